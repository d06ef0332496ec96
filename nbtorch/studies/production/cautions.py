"""Warnings on what a specification does not forbid, but a lab should know before it signs."""

import numpy as np

from nbtorch.studies.production import heat, spans, wording
from nbtorch.studies.production.envelope import UNBOUNDED
from nbtorch.studies.production.evidence import Evidence
from nbtorch.studies.production.holds import MatchedHold
from nbtorch.studies.production.spans import Span, Spans
from nbtorch.studies.production.temperature_limits import warm_c

#: Far above any pump-down that is under way, and far below an atmosphere.
_VENTED_MBAR = 0.1
#: A sensor that is further than this from the set point is worth a word.
_OFF_SET_POINT_C = 2.0
#: A shorter hold is too brief to be compared with the set point.
_SHORTEST_HOLD_H = 0.5
#: Readings that are further apart than this are worth a word.
_RARE_READINGS_H = 1.1


def gas_while_hot(evidence: Evidence, hot_c: float, already_judged: Spans) -> str | None:
    """A sentence on the hottest moment without a vacuum, if that was above `hot_c`."""
    gauge = evidence.gauge
    if gauge is None:
        return None
    is_vented = gauge.row_high > _VENTED_MBAR
    rows = np.flatnonzero(is_vented & ~spans.contain(already_judged, gauge.row_time_h))
    if not len(rows):
        return None
    celsius = np.interp(gauge.row_time_h[rows], *evidence.course, left=np.nan, right=np.nan)
    is_hot = celsius > hot_c
    if not is_hot.any():
        return None
    hottest = np.nanargmax(celsius)
    row = rows[hottest]
    reading = wording.pressure(gauge.row_high[row])
    if gauge.row_high[row] == UNBOUNDED:
        reading = "over its range"
    return (
        f"The furnace was vented, or not pumped down, while hot: '{gauge.name}' was {reading} at "
        f"{evidence.at(gauge.row_time_h[row])}, with the cavity at {celsius[hottest]:.0f} °C."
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
    if wanted_c is None or hold.hours < _SHORTEST_HOLD_H:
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
    channels = [*evidence.sensors, *evidence.gauges]
    rarest = max(channels, key=lambda channel: channel.usual_step_h)
    if rarest.usual_step_h > _RARE_READINGS_H:
        step = wording.duration(rarest.usual_step_h)
        warnings.append(f"'{rarest.name}' was read only every {step}. Nothing shorter would show.")
    for dwell in heat.dwells(holds):
        warnings.append(f"{dwell.in_words(evidence)} That is too little to count as another hold.")
    for hold in holds:
        if hold.other_stays:
            hours = wording.duration(spans.total_h(hold.other_stays))
            warnings.append(
                f"{hold.label}Apart from its hold, it was in the band for {hours} more."
            )
    if evidence.first_c > warm_c(holds):
        start = wording.temperature(evidence.first_c)
        warnings.append(f"The log starts at {start}. It does not show what came before.")
    if evidence.last_c > warm_c(holds) and not holds[-1].may_go_on:
        end = wording.temperature(evidence.last_c)
        warnings.append(f"The log ends at {end}. It does not show what came after.")
    if holds[-1].may_go_on:
        warnings.append(
            "The bake is still running when the log ends. Check it again when it is over."
        )
    return warnings
