"""What an instrument makes of one coupon's true profile c(z).

At depth x under the top of the oxide, it shows

    scale {standard grain [c(z) + tail exp(-z / decay)] + background},    z = stretch x - oxide

where c is that of an oven which was off by a few degrees, and `scale` is 1 unless the data are raw
counts. These terms are nuisance parameters: they are fitted, but are no part of the material. A
term whose prior has no width stays at its centre, which is how an ideal instrument is fitted.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline, PPoly

from nbtorch.instrument import Instrument
from nbtorch.parameters import Parameters
from nbtorch.studies.calibration.coupon import LEAST_AT_PCT, Coupon
from nbtorch.studies.calibration.noise import Noise, whitened
from nbtorch.values.arrays import FloatArray

#: The instrument's unknowns, each a standard normal, in the order of `NuisanceParameters`.
TERMS = ("standard", "grain", "stretch", "oxide", "tail", "decay", "background", "oven", "scale")
#: Every other term is log-normal.
_NORMAL_TERMS = ("oxide", "oven")
#: Of a finite difference, in standard deviations of the prior.
STEP = 1e-5
#: The model's error is piecewise linear between knots this far apart in ln(depth).
_KNOT_SPACING = 0.125
#: The true profile is solved on a grid that is even up to its knee, and logarithmic beyond.
_GRID_POINTS = 180
_GRID_KNEE_NM = 3.0
#: In ln. These priors are so wide that the data alone decide.
_SCALE_LOG_SIGMA = 10.0
_NITROGEN_BACKGROUND_LOG_SIGMA = 3.0
#: Stands for a term that is absent, since 0 has no logarithm.
_ABSENT = 1e-30
#: Keeps a wild trial step from overflowing.
_LARGEST_LOG = 80


class NuisanceParameters(NamedTuple):
    """The instrument's terms for one coupon, in their units.

    Attributes:
        standard: The factor by which the species' calibration standard is off.
        grain: The factor by which this coupon's sensitivity is off.
        stretch: True depth over stated depth.
        oxide_nm: The oxide's thickness, in nm.
        tail_at_pct: The height of the oxide's tail at the top of the metal, in at.%.
        decay_nm: The decay length of that tail, in nm.
        background_at_pct: The level that the instrument adds everywhere, in at.%.
        oven_c: How much hotter the coupon was than its recipe says, in °C.
        counts_per_at_pct: The scale of raw counts; 1 for calibrated data.
    """

    standard: float
    grain: float
    stretch: float
    oxide_nm: float
    tail_at_pct: float
    decay_nm: float
    background_at_pct: float
    oven_c: float
    counts_per_at_pct: float


class ModelledSignal(NamedTuple):
    """The three parts of what the instrument should show, at the data's depths and in its unit."""

    metal: FloatArray
    tail: FloatArray
    background: float
    #: Of `log_total`, as (depths, the material's unknowns and then `TERMS`).
    jacobian: FloatArray

    @property
    def log_total(self) -> FloatArray:
        return np.log(self.metal + self.tail + self.background)


class _Prior(NamedTuple):
    """Of a term's logarithm, or of the term itself if it is one of `_NORMAL_TERMS`."""

    centre: float
    sigma: float


def _log_normal(median: float, log_sigma: float) -> _Prior:
    return _Prior(np.log(median + _ABSENT), log_sigma)


def finite_difference_steps(count: int) -> FloatArray:
    """Offsets of `count` unknowns, as (count, count + 2), for `InstrumentResponse.linearise`.

    The first column is zero. Each of the next steps one unknown. The last is zero again, since
    that member of the batch steps the oven.
    """
    return STEP * np.eye(count, count + 2, 1)


@dataclass(frozen=True, eq=False)
class InstrumentResponse:
    """One coupon as an instrument sees it. Its methods take the `terms` as standard normals."""

    coupon: Coupon
    instrument: Instrument
    #: A first guess at ln(counts per at.%).
    log_scale: float = 0.0

    @cached_property
    def grid_nm(self) -> FloatArray:
        """It reaches twice as deep as the data, so that their depth scale is free to stretch."""
        reach = np.arcsinh(2 * self.coupon.depth_nm[-1] / _GRID_KNEE_NM)
        return _GRID_KNEE_NM * np.sinh(np.linspace(0, reach, _GRID_POINTS))

    @cached_property
    def model_error_modes(self) -> FloatArray:
        """The model's own error in ln(signal), as (depths, modes), for standard normal amplitudes.

        It is a Gaussian process whose correlation between depths x and x' is exp(-|ln x - ln x'|).
        """
        if not self.instrument.model_error:
            return np.empty((len(self.coupon.depth_nm), 0))
        log_depth = np.log(np.maximum(self.coupon.depth_nm, 1.0))
        knots = np.arange(log_depth[0], log_depth[-1] + 2 * _KNOT_SPACING, _KNOT_SPACING)
        interpolation = (1 - np.abs(log_depth[:, None] - knots) / _KNOT_SPACING).clip(min=0)
        root = np.linalg.cholesky(np.exp(-np.abs(knots[:, None] - knots)))
        return self.instrument.model_error * interpolation @ root

    @cached_property
    def _centres_and_sigmas(self) -> tuple[FloatArray, FloatArray]:
        instrument = self.instrument
        scale_log_sigma = 0.0 if self.coupon.profile.calibrated else _SCALE_LOG_SIGMA
        priors = {
            "standard": _Prior(0, instrument.standard),
            "grain": _Prior(0, instrument.grain),
            "stretch": _Prior(0, instrument.stretch),
            "oxide": _Prior(*instrument.oxide_nm),
            "tail": _log_normal(*instrument.tail_at_pct),
            "decay": _log_normal(*instrument.decay_nm),
            "background": self._background_prior(),
            "oven": _Prior(0, instrument.oven_c),
            "scale": _Prior(self.log_scale, scale_log_sigma),
        }
        centres, sigmas = np.transpose([priors[name] for name in TERMS])
        return centres, sigmas

    def _background_prior(self) -> _Prior:
        if self.coupon.profile.species == "O":
            return _log_normal(*self.instrument.background_at_pct)
        # The model's bulk has no nitrogen, so whatever floor the data have must go here.
        below_the_data_at_pct = np.exp(self.coupon.log_values.min() - 1 - self.log_scale)
        return _log_normal(below_the_data_at_pct, _NITROGEN_BACKGROUND_LOG_SIGMA)

    def nuisance_parameters(self, terms: FloatArray) -> NuisanceParameters:
        centres, sigmas = self._centres_and_sigmas
        values = []
        for name, value in zip(TERMS, (centres + sigmas * terms).tolist(), strict=True):
            if name in _NORMAL_TERMS:
                values.append(value)
            else:
                values.append(float(np.exp(min(value, _LARGEST_LOG))))
        return NuisanceParameters(*values)

    def linearise(self, materials: Parameters, count: int, terms: FloatArray) -> ModelledSignal:
        """The signal and its Jacobian, from one batched solve.

        `materials` is the batch that `finite_difference_steps(count)` makes. The derivatives by
        the material and by the oven are finite differences, and the others are analytic.
        """
        offset_c = np.full(count + 2, self.nuisance_parameters(terms).oven_c)
        offset_c[-1] += self.instrument.oven_c * STEP
        return self._signal(self._true_profiles(materials, offset_c), terms)

    def log_signals(self, materials: Parameters, terms: FloatArray) -> FloatArray:
        """ln(signal) as (batch, depths), for a batch of materials and `terms` (TERMS, batch)."""
        offset_c = self.instrument.oven_c * terms[TERMS.index("oven")]
        profiles = self._true_profiles(materials, offset_c)
        log_signals = []
        for member, its_terms in enumerate(terms.T):
            profile = PPoly.construct_fast(profiles.c[..., [member]], profiles.x, axis=1)
            log_signals.append(self._signal(profile, its_terms).log_total)
        return np.array(log_signals)

    def _true_profiles(self, materials: Parameters, offset_c: FloatArray) -> CubicSpline:
        """c(z) for a batch, as a spline that can be shifted, stretched and differentiated."""
        on_grid = replace(self.coupon, depth_nm=self.grid_nm)
        at_pct = on_grid.model_at_pct(materials, len(offset_c), offset_c)
        return CubicSpline(self.grid_nm, at_pct, axis=1)

    def _signal(self, profiles: PPoly, terms: FloatArray) -> ModelledSignal:
        """That of the first of `profiles`. Any others are its finite differences."""
        nuisance = self.nuisance_parameters(terms)
        stated_nm = self.coupon.depth_nm
        depth_nm = (nuisance.stretch * stated_nm - nuisance.oxide_nm).clip(0, self.grid_nm[-1])
        gain = nuisance.standard * nuisance.grain * nuisance.counts_per_at_pct
        metals = gain * profiles(depth_nm)
        metal = metals[0].clip(min=LEAST_AT_PCT * gain)
        tail = gain * nuisance.tail_at_pct * np.exp(-depth_nm / nuisance.decay_nm)
        background = nuisance.background_at_pct * nuisance.counts_per_at_pct
        total = metal + tail + background

        slope = (gain * profiles(depth_nm, 1)[0] - tail / nuisance.decay_nm) * (depth_nm > 0)
        derivatives = {
            "standard": metal + tail,
            "grain": metal + tail,
            "stretch": slope * nuisance.stretch * stated_nm,
            "oxide": -slope,
            "tail": tail,
            "decay": tail * depth_nm / nuisance.decay_nm,
            "background": np.full_like(tail, background),
            "oven": np.zeros_like(tail),
            "scale": total,
        }
        _, sigmas = self._centres_and_sigmas
        by_terms = np.array([derivatives[name] for name in TERMS]) * sigmas[:, None]
        differences = (metals[1:] - metals[:1]) / STEP
        if len(differences):
            by_terms[TERMS.index("oven")] = differences[-1]
        jacobian = (np.vstack([*differences[:-1], by_terms]) / total).T
        return ModelledSignal(metal, tail, background, jacobian)

    def residuals(self, signal: ModelledSignal) -> FloatArray:
        """ln(data / model)."""
        return self.coupon.log_values - signal.log_total

    def weighted_products(self, columns: FloatArray, noise: Noise) -> FloatArray:
        """X' C^-1 X for the `columns` X, where C is the covariance of noise and model error.

        With everything whitened, C = I + M M' for the model error's modes M. Woodbury's identity
        gives C^-1 = I - M (I + M'M)^-1 M', so no matrix of depths by depths is ever formed.
        """
        modes = self.model_error_modes.shape[1]
        stacked = np.hstack([self.model_error_modes, columns])
        white = whitened(stacked, noise.correlation) / noise.sigma
        products = white.T @ white
        absorbed = np.linalg.solve(
            products[:modes, :modes] + np.eye(modes), products[:modes, modes:]
        )
        return products[modes:, modes:] - products[modes:, :modes] @ absorbed
