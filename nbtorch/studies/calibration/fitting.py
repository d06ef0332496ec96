"""Fitting all coupons at once."""

from collections.abc import Iterable
from dataclasses import replace

from nbtorch.errors import InputError
from nbtorch.instrument import Instrument, InstrumentSource, load_instrument
from nbtorch.niobium import Niobium, ParameterSource, as_niobium, warn_of_cautions
from nbtorch.niobium.spread import BETWEEN_LABS
from nbtorch.parameters import single_material
from nbtorch.recipe import RecipeSource
from nbtorch.solver import solve_recipe
from nbtorch.steps import MeasuredProfile
from nbtorch.studies.calibration import saving
from nbtorch.studies.calibration.coupon import Coupon
from nbtorch.studies.calibration.estimation import fit_through
from nbtorch.studies.calibration.overlay import overlay
from nbtorch.studies.calibration.result import Fit
from nbtorch.studies.calibration.unknowns import AMOUNTS, Unknowns
from nbtorch.values.devices import Device
from nbtorch.values.limits import Range
from nbtorch.values.notes import warn

MAX_COUPONS = 100
_RESOLUTION = Range(0, 1e4, "nm")
#: The prior on ln(bulk oxygen) that an RRR gives. RRR is measured well, but counts every scatterer.
_LOG_SIGMA_FROM_RRR = 0.2


def fit(
    coupons: Iterable[tuple[RecipeSource, MeasuredProfile]],
    free: Iterable[str] | None = None,
    parameters: ParameterSource = "mcfadden",
    *,
    instrument: InstrumentSource = "typical",
    rrr: float | None = None,
    skip_nm: float | None = None,
    resolution_nm: float = 0.0,
    device: Device = None,
) -> Fit:
    """Fit the model's parameters to measured depth profiles of oxygen or nitrogen.

    It is least squares in ln(concentration), with priors, over all the coupons at once. The faults
    of the instrument are fitted too, and widen the errors. docs/calibration.md gives the method.

    Args:
        coupons: Pairs of a recipe and the profile that was measured after it.
        free: The names of the parameters to fit. By default, the amounts and rates that bear on
            the species. With none, the model is only laid over the data.
        parameters: Where the fit starts, and the centre of its priors: a preset's name, a TOML
            file, `Parameters` or a `Niobium`.
        instrument: "typical" allows for an imperfect one, and "ideal" takes the data as they are.
            A TOML file or an `Instrument` gives your own figures.
        rrr: The niobium's residual resistivity ratio, as a prior on the bulk's oxygen. By default,
            that of the `Niobium`, if it has one.
        skip_nm: The depth of the oxide in nm, in place of each profile's own (10 unless changed).
        resolution_nm: The instrument's depth resolution in nm, from 16 % to 84 % of a sharp edge.
        device: Where to solve the model, as for `solve`.

    Returns:
        The fitted parameters with their errors. Each of its complaints is also a warning.

    Example:
        >>> import nbtorch
        >>> profile = nbtorch.read_profile("docs/examples/coupon_120C.csv")
        >>> fit = nbtorch.fit([("120C 48h", profile)])
        >>> print(fit.conclusions[0])
        Oxygen diffuses 1.5 times as fast as in the paper (68 % interval 1.2 to 1.9), at 120 °C.
        >>> print(f"{nbtorch.solve(120, 48, parameters=fit.niobium).j_tilde:.2f}")
        0.70
    """
    resolution_nm = float(_RESOLUTION.check("resolution_nm", resolution_nm))
    imperfections = load_instrument(instrument)
    niobium = as_niobium(parameters)
    start = single_material(niobium.parameters)
    checked_coupons = _checked_coupons(coupons, skip_nm, resolution_nm, device)
    if rrr is None:
        rrr = niobium.rrr
    if rrr is not None:
        start = start.with_rrr(rrr)
    unknowns = Unknowns.choose(checked_coupons, free, start, _tighter_priors(imperfections, rrr))

    if unknowns.names:
        result = fit_through(imperfections, checked_coupons, unknowns, may_hold_k2=free is None)
    else:
        result = overlay(checked_coupons, unknowns)

    recipes = [coupon.recipe for coupon in checked_coupons]
    # This warns if the model does not hold for one of the coupons.
    solve_recipe(recipes, 0.0, parameters=result.parameters, device=device)
    result = replace(result, rrr=rrr, cautions=warn_of_cautions(niobium, recipes))
    for complaint in result.complaints:
        warn(complaint)
    return _with_provenance(result, checked_coupons, niobium)


def _checked_coupons(
    pairs: Iterable[tuple[RecipeSource, MeasuredProfile]],
    skip_nm: float | None,
    resolution_nm: float,
    device: Device,
) -> list[Coupon]:
    coupons = []
    for pair in pairs:
        is_a_pair = isinstance(pair, tuple | list) and len(pair) == 2
        if not is_a_pair or not isinstance(pair[1], MeasuredProfile):
            raise InputError("Give the coupons as a list of (recipe, MeasuredProfile) pairs.")
        recipe, profile = pair
        if skip_nm is not None:
            profile = replace(profile, skip_nm=skip_nm)
        coupons.append(Coupon.make(recipe, profile, resolution_nm, device))
    Range(1, MAX_COUPONS).check("The number of coupons", len(coupons))
    return coupons


def _tighter_priors(instrument: Instrument | None, rrr: float | None) -> dict[str, float]:
    """Standard deviations in ln, for the amounts that need more than the weak prior."""
    log_sigma = {}
    if instrument:
        # An instrument of unknown sensitivity cannot fix the amounts alone.
        log_sigma = {name: BETWEEN_LABS[name] for name in AMOUNTS["O"]}
    if rrr is not None:
        log_sigma["bulk_oxygen_at_pct"] = _LOG_SIGMA_FROM_RRR
    return log_sigma


def _with_provenance(result: Fit, coupons: list[Coupon], start: Niobium) -> Fit:
    """If nothing was free, the parameters owe nothing to these coupons, and keep their record."""
    records = tuple(
        saving.coupon_record(coupon, number) for number, coupon in enumerate(coupons, 1)
    )
    provenance = start.provenance
    if result.sigma:
        provenance = saving.provenance_of(records, result.sigma, result.complaints, start)
    synthetic = tuple(record.name for record in records if record.is_synthetic)
    return replace(result, provenance=provenance, synthetic=synthetic)
