"""Maps of the figures of merit over a sweep's axes."""

import json
from collections.abc import Hashable, Sequence
from enum import Enum
from typing import Any

import numpy as np
import xarray
from matplotlib import patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from nbtorch.errors import InputError
from nbtorch.parameters import Parameters, in_words
from nbtorch.plots import style
from nbtorch.plots.style import COLOURS, label, new_figure
from nbtorch.results import label_and_unit
from nbtorch.values.arrays import FloatArray

#: The paper's three maps, which every sweep has.
MAPS = ("j_tilde", "j0_tilde", "x_tilde_nm")
_USUAL_PANELS = (*MAPS, "surface_nitrogen_at_pct", "r_bcs_nohm")
_PANEL_INCHES = (4.7, 3.9)
#: A panel has no more pixels than this along an axis.
_MOST_POINTS = 800
_MOST_VALLEYS = 3
#: A valley that moves by this share of the temperature axis in one step is another valley.
_JUMP_SHARE = 0.2

_VALLEY_STYLE: dict[str, Any] = {
    "color": "white",
    "linewidth": 1.3,
    "path_effects": [patheffects.withStroke(linewidth=2.6, foreground="black")],
}
_CLIFF_COLOUR = COLOURS[1]
_CLIFF_WIDTH = 1.6
_HATCH_COLOUR = "0.55"


class _Overlay(Enum):
    """What may be drawn over a map. Each value is its label in the legend."""

    VALLEY = r"valley of $\tilde{J}$"
    CLIFF = r"cliff of $\tilde{x}$"
    INVALID = "model not valid"


def plot_sweep(
    dataset: xarray.Dataset, quantities: Sequence[str] | None = None, figure: Figure | None = None
) -> Figure:
    """Draw maps of a sweep over its first two ranged axes, or lines if it has only one.

    A map of a current also shows the valley of J~ and the cliff of x~. Hatching marks the recipes
    for which the model does not hold.

    Args:
        dataset: From `sweep` or `open_dataset`. Further axes show their first value.
        quantities: The names of the variables to draw, one panel each. By default they are J~, J~0,
            x~, and any nitrogen or R_BCS, less those that are the same everywhere.
        figure: A matplotlib figure to draw on; by default a new one.

    Returns:
        The figure.

    Example:
        >>> import nbtorch
        >>> dataset = nbtorch.sweep(temperature_c=[100, 110, 120, 130], time_h=[8, 24, 48])
        >>> figure = nbtorch.plot_sweep(dataset, ["j_tilde"])
        >>> figure.axes[0].get_ylabel()
        'Temperature (°C)'
    """
    if isinstance(quantities, str):
        quantities = [quantities]
    for name in (*MAPS, "valid", *(quantities or ())):
        if name not in dataset:
            raise InputError(f"The dataset has no '{name}', only {', '.join(map(str, dataset))}.")
    return map_figure(dataset, quantities, figure=figure or style.pyplot_figure())


def map_figure(
    dataset: xarray.Dataset,
    names: Sequence[str] | None = None,
    mark: tuple[float, float] | None = None,
    figure: Figure | None = None,
) -> Figure:
    """As `plot_sweep`, without pyplot. `mark` is a (time, temperature) to point out."""
    usual_names = [name for name in _USUAL_PANELS if name in dataset]
    plane = _plane(dataset, names or usual_names)
    caption_parts = _conditions(dataset, plane)
    if not names:
        if not plane["x_tilde_nm"].values.any():
            usual_names.remove("j0_tilde")
            caption_parts.append("no peak is buried, so J~0 is J~")
        varying_names = [name for name in usual_names if np.ptp(plane[name].values)]
        names = varying_names or ["j_tilde"]
    figure, axes = new_figure(1, len(names), _PANEL_INCHES, figure)
    panels = dict(zip(axes[0], names, strict=True))
    if len(plane["j_tilde"].dims) == 1:
        _draw_lines(panels, plane)
    else:
        _draw_maps(figure, panels, plane, mark)
    if len(panels) > 1:
        style.letter(panels)
    style.caption(figure, "; ".join(caption_parts))
    return figure


def _plane(dataset: xarray.Dataset, names: Sequence[str]) -> xarray.Dataset:
    """The first two axes that were ranged over, thinned to what a picture can show."""
    all_axes = dataset["j_tilde"].dims
    ranged_axes = [axis for axis in all_axes if dataset.sizes[axis] > 1]
    shown_axes = ranged_axes[:2] or all_axes[:1]
    selection: dict[Hashable, slice | int] = dict.fromkeys(dataset.sizes, 0)
    for axis in shown_axes:
        selection[axis] = slice(None, None, 1 + dataset.sizes[axis] // _MOST_POINTS)
    plane = dataset[list({*names, *MAPS, "valid"})].isel(selection, missing_dims="ignore")
    return plane.load().sortby(list(plane["j_tilde"].dims))


def _draw_lines(panels: dict[Axes, str], plane: xarray.Dataset) -> None:
    axis = str(plane["j_tilde"].dims[0])
    is_invalid = ~plane["valid"].values
    for ax, name in panels.items():
        ax.plot(plane[axis], plane[name], ".-", color=COLOURS[0], markersize=3)
        invalid_points = (plane[axis][is_invalid], plane[name][is_invalid])
        ax.plot(*invalid_points, "x", color="0.4", label=_Overlay.INVALID.value)
        ax.set(ylabel=label(name))
        style.label_axis(ax.xaxis, axis)
        ax.grid(alpha=0.25)
    if is_invalid.any():
        first_ax, *_ = panels
        first_ax.legend(frameon=False)


def _draw_maps(
    figure: Figure, panels: dict[Axes, str], plane: xarray.Dataset, mark: tuple[float, float] | None
) -> None:
    drawn: set[_Overlay] = set()
    for ax, name in panels.items():
        _draw_colours(ax, plane[name])
        drawn |= _draw_overlays(ax, plane, name)
        if mark:
            ax.plot(*mark, "*", color="white", markeredgecolor="black", markersize=12)
    handles = [_legend_handle(overlay) for overlay in _Overlay if overlay in drawn]
    if handles:
        figure.legend(handles=handles, loc="outside upper center", ncols=3, frameon=False)


def _draw_colours(ax: Axes, variable: xarray.DataArray) -> None:
    y_axis, x_axis = map(str, variable.dims)
    x = variable[x_axis].values
    y = variable[y_axis].values
    colours = "cividis" if variable.name == "x_tilde_nm" else "viridis"
    mesh = ax.pcolormesh(x, y, variable.values, cmap=colours, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax)
    ax.set(title=label(str(variable.name)), xlim=x[[0, -1]], ylim=y[[0, -1]])
    if _grows_by_a_constant_factor(x):
        ax.set_xscale("log")
        style.plain_ticks(ax.xaxis)
    style.label_axis(ax.xaxis, x_axis)
    style.label_axis(ax.yaxis, y_axis)


def _grows_by_a_constant_factor(values: FloatArray) -> bool:
    return len(values) > 2 and values[0] > 0 and np.allclose(np.diff(np.log(values), 2), 0)


def _draw_overlays(ax: Axes, plane: xarray.Dataset, name: str) -> set[_Overlay]:
    """Draw those that apply to the map of `name`, and say which they were."""
    y_axis, x_axis = plane[name].dims
    x = plane[x_axis].values
    y = plane[y_axis].values
    drawn = set()
    is_invalid = ~plane["valid"].values
    if is_invalid.any():
        hatch = ax.contourf(x, y, is_invalid, [0.5, 1.5], colors="none", hatches=["//"])
        hatch.set(edgecolor=_HATCH_COLOUR, linewidth=0)
        drawn.add(_Overlay.INVALID)
    if name not in MAPS:
        # The valley and the cliff belong to the current, and mean nothing for a resistance.
        return drawn
    if y_axis == "temperature_c":
        for valley_c in _valleys_c(plane):
            ax.plot(x, valley_c, **_VALLEY_STYLE)
            drawn.add(_Overlay.VALLEY)
    is_buried = plane["x_tilde_nm"].values > 0
    if is_buried.any() and not is_buried.all():
        ax.contour(
            x, y, is_buried, [0.5], colors=_CLIFF_COLOUR, linestyles="--", linewidths=_CLIFF_WIDTH
        )
        drawn.add(_Overlay.CLIFF)
    return drawn


def _valleys_c(plane: xarray.Dataset) -> list[FloatArray]:
    """The temperatures of the coolest local minima of J~, in each column. NaN breaks a line."""
    j_tilde = plane["j_tilde"].values
    temperature_c = plane["temperature_c"].values
    is_minimum = (j_tilde[1:-1] < j_tilde[:-2]) & (j_tilde[1:-1] <= j_tilde[2:])
    if not is_minimum.any():
        return []
    ranks = is_minimum.cumsum(axis=0)
    valleys_c = []
    for rank in range(1, _MOST_VALLEYS + 1):
        is_in_valley = is_minimum & (ranks == rank)
        valley_c = temperature_c[1:-1][is_in_valley.argmax(axis=0)]
        valley_c = np.where(is_in_valley.any(axis=0), valley_c, np.nan)
        # When the cooler valley leaves the map the ranks shift; do not join across the jump.
        jumps = np.abs(np.diff(valley_c)) > _JUMP_SHARE * np.ptp(temperature_c)
        valley_c[1:][jumps] = np.nan
        valleys_c.append(valley_c)
    return valleys_c


def _legend_handle(overlay: _Overlay) -> Artist:
    text = overlay.value
    if overlay is _Overlay.VALLEY:
        return Line2D([], [], label=text, **_VALLEY_STYLE)
    if overlay is _Overlay.CLIFF:
        return Line2D([], [], label=text, color=_CLIFF_COLOUR, ls="--", linewidth=_CLIFF_WIDTH)
    return Patch(label=text, fill=False, hatch="///", edgecolor=_HATCH_COLOUR)


def _conditions(dataset: xarray.Dataset, plane: xarray.Dataset) -> list[str]:
    """All that is the same throughout the plane, as parts of a caption."""
    attributes = dataset.attrs
    parts = []
    if "recipe" in attributes:
        parts.append(_swept_part_of_recipe(dataset))
    for name, value in plane.coords.items():
        if not value.ndim:
            text, unit = label_and_unit(str(name))
            parts.append(f"{text.lower()} {float(value):g} {unit}".rstrip())
    if "origin" in attributes:
        parts.append(f"parameters: {attributes['origin']}")
    elif "parameters" in attributes:
        # A file from an earlier release has only the values.
        parts.append(f"parameters: {in_words(Parameters(**json.loads(attributes['parameters'])))}")
    if "cavity" in attributes:
        cavity = json.loads(attributes["cavity"])
        parts.append(
            f"resistance at low field, {cavity['frequency_ghz']:g} GHz and "
            f"{cavity['temperature_k']:g} K"
        )
    return parts


def _swept_part_of_recipe(dataset: xarray.Dataset) -> str:
    recipe = dataset.attrs["recipe"]
    if "time_h" not in dataset.coords:
        return recipe
    hold = dataset.attrs["varied_hold"]
    return f"the last hold of {recipe}" if hold == "-1" else f"hold {hold} of {recipe}"
