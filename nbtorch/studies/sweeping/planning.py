"""From a request to a plan: checking the axes, choosing the method, and describing both."""

import json
from dataclasses import asdict
from importlib.metadata import version

import numpy as np

from nbtorch.errors import InputError
from nbtorch.io.datasets.files import SweepGrid
from nbtorch.niobium import Niobium, as_niobium
from nbtorch.parameters import RANGES, Parameters, as_table, check_names
from nbtorch.recipe import Recipe, hold_index, removal_index, single_recipe, step_numbers
from nbtorch.steps import Hold
from nbtorch.studies.sweeping.plan import PAPER_TEMPERATURES_C, PAPER_TIMES_H, SweepPlan
from nbtorch.studies.sweeping.request import SweepRequest
from nbtorch.surrogate.checkpoint import Checkpoint, load_checkpoint
from nbtorch.surrogate.domain import choose_checkpoint
from nbtorch.surrogate.inference import evaluate
from nbtorch.values import limits
from nbtorch.values.arrays import FloatArray, Values, to_numpy
from nbtorch.values.display import printable
from nbtorch.version import __version__

MAX_RECIPES = 1_000_000_000


def make_plan(request: SweepRequest) -> SweepPlan:
    """Check the request. Nothing is solved yet, and nothing is written."""
    check_names(request.vary, list(RANGES))
    # Without a recipe, the grid's temperatures and times go into a lone hold.
    recipe = single_recipe(Hold(0.0, 0.0) if request.recipe is None else request.recipe)
    coordinates = _coordinates(request, recipe)
    depth_nm = None
    if request.depth_nm is not None:
        depth_nm = _axis("depth_nm", request.depth_nm, limits.DEPTH)
    niobium = _niobium(request)
    model = None
    if request.uses_the_surrogate:
        model = _surrogate(request, coordinates, niobium.parameters)
    cautions = tuple(niobium.cautions([_at_every_temperature(recipe, request.hold, coordinates)]))
    attributes = {
        **_attributes_of_method(request, model),
        **_attributes_of_niobium(niobium, cautions),
        **_attributes_of_treatment(request, recipe),
    }
    plan = SweepPlan(
        grid=SweepGrid(coordinates, depth_nm, attributes),
        recipe=recipe,
        hold=request.hold,
        removal=request.removal,
        parameters=niobium.parameters,
        cautions=cautions,
        cavity=request.cavity,
        model=model,
        dtype=request.dtype,
    )
    if plan.count > MAX_RECIPES:
        raise InputError(
            f"The sweep is too large: {plan.count:,} recipes, and the limit is {MAX_RECIPES:,}."
        )
    return plan


def _coordinates(request: SweepRequest, recipe: Recipe) -> dict[str, FloatArray]:
    """The grid's axes, in order. A single field is a 0-d coordinate, and no axis."""
    if request.removal_nm is not None:
        _check_removal(request, recipe)
    coordinates = {}
    if request.removal_nm is None or recipe.holds or _ranges_over_a_hold(request):
        temperature_c, time_h = _default_temperatures_and_times(request, recipe)
        if request.temperature_c is not None:
            temperature_c = request.temperature_c
        if request.time_h is not None:
            time_h = request.time_h
        coordinates["temperature_c"] = _axis("temperature_c", temperature_c, limits.TEMPERATURE)
        coordinates["time_h"] = _axis("time_h", time_h, limits.TIME)
    if request.removal_nm is not None:
        coordinates["removal_nm"] = _axis("removal_nm", request.removal_nm, limits.REMOVAL)
    coordinates["field_mt"] = _number_or_list("field_mt", request.field_mt, limits.FIELD)
    for name, values in request.vary.items():
        coordinates[name] = _axis(name, values, RANGES[name])
    return coordinates


def _check_removal(request: SweepRequest, recipe: Recipe) -> None:
    if request.recipe is None:
        raise InputError("To vary a removal, give a recipe that has one, such as '2/6; EP 5um'.")
    # This refuses a recipe that has no such removal.
    removal_index(recipe, request.removal)


def _ranges_over_a_hold(request: SweepRequest) -> bool:
    return request.temperature_c is not None or request.time_h is not None


def _default_temperatures_and_times(request: SweepRequest, recipe: Recipe) -> tuple[Values, Values]:
    """Those of the paper's map. While a removal is swept, the hold stays as it is written."""
    if request.removal_nm is None:
        return PAPER_TEMPERATURES_C, PAPER_TIMES_H
    hold = step_numbers(recipe.steps[hold_index(recipe, request.hold)])
    return hold["temperature_c"], hold["time_h"]


def _number_or_list(name: str, values: Values, allowed: limits.Range) -> FloatArray:
    array = np.asarray(to_numpy(allowed.check(name, values)), dtype=np.float64)
    if array.ndim > 1 or array.size == 0:
        raise InputError(f"In a sweep, {name} must be a number or a list of them.")
    return array


def _axis(name: str, values: Values, allowed: limits.Range) -> FloatArray:
    return np.atleast_1d(_number_or_list(name, values, allowed))


def _niobium(request: SweepRequest) -> Niobium:
    if request.parameters:
        return as_niobium(request.parameters)
    if request.uses_the_surrogate:
        return as_niobium(Parameters(**load_checkpoint(request.checkpoint).parameters))
    return as_niobium("mcfadden")


def _surrogate(
    request: SweepRequest, coordinates: dict[str, FloatArray], parameters: Parameters
) -> Checkpoint:
    """The surrogate for this grid. If it covers the grid's corners, it covers all of it."""
    ends = [np.array([values.min(), values.max()]) for values in coordinates.values()]
    corners = dict(zip(coordinates, np.ix_(*ends), strict=True))
    extreme_materials = parameters.replace(**{name: corners[name] for name in request.vary})
    model = choose_checkpoint(request.checkpoint, extreme_materials)
    if request.recipe is not None or request.cavity or request.depth_nm is not None:
        raise InputError(
            "The surrogate knows constant bakes' J~, J~0 and x~ only. "
            "Use the solver for schedules, profiles and R_BCS."
        )
    # This refuses a corner that lies outside the surrogate's domain.
    evaluate(
        model, corners["temperature_c"], corners["time_h"], corners["field_mt"], extreme_materials
    )
    return model


def _at_every_temperature(recipe: Recipe, hold: int, coordinates: dict[str, FloatArray]) -> Recipe:
    """The recipe as a batch over the swept temperatures, which are all that cautions depend on."""
    if "temperature_c" not in coordinates:
        return recipe
    return recipe.with_hold(hold, coordinates["temperature_c"], coordinates["time_h"].max())


def _attributes_of_method(request: SweepRequest, model: Checkpoint | None) -> dict[str, str]:
    attributes = {"nbtorch_version": __version__, "numpy_version": np.__version__}
    if model is not None:
        return attributes | {"method": "surrogate", "surrogate": json.dumps(model.header())}
    # A precision may be a name, or a type of torch or NumPy. The solver refuses any other.
    precision = "float32" if "32" in str(request.dtype) else "float64"
    return attributes | {"method": "solver", "torch_version": version("torch"), "dtype": precision}


def _attributes_of_niobium(niobium: Niobium, cautions: tuple[str, ...]) -> dict[str, str]:
    return {
        "parameters": json.dumps(as_table(niobium.parameters)),
        "origin": printable(niobium.origin),
        "cautions": json.dumps(cautions),
    }


def _attributes_of_treatment(request: SweepRequest, recipe: Recipe) -> dict[str, str]:
    attributes = {}
    if request.recipe is not None:
        attributes["recipe"] = str(recipe)
        attributes["varied_hold"] = str(request.hold)
    if request.removal_nm is not None:
        is_named = request.removal is not None
        attributes["varied_removal"] = str(request.removal) if is_named else "the deepest"
    if request.cavity is not None:
        attributes["cavity"] = json.dumps(asdict(request.cavity))
    return attributes
