"""What a sweep computes: its grid, and the results for any box of it."""

import hashlib
import itertools
import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from importlib.metadata import version
from typing import Any

import numpy as np

from nbtorch.errors import InputError
from nbtorch.io.datasets.files import Block, Box, Grid
from nbtorch.io.datasets.parts import CORRECTED
from nbtorch.niobium import ParameterSource
from nbtorch.options import Cavity
from nbtorch.parameters import RANGES, Parameters, as_table, check_names
from nbtorch.recipe import (
    Recipe,
    RecipeSource,
    hold_index,
    removal_index,
    single_recipe,
    step_numbers,
)
from nbtorch.recipe.stages import is_wet, stages
from nbtorch.results import QUANTITIES
from nbtorch.steps import Air, Cool, Hold, Log, MeasuredProfile, Ramp
from nbtorch.surrogate.checkpoint import Checkpoint, CheckpointSource, load_checkpoint
from nbtorch.surrogate.domain import choose_checkpoint
from nbtorch.surrogate.inference import evaluate
from nbtorch.values import limits
from nbtorch.values.arrays import FloatArray, Values, to_numpy
from nbtorch.values.limits import Range
from nbtorch.version import __version__

MAX_RECIPES = 1_000_000_000
PAPER_TEMPERATURES_C = np.linspace(50, 200, 301)
PAPER_TIMES_H = np.linspace(0.5, 120, 240)
_PROFILES = (
    "oxygen_at_pct",
    "nitrogen_at_pct",
    "penetration_depth_nm",
    "b_mt",
    "j_a_m2",
    "j_over_jc",
)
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
    removal: int | None = None

    @property
    def count(self) -> int:
        return math.prod(self.grid.shape)

    @property
    def values_per_recipe(self) -> int:
        depths = 0 if self.grid.depth_nm is None else len(self.grid.depth_nm)
        nitrogen = self.recipe.has_nitrogen
        figures = (4 if self.model else 9 if self.cavity else 7) + nitrogen
        return figures + (len(_PROFILES) - 1 + nitrogen) * depths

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
            elif isinstance(step, MeasuredProfile):
                arrays[f"profile {number}"] = np.stack(step.below_oxide())
        digests = {
            name: f"{values.shape} {hashlib.sha256(values.tobytes()).hexdigest()[:16]}"
            for name, values in arrays.items()
        }
        fixed = {k: v for k, v in self.grid.attributes.items() if not k.endswith("_version")}
        corrected = {CORRECTED: "one dose on a surface"} if self._airs_an_unheated_surface else {}
        if self._ramps_after_a_wet_step:
            corrected[CORRECTED] = "ramps start cold after a wet step"
        if self.model and self.model.materials:
            corrected[CORRECTED] = "x~ is marked where two buried peaks compete"
        return fixed | digests | {"axes": " ".join(self.grid.axes)} | corrected

    @property
    def _ramps_after_a_wet_step(self) -> bool:
        pairs = itertools.pairwise(stages(self.recipe)[1:])
        return any(is_wet(before) and isinstance(after[0], Ramp | Cool) for before, after in pairs)

    @property
    def _airs_an_unheated_surface(self) -> bool:
        recipe, heated = self.recipe, False
        if "time_h" in self.grid.coordinates:
            recipe = recipe.with_hold(self.hold, 0.0, self.grid.coordinates["time_h"].min())
        for step in recipe.steps:
            if isinstance(step, Air) and not heated:
                return True
            takes_time = isinstance(step, Log) or getattr(step, "time_h", 0) != 0
            heated = not isinstance(step, Air) and (heated or takes_time)
        return False

    def compute(self, box: Box, device: Any) -> Block:
        """The variables of the dataset, with `faults` in place of `valid`."""
        values = self.grid.values_in(box)
        temperature_c, time_h = values.pop("temperature_c", None), values.pop("time_h", None)
        field_mt = values.pop("field_mt")
        if self.model is not None:
            predicted = evaluate(
                self.model, temperature_c, time_h, field_mt, self.parameters.replace(**values)
            )
            del predicted["gap"]
            return predicted
        from nbtorch.engine.records import by_name
        from nbtorch.solver.pipeline import Pipeline

        recipe = self.recipe
        if time_h is not None:
            recipe = recipe.with_hold(self.hold, temperature_c, time_h)
        if "removal_nm" in values:
            recipe = recipe.with_removal(self.removal, values.pop("removal_nm"))
        pipeline = Pipeline.prepare(
            recipe, field_mt, self.parameters.replace(**values), device, self.dtype
        )
        results = by_name(pipeline.figures(self.cavity))
        if self.grid.depth_nm is not None:
            profiles = by_name(pipeline.profiles(self.grid.depth_nm))
            results |= {name: profiles[name] for name in _PROFILES if name in profiles}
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
    removal_nm: Values,
    removal: int | None,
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
    template = single_recipe(Hold(0.0, 0.0) if recipe is None else recipe)
    defaults: tuple[Values, ...]
    if removal_nm is None:
        defaults = (PAPER_TEMPERATURES_C, PAPER_TIMES_H)
    else:
        if recipe is None:
            raise InputError(
                "To vary a removal, give a recipe that has one, such as '2/6; EP 5um'."
            )
        removal_index(template, removal)
        defaults = (None, None)
        if template.holds or temperature_c is not None or time_h is not None:
            defaults = tuple(step_numbers(template.steps[hold_index(template, hold)]).values())
    given = {
        "temperature_c": defaults[0] if temperature_c is None else temperature_c,
        "time_h": defaults[1] if time_h is None else time_h,
        "removal_nm": removal_nm,
    }
    given = {name: values for name, values in given.items() if values is not None}
    given |= {"field_mt": field_mt, **vary}
    ranges["removal_nm"] = limits.REMOVAL
    coordinates = {
        name: _axis(name, values, (ranges | RANGES)[name], keep_axis=name != "field_mt")
        for name, values in given.items()
    }
    depths = None if depth_nm is None else _axis("depth_nm", depth_nm, limits.DEPTH, keep_axis=True)
    material, model = Parameters.load(parameters or "mcfadden"), None
    if surrogate or checkpoint is not None:
        material = material if parameters else Parameters(**load_checkpoint(checkpoint).parameters)
        ends = {name: np.array([v.min(), v.max()]) for name, v in coordinates.items()}
        corners = dict(zip(ends, np.ix_(*ends.values()), strict=True))
        extremes = material.replace(**{name: corners[name] for name in vary})
        model = choose_checkpoint(checkpoint, extremes)
    attributes = {"nbtorch_version": __version__, "numpy_version": np.__version__}
    if model is None:
        attributes |= {"method": "solver", "torch_version": version("torch")}
        attributes["dtype"] = "float32" if "32" in str(dtype) else "float64"
    else:
        if recipe is not None or cavity or depths is not None:
            raise InputError(
                "The surrogate knows constant bakes' J~, J~0 and x~ only. "
                "Use the solver for schedules, profiles and R_BCS."
            )
        evaluate(model, corners["temperature_c"], corners["time_h"], corners["field_mt"], extremes)
        attributes |= {"method": "surrogate", "surrogate": json.dumps(model.header())}
    attributes["parameters"] = json.dumps(as_table(material))
    if recipe is not None:
        attributes |= {"recipe": str(template), "varied_hold": str(hold)}
    if removal_nm is not None:
        attributes["varied_removal"] = "the deepest" if removal is None else str(removal)
    if cavity is not None:
        attributes["cavity"] = json.dumps(asdict(cavity))
    plan = Plan(
        Grid(coordinates, depths, attributes),
        template,
        hold,
        material,
        cavity,
        model,
        dtype,
        removal,
    )
    if plan.count > MAX_RECIPES:
        raise InputError(
            f"The sweep is too large: {plan.count:,} recipes, and the limit is {MAX_RECIPES:,}."
        )
    return plan
