"""The fit that takes a profile as the truth plus noise: least squares in ln(concentration)."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nbtorch.parameters import LAWS
from nbtorch.studies.calibration import noise
from nbtorch.studies.calibration.coupon import Coupon
from nbtorch.studies.calibration.noise import Noise
from nbtorch.studies.calibration.result import Comparison, Fit, summary
from nbtorch.studies.calibration.unknowns import (
    SECOND_REACTION,
    UNCONSTRAINED,
    Unknowns,
)
from nbtorch.values.arrays import FloatArray

_STEP, _FURTHEST, _REWEIGHTINGS = 1e-6, 12.0, 3
# The priors, in ln, of a scale for counts and of the floor that an instrument shows for nitrogen.
_SCALE_PRIOR, _BACKGROUND_PRIOR = 10.0, 3.0


@dataclass(frozen=True)
class _Problem:
    """The unknowns are the material's, then a scale and a background for each coupon."""

    coupons: list[Coupon]
    unknowns: Unknowns
    log_scales: list[float]
    #: Parameters that stay at their start. The data then leave their priors as they are.
    held: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return len(self.unknowns.names) + 2 * len(self.coupons)

    def instrument(self, number: int, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """ln(counts per at.%), and the background in the data's unit."""
        coupon, first = self.coupons[number], len(self.unknowns.names) + 2 * number
        log_scale = self.log_scales[number] + _SCALE_PRIOR * points[first]
        background = np.exp(coupon.log_values.min() - 3 + _BACKGROUND_PRIOR * points[first + 1])
        fitted = coupon.profile.species == "N" and bool(self.unknowns.names)
        return log_scale * (not coupon.profile.calibrated), background * fitted

    def log_models(self, points: FloatArray) -> list[FloatArray]:
        """For each coupon (points, depths), from one batched solve."""
        moves = np.array([name not in self.held for name in self.unknowns.names])
        parameters = self.unknowns.parameters(points[: len(moves)] * moves[:, None])
        models = []
        for number, coupon in enumerate(self.coupons):
            log_scale, background = self.instrument(number, points[..., None])
            model = coupon.model_at_pct(parameters, points.shape[1]) + 1e-12
            models.append(np.log(model * np.exp(log_scale) + background))
        return models

    def linearised(self, point: FloatArray) -> tuple[list[FloatArray], list[FloatArray]]:
        """Each coupon's ln(data / model), and the model's Jacobian (depths, unknowns)."""
        models = self.log_models(point[:, None] + _STEP * np.eye(self.size, self.size + 1, 1))
        residuals = [c.log_values - model[0] for c, model in zip(self.coupons, models, strict=True)]
        return residuals, [(model[1:] - model[0]).T / _STEP for model in models]


class _Estimate(NamedTuple):
    point: FloatArray
    covariance: FloatArray
    noises: list[Noise]
    #: At `point`, as `_Problem.linearised` gives them.
    residuals: list[FloatArray]
    jacobians: list[FloatArray]


def fit_as_read(made: list[Coupon], unknowns: Unknowns, may_hold: bool) -> Fit:
    before = [np.log(coupon.model_at_pct(unknowns.start, 1)[0] + 1e-12) for coupon in made]
    log_scales = [float(np.median(c.log_values - own)) for c, own in zip(made, before, strict=True)]
    problem = _Problem(made, unknowns, log_scales)

    best = _estimate(problem, _starting_point(problem))
    if may_hold and _barely_sees_second_reaction(unknowns.names, best.point, best.covariance):
        problem = replace(problem, held=SECOND_REACTION)
        best = _estimate(problem, best.point)
        best.point[[at for at, name in enumerate(unknowns.names) if name in problem.held]] = 0
    point, covariance, noises, residuals, jacobians = best

    comparisons = []
    for number, coupon in enumerate(made):
        scale, background = problem.instrument(number, point)
        spread = np.sqrt(np.sum(jacobians[number] @ covariance * jacobians[number], axis=1))
        comparisons.append(
            Comparison(
                name=coupon.name,
                profile=coupon.profile,
                depth_nm=coupon.depth_nm,
                before=np.exp(
                    before[number] + log_scales[number] * (not coupon.profile.calibrated)
                ),
                after=np.exp(coupon.log_values - residuals[number]),
                log_band=spread,
                residuals=residuals[number],
                correlation=noises[number].correlation,
                fits=not noise.is_misfit(residuals[number]),
                counts_per_at_pct=None if coupon.profile.calibrated else float(np.exp(scale)),
                background=float(background),
            )
        )
    count = len(unknowns.names)
    result = summary(unknowns, point[:count], covariance[:count, :count], comparisons)
    return replace(result, held=problem.held)


def _estimate(problem: _Problem, point: FloatArray) -> _Estimate:
    """The best unknowns, their covariance, and the noise. Each of those depends on the others."""
    noises = [Noise(0.1)] * len(problem.coupons)
    for _ in range(_REWEIGHTINGS):
        point, used = _minimise(problem, point, noises), noises
        residuals, jacobians = problem.linearised(point)
        weighted = [own / n.effective_sigma for own, n in zip(jacobians, used, strict=True)]
        inverse = np.linalg.inv(np.eye(problem.size) + sum(own.T @ own for own in weighted))
        noises = noise.estimate(residuals, [float(np.sum(own @ inverse * own)) for own in weighted])
    # The sandwich estimate: right for the weights that were used, whatever the correlation.
    scatter = np.eye(problem.size) + sum(
        own.T @ now.covariance_times(own) / then.effective_sigma**2
        for own, now, then in zip(weighted, noises, used, strict=True)
    )
    return _Estimate(point, inverse @ scatter @ inverse, noises, residuals, jacobians)


def _barely_sees_second_reaction(
    names: list[str], point: FloatArray, covariance: FloatArray
) -> bool:
    """Whether the data neither pin its rate down, nor speak against its starting value.

    It would then only trade noise with the amount of oxide, and spoil predictions of hot bakes.
    """
    if SECOND_REACTION[0] not in names:
        return False
    at = names.index(SECOND_REACTION[0])
    spread = np.sqrt(covariance[at, at])
    return bool(spread > UNCONSTRAINED / 2 and abs(point[at]) < 3 * spread)


def _starting_point(problem: _Problem) -> FloatArray:
    """The best of a scan over diffusivity, since a profile of the wrong depth has no gradient."""
    names, points = problem.unknowns.names, np.zeros((problem.size, 13))
    for prefactor in (next(iter(laws)) for laws in LAWS.values()):
        if prefactor in names:
            points[names.index(prefactor)] = np.linspace(-3, 3, 13)
    models = zip(problem.coupons, problem.log_models(points), strict=True)
    cost = sum(np.var(coupon.log_values - model, axis=1) for coupon, model in models)
    return points[:, np.argmin(cost + 1e-3 * (points**2).sum(0))]


def _minimise(problem: _Problem, start: FloatArray, noises: list[Noise]) -> FloatArray:
    weights = np.concatenate(
        [
            np.full(len(c.depth_nm), 1 / n.effective_sigma)
            for c, n in zip(problem.coupons, noises, strict=True)
        ]
    )
    # The batch that gives the residuals gives their Jacobian too.
    latest: dict[bytes, list[FloatArray]] = {}

    def residuals(point: FloatArray) -> FloatArray:
        found, latest[point.tobytes()] = problem.linearised(point)
        return np.r_[-weights * np.concatenate(found), point]

    def jacobian(point: FloatArray) -> FloatArray:
        rows = weights[:, None] * np.vstack(latest.pop(point.tobytes()))
        return np.vstack([rows, np.eye(len(point))])

    bounds = (-_FURTHEST, _FURTHEST)
    from scipy.optimize import least_squares

    return least_squares(residuals, start, jacobian, bounds, ftol=1e-6, xtol=1e-6, max_nfev=100).x
