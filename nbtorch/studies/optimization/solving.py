"""The best point of a `Problem`, and the round recipe that an oven can take in its place."""

import itertools
from dataclasses import replace

import numpy as np

from nbtorch.errors import InputError
from nbtorch.recipe import Recipe
from nbtorch.studies.optimization import search
from nbtorch.studies.optimization.problem import INFEASIBLE, FigureArrays, Problem
from nbtorch.values.arrays import FloatArray

#: A recipe this close to losing its buried peak lies on the cliff.
BY_THE_CLIFF_C = 0.1


def best_point(problem: Problem) -> FloatArray:
    """By the minimiser that suits the number of axes. It refuses limits that cannot be met."""
    if len(problem.axes) == 1:
        best = search.minimise_line(problem.merit)
    elif len(problem.axes) == 2:
        best = search.minimise_plane(problem.merit, second_is_free=problem.axes[1].is_free)
    else:
        best = search.minimise_cube(problem.merit, problem.point_as_given())
    figures = problem.figures(best)
    if problem.merit_of(figures) >= INFEASIBLE:
        raise _cannot_be_met(problem, problem.recipe_at(best), figures)
    return best


def _cannot_be_met(problem: Problem, nearest: Recipe, figures: FigureArrays) -> InputError:
    reached = [f"{name} = {_span(figures[name])}" for name in problem.limits]
    if problem.valid_only and figures["faults"].any():
        reached.append("results outside the model's validity")
    return InputError(
        f"The limits cannot be met within the bounds. The nearest recipe is '{nearest}', with "
        f"{', '.join(reached)}. Relax a limit, or widen the bounds."
    )


def _span(values: FloatArray) -> str:
    lowest = f"{values.min():.4g}"
    highest = f"{values.max():.4g}"
    return lowest if lowest == highest else f"{lowest} to {highest}"


def set_points(problem: Problem, best: FloatArray) -> Recipe:
    """The best recipe in round numbers, or the exact one if all of those break a limit.

    Rounding the wrong way could cross the cliff or break a limit, so every way is solved.
    """
    settings = [float(value) for value in problem.settings(best)]
    exact = problem.point_of(settings)
    choices = [
        [axis.position(rounded) for rounded in axis.set_points(value)]
        for axis, value in zip(problem.axes, settings, strict=True)
    ]
    candidates = np.array(list(itertools.product(*choices))).T
    merit = problem.merit(candidates)
    breaks_a_limit = merit >= INFEASIBLE
    falls_off = _falls_off_the_cliff(problem, exact, candidates)
    # lexsort's last key counts most.
    chosen = np.lexsort((merit, falls_off, breaks_a_limit))[0]
    return problem.recipe_at(exact if breaks_a_limit[chosen] else candidates[:, chosen])


def _falls_off_the_cliff(problem: Problem, exact: FloatArray, candidates: FloatArray) -> FloatArray:
    """For each candidate, whether it loses a buried peak that the optimum has or nearly has.

    The least J~ lies on the cliff's very edge, and the safe side is that of the buried peak.
    """
    around = replace(problem.nominal, tolerance_c=BY_THE_CLIFF_C)
    figures = around.figures(np.column_stack([exact, candidates]), oven_errors=3)
    is_buried = figures["x_tilde_nm"] > 0
    _, is_buried_on_target, _ = is_buried
    return is_buried[:, 0].any() & ~is_buried_on_target[1:]
