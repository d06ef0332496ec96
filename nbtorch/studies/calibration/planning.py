"""Which coupon to bake next: how much each would narrow the band at a recipe.

This is Bayesian design for a linearised model. A profile with the Jacobian J and the noise C would
shrink the priors' covariance from I to (I + J' C^-1 J)^-1, whatever values it turned out to have.
"""

from dataclasses import replace

import numpy as np

from nbtorch.engine.records import by_name
from nbtorch.instrument import Instrument
from nbtorch.options import Cavity
from nbtorch.recipe import Recipe
from nbtorch.solver.pipeline import Pipeline
from nbtorch.steps import Hold, MeasuredProfile
from nbtorch.studies.calibration.coupon import Coupon
from nbtorch.studies.calibration.noise import Noise
from nbtorch.studies.calibration.response import TERMS, InstrumentResponse, finite_difference_steps
from nbtorch.studies.priors import ONE_SIGMA, Priors
from nbtorch.values.arrays import FloatArray, to_numpy
from nbtorch.values.devices import Device

CANDIDATES = (Hold(120, 48), Hold(160, 8), Hold(220, 4), Hold(300, 3), Hold(350, 3))
#: The profile that a candidate is expected to get, from a typical instrument.
_POINTS = 120
_NOISE = Noise(sigma=0.04, correlation=0.7)
_SAMPLES = 512


def narrowings(priors: Priors, device: Device) -> dict[str, FloatArray]:
    """For each candidate, a matrix that shrinks independent normals as its profile would.

    It is the symmetric square root of the covariance that the profile would leave the material.
    """
    count = len(priors.sigma)
    materials, _ = priors.realise(priors.mixing @ finite_difference_steps(count))
    matrices = {}
    for hold in CANDIDATES:
        response = InstrumentResponse(_planned_coupon(hold, priors, device), Instrument())
        jacobian = response.linearise(materials, count, np.zeros(len(TERMS))).jacobian
        curvature = response.weighted_products(jacobian, _NOISE) + np.eye(count + len(TERMS))
        variances, axes = np.linalg.eigh(np.linalg.inv(curvature)[:count, :count])
        matrices[str(hold)] = axes * np.sqrt(variances.clip(min=0)) @ axes.T
    return matrices


def _planned_coupon(hold: Hold, priors: Priors, device: Device) -> Coupon:
    """Its depths run from under the oxide to well into the bulk. Its values do not matter."""
    branches = Pipeline.prepare(Recipe(hold), 0.0, priors.parameters, device).branches()
    depth_nm = np.linspace(10, 20 + 8 * float(branches.diffusion_length_nm), _POINTS)
    return Coupon.make(hold, MeasuredProfile(depth_nm, np.ones(_POINTS)), 0.0, device)


def rank_coupons(
    recipe: Recipe,
    quantity: str,
    field_mt: float,
    cavity: Cavity | None,
    priors: Priors,
    matrices: dict[str, FloatArray],
    device: Device,
) -> dict[str, float]:
    """The share by which each of `narrowings` would narrow the 68 % band; the best first.

    Every band is drawn from the same normals, so that sampling noise hardly affects the order.
    """
    identity = np.eye(len(priors.sigma))
    independent = replace(priors, mixing=identity).normals(_SAMPLES, 0)
    normals = [priors.mixing @ matrix @ independent for matrix in (identity, *matrices.values())]
    materials, offset_c = priors.realise(np.stack(normals, axis=1))
    pipeline = replace(Pipeline.prepare(recipe, field_mt, materials, device), offset_c=offset_c)
    values = to_numpy(by_name(pipeline.figures(cavity))[quantity])
    width_now, *widths_after = np.ptp(np.quantile(values, ONE_SIGMA, axis=1), axis=0)
    gains = {}
    for name, width_after in zip(matrices, widths_after, strict=True):
        gains[name] = float(max(0, 1 - width_after / width_now)) if width_now else 0.0
    return dict(sorted(gains.items(), key=lambda pair: -pair[1]))
