"""Sorting a list of recipes into groups, and putting the groups' results back in its order.

Recipes with the same kinds of step in the same order make a group. A group is solved at once, as
one recipe with arrays in its steps.
"""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from nbtorch.engine.records import Conditions, by_name
from nbtorch.recipe import Recipe, step_numbers
from nbtorch.solver.batching import TensorTuple
from nbtorch.solver.placement import Placement, as_tensor
from nbtorch.steps import Hold, Step
from nbtorch.values.arrays import Values


class RecipeGroup(NamedTuple):
    #: Where its members stand in the list.
    members: list[int]
    #: A number in which the members differ is an array here, with one value for each.
    recipe: Recipe


def group_recipes(recipes: list[Recipe], placement: Placement) -> list[RecipeGroup]:
    """There is always a group: that of an empty list has no members."""
    if not recipes:
        return [RecipeGroup([], Recipe(Hold([], [])))]
    members_by_form: dict[object, list[int]] = {}
    for index, recipe in enumerate(recipes):
        members_by_form.setdefault(tuple(map(_form, recipe.steps)), []).append(index)
    groups = []
    for members in members_by_form.values():
        matching_steps = zip(*(recipes[member].steps for member in members), strict=True)
        merged_steps = [_merged(steps, placement) for steps in matching_steps]
        groups.append(RecipeGroup(members, Recipe(*merged_steps)))
    return groups


def _form(step: Step) -> object:
    """What two steps must share to be merged. One with no numbers, such as a log, must be equal."""
    numbers = step_numbers(step)
    return (type(step), *numbers) if numbers else step


def _merged(steps: tuple[Step, ...], placement: Placement) -> Step:
    stacked = {
        name: _stacked([getattr(step, name) for step in steps], placement)
        for name in step_numbers(steps[0])
    }
    return dataclasses.replace(steps[0], **stacked) if stacked else steps[0]


def _stacked(values: list[Values], placement: Placement) -> Values:
    """A number that all share stays a single one, so that its work is done once."""
    if not all(isinstance(value, float) for value in values):
        return torch.stack([placement.put(value) for value in values])
    return values[0] if len(set(values)) == 1 else np.array(values)


def conditions_of_group(conditions: Conditions, group: RecipeGroup, list_length: int) -> Conditions:
    """Cut the conditions that run along the list, which is the batch's last axis, to one group."""

    def for_members(value: Values) -> Values:
        runs_along_the_list = np.shape(value)[-1:] == (list_length,)
        return as_tensor(value)[..., group.members] if runs_along_the_list else value

    return conditions.map(for_members)


def in_list_order(
    results: list[TensorTuple], groups: list[RecipeGroup], axis: int, device: torch.device
) -> TensorTuple:
    """Join the groups' `results` along `axis`, in the order that the recipes were given in."""
    positions = np.concatenate([group.members for group in groups])
    order = torch.as_tensor(np.argsort(positions), device=device)
    fields_of_groups = [by_name(result) for result in results]
    examples: dict[str, Tensor] = {}
    for fields in fields_of_groups:
        examples |= fields
    joined = {}
    for name, example in examples.items():
        # Nitrogen's fields are zero for the members that have none.
        pieces = [
            fields[name] if name in fields else _zeros_like(example, axis, len(group.members))
            for fields, group in zip(fields_of_groups, groups, strict=True)
        ]
        joined[name] = torch.cat(pieces, axis).index_select(axis, order)
    first: Any = results[0]
    return first._replace(**joined)


def _zeros_like(example: Tensor, axis: int, length: int) -> Tensor:
    shape = list(example.shape)
    shape[axis] = length
    return example.new_zeros(shape)
