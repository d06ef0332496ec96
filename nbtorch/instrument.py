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

_SPREAD = Range(0, 5)


@dataclass(frozen=True, kw_only=True)
class Instrument:
    """Standard deviations, or (typical value, standard deviation). docs/calibration.md has them.

    At depth x under the top of the oxide, a coupon shows
    standard grain [c(z) + tail exp(-z / decay)] + background, with z = stretch x - oxide.
    """

    #: These three are relative. All coupons of one species share the standard.
    standard: float = 0.15
    grain: float = 0.10
    stretch: float = 0.05
    oxide_nm: tuple[float, float] = (4.0, 2.0)
    #: These three deviations are of the logarithm.
    tail_at_pct: tuple[float, float] = (60.0, 1.5)
    decay_nm: tuple[float, float] = (2.5, 0.6)
    background_at_pct: tuple[float, float] = (0.005, 1.0)
    oven_c: float = 2.0
    #: Relative, and correlated over an e-fold of depth.
    model_error: float = 0.03

    def __post_init__(self) -> None:
        for entry in dataclasses.fields(self):
            name, usual = entry.name, entry.default
            value = Range(0, 1000).check(name, getattr(self, name))
            if np.shape(value) != np.shape(usual):  # type: ignore[arg-type]
                form = "[typical value, standard deviation]" if np.ndim(usual) else "one number"  # type: ignore[arg-type]
                raise InputError(f"{name} must be {form}.")
            if name not in ("oxide_nm", "oven_c"):
                allowed = _SPREAD if value.ndim else Range(0, 1)
                allowed.check(f"The spread of {name}", value.ravel()[-1], "Write 15 % as 0.15.")
            object.__setattr__(self, name, tuple(value.tolist()) if value.ndim else float(value))
        Range(0.01, 1000, "nm").check("decay_nm", self.decay_nm[0])
        Range(0, 25, "°C").check("oven_c", self.oven_c)


InstrumentSource: TypeAlias = Instrument | str | os.PathLike[str]


def load_instrument(source: InstrumentSource) -> Instrument | None:
    """None for "ideal"."""
    if isinstance(source, Instrument):
        return source
    if source in ("typical", "ideal"):
        return Instrument() if source == "typical" else None
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(source):
        raise InputError(f"The instrument '{source}' is neither typical, ideal nor a TOML file.")
    table = read_versioned_toml(Path(source))
    with about(source):
        check_names(table, [entry.name for entry in dataclasses.fields(Instrument)])
        return Instrument(**table)
