"""The role of each line of a sheet. Lines that differ only in their digits are judged once."""

import re
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbtorch.io.tables.cells import VALUE_KINDS, KindOf, is_comment, with_ones
from nbtorch.io.tables.headings import heading_of
from nbtorch.io.tables.sheet import Sheet

_CHANNEL = re.compile(r"\d+ ?[(\[].*")
_MOST_JUDGED = 3000
#: Two numbers whose difference is this share of their sum are of different quantities.
_CLEARLY_UNLIKE = 0.5


class Role(IntEnum):
    BLANK = 0
    COMMENT = 1
    #: A title, a heading, a remark, or a row of data that has lost its first value.
    WORDS = 2
    DATA = 3


class Lines(NamedTuple):
    """Each array is indexed by the line's number, from 1."""

    role: NDArray[np.int16]
    #: The count of cells, and the place of the first value among them.
    width: NDArray[np.int16]
    lead: NDArray[np.int16]
    #: The last of each set of lines that differ only in their digits. Not indexed by line.
    examples: NDArray[np.intp]


def value_places(cells: list[str], kind: KindOf) -> list[int]:
    """Beside a name, "101 (C)" is a numbered channel's heading."""
    named = bool(cells) and kind(cells[0]) == "text"
    return [
        at
        for at, cell in enumerate(cells)
        if kind(cell) in VALUE_KINDS and not (named and _CHANNEL.fullmatch(cell))
    ]


def numbers_its_channels(cells: list[str], values: list[int]) -> bool:
    """As "Time (min),101,102" does."""
    words = [heading_of(cell) for cell in cells[: min(values, default=0)] if cell]
    return any(word.is_axis for word in words) and all(cells[at].isdecimal() for at in values)


def _judged(cells: list[str], kind: KindOf, varies: bool) -> tuple[int, int, int]:
    filled = [at for at, cell in enumerate(cells) if cell]
    # A lone "#" heads a column of row numbers, and a lone "%" is a unit.
    heads = (cells[0] == "#" and cells[2:] and cells[1]) or (cells[0] == "%" and any(cells[1:]))
    if not filled or (is_comment(cells[0]) and not heads):
        return Role.COMMENT if filled else Role.BLANK, len(cells), -1
    values = value_places(cells, kind)
    named = not varies and numbers_its_channels(cells, values)
    is_data = values[:1] == filled[:1] or (len(values) >= 2 and not named)
    return Role.DATA if is_data and cells[0] != "#" else Role.WORDS, len(cells), [*values, -1][0]


def find_roles(sheet: Sheet, kind: KindOf) -> Lines:
    codes, firsts, lasts = sheet.alike()
    first_lines, last_lines = sheet.lines(firsts), sheet.lines(lasts)
    first_shapes, last_shapes = with_ones(first_lines), with_ones(last_lines)
    by_shape: dict[tuple[str, bool], tuple[int, int, int]] = {}

    def judge(number: int, shape: str, varies: bool) -> tuple[int, int, int]:
        if (shape, varies) not in by_shape:
            by_shape[shape, varies] = _judged(sheet.cells(number), kind, varies)
        return by_shape[shape, varies]

    judgements: list[tuple[int, int, int]] = []
    for code, line in enumerate(first_lines):
        if code > _MOST_JUDGED and line[:1].isdigit() and '"' not in line:
            # A log with a remark in every row has too many kinds of line to parse each.
            judgements.append((Role.DATA, min(line.count(sheet.delimiter) + 1, 30_000), 0))
        else:
            varies = line != last_lines[code]
            of_first = judge(firsts[code], first_shapes[code], varies)
            of_last = judge(lasts[code], last_shapes[code], varies) if varies else of_first
            judgements.append(max(of_first, of_last))
    judged = np.array(judgements, dtype=np.int16).reshape(-1, 3)
    role, width, lead = (np.r_[np.int16(0), field[codes]] for field in judged.T)
    return Lines(role, width, lead, examples=lasts[:_MOST_JUDGED])


def cells_in_place(full: list[str], short: list[str]) -> int | None:
    """How many leading cells of a short row surely have not moved; None if all of them.

    Which cells it lost is told from a full row beside it, since readings change little by row.
    """

    def unlike(first: str, second: str) -> float:
        try:
            a, b = (float(cell.replace(",", ".")) for cell in (first, second))
        except ValueError:
            return float(re.sub(r"\d", "", first) != re.sub(r"\d", "", second))
        return abs(a - b) / (abs(a) + abs(b) + 1e-300)

    lost = len(full) - len(short)
    stays = np.r_[0, np.cumsum([*map(unlike, full, short)])]
    moves = np.r_[np.cumsum([*map(unlike, full[lost:], short)][::-1])[::-1], 0]
    # The first cell is a time or a depth, whose step says nothing of where the others stand.
    costs = (
        stays + moves - stays[1] * (np.arange(len(stays)) > 0) * (stays[1] <= moves[0] - moves[1])
    )
    # Much may change in other columns at once, as when gas is let in. That is no doubt about these.
    slack = min(costs.min(), _CLEARLY_UNLIKE) + 1e-3
    first = int(np.argmax(costs <= costs.min() + slack))
    return None if first == len(short) else first
