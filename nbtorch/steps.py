"""The steps of a treatment. Their numbers may be arrays or tensors, which broadcast."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, dataclass_transform

import numpy as np

from nbtorch.errors import InputError
from nbtorch.layout.fronts import option
from nbtorch.values.arrays import (
    FloatArray,
    NumbersField,
    Values,
    as_real,
    has_data,
    is_tensor,
    size,
    to_numpy,
)
from nbtorch.values.display import printable
from nbtorch.values.limits import DEPTH, REMOVAL, TEMPERATURE, TIME, Range
from nbtorch.values.species import element_of

MAX_LOG_ROWS = 3_000_000
MAX_PROFILE_POINTS = 200_000
#: The oxide, as an instrument smears it.
DEFAULT_SKIP_NM = 10.0
_RATE = Range(1e-5, 1e6, "°C/min")
_TIME_CONSTANT = Range(1e-6, 1000, "h")
_RINSES = Range(0, 1000)
#: A log's clock may start anywhere. Only its duration is limited as a step's is.
_LOG_CLOCK = Range(-1e9, 1e9, "h")
#: A profiler may start to count before it reaches the surface.
_PROFILE_DEPTH = Range(-1e4, DEPTH.high, "nm")
#: Fewer depths than this give a profile no shape.
_FEWEST_DEPTHS_IN_METAL = 3
_NM_PER_UM = 1000
#: Defaults, with a type that lets them stand in a `NumbersField`.
_NOT_GIVEN: Any = None
_ONCE: Any = 1.0

_Class = TypeVar("_Class")


@dataclass_transform()
def _step_class(*, frozen: bool, eq: bool = True) -> Callable[[type[_Class]], type[_Class]]:
    """Plain `dataclass`. Under that name, mypy misreads a `NumbersField` that has no default."""
    return dataclass(frozen=frozen, eq=eq)


def _validate(step: object, **ranges: Range) -> None:
    """Check these fields, and keep each as a float, a copy of its array, or its own tensor."""
    for name, allowed in ranges.items():
        value = allowed.check(name, getattr(step, name))
        if not is_tensor(value):
            value = value.copy() if value.ndim else float(value)
        object.__setattr__(step, name, value)


def _single_number(value: Values) -> float | None:
    """None for a batch, and for a tensor that holds no data."""
    if size(value) == 1 and has_data(value):
        return to_numpy(value).item()
    return None


def _show(value: Values) -> str:
    number = _single_number(value)
    return "[...]" if number is None else f"{number:.10g}"


def _show_time(time_h: Values) -> str:
    """In hours, or in minutes or seconds if it is shorter than one."""
    hours = _single_number(time_h)
    if hours is None or not 0 < hours < 1:
        return f"{_show(time_h)}h"
    if hours >= 1 / 60:
        return f"{hours * 60:.10g}min"
    return f"{hours * 3600:.10g}s"


@_step_class(frozen=True)
class Hold:
    """Jump to a temperature and stay there, in vacuum.

    The numbers of this step, and of the others, may be arrays or tensors. They broadcast against
    each other, and make a batch of recipes.

    Attributes:
        temperature_c: The temperature, in °C, from -50 to 1,200.
        time_h: How long it is held, in hours, up to 10,000.

    Example:
        >>> import nbtorch
        >>> print(nbtorch.Hold(120, 48))
        120C 48h
        >>> nbtorch.Recipe(nbtorch.Hold([110, 120, 130], 48)).shape
        (3,)
    """

    temperature_c: NumbersField
    time_h: NumbersField

    def __post_init__(self) -> None:
        _validate(self, temperature_c=TEMPERATURE, time_h=TIME)

    def __str__(self) -> str:
        return f"{_show(self.temperature_c)}C {_show_time(self.time_h)}"


@_step_class(frozen=True)
class Ramp:
    """Heat or cool in a straight line, in a given time or at a given rate.

    It starts where the step before it ended. At the start of a recipe, and after a removal or a
    rinse, that is 25 °C.

    Attributes:
        temperature_c: The temperature that it reaches, in °C.
        time_h: How long it takes, in hours. Give either this or the rate.
        rate_c_per_min: How fast it goes, in °C/min. It is positive for cooling too.

    Example:
        >>> import nbtorch
        >>> print(nbtorch.Recipe(nbtorch.Ramp(120, rate_c_per_min=1), nbtorch.Ramp(25, time_h=4)))
        ramp to 120C at 1C/min; ramp to 25C in 4h
    """

    temperature_c: NumbersField
    time_h: NumbersField = _NOT_GIVEN
    rate_c_per_min: NumbersField = _NOT_GIVEN

    def __post_init__(self) -> None:
        if (self.time_h is None) == (self.rate_c_per_min is None):
            raise InputError("A ramp takes either time_h or rate_c_per_min.")
        if self.time_h is None:
            _validate(self, temperature_c=TEMPERATURE, rate_c_per_min=_RATE)
        else:
            _validate(self, temperature_c=TEMPERATURE, time_h=TIME)

    def __str__(self) -> str:
        if self.time_h is None:
            return f"ramp to {_show(self.temperature_c)}C at {_show(self.rate_c_per_min)}C/min"
        return f"ramp to {_show(self.temperature_c)}C in {_show_time(self.time_h)}"


@_step_class(frozen=True)
class Cool:
    """Cool exponentially, as an oven does once its heater is off.

    Attributes:
        temperature_c: The temperature that it decays toward, in °C.
        time_constant_h: The time in which the excess over that falls by a factor of e, in hours.
        time_h: How long the step lasts, in hours. The default is ten time constants.

    Example:
        >>> import nbtorch
        >>> print(nbtorch.Recipe("120C 48h", nbtorch.Cool(25, time_constant_h=2)))
        120C 48h; cool to 25C tau 2h
    """

    temperature_c: NumbersField
    time_constant_h: NumbersField
    time_h: NumbersField = _NOT_GIVEN

    def __post_init__(self) -> None:
        _validate(self, temperature_c=TEMPERATURE, time_constant_h=_TIME_CONSTANT)
        if self.time_h is not None:
            _validate(self, time_h=TIME)

    def __str__(self) -> str:
        text = f"cool to {_show(self.temperature_c)}C tau {_show_time(self.time_constant_h)}"
        return text if self.time_h is None else f"{text} for {_show_time(self.time_h)}"


@_step_class(frozen=True)
class Air:
    """Regrow the fresh oxide and its one dose of surface oxygen. The metal's profile stays.

    It matters only if more heat follows, so at the end of a recipe it changes nothing.

    Example:
        >>> import nbtorch
        >>> print(nbtorch.Recipe("300C 3h", nbtorch.Air(), "120C 6h"))
        300C 3h; air; 120C 6h
    """

    def __str__(self) -> str:
        return "air"


@_step_class(frozen=True)
class Remove:
    """Take metal off the surface, as a polish does. A fresh oxide then grows, as in `Air`.

    Attributes:
        depth_nm: How much is taken off, in nm, up to a million.

    Example:
        >>> import nbtorch
        >>> print(nbtorch.Recipe("800C 3h", nbtorch.Remove(20_000)))
        800C 3h; remove 20um
    """

    depth_nm: NumbersField

    def __post_init__(self) -> None:
        _validate(self, depth_nm=REMOVAL)

    def __str__(self) -> str:
        depth_nm = _single_number(self.depth_nm)
        if depth_nm is not None and depth_nm >= _NM_PER_UM:
            return f"remove {depth_nm / _NM_PER_UM:.10g}um"
        return f"remove {_show(self.depth_nm)}nm"


@_step_class(frozen=True)
class Rinse:
    """Rinse in HF, which strips the oxide. The oxide that regrows uses up a little metal.

    Attributes:
        count: The number of rinses, up to 1,000. Each removes the parameter `hf_rinse_depth_nm`.
            The default is 1.

    Example:
        >>> import nbtorch
        >>> print(nbtorch.Recipe("120C 48h", nbtorch.Rinse(2)))
        120C 48h; HF rinse x2
    """

    count: NumbersField = _ONCE

    def __post_init__(self) -> None:
        _validate(self, count=_RINSES)

    def __str__(self) -> str:
        count = _show(self.count)
        return "HF rinse" if count == "1" else f"HF rinse x{count}"


@_step_class(frozen=True)
class Nitrogen:
    """A hold in nitrogen, which keeps the surface at nitrogen's solubility.

    Oxygen behaves as in any hold. The model leaves out the nitrides, so it holds only if a polish
    of at least 1 µm follows.

    Attributes:
        temperature_c: The temperature, in °C. The model holds from 600 to 1,000.
        time_h: How long the gas is let in, in hours.

    Example:
        >>> import nbtorch
        >>> print(nbtorch.Recipe(nbtorch.Nitrogen(800, 2 / 60), "800C 6min; EP 5um"))
        nitrogen 800C 2min; 800C 6min; remove 5um
    """

    temperature_c: NumbersField
    time_h: NumbersField

    def __post_init__(self) -> None:
        _validate(self, temperature_c=TEMPERATURE, time_h=TIME)

    def __str__(self) -> str:
        return f"nitrogen {_show(self.temperature_c)}C {_show_time(self.time_h)}"


@_step_class(frozen=True, eq=False)
class Log:
    """A recorded history of temperature, whose points are joined by straight lines.

    `read_log` makes one from a file. Its arrays are one history, and not a batch. They cannot be
    tensors.

    Attributes:
        time_h: The time of each reading, in hours from any start. It must not decrease, and two
            equal times make a jump.
        temperature_c: The reading at each time, in °C.
        pressure: Hours on the same clock, and the pressure at each in mbar. It is shown, but the
            model does not use it.

    Example:
        >>> import nbtorch
        >>> log = nbtorch.Log(time_h=[0, 2, 50, 54], temperature_c=[25, 120, 120, 25])
        >>> print(nbtorch.Recipe("EP 20um", log))
        remove 20um; log of 54 h, peak 120 °C
    """

    time_h: NumbersField
    temperature_c: NumbersField
    _: KW_ONLY
    pressure: tuple[FloatArray, FloatArray] | None = None

    def __post_init__(self) -> None:
        if is_tensor(self.time_h) or is_tensor(self.temperature_c):
            raise InputError("A log takes NumPy arrays. For gradients, use Ramp steps.")
        _validate(self, time_h=_LOG_CLOCK, temperature_c=TEMPERATURE)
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


@_step_class(frozen=True, eq=False)
class MeasuredProfile:
    """An impurity's concentration against depth: a coupon for `fit`, or a recipe's first step.

    `read_profile` makes one from a file.

    Attributes:
        depth_nm: The depths, in nm. They may be given in any order, and are kept sorted.
        concentration_at_pct: The value at each depth, in at.%. Zeros and NaN are left out.
        species: "O" or "N". The default is "O".
        skip_nm: Data above this depth, in nm, are the oxide and are not used. The default is 10.
        calibrated: False if the values are counts, in proportion to the concentration.
        name: What to call it in plots and files.
        source: The file that it was read from.
        notes: What the reader said of that file.

    Example:
        >>> import nbtorch
        >>> profile = nbtorch.MeasuredProfile([2, 15, 30, 60], [40, 0.3, 0.1, 0.01], name="A1")
        >>> print(profile)
        measured O profile A1
        >>> depth_nm, oxygen_at_pct = profile.below_oxide()
        >>> depth_nm.tolist()
        [15.0, 30.0, 60.0]
    """

    depth_nm: NumbersField
    concentration_at_pct: NumbersField
    _: KW_ONLY
    species: str = "O"
    skip_nm: float = DEFAULT_SKIP_NM
    calibrated: bool = True
    name: str = ""
    source: Path | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        depth_nm, values = _usable_points(
            _as_array("depth_nm", self.depth_nm),
            _as_array("concentration_at_pct", self.concentration_at_pct),
        )
        _validate(self, skip_nm=DEPTH)
        _PROFILE_DEPTH.check("depth_nm", depth_nm)
        Range(0, 1e30).check("concentration_at_pct", values)
        if self.calibrated:
            in_metal = values[depth_nm >= self.skip_nm]
            Range(0, 100, "at.%").check("concentration_at_pct", in_metal, "Check its unit.")
        object.__setattr__(self, "depth_nm", depth_nm)
        object.__setattr__(self, "concentration_at_pct", values)
        object.__setattr__(self, "species", element_of(self.species))
        object.__setattr__(self, "name", printable(str(self.name)))

    def below_oxide(self) -> tuple[FloatArray, FloatArray]:
        """The depths in nm, and the values there, from `skip_nm` down."""
        used = self.depth_nm >= self.skip_nm
        if len(np.unique(self.depth_nm[used])) < _FEWEST_DEPTHS_IN_METAL:
            raise InputError(
                f"The {self} has under three depths past the {self.skip_nm:g} nm that are skipped "
                f"as oxide. Check the unit of depth, or lower {option('skip_nm')}."
            )
        return self.depth_nm[used], self.concentration_at_pct[used]

    def __str__(self) -> str:
        return f"measured {self.species} profile {self.name}".rstrip()


def _as_array(name: str, value: Values) -> FloatArray:
    return np.array(to_numpy(as_real(name, value)), dtype=np.float64)


def _usable_points(depth_nm: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A profile's points in order of depth, without those that hold no reading."""
    if depth_nm.ndim != 1 or depth_nm.shape != values.shape:
        raise InputError("A profile's depths and concentrations must be 1-D and of one length.")
    usable = ~np.isnan(depth_nm) & ~np.isnan(values) & (values != 0)
    if not 2 <= usable.sum() <= MAX_PROFILE_POINTS:
        raise InputError(
            f"A profile needs 2 to {MAX_PROFILE_POINTS:,} values above 0, not {usable.sum():,}."
        )
    order = np.argsort(depth_nm[usable], kind="stable")
    return depth_nm[usable][order], values[usable][order]


Step: TypeAlias = Hold | Ramp | Cool | Air | Remove | Rinse | Nitrogen | Log | MeasuredProfile
#: The steps that end a stage, and leave a fresh oxide.
Opening: TypeAlias = Air | Remove | Rinse
Heating: TypeAlias = Hold | Ramp | Cool | Nitrogen | Log
#: The steps that start from the temperature at which the last one ended.
Continuing: TypeAlias = Ramp | Cool
