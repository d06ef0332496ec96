"""A recipe: the steps of a bake, in order."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from nbtorch.errors import InputError
from nbtorch.recipe.language import check_step_count, parse_steps
from nbtorch.steps import Hold, Log, Ramp, Step
from nbtorch.values.arrays import Values, common_shape, to_numpy

ROOM_TEMPERATURE_C = 25.0


@dataclass(frozen=True, init=False)
class Recipe:
    """Steps as objects, text, names or other recipes: `Recipe("mid-t; air", Hold(120, 6))`."""

    steps: tuple[Step, ...]

    def __init__(self, *parts: "RecipeSource | Iterable[RecipeSource]") -> None:
        steps: list[Step] = []
        for part in parts:
            if isinstance(part, str):
                steps += parse_steps(part)
            elif isinstance(part, Recipe):
                steps += part.steps
            elif isinstance(part, Step):
                steps.append(part)
            elif isinstance(part, list | tuple):
                steps += Recipe(*part).steps
            else:
                raise InputError(f"{part!r:.60} is not a recipe. Give text such as '125C 8h'.")
        check_step_count(len(steps))
        object.__setattr__(self, "steps", tuple(steps))

    def __str__(self) -> str:
        return "; ".join(map(str, self.steps))

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the batch which the steps' arrays make; () for a single recipe."""
        return common_shape(step_values(self))

    @property
    def holds(self) -> tuple[Hold, ...]:
        return tuple(step for step in self.steps if isinstance(step, Hold))

    @property
    def only_hold(self) -> Hold | None:
        """The hold of a constant bake; None for any other recipe."""
        return self.holds[0] if len(self.steps) == len(self.holds) == 1 else None

    def with_hold(self, hold: int, temperature_c: Values, time_h: Values) -> "Recipe":
        """A copy with other values in one hold, counted from 1 (or from -1 at the end).

        A ramp that leads up to the hold's temperature follows it.
        """
        index = hold_index(self, hold)
        steps = list(self.steps)
        old, before = steps[index], steps[index - 1] if index else None
        steps[index] = Hold(temperature_c, time_h)
        if (
            isinstance(before, Ramp)
            and isinstance(old, Hold)
            and np.array_equal(to_numpy(before.temperature_c), to_numpy(old.temperature_c))
        ):
            steps[index - 1] = dataclasses.replace(before, temperature_c=temperature_c)
        return Recipe(*steps)


RecipeSource: TypeAlias = Recipe | Step | str


def step_numbers(step: Step) -> dict[str, Values]:
    """The numbers of a step that take part in broadcasting."""
    if isinstance(step, Log):
        return {}
    return {name: value for name, value in vars(step).items() if value is not None}


def step_values(recipe: Recipe) -> dict[str, Values]:
    return {
        f"step {number} {name}": value
        for number, step in enumerate(recipe.steps, start=1)
        for name, value in step_numbers(step).items()
    }


def single_recipe(source: RecipeSource) -> Recipe:
    recipe = Recipe(source)
    if recipe.shape:
        raise InputError("The recipe's steps must hold single numbers here, not arrays.")
    return recipe


def hold_index(recipe: Recipe, hold: int) -> int:
    """Where among the steps the hold with this number stands."""
    indices = [index for index, step in enumerate(recipe.steps) if isinstance(step, Hold)]
    if not 1 <= abs(hold) <= len(indices):
        raise InputError(
            f"There is no hold {hold} in '{recipe}', which has {len(indices)}. Holds count from 1."
        )
    return indices[hold - 1 if hold > 0 else hold]
