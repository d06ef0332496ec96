"""Stretches of time, and sets of them. A set is a sorted list of spans that do not touch."""

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from nbtorch.values.arrays import FloatArray

#: Even one reading out of a band takes this long, so that it breaks a hold.
INSTANT_H = 1e-9


class Span(NamedTuple):
    start_h: float = 0.0
    end_h: float = 0.0

    @property
    def hours(self) -> float:
        return self.end_h - self.start_h


Spans: TypeAlias = list[Span]


def total_h(spans: Spans) -> float:
    return sum(span.hours for span in spans)


def longest(spans: Spans) -> Span:
    return max(spans, key=lambda span: span.hours, default=Span())


def hull(spans: Spans) -> Spans:
    """From the start of the first to the end of the last."""
    return [Span(spans[0].start_h, spans[-1].end_h)] if spans else []


def merged(spans: Iterable[Span]) -> Spans:
    """The time that lies in any of these, which may overlap."""
    joined: Spans = []
    for span in sorted(spans):
        if joined and span.start_h <= joined[-1].end_h:
            joined[-1] = Span(joined[-1].start_h, max(joined[-1].end_h, span.end_h))
        else:
            joined.append(span)
    return joined


def common(first: Spans, second: Spans) -> Spans:
    """The time that lies in both."""
    shared = []
    i = j = 0
    while i < len(first) and j < len(second):
        start_h = max(first[i].start_h, second[j].start_h)
        end_h = min(first[i].end_h, second[j].end_h)
        if start_h < end_h:
            shared.append(Span(start_h, end_h))
        if first[i].end_h < second[j].end_h:
            i += 1
        else:
            j += 1
    return shared


def without(spans: Spans, removed: Spans) -> Spans:
    """The time that lies in `spans` and not in `removed`."""
    starts_h = [-np.inf, *(span.end_h for span in removed)]
    ends_h = [*(span.start_h for span in removed), np.inf]
    return common(spans, list(map(Span, starts_h, ends_h)))


def contain(spans: Spans, time_h: FloatArray) -> np.ndarray:
    """Which of these times lie in the spans, their ends included."""
    if not spans:
        return np.zeros(len(time_h), dtype=bool)
    if len(spans) == 1:
        return (time_h >= spans[0].start_h) & (time_h <= spans[0].end_h)
    starts_h, ends_h = np.array(spans).T
    place = np.searchsorted(starts_h, time_h, side="right") - 1
    return (place >= 0) & (time_h <= ends_h[place])


def above(time_h: FloatArray, values: FloatArray, level: float) -> Spans:
    """When the straight lines between these points lie above `level`."""
    is_above = values > level
    before = np.flatnonzero(is_above[:-1] != is_above[1:])
    share = (level - values[before]) / (values[before + 1] - values[before])
    crossings_h = time_h[before] + share * (time_h[before + 1] - time_h[before])
    edges_h = crossings_h.tolist()
    if is_above[0]:
        edges_h.insert(0, float(time_h[0]))
    if is_above[-1]:
        edges_h.append(float(time_h[-1]))
    return merged(
        Span(start_h, max(end_h, start_h + INSTANT_H))
        for start_h, end_h in zip(edges_h[::2], edges_h[1::2], strict=True)
    )
