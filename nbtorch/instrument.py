"""How far a SIMS instrument, and the oven behind a coupon, may be from the truth."""

import dataclasses
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np

from nbtorch.errors import InputError, about
from nbtorch.parameters import check_names, read_versioned_toml
from nbtorch.values.limits import Range

_ANY_FIGURE = Range(0, 1000)
#: A larger spread is most likely a percentage.
_SPREADS = {
    "standard": Range(0, 1),
    "grain": Range(0, 1),
    "stretch": Range(0, 1),
    "model_error": Range(0, 1),
    "tail_at_pct": Range(0, 5),
    "decay_nm": Range(0, 5),
    "background_at_pct": Range(0, 5),
}


@dataclass(frozen=True, kw_only=True)
class Instrument:
    """The faults that `fit` allows a SIMS instrument, as priors. The defaults are typical ones.

    At depth x under the top of the oxide, a coupon whose true profile is c shows

        standard grain [c(z) + tail exp(-z / decay)] + background,    z = stretch x - oxide

    A standard deviation of 0 fixes its term.

    Attributes:
        standard: The relative standard deviation of the calibration, which all coupons of one
            species share.
        grain: The relative standard deviation of each coupon's sensitivity.
        stretch: The relative standard deviation of each coupon's depth scale.
        oxide_nm: The oxide's typical thickness and its standard deviation, in nm.
        tail_at_pct: The typical height in at.% of the oxygen that sputtering knocks into the metal,
            and the standard deviation of its logarithm.
        decay_nm: That tail's typical decay length in nm, and the standard deviation of its
            logarithm.
        background_at_pct: The typical level in at.% that the instrument adds to oxygen, and the
            standard deviation of its logarithm.
        oven_c: The standard deviation of a coupon's temperature about its recipe's, in °C.
        model_error: The relative standard deviation of the model's own error, which is correlated
            over an e-fold of depth.

    Example:
        >>> import nbtorch
        >>> well_calibrated = nbtorch.Instrument(standard=0.03, oxide_nm=(4, 1))
        >>> well_calibrated.grain
        0.1
    """

    standard: float = 0.15
    grain: float = 0.10
    stretch: float = 0.05
    oxide_nm: tuple[float, float] = (4.0, 2.0)
    tail_at_pct: tuple[float, float] = (60.0, 1.5)
    decay_nm: tuple[float, float] = (2.5, 0.6)
    background_at_pct: tuple[float, float] = (0.005, 1.0)
    oven_c: float = 2.0
    model_error: float = 0.03

    def __post_init__(self) -> None:
        """Check each figure, and keep it as a float or a pair of them."""
        for entry in dataclasses.fields(self):
            is_pair = isinstance(entry.default, tuple)
            value = _checked(entry.name, getattr(self, entry.name), is_pair)
            object.__setattr__(self, entry.name, value)
        Range(0.01, 1000, "nm").check("decay_nm", self.decay_nm[0])
        Range(0, 25, "°C").check("oven_c", self.oven_c)


def _checked(name: str, stated: object, is_pair: bool) -> float | tuple[float, ...]:
    value = _ANY_FIGURE.check(name, stated)
    if is_pair and np.shape(value) != (2,):
        raise InputError(f"{name} must be [typical value, standard deviation].")
    if not is_pair and np.shape(value) != ():
        raise InputError(f"{name} must be one number.")
    if name in _SPREADS:
        _SPREADS[name].check(f"The spread of {name}", value.ravel()[-1], "Write 15 % as 0.15.")
    return tuple(value.tolist()) if is_pair else float(value)


#: It shows the true profile, with noise. With no tail, the decay length has no effect.
FAULTLESS = Instrument(
    standard=0,
    grain=0,
    stretch=0,
    oxide_nm=(0, 0),
    tail_at_pct=(0, 0),
    decay_nm=(1, 0),
    background_at_pct=(0, 0),
    oven_c=0,
    model_error=0,
)

InstrumentSource: TypeAlias = Instrument | str | os.PathLike[str]


def load_instrument(source: InstrumentSource) -> Instrument | None:
    """The instrument that a name or a TOML file stands for; None for "ideal"."""
    if isinstance(source, Instrument):
        return source
    if source == "typical":
        return Instrument()
    if source == "ideal":
        return None
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(source):
        raise InputError(f"The instrument '{source}' is neither typical, ideal nor a TOML file.")
    table = read_versioned_toml(Path(source))
    with about(source):
        check_names(table, [entry.name for entry in dataclasses.fields(Instrument)])
        return Instrument(**table)
