"""Finding the oxide that sputtering knocks inward, in a profile whose bake is not known.

The top of the profile is fitted twice in ln c: as metal alone, and as metal plus an exponential
tail. The tail is there if it lowers chi squared clearly. Both fits have weak priors.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from nbtorch.instrument import Instrument
from nbtorch.steps import MeasuredProfile
from nbtorch.values.arrays import FloatArray

#: Points that are this rich and this shallow are the oxide itself.
_PLATEAU_AT_PCT = 20.0
_DEEPEST_PLATEAU_NM = 50.0
#: The fit sees this much of the data, but at least the first dozen points, thinned if need be.
_WINDOW_NM = 110.0
_WINDOW_POINTS = 12
_MOST_POINTS = 400
#: With fewer points than this, or none shallower than this, no tail is sought.
_LEAST_POINTS = 8
_DEEPEST_TOP_NM = 100.0
#: The gain in chi squared that a tail must bring, and the share of the first point that it must be.
_LEAST_CHI_SQUARED_GAIN = 12.0
_LEAST_SHARE = 0.03
#: The fit starts from each of these: the tail's decay length and the metal's width, in nm.
_STARTS_NM = ((2, 12), (3, 60), (7, 25), (7, 300))


class _Shape(NamedTuple):
    """The fit's parameters, in their order. Levels are in at.%, and lengths in nm.

    The metal's profile is a Gaussian, with a cusp if the oxide was still dissolving, over a floor.
    """

    #: At the top of the data.
    log_tail_level: float
    log_decay: float
    log_metal_level: float
    log_width: float
    cusp: float
    log_floor: float


_LOWEST = _Shape(-90, -2, -90, 0, 0, -90)
_HIGHEST = _Shape(90, 4, 90, 14, 3, 90)


class OxideTail(NamedTuple):
    #: The best values of the fields of `_Shape`, and their covariance.
    parameters: FloatArray
    covariance: FloatArray
    #: The depth of the first point that was fitted.
    top_nm: float

    def share(self, depth_nm: FloatArray, parameters: FloatArray | None = None) -> FloatArray:
        """The tail's share of the signal at each depth, by default for the best `parameters`."""
        shape = _Shape(*(self.parameters if parameters is None else parameters))
        log_tail, log_metal = _log_parts(shape, depth_nm, self.top_nm)
        is_near_the_fit = depth_nm < self.top_nm + 2 * _WINDOW_NM
        return np.exp(log_tail - np.logaddexp(log_tail, log_metal)) * is_near_the_fit


def _log_parts(shape: _Shape, depth_nm: FloatArray, top_nm: float) -> tuple[FloatArray, FloatArray]:
    """ln c of the tail, and of the metal."""
    in_widths = (depth_nm - Instrument().oxide_nm[0]).clip(min=0) * np.exp(-shape.log_width)
    log_layer = shape.log_metal_level - in_widths**2 / 4 - shape.cusp * in_widths
    log_tail = shape.log_tail_level - (depth_nm - top_nm) * np.exp(-shape.log_decay)
    return log_tail, np.logaddexp(log_layer, shape.log_floor)


def past_the_plateau(profile: MeasuredProfile) -> tuple[FloatArray, FloatArray]:
    """The data, less any first points that are still the oxide itself and no tail of it."""
    depth_nm, values = profile.below_oxide()
    in_oxide = np.flatnonzero((values > _PLATEAU_AT_PCT) & (depth_nm < _DEEPEST_PLATEAU_NM))
    if not profile.calibrated or len(in_oxide) == 0 or in_oxide[-1] >= len(values) / 2:
        return depth_nm, values
    first = in_oxide[-1] + 1
    return depth_nm[first:], values[first:]


@lru_cache(maxsize=64)
def find_tail(profile: MeasuredProfile) -> OxideTail | None:
    """None if the data past the skipped depth show none, or if nothing is skipped."""
    depth_nm, values = past_the_plateau(profile)
    top_nm = float(depth_nm[0])
    count = max(int(np.searchsorted(depth_nm, top_nm + _WINDOW_NM)), _WINDOW_POINTS)
    window = slice(0, count, 1 + count // _MOST_POINTS)
    depth_nm = depth_nm[window]
    log_values = np.log(values[window])
    if not profile.skip_nm or len(depth_nm) < _LEAST_POINTS or top_nm > _DEEPEST_TOP_NM:
        return None
    with_tail = _best_fit(depth_nm, log_values, has_tail=True)
    without_tail = _best_fit(depth_nm, log_values, has_tail=False)
    tail = OxideTail(with_tail.x, np.linalg.pinv(with_tail.jac.T @ with_tail.jac), top_nm)
    # SciPy's cost is half of chi squared.
    chi_squared_gain = 2 * (without_tail.cost - with_tail.cost)
    if chi_squared_gain > _LEAST_CHI_SQUARED_GAIN and tail.share(depth_nm)[0] > _LEAST_SHARE:
        return tail
    return None


def _best_fit(depth_nm: FloatArray, log_values: FloatArray, has_tail: bool) -> Any:
    """SciPy's result from whichever start ends lowest."""
    from scipy.optimize import least_squares

    top_nm = float(depth_nm[0])
    noise = _noise(log_values)
    usual = Instrument()

    def residuals(parameters: FloatArray) -> FloatArray:
        shape = _Shape(*parameters)
        log_tail, log_metal = _log_parts(shape, depth_nm, top_nm)
        modelled = np.logaddexp(log_tail, log_metal) if has_tail else log_metal
        return np.r_[(log_values - modelled) / noise, _prior_z_scores(shape, top_nm, usual)]

    fits = []
    for decay_nm, width_nm in _STARTS_NM:
        start = _Shape(
            log_tail_level=log_values[0],
            log_decay=np.log(decay_nm),
            log_metal_level=log_values[len(log_values) // 4],
            log_width=np.log(width_nm),
            cusp=0.01,
            log_floor=log_values.min() - 1,
        )
        fits.append(least_squares(residuals, start, bounds=(_LOWEST, _HIGHEST), max_nfev=60))
    return min(fits, key=lambda fit: fit.cost)


def _noise(log_values: FloatArray) -> float:
    """The standard deviation of a point in ln c, from the second differences.

    Neighbours' noise is correlated, so those understate it. For the same reason, the data count
    for no more than 60 independent points.
    """
    scatter = max(0.012, 1.5 * float(np.median(np.abs(np.diff(log_values, 2)))))
    return float(scatter * max(1, len(log_values) / 60) ** 0.5)


def _prior_z_scores(shape: _Shape, top_nm: float, usual: Instrument) -> list[float]:
    """How far each parameter is from what is expected, in standard deviations of its prior."""
    into_the_metal_nm = top_nm - usual.oxide_nm[0]
    log_tail_at_surface = shape.log_tail_level + into_the_metal_nm * np.exp(-shape.log_decay)
    return [
        (log_tail_at_surface - np.log(usual.tail_at_pct[0])) / usual.tail_at_pct[1],
        (shape.log_decay - np.log(usual.decay_nm[0])) / usual.decay_nm[1],
        # The metal is dilute, under about 1 at.%, and its profile is wider than a tail.
        max(shape.log_metal_level, 0) / 0.5,
        (shape.log_width - np.log(40)) / 2,
        shape.cusp / 0.3,
        (shape.log_floor - np.log(0.01)) / 2,
    ]
