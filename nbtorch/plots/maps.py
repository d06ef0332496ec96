"""Maps of the figures of merit over time and temperature."""

from collections.abc import Sequence

import numpy as np
import xarray
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from nbtorch.plots.style import COLOURS, label, literal, new_figure

MAPS = ("j_tilde", "j0_tilde", "x_tilde_nm")
_MOST_POINTS = 800
_OUTLINE = [patheffects.withStroke(linewidth=2.6, foreground="black")]
_KEYS = {
    "valley": {"color": "white", "linestyle": "-", "linewidth": 1.3, "path_effects": _OUTLINE},
    "cliff": {"color": COLOURS[1], "linestyle": "--", "linewidth": 1.6},
}


def _plane(dataset: xarray.Dataset, names: Sequence[str]) -> xarray.Dataset:
    """One (T, t) slice, thinned to what a picture can show."""
    chosen = {
        axis: slice(None, None, 1 + size // _MOST_POINTS)
        if axis in ("temperature_c", "time_h")
        else 0
        for axis, size in dataset.sizes.items()
    }
    plane = dataset[list({*names, *MAPS, "valid"})].isel(chosen, missing_dims="ignore")
    return plane.load().sortby(["temperature_c", "time_h"])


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


def draw_map(ax: Axes, plane: xarray.Dataset, name: str) -> None:
    time_h, temperature_c = plane["time_h"].values, plane["temperature_c"].values
    colours = "cividis" if name == "x_tilde_nm" else "viridis"
    mesh = ax.pcolormesh(time_h, temperature_c, plane[name].values, cmap=colours, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax)
    ax.set(title=label(name), xlabel=label("time_h"), ylabel=label("temperature_c"))
    ax.set(xlim=time_h[[0, -1]], ylim=temperature_c[[0, -1]])
    if len(time_h) > 2 and time_h[0] > 0 and np.allclose(np.diff(np.log(time_h), 2), 0):
        ax.set_xscale("log")
    invalid = ~plane["valid"].values
    if invalid.any():
        hatch = ax.contourf(
            time_h, temperature_c, invalid, [0.5, 1.5], colors="none", hatches=["//"]
        )
        hatch.set(edgecolor="0.55", linewidth=0)
    for line in _valleys(plane):
        ax.plot(time_h, line, **_KEYS["valley"])  # type: ignore[arg-type]
    buried = plane["x_tilde_nm"].values > 0
    if buried.any() and not buried.all():
        ax.contour(
            time_h, temperature_c, buried, [0.5], colors=COLOURS[1], linestyles="--", linewidths=1.6
        )


def map_figure(
    dataset: xarray.Dataset, names: Sequence[str] = MAPS, mark: tuple[float, float] | None = None
) -> Figure:
    """`mark` is a (time, temperature) to point out. A sweep along one axis is drawn as lines."""
    plane = _plane(dataset, names)
    figure, axes = new_figure(1, len(names), (4.7, 3.9))
    fixed = [f"{label(str(name))}: {float(v):g}" for name, v in plane.coords.items() if not v.ndim]
    if "recipe" in dataset.attrs:
        fixed.append(f"hold {dataset.attrs['varied_hold']} of {dataset.attrs['recipe']}")
    if min(plane.sizes.values()) == 1:
        along, other = sorted(map(str, plane.sizes), key=lambda axis: -plane.sizes[axis])
        fixed.append(f"{label(other)}: {plane[other].item():g}")
        for ax, name in zip(axes[0], names, strict=True):
            ax.plot(plane[along], plane[name].values.ravel(), ".-", color=COLOURS[0], markersize=3)
            ax.set(xlabel=label(along), ylabel=label(name))
    else:
        for ax, name in zip(axes[0], names, strict=True):
            draw_map(ax, plane, name)
            if mark:
                ax.plot(*mark, "*", color="white", markeredgecolor="black", markersize=12)
        keys = [Line2D([], [], label=name, **style) for name, style in _KEYS.items()]  # type: ignore[arg-type]
        hatched = Patch(fill=False, hatch="///", edgecolor="0.55", label="model not valid")
        figure.legend(handles=[*keys, hatched], loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(literal(", ".join(fixed), 50 * len(names)), fontsize=10)
    return figure
