"""Optional settings of a solve."""

from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple

from nbtorch.errors import InputError
from nbtorch.values.limits import Range

_MAX_GRID_WORK = 2_000_000_000


@dataclass(frozen=True)
class UniformGrid:
    """The paper's literal march: `cells` equal cells over `length_nm`, and `steps` equal steps."""

    cells: int = 2001
    length_nm: float = 1000.5
    steps: int = 3000

    def __post_init__(self) -> None:
        if not isinstance(self.cells, Integral) or not isinstance(self.steps, Integral):
            raise InputError("A grid's cells and steps must be whole numbers.")
        Range(8, 1_000_000).check("cells", self.cells)
        Range(1, 1_000_000).check("steps", self.steps)
        Range(1e-3, 1e8, "nm").check("length_nm", self.length_nm)
        Range(1, _MAX_GRID_WORK).check("cells x steps", float(self.cells) * self.steps)


class Shape(NamedTuple):
    #: Peak surface field over accelerating gradient.
    mt_per_mv_m: float
    geometry_factor_ohm: float


SHAPES = {"tesla": Shape(4.26, 270.0), "low-loss": Shape(3.61, 284.0)}


@dataclass(frozen=True)
class Cavity:
    """How the cavity is run: at `frequency_ghz` and `temperature_k`, which set R_BCS only.

    Q0 is `geometry_factor_ohm` over the sum of R_BCS and `residual_nohm`.
    """

    frequency_ghz: float = 1.3
    temperature_k: float = 2.0
    geometry_factor_ohm: float = 270.0
    residual_nohm: float = 0.0

    def __post_init__(self) -> None:
        for name, allowed in {
            "frequency_ghz": Range(0.01, 30, "GHz"),
            "temperature_k": Range(0.5, 50, "K"),
            "geometry_factor_ohm": Range(1, 10_000, "ohm"),
            "residual_nohm": Range(0, 1e6, "nOhm"),
        }.items():
            value = allowed.check(name, getattr(self, name))
            if value.ndim:
                raise InputError(f"A cavity's {name} must be a single number.")
            object.__setattr__(self, name, float(value))
