"""The field at which the screening current first reaches its critical value."""

from collections.abc import Sequence
from dataclasses import replace

from nbtorch.niobium import ParameterSource, warn_of_cautions
from nbtorch.physics.material import critical_field_mt
from nbtorch.recipe import RecipeSource
from nbtorch.solver.entry_points import as_recipes
from nbtorch.solver.pipeline import Pipeline
from nbtorch.values.arrays import Values
from nbtorch.values.devices import Device

CAVEAT = (
    "The ceiling is the model's: the field at which J first reaches Jc. It is not a predicted "
    "quench, which defects and heating bring on sooner, and above Bc the model is extrapolated."
)
#: J/Jc is nearly proportional to the field, so each round of the iteration gains over a digit.
_ROUNDS = 8


def ceiling(
    recipe: RecipeSource | Sequence[RecipeSource],
    *,
    parameters: ParameterSource = "mcfadden",
    device: Device = None,
) -> Values:
    """The applied field at which the current first reaches its critical value, at any depth.

    It is the model's ceiling and not a predicted quench, which defects and heating bring on sooner.
    It solves max(J/Jc) = 1 by the iteration B <- B / max(J/Jc), starting from the critical field.

    Args:
        recipe: Text, a step or a `Recipe`. A list of them becomes the batch's last axis.
        parameters: The material: a `Niobium`, a preset's name, a TOML file or `Parameters`.
        device: Where to compute: "cpu", "cuda" or "cuda:N". The default is as in `solve`.

    Returns:
        The field in mT, for each member of the batch. It is a tensor if any input is one.

    Example:
        >>> import nbtorch
        >>> print(f"{nbtorch.ceiling('120C 48h'):.0f} mT")
        227 mT
    """
    pipeline = Pipeline.prepare(as_recipes(recipe), 0.0, parameters, device)
    field_mt = pipeline.placement.for_results.put(critical_field_mt(pipeline.parameters))
    for _ in range(_ROUNDS):
        field_mt = field_mt / replace(pipeline, field_mt=field_mt).branches().max_j_over_jc
    warn_of_cautions(pipeline.niobium, pipeline.recipe_list)
    return pipeline.placement.give_back(field_mt)
