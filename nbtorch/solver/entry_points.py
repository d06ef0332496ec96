"""The exact solver's public entry points.

Arguments broadcast. Tensors in give tensors out, on the same device and with gradients; anything
else gives NumPy. `device` defaults to the tensors' own, and else to NBTORCH_DEVICE. Otherwise a
batch of a million recipes or more runs on a CUDA card if there is one, and any other on the CPU.
"""

from collections.abc import Iterable, Sequence

from nbtorch.errors import InputError
from nbtorch.niobium import ParameterSource
from nbtorch.options import Cavity, UniformGrid
from nbtorch.recipe import Recipe, RecipeSource
from nbtorch.results import History, Profiles, Solution
from nbtorch.solver.finishing import history_of, profiles_of, solution_of
from nbtorch.solver.pipeline import Pipeline
from nbtorch.solver.placement import Device, Precision
from nbtorch.steps import Hold
from nbtorch.values.arrays import Values
from nbtorch.values.limits import DEFAULT_FIELD_MT


def solve(
    temperature_c: Values,
    time_h: Values = None,
    field_mt: Values = DEFAULT_FIELD_MT,
    *,
    parameters: ParameterSource = "mcfadden",
    device: Device = None,
    dtype: Precision = None,
    cavity: Cavity | None = None,
    grid: UniformGrid | None = None,
) -> Solution:
    """Solve bakes at a constant temperature.

    Args:
        temperature_c: The bake's temperature. For a recipe in text, use `solve_recipe`.
        time_h: Its duration.
        field_mt: The applied field; by default the critical field, Bc.
        parameters: A preset's name, a TOML file or `Parameters`.
        device: Where to compute.
        dtype: "float64" or "float32".
        cavity: Adds R_BCS and Q0.
        grid: Swaps the converged method for the paper's literal march.
    """
    _refuse_recipes(temperature_c, time_h, "solve_recipe")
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
    """Solve any treatment.

    Args:
        recipe: Text, a step or a `Recipe`; or a list of them, as the batch's last axis.
        field_mt: The applied field; by default the critical field, Bc.
        parameters: A preset's name, a TOML file or `Parameters`.
        device: Where to compute.
        dtype: "float64" or "float32".
        cavity: Adds R_BCS and Q0.
    """
    pipeline = Pipeline.prepare(as_recipes(recipe), field_mt, parameters, device, dtype)
    return solution_of(pipeline, cavity)


def profiles(
    temperature_c: Values,
    time_h: Values = None,
    field_mt: Values = DEFAULT_FIELD_MT,
    *,
    depth_nm: Values = None,
    parameters: ParameterSource = "mcfadden",
    device: Device = None,
    dtype: Precision = None,
    grid: UniformGrid | None = None,
    dead_layer_nm: float = 0.0,
    demagnetising_factor: float = 0.0,
) -> Profiles:
    """Oxygen, lambda, B and J at `depth_nm`, for bakes at a constant temperature.

    By default the depths are fine where the current flows, and go on as far as the oxygen does.
    `temperature_c`, `time_h`, `field_mt`, `parameters`, `device`, `dtype` and `grid` are as for
    `solve`. For comparison with muon experiments, the field is unscreened down to `dead_layer_nm`,
    and a `demagnetising_factor` N makes it B0 / (1 - N).
    """
    _refuse_recipes(temperature_c, time_h, "recipe_profiles")
    recipe = Recipe(Hold(temperature_c, time_h))
    pipeline = Pipeline.prepare(recipe, field_mt, parameters, device, dtype, grid, [depth_nm])
    return profiles_of(pipeline, depth_nm, dead_layer_nm, demagnetising_factor)


def recipe_profiles(
    recipe: RecipeSource | Sequence[RecipeSource],
    field_mt: Values = DEFAULT_FIELD_MT,
    *,
    depth_nm: Values = None,
    parameters: ParameterSource = "mcfadden",
    device: Device = None,
    dtype: Precision = None,
    dead_layer_nm: float = 0.0,
    demagnetising_factor: float = 0.0,
) -> Profiles:
    """Oxygen, lambda, B and J at `depth_nm`, for any `recipe` or a list of them.

    `field_mt`, `parameters`, `device`, `dtype`, `dead_layer_nm` and `demagnetising_factor` are as
    for `profiles`.
    """
    recipes = as_recipes(recipe)
    pipeline = Pipeline.prepare(recipes, field_mt, parameters, device, dtype, also=[depth_nm])
    return profiles_of(pipeline, depth_nm, dead_layer_nm, demagnetising_factor)


def history(
    recipe: RecipeSource, *, parameters: ParameterSource = "mcfadden", device: Device = None
) -> History:
    """The temperature and the oxide's species through `recipe`, at the solver's own time steps.

    `parameters` and `device` are as for `solve`.
    """
    pipeline = Pipeline.prepare(Recipe(recipe), DEFAULT_FIELD_MT, parameters, device)
    return history_of(pipeline)


def _refuse_recipes(temperature_c: Values, time_h: Values, instead: str) -> None:
    if time_h is None or isinstance(temperature_c, str | Recipe):
        given = (
            repr(str(temperature_c)) if isinstance(temperature_c, str | Recipe) else "'120C 48h'"
        )
        raise InputError(
            "This takes a temperature in °C and a time in hours, each a real number or an array. "
            f"For a recipe, call {instead}({given[:60]})."
        )


def as_recipes(recipe: RecipeSource | Sequence[RecipeSource]) -> Recipe | list[Recipe]:
    if isinstance(recipe, Iterable) and not isinstance(recipe, str):
        return [Recipe(member) for member in recipe]
    return Recipe(recipe)
