"""One time for each row, from every column that carries time. The history settles any doubt.

There are three stages. Columns that are parts of one time, as a date and a clock are, get added
up. Of the ways to read each sum, the most plausible is kept. Then the sums must agree.
"""

import re
from typing import NamedTuple

import numpy as np

from nbtorch.errors import InputError, Question
from nbtorch.io.furnace_log.stamps import TimeReading
from nbtorch.io.furnace_log.summer_time import find_zone, in_utc
from nbtorch.io.furnace_log.time_forms import TimeColumn
from nbtorch.io.furnace_log.time_units import DAY_S
from nbtorch.io.tables.cells import Cells
from nbtorch.io.tables.columns import Column
from nbtorch.layout.fronts import one_of, option
from nbtorch.values.arrays import FloatArray
from nbtorch.values.display import listed

_ZONE_IN_A_HEADING = re.compile(
    r"(?i)(?<![a-z])(?:utc|gmt)(?![a-z]) ?(?:(?P<sign>[-+]) ?(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
)
#: A time that changes in a smaller share of the rows than this is a date with no time of day.
_LEAST_MOVING_SHARE = 0.25
#: A step of about a year comes from taking the day for the year.
YEAR_LONG_STEP_S = 360 * DAY_S
#: Two columns tell the same time if their difference varies by no more than rounding to 0.02 h,
#: plus the drift of one clock against another.
_ROUNDING_S = 72
_DRIFT = 1e-3


class Timing(NamedTuple):
    """The time of each row, and the columns that it was read from, the largest unit first."""

    reading: TimeReading
    parts: list[TimeColumn]

    @property
    def columns(self) -> list[Column]:
        return [column for part in self.parts for column in part.columns]

    def __str__(self) -> str:
        names = listed([str(column) for column in self.columns])
        return f"{names} ({self.parts[0].kind})"


def read_time(
    candidates: list[TimeColumn],
    cells: dict[int, Cells],
    wanted: Column | None,
    timezone: str | None,
) -> Timing:
    """The time that the `candidates` tell. With a `wanted` column, only a time that uses it."""

    def is_wanted(parts: list[TimeColumn]) -> bool:
        return wanted is None or any(wanted in part.columns for part in parts)

    unused = list(candidates)
    timings = []
    failures = []
    while unused:
        parts = [unused.pop(0)]
        try:
            readings = _with_smaller_parts(parts, unused, cells)
            readings = _in_the_headings_zone(readings, parts)
            if is_wanted(parts):
                timings.append(Timing(_most_plausible(_in_zone(readings, timezone)), parts))
        except InputError as failure:
            if is_wanted(parts):
                failures.append(failure)
    # Dates alone are no answer while the column that holds the time of day is in doubt.
    if failures and all(_moving_share(timing) < _LEAST_MOVING_SHARE for timing in timings):
        raise failures[0]
    return _agreed(timings)


def count_reversals(steps_s: FloatArray) -> int:
    """How many steps go against the way that most go. A log may have its newest row first."""
    return int(min(np.count_nonzero(steps_s < 0), np.count_nonzero(steps_s > 0)))


def _moving_share(timing: Timing) -> float:
    """The share of rows at which the time changes."""
    return np.count_nonzero(timing.reading.steps_s()) / len(timing.reading.seconds)


def _with_smaller_parts(
    parts: list[TimeColumn], unused: list[TimeColumn], cells: dict[int, Cells]
) -> list[TimeReading]:
    """The readings of `parts[0]`, plus each column that counts within the smallest unit so far.

    Those columns are moved from `unused` to `parts`.
    """
    readings = parts[0].read(cells, is_part=False)
    for candidate in list(unused):
        if candidate.carry_s == parts[-1].carry_s:
            continue
        smaller = _read_as_smaller_part(candidate, readings[0].seconds, cells)
        if smaller is None:
            continue
        unused.remove(candidate)
        parts.append(candidate)
        readings = [
            reading._replace(
                seconds=reading.seconds + smaller.seconds,
                on_wall=reading.on_wall and smaller.on_wall,
            )
            for reading in readings
        ]
    return readings


def _read_as_smaller_part(
    candidate: TimeColumn, larger_s: FloatArray, cells: dict[int, Cells]
) -> TimeReading | None:
    """None unless the candidate fills in what `larger_s` leaves out, as minutes do for hours."""
    carry_s = candidate.carry_s
    if carry_s is None:
        return None
    is_finer_already = (np.abs(np.round(larger_s / carry_s) * carry_s - larger_s) > 1e-3).any()
    if is_finer_already:
        return None
    try:
        smaller = candidate.read(cells, is_part=True)[0]
    except InputError:
        return None
    has_both = np.isfinite(larger_s + smaller.seconds)
    smaller_s = smaller.seconds[has_both]
    # A clock with a zone was turned into UTC, so it gets an hour more than its day.
    most_s = carry_s if smaller.on_wall else carry_s * (1 + 1 / 24)
    if not len(smaller_s) or np.quantile(np.abs(smaller_s), 0.99) > most_s:
        return None
    # A timer that runs on from zero while the date changes is a time of its own.
    runs_on_from_zero = smaller_s[0] == 0 and smaller_s.any() and (np.diff(smaller_s) >= 0).all()
    if runs_on_from_zero and np.ptp(larger_s[has_both]):
        return None
    return smaller


def _in_the_headings_zone(
    readings: list[TimeReading], parts: list[TimeColumn]
) -> list[TimeReading]:
    """In UTC, if a heading names the zone, as "Time (UTC)" and "Date Time, GMT+05:00" do."""
    headings = " ".join(column.heading.text for part in parts for column in part.columns)
    zone = _ZONE_IN_A_HEADING.search(headings)
    if zone is None:
        return readings
    offset_s = 3600 * int(zone["hours"] or 0) + 60 * int(zone["minutes"] or 0)
    if zone["sign"] == "-":
        offset_s = -offset_s

    def shifted(reading: TimeReading) -> TimeReading:
        if not reading.on_wall:
            return reading
        utc_s = reading.seconds - offset_s
        return reading._replace(seconds=utc_s, on_wall=False, utc_offset_s=offset_s)

    return [shifted(reading) for reading in readings]


def _in_zone(readings: list[TimeReading], timezone: str | None) -> list[TimeReading]:
    """In UTC, if the user named the zone. A reading that its clock changes rule out is dropped."""
    if timezone is None:
        return readings
    zone = find_zone(timezone)
    possible = []
    failures = []
    for reading in readings:
        try:
            utc_s = in_utc(reading.seconds, zone) if reading.on_wall else reading.seconds
            possible.append(reading._replace(seconds=utc_s, on_wall=False))
        except InputError as failure:
            failures.append(failure)
    if not possible:
        raise failures[0]
    return possible


def _most_plausible(readings: list[TimeReading]) -> TimeReading:
    """The reading that runs most steadily. A rival that gives other durations is a question."""
    if len(readings) == 1:
        return readings[0]
    steps_s = [reading.steps_s() for reading in readings]
    if not all(steps.any() for steps in steps_s):
        return readings[0]._replace(date_order="")
    first, *rivals = _steadiest(steps_s)
    chosen = readings[first]
    if not rivals:
        return chosen
    for rival in rivals:
        has_same_rows = steps_s[rival].shape == steps_s[first].shape
        has_same_steps = has_same_rows and np.allclose(steps_s[rival], steps_s[first])
        if not (has_same_steps or chosen.is_customary):
            raise _which_date_order(chosen.date_order, readings[rival].date_order)
    # With a rival left, this file does not prove the order.
    return chosen._replace(date_order="")


def _steadiest(steps_s: list[FloatArray]) -> list[int]:
    """The places of the readings, given by their steps, that are as plausible as the best.

    A wrong order of day and month makes time run back, or leap by a month at midnight.
    """
    longest_s = np.array([np.abs(steps).max(initial=1e-9) for steps in steps_s])
    shortest_s = np.array([np.abs(steps[steps != 0]).min(initial=np.inf) for steps in steps_s])
    penalties = np.array([count_reversals(steps) for steps in steps_s])
    # A leap of a year is worse than any number of reversals.
    penalties[longest_s > YEAR_LONG_STEP_S] += len(steps_s[0])
    best = min(range(len(steps_s)), key=lambda place: (penalties[place], longest_s[place]))
    # If all of a reading's steps are longer, as with a row each month, it is still steady.
    leaps = (longest_s > 10 * longest_s[best]) & (shortest_s < 10 * shortest_s[best])
    return np.flatnonzero((penalties == penalties[best]) & ~leaps).tolist()


def _which_date_order(*orders: str) -> Question:
    return Question(
        "The dates could be day first or month first, or year first, and the duration "
        f"depends on it. Say which with {one_of('date_order', orders)}.",
        "date_order",
        orders,
    )


def _agreed(timings: list[Timing]) -> Timing:
    """The finest of several times. They are no ambiguity if those that run one way agree."""
    if len(timings) == 1:
        return timings[0]
    moving = [timing for timing in timings if _moving_share(timing)] or timings[:1]
    first = moving[0]
    # A column that starts again and again is a part of the time, or a step's own timer.
    steady = [timing for timing in moving if not count_reversals(timing.reading.steps_s())]
    if not steady:
        return first
    finest = max(steady, key=_moving_share)
    is_a_whole_time = first.parts[0].carry_s is None
    if is_a_whole_time and _moving_share(first) > 2 * _moving_share(finest):
        # It runs back somewhere, but a far coarser column is no substitute for it.
        return first
    for other in steady:
        _check_agreement(finest, other)
    return finest


def _check_agreement(finest: Timing, other: Timing) -> None:
    """Two times may differ by a constant, by rounding and by drift, but by no more."""
    apart_s = other.reading.seconds - finest.reading.seconds
    apart_s = apart_s[np.isfinite(apart_s)]
    allowed_s = _ROUNDING_S + _DRIFT * abs(finest.reading.steps_s().sum())
    is_coarser = _moving_share(other) < 0.75 * _moving_share(finest)
    if is_coarser:
        # It lags by up to one tick of its own.
        steps_s = np.abs(other.reading.steps_s())
        allowed_s += steps_s[steps_s > 0].min()
    if len(apart_s) and np.ptp(apart_s) > allowed_s:
        raise Question(
            f"The times in {finest} and {other} disagree. Give {option('time_column')}.",
            "time_column",
            [timing.columns[0].index + 1 for timing in (finest, other)],
        )
