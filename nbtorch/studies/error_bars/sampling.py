"""Error bars by quasi-Monte Carlo sampling.

The uncertain inputs are drawn from a scrambled Sobol sequence, and every draw is solved exactly, in
one batch. Linear propagation would not do: J~ has a kink at the cliff, and x~ a jump.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from nbtorch.engine.measured import READINGS
from nbtorch.engine.records import DepthProfiles, Figures, by_name
from nbtorch.errors import InputError
from nbtorch.niobium import Niobium, ParameterSource, warn_of_cautions, with_requested_spread
from nbtorch.niobium.spread import PUBLISHED, Correlations, SigmaSource
from nbtorch.options import Cavity
from nbtorch.parameters import single_material
from nbtorch.recipe import Recipe, RecipeSource
from nbtorch.results import Origin
from nbtorch.results.quantities import FIGURES, PROFILES
from nbtorch.solver.pipeline import Pipeline
from nbtorch.steps import MeasuredProfile
from nbtorch.studies.error_bars.result import Interval, Uncertainty
from nbtorch.studies.priors import ONE_SIGMA, Priors, make_priors
from nbtorch.values import limits
from nbtorch.values.arrays import FloatArray, Numbers, Values, size, to_numpy
from nbtorch.values.devices import Device
from nbtorch.values.keywords import check_keywords
from nbtorch.values.notes import note, warn

DEFAULT_SAMPLES = 2048
_TAIL_95 = 0.025
#: The quantiles that make an `Interval`, in the order of its fields.
_LEVELS = (0.5, *ONE_SIGMA, _TAIL_95, 1 - _TAIL_95)
_DRAWS_FOR_INFLUENCE = 32
#: Enough for bands that are only plotted.
_DRAWS_FOR_PLOTS = 256
_MEASUREMENT = "the measured profile"
_MAX_BAND_VALUES = 20_000_000
#: Draws times time steps.
_MAX_WORK = 500_000_000
#: A variance under this share of the mean square is rounding.
_ROUNDING = 1e-24


@dataclass(frozen=True)
class Sampling:
    """How error bars are drawn. `uncertainty` describes each field."""

    oven_error_c: float = 0.0
    samples: int = DEFAULT_SAMPLES
    seed: int = 0
    depth_nm: Values = None

    def __post_init__(self) -> None:
        limits.Range(16, 2**20).check("samples", self.samples)
        if not isinstance(self.samples, Integral) or not isinstance(self.seed, Integral):
            raise InputError("samples and seed must be whole numbers.")
        if self.depth_nm is not None and self.samples * size(self.depth_nm) > _MAX_BAND_VALUES:
            raise InputError(f"Samples times depths must be at most {_MAX_BAND_VALUES:,}.")
        limits.Range(0, 2**63).check("seed", self.seed)


def uncertainty(
    recipe: RecipeSource,
    field_mt: float = limits.DEFAULT_FIELD_MT,
    *,
    sigma: SigmaSource = None,
    correlations: Correlations | None = None,
    oven_error_c: float = 0.0,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    depth_nm: Numbers | None = None,
    cavity: Cavity | None = None,
    parameters: ParameterSource = "mcfadden",
    device: Device = None,
) -> Uncertainty:
    """Find error bars for one recipe, from the uncertainty of the material and of the oven.

    Args:
        recipe: Text, a step or a `Recipe`.
        field_mt: The applied field, in mT.
        sigma: Standard deviations by parameter, or a TOML file. By default they are those of a
            `Niobium` that has any, and otherwise "labs": the published ones, with our estimates of
            how labs differ. "published" leaves those estimates out, "none" sets a `Niobium`'s own
            aside for "labs", and {} leaves only the oven's error.
        correlations: Between the logarithms of pairs of parameters.
        oven_error_c: The standard deviation of an offset on every temperature, in °C.
        samples: How many draws to solve.
        seed: The seed of their scrambling.
        depth_nm: Depths at which to give bands for the profiles, in nm.
        cavity: Adds R_BCS and Q0.
        parameters: The material: a `Niobium`, a preset's name, a TOML file or `Parameters`.
        device: Where to compute, as for `solve`.

    Returns:
        A median and intervals for each result, and which inputs matter most.

    Example:
        >>> import nbtorch
        >>> bars = nbtorch.uncertainty("125C 8h", oven_error_c=2, sigma="published")
        >>> print(f"{bars.figures['j_tilde'].high_68:.2f}")
        0.59
    """
    sampling = Sampling(oven_error_c, samples, seed, depth_nm)
    recipe = Recipe(recipe)
    niobium = with_requested_spread(parameters, sigma, correlations)
    warn_of_cautions(niobium, [recipe])
    return propagate(recipe, field_mt, niobium, sampling, cavity, device)


def spread_request(
    parameters: ParameterSource, options: Mapping[str, Any]
) -> tuple[Niobium, Sampling]:
    """The records for `propagate`, from the `error_bars` argument of another function."""
    known = ["sigma", "correlations", *(entry.name for entry in fields(Sampling))]
    check_keywords(options, known)
    settings = dict(options)
    sigma = settings.pop("sigma", None)
    correlations = settings.pop("correlations", None)
    return with_requested_spread(parameters, sigma, correlations), Sampling(**settings)


@dataclass(frozen=True)
class _Draws:
    """Solves one recipe for any draws of its inputs."""

    recipe: Recipe
    field_mt: float
    priors: Priors
    cavity: Cavity | None
    device: Device

    def pipeline(self, normals: FloatArray, reading: Values = 0) -> Pipeline:
        parameters, offset_c = self.priors.realise(normals)
        pipeline = Pipeline.prepare(self.recipe, self.field_mt, parameters, self.device)
        return replace(pipeline, offset_c=offset_c, reading=reading)

    def figures(self, normals: FloatArray, reading: Values = 0) -> dict[str, FloatArray]:
        return _as_arrays(self.pipeline(normals, reading).figures(self.cavity), FIGURES)


def propagate(
    recipe: Recipe,
    field_mt: float,
    niobium: Niobium,
    sampling: Sampling,
    cavity: Cavity | None = None,
    device: Device = None,
) -> Uncertainty:
    """`uncertainty` for a caller that warns of the niobium's cautions itself."""
    if recipe.shape or np.ndim(field_mt):
        raise InputError("Error bars are for one recipe at one field. Call this once for each.")
    material = single_material(niobium)
    _check_work(Pipeline.prepare(recipe, field_mt, material, device), sampling.samples)
    source = niobium.sigma_source
    priors = make_priors(
        material, source, niobium.stated_correlations, sampling.oven_error_c, recipe.has_nitrogen
    )
    draws = _Draws(recipe, field_mt, priors, cavity, device)
    normals = priors.normals(sampling.samples, sampling.seed)

    # A measured profile is itself in doubt, so each draw takes another reading of it.
    rereads = isinstance(recipe.steps[0], MeasuredProfile) and source != PUBLISHED
    readings = _readings(sampling) if rereads else 0
    every_draw = draws.pipeline(normals, readings)
    first_readings = to_numpy(readings)[:_DRAWS_FOR_PLOTS] if rereads else 0
    first_draws = draws.pipeline(normals[..., :_DRAWS_FOR_PLOTS], first_readings)

    results = every_draw.figures(cavity)
    _warn_if_often_invalid(recipe, results)
    _note_the_spread(niobium)
    figures = _as_arrays(results, FIGURES)
    inputs = {"recipe": str(recipe), "field_mt": field_mt}
    depth_nm = sampling.depth_nm
    return Uncertainty(
        figures={name: _interval(values) for name, values in figures.items()},
        profiles={} if depth_nm is None else _bands(every_draw, depth_nm),
        bands=partial(_bands, first_draws),
        buried_peak_probability=float((figures["x_tilde_nm"] > 0).mean()),
        influence=_influence(draws, figures, rereads),
        samples=figures,
        varied=(*priors.sigma, _MEASUREMENT) if rereads else tuple(priors.sigma),
        depth_nm=None if depth_nm is None else to_numpy(depth_nm),
        origin=Origin(inputs, niobium.origin, cavity, cautions=tuple(niobium.cautions([recipe]))),
    )


def _check_work(pipeline: Pipeline, samples: int) -> None:
    steps = pipeline.work()
    if steps * samples > _MAX_WORK:
        raise InputError(
            f"{samples:,} samples of a schedule with {steps:,} time steps would take too long. "
            f"Take at most {_MAX_WORK // steps:,} samples."
        )


def _readings(sampling: Sampling) -> Values:
    """Which of the profile's readings each draw takes. None takes reading 0, the best one."""
    shuffled = np.random.default_rng(sampling.seed).permutation(sampling.samples)
    return 1 + shuffled % READINGS


def _warn_if_often_invalid(recipe: Recipe, results: Figures) -> None:
    share = float((results.faults > 0).double().mean())
    if share > _TAIL_95:
        warn(
            f"For {str(recipe)[:80]}, {share:.0%} of the parameters' spread lies where the model "
            "does not hold."
        )


def _note_the_spread(niobium: Niobium) -> None:
    if niobium.spans_labs:
        note(
            "The error bars cover how labs differ in diffusion, surface oxygen, oxide and bulk. "
            "Those sizes are our estimates; a fit to your own coupons narrows them."
        )
    elif niobium.sigma_source == PUBLISHED:
        note(
            "The published uncertainties are taken as independent, which probably overstates the "
            "spread of an Arrhenius pair."
        )


def _influence(
    draws: _Draws, figures: dict[str, FloatArray], rereads: bool
) -> dict[str, dict[str, float]]:
    """For each figure, each input's share of the variance when it alone is varied.

    An input goes through its quantiles, since a derivative would miss the valley's kink.
    """
    inputs = list(draws.priors.sigma)
    alone = draws.figures(draws.priors.one_at_a_time(_DRAWS_FOR_INFLUENCE))
    reread = {}
    if rereads:
        reread = draws.figures(np.zeros((len(inputs), 1)), 1 + np.arange(READINGS))
    influence: dict[str, dict[str, float]] = {}
    for name, values in alone.items():
        if not np.isfinite(figures[name]).all():
            # A pure metal's mean free path is infinite, and has no variance.
            influence[name] = {}
            continue
        variances = dict(zip(inputs, values.var(axis=1).tolist(), strict=True))
        if rereads:
            variances[_MEASUREMENT] = float(reread[name].var())
        influence[name] = _shares(variances, float(np.mean(figures[name] ** 2)))
    return influence


def _shares(variances: dict[str, float], mean_square: float) -> dict[str, float]:
    total = sum(variances.values())
    if not total > _ROUNDING * mean_square:
        return {}
    largest_first = sorted(variances, key=lambda name: -variances[name])
    return {name: variances[name] / total for name in largest_first}


def _as_arrays(
    record: Figures | DepthProfiles, keys: Mapping[str, object]
) -> dict[str, FloatArray]:
    tensors = by_name(record)
    return {key: to_numpy(tensors[key]) for key in keys if key in tensors}


def _bands(pipeline: Pipeline, depth_nm: Values) -> dict[str, Interval]:
    profiles = pipeline.profiles(limits.DEPTH.check("depth_nm", depth_nm))
    return {name: _interval(values) for name, values in _as_arrays(profiles, PROFILES).items()}


def _interval(values: FloatArray) -> Interval:
    """Over the first axis. Not interpolating keeps x~ out of the cliff's empty middle."""
    ranks = np.round(np.multiply(_LEVELS, len(values) - 1)).astype(int)
    # Sorting along the last axis of a contiguous copy is much the fastest.
    ordered = np.moveaxis(values, 0, -1).copy()
    ordered.sort()
    return Interval(*np.moveaxis(ordered[..., ranks], -1, 0))
