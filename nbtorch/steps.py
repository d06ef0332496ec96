"""The steps that a bake is made of. Their numbers may be arrays or tensors, which broadcast."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from nbtorch.errors import InputError
from nbtorch.values.arrays import FloatArray, Values, is_tensor, size, to_numpy
from nbtorch.values.limits import TEMPERATURE, TIME, Range

MAX_LOG_ROWS = 3_000_000
_RATE = Range(1e-5, 1e6, "°C/min")
_TIME_CONSTANT = Range(1e-6, 1000, "h")


def _validate(step: object, **ranges: Range) -> None:
    for name, allowed in ranges.items():
        value = allowed.check(name, getattr(step, name))
        if not is_tensor(value):
            value = value.copy() if value.ndim else float(value)
        object.__setattr__(step, name, value)


def _show(value: Values) -> str:
    return f"{to_numpy(value).item():.10g}" if size(value) == 1 else "[...]"


def _show_time(time_h: Values) -> str:
    if size(time_h) == 1 and 0 < (hours := to_numpy(time_h).item()) < 1:
        return f"{hours * 60:.10g}min" if hours >= 1 / 60 else f"{hours * 3600:.10g}s"
    return f"{_show(time_h)}h"


@dataclass(frozen=True)
class Hold:
    """Jump to a temperature and stay there."""

    temperature_c: Values
    time_h: Values

    def __post_init__(self) -> None:
        _validate(self, temperature_c=TEMPERATURE, time_h=TIME)

    def __str__(self) -> str:
        return f"{_show(self.temperature_c)}C {_show_time(self.time_h)}"


@dataclass(frozen=True)
class Ramp:
    """Go in a straight line from the last temperature to this one, in a time or at a rate."""

    temperature_c: Values
    time_h: Values = None
    rate_c_per_min: Values = None

    def __post_init__(self) -> None:
        if (self.time_h is None) == (self.rate_c_per_min is None):
            raise InputError("A ramp takes either time_h or rate_c_per_min.")
        pace = {"rate_c_per_min": _RATE} if self.time_h is None else {"time_h": TIME}
        _validate(self, temperature_c=TEMPERATURE, **pace)

    def __str__(self) -> str:
        if self.time_h is None:
            return f"ramp to {_show(self.temperature_c)}C at {_show(self.rate_c_per_min)}C/min"
        return f"ramp to {_show(self.temperature_c)}C in {_show_time(self.time_h)}"


@dataclass(frozen=True)
class Cool:
    """Decay exponentially toward a temperature, by default for ten time constants."""

    temperature_c: Values
    time_constant_h: Values
    time_h: Values = None

    def __post_init__(self) -> None:
        _validate(self, temperature_c=TEMPERATURE, time_constant_h=_TIME_CONSTANT)
        if self.time_h is not None:
            _validate(self, time_h=TIME)

    def __str__(self) -> str:
        text = f"cool to {_show(self.temperature_c)}C tau {_show_time(self.time_constant_h)}"
        return text if self.time_h is None else f"{text} for {_show_time(self.time_h)}"


@dataclass(frozen=True)
class Air:
    """Regrow the fresh oxide and add its surface oxygen again. The metal's profile stays."""

    def __str__(self) -> str:
        return "air"


@dataclass(frozen=True, eq=False)
class Log:
    """Recorded temperatures, joined by straight lines. Equal times make a jump."""

    time_h: FloatArray
    temperature_c: FloatArray

    def __post_init__(self) -> None:
        if is_tensor(self.time_h) or is_tensor(self.temperature_c):
            raise InputError("A log takes NumPy arrays. For gradients, use Ramp steps.")
        _validate(self, time_h=Range(-1e9, 1e9, "h"), temperature_c=TEMPERATURE)
        if np.ndim(self.time_h) != 1 or np.shape(self.time_h) != np.shape(self.temperature_c):
            raise InputError("A log's time_h and temperature_c must be 1-D and of one length.")
        if not 2 <= len(self.time_h) <= MAX_LOG_ROWS:
            raise InputError(f"A log needs 2 to {MAX_LOG_ROWS:,} rows, not {len(self.time_h):,}.")
        if (np.diff(self.time_h) < 0).any():
            raise InputError("A log's time_h must not decrease.")
        TIME.check("The log's duration", self.time_h[-1] - self.time_h[0])

    def __str__(self) -> str:
        hours = self.time_h[-1] - self.time_h[0]
        return f"log of {hours:.4g} h, peak {self.temperature_c.max():.4g} °C"


Step: TypeAlias = Hold | Ramp | Cool | Air | Log
