"""Recipes, and the language that they are written in."""

from nbtorch.recipe.sequence import (
    Recipe,
    RecipeSource,
    hold_index,
    removal_index,
    single_recipe,
    step_numbers,
    step_values,
)
from nbtorch.recipe.words import ROOM_TEMPERATURE_C

__all__ = [
    "ROOM_TEMPERATURE_C",
    "Recipe",
    "RecipeSource",
    "hold_index",
    "removal_index",
    "single_recipe",
    "step_numbers",
    "step_values",
]
