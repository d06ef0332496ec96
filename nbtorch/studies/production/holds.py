"""What a furnace did, from its log alone. No model is used here."""

from typing import NamedTuple

import numpy as np

from nbtorch.steps import Log
from nbtorch.values.arrays import FloatArray

#: A step between rows is a gap if it is over this many usual steps, and this long.
_GAP_STEPS, _GAP_H = 5, 0.25
#: A ramp is measured over at least this long, so that noise does not count as one.
_RAMP_WINDOW_H = 1 / 6


class Span(NamedTuple):
    start_h: float = 0.0
    end_h: float = 0.0

    @property
    def hours(self) -> float:
        return self.end_h - self.start_h


def longest(spans: FloatArray) -> Span:
    return Span(*spans[np.argmax(spans[:, 1] - spans[:, 0])].tolist()) if len(spans) else Span()


def _covered(spans: FloatArray, times: int) -> FloatArray:
    """(n, 2): where at least so many of these spans overlap. Spans that touch are one."""
    edges, signs = spans.T.ravel(), np.repeat([1, -1], len(spans))
    order = np.lexsort((-signs, edges))
    inside = np.cumsum(signs[order]) >= times
    return edges[order][np.flatnonzero(np.diff(inside, prepend=False))].reshape(-1, 2)


def spans_within(log: Log, low_c: float, high_c: float) -> FloatArray:
    """(n, 2): when the straight lines between its rows are in this band."""
    before, rise, start_h = log.temperature_c[:-1], np.diff(log.temperature_c), log.time_h[:-1]
    slope = np.where(rise == 0, 1e-300, rise)
    with np.errstate(over="ignore"):
        crossings = (low_c - 1e-9 - before) / slope, (high_c + 1e-9 - before) / slope
    enter, leave = np.minimum(*crossings), np.maximum(*crossings)
    rows = np.flatnonzero((enter <= 1) & (leave >= 0))
    enter, leave = np.maximum(enter[rows], 0), np.minimum(leave[rows], 1)
    # A jump out of the band and back takes no time, but breaks the hold.
    joined = (np.diff(rows) == 1) & (leave[:-1] == 1) & (enter[1:] == 0)
    steps_h = np.diff(log.time_h)[rows]
    starts, ends = (start_h[rows] + share * steps_h for share in (enter, leave))
    return np.c_[
        starts[np.r_[True, ~joined][: len(rows)]], ends[np.r_[~joined, True][: len(rows)]] - 1e-12
    ]


def gaps_of(time_h: FloatArray) -> FloatArray:
    steps = np.diff(time_h)
    if not (steps > _GAP_H).any():
        return np.empty((0, 2))
    usual = np.quantile(steps[steps > 0], 0.5, method="lower")
    at = np.flatnonzero(steps > max(_GAP_H, _GAP_STEPS * usual))
    return np.c_[time_h[at], time_h[at + 1]]


def overlapping(spans: FloatArray, span: Span) -> FloatArray:
    return spans[(spans[:, 1] > span.start_h + 1e-9) & (spans[:, 0] < span.end_h - 1e-9)]


def common_hold(logs: list[Log], centres_c: list[float], band_c: float, gaps: str = "") -> Span:
    """The longest time with every sensor in its band. `gaps` may count as "in" it, or "out"."""
    every = []
    for log, centre_c in zip(logs, centres_c, strict=True):
        spans = spans_within(log, centre_c - band_c, centre_c + band_c)
        if gaps == "in":
            spans = _covered(np.vstack([spans, gaps_of(log.time_h) + np.array([-1e-9, 1e-9])]), 1)
        elif gaps == "out":
            seen = np.r_[log.time_h[0], gaps_of(log.time_h).ravel(), log.time_h[-1]].reshape(-1, 2)
            spans = _covered(np.vstack([spans, seen]), 2)
        every.append(spans)
    return longest(_covered(np.vstack(every), len(logs)))


def steepest_c_per_min(log: Log) -> float:
    """Up or down."""
    later_c, earlier_c = (
        np.interp(log.time_h + h, log.time_h, log.temperature_c)
        for h in (_RAMP_WINDOW_H, -_RAMP_WINDOW_H)
    )
    rise_c = max(np.abs(other - log.temperature_c).max() for other in (later_c, earlier_c))
    return float(rise_c / (60 * _RAMP_WINDOW_H))


def widest_spread_c(logs: list[Log], span: Span) -> float:
    times_h = np.unique(np.concatenate([log.time_h for log in logs]).clip(*span))
    return float(
        np.ptp([np.interp(times_h, log.time_h, log.temperature_c) for log in logs], axis=0).max()
    )


def outline(logs: list[Log], columns: int = 160) -> FloatArray:
    """(3, columns): times, and the lowest and highest temperature around each. For a picture."""
    edges = np.linspace(
        min(log.time_h[0] for log in logs), max(log.time_h[-1] for log in logs), columns
    )
    lows, highs = np.full(columns, np.inf), np.full(columns, -np.inf)
    for log in logs:
        nearest = np.rint(np.interp(log.time_h, edges, np.arange(columns))).astype(int)
        between = np.interp(edges, log.time_h, log.temperature_c)
        for extreme, found in ((np.minimum, lows), (np.maximum, highs)):
            extreme.at(found, nearest, log.temperature_c)
            extreme(found, between, out=found)
    return np.array([edges, lows, highs])
