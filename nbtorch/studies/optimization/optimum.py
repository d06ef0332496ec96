"""The search for the best recipe, and what it returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nbtorch.errors import InputError
from nbtorch.options import Cavity
from nbtorch.parameters import ParameterSource, single_material
from nbtorch.recipe import Recipe, RecipeSource, hold_index, single_recipe
from nbtorch.results import Solution
from nbtorch.solver.entry_points import solve_recipe
from nbtorch.solver.placement import Device
from nbtorch.steps import Hold
from nbtorch.studies.optimization import search
from nbtorch.studies.optimization.objective import (
    DIRECTIONS,
    INFEASIBLE,
    LIMITABLE,
    Bounds,
    Limit,
    Problem,
    as_interval,
)
from nbtorch.values.arrays import FloatArray
from nbtorch.values.limits import DEFAULT_FIELD_MT, FIELD, TEMPERATURE, TIME, Range

#: Recipes within this fraction of the best count as equally good.
EQUALLY_GOOD = 0.01
_MAX_HOLDS = 4
_WINDOW_POINTS = 61


@dataclass(frozen=True, kw_only=True, eq=False)
class Optimum:
    """The best recipe that `optimize` found, and its surroundings."""

    objective: str
    recipe: Recipe
    #: Of the last hold that was varied.
    temperature_c: float
    time_h: float
    #: From the exact solver, with the oven on target.
    solution: Solution
    #: The objective at the worst oven error; without a tolerance, its plain value.
    worst_case: float
    #: The last varied hold's temperature, less and plus the tolerance.
    window_c: tuple[float, float]
    #: Where many times are within 1 % of the best: `time_h`, `temperature_c` and the objective.
    valley: dict[str, FloatArray] | None
    #: With `against`: the recipes that no other beats in both figures, and those figures.
    trade_off: dict[str, FloatArray] | None


def optimize(
    objective: str = "j_tilde",
    *,
    temperature_c: Bounds | list[Bounds] = (50.0, 400.0),
    time_h: Bounds | list[Bounds] = (0.5, 120.0),
    field_mt: float = DEFAULT_FIELD_MT,
    recipe: RecipeSource | None = None,
    holds: Sequence[int] | None = None,
    limits: Mapping[str, Limit] | None = None,
    tolerance_c: float = 0.0,
    valid_only: bool = False,
    against: str | None = None,
    cavity: Cavity | None = None,
    parameters: ParameterSource = "mcfadden",
    device: Device = None,
) -> Optimum:
    """Search globally for the least J~, J~0, J/Jc or R_BCS, or the largest x~ or Q0.

    `temperature_c` and `time_h` are each a fixed value or a (lowest, highest) tuple, or a list
    with one of those for each varied hold. With `recipe`, its `holds` (from 1; by default all)
    are varied. `limits` maps figures to (at least, at most). With `tolerance_c`, the objective
    and the limits are taken at their worst over that error of the oven.
    """
    limits = dict(limits or {})
    for name in (objective, against or objective):
        if name not in DIRECTIONS:
            raise InputError(f"'{name}' is not an objective. Choose from: {', '.join(DIRECTIONS)}.")
    for name, limit in limits.items():
        if name not in LIMITABLE:
            raise InputError(f"'{name}' cannot be limited. Choose from: {', '.join(LIMITABLE)}.")
        if not isinstance(limit, tuple | list) or len(limit) != 2:
            raise InputError(
                f"The limit on {name} must be (at least, at most), with None for neither."
            )
        Range(0, 1e30).check(f"The limit on {name}", [side for side in limit if side is not None])
    needs_cavity = bool({objective, against, *limits} & {"r_bcs_nohm", "q0"})
    cavity = cavity or (Cavity() if needs_cavity else None)
    template = single_recipe(Hold(120.0, 48.0) if recipe is None else recipe)
    varied = _hold_numbers(template, holds)
    problem = Problem(
        objective=objective,
        recipe=template,
        holds=varied,
        temperatures_c=_per_hold("temperature_c", temperature_c, TEMPERATURE, len(varied)),
        times_h=_per_hold("time_h", time_h, TIME, len(varied)),
        limits=limits,
        tolerance_c=float(Range(0, 50, "°C").check("tolerance_c", tolerance_c)),
        valid_only=valid_only,
        field_mt=float(FIELD.check("field_mt", field_mt)),
        parameters=single_material(parameters),
        cavity=cavity if needs_cavity else None,
        device=device,
    )
    best = _search(problem)
    found, (last_c, last_h) = problem.recipe_at(best), problem.settings(best)[-1]
    across = problem.figures(best, _WINDOW_POINTS)[objective]
    worst = float(across.max() if DIRECTIONS[objective] > 0 else across.min())
    return Optimum(
        objective=objective,
        recipe=found,
        temperature_c=float(last_c),
        time_h=float(last_h),
        solution=solve_recipe(
            found, field_mt, parameters=problem.parameters, device=device, cavity=cavity
        ),
        worst_case=worst,
        window_c=(float(last_c - tolerance_c), float(last_c + tolerance_c)),
        valley=_valley(problem, worst),
        trade_off=_trade_off(problem, best, against) if against else None,
    )


def _hold_numbers(recipe: Recipe, holds: Sequence[int] | None) -> list[int]:
    count = len(recipe.holds)
    chosen = list(range(1, count + 1) if holds is None else holds)
    for hold in chosen:
        hold_index(recipe, hold)
    numbers = [hold if hold > 0 else hold + count + 1 for hold in chosen]
    if not 1 <= len(set(numbers)) == len(numbers) <= _MAX_HOLDS:
        raise InputError(f"Choose 1 to {_MAX_HOLDS} different holds to vary. There are {count}.")
    return numbers


def _per_hold(
    name: str, bounds: Bounds | list[Bounds], allowed: Range, holds: int
) -> list[tuple[float, float]]:
    each = bounds if isinstance(bounds, list) else [bounds] * holds
    if len(each) != holds:
        raise InputError(
            f"{name} has {len(each)} entries for {holds} varied hold(s). Give one for each, or "
            "one for all. A range is a tuple, (lowest, highest)."
        )
    return [as_interval(name, entry, allowed) for entry in each]


def _time_is_free(problem: Problem) -> bool:
    return problem.times_h[0][0] < problem.times_h[0][1]


def _search(problem: Problem) -> FloatArray:
    if len(problem.holds) == 1:
        best = search.minimise_plane(problem.merit, _time_is_free(problem))
    else:
        best = search.minimise_cube(problem.merit, problem.position_of_recipe())
    figures = problem.figures(best)
    if problem.score(figures) >= INFEASIBLE:
        reached = [f"{name} = {_span(figures[name])}" for name in problem.limits]
        if problem.valid_only and figures["faults"].any():
            reached.append("results outside the model's validity")
        raise InputError(
            f"The limits cannot be met within the bounds. The nearest recipe is "
            f"'{problem.recipe_at(best)}', with {', '.join(reached)}. "
            "Relax a limit, or widen the bounds."
        )
    return best


def _span(values: FloatArray) -> str:
    low, high = f"{values.min():.4g}", f"{values.max():.4g}"
    return low if low == high else f"{low} to {high}"


def _valley(problem: Problem, best: float) -> dict[str, FloatArray] | None:
    if len(problem.holds) > 1 or not _time_is_free(problem):
        return None
    times = np.linspace(0, 1, 17)
    temperatures, merit = search.valley_floor(problem.merit, times)
    ((temperature_c, time_h),) = problem.settings(np.stack([temperatures, times]))
    values = DIRECTIONS[problem.objective] * np.sinh(merit.clip(max=100))
    good = np.abs(values - best) <= EQUALLY_GOOD * abs(best)
    if good.sum() < 3:
        return None
    return {
        "time_h": time_h[good],
        "temperature_c": temperature_c[good],
        problem.objective: values[good],
    }


def _trade_off(problem: Problem, best: FloatArray, against: str) -> dict[str, FloatArray]:
    ends = np.stack([best, _search(replace(problem, objective=against))], axis=1)
    points = np.hstack([ends, search.space_filling(len(best), 14)])
    figures = problem.figures(points)
    allowed = np.flatnonzero(problem.violation(figures) == 0)
    worst = {
        name: (DIRECTIONS[name] * figures[name]).max(0) for name in (problem.objective, against)
    }
    front = allowed[search.pareto_front(worst[problem.objective][allowed], worst[against][allowed])]
    columns = {}
    for hold, pair in zip(problem.holds, problem.settings(points[:, front]), strict=True):
        prefix = "" if hold == problem.holds[-1] else f"hold_{hold}_"
        columns[f"{prefix}temperature_c"], columns[f"{prefix}time_h"] = pair
    return columns | {name: DIRECTIONS[name] * values[front] for name, values in worst.items()}
