"""An optimisation problem: the recipes that may be tried, and how good each one is."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from nbtorch.engine.records import by_name
from nbtorch.errors import InputError
from nbtorch.options import Cavity
from nbtorch.parameters import Parameters
from nbtorch.recipe import Recipe
from nbtorch.solver.pipeline import Pipeline
from nbtorch.solver.placement import Device
from nbtorch.values import limits
from nbtorch.values.arrays import FloatArray, to_numpy

#: A fixed value, or (lowest, highest).
Bounds: TypeAlias = float | tuple[float, float]
#: (at least, at most); None leaves that side open.
Limit: TypeAlias = tuple[float | None, float | None]

#: +1 where less is better, and -1 where more is.
DIRECTIONS = {
    "j_tilde": 1, "j0_tilde": 1, "max_j_over_jc": 1, "r_bcs_nohm": 1, "x_tilde_nm": -1, "q0": -1,
}  # fmt: skip
LIMITABLE = (*DIRECTIONS, "surface_oxygen_at_pct", "diffusion_length_nm")
#: Any merit from here up breaks a limit.
INFEASIBLE = 1e6
# Keeps a log scale of time usable down to a bound of zero.
_TIME_KNEE_H = 1e-3


def as_interval(name: str, bounds: Bounds, allowed: limits.Range) -> tuple[float, float]:
    values = np.atleast_1d(to_numpy(allowed.check(name, bounds)))
    if values.shape not in ((1,), (2,)) or values[0] > values[-1]:
        raise InputError(f"{name} must be one value, or (lowest, highest).")
    return float(values[0]), float(values[-1])


@dataclass(frozen=True)
class Problem:
    """A point of the unit cube holds a temperature and a time for each varied hold, in turn."""

    objective: str
    recipe: Recipe
    holds: list[int]
    temperatures_c: list[tuple[float, float]]
    times_h: list[tuple[float, float]]
    limits: Mapping[str, Limit]
    tolerance_c: float
    valid_only: bool
    field_mt: float
    parameters: Parameters
    cavity: Cavity | None
    device: Device

    def settings(self, unit: FloatArray) -> list[tuple[FloatArray, FloatArray]]:
        """Rounded as reported, so that the answer is the very recipe that was solved."""
        pairs = []
        for index, ((cool, hot), (short, long)) in enumerate(
            zip(self.temperatures_c, self.times_h, strict=True)
        ):
            temperature_c = (cool + (hot - cool) * unit[2 * index]).round(4).clip(cool, hot)
            growth = (long + _TIME_KNEE_H) / (short + _TIME_KNEE_H)
            time_h = (short + _TIME_KNEE_H) * growth ** unit[2 * index + 1] - _TIME_KNEE_H
            pairs.append((temperature_c, time_h.round(6).clip(short, long)))
        return pairs

    def position_of_recipe(self) -> FloatArray:
        """The point nearest to the recipe as it was given."""
        unit = []
        for hold, (cool, hot), (short, long) in zip(
            self.holds, self.temperatures_c, self.times_h, strict=True
        ):
            step = self.recipe.holds[hold - 1]
            logs = np.log(np.array([short, long, step.time_h]) + _TIME_KNEE_H)
            unit.append((step.temperature_c - cool) / (hot - cool or 1))
            unit.append((logs[2] - logs[0]) / (logs[1] - logs[0] or 1))
        return np.array(unit).clip(0, 1)

    def recipe_at(self, unit: FloatArray) -> Recipe:
        recipe = self.recipe
        for hold, (temperature_c, time_h) in zip(self.holds, self.settings(unit), strict=True):
            recipe = recipe.with_hold(hold, temperature_c, time_h)
        return recipe

    def figures(self, unit: FloatArray, offsets: int = 5) -> dict[str, FloatArray]:
        """The solver's figures, with the oven's errors as a new first axis."""
        offset_c = np.linspace(-1, 1, offsets if self.tolerance_c else 1) * self.tolerance_c
        pipeline = Pipeline.prepare(
            self.recipe_at(unit), self.field_mt, self.parameters, self.device
        )
        pipeline = replace(pipeline, offset_c=offset_c.reshape(-1, *[1] * (unit.ndim - 1)))
        return {
            name: to_numpy(value) for name, value in by_name(pipeline.figures(self.cavity)).items()
        }

    def violation(self, figures: dict[str, FloatArray]) -> FloatArray:
        """How far the limits are broken, relative to their size, at the worst oven error."""
        total = np.zeros(figures["j_tilde"].shape)
        if self.valid_only:
            total += figures["faults"] > 0
        for name, (least, most) in self.limits.items():
            for sign, bound in ((-1, least), (1, most)):
                if bound is not None:
                    total += (sign * (figures[name] - bound)).clip(min=0) / (abs(bound) or 1)
        return np.asarray(total.max(0))

    def score(self, figures: dict[str, FloatArray]) -> FloatArray:
        """The worst case of the objective, on a scale where less is better."""
        worst = (DIRECTIONS[self.objective] * figures[self.objective]).max(0)
        violation = self.violation(figures)
        # asinh keeps the order, and keeps Q0 and R_BCS far below INFEASIBLE.
        return np.where(violation > 0, INFEASIBLE * (1 + violation), np.arcsinh(worst))

    def merit(self, unit: FloatArray) -> FloatArray:
        return self.score(self.figures(unit))
