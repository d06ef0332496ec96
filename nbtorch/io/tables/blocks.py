"""One table of a sheet, with its titles, headings and rows. No furnace or SIMS is known here."""

import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nbtorch.errors import InputError, Question
from nbtorch.io.tables.cells import Cells, KindOf, NumberStyle, kind_of
from nbtorch.io.tables.columns import Column, columns_of
from nbtorch.io.tables.headings import is_units_row, shortened, with_units
from nbtorch.io.tables.lines import LineRole, LineRoles
from nbtorch.io.tables.sheet import SAMPLE_ROWS, Sheet
from nbtorch.io.tables.short_rows import cells_in_place
from nbtorch.layout.fronts import option
from nbtorch.values.notes import warn
from nbtorch.values.units import Dimension

MAX_COLUMNS = 2000
#: A search among a file's blocks looks at this many.
MOST_BLOCKS = 1000
#: Stands for a cell of a row whose cells may have moved.
SHIFTED = "a cell is missing"
#: This many runs of short rows are compared with a full row.
_MOST_RUNS_COMPARED = 2000
#: This many rows, evenly spread, are sampled past the first ones.
_SPREAD_ROWS = 24
_TITLE_CHARACTERS_SEARCHED = 400
_LINES_SEARCHED_FOR_HEADINGS = 50


@dataclass(frozen=True, eq=False)
class Block:
    """A table in a sheet. It holds the numbers of its lines, and parses them only when asked."""

    sheet: Sheet
    roles: LineRoles = field(repr=False)
    kind: KindOf
    #: The cells of each line above the headings.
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
        """Those of `lines` that are sound rows of data."""
        is_data = self.roles.role[self.lines] == LineRole.DATA
        return self.lines if is_data.all() else self.lines[is_data]

    @cached_property
    def sample(self) -> list[list[str]]:
        """The cells of its first rows of data."""
        return self.sheet.trimmed_rows(self.data_lines[:SAMPLE_ROWS])

    @property
    def _later_sample(self) -> list[list[str]]:
        """Rows past `sample`: some evenly spread, and one of every shape that a row has."""
        later = self.data_lines[SAMPLE_ROWS:]
        if not len(later):
            return []
        spread = later[:: max(len(later) // _SPREAD_ROWS, 1)]
        # The lines are in order, so this is much faster than np.isin.
        examples = self.roles.examples
        nearest = later[np.searchsorted(later, examples).clip(max=len(later) - 1)]
        return self.sheet.trimmed_rows(np.union1d(spread, examples[nearest == examples]))

    @cached_property
    def _names(self) -> list[str]:
        """The headings as one row, with their units in brackets."""
        if not self.heading_rows:
            return []
        names, *below = self.heading_rows
        names = with_units(names, next(filter(is_units_row, below), []))
        written = [name for name in names if name]
        row_width = max(map(len, self.sample))
        if len(names) > row_width == len(written):
            # CAMECA pads its headings, so that they no longer stand over their columns.
            return written
        return names

    @cached_property
    def columns(self) -> list[Column]:
        if max(len(self._names), *map(len, self.sample)) > MAX_COLUMNS:
            raise InputError(f"It has more than the limit of {MAX_COLUMNS:,} columns.")
        columns = columns_of(self._names, self.sample, self.kind, self._later_sample)
        if not self.is_exact:
            return columns
        return [
            replace(column, heading=replace(column.heading, yields_to_the_user=True))
            for column in columns
        ]

    @property
    def headings(self) -> tuple[str, ...]:
        """One for each column, as a layout remembers them."""
        return tuple(column.heading.text for column in self.columns)

    @property
    def extent(self) -> str:
        """Its lines of data, as a layout states them."""
        return f"{self.data_lines[0]}:{self.data_lines[-1]}"

    def under_its_headings(self, by_number: bool) -> "Block":
        """Refuse numbers beyond the last heading, since any heading may then be out of place.

        A user who names the columns `by_number` gets the block without its headings instead.
        """
        beyond = self.columns[len(self._names) :]
        has_unheaded_numbers = any(
            column.kind == "number" and not column.heading.text for column in beyond
        )
        if not self._names or not has_unheaded_numbers:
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
        """A sentence for a message on rows that are too long, if commas could be the cause."""
        has_points = any("." in cell for row in self.sample for cell in row[1:])
        if self.sheet.separator != "," or self.sheet.is_workbook or has_points:
            return ""
        return " If commas are the decimal mark too, save the file with semicolons."

    def number_style(self, decimal: str | None) -> NumberStyle:
        """What its first rows and the user's option `decimal` say of the decimal mark."""
        return self.sheet.number_style(self.sample, decimal)

    def read(
        self,
        wanted: list[int],
        last: int,
        types: dict[int, str],
        decimal: str = ".",
        most_unsure: int = 0,
    ) -> dict[int, Cells]:
        """Some columns' cells, one for each of `lines`, by the place of each column from 0.

        Args:
            wanted: The places of the columns.
            last: The place of the last column that is needed. No cell up to there may have moved.
            types: NumPy types for some of the columns, as for `Sheet.columns`.
            decimal: The decimal mark of those that are floats.
            most_unsure: This many rows may have moved all the same. They get `SHIFTED` at `last`.

        Raises:
            Question: More rows than that may have moved, and the block is not exact.
        """
        places = sorted(set(wanted))
        unsure = self.unsure_rows(last)
        if not len(unsure):
            return self.sheet.columns(self.lines, places, types, decimal)
        problem = (
            f"From row {self.lines[unsure[0]]} on, {len(unsure):,} row(s) have fewer cells "
            "than the others, and nothing says which column they lack."
        )
        if self.is_exact:
            warn(f"{problem} The columns are counted from the left.")
            return self.sheet.columns(self.lines, places, types, decimal)
        if len(unsure) > most_unsure:
            raise Question(
                f"{problem} Fill in the missing cells or separators. Or give {option('lines')} "
                "and the columns, which are then counted from the left in every row.",
                "lines",
            )
        cells = self.sheet.columns(self.lines, places, {}, decimal)
        cells[last] = cells[last].copy()
        cells[last][unsure] = SHIFTED
        return cells

    def unsure_rows(self, last_place: int) -> NDArray[np.intp]:
        """The short rows in which a cell up to this place may have moved, as indices of `lines`.

        Each run of equally short rows is compared once, where it meets a full row.
        """
        no_rows = self.lines[:0]
        widths = np.minimum(self.roles.width[self.data_lines], len(self.columns))
        if not np.ptp(widths):
            return no_rows
        full_rows = np.flatnonzero(widths == widths.max())
        if full_rows.tolist() == [0] and self._first_row_only_goes_on():
            return no_rows

        def cells_of(row: int) -> list[str]:
            return self.sheet.cells(self.data_lines[row])[: widths[row]]

        index_in_lines = np.flatnonzero(self.roles.role[self.lines] == LineRole.DATA)
        unsure = [no_rows]
        for start, stop in itertools.islice(_runs_of_short_rows(widths), _MOST_RUNS_COMPARED):
            # The nearest full row above the run, or else the first one below it.
            full_row = full_rows[max(int(np.searchsorted(full_rows, start)) - 1, 0)]
            short_row = start if full_row < start else stop - 1
            in_place = cells_in_place(cells_of(full_row), cells_of(short_row))
            if in_place is not None and in_place <= last_place:
                unsure.append(index_in_lines[start:stop])
        return np.concatenate(unsure)

    def _first_row_only_goes_on(self) -> bool:
        """As where a logger adds its serial number to the first row, and all others are alike."""
        if len(self.sample) <= 3 or np.ptp(self.roles.width[self.data_lines[1:]]):
            return False
        first_kinds = [self.kind(cell) for cell in self.sample[0]]
        second_kinds = [self.kind(cell) for cell in self.sample[1]]
        return first_kinds[: len(second_kinds)] == second_kinds


def _runs_of_short_rows(widths: NDArray[np.int16]) -> Iterator[tuple[int, int]]:
    """The start and the stop of each. A row of one cell has nothing that could have moved."""
    full_width = widths.max()
    edges = np.flatnonzero(np.diff(widths, prepend=-1, append=-1))
    for start, stop in itertools.pairwise(edges):
        if 1 < widths[start] < full_width:
            yield int(start), int(stop)


def stated(block: Block, pattern: str) -> set[str]:
    """What the pattern's group finds in the titles and headings, as in "Temperature unit: C"."""
    statements = set()
    for row in [*block.titles, *block.heading_rows]:
        line = " ".join(row)[:_TITLE_CHARACTERS_SEARCHED]
        statements.update(re.findall(pattern, line, re.IGNORECASE))
    return statements


def stated_unit(block: Block, dimension: Dimension, name: str) -> str | None:
    """The unit that the titles give for a quantity, or for all, if they give just one.

    `name` is a pattern for the start of the quantity's name. With "temp", the titles may say
    "Units: C", "Temperatures are in C" or "Unit of temperature: C".
    """
    name_first = rf"{name}\w* ?(?:units?|scale|einheit|(?:are |is )?in)"
    lead_in = rf"(?:^\W*units?|{name_first}|units? (?:of|for) {name}\w*)"
    words = stated(block, rf"{lead_in}\b[\s:=,(\[]*((?:deg\w*\.? ?|°)?[^\W\d]+)")
    spellings = [spelling for spelling in map(dimension.spelling, words) if spelling]
    # "C" and "Celsius" are one unit.
    distinct_units = {dimension.units[spelling] for spelling in spellings}
    return spellings[-1] if len(distinct_units) == 1 else None


def check_row_count(count: int, most: int) -> None:
    if count > most:
        raise InputError(f"It has more than the limit of {most:,} rows.")


def find_heading(
    candidates: list[Sheet], fits: Callable[[list[str]], bool]
) -> tuple[Sheet, int] | None:
    """The sheet, and the line in it, whose cells `fits` accepts as headings.

    This is for tables whose rows may be all text, so that no block would be found. Any separator
    wins over blanks, and the one that gives most headings wins over the others. Then the earlier
    candidate wins, and the earlier line.
    """
    head = candidates[0].head()[:_LINES_SEARCHED_FOR_HEADINGS]
    ranked = []
    for index, sheet in enumerate(candidates):
        by_blanks = sheet.is_parted_by_a_pattern
        for line, cells in _fitting_lines(sheet, head, fits):
            heading_count = 0 if by_blanks else len(cells)
            ranked.append((by_blanks, -heading_count, index, line))
    if not ranked:
        return None
    *_, index, line = min(ranked)
    return candidates[index], line


def _fitting_lines(
    sheet: Sheet, head: list[tuple[int, str]], fits: Callable[[list[str]], bool]
) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each, down to one that has numbers or units under it."""
    rows = [[shortened(cell) for cell in sheet.parted(text)[:MAX_COLUMNS]] for _, text in head]
    for (line, _), cells, below in zip(head, rows, [*rows[1:], []], strict=False):
        if not fits(cells) and not (is_units_row(below) and fits(with_units(cells, below))):
            continue
        is_a_remark = cells[0].startswith("#") and " " in cells[0]
        if is_a_remark and fits(below):
            continue
        yield line, cells
        if "number" in map(kind_of, below) or is_units_row(below):
            return
