"""Which of the lines above a table are its headings."""

import re
from typing import NamedTuple

from nbtorch.io.tables.cells import KindOf, dimension_of
from nbtorch.io.tables.headings import heading_of, is_units_row, shortened
from nbtorch.io.tables.lines import (
    LineRole,
    LineRoles,
    heads_row_numbers,
    numbers_its_channels,
    value_places,
)
from nbtorch.io.tables.sheet import Sheet, trimmed
from nbtorch.values.units import HOURS

#: The names may have a row of units under them, and a row of processing such as "Avg, Avg, Max".
_MOST_HEADING_ROWS = 3
_CELLS_SEARCHED = 50
#: A comma, a semicolon, a bar, a tab or several blanks, and the blanks after a unit's bracket.
_SEPARATORS_OF_HEADINGS = (",", ";", r"\|", r"\t+| {2,}", r"(?<=[)\]])\s+")
#: Any blanks but those before a unit's bracket.
_ANY_BLANKS = r"\s+(?![\s(\[])"


class HeadingRows(NamedTuple):
    """A table's headings. Both lists are empty if it has none."""

    #: The numbers of the lines that hold them.
    lines: list[int]
    #: The names, and any rows of units or of processing under them.
    rows: list[list[str]]


def words_in(sheet: Sheet, line: int) -> list[str]:
    """A line's cells, without the mark of a comment. There is always at least one."""
    cells = trimmed(sheet.cells(line)) or [""]
    if not heads_row_numbers(cells):
        # A lone % is a unit, and stays.
        cells[0] = re.sub(r"^[#/% ]+(?<!^%)|^%(?=.)", "", cells[0])
    return [shortened(cell) for cell in cells]


def reads_as_headings(row: list[str]) -> bool:
    """Whether the row names a time or a depth, or has a unit in brackets."""
    headings = (heading_of(cell) for cell in row[:_CELLS_SEARCHED] if cell)
    return any(heading.is_axis or heading.has_unit for heading in headings)


def headings_among(
    sheet: Sheet, roles: LineRoles, gap: list[int], first_data_line: int, kind: KindOf
) -> HeadingRows:
    """The headings among the lines in `gap`, which stand between the data and whatever is above.

    They are the last rows that could name columns. Lines of plain words are preferred to comments.
    """
    width = _filled_count(sheet.cells(first_data_line))
    rows = {line: words_in(sheet, line) for line in gap}
    last_rows = [rows[line] for line in gap[-width:]]
    if len(last_rows) == width > 1 and _has_a_line_for_each_heading(last_rows):
        return HeadingRows(gap[-width:], [[row[0] for row in last_rows]])
    for line in gap[-_MOST_HEADING_ROWS:]:
        if _filled_count(rows[line]) != width:
            rows[line] = _parted_otherwise(sheet, line, width) or rows[line]

    for role in (LineRole.WORDS, LineRole.COMMENT):
        candidates = [
            line for line in gap if roles.role[line] == role and _could_be_names(rows[line], kind)
        ]
        if not candidates:
            continue
        lines = _last_rows_that_belong_together(candidates, gap, rows)
        may_be_a_title = role == LineRole.WORDS and len(lines) == 1
        if may_be_a_title and _has_better_headings_below(lines[0], roles, rows):
            continue
        return HeadingRows(lines, [rows[line] for line in lines])
    return HeadingRows([], [])


def _filled_count(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _has_a_line_for_each_heading(rows: list[list[str]]) -> bool:
    """As where "Sputter Time(min)" and "Intensity" each have a line of their own."""
    if any(len(row) != 1 for row in rows):
        return False
    axis, *others = rows
    return reads_as_headings(axis) and all(
        reads_as_headings(row) or dimension_of(row[0]) for row in others
    )


def _parted_otherwise(sheet: Sheet, line: int, width: int) -> list[str] | None:
    """Headings may have another separator than their rows. It must part them into `width` cells."""
    text = shortened(sheet.line(line).lstrip("#/% ").replace('"', "").strip())
    for pattern in (*_SEPARATORS_OF_HEADINGS, _ANY_BLANKS):
        cells = [" ".join(cell.split()) for cell in re.split(pattern, text)]
        if not (len(cells) == width > 1 and reads_as_headings(cells)):
            continue
        # Bare words between blanks are a title.
        if pattern != _ANY_BLANKS or all(heading_of(c).has_unit or "_" in c for c in cells):
            return cells
    return None


def _could_be_names(row: list[str], kind: KindOf) -> bool:
    """Whether it is a row of units, or of several names. Channels' numbers may be among those."""
    if is_units_row(row):
        return True
    if len(row) < 2:
        return False
    values = value_places(row, kind)
    if not values:
        return True
    # With one number, it may be a setting such as "Depth (nm), 500".
    starts_with_a_time = any(heading_of(cell).names(HOURS) for cell in row[:2])
    return numbers_its_channels(row, values) and (starts_with_a_time or len(values) > 1)


def _last_rows_that_belong_together(
    candidates: list[int], gap: list[int], rows: dict[int, list[str]]
) -> list[int]:
    """The last of the `candidates`, with the one or two above it if those hold its names."""
    for count in (_MOST_HEADING_ROWS, 2):
        lines = candidates[-count:]
        are_adjacent = len(lines) == count and gap.index(lines[-1]) - gap.index(lines[0]) < count
        if are_adjacent and _are_names_over_units([rows[line] for line in lines]):
            return lines
    if len(candidates) > 1 and _says_the_same_of_all(rows[candidates[-1]], rows[candidates[-2]]):
        return candidates[-2:]
    return candidates[-1:]


def _are_names_over_units(rows: list[list[str]]) -> bool:
    """Whether the first row holds names, and the others only their units and their processing."""
    names, *under = rows
    if len(names) < max(map(len, under)) or not any(map(is_units_row, under)):
        return False
    if not all(is_units_row(row) or _reads_as_processing(row) for row in under):
        return False
    if len(under) == 2 and not is_units_row(under[0]):
        # If the middle row names an axis, it holds the names, and the first is a title.
        return not any(len(cell) > 3 and heading_of(cell).is_axis for cell in under[0])
    return True


def _reads_as_processing(row: list[str]) -> bool:
    """A row such as ", Avg, Avg" says nothing of the time, or the same of several columns."""
    return not row[0] or len(set(row)) < len(row)


def _says_the_same_of_all(row: list[str], above: list[str]) -> bool:
    """Such a row tells no column from another, so the names are those above it."""
    filled = [cell for cell in row if cell]
    repeats_one_word = len(filled) > 1 and len(set(filled)) == 1 and not reads_as_headings(row)
    names_above = {cell for cell in above if cell}
    return repeats_one_word and len(above) == len(row) and len(names_above) > 1


def _has_better_headings_below(line: int, roles: LineRoles, rows: dict[int, list[str]]) -> bool:
    """Whether a later comment reads as headings, where this line does not."""
    if reads_as_headings(rows[line]):
        return False
    return any(
        later > line and roles.role[later] == LineRole.COMMENT and reads_as_headings(row)
        for later, row in rows.items()
    )
