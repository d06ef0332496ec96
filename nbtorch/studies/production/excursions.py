"""The times at which a sensor surely was out of its band, or the gauge over its limit."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nbtorch.io.furnace_log.clock import Clock
from nbtorch.results.rows import Row
from nbtorch.studies.production import spans, wording
from nbtorch.studies.production.envelope import Envelope, just_over
from nbtorch.studies.production.holds import MatchedHold
from nbtorch.studies.production.spans import Span, Spans

#: Noise at the edge of a band makes thousands. The longest are kept.
MOST_EXCURSIONS = 50


class Excursion(NamedTuple):
    """One stretch of time for which a channel was beyond a limit."""

    #: The name of the sensor or the gauge.
    sensor: str
    span: Span
    #: The furthest reading, in `unit`, which is "°C" or "mbar".
    extreme: float
    unit: str
    is_below: bool = False

    def as_dict(self, clock: Clock) -> Row:
        return {
            "sensor": self.sensor,
            "start": clock.time_at(self.span.start_h),
            "start_h": round(self.span.start_h, 4),
            "duration_h": round(self.span.hours, 4),
            "extreme": float(f"{self.extreme:.6g}"),
            "unit": self.unit,
        }

    def in_words(self, clock: Clock, what: str) -> str:
        """A sentence. `what` says where the channel was, as in "out of the band"."""
        show = wording.pressure if self.unit == "mbar" else wording.temperature
        verb = "fell to" if self.is_below else "reached"
        return (
            f"'{self.sensor}' was {what} for {wording.duration(self.span.hours)} from "
            f"{clock.in_words(self.span.start_h)}, and {verb} {show(self.extreme)}."
        )


def longest_of(excursions: list[Excursion]) -> Excursion:
    return max(excursions, key=lambda excursion: excursion.span.hours)


def _longest_few(stretches: Spans) -> Spans:
    return sorted(stretches, key=lambda span: -span.hours)[:MOST_EXCURSIONS]


def _extreme(
    sensor: Envelope, side: np.ndarray, span: Span, pick: Callable[[np.ndarray], float]
) -> float:
    """Of the envelope's `side` during a span, which may lie between two rows."""
    ends_h = [span.start_h - spans.INSTANT_H, span.end_h + spans.INSTANT_H]
    first, last = np.searchsorted(sensor.time_h, ends_h)
    middle = np.interp(sum(span) / 2, sensor.time_h, side)
    return float(pick(np.append(side[first:last], middle)))


def too_hot(sensor: Envelope, level_c: float, during: Spans) -> list[Excursion]:
    return [
        Excursion(sensor.name, span, _extreme(sensor, sensor.low, span, np.max), "°C")
        for span in _longest_few(spans.common(sensor.surely_above(level_c), during))
    ]


def too_cold(sensor: Envelope, level_c: float, during: Spans) -> list[Excursion]:
    return [
        Excursion(sensor.name, span, _extreme(sensor, sensor.high, span, np.min), "°C", True)
        for span in _longest_few(spans.common(sensor.surely_below(level_c), during))
    ]


def interruptions(hold: MatchedHold) -> list[Excursion]:
    """Each time that a sensor left the band between the first stay in it and the last."""
    stays = spans.merged(hold.shown + hold.other_stays + _stay_at_the_end(hold))
    between = spans.without(spans.hull(stays), stays)
    if not between:
        return []
    departures = []
    for sensor in hold.evidence.working_sensors:
        departures += too_cold(sensor, hold.band.low_c, between)
        departures += too_hot(sensor, hold.band.high_c, between)
    return departures


def early_end(hold: MatchedHold) -> list[Excursion]:
    """The fall out of the band that ended a hold before its time, if the log ends in that fall."""
    evidence = hold.evidence
    stays = spans.merged(hold.shown + hold.other_stays)
    is_short = spans.total_h(stays) < hold.step.least_h
    if not stays or not is_short or hold.region.end_h < evidence.log.end_h:
        return []
    since = [Span(stays[-1].end_h, evidence.log.end_h)]
    return [
        excursion
        for sensor in evidence.working_sensors
        for excursion in too_cold(sensor, hold.band.low_c, since)
        if excursion.span.end_h >= evidence.log.end_h
    ]


def _stay_at_the_end(hold: MatchedHold) -> Spans:
    """An oven that has just come back into the band has not been in it for long."""
    last = spans.common(hold.times.seen, [hold.region])[-1:]
    return [piece for piece in last if piece.end_h >= hold.evidence.log.end_h]


def over_pressure(gauge: Envelope, limit_mbar: float, during: Spans) -> list[Excursion]:
    """The runs of rows over the limit that have a row in `during`.

    Pressure changes by decades from row to row, so no line is drawn between rows. A run lasts from
    its first row until one usual step after its last.
    """
    time_h = gauge.row_time_h
    is_over = (gauge.row_low > just_over(limit_mbar)) & spans.contain(during, time_h)
    edges = np.flatnonzero(np.diff(is_over, prepend=False, append=False)).reshape(-1, 2)
    longest_runs = np.argsort(edges[:, 0] - edges[:, 1], kind="stable")[:MOST_EXCURSIONS]
    leaks = []
    for first, stop in edges[longest_runs].tolist():
        span = Span(float(time_h[first]), float(time_h[stop - 1]) + gauge.usual_step_h)
        leaks.append(Excursion(gauge.name, span, float(gauge.row_low[first:stop].max()), "mbar"))
    return leaks
