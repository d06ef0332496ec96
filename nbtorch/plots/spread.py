"""Error bars: how the draws spread, and the bands of any profiles."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from nbtorch.plots import style
from nbtorch.plots.style import COLOURS, label
from nbtorch.studies.error_bars.result import Uncertainty

_RESULTS = ("j_tilde", "j0_tilde", "x_tilde_nm")
_PROFILES = ("oxygen_at_pct", "nitrogen_at_pct", "j_a_m2")


def spread_figure(bars: Uncertainty, figure: Figure | None = None) -> Figure:
    """A histogram of each result that varies, and then the bands of any profiles."""
    results = [name for name in _RESULTS if np.ptp(bars.samples[name]) > 1e-9] or [_RESULTS[0]]
    profiles = [name for name in _PROFILES if name in bars.profiles]
    figure, axes = style.new_panels(len(results) + len(profiles), figure or style.pyplot_figure())
    shade: dict[str, Any] = {"color": COLOURS[0], "alpha": 0.18, "linewidth": 0}
    for ax, name in zip(axes, results, strict=False):
        ends = bars.figures[name]
        ax.axvspan(ends.low_95, ends.high_95, **shade)
        ax.axvspan(ends.low_68, ends.high_68, **shade)
        ax.hist(bars.samples[name].round(9), bins=40, histtype="step", color="black")
        ax.set(xlabel=label(name), ylabel="Draws")
    for ax, name in zip(axes[len(results) :], profiles, strict=True):
        median, low_68, high_68, low_95, high_95 = map(np.ravel, bars.profiles[name])
        depth_nm = np.ravel(np.asarray(bars.depth_nm))
        ax.plot(depth_nm, median, color=COLOURS[0])
        ax.fill_between(depth_nm, low_95, high_95, **shade)
        ax.fill_between(depth_nm, low_68, high_68, **shade)
        ax.set(xlabel=label("depth_nm"), ylabel=label(name), ylim=(0, None))
    figure.suptitle(style.literal(str(bars.origin.inputs.get("recipe", ""))), fontsize=11)
    scope = f"shaded: 68 % and 95 %, from {len(bars.varied)} uncertain inputs only"
    style.caption(figure, f"{style.conditions(bars.origin)}; {scope}")
    return figure
