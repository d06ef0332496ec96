"""A recipe: the steps of a treatment, in order."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from nbtorch.errors import InputError
from nbtorch.layout.fronts import option
from nbtorch.recipe.language import check_step_count, parse_steps
from nbtorch.steps import Hold, Log, MeasuredProfile, Nitrogen, Ramp, Remove, Step
from nbtorch.values.arrays import Values, common_shape, is_tensor, to_numpy


@dataclass(frozen=True, init=False)
class Recipe:
    """Steps as objects, text, names or other recipes: `Recipe("mid-t; air", Hold(120, 6))`."""

    steps: tuple[Step, ...]

    def __init__(self, *parts: "RecipeSource | Iterable[RecipeSource]") -> None:
        steps: list[Step] = []
        for part in parts:
            if isinstance(part, str):
                steps += parse_steps(part, steps)
            elif isinstance(part, Recipe):
                steps += part.steps
            elif isinstance(part, Step):
                steps.append(part)
            elif isinstance(part, list | tuple):
                steps += Recipe(*part).steps
            else:
                raise InputError(f"{part!r:.60} is not a recipe. Give text such as '125C 8h'.")
        check_step_count(len(steps))
        _check_measured(steps)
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

    @property
    def removals(self) -> tuple[Remove, ...]:
        return tuple(step for step in self.steps if isinstance(step, Remove))

    @property
    def has_nitrogen(self) -> bool:
        return any(
            isinstance(step, Nitrogen) or getattr(step, "species", None) == "N"
            for step in self.steps
        )

    def with_removal(self, removal: int | None, depth_nm: Values) -> "Recipe":
        """A copy with another `depth_nm` in one `removal`: counted as holds are, or the deepest."""
        steps = list(self.steps)
        steps[removal_index(self, removal)] = Remove(depth_nm)
        return Recipe(*steps)

    def with_hold(self, hold: int, temperature_c: Values, time_h: Values) -> "Recipe":
        """A copy with another `temperature_c` and `time_h` in one `hold`.

        Holds count from 1, or from -1 at the end.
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


def _check_measured(steps: list[Step]) -> None:
    measured = [step for step in steps if isinstance(step, MeasuredProfile)]
    species = [step.species for step in measured]
    if any(step is not first for step, first in zip(measured, steps, strict=False)):
        raise InputError("A measured profile must be the first step of its recipe.")
    if len(set(species) & {"O", "N"}) < len(species):
        raise InputError(
            f"A recipe may start from one profile of O and one of N, not {', '.join(species)}."
        )
    if not all(step.calibrated for step in measured):
        raise InputError(
            "A profile in counts has no amounts, so it cannot be solved. Give "
            f"{option('counts_factor')}."
        )


def step_numbers(step: Step) -> dict[str, Values]:
    """The numbers of a step that take part in broadcasting."""
    if isinstance(step, Log | MeasuredProfile):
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
    return without_tensors(recipe)


def without_tensors(recipe: Recipe) -> Recipe:
    """For a study, which gives plain numbers whatever it is given."""

    def plain(step: Step) -> Step:
        tensors = {name: value for name, value in vars(step).items() if is_tensor(value)}
        numbers: dict[str, Values] = {name: to_numpy(value)[()] for name, value in tensors.items()}
        return dataclasses.replace(step, **numbers) if numbers else step

    has_tensors = any(is_tensor(value) for step in recipe.steps for value in vars(step).values())
    return Recipe(*map(plain, recipe.steps)) if has_tensors else recipe


def hold_index(recipe: Recipe, hold: int) -> int:
    """Where among the steps the hold with this number stands."""
    return _index_of(recipe, Hold, "hold", hold)


def removal_index(recipe: Recipe, removal: int | None) -> int:
    """The same for a removal; by default the deepest, which is the polish."""
    if not recipe.removals:
        raise InputError(f"'{recipe}' has no removal to vary. Add one, such as 'EP 5um'.")
    if removal is None:
        depths = [to_numpy(step.depth_nm).max(initial=0) for step in reversed(recipe.removals)]
        removal = -1 - int(np.argmax(depths))
    return _index_of(recipe, Remove, "removal", removal)


def _index_of(recipe: Recipe, kind: type, name: str, number: int) -> int:
    indices = [index for index, step in enumerate(recipe.steps) if isinstance(step, kind)]
    if not 1 <= abs(number) <= len(indices):
        raise InputError(
            f"There is no {name} {number} in '{recipe}', which has {len(indices)}. "
            f"{name.capitalize()}s count from 1."
        )
    return indices[number - 1 if number > 0 else number]
