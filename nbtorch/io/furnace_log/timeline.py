"""A channel's rows in the order of time, on a clock that does not run back for the winter."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbtorch.io.furnace_log.clock import ClockKind
from nbtorch.io.furnace_log.summer_time import begins_summer_time, ends_summer_time
from nbtorch.io.furnace_log.time_units import HOUR_S
from nbtorch.layout.fronts import option
from nbtorch.values.arrays import FloatArray

#: The subjects of a timeline's doubts.
CLOCK_JUMPS_AHEAD = "forward"
CLOCK_JUMPS_BACK = "back"
#: A clock is put back once a year. A log with more steps back than this has another fault.
_MOST_STEPS_BACK = 10


class ChannelTimeline(NamedTuple):
    """When each of a channel's rows was written."""

    #: The places of the rows that have a time, oldest first; and those times.
    rows: NDArray[np.intp]
    seconds: FloatArray
    #: When the clock was taken to have been put back.
    set_back_s: float | None = None
    #: The times of rows after which it may have been put forward.
    jumps_s: tuple[float, ...] = ()
    #: Warnings, each after its subject.
    doubts: tuple[tuple[str, str], ...] = ()


def timeline_of(seconds: FloatArray, lines: NDArray[np.intp], kind: ClockKind) -> ChannelTimeline:
    """For rows in the file's order. `lines` holds their numbers, for messages."""
    rows = np.flatnonzero(np.isfinite(seconds))
    steps_s = np.diff(seconds[rows])
    is_newest_first = np.count_nonzero(steps_s < 0) > np.count_nonzero(steps_s > 0)
    if is_newest_first:
        rows = rows[::-1]
        steps_s = -steps_s[::-1]
    timeline = ChannelTimeline(rows, seconds[rows])
    is_wall_clock = kind in (ClockKind.LOCAL, ClockKind.TIME_OF_DAY)
    # Clocks change by an hour, so a log whose steps are all alike has seen no change.
    if not is_wall_clock or not (steps_s > 0).any() or np.ptp(steps_s) < HOUR_S / 2:
        return timeline
    is_dated = kind is ClockKind.LOCAL
    timeline = _with_jumps_ahead(timeline, lines[rows], is_dated)
    return _run_on_through_the_repeated_hour(timeline, lines[rows], is_dated)


def median_step_s(steps_s: FloatArray) -> float:
    """The median of the steps forward, taken so that it is one of them."""
    return float(np.quantile(steps_s[steps_s > 0], 0.5, method="lower"))


def _jitter_s(usual_s: float) -> float:
    """How far a logger's step may be from its usual one: a quarter of it, up to two minutes."""
    return min(usual_s / 4 + 1, 120)


def _with_jumps_ahead(
    timeline: ChannelTimeline, lines: NDArray[np.intp], is_dated: bool
) -> ChannelTimeline:
    """With a note of each step in which the clock may have been put forward.

    The hour may have been skipped by the clock, or lost by the logger. It stays in the log.
    """
    seconds = timeline.seconds
    steps_s = np.diff(seconds)
    usual_s = median_step_s(steps_s)
    is_one_hour_more = np.abs(steps_s - usual_s - HOUR_S) < _jitter_s(usual_s)
    may_hide_an_hour = steps_s >= HOUR_S + usual_s / 2
    if usual_s >= 2 * HOUR_S:
        # Every step of so slow a logger is that long.
        may_hide_an_hour = is_one_hour_more
    jumps_s = tuple(
        float(seconds[step])
        for step in np.flatnonzero(may_hide_an_hour)
        if begins_summer_time(seconds[step], seconds[step + 1], is_dated)
    )
    timeline = timeline._replace(jumps_s=jumps_s)
    if not is_one_hour_more.any():
        return timeline
    doubt = (
        f"The clock jumps one hour ahead at row {lines[is_one_hour_more.argmax() + 1]}, as when "
        f"summer time begins. That hour is counted as baking. "
        f"Give {option('timezone')} to be sure."
    )
    return timeline._replace(doubts=((CLOCK_JUMPS_AHEAD, doubt),))


def _run_on_through_the_repeated_hour(
    timeline: ChannelTimeline, lines: NDArray[np.intp], is_dated: bool
) -> ChannelTimeline:
    """With an hour added to the times after the clock was put back, if it was."""
    step = _step_that_ends_summer_time(timeline.seconds, is_dated)
    if step is None:
        return timeline
    seconds = timeline.seconds.copy()
    seconds[step + 1 :] += HOUR_S
    doubt = (
        f"The clock jumps one hour back at row {lines[step + 1]}, as when summer time ends. "
        f"The time is taken to have run on. Give {option('timezone')} to be sure."
    )
    return timeline._replace(
        seconds=seconds,
        set_back_s=float(seconds[step + 1]),
        doubts=(*timeline.doubts, (CLOCK_JUMPS_BACK, doubt)),
    )


def _step_that_ends_summer_time(seconds: FloatArray, is_dated: bool) -> int | None:
    """The first step that is an hour shorter than the others, at a time when clocks change."""
    steps_s = np.diff(seconds)
    # Where channels take turns, the steps differ, and the change may fall in any of them.
    shortest_s, longest_s = np.quantile(steps_s[steps_s >= 0], [0.1, 0.9], method="lower")
    longest_s = max(longest_s, median_step_s(steps_s))
    jitter_s = _jitter_s(longest_s)
    is_too_short = steps_s < max(shortest_s, jitter_s) - jitter_s / 2
    mended_s = steps_s + HOUR_S
    is_usual_if_mended = (mended_s > shortest_s - jitter_s) & (mended_s < longest_s + jitter_s)
    for step in np.flatnonzero(is_too_short & is_usual_if_mended)[:_MOST_STEPS_BACK]:
        if ends_summer_time(seconds[step], mended_s[step], is_dated):
            return int(step)
    return None
