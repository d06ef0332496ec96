"""What a result records of its inputs, so that its tables and plots can be labelled."""

from dataclasses import replace

import numpy as np

from nbtorch.recipe import Recipe, step_numbers, step_values
from nbtorch.solver.pipeline import Pipeline
from nbtorch.steps import Nitrogen, Opening
from nbtorch.values.arrays import Values

#: More labels than this would cover a history's plot, so it then gets none.
_MOST_MARKS = 12


def inputs_of(pipeline: Pipeline) -> dict[str, Values]:
    """The recipe, the field, and any parameter that is an array. All broadcast to the batch."""
    inputs = _recipe_inputs(pipeline.recipes)
    inputs["field_mt"] = pipeline.field_mt
    for name, value in pipeline.parameters.quantities().items():
        if np.ndim(value):
            inputs[name] = value
    return inputs


def _recipe_inputs(recipes: Recipe | list[Recipe]) -> dict[str, Values]:
    if isinstance(recipes, list):
        return {"recipe": np.array([str(recipe) for recipe in recipes], dtype=object)}
    if recipes.only_hold:
        return step_numbers(recipes.only_hold)
    inputs = {"recipe": np.array(str(recipes), dtype=object)}
    for name, value in step_values(recipes).items():
        if np.ndim(value):
            # A removal's "step 2 depth_nm" must not be taken for a depth in a profile.
            inputs[name.replace(" ", "_").replace("depth_nm", "removal_nm")] = value
    return inputs


def history_inputs_of(pipeline: Pipeline) -> dict[str, Values]:
    """A history has times and temperatures of its own, and does not depend on the field."""
    inputs = {"recipe": np.array(str(pipeline.recipes), dtype=object)}
    for name, value in inputs_of(pipeline).items():
        if name not in ("temperature_c", "time_h", "field_mt"):
            inputs[name] = value
    return inputs


def history_marks_of(pipeline: Pipeline) -> tuple[tuple[float, str], ...]:
    """When each step that is no plain heating comes, in hours, and its text.

    A batch has none, because its members reach those steps at different times.
    """
    recipe = pipeline.recipes
    if not isinstance(recipe, Recipe) or recipe.shape or pipeline.placement.device.type == "meta":
        return ()
    marked_steps = {
        index: step
        for index, step in enumerate(recipe.steps)
        if isinstance(step, Opening | Nitrogen)
    }
    if len(marked_steps) > _MOST_MARKS:
        return ()
    texts_by_time_h: dict[float, list[str]] = {}
    for index, step in marked_steps.items():
        time_h = 0.0
        if index > 0:
            time_h = replace(pipeline, recipes=Recipe(recipe.steps[:index])).hours()
        text = "nitrogen" if isinstance(step, Nitrogen) else str(step)
        texts_by_time_h.setdefault(time_h, []).append(text)
    return tuple((time_h, "; ".join(texts)) for time_h, texts in texts_by_time_h.items())
