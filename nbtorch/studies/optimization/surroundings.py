"""What lies around an optimum: its bounds, the cliff, a line, its valley, a trade-off."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nbtorch.results import QUANTITIES
from nbtorch.studies.optimization import search
from nbtorch.studies.optimization.axis import Axis
from nbtorch.studies.optimization.problem import Problem, sign_of
from nbtorch.studies.optimization.solving import BY_THE_CLIFF_C, best_point
from nbtorch.values.arrays import FloatArray
from nbtorch.values.limits import REMOVAL, TEMPERATURE

#: Recipes within this fraction of the best count as equally good.
EQUALLY_GOOD = 0.01
#: A position this close to 0 or 1 lies on its bound.
_ON_A_BOUND = 1e-3
_LINE_POINTS = 700
#: How far a line goes to either side of a value that was fixed, in °C or nm.
_LINE_REACH = 20
_VALLEY_TIMES = 17
_FEWEST_IN_A_VALLEY = 3
_TRADE_OFF_LOG2_POINTS = 14


def bounds_reached(problem: Problem, best: FloatArray) -> tuple[str, ...]:
    """The bounds that the optimum lies on, in words."""
    reached = []
    for index, (axis, position) in enumerate(zip(problem.axes, best, strict=True)):
        if not axis.is_free or _ON_A_BOUND < position < 1 - _ON_A_BOUND:
            continue
        quantity = QUANTITIES[axis.name]
        what = quantity.noun
        if len(problem.holds) > 1 and axis.name != "removal_nm":
            what += f" of hold {problem.holds[index // 2]}"
        if position < 0.5:
            reached.append(f"the least {what} ({axis.low:g} {quantity.unit})")
        else:
            reached.append(f"the greatest {what} ({axis.high:g} {quantity.unit})")
    return tuple(reached)


def touches_the_cliff(problem: Problem, best: FloatArray) -> bool:
    """Whether the peak is buried at some errors of the oven, and not at others."""
    widened = replace(problem.nominal, tolerance_c=problem.tolerance_c + BY_THE_CLIFF_C)
    is_buried = widened.figures(best)["x_tilde_nm"] > 0
    return bool(is_buried.any() and not is_buried.all())


class _Line(NamedTuple):
    #: With a fixed axis opened up.
    problem: Problem
    axis: Axis
    positions: FloatArray
    points: FloatArray


def _line_through(problem: Problem, best: FloatArray) -> _Line:
    """Along the last varied hold's temperature, or else along the removal."""
    index = max(2 * len(problem.holds) - 2, 0)
    axis = problem.axes[index]
    if not axis.is_free:
        allowed = TEMPERATURE if problem.holds else REMOVAL
        low = max(axis.low - _LINE_REACH, allowed.low)
        high = min(axis.high + _LINE_REACH, allowed.high)
        axis = Axis(axis.name, low, high)
    axes = list(problem.axes)
    axes[index] = axis
    points = np.repeat(best[:, None], _LINE_POINTS, axis=1)
    points[index] = np.linspace(0, 1, _LINE_POINTS)
    return _Line(replace(problem, axes=axes), axis, points[index], points)


def objective_along_line(problem: Problem, best: FloatArray) -> tuple[str, FloatArray, FloatArray]:
    """The name of what changes along the line, its values, and the objective in a perfect oven."""
    line = _line_through(problem.nominal, best)
    perfect_oven = replace(line.problem, tolerance_c=0.0, limits={})
    (objective,) = perfect_oven.figures(line.points)[problem.objective]
    return line.axis.name, line.axis.value(line.positions), objective


def limits_along_line(problem: Problem, best: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Where on the same line the limits are met, and the objective's pessimistic value."""
    line = _line_through(problem, best)
    figures = line.problem.figures(line.points)
    return line.problem.violation(figures) == 0, line.problem.pessimistic(figures)


def valley(problem: Problem, best_value: float) -> dict[str, FloatArray] | None:
    """For one hold of free length: the times whose best temperature is as good as the optimum."""
    if len(problem.axes) != 2 or not problem.axes[1].is_free:
        return None
    time_positions = np.linspace(0, 1, _VALLEY_TIMES)
    temperature_positions, merit = search.valley_floor(problem.merit, time_positions)
    temperature_c, time_h = problem.settings(np.stack([temperature_positions, time_positions]))
    # This undoes the merit's asinh. The clip keeps an infeasible one from overflowing.
    values = sign_of(problem.objective) * np.sinh(merit.clip(max=100))
    is_as_good = np.abs(values - best_value) <= EQUALLY_GOOD * abs(best_value)
    if is_as_good.sum() < _FEWEST_IN_A_VALLEY:
        return None
    return {
        "time_h": time_h[is_as_good],
        "temperature_c": temperature_c[is_as_good],
        problem.objective: values[is_as_good],
    }


def trade_off(problem: Problem, best: FloatArray, against: str) -> dict[str, FloatArray]:
    """The Pareto front of two objectives, among each one's optimum and a survey of the cube."""
    best_for_other = best_point(replace(problem, objective=against))
    survey = search.space_filling(len(best), _TRADE_OFF_LOG2_POINTS)
    points = np.column_stack([best, best_for_other, survey])
    figures = problem.figures(points)
    allowed = np.flatnonzero(problem.violation(figures) == 0)
    costs = {name: problem.cost(figures, name) for name in (problem.objective, against)}
    front = allowed[search.pareto_front(costs[problem.objective][allowed], costs[against][allowed])]
    columns = dict(zip(_axis_names(problem), problem.settings(points[:, front]), strict=True))
    return columns | {name: sign_of(name) * cost[front] for name, cost in costs.items()}


def _axis_names(problem: Problem) -> list[str]:
    """The last hold's axes and a removal keep their plain names."""
    names = [axis.name for axis in problem.axes]
    for index, number in enumerate(problem.holds[:-1]):
        for place in (2 * index, 2 * index + 1):
            names[place] = f"hold_{number}_{names[place]}"
    return names
