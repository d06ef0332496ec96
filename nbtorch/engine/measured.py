"""A measured profile as a smooth one that covers every depth.

A *reading* is one way to interpret the data, given how an instrument can err. Error bars are found
by starting from many plausible readings.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nbtorch.engine.oxide_tail import OxideTail, find_tail
from nbtorch.instrument import Instrument
from nbtorch.numerics import elements
from nbtorch.steps import MeasuredProfile
from nbtorch.values.arrays import FloatArray

#: The data are averaged over this share of their depth, about what the elements resolve.
SMOOTHING = 0.05
#: How many ways a profile is read for its error bars.
READINGS = 128
#: Where the oxide's tail is more than this share of the signal, the data are not used.
MOSTLY_TAIL = 0.6
#: A tail that dominates to this depth could hide a cool bake's whole layer.
_HIDES_A_BAKE_NM = 35.0
#: The screening current has died away by this depth.
SCREENED_DEPTH_NM = 300.0
# The steps in ln(depth) of the grid that a reading is smoothed on. The many others may be coarser.
_BEST_LOG_STEP = 0.001
_OTHER_LOG_STEP = 0.01
#: So many depths are always used, since a curve cannot be drawn through fewer.
_LEAST_DEPTHS = 3


class _InstrumentErrors(NamedTuple):
    """What one reading assumes of the measurement."""

    #: Factors on the concentrations and on the depths.
    gain: float
    stretch: float
    #: The depth in the data at which the metal starts.
    start_nm: float
    #: The parameters of the oxide's tail, if not those that fit best.
    tail_parameters: FloatArray | None = None


def last_level_at_pct(profile: MeasuredProfile) -> float:
    """The level at which the data end, and which is taken to go on."""
    depth_nm, values = profile.below_oxide()
    return float(values[depth_nm >= (1 - SMOOTHING) * depth_nm[-1]].mean())


@lru_cache(maxsize=16)
def on_elements(profile: MeasuredProfile, with_others: bool = False) -> FloatArray:
    """(nodes, readings): the best reading, and `with_others` as many as READINGS plausible ones."""
    tail = find_tail(profile)
    # Data that show the oxide's tail count their depth from the oxide's top.
    oxide_nm = 0.0 if tail is None else Instrument().oxide_nm[0]
    best = _reading(profile, tail, _InstrumentErrors(1.0, 1.0, oxide_nm), _BEST_LOG_STEP)
    if not with_others:
        return np.column_stack([best])
    random = np.random.default_rng(0)
    plausible = _plausible_errors(profile, tail, oxide_nm, random)
    others = [_reading(profile, tail, errors, _OTHER_LOG_STEP) for errors in plausible]
    depth_nm, values = profile.below_oxide()
    if tail and depth_nm[tail.share(depth_nm) > MOSTLY_TAIL].max(initial=0) > _HIDES_A_BAKE_NM:
        others = [reading + _hidden_layer(depth_nm, values, random) for reading in others]
    return np.column_stack([best, *others])


def _plausible_errors(
    profile: MeasuredProfile, tail: OxideTail | None, oxide_nm: float, random: np.random.Generator
) -> list[_InstrumentErrors]:
    """READINGS draws for a usual instrument. Each is followed by its mirror image, for balance."""
    usual = Instrument()
    sigmas = (np.hypot(usual.standard, usual.grain), usual.stretch, usual.oxide_nm[1])
    draws = []
    for _ in range(READINGS // 2):
        log_gain, log_stretch, oxide_error_nm = random.normal(size=3) * sigmas
        if tail:
            tail_error = random.multivariate_normal(0 * tail.parameters, tail.covariance)
        for sign in (1, -1):
            errors = _InstrumentErrors(
                gain=np.exp(sign * log_gain),
                stretch=np.exp(sign * log_stretch),
                start_nm=abs(oxide_nm + sign * oxide_error_nm) if profile.skip_nm > 0 else 0.0,
                tail_parameters=tail.parameters + sign * tail_error if tail else None,
            )
            draws.append(errors)
    return draws


def _reading(
    profile: MeasuredProfile, tail: OxideTail | None, errors: _InstrumentErrors, log_step: float
) -> FloatArray:
    """The metal's own profile at the elements' nodes, once these errors are taken out."""
    depth_nm, values = profile.below_oxide()
    tail_share = tail.share(depth_nm, errors.tail_parameters) if tail else 0 * depth_nm
    in_metal_nm = errors.stretch * depth_nm - errors.start_nm
    is_used = (tail_share < MOSTLY_TAIL) & (in_metal_nm > 0)
    is_used |= depth_nm >= np.unique(depth_nm)[-_LEAST_DEPTHS]
    without_tail = values * (1 - tail_share.clip(max=0.99))
    last_level = last_level_at_pct(profile)
    smooth = _smoothed(np.abs(in_metal_nm)[is_used], without_tail[is_used], last_level, log_step)
    return errors.gain * smooth


def _hidden_layer(
    depth_nm: FloatArray, values: FloatArray, random: np.random.Generator
) -> FloatArray:
    """What a cool bake could have left under so long a tail, without showing in the data.

    It is a Gaussian of a random width and dose, cut down so that it is nowhere over 15 % of them.
    """
    width_nm = random.uniform(5, 25)
    dose_at_pct_nm = random.uniform(0, 8)
    shape = np.exp(-((depth_nm / width_nm) ** 2) / 4) + 1e-30
    height = min(dose_at_pct_nm / (np.sqrt(np.pi) * width_nm), 0.15 * (values / shape).min())
    return height * np.exp(-((elements.node_depths() / width_nm) ** 2) / 4)


def _smoothed(
    depth_nm: FloatArray, values: FloatArray, last_level: float, log_step: float
) -> FloatArray:
    """The data at the elements' nodes: interpolated, extended both ways, and smoothed in ln x."""
    from scipy.interpolate import PchipInterpolator
    from scipy.ndimage import gaussian_filter1d

    depth_nm, repeats = np.unique(depth_nm, return_inverse=True)
    log_values = np.log(np.bincount(repeats, values) / np.bincount(repeats))
    node_nm = elements.node_depths()
    fine_nm = np.exp(np.arange(np.log(node_nm[1]), np.log(node_nm[-1]), log_step))
    interpolant = PchipInterpolator(depth_nm, log_values)
    fine = np.exp(interpolant(fine_nm.clip(depth_nm[0], depth_nm[-1])))
    is_above = fine_nm < depth_nm[0]
    fine[is_above] = _above_the_data(depth_nm, log_values, fine_nm[is_above])
    fine[fine_nm > depth_nm[-1]] = last_level
    # Smoothing the remainder again undoes the first pass's bias, so a smooth profile is kept.
    smooth = gaussian_filter1d(fine, SMOOTHING / log_step, mode="nearest", truncate=6)
    smooth += gaussian_filter1d(fine - smooth, SMOOTHING / log_step, mode="nearest", truncate=6)
    return np.interp(node_nm, fine_nm, smooth)


def _above_the_data(
    depth_nm: FloatArray, log_values: FloatArray, shallower_nm: FloatArray
) -> FloatArray:
    """A Gaussian through the first data, as diffusion leaves under a sealed surface."""
    count = max(_LEAST_DEPTHS, int(np.searchsorted(depth_nm, 2 * depth_nm[0], "right")))
    slope, intercept = np.polyfit(depth_nm[:count] ** 2, log_values[:count], 1)
    if slope > 0:
        # Data that rise with depth, or merely scatter, give no ground for a dip at the surface.
        slope = 0.0
        intercept = log_values[:_LEAST_DEPTHS].mean()
    at_pct: FloatArray = np.exp(intercept + slope * shallower_nm**2)
    return at_pct.clip(max=100)
