"""Fitting all coupons at once."""

from collections.abc import Iterable
from dataclasses import replace

from nbtorch.errors import InputError
from nbtorch.instrument import InstrumentSource, load_instrument
from nbtorch.niobium import ParameterSource, as_niobium, warn_of_cautions
from nbtorch.niobium.spread import BETWEEN_LABS
from nbtorch.parameters import single_material
from nbtorch.recipe import RecipeSource
from nbtorch.solver import solve_recipe
from nbtorch.solver.placement import Device
from nbtorch.steps import MeasuredProfile
from nbtorch.studies.calibration import saving
from nbtorch.studies.calibration.coupon import Coupon
from nbtorch.studies.calibration.ideal import fit_as_read
from nbtorch.studies.calibration.imperfect import fit_through
from nbtorch.studies.calibration.result import Fit
from nbtorch.studies.calibration.unknowns import AMOUNTS, Unknowns
from nbtorch.values import limits

MAX_COUPONS = 100
#: In ln. RRR is measured well, but counts every scatterer.
_FROM_RRR = 0.2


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
    """Fit parameters to measured profiles of oxygen or nitrogen.

    Args:
        coupons: Pairs of a recipe and the profile that was measured after it.
        free: The parameters to fit. By default, the amounts and rates that bear on the species;
            with none, the model is only compared with the data.
        parameters: Where the fit starts, and the centre of its priors.
        instrument: "typical" allows for an imperfect one, and "ideal" takes the data as they are.
            A TOML file or an `Instrument` gives your own figures.
        rrr: The niobium's residual resistivity ratio, as a prior on the bulk.
        skip_nm: The depth of the oxide, in place of each profile's own (10 nm unless changed).
        resolution_nm: The instrument's depth resolution, from 16 % to 84 % of a sharp edge.
        device: As for `solve`.
    """
    resolution_nm = float(limits.Range(0, 1e4, "nm").check("resolution_nm", resolution_nm))
    faulty = load_instrument(instrument)
    niobium = as_niobium(parameters)
    start = single_material(niobium.parameters)
    if rrr is None:
        rrr = niobium.rrr
    made = []
    for pair in coupons:
        if not (
            isinstance(pair, tuple | list)
            and len(pair) == 2
            and isinstance(pair[1], MeasuredProfile)
        ):
            raise InputError("Give the coupons as a list of (recipe, MeasuredProfile) pairs.")
        profile = pair[1] if skip_nm is None else replace(pair[1], skip_nm=skip_nm)
        made.append(Coupon.make(pair[0], profile, resolution_nm, device))
    limits.Range(1, MAX_COUPONS).check("The number of coupons", len(made))
    # An instrument with an unknown sensitivity cannot fix the amounts alone.
    amounts = {name: BETWEEN_LABS[name] for name in AMOUNTS["O"] if faulty}
    amounts |= {} if rrr is None else {"bulk_oxygen_at_pct": _FROM_RRR}
    unknowns = Unknowns.choose(made, free, start if rrr is None else start.with_rrr(rrr), amounts)
    if faulty and unknowns.names:
        result = fit_through(faulty, made, unknowns, may_hold=free is None)
    else:
        result = fit_as_read(made, unknowns, may_hold=free is None)
    solve_recipe([c.recipe for c in made], 0.0, parameters=result.parameters, device=device)
    records = tuple(saving.coupon_record(coupon, n) for n, coupon in enumerate(made, 1))
    provenance = niobium.provenance
    if unknowns.names:
        provenance = saving.provenance_of(records, result.complaints)
    result = replace(
        result,
        provenance=provenance,
        synthetic=tuple(record.name for record in records if record.is_synthetic),
        cautions=warn_of_cautions(niobium, [coupon.recipe for coupon in made]),
    )
    for complaint in result.complaints:
        limits.warn(complaint)
    return result
