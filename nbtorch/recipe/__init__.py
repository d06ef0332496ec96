"""Recipes, and the language that they are written in."""

from nbtorch.recipe.sequence import (
    ROOM_TEMPERATURE_C,
    Recipe,
    RecipeSource,
    hold_index,
    single_recipe,
    step_numbers,
    step_values,
)

__all__ = [
    "ROOM_TEMPERATURE_C",
    "Recipe",
    "RecipeSource",
    "hold_index",
    "single_recipe",
    "step_numbers",
    "step_values",
]
