"""Sorting a list of recipes into groups, each of which is one recipe with arrays in its steps."""

import dataclasses

import numpy as np
import torch

from nbtorch.recipe import Recipe, step_numbers
from nbtorch.solver.placement import Placement
from nbtorch.steps import Hold, Step
from nbtorch.values.arrays import Values


def _form(step: Step) -> object:
    numbers = step_numbers(step)
    return (type(step), *numbers) if numbers else step


def group_recipes(recipes: list[Recipe], placement: Placement) -> list[tuple[list[int], Recipe]]:
    """Each group, with the list positions of its members."""
    alike: dict[object, list[int]] = {}
    for index, recipe in enumerate(recipes):
        alike.setdefault(tuple(map(_form, recipe.steps)), []).append(index)

    def stack(values: list[Values]) -> Values:
        if not all(isinstance(value, float) for value in values):
            return torch.stack([placement.put(value) for value in values])
        return values[0] if len(set(values)) == 1 else np.array(values)

    def merge(steps: tuple[Step, ...]) -> Step:
        stacked = {
            name: stack([getattr(s, name) for s in steps]) for name in step_numbers(steps[0])
        }
        return dataclasses.replace(steps[0], **stacked) if stacked else steps[0]

    groups = [
        (members, Recipe(*map(merge, zip(*(recipes[at].steps for at in members), strict=True))))
        for members in alike.values()
    ]
    return groups or [([], Recipe(Hold([], [])))]
