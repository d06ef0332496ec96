"""A fit: each coupon's data, the model before and after, and the residuals."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nbtorch.parameters import in_words
from nbtorch.plots import style
from nbtorch.plots.style import COLOURS
from nbtorch.studies.calibration.comparison import Comparison
from nbtorch.studies.calibration.result import Fit
from nbtorch.values.arrays import FloatArray

_MOST_COLUMNS = 3
#: A row of one, two or three panels divides this many cells evenly.
_GRID_CELLS = 6
_PANEL_INCHES = 4.2
#: More points than this would make a vector file slow to open.
_MOST_VECTOR_POINTS = 2000
_BAND: dict[str, Any] = {"color": COLOURS[0], "alpha": 0.3, "linewidth": 0}


def fit_figure(fit: Fit, figure: Figure | None = None) -> Figure:
    figure = figure or style.pyplot_figure()
    count = len(fit.coupons)
    columns = 2 if count == 4 else min(count, _MOST_COLUMNS)
    panels = _add_panels(figure, count, columns)
    is_fitted = bool(fit.sigma)
    for (above, below), coupon in zip(panels, fit.coupons, strict=True):
        _draw_profiles(above, coupon, is_fitted)
        _frame_profiles(above, coupon)
        below.sharex(above)
        _draw_residuals(below, coupon, is_fitted)
    if count > 1:
        style.letter(above for above, _ in panels)
    first_axes, _ = panels[0]
    figure.legend(
        *first_axes.get_legend_handles_labels(),
        loc="outside upper center",
        ncols=4 if columns > 1 else 3,
        frameon=False,
    )
    style.caption(
        figure, f"Starting parameters: {in_words(fit.start)}; a residual is 100 ln(data / model)"
    )
    return figure


def _add_panels(figure: Figure, count: int, columns: int) -> list[tuple[Axes, Axes]]:
    """For each coupon, axes for its profiles above axes for its residuals. Every row is full."""
    rows = np.array_split(range(count), math.ceil(count / columns))
    figure.set_size_inches(max(_PANEL_INCHES * columns, 6), _PANEL_INCHES * len(rows) + 0.7)
    figure.set_layout_engine("constrained")
    grid = figure.add_gridspec(2 * len(rows), _GRID_CELLS, height_ratios=[5, 2] * len(rows))
    panels = []
    for row, members in enumerate(rows):
        width = _GRID_CELLS // len(members)
        for left in range(0, _GRID_CELLS, width):
            above = figure.add_subplot(grid[2 * row, left : left + width])
            below = figure.add_subplot(grid[2 * row + 1, left : left + width])
            panels.append((above, below))
    return panels


def _data_of(coupon: Comparison) -> FloatArray:
    return coupon.after * np.exp(coupon.residuals)


def _dots(coupon: Comparison) -> dict[str, Any]:
    is_dense = len(coupon.depth_nm) > _MOST_VECTOR_POINTS
    return {"color": "black", "markersize": 3, "rasterized": is_dense}


def _draw_profiles(ax: Axes, coupon: Comparison, is_fitted: bool) -> None:
    depth_nm = coupon.depth_nm
    ax.semilogy(depth_nm, _data_of(coupon), ".", label="data", **_dots(coupon))
    label = "model before" if is_fitted else "model"
    ax.plot(depth_nm, coupon.before, "--", color=COLOURS[1], label=label)
    if is_fitted:
        factor = np.exp(2 * coupon.log_band)
        ax.plot(depth_nm, coupon.after, color=COLOURS[0], label="model after")
        ax.fill_between(
            depth_nm, coupon.after / factor, coupon.after * factor, label="its 95 % band", **_BAND
        )
    if coupon.tail is not None:
        metal = coupon.after - coupon.tail - coupon.background
        ax.plot(depth_nm, metal, color=COLOURS[3], label="its metal alone", linewidth=1.1)
        ax.plot(depth_nm, coupon.tail, "-.", color=COLOURS[2], label="oxide's tail", linewidth=1.1)
        ax.axhline(coupon.background, linestyle=":", color="0.3", label="background", linewidth=1.1)
    profile = coupon.profile
    is_skipped = profile.depth_nm < depth_nm[0]
    skipped = (profile.depth_nm[is_skipped], profile.concentration_at_pct[is_skipped])
    ax.plot(*skipped, "x", color="0.6", markersize=3, label="skipped as oxide")


def _frame_profiles(ax: Axes, coupon: Comparison) -> None:
    """The limits leave out the oxide, whose 60 at.% would squeeze the metal into a corner."""
    data = _data_of(coupon)
    lowest = max(min(data.min(), coupon.before.min()), data.min() / 10)
    # The parts of an imperfect instrument's signal lie below the data, and need room.
    margin = 1.5 if coupon.tail is None else 3
    ax.set_ylim(lowest / margin, 2 * max(data.max(), coupon.before.max()))
    species = "Oxygen" if coupon.profile.species == "O" else "Nitrogen"
    unit = "at.%" if coupon.profile.calibrated else "counts"
    ax.set(ylabel=f"{species} ({unit})", xlim=(0, coupon.depth_nm[-1]))
    title = coupon.name if coupon.fits else f"{coupon.name}: does not fit"
    ax.set_title(style.literal(title, 36), fontsize=10)
    if coupon.profile.calibrated:
        style.plain_ticks(ax.yaxis)
    ax.tick_params(labelbottom=False)
    ax.grid(alpha=0.25)


def _draw_residuals(ax: Axes, coupon: Comparison, is_fitted: bool) -> None:
    if is_fitted:
        two_sigma_percent = 200 * coupon.log_band
        ax.fill_between(coupon.depth_nm, -two_sigma_percent, two_sigma_percent, **_BAND)
    ax.axhline(0, color="0.3", linewidth=0.8)
    ax.plot(coupon.depth_nm, 100 * coupon.residuals, ".", **_dots(coupon))
    ax.set(ylabel="Residual (%)")
    style.label_axis(ax.xaxis, "depth_nm")
    ax.grid(alpha=0.25)
