"""The requirements on pressure: during each hold, and until the cavity has cooled."""

from typing import NamedTuple

import numpy as np

from nbtorch.studies.production import excursions, spans, wording
from nbtorch.studies.production.envelope import SHORTEST_GAP_H, UNBOUNDED, Envelope, just_over
from nbtorch.studies.production.evidence import Evidence
from nbtorch.studies.production.holds import MatchedHold
from nbtorch.studies.production.outcomes import Objection, failure, pending, unknown
from nbtorch.studies.production.spans import Span, Spans

#: What counts as vacuum where no limit is given. High vacuum begins here.
ROUGH_VACUUM_MBAR = 1e-3


class Period(NamedTuple):
    """A time for which the pressure must stay at or under a limit."""

    key: str
    limit_mbar: float
    #: To end a sentence, as "in the hold" does.
    when: str
    #: The time that surely belongs to it, and all that may.
    surely: Spans
    maybe: Spans
    may_have_begun_earlier: bool = False
    may_go_on: bool = False


def period_of_hold(hold: MatchedHold, limit_mbar: float) -> Period:
    return Period(
        key="max_pressure",
        limit_mbar=limit_mbar,
        when=f"in the hold at {hold.band}" if hold.label else "in the hold",
        surely=hold.surely_during,
        maybe=hold.maybe_during,
        may_have_begun_earlier=hold.may_have_begun_earlier,
        may_go_on=hold.may_go_on,
    )


def periods_until_cool(holds: list[MatchedHold], vent_below_c: float) -> list[Period]:
    """The time from the first hold to the last that has no limit yet, and the cooling after it.

    The cooling has the last hold's limit. Heating to a later step releases gas, so before that
    a rough vacuum will do.
    """
    evidence = holds[0].evidence
    last = holds[-1]
    held = spans.merged(span for hold in holds for span in hold.window)
    surely_held = spans.merged(span for hold in holds for span in hold.surely_during)
    surely_hot = spans.merged(
        span for sensor in evidence.sensors for span in sensor.surely_above(vent_below_c)
    )
    maybe_hot = spans.merged(
        span for sensor in evidence.sensors for span in sensor.maybe_above(vent_below_c)
    )
    maybe_hot = [span for span in maybe_hot if spans.common([span], held)]
    surely_hot = spans.common(surely_hot, maybe_hot)
    ends_hot = bool(maybe_hot) and maybe_hot[-1].end_h >= evidence.log.end_h

    def period(limit_mbar: float, surely: Spans, maybe: Spans) -> Period:
        return Period(
            key="vent_below",
            limit_mbar=limit_mbar,
            when=f"before cooling to {vent_below_c:g} °C",
            surely=spans.common(surely_hot, surely),
            maybe=spans.common(maybe_hot, maybe),
            may_go_on=ends_hot or last.may_go_on,
        )

    cooling = [Span(span.end_h, evidence.log.end_h) for span in last.window]
    loosest_mbar = max(ROUGH_VACUUM_MBAR, *(hold.step.max_pressure_mbar or 0 for hold in holds))
    with_a_limit = spans.merged(
        span for hold in holds if hold.step.max_pressure_mbar for span in hold.window
    )
    surely_between = spans.without(spans.hull(surely_held), with_a_limit)
    maybe_between = spans.without(spans.hull(held), with_a_limit)
    return [
        period(loosest_mbar, surely_between, maybe_between),
        period(last.step.max_pressure_mbar or ROUGH_VACUUM_MBAR, cooling, cooling),
    ]


def judge_pressure(evidence: Evidence, period: Period) -> Objection | None:
    """The first objection that applies, from the surest to the weakest."""
    gauge = evidence.gauge
    key = period.key
    if gauge is None:
        return unknown(key, evidence.gauge_doubt or "The log has no pressure.")
    over = f"over {wording.pressure(period.limit_mbar)}"
    if leaks := excursions.over_pressure(gauge, period.limit_mbar, period.surely):
        worst = max(leaks, key=lambda leak: leak.extreme)
        return failure(key, worst.in_words(evidence.clock, over), f"That was {period.when}.")
    if leaks := excursions.over_pressure(gauge, period.limit_mbar, period.maybe):
        sentence = leaks[0].in_words(evidence.clock, over)
        return unknown(key, sentence, f"That may have been {period.when}.")
    if reason := _undecided_bounds(evidence, gauge, period) or _unseen(evidence, gauge, period):
        return unknown(key, reason, f"So the pressure {period.when} is not known.")
    if period.may_have_begun_earlier:
        return unknown(key, f"The log starts too late to show all of the pressure {period.when}.")
    if period.may_go_on:
        return pending(
            key, f"The bake is still running, so the pressure {period.when} is not all known yet."
        )
    return None


def _undecided_bounds(evidence: Evidence, gauge: Envelope, period: Period) -> str | None:
    """Rows such as `<1e-4` or `Overrange`, which may be on either side of the limit."""
    may_be_over = gauge.row_high > just_over(period.limit_mbar)
    rows = np.flatnonzero(may_be_over & spans.contain(period.maybe, gauge.row_time_h))
    if not len(rows):
        return None
    highest_mbar = gauge.row_high[rows[0]]
    state = f"shows only that the pressure was under {wording.pressure(highest_mbar)}"
    if highest_mbar == UNBOUNDED:
        state = "was over its range"
    return (
        f"'{gauge.name}' {state} for {wording.duration(len(rows) * gauge.usual_step_h)} "
        f"{period.when}, from {evidence.at(gauge.row_time_h[rows[0]])}."
    )


def _unseen(evidence: Evidence, gauge: Envelope, period: Period) -> str | None:
    """A gap; or a lapse beside a reading over the limit, which may have come sooner."""
    if gauge.is_dead:
        return f"'{gauge.name}' gave no value in the whole log."
    between_rows = spans.merged(gauge.gaps + gauge.lapses)
    doubtful = spans.common(between_rows, gauge.maybe_above(period.limit_mbar))
    longest = spans.longest(spans.common(doubtful, period.maybe))
    lacks_a_row = longest.hours > just_over(gauge.usual_step_h)
    if longest.hours > SHORTEST_GAP_H and (lacks_a_row or spans.common(gauge.gaps, [longest])):
        return evidence.gap_in_words(gauge, longest)
    is_a_hold = period.key == "max_pressure" and period.maybe
    if is_a_hold and not spans.contain(period.maybe, gauge.row_time_h).any():
        return f"'{gauge.name}' has no reading {period.when}."
    return None


def highest_pressure_mbar(gauge: Envelope | None, during: Spans) -> float | None:
    """The highest value or bound among the gauge's rows."""
    if gauge is None:
        return None
    rows = spans.contain(during, gauge.row_time_h)
    shown = np.where(gauge.row_high == UNBOUNDED, gauge.row_low, gauge.row_high)[rows]
    return float(shown.max()) if len(shown) else None
