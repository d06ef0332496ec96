"""A series of bakes: every log over the band, a run chart, and any cold tests."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from nbtorch.plots import style
from nbtorch.plots.style import COLOURS, label
from nbtorch.studies.production.series import Series
from nbtorch.studies.production.spec import Spec

_MARKS: dict[str, dict[str, Any]] = {
    "pass": {"color": COLOURS[0], "marker": "o"},
    "unknown": {"color": "0.35", "marker": "s"},
    "fail": {"color": COLOURS[1], "marker": "X"},
}
BAND: dict[str, Any] = {"color": COLOURS[3], "alpha": 0.2, "linewidth": 0}


def draw_bands(ax: Axes, spec: Spec) -> list[Any]:
    """One for each step that has a temperature."""
    return [
        ax.axhspan(centre_c - step.band_c, centre_c + step.band_c, label="band", **BAND)
        for step in spec.steps
        if (centre_c := step.temperature_c) is not None
    ]


def _overlay(ax: Axes, series: Series, close: bool) -> None:
    spec = series.spec.steps[-1]
    many = len(series) > 60
    for verdict, mark in _MARKS.items():
        own = [b for b in series.bakes if b.verdict == verdict and b.outline is not None]
        lines = [
            np.c_[b.outline[0] - b.own_hold.start_h, b.outline[side]]
            for b in own
            for side in (1, 2)
            if b.outline is not None
        ]
        alpha = 0.15 if many and verdict == "pass" else 0.8
        ax.add_collection(
            LineCollection(lines, color=mark["color"], linewidth=0.9, alpha=alpha, rasterized=many)
        )
    ax.autoscale_view()
    levels_c = [level for bake in series.bakes for level in bake.plateaus_c.values()]
    centre_c = (
        float(np.median(levels_c or [0])) if spec.temperature_c is None else spec.temperature_c
    )
    draw_bands(ax, series.spec)
    if close:
        ax.set_ylim(centre_c - 4 * spec.band_c, centre_c + 4 * spec.band_c)
    ax.set(xlabel="Time from the start of the hold (h)", ylabel=label("temperature_c"))


def _in_order(series: Series) -> tuple[list[dict[str, Any]], str]:
    rows = [row for row in series.rows if row["verdict"] != "unreadable"]
    if all(row["start"] for row in rows):
        return sorted(rows, key=lambda row: row["start"]), "JudgedBake, by date"
    return rows, "JudgedBake, in the order of the files"


def _run_chart(ax: Axes, series: Series, name: str, heading: str) -> None:
    (rows, order), spec = _in_order(series), series.spec.steps[-1]
    values = np.array(
        [row.get("model", row)[name] if name == "j_tilde" else row[name] for row in rows],
        dtype=float,
    )
    numbers = np.arange(1, len(rows) + 1)
    ax.plot(numbers, values, color="0.75", linewidth=0.8)
    for verdict, mark in _MARKS.items():
        own = np.array([row["verdict"] == verdict for row in rows], dtype=bool)
        ax.plot(
            numbers[own],
            values[own],
            linestyle="",
            markersize=5 if len(rows) < 100 else 2.5,
            **mark,
        )
    apart = np.array([row["outlier"] for row in rows], dtype=bool)
    ax.plot(numbers[apart], values[apart], "o", fillstyle="none", color="black", markersize=11)
    if name == "max_pressure_mbar":
        ax.set_yscale("log")
    centre_c, low = spec.temperature_c, ax.get_ylim()[0]
    allowed = {
        "hold_h": spec.hold_h,
        "hold_c": centre_c is not None and (centre_c - spec.band_c, centre_c + spec.band_c),
        "max_pressure_mbar": spec.max_pressure_mbar
        and (min(low, spec.max_pressure_mbar / 3), spec.max_pressure_mbar),
    }.get(name)
    if allowed:
        ax.axhspan(allowed[0], allowed[1] if np.isfinite(allowed[1]) else ax.get_ylim()[1], **BAND)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel=order, ylabel=heading)


def _cold_tests(ax: Axes, series: Series) -> None:
    assert series.cold_tests is not None
    tests, rho = series.cold_tests, series.cold_tests.rank_correlation
    for bake in series.bakes:
        if bake.file in tests.pairs:
            ax.plot(*tests.pairs[bake.file], **_MARKS[bake.verdict])
    ax.set(xlabel=f"Model: {label('j_tilde')}", ylabel=style.literal(tests.column, 30))
    ax.set_title(
        f"n = {len(tests.pairs)}" + ("" if rho is None else f", rank correlation {rho:+.2f}"),
        fontsize=10,
    )


def series_panels(series: Series) -> dict[str, Callable[[Axes], None]]:
    """By caption."""
    panels: dict[str, Callable[[Axes], None]] = {
        "Every log, as its lowest and highest sensor.": partial(
            _overlay, series=series, close=False
        ),
        "The same, close to the band.": partial(_overlay, series=series, close=True),
    }
    charts = {"hold_h": "Hold (h)", "hold_c": "Held at (°C)"}
    charts |= (
        {"max_pressure_mbar": "Pressure in the hold (mbar)"}
        if any(b.max_pressure_mbar for b in series.bakes)
        else {}
    )
    charts |= {"j_tilde": f"Model: {label('j_tilde')}"} if series.material else {}
    for name, heading in charts.items():
        what = "the model's J~" if name == "j_tilde" else heading.split(" (")[0].lower()
        panels[f"Run chart: {what}."] = partial(
            _run_chart, series=series, name=name, heading=heading
        )
    if series.cold_tests:
        panels["The cold tests against the model."] = partial(_cold_tests, series=series)
    return panels


def series_keys(series: Series) -> list[Any]:
    seen = {bake.verdict for bake in series.bakes} if not series.spec.is_empty else set()
    keys = [
        Line2D([], [], label=verdict, **mark) for verdict, mark in _MARKS.items() if verdict in seen
    ]
    apart = Line2D(
        [], [], marker="o", fillstyle="none", color="black", linestyle="", label="stands apart"
    )
    return keys + [apart] * any(bake.outlier for bake in series.bakes)


def series_figure(series: Series, figure: Figure | None = None) -> Figure:
    panels = series_panels(series)
    figure, axes = style.new_panels(len(panels), figure or style.pyplot_figure())
    for ax, draw in zip(axes, panels.values(), strict=True):
        draw(ax)
        ax.grid(alpha=0.25)
    if keys := series_keys(series):
        figure.legend(handles=keys, loc="outside upper center", ncols=4, frameon=False)
    key_to_bands = "" if series.spec.is_empty else " Green: the specification."
    style.caption(figure, series.summary + key_to_bands)
    return figure
