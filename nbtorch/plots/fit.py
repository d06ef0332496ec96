"""A fit: each coupon's data, the model before and after, and the residuals."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nbtorch.parameters import in_words
from nbtorch.plots import style
from nbtorch.plots.style import COLOURS
from nbtorch.studies.calibration.result import Comparison, Fit

_COLUMNS = 3


def _draw(above: Axes, below: Axes, coupon: Comparison, fitted: bool) -> None:
    profile = coupon.profile
    depth, data = coupon.depth_nm, coupon.after * np.exp(coupon.residuals)
    above.semilogy(
        depth, data, ".", color="black", markersize=3, label="data", rasterized=len(data) > 2000
    )
    above.plot(
        depth, coupon.before, "--", color=COLOURS[1], label="model before" if fitted else "model"
    )
    if fitted:
        band = np.exp(2 * coupon.log_band)
        above.plot(depth, coupon.after, color=COLOURS[0], label="model after")
        shade: dict[str, Any] = {"color": COLOURS[0], "alpha": 0.3, "linewidth": 0}
        above.fill_between(
            depth, coupon.after / band, coupon.after * band, label="its 95 % band", **shade
        )
        below.fill_between(depth, -200 * coupon.log_band, 200 * coupon.log_band, **shade)
    if coupon.tail is not None:
        metal = coupon.after - coupon.tail - coupon.background
        above.plot(depth, metal, color=COLOURS[3], label="its metal alone", linewidth=1.1)
        above.plot(depth, coupon.tail, "-.", color=COLOURS[2], label="oxide's tail", linewidth=1.1)
        above.axhline(
            coupon.background, linestyle=":", color="0.3", label="background", linewidth=1.1
        )
    oxide = profile.depth_nm < depth[0]
    skipped = (profile.depth_nm[oxide], profile.concentration_at_pct[oxide])
    above.plot(*skipped, "x", color="0.6", markersize=3, label="skipped as oxide")
    # The oxide's 60 at.% would squeeze the metal's profile into a corner.
    above.set_ylim(
        max(min(data.min(), coupon.before.min()), data.min() / 10)
        / (1.5 if coupon.tail is None else 3),
        2 * max(data.max(), coupon.before.max()),
    )
    species = "Oxygen" if profile.species == "O" else "Nitrogen"
    above.set(
        ylabel=f"{species} ({'at.%' if profile.calibrated else 'counts'})", xlim=(0, depth[-1])
    )
    above.set_title(
        style.literal(coupon.name + ": does not fit" * (not coupon.fits), 36), fontsize=10
    )
    if profile.calibrated:
        style.plain_ticks(above.yaxis)
    above.tick_params(labelbottom=False)
    below.sharex(above)
    below.axhline(0, color="0.3", linewidth=0.8)
    below.plot(
        depth, 100 * coupon.residuals, ".", color="black", markersize=3, rasterized=len(data) > 2000
    )
    below.set(ylabel="Residual (%)")
    style.label_axis(below.xaxis, "depth_nm")
    for ax in (above, below):
        ax.grid(alpha=0.25)


def fit_figure(fit: Fit, figure: Figure | None = None) -> Figure:
    count, figure = len(fit.coupons), figure or style.pyplot_figure()
    columns = 2 if count == 4 else min(count, _COLUMNS)
    rows = np.array_split(range(count), -(-count // columns))
    figure.set_size_inches(max(4.2 * columns, 6), 4.2 * len(rows) + 0.7)
    figure.set_layout_engine("constrained")
    grid = figure.add_gridspec(2 * len(rows), 6, height_ratios=[5, 2] * len(rows))
    pairs = [
        [figure.add_subplot(grid[2 * row + low, at : at + 6 // len(own)]) for low in (0, 1)]
        for row, own in enumerate(rows)
        for at in range(0, 6, 6 // len(own))
    ]
    for (above, below), coupon in zip(pairs, fit.coupons, strict=False):
        _draw(above, below, coupon, bool(fit.sigma))
    style.letter(above for above, _ in pairs if count > 1)
    keys = pairs[0][0].get_legend_handles_labels()
    figure.legend(*keys, loc="outside upper center", ncols=4 if columns > 1 else 3, frameon=False)
    style.caption(
        figure, f"Starting parameters: {in_words(fit.start)}; a residual is 100 ln(data / model)"
    )
    return figure
