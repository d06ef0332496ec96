"""An optimum in its surroundings."""

from matplotlib.figure import Figure

from nbtorch.plots.style import COLOURS, label, literal, new_figure
from nbtorch.studies.optimization.optimum import Optimum
from nbtorch.values.arrays import FloatArray


def optimum_figure(optimum: Optimum, temperature_c: FloatArray, objective: FloatArray) -> Figure:
    """The objective against the hold's temperature, then the valley and the trade-off, if any."""
    figure, axes = new_figure(1, 1 + bool(optimum.valley) + bool(optimum.trade_off), (5.2, 3.8))
    panels, name = iter(axes[0]), optimum.objective
    star = {
        "marker": "*",
        "color": COLOURS[1],
        "markersize": 13,
        "linestyle": "",
        "label": "optimum",
    }

    ax = next(panels)
    ax.plot(temperature_c, objective, color=COLOURS[0])
    ax.plot(optimum.temperature_c, getattr(optimum.solution, name), **star)
    if optimum.window_c[0] < optimum.window_c[1]:
        ax.axvspan(
            *optimum.window_c, color=COLOURS[1], alpha=0.2, linewidth=0, label="oven's window"
        )
    ax.set(
        title=f"A hold of {optimum.time_h:.4g} h", xlabel=label("temperature_c"), ylabel=label(name)
    )
    ax.legend(frameon=False)
    if optimum.valley:
        ax = next(panels)
        ax.semilogx(
            optimum.valley["time_h"], optimum.valley["temperature_c"], ".-", color=COLOURS[0]
        )
        ax.plot(optimum.time_h, optimum.temperature_c, **star)
        ax.set(
            title="Within 1 % of the best", xlabel=label("time_h"), ylabel=label("temperature_c")
        )
    if optimum.trade_off:
        ax, front = next(panels), optimum.trade_off
        other = list(front)[-1]
        dots = ax.scatter(front[name], front[other], c=front["temperature_c"], s=14)
        figure.colorbar(dots, ax=ax, label=label("temperature_c"))
        ax.set(
            title="Trade-off: no recipe is better in both", xlabel=label(name), ylabel=label(other)
        )
    for ax in axes[0]:
        ax.grid(alpha=0.25)
    figure.suptitle(literal(str(optimum.recipe), 55 * len(axes[0])), fontsize=11)
    return figure
