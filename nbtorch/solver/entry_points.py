"""The exact solver's public entry points.

Arguments broadcast. Tensors in give tensors out, on the same device and with gradients; anything
else gives NumPy.
"""

from collections.abc import Iterable, Sequence

from nbtorch.errors import InputError
from nbtorch.niobium import ParameterSource
from nbtorch.options import Cavity, UniformGrid
from nbtorch.recipe import Recipe, RecipeSource
from nbtorch.results import History, Profiles, Solution
from nbtorch.solver.finishing import history_of, profiles_of, solution_of
from nbtorch.solver.pipeline import Pipeline
from nbtorch.steps import Hold
from nbtorch.values.arrays import Numbers
from nbtorch.values.devices import Device, Precision
from nbtorch.values.limits import DEFAULT_FIELD_MT

#: A message quotes at most this much of a recipe.
_MOST_QUOTED_CHARACTERS = 60


def solve(
    temperature_c: Numbers,
    time_h: Numbers | None = None,
    field_mt: Numbers = DEFAULT_FIELD_MT,
    *,
    parameters: ParameterSource = "mcfadden",
    device: Device = None,
    dtype: Precision = None,
    cavity: Cavity | None = None,
    grid: UniformGrid | None = None,
) -> Solution:
    """Solve bakes at a constant temperature.

    The temperature, the time, the field and the parameters may be arrays, which broadcast against
    one another. Tensors in give tensors out, on the same device and with gradients. Anything else
    gives NumPy values.

    Args:
        temperature_c: The bake's temperature, in °C. For a recipe in text, use `solve_recipe`.
        time_h: Its duration, in hours. It must be given.
        field_mt: The applied field, in mT. The default, 199.3, is the paper's Bc.
        parameters: The material: a `Niobium`, a preset's name, a TOML file or `Parameters`. If it
            comes from a fit, the fit's cautions are issued as warnings.
        device: Where to compute: "cpu", "cuda" or "cuda:N". By default it is the tensors' own
            device, or else NBTORCH_DEVICE. Otherwise a million recipes or more run on a CUDA card
            if there is one, and fewer on the CPU.
        dtype: The precision: "float64", which is the default, or "float32".
        cavity: Adds the BCS resistance and Q0 of this cavity.
        grid: Swaps the converged method for the paper's literal march on this grid.

    Returns:
        The figures of merit, each in the shape that the inputs broadcast to. Where the model does
        not hold, `valid` is false and a `ValidityWarning` says why.

    Example:
        >>> import nbtorch
        >>> solution = nbtorch.solve(125, 8)
        >>> print(f"J~ = {solution.j_tilde:.3f}, at a depth of {solution.x_tilde_nm:.0f} nm")
        J~ = 0.545, at a depth of 27 nm
        >>> nbtorch.solve([[110], [120], [130]], [8, 48]).j_tilde.shape
        (3, 2)
    """
    recipe = _constant_bake(temperature_c, time_h, for_recipes="solve_recipe")
    pipeline = Pipeline.prepare(recipe, field_mt, parameters, device, dtype, grid)
    return solution_of(pipeline, cavity)


def solve_recipe(
    recipe: RecipeSource | Sequence[RecipeSource],
    field_mt: Numbers = DEFAULT_FIELD_MT,
    *,
    parameters: ParameterSource = "mcfadden",
    device: Device = None,
    dtype: Precision = None,
    cavity: Cavity | None = None,
) -> Solution:
    """Solve any treatment: holds, ramps, furnace logs, air, nitrogen and polishes.

    Arrays and tensors, also those in a recipe's steps, behave as in `solve`.

    Args:
        recipe: Text, a step or a `Recipe`. A list of them becomes the batch's last axis.
        field_mt: The applied field, in mT. The default, 199.3, is the paper's Bc.
        parameters: The material: a `Niobium`, a preset's name, a TOML file or `Parameters`.
        device: Where to compute: "cpu", "cuda" or "cuda:N". The default is as in `solve`.
        dtype: The precision: "float64", which is the default, or "float32".
        cavity: Adds the BCS resistance and Q0 of this cavity.

    Returns:
        The figures of merit at the end of the treatment, as `solve` gives them.

    Example:
        >>> import nbtorch
        >>> solution = nbtorch.solve_recipe(["120C 48h", "ramp to 125C at 1C/min; 125C 8h"])
        >>> print(solution.j_tilde.round(2))
        [0.58 0.54]
    """
    pipeline = Pipeline.prepare(as_recipes(recipe), field_mt, parameters, device, dtype)
    return solution_of(pipeline, cavity)


def profiles(
    temperature_c: Numbers,
    time_h: Numbers | None = None,
    field_mt: Numbers = DEFAULT_FIELD_MT,
    *,
    depth_nm: Numbers | None = None,
    parameters: ParameterSource = "mcfadden",
    device: Device = None,
    dtype: Precision = None,
    grid: UniformGrid | None = None,
    dead_layer_nm: float = 0.0,
    demagnetising_factor: float = 0.0,
) -> Profiles:
    """Oxygen, penetration depth, field and current against depth, after a constant bake.

    Arrays and tensors behave as in `solve`.

    Args:
        temperature_c: The bake's temperature, in °C. For a recipe in text, use `recipe_profiles`.
        time_h: Its duration, in hours. It must be given.
        field_mt: The applied field B0, in mT. The default, 199.3, is the paper's Bc.
        depth_nm: The depths below the metal's surface, in nm. By default they are fine where the
            current flows, and go on as far as the oxygen does.
        parameters: The material: a `Niobium`, a preset's name, a TOML file or `Parameters`.
        device: Where to compute: "cpu", "cuda" or "cuda:N". The default is as in `solve`.
        dtype: The precision: "float64", which is the default, or "float32".
        grid: Swaps the converged method for the paper's literal march on this grid.
        dead_layer_nm: For comparison with muon experiments: the depth, in nm, down to which the
            field is not screened.
        demagnetising_factor: For the same: the sample's factor N, which makes the field at its
            surface B0 / (1 - N).

    Returns:
        The profiles, each in the batch's shape followed by that of the depths.

    Example:
        >>> import nbtorch
        >>> profiles = nbtorch.profiles(125, 8, field_mt=100, depth_nm=[0, 20, 100])
        >>> print(profiles.b_mt.round())
        [100.  73.   6.]
    """
    recipe = _constant_bake(temperature_c, time_h, for_recipes="recipe_profiles")
    pipeline = Pipeline.prepare(recipe, field_mt, parameters, device, dtype, grid, also=[depth_nm])
    return profiles_of(pipeline, depth_nm, dead_layer_nm, demagnetising_factor)


def recipe_profiles(
    recipe: RecipeSource | Sequence[RecipeSource],
    field_mt: Numbers = DEFAULT_FIELD_MT,
    *,
    depth_nm: Numbers | None = None,
    parameters: ParameterSource = "mcfadden",
    device: Device = None,
    dtype: Precision = None,
    dead_layer_nm: float = 0.0,
    demagnetising_factor: float = 0.0,
) -> Profiles:
    """Impurities, penetration depth, field and current against depth, after any treatment.

    Arrays and tensors, also those in a recipe's steps, behave as in `solve`.

    Args:
        recipe: Text, a step or a `Recipe`. A list of them becomes the batch's last axis.
        field_mt: The applied field B0, in mT. The default, 199.3, is the paper's Bc.
        depth_nm: The depths below the metal's surface, in nm. By default they are fine where the
            current flows, and go on as far as the oxygen and any nitrogen do.
        parameters: The material: a `Niobium`, a preset's name, a TOML file or `Parameters`.
        device: Where to compute: "cpu", "cuda" or "cuda:N". The default is as in `solve`.
        dtype: The precision: "float64", which is the default, or "float32".
        dead_layer_nm: For comparison with muon experiments: the depth, in nm, down to which the
            field is not screened.
        demagnetising_factor: For the same: the sample's factor N, which makes the field at its
            surface B0 / (1 - N).

    Returns:
        The profiles, each in the batch's shape followed by that of the depths.

    Example:
        >>> import nbtorch
        >>> profiles = nbtorch.recipe_profiles("300C 3h; air; 120C 6h", depth_nm=[0, 100, 5000])
        >>> print(profiles.oxygen_at_pct.round(2))
        [0.71 0.21 0.01]
    """
    recipes = as_recipes(recipe)
    pipeline = Pipeline.prepare(recipes, field_mt, parameters, device, dtype, also=[depth_nm])
    return profiles_of(pipeline, depth_nm, dead_layer_nm, demagnetising_factor)


def history(
    recipe: RecipeSource, *, parameters: ParameterSource = "mcfadden", device: Device = None
) -> History:
    """The temperature, the oxide's species and the oxygen released, all through a treatment.

    Args:
        recipe: Text, a step or a `Recipe`. Arrays in its steps make a batch.
        parameters: The material: a `Niobium`, a preset's name, a TOML file or `Parameters`.
        device: Where to compute: "cpu", "cuda" or "cuda:N". The default is as in `solve`.

    Returns:
        The values at the solver's own time steps, which are the last axis.

    Example:
        >>> import nbtorch
        >>> history = nbtorch.history("ramp to 200C in 1h; 200C 3h")
        >>> print(f"{history.time_h[-1]:.0f} h leave {history.nb2o5_at_pct_nm[-1]:.0f} at.% nm")
        4 h leave 196 at.% nm
    """
    pipeline = Pipeline.prepare(Recipe(recipe), DEFAULT_FIELD_MT, parameters, device)
    return history_of(pipeline)


def as_recipes(recipe: RecipeSource | Sequence[RecipeSource]) -> Recipe | list[Recipe]:
    """One recipe, or a list of them for anything that can be iterated over and is not text."""
    if isinstance(recipe, Iterable) and not isinstance(recipe, str):
        return [Recipe(member) for member in recipe]
    return Recipe(recipe)


def _constant_bake(temperature_c: Numbers, time_h: Numbers | None, for_recipes: str) -> Recipe:
    """One hold. A caller who gave a recipe instead is sent to the function named `for_recipes`."""
    is_a_recipe = isinstance(temperature_c, str | Recipe)
    if time_h is not None and not is_a_recipe:
        return Recipe(Hold(temperature_c, time_h))
    quoted = repr(str(temperature_c) if is_a_recipe else "120C 48h")
    raise InputError(
        "This takes a temperature in °C and a time in hours, each a real number or an array. "
        f"For a recipe, call {for_recipes}({quoted[:_MOST_QUOTED_CHARACTERS]})."
    )
