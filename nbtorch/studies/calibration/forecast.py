"""Predicting a coupon from the others, which is leave-one-out cross-validation."""

from dataclasses import replace

import numpy as np

from nbtorch.studies.calibration.comparison import Forecast
from nbtorch.studies.calibration.coupon import Coupon
from nbtorch.studies.calibration.noise import rms
from nbtorch.studies.calibration.posterior import Estimate, Gaussian, Posterior
from nbtorch.studies.calibration.response import TERMS

_DRAWS = 200
_MOST_POINTS = 300
_BAND_QUANTILES = (0.025, 0.975)
#: The variance of an unknown that is fixed, but must leave the covariance positive.
_FIXED_VARIANCE = 1e-12


def forecast(posterior: Posterior, number: int, best: Estimate, from_others: Gaussian) -> Forecast:
    """Set a coupon against its posterior predictive distribution, which is found by sampling."""
    count = len(posterior.unknowns)
    held = posterior.unknowns.indices_of(posterior.held)
    mean, covariance = _unknowns_of_unseen(posterior, number, best, from_others)
    mean[held] = 0
    random = np.random.default_rng(0)
    draws = random.multivariate_normal(mean, covariance, _DRAWS).T
    # The first draw is the central prediction.
    draws[:, 0] = mean
    draws[held] = 0

    response = posterior.responses[number]
    coupon = _thinned(response.coupon)
    materials = posterior.unknowns.parameters(draws[:count])
    log_signals = replace(response, coupon=coupon).log_signals(materials, draws[count:])
    scatter = np.hypot(best.noises[number].sigma, response.instrument.model_error)
    log_data = log_signals + scatter * random.normal(size=(_DRAWS, 1))
    low, high = np.quantile(log_data, _BAND_QUANTILES, axis=0)
    is_in_band = (low <= coupon.log_values) & (coupon.log_values <= high)
    return Forecast(
        miss=rms(coupon.log_values - log_signals[0]), share_in_band=float(np.mean(is_in_band))
    )


def _unknowns_of_unseen(
    posterior: Posterior, number: int, best: Estimate, from_others: Gaussian
) -> Gaussian:
    """Those that bear on the coupon, as they are known before its data are seen."""
    indices = posterior.indices(number)
    mean = from_others.mean[indices]
    covariance = from_others.covariance[np.ix_(indices, indices)]
    # It shares the standard with the others. Its other terms are known only from their priors.
    mean[len(posterior.unknowns) + TERMS.index("standard") + 1 :] = 0
    if not posterior.responses[number].coupon.profile.calibrated:
        # Nothing can foretell the scale of raw counts, so it is the fitted one.
        scale = len(posterior.unknowns) + TERMS.index("scale")
        mean[scale] = best.point[indices[scale]]
        covariance[scale, scale] = _FIXED_VARIANCE
    return Gaussian(mean, covariance)


def _thinned(coupon: Coupon) -> Coupon:
    kept = slice(None, None, 1 + len(coupon.depth_nm) // _MOST_POINTS)
    return replace(coupon, depth_nm=coupon.depth_nm[kept], log_values=coupon.log_values[kept])
