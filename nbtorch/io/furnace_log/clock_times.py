"""Times such as `21:30:05`, with no date. They may be a wall clock's, or a timer's."""

import re
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from nbtorch.errors import Question
from nbtorch.io.furnace_log.midnight import past_midnight
from nbtorch.io.furnace_log.stamps import Stamps, TimeReading
from nbtorch.io.furnace_log.time_forms import TimeColumn
from nbtorch.io.furnace_log.time_units import DAY_S, HOUR_S
from nbtorch.io.tables.cells import Cells, as_text
from nbtorch.layout.fronts import one_of
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import HOURS

_TIMER = r"elapsed|timer|run\w*|duration|dauer|laufzeit|stopwatch"
#: As in the heading "Time (mm:ss)". The name of the group is the unit of the first field.
_FIELDS_IN_A_HEADING = re.compile(r"(?P<d>d+):h|(?P<h>h+):m|(?P<min>m+):s", re.IGNORECASE)
#: The units that a clock's first field may count, by their length in hours.
_LEADING_UNITS = {24.0: "d", 1.0: "h", 1 / 60: "min"}


@dataclass(frozen=True, eq=False)
class ClockTime(TimeColumn):
    """A column of fields parted by colons.

    The difficulty is its leading unit, which is what the first field counts: `12:30` may be hours
    and minutes, or minutes and seconds.
    """

    #: The leading unit, if the user gave it.
    asked_unit: str | None
    carry_s: float | None = field(default=DAY_S, kw_only=True)
    looks_like_a_clock: ClassVar[bool] = True

    @property
    def kind(self) -> str:
        return "clock times"

    def read(self, cells: dict[int, Cells], *, is_part: bool) -> list[TimeReading]:
        stamps = Stamps(self._cells_among(cells), clock_only=True)
        leading_unit = self._leading_unit(stamps, is_part)
        seconds = stamps.clock(leading_unit or "h")
        if self.counts_down:
            seconds = np.fmax.reduce(seconds) - seconds
        known_s = seconds[np.isfinite(seconds)]
        if is_part or len(known_s) < 2:
            return [TimeReading(seconds, on_wall=not stamps.has_zone)]
        if leading_unit is None and stamps.clock_fields == 2 and not _is_time_of_day(known_s):
            raise _hours_or_minutes(as_text(cells[self.column.index][np.nanargmax(seconds)]))

        if leading_unit == "min":
            return [past_midnight(seconds, HOUR_S, is_timer=True)]
        is_timer = self.column.heading.has(_TIMER) or self.counts_down
        readings = [past_midnight(seconds, DAY_S, is_timer)]
        is_from_one_to_twelve = HOUR_S <= known_s.min() <= known_s.max() < 13 * HOUR_S
        if is_from_one_to_twelve and not is_timer and not _has_am_pm_or_units(stamps):
            # It may be a 12-hour clock that writes no AM or PM.
            readings.append(past_midnight(seconds % (DAY_S / 2), DAY_S / 2))
        return readings

    def _leading_unit(self, stamps: Stamps, is_part: bool) -> str | None:
        """What the first field counts: "d", "h" or "min". None if nothing shows it."""
        stated_unit = self._stated_leading_unit(stamps)
        if is_part or _has_am_pm_or_units(stamps):
            return "h"
        if stated_unit:
            return stated_unit
        if stamps.clock_fields == 4:
            return "d" if _ends_in_whole_seconds(stamps) else "h"
        if stamps.clock_fields == 2 and any(spelling.fraction for spelling in stamps.spellings):
            # Seconds have decimals, as in 12:30.5, and minutes do not.
            return "min"
        return None

    def _stated_leading_unit(self, stamps: Stamps) -> str | None:
        heading = self.column.heading
        if self.asked_unit:
            return _LEADING_UNITS.get(HOURS.convert(1.0, self.asked_unit))
        if fields := _FIELDS_IN_A_HEADING.search(heading.text):
            return fields.lastgroup
        if not heading.unit:
            return None
        leading_unit = _LEADING_UNITS.get(HOURS.convert(1.0, heading.unit))
        # A heading such as "Time (min)" says nothing of a clock with hours in it.
        return leading_unit if stamps.clock_fields <= 2 else None


def _has_am_pm_or_units(stamps: Stamps) -> bool:
    """Whether the cells explain themselves, as `9:30 PM` and `2d 09:30` do."""
    return any(spelling.half_h is not None or spelling.counts for spelling in stamps.spellings)


def _ends_in_whole_seconds(stamps: Stamps) -> bool:
    """Whether four fields are days:hours:minutes:seconds, and do not end in a fraction."""
    readable_from_days = np.isfinite(stamps.clock("d")).sum()
    readable_from_hours = np.isfinite(stamps.clock("h")).sum()
    if readable_from_days < readable_from_hours:
        return False
    return all(len(spelling.clock[-1]) < 3 for spelling in stamps.spellings)


def _is_time_of_day(known_s: FloatArray) -> bool:
    """Whether two fields, read as hours:minutes, behave as a wall clock does and no timer would."""
    if known_s.max() >= DAY_S:
        return False
    passes_midnight = (np.abs(np.diff(known_s)) > DAY_S / 2).any()
    return bool(passes_midnight or known_s.min() > 0)


def _hours_or_minutes(cell: str) -> Question:
    units = ("h", "min")
    return Question(
        f"'{cell}' could be hours:minutes or minutes:seconds. Say which with "
        f"{one_of('time_unit', units)}.",
        "time_unit",
        units,
    )
