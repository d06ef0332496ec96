"""The steps of a treatment. Their numbers may be arrays or tensors, which broadcast."""

from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np

from nbtorch.errors import InputError
from nbtorch.layout.fronts import option
from nbtorch.values.arrays import FloatArray, Values, as_real, has_data, is_tensor, size, to_numpy
from nbtorch.values.display import printable
from nbtorch.values.limits import DEPTH, REMOVAL, TEMPERATURE, TIME, Range
from nbtorch.values.species import element_of

MAX_LOG_ROWS = 3_000_000
MAX_PROFILE_POINTS = 200_000
#: The oxide, as an instrument smears it.
DEFAULT_SKIP_NM = 10.0
_RATE = Range(1e-5, 1e6, "°C/min")
_TIME_CONSTANT = Range(1e-6, 1000, "h")


def _validate(step: object, **ranges: Range) -> None:
    for name, allowed in ranges.items():
        value = allowed.check(name, getattr(step, name))
        if not is_tensor(value):
            value = value.copy() if value.ndim else float(value)
        object.__setattr__(step, name, value)


def _is_number(value: Values) -> bool:
    return size(value) == 1 and has_data(value)


def _show(value: Values) -> str:
    return f"{to_numpy(value).item():.10g}" if _is_number(value) else "[...]"


def _show_time(time_h: Values) -> str:
    if _is_number(time_h) and 0 < (hours := to_numpy(time_h).item()) < 1:
        return f"{hours * 60:.10g}min" if hours >= 1 / 60 else f"{hours * 3600:.10g}s"
    return f"{_show(time_h)}h"


@dataclass(frozen=True)
class Hold:
    """Jump to `temperature_c` and stay there for `time_h`."""

    temperature_c: Values
    time_h: Values

    def __post_init__(self) -> None:
        _validate(self, temperature_c=TEMPERATURE, time_h=TIME)

    def __str__(self) -> str:
        return f"{_show(self.temperature_c)}C {_show_time(self.time_h)}"


@dataclass(frozen=True)
class Ramp:
    """Go in a straight line to `temperature_c`, in `time_h` or at `rate_c_per_min`."""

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
    """Decay toward `temperature_c` with `time_constant_h`, for `time_h` or ten constants."""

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
    """Regrow the fresh oxide and its one dose of surface oxygen. The metal's profile stays."""

    def __str__(self) -> str:
        return "air"


@dataclass(frozen=True)
class Remove:
    """Take `depth_nm` of metal off the surface, as a polish does. Then as `Air`."""

    depth_nm: Values

    def __post_init__(self) -> None:
        _validate(self, depth_nm=REMOVAL)

    def __str__(self) -> str:
        if _is_number(self.depth_nm) and (depth_nm := to_numpy(self.depth_nm).item()) >= 1000:
            return f"remove {depth_nm / 1000:.10g}um"
        return f"remove {_show(self.depth_nm)}nm"


@dataclass(frozen=True)
class Rinse:
    """`count` HF rinses. Each removes the parameter `hf_rinse_depth_nm`."""

    count: Values = 1.0

    def __post_init__(self) -> None:
        _validate(self, count=Range(0, 1000))

    def __str__(self) -> str:
        return f"HF rinse x{_show(self.count)}".removesuffix(" x1")


@dataclass(frozen=True)
class Nitrogen:
    """`time_h` at `temperature_c` in nitrogen, which holds the surface at its solubility."""

    temperature_c: Values
    time_h: Values

    def __post_init__(self) -> None:
        _validate(self, temperature_c=TEMPERATURE, time_h=TIME)

    def __str__(self) -> str:
        return f"nitrogen {_show(self.temperature_c)}C {_show_time(self.time_h)}"


@dataclass(frozen=True, eq=False)
class Log:
    """`temperature_c` against `time_h`, joined by straight lines. Equal times make a jump.

    `pressure` holds hours on the same clock, and mbar. It is shown, but the model does not use it.
    """

    time_h: FloatArray
    temperature_c: FloatArray
    _: KW_ONLY
    pressure: tuple[FloatArray, FloatArray] | None = None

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


@dataclass(frozen=True, eq=False)
class MeasuredProfile:
    """An impurity's concentration against depth: a coupon for `fit`, or a recipe's first step.

    Args:
        depth_nm: The depths, in any order.
        concentration_at_pct: The values there. Zeros and NaN are left out.
        species: "O" or "N".
        skip_nm: Data above this depth are the oxide, and are not used.
        calibrated: False if the values are counts, in proportion to the concentration.
        name: What to call it in plots and files.
        source: The file that it was read from.
        notes: What the reader said of that file.
    """

    depth_nm: FloatArray
    concentration_at_pct: FloatArray
    _: KW_ONLY
    species: str = "O"
    skip_nm: float = DEFAULT_SKIP_NM
    calibrated: bool = True
    name: str = ""
    source: Path | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        depth_nm, values = (
            np.array(to_numpy(as_real(name, getattr(self, name))), dtype=np.float64)
            for name in ("depth_nm", "concentration_at_pct")
        )
        if depth_nm.ndim != 1 or depth_nm.shape != values.shape:
            raise InputError("A profile's depths and concentrations must be 1-D and of one length.")
        usable = ~np.isnan(depth_nm) & ~np.isnan(values) & (values != 0)
        if not 2 <= usable.sum() <= MAX_PROFILE_POINTS:
            raise InputError(
                f"A profile needs 2 to {MAX_PROFILE_POINTS:,} values above 0, not {usable.sum():,}."
            )
        order = np.flatnonzero(usable)[np.argsort(depth_nm[usable], kind="stable")]
        depth_nm, values = depth_nm[order], values[order]
        _validate(self, skip_nm=DEPTH)
        Range(-1e4, DEPTH.high, "nm").check("depth_nm", depth_nm)
        Range(0, 1e30).check("concentration_at_pct", values)
        if self.calibrated:
            in_metal = values[depth_nm >= self.skip_nm]
            Range(0, 100, "at.%").check("concentration_at_pct", in_metal, "Check its unit.")
        object.__setattr__(self, "depth_nm", depth_nm)
        object.__setattr__(self, "concentration_at_pct", values)
        object.__setattr__(self, "species", element_of(self.species))
        object.__setattr__(self, "name", printable(str(self.name)))

    def below_oxide(self) -> tuple[FloatArray, FloatArray]:
        """The depths and values from `skip_nm` down."""
        used = self.depth_nm >= self.skip_nm
        if len(np.unique(self.depth_nm[used])) < 3:
            raise InputError(
                f"The {self} has under three depths past the {self.skip_nm:g} nm that are skipped "
                f"as oxide. Check the unit of depth, or lower {option('skip_nm')}."
            )
        return self.depth_nm[used], self.concentration_at_pct[used]

    def __str__(self) -> str:
        return f"measured {self.species} profile {self.name}".rstrip()


Step: TypeAlias = Hold | Ramp | Cool | Air | Remove | Rinse | Nitrogen | Log | MeasuredProfile
#: The steps that end a stage, and leave a fresh oxide.
Opening: TypeAlias = Air | Remove | Rinse
Heating: TypeAlias = Hold | Ramp | Cool | Nitrogen | Log
