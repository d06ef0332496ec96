"""The settings of a training run."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import ClassVar, Self

from nbtorch.errors import InputError
from nbtorch.parameters import RANGES, check_names, read_versioned_toml
from nbtorch.surrogate.checkpoint import AXES
from nbtorch.surrogate.materials import AMOUNTS
from nbtorch.values import limits
from nbtorch.values.limits import Range

_DOMAIN_LIMITS = {
    "temperature_c": limits.TEMPERATURE,
    "time_h": Range(1e-4, limits.TIME.high, "h"),
    "field_mt": limits.FIELD,
}
_COUNT_LIMITS = {
    "seed": Range(0, 2**31),
    "training_points": Range(16, 1_000_000),
    "validation_points": Range(16, 1_000_000),
    "test_points": Range(100, 5_000_000),
    "epochs": Range(1, 100_000),
    "steps_per_epoch": Range(1, 100_000),
}


def _check_bounds(name: str, value: object, allowed: Range) -> None:
    bounds = allowed.check(name, value)
    if bounds.shape != (2,) or bounds[0] >= bounds[1]:
        raise InputError(f"{name} must be [lowest, highest].")


def _check_widths(name: str, widths: object) -> None:
    if not isinstance(widths, list) or not all(isinstance(width, int) for width in widths):
        raise InputError(f"{name} must be a list of whole numbers.")
    Range(1, 4).check(f"The length of {name}", len(widths))
    Range(1, 64).check(name, widths)


@dataclass(frozen=True)
class Config:
    """For a surrogate of one material. The `shipped` file gives each field its default."""

    shipped: ClassVar[Path] = Path(__file__).with_name("config.toml")

    seed: int
    temperature_c: list[float]
    time_h: list[float]
    field_mt: list[float]
    surface_widths: list[int]
    peak_widths: list[int]
    training_points: int
    validation_points: int
    test_points: int
    epochs: int
    steps_per_epoch: int

    def __post_init__(self) -> None:
        for name, allowed in _DOMAIN_LIMITS.items():
            _check_bounds(name, getattr(self, name), allowed)
        for name, allowed in _COUNT_LIMITS.items():
            if not isinstance(getattr(self, name), int):
                raise InputError(f"{name} must be a whole number.")
            allowed.check(name, getattr(self, name))
        _check_widths("surface_widths", self.surface_widths)
        _check_widths("peak_widths", self.peak_widths)

    @classmethod
    def load(cls, path: Path | None = None) -> Self:
        changes = read_versioned_toml(path) if path else {}
        check_names(changes, [entry.name for entry in fields(cls)])
        return cls(**read_versioned_toml(cls.shipped) | changes)

    @property
    def domain(self) -> dict[str, Range]:
        bounds = {name: getattr(self, name) for name in AXES}
        return {name: Range(low, high, AXES[name]) for name, (low, high) in bounds.items()}


@dataclass(frozen=True)
class AnyMaterialConfig(Config):
    """It adds the range of niobium to serve."""

    shipped: ClassVar[Path] = Path(__file__).with_name("any_material.toml")

    surface_oxygen_at_pct_nm: list[float]
    nb2o5_at_pct_nm: list[float]
    bulk_oxygen_at_pct: list[float]
    rate_factor: float

    def __post_init__(self) -> None:
        super().__post_init__()
        Range(1.01, 1000).check("rate_factor", self.rate_factor)
        for name, bounds in self.amounts.items():
            _check_bounds(name, bounds, Range(1e-6, RANGES[name].high))

    @property
    def amounts(self) -> dict[str, Sequence[float]]:
        return {name: getattr(self, name) for name in AMOUNTS}
