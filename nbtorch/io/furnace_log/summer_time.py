"""Wall clocks that jump by an hour twice a year."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from nbtorch.errors import InputError
from nbtorch.io.furnace_log.time_units import HOUR_S
from nbtorch.layout.fronts import option
from nbtorch.values.arrays import FloatArray

#: Every zone changes its clocks on a quarter of an hour.
_QUARTER_HOUR_S = 900
#: Clocks are changed in the small hours of a Friday, a Saturday or a Sunday, in these months of
#: either hemisphere.
_FRIDAY = 4
_MONTHS_FORWARD = (3, 4, 9, 10)
_MONTHS_BACK = (3, 4, 9, 10, 11)


def find_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"'{name}' is not a time zone. Give a name such as Europe/Berlin or America/Chicago."
        ) from None


def wall_time(seconds: float) -> datetime:
    """The date and time that a count of seconds since 1970 stands for, with no zone."""
    return datetime(1970, 1, 1) + timedelta(seconds=seconds)


def in_utc(wall_s: FloatArray, zone: ZoneInfo) -> FloatArray:
    """The times of a wall clock in this zone, as UTC.

    A log whose clock did not change when the zone's did is refused: it has rows in the hour that
    was skipped, or runs straight through the hour that happened twice.
    """
    rows = np.flatnonzero(np.isfinite(wall_s))
    steps_s = np.diff(wall_s[rows])
    if (steps_s < 0).sum() > (steps_s > 0).sum():
        rows = rows[::-1]
    in_order_s = wall_s[rows]
    offsets_s, offsets_after_s = _offsets_around_a_change(in_order_s, zone)
    is_in_skipped_hour = offsets_s < offsets_after_s
    if is_in_skipped_hour.any():
        raise _clock_did_not_change(zone, in_order_s[is_in_skipped_hour.argmax()])

    is_in_repeated_hour = offsets_s > offsets_after_s
    edges = np.flatnonzero(np.diff(np.r_[0, is_in_repeated_hour, 0]))
    for start, end in edges.reshape(-1, 2):
        second_pass = _start_of_second_pass(in_order_s, start, end, zone)
        offsets_s[second_pass:end] = offsets_after_s[second_pass:end]
    utc_s = wall_s.copy()
    utc_s[rows] -= offsets_s
    return utc_s


def _offsets_around_a_change(wall_s: FloatArray, zone: ZoneInfo) -> tuple[FloatArray, FloatArray]:
    """Each time's lead over UTC, by the rule before a change of the clocks and by that after it.

    The two differ only in an hour that is skipped or repeated (see `fold` in PEP 495).
    """
    codes, quarters = pd.factorize(wall_s // _QUARTER_HOUR_S)
    times = [wall_time(quarter * _QUARTER_HOUR_S) for quarter in quarters]

    def offsets_s(fold: int) -> FloatArray:
        offsets = [zone.utcoffset(time.replace(fold=fold)) or timedelta() for time in times]
        return np.array([offset.total_seconds() for offset in offsets])[codes]

    return offsets_s(fold=0), offsets_s(fold=1)


def _start_of_second_pass(wall_s: FloatArray, start: int, end: int, zone: ZoneInfo) -> int:
    """Among the rows `start:end`, which show the repeated hour, the first after the change."""
    steps_back = np.flatnonzero(np.diff(wall_s[start:end]) < 0)
    if len(steps_back):
        return int(start + steps_back[0] + 1)
    if start == 0:
        # The log began in that hour, and never ran back.
        return start
    if wall_s[start] == wall_s[end - 1]:
        # An hourly logger shows the same time in both passes.
        return (start + end + 1) // 2
    if end < len(wall_s) and end - start > 2:
        raise _clock_did_not_change(zone, wall_s[start])
    return end


def _clock_did_not_change(zone: ZoneInfo, wall_s: float) -> InputError:
    return InputError(
        f"The clocks of {zone} changed near {wall_time(wall_s):%Y-%m-%d %H:%M}, but "
        f"the log's did not. If its clock ignores summer time, leave out {option('timezone')}."
    )


def ends_summer_time(before_s: float, usual_s: float, dated: bool) -> bool:
    """Whether a clock that runs back an hour after this time does so when clocks are changed."""
    # The change came within the next step, so half a step later the full hour has surely passed.
    just_after_s = before_s + 1.5 * usual_s
    time = wall_time(just_after_s)
    on_the_hour = just_after_s % HOUR_S <= 2 * usual_s
    is_a_likely_day = time.weekday() >= _FRIDAY and time.month in _MONTHS_BACK
    return on_the_hour and time.hour <= 4 and (is_a_likely_day or not dated)


def begins_summer_time(before_s: float, after_s: float, dated: bool) -> bool:
    """Whether a clock that skips from one of these times to the other may have been put forward."""
    next_hour = wall_time(np.ceil(before_s / HOUR_S) * HOUR_S)
    hours_skipped = int((after_s - before_s) // HOUR_S)
    in_the_small_hours = next_hour.hour <= 3 or next_hour.hour + hours_skipped > 24
    is_a_likely_day = next_hour.weekday() >= _FRIDAY and next_hour.month in _MONTHS_FORWARD
    return in_the_small_hours and (is_a_likely_day or not dated)
