"""How uncertain the inputs are, and quasi-random draws from that."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from statistics import NormalDist

import numpy as np

from nbtorch.errors import InputError
from nbtorch.niobium.spread import Correlations, SigmaSource, load_spread, sigma_path
from nbtorch.parameters import PRESETS, RANGES, Parameters, check_names
from nbtorch.values.arrays import FloatArray
from nbtorch.values.limits import Range
from nbtorch.values.notes import note

OVEN = "oven_error_c"
#: The quantiles at one standard deviation of a normal distribution.
ONE_SIGMA = (0.158655, 0.841345)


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


def make_priors(
    parameters: Parameters,
    source: SigmaSource,
    correlations: Correlations,
    oven_error_c: float,
    with_nitrogen: bool = False,
) -> Priors:
    sigma, from_source = load_spread(source, parameters)
    correlations = {**from_source, **correlations}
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
