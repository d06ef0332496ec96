"""One sensor or gauge, with every row that the logger wrote for it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nbtorch.values.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Readings:
    """What each row shows of a quantity: that it lies from `low` to `high`.

    A value has both ends equal. A bound, such as `>1e-2`, has one end infinite. A row with no
    reading has both ends infinite, since it rules nothing out.
    """

    low: FloatArray
    high: FloatArray
    #: The rows whose cell is empty. Any other row with no reading reports a fault.
    is_blank: NDArray[np.bool_]
    #: The values of the rows that a status marks as invalid, and NaN in the others.
    flagged: FloatArray | None = None

    @staticmethod
    def of_values(values: FloatArray) -> "Readings":
        """For rows that all hold a value."""
        return Readings(values, values, np.zeros(len(values), dtype=bool))

    @cached_property
    def is_value(self) -> NDArray[np.bool_]:
        return self.low == self.high

    @cached_property
    def is_reading(self) -> NDArray[np.bool_]:
        """The rows that hold a value or a bound."""
        return np.isfinite(self.low) | np.isfinite(self.high)

    @property
    def is_fault(self) -> NDArray[np.bool_]:
        return ~self.is_reading & ~self.is_blank

    @property
    def values(self) -> FloatArray:
        """NaN where a row has none."""
        return np.where(self.is_value, self.low, np.nan)

    def take(self, rows: NDArray[np.intp]) -> "Readings":
        """The readings of these rows."""
        flagged = None if self.flagged is None else self.flagged[rows]
        low = self.low[rows]
        # Where every row is a value, one array serves as both ends.
        high = low if self.high is self.low else self.high[rows]
        return Readings(low, high, self.is_blank[rows], flagged)

    def without(self, is_faulty: NDArray[np.bool_]) -> "Readings":
        """A copy in which these rows have no reading."""
        if not is_faulty.any():
            return self
        low = np.where(is_faulty, -np.inf, self.low)
        high = np.where(is_faulty, np.inf, self.high)
        return replace(self, low=low, high=high)


@dataclass(frozen=True, eq=False)
class Channel:
    """The history of one sensor, in °C, or of one gauge, in mbar."""

    name: str
    #: Each row's time on the log's clock, in rising order.
    seconds: FloatArray
    readings: Readings
    #: The times of rows after which the clock may have jumped ahead for summer time.
    clock_jumps_s: tuple[float, ...] = ()
    #: It was logged only on change, and rows were added in which each value holds.
    is_held: bool = False

    def values(self) -> tuple[FloatArray, FloatArray]:
        """The times of the rows that hold a value, and those values."""
        is_value = self.readings.is_value
        return self.seconds[is_value], self.readings.low[is_value]

    def values_and_bounds(self) -> tuple[FloatArray, FloatArray]:
        """The same for a gauge's logarithmic plot, with each bound as a value."""
        readings = self.readings
        shown = np.where(np.isfinite(readings.low), readings.low, readings.high)
        is_shown = readings.is_reading & (shown > 0)
        return self.seconds[is_shown], shown[is_shown]
