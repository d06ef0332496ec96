"""Whether a gauge's rows and the sensors' rows are on one clock.

A verdict compares the pressure with the temperature at each moment. If the two clocks might
differ, the pressure is better left unread than read at the wrong hour.
"""

from typing import NamedTuple

import numpy as np

from nbtorch.errors import InputError, Question
from nbtorch.io.furnace_log.clock import ClockKind, kind_of_clock
from nbtorch.io.furnace_log.sources import Source
from nbtorch.io.furnace_log.table import LogTable
from nbtorch.io.furnace_log.time_units import HOUR_S
from nbtorch.io.furnace_log.timeline import ChannelTimeline
from nbtorch.layout.fronts import option
from nbtorch.values.display import show

#: Two logs with no dates are of the same days if they start and end within this of each other.
_SAME_RUN_S = 2 * HOUR_S
_PROBLEM = "The pressure and the temperature cannot be lined up"


class ChannelClock(NamedTuple):
    """A channel's times, and what they mean."""

    kind: ClockKind
    timeline: ChannelTimeline


def clock_of(table: LogTable, source: Source) -> ChannelClock:
    return ChannelClock(kind_of_clock(table.timing_of(source)), table.timeline_of(source))


def doubt_about_clocks(
    sensors: ChannelClock, gauge: ChannelClock, on_change: bool
) -> InputError | None:
    """Why a moment in the gauge's rows may be another moment in the sensors', if it may."""
    if gauge.timeline is sensors.timeline:
        return None
    return (
        _doubt_about_kinds(sensors.kind, gauge.kind)
        or _doubt_about_spans(sensors, gauge, on_change)
        or _doubt_about_winter_time(sensors.timeline, gauge.timeline)
        or _doubt_about_order(gauge.timeline)
    )


def _doubt_about_kinds(sensors: ClockKind, gauge: ClockKind) -> InputError | None:
    if gauge is sensors:
        return None
    kinds = f"The gauge has {gauge.value}, and the sensors have {sensors.value}."
    if {gauge, sensors} == {ClockKind.LOCAL, ClockKind.UTC}:
        return Question(f"{_PROBLEM}. {kinds} Give {option('timezone')}.", "timezone")
    return InputError(f"{_PROBLEM}. {kinds} Give both dates, or both the time since one start.")


def _doubt_about_spans(
    sensors: ChannelClock, gauge: ChannelClock, on_change: bool
) -> InputError | None:
    gauge_s = gauge.timeline.seconds
    sensors_s = sensors.timeline.seconds
    fewest_rows = 1 if on_change else 2
    if len(gauge_s) < fewest_rows:
        return InputError(f"{_PROBLEM}, since the gauge's times cannot be read.")
    # The last value of an earlier bake would otherwise be held all through this one.
    if on_change and gauge_s.max() < sensors_s.min() - _SAME_RUN_S:
        early_h = (sensors_s.min() - gauge_s.max()) / HOUR_S
        return InputError(
            f"{_PROBLEM}, since the gauge's rows end {show(early_h)} h before the log begins. "
            "Check that its file is of this bake."
        )
    if gauge.kind is ClockKind.TIME_OF_DAY:
        apart_s = max(abs(gauge_s[0] - sensors_s[0]), abs(gauge_s[-1] - sensors_s[-1]))
        if apart_s > _SAME_RUN_S:
            return InputError(
                f"{_PROBLEM}. Their clock times have no dates, and they do not start and end "
                "together. Give both dates."
            )
    return None


def _doubt_about_winter_time(sensors: ChannelTimeline, gauge: ChannelTimeline) -> InputError | None:
    if _missed_the_change(gauge, sensors) or _missed_the_change(sensors, gauge):
        cause = "since only one clock is put back for the winter"
        return Question(f"{_PROBLEM}, {cause}. Give {option('timezone')}.", "timezone")
    return None


def _missed_the_change(timeline: ChannelTimeline, other: ChannelTimeline) -> bool:
    """Whether it ran on unchanged into the hour in which the `other` clock was put back."""
    if other.set_back_s is None or timeline.set_back_s is not None:
        return False
    return bool(timeline.seconds[-1] > other.set_back_s - HOUR_S)


def _doubt_about_order(gauge: ChannelTimeline) -> InputError | None:
    """Rows that were written twice do no harm. Any other time that runs back does."""
    _, first_places = np.unique(gauge.seconds, return_index=True)
    if (np.diff(first_places) < 0).any():
        return InputError(f"{_PROBLEM}, since the gauge's time runs back. Sort or mend its rows.")
    return None
