"""How a table differs from the one that a layout was made for."""

import re
from collections.abc import Sequence

from nbtorch.errors import Question
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.sheet import SAMPLE_CHARACTERS, Sheet
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option
from nbtorch.layout.record import ANY_HEADING
from nbtorch.values.units import normalise

_MOST_HEADINGS_LISTED = 8
#: A table goes on if one of this many lines after its stated end looks like a row of it.
_LINES_SEARCHED_BELOW = 3


def difference_in_headings(block: Block, layout: Layout) -> str | None:
    """The first difference, as a sentence; None if the block has the layout's headings."""
    in_file = _comparable(block.headings)
    in_layout = _comparable(layout.headings or ())
    if any(in_layout) and not any(in_file):
        return f"It has no headings, where {layout.name} has {_listed(in_layout)}."
    for number, (heading, expected) in enumerate(zip(in_file, in_layout, strict=False), 1):
        if expected not in (heading, ANY_HEADING):
            return (
                f"Its column {number} has {_quoted(heading)}, where {layout.name} has "
                f"{_quoted(expected)}."
            )
    if len(in_file) > len(in_layout):
        extra = f"column {len(in_layout) + 1}, with {_quoted(in_file[len(in_layout)])}"
        return f"It has a {extra}, which {layout.name} does not have."
    if len(in_file) < len(in_layout):
        missing = _quoted(in_layout[len(in_file)])
        return f"It has no column {len(in_file) + 1}, where {layout.name} has one with {missing}."
    return None


def shared_heading_count(block: Block, layout: Layout) -> int:
    shared = set(_comparable(block.headings)) & set(_comparable(layout.headings or ()))
    return len(shared - {""})


def difference_in_reading(block: Block, layout: Layout) -> str:
    """A sentence for a file whose headings match, but only if it is read in another way."""
    separator = block.sheet.separator_name
    if separator and layout.separator not in (None, separator):
        return f"Its separator is {separator}, where {layout.name} has {layout.separator}."
    suspects = [
        name for name in ("sheet", "encoding", "header_row", "lines") if name in layout.stated
    ]
    return f"It has the headings of {layout.name}, but not its {' or '.join(suspects)}."


def _comparable(headings: Sequence[str]) -> list[str]:
    """Columns with no heading, past the last that has one, come and go with what is in them."""
    plain = [" ".join(normalise(heading).split()) for heading in headings]
    while any(plain) and not plain[-1]:
        plain.pop()
    return plain


def _quoted(heading: str) -> str:
    return f"the heading '{heading}'" if heading else "no heading"


def _listed(headings: Sequence[str]) -> str:
    return ", ".join(f"'{heading}'" for heading in headings[:_MOST_HEADINGS_LISTED] if heading)


def check_lines_fit(sheet: Sheet, layout: Layout) -> None:
    """A layout's lines suited one file, and must not cut rows off another."""
    if layout.lines is None:
        return
    first, last = layout.lines
    advice = f"Give this file's own {option('lines')}, or mend those of the layout."
    if layout.starts_the_table and has_rows_above(sheet, first):
        problem = f"Its rows begin above line {first}, where {layout.name} begins them."
        raise Question(f"{problem} {advice}", "lines")
    is_of_another_length = layout.line_count not in (None, sheet.line_count)
    if last and is_of_another_length and _has_rows_below(sheet, last):
        problem = f"Its rows go on past line {last}, where {layout.name} ends them."
        raise Question(f"{problem} {advice} Their end may be left open.", "lines")


def has_rows_above(sheet: Sheet, line: int) -> bool:
    """Whether the line before this one looks like a row of the same table."""
    if line < 2:
        return False
    above, _, rest = sheet.text_from(line - 1)[:SAMPLE_CHARACTERS].partition("\n")
    row = rest.partition("\n")[0]
    has_enough_numbers = 2 * _number_count(above) > _number_count(row) > 1
    return has_enough_numbers and _outline(above) == _outline(row)


def _has_rows_below(sheet: Sheet, line: int) -> bool:
    """Whether a line soon after this one looks like a row of the same table."""
    row, *below = sheet.text_from(line)[:SAMPLE_CHARACTERS].split("\n")
    return any(
        _outline(text) == _outline(row) and re.search(r"\d.+\d", text)
        for text in below[:_LINES_SEARCHED_BELOW]
    )


def _number_count(line: str) -> int:
    return len(re.findall(r"[\d.]+", line))


def _outline(line: str) -> tuple[str, bool]:
    """What the rows of one table have in common: their separators, and whether a digit leads."""
    return re.sub(r"[^,;|\t]", "", line), bool(re.match(r"\W*\d", line))
