"""The requirements on the highest temperature, the fastest ramp and the sensors' spread."""

from typing import NamedTuple

import numpy as np

from nbtorch.steps import Log
from nbtorch.studies.production import excursions, spans, wording
from nbtorch.studies.production.envelope import UNBOUNDED, just_over
from nbtorch.studies.production.evidence import Evidence
from nbtorch.studies.production.holds import MatchedHold
from nbtorch.studies.production.outcomes import Objection, failure, pending, unknown
from nbtorch.studies.production.spans import Spans
from nbtorch.values.display import show
from nbtorch.values.limits import COLD_C

#: A ramp is measured over this long, so that noise does not count as one.
_RAMP_WINDOW_H = 1 / 6


def unless_whole(key: str, what: str, holds: list[MatchedHold], cool_c: float) -> Objection | None:
    """For a requirement on the whole bake: the log must run from cool to cool, with no gap.

    `what` is the thing that is then not known, such as "the highest temperature".
    """
    evidence = holds[0].evidence
    if gap := evidence.longest_gap([evidence.log]):
        return unknown(key, evidence.gap_in_words(*gap), f"So {what} is not known.")
    for sensor in evidence.working_sensors:
        bounds = np.flatnonzero(sensor.row_low != sensor.row_high)
        if len(bounds):
            when = evidence.at(sensor.row_time_h[bounds[0]])
            return unknown(
                key, f"'{sensor.name}' left its range at {when}, so {what} is not known."
            )
    if evidence.first_c > cool_c:
        start = wording.temperature(evidence.first_c)
        return unknown(key, f"The log starts with the oven at {start}, so {what} is not known.")
    if evidence.last_c > cool_c or holds[-1].may_go_on:
        end = wording.temperature(evidence.last_c)
        return pending(
            key,
            f"The log ends at {end} with the bake still running or cooling, so {what} is not "
            "known yet.",
        )
    return None


def warm_c(holds: list[MatchedHold]) -> float:
    """Heat below this adds nothing to the bake, so a log may start or end there."""
    return max(COLD_C, *(hold.band.warm_c for hold in holds))


def judge_max_temperature(holds: list[MatchedHold], limit_c: float) -> Objection | None:
    evidence = holds[0].evidence
    too_hot = [
        excursion
        for sensor in evidence.sensors
        for excursion in excursions.too_hot(sensor, limit_c, [evidence.log])
    ]
    if too_hot:
        hottest = max(too_hot, key=lambda excursion: excursion.extreme)
        reason = hottest.in_words(evidence.clock, f"over {limit_c:g} °C")
        return failure("max_temperature", reason)
    return unless_whole("max_temperature", "the highest temperature", holds, warm_c(holds))


class RampRates(NamedTuple):
    """A sensor's rate over each window of ten minutes that starts or ends at a row."""

    sensor: str
    start_h: np.ndarray
    #: Negative while it cools.
    rate_c_per_min: np.ndarray

    @property
    def steepest_c_per_min(self) -> float:
        return float(np.abs(self.rate_c_per_min).max())


def ramp_of(sensor: str, log: Log) -> RampRates:
    later_c = np.interp(log.time_h + _RAMP_WINDOW_H, log.time_h, log.temperature_c)
    earlier_c = np.interp(log.time_h - _RAMP_WINDOW_H, log.time_h, log.temperature_c)
    rise_c = np.concatenate([later_c - log.temperature_c, log.temperature_c - earlier_c])
    start_h = np.concatenate([log.time_h, log.time_h - _RAMP_WINDOW_H])
    return RampRates(sensor, start_h, rise_c / (60 * _RAMP_WINDOW_H))


def steepest_ramp(evidence: Evidence) -> RampRates:
    ramps = (ramp_of(name, log) for name, log in evidence.logs.items())
    return max(ramps, key=lambda ramp: ramp.steepest_c_per_min)


def judge_max_ramp(
    holds: list[MatchedHold], ramp: RampRates, limit_c_per_min: float
) -> Objection | None:
    """A straight line across a gap is the gentlest way over it, so it can show a failure."""
    if ramp.steepest_c_per_min <= just_over(limit_c_per_min):
        return unless_whole("max_ramp", "the fastest ramp", holds, COLD_C)
    steepest = int(np.abs(ramp.rate_c_per_min).argmax())
    direction = np.sign(ramp.rate_c_per_min[steepest])
    starts_h = ramp.start_h[direction * ramp.rate_c_per_min > just_over(limit_c_per_min)]
    window_h = just_over(_RAMP_WINDOW_H)
    windows = spans.merged(spans.Span(start_h, start_h + window_h) for start_h in starts_h.tolist())
    (span,) = [span for span in windows if span.start_h <= ramp.start_h[steepest] < span.end_h]
    verb = "heated" if direction > 0 else "cooled"
    return failure(
        "max_ramp",
        f"'{ramp.sensor}' {verb} faster than "
        f"{show(limit_c_per_min, 3)} °C/min for {wording.duration(span.hours)} from "
        f"{holds[0].evidence.at(max(span.start_h, 0))}, at up to "
        f"{show(ramp.steepest_c_per_min, 3)} °C/min.",
    )


class SensorSpread(NamedTuple):
    """The least that the hottest and the coldest sensor can have differed by, at some times."""

    time_h: np.ndarray
    difference_c: np.ndarray

    @property
    def widest_c(self) -> float:
        return float(self.difference_c.max(initial=0))


def spread_of(evidence: Evidence, during: Spans) -> SensorSpread:
    """At every row of every sensor. The sensors are taken in turn, since there may be hundreds."""
    sensors = evidence.working_sensors
    time_h = np.concatenate([np.ravel(during), *(sensor.row_time_h for sensor in sensors)])
    # The times are in sorted runs, which a stable sort merges in one pass.
    time_h = np.sort(time_h[spans.contain(during, time_h)], kind="stable")
    time_h = time_h[np.diff(time_h, prepend=-np.inf) > 0]
    hottest_c = np.full(len(time_h), -UNBOUNDED)
    coldest_c = np.full(len(time_h), UNBOUNDED)
    for sensor in sensors:
        np.maximum(hottest_c, np.interp(time_h, sensor.time_h, sensor.low), out=hottest_c)
        np.minimum(coldest_c, np.interp(time_h, sensor.time_h, sensor.high), out=coldest_c)
    return SensorSpread(time_h, hottest_c - coldest_c)


def judge_max_spread(
    holds: list[MatchedHold], spread: SensorSpread, limit_c: float
) -> Objection | None:
    """`spread` is for the time that surely belongs to the holds."""
    key = "max_spread"
    evidence = holds[0].evidence
    if len(evidence.working_sensors) < 2:
        return unknown(key, "One sensor cannot show a spread.")
    if spread.widest_c > just_over(limit_c):
        return failure(key, _spread_in_words(evidence, spread, limit_c))
    maybe_held = spans.merged(span for hold in holds for span in hold.maybe_during)
    if gap := evidence.longest_gap(maybe_held):
        return unknown(key, evidence.gap_in_words(*gap), "So the spread is not known.")
    at_most = spread_of(evidence, maybe_held)
    if at_most.widest_c > just_over(limit_c):
        reason = _spread_in_words(evidence, at_most, limit_c)
        return unknown(key, f"{reason} That may have been in the hold.")
    if holds[0].may_have_begun_earlier:
        return unknown(key, "The log starts too late to show the spread in the whole hold.")
    if holds[-1].may_go_on:
        return pending(key, "The bake is still running, so the widest spread is not known yet.")
    return None


def _spread_in_words(evidence: Evidence, spread: SensorSpread, limit_c: float) -> str:
    widest_h = float(spread.time_h[spread.difference_c.argmax()])
    too_wide = spans.above(spread.time_h, spread.difference_c, limit_c)
    readings_c = {
        name: np.interp(widest_h, log.time_h, log.temperature_c)
        for name, log in evidence.logs.items()
    }
    coldest, *_, hottest = sorted(readings_c, key=lambda name: readings_c[name])
    return (
        f"The sensors differed by over {limit_c:g} °C for "
        f"{wording.duration(spans.total_h(too_wide))} from {evidence.at(too_wide[0].start_h)}. "
        f"At most, '{hottest}' was {show(spread.widest_c, 3)} °C hotter than '{coldest}'."
    )
