"""The lowest and the highest history that one channel's rows allow.

From one row to the next, the history is a straight line. Where a few rows are missing (a lapse), it
lies anywhere between the readings on either side. In a gap it may be anything.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nbtorch.io.furnace_log.channel import Channel
from nbtorch.studies.production import spans
from nbtorch.studies.production.spans import Span, Spans
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import SECONDS_PER_HOUR

#: Stands for an infinite bound, through which no straight line could be drawn.
UNBOUNDED = 1e30
#: No stretch between two readings is a gap if it is this short.
SHORTEST_GAP_H = 0.25
#: Rows that are missing for longer than this are a gap, and no lapse.
_LONGEST_LAPSE_H = 3.0
#: Steady readings may be further apart, as on an operator's rounds, but not more than this.
_LONGEST_STEP_H = 6.0
#: Between those, a gap is over this many usual steps. Rows that report a fault get less
#: grace than missing ones, since a leak is one reason for a gauge to switch itself off.
_GAP_STEPS = 5.0
_FAULTY_GAP_STEPS = 2.5
#: A stretch of over this many usual steps lacks a row.
_LAPSE_STEPS = 1.5
#: A pace is steady if over this share of its steps are within a quarter of the usual one.
_STEADY_SHARE = 0.8
#: A reading that differs from a level by no more than this share of it is at that level.
_ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True, eq=False)
class Envelope:
    """One sensor or gauge as evidence. Its values are in °C or in mbar."""

    name: str
    #: The rows that hold a value or a bound.
    row_time_h: FloatArray
    row_low: FloatArray
    row_high: FloatArray
    #: The rows that report a fault; and those that a status marks as invalid, with their values.
    fault_time_h: FloatArray
    flagged_time_h: FloatArray
    flagged_values: FloatArray
    #: The two histories, as straight lines between these points. They cover the whole log.
    time_h: FloatArray
    low: FloatArray
    high: FloatArray
    gaps: Spans
    lapses: Spans
    #: The longest stretch without a reading that is no gap.
    allowed_gap_h: float
    usual_step_h: float
    #: The times after which the clock may have been put forward.
    clock_jumps_h: list[float]
    #: Logged on change, it was quiet while the clocks may have changed. That is no gap.
    may_be_an_hour_off: bool

    @property
    def is_dead(self) -> bool:
        return not len(self.row_time_h)

    @cached_property
    def is_exact(self) -> bool:
        """Whether the rows allow one history only."""
        return bool((self.low == self.high).all())

    def surely_above(self, level: float) -> Spans:
        return spans.above(self.time_h, self.low, just_over(level))

    def maybe_above(self, level: float) -> Spans:
        return spans.above(self.time_h, self.high, just_over(level))

    def surely_below(self, level: float) -> Spans:
        return spans.above(self.time_h, -self.high, just_over(-level))

    def maybe_below(self, level: float) -> Spans:
        return spans.above(self.time_h, -self.low, just_over(-level))

    def surely_outside(self, low: float, high: float) -> Spans:
        return spans.merged(self.surely_below(low) + self.surely_above(high))

    def maybe_outside(self, low: float, high: float) -> Spans:
        return spans.merged(self.maybe_below(low) + self.maybe_above(high))

    def rows_in(self, span: Span) -> slice:
        first = np.searchsorted(self.row_time_h, span.start_h, side="left")
        last = np.searchsorted(self.row_time_h, span.end_h, side="right")
        return slice(first, last)


def just_over(level: float) -> float:
    """What a value must exceed to be over `level` by more than rounding."""
    return level + _ROUNDING * abs(level)


def envelope_of(channel: Channel, start_s: float, log: Span) -> Envelope:
    """In hours since `start_s`, and stretched to cover all of `log`."""
    time_h = (channel.seconds - start_s) / SECONDS_PER_HOUR
    readings = channel.readings
    usual_h = _usual_step_h(time_h, readings.is_blank)
    allowed_h = _allowed_gap_h(usual_h, _GAP_STEPS)
    row_time_h = time_h[readings.is_reading]
    row_low = readings.low[readings.is_reading].clip(min=-UNBOUNDED)
    row_high = readings.high[readings.is_reading].clip(max=UNBOUNDED)

    # The log's ends count as rows, which show what the nearest reading does, but for a gap.
    first_h = min([log.start_h, *row_time_h[:1]])
    last_h = max([log.end_h, *row_time_h[-1:]])
    edges_h = np.concatenate([[first_h], row_time_h, [last_h]])
    low = _with_ends(row_low, -UNBOUNDED)
    high = _with_ends(row_high, UNBOUNDED)

    steps_h = np.diff(edges_h)
    fault_time_h = time_h[readings.is_fault]
    faults_before = np.searchsorted(fault_time_h, edges_h, side="right")
    has_faults = np.diff(faults_before) > 0
    limit_h = np.where(has_faults, _allowed_gap_h(usual_h, _FAULTY_GAP_STEPS), allowed_h)
    is_gap = (steps_h > just_over(1) * limit_h) | (not len(row_time_h))
    jumps_h = [(jump_s - start_s) / SECONDS_PER_HOUR for jump_s in channel.clock_jumps_s]
    if not channel.is_held:
        is_gap[np.searchsorted(edges_h[:-1], jumps_h, side="right") - 1] = True
    for end in (0, -1):
        if is_gap[end]:
            low[end], high[end] = -UNBOUNDED, UNBOUNDED
    is_lapse = ~is_gap & (steps_h > _LAPSE_STEPS * usual_h)

    unseen = np.flatnonzero(is_gap | is_lapse)
    lowest = np.where(is_gap[unseen], -UNBOUNDED, np.minimum(low[unseen], low[unseen + 1]))
    highest = np.where(is_gap[unseen], UNBOUNDED, np.maximum(high[unseen], high[unseen + 1]))
    flagged = np.empty(0) if readings.flagged is None else readings.flagged
    flagged_rows = np.flatnonzero(np.isfinite(flagged))
    return Envelope(
        name=channel.name,
        row_time_h=row_time_h,
        row_low=row_low,
        row_high=row_high,
        fault_time_h=fault_time_h,
        flagged_time_h=time_h[flagged_rows],
        flagged_values=flagged[flagged_rows],
        time_h=_with_boxes(edges_h, unseen, edges_h[unseen], edges_h[unseen + 1]),
        low=_with_boxes(low, unseen, lowest, lowest),
        high=_with_boxes(high, unseen, highest, highest),
        gaps=_steps_as_spans(edges_h, is_gap),
        lapses=_steps_as_spans(edges_h, is_lapse),
        allowed_gap_h=allowed_h,
        usual_step_h=usual_h,
        clock_jumps_h=jumps_h,
        may_be_an_hour_off=channel.is_held and bool(jumps_h),
    )


def _allowed_gap_h(usual_h: float, steps: float) -> float:
    one_step_h = min(_LAPSE_STEPS * usual_h, _LONGEST_STEP_H)
    return max(SHORTEST_GAP_H, min(steps * usual_h, _LONGEST_LAPSE_H), one_step_h)


def _usual_step_h(time_h: FloatArray, is_blank: np.ndarray) -> float:
    """The median step between the rows that the channel was meant to have.

    Blanks that leave it a steady pace are other channels' rows. Any others are dropouts.
    """
    steps_h = _forward_steps_h(time_h[~is_blank])
    usual_h = _median(steps_h)
    if not is_blank.any():
        return usual_h
    steady_steps = np.count_nonzero(np.abs(steps_h - usual_h) <= usual_h / 4)
    if steady_steps > _STEADY_SHARE * len(steps_h):
        return usual_h
    return _median(_forward_steps_h(time_h))


def _forward_steps_h(time_h: FloatArray) -> FloatArray:
    steps_h = np.diff(time_h)
    return steps_h[steps_h > 0]


def _median(steps_h: FloatArray) -> float:
    middle = (len(steps_h) - 1) // 2
    return float(np.partition(steps_h, middle)[middle]) if len(steps_h) else 0.0


def _with_ends(values: FloatArray, if_none: float) -> FloatArray:
    if not len(values):
        return np.full(2, if_none)
    return np.concatenate([values[:1], values, values[-1:]])


def _with_boxes(
    points: FloatArray, steps: np.ndarray, at_start: FloatArray, at_end: FloatArray
) -> FloatArray:
    """Two more points in each of these steps: the corners of a box around what is not seen."""
    if not len(steps):
        return points
    return np.insert(points, np.repeat(steps + 1, 2), np.column_stack([at_start, at_end]).ravel())


def _steps_as_spans(edges_h: FloatArray, is_chosen: np.ndarray) -> Spans:
    starts_h = edges_h[:-1][is_chosen].tolist()
    ends_h = edges_h[1:][is_chosen].tolist()
    return spans.merged(map(Span, starts_h, ends_h))
