"""The field at which the screening current first reaches its critical value."""

from collections.abc import Sequence
from dataclasses import replace

from nbtorch.niobium import ParameterSource, warn_of_cautions
from nbtorch.physics.material import critical_field_mt
from nbtorch.recipe import RecipeSource
from nbtorch.solver.entry_points import as_recipes
from nbtorch.solver.pipeline import Pipeline
from nbtorch.solver.placement import Device
from nbtorch.values.arrays import Values

CAVEAT = (
    "The ceiling is the model's: the field at which J first reaches Jc. It is not a predicted "
    "quench, which defects and heating bring on sooner, and above Bc the model is extrapolated."
)
_ROUNDS = 8


def ceiling(
    recipe: RecipeSource | Sequence[RecipeSource],
    *,
    parameters: ParameterSource = "mcfadden",
    device: Device = None,
) -> Values:
    """The applied field, in mT, at which J first reaches Jc: the model's ceiling, not a quench.

    `recipe`, `parameters` and `device` are as for `solve_recipe`.
    """
    pipeline = Pipeline.prepare(as_recipes(recipe), 0.0, parameters, device)
    field_mt = pipeline.placement.for_results.put(critical_field_mt(pipeline.parameters))
    # J/Jc is nearly proportional to the field, so each round gains over a digit.
    for _ in range(_ROUNDS):
        field_mt = field_mt / replace(pipeline, field_mt=field_mt).branches().max_j_over_jc
    warn_of_cautions(pipeline.niobium, pipeline.recipe_list)
    return pipeline.placement.give_back(field_mt)
