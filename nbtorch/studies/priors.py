"""How uncertain the inputs are, and quasi-random draws from that."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import NormalDist
from typing import TypeAlias

import numpy as np

from nbtorch.errors import InputError
from nbtorch.parameters import PRESETS, RANGES, Parameters, check_names, read_versioned_toml
from nbtorch.values.arrays import FloatArray
from nbtorch.values.limits import Range
from nbtorch.values.notes import note

OVEN = "oven_error_c"
#: Standard deviations from the paper's text and appendices, for the `mcfadden` values.
_PUBLISHED = {
    "k1_prefactor_per_s": 0.15e8,
    "k1_activation_kj_mol": 1.5,
    "k2_prefactor_per_s": 1.8e11,
    "k2_activation_kj_mol": 16.0,
    "diffusion_prefactor_m2_s": 0.09e-6,
    "diffusion_activation_kj_mol": 0.6,
    "oxygen_resistivity_ohm_m_ppma": 0.3e-12,
    # Ours. The diffusivity's source gives none, so it has oxygen's relative uncertainties.
    "nitrogen_diffusion_prefactor_m2_s": 0.4e-6,
    "nitrogen_diffusion_activation_kj_mol": 0.83,
    # A factor of two, as a log-normal's standard deviation; and 25 %.
    "nitrogen_solubility_prefactor_at_pct": 233.0,
    "nitrogen_resistivity_ohm_m_ppma": 1.3e-12,
}

#: Ours: how labs differ, as standard deviations of the logarithm.
BETWEEN_LABS = {
    "diffusion_prefactor_m2_s": 0.35,
    "k1_prefactor_per_s": 0.5,
    "surface_oxygen_at_pct_nm": 0.3,
    "nb2o5_at_pct_nm": 0.2,
    "bulk_oxygen_at_pct": 0.5,
}
#: The quantiles at one standard deviation of a normal distribution.
ONE_SIGMA = (0.158655, 0.841345)
LABS, PUBLISHED = "labs", "published"

SigmaSource: TypeAlias = Mapping[str, float] | str | os.PathLike[str] | None
Correlations: TypeAlias = Mapping[tuple[str, str], float]


@dataclass(frozen=True)
class Priors:
    parameters: Parameters
    #: The standard deviations that are not zero.
    sigma: dict[str, float]
    #: Turns independent standard normals into correlated ones.
    mixing: FloatArray

    def normals(self, count: int, seed: int) -> FloatArray:
        """(inputs, count), from a scrambled Sobol sequence."""
        import torch

        from nbtorch.numerics.sobol import sobol_points

        unit = sobol_points(max(len(self.sigma), 1), count, seed)[: len(self.sigma)]
        return (
            self.mixing @ torch.special.ndtri(torch.from_numpy(unit.clip(1e-9, 1 - 1e-9))).numpy()
        )

    def one_at_a_time(self, count: int) -> FloatArray:
        """(inputs, inputs, count): each input in turn at even quantiles, and the others at 0."""
        quantiles = [NormalDist().inv_cdf((n + 0.5) / count) for n in range(count)]
        return np.asarray(np.eye(len(self.sigma))[:, :, None] * quantiles)

    def realise(self, normals: FloatArray) -> tuple[Parameters, FloatArray]:
        """Parameters and oven errors. A parameter is log-normal, with its given value as median."""
        drawn, offset_c = {}, np.zeros(normals.shape[1:])
        for (name, sigma), normal in zip(self.sigma.items(), normals, strict=True):
            if name == OVEN:
                offset_c = sigma * normal
                continue
            value, allowed = getattr(self.parameters, name), RANGES[name]
            spread = math.sqrt(math.log1p((sigma / value) ** 2))
            drawn[name] = (value * np.exp(spread * normal)).clip(allowed.low, allowed.high)
        return self.parameters.replace(**drawn), offset_c


def published_sigma(parameters: Parameters) -> dict[str, float]:
    """The same relative uncertainties, for whatever values the material has."""
    return {
        name: sigma * getattr(parameters, name) / getattr(PRESETS["mcfadden"], name)
        for name, sigma in _PUBLISHED.items()
    }


def lab_sigma(parameters: Parameters) -> dict[str, float]:
    return {
        name: min(getattr(parameters, name) * math.sqrt(math.expm1(spread**2)), RANGES[name].high)
        for name, spread in BETWEEN_LABS.items()
    }


def sigma_path(path: Path) -> Path:
    return path.with_name(f"{path.stem}.sigma.toml")


def sigma_for(parameters: object, given: str | None) -> str | None:
    """As the command line takes it: `given`, or else the file that a fit left beside its own."""
    if given is not None:
        return None if given == "none" else given
    if isinstance(parameters, str | os.PathLike) and parameters not in PRESETS:
        beside = sigma_path(Path(parameters)) if os.path.isfile(parameters) else ""
        if os.path.isfile(beside):
            note(f"Using the uncertainties in {beside}. To leave them out, give --sigma none.")
            return str(beside)
    return None


def _read(path: Path, parameters: Parameters) -> tuple[dict[str, float], Correlations]:
    table = read_versioned_toml(path)
    check_names(table, ["published", "sigma", "correlations"])
    try:
        pairs = {(first, second): value for first, second, value in table.get("correlations", [])}
        published = {True: published_sigma(parameters), False: {}}[table.get("published", False)]
        return published | dict(table.get("sigma", {})), pairs
    except (ValueError, TypeError, KeyError):
        raise InputError(
            f'{path} may hold published = true, correlations = [["name", "name", 0.9]] and a '
            "[sigma] table of name = value."
        ) from None


def make_priors(
    parameters: Parameters,
    source: SigmaSource,
    correlations: Correlations,
    oven_error_c: float,
    with_nitrogen: bool = False,
) -> Priors:
    if source is None or source == LABS:
        sigma = published_sigma(parameters) | lab_sigma(parameters)
    elif source == PUBLISHED:
        sigma = published_sigma(parameters)
    elif isinstance(source, Mapping):
        sigma = dict(source)
    else:
        sigma, from_file = _read(Path(source), parameters)
        correlations = {**from_file, **correlations}
    if oven_error_c != 0:
        sigma[OVEN] = oven_error_c
    check_names([*sigma, *(name for pair in correlations for name in pair)], [*RANGES, OVEN])
    for name, value in sigma.items():
        allowed = (
            Range(0, 25, "°C") if name == OVEN else Range(0, RANGES[name].high, RANGES[name].unit)
        )
        if allowed.check(f"The uncertainty of {name}", value).ndim:
            raise InputError(f"The uncertainty of {name} must be a single number.")
        if value and name != OVEN and getattr(parameters, name) == 0:
            raise InputError(f"{name} is 0 and cannot go below it. Give it a value to vary about.")
    bears = {name: with_nitrogen or not name.startswith("nitrogen_") for name in sigma}
    names = [name for name, value in sigma.items() if value and bears[name]]
    matrix = np.eye(len(names))
    for (first, second), value in correlations.items():
        Range(-1, 1).check(f"The correlation of {first} and {second}", value)
        if first == second or first not in sigma or second not in sigma:
            raise InputError(
                f"To be correlated, {first} and {second} must be two uncertain inputs."
            )
        if first in names and second in names:
            row, column = names.index(first), names.index(second)
            matrix[row, column] = matrix[column, row] = value
    variances, axes = np.linalg.eigh(matrix)
    if (variances < -1e-9).any():
        raise InputError("The correlations contradict each other (their matrix is not positive).")
    mixing = axes * np.sqrt(variances.clip(min=0)) @ axes.T
    return Priors(parameters, {name: float(sigma[name]) for name in names}, mixing)
