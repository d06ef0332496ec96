"""Optional settings of a solve."""

from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple

from nbtorch.errors import InputError
from nbtorch.values.limits import Range

#: Cells times steps, to which the march's time is in proportion.
_MAX_GRID_WORK = 2_000_000_000


@dataclass(frozen=True)
class UniformGrid:
    """The paper's literal march, on equal cells and in equal steps of time.

    Give one as `grid` to reproduce the paper's numbers. Without it, nbtorch uses its own method,
    which is faster and more accurate. A grid that is too short or too coarse gives a warning.

    Attributes:
        cells: The number of cells, from 8 to a million. The default is 2001.
        length_nm: The depth that they cover, in nm. The default is 1000.5, so a cell is 0.5 nm.
        steps: The number of steps in time, up to a million. The default is 3000. Cells times steps
            may be at most two billion.

    Example:
        >>> import nbtorch
        >>> grid = nbtorch.UniformGrid(cells=800, length_nm=400, steps=200)
        >>> print(f"{nbtorch.solve(120, 48, grid=grid).j_tilde:.2f}")
        0.58
    """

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
    """What nbtorch needs to know of a cavity's geometry."""

    #: Peak surface field over accelerating gradient.
    mt_per_mv_m: float
    geometry_factor_ohm: float


SHAPES = {"tesla": Shape(4.26, 270.0), "low-loss": Shape(3.61, 284.0)}
_CAVITY_RANGES = {
    "frequency_ghz": Range(0.01, 30, "GHz"),
    "temperature_k": Range(0.5, 50, "K"),
    "geometry_factor_ohm": Range(1, 10_000, "ohm"),
    "residual_nohm": Range(0, 1e6, "nOhm"),
}


@dataclass(frozen=True)
class Cavity:
    """How the cavity is run. Give one as `cavity` to get the BCS resistance and Q0.

    Q0 = G / (R_BCS + R_residual). Nothing here moves J~, J~0 or x~: the temperature that does is
    the parameter `operating_temperature_k`. Each field is a single number.

    Attributes:
        frequency_ghz: The RF frequency, in GHz, from 0.01 to 30. The default is 1.3.
        temperature_k: The temperature of the cavity's wall, in K, from 0.5 to 0.8 Tc. The default
            is 2.
        geometry_factor_ohm: G, in Ω. The default is 270, that of the TESLA shape.
        residual_nohm: The residual resistance, in nΩ. The default is 0.

    Example:
        >>> import nbtorch
        >>> cavity = nbtorch.Cavity(frequency_ghz=1.3, temperature_k=2, residual_nohm=5)
        >>> solution = nbtorch.solve(120, 48, cavity=cavity)
        >>> print(f"R_BCS = {solution.r_bcs_nohm:.1f} nOhm, Q0 = {solution.q0:.1e}")
        R_BCS = 7.2 nOhm, Q0 = 2.2e+10
    """

    frequency_ghz: float = 1.3
    temperature_k: float = 2.0
    geometry_factor_ohm: float = 270.0
    residual_nohm: float = 0.0

    def __post_init__(self) -> None:
        for name, allowed in _CAVITY_RANGES.items():
            value = allowed.check(name, getattr(self, name))
            if value.ndim:
                raise InputError(f"A cavity's {name} must be a single number.")
            object.__setattr__(self, name, float(value))
