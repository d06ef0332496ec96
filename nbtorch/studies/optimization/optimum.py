"""The search for the best recipe."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from nbtorch.niobium import (
    ParameterSource,
    untested_remarks,
    warn_of_cautions,
    with_requested_spread,
)
from nbtorch.niobium.spread import Correlations, SigmaSource
from nbtorch.options import Cavity
from nbtorch.parameters import single_material
from nbtorch.recipe import RecipeSource, single_recipe
from nbtorch.results.quantities import any_needs_cavity
from nbtorch.studies.limits import Limit
from nbtorch.studies.optimization import posing, search, surroundings
from nbtorch.studies.optimization.advice import STANDARD_BAKE, Adviser
from nbtorch.studies.optimization.axis import Bounds
from nbtorch.studies.optimization.problem import Problem
from nbtorch.studies.optimization.result import Optimum
from nbtorch.studies.optimization.solving import best_point, set_points
from nbtorch.studies.optimization.window import window_around
from nbtorch.values.arrays import FloatArray
from nbtorch.values.devices import Device
from nbtorch.values.limits import DEFAULT_FIELD_MT, FIELD, Range

#: The worst case is reported over more errors of the oven than the search can afford.
_REPORTED_OVEN_ERRORS = 61
#: For the set points, the valley and the like.
_BATCHES_AFTER_THE_SEARCH = 20


def optimize(
    objective: str = "j_tilde",
    *,
    temperature_c: Bounds | list[Bounds] = (50.0, 400.0),
    time_h: Bounds | list[Bounds] = (0.5, 120.0),
    field_mt: float = DEFAULT_FIELD_MT,
    recipe: RecipeSource | None = None,
    holds: Sequence[int] | None = None,
    removal_nm: Bounds | None = None,
    removal: int | None = None,
    limits: Mapping[str, Limit] | None = None,
    tolerance_c: float = 0.0,
    valid_only: bool = False,
    against: str | None = None,
    cavity: Cavity | None = None,
    parameters: ParameterSource = "mcfadden",
    sigma: SigmaSource = None,
    correlations: Correlations | None = None,
    device: Device = None,
    progress: Callable[[int, int], None] | None = None,
) -> Optimum:
    """Search globally for the least J~, J~0, J/Jc or R_BCS, or the largest x~ or Q0.

    Args:
        objective: j_tilde, j0_tilde, max_j_over_jc, r_bcs_nohm, x_tilde_nm or q0.
        temperature_c: In °C: a fixed value or (lowest, highest), or a list with one of those for
            each varied hold.
        time_h: The same for the time, in hours.
        field_mt: The applied field, in mT.
        recipe: A treatment whose holds are varied; by default a single hold.
        holds: Which holds, counted from 1. By default all, but for a chain's anneals above the
            bounds.
        removal_nm: Bounds for the depth of one of the recipe's removals, in nm. For a doping with
            no hold to vary, they are 5-20 um by default.
        removal: Which removal, counted from 1; by default the deepest.
        limits: (at least, at most) for results, or for profiles as in "oxygen_at_pct@100nm".
        tolerance_c: The objective and the limits are taken at their worst over an oven error of up
            to this many °C.
        valid_only: Whether to stay where the model holds.
        against: A second objective, for the trade-off.
        cavity: How the cavity is run, for R_BCS and Q0.
        parameters: The material: a `Niobium`, a preset's name, a TOML file or `Parameters`.
        sigma: The parameters' spread, as for `uncertainty`; by default that of a `Niobium` which
            has one. With a spread, the objective and the limits are taken at their pessimistic
            value, the bad end of their 68 % interval. "none" takes the parameters as exact.
        correlations: Between the logarithms of pairs of parameters.
        device: Where to compute, as for `solve`.
        progress: It is called with the batches solved, and the most that will be needed.

    Returns:
        The best recipe, exactly and in round numbers, with what to expect of it.

    Example:
        >>> import nbtorch
        >>> best = nbtorch.optimize(time_h=48)
        >>> print(best.set_points)
        111C 48h
    """
    template = single_recipe(STANDARD_BAKE if recipe is None else recipe)
    limits = dict(limits or {})
    posing.check_objective(objective)
    posing.check_objective(against or objective)
    posing.check_limits(limits, template)
    varied = posing.what_to_vary(template, holds, temperature_c, time_h, removal_nm, removal)
    searches_rf = any_needs_cavity([objective, against, *limits])
    if searches_rf and cavity is None:
        cavity = Cavity()
    niobium = with_requested_spread(parameters, sigma, correlations)
    problem = Problem(
        objective=objective,
        recipe=template,
        holds=varied.holds,
        axes=varied.axes,
        removal=removal,
        limits=limits,
        tolerance_c=float(Range(0, 50, "°C").check("tolerance_c", tolerance_c)),
        valid_only=valid_only,
        field_mt=float(FIELD.check("field_mt", field_mt)),
        parameters=single_material(niobium),
        cavity=cavity if searches_rf else None,
        device=device,
    )
    problem = posing.with_spread(problem, niobium)
    if progress:
        problem = _reporting_to(progress, problem, has_trade_off=bool(against))

    best = best_point(problem)
    adviser = Adviser(problem, niobium, cavity)
    optimum = _described(best, adviser, against)
    return _with_advice(optimum, best, adviser)


def _reporting_to(
    progress: Callable[[int, int], None], problem: Problem, has_trade_off: bool
) -> Problem:
    searches = 1
    if has_trade_off:
        searches += 1
    if problem.priors:
        # The optimum for exact parameters is also sought.
        searches += 1
    most = searches * search.most_batches(len(problem.axes)) + _BATCHES_AFTER_THE_SEARCH
    batches = itertools.count(1)
    return replace(problem, after_each_batch=lambda: progress(min(next(batches), most), most))


def _described(best: FloatArray, adviser: Adviser, against: str | None) -> Optimum:
    """The optimum in its surroundings."""
    problem = adviser.problem
    recipe = problem.recipe_at(best)
    rounded = set_points(problem, best)
    # Of several holds, the last one's values stay.
    pairs = zip(problem.axes, problem.settings(best), strict=True)
    settings = {axis.name: float(value) for axis, value in pairs}
    temperature_c = settings.get("temperature_c", math.nan)

    across_window = problem.nominal.figures(best, _REPORTED_OVEN_ERRORS)
    worst_case = float(problem.nominal.pessimistic(across_window))
    on_target = len(across_window["faults"]) // 2
    pessimistic = float(problem.pessimistic(problem.figures(best))) if problem.priors else None
    return Optimum(
        objective=problem.objective,
        recipe=recipe,
        temperature_c=temperature_c,
        time_h=settings.get("time_h", math.nan),
        removal_nm=settings.get("removal_nm"),
        set_points=rounded,
        solution=adviser.solve(recipe),
        worst_case=worst_case,
        pessimistic=pessimistic,
        window_c=(temperature_c - problem.tolerance_c, temperature_c + problem.tolerance_c),
        valley=surroundings.valley(problem, worst_case if pessimistic is None else pessimistic),
        trade_off=surroundings.trade_off(problem, best, against) if against else None,
        on_bounds=surroundings.bounds_reached(problem, best),
        on_cliff=surroundings.touches_the_cliff(problem, best),
        limits=dict(problem.limits),
        _tolerance_c=problem.tolerance_c,
        limited={name: float(across_window[name][on_target]) for name in problem.limits},
        section=partial(surroundings.objective_along_line, problem.unwatched, best),
        limited_along=partial(surroundings.limits_along_line, problem.unwatched, best),
        window=partial(window_around, problem.unwatched, rounded),
    )


def _with_advice(optimum: Optimum, best: FloatArray, adviser: Adviser) -> Optimum:
    """What the material's uncertainty and origin mean for it."""
    advised = optimum.advised
    if adviser.problem.priors:
        optimum = replace(
            optimum,
            bars=adviser.error_bars(advised),
            coupons=adviser.ranked_coupons(advised),
            gamble=adviser.nominal_optimum(best, optimum.worst_case),
        )
    cautions = warn_of_cautions(adviser.niobium, [advised])
    unwatched = replace(adviser, problem=adviser.problem.unwatched)
    return replace(
        optimum,
        cautions=(*cautions, *untested_remarks(adviser.niobium, [advised])),
        _expect=partial(unwatched.expectation, advised, optimum.bars),
    )
