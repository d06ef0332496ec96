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

#: A plot is about this many pixels wide.
_PIXELS = 1500
#: A legend of more sensors would hide the plot.
_MOST_KEYS = 8
#: The part of the colour map that is used. Its yellow end is too pale on white.
_FIRST_COLOUR = 0.05
_COLOUR_RANGE = 0.72
#: Sensors are ranked by this quantile of their readings, which as a rule lies in the hold.
_HOLD_QUANTILE = 0.8


def by_warmth(levels: list[float]) -> list[Any]:
    """A colour for each sensor, from blue for the coldest to orange for the hottest."""
    if len(levels) < 2:
        return [COLOURS[0]]
    ranks = np.argsort(np.argsort(levels, kind="stable"))
    shares = ranks / (len(levels) - 1)
    colours = colormaps["plasma"](_FIRST_COLOUR + _COLOUR_RANGE * shares)
    return [tuple(colour) for colour in colours]


def thinned(time_h: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The rows that a plot can show: both ends, and the lowest and the highest of each pixel.

    A long log has far more rows than a plot has pixels. Thinned so, it keeps its spikes and dips.
    """
    rows_per_pixel = len(values) // _PIXELS
    if rows_per_pixel < 3:
        return time_h, values
    pixel_count = len(values) // rows_per_pixel
    by_pixel = values[: pixel_count * rows_per_pixel].reshape(pixel_count, rows_per_pixel)
    first_rows = np.arange(pixel_count) * rows_per_pixel
    lowest_rows = first_rows + by_pixel.argmin(axis=1)
    highest_rows = first_rows + by_pixel.argmax(axis=1)
    rows = np.unique(np.r_[0, lowest_rows, highest_rows, len(values) - 1])
    return time_h[rows], values[rows]


def draw_logs(ax: Axes, logs: Mapping[str, Log]) -> list[Any]:
    """Draw each sensor's temperature, and return the entries of a legend, the hottest first.

    There are no entries for one sensor, or for too many.
    """
    levels_c = [float(np.quantile(log.temperature_c, _HOLD_QUANTILE)) for log in logs.values()]
    keys = []
    for (name, log), colour in zip(logs.items(), by_warmth(levels_c), strict=True):
        ax.plot(*thinned(log.time_h, log.temperature_c), color=colour, linewidth=1.3)
        keys.append(Line2D([], [], color=colour, label=style.literal(name, 28)))
    ax.set(xlabel=label("time_h"), ylabel=label("temperature_c"))
    if not 1 < len(keys) <= _MOST_KEYS:
        return []
    return [keys[place] for place in np.argsort(levels_c)[::-1]]


def draw_pressure(ax: Axes, time_h: FloatArray, mbar: FloatArray, **line: Any) -> None:
    """Draw a gauge's readings on an axis of whole decades. `line` holds matplotlib's options."""
    line.setdefault("color", COLOURS[0])
    ax.semilogy(*thinned(time_h, mbar), **line)
    low, high = ax.get_ylim()
    ax.set_ylim(10 ** np.floor(np.log10(low)), 10 ** np.ceil(np.log10(high)))
    ax.set(xlabel=label("time_h"), ylabel="Pressure (mbar)")
    ax.grid(alpha=0.25)
