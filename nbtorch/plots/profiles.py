"""Depth panels: the impurities, and the screening that follows from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from nbtorch.plots import style
from nbtorch.plots.furnace import draw_pressure
from nbtorch.plots.style import CLEAN_COLOUR, COLOURS, DIRTY_COLOUR, label, literal, new_figure
from nbtorch.plots.timeline import draw_timeline, timeline_panels
from nbtorch.results import History, Profiles
from nbtorch.steps import MeasuredProfile
from nbtorch.values.arrays import FloatArray

PANELS = (
    "oxygen_at_pct", "mean_free_path_nm", "penetration_depth_nm", "b_mt", "j_a_m2", "j_over_jc",
)  # fmt: skip
IMPURITIES = {"oxygen_at_pct": "O", "nitrogen_at_pct": "N"}
SCREENING_DEPTH_NM = 150.0
#: Fine where the current flows, and on to wherever an impurity may have spread.
PLOT_DEPTHS_NM = np.unique(
    np.r_[np.linspace(0, SCREENING_DEPTH_NM, 301), np.geomspace(0.01, 1e8, 500)]
)
_PEAK: dict[str, Any] = {
    "marker": "v",
    "linestyle": "",
    "markeredgecolor": "black",
    "markersize": 7,
}


@dataclass(frozen=True)
class Curve:
    """One recipe's part in a plot."""

    name: str
    profiles: Profiles
    history: History | None = None
    #: Intervals, by the name of the profile.
    bands: Mapping[str, Any] | None = None
    measured: Sequence[MeasuredProfile] = ()
    colour: Any = None
    #: Hours and mbar.
    pressure: tuple[FloatArray, FloatArray] | None = None


def _falls(curves: Sequence[Curve], name: str) -> tuple[float, float]:
    """The least depth by which a curve has made a third of its fall, and the most for 99.5 %."""
    early, late = [], []
    for curve in curves:
        depth_nm, values = curve.profiles.depth_nm, getattr(curve.profiles, name)
        if values is None or not np.isfinite(values).all():
            continue
        excess = np.abs(values - values[-1])
        if excess.max() > 1e-3 * values.max():
            early.append(depth_nm[np.argmax(np.abs(values - values[0]) > excess.max() / 3)])
            late.append(depth_nm[np.flatnonzero(excess > 0.005 * excess.max())[-1]])
    return (min(early), 1.15 * max(late)) if late else (np.inf, 0.0)


def _reach_nm(curves: Sequence[Curve], name: str, screening_nm: float) -> tuple[float, float]:
    """How deep a panel goes, and where its scale turns logarithmic."""
    if name in IMPURITIES:
        early_nm, late_nm = _falls(curves, name)
    elif name == "mean_free_path_nm":
        falls = [_falls(curves, species) for species in IMPURITIES]
        early_nm, late_nm = min(fall[0] for fall in falls), 1.3 * max(fall[1] for fall in falls)
    else:
        return screening_nm, np.inf
    if not late_nm:
        return screening_nm, np.inf
    return late_nm, 10 ** np.floor(
        np.log10(max(early_nm, 0.1))
    ) if late_nm > 30 * early_nm else np.inf


def draw_profiles(ax: Axes, name: str, curves: Sequence[Curve], screening_nm: float | None) -> None:
    """With `screening_nm`, impurities span their own depth. Otherwise all depths are drawn."""
    deepest_nm = max(curve.profiles.depth_nm.max() for curve in curves)
    reach_nm, knee_nm = (
        _reach_nm(curves, name, screening_nm) if screening_nm else (deepest_nm, np.inf)
    )
    reach_nm = min(reach_nm, deepest_nm)
    for index, curve in enumerate(curves):
        values, line = curve.profiles.as_dict(), style.line_style(index, len(curves), curve.colour)
        if name not in values:
            continue
        shown = slice(np.searchsorted(values["depth_nm"], reach_nm) + 1)
        depth, own = values["depth_nm"][shown], values[name][shown]
        ax.plot(depth, own, **line)
        if band := (curve.bands or {}).get(name):
            for low, high in ((band.low_95, band.high_95), (band.low_68, band.high_68)):
                ax.fill_between(
                    depth, low[shown], high[shown], color=line["color"], alpha=0.18, linewidth=0
                )
        references = {"clean": CLEAN_COLOUR} if index == 0 else {}
        references |= {"dirty": DIRTY_COLOUR} if len(curves) == 1 else {}
        for limit, shade in references.items():
            if f"{limit}_{name}" in values:
                ax.plot(depth, values[f"{limit}_{name}"][shown], ":", color=shade)
        if name == "j_a_m2":
            ax.plot(
                depth[own.argmax()],
                own.max(),
                color=line["color"],
                clip_on=False,
                zorder=5,
                **_PEAK,
            )
            if len(curves) == 1:
                ax.plot(depth, values["jc_a_m2"][shown], "--", color="0.2", linewidth=1)
        for profile in curve.measured:
            if profile.species == IMPURITIES.get(name):
                _draw_measured(ax, *profile.below_oxide(), reach_nm)
    ax.set(ylabel=label(name))
    if np.isfinite(knee_nm):
        ax.set_xscale("symlog", linthresh=knee_nm, linscale=0.5)
        style.plain_ticks(ax.xaxis)
    if reach_nm > 0:
        ax.set_xlim(min(curve.profiles.depth_nm.min() for curve in curves), reach_nm)
    style.label_axis(ax.xaxis, "depth_nm")
    if name == "mean_free_path_nm" and 0 < 10 * ax.dataLim.ymin < ax.dataLim.ymax < np.inf:
        ax.set_yscale("log")
        style.plain_ticks(ax.yaxis)
    elif 0 < ax.dataLim.ymax < np.inf:
        ax.set_ylim(0, 1.08 * ax.dataLim.ymax)
    if name == "j_a_m2":
        ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / 1e12:g}"))
        ax.set_ylabel(label(name).replace("(", "(10¹² "))
    ax.grid(alpha=0.25)


def _draw_measured(ax: Axes, depth_nm: FloatArray, values: FloatArray, reach_nm: float) -> None:
    shown = np.flatnonzero(depth_nm <= reach_nm)
    shown = shown[:: 1 + len(shown) // 1000]
    ax.plot(depth_nm[shown], values[shown], ".", color="black", markersize=3)


def lively_panels(curves: Sequence[Curve], screening_nm: float | None) -> list[str]:
    """Leave out those that are flat, and the same for every recipe."""
    names = [PANELS[0], "nitrogen_at_pct", *PANELS[1:]]

    def varies(name: str) -> bool:
        reach_nm = _reach_nm(curves, name, screening_nm)[0] if screening_nm else np.inf
        own = [c.profiles for c in curves if getattr(c.profiles, name) is not None]
        values = np.concatenate([[], *(getattr(p, name)[p.depth_nm <= reach_nm] for p in own)])
        values = values[np.isfinite(values)]
        return len(values) > 0 and np.ptp(values) > 0.02 * values.max()

    return [name for name in names if varies(name)] or [PANELS[0]]


def _limit_keys() -> list[Any]:
    return [
        Line2D([], [], linestyle=":", color=CLEAN_COLOUR, label="unbaked (clean limit)"),
        Line2D(
            [], [], linestyle=":", color=DIRTY_COLOUR, label="all like the surface (dirty limit)"
        ),
        Line2D([], [], linestyle="--", color="0.2", linewidth=1, label="$J_c$"),
        Line2D([], [], color="white", label="peak of $J$", **_PEAK),
    ]


def profile_figure(
    curves: Sequence[Curve],
    panels: Sequence[str] | None = None,
    screening_nm: float | None = None,
    figure: Figure | None = None,
    remark: str = "",
) -> Figure:
    panels = panels or lively_panels(curves, screening_nm)
    histories = [curve.history for curve in curves]
    timed = timeline_panels([history for history in histories if history])
    gauged = any(curve.pressure for curve in curves)
    figure, axes = style.new_panels(len(timed) + gauged + len(panels), figure)
    for ax, name in zip(axes, timed, strict=False):
        draw_timeline(ax, name, histories, [curve.colour for curve in curves])
    for index, curve in enumerate(curves):
        if curve.pressure:
            draw_pressure(
                axes[len(timed)],
                *curve.pressure,
                **style.line_style(index, len(curves), curve.colour),
            )
            axes[len(timed)].set_title("not used by the model", fontsize=9, color="0.3")
    for ax, name in zip(axes[len(timed) + gauged :], panels, strict=True):
        draw_profiles(ax, name, curves, screening_nm)
    keys: list[Any] = [
        Line2D(
            [],
            [],
            label=literal(curve.name, 60),
            **style.line_style(index, len(curves), curve.colour),
        )
        for index, curve in enumerate(curves)
    ]
    alone, current = len(curves) == 1, "j_a_m2" in panels
    keys += compress(_limit_keys(), (True, alone, alone and current, current))
    if any(curve.bands for curve in curves):
        keys.append(Patch(color=COLOURS[0], alpha=0.3, label="68 % and 95 %"))
    if any(curve.measured for curve in curves):
        keys.append(Line2D([], [], marker=".", linestyle="", color="black", label="measured"))
    figure.legend(handles=keys, loc="outside upper center", ncols=min(len(axes), 3), frameon=False)
    style.caption(
        figure, "; ".join(filter(None, [style.conditions(curves[0].profiles.origin), remark]))
    )
    return figure


def profile_columns(curves: Sequence[Curve], panels: Sequence[str]) -> Figure:
    """One column of panels for each recipe, as in the paper's appendix."""
    figure, axes = new_figure(len(panels), len(curves), (3, 2.1), sharex=True, sharey="row")
    for column, curve in zip(axes.T, curves, strict=True):
        column[0].set_title(literal(curve.name))
        for ax, name in zip(column, panels, strict=True):
            draw_profiles(ax, name, [curve], None)
            ax.label_outer()
    for row in axes:
        row[0].yaxis.label.set_fontsize(9)
        if row[0].get_yscale() == "linear":
            row[0].set_ylim(0, 1.08 * max(ax.dataLim.ymax for ax in row))
    figure.legend(handles=_limit_keys(), loc="outside upper center", ncols=4, frameon=False)
    style.caption(figure, style.conditions(curves[0].profiles.origin))
    return figure
