"""The requirement that a step was held, and for the right time."""

import math

from nbtorch.layout.fronts import option
from nbtorch.studies.production import excursions, spans, wording
from nbtorch.studies.production.evidence import Band
from nbtorch.studies.production.holds import TIME_TOLERANCE_H, MatchedHold
from nbtorch.studies.production.outcomes import Objection, failure, pending, unknown
from nbtorch.studies.production.wording import duration

#: A steady ramp spends a third as long in a band as in one three times as wide. A hold spends
#: at least this share.
_WIDER_BAND = 3
_SHARE_OF_A_HOLD = 0.6
#: One sensor is blamed for a short hold if it was in the band for this much less than another.
_NOTABLY_LESS_H = 0.5


def judge_hold(hold: MatchedHold) -> Objection | None:
    """The first objection that applies, from the surest to the weakest."""
    step = hold.step
    key = "hold" if step.hold_h or step.temperature_c is None else "temperature"
    if reason := _too_long(hold) or _too_short(hold):
        return failure(key, hold.label + reason)
    if gap := _gap_that_matters(hold):
        hidden = f"the hold at {hold.band}" if hold.label else "the hold"
        return unknown(key, gap, f"So {hidden} cannot be followed.")
    is_long_enough = hold.certain_h >= step.least_h - TIME_TOLERANCE_H
    is_long_enough = is_long_enough and not _only_passes_through(hold, hold.certain_h)
    needs_both_ends = math.isfinite(step.most_h) or not is_long_enough
    if needs_both_ends and hold.may_have_begun_earlier:
        return unknown(key, hold.label + _starts_too_late(hold))
    if needs_both_ends and hold.may_go_on:
        return pending(key, hold.label + still_running(hold))
    if not is_long_enough or hold.possible_h > step.most_h + TIME_TOLERANCE_H:
        return unknown(key, hold.label + _too_close_to_call(hold))
    if _an_hour_would_matter(hold):
        return unknown(
            key,
            f"{hold.label}{_held(hold)}, and should for {_wanted(hold)}. The clocks may have "
            f"changed by an hour meanwhile. Give {option('timezone')}.",
        )
    return None


def _an_hour_would_matter(hold: MatchedHold) -> bool:
    """Whether an unseen change to or from summer time could have changed the verdict."""
    if not any(sensor.may_be_an_hour_off for sensor in hold.evidence.sensors):
        return False
    may_be_short = hold.step.least_h > 0 and hold.certain_h - 1 < hold.step.least_h
    return may_be_short or hold.possible_h + 1 > hold.step.most_h


def _wanted(hold: MatchedHold) -> str:
    return wording.hours_range(hold.step.least_h, hold.step.most_h)


def _held(hold: MatchedHold) -> str:
    """A sentence without its full stop."""
    if not hold.shown:
        return f"It never held {hold.band}"
    start = hold.evidence.at(hold.shown[0].start_h)
    return f"It held {hold.band} for {duration(hold.shown_h)} from {start}"


def _longest_interruption(hold: MatchedHold) -> str:
    """Sentences to add to a reason, with a blank before them; or nothing."""
    interruptions = excursions.interruptions(hold)
    if not interruptions:
        return ""
    sentence = excursions.longest_of(interruptions).in_words(hold.evidence.clock, "out of the band")
    allowed_h = hold.step.max_interruption_h
    if not allowed_h:
        return f" {sentence} No interruption is allowed (max_interruption)."
    total_h = spans.total_h(spans.merged(excursion.span for excursion in interruptions))
    return (
        f" {sentence} Interruptions total {duration(total_h)}, and may total {duration(allowed_h)}."
    )


def _too_long(hold: MatchedHold) -> str | None:
    if hold.certain_h > hold.step.most_h + TIME_TOLERANCE_H:
        return f"{_held(hold)}, and should for {_wanted(hold)}."
    in_band = spans.merged(hold.certain_pieces + hold.other_stays)
    if spans.total_h(in_band) > hold.step.most_h + hold.settling_h:
        return (
            f"It was at {hold.band} for {duration(spans.total_h(in_band))} in all from "
            f"{hold.evidence.at(in_band[0].start_h)}, and should be for {_wanted(hold)}."
            f"{_longest_interruption(hold)}"
        )
    return None


def _too_short(hold: MatchedHold) -> str | None:
    if hold.may_have_begun_earlier or hold.may_go_on:
        return None
    step = hold.step
    if step.hold_h is None and step.temperature_c is None:
        return None
    is_short = hold.possible_h < step.least_h - TIME_TOLERANCE_H
    if not is_short and not _only_passes_through(hold, hold.possible_h):
        return None
    if is_short:
        reason = f"{_held(hold)}, and should for {_wanted(hold)}."
    elif hold.shown:
        reason = f"{_held(hold)}, only in passing."
    else:
        reason = f"{_held(hold)}."
    cause = _sensor_off_the_band(hold) or _longest_interruption(hold) or _slowest_sensor(hold)
    return reason + cause


def _only_passes_through(hold: MatchedHold, held_h: float) -> bool:
    """For a step that asks for no least time: whether it was a ramp, and no hold."""
    if hold.step.least_h or hold.step.temperature_c is None:
        return False
    wide = Band(hold.band.centre_c, _WIDER_BAND * hold.band.half_width_c)
    near = hold.evidence.times_in(dict.fromkeys(hold.evidence.sensors, wide)).certain
    around = [piece for piece in near if spans.common([piece], hold.window)]
    if hold.other_stays:
        held_h += spans.total_h(spans.common(hold.other_stays, around))
    return held_h <= _SHARE_OF_A_HOLD * spans.total_h(around)


def _sensor_off_the_band(hold: MatchedHold) -> str:
    """A sentence on the sensor whose plateau is furthest outside the band; or nothing."""
    plateaus_c = hold.evidence.plateaus_c
    name = max(plateaus_c, key=lambda name: abs(plateaus_c[name] - hold.band.centre_c))
    if hold.label or hold.band.low_c <= plateaus_c[name] <= hold.band.high_c:
        return ""
    return f" The plateau of '{name}' was at {wording.temperature(plateaus_c[name])}."


def _slowest_sensor(hold: MatchedHold) -> str:
    """A sentence on the sensor that was in the band for much less time than another; or nothing."""
    hours = {
        sensor.name: spans.total_h(hold.evidence.times_in({sensor: hold.band}).possible)
        for sensor in hold.evidence.working_sensors
    }
    slowest = min(hours, key=lambda name: hours[name])
    behind_h = max(hours.values()) - hours[slowest]
    if behind_h < _NOTABLY_LESS_H:
        return ""
    return f" '{slowest}' was in the band for {duration(behind_h)} less than another sensor."


def _gap_that_matters(hold: MatchedHold) -> str | None:
    """A gap may hide any interruption, so it passes only within the allowance for those."""
    evidence = hold.evidence
    longest = evidence.longest_gap(hold.window)
    if longest is None:
        return None
    gaps = spans.merged(gap for sensor in evidence.working_sensors for gap in sensor.gaps)
    unseen_h = spans.total_h(spans.common(gaps, hold.window))
    if unseen_h <= hold.spare_interruption_h:
        return None
    return evidence.gap_in_words(*longest)


def _starts_too_late(hold: MatchedHold) -> str:
    if hold.reaches_the_start:
        return f"The log starts during the hold, of which it shows {duration(hold.shown_h)}."
    return (
        f"The log starts with the oven already hot, so it may have missed the hold at {hold.band}."
    )


def still_running(hold: MatchedHold) -> str:
    if hold.reaches_the_end:
        return f"The bake is still running when the log ends. {_held(hold)}, so far."
    reason = f"The bake is still running when the log ends, with the hold at {hold.band} to come."
    return reason + _longest_interruption(hold)


def _too_close_to_call(hold: MatchedHold) -> str:
    if any(sensor.is_dead for sensor in hold.evidence.sensors):
        return f"{_held(hold)}, by the sensors that worked."
    return (
        f"{_held(hold)}. Missing readings leave that open from {duration(hold.certain_h)} to "
        f"{duration(hold.possible_h)}, and it should be {_wanted(hold)}."
    )
