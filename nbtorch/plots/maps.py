"""Maps of the figures of merit over a sweep's axes."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from nbtorch.errors import InputError
from nbtorch.parameters import Parameters, in_words
from nbtorch.plots import style
from nbtorch.plots.style import COLOURS, label, new_figure
from nbtorch.results import label_and_unit

MAPS = ("j_tilde", "j0_tilde", "x_tilde_nm")
_MOST_POINTS = 800
_OUTLINE = [patheffects.withStroke(linewidth=2.6, foreground="black")]
_KEYS: dict[str, dict[str, Any]] = {
    r"valley of $\tilde{J}$": {"color": "white", "linewidth": 1.3, "path_effects": _OUTLINE},
    r"cliff of $\tilde{x}$": {"color": COLOURS[1], "linestyle": "--", "linewidth": 1.6},
}
_VALLEY, _CLIFF = _KEYS.values()


def _plane(dataset: xarray.Dataset, names: Sequence[str]) -> xarray.Dataset:
    """The first two axes that were ranged over, thinned to what a picture can show."""
    ranged = [str(axis) for axis in dataset["j_tilde"].dims if dataset.sizes[axis] > 1][:2]
    chosen = {
        axis: slice(None, None, 1 + size // _MOST_POINTS)
        if axis in (ranged or dataset["j_tilde"].dims[:1])
        else 0
        for axis, size in dataset.sizes.items()
    }
    plane = dataset[list({*names, *MAPS, "valid"})].isel(chosen, missing_dims="ignore")
    return plane.load().sortby(list(plane["j_tilde"].dims))


def _valleys(plane: xarray.Dataset) -> list[np.ndarray]:
    """The temperatures of the three coolest local minima of J~, at each time."""
    values, temperature_c = plane["j_tilde"].values, plane["temperature_c"].values
    dips = (values[1:-1] < values[:-2]) & (values[1:-1] <= values[2:])
    if not dips.any():
        return []
    ranked = [dips & (dips.cumsum(0) == rank) for rank in (1, 2, 3)]
    lines = [np.where(dip.any(0), temperature_c[1:-1][dip.argmax(0)], np.nan) for dip in ranked]
    for line in lines:
        # When the cooler valley leaves the map the ranks shift; do not join across the jump.
        line[1:][np.abs(np.diff(line)) > 0.2 * np.ptp(temperature_c)] = np.nan
    return lines


def _draw_map(ax: Axes, plane: xarray.Dataset, name: str) -> set[str]:
    """Returns the names of the keys that it needs."""
    rows, columns = map(str, plane[name].dims)
    across, up, drawn = plane[columns].values, plane[rows].values, set()
    colours = "cividis" if name == "x_tilde_nm" else "viridis"
    mesh = ax.pcolormesh(across, up, plane[name].values, cmap=colours, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax)
    ax.set(title=label(name), xlim=across[[0, -1]], ylim=up[[0, -1]])
    if len(across) > 2 and across[0] > 0 and np.allclose(np.diff(np.log(across), 2), 0):
        ax.set_xscale("log")
        style.plain_ticks(ax.xaxis)
    style.label_axis(ax.xaxis, columns)
    style.label_axis(ax.yaxis, rows)
    invalid = ~plane["valid"].values
    if invalid.any():
        hatch = ax.contourf(across, up, invalid, [0.5, 1.5], colors="none", hatches=["//"])
        hatch.set(edgecolor="0.55", linewidth=0)
        drawn.add("hatch")
    if name not in MAPS:
        # The valley and the cliff belong to the current, and mean nothing for a resistance.
        return drawn
    valley, cliff = _KEYS
    for line in _valleys(plane) if rows == "temperature_c" else []:
        ax.plot(across, line, **_VALLEY)
        drawn.add(valley)
    buried = plane["x_tilde_nm"].values > 0
    if buried.any() and not buried.all():
        ax.contour(
            across, up, buried, [0.5], colors=_CLIFF["color"], linestyles="--", linewidths=1.6
        )
        drawn.add(cliff)
    return drawn


def _conditions(dataset: xarray.Dataset, plane: xarray.Dataset) -> str:
    parts = [dataset.attrs["recipe"]] if "recipe" in dataset.attrs else []
    if parts and "time_h" in dataset.coords:
        hold = dataset.attrs["varied_hold"]
        parts[0] = f"{'the last hold' if hold == '-1' else f'hold {hold}'} of {parts[0]}"
    for name, value in plane.coords.items():
        if not value.ndim:
            text, unit = label_and_unit(str(name))
            parts.append(f"{text.lower()} {float(value):g} {unit}".rstrip())
    if "parameters" in dataset.attrs:
        parts.append(
            f"parameters: {in_words(Parameters(**json.loads(dataset.attrs['parameters'])))}"
        )
    if "cavity" in dataset.attrs:
        cavity = json.loads(dataset.attrs["cavity"])
        parts.append(
            "resistance at low field, {frequency_ghz:g} GHz and {temperature_k:g} K".format(
                **cavity
            )
        )
    return "; ".join(parts)


def map_figure(
    dataset: xarray.Dataset,
    names: Sequence[str] | None = None,
    mark: tuple[float, float] | None = None,
    figure: Figure | None = None,
) -> Figure:
    """`mark` is a (time, temperature) to point out. A sweep along one axis is drawn as lines."""
    usual = [name for name in (*MAPS, "surface_nitrogen_at_pct", "r_bcs_nohm") if name in dataset]
    plane = _plane(dataset, names or usual)
    # Where no peak is buried, J~0 is J~.
    twin = not names and not plane["x_tilde_nm"].values.any()
    usual = [
        name for name in usual if np.ptp(plane[name].values) and not (twin and name == "j0_tilde")
    ]
    names = names or usual or MAPS[:1]
    figure, axes = new_figure(1, len(names), (4.7, 3.9), figure)
    if len(plane["j_tilde"].dims) == 1:
        along, invalid = str(plane["j_tilde"].dims[0]), ~plane["valid"].values
        for ax, name in zip(axes[0], names, strict=True):
            ax.plot(plane[along], plane[name], ".-", color=COLOURS[0], markersize=3)
            ax.plot(
                plane[along][invalid],
                plane[name][invalid],
                "x",
                color="0.4",
                label="model not valid",
            )
            ax.set(ylabel=label(name))
            style.label_axis(ax.xaxis, along)
            ax.grid(alpha=0.25)
        if invalid.any():
            axes[0, 0].legend(frameon=False)
    else:
        drawn = set()
        for ax, name in zip(axes[0], names, strict=True):
            drawn |= _draw_map(ax, plane, name)
            if mark:
                ax.plot(*mark, "*", color="white", markeredgecolor="black", markersize=12)
        keys: list[Any] = [Line2D([], [], label=n, **own) for n, own in _KEYS.items() if n in drawn]
        if "hatch" in drawn:
            keys.append(Patch(fill=False, hatch="///", edgecolor="0.55", label="model not valid"))
        if keys:
            figure.legend(handles=keys, loc="outside upper center", ncols=3, frameon=False)
    style.letter(axes[0] if len(names) > 1 else [])
    style.caption(figure, _conditions(dataset, plane) + "; no peak is buried, so J~0 is J~" * twin)
    return figure


def plot_sweep(
    dataset: xarray.Dataset, quantities: Sequence[str] | None = None, figure: Figure | None = None
) -> Figure:
    """Maps of a sweep over its first two ranged axes, or lines if it has one.

    Args:
        dataset: From `sweep` or `open_dataset`. Further axes show their first value.
        quantities: The results to draw; by default J~, J~0, x~, and any nitrogen or R_BCS.
        figure: A matplotlib figure to draw on; by default a new one.
    """
    quantities = [quantities] if isinstance(quantities, str) else quantities
    for name in (*MAPS, "valid", *(quantities or ())):
        if name not in dataset:
            raise InputError(f"The dataset has no '{name}', only {', '.join(map(str, dataset))}.")
    return map_figure(dataset, quantities, figure=figure or style.pyplot_figure())
