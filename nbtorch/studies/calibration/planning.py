"""Which coupon to bake next: how much each would narrow the band at a recipe."""

from dataclasses import replace

import numpy as np

from nbtorch.engine.records import by_name
from nbtorch.instrument import Instrument
from nbtorch.options import Cavity
from nbtorch.recipe import Recipe
from nbtorch.solver.pipeline import Pipeline
from nbtorch.solver.placement import Device
from nbtorch.steps import Hold, MeasuredProfile
from nbtorch.studies.calibration.coupon import Coupon
from nbtorch.studies.calibration.sight import STEP, TERMS, Sight
from nbtorch.studies.priors import ONE_SIGMA, Priors
from nbtorch.values.arrays import FloatArray, to_numpy

CANDIDATES = (Hold(120, 48), Hold(160, 8), Hold(220, 4), Hold(300, 3), Hold(350, 3))
_POINTS, _NOISE, _SAMPLES = 120, (0.04, 0.7), 512


def narrowings(priors: Priors, device: Device) -> dict[str, FloatArray]:
    """For each candidate, a matrix that shrinks independent normals as its profile would."""
    count, found = len(priors.sigma), {}
    nudged, _ = priors.realise(priors.mixing @ (STEP * np.eye(count, count + 2, 1)))
    for hold in CANDIDATES:
        own = Pipeline.prepare(Recipe(hold), 0.0, priors.parameters, device).branches()
        depth_nm = np.linspace(10, 20 + 8 * float(own.diffusion_length_nm), _POINTS)
        coupon = Coupon.make(hold, MeasuredProfile(depth_nm, np.ones(_POINTS)), 0.0, device)
        sight, terms = Sight(coupon, Instrument()), np.zeros(len(TERMS))
        jacobian = sight.view(sight.nudged(nudged, count, terms), terms).jacobian
        covariance = np.linalg.inv(sight.gram(jacobian, *_NOISE) + np.eye(count + len(TERMS)))
        variances, axes = np.linalg.eigh(covariance[:count, :count])
        found[str(hold)] = axes * np.sqrt(variances.clip(min=0)) @ axes.T
    return found


def rank_coupons(
    recipe: Recipe,
    quantity: str,
    field_mt: float,
    cavity: Cavity | None,
    priors: Priors,
    matrices: dict[str, FloatArray],
    device: Device,
) -> dict[str, float]:
    """The share by which each of `narrowings` would narrow the 68 % band; the best first."""
    free = replace(priors, mixing=np.eye(len(priors.sigma))).normals(_SAMPLES, 0)
    normals = np.stack(
        [priors.mixing @ own @ free for own in (np.eye(len(free)), *matrices.values())], 1
    )
    drawn, offset_c = priors.realise(normals)
    pipeline = replace(Pipeline.prepare(recipe, field_mt, drawn, device), offset_c=offset_c)
    values = to_numpy(by_name(pipeline.figures(cavity))[quantity])
    now, *after = np.ptp(np.quantile(values, ONE_SIGMA, axis=1), axis=0)
    gains = {
        name: float(max(0, 1 - own / now)) if now else 0.0
        for name, own in zip(matrices, after, strict=True)
    }
    return dict(sorted(gains.items(), key=lambda pair: -pair[1]))
