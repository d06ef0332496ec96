"""The forms in which a log writes its time. Each knows how to turn its cells into seconds.

Those with dates are here. `clock_times.py` and `numeric_times.py` hold the other two.
"""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from nbtorch.io.furnace_log.midnight import past_midnight
from nbtorch.io.furnace_log.spelling import NO_YEAR
from nbtorch.io.furnace_log.stamps import Stamps, TimeReading, day_numbers, formatted
from nbtorch.io.furnace_log.time_units import DAY_S, HOUR_S
from nbtorch.io.tables.cells import Cells, NumberStyle, as_text, read_numbers
from nbtorch.io.tables.columns import Column

_COUNTDOWN = r"remain\w*|left|countdown|rest\w*|verbleib\w*|togo|until"
_DOTTED_DATE = re.compile(r"\d\d?\. ?\d\d?\.")


@dataclass(frozen=True, eq=False)
class TimeColumn(ABC):
    """One column of time, or several that only make sense together."""

    columns: list[Column]
    #: Where it could be a smaller part of the time, the seconds at which it starts again.
    carry_s: float | None = field(default=None, kw_only=True)
    #: Whether its cells, if they have no dates, look like a clock's face.
    looks_like_a_clock: ClassVar[bool] = False

    @property
    def column(self) -> Column:
        """The first of `columns`, which is the one that a user would name."""
        return self.columns[0]

    @property
    def counts_down(self) -> bool:
        """Whether it is headed as the time that remains."""
        heading = self.column.heading
        return heading.has(_COUNTDOWN) or "to go" in heading.stem

    @property
    @abstractmethod
    def kind(self) -> str:
        """The form in words, for the note of what was read."""

    @abstractmethod
    def read(self, cells: dict[int, Cells], *, is_part: bool) -> list[TimeReading]:
        """Each way in which the cells can be read.

        Args:
            cells: The table's cells, by the index of their column.
            is_part: Whether a larger part of the time, such as the date, is in other columns.
        """

    def _cells_among(self, cells: dict[int, Cells]) -> list[Cells]:
        return [cells[column.index] for column in self.columns]


@dataclass(frozen=True, eq=False)
class FormattedTime(TimeColumn):
    """Columns that are read by the user's strftime pattern."""

    pattern: str
    looks_like_a_clock: ClassVar[bool] = True

    @property
    def kind(self) -> str:
        return "as formatted"

    def read(self, cells: dict[int, Cells], *, is_part: bool) -> list[TimeReading]:
        reading = formatted(self._cells_among(cells), self.pattern)
        has_days = re.search("%[djcx]", self.pattern)
        if has_days:
            return [reading]
        has_hours = re.search("%[HIX]", self.pattern)
        period_s = DAY_S if has_hours else HOUR_S
        return [past_midnight(reading.seconds % DAY_S, period_s)]


@dataclass(frozen=True, eq=False)
class Timestamp(TimeColumn):
    """A column of dates, with or without the time of day, such as `14.03.2026 21:30`."""

    #: The order of day, month and year, if the user or the file states it.
    date_order: str | None

    @property
    def kind(self) -> str:
        return "timestamps"

    def read(self, cells: dict[int, Cells], *, is_part: bool) -> list[TimeReading]:
        readings = Stamps(self._cells_among(cells)).timestamps(self.date_order)
        if _DOTTED_DATE.match(as_text(cells[self.column.index][0])):
            # Dates with dots are day first, unless the history says otherwise.
            return [reading._replace(is_customary=True) for reading in readings]
        return readings


@dataclass(frozen=True, eq=False)
class CalendarDate(TimeColumn):
    """A date whose parts are numbers in separate columns. With no month, days count from 1 Jan."""

    year: Column | None
    month: Column | None
    day: Column
    style: NumberStyle

    @property
    def kind(self) -> str:
        return "dates"

    def read(self, cells: dict[int, Cells], *, is_part: bool) -> list[TimeReading]:
        numbers = {column: read_numbers(cells[column.index], self.style) for column in self.columns}
        day = numbers[self.day]
        ones = np.ones_like(day)
        year = numbers[self.year] if self.year else NO_YEAR * ones
        if self.month:
            days = day_numbers(year, numbers[self.month], day)
        else:
            days = day_numbers(year, ones, ones) + day - 1
        is_whole_date = bool(self.year and self.month)
        return [TimeReading(days * DAY_S, on_wall=is_whole_date, lacks_year=self.year is None)]
