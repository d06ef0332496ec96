"""One table of a sheet, with its titles, headings and rows. No furnace or SIMS is known here."""

import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nbtorch.errors import InputError, Question
from nbtorch.io.tables.cells import Cells, KindOf, NumberStyle, kind_of
from nbtorch.io.tables.columns import Column, columns_of
from nbtorch.io.tables.headings import is_units_row, shortened, with_units
from nbtorch.io.tables.lines import (
    Lines,
    Role,
    cells_in_place,
)
from nbtorch.io.tables.sheet import SAMPLE_ROWS, Sheet
from nbtorch.layout.fronts import option
from nbtorch.values.notes import warn
from nbtorch.values.units import Dimension

MAX_COLUMNS = 2000
#: A search among a file's blocks looks at this many.
MOST_BLOCKS = 1000
#: Stands for a cell of a row whose cells may have moved.
SHIFTED = "a cell is missing"
_MOST_COMPARED = 2000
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
    #: The numbers of the lines that hold `heading_rows`.
    heading_lines: tuple[int, ...] = ()
    #: The user gave its lines and its columns, so that no other cell is of concern.
    is_exact: bool = False
    #: Where it joins tables of several channels: the channel of each of `lines`.
    row_labels: Cells | None = field(default=None, repr=False)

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
        columns = columns_of(self._names, self.sample, self.kind, self._later_sample)
        if not self.is_exact:
            return columns
        return [replace(c, heading=replace(c.heading, yields_to_the_user=True)) for c in columns]

    @property
    def headings(self) -> tuple[str, ...]:
        """One for each column, as a layout remembers them."""
        return tuple(column.heading.text for column in self.columns)

    @property
    def extent(self) -> str:
        """Its lines of data, as a layout states them."""
        return f"{self.data_lines[0]}:{self.data_lines[-1]}"

    def under_its_headings(self, by_number: bool) -> "Block":
        """Refuse numbers beyond the last heading, unless the user counts the columns instead."""
        beyond = [c for c in self.columns[len(self._names) :] if not c.heading.text]
        if not (self._names and any(column.kind == "number" for column in beyond)):
            return self
        if by_number:
            return replace(self, heading_rows=[])
        if self.is_exact:
            return self
        problem = (
            f"The rows from row {self.lines[0]} on have more cells than the {len(self._names)} "
            f"headings in row {self.heading_lines[0]}."
        )
        raise Question(
            f"{problem}{self.hint_on_decimal_commas()} To read them as they stand, head every "
            f"column; or give {option('header_row', 0)}, the columns by number, and their units.",
            "header_row",
            [0],
        )

    def hint_on_decimal_commas(self) -> str:
        """For rows that are too long, if commas could be the cause."""
        has_points = any("." in cell for row in self.sample for cell in row[1:])
        if self.sheet.separator != "," or self.sheet.is_workbook or has_points:
            return ""
        return " If commas are the decimal mark too, save the file with semicolons."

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
        if len(unsure) > (0 if self.is_exact else most_unsure):
            problem = (
                f"From row {self.lines[unsure[0]]} on, {len(unsure):,} row(s) have fewer cells "
                "than the others, and nothing says which column they lack."
            )
            if not self.is_exact:
                raise Question(
                    f"{problem} Fill in the missing cells or separators. Or give {option('lines')} "
                    "and the columns, which are then counted from the left in every row.",
                    "lines",
                )
            warn(f"{problem} The columns are counted from the left.")
            unsure = unsure[:0]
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
        if full.tolist() == [0] and self._first_row_only_goes_on():
            return self.lines[:0]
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

    def _first_row_only_goes_on(self) -> bool:
        """As where a logger adds its serial number to the first row, and all others are alike."""
        first, second = ([*map(self.kind, row)] for row in self.sample[:2])
        others_are_alike = not np.ptp(self.roles.width[self.data_lines[1:]])
        return len(self.sample) > 3 and others_are_alike and first[: len(second)] == second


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
