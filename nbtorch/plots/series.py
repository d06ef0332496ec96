"""A series of bakes: every log over the band, run charts, and any cold tests."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from nbtorch.plots import style
from nbtorch.plots.style import COLOURS, label
from nbtorch.results.rows import Row
from nbtorch.studies.production.cold_tests import ColdTests
from nbtorch.studies.production.series import Series
from nbtorch.studies.production.spec import Spec, SpecStep
from nbtorch.studies.production.verdict import JudgedBake
from nbtorch.values.arrays import FloatArray

#: By verdict, in the order of drawing, so that failures lie on top.
_MARKS: dict[str, dict[str, Any]] = {
    "pass": {"color": COLOURS[0], "marker": "o"},
    "unknown": {"color": "0.35", "marker": "s"},
    "fail": {"color": COLOURS[1], "marker": "X"},
}
_OUTLIER_RING: dict[str, Any] = {
    "marker": "o",
    "fillstyle": "none",
    "color": "black",
    "linestyle": "",
}
BAND: dict[str, Any] = {"color": COLOURS[3], "alpha": 0.2, "linewidth": 0}
#: With more logs than this, those that passed are drawn faintly, and all as pixels.
_MANY_LOGS = 60
#: From this many points on, a run chart has small markers.
_MANY_POINTS = 100
#: The close view reaches this many half widths of the band to either side.
_CLOSE_VIEW_BANDS = 4


def draw_bands(ax: Axes, spec: Spec) -> list[Any]:
    """Shade the band of each step that has a temperature, and return the patches."""
    patches = []
    for step in spec.steps:
        if band_c := _band_c(step):
            patches.append(ax.axhspan(*band_c, label="band", **BAND))
    return patches


def _band_c(step: SpecStep) -> tuple[float, float] | None:
    if step.temperature_c is None:
        return None
    return step.temperature_c - step.band_c, step.temperature_c + step.band_c


def _outline_from_its_hold(bake: JudgedBake) -> list[FloatArray]:
    """The points of two lines, its lowest and its highest sensor, timed from its hold's start."""
    if bake.outline is None:
        return []
    time_h, lowest_c, highest_c = bake.outline
    since_h = time_h - bake.own_hold.start_h
    return [np.column_stack([since_h, lowest_c]), np.column_stack([since_h, highest_c])]


def _draw_every_log(ax: Axes, series: Series) -> None:
    is_crowded = len(series) > _MANY_LOGS
    for verdict, mark in _MARKS.items():
        bakes = [bake for bake in series.bakes if bake.verdict == verdict]
        lines = [line for bake in bakes for line in _outline_from_its_hold(bake)]
        alpha = 0.15 if is_crowded and verdict == "pass" else 0.8
        ax.add_collection(
            LineCollection(
                lines, color=mark["color"], linewidth=0.9, alpha=alpha, rasterized=is_crowded
            )
        )
    ax.autoscale_view()
    draw_bands(ax, series.spec)
    ax.set(xlabel="Time from the start of the hold (h)", ylabel=label("temperature_c"))


def _draw_close_to_the_band(ax: Axes, series: Series) -> None:
    """Where the specification has no temperature, the view is about the usual plateau."""
    _draw_every_log(ax, series)
    step = series.spec.steps[-1]
    centre_c = step.temperature_c
    if centre_c is None:
        plateaus_c = [level_c for bake in series.bakes for level_c in bake.plateaus_c.values()]
        centre_c = float(np.median(plateaus_c or [0]))
    reach_c = _CLOSE_VIEW_BANDS * step.band_c
    ax.set_ylim(centre_c - reach_c, centre_c + reach_c)


class _RunChart(NamedTuple):
    """One measurement of every bake, in the order in which they were made."""

    #: What the caption calls it.
    subject: str
    heading: str
    value_of: Callable[[Row], float | None]
    #: The least and the most that the specification allows. An infinite one is left open.
    allowed: tuple[float, float] | None = None
    is_logarithmic: bool = False


def _run_charts(series: Series) -> list[_RunChart]:
    step = series.spec.steps[-1]
    charts = [
        _RunChart("hold", "Hold (h)", lambda row: row["hold_h"], step.hold_h),
        _RunChart("held at", "Held at (°C)", lambda row: row["hold_c"], _band_c(step)),
    ]
    if any(bake.max_pressure_mbar for bake in series.bakes):
        limit_mbar = step.max_pressure_mbar
        charts.append(
            _RunChart(
                "pressure in the hold",
                "Pressure in the hold (mbar)",
                lambda row: row["max_pressure_mbar"],
                allowed=(-math.inf, limit_mbar) if limit_mbar else None,
                is_logarithmic=True,
            )
        )
    if series.material:
        heading = f"Model: {label('j_tilde')}"
        charts.append(_RunChart("the model's J~", heading, lambda row: row["model"]["j_tilde"]))
    return charts


def _in_order(series: Series) -> tuple[list[Row], str]:
    """The readable logs' rows, by date if each has one; and the label of that axis."""
    rows = [row for row in series.rows if row["verdict"] != "unreadable"]
    if all(row["start"] for row in rows):
        return sorted(rows, key=lambda row: row["start"]), "Bake, by date"
    return rows, "Bake, in the order of the files"


def _draw_run_chart(ax: Axes, series: Series, chart: _RunChart) -> None:
    rows, order_in_words = _in_order(series)
    numbers = np.arange(1, len(rows) + 1)
    values = np.array([chart.value_of(row) for row in rows], dtype=float)
    ax.plot(numbers, values, color="0.75", linewidth=0.8)
    size = 5 if len(rows) < _MANY_POINTS else 2.5
    for verdict, mark in _MARKS.items():
        has_verdict = np.array([row["verdict"] == verdict for row in rows], dtype=bool)
        ax.plot(numbers[has_verdict], values[has_verdict], linestyle="", markersize=size, **mark)
    is_outlier = np.array([row["outlier"] for row in rows], dtype=bool)
    ax.plot(numbers[is_outlier], values[is_outlier], markersize=11, **_OUTLIER_RING)
    if chart.is_logarithmic:
        ax.set_yscale("log")
    if chart.allowed:
        _shade(ax, *chart.allowed)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel=order_in_words, ylabel=chart.heading)


def _shade(ax: Axes, least: float, most: float) -> None:
    """An open end runs to the edge of the plot."""
    bottom, top = ax.get_ylim()
    if math.isinf(least):
        # Some of the range must show even if every point lies above it.
        least = min(bottom, most / 3)
    if math.isinf(most):
        most = top
    ax.axhspan(least, most, **BAND)


def _draw_cold_tests(ax: Axes, bakes: list[JudgedBake], tests: ColdTests) -> None:
    for bake in bakes:
        if bake.file in tests.pairs:
            ax.plot(*tests.pairs[bake.file], **_MARKS[bake.verdict])
    ax.set(xlabel=f"Model: {label('j_tilde')}", ylabel=style.literal(tests.column, 30))
    title = f"n = {len(tests.pairs)}"
    if tests.rank_correlation is not None:
        title += f", rank correlation {tests.rank_correlation:+.2f}"
    ax.set_title(title, fontsize=10)


def series_panels(series: Series) -> dict[str, Callable[[Axes], None]]:
    """By its caption, a function that draws each panel."""
    panels: dict[str, Callable[[Axes], None]] = {
        "Every log, as its lowest and highest sensor.": partial(_draw_every_log, series=series),
        "The same, close to the band.": partial(_draw_close_to_the_band, series=series),
    }
    for chart in _run_charts(series):
        caption = f"Run chart: {chart.subject}."
        panels[caption] = partial(_draw_run_chart, series=series, chart=chart)
    if series.cold_tests:
        panels["The cold tests against the model."] = partial(
            _draw_cold_tests, bakes=series.bakes, tests=series.cold_tests
        )
    return panels


def series_keys(series: Series) -> list[Artist]:
    """The legend's entries, for the marks that occur. With no specification, none is a verdict."""
    keys: list[Artist] = []
    if not series.spec.is_empty:
        verdicts = {bake.verdict for bake in series.bakes}
        keys += [
            Line2D([], [], label=verdict, **mark)
            for verdict, mark in _MARKS.items()
            if verdict in verdicts
        ]
    if any(bake.outlier for bake in series.bakes):
        keys.append(Line2D([], [], label="stands apart", **_OUTLIER_RING))
    return keys


def series_figure(series: Series, figure: Figure | None = None) -> Figure:
    """Every panel on one figure, under one legend."""
    panels = series_panels(series)
    figure, axes = style.new_panels(len(panels), figure or style.pyplot_figure())
    for ax, draw in zip(axes, panels.values(), strict=True):
        draw(ax)
        ax.grid(alpha=0.25)
    if keys := series_keys(series):
        figure.legend(handles=keys, loc="outside upper center", ncols=4, frameon=False)
    caption = series.summary
    if not series.spec.is_empty:
        caption += " Green: the specification."
    if series.cautions:
        caption += " The model's figures rest on a fit that is in doubt."
    style.caption(figure, caption)
    return figure
