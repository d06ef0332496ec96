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
from nbtorch.values.arrays import Numbers, Values, common_shape, is_tensor, to_numpy


@dataclass(frozen=True, init=False)
class Recipe:
    """The steps of a treatment, in order.

    Give any mix of text, steps, other recipes, and lists of those. In text, ";" parts the steps:

        120C 48h                  Hold
        ramp to 120C at 1C/min    Ramp; also "ramp to 25C in 4h"
        cool to 25C tau 2h        Cool
        air                       Air
        EP 20um                   Remove
        HF rinse x2               Rinse
        nitrogen 800C 2min        Nitrogen
        low-t, mid-t, 2/6         Recipes by name, which `nbtorch recipes` lists

    `str` writes a recipe in the same language.

    Attributes:
        steps: The steps, of which there are 1 to 1,000.

    Example:
        >>> import nbtorch
        >>> recipe = nbtorch.Recipe("mid-t; air", nbtorch.Hold(120, 6))
        >>> print(recipe)
        300C 3h; air; 120C 6h
        >>> print(recipe.with_hold(2, temperature_c=130, time_h=4))
        300C 3h; air; 130C 4h
    """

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
        """The shape of the batch which the steps' arrays make; () for a single recipe."""
        return common_shape(step_values(self))

    @property
    def holds(self) -> tuple[Hold, ...]:
        """Its `Hold` steps, in order. A step in nitrogen is not one."""
        return tuple(step for step in self.steps if isinstance(step, Hold))

    @property
    def only_hold(self) -> Hold | None:
        """The hold of a constant bake; None for any other recipe."""
        return self.holds[0] if len(self.steps) == len(self.holds) == 1 else None

    @property
    def removals(self) -> tuple[Remove, ...]:
        """Its `Remove` steps, in order. A rinse is not one."""
        return tuple(step for step in self.steps if isinstance(step, Remove))

    @property
    def has_nitrogen(self) -> bool:
        """Whether it has a step in nitrogen, or starts from a measured profile of nitrogen."""
        return any(map(_brings_nitrogen, self.steps))

    def with_removal(self, removal: int | None, depth_nm: Numbers) -> "Recipe":
        """A copy in which one removal has another depth.

        Args:
            removal: Which one, counted from 1, or from -1 at the end. None is the deepest.
            depth_nm: Its new depth, in nm.

        Returns:
            The copy.
        """
        steps = list(self.steps)
        steps[removal_index(self, removal)] = Remove(depth_nm)
        return Recipe(*steps)

    def with_hold(self, hold: int, temperature_c: Numbers, time_h: Numbers) -> "Recipe":
        """A copy in which one hold has another temperature and time.

        A ramp that leads up to the hold's temperature follows it to the new one.

        Args:
            hold: Which one, counted from 1, or from -1 at the end.
            temperature_c: Its new temperature, in °C.
            time_h: Its new time, in hours.

        Returns:
            The copy.
        """
        index = hold_index(self, hold)
        steps = list(self.steps)
        steps[index] = Hold(temperature_c, time_h)
        previous = self.steps[index - 1] if index else None
        if isinstance(previous, Ramp) and _leads_up_to(previous, self.steps[index]):
            steps[index - 1] = Ramp(temperature_c, previous.time_h, previous.rate_c_per_min)
        return Recipe(*steps)


RecipeSource: TypeAlias = Recipe | Step | str


def _brings_nitrogen(step: Step) -> bool:
    if isinstance(step, MeasuredProfile):
        return step.species == "N"
    return isinstance(step, Nitrogen)


def _leads_up_to(ramp: Ramp, step: Step) -> bool:
    if not isinstance(step, Hold):
        return False
    return np.array_equal(to_numpy(ramp.temperature_c), to_numpy(step.temperature_c))


def _check_measured(steps: list[Step]) -> None:
    """Measured profiles say what the metal starts as, so they come first, one for each species."""
    measured = [step for step in steps if isinstance(step, MeasuredProfile)]
    species = [step.species for step in measured]
    if not all(isinstance(step, MeasuredProfile) for step in steps[: len(measured)]):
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
    """The same for a whole recipe, under names that a message can quote."""
    return {
        f"step {number} {name}": value
        for number, step in enumerate(recipe.steps, start=1)
        for name, value in step_numbers(step).items()
    }


def single_recipe(source: RecipeSource) -> Recipe:
    """One recipe of plain numbers, for a study that cannot take a batch."""
    recipe = Recipe(source)
    if recipe.shape:
        raise InputError("The recipe's steps must hold single numbers here, not arrays.")
    return without_tensors(recipe)


def without_tensors(recipe: Recipe) -> Recipe:
    """For a study, which gives plain numbers whatever it is given."""
    if not any(map(_tensors_of, recipe.steps)):
        return recipe
    return Recipe(*map(_step_without_tensors, recipe.steps))


def _tensors_of(step: Step) -> dict[str, Values]:
    return {name: value for name, value in vars(step).items() if is_tensor(value)}


def _step_without_tensors(step: Step) -> Step:
    tensors = _tensors_of(step)
    if not tensors:
        return step
    arrays: dict[str, Values] = {name: to_numpy(tensor) for name, tensor in tensors.items()}
    return dataclasses.replace(step, **arrays)


def hold_index(recipe: Recipe, hold: int) -> int:
    """Where among the steps the hold with this number stands."""
    return _index_of(recipe, Hold, "hold", hold)


def removal_index(recipe: Recipe, removal: int | None) -> int:
    """The same for a removal; by default the deepest, which is the polish."""
    if not recipe.removals:
        raise InputError(f"'{recipe}' has no removal to vary. Add one, such as 'EP 5um'.")
    if removal is None:
        # Of equally deep ones it is the last, so they are searched and counted from the end.
        depths_nm = [to_numpy(step.depth_nm).max(initial=0) for step in reversed(recipe.removals)]
        removal = -1 - int(np.argmax(depths_nm))
    return _index_of(recipe, Remove, "removal", removal)


def _index_of(recipe: Recipe, kind: type, name: str, number: int) -> int:
    indices = [index for index, step in enumerate(recipe.steps) if isinstance(step, kind)]
    if not 1 <= abs(number) <= len(indices):
        raise InputError(
            f"There is no {name} {number} in '{recipe}', which has {len(indices)}. "
            f"{name.capitalize()}s count from 1."
        )
    return indices[number - 1 if number > 0 else number]
