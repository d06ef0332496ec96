"""An optimisation problem: the recipes that may be tried, and how good each one is."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from nbtorch.engine.records import by_name
from nbtorch.errors import InputError
from nbtorch.options import Cavity
from nbtorch.parameters import Parameters
from nbtorch.recipe import Recipe, removal_index, step_numbers
from nbtorch.solver.bakes import Memo
from nbtorch.solver.pipeline import Pipeline
from nbtorch.solver.placement import Device
from nbtorch.studies.limits import Limit, limited_depth_nm
from nbtorch.studies.priors import ONE_SIGMA, Priors
from nbtorch.values import limits
from nbtorch.values.arrays import FloatArray, to_numpy

#: A fixed value, or (lowest, highest).
Bounds: TypeAlias = float | tuple[float, float]

#: +1 where less is better, and -1 where more is.
DIRECTIONS = {
    "j_tilde": 1, "j0_tilde": 1, "max_j_over_jc": 1, "r_bcs_nohm": 1, "x_tilde_nm": -1, "q0": -1,
}  # fmt: skip
#: Any merit from here up breaks a limit.
INFEASIBLE = 1e6


def as_interval(name: str, bounds: Bounds, allowed: limits.Range) -> tuple[float, float]:
    values = np.atleast_1d(to_numpy(allowed.check(name, bounds)))
    if values.shape not in ((1,), (2,)) or values[0] > values[-1]:
        raise InputError(f"{name} must be one value, or (lowest, highest).")
    return float(values[0]), float(values[-1])


@dataclass(frozen=True)
class Axis:
    """One number of the recipe that is searched, as a coordinate from 0 to 1."""

    #: temperature_c, time_h or removal_nm.
    name: str
    low: float
    high: float

    @property
    def _knee(self) -> float | None:
        """Times and depths are on a log scale, which this keeps usable down to zero."""
        return {"time_h": 1e-3, "removal_nm": 1.0}.get(self.name)

    def value(self, unit: FloatArray) -> FloatArray:
        """Rounded as reported, so that the answer is the very recipe that was solved."""
        low, high, knee = self.low, self.high, self._knee
        exact = (
            (low + knee) * ((high + knee) / (low + knee)) ** unit - knee
            if knee
            else low + (high - low) * unit
        )
        return np.asarray(exact).round(6 if self.name == "time_h" else 4).clip(low, high)

    def position(self, value: float) -> float:
        points = np.array([self.low, self.high, value])
        low, high, at = np.log(points + self._knee) if self._knee else points
        return float(np.clip((at - low) / (high - low or 1), 0, 1))

    def set_points(self, value: float) -> list[float]:
        """The round values on either side, where the bounds allow them."""
        step = {"temperature_c": 0.5, "time_h": 0.5 if value > 10 else 0.05}.get(self.name)
        if step is None or (self.name == "time_h" and value < 0.25):
            step = 10 ** (np.floor(np.log10(max(value, 1e-3))) - 1)
        near = np.round(step * np.array([np.floor(value / step), np.ceil(value / step)]), 9)
        return [float(at) for at in near if self.low <= at <= self.high] or [value]


@dataclass(frozen=True)
class Problem:
    objective: str
    recipe: Recipe
    holds: list[int]
    #: A temperature and a time for each varied hold in turn, then perhaps a removal.
    axes: list[Axis]
    removal: int | None
    limits: Mapping[str, Limit]
    tolerance_c: float
    valid_only: bool
    field_mt: float
    parameters: Parameters
    cavity: Cavity | None
    device: Device
    #: Called after each batch that is solved.
    solved: Callable[[], None] = lambda: None
    memo: Memo = field(default_factory=dict)
    #: The parameters' spread, and (inputs, samples) of it, over which the search is pessimistic.
    priors: Priors | None = None
    normals: FloatArray | None = None

    @property
    def central(self) -> "Problem":
        """The same with the parameters taken as exact."""
        return self if self.priors is None else replace(self, priors=None, memo={})

    def worst(self, values: FloatArray) -> FloatArray:
        """Of a figure for which less is better: over the oven, then at the pessimistic quantile."""
        values = values.max(0)
        return values if self.priors is None else np.quantile(values, ONE_SIGMA[1], axis=0)

    def settings(self, unit: FloatArray) -> list[FloatArray]:
        return [axis.value(own) for axis, own in zip(self.axes, unit, strict=True)]

    def position_of_recipe(self) -> FloatArray:
        """The point nearest to the recipe as it was given."""
        steps = [self.recipe.holds[hold - 1] for hold in self.holds]
        values = [value for step in steps for value in (step.temperature_c, step.time_h)]
        if len(self.axes) % 2:
            values += step_numbers(
                self.recipe.steps[removal_index(self.recipe, self.removal)]
            ).values()
        return np.array(
            [axis.position(value) for axis, value in zip(self.axes, values, strict=True)]
        )

    def recipe_at(self, unit: FloatArray) -> Recipe:
        recipe, values = self.recipe, self.settings(unit)
        for hold, temperature_c, time_h in zip(self.holds, values[::2], values[1::2], strict=False):
            recipe = recipe.with_hold(hold, temperature_c, time_h)
        return recipe.with_removal(self.removal, values[-1]) if len(values) % 2 else recipe

    def figures(self, unit: FloatArray, offsets: int = 5) -> dict[str, FloatArray]:
        """The solver's figures, with the oven's errors and then any samples as new first axes."""
        offset_c = np.linspace(-1, 1, offsets if self.tolerance_c else 1) * self.tolerance_c
        material, spare = self.parameters, [1] * (unit.ndim - 1)
        offset_c = offset_c.reshape(-1, *spare)
        if self.priors and self.normals is not None:
            material, oven_c = self.priors.realise(
                self.normals.reshape(*self.normals.shape, *spare)
            )
            offset_c = offset_c[:, None] + oven_c
        pipeline = Pipeline.prepare(self.recipe_at(unit), self.field_mt, material, self.device)
        pipeline = replace(pipeline, offset_c=offset_c, memo=self.memo)
        found = by_name(pipeline.figures(self.cavity))
        if deep := [name for name in self.limits if "@" in name]:
            profiles = by_name(pipeline.profiles([limited_depth_nm(name) for name in deep]))
            found |= {
                name: profiles[name.partition("@")[0]][..., at] for at, name in enumerate(deep)
            }
        self.solved()
        return {name: to_numpy(value) for name, value in found.items()}

    def violation(self, figures: dict[str, FloatArray]) -> FloatArray:
        """How far the limits are broken, relative to their size, at the worst oven error."""
        total = np.zeros(figures["j_tilde"].shape)
        if self.valid_only:
            total += figures["faults"] > 0
        for name, (least, most) in self.limits.items():
            for sign, bound in ((-1, least), (1, most)):
                if bound is not None:
                    total += (sign * (figures[name] - bound)).clip(min=0) / (abs(bound) or 1)
        return self.worst(total)

    def score(self, figures: dict[str, FloatArray]) -> FloatArray:
        """The worst case of the objective, on a scale where less is better."""
        worst = self.worst(DIRECTIONS[self.objective] * figures[self.objective])
        violation = self.violation(figures)
        # asinh keeps the order, and keeps Q0 and R_BCS far below INFEASIBLE.
        return np.where(violation > 0, INFEASIBLE * (1 + violation), np.arcsinh(worst))

    def merit(self, unit: FloatArray) -> FloatArray:
        return self.score(self.figures(unit))
