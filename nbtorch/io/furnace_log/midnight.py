"""Times with no dates, made to run on where the clock comes round to its start."""

import numpy as np

from nbtorch.errors import InputError
from nbtorch.io.furnace_log.stamps import TimeReading
from nbtorch.values.arrays import FloatArray

#: A step across the clock's start that is this many usual steps long shows a restart. Less proof
#: is needed of a column that is known to be a timer.
_RESTART_STEPS = 5
_TIMER_RESTART_STEPS = 1.5


def past_midnight(seconds: FloatArray, period_s: float, is_timer: bool = False) -> TimeReading:
    """The times of a clock that comes round every `period_s`, with each step taken the short way.

    A timer that leaps back to its start was restarted, after a pause that is not known. Its times
    stay as they are, so that the log is later refused for running back.
    """
    is_timed = np.isfinite(seconds)
    written_s = seconds[is_timed]
    steps_s = np.diff(written_s)
    if not len(steps_s) or np.ptp(written_s) > period_s:
        return TimeReading(seconds)
    if len(steps_s) == 1 and steps_s[0] < 0:
        raise InputError("Two clock times do not show whether midnight passed. Add the dates.")

    unwrapped_s = np.unwrap(written_s, period=period_s)
    comes_round = np.abs(steps_s) > period_s / 2
    steps_across_s = np.abs(np.diff(unwrapped_s))[comes_round]
    usual_s = np.median(np.abs(steps_s))
    starts_at_zero = written_s[0] <= usual_s
    if starts_at_zero and (steps_across_s > _RESTART_STEPS * usual_s).any():
        return TimeReading(seconds)
    if is_timer:
        # A timer that shows 24:00 does not come round, so a 0:00 after that is a restart.
        counts_on = written_s.max() >= period_s and (steps_across_s == 0).any()
        if counts_on or (steps_across_s > _TIMER_RESTART_STEPS * usual_s).any():
            return TimeReading(seconds)
    running_s = seconds.copy()
    running_s[is_timed] = unwrapped_s
    return TimeReading(running_s)
