"""The requirement that the specification accounts for all the heat that the cavity had.

Heat that it does not mention breaks none of its limits, but nobody has approved it either. So it
is unknown, and the reason names the key that would settle it.
"""

import itertools
from typing import NamedTuple

import numpy as np

from nbtorch.studies.production import excursions, spans
from nbtorch.studies.production.envelope import Envelope
from nbtorch.studies.production.evidence import Course, Evidence
from nbtorch.studies.production.excursions import Excursion
from nbtorch.studies.production.holds import TIME_TOLERANCE_H, MatchedHold
from nbtorch.studies.production.outcomes import Objection, pending, unknown
from nbtorch.studies.production.spans import Span
from nbtorch.studies.production.temperature_limits import ramp_of, warm_c
from nbtorch.studies.production.wording import duration, temperature

#: From this far over the hottest band, an overshoot needs a `max_temperature`.
OVERSHOOT_C = 10.0
#: A rise of this much, after the oven had cooled this far under a band, is another heating.
_REHEATING_C = 10.0
_COOLED_C = 5.0
#: An oven dwells at a level where its hourly mean moves this slowly, and while it is this near.
_DWELLING_C_PER_H = 1.5
_DWELL_REACH_C = 3.0
#: A dwell that lasts this long, and this share of the longest hold, is a hold of its own.
_SHORTEST_DWELL_H = 2.0
_DWELL_SHARE = 0.25
#: A sensor near the heater may wait in the band this long for the slowest.
_LONGEST_LEAD_H = 12.0
#: Oxygen diffuses about twice as fast for every so many degrees, near 120 °C.
_DOUBLING_C = 8.0
#: In a gap, an oven is taken to heat and cool at most this much faster than its log ever shows.
_RATE_MARGIN = 1.5
#: Any oven is taken to manage this, even if its log shows no ramp.
_SLOWEST_C_PER_H = 30.0
_AS_A_STEP = "If it was meant, give it a [[step]] of its own."


def judge_other_heat(holds: list[MatchedHold], has_max_temperature: bool) -> list[Objection]:
    """For the heat that the log shows."""
    objections = [_second_stay(holds) or _another_heating(holds) or _another_hold(holds)]
    if not has_max_temperature:
        objections.append(_overshoot(holds) or _unseen_overshoot(holds))
    return [objection for objection in objections if objection]


def hottest_band_c(holds: list[MatchedHold]) -> float:
    return max(hold.band.high_c for hold in holds)


def overshoot_from_c(holds: list[MatchedHold]) -> float:
    # A reading of just that temperature counts too.
    return hottest_band_c(holds) + OVERSHOOT_C - 1e-6


def overshoots(holds: list[MatchedHold], level_c: float) -> list[Excursion]:
    evidence = holds[0].evidence
    return [
        excursion
        for sensor in evidence.working_sensors
        for excursion in excursions.too_hot(sensor, level_c, [evidence.log])
    ]


def _overshoot(holds: list[MatchedHold]) -> Objection | None:
    too_hot = overshoots(holds, overshoot_from_c(holds))
    if not too_hot:
        return None
    hottest = max(too_hot, key=lambda excursion: excursion.extreme)
    sentence = hottest.in_words(
        holds[0].evidence.clock, f"{OVERSHOOT_C:g} °C or more over the band"
    )
    advice = "The specification does not say how hot it may get. Give it a max_temperature."
    return unknown("max_temperature", f"{sentence} {advice}")


def _unseen_overshoot(holds: list[MatchedHold]) -> Objection | None:
    """A log that starts or ends over the band, or a sensor over its range, hides the peak."""
    key = "max_temperature"
    evidence = holds[0].evidence
    for sensor in evidence.working_sensors:
        rows = np.flatnonzero(sensor.row_high > sensor.row_low.clip(min=overshoot_from_c(holds)))
        if len(rows):
            when = evidence.at(sensor.row_time_h[rows[0]])
            return unknown(key, f"'{sensor.name}' was over its range at {when}.")
    if evidence.first_c > hottest_band_c(holds):
        start = temperature(evidence.first_c)
        return unknown(key, f"The log starts over the band, at {start}, and may miss the peak.")
    if evidence.last_c > hottest_band_c(holds):
        end = temperature(evidence.last_c)
        return pending(key, f"The bake is still running over the band, at {end}.")
    return None


def _second_stay(holds: list[MatchedHold]) -> Objection | None:
    """More time in a band, apart from its hold, than an oven needs to settle."""
    for hold in holds:
        extra_h = spans.total_h(hold.other_stays)
        makes_it_too_long = (
            extra_h and hold.certain_h + extra_h > hold.step.most_h + TIME_TOLERANCE_H
        )
        if extra_h > hold.settling_h or makes_it_too_long:
            start = hold.evidence.at(spans.longest(hold.other_stays).start_h)
            return unknown(
                "step",
                f"{hold.label}Apart from its hold, it was at {hold.band} for another "
                f"{duration(extra_h)}, from {start}. If that is allowed, give the specification "
                "a max_interruption, or another [[step]].",
            )
    return None


def _rise_c(temperature_c: np.ndarray) -> np.ndarray:
    """How far each point is above the lowest before it."""
    return temperature_c - np.minimum.accumulate(temperature_c)


def _another_heating(holds: list[MatchedHold]) -> Objection | None:
    """Going away from a hold, the temperature should fall, or lead to the next hold."""
    evidence = holds[0].evidence
    held = [hold for hold in holds if hold.possible and hold.possible.hours >= hold.settling_h]
    if not held:
        return None
    before = evidence.course.during(Span(evidence.log.start_h, held[0].window[0].start_h))
    peaks = [_peak_beside(held[0], before.backward(), holds)]
    for hold, following in itertools.pairwise(held):
        between = evidence.course.during(Span(hold.window[0].end_h, following.window[0].start_h))
        peaks.append(_peak_beside(hold, between, holds, must_fall_again=True))
    after = evidence.course.during(Span(held[-1].window[0].end_h, evidence.log.end_h))
    peaks.append(_peak_beside(held[-1], after, holds, must_fall_again=held[-1] is not holds[-1]))
    for time_h, peak_c in filter(None, peaks):
        return unknown(
            "step",
            f"The cavity was heated another time, to {temperature(peak_c)} at "
            f"{evidence.at(time_h)}. No step of the specification accounts for that. {_AS_A_STEP}",
        )
    return None


def _peak_beside(
    hold: MatchedHold, course: Course, holds: list[MatchedHold], must_fall_again: bool = False
) -> tuple[float, float] | None:
    """The time and the temperature of another heating in `course`, which leads away from `hold`."""
    celsius = course.temperature_c
    if not len(celsius):
        return None
    rise_c = _rise_c(celsius)
    had_cooled = celsius - rise_c < hold.band.low_c - _COOLED_C
    is_heating = (rise_c > _REHEATING_C) & (celsius > hold.band.warm_c)
    is_heating &= had_cooled | (celsius >= hold.band.high_c + OVERSHOOT_C)
    if must_fall_again:
        is_heating &= _rise_c(celsius[::-1])[::-1] > _REHEATING_C
    edges = np.flatnonzero(np.diff(is_heating, prepend=False, append=False))
    for first, stop in edges.reshape(-1, 2):
        peak = first + celsius[first:stop].argmax()
        # A hotter one is an overshoot, which `max_temperature` settles.
        if celsius[peak] < overshoot_from_c(holds):
            return float(course.time_h[peak]), float(celsius[peak])
    return None


class Dwell(NamedTuple):
    """A stay at a warm level outside the holds."""

    start_h: float
    hours: float
    temperature_c: float

    def in_words(self, evidence: Evidence) -> str:
        return (
            f"It also stayed near {self.temperature_c:.0f} °C for {round(self.hours, 1):g} h, from "
            f"{evidence.at(self.start_h)}."
        )


def _is_dwelling(course: Course) -> np.ndarray:
    """Where the mean of the hour after differs little from that of the hour before."""
    points = max(round(1 / course.step_h), 1)
    padded_c = np.pad(course.temperature_c, points, constant_values=np.nan)
    means_c = np.convolve(padded_c, np.full(points, 1 / points), "valid")
    change_c = means_c[points + 1 :] - means_c[: -points - 1]
    return np.abs(change_c) < _DWELLING_C_PER_H * (points + 1) * course.step_h


def dwells(holds: list[MatchedHold]) -> list[Dwell]:
    """The warm levels at which the oven stayed outside its holds. A ramp to the band is none."""
    course = holds[0].evidence.course
    celsius = course.temperature_c
    held = spans.merged(span for hold in holds for span in hold.maybe_during)
    is_spare = (celsius > warm_c(holds)) & ~spans.contain(held, course.time_h)
    if np.count_nonzero(is_spare) * course.step_h < _SHORTEST_DWELL_H:
        return []
    is_dwelling = _is_dwelling(course) | (celsius > hottest_band_c(holds))
    stays = []
    # Each round takes the median of the levels that are left, with all the time spent near it.
    while (is_spare & is_dwelling).any():
        levels_c = np.sort(celsius[is_spare & is_dwelling])
        level_c = float(levels_c[len(levels_c) // 2])
        is_near = is_spare & (np.abs(celsius - level_c) <= _DWELL_REACH_C)
        hours = np.count_nonzero(is_near) * course.step_h
        if hours >= _SHORTEST_DWELL_H:
            stays.append(Dwell(float(course.time_h[is_near][0]), float(hours), level_c))
        is_spare &= ~is_near
    return sorted(stays)


def _weighted_h(dwell: Dwell, holds: list[MatchedHold]) -> float:
    """A dwell over the hottest band counts for more, and a sensor's wait in a band for nothing."""
    is_in_a_band = any(hold.band.low_c <= dwell.temperature_c <= hold.band.high_c for hold in holds)
    if is_in_a_band and dwell.hours < _LONGEST_LEAD_H:
        return 0.0
    hottest_c = max(hold.band.centre_c for hold in holds)
    above_c = min(dwell.temperature_c, overshoot_from_c(holds)) - hottest_c
    return float(dwell.hours * 2 ** (max(above_c, 0) / _DOUBLING_C))


def _another_hold(holds: list[MatchedHold]) -> Objection | None:
    """Dwells that together give a notable share of the heat of the longest hold."""
    stays = dwells(holds)
    longest_hold_h = max(hold.step.least_h or hold.shown_h for hold in holds)
    weights_h = [_weighted_h(dwell, holds) for dwell in stays]
    if not any(weights_h) or sum(weights_h) < _DWELL_SHARE * longest_hold_h:
        return None
    sentence = stays[int(np.argmax(weights_h))].in_words(holds[0].evidence)
    return unknown(
        "step", sentence, f"No step of the specification accounts for that. {_AS_A_STEP}"
    )


def judge_gaps(holds: list[MatchedHold]) -> Objection | None:
    """A gap on a ramp is harmless, unless the oven had the time for an overshoot in it."""
    evidence = holds[0].evidence
    for sensor in evidence.working_sensors:
        gaps = [gap for gap in sensor.gaps if gap.hours > sensor.allowed_gap_h]
        if not gaps:
            continue
        pace = _fastest_pace(evidence, sensor)
        for gap in gaps:
            if gap.hours - _detour_h(holds, sensor, gap, pace) > sensor.allowed_gap_h:
                reason = evidence.gap_in_words(sensor, gap)
                return unknown("gaps", reason, "That gap is long enough to hide more heat.")
    return None


class Pace(NamedTuple):
    heating_c_per_h: float
    cooling_c_per_h: float


def _fastest_pace(evidence: Evidence, sensor: Envelope) -> Pace:
    rates_c_per_min = ramp_of(sensor.name, evidence.logs[sensor.name]).rate_c_per_min
    rates_c_per_h = 60 * _RATE_MARGIN * rates_c_per_min
    return Pace(
        heating_c_per_h=max(rates_c_per_h.max(), _SLOWEST_C_PER_H),
        cooling_c_per_h=max(-rates_c_per_h.min(), _SLOWEST_C_PER_H),
    )


def _detour_h(holds: list[MatchedHold], sensor: Envelope, gap: Span, pace: Pace) -> float:
    """The least time in which the oven could get from before the gap to more heat, and back."""
    evidence = holds[0].evidence
    log = evidence.logs[sensor.name]
    before_c, after_c = np.interp(gap, log.time_h, log.temperature_c).tolist()
    # Where no sensor shows an end of the log, the oven need not have come back.
    if gap.end_h >= evidence.log.end_h and np.isnan(evidence.last_c):
        return (warm_c(holds) - before_c) / pace.heating_c_per_h
    if gap.start_h <= evidence.log.start_h and np.isnan(evidence.first_c):
        return (overshoot_from_c(holds) - after_c) / pace.cooling_c_per_h
    peak_c = overshoot_from_c(holds)
    return (peak_c - before_c) / pace.heating_c_per_h + (peak_c - after_c) / pace.cooling_c_per_h
