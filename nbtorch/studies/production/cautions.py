"""Warnings on what a specification does not forbid, but a lab should know before it signs."""

import numpy as np

from nbtorch.studies.production import heat, spans, wording
from nbtorch.studies.production.envelope import UNBOUNDED
from nbtorch.studies.production.evidence import Evidence
from nbtorch.studies.production.holds import MatchedHold
from nbtorch.studies.production.spans import Span
from nbtorch.values.limits import COLD_C

#: Far above any pump-down that is under way, and far below an atmosphere.
_VENTED_MBAR = 0.1
#: A sensor that is further than this from the set point is worth a word.
_OFF_SET_POINT_C = 2.0
#: A dwell that lasts this long is no part of a slow ramp.
_NOTABLE_DWELL_H = 3.0
_RARE_READINGS_H = 1.1


def gas_while_hot(evidence: Evidence) -> str | None:
    gauge = evidence.gauge
    if gauge is None:
        return None
    rows = np.flatnonzero(gauge.row_high > _VENTED_MBAR)
    celsius = np.interp(gauge.row_time_h[rows], *evidence.course, left=np.nan, right=np.nan)
    is_hot = celsius > COLD_C
    if not is_hot.any():
        return None
    hottest = np.nanargmax(celsius)
    row = rows[hottest]
    reading = wording.pressure(gauge.row_high[row])
    if gauge.row_high[row] == UNBOUNDED:
        reading = "over its range"
    return (
        f"The furnace was vented, or not pumped down, while hot: '{gauge.name}' was {reading} at "
        f"{evidence.at(gauge.row_time_h[row])}, with the cavity at {celsius[hottest]:.0f} °C. "
        "vent_below makes a requirement of that."
    )


def set_point_c(evidence: Evidence, hold: Span) -> float | None:
    """The log's own set point during the hold, if it has one."""
    set_point = evidence.set_point
    if set_point is None:
        return None
    values_c = set_point.row_low[set_point.rows_in(hold)]
    return float(np.median(values_c)) if len(values_c) else None


def off_its_set_point(evidence: Evidence, hold: Span) -> str | None:
    wanted_c = set_point_c(evidence, hold)
    if wanted_c is None or hold.hours < 0.5:
        return None
    nearest_c = min(evidence.plateaus_c.values(), key=lambda level_c: abs(level_c - wanted_c))
    if abs(nearest_c - wanted_c) <= _OFF_SET_POINT_C:
        return None
    return (
        f"The log's own set point was {wording.temperature(wanted_c)}, but it held "
        f"{wording.temperature(nearest_c)}."
    )


def tolerated(holds: list[MatchedHold]) -> list[str]:
    """What the pass of a bake has let through."""
    evidence = holds[0].evidence
    warnings = []
    channels = [*evidence.sensors, *filter(None, [evidence.gauge])]
    rarest = max(channels, key=lambda channel: channel.usual_step_h)
    if rarest.usual_step_h > _RARE_READINGS_H:
        step = wording.duration(rarest.usual_step_h)
        warnings.append(f"'{rarest.name}' was read only every {step}. Nothing shorter would show.")
    dwell = heat.longest_dwell(holds)
    if dwell and dwell.hours >= _NOTABLE_DWELL_H:
        warnings.append(f"{dwell.in_words(evidence)} That is too little to count as another hold.")
    for hold in holds:
        if hold.other_stays:
            hours = wording.duration(spans.total_h(hold.other_stays))
            warnings.append(
                f"{hold.label}Apart from its hold, it was in the band for {hours} more."
            )
    if holds[-1].may_go_on:
        warnings.append(
            "The bake is still running when the log ends. Check it again when it is over."
        )
    return warnings
