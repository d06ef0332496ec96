"""From a pipeline's tensors to the results that users get, with their warnings."""

from dataclasses import replace

import numpy as np
from torch import Tensor

from nbtorch.engine.measured import SCREENED_DEPTH_NM, last_level_at_pct
from nbtorch.engine.oxide_tail import find_tail
from nbtorch.engine.records import by_name
from nbtorch.engine.uniform import grid_complaints
from nbtorch.errors import InputError
from nbtorch.niobium import warn_of_cautions
from nbtorch.options import Cavity
from nbtorch.parameters import Parameters
from nbtorch.recipe import Recipe, step_numbers, step_values
from nbtorch.results import History, Origin, Profiles, Solution
from nbtorch.solver.pipeline import Pipeline
from nbtorch.steps import MeasuredProfile, Nitrogen, Opening
from nbtorch.values import limits
from nbtorch.values.arrays import FloatArray, Values, has_data, to_numpy

_MOST_MARKS = 12


def solution_of(pipeline: Pipeline, cavity: Cavity | None) -> Solution:
    results = by_name(pipeline.figures(cavity))
    return Solution(**_finish(pipeline, results))._from(_origin(pipeline, cavity))


def profiles_of(
    pipeline: Pipeline,
    depth_nm: Values,
    dead_layer_nm: float = 0.0,
    demagnetising_factor: float = 0.0,
) -> Profiles:
    applied = pipeline
    depth_nm = _telling_depths_nm(pipeline) if depth_nm is None else depth_nm
    dead_nm = limits.Range(0, 1e4, "nm").check("dead_layer_nm", dead_layer_nm)
    factor = limits.Range(0, 0.99).check("demagnetising_factor", demagnetising_factor)
    if dead_nm.ndim or factor.ndim:
        raise InputError("The dead layer and the demagnetising factor must be single numbers.")
    if factor:
        enhanced_mt = pipeline.field_mt / (1 - float(factor))
        pipeline = replace(pipeline, field_mt=limits.FIELD.check("B0 / (1 - N)", enhanced_mt))
    depths = pipeline.placement.put(limits.DEPTH.check("depth_nm", depth_nm))
    results = by_name(pipeline.profiles(depths, float(dead_nm)))
    batch = results["faults"].shape
    for name, value in results.items():
        if value.ndim > len(batch):
            results[name] = value.reshape(batch + depths.shape)
    fields = _finish(pipeline, results | {"depth_nm": depths})
    del fields["diffusion_length_nm"]
    return Profiles(**fields)._from(_origin(applied))


def _telling_depths_nm(pipeline: Pipeline) -> FloatArray:
    screened_nm, probe_nm = np.linspace(0, 150, 301), np.r_[0, np.geomspace(1e-3, 1e8, 56)]
    found = [
        to_numpy(v) for v in by_name(pipeline.concentrations(probe_nm)).values() if has_data(v)
    ]
    excess = np.vstack(
        [0 * probe_nm, *(np.abs(v - v[..., -1:]).reshape(-1, len(probe_nm)) for v in found)]
    )
    felt = excess > 0.002 * excess.max(1, keepdims=True) + 1e-9
    reach_nm = probe_nm[[at[-1] + 1 for at in map(np.flatnonzero, felt) if len(at)] or [0]]
    thin_nm = np.linspace(0, reach_nm.min(), 60)[: 60 * (0 < reach_nm.min() < 30)]
    deep_nm = np.geomspace(150, max(reach_nm.max(), 150), 120).round(6)
    return np.unique(np.r_[screened_nm, thin_nm, deep_nm])


def _check_reach(recipe: Recipe, parameters: Parameters, length_nm: float) -> None:
    """Warn if the answer rests on depths that a measured profile does not cover."""
    removed_nm = sum(to_numpy(step.depth_nm).max(initial=0) for step in recipe.removals)
    needed_nm = SCREENED_DEPTH_NM + removed_nm + 3 * length_nm
    for step in recipe.steps:
        if isinstance(step, MeasuredProfile) and (tail := find_tail(step)):
            depth_nm = step.below_oxide()[0]
            limits.warn(
                f"In the {step}, the oxide's tail reaches to about "
                f"{depth_nm[tail.share(depth_nm) > 0.01][-1]:.0f} nm, past the {step.skip_nm:g} nm "
                "that are skipped. It is fitted and taken off, so the metal's surface is "
                "extrapolated: rely on the error bars, not on the value."
            )
        if not isinstance(step, MeasuredProfile) or step.depth_nm[-1] >= needed_nm:
            continue
        bulk = to_numpy(parameters.bulk_oxygen_at_pct).max(initial=0) * (step.species == "O")
        if (level := last_level_at_pct(step)) > 2 * bulk + 0.005:
            limits.warn(
                f"The {step} ends too early: at {step.depth_nm[-1]:.3g} nm it is still "
                f"{level:.2g} at.%, above the bulk, and the answer depends on depths to about "
                f"{needed_nm:.0f} nm. That level is taken to go on."
            )


def _finish(pipeline: Pipeline, results: dict[str, Tensor]) -> dict[str, Values]:
    length_nm = results["diffusion_length_nm"].detach()
    if pipeline.grid is not None and has_data(length_nm):
        complaints = grid_complaints(pipeline.grid, length_nm)
        if complaints:
            limits.warn(f"The uniform grid cannot hold the profile: {'; '.join(complaints)}.")
    for recipe in pipeline.recipes if isinstance(pipeline.recipes, list) else [pipeline.recipes]:
        if isinstance(recipe.steps[0], MeasuredProfile) and has_data(length_nm):
            _check_reach(recipe, pipeline.parameters, float(to_numpy(length_nm).max(initial=0)))
    results["valid"] = limits.mark_valid(results.pop("faults"))
    return {name: pipeline.placement.give_back(value) for name, value in results.items()}


def history_of(pipeline: Pipeline) -> History:
    give_back = pipeline.placement.give_back
    fields = {name: give_back(value) for name, value in by_name(pipeline.history()).items()}
    origin = _origin(pipeline)
    inputs = {n: v for n, v in origin.inputs.items() if n not in fields and n != "field_mt"}
    text = np.array(str(pipeline.recipes), dtype=object)
    return History(**fields)._from(
        origin._replace(inputs={"recipe": text} | inputs, marks=_marks(pipeline))
    )


def _marks(pipeline: Pipeline) -> tuple[tuple[float, str], ...]:
    recipe, marks = pipeline.recipes, dict[float, list[str]]()
    if not isinstance(recipe, Recipe) or recipe.shape or pipeline.placement.device.type == "meta":
        return ()
    places = [at for at, step in enumerate(recipe.steps) if isinstance(step, Opening | Nitrogen)]
    for at in places if len(places) <= _MOST_MARKS else []:
        before = replace(pipeline, recipes=Recipe(recipe.steps[:at] or "air"))
        step = recipe.steps[at]
        marks.setdefault(before.hours(), []).append(
            "nitrogen" if isinstance(step, Nitrogen) else str(step)
        )
    return tuple((time_h, "; ".join(steps)) for time_h, steps in marks.items())


def _origin(pipeline: Pipeline, cavity: Cavity | None = None) -> Origin:
    recipes = pipeline.recipes
    inputs: dict[str, Values] = {}
    if isinstance(recipes, list):
        inputs["recipe"] = np.array([str(recipe) for recipe in recipes], dtype=object)
    elif recipes.only_hold:
        inputs = step_numbers(recipes.only_hold)
    else:
        inputs["recipe"] = np.array(str(recipes), dtype=object)
        for name, value in step_values(recipes).items():
            if np.ndim(value):
                inputs[name.replace(" ", "_").replace("depth_nm", "removal_nm")] = value
    varied = {n: value for n, value in pipeline.parameters.quantities().items() if np.ndim(value)}
    inputs |= {"field_mt": pipeline.field_mt, **varied}
    cautions = warn_of_cautions(pipeline.niobium, pipeline.recipe_list)
    return Origin(inputs, pipeline.niobium.origin, cavity, cautions=cautions)
