"""Filling the report's template. Everything in it is escaped, and nothing is fetched."""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from nbtorch.io.treatments import names_of
from nbtorch.parameters import PRESETS, as_table, in_words
from nbtorch.plots import style
from nbtorch.plots.furnace import draw_logs, draw_pressure
from nbtorch.plots.profiles import IMPURITIES, SCREENING_DEPTH_NM, Curve, draw_profiles
from nbtorch.plots.series import draw_bands
from nbtorch.plots.timeline import draw_timeline, timeline_panels
from nbtorch.recipe import ROOM_TEMPERATURE_C
from nbtorch.report import summary
from nbtorch.report.findings import Findings, by_label
from nbtorch.report.rendering import picture, render
from nbtorch.results import heading, rf_assumptions
from nbtorch.results.labels import PROVISIONAL_NITROGEN
from nbtorch.steps import Log
from nbtorch.studies.field_ceiling import CAVEAT
from nbtorch.values.display import show

_COLUMNS = (
    "j_tilde", "j0_tilde", "x_tilde_nm", "surface_oxygen_at_pct", "surface_nitrogen_at_pct",
    "r_bcs_nohm", "q0",
)  # fmt: skip


def _draw_target(ax: Axes, findings: Findings) -> list[Any]:
    """So that its last hold starts where the log's does."""
    last_step, course = findings.spec.steps[-1], findings.target_history
    keys = draw_bands(ax, findings.spec)[:1]
    if course:
        time_h, celsius = course.time_h, course.temperature_c
        at_hold = np.abs(celsius - (last_step.temperature_c or celsius.max())) < 0.1
        first = np.flatnonzero(at_hold & ~np.r_[False, at_hold[:-1]])[-1:].sum()
        shift_h = findings.bakes[0].own_hold.start_h - time_h[first] if findings.bakes else 0
        ends_c = ROOM_TEMPERATURE_C
        line = (np.r_[time_h[0], time_h, time_h[-1]] + shift_h, np.r_[ends_c, celsius, ends_c])
        keys += ax.plot(*line, "--", color="0.15", linewidth=1.1, label="target")
    return keys


def _furnace_pictures(findings: Findings) -> Iterator[tuple[str, str]]:
    """Each with its caption."""
    shown, course = findings.request.shown, findings.history
    logs = {
        name: [step for step in recipe.steps if isinstance(step, Log)][-1]
        for name, recipe in by_label([own for own in shown if own.record]).items()
    }

    def temperature(ax: Axes) -> None:
        if keys := draw_logs(ax, logs) + _draw_target(ax, findings):
            ax.legend(handles=keys, frameon=False, fontsize=8)

    if logs:
        yield (
            picture(temperature),
            "The temperature" + f" of {len(logs)} sensors" * (len(logs) > 1) + ".",
        )
    if course and timeline_panels([course]):

        def whole(ax: Axes) -> None:
            draw_timeline(ax, "temperature_c", [course])
            if not logs and (keys := _draw_target(ax, findings)):
                ax.legend(handles=keys, frameon=False, fontsize=8)

        yield picture(whole), "The temperature through the whole treatment."
    gauges = {own.name: own.record.pressure_in_hours() for own in shown if own.record}
    limits_mbar = [step.max_pressure_mbar for step in findings.spec.steps if step.max_pressure_mbar]
    for name, readings in gauges.items():

        def pressure(ax: Axes, readings: Any = readings) -> None:
            for limit_mbar in limits_mbar:
                ax.axhline(limit_mbar, color=style.COLOURS[3], linestyle="--")
            draw_pressure(ax, *readings)

        if readings:
            limit = " Dashed: its limit." if limits_mbar else ""
            yield picture(pressure), f"The pressure in {name}, which the model does not use.{limit}"


def _pictures(findings: Findings) -> Iterator[tuple[str, str]]:
    request = findings.request
    measured = [profile for profile in request.measured if profile.calibrated]
    name = findings.solutions[findings.main][0]
    curves = [Curve(name, findings.profiles, None, findings.bands, measured)]
    curves += [Curve("Target", findings.target_profiles)] if findings.target_profiles else []
    limits = "Dotted grey: unbaked metal." + " Dotted orange: all like the surface." * (
        len(curves) == 1
    )
    captions = {
        "oxygen_at_pct": "Oxygen, with its 68 % and 95 % bands.",
        "nitrogen_at_pct": "Nitrogen, with its bands.",
        "j_a_m2": f"The screening current; a triangle marks its peak. {limits}"
        + " Dashed: the critical current." * (len(curves) == 1),
        "j_over_jc": f"The current as a share of the critical one. {limits}",
    }
    for quantity, caption in captions.items():
        if getattr(findings.profiles, quantity) is None:
            continue
        dots = [profile.name for profile in measured if profile.species == IMPURITIES.get(quantity)]

        def draw(ax: Axes, quantity: str = quantity) -> None:
            draw_profiles(ax, quantity, curves, SCREENING_DEPTH_NM)

        caption += f" Dots: measured, from {', '.join(dots)}." * bool(dots)
        keys = [
            Line2D([], [], label=style.literal(curve.name, 28), **style.line_style(at, len(curves)))
            for at, curve in enumerate(curves)
        ]
        yield picture(draw, keys if keys[1:] else None), caption


def _table(findings: Findings) -> list[list[str]]:
    names = [
        n for n in _COLUMNS if any(getattr(own, n) is not None for _, own in findings.solutions)
    ]
    rows = [["", *map(heading, names), "Model's ceiling (mT)", "Ceiling (MV/m)", "Valid"]]
    for (name, own), field_mt in zip(findings.solutions, findings.ceilings_mt, strict=True):
        values = (show(float(getattr(own, column) or 0), 3) for column in names)
        gradient = field_mt / findings.request.mt_per_mv_m
        rows.append([name, *values, f"{field_mt:.0f}", f"{gradient:.1f}", show(bool(own.valid))])
    return rows


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def build_page(
    title: str, findings: Findings, remarks: list[str], doubts: list[str], inputs: list[Path]
) -> tuple[str, list[str]]:
    """Also its opening sentences."""
    request, usual = findings.request, as_table(PRESETS["mcfadden"])
    assumed = [
        f"Results are for an applied field of {request.field_mt:g} mT.",
        f"{CAVEAT} The gradient is for {request.mt_per_mv_m:g} mT per MV/m.",
        *([rf_assumptions(request.cavity)] if request.cavity else []),
        findings.bars.scope,
        *[PROVISIONAL_NITROGEN] * (findings.profiles.nitrogen_at_pct is not None),
        *(
            f"{p.name} is in counts, so it is not drawn."
            for p in request.measured
            if not p.calibrated
        ),
    ]
    opening, inputs = summary.verdicts(findings), list(dict.fromkeys(inputs))
    furnace, model = summary.measured(findings), summary.modelled(findings)
    page = render(
        "page.html",
        title=title,
        verdicts=opening,
        measured=furnace,
        excursions=summary.excursion_table(findings),
        modelled=model,
        furnace_pictures=list(_furnace_pictures(findings)),
        table=_table(findings),
        pictures=list(_pictures(findings)),
        remarks=dict.fromkeys([*remarks, *assumed]),
        doubts=doubts,
        material=in_words(request.parameters),
        parameters=[
            (name, show(value, 5), value != usual[name])
            for name, value in as_table(request.parameters).items()
        ],
        checksums=[*zip(names_of(inputs), map(_checksum, inputs), strict=True)],
    )
    return page, [*(sentence for _, sentence in opening), *furnace, *model]
