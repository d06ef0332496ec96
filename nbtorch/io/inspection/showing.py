"""A file's lines and columns, each with its role."""

from collections.abc import Mapping, Sequence
from enum import IntEnum, auto

import numpy as np
from numpy.typing import NDArray

from nbtorch.io.inspection.result import ShownColumn, ShownLine
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.sheet import is_blank


class _ShownRole(IntEnum):
    TITLE = auto()
    HEADINGS = auto()
    DATA = auto()
    #: Rows of a table that is not the one that is read.
    OTHER_DATA = auto()
    REMARK = auto()
    NOT_READ = auto()

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


#: A long run of one role shows this many of its first lines, and this many of its last. The lines
#: just above a table are its labels, so words show more last lines than data do.
_LINES_SHOWN = {
    _ShownRole.TITLE: (12, 5),
    _ShownRole.HEADINGS: (6, 5),
    _ShownRole.DATA: (3, 1),
    _ShownRole.OTHER_DATA: (1, 1),
    _ShownRole.REMARK: (3, 5),
    _ShownRole.NOT_READ: (2, 5),
}
_MOST_RUNS = 60
_LINE_WIDTH = 90
_HEADING_WIDTH = 60
_VALUE_WIDTH = 30
_WHAT_A_KIND_HOLDS = {
    "number": "numbers",
    "clock": "clock times",
    "date": "dates",
    "timestamp": "dates and times",
    "text": "text",
    "empty": "nothing",
}


def shown_lines(
    text: str, all_blocks: Sequence[Block], used_blocks: Sequence[Block]
) -> list[ShownLine]:
    """The lines that are not blank, with long runs of one role cut short."""
    lines = text.removesuffix("\n").split("\n")
    numbers = np.flatnonzero([not is_blank(line) for line in lines]) + 1
    if not len(numbers):
        return []
    roles = _roles_by_number(len(lines), all_blocks, used_blocks)
    runs = np.split(numbers, np.flatnonzero(np.diff(roles[numbers])) + 1)
    shown = []
    for run in runs[:_MOST_RUNS]:
        shown += _shown_run(lines, run.tolist(), _ShownRole(roles[run[0]]))
    if len(runs) > _MOST_RUNS:
        shown.append(ShownLine(f"{runs[_MOST_RUNS][0]}:{numbers[-1]}", "not shown", "..."))
    return shown


def _roles_by_number(
    line_count: int, all_blocks: Sequence[Block], used_blocks: Sequence[Block]
) -> NDArray[np.int_]:
    """Each line's role, indexed by its number from 1. Each assignment refines those before it."""
    roles = np.full(line_count + 1, _ShownRole.NOT_READ)
    if all_blocks:
        roles[: all_blocks[-1].lines[0]] = _ShownRole.TITLE
    for block in all_blocks:
        roles[block.data_lines] = _ShownRole.OTHER_DATA
    for block in used_blocks:
        among_its_rows = roles[block.lines[0] : block.lines[-1]]
        is_words = np.isin(among_its_rows, (_ShownRole.TITLE, _ShownRole.NOT_READ))
        among_its_rows[is_words] = _ShownRole.REMARK
        roles[block.lines] = _ShownRole.REMARK
        roles[block.data_lines] = _ShownRole.DATA
        roles[list(block.heading_lines)] = _ShownRole.HEADINGS
    return roles


def _shown_run(lines: list[str], run: list[int], role: _ShownRole) -> list[ShownLine]:
    def shown(number: int) -> ShownLine:
        text = lines[number - 1][: 2 * _LINE_WIDTH].replace("\t", " | ").strip()
        return ShownLine(str(number), role.label, _cut(text, _LINE_WIDTH))

    first_count, last_count = _LINES_SHOWN[role]
    hidden = run[first_count:-last_count]
    if len(hidden) <= 1:
        return [shown(number) for number in run]
    return [
        *map(shown, run[:first_count]),
        ShownLine(f"{hidden[0]}:{hidden[-1]}", role.label, "..."),
        *map(shown, run[-last_count:]),
    ]


def _cut(text: str, width: int) -> str:
    return text if len(text) <= width else f"{text[: width - 3]}..."


def shown_columns(block: Block, roles: Mapping[int, str] | None) -> list[ShownColumn]:
    """`roles` is by index. It is None until the file is read, and each says what it holds."""
    shown = []
    for column in block.columns:
        if roles is None:
            role = f"undecided ({_WHAT_A_KIND_HOLDS[column.kind]})"
        else:
            role = roles.get(column.index, "not read")
        heading = _cut(column.heading.text, _HEADING_WIDTH)
        first_value = _cut(column.sample[0], _VALUE_WIDTH) if column.sample else ""
        shown.append(ShownColumn(column.index + 1, heading, first_value, role))
    return shown
