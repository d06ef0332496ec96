"""From the arguments of `optimize` to the parts of a `Problem`, refusing what makes no sense."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nbtorch.errors import InputError
from nbtorch.layout.fronts import option
from nbtorch.niobium import Niobium
from nbtorch.recipe import Recipe, hold_index, removal_index
from nbtorch.results.quantities import OBJECTIVES, QUANTITIES
from nbtorch.steps import Nitrogen, Remove, Rinse
from nbtorch.studies.limits import Limit, limited_depth_nm, limited_key
from nbtorch.studies.optimization.axis import Axis, Bounds
from nbtorch.studies.optimization.problem import Problem
from nbtorch.studies.priors import make_priors
from nbtorch.values.limits import HOTTEST_MODELLED_C, REMOVAL, TEMPERATURE, TIME, Range

#: Labs take 5-7 um after doping, to be rid of the nitrides that the model lacks.
USUAL_POLISH_NM = (5000.0, 20_000.0)
_MAX_HOLDS = 4
#: Draws of the parameters, by how many axes are free. A wider search can afford fewer.
_DRAWS = (512, 512, 128, 64)


class Varied(NamedTuple):
    holds: list[int]
    axes: list[Axis]


def check_objective(name: str) -> None:
    if name not in OBJECTIVES:
        raise InputError(f"'{name}' is not an objective. Choose from: {', '.join(OBJECTIVES)}.")


def check_limits(limits: Mapping[str, Limit], recipe: Recipe) -> None:
    for name, limit in limits.items():
        limited_depth_nm(name)
        if not isinstance(limit, tuple | list) or len(limit) != 2:
            raise InputError(
                f"The limit on {name} must be (at least, at most), with None for neither."
            )
        Range(0, 1e30).check(f"The limit on {name}", [side for side in limit if side is not None])
        if QUANTITIES[limited_key(name)].needs_nitrogen and not recipe.has_nitrogen:
            raise InputError("Nitrogen cannot be limited: the recipe has none.")


def what_to_vary(
    recipe: Recipe,
    holds: Sequence[int] | None,
    temperature_c: Bounds | list[Bounds],
    time_h: Bounds | list[Bounds],
    removal_nm: Bounds | None,
    removal: int | None,
) -> Varied:
    """The holds and the axes of a search. A doping with no hold to vary has its polish varied."""
    is_polished_doping = recipe.has_nitrogen and bool(recipe.removals) and holds is None
    if holds is None:
        holds = _usual_holds(recipe, temperature_c)
    numbers = _hold_numbers(recipe, holds, may_be_none=removal_nm is not None or is_polished_doping)
    temperatures = _axis_for_each_hold("temperature_c", temperature_c, TEMPERATURE, len(numbers))
    times = _axis_for_each_hold("time_h", time_h, TIME, len(numbers))
    axes = [axis for pair in zip(temperatures, times, strict=True) for axis in pair]
    if removal_nm is None and not numbers:
        removal_nm = USUAL_POLISH_NM
    if removal_nm is not None:
        # This refuses a removal that the recipe does not have.
        removal_index(recipe, removal)
        axes.append(Axis.within("removal_nm", removal_nm, REMOVAL))
    return Varied(numbers, axes)


def _usual_holds(recipe: Recipe, temperature_c: Bounds | list[Bounds]) -> list[int]:
    """All of them, but for a chain's anneals, which are hotter than the search would go."""
    every_hold = list(range(1, len(recipe.holds) + 1))
    is_chain = any(isinstance(step, Remove | Rinse | Nitrogen) for step in recipe.steps)
    has_bounds_for_each = isinstance(temperature_c, list) and len(temperature_c) == len(every_hold)
    if not is_chain or has_bounds_for_each:
        return every_hold
    hottest_c = HOTTEST_MODELLED_C
    for bounds in temperature_c if isinstance(temperature_c, list) else [temperature_c]:
        hottest_c = max(hottest_c, np.max(TEMPERATURE.check("temperature_c", bounds)))
    return [number for number in every_hold if recipe.holds[number - 1].temperature_c <= hottest_c]


def _hold_numbers(recipe: Recipe, holds: Sequence[int], may_be_none: bool) -> list[int]:
    """Counted from 1, also those that were counted from the end."""
    count = len(recipe.holds)
    numbers = []
    for hold in holds:
        # This refuses a hold that the recipe does not have.
        hold_index(recipe, hold)
        numbers.append(hold if hold > 0 else hold + count + 1)
    fewest = 0 if may_be_none else 1
    if len(set(numbers)) < len(numbers) or not fewest <= len(numbers) <= _MAX_HOLDS:
        raise InputError(
            f"Choose 1 to {_MAX_HOLDS} different holds to vary with {option('holds')}, or give "
            f"{option('removal_nm')}. There are {count} holds."
        )
    return numbers


def _axis_for_each_hold(
    name: str, bounds: Bounds | list[Bounds], allowed: Range, hold_count: int
) -> list[Axis]:
    if not isinstance(bounds, list):
        return [Axis.within(name, bounds, allowed) for _ in range(hold_count)]
    if len(bounds) != hold_count:
        raise InputError(
            f"{name} has {len(bounds)} entries for {hold_count} varied hold(s). Give one for each, "
            "or one for all. A range is a tuple, (lowest, highest)."
        )
    return [Axis.within(name, entry, allowed) for entry in bounds]


def with_spread(problem: Problem, niobium: Niobium) -> Problem:
    """The problem over the niobium's uncertainty, if it states one."""
    if niobium.sigma_source is None:
        if niobium.stated_correlations:
            raise InputError("Correlations need a sigma to go with them.")
        return problem
    priors = make_priors(
        problem.parameters,
        niobium.sigma_source,
        niobium.stated_correlations,
        oven_error_c=0.0,
        with_nitrogen=problem.recipe.has_nitrogen,
    )
    free_axes = sum(axis.is_free for axis in problem.axes)
    draws = _DRAWS[min(free_axes, len(_DRAWS) - 1)]
    return replace(problem, priors=priors, normals=priors.normals(draws, seed=0))
