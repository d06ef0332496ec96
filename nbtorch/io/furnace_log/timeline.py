"""A channel's rows in the order of time, on a clock that does not run back for the winter."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbtorch.io.furnace_log.clock import ClockKind
from nbtorch.io.furnace_log.summer_time import HOUR_S, begins_summer_time, ends_summer_time
from nbtorch.layout.fronts import option
from nbtorch.values.arrays import FloatArray


class Timeline(NamedTuple):
    #: The places of the rows that have a time, oldest first; and those times.
    rows: NDArray[np.intp]
    seconds: FloatArray
    #: When the clock was taken to have been put back.
    set_back_s: float | None = None
    #: The times of rows after which it may have been put forward.
    jumps_s: tuple[float, ...] = ()
    #: Warnings, by their subject.
    doubts: tuple[tuple[str, str], ...] = ()


def timeline_of(seconds: FloatArray, lines: NDArray[np.intp], kind: ClockKind) -> Timeline:
    """For rows in the file's order. `lines` holds their numbers, for messages."""
    rows = np.flatnonzero(np.isfinite(seconds))
    steps_s = np.diff(seconds[rows])
    if np.count_nonzero(steps_s < 0) > np.count_nonzero(steps_s > 0):
        rows = rows[::-1]
        steps_s = -steps_s[::-1]
    timeline = Timeline(rows, seconds[rows])
    is_wall_clock = kind in (ClockKind.LOCAL, ClockKind.TIME_OF_DAY)
    # Clocks change by an hour, so a log whose steps are all alike has seen no change.
    if not is_wall_clock or not (steps_s > 0).any() or np.ptp(steps_s) < HOUR_S / 2:
        return timeline
    is_dated = kind is ClockKind.LOCAL
    timeline = _with_jumps_ahead(timeline, lines[rows], is_dated)
    return _run_on_through_the_repeated_hour(timeline, lines[rows], is_dated)


def _usual_step_s(steps_s: FloatArray) -> float:
    return float(np.quantile(steps_s[steps_s > 0], 0.5, method="lower"))


def _slack_s(usual_s: float) -> float:
    return min(usual_s / 4 + 1, 120)


def _with_jumps_ahead(timeline: Timeline, lines: NDArray[np.intp], is_dated: bool) -> Timeline:
    """The hour may have been skipped by the clock, or lost by the logger. It stays in the log."""
    seconds = timeline.seconds
    steps_s = np.diff(seconds)
    usual_s = _usual_step_s(steps_s)
    is_one_hour_more = np.abs(steps_s - usual_s - HOUR_S) < _slack_s(usual_s)
    long_steps = np.flatnonzero(steps_s >= HOUR_S + usual_s / 2)
    if usual_s >= 2 * HOUR_S:
        long_steps = np.flatnonzero(is_one_hour_more)
    jumps_s = tuple(
        float(seconds[at])
        for at in long_steps
        if begins_summer_time(seconds[at], seconds[at + 1], is_dated)
    )
    timeline = timeline._replace(jumps_s=jumps_s)
    if not is_one_hour_more.any():
        return timeline
    doubt = (
        f"The clock jumps one hour ahead at row {lines[is_one_hour_more.argmax() + 1]}, as when "
        f"summer time begins. That hour is counted as baking. "
        f"Give {option('timezone')} to be sure."
    )
    return timeline._replace(doubts=(("forward", doubt),))


def _run_on_through_the_repeated_hour(
    timeline: Timeline, lines: NDArray[np.intp], is_dated: bool
) -> Timeline:
    seconds = timeline.seconds
    steps_s = np.diff(seconds)
    # Where channels take turns, the steps differ, and the change may fall in any of them.
    shortest_s, longest_s = np.quantile(steps_s[steps_s >= 0], [0.1, 0.9], method="lower")
    longest_s = max(longest_s, _usual_step_s(steps_s))
    true_steps_s = steps_s + HOUR_S
    slack_s = _slack_s(longest_s)
    fits = (true_steps_s > shortest_s - slack_s) & (true_steps_s < longest_s + slack_s)
    for at in np.flatnonzero(fits & (steps_s < max(shortest_s, slack_s) - slack_s / 2))[:10]:
        if ends_summer_time(seconds[at], true_steps_s[at], is_dated):
            seconds = seconds.copy()
            seconds[at + 1 :] += HOUR_S
            doubt = (
                f"The clock jumps one hour back at row {lines[at + 1]}, as when summer time ends. "
                f"The time is taken to have run on. Give {option('timezone')} to be sure."
            )
            return timeline._replace(
                seconds=seconds,
                set_back_s=float(seconds[at + 1]),
                doubts=(*timeline.doubts, ("back", doubt)),
            )
    return timeline
