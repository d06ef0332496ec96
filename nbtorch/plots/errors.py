"""Maps of the surrogate's error."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from nbtorch.plots.style import label, new_figure
from nbtorch.studies.validation import FIGURES, Errors


def error_figure(errors: dict[str, Errors]) -> Figure:
    figure, axes = new_figure(2, 2, (5.2, 3.7))
    for ax, name in zip(axes.flat, FIGURES, strict=False):
        values, (temperature_c, time_h, _) = errors[name].values, errors[name].points[:3]
        worst = max(values.max(), 1e-12)
        cells = ax.hexbin(
            time_h,
            temperature_c,
            values.clip(min=worst / 100),
            reduce_C_function=np.max,
            mincnt=1,
            gridsize=45,
            xscale="log",
            norm=LogNorm(worst / 100, worst),
        )
        figure.colorbar(cells, ax=ax, label="Worst error, over all fields")
        ax.plot(
            time_h[values.argmax()], temperature_c[values.argmax()], "x", color="red", clip_on=False
        )
        ax.set(title=label(name), xlabel=label("time_h"), ylabel=label("temperature_c"))
    ax, (_, time_h, field_mt) = axes[1, 1], errors["cliff_c"].points[:3]
    dots = ax.scatter(time_h, errors["cliff_c"].values, c=field_mt, s=6, cmap="cividis")
    figure.colorbar(dots, ax=ax, label=label("field_mt"))
    ax.set(title="Position of the cliff", xlabel=label("time_h"), ylabel="Error (°C)", xscale="log")
    figure.suptitle("Surrogate against solver; the cross marks the worst point")
    return figure
