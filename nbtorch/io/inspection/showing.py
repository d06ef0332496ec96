"""A file's lines and columns, each with its role."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from nbtorch.io.inspection.result import ShownColumn, ShownLine
from nbtorch.io.tables.blocks import Block

_ROLES = ("blank", "title", "headings", "data", "other data", "remark", "not read")
_BLANK, _TITLE, _HEADINGS, _DATA, _OTHER_DATA, _REMARK, _NOT_READ = range(len(_ROLES))
#: A run of lines with one role shows this many of its first lines, and its last.
_FIRST_LINES = {_TITLE: 12, _HEADINGS: 6, _DATA: 3, _OTHER_DATA: 1, _REMARK: 3, _NOT_READ: 2}
_MOST_RUNS = 60
_WIDTH = 90


def shown_lines(text: str, found: Sequence[Block], read: Sequence[Block]) -> list[ShownLine]:
    """`found` holds every block of the file, and `read` those whose rows are used."""
    lines = text.removesuffix("\n").split("\n")
    roles = np.array([_NOT_READ if line.strip(" \t,;") else _BLANK for line in ["", *lines]])
    is_written = roles != _BLANK
    if found:
        roles[: found[-1].lines[0]] = _TITLE
    for block in found:
        roles[block.data_lines] = _OTHER_DATA
    for block in read:
        first, last = block.lines[0], block.lines[-1]
        between = roles[first:last]
        between[np.isin(between, (_TITLE, _NOT_READ))] = _REMARK
        roles[block.lines] = _REMARK
        roles[block.data_lines] = _DATA
        roles[list(block.heading_lines)] = _HEADINGS
    numbers = np.flatnonzero(is_written)
    runs = np.split(numbers, np.flatnonzero(np.diff(roles[numbers])) + 1) if len(numbers) else []
    shown = [_shown_run(lines, run.tolist(), roles[run[0]]) for run in runs[:_MOST_RUNS]]
    if runs[_MOST_RUNS:]:
        shown.append(iter([ShownLine(f"{runs[_MOST_RUNS][0]}:{numbers[-1]}", "not shown", "...")]))
    return list(itertools.chain.from_iterable(shown))


def _shown_run(lines: list[str], run: list[int], role: int) -> Iterator[ShownLine]:
    def line(number: int) -> ShownLine:
        text = lines[number - 1][: 2 * _WIDTH].replace("\t", " | ").strip()
        return ShownLine(str(number), _ROLES[role], _cut(text, _WIDTH))

    first_lines = _FIRST_LINES[role]
    # The lines just above a table are its labels, so more of those are shown.
    last_lines = 1 if role in (_DATA, _OTHER_DATA) else 5
    if len(run) <= first_lines + last_lines + 1:
        yield from map(line, run)
        return
    yield from map(line, run[:first_lines])
    yield ShownLine(f"{run[first_lines]}:{run[-last_lines - 1]}", _ROLES[role], "...")
    yield from map(line, run[-last_lines:])


def _cut(text: str, width: int) -> str:
    return text if len(text) <= width else f"{text[: width - 3]}..."


def shown_columns(block: Block, roles: Mapping[int, str], is_read: bool) -> list[ShownColumn]:
    """`roles` is by index. Until the file `is_read`, a column with none says what it holds."""
    holds = {
        "number": "numbers",
        "clock": "clock times",
        "date": "dates",
        "timestamp": "dates and times",
        "text": "text",
        "empty": "nothing",
    }
    return [
        ShownColumn(
            column.index + 1,
            _cut(column.heading.text, 60),
            _cut(next(iter(column.sample), ""), 30),
            roles.get(column.index, "not read" if is_read else f"undecided ({holds[column.kind]})"),
        )
        for column in block.columns
    ]
