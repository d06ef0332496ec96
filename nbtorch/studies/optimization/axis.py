"""One number of a recipe that a search may vary."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from nbtorch.errors import InputError
from nbtorch.values.arrays import FloatArray, to_numpy
from nbtorch.values.limits import Range

#: A fixed value, or (lowest, highest).
Bounds: TypeAlias = float | tuple[float, float]

#: Times and depths are searched in log(value + knee), which stays finite down to zero.
_KNEES = {"time_h": 1e-3, "removal_nm": 1.0}


@dataclass(frozen=True)
class Axis:
    """A temperature, a time or a removal between its bounds, as a position from 0 to 1."""

    #: temperature_c, time_h or removal_nm.
    name: str
    low: float
    high: float

    @staticmethod
    def within(name: str, bounds: Bounds, allowed: Range) -> "Axis":
        """From what a user gave, which must lie in the `allowed` range."""
        ends = np.atleast_1d(to_numpy(allowed.check(name, bounds)))
        if ends.shape not in ((1,), (2,)) or ends[0] > ends[-1]:
            raise InputError(f"{name} must be one value, or (lowest, highest).")
        return Axis(name, float(ends[0]), float(ends[-1]))

    @property
    def is_free(self) -> bool:
        return self.low < self.high

    def value(self, position: FloatArray) -> FloatArray:
        """Rounded as it is reported, so that the answer is the very recipe that was solved."""
        if knee := _KNEES.get(self.name):
            ratio = (self.high + knee) / (self.low + knee)
            exact = (self.low + knee) * ratio**position - knee
        else:
            exact = self.low + (self.high - self.low) * position
        decimals = 6 if self.name == "time_h" else 4
        return np.asarray(exact).round(decimals).clip(self.low, self.high)

    def position(self, value: float) -> float:
        """The inverse of `value`. What lies beyond a bound is put on it."""
        points = np.array([self.low, self.high, value])
        if knee := _KNEES.get(self.name):
            points = np.log(points + knee)
        low, high, scaled = points
        return float(np.clip((scaled - low) / (high - low or 1), 0, 1))

    def set_points(self, value: float) -> list[float]:
        """The round values on either side, where the bounds allow them."""
        step = self._set_point_step(value)
        multiples = np.array([np.floor(value / step), np.ceil(value / step)])
        neighbours = np.round(step * multiples, 9).tolist()
        allowed = [neighbour for neighbour in neighbours if self.low <= neighbour <= self.high]
        return allowed or [value]

    def _set_point_step(self, value: float) -> float:
        """As finely as an oven or a polish is set."""
        if self.name == "temperature_c":
            return 0.5
        if self.name == "time_h" and value > 10:
            return 0.5
        if self.name == "time_h" and value >= 0.25:
            return 0.05
        # Two significant digits.
        return 10 ** (np.floor(np.log10(max(value, 1e-3))) - 1)
