"""What a sweep computes: its grid, and the results for any box of it."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from importlib.metadata import version
from typing import Any

import numpy as np

from nbtorch.errors import InputError
from nbtorch.io.datasets.files import Block, Box, Grid
from nbtorch.options import Cavity
from nbtorch.parameters import RANGES, Parameters, ParameterSource, as_table, check_names
from nbtorch.recipe import Recipe, RecipeSource, single_recipe
from nbtorch.results import QUANTITIES
from nbtorch.steps import Hold, Log
from nbtorch.surrogate.checkpoint import Checkpoint, CheckpointSource, load_checkpoint
from nbtorch.surrogate.inference import evaluate
from nbtorch.values import limits
from nbtorch.values.arrays import FloatArray, Values, to_numpy
from nbtorch.values.limits import Range
from nbtorch.version import __version__

MAX_RECIPES = 1_000_000_000
PAPER_TEMPERATURES_C = np.linspace(50, 200, 301)
PAPER_TIMES_H = np.linspace(0.5, 120, 240)
_PROFILES = ("oxygen_at_pct", "penetration_depth_nm", "b_mt", "j_a_m2", "j_over_jc")
# A block is the unit of sharing and of resuming: a fraction of a second, and tens of MB at most.
_BLOCK_RECIPES, _BLOCK_VALUES = 2**16, 2**20


@dataclass(frozen=True)
class Plan:
    grid: Grid
    recipe: Recipe
    hold: int
    parameters: Parameters
    cavity: Cavity | None
    model: Checkpoint | None
    dtype: Any

    @property
    def count(self) -> int:
        return math.prod(self.grid.shape)

    @property
    def values_per_recipe(self) -> int:
        depths = 0 if self.grid.depth_nm is None else len(self.grid.depth_nm)
        return (4 if self.model else 9 if self.cavity else 7) + len(_PROFILES) * depths

    def boxes(self) -> list[Box]:
        per_recipe = max(self.values_per_recipe, 3 * len(self.recipe.steps))
        return list(self.grid.boxes(max(1, min(_BLOCK_RECIPES, _BLOCK_VALUES // per_recipe))))

    def settings(self) -> dict[str, str]:
        """All that decides the results, so that a resumed sweep can be told from another."""
        arrays = dict(self.grid.coordinates)
        if self.grid.depth_nm is not None:
            arrays["depth_nm"] = self.grid.depth_nm
        for number, step in enumerate(self.recipe.steps):
            if isinstance(step, Log):
                arrays[f"log {number}"] = np.stack([step.time_h, step.temperature_c])
        digests = {
            name: f"{values.shape} {hashlib.sha256(values.tobytes()).hexdigest()[:16]}"
            for name, values in arrays.items()
        }
        fixed = {k: v for k, v in self.grid.attributes.items() if not k.endswith("_version")}
        return fixed | digests | {"axes": " ".join(self.grid.axes)}

    def compute(self, box: Box, device: Any) -> Block:
        """The variables of the dataset, with `faults` in place of `valid`."""
        values = self.grid.values_in(box)
        temperature_c, time_h = values.pop("temperature_c"), values.pop("time_h")
        field_mt = values.pop("field_mt")
        if self.model is not None:
            predicted = evaluate(self.model, temperature_c, time_h, field_mt)
            del predicted["gap"]
            return predicted
        from nbtorch.engine.records import by_name
        from nbtorch.solver.pipeline import Pipeline

        recipe = self.recipe.with_hold(self.hold, temperature_c, time_h)
        pipeline = Pipeline.prepare(
            recipe, field_mt, self.parameters.replace(**values), device, self.dtype
        )
        results = by_name(pipeline.figures(self.cavity))
        if self.grid.depth_nm is not None:
            profiles = pipeline.profiles(self.grid.depth_nm)
            results |= {name: getattr(profiles, name) for name in _PROFILES}
        return {name: np.ascontiguousarray(to_numpy(value)) for name, value in results.items()}


def in_display_order(block: Block) -> Block:
    return {name: block[name] for name in QUANTITIES if name in block}


def _axis(name: str, values: Values, allowed: Range, *, keep_axis: bool = False) -> FloatArray:
    array = np.asarray(to_numpy(allowed.check(name, values)), dtype=np.float64)
    if array.ndim > 1 or array.size == 0:
        raise InputError(f"In a sweep, {name} must be a number or a list of them.")
    return np.atleast_1d(array) if keep_axis else array


def make_plan(
    temperature_c: Values,
    time_h: Values,
    field_mt: Values,
    *,
    recipe: RecipeSource | None,
    hold: int,
    parameters: ParameterSource | None,
    vary: Mapping[str, Values],
    depth_nm: Values,
    cavity: Cavity | None,
    surrogate: bool,
    checkpoint: CheckpointSource,
    dtype: Any,
) -> Plan:
    check_names(vary, list(RANGES))
    ranges = {"temperature_c": limits.TEMPERATURE, "time_h": limits.TIME, "field_mt": limits.FIELD}
    given = {
        "temperature_c": PAPER_TEMPERATURES_C if temperature_c is None else temperature_c,
        "time_h": PAPER_TIMES_H if time_h is None else time_h,
        "field_mt": field_mt,
        **vary,
    }
    coordinates = {
        name: _axis(name, values, (ranges | RANGES)[name], keep_axis=name != "field_mt")
        for name, values in given.items()
    }
    depths = None if depth_nm is None else _axis("depth_nm", depth_nm, limits.DEPTH, keep_axis=True)
    model = load_checkpoint(checkpoint) if surrogate or checkpoint is not None else None
    material = Parameters.load(parameters or "mcfadden")
    template = single_recipe(Hold(0.0, 0.0) if recipe is None else recipe)
    attributes = {"nbtorch_version": __version__, "numpy_version": np.__version__}
    if model is None:
        attributes |= {"method": "solver", "torch_version": version("torch")}
        attributes["dtype"] = "float32" if "32" in str(dtype) else "float64"
    else:
        trained_on = Parameters(**model.parameters)
        if (
            recipe is not None
            or vary
            or cavity
            or depths is not None
            or (parameters and material != trained_on)
        ):
            raise InputError(
                "The surrogate knows one material, and constant bakes' J~, J~0 and x~ only. "
                "Use the solver for schedules, other parameters, profiles and R_BCS."
            )
        evaluate(
            model, *(np.array([values.min(), values.max()]) for values in coordinates.values())
        )
        material = trained_on
        attributes |= {"method": "surrogate", "surrogate": json.dumps(model.header())}
    attributes["parameters"] = json.dumps(as_table(material))
    if recipe is not None:
        attributes |= {"recipe": str(template), "varied_hold": str(hold)}
    if cavity is not None:
        attributes["cavity"] = json.dumps(asdict(cavity))
    plan = Plan(
        Grid(coordinates, depths, attributes), template, hold, material, cavity, model, dtype
    )
    if plan.count > MAX_RECIPES:
        raise InputError(
            f"The sweep is too large: {plan.count:,} recipes, and the limit is {MAX_RECIPES:,}."
        )
    return plan
