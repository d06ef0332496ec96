"""The most probable material and instrument, given all the coupons.

Every unknown in u is a standard normal under its prior, so the fit minimises

    chi^2 = u'u + sum over the coupons of r' C^-1 r

where r = ln(data / model), and C is the covariance of the noise and of the model's own error. With
the model's Jacobian J, the Gauss-Newton curvature is H = I + sum J' C^-1 J. The covariance of u is
H^-1 at the minimum, which is Laplace's approximation.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbtorch.instrument import FAULTLESS
from nbtorch.parameters import LAWS
from nbtorch.studies.calibration.noise import Noise, is_misfit, likeliest_noise, noise_of_misfit
from nbtorch.studies.calibration.response import (
    TERMS,
    InstrumentResponse,
    ModelledSignal,
    finite_difference_steps,
)
from nbtorch.studies.calibration.unknowns import Unknowns
from nbtorch.values.arrays import FloatArray

#: In standard deviations of the prior: how far an unknown may go in all, and in one step.
_FURTHEST = 12.0
_LONGEST_STEP = 2.5
#: In chi squared, for each round. The early ones can be rough, as their noise is still a guess.
_TOLERANCES = (2.0, 0.2, 0.01)
_MOST_STEPS = 30
_FIRST_NOISE = Noise(sigma=0.1, correlation=0.5)
#: The starting scan, in standard deviations of the prior. Its penalty only breaks ties.
_DIFFUSION_SCAN = np.linspace(-3, 3, 13)
_DECAY_SCAN = (-2, -1, 0, 1, 2)
_SCAN_PENALTY = 1e-3
#: Leaving one coupon out of more than this many changes so little that one linear step will do.
_FEW_COUPONS = 5
_MOST_STEPS_WITHOUT_ONE = 8
_TOLERANCE_WITHOUT_ONE = 0.3
#: All coupons of a species share its standard. Each has the other terms to itself.
_STANDARDS = ("O", "N")
_TERMS_PER_COUPON = len(TERMS) - 1


class Estimate(NamedTuple):
    """A value for every unknown, and each coupon's signal and noise there."""

    point: FloatArray
    signals: list[ModelledSignal]
    noises: list[Noise]


class NormalEquations(NamedTuple):
    """Chi squared near a point. The Gauss-Newton step solves curvature @ step = gradient."""

    curvature: FloatArray
    #: Of the posterior's logarithm, so it points towards a lower chi squared.
    gradient: FloatArray
    chi_squared: float


class Gaussian(NamedTuple):
    """A distribution of the unknowns."""

    mean: FloatArray
    covariance: FloatArray


@dataclass(frozen=True)
class Posterior:
    """Its unknowns are the material's, then a standard for O and for N, then each coupon's terms.

    A `number` is a coupon's place among the `responses`.
    """

    responses: list[InstrumentResponse]
    unknowns: Unknowns
    #: Parameters that stay at their start. The data then leave their priors as they are.
    held: tuple[str, ...] = ()
    #: The number of a coupon whose data are not used.
    left_out: int | None = None

    @property
    def size(self) -> int:
        return len(self.unknowns) + len(_STANDARDS) + _TERMS_PER_COUPON * len(self.responses)

    @property
    def is_ideal(self) -> bool:
        return self.responses[0].instrument is FAULTLESS

    @property
    def numbers(self) -> range:
        return range(len(self.responses))

    def indices(self, number: int) -> NDArray[np.intp]:
        """The unknowns that bear on a coupon, in the order of its Jacobian's columns."""
        count = len(self.unknowns)
        standard = count + _STANDARDS.index(self.responses[number].coupon.profile.species)
        first_term = count + len(_STANDARDS) + _TERMS_PER_COUPON * number
        return np.r_[np.arange(count), standard, first_term + np.arange(_TERMS_PER_COUPON)]

    def term_indices(self, number: int) -> NDArray[np.intp]:
        """The unknowns that are a coupon's `TERMS`."""
        return self.indices(number)[-len(TERMS) :]

    def signals(self, point: FloatArray) -> list[ModelledSignal]:
        count = len(self.unknowns)
        materials = self.unknowns.parameters(point[:count, None] + finite_difference_steps(count))
        return [
            response.linearise(materials, count, point[self.term_indices(number)])
            for number, response in enumerate(self.responses)
        ]

    def residuals(self, number: int, estimate: Estimate) -> FloatArray:
        return self.responses[number].residuals(estimate.signals[number])

    def normal_equations(self, estimate: Estimate) -> NormalEquations:
        # The priors come first, and each coupon adds to them.
        curvature = np.eye(self.size)
        gradient = -estimate.point
        chi_squared = estimate.point @ estimate.point
        is_free = [name not in self.held for name in self.unknowns.names] + [True] * len(TERMS)
        for number, response in enumerate(self.responses):
            if number == self.left_out:
                continue
            jacobian = estimate.signals[number].jacobian * is_free
            columns = np.c_[jacobian, self.residuals(number, estimate)]
            products = response.weighted_products(columns, estimate.noises[number])
            indices = self.indices(number)
            curvature[np.ix_(indices, indices)] += products[:-1, :-1]
            gradient[indices] += products[:-1, -1]
            chi_squared += products[-1, -1]
        return NormalEquations(curvature, gradient, float(chi_squared))

    def first_guess(self) -> Estimate:
        """The best of a scan over the diffusivity and over each tail's decay length.

        A profile or a tail of quite the wrong depth gives no gradient to follow. The scan compares
        shapes alone, by the variance of the residuals, since the heights are still unknown.
        """
        diffusion_prefactors = [next(iter(laws)) for laws in LAWS.values()]
        is_diffusion = np.isin(self.unknowns.names, diffusion_prefactors).astype(float)
        decay_scan = _DECAY_SCAN if self.responses[0].instrument.decay_nm[1] else (0,)
        trial_terms = np.outer(decay_scan, np.array(TERMS) == "decay")

        # The batch holds every pair of a diffusivity and a decay length.
        diffusions = np.repeat(_DIFFUSION_SCAN, len(decay_scan))
        materials = self.unknowns.parameters(is_diffusion[:, None] * diffusions)
        terms = np.tile(trial_terms.T, len(_DIFFUSION_SCAN))
        variances = [
            np.var(response.coupon.log_values - response.log_signals(materials, terms), axis=1)
            for response in self.responses
        ]
        costs = np.reshape(variances, (-1, len(_DIFFUSION_SCAN), len(decay_scan)))
        costs += _SCAN_PENALTY * (_DIFFUSION_SCAN[:, None] ** 2 + np.square(decay_scan))

        # The coupons share the diffusivity, and each takes the decay length that suits it.
        best = costs.min(axis=2).sum(axis=0).argmin()
        point = np.zeros(self.size)
        point[: len(self.unknowns)] = is_diffusion * _DIFFUSION_SCAN[best]
        for number in self.numbers:
            point[self.term_indices(number)] = trial_terms[costs[number, best].argmin()]
        return Estimate(point, self.signals(point), [_FIRST_NOISE] * len(self.responses))

    def solve(self, estimate: Estimate) -> Estimate:
        """Find the best unknowns and the noise by turns, since each depends on the other."""
        for tolerance in _TOLERANCES:
            estimate = self._minimise(estimate, _MOST_STEPS, tolerance)
            noises = [self._noise(number, estimate) for number in self.numbers]
            estimate = estimate._replace(noises=noises)
        return estimate

    def _minimise(self, estimate: Estimate, most_steps: int, tolerance: float) -> Estimate:
        """Levenberg-Marquardt, until a step could gain less than `tolerance` in chi squared.

        A step solves (H + damping I) step = gradient. The damping falls after a step that lowers
        chi squared. A step that does not is taken back, and the damping rises.
        """
        equations = self.normal_equations(estimate)
        damping = 0.0
        for _ in range(most_steps):
            damped = equations.curvature + damping * np.eye(self.size)
            step = np.linalg.solve(damped, equations.gradient)
            if step @ equations.gradient < tolerance:
                break
            step /= max(1, np.abs(step).max() / _LONGEST_STEP)
            point = (estimate.point + step).clip(-_FURTHEST, _FURTHEST)
            trial = estimate._replace(point=point, signals=self.signals(point))
            trial_equations = self.normal_equations(trial)
            if trial_equations.chi_squared < equations.chi_squared:
                estimate = trial
                equations = trial_equations
                damping /= 5
            else:
                damping = max(6 * damping, 1.0)
        return estimate

    def _noise(self, number: int, estimate: Estimate) -> Noise:
        """A coupon's noise, allowing for all that the unknowns and the model's error could take."""
        residuals = self.residuals(number, estimate)
        if self.is_ideal and is_misfit(residuals):
            # No term can take up the trend, and it must not drag the other coupons with it.
            return noise_of_misfit(residuals)
        jacobian = estimate.signals[number].jacobian
        # What the residuals would be at the centre of the priors, to first order.
        explained = jacobian @ estimate.point[self.indices(number)]
        from_priors = residuals + explained
        design = np.c_[self.responses[number].model_error_modes, jacobian]
        return likeliest_noise(design, from_priors)

    def without(self, number: int, estimate: Estimate) -> Gaussian:
        """The unknowns as the other coupons alone would have them."""
        others = replace(self, left_out=number)
        if len(self.responses) <= _FEW_COUPONS:
            estimate = others._minimise(estimate, _MOST_STEPS_WITHOUT_ONE, _TOLERANCE_WITHOUT_ONE)
        equations = others.normal_equations(estimate)
        covariance = inverse(equations.curvature)
        return Gaussian(estimate.point + covariance @ equations.gradient, covariance)


def inverse(matrix: FloatArray) -> FloatArray:
    return np.linalg.inv(matrix).astype(np.float64)
