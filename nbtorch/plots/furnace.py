"""Panels of what a furnace recorded."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from nbtorch.plots import style
from nbtorch.plots.style import COLOURS, label
from nbtorch.steps import Log
from nbtorch.values.arrays import FloatArray

_MOST_POINTS, _MOST_KEYS = 1500, 8


def by_warmth(levels: list[float]) -> list[Any]:
    """A colour for each sensor, from blue for the coldest to orange for the hottest."""
    if len(levels) < 2:
        return [COLOURS[0]]
    ranks = np.argsort(np.argsort(levels, kind="stable")) / (len(levels) - 1)
    return [tuple(colour) for colour in colormaps["plasma"](0.05 + 0.72 * ranks)]


def thinned(time_h: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A long log has far more rows than a plot has pixels. Its spikes and dips stay."""
    size = len(values) // _MOST_POINTS
    if size < 3:
        return time_h, values
    runs = values[: len(values) // size * size].reshape(-1, size)
    extremes = np.arange(len(runs)) * size + np.array([runs.argmin(1), runs.argmax(1)])
    rows = np.unique(np.r_[0, extremes.ravel(), len(values) - 1])
    return time_h[rows], values[rows]


def draw_logs(ax: Axes, logs: Mapping[str, Log]) -> list[Any]:
    """Returns their keys, the hottest first."""
    levels = [float(np.quantile(log.temperature_c, 0.8)) for log in logs.values()]
    keys = []
    for (name, log), colour in zip(logs.items(), by_warmth(levels), strict=True):
        ax.plot(*thinned(log.time_h, log.temperature_c), color=colour, linewidth=1.3)
        keys.append(Line2D([], [], color=colour, label=style.literal(name, 28)))
    ax.set(xlabel=label("time_h"), ylabel=label("temperature_c"))
    return [keys[at] for at in np.argsort(levels)[::-1]] if 1 < len(keys) <= _MOST_KEYS else []


def draw_pressure(ax: Axes, time_h: FloatArray, mbar: FloatArray, **line: Any) -> None:
    ax.semilogy(*thinned(time_h, mbar), **{"color": COLOURS[0]} | line)
    low, high = ax.get_ylim()
    ax.set_ylim(10 ** np.floor(np.log10(low)), 10 ** np.ceil(np.log10(high)))
    ax.set(xlabel=label("time_h"), ylabel="Pressure (mbar)")
    ax.grid(alpha=0.25)
