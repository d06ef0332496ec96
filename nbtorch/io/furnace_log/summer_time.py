"""Wall clocks that jump by an hour twice a year."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from nbtorch.errors import InputError
from nbtorch.layout.fronts import option
from nbtorch.values.arrays import FloatArray

HOUR_S = 3600.0
# Every zone changes its clocks on a quarter of an hour.
_QUARTER_S = 900


def find_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"'{name}' is not a time zone. Give a name such as Europe/Berlin or America/Chicago."
        ) from None


def _wall_time(seconds: float) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=seconds)


def in_utc(wall_s: FloatArray, zone: ZoneInfo) -> FloatArray:
    """In the hour that happens twice, the second pass starts where the clock runs back."""
    known = np.flatnonzero(np.isfinite(wall_s))
    steps = np.diff(wall_s[known])
    known = known[::-1] if (steps < 0).sum() > (steps > 0).sum() else known
    wall = wall_s[known]
    codes, quarters = pd.factorize(wall // _QUARTER_S)
    times = [_wall_time(quarter * _QUARTER_S) for quarter in quarters]
    first, second = (
        np.array(
            [(zone.utcoffset(at.replace(fold=fold)) or timedelta()).total_seconds() for at in times]
        )[codes]
        for fold in (0, 1)
    )
    stayed = np.flatnonzero(first < second)[:1].tolist()
    edges = np.flatnonzero(np.diff(np.r_[0, first > second, 0]))
    for start, end in edges.reshape(-1, 2):
        back = np.flatnonzero(np.diff(wall[start:end]) < 0)
        turn = start + back[0] + 1 if len(back) else start if start == 0 else end
        if not len(back) and start > 0 and wall[start] == wall[end - 1]:
            turn = (start + end + 1) // 2
        elif not len(back) and start > 0 and end < len(wall) and end - start > 2:
            stayed.append(start)
        first[turn:end] = second[turn:end]
    if stayed:
        raise InputError(
            f"The clocks of {zone} changed near {_wall_time(wall[stayed[0]]):%Y-%m-%d %H:%M}, but "
            f"the log's did not. If its clock ignores summer time, leave out {option('timezone')}."
        )
    utc_s = wall_s.copy()
    utc_s[known] -= first
    return utc_s


def ends_summer_time(before_s: float, usual_s: float, dated: bool) -> bool:
    """Whether a clock that runs back an hour after this time does so when clocks are changed."""
    at = _wall_time(before_s + 1.5 * usual_s)
    on_the_hour = (before_s + 1.5 * usual_s) % HOUR_S <= 2 * usual_s
    weekend = at.weekday() >= 4 and at.month in (3, 4, 9, 10, 11)
    return on_the_hour and at.hour <= 4 and (weekend or not dated)


def begins_summer_time(before_s: float, after_s: float, dated: bool) -> bool:
    """Whether a clock that skips from one of these times to the other may have been put forward."""
    skipped_hour = _wall_time(np.ceil(before_s / HOUR_S) * HOUR_S)
    hours_skipped = int((after_s - before_s) // HOUR_S)
    in_the_small_hours = skipped_hour.hour <= 3 or skipped_hour.hour + hours_skipped > 24
    weekend = skipped_hour.weekday() >= 4 and skipped_hour.month in (3, 4, 9, 10)
    return in_the_small_hours and (weekend or not dated)
