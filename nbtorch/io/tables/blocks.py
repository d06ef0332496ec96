"""A sheet as blocks, each with its titles, headings and rows. No furnace or SIMS is known here.

A repeat of the same heading is skipped. Another heading starts a new block, and so does a row of
another shape after a line of words.
"""

import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbtorch.errors import InputError, Question
from nbtorch.io.tables.cells import Cells, KindOf, NumberStyle, kind_of
from nbtorch.io.tables.columns import Column, columns_of
from nbtorch.io.tables.headings import heading_of, is_units_row, shortened, with_units
from nbtorch.io.tables.lines import (
    Lines,
    Role,
    cells_in_place,
    find_roles,
    numbers_its_channels,
    value_places,
)
from nbtorch.io.tables.sheet import SAMPLE_ROWS, Sheet, trimmed
from nbtorch.values.units import HOURS, Dimension

MAX_COLUMNS = 2000
#: Stands for a cell of a row whose cells may have moved.
SHIFTED = "a cell is missing"
_MOST_TITLES, _MOST_COMPARED = 100, 2000
_SPREAD_ROWS = 24


@dataclass(frozen=True, eq=False)
class Block:
    sheet: Sheet
    roles: Lines = field(repr=False)
    kind: KindOf
    titles: list[list[str]]
    #: The names, and any rows of units or of processing under them.
    heading_rows: list[list[str]]
    #: The numbers of its lines of data, with the damaged ones and any words among or after them.
    lines: NDArray[np.intp]

    @cached_property
    def data_lines(self) -> NDArray[np.intp]:
        is_data = self.roles.role[self.lines] == Role.DATA
        return self.lines if is_data.all() else self.lines[is_data]

    @cached_property
    def sample(self) -> list[list[str]]:
        return self.sheet.trimmed_rows(self.data_lines[:SAMPLE_ROWS])

    @property
    def _later_sample(self) -> list[list[str]]:
        """Rows past `sample`: some evenly spread, and one of every shape that a row has."""
        later = self.data_lines[SAMPLE_ROWS:]
        if not len(later):
            return []
        spread = later[:: max(len(later) // _SPREAD_ROWS, 1)]
        places = np.searchsorted(later, self.roles.examples).clip(max=len(later) - 1)
        shapes = self.roles.examples[later[places] == self.roles.examples]
        return self.sheet.trimmed_rows(np.union1d(spread, shapes))

    @cached_property
    def _names(self) -> list[str]:
        names, *below = self.heading_rows or [[]]
        names = with_units(names, next(filter(is_units_row, below), []))
        written = list(filter(None, names))
        # CAMECA pads its headings, so that they no longer stand over their columns.
        return written if len(names) > max(map(len, self.sample)) == len(written) else names

    @cached_property
    def columns(self) -> list[Column]:
        if max(len(self._names), *map(len, self.sample)) > MAX_COLUMNS:
            raise InputError(f"It has more than the limit of {MAX_COLUMNS:,} columns.")
        return columns_of(self._names, self.sample, self.kind, self._later_sample)

    def under_its_headings(self, by_number: bool) -> "Block":
        """Refuse numbers beyond the last heading, unless the user counts the columns instead."""
        beyond = [c for c in self.columns[len(self._names) :] if not c.heading.text]
        if not (self._names and any(column.kind == "number" for column in beyond)):
            return self
        if by_number:
            return replace(self, heading_rows=[])
        raise InputError(
            f"The rows have more cells than the {len(self._names)} headings. If commas are both "
            "the decimal mark and the separator, save the file with semicolons. Otherwise head "
            "every column, or give the columns by number, and their units."
        )

    def number_style(self, decimal: str | None) -> NumberStyle:
        return self.sheet.number_style(self.sample, decimal)

    def read(
        self,
        wanted: list[int],
        last: int,
        types: dict[int, str],
        decimal: str = ".",
        most_unsure: int = 0,
    ) -> dict[int, Cells]:
        """These columns' cells. Those up to `last` must be in place, but for a few bad rows."""
        places = sorted(set(wanted))
        unsure = self.unsure_rows(last)
        if len(unsure) > most_unsure:
            raise InputError(
                f"From row {self.lines[unsure[0]]} on, {len(unsure):,} row(s) have fewer cells "
                "than the others, and nothing says which column they lack. Fill in the missing "
                "cells or separators, or put those rows in a file of their own."
            )
        cells = self.sheet.columns(self.lines, places, {} if len(unsure) else types, decimal)
        if len(unsure):
            cells[last] = cells[last].copy()
            cells[last][unsure] = SHIFTED
        return cells

    def unsure_rows(self, last_place: int) -> NDArray[np.intp]:
        """Those that are short, so that another column may have moved into this place."""
        width = np.minimum(self.roles.width[self.data_lines], len(self.columns))
        if not np.ptp(width):
            return self.lines[:0]
        rows = np.flatnonzero(self.roles.role[self.lines] == Role.DATA)
        full = np.flatnonzero(width == width.max())
        edges = np.flatnonzero(np.diff(width, prepend=-1, append=-1))
        runs = (pair for pair in itertools.pairwise(edges) if 1 < width[pair[0]] < width[full[0]])
        found = [rows[:0]]
        for start, stop in itertools.islice(runs, _MOST_COMPARED):
            beside = full[max(int(np.searchsorted(full, start)) - 1, 0)]
            near = start if beside < start else stop - 1
            pair = (self.sheet.cells(self.data_lines[at])[: width[at]] for at in (beside, near))
            kept = cells_in_place(*pair)
            if kept is not None and kept <= last_place:
                found.append(rows[start:stop])
        return np.concatenate(found)


def _row(sheet: Sheet, line: int) -> list[str]:
    first, *rest = trimmed(sheet.cells(line))
    first = (
        first
        if first == "#" and rest[1:] and rest[0]
        else re.sub(r"^[#/% ]+(?<!^%)|^%(?=.)", "", first)
    )
    return [shortened(cell) for cell in (first, *rest)]


def _reads_as_headings(row: list[str]) -> bool:
    return any(heading_of(cell).is_axis or heading_of(cell).has_unit for cell in row[:50] if cell)


def _parted_otherwise(sheet: Sheet, line: int, width: int) -> list[str] | None:
    """Headings may have another separator than their rows."""
    text = shortened(sheet.line(line).lstrip("#/% ").replace('"', "").strip())
    for pattern in (",", ";", r"\|", r"\t+| {2,}", r"(?<=[)\]])\s+", r"\s+(?![\s(\[])"):
        cells = [" ".join(cell.split()) for cell in re.split(pattern, text)]
        # Bare words between blanks are a title.
        bare = pattern.startswith(r"\s") and not all(
            heading_of(c).has_unit or "_" in c for c in cells
        )
        if len(cells) == width > 1 and _reads_as_headings(cells) and not bare:
            return cells
    return None


def _headings(
    sheet: Sheet, roles: Lines, gap: list[int], below: int, kind: KindOf
) -> tuple[list[int], list[list[str]]]:
    """Among the lines above the data at `below`: those that are its headings, and their cells."""
    width = sum(map(bool, sheet.cells(below)))
    rows = {line: _row(sheet, line) for line in gap}
    labels = [rows[line] for line in gap[-width:]]
    if len(labels) == width > 1 and all(len(r) == 1 and _reads_as_headings(r) for r in labels):
        return gap[-width:], [[row[0] for row in labels]]
    for line in gap[-3:]:
        if sum(map(bool, rows[line])) != width:
            rows[line] = _parted_otherwise(sheet, line, width) or rows[line]

    def names(row: list[str]) -> bool:
        values = value_places(row, kind)
        timed = any(heading_of(cell).names(HOURS) for cell in row[:2])
        numbered = numbers_its_channels(row, values) and (timed or len(values) > 1)
        return is_units_row(row) or (len(row) >= 2 and (not values or numbered))

    for role in (Role.WORDS, Role.COMMENT):
        own = [line for line in gap if roles.role[line] == role and names(rows[line])]
        for count in (3, 2):
            top, *under = [rows[line] for line in own[-count:]] or [[]]
            asides = all(is_units_row(r) or not r[0] or len(set(r)) < len(r) for r in under)
            renamed = count == 3 and any(
                heading_of(c).is_axis and len(c) > 3 for r in under[:1] for c in r
            )
            fits = len(under) == count - 1 and gap.index(own[-1]) - gap.index(own[-count]) < count
            fits = fits and len(top) >= max(map(len, under))
            if (
                fits
                and asides
                and any(map(is_units_row, under))
                and not (renamed and not is_units_row(under[0]))
            ):
                return own[-count:], [top, *under]
        later = role == Role.WORDS and any(
            roles.role[line] == Role.COMMENT
            and line > max(own, default=0)
            and _reads_as_headings(rows[line])
            for line in gap
        )
        if own and not (later and not _reads_as_headings(rows[own[-1]])):
            return own[-1:], [rows[own[-1]]]
    return [], []


class _Start(NamedTuple):
    line: int
    titles: list[list[str]]
    headings: list[list[str]]


def _heads_anew(headings: list[list[str]], last: _Start, plain: bool) -> bool:
    """Whether words among the rows are new headings, not a remark. A comment needs more proof."""
    names, before = (
        [heading_of(c) for row in h[:1] for c in row if c] for h in (headings, last.headings)
    )
    shared = {name.stem for name in names} & {name.stem for name in before}
    return bool(shared) or any(name.has_unit or (plain and name.is_axis) for name in names)


def find_blocks(sheet: Sheet, kind: KindOf = kind_of, header_row: int | None = None) -> list[Block]:
    """`header_row` is the line of the first headings, or 0 if there are none."""
    roles = find_roles(sheet, kind)
    if header_row:
        if header_row >= len(roles.role) or roles.role[header_row] == Role.BLANK:
            raise Question(
                f"Row {header_row} is empty, so it cannot hold the headings.", "header_row"
            )
        roles.role[:header_row], roles.role[header_row] = Role.BLANK, Role.WORDS
    written = np.flatnonzero(roles.role != Role.BLANK)
    is_data = roles.role[written] == Role.DATA
    counted = roles.role >= Role.WORDS
    starts: list[_Start] = []
    edges = np.flatnonzero(np.diff(is_data, prepend=False, append=False)).tolist()
    for gap_start, first, stop in zip([0, *edges[1::2]], edges[::2], edges[1::2], strict=False):
        gap, below = written[gap_start:first][-_MOST_TITLES:].tolist(), int(written[first])
        lines, headings = _headings(sheet, roles, gap, below, kind)
        if header_row is not None and not starts:
            lines = gap if header_row else []
            headings = [_row(sheet, line) for line in lines]
        titles = [_row(sheet, line) for line in gap if line < min(lines, default=below)]
        if starts:
            last, above = starts[-1], int(written[gap_start - 1])
            plain = bool(lines) and roles.role[lines[0]] == Role.WORDS
            settings = above - last.line < 64 and not any(map(_reads_as_headings, last.headings))
            summary = stop == edges[-1] < first + 9 and gap[0] > above + 1
            reshaped = any(own[above] != own[below] for own in (roles.lead, roles.width))
            worded = reshaped and roles.width[below] > 1 and any(roles.role[gap] == Role.WORDS)
            if headings and headings == last.headings and all(t in last.titles for t in titles):
                counted[[line for line in gap if line <= lines[-1]]] = False
                continue
            if not (
                worded or (plain and (settings or summary)) or _heads_anew(headings, last, plain)
            ):
                continue
        # Words with a value in them, straight under the headings, are a damaged row.
        damaged = [n for n in gap if n > max(lines, default=below) and roles.lead[n] >= 0]
        counted[gap] = False
        counted[damaged] = roles.role[damaged] == Role.WORDS
        starts.append(_Start(min([*damaged, below]), titles, headings))
    numbers = np.flatnonzero(counted)
    parts = np.split(numbers, np.searchsorted(numbers, [start.line for start in starts]))[1:]
    return [
        Block(sheet, roles, kind, start.titles, start.headings, own)
        for start, own in zip(starts, parts, strict=True)
    ]


def stated(block: Block, pattern: str) -> set[str]:
    """What the pattern's group finds in the titles and headings, as in "Temperature unit: C"."""
    lines = (" ".join(row)[:400] for row in [*block.titles, *block.heading_rows])
    return {found for line in lines for found in re.findall(pattern, line, re.IGNORECASE)}


def stated_unit(block: Block, dimension: Dimension, name: str) -> str | None:
    """The unit that a title gives for this quantity, or for all, if it gives just one."""
    own = rf"{name}\w* ?(?:units?|scale|einheit|(?:are |is )?in)"
    lead = rf"(?:^\W*units?|{own}|units? (?:of|for) {name}\w*)"
    words = stated(block, rf"{lead}\b[\s:=,(\[]*((?:deg\w*\.? ?|°)?[^\W\d]+)")
    units = {dimension.units[key]: key for word in words if (key := dimension.spelling(word))}
    return next(iter(units.values())) if len(units) == 1 else None


def check_row_count(count: int, most: int) -> None:
    if count > most:
        raise InputError(f"It has more than the limit of {most:,} rows.")


def find_heading(
    candidates: list[Sheet], fits: Callable[[list[str]], bool]
) -> tuple[Sheet, int] | None:
    """The reading, and its line, whose cells `fits` accepts. For rows that may be all text."""
    found, head = [], candidates[0].head()[:50]
    for rank, sheet in enumerate(candidates):
        rows = [[shortened(cell) for cell in sheet.parted(line)[:MAX_COLUMNS]] for _, line in head]
        for (line, _), cells, below in zip(head, rows, [*rows[1:], []], strict=False):
            headed = fits(cells) or (is_units_row(below) and fits(with_units(cells, below)))
            if headed and not (cells[0].startswith("#") and " " in cells[0] and fits(below)):
                by_blanks = not isinstance(sheet.separator, str)
                found.append((by_blanks, -len(cells) * (not by_blanks), rank, line))
                if "number" in map(kind_of, below) or is_units_row(below):
                    break
    return (candidates[min(found)[2]], min(found)[3]) if found else None
