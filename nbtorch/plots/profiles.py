"""The paper's depth panels, and a schedule's temperature and oxide."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from nbtorch.plots.style import CLEAN_COLOUR, COLOURS, DIRTY_COLOUR, label, literal, new_figure
from nbtorch.results import History, Profiles

PANELS = (
    "oxygen_at_pct", "mean_free_path_nm", "penetration_depth_nm", "b_mt", "j_a_m2", "j_over_jc",
)  # fmt: skip
_SPECIES = {"nb2o5_at_pct_nm": "Nb₂O₅", "nbo2_at_pct_nm": "NbO₂", "nbo_at_pct_nm": "NbO"}
_SPECIES_DASHES: tuple[Any, ...] = ("-", "--", ":")


@dataclass(frozen=True)
class Curve:
    """One recipe's part in a plot."""

    name: str
    profiles: Profiles
    history: History | None = None
    #: Intervals, by the name of the profile.
    bands: Mapping[str, Any] | None = None


def draw_profile(ax: Axes, name: str, curve: Curve, colour: str, limits: bool) -> None:
    values = curve.profiles.as_dict()
    depth_nm = values["depth_nm"]
    ax.plot(depth_nm, values[name], color=colour)
    if curve.bands:
        band = curve.bands[name]
        for low, high in ((band.low_95, band.high_95), (band.low_68, band.high_68)):
            ax.fill_between(depth_nm, low, high, color=colour, alpha=0.18, linewidth=0)
    if limits:
        for limit, shade in (("clean", CLEAN_COLOUR), ("dirty", DIRTY_COLOUR)):
            if f"{limit}_{name}" in values:
                ax.plot(depth_nm, values[f"{limit}_{name}"], ":", color=shade)
        if name == "j_a_m2":
            ax.plot(depth_nm, values["jc_a_m2"], "--", color="0.3", linewidth=1)
    if name == "mean_free_path_nm" and np.isfinite(values[name]).any():
        ax.set_yscale("log")
    ax.margins(x=0)
    ax.grid(alpha=0.25)


def _limit_keys() -> list[Line2D]:
    return [
        Line2D([], [], linestyle=":", color=CLEAN_COLOUR, label="clean limit"),
        Line2D([], [], linestyle=":", color=DIRTY_COLOUR, label="dirty limit"),
        Line2D([], [], linestyle="--", color="0.3", linewidth=1, label="$J_c$"),
    ]


def _draw_history(axes: Sequence[Axes], history: History, colour: str) -> None:
    temperature, oxide, released = axes
    values = history.as_dict()
    # A long log has far more points than the plot has pixels.
    thin = slice(None, None, 1 + len(history.time_h) // 50_000)
    temperature.plot(history.time_h[thin], history.temperature_c[thin], color=colour)
    for name, dashes in zip(_SPECIES, _SPECIES_DASHES, strict=True):
        oxide.plot(history.time_h[thin], values[name][thin], dashes, color=colour)
    released.plot(history.time_h[thin], history.released_oxygen_at_pct_nm[thin], color=colour)


def _label_history(axes: Sequence[Axes]) -> None:
    titles = (label("temperature_c"), "Oxide (at.% nm)", "Oxygen released (at.% nm)")
    for ax, title in zip(axes, titles, strict=True):
        ax.set(xlabel=label("time_h"), ylabel=title)
        ax.grid(alpha=0.25)
    species = zip(_SPECIES.values(), _SPECIES_DASHES, strict=True)
    keys = [Line2D([], [], linestyle=dashes, color="0.3", label=name) for name, dashes in species]
    axes[1].legend(handles=keys, frameon=False)


def profile_figure(curves: Sequence[Curve], panels: Sequence[str] = PANELS) -> Figure:
    timed = any(curve.history for curve in curves)
    columns = 3 if len(panels) % 3 == 0 else 2
    figure, axes = new_figure(len(panels) // columns + timed, columns, (4, 2.9))
    keys: list[Any] = []
    for index, curve in enumerate(curves):
        colour = COLOURS[index % len(COLOURS)]
        keys.append(Line2D([], [], color=colour, label=literal(curve.name, 70)))
        if curve.history:
            _draw_history(axes[0], curve.history, colour)
        for ax, name in zip(axes[int(timed) :].flat, panels, strict=True):
            draw_profile(ax, name, curve, colour, limits=len(curves) == 1)
            ax.set(xlabel=label("depth_nm"), ylabel=label(name))
    if timed:
        _label_history(axes[0])
    if len(curves) == 1:
        keys += _limit_keys()[: 3 if "j_a_m2" in panels else 2]
    if any(curve.bands for curve in curves):
        keys.append(Patch(color=COLOURS[0], alpha=0.3, label="68 % and 95 %"))
    figure.legend(
        handles=keys, loc="outside upper center", ncols=5 if len(curves) == 1 else 2, frameon=False
    )
    return figure


def profile_columns(curves: Sequence[Curve], panels: Sequence[str]) -> Figure:
    """One column of panels for each recipe, as in the paper's appendix."""
    figure, axes = new_figure(len(panels), len(curves), (3, 2.1), sharex=True, sharey="row")
    for column, curve in zip(axes.T, curves, strict=True):
        column[0].set_title(literal(curve.name))
        column[-1].set_xlabel(label("depth_nm"))
        for ax, name in zip(column, panels, strict=True):
            draw_profile(ax, name, curve, COLOURS[0], limits=True)
    for ax, name in zip(axes[:, 0], panels, strict=True):
        ax.set_ylabel(label(name), fontsize=9)
    figure.legend(handles=_limit_keys(), loc="outside lower center", ncols=3, frameon=False)
    return figure
