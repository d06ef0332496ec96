"""The exact solver's public entry points.

Arguments broadcast. Tensors in give tensors out, on the same device and with gradients; anything
else gives NumPy. `device` defaults to the tensors' own, else CUDA if there is a card, else the CPU.
"""

from collections.abc import Iterable, Sequence

from torch import Tensor

from nbtorch.engine.records import by_name
from nbtorch.engine.uniform import grid_complaints
from nbtorch.options import Cavity, UniformGrid
from nbtorch.parameters import ParameterSource
from nbtorch.recipe import Recipe, RecipeSource
from nbtorch.results import History, Profiles, Solution
from nbtorch.solver.pipeline import Pipeline
from nbtorch.solver.placement import Device, Precision
from nbtorch.steps import Hold
from nbtorch.values import limits
from nbtorch.values.arrays import Values, has_data
from nbtorch.values.limits import DEFAULT_FIELD_MT


def solve(
    temperature_c: Values,
    time_h: Values,
    field_mt: Values = DEFAULT_FIELD_MT,
    *,
    parameters: ParameterSource = "mcfadden",
    device: Device = None,
    dtype: Precision = None,
    cavity: Cavity | None = None,
    grid: UniformGrid | None = None,
) -> Solution:
    """Figures of merit for bakes at a constant temperature.

    `cavity` adds R_BCS and Q0. `grid` swaps the converged method for the paper's literal march.
    """
    recipe = Recipe(Hold(temperature_c, time_h))
    pipeline = Pipeline.prepare(recipe, field_mt, parameters, device, dtype, grid)
    return solution_of(pipeline, cavity)


def solve_recipe(
    recipe: RecipeSource | Sequence[RecipeSource],
    field_mt: Values = DEFAULT_FIELD_MT,
    *,
    parameters: ParameterSource = "mcfadden",
    device: Device = None,
    dtype: Precision = None,
    cavity: Cavity | None = None,
) -> Solution:
    """Figures of merit for a schedule, or for a list of schedules as the batch's last axis."""
    pipeline = Pipeline.prepare(_as_recipes(recipe), field_mt, parameters, device, dtype)
    return solution_of(pipeline, cavity)


def profiles(
    temperature_c: Values,
    time_h: Values,
    field_mt: Values = DEFAULT_FIELD_MT,
    *,
    depth_nm: Values,
    parameters: ParameterSource = "mcfadden",
    device: Device = None,
    dtype: Precision = None,
    grid: UniformGrid | None = None,
) -> Profiles:
    """Oxygen, lambda, B and J at `depth_nm`, for bakes at a constant temperature."""
    recipe = Recipe(Hold(temperature_c, time_h))
    pipeline = Pipeline.prepare(recipe, field_mt, parameters, device, dtype, grid, [depth_nm])
    return profiles_of(pipeline, depth_nm)


def recipe_profiles(
    recipe: RecipeSource | Sequence[RecipeSource],
    field_mt: Values = DEFAULT_FIELD_MT,
    *,
    depth_nm: Values,
    parameters: ParameterSource = "mcfadden",
    device: Device = None,
    dtype: Precision = None,
) -> Profiles:
    """Oxygen, lambda, B and J at `depth_nm`, for a schedule or a list of them."""
    recipes = _as_recipes(recipe)
    pipeline = Pipeline.prepare(recipes, field_mt, parameters, device, dtype, also=[depth_nm])
    return profiles_of(pipeline, depth_nm)


def history(
    recipe: RecipeSource, *, parameters: ParameterSource = "mcfadden", device: Device = None
) -> History:
    """The temperature and the oxide's species through a bake, at the solver's own time steps."""
    pipeline = Pipeline.prepare(Recipe(recipe), DEFAULT_FIELD_MT, parameters, device)
    give_back = pipeline.placement.give_back
    return History(
        **{name: give_back(value) for name, value in by_name(pipeline.history()).items()}
    )


def _as_recipes(recipe: RecipeSource | Sequence[RecipeSource]) -> Recipe | list[Recipe]:
    if isinstance(recipe, Iterable) and not isinstance(recipe, str):
        return [Recipe(member) for member in recipe]
    return Recipe(recipe)


def solution_of(pipeline: Pipeline, cavity: Cavity | None) -> Solution:
    return Solution(**_finish(pipeline, by_name(pipeline.figures(cavity))))


def profiles_of(pipeline: Pipeline, depth_nm: Values) -> Profiles:
    depths = pipeline.placement.put(limits.DEPTH.check("depth_nm", depth_nm))
    results = by_name(pipeline.profiles(depths))
    batch = results["faults"].shape
    for name, value in results.items():
        if value.ndim > len(batch):
            results[name] = value.reshape(batch + depths.shape)
    fields = _finish(pipeline, results | {"depth_nm": depths})
    del fields["diffusion_length_nm"]
    return Profiles(**fields)


def _finish(pipeline: Pipeline, results: dict[str, Tensor]) -> dict[str, Values]:
    length_nm = results["diffusion_length_nm"].detach()
    if pipeline.grid is not None and has_data(length_nm):
        complaints = grid_complaints(pipeline.grid, length_nm)
        if complaints:
            limits.warn(f"The uniform grid cannot hold the profile: {'; '.join(complaints)}.")
    results["valid"] = limits.mark_valid(results.pop("faults"))
    return {name: pipeline.placement.give_back(value) for name, value in results.items()}
