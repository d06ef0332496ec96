"""An optimum in its surroundings."""

from matplotlib.figure import Figure

from nbtorch.errors import InputError
from nbtorch.plots import style
from nbtorch.plots.style import COLOURS, label, literal, new_figure
from nbtorch.studies.limits import limits_in_words
from nbtorch.studies.optimization.result import Optimum


def optimum_figure(optimum: Optimum, figure: Figure | None = None) -> Figure:
    """The objective on a line through the optimum, then the valley and the trade-off, if any."""
    if optimum.section is None:
        raise InputError("Only an optimum that `optimize` returned can be drawn.")
    along, values, objective = optimum.section()
    count = 1 + bool(optimum.valley) + bool(optimum.trade_off)
    figure, axes = new_figure(1, count, (5.2, 3.8), figure or style.pyplot_figure())
    panels, name = iter(axes[0]), optimum.objective
    star = {
        "marker": "*",
        "color": COLOURS[1],
        "markersize": 13,
        "linestyle": "",
        "label": "optimum",
    }

    ax = next(panels)
    ax.plot(values, objective, color=COLOURS[0], label="as given" if optimum.bars else None)
    if optimum.limited_along and (optimum.limits or optimum.bars):
        allowed, minimised = optimum.limited_along()
        if optimum.bars:
            ax.plot(values, minimised, "--", color=COLOURS[2], label="pessimistic (84 %)")
        if not allowed.all():
            broken = ", ".join(limits_in_words(optimum.limits))
            ax.fill_between(
                values, 0, 1, where=allowed == 0, transform=ax.get_xaxis_transform(), color="0.5",
                alpha=0.2, linewidth=0, label=literal(f"breaks {broken}", 32),
            )  # fmt: skip
    for bound in filter(None, optimum.limits.get(name, ())):
        ax.axhline(bound, color="0.3", linestyle=":", label="its limit")
    ax.plot(getattr(optimum, along), getattr(optimum.solution, name), **star)
    if optimum.window_c[0] < optimum.window_c[1]:
        ax.axvspan(
            *optimum.window_c, color=COLOURS[1], alpha=0.2, linewidth=0, label="oven's window"
        )
    ax.set(ylabel=label(name))
    style.label_axis(ax.xaxis, along)
    if along == "temperature_c":
        ax.set_title(f"A hold of {optimum.time_h:.4g} h")
    ax.legend(frameon=False)
    if optimum.valley:
        ax = next(panels)
        ax.semilogx(
            optimum.valley["time_h"], optimum.valley["temperature_c"], ".-", color=COLOURS[0]
        )
        ax.plot(optimum.time_h, optimum.temperature_c, **star)
        style.plain_ticks(ax.xaxis)
        ax.set(
            title="Within 1 % of the best", xlabel=label("time_h"), ylabel=label("temperature_c")
        )
    if optimum.trade_off:
        ax, front = next(panels), optimum.trade_off
        other = list(front)[-1]
        dots = ax.scatter(front[name], front[other], c=front[along], s=14)
        figure.colorbar(dots, ax=ax, label=label(along))
        ax.set(title="No recipe is better in both", xlabel=label(name), ylabel=label(other))
    for ax in axes[0]:
        ax.grid(alpha=0.25)
    figure.suptitle(
        literal(str(optimum.set_points or optimum.recipe), 55 * len(axes[0])), fontsize=11
    )
    style.letter(axes[0] if count > 1 else [])
    style.caption(figure, style.conditions(optimum.solution.origin))
    return figure
