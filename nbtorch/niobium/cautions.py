"""How far a set of parameters can be trusted for a bake, in sentences."""

from collections.abc import Iterable

import numpy as np

from nbtorch.niobium.provenance import Provenance
from nbtorch.parameters import PRESETS
from nbtorch.recipe import Recipe
from nbtorch.recipe.stages import stages
from nbtorch.steps import Cool, Log, Nitrogen, Opening, Remove, Step
from nbtorch.values.arrays import FloatArray, Values, has_data, to_numpy
from nbtorch.values.limits import HOTTEST_MODELLED_C
from nbtorch.values.units import KELVIN_PER_KJ_MOL, SECONDS_PER_HOUR, ZERO_CELSIUS_K

#: Near 120 °C, oxygen's diffusion changes about tenfold over this much.
_FAR_C = 30.0
#: The real coupons that the model has been held against were all baked above this.
_TESTED_ABOVE_C = 200.0
#: Nothing moves below this, so a cooler stay is no bake.
_LEAST_BAKE_C = 45.0
#: A bake leaves no oxygen deeper than this, even in niobium where it moves a few times as fast.
_REACH_IN_DIFFUSION_LENGTHS = 10
UNTESTED = (
    f"The model is untested on real niobium below {_TESTED_ABOVE_C:g} °C, so fit a coupon baked "
    "this way before you rely on it."
)


def bake_temperatures_c(recipes: Iterable[Recipe]) -> FloatArray:
    """The peak temperature of every stay in the oven that shapes the metal's final surface.

    A batch gives one for each member. A stay without nitrogen is left out if a later removal takes
    away all that it did, or if it is an anneal, too hot for the model, and something follows it.
    """
    peaks_c = [np.empty(0)]
    for recipe in recipes:
        all_stages = stages(recipe)
        for index, stage in enumerate(all_stages):
            if not isinstance(stage[0], Opening):
                peaks_c.append(_lasting_peaks_c(stage, all_stages[index + 1 :]))
    return np.concatenate(peaks_c)


def _lasting_peaks_c(stage: list[Step], later_stages: list[list[Step]]) -> FloatArray:
    peak_c = _peak_c(stage)
    peak_c = peak_c[peak_c >= _LEAST_BAKE_C]
    if not later_stages or any(isinstance(step, Nitrogen) for step in stage):
        return peak_c
    removals = [step for later in later_stages for step in later if isinstance(step, Remove)]
    removed_nm = sum(_numbers(step.depth_nm).min(initial=np.inf) for step in removals)
    reach_nm = _REACH_IN_DIFFUSION_LENGTHS * _diffusion_length_nm(peak_c, _longest_time_h(stage))
    return peak_c[(peak_c <= HOTTEST_MODELLED_C) & (removed_nm < reach_nm)]


def _numbers(value: Values) -> FloatArray:
    """A tensor on the `meta` device has none to give."""
    return to_numpy(value) if has_data(value) else np.zeros(1)


def _longest_time_h(stage: list[Step]) -> float:
    """An upper bound will do. A ramp or a cool-down that states no time is given a day."""
    total_h = 0.0
    for step in stage:
        time_h = getattr(step, "time_h", None)
        if isinstance(step, Log):
            total_h += np.ptp(_numbers(time_h))
        elif time_h is None:
            total_h += 24.0
        else:
            total_h += _numbers(time_h).max(initial=0)
    return float(total_h)


def _diffusion_length_nm(temperature_c: FloatArray, time_h: float) -> FloatArray:
    """The root of D t for oxygen, in the paper's niobium."""
    paper = PRESETS["mcfadden"]
    barrier_k = paper.diffusion_activation_kj_mol * KELVIN_PER_KJ_MOL
    boltzmann_factor = np.exp(-barrier_k / (temperature_c + ZERO_CELSIUS_K))
    diffusivity_m2_s = paper.diffusion_prefactor_m2_s * boltzmann_factor
    return 1e9 * np.sqrt(diffusivity_m2_s * time_h * SECONDS_PER_HOUR)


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


def repeated(complaints: Iterable[str]) -> list[str]:
    """A fit's complaints, as a later result gives them."""
    return [f"The fit of this niobium complained: {text}" for text in complaints]


def cautions_of_fit(provenance: Provenance, bakes_c: FloatArray) -> list[str]:
    """Why results from a fit deserve less trust, for bakes at these temperatures."""
    cautions = repeated(provenance.complaints)
    if provenance.is_synthetic:
        cautions.append(
            "This niobium was fitted to synthetic coupons, so it describes no real metal."
        )
    coupons_c = [coupon.temperature_c for coupon in provenance.coupons]
    baked_c = np.array([celsius for celsius in coupons_c if celsius is not None], dtype=float)
    far_c = bakes_c[_is_far(bakes_c, baked_c)]
    if not far_c.size:
        return cautions
    coupons = f"were baked at {_span(baked_c)}" if baked_c.size else "kept no trace of a bake"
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
