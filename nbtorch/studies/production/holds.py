"""Finding, in the evidence, the hold that each step of a specification asks for."""

import itertools
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from nbtorch.studies.production import spans
from nbtorch.studies.production.envelope import Envelope
from nbtorch.studies.production.evidence import Band, Course, Evidence, TimesInBand
from nbtorch.studies.production.spans import Span, Spans
from nbtorch.studies.production.spec import SpecStep
from nbtorch.values.limits import COLD_C

#: Times that differ by less than this are equal.
TIME_TOLERANCE_H = 1e-6
#: A bake's own hold is taken within this of each sensor's plateau, whatever the specification.
_OWN_BAND_C = 5.0
#: A shorter time in a band is a ramp passing through, or noise at its edge.
_SHORTEST_STAY_H = 0.5
#: Further stays in the band may add this share of the hold, as while an oven settles.
_SETTLING_SHARE = 0.05
#: An oven that has fallen this far from its peak is cooling, unless it is rising again.
_COOLED_BY_C = 10.0
#: It is rising if it gained this much within this long.
_RISING_C = 2.0
_RISING_WITHIN_H = 0.5
#: An oven that stayed cold for this long, and for as long as its hold, is not about to start.
_LONGEST_WAIT_H = 24
#: Noise at the edge of a band makes thousands of stays. Only the longest few are tried as the hold.
_CANDIDATES = 6

#: For each step, when it was seen to be held, if it was.
_SeenHolds: TypeAlias = tuple[Span | None, ...]


class Stay(NamedTuple):
    """A time in a band, perhaps with interruptions."""

    start_h: float
    end_h: float
    #: The part of it that was in the band.
    hours: float

    @property
    def span(self) -> Span:
        return Span(self.start_h, self.end_h)

    @property
    def interrupted_h(self) -> float:
        return self.span.hours - self.hours


def stays_in(pieces: Spans, max_interruption_h: float) -> list[Stay]:
    """For each piece, the longest stay that ends with it."""
    if not max_interruption_h:
        return [Stay(*piece, piece.hours) for piece in pieces]
    hours_before = [0.0, *itertools.accumulate(piece.hours for piece in pieces)]

    def stay(first: int, last: int) -> Stay:
        hours = hours_before[last + 1] - hours_before[first]
        return Stay(pieces[first].start_h, pieces[last].end_h, hours)

    stays = []
    first = 0
    for last in range(len(pieces)):
        while stay(first, last).interrupted_h > max_interruption_h + TIME_TOLERANCE_H:
            first += 1
        stays.append(stay(first, last))
    return stays


def _seen_part(possible: Spans, seen: Spans) -> Spans:
    """`possible`, from the first to the last moment at which a sensor showed it."""
    return spans.common(possible, spans.hull(spans.common(possible, seen)))


def own_bands(evidence: Evidence) -> dict[Envelope, Band]:
    return {
        sensor: Band(evidence.plateaus_c[sensor.name], _OWN_BAND_C)
        for sensor in evidence.working_sensors
    }


def own_hold(evidence: Evidence) -> Span:
    """The longest time with every working sensor near its own plateau. Gaps are bridged."""
    times = evidence.times_in(own_bands(evidence))
    return spans.longest(_seen_part(times.possible, times.seen))


@dataclass(frozen=True, kw_only=True, eq=False)
class MatchedHold:
    """What the evidence shows of one step."""

    evidence: Evidence
    step: SpecStep
    band: Band
    #: To lead a sentence, as "Step 2: " does. Empty if there is one step.
    label: str
    times: TimesInBand
    #: The longest that the hold can have been. None if it was never in the band.
    possible: Stay | None
    #: From the hold before this one to the hold after it, or to the ends of the log.
    region: Span

    @property
    def window(self) -> Spans:
        """All the time that may belong to the hold."""
        return [self.possible.span] if self.possible else []

    @property
    def possible_h(self) -> float:
        return self.possible.hours if self.possible else 0.0

    @cached_property
    def certain_pieces(self) -> Spans:
        return spans.common(self.times.certain, self.window)

    @cached_property
    def certain_h(self) -> float:
        """The shortest that the hold can have been."""
        stays = stays_in(self.certain_pieces, self.step.max_interruption_h)
        return max((stay.hours for stay in stays), default=0.0)

    @cached_property
    def shown(self) -> Spans:
        """The hold as a reader of the log would see it, with the gaps inside it bridged."""
        return _seen_part(spans.common(self.times.possible, self.window), self.times.seen)

    @property
    def shown_h(self) -> float:
        return spans.total_h(self.shown)

    @cached_property
    def other_stays(self) -> Spans:
        """Further times in the band, before or after the hold."""
        outside = spans.without(spans.common(self.times.certain, [self.region]), self.window)
        return [piece for piece in outside if piece.hours >= _SHORTEST_STAY_H]

    @property
    def settling_h(self) -> float:
        """How much time in `other_stays` is still no second hold."""
        return max(_SHORTEST_STAY_H, _SETTLING_SHARE * (self.step.least_h or self.certain_h))

    @cached_property
    def surely_during(self) -> Spans:
        """The time that belongs to the hold in every history that could meet the step."""
        shortest_h = min(_SHORTEST_STAY_H, spans.longest(self.certain_pieces).hours)
        sure = spans.hull([piece for piece in self.certain_pieces if piece.hours >= shortest_h])
        is_closed = not (self.may_have_begun_earlier or self.may_go_on)
        if self.possible and is_closed and self.possible.hours >= self.step.least_h:
            # Wherever a long enough hold lies in the window, it covers the window's middle.
            slack_h = self.possible.span.hours - self.step.least_h
            middle = Span(self.possible.start_h + slack_h, self.possible.end_h - slack_h)
            sure += spans.common([middle], self.window)
        return spans.merged(sure + self.other_stays)

    @property
    def maybe_during(self) -> Spans:
        return spans.merged(self.window + self.other_stays)

    @property
    def spare_interruption_h(self) -> float:
        used_h = self.possible.interrupted_h if self.possible else 0.0
        return self.step.max_interruption_h - used_h

    @property
    def _reach_h(self) -> float:
        """How far from an end of the log the hold may stop, and still have gone on beyond it.

        One that is too short may be in an interruption there.
        """
        is_short = self.possible_h < self.step.least_h
        return TIME_TOLERANCE_H + (self.spare_interruption_h if is_short else 0.0)

    @property
    def reaches_the_end(self) -> bool:
        """Whether the log ends in the hold, or in an interruption that the step still allows."""
        if self.possible is None or self.region.end_h < self.evidence.log.end_h:
            return False
        return self.evidence.log.end_h - self.possible.end_h <= self._reach_h

    @property
    def reaches_the_start(self) -> bool:
        if self.possible is None or self.region.start_h > self.evidence.log.start_h:
            return False
        is_a_first_heating = self.evidence.first_c <= COLD_C or self.reaches_the_end
        reach_h = TIME_TOLERANCE_H if is_a_first_heating else self._reach_h
        return self.possible.start_h - self.evidence.log.start_h <= reach_h

    @cached_property
    def may_go_on(self) -> bool:
        """Whether the hold, or some of it, may come after the log's end."""
        if self.reaches_the_end:
            return True
        is_last = self.region.end_h == self.evidence.log.end_h
        course = self.evidence.course.during(self.region)
        return is_last and self._may_lie_beyond(course, self.evidence.last_c)

    @cached_property
    def may_have_begun_earlier(self) -> bool:
        """Whether the hold, or some of it, may have come before the log's start."""
        if self.reaches_the_start:
            return True
        is_first = self.region.start_h == self.evidence.log.start_h
        starts_cold = self.evidence.first_c <= COLD_C
        course = self.evidence.course.during(self.region).backward()
        return is_first and not starts_cold and self._may_lie_beyond(course, self.evidence.first_c)

    def _may_lie_beyond(self, course: Course, end_c: float) -> bool:
        """Whether a whole hold could follow `course`, which runs toward one end of the log."""
        in_band_h = spans.total_h(self.certain_pieces + self.other_stays)
        was_held = self.possible_h >= (self.step.least_h or _SHORTEST_STAY_H)
        if was_held or in_band_h + self.step.least_h > self.step.most_h + self.settling_h:
            return False
        if np.isnan(end_c) or not len(course.time_h) or end_c >= self.band.low_c:
            return True
        if _is_rising(course):
            return True
        peak_c = course.temperature_c.max()
        if peak_c <= COLD_C:
            return self.region.hours < max(self.step.least_h, _LONGEST_WAIT_H)
        return bool(end_c >= peak_c - _COOLED_BY_C)


def _is_rising(course: Course) -> bool:
    is_recent = np.abs(course.time_h - course.time_h[-1]) <= _RISING_WITHIN_H
    return bool(course.temperature_c[-1] - course.temperature_c[is_recent].min() > _RISING_C)


def match_holds(evidence: Evidence, steps: tuple[SpecStep, ...]) -> list[MatchedHold]:
    """A hold for each step, in order, chosen to come as near to meeting the steps as possible."""
    bands = [_band_of(evidence, step) for step in steps]
    times = [_times_of(evidence, step, band) for step, band in zip(steps, bands, strict=True)]
    seen = _seen_holds(steps, times, evidence.log)
    holds = []
    for place, step in enumerate(steps):
        start_h = max([evidence.log.start_h, *(hold.end_h for hold in seen[:place] if hold)])
        end_h = min([evidence.log.end_h, *(hold.start_h for hold in seen[place + 1 :] if hold)])
        region = Span(start_h, end_h)
        holds.append(
            MatchedHold(
                evidence=evidence,
                step=step,
                band=bands[place],
                label=f"Step {place + 1}: " if len(steps) > 1 else "",
                times=times[place],
                possible=_likeliest_stay(step, times[place], region),
                region=region,
            )
        )
    return holds


def _band_of(evidence: Evidence, step: SpecStep) -> Band:
    if step.temperature_c is None:
        return Band(float(np.mean([*evidence.plateaus_c.values()])), step.band_c)
    return Band(step.temperature_c, step.band_c)


def _times_of(evidence: Evidence, step: SpecStep, band: Band) -> TimesInBand:
    bands = dict.fromkeys(evidence.sensors, band)
    if step.temperature_c is None and step.hold_h is None:
        # Nothing is asked of the hold itself, so it only says when the other limits apply.
        bands |= own_bands(evidence)
    return evidence.times_in(bands)


def _longest_stays(step: SpecStep, times: TimesInBand, region: Span, count: int) -> list[Stay]:
    stays = stays_in(spans.common(times.possible, [region]), step.max_interruption_h)
    return sorted(stays, key=lambda stay: -stay.hours)[:count]


def _share_of_its_time(step: SpecStep, hours: float) -> float:
    return min(hours / (step.least_h or _SHORTEST_STAY_H), 1)


def _likeliest_stay(step: SpecStep, times: TimesInBand, region: Span) -> Stay | None:
    """One that may be long enough, if there is any; and of those, the one that is most seen."""

    def merit(stay: Stay) -> tuple[bool, float, float]:
        seen_h = spans.total_h(spans.common(times.seen, [stay.span]))
        may_be_long_enough = _share_of_its_time(step, stay.hours + TIME_TOLERANCE_H) == 1
        return may_be_long_enough, seen_h, stay.hours

    return max(_longest_stays(step, times, region, _CANDIDATES), key=merit, default=None)


def _seen_holds(steps: tuple[SpecStep, ...], times: list[TimesInBand], log: Span) -> _SeenHolds:
    """When each step was seen to be held, if it was. That bounds when the other steps can be.

    Dynamic programming finds the holds, in order, that show most of the steps' times.
    """
    if len(steps) == 1:
        return (None,)

    @cache
    def best_from(place: int, after_h: float) -> tuple[tuple[float, float], _SeenHolds]:
        """The best score of the steps from `place` on, and the holds that give it.

        A score is the sum of the shares of the steps' times that were seen, and then the hours.
        """
        if place == len(steps):
            return (0.0, 0.0), ()
        step = steps[place]
        best_score, later = best_from(place + 1, after_h)
        best_holds: _SeenHolds = (None, *later)
        rest = Span(after_h, log.end_h)
        for stay in _longest_stays(step, times[place], rest, _CANDIDATES + len(steps)):
            seen = spans.common(times[place].seen, [stay.span])
            seen_h = spans.total_h(seen)
            # A ramp through a band is no hold, and says nothing of the order of the steps.
            if seen_h < min(step.least_h or np.inf, _SHORTEST_STAY_H):
                continue
            (hold,) = spans.hull(seen)
            (later_share, later_h), later = best_from(place + 1, hold.end_h)
            score = (_share_of_its_time(step, seen_h) + later_share, seen_h + later_h)
            if score > best_score:
                best_score, best_holds = score, (hold, *later)
        return best_score, best_holds

    _, holds = best_from(0, log.start_h)
    return holds
