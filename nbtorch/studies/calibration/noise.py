"""The scatter of SIMS data about the model, which is correlated along depth."""

from typing import NamedTuple

import numpy as np

from nbtorch.values.arrays import FloatArray

#: No profile is trusted to better than this, so that exact data do not outweigh every prior.
_FLOOR = 1e-3
_GROSS, _NOTICEABLE = 0.10, 0.03


class Noise(NamedTuple):
    """A first-order autoregression in ln(concentration)."""

    sigma: float
    #: Between neighbouring points.
    correlation: float = 0.0

    @property
    def effective_sigma(self) -> float:
        """White noise of this size would hide a smooth trend as well."""
        return float(self.sigma * np.sqrt((1 + self.correlation) / (1 - self.correlation)))

    def covariance_times(self, columns: FloatArray) -> FloatArray:
        from scipy.signal import lfilter

        down, up = (
            lfilter([1], [1, -self.correlation], v, axis=0) for v in (columns, columns[::-1])
        )
        return np.asarray(self.sigma**2 * (down + up[::-1] - columns))


def _covariance(residuals: FloatArray, lag: int) -> float:
    return float(residuals[lag:] @ residuals[: len(residuals) - lag]) / len(residuals)


def is_misfit(residuals: FloatArray) -> bool:
    """Whether they hold a trend too large, or too long, to be the instrument's."""
    count, shared = len(residuals), _covariance(residuals, 1)
    if shared < min(3 / np.sqrt(count), 0.5) * _covariance(residuals, 0):
        return False
    lasts = count >= 40 and _covariance(residuals, max(10, count // 25)) > 0.6 * shared
    return shared > (_NOTICEABLE if lasts else _GROSS) ** 2


def estimate(residuals: list[FloatArray], fitted: list[float]) -> list[Noise]:
    """Each coupon's noise, with one correlation for all. `fitted` is its share of the unknowns.

    A fit absorbs the slow part of the noise, which makes the rest look smaller and whiter.
    """
    counts = np.array([len(own) for own in residuals])
    variances = np.array([_covariance(own, 0) for own in residuals]) + 1e-30
    steps = np.array([np.mean(np.diff(own) ** 2) / 2 for own in residuals])
    seen = 1 - (steps / variances) @ counts / counts.sum()
    correlation, absorbed = 0.0, np.zeros(len(counts))
    for _ in range(20):
        span = (1 + correlation) / (1 - correlation)
        absorbed = np.minimum(
            np.array(fitted) * span / (counts + np.array(fitted) * (span - 1) / 2), 0.6
        )
        share = absorbed @ counts / counts.sum()
        correlation = float(np.clip(seen * (1 - share) + share, 0, 1 - 2 / (counts.max() + 1)))
    noises = []
    for own, variance, step, lost in zip(residuals, variances, steps, absorbed, strict=True):
        if is_misfit(own):
            # The whole profile then counts as about three independent points.
            slow = max(correlation, 1 - 6 / (len(own) + 3))
            noises.append(Noise(float(np.sqrt(variance / (1 - lost))), slow))
        else:
            noises.append(Noise(max(float(np.sqrt(step / (1 - correlation))), _FLOOR), correlation))
    return noises
