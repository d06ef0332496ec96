"""A measured profile as a smooth one that covers every depth."""

from functools import lru_cache

import numpy as np

from nbtorch.engine.oxide_tail import find_tail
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
_HIDES_A_BAKE_NM = 35.0
#: The screening current has died away by this depth.
SCREENED_DEPTH_NM = 300.0


def last_level_at_pct(profile: MeasuredProfile) -> float:
    """The level at which the data end, and which is taken to go on."""
    depth_nm, values = profile.below_oxide()
    return float(values[depth_nm >= (1 - SMOOTHING) * depth_nm[-1]].mean())


@lru_cache(maxsize=16)
def on_elements(profile: MeasuredProfile, with_others: bool = False) -> FloatArray:
    """(nodes, readings): the best reading, and `with_others` as many as READINGS plausible ones."""
    (depth_nm, values), tail, usual = profile.below_oxide(), find_tail(profile), Instrument()
    # Data that show the oxide's tail count their depth from the oxide's top.
    oxide_nm, level = usual.oxide_nm[0] * (tail is not None), last_level_at_pct(profile)

    def reading(
        point: FloatArray | None, gain: float, stretch: float, start_nm: float, step: float
    ) -> FloatArray:
        share = tail.share(depth_nm, point) if tail else 0 * depth_nm
        used = ((share < MOSTLY_TAIL) & (stretch * depth_nm > start_nm)) | (
            depth_nm >= np.unique(depth_nm)[-3]
        )
        metal = values * (1 - share.clip(max=0.99))
        return gain * _smoothed(
            np.abs(stretch * depth_nm - start_nm)[used], metal[used], level, step
        )

    found, random = [reading(None, 1.0, 1.0, oxide_nm, 0.001)], np.random.default_rng(0)
    for _ in range(READINGS // 2 * with_others):
        gain, stretch, oxide = random.normal(size=3) * (
            np.hypot(usual.standard, usual.grain),
            usual.stretch,
            usual.oxide_nm[1],
        )
        shape = random.multivariate_normal(0 * tail.point, tail.covariance) if tail else 0.0
        for sign in (1, -1):
            point = tail.point + sign * shape if tail else None
            start_nm = abs(oxide_nm + sign * oxide) * (profile.skip_nm > 0)
            found.append(
                reading(point, np.exp(sign * gain), np.exp(sign * stretch), start_nm, 0.01)
            )
    if tail and depth_nm[tail.share(depth_nm) > MOSTLY_TAIL].max(initial=0) > _HIDES_A_BAKE_NM:
        found[1:] = [own + _hidden_layer(depth_nm, values, random) for own in found[1:]]
    return np.column_stack(found)


def _hidden_layer(
    depth_nm: FloatArray, values: FloatArray, random: np.random.Generator
) -> FloatArray:
    """What a cool bake could have left under so long a tail, without showing in the data."""
    width_nm, dose_at_pct_nm = random.uniform(5, 25), random.uniform(0, 8)
    shape = np.exp(-((depth_nm / width_nm) ** 2) / 4) + 1e-30
    height = min(dose_at_pct_nm / (np.sqrt(np.pi) * width_nm), 0.15 * (values / shape).min())
    return height * np.exp(-((elements.node_depths() / width_nm) ** 2) / 4)


def _smoothed(
    depth_nm: FloatArray, values: FloatArray, last_level: float, log_step: float
) -> FloatArray:
    """Shallower than the data it is a Gaussian, as diffusion leaves under a sealed surface."""
    from scipy.interpolate import PchipInterpolator
    from scipy.ndimage import gaussian_filter1d

    depth_nm, repeats = np.unique(depth_nm, return_inverse=True)
    log_values = np.log(np.bincount(repeats, values) / np.bincount(repeats))
    top = slice(max(3, int(np.searchsorted(depth_nm, 2 * depth_nm[0], "right"))))
    slope, intercept = np.polyfit(depth_nm[top] ** 2, log_values[top], 1)
    if slope > 0:
        # Data that rise with depth, or merely scatter, give no ground for a dip at the surface.
        slope, intercept = 0.0, log_values[:3].mean()

    node_nm = elements.node_depths()
    fine_nm = np.exp(np.arange(np.log(node_nm[1]), np.log(node_nm[-1]), log_step))
    fine = np.exp(PchipInterpolator(depth_nm, log_values)(fine_nm.clip(*depth_nm[[0, -1]])))
    above = fine_nm < depth_nm[0]
    fine[above] = np.exp(intercept + slope * fine_nm[above] ** 2).clip(max=100)
    fine[fine_nm > depth_nm[-1]] = last_level
    # Smoothing the remainder again undoes the first pass's bias, so a smooth profile is kept.
    smooth = gaussian_filter1d(fine, SMOOTHING / log_step, mode="nearest", truncate=6)
    smooth += gaussian_filter1d(fine - smooth, SMOOTHING / log_step, mode="nearest", truncate=6)
    return np.interp(node_nm, fine_nm, smooth)
