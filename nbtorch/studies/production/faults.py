"""Faults that are too short to be gaps, but that still leave a doubt."""

import numpy as np

from nbtorch.studies.production import spans, wording
from nbtorch.studies.production.envelope import Envelope
from nbtorch.studies.production.evidence import Evidence
from nbtorch.studies.production.holds import MatchedHold
from nbtorch.studies.production.outcomes import Objection, unknown
from nbtorch.studies.production.spans import Spans
from nbtorch.studies.production.vacuum import Period

#: A channel that reports a fault in more than this share of a hold's rows is not to be trusted.
_MOST_FAULTS = 0.1


def judge_faults(
    holds: list[MatchedHold], periods: list[Period], ceiling_c: float
) -> Objection | None:
    """`ceiling_c` is the highest temperature that needs no explanation."""
    evidence = holds[0].evidence
    reasons = []
    for sensor in evidence.sensors:
        reasons.append(_flagged(evidence, sensor, [evidence.log], -np.inf, ceiling_c))
        for hold in holds:
            reasons.append(
                _flagged(evidence, sensor, hold.window, hold.band.low_c, hold.band.high_c)
            )
            reasons.append(_many_faults(sensor, hold.window))
    if gauge := evidence.gauge:
        for period in periods:
            reasons.append(_flagged(evidence, gauge, period.maybe, 0, period.limit_mbar))
            reasons.append(_many_faults(gauge, period.maybe))
    for reason in reasons:
        if reason:
            return unknown("faults", reason)
    return None


def _flagged(
    evidence: Evidence, channel: Envelope, during: Spans, low: float, high: float
) -> str | None:
    """A status may mark a row because of what it read, so its value cannot just be dropped."""
    time_h = channel.flagged_time_h
    values = channel.flagged_values
    rows = np.flatnonzero(spans.contain(during, time_h) & ((values < low) | (values > high)))
    if not len(rows):
        return None
    show = wording.pressure if channel is evidence.gauge else wording.temperature
    return (
        f"'{channel.name}' read {show(values[rows[0]])} at {evidence.at(time_h[rows[0]])}, in a "
        "row that its status marks as invalid. If that is true, it breaks the specification."
    )


def _many_faults(channel: Envelope, during: Spans) -> str | None:
    faults = np.count_nonzero(spans.contain(during, channel.fault_time_h))
    if faults < 2:
        return None
    rows = faults + np.count_nonzero(spans.contain(during, channel.row_time_h))
    if faults <= _MOST_FAULTS * rows:
        return None
    return f"'{channel.name}' reports a fault in {faults:,} of the {rows:,} rows that are judged."
