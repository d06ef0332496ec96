"""Quasi-random draws of the uncertain inputs: a material's parameters, and the oven's error."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from nbtorch.errors import InputError
from nbtorch.niobium.spread import Correlations, SigmaSource, load_spread
from nbtorch.parameters import RANGES, Parameters, check_names
from nbtorch.values.arrays import FloatArray
from nbtorch.values.limits import Range

#: The one uncertain input that is no parameter: an offset on every temperature.
OVEN = "oven_error_c"
#: The quantiles at one standard deviation of a normal distribution.
ONE_SIGMA = (0.158655, 0.841345)
#: Keeps a Sobol point off 0 and 1, whose normal quantiles are infinite.
_EDGE = 1e-9


@dataclass(frozen=True)
class Priors:
    """The joint distribution of the inputs, as a function of standard normal variables."""

    parameters: Parameters
    #: The standard deviations that are not zero.
    sigma: dict[str, float]
    #: The square root of the correlation matrix. It turns independent normals into correlated ones.
    mixing: FloatArray

    def normals(self, count: int, seed: int) -> FloatArray:
        """Correlated standard normals, (inputs, count), from a scrambled Sobol sequence."""
        import torch

        from nbtorch.numerics.sobol import sobol_points

        inputs = len(self.sigma)
        uniform = sobol_points(max(inputs, 1), count, seed)[:inputs].clip(_EDGE, 1 - _EDGE)
        independent = torch.special.ndtri(torch.from_numpy(uniform)).numpy()
        return self.mixing @ independent

    def one_at_a_time(self, count: int) -> FloatArray:
        """(inputs, inputs, count): each input in turn at even quantiles, and the others at 0."""
        quantiles = [NormalDist().inv_cdf((n + 0.5) / count) for n in range(count)]
        return np.asarray(np.eye(len(self.sigma))[:, :, None] * quantiles)

    def realise(self, normals: FloatArray) -> tuple[Parameters, FloatArray]:
        """The parameters and the oven's errors that these normals stand for.

        A parameter is log-normal, with its given value as the median. Its logarithm has the
        standard deviation sqrt(ln(1 + (sigma / value)^2)). The oven's error is normal.
        """
        drawn = {}
        offset_c = np.zeros(normals.shape[1:])
        for (name, sigma), normal in zip(self.sigma.items(), normals, strict=True):
            if name == OVEN:
                offset_c = sigma * normal
                continue
            median = getattr(self.parameters, name)
            log_sigma = math.sqrt(math.log1p((sigma / median) ** 2))
            values = median * np.exp(log_sigma * normal)
            drawn[name] = values.clip(RANGES[name].low, RANGES[name].high)
        return self.parameters.replace(**drawn), offset_c


def make_priors(
    parameters: Parameters,
    source: SigmaSource,
    correlations: Correlations,
    oven_error_c: float,
    with_nitrogen: bool = False,
) -> Priors:
    """Check a spread, and keep the inputs that bear on the recipe."""
    sigma, stored_correlations = load_spread(source, parameters)
    correlations = {**stored_correlations, **correlations}
    if oven_error_c != 0:
        sigma[OVEN] = oven_error_c
    correlated = [name for pair in correlations for name in pair]
    check_names([*sigma, *correlated], [*RANGES, OVEN])
    _check_sigma(sigma, parameters)
    _check_correlations(correlations, sigma)
    varied = [name for name, value in sigma.items() if value]
    if not with_nitrogen:
        varied = [name for name in varied if not name.startswith("nitrogen_")]
    mixing = _mixing_matrix(varied, correlations)
    return Priors(parameters, {name: float(sigma[name]) for name in varied}, mixing)


def _check_sigma(sigma: dict[str, float], parameters: Parameters) -> None:
    for name, value in sigma.items():
        if name == OVEN:
            allowed = Range(0, 25, "°C")
        else:
            allowed = Range(0, RANGES[name].high, RANGES[name].unit)
        if allowed.check(f"The uncertainty of {name}", value).ndim:
            raise InputError(f"The uncertainty of {name} must be a single number.")
        if value and name != OVEN and getattr(parameters, name) == 0:
            raise InputError(f"{name} is 0 and cannot go below it. Give it a value to vary about.")


def _check_correlations(correlations: Correlations, sigma: dict[str, float]) -> None:
    for (first, second), value in correlations.items():
        Range(-1, 1).check(f"The correlation of {first} and {second}", value)
        if first == second or first not in sigma or second not in sigma:
            raise InputError(
                f"To be correlated, {first} and {second} must be two uncertain inputs."
            )


def _mixing_matrix(varied: list[str], correlations: Correlations) -> FloatArray:
    """The symmetric square root. Unlike Cholesky's factor, it exists at a correlation of 1."""
    matrix = np.eye(len(varied))
    for (first, second), value in correlations.items():
        if first in varied and second in varied:
            row = varied.index(first)
            column = varied.index(second)
            matrix[row, column] = matrix[column, row] = value
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    if (eigenvalues < -1e-9).any():
        raise InputError("The correlations contradict each other (their matrix is not positive).")
    return eigenvectors * np.sqrt(eigenvalues.clip(min=0)) @ eigenvectors.T
