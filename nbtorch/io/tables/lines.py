"""The role of each line of a sheet. Lines that differ only in their digits are judged once."""

import re
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbtorch.io.tables.cells import VALUE_KINDS, KindOf, is_comment, shapes_of
from nbtorch.io.tables.headings import heading_of
from nbtorch.io.tables.sheet import MOST_CELLS, Sheet

#: As "101 (C)".
_NUMBERED_CHANNEL = re.compile(r"\d+ ?[(\[].*")
#: A log with a remark in every row has too many groups of lines to parse one of each.
_MOST_GROUPS_JUDGED = 3000
#: The `lead` of a line that holds no value.
NO_VALUE = -1


class LineRole(IntEnum):
    """What a line is. The later a role, the more like data."""

    BLANK = 0
    COMMENT = 1
    #: A title, a heading, a remark, or a row of data that has lost its first value.
    WORDS = 2
    DATA = 3


class LineRoles(NamedTuple):
    """What is known of every line. The first three arrays are indexed by its number, from 1."""

    #: Its `LineRole`.
    role: NDArray[np.int16]
    #: The count of its cells.
    width: NDArray[np.int16]
    #: The place of its first value among those cells, from 0; or `NO_VALUE`.
    lead: NDArray[np.int16]
    #: The number of the last line of each group that differs only in its digits.
    examples: NDArray[np.intp]


class _JudgedLine(NamedTuple):
    role: LineRole
    width: int
    lead: int


def find_roles(sheet: Sheet, kind: KindOf) -> LineRoles:
    """Judge the first and the last line of each group. All get the role that is more like data."""
    groups = sheet.line_groups()
    first_texts = sheet.lines(groups.first_lines)
    last_texts = sheet.lines(groups.last_lines)
    first_shapes = shapes_of(first_texts)
    last_shapes = shapes_of(last_texts)
    by_shape: dict[tuple[str, bool], _JudgedLine] = {}

    def judge(number: int, shape: str, varies: bool) -> _JudgedLine:
        if (shape, varies) not in by_shape:
            by_shape[shape, varies] = _judge_cells(sheet.cells(number), kind, varies)
        return by_shape[shape, varies]

    by_group: list[tuple[int, int, int]] = []
    for group, text in enumerate(first_texts):
        if group > _MOST_GROUPS_JUDGED and text[:1].isdigit() and '"' not in text:
            width = min(text.count(sheet.delimiter) + 1, MOST_CELLS)
            by_group.append((LineRole.DATA, width, 0))
            continue
        varies = text != last_texts[group]
        judged = judge(groups.first_lines[group], first_shapes[group], varies)
        if varies:
            judged = max(judged, judge(groups.last_lines[group], last_shapes[group], varies))
        by_group.append(judged)

    def by_line_number(values: NDArray[np.int16]) -> NDArray[np.int16]:
        return np.r_[np.int16(0), values[groups.group_of_line]]

    roles, widths, leads = np.array(by_group, dtype=np.int16).reshape(-1, 3).T
    return LineRoles(
        role=by_line_number(roles),
        width=by_line_number(widths),
        lead=by_line_number(leads),
        examples=groups.last_lines[:_MOST_GROUPS_JUDGED],
    )


def _judge_cells(cells: list[str], kind: KindOf, varies: bool) -> _JudgedLine:
    """`varies` says that like lines have other numbers, which are then readings and not names."""
    filled = [place for place, cell in enumerate(cells) if cell]
    if not filled:
        return _JudgedLine(LineRole.BLANK, len(cells), NO_VALUE)
    if is_comment(cells[0]) and not _starts_with_a_sign_as_heading(cells):
        return _JudgedLine(LineRole.COMMENT, len(cells), NO_VALUE)
    values = value_places(cells, kind)
    lead = values[0] if values else NO_VALUE
    is_of_headings = not varies and numbers_its_channels(cells, values)
    is_data = lead == filled[0] or (len(values) >= 2 and not is_of_headings)
    role = LineRole.DATA if is_data and cells[0] != "#" else LineRole.WORDS
    return _JudgedLine(role, len(cells), lead)


def _starts_with_a_sign_as_heading(cells: list[str]) -> bool:
    """A lone "#" heads a column of row numbers, and a lone "%" is a unit."""
    return heads_row_numbers(cells) or (cells[0] == "%" and any(cells[1:]))


def heads_row_numbers(cells: list[str]) -> bool:
    """Whether the "#" that starts this row is a heading, and not the mark of a comment."""
    return cells[0] == "#" and len(cells) > 2 and cells[1] != ""


def value_places(cells: list[str], kind: KindOf) -> list[int]:
    """The places of a row's values. After a name, "101 (C)" is a numbered channel's heading."""
    starts_with_a_name = bool(cells) and kind(cells[0]) == "text"
    return [
        place
        for place, cell in enumerate(cells)
        if kind(cell) in VALUE_KINDS
        and not (starts_with_a_name and _NUMBERED_CHANNEL.fullmatch(cell))
    ]


def numbers_its_channels(cells: list[str], values: list[int]) -> bool:
    """Whether the values at these places are channels' names, as in "Time (min),101,102"."""
    before_the_values = cells[: min(values, default=0)]
    has_an_axis = any(heading_of(cell).is_axis for cell in before_the_values if cell)
    return has_an_axis and all(cells[place].isdecimal() for place in values)
