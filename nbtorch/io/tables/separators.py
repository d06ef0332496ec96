"""Which separator parts a text into its columns."""

import re
from typing import NamedTuple

from nbtorch.io.tables.cells import VALUE_KINDS, KindOf, count_shapes, kind_of
from nbtorch.io.tables.sheet import BLANKS, NO_SEPARATOR, SAMPLE_CHARACTERS, SAMPLE_ROWS, Sheet
from nbtorch.layout import values
from nbtorch.layout.values import SEPARATORS

#: Of two that part the rows equally well, the earlier wins.
_USUAL_SEPARATORS = ("\t", ";", "|", ",")
#: Blanks count for less than a separator that parts the rows as well.
_WEIGHT_OF_BLANKS = 0.9
#: Tabs that line the columns up come in varying numbers, and must then lose to blanks.
_WEIGHT_OF_RAGGED_ROWS = 0.85
_CELLS_JUDGED_IN_A_ROW = 300


class _Fitness(NamedTuple):
    """How well a separator parts some lines. Only rows of two or more values count."""

    #: The number of digits that fall into values, times the weights above.
    score: float
    rows: int


def ways_to_part(text: str, separator: str | None, first_line: int = 1) -> list[Sheet]:
    """With the stated separator, or else with each that the text has, likeliest first."""
    # Excel lets a file name its separator in a first line such as "sep=;".
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    if declared:
        # The line stays, blank, so that no line's number changes.
        text = text[declared.end() - 1 :]
        if separator is None and first_line > 1:
            # A table further down may have another separator.
            return [Sheet(text, declared[1]), *ways_to_part(text, None, first_line)]
        separator = separator or values.separator(declared[1])
    if separator:
        return [Sheet(text, _separator_named(separator))]
    one_column = Sheet(text, NO_SEPARATOR)
    head = one_column.text_from(first_line)[:SAMPLE_CHARACTERS]
    by_characters = [Sheet(text, mark) for mark in _USUAL_SEPARATORS if mark in head]
    by_blanks = [Sheet(text, pattern) for pattern in BLANKS.values()]
    return [one_column, *by_characters, *by_blanks]


def _separator_named(name: str) -> str | re.Pattern[str]:
    if name in BLANKS:
        return BLANKS[name]
    mark = SEPARATORS.get(name, name)
    if len(mark.encode()) == 1:
        return mark
    # The fast parser of pandas takes only a separator of one byte.
    return re.compile(re.escape(mark))


def likeliest(candidates: list[Sheet], first_line: int = 1, kind: KindOf = kind_of) -> Sheet | None:
    """The one in which most of the text falls into values; None if no row has two values."""
    head = [line for _, line in candidates[0].head(first_line)]
    best = _likeliest_for(head, candidates, kind)
    if best:
        return best
    if not any(map(_digit_count, head[-3:])):
        return None
    # Every channel may be off for all the first rows, which then hold a time and no number.
    lines = candidates[0].text.split("\n")[first_line:]
    spread = lines[:: len(lines) // SAMPLE_ROWS + 1]
    return _likeliest_for([line[:SAMPLE_CHARACTERS] for line in spread], candidates, kind)


def _likeliest_for(lines: list[str], candidates: list[Sheet], kind: KindOf) -> Sheet | None:
    line_counts = count_shapes(lines)
    all_digits = sum(count * _digit_count(line) for line, count in line_counts.items())
    best_sheet, best_fitness = None, _Fitness(score=0.0, rows=0)
    for sheet in candidates:
        # Parting by blanks is slow, and cannot beat a separator that has placed nearly every digit.
        if sheet.is_parted_by_a_pattern and best_fitness.score > _WEIGHT_OF_BLANKS * all_digits:
            break
        fitness = _fitness(sheet, line_counts, kind)
        if fitness > best_fitness:
            best_sheet, best_fitness = sheet, fitness
    return best_sheet


def _fitness(sheet: Sheet, line_counts: dict[str, int], kind: KindOf) -> _Fitness:
    """`line_counts` has one line of each shape, with the number of lines that it stands for."""
    score = 0.0
    rows = 0
    widths = set()
    has_gaps = sheet.is_parted_by_a_pattern
    for line, count in line_counts.items():
        cells = sheet.parted(line)
        value_cells = [cell for cell in cells[:_CELLS_JUDGED_IN_A_ROW] if kind(cell) in VALUE_KINDS]
        # A date and a clock alone are one value, cut in two.
        if len(value_cells) >= 2 and any(kind(cell) == "number" for cell in value_cells):
            rows += count
            score += count * _digit_count("".join(value_cells))
            widths.add(len(cells))
            has_gaps = has_gaps or "" in cells
    if sheet.is_parted_by_a_pattern:
        score *= _WEIGHT_OF_BLANKS
    if sheet.delimiter == "\t" and has_gaps and len(widths) > 1:
        score *= _WEIGHT_OF_RAGGED_ROWS
    return _Fitness(score, rows)


def _digit_count(text: str) -> int:
    return sum(map(str.isdigit, text))
