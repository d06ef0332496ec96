"""How far a set of parameters can be trusted for a bake, in sentences."""

from collections.abc import Iterable

import numpy as np

from nbtorch.niobium.provenance import Provenance
from nbtorch.recipe import Recipe
from nbtorch.recipe.stages import stages
from nbtorch.steps import Cool, Log, Nitrogen, Opening, Step
from nbtorch.values.arrays import FloatArray, Values, has_data, to_numpy
from nbtorch.values.limits import HOTTEST_MODELLED_C

#: Near 120 °C, oxygen's diffusion changes about tenfold over this much.
_FAR_C = 30.0
#: The real coupons that the model has been held against were all baked above this.
_TESTED_ABOVE_C = 200.0
#: Nothing moves below this, so a cooler stay is no bake.
_LEAST_BAKE_C = 45.0
UNTESTED = (
    f"The model is untested on real niobium below {_TESTED_ABOVE_C:g} °C, so fit a coupon baked "
    "this way before you rely on it."
)


def bake_temperatures_c(recipes: Iterable[Recipe]) -> FloatArray:
    """The peak temperature of every stay in the oven, for every member of a batch.

    An anneal without nitrogen is left out if it is too hot for the model and something follows it:
    a polish then takes away what it did.
    """
    peaks_c = [np.empty(0)]
    for recipe in recipes:
        all_stages = stages(recipe)
        for stage in all_stages:
            if isinstance(stage[0], Opening):
                continue
            peak_c = _peak_c(stage)
            is_doping = any(isinstance(step, Nitrogen) for step in stage)
            if not is_doping and stage is not all_stages[-1]:
                peak_c = peak_c[peak_c <= HOTTEST_MODELLED_C]
            peaks_c.append(peak_c[peak_c >= _LEAST_BAKE_C])
    return np.concatenate(peaks_c)


def _peak_c(stage: list[Step]) -> FloatArray:
    peak_c: Values = -np.inf
    for step in stage:
        temperature_c = getattr(step, "temperature_c", None)
        if temperature_c is None or isinstance(step, Cool) or not has_data(temperature_c):
            continue
        if isinstance(step, Log):
            peak_c = np.maximum(peak_c, to_numpy(temperature_c).max())
        else:
            peak_c = np.maximum(peak_c, to_numpy(temperature_c))
    return np.ravel(peak_c)


def cautions_of_fit(provenance: Provenance, bakes_c: FloatArray) -> list[str]:
    """Why results from a fit deserve less trust, for bakes at these temperatures."""
    cautions = [f"The fit of this niobium complained: {text}" for text in provenance.complaints]
    if provenance.is_synthetic:
        cautions.append(
            "This niobium was fitted to synthetic coupons, so it describes no real metal."
        )
    coupons_c = [coupon.temperature_c for coupon in provenance.coupons]
    baked_c = np.array([celsius for celsius in coupons_c if celsius is not None], dtype=float)
    far_c = bakes_c[_is_far(bakes_c, baked_c)]
    if not far_c.size:
        return cautions
    coupons = f"were baked at {_span(baked_c)}" if baked_c.size else "were not baked"
    cautions.append(
        f"Baking at {_span(far_c)} is far from the temperatures of the fit's coupons, which "
        f"{coupons}, so the fit is extrapolated."
    )
    return cautions


def _is_far(bakes_c: FloatArray, coupons_c: FloatArray) -> Values:
    """Beyond the range of the coupons. Dopings and oxygen bakes each have a range of their own."""
    is_near = np.zeros(bakes_c.shape, dtype=bool)
    is_doping = coupons_c > HOTTEST_MODELLED_C
    for alike_c in (coupons_c[is_doping], coupons_c[~is_doping]):
        if alike_c.size:
            is_near |= (bakes_c >= alike_c.min() - _FAR_C) & (bakes_c <= alike_c.max() + _FAR_C)
    return ~is_near


def _span(temperatures_c: FloatArray) -> str:
    lowest = f"{temperatures_c.min():.0f}"
    highest = f"{temperatures_c.max():.0f}"
    return f"{lowest} °C" if lowest == highest else f"{lowest} to {highest} °C"


def is_untested(provenance: Provenance | None, bakes_c: FloatArray) -> bool:
    """Whether one of the bakes is a cool one, and no real coupon of the fit was."""
    if not (bakes_c < _TESTED_ABOVE_C).any():
        return False
    for coupon in provenance.coupons if provenance else ():
        is_cool = coupon.temperature_c is not None and coupon.temperature_c < _TESTED_ABOVE_C
        if is_cool and not coupon.is_synthetic:
            return False
    return True
