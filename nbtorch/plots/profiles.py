"""Depth panels: the impurities, and the screening that follows from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from nbtorch.plots import style
from nbtorch.plots.furnace import draw_pressure
from nbtorch.plots.style import (
    CLEAN_COLOUR,
    COLOURS,
    DIRTY_COLOUR,
    HEADROOM,
    label,
    literal,
    new_figure,
)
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
_CRITICAL_CURRENT: dict[str, Any] = {"linestyle": "--", "color": "0.2", "linewidth": 1}
#: A profile that changes by less than this share of its height has no fall to show.
_LEAST_FALL = 1e-3
#: A fall has ended once only this share of it is left.
_REST_OF_FALL = 0.005
#: A panel goes this much deeper than the end of the fall.
_DEPTH_MARGIN = 1.15
#: And the mean free path's this much deeper again, since it recovers more slowly.
_PATH_MARGIN = 1.3
#: Depths that span more than this factor are drawn on a log scale.
_WIDEST_LINEAR_SPAN = 30
_SHALLOWEST_KNEE_NM = 0.1
#: A quantity whose values differ by less than this share gets no panel unless it is asked for.
_LEAST_VARIATION = 0.02
_MOST_MEASURED_POINTS = 1000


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


class _Fall(NamedTuple):
    """The depths over which impurities fall to their level in the bulk."""

    #: The least depth by which any curve has made a third of its fall.
    start_nm: float
    #: A little past the depth by which every curve has ended it.
    end_nm: float


class _DepthAxis(NamedTuple):
    #: How deep the panel goes.
    reach_nm: float
    #: Where its scale turns from linear to logarithmic; infinite if it never does.
    knee_nm: float = np.inf


def _fall_of(curves: Sequence[Curve], impurities: Sequence[str]) -> _Fall | None:
    """None if these impurities are flat in every curve."""
    starts_nm = []
    ends_nm = []
    for curve, name in product(curves, impurities):
        values = getattr(curve.profiles, name)
        if values is None or not np.isfinite(values).all():
            continue
        excess = np.abs(values - values[-1])
        if excess.max() > _LEAST_FALL * values.max():
            has_started = np.abs(values - values[0]) > excess.max() / 3
            still_falling = np.flatnonzero(excess > _REST_OF_FALL * excess.max())
            starts_nm.append(curve.profiles.depth_nm[np.argmax(has_started)])
            ends_nm.append(curve.profiles.depth_nm[still_falling[-1]])
    if not any(ends_nm):
        return None
    return _Fall(min(starts_nm), _DEPTH_MARGIN * max(ends_nm))


def _fitting_axis(curves: Sequence[Curve], name: str, screening_nm: float) -> _DepthAxis:
    """An impurity and the mean free path span the impurities' fall; the rest, `screening_nm`."""
    fall = None
    if name in IMPURITIES:
        fall = _fall_of(curves, [name])
    elif name == "mean_free_path_nm":
        fall = _fall_of(curves, list(IMPURITIES))
    if fall is None:
        return _DepthAxis(screening_nm)
    reach_nm = fall.end_nm if name in IMPURITIES else _PATH_MARGIN * fall.end_nm
    if reach_nm <= _WIDEST_LINEAR_SPAN * fall.start_nm:
        return _DepthAxis(reach_nm)
    decade = np.floor(np.log10(max(fall.start_nm, _SHALLOWEST_KNEE_NM)))
    return _DepthAxis(reach_nm, 10**decade)


def _depth_axis(curves: Sequence[Curve], name: str, screening_nm: float | None) -> _DepthAxis:
    deepest_nm = max(curve.profiles.depth_nm.max() for curve in curves)
    if not screening_nm:
        return _DepthAxis(deepest_nm)
    reach_nm, knee_nm = _fitting_axis(curves, name, screening_nm)
    return _DepthAxis(min(reach_nm, deepest_nm), knee_nm)


def draw_profiles(ax: Axes, name: str, curves: Sequence[Curve], screening_nm: float | None) -> None:
    """Draw one quantity against depth, for every curve that has it.

    With `screening_nm`, the field and the current are drawn to that depth, and impurities as deep
    as they go. Without it, all depths are drawn.
    """
    depth_axis = _depth_axis(curves, name, screening_nm)
    is_alone = len(curves) == 1
    for index, curve in enumerate(curves):
        if name not in curve.profiles.as_dict():
            continue
        line = style.line_style(index, len(curves), curve.colour)
        part = _ShownPart(ax, curve, depth_axis.reach_nm)
        part.draw(name, **line)
        part.draw_bands(name, line["color"])
        # The unbaked metal is the same for all curves. The other references would crowd several.
        if index == 0:
            part.draw(f"clean_{name}", linestyle=":", color=CLEAN_COLOUR)
        if is_alone:
            part.draw(f"dirty_{name}", linestyle=":", color=DIRTY_COLOUR)
        if name == "j_a_m2":
            part.draw_peak(name, line["color"])
        if name == "j_a_m2" and is_alone:
            part.draw("jc_a_m2", **_CRITICAL_CURRENT)
        part.draw_measured(name)
    _set_depth_axis(ax, curves, depth_axis)
    _set_value_axis(ax, name)
    ax.grid(alpha=0.25)


class _ShownPart:
    """The part of one curve that a panel shows, down to the first point past its edge."""

    def __init__(self, ax: Axes, curve: Curve, reach_nm: float) -> None:
        self._ax = ax
        self._curve = curve
        self._reach_nm = reach_nm
        self._profiles = curve.profiles.as_dict()
        self._shown = slice(np.searchsorted(self._profiles["depth_nm"], reach_nm) + 1)
        self._depth_nm = self._profiles["depth_nm"][self._shown]

    def draw(self, name: str, **line: Any) -> None:
        """Draw the profile of this name, if the curve has one."""
        if name in self._profiles:
            self._ax.plot(self._depth_nm, self._profiles[name][self._shown], **line)

    def draw_bands(self, name: str, colour: Any) -> None:
        """The 68 % interval lies over the 95 % one, and so comes out darker."""
        band = (self._curve.bands or {}).get(name)
        if not band:
            return
        for low, high in ((band.low_95, band.high_95), (band.low_68, band.high_68)):
            edges = (low[self._shown], high[self._shown])
            self._ax.fill_between(self._depth_nm, *edges, color=colour, alpha=0.18, linewidth=0)

    def draw_peak(self, name: str, colour: Any) -> None:
        """The marker is not clipped, since the peak is often at the surface, on the frame."""
        values = self._profiles[name][self._shown]
        peak_nm = self._depth_nm[values.argmax()]
        self._ax.plot(peak_nm, values.max(), color=colour, clip_on=False, zorder=5, **_PEAK)

    def draw_measured(self, name: str) -> None:
        """The dots of any measured profile of this impurity."""
        for profile in self._curve.measured:
            if profile.species != IMPURITIES.get(name):
                continue
            depth_nm, values = profile.below_oxide()
            dots = np.flatnonzero(depth_nm <= self._reach_nm)
            dots = dots[:: 1 + len(dots) // _MOST_MEASURED_POINTS]
            self._ax.plot(depth_nm[dots], values[dots], ".", color="black", markersize=3)


def _set_depth_axis(ax: Axes, curves: Sequence[Curve], depth_axis: _DepthAxis) -> None:
    if np.isfinite(depth_axis.knee_nm):
        ax.set_xscale("symlog", linthresh=depth_axis.knee_nm, linscale=0.5)
        style.plain_ticks(ax.xaxis)
    if depth_axis.reach_nm > 0:
        shallowest_nm = min(curve.profiles.depth_nm.min() for curve in curves)
        ax.set_xlim(shallowest_nm, depth_axis.reach_nm)
    style.label_axis(ax.xaxis, "depth_nm")


def _set_value_axis(ax: Axes, name: str) -> None:
    """From zero up, except for a mean free path that spans over a decade."""
    lowest, highest = ax.dataLim.ymin, ax.dataLim.ymax
    if name == "mean_free_path_nm" and 0 < 10 * lowest < highest < np.inf:
        ax.set_yscale("log")
        style.plain_ticks(ax.yaxis)
    elif 0 < highest < np.inf:
        ax.set_ylim(0, HEADROOM * highest)
    if name == "j_a_m2":
        ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / 1e12:g}"))
        ax.set_ylabel(style.scaled_label(name, "10¹²"))
    else:
        ax.set_ylabel(label(name))


def lively_panels(curves: Sequence[Curve], screening_nm: float | None) -> list[str]:
    """The panels worth drawing: not those that are flat, and the same for every recipe."""
    oxygen, *screening = PANELS
    names = [oxygen, "nitrogen_at_pct", *screening]
    return [name for name in names if _varies(curves, name, screening_nm)] or [oxygen]


def _varies(curves: Sequence[Curve], name: str, screening_nm: float | None) -> bool:
    reach_nm = _depth_axis(curves, name, screening_nm).reach_nm
    parts = [np.empty(0)]
    for curve in curves:
        values = getattr(curve.profiles, name)
        if values is not None:
            parts.append(values[curve.profiles.depth_nm <= reach_nm])
    shown = np.concatenate(parts)
    shown = shown[np.isfinite(shown)]
    return len(shown) > 0 and np.ptp(shown) > _LEAST_VARIATION * shown.max()


def _reference_keys(is_alone: bool, shows_current: bool) -> list[Line2D]:
    """The legend's entries for the lines and marks that `draw_profiles` adds to the curves."""
    keys = [Line2D([], [], linestyle=":", color=CLEAN_COLOUR, label="unbaked (clean limit)")]
    if is_alone:
        dirty_limit = "all like the surface (dirty limit)"
        keys.append(Line2D([], [], linestyle=":", color=DIRTY_COLOUR, label=dirty_limit))
    if is_alone and shows_current:
        keys.append(Line2D([], [], label="$J_c$", **_CRITICAL_CURRENT))
    if shows_current:
        keys.append(Line2D([], [], color="white", label="peak of $J$", **_PEAK))
    return keys


def _legend_keys(curves: Sequence[Curve], panels: Sequence[str]) -> list[Artist]:
    keys: list[Artist] = []
    for index, curve in enumerate(curves):
        line = style.line_style(index, len(curves), curve.colour)
        keys.append(Line2D([], [], label=literal(curve.name, 60), **line))
    keys += _reference_keys(is_alone=len(curves) == 1, shows_current="j_a_m2" in panels)
    if any(curve.bands for curve in curves):
        keys.append(Patch(color=COLOURS[0], alpha=0.3, label="68 % and 95 %"))
    if any(curve.measured for curve in curves):
        keys.append(Line2D([], [], marker=".", linestyle="", color="black", label="measured"))
    return keys


def _draw_pressures(ax: Axes, curves: Sequence[Curve]) -> None:
    for index, curve in enumerate(curves):
        if curve.pressure:
            draw_pressure(ax, *curve.pressure, **style.line_style(index, len(curves), curve.colour))
    ax.set_title("not used by the model", fontsize=9, color="0.3")


def profile_figure(
    curves: Sequence[Curve],
    panels: Sequence[str] | None = None,
    screening_nm: float | None = None,
    figure: Figure | None = None,
    remark: str = "",
) -> Figure:
    """The curves on shared panels: those against time, then any pressure, then those against depth.

    Args:
        curves: One for each recipe.
        panels: The quantities to draw against depth. The default is those that vary.
        screening_nm: As for `draw_profiles`.
        figure: The figure to draw on. The default is a new one.
        remark: Words to end the caption with.
    """
    depth_panels = panels or lively_panels(curves, screening_nm)
    histories = [curve.history for curve in curves]
    time_panels = timeline_panels([history for history in histories if history])
    has_pressure = any(curve.pressure for curve in curves)
    first_depth_panel = len(time_panels) + (1 if has_pressure else 0)
    figure, axes = style.new_panels(first_depth_panel + len(depth_panels), figure)
    for ax, name in zip(axes, time_panels, strict=False):
        draw_timeline(ax, name, histories, [curve.colour for curve in curves])
    if has_pressure:
        _draw_pressures(axes[len(time_panels)], curves)
    for ax, name in zip(axes[first_depth_panel:], depth_panels, strict=True):
        draw_profiles(ax, name, curves, screening_nm)
    keys = _legend_keys(curves, depth_panels)
    figure.legend(handles=keys, loc="outside upper center", ncols=min(len(axes), 3), frameon=False)
    caption_parts = [style.conditions(curves[0].profiles.origin), remark]
    style.caption(figure, "; ".join(part for part in caption_parts if part))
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
            row[0].set_ylim(0, HEADROOM * max(ax.dataLim.ymax for ax in row))
    keys = _reference_keys(is_alone=True, shows_current=True)
    figure.legend(handles=keys, loc="outside upper center", ncols=4, frameon=False)
    style.caption(figure, style.conditions(curves[0].profiles.origin))
    return figure
