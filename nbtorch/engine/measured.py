"""A measured profile as a smooth one that covers every depth."""

import numpy as np

from nbtorch.numerics import elements
from nbtorch.steps import MeasuredProfile
from nbtorch.values.arrays import FloatArray

#: The data are averaged over this share of their depth, about what the elements resolve.
SMOOTHING = 0.05
_LOG_STEP = 0.001
#: The screening current has died away by this depth.
SCREENED_DEPTH_NM = 300.0


def last_level_at_pct(profile: MeasuredProfile) -> float:
    """The level at which the data end, and which is taken to go on."""
    depth_nm, values = profile.below_oxide()
    return float(values[depth_nm >= (1 - SMOOTHING) * depth_nm[-1]].mean())


def on_elements(profile: MeasuredProfile) -> FloatArray:
    """Above the data it is a Gaussian, as diffusion leaves under a sealed surface."""
    from scipy.interpolate import PchipInterpolator
    from scipy.ndimage import gaussian_filter1d

    depth_nm, values = profile.below_oxide()
    depth_nm, repeats = np.unique(depth_nm, return_inverse=True)
    log_values = np.log(np.bincount(repeats, values) / np.bincount(repeats))
    top = slice(max(3, int(np.searchsorted(depth_nm, 2 * depth_nm[0], "right"))))
    slope, intercept = np.polyfit(depth_nm[top] ** 2, log_values[top], 1)
    if slope > 0:
        # Data that rise with depth, or merely scatter, give no ground for a dip at the surface.
        slope, intercept = 0.0, log_values[:3].mean()

    node_nm = elements.node_depths()
    fine_nm = np.exp(np.arange(np.log(node_nm[1]), np.log(node_nm[-1]), _LOG_STEP))
    fine = np.exp(PchipInterpolator(depth_nm, log_values)(fine_nm.clip(*depth_nm[[0, -1]])))
    above = fine_nm < depth_nm[0]
    fine[above] = np.exp(intercept + slope * fine_nm[above] ** 2).clip(max=100)
    fine[fine_nm > depth_nm[-1]] = last_level_at_pct(profile)
    # Smoothing the remainder again undoes the first pass's bias, so a smooth profile is kept.
    smooth = gaussian_filter1d(fine, SMOOTHING / _LOG_STEP, mode="nearest", truncate=6)
    smooth += gaussian_filter1d(fine - smooth, SMOOTHING / _LOG_STEP, mode="nearest", truncate=6)
    return np.interp(node_nm, fine_nm, smooth)
