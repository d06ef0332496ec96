"""The report's plots, each a small panel with its caption."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from nbtorch.plots import style
from nbtorch.plots.furnace import draw_logs, draw_pressure
from nbtorch.plots.profiles import IMPURITIES, SCREENING_DEPTH_NM, Curve, draw_profiles
from nbtorch.plots.results import line_keys
from nbtorch.plots.series import draw_bands
from nbtorch.plots.timeline import draw_timeline, timeline_panels
from nbtorch.recipe import ROOM_TEMPERATURE_C
from nbtorch.report.findings import Findings, by_label
from nbtorch.report.rendering import add_legend, panel
from nbtorch.results import History
from nbtorch.steps import Log
from nbtorch.values.sections import Picture

#: The target is at its hold once it is this close to the hold's temperature.
_AT_THE_HOLD_C = 0.1


def furnace_pictures(findings: Findings) -> list[Picture]:
    """The temperature, and the pressure in each log that has one."""
    pictures = []
    logs = _last_logs(findings)
    if logs:
        sensors = f" of {len(logs)} sensors" if len(logs) > 1 else ""
        draw = partial(_draw_logs_and_target, findings, logs)
        pictures.append(panel(f"The temperature{sensors}.", draw))
    if findings.history and timeline_panels([findings.history]):
        draw = partial(_draw_whole_treatment, findings, findings.history, not logs)
        pictures.append(panel("The temperature through the whole treatment.", draw))
    return pictures + _pressure_pictures(findings)


def _last_logs(findings: Findings) -> dict[str, Log]:
    logged = [treatment for treatment in findings.request.plotted if treatment.record]
    return {
        name: [step for step in recipe.steps if isinstance(step, Log)][-1]
        for name, recipe in by_label(logged).items()
    }


def _draw_logs_and_target(findings: Findings, logs: dict[str, Log], ax: Axes) -> None:
    add_legend(ax, draw_logs(ax, logs) + _draw_target(findings, ax))


def _draw_whole_treatment(findings: Findings, course: History, with_target: bool, ax: Axes) -> None:
    draw_timeline(ax, "temperature_c", [course])
    if with_target:
        add_legend(ax, _draw_target(findings, ax))


def _draw_target(findings: Findings, ax: Axes) -> list[Any]:
    """The specification's bands, and the target from and to room temperature. Gives their keys."""
    keys = draw_bands(ax, findings.spec)[:1]
    course = findings.target_history
    if course is None:
        return keys
    time_h = np.r_[course.time_h[0], course.time_h, course.time_h[-1]]
    temperature_c = np.r_[ROOM_TEMPERATURE_C, course.temperature_c, ROOM_TEMPERATURE_C]
    if findings.bakes:
        # Its last hold starts where the log's does.
        time_h += findings.bakes[0].own_hold.start_h - _last_hold_start_h(findings, course)
    return keys + ax.plot(time_h, temperature_c, "--", color="0.15", linewidth=1.1, label="target")


def _last_hold_start_h(findings: Findings, course: History) -> float:
    hold_c = findings.spec.steps[-1].temperature_c or course.temperature_c.max()
    is_at_hold = np.abs(course.temperature_c - hold_c) < _AT_THE_HOLD_C
    was_at_hold = np.r_[False, is_at_hold[:-1]]
    arrivals = np.flatnonzero(is_at_hold & ~was_at_hold)
    return float(course.time_h[arrivals[-1] if len(arrivals) else 0])


def _pressure_pictures(findings: Findings) -> list[Picture]:
    records = {each.name: each.record for each in findings.request.plotted if each.record}
    limits_mbar = [step.max_pressure_mbar for step in findings.spec.steps if step.max_pressure_mbar]
    pictures = []
    for name, record in records.items():
        readings = record.pressure_in_hours()
        if not readings:
            continue
        caption = f"The pressure in {name}, which the model does not use."
        if limits_mbar:
            caption += " Dashed: its limit."
        pictures.append(panel(caption, partial(_draw_pressure, readings, limits_mbar)))
    return pictures


def _draw_pressure(readings: Any, limits_mbar: list[float], ax: Axes) -> None:
    for limit_mbar in limits_mbar:
        ax.axhline(limit_mbar, color=style.COLOURS[3], linestyle="--")
    draw_pressure(ax, *readings)


def profile_pictures(findings: Findings) -> list[Picture]:
    """The impurities and the current against depth, beside the target's and any measured ones."""
    measured = [profile for profile in findings.request.measured if profile.calibrated]
    curves = [Curve(findings.middle.name, findings.profiles, None, findings.bands, measured)]
    keys = []
    if findings.target_profiles:
        curves.append(Curve("Target", findings.target_profiles))
        keys = line_keys([curve.name for curve in curves], most_characters=28)
    pictures = []
    for key, caption in _captions(is_alone=len(curves) == 1).items():
        if getattr(findings.profiles, key) is None:
            continue
        dotted = [profile.name for profile in measured if profile.species == IMPURITIES.get(key)]
        if dotted:
            caption += f" Dots: measured, from {', '.join(dotted)}."
        pictures.append(panel(caption, partial(_draw_profiles, key, curves), keys))
    return pictures


def _captions(is_alone: bool) -> dict[str, str]:
    """A curve that is alone has room for more references beside it."""
    references = "Dotted grey: unbaked metal."
    critical = ""
    if is_alone:
        references += " Dotted orange: all like the surface."
        critical = " Dashed: the critical current."
    return {
        "oxygen_at_pct": "Oxygen, with its 68 % and 95 % bands.",
        "nitrogen_at_pct": "Nitrogen, with its bands.",
        "j_a_m2": f"The screening current; a triangle marks its peak. {references}{critical}",
        "j_over_jc": f"The current as a share of the critical one. {references}",
    }


def _draw_profiles(key: str, curves: list[Curve], ax: Axes) -> None:
    draw_profiles(ax, key, curves, SCREENING_DEPTH_NM)
