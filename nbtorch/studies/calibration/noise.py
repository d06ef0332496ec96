"""The scatter of SIMS data about the model, which is correlated along depth.

It is taken as a first-order autoregression in ln(concentration). Points i and j then have the
covariance sigma^2 r^|i - j|, where r is the correlation between neighbours.
"""

from typing import NamedTuple

import numpy as np

from nbtorch.values.arrays import FloatArray

#: The noises among which the likeliest is chosen. No profile is trusted to better than 0.2 %, so
#: that exact data do not outweigh every prior.
_CORRELATIONS = (0, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.87, 0.92)
_SIGMAS = np.geomspace(0.002, 2, 120)
#: Where the data are too few to tell, the noise is about this.
_USUAL_SIGMA = 0.04
#: A trend in the residuals is a misfit from this rms in ln: any trend, and one that lasts.
_GROSS_TREND = 0.10
_LASTING_TREND = 0.03
#: A trend lasts if it keeps this share of its covariance over ten points, or 4 % of the profile.
_LASTING_SHARE = 0.6
_FEWEST_POINTS_TO_LAST = 40


class Noise(NamedTuple):
    #: The standard deviation of ln(concentration).
    sigma: float
    #: Between neighbouring points.
    correlation: float = 0.0


def whitened(columns: FloatArray, correlation: float) -> FloatArray:
    """Make the noise independent along the first axis, by the Prais-Winsten transformation.

    Each point after the first becomes (y_i - r y_(i-1)) / sqrt(1 - r^2).
    """
    rest = (columns[1:] - correlation * columns[:-1]) / np.sqrt(1 - correlation**2)
    return np.concatenate([columns[:1], rest])


def likeliest_noise(design: FloatArray, data: FloatArray) -> Noise:
    """The noise that maximises the marginal likelihood of data = design u + noise.

    The standard normals u are integrated out. A plain estimate from a fit's residuals would be too
    small and too white, because the fit absorbs the slow part of the noise.
    """
    columns = np.c_[design, data]
    deviances = [_deviances(columns, correlation) for correlation in _CORRELATIONS]
    row, column = np.unravel_index(np.argmin(deviances), np.shape(deviances))
    return Noise(float(_SIGMAS[column]), _CORRELATIONS[row])


def _deviances(columns: FloatArray, correlation: float) -> FloatArray:
    """-2 ln(likelihood x prior) of the last column, for each of `_SIGMAS`.

    That is y' C^-1 y + ln det C. Once whitened, C = sigma^2 I + X X', which has the variance
    sigma^2 + s^2 along each singular vector of the design X, and sigma^2 across them all.
    """
    white = whitened(columns, correlation)
    axes, singular_values, _ = np.linalg.svd(white[:, :-1], full_matrices=False)
    along = axes.T @ white[:, -1]
    squares_across = np.sum((white[:, -1] - axes @ along) ** 2)
    variances = _SIGMAS[:, None] ** 2 + singular_values**2
    return np.asarray(
        (along**2 / variances + np.log(variances)).sum(1)
        + squares_across / _SIGMAS**2
        + 2 * (len(white) - len(along)) * np.log(_SIGMAS)
        # The determinant of the whitening.
        + (len(white) - 1) * np.log1p(-(correlation**2))
        # A loose log-normal prior on sigma.
        + np.log(_SIGMAS / _USUAL_SIGMA) ** 2 / 2
    )


def autocovariance(residuals: FloatArray, lag: int) -> float:
    """About zero, and not about their mean, so that an offset counts as a trend."""
    return float(residuals[lag:] @ residuals[: len(residuals) - lag]) / len(residuals)


def is_misfit(residuals: FloatArray) -> bool:
    """Whether they hold a trend too large, or too long, to be the instrument's noise.

    White noise adds nothing to the autocovariance at lag 1, so that measures the trend's variance.
    """
    count = len(residuals)
    trend_variance = autocovariance(residuals, 1)
    # The correlation of n white points has a standard error of 1 / sqrt(n).
    significant_correlation = min(3 / np.sqrt(count), 0.5)
    if trend_variance < significant_correlation * autocovariance(residuals, 0):
        return False
    if count >= _FEWEST_POINTS_TO_LAST:
        far_covariance = autocovariance(residuals, max(10, count // 25))
        if far_covariance > _LASTING_SHARE * trend_variance:
            return trend_variance > _LASTING_TREND**2
    return trend_variance > _GROSS_TREND**2


def noise_of_misfit(residuals: FloatArray) -> Noise:
    """White noise so large that the whole profile tells as much as one point with its error.

    A trend that is taken for correlated noise would instead make the fit follow the data's slopes.
    """
    return Noise(rms(residuals) * float(np.sqrt(len(residuals))))


def rms(values: FloatArray) -> float:
    return float(np.sqrt(np.mean(values**2)))
