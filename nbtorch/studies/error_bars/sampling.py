"""Error bars by quasi-Monte Carlo sampling."""

from dataclasses import replace
from functools import partial
from numbers import Integral

import numpy as np

from nbtorch.engine.measured import READINGS
from nbtorch.engine.records import DepthProfiles, Figures, by_name
from nbtorch.errors import InputError
from nbtorch.niobium import ParameterSource
from nbtorch.niobium.spread import LABS, PUBLISHED, Correlations, SigmaSource
from nbtorch.options import Cavity
from nbtorch.parameters import in_words, single_material
from nbtorch.recipe import Recipe, RecipeSource
from nbtorch.results import QUANTITIES, Origin
from nbtorch.solver.pipeline import Pipeline
from nbtorch.solver.placement import Device
from nbtorch.steps import MeasuredProfile
from nbtorch.studies.error_bars.result import Interval, Uncertainty
from nbtorch.studies.priors import ONE_SIGMA, make_priors
from nbtorch.values import limits
from nbtorch.values.arrays import FloatArray, Values, size, to_numpy
from nbtorch.values.notes import note

# The median, and one and two standard deviations of a normal distribution.
_LEVELS = (0.5, *ONE_SIGMA, 0.025, 0.975)
_INFLUENCE_SAMPLES = 32
#: The first samples, which are enough for bands that are only drawn.
_DRAWN = 256
_MEASUREMENT = "the measured profile"
_MAX_BAND_VALUES = 20_000_000
_MAX_WORK = 500_000_000


def uncertainty(
    recipe: RecipeSource,
    field_mt: float = limits.DEFAULT_FIELD_MT,
    *,
    sigma: SigmaSource = None,
    correlations: Correlations | None = None,
    oven_error_c: float = 0.0,
    samples: int = 2048,
    seed: int = 0,
    depth_nm: Values = None,
    cavity: Cavity | None = None,
    parameters: ParameterSource = "mcfadden",
    device: Device = None,
) -> Uncertainty:
    """Quasi-Monte Carlo error bars for one recipe.

    Args:
        recipe: Text, a step or a `Recipe`.
        field_mt: The applied field.
        sigma: Standard deviations by parameter, or a TOML file. By default "labs": the published
            ones, and our estimates of how labs differ. "published" leaves those estimates out.
        correlations: Between the logarithms of pairs of parameters.
        oven_error_c: The standard deviation of an offset on every temperature.
        samples: How many to solve.
        seed: Of their scrambling.
        depth_nm: Depths at which to give bands for the profiles.
        cavity: Adds R_BCS and Q0.
        parameters: The central values: a preset's name, a TOML file or `Parameters`.
        device: As for `solve`.
    """
    limits.Range(16, 2**20).check("samples", samples)
    if not isinstance(samples, Integral) or not isinstance(seed, Integral):
        raise InputError("samples and seed must be whole numbers.")
    if depth_nm is not None and samples * size(depth_nm) > _MAX_BAND_VALUES:
        raise InputError(f"Samples times depths must be at most {_MAX_BAND_VALUES:,}.")
    limits.Range(0, 2**63).check("seed", seed)
    recipe = Recipe(recipe)
    if recipe.shape or np.ndim(field_mt):
        raise InputError("Error bars are for one recipe at one field. Call this once for each.")
    material = single_material(parameters)
    steps = Pipeline.prepare(recipe, field_mt, material, device).work()
    if steps * samples > _MAX_WORK:
        raise InputError(
            f"{samples:,} samples of a schedule with {steps:,} time steps would take too long. "
            f"Take at most {_MAX_WORK // steps:,} samples."
        )
    priors = make_priors(material, sigma, correlations or {}, oven_error_c, recipe.has_nitrogen)

    # A measured profile is itself in doubt, so each sample takes another reading of it.
    measured = isinstance(recipe.steps[0], MeasuredProfile) and sigma != PUBLISHED
    readings = 1 + np.random.default_rng(seed).permutation(samples) % READINGS if measured else 0

    def pipeline(normals: FloatArray, reading: Values = 0) -> Pipeline:
        drawn, offset_c = priors.realise(normals)
        return replace(
            Pipeline.prepare(recipe, field_mt, drawn, device), offset_c=offset_c, reading=reading
        )

    normals = priors.normals(samples, seed)
    joint = pipeline(normals, readings)
    few = pipeline(
        normals[..., :_DRAWN], readings[:_DRAWN] if isinstance(readings, np.ndarray) else 0
    )
    results = joint.figures(cavity)
    figures, invalid = _shown(results), float((results.faults > 0).double().mean())
    if invalid > _LEVELS[3]:
        limits.warn(
            f"For {str(recipe)[:80]}, {invalid:.0%} of the samples lie where the model "
            "does not hold."
        )
    if sigma is None or sigma == LABS:
        note(
            "The error bars cover how labs differ in diffusion, surface oxygen, oxide and bulk. "
            "Those sizes are our estimates; a fit to your own coupons narrows them."
        )
    elif sigma == PUBLISHED:
        note(
            "The published uncertainties are taken as independent, which probably overstates the "
            "spread of an Arrhenius pair."
        )

    # One input at a time, through its quantiles: a linear fit would miss the valley's kink.
    alone = _shown(pipeline(priors.one_at_a_time(_INFLUENCE_SAMPLES)).figures(cavity))
    reread = (
        _shown(pipeline(priors.normals(1, seed) * 0, 1 + np.arange(READINGS)).figures(cavity))
        if measured
        else {}
    )
    influence = {}
    for name, values in alone.items():
        variances = dict(zip(priors.sigma, values.var(axis=1).tolist(), strict=True))
        variances |= {_MEASUREMENT: float(reread[name].var())} if measured else {}
        total = sum(variances.values())
        ranked = sorted(variances, key=lambda source: -variances[source])
        moves = total > 1e-24 * float(np.mean(figures[name] ** 2))
        influence[name] = {source: variances[source] / total for source in ranked if moves}
    return Uncertainty(
        figures={name: _interval(values) for name, values in figures.items()},
        profiles={} if depth_nm is None else _bands(joint, depth_nm),
        bands=partial(_bands, few),
        buried_peak_probability=float((figures["x_tilde_nm"] > 0).mean()),
        influence=influence,
        samples=figures,
        varied=(*priors.sigma, *[_MEASUREMENT] * measured),
        depth_nm=None if depth_nm is None else to_numpy(depth_nm),
        origin=Origin({"recipe": str(recipe), "field_mt": field_mt}, in_words(material), cavity),
    )


def _shown(record: Figures | DepthProfiles) -> dict[str, FloatArray]:
    results = by_name(record)
    return {name: to_numpy(results[name]) for name in QUANTITIES if name in results}


def _bands(joint: Pipeline, depth_nm: Values) -> dict[str, Interval]:
    found = _shown(joint.profiles(limits.DEPTH.check("depth_nm", depth_nm)))
    return {name: _interval(v) for name, v in found.items() if name != "diffusion_length_nm"}


def _interval(values: FloatArray) -> Interval:
    # Not interpolating keeps a quantile of x~ out of the cliff's empty middle.
    ranks = np.round(np.multiply(_LEVELS, len(values) - 1)).astype(int)
    ordered = np.moveaxis(values, 0, -1).copy()
    ordered.sort()
    return Interval(*np.moveaxis(ordered[..., ranks], -1, 0))
