"""An optimisation problem: the recipes that may be tried, and how good each one is.

A recipe is a point of the unit cube, with one coordinate for each `Axis`. Every method takes
points as (axes, ...) and solves them as one batch.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from nbtorch.engine.records import by_name
from nbtorch.options import Cavity
from nbtorch.parameters import Parameters
from nbtorch.recipe import Recipe, removal_index, step_numbers
from nbtorch.results.quantities import OBJECTIVES
from nbtorch.solver.bakes import Memo
from nbtorch.solver.pipeline import Pipeline
from nbtorch.studies.limits import Limit, limited_depth_nm, limited_key
from nbtorch.studies.optimization.axis import Axis
from nbtorch.studies.priors import ONE_SIGMA, Priors
from nbtorch.values.arrays import FloatArray, to_numpy
from nbtorch.values.devices import Device

#: By name, with the oven's errors as the first axis, and then any draws of the parameters.
FigureArrays: TypeAlias = dict[str, FloatArray]

#: Any merit from here up breaks a limit.
INFEASIBLE = 1e6
#: Keeps the violation finite for a pure metal, whose mean free path is not.
_LARGEST_VIOLATION = 1e100


def sign_of(objective: str) -> int:
    """+1 where less is better, and -1 where more is."""
    better = OBJECTIVES[objective].better
    assert better is not None
    return better.value


def no_progress() -> None:
    """For a search that nobody watches."""


@dataclass(frozen=True)
class Problem:
    """What to make best, by varying which numbers of which recipe."""

    objective: str
    recipe: Recipe
    #: The holds that are varied, counted from 1.
    holds: list[int]
    #: A temperature and a time for each of those in turn, and then perhaps a removal.
    axes: list[Axis]
    #: Which removal that is; None for the deepest.
    removal: int | None
    limits: Mapping[str, Limit]
    tolerance_c: float
    valid_only: bool
    field_mt: float
    parameters: Parameters
    cavity: Cavity | None
    device: Device
    after_each_batch: Callable[[], None] = no_progress
    memo: Memo = field(default_factory=dict)
    #: The parameters' spread, and (inputs, draws) of it, over which the search is pessimistic.
    priors: Priors | None = None
    normals: FloatArray | None = None

    @cached_property
    def nominal(self) -> "Problem":
        """The same, with the parameters taken as exact. It is kept, for its memo."""
        if self.priors is None:
            return self
        return replace(self, priors=None, memo={})

    @property
    def unwatched(self) -> "Problem":
        """The same, for use once the search has stopped reporting its progress."""
        return replace(self, after_each_batch=no_progress)

    @property
    def varies_a_removal(self) -> bool:
        return len(self.axes) > 2 * len(self.holds)

    def settings(self, points: FloatArray) -> list[FloatArray]:
        """The value along each axis."""
        return [axis.value(position) for axis, position in zip(self.axes, points, strict=True)]

    def point_of(self, settings: list[float]) -> FloatArray:
        """The inverse of `settings`, for one recipe."""
        pairs = zip(self.axes, settings, strict=True)
        return np.array([axis.position(value) for axis, value in pairs])

    def point_as_given(self) -> FloatArray:
        """The point nearest to the recipe as the user wrote it."""
        settings = []
        for number in self.holds:
            hold = self.recipe.holds[number - 1]
            settings += [hold.temperature_c, hold.time_h]
        if self.varies_a_removal:
            removal = self.recipe.steps[removal_index(self.recipe, self.removal)]
            settings += step_numbers(removal).values()
        return self.point_of(settings)

    def recipe_at(self, points: FloatArray) -> Recipe:
        settings = self.settings(points)
        recipe = self.recipe
        for index, number in enumerate(self.holds):
            temperature_c, time_h = settings[2 * index : 2 * index + 2]
            recipe = recipe.with_hold(number, temperature_c, time_h)
        if self.varies_a_removal:
            recipe = recipe.with_removal(self.removal, settings[-1])
        return recipe

    def figures(self, points: FloatArray, oven_errors: int = 5) -> FigureArrays:
        """The solver's figures and the limited profiles, at so many errors across the tolerance."""
        pipeline = self._pipeline(points, oven_errors if self.tolerance_c else 1)
        tensors = by_name(pipeline.figures(self.cavity))
        at_a_depth = [name for name in self.limits if limited_depth_nm(name) is not None]
        if at_a_depth:
            profiles = by_name(pipeline.profiles([limited_depth_nm(name) for name in at_a_depth]))
            for index, name in enumerate(at_a_depth):
                tensors[name] = profiles[limited_key(name)][..., index]
        self.after_each_batch()
        return {name: to_numpy(values) for name, values in tensors.items()}

    def _pipeline(self, points: FloatArray, oven_errors: int) -> Pipeline:
        batch_axes = (1,) * (points.ndim - 1)
        offset_c = np.linspace(-1, 1, oven_errors).reshape(-1, *batch_axes) * self.tolerance_c
        parameters = self.parameters
        if self.priors and self.normals is not None:
            normals = self.normals.reshape(*self.normals.shape, *batch_axes)
            parameters, drawn_offset_c = self.priors.realise(normals)
            offset_c = offset_c[:, None] + drawn_offset_c
        pipeline = Pipeline.prepare(self.recipe_at(points), self.field_mt, parameters, self.device)
        return replace(pipeline, offset_c=offset_c, memo=self.memo)

    def _high_end(self, values: FloatArray) -> FloatArray:
        """The largest over the oven's errors, and of that the 84th percentile over any draws."""
        largest = values.max(0)
        if self.priors is None:
            return largest
        return np.quantile(largest, ONE_SIGMA[1], axis=0)

    def cost(self, figures: FigureArrays, objective: str | None = None) -> FloatArray:
        """The `pessimistic` value, signed so that less is better."""
        objective = objective or self.objective
        return self._high_end(sign_of(objective) * figures[objective])

    def pessimistic(self, figures: FigureArrays) -> FloatArray:
        """The objective at the worst oven error, and at the bad end of its 68 % interval."""
        return sign_of(self.objective) * self.cost(figures)

    def violation(self, figures: FigureArrays) -> FloatArray:
        """How far the limits are broken, each relative to its size; taken as pessimistically."""
        total = np.zeros(figures["faults"].shape)
        if self.valid_only:
            total += figures["faults"] > 0
        for name, (least, most) in self.limits.items():
            if least is not None:
                total += (least - figures[name]).clip(min=0) / (abs(least) or 1)
            if most is not None:
                total += (figures[name] - most).clip(min=0) / (abs(most) or 1)
        return self._high_end(total.clip(max=_LARGEST_VIOLATION))

    def merit_of(self, figures: FigureArrays) -> FloatArray:
        """What the search minimises. Any recipe within the limits beats any that is not."""
        violation = self.violation(figures)
        # asinh keeps the order, and keeps Q0 and R_BCS far below INFEASIBLE.
        return np.where(violation > 0, INFEASIBLE * (1 + violation), np.arcsinh(self.cost(figures)))

    def merit(self, points: FloatArray) -> FloatArray:
        return self.merit_of(self.figures(points))
