"""Maps of the surrogate's error."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from nbtorch.plots.style import label, new_figure
from nbtorch.studies.validation import FIGURES, Errors

#: The colours run from the worst error down to this many times less.
_COLOUR_RANGE = 100


def error_figure(errors: dict[str, Errors]) -> Figure:
    """A map for each of FIGURES, and the error in the cliff's temperature."""
    figure, axes = new_figure(2, 2, (5.2, 3.7))
    *map_axes, cliff_ax = axes.flat
    for ax, name in zip(map_axes, FIGURES, strict=True):
        _draw_map(figure, ax, name, errors[name])
    _draw_cliff(figure, cliff_ax, errors["cliff_c"])
    figure.suptitle("Surrogate against solver; the cross marks the worst point")
    return figure


def _draw_map(figure: Figure, ax: Axes, name: str, errors: Errors) -> None:
    temperature_c, time_h = errors.points[:2]
    largest = max(errors.values.max(), 1e-12)
    smallest = largest / _COLOUR_RANGE
    cells = ax.hexbin(
        time_h,
        temperature_c,
        errors.values.clip(min=smallest),
        reduce_C_function=np.max,
        mincnt=1,
        gridsize=45,
        xscale="log",
        norm=LogNorm(smallest, largest),
    )
    figure.colorbar(cells, ax=ax, label="Worst error, over all fields")
    worst = errors.values.argmax()
    ax.plot(time_h[worst], temperature_c[worst], "x", color="red", clip_on=False)
    ax.set(title=label(name), xlabel=label("time_h"), ylabel=label("temperature_c"))


def _draw_cliff(figure: Figure, ax: Axes, errors: Errors) -> None:
    time_h, field_mt = errors.points[1:3]
    dots = ax.scatter(time_h, errors.values, c=field_mt, s=6, cmap="cividis")
    figure.colorbar(dots, ax=ax, label=label("field_mt"))
    ax.set(title="Position of the cliff", xlabel=label("time_h"), ylabel="Error (°C)", xscale="log")
