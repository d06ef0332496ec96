"""Laying the model over the data as they are, when no parameter is free."""

import numpy as np

from nbtorch.studies.calibration.comparison import Comparison
from nbtorch.studies.calibration.coupon import Coupon
from nbtorch.studies.calibration.diagnosis import trend_in_words
from nbtorch.studies.calibration.noise import autocovariance, is_misfit, rms
from nbtorch.studies.calibration.result import Fit
from nbtorch.studies.calibration.unknowns import Unknowns
from nbtorch.values.arrays import FloatArray

#: However correlated the noise, a fitted scale is taken to absorb at most this share of it.
_MOST_ABSORBED = 0.6
_ITERATIONS = 20


def overlay(coupons: list[Coupon], unknowns: Unknowns) -> Fit:
    """No instrument is allowed for. Only raw counts are scaled, by least squares in ln."""
    models_at_pct = [coupon.single_model_at_pct(unknowns.start) for coupon in coupons]
    pairs = list(zip(coupons, models_at_pct, strict=True))
    residuals = [_residuals(coupon, model_at_pct) for coupon, model_at_pct in pairs]
    correlation = _shared_correlation(coupons, residuals)
    return Fit(
        parameters=unknowns.start,
        sigma={},
        correlations={},
        unconstrained=(),
        confounded=(),
        implausible=(),
        start=unknowns.start,
        coupons=[_compare(coupon, model_at_pct, correlation) for coupon, model_at_pct in pairs],
    )


def _log_scale(coupon: Coupon, model_at_pct: FloatArray) -> float:
    if coupon.profile.calibrated:
        return 0.0
    return float(np.mean(coupon.log_values - np.log(model_at_pct)))


def _residuals(coupon: Coupon, model_at_pct: FloatArray) -> FloatArray:
    return coupon.log_values - np.log(model_at_pct) - _log_scale(coupon, model_at_pct)


def _compare(coupon: Coupon, model_at_pct: FloatArray, correlation: float) -> Comparison:
    residuals = _residuals(coupon, model_at_pct)
    scale = float(np.exp(_log_scale(coupon, model_at_pct)))
    log_sigma_of_scale = 0.0
    if not coupon.profile.calibrated:
        independent_points = len(residuals) / _points_per_independent(correlation)
        log_sigma_of_scale = rms(residuals) / np.sqrt(independent_points)
    fits = not is_misfit(residuals)
    return Comparison(
        name=coupon.name,
        profile=coupon.profile,
        depth_nm=coupon.depth_nm,
        before=model_at_pct * np.exp(coupon.guess_log_scale(model_at_pct)),
        after=model_at_pct * scale,
        log_band=np.full(len(residuals), log_sigma_of_scale),
        residuals=residuals,
        correlation=correlation,
        fits=fits,
        counts_per_at_pct=None if coupon.profile.calibrated else scale,
        background=0.0,
        doubt="" if fits else trend_in_words(residuals),
    )


def _points_per_independent(correlation: float) -> float:
    """How many correlated points tell as much about a mean as one independent point."""
    return (1 + correlation) / (1 - correlation)


def _shared_correlation(coupons: list[Coupon], residuals: list[FloatArray]) -> float:
    """The correlation between neighbouring residuals, over all the coupons.

    It is 1 - d / 2, for the Durbin-Watson statistic d. A fitted scale absorbs some of the slow
    part of the noise, which makes the rest look whiter. That share is put back by iteration.
    """
    counts = np.array([len(values) for values in residuals])
    variances = np.array([autocovariance(values, 0) for values in residuals]) + 1e-30
    half_square_steps = np.array([np.mean(np.diff(values) ** 2) / 2 for values in residuals])
    apparent = 1 - (half_square_steps / variances) @ counts / counts.sum()
    has_scale = np.array([not coupon.profile.calibrated for coupon in coupons])
    highest = 1 - 2 / (counts.max() + 1)
    correlation = 0.0
    for _ in range(_ITERATIONS):
        span = _points_per_independent(correlation)
        absorbed = has_scale * np.minimum(span / (counts + (span - 1) / 2), _MOST_ABSORBED)
        share = absorbed @ counts / counts.sum()
        correlation = float(np.clip(apparent * (1 - share) + share, 0, highest))
    return correlation
