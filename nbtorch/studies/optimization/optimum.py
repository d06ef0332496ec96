"""The search for the best recipe."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from nbtorch.errors import InputError
from nbtorch.layout.fronts import option
from nbtorch.niobium import ParameterSource
from nbtorch.niobium.spread import Correlations, SigmaSource
from nbtorch.options import Cavity
from nbtorch.parameters import single_material
from nbtorch.recipe import Recipe, RecipeSource, hold_index, removal_index, single_recipe
from nbtorch.results import label_and_unit
from nbtorch.solver.entry_points import solve_recipe
from nbtorch.solver.placement import Device
from nbtorch.steps import Hold, Nitrogen, Remove, Rinse
from nbtorch.studies.error_bars import Uncertainty, uncertainty
from nbtorch.studies.limits import Limit, limited_depth_nm
from nbtorch.studies.optimization import search
from nbtorch.studies.optimization.advice import NominalOptimum
from nbtorch.studies.optimization.objective import (
    DIRECTIONS,
    INFEASIBLE,
    Axis,
    Bounds,
    Problem,
    as_interval,
)
from nbtorch.studies.optimization.result import Optimum
from nbtorch.studies.optimization.window import window_around
from nbtorch.studies.priors import make_priors
from nbtorch.values.arrays import FloatArray
from nbtorch.values.limits import (
    DEFAULT_FIELD_MT,
    FIELD,
    HOTTEST_MODELLED_C,
    REMOVAL,
    TEMPERATURE,
    TIME,
    Range,
)
from nbtorch.values.notes import captured_messages

#: Recipes within this fraction of the best count as equally good.
EQUALLY_GOOD = 0.01
_MAX_HOLDS = 4
_WINDOW_POINTS = 61
_BY_THE_CLIFF_C = 0.1
#: Labs take 5-7 um after doping, to be rid of the nitrides that the model lacks.
USUAL_POLISH_NM = (5000.0, 20_000.0)
#: Samples of the parameters, by how many numbers are searched.
_SAMPLES = (512, 512, 128, 64)
_DISTANT_C = 20.0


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
        temperature_c: A fixed value or (lowest, highest); or a list with one of those for each
            varied hold. The same goes for `time_h`.
        field_mt: The applied field.
        recipe: A treatment whose holds are varied; by default a single hold.
        holds: Which, from 1. By default all, but for a chain's anneals above the bounds.
        removal_nm: Bounds for the depth of one of the recipe's removals. For a doping with no
            hold to vary, they are 5-20 um by default.
        removal: Which removal, from 1; by default the deepest.
        limits: (at least, at most) for results, or for profiles as in "oxygen_at_pct@100nm".
        tolerance_c: Take the objective and the limits at their worst over this oven error.
        valid_only: Stay where the model holds.
        against: A second objective, for the trade-off.
        cavity: For R_BCS and Q0.
        parameters: A preset's name, a TOML file or `Parameters`.
        sigma: As for `uncertainty`, with `correlations`. The objective and the limits are then
            taken at their pessimistic value, the 84th percentile over the parameters' spread.
        device: As for `solve`.
        progress: Called with the batches solved, and the most that will be needed.
    """
    limits = dict(limits or {})
    for name in (objective, against or objective):
        if name not in DIRECTIONS:
            raise InputError(f"'{name}' is not an objective. Choose from: {', '.join(DIRECTIONS)}.")
    for name, limit in limits.items():
        limited_depth_nm(name)
        if not isinstance(limit, tuple | list) or len(limit) != 2:
            raise InputError(
                f"The limit on {name} must be (at least, at most), with None for neither."
            )
        Range(0, 1e30).check(f"The limit on {name}", [side for side in limit if side is not None])
    needs_cavity = bool({objective, against, *limits} & {"r_bcs_nohm", "q0"})
    cavity = cavity or (Cavity() if needs_cavity else None)
    template = single_recipe(Hold(120.0, 48.0) if recipe is None else recipe)
    if any("nitrogen" in name for name in limits) and not template.has_nitrogen:
        raise InputError("Nitrogen cannot be limited: the recipe has none.")
    polishes = template.has_nitrogen and bool(template.removals) and holds is None
    varied = _hold_numbers(template, holds, temperature_c, removal_nm is not None or polishes)
    removal_nm = USUAL_POLISH_NM if removal_nm is None and not varied else removal_nm
    pairs = zip(
        _per_hold("temperature_c", temperature_c, TEMPERATURE, len(varied)),
        _per_hold("time_h", time_h, TIME, len(varied)),
        strict=True,
    )
    axes = [axis for pair in pairs for axis in pair]
    if removal_nm is not None:
        removal_index(template, removal)
        axes.append(Axis("removal_nm", *as_interval("removal_nm", removal_nm, REMOVAL)))
    batches = itertools.count(1)
    most = search.most_batches(len(axes)) * (1 + bool(against) + (sigma is not None)) + 20
    problem = Problem(
        objective=objective,
        recipe=template,
        holds=varied,
        axes=axes,
        removal=removal,
        solved=lambda: progress(min(next(batches), most), most) if progress else None,
        limits=limits,
        tolerance_c=float(Range(0, 50, "°C").check("tolerance_c", tolerance_c)),
        valid_only=valid_only,
        field_mt=float(FIELD.check("field_mt", field_mt)),
        parameters=single_material(parameters),
        cavity=cavity if needs_cavity else None,
        device=device,
    )
    if sigma is None and correlations:
        raise InputError("Correlations need a sigma to go with them.")
    if sigma is not None:
        priors = make_priors(
            problem.parameters, sigma, correlations or {}, 0.0, template.has_nitrogen
        )
        free = sum(axis.low < axis.high for axis in axes)
        problem = replace(problem, priors=priors, normals=priors.normals(_SAMPLES[min(free, 3)], 0))
    best, central = _search(problem), problem.central
    found, values = problem.recipe_at(best), [float(value) for value in problem.settings(best)]
    last_c, last_h = values[2 * len(varied) - 2 : 2 * len(varied)] if varied else (np.nan, np.nan)
    across = central.figures(best, _WINDOW_POINTS)
    worst = float(DIRECTIONS[objective] * (DIRECTIONS[objective] * across[objective]).max())
    nearby = replace(central, tolerance_c=tolerance_c + _BY_THE_CLIFF_C).figures(best)
    rounded = _set_points(problem, values)
    sign, hedged = DIRECTIONS[objective], None
    if problem.priors:
        hedged = float(sign * problem.worst(sign * problem.figures(best)[objective]))
    optimum = Optimum(
        objective=objective,
        recipe=found,
        temperature_c=last_c,
        time_h=last_h,
        solution=solve_recipe(
            found, field_mt, parameters=problem.parameters, device=device, cavity=cavity
        ),
        worst_case=worst,
        window_c=(float(last_c - tolerance_c), float(last_c + tolerance_c)),
        valley=_valley(problem, worst if hedged is None else hedged),
        trade_off=_trade_off(problem, best, against) if against else None,
        removal_nm=None if removal_nm is None else values[-1],
        set_points=rounded,
        on_bounds=tuple(_bounds_reached(problem, best)),
        on_cliff=len(set(nearby["x_tilde_nm"] > 0)) > 1,
        limited={name: float(across[name][len(across[name]) // 2]) for name in limits},
        section=partial(_section, replace(central, solved=_unwatched), best),
        pessimistic=hedged,
        limits=limits,
        limited_along=partial(_allowed_along, replace(problem, solved=_unwatched), best),
        window=partial(window_around, replace(problem, solved=_unwatched), rounded),
    )
    if problem.priors is None:
        return optimum

    def bars_of(recipe: Recipe) -> Uncertainty:
        return uncertainty(
            recipe, field_mt, sigma=sigma, correlations=correlations, cavity=cavity,
            parameters=problem.parameters, device=device,
        )  # fmt: skip

    return _with_advice(optimum, problem, best, bars_of)


def _with_advice(
    optimum: Optimum, problem: Problem, best: FloatArray, bars_of: Callable[[Recipe], Uncertainty]
) -> Optimum:
    from nbtorch.studies.calibration import planning

    assert problem.priors is not None
    priors, name, central = problem.priors, problem.objective, problem.central
    matrices = planning.narrowings(priors, problem.device)

    def ranked(recipe: Recipe) -> dict[str, float]:
        return planning.rank_coupons(
            recipe, name, problem.field_mt, problem.cavity, priors, matrices, problem.device
        )

    advised = optimum.set_points or optimum.recipe
    optimum = replace(optimum, bars=bars_of(advised), coupons=ranked(advised))
    bold, sign = _search(central), DIRECTIONS[name]
    pairs = zip(problem.axes, problem.settings(np.stack([bold, best], 1)), strict=True)
    apart_c = max((np.ptp(both) for axis, both in pairs if axis.name == "temperature_c"), default=0)
    value = float(sign * central.worst(sign * central.figures(bold)[name]))
    if apart_c < _DISTANT_C or sign * value >= sign * optimum.worst_case:
        return optimum
    recipe = _set_points(central, [float(own) for own in central.settings(bold)])
    with captured_messages(quiet=True):
        shares = bars_of(recipe).influence[name]
    hedged = float(sign * problem.worst(sign * problem.figures(bold)[name]))
    gamble = NominalOptimum(
        recipe, value, hedged, next(iter(shares), ""), next(iter(ranked(recipe)))
    )
    return replace(optimum, gamble=gamble)


def _unwatched() -> None:
    """Once the search is over, no progress is reported."""


def _hold_numbers(
    recipe: Recipe, holds: Sequence[int] | None, temperature_c: Bounds | list[Bounds], removes: bool
) -> list[int]:
    count = len(recipe.holds)
    chosen = list(range(1, count + 1) if holds is None else holds)
    is_chain = any(isinstance(step, Remove | Rinse | Nitrogen) for step in recipe.steps)
    if (
        holds is None
        and is_chain
        and not (isinstance(temperature_c, list) and len(temperature_c) == count)
    ):
        each = temperature_c if isinstance(temperature_c, list) else [temperature_c]
        hottest_c = max(
            HOTTEST_MODELLED_C, *(np.max(TEMPERATURE.check("temperature_c", b)) for b in each)
        )
        chosen = [hold for hold in chosen if recipe.holds[hold - 1].temperature_c <= hottest_c]
    for hold in chosen:
        hold_index(recipe, hold)
    numbers = [hold if hold > 0 else hold + count + 1 for hold in chosen]
    if not (0 if removes else 1) <= len(set(numbers)) == len(numbers) <= _MAX_HOLDS:
        raise InputError(
            f"Choose 1 to {_MAX_HOLDS} different holds to vary with {option('holds')}, or give "
            f"{option('removal_nm')}. There are {count} holds."
        )
    return numbers


def _per_hold(name: str, bounds: Bounds | list[Bounds], allowed: Range, holds: int) -> list[Axis]:
    each = bounds if isinstance(bounds, list) else [bounds] * holds
    if len(each) != holds:
        raise InputError(
            f"{name} has {len(each)} entries for {holds} varied hold(s). Give one for each, or "
            "one for all. A range is a tuple, (lowest, highest)."
        )
    return [Axis(name, *as_interval(name, entry, allowed)) for entry in each]


def _time_is_free(problem: Problem) -> bool:
    return problem.axes[1].low < problem.axes[1].high


def _set_points(problem: Problem, values: list[float]) -> Recipe:
    """Rounding the wrong way could cross the cliff or break a limit, so every way is solved."""
    choices = [
        [axis.position(near) for near in axis.set_points(value)]
        for axis, value in zip(problem.axes, values, strict=True)
    ]
    exact = [axis.position(value) for axis, value in zip(problem.axes, values, strict=True)]
    points = np.array(list(itertools.product(*choices))).T
    merit = problem.merit(points)
    # The least J~ lies on the cliff's edge, and the safe side is that of the buried peak.
    nudged = replace(problem.central, tolerance_c=_BY_THE_CLIFF_C).figures(np.c_[exact, points], 3)
    buried = nudged["x_tilde_nm"] > 0
    falls = buried[:, 0].any() & ~buried[1, 1:]
    best = np.lexsort((merit, falls, merit >= INFEASIBLE))[0]
    return problem.recipe_at(points[:, best] if merit[best] < INFEASIBLE else np.array(exact))


def _bounds_reached(problem: Problem, best: FloatArray) -> Iterator[str]:
    for number, (axis, unit) in enumerate(zip(problem.axes, best, strict=True)):
        if axis.low < axis.high and not 1e-3 < unit < 1 - 1e-3:
            label, symbol = label_and_unit(axis.name)
            end, value = ("least", axis.low) if unit < 0.5 else ("greatest", axis.high)
            several = len(problem.holds) > 1 and axis.name != "removal_nm"
            whose = f" of hold {problem.holds[number // 2]}" if several else ""
            yield f"the {end} {label.lower()}{whose} ({value:g} {symbol})"


def _line(problem: Problem, best: FloatArray) -> tuple[Problem, int, FloatArray]:
    """Along the last varied hold's temperature, or else the removal."""
    index = max(2 * len(problem.holds) - 2, 0)
    axes, axis = list(problem.axes), problem.axes[index]
    if axis.low == axis.high:
        allowed = TEMPERATURE if problem.holds else REMOVAL
        axes[index] = axis = Axis(
            axis.name, max(axis.low - 20, allowed.low), min(axis.high + 20, allowed.high)
        )
    points = np.repeat(best[:, None], 700, axis=1)
    points[index] = np.linspace(0, 1, 700)
    return replace(problem, axes=axes), index, points


def _section(problem: Problem, best: FloatArray) -> tuple[str, FloatArray, FloatArray]:
    problem, index, points = _line(problem, best)
    line, axis = replace(problem, tolerance_c=0.0, limits={}).figures(points), problem.axes[index]
    return axis.name, axis.value(points[index]), line[problem.objective][0]


def _allowed_along(problem: Problem, best: FloatArray) -> tuple[FloatArray, FloatArray]:
    """On that line: where the limits are met, and the objective's pessimistic value."""
    problem, _, points = _line(problem, best)
    figures, sign = problem.figures(points), DIRECTIONS[problem.objective]
    return problem.violation(figures) == 0, sign * problem.worst(sign * figures[problem.objective])


def _search(problem: Problem) -> FloatArray:
    if len(problem.axes) == 1:
        best = search.minimise_line(problem.merit)
    elif len(problem.axes) == 2:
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
    if len(problem.axes) != 2 or not _time_is_free(problem):
        return None
    times = np.linspace(0, 1, 17)
    temperatures, merit = search.valley_floor(problem.merit, times)
    temperature_c, time_h = problem.settings(np.stack([temperatures, times]))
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
        name: problem.worst(DIRECTIONS[name] * figures[name])
        for name in (problem.objective, against)
    }
    front = allowed[search.pareto_front(worst[problem.objective][allowed], worst[against][allowed])]
    prefixes = [f"hold_{hold}_" for hold in problem.holds[:-1] for _ in range(2)] + [""] * 3
    names = [prefix + axis.name for prefix, axis in zip(prefixes, problem.axes, strict=False)]
    columns = dict(zip(names, problem.settings(points[:, front]), strict=True))
    return columns | {name: DIRECTIONS[name] * values[front] for name, values in worst.items()}
