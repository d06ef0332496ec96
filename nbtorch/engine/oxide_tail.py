"""Finding the oxide that sputtering knocks inward, in a profile whose bake is not known."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from nbtorch.instrument import Instrument
from nbtorch.steps import MeasuredProfile
from nbtorch.values.arrays import FloatArray

_PLATEAU_AT_PCT = 20.0
_WINDOW_NM, _MOST_POINTS = 110.0, 400
#: The gain in chi squared that a tail must bring, and the share of the first point that it must be.
_EVIDENCE, _NOTICEABLE = 12.0, 0.03


class Tail(NamedTuple):
    #: ln of its height at the top of the data and of its decay length; then the metal's shape.
    point: FloatArray
    covariance: FloatArray
    top_nm: float

    def share(self, depth_nm: FloatArray, point: FloatArray | None = None) -> FloatArray:
        """Of the signal at each depth."""
        tail, metal = _log_parts(self.point if point is None else point, depth_nm, self.top_nm)
        return np.exp(tail - np.logaddexp(tail, metal)) * (depth_nm < self.top_nm + 2 * _WINDOW_NM)


def _log_parts(
    point: FloatArray, depth_nm: FloatArray, top_nm: float
) -> tuple[FloatArray, FloatArray]:
    """The metal's is a Gaussian, with a cusp if the oxide was still dissolving, over a floor."""
    height, decay, level, width, cusp, floor = point
    scaled = (depth_nm - Instrument().oxide_nm[0]).clip(min=0) * np.exp(-width)
    metal = np.logaddexp(level - scaled**2 / 4 - cusp * scaled, floor)
    return height - (depth_nm - top_nm) * np.exp(-decay), metal


def past_the_plateau(profile: MeasuredProfile) -> tuple[FloatArray, FloatArray]:
    """The data, less any first points that are still the oxide itself and no tail of it."""
    depth_nm, values = profile.below_oxide()
    in_oxide = np.flatnonzero((values > _PLATEAU_AT_PCT) & (depth_nm < 50) & profile.calibrated)
    first = in_oxide[-1] + 1 if len(in_oxide) and in_oxide[-1] < len(values) / 2 else 0
    return depth_nm[first:], values[first:]


@lru_cache(maxsize=64)
def find_tail(profile: MeasuredProfile) -> Tail | None:
    """None if the data past the skipped depth show none, or if nothing is skipped."""
    from scipy.optimize import least_squares

    depth_nm, values = past_the_plateau(profile)
    top_nm, usual = float(depth_nm[0]), Instrument()
    count = max(int(np.searchsorted(depth_nm, top_nm + _WINDOW_NM)), 12)
    shown = slice(0, count, 1 + count // _MOST_POINTS)
    depth_nm, logs = depth_nm[shown], np.log(values[shown])
    if not profile.skip_nm or len(logs) < 8 or top_nm > 100:
        return None
    # Neighbours' noise is correlated, so second differences understate it.
    sigma = (
        max(0.012, 1.5 * float(np.median(np.abs(np.diff(logs, 2))))) * max(1, len(logs) / 60) ** 0.5
    )

    def residuals(point: FloatArray, with_tail: bool) -> FloatArray:
        tail, metal = _log_parts(point, depth_nm, top_nm)
        at_surface = point[0] + (top_nm - usual.oxide_nm[0]) * np.exp(-point[1])
        priors = [
            (at_surface - np.log(usual.tail_at_pct[0])) / usual.tail_at_pct[1],
            (point[1] - np.log(usual.decay_nm[0])) / usual.decay_nm[1],
            # The metal is dilute, and its profile wider than a tail.
            max(point[2], 0) / 0.5,
            (point[3] - np.log(40)) / 2,
            point[4] / 0.3,
            (point[5] - np.log(0.01)) / 2,
        ]
        return np.r_[(logs - (np.logaddexp(tail, metal) if with_tail else metal)) / sigma, priors]

    def best(with_tail: bool) -> Any:
        starts = [
            [
                logs[0],
                np.log(decay_nm),
                logs[len(logs) // 4],
                np.log(width_nm),
                0.01,
                logs.min() - 1,
            ]
            for decay_nm, width_nm in ((2, 12), (3, 60), (7, 25), (7, 300))
        ]
        bounds = ([-90, -2, -90, 0, 0, -90], [90, 4, 90, 14, 3, 90])
        fits = (
            least_squares(residuals, start, bounds=bounds, args=[with_tail], max_nfev=60)
            for start in starts
        )
        return min(fits, key=lambda found: found.cost)

    tailed, plain = best(True), best(False)
    tail = Tail(tailed.x, np.linalg.pinv(tailed.jac.T @ tailed.jac), top_nm)
    is_there = 2 * (plain.cost - tailed.cost) > _EVIDENCE and tail.share(depth_nm)[0] > _NOTICEABLE
    return tail if is_there else None
