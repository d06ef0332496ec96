"""Times that are plain numbers: a count in some unit, or a date or a clock in disguise."""

from dataclasses import dataclass

import numpy as np

from nbtorch.errors import InputError, Question
from nbtorch.io.furnace_log.midnight import past_midnight
from nbtorch.io.furnace_log.stamps import TimeReading
from nbtorch.io.furnace_log.time_forms import TimeColumn
from nbtorch.io.furnace_log.time_units import DAY_S, HOUR_S, MINUTE_S
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.cells import Cells, NumberStyle, read_numbers, read_quantities
from nbtorch.io.tables.columns import Column
from nbtorch.layout.fronts import one_of, option
from nbtorch.values.arrays import FloatArray
from nbtorch.values.notes import warn
from nbtorch.values.units import HOURS, SECONDS

#: Unix time in the years 2001 to 2096. No bake lasts that many seconds.
_EARLIEST_UNIX_S = 1e9
_LATEST_UNIX_S = 4e9
#: Loggers count it in seconds, milliseconds, microseconds or nanoseconds.
_UNIX_TICKS_PER_SECOND = (1.0, 1e3, 1e6, 1e9)
#: A spreadsheet counts days from 1900. These are its years 1998 and 2064, and its 1 January 1970.
_EARLIEST_SERIAL_DAY = 36_000
_LATEST_SERIAL_DAY = 60_000
_SERIAL_DAY_OF_1970 = 25_569
_WORDS_FOR_A_DATE = {"date", "datum", "timestamp", "datetime"}

_OF_A_STEP = r"duration|dauer|hold\w*|halte\w*|dwell|soak|step|segment|interval|dt|delta|length"
#: A table with more rows than this, or more intervals between its times, is no furnace programme.
_MOST_PROGRAMME_ROWS = 99
_MOST_PROGRAMME_INTERVALS = 29
#: To show that 7.50 is ten to eight, a log needs this many steps, and this share of the steps
#: that pass a full hour must then be as long as the others.
_FEWEST_DOTTED_STEPS = 6
_EVEN_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class NumericTime(TimeColumn):
    """A column of numbers. Without a unit, their size must show what they are."""

    unit: str | None
    style: NumberStyle
    block: Block
    #: Whether the user called this column the time.
    is_confirmed: bool

    @property
    def kind(self) -> str:
        return self.unit or "numbers"

    def read(self, cells: dict[int, Cells], *, is_part: bool) -> list[TimeReading]:
        column_cells = cells[self.column.index]
        scale, unit = self.column.heading.scale_and_unit(self.unit, "time_unit")
        if unit:
            return [self._read_in_unit(column_cells, scale, unit, is_part)]
        return [self._read_without_unit(read_numbers(column_cells, self.style), is_part)]

    def _read_in_unit(self, cells: Cells, scale: float, unit: str, is_part: bool) -> TimeReading:
        # This also refuses a unit that is not one of time.
        counts_hours = HOURS.convert(scale, unit) == 1
        seconds = read_quantities(cells, SECONDS, unit, self.style) * scale
        if counts_hours:
            clock_s = _as_dotted_clock(seconds)
            if clock_s is not None:
                warn(f"{self.column} is read as hours.minutes, since only then are its steps even.")
                return TimeReading(clock_s, on_wall=is_part)
        if not self.is_confirmed and not is_part and len(seconds) <= _MOST_PROGRAMME_ROWS:
            _check_is_elapsed_time(self.column, seconds, self.block)
        if self.counts_down:
            seconds = -seconds
        return TimeReading(seconds, on_wall=is_part)

    def _read_without_unit(self, numbers: FloatArray, is_part: bool) -> TimeReading:
        column = self.column
        known = numbers[np.isfinite(numbers)]
        reading = None
        if len(known):
            reading = (
                _as_unix_time(numbers, known, column)
                or _as_time_of_day(numbers, known, column, is_part)
                or _as_spreadsheet_date(numbers, known, column)
            )
        if reading is None:
            units = ("s", "min", "h", "d")
            problem = f"What unit is {column} in? Give {one_of('time_unit', units)}."
            raise Question(problem, "time_unit", units)
        return reading


def _as_dotted_clock(seconds: FloatArray) -> FloatArray | None:
    """The true seconds of hours such as 7.40, 7.50, 8.00, whose decimals can only be minutes."""
    hours, rest_s = np.divmod(seconds.round(3), HOUR_S)
    minutes = rest_s / (HOUR_S / 100)
    is_timed = np.isfinite(seconds)
    could_be_minutes = (minutes < 60) & (minutes % 1 == 0)
    if not could_be_minutes[is_timed].all():
        return None
    clock_s = hours * HOUR_S + minutes * MINUTE_S
    steps_s = np.diff(clock_s[is_timed]) % DAY_S
    passes_an_hour = np.diff(hours[is_timed]) != 0
    if passes_an_hour.all() or not passes_an_hour.any() or len(steps_s) < _FEWEST_DOTTED_STEPS:
        return None
    usual_s = np.median(steps_s[~passes_an_hour])
    is_even = usual_s > 0 and np.mean(steps_s[passes_an_hour] == usual_s) > _EVEN_SHARE
    return clock_s if is_even else None


def _check_is_elapsed_time(column: Column, seconds: FloatArray, block: Block) -> None:
    """Ask about a furnace programme, which lists how long each step takes but reads like a log."""
    known_s = seconds[np.isfinite(seconds)]
    steps_s = np.diff(known_s)
    if not 0 < len(steps_s) <= _MOST_PROGRAMME_INTERVALS:
        return
    is_regular = len(steps_s) > 2 and steps_s.min() > 0 and steps_s.max() < 1.5 * steps_s.min()
    if is_regular:
        return
    heading = column.heading
    is_headed_as_steps = heading.has(_OF_A_STEP) and not heading.has(r"elapsed|total|cumul\w*")
    numbers_steps = any(other.heading.has("step|segment|stage|schritt") for other in block.columns)
    if is_headed_as_steps or (numbers_steps and known_s[0] > 0):
        raise Question(
            f"{column} could be the duration of each step, not the time since the start. If so, "
            "write the steps as a recipe, such as '75C 4h; 120C 48h'. If it is elapsed time, "
            f"confirm that with {option('time_column', column.index + 1)}.",
            "time_column",
            [column.index + 1],
        )


def _as_unix_time(numbers: FloatArray, known: FloatArray, column: Column) -> TimeReading | None:
    """For numbers such as 1773523800. `known` holds those that are finite."""
    typical = np.median(known)
    for ticks_per_second in _UNIX_TICKS_PER_SECOND:
        if not _EARLIEST_UNIX_S < typical / ticks_per_second < _LATEST_UNIX_S:
            continue
        are_whole_thousands = not (known / ticks_per_second % 1000).any()
        if len(known) > 3 and are_whole_thousands:
            raise InputError(
                f"The times in {column} are rounded to {len(np.unique(known))} values, as a "
                "spreadsheet rounds long numbers. Use the logger's own file, or give another "
                f"{option('time_column')}."
            )
        return TimeReading(numbers / ticks_per_second)
    return None


def _as_time_of_day(
    numbers: FloatArray, known: FloatArray, column: Column, is_part: bool
) -> TimeReading | None:
    """For a fraction of a day, or a clock with no colons, such as 2130 or 213005."""
    heading = column.heading.text.lower()
    if not is_part and "hhmm" not in heading:
        return None
    if known.max() < 1:
        return TimeReading(numbers * DAY_S, on_wall=True)
    has_seconds = known.max() > 2400 or "ss" in heading
    hhmmss = numbers if has_seconds else numbers * 100
    hours = hhmmss // 10_000
    minutes = hhmmss // 100 % 100
    seconds = hhmmss % 100
    is_a_clock = np.nanmax(minutes) < 60 and np.nanmax(seconds) < 60 and np.nanmax(hours) >= 1
    if not is_a_clock:
        return None
    clock_s = (hours * 60 + minutes) * 60 + seconds
    if is_part:
        return TimeReading(clock_s, on_wall=True)
    return past_midnight(clock_s, DAY_S)


def _as_spreadsheet_date(
    numbers: FloatArray, known: FloatArray, column: Column
) -> TimeReading | None:
    """For numbers such as 46095.5. They could be a timer's, so the heading must speak of a date."""
    if _WORDS_FOR_A_DATE.isdisjoint(column.heading.words):
        return None
    if not _EARLIEST_SERIAL_DAY < known.min() <= known.max() < _LATEST_SERIAL_DAY:
        return None
    return TimeReading((numbers - _SERIAL_DAY_OF_1970) * DAY_S, on_wall=True)
