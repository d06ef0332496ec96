"""An optimum in its surroundings."""

from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nbtorch.errors import InputError
from nbtorch.plots import style
from nbtorch.plots.style import COLOURS, label, literal, new_figure
from nbtorch.studies.limits import limits_in_words
from nbtorch.studies.optimization.result import Optimum
from nbtorch.values.arrays import FloatArray

_STAR: dict[str, Any] = {
    "marker": "*",
    "color": COLOURS[1],
    "markersize": 13,
    "linestyle": "",
    "label": "optimum",
}


def optimum_figure(optimum: Optimum, figure: Figure | None = None) -> Figure:
    """The objective on a line through the optimum, then the valley and the trade-off, if any."""
    if optimum.section is None:
        raise InputError("Only an optimum that `optimize` returned can be drawn.")
    along, settings, objective = optimum.section()
    panels = [partial(_draw_line, optimum, along, settings, objective)]
    if optimum.valley:
        panels.append(partial(_draw_valley, optimum, optimum.valley))
    if optimum.trade_off:
        panels.append(partial(_draw_trade_off, optimum, optimum.trade_off, along))
    figure, (axes,) = new_figure(1, len(panels), (5.2, 3.8), figure or style.pyplot_figure())
    for draw, ax in zip(panels, axes, strict=True):
        draw(ax)
        ax.grid(alpha=0.25)
    figure.suptitle(literal(str(optimum.advised), 55 * len(panels)), fontsize=11)
    if len(panels) > 1:
        style.letter(axes)
    style.caption(figure, style.conditions(optimum.solution.origin))
    return figure


def _draw_line(
    optimum: Optimum, along: str, settings: FloatArray, objective: FloatArray, ax: Axes
) -> None:
    name = optimum.objective
    ax.plot(settings, objective, color=COLOURS[0], label="as given" if optimum.bars else None)
    _draw_what_was_searched(optimum, settings, ax)
    for bound in filter(None, optimum.limits.get(name, ())):
        ax.axhline(bound, color="0.3", linestyle=":", label="its limit")
    ax.plot(getattr(optimum, along), getattr(optimum.solution, name), **_STAR)
    low_c, high_c = optimum.window_c
    if low_c < high_c:
        ax.axvspan(low_c, high_c, color=COLOURS[1], alpha=0.2, linewidth=0, label="oven's window")
    ax.set(ylabel=label(name))
    style.label_axis(ax.xaxis, along)
    if along == "temperature_c":
        ax.set_title(f"A hold of {optimum.time_h:.4g} h")
    ax.legend(frameon=False)


def _draw_what_was_searched(optimum: Optimum, settings: FloatArray, ax: Axes) -> None:
    """The pessimistic objective, and shading wherever a limit is broken."""
    if optimum.limited_along is None or not (optimum.limits or optimum.bars):
        return
    is_allowed, pessimistic = optimum.limited_along()
    if optimum.bars:
        ax.plot(settings, pessimistic, "--", color=COLOURS[2], label="pessimistic (84 %)")
    if is_allowed.all():
        return
    broken = ", ".join(limits_in_words(optimum.limits))
    ax.fill_between(
        settings,
        0,
        1,
        where=is_allowed == 0,
        transform=ax.get_xaxis_transform(),
        color="0.5",
        alpha=0.2,
        linewidth=0,
        label=literal(f"breaks {broken}", 32),
    )


def _draw_valley(optimum: Optimum, valley: dict[str, FloatArray], ax: Axes) -> None:
    ax.semilogx(valley["time_h"], valley["temperature_c"], ".-", color=COLOURS[0])
    ax.plot(optimum.time_h, optimum.temperature_c, **_STAR)
    style.plain_ticks(ax.xaxis)
    ax.set(title="Within 1 % of the best", xlabel=label("time_h"), ylabel=label("temperature_c"))


def _draw_trade_off(optimum: Optimum, front: dict[str, FloatArray], along: str, ax: Axes) -> None:
    *_, against = front
    dots = ax.scatter(front[optimum.objective], front[against], c=front[along], s=14)
    ax.figure.colorbar(dots, ax=ax, label=label(along))
    ax.set(title="No recipe is better in both")
    ax.set(xlabel=label(optimum.objective), ylabel=label(against))
