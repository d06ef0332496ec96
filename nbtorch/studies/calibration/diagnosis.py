"""Finding a coupon that is at odds with the model, though the instrument's terms could hide it."""

from typing import NamedTuple

import numpy as np

from nbtorch.studies.calibration.noise import Noise, is_misfit, rms, whitened
from nbtorch.studies.calibration.posterior import Estimate, Gaussian, Posterior
from nbtorch.studies.calibration.response import TERMS, InstrumentResponse
from nbtorch.values.arrays import FloatArray

#: The z-score from which a coupon does not fit.
AT_ODDS = 3.0
#: The error bars are widened until the worst z-score would be this.
_TOLERABLE = 2
#: What it means if one of a coupon's terms is far from its prior.
_REASONS = {
    "oven": "it needs another temperature, time or depth scale than it was said to have",
    "grain": "it needs another scale of concentration than the others",
    "oxide": "its metal starts too far from the surface",
    "decay": "its surface peak is too unlike an oxide's tail",
    "background": "its level at depth is too far from the others'",
}
#: A wrong recipe is the likeliest mistake, so the terms other than the oven need this much more.
_EXTRA_PROOF = 0.7
#: Keeps an unknown that the data hardly see from getting a z-score of 0 / 0.
_LEAST_EXPLAINED_VARIANCE = 0.1
#: The z-score of a trend that is as large as the model's stated error. Twice that is at odds.
_Z_PER_MODEL_ERROR = 1.6
#: A trend that nothing explains is always at odds. Each 10 % of it adds 1 to the z-score.
_Z_PER_TREND = 10


class Doubt(NamedTuple):
    """The strongest evidence against one coupon."""

    z_score: float
    reason: str


class Diagnosis(NamedTuple):
    #: Why they do not fit, by the numbers of the coupons that are blamed.
    reasons: dict[int, str]
    #: What the covariance is to be multiplied by.
    variance_factor: float = 1.0


def z_scores_of(point: FloatArray, covariance: FloatArray) -> FloatArray:
    """How far the data have moved each unknown, over how far they would move it by chance.

    If the priors are right, an estimate whose posterior variance is v itself has the variance
    1 - v, so z = |u| / sqrt(1 - v).
    """
    explained_variance = (1 - np.diag(covariance)).clip(min=_LEAST_EXPLAINED_VARIANCE)
    return np.asarray(np.abs(point) / np.sqrt(explained_variance))


def doubts_of(posterior: Posterior, best: Estimate, z_scores: FloatArray) -> list[Doubt]:
    """For each coupon, its term that is furthest out, or else a trend in its residuals."""
    doubts = []
    for number, response in enumerate(posterior.responses):
        of_terms = dict(zip(TERMS, z_scores[posterior.term_indices(number)], strict=True))
        candidates = []
        for term, reason in _REASONS.items():
            extra_proof = 0.0 if term == "oven" else _EXTRA_PROOF
            candidates.append(Doubt(float(of_terms[term]) - extra_proof, reason))
        residuals = posterior.residuals(number, best)
        of_trend = _z_score_of_trend(response, residuals, best.noises[number])
        candidates.append(Doubt(of_trend, trend_in_words(residuals)))
        doubts.append(max(candidates, key=lambda doubt: doubt.z_score))
    return doubts


def trend_in_words(residuals: FloatArray) -> str:
    return f"it is off by {rms(residuals):.0%}, and not at random"


def _z_score_of_trend(response: InstrumentResponse, residuals: FloatArray, noise: Noise) -> float:
    """How far the residuals' slow part exceeds the error that the model is allowed.

    The amplitudes a of that error's modes are found by ridge regression. Their a'a is about chi
    squared with as many degrees of freedom n as the data fix, and Fisher's approximation makes
    sqrt(2 a'a) - sqrt(2 n) a standard normal. The trend must be large as well as certain.
    """
    modes = response.model_error_modes
    white = whitened(np.c_[modes, residuals], noise.correlation) / noise.sigma
    curvature = white[:, :-1].T @ white[:, :-1] + np.eye(modes.shape[1])
    amplitudes = np.linalg.solve(curvature, white[:, :-1].T @ white[:, -1])
    degrees_of_freedom = len(amplitudes) - np.trace(np.linalg.inv(curvature))
    trend = modes @ amplitudes
    by_certainty = np.sqrt(2 * amplitudes @ amplitudes) - np.sqrt(2 * degrees_of_freedom)
    by_size = _Z_PER_MODEL_ERROR * rms(trend) / max(response.instrument.model_error, 1e-9)
    z_score = min(by_certainty, by_size)
    if is_misfit(residuals - trend):
        z_score = max(z_score, AT_ODDS + _Z_PER_TREND * np.std(residuals))
    return float(z_score)


def blame_one(doubts: list[Doubt], without_each: list[Gaussian]) -> Diagnosis:
    """The likeliest culprit, since one wrong coupon drags the terms of the others with it.

    If there are fits `without_each` coupon, it is the suspect whose absence leaves the unknowns
    nearest to their priors. Otherwise it is the coupon with the worst z-score.
    """
    worst = max(range(len(doubts)), key=lambda number: doubts[number].z_score)
    worst_z_score = doubts[worst].z_score
    if worst_z_score <= AT_ODDS:
        return Diagnosis({})
    if without_each:
        suspects = [number for number, doubt in enumerate(doubts) if doubt.z_score > AT_ODDS / 2]
        worst = min(suspects, key=lambda number: np.sum(without_each[number].mean ** 2))
    return Diagnosis({worst: doubts[worst].reason}, (worst_z_score / _TOLERABLE) ** 2)


def blame_each(doubts: list[Doubt]) -> Diagnosis:
    """Every coupon that is at odds, for an ideal instrument.

    Such a coupon has had its noise enlarged, so it drags no other, and the bars are already wide.
    """
    at_odds = [number for number, doubt in enumerate(doubts) if doubt.z_score > AT_ODDS]
    return Diagnosis({number: doubts[number].reason for number in at_odds})
