"""One coupon as an imperfect instrument sees it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline, PPoly

from nbtorch.instrument import Instrument
from nbtorch.parameters import Parameters
from nbtorch.studies.calibration.coupon import Coupon
from nbtorch.values.arrays import FloatArray

#: The instrument's unknowns, each a standard normal. `scale` is that of data in counts.
TERMS = ("standard", "grain", "stretch", "oxide", "tail", "decay", "background", "oven", "scale")
STEP = 1e-5
_KNOT_SPACING = 0.125
_GRID_POINTS, _GRID_KNEE_NM = 180, 3.0
_SCALE_PRIOR, _NITROGEN_FLOOR_PRIOR = 10.0, 3.0


class Faults(NamedTuple):
    """The instrument's terms for one coupon, in their own units."""

    standard: float
    grain: float
    stretch: float
    oxide_nm: float
    tail_at_pct: float
    decay_nm: float
    background_at_pct: float
    oven_c: float
    counts_per_at_pct: float


class View(NamedTuple):
    """At the data's depths, in the data's unit. What is seen is the sum of the first three."""

    metal: FloatArray
    tail: FloatArray
    background: float
    #: Of ln(seen): (depths, the material's unknowns and then TERMS).
    jacobian: FloatArray

    @property
    def log_seen(self) -> FloatArray:
        return np.log(self.metal + self.tail + self.background)


@dataclass(frozen=True, eq=False)
class Sight:
    coupon: Coupon
    instrument: Instrument
    #: A first guess at ln(counts per at.%).
    log_scale: float = 0.0

    @cached_property
    def grid_nm(self) -> FloatArray:
        reach = np.arcsinh(2 * self.coupon.depth_nm[-1] / _GRID_KNEE_NM)
        return _GRID_KNEE_NM * np.sinh(np.linspace(0, reach, _GRID_POINTS))

    @cached_property
    def model_errors(self) -> FloatArray:
        """(depths, modes): the model's own error in ln(seen), for standard normal amplitudes."""
        log_depth = np.log(np.maximum(self.coupon.depth_nm, 1.0))
        knots = np.arange(log_depth[0], log_depth[-1] + 2 * _KNOT_SPACING, _KNOT_SPACING)
        between = (1 - np.abs(log_depth[:, None] - knots) / _KNOT_SPACING).clip(min=0)
        # The correlation falls by e with each e-fold of depth.
        root = np.linalg.cholesky(np.exp(-np.abs(knots[:, None] - knots)))
        return self.instrument.model_error * between @ root

    @cached_property
    def _priors(self) -> tuple[FloatArray, FloatArray]:
        """The centres and spreads of TERMS, in logarithms but for the oxide and the oven."""
        own, profile = self.instrument, self.coupon.profile
        level, spread = own.background_at_pct
        if profile.species == "N":
            # The model's bulk has no nitrogen, so whatever floor there is must go here.
            level = np.exp(self.coupon.log_values.min() - 1 - self.log_scale)
            spread = _NITROGEN_FLOOR_PRIOR
        centres = [
            0,
            0,
            0,
            own.oxide_nm[0],
            *np.log(np.add([own.tail_at_pct[0], own.decay_nm[0], level], 1e-30)),
            0,
            self.log_scale,
        ]
        spreads = [
            own.standard,
            own.grain,
            own.stretch,
            own.oxide_nm[1],
            own.tail_at_pct[1],
            own.decay_nm[1],
            spread,
            own.oven_c,
            _SCALE_PRIOR * (not profile.calibrated),
        ]
        return np.array(centres), np.array(spreads)

    def faults(self, terms: FloatArray) -> Faults:
        centres, spreads = self._priors
        values = (centres + spreads * terms).tolist()
        return Faults(
            *(
                v if n in ("oxide", "oven") else float(np.exp(min(v, 80)))
                for n, v in zip(TERMS, values, strict=True)
            )
        )

    def metal(self, parameters: Parameters, offset_c: FloatArray) -> CubicSpline:
        """The true profiles of a batch, as a function of depth."""
        on_grid = replace(self.coupon, depth_nm=self.grid_nm)
        return CubicSpline(
            self.grid_nm, on_grid.model_at_pct(parameters, len(offset_c), offset_c), axis=1
        )

    def nudged(self, parameters: Parameters, count: int, terms: FloatArray) -> CubicSpline:
        """For `view`. The batch is the material, then `count` nudges of it, then the material."""
        oven_c = self.faults(terms).oven_c + self.instrument.oven_c * STEP * (
            np.arange(count + 2) > count
        )
        return self.metal(parameters, oven_c)

    def view(self, profiles: CubicSpline, terms: FloatArray) -> View:
        own, spreads = self.faults(terms), self._priors[1]
        depth_nm = (own.stretch * self.coupon.depth_nm - own.oxide_nm).clip(0, self.grid_nm[-1])
        gain = own.standard * own.grain * own.counts_per_at_pct
        true = gain * profiles(depth_nm)
        metal, tail = (
            true[0].clip(min=1e-12 * gain),
            gain * own.tail_at_pct * np.exp(-depth_nm / own.decay_nm),
        )
        background = own.background_at_pct * own.counts_per_at_pct
        *of_material, of_oven = (true[1:] - true[:1]) / STEP if len(true) > 1 else [0 * metal]
        slope = (gain * profiles(depth_nm, 1)[0] - tail / own.decay_nm) * (depth_nm > 0)
        signal, seen = metal + tail, metal + tail + background
        of_terms = [
            signal, signal, slope * own.stretch * self.coupon.depth_nm, -slope, tail,
            tail * depth_nm / own.decay_nm, background + 0 * tail, 0 * tail, seen,
        ]  # fmt: skip
        columns = np.array(of_terms) * spreads[:, None]
        columns[TERMS.index("oven")] = of_oven
        return View(metal, tail, background, (np.vstack([*of_material, columns]) / seen).T)

    def log_seen(self, parameters: Parameters, terms: FloatArray) -> FloatArray:
        """(batch, depths), for a batch of parameters and of `terms`, which is their last axis."""
        every = self.metal(parameters, self.instrument.oven_c * terms[TERMS.index("oven")])
        alone = (
            PPoly.construct_fast(every.c[..., [n]], every.x, axis=1) for n in range(terms.shape[1])
        )
        return np.array([self.view(*pair).log_seen for pair in zip(alone, terms.T, strict=True)])

    def gram(self, columns: FloatArray, sigma: float, correlation: float) -> FloatArray:
        """columns^T C^-1 columns, where C is the noise's covariance plus the model's error's."""
        modes = self.model_errors.shape[1]
        white = whitened(np.hstack([self.model_errors, columns]), correlation) / sigma
        whole = white.T @ white
        shared = np.linalg.solve(whole[:modes, :modes] + np.eye(modes), whole[:modes, modes:])
        return whole[modes:, modes:] - whole[modes:, :modes] @ shared


def whitened(columns: FloatArray, correlation: float) -> FloatArray:
    """Undo a first-order autoregression along the first axis."""
    rest = (columns[1:] - correlation * columns[:-1]) / np.sqrt(1 - correlation**2)
    return np.concatenate([columns[:1], rest])
