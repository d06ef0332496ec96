"""What a fit leaves for later work: its record, its two files, and the same as a `Niobium`."""

import datetime
import json
from collections.abc import Iterable

from nbtorch.niobium import Niobium
from nbtorch.niobium.cautions import bake_temperatures_c
from nbtorch.niobium.provenance import CouponRecord, Provenance, as_toml_lines
from nbtorch.niobium.spread import lab_sigma, published_sigma
from nbtorch.parameters import LAWS, as_toml, toml_heading
from nbtorch.studies.calibration.coupon import Coupon
from nbtorch.studies.calibration.synthetic import is_synthetic
from nbtorch.studies.calibration.values import FitValues
from nbtorch.values.display import printable
from nbtorch.values.limits import HOTTEST_MODELLED_C


def coupon_record(coupon: Coupon, number: int) -> CouponRecord:
    """The coupon exactly as a parameter file will give it back. `number` counts from 1."""
    bakes_c = bake_temperatures_c([coupon.recipe])
    oxygen_bakes_c = bakes_c[bakes_c <= HOTTEST_MODELLED_C]
    if coupon.profile.species == "O" and oxygen_bakes_c.size:
        # After a doping, it is the later bake that shapes the oxygen.
        bakes_c = oxygen_bakes_c
    return CouponRecord(
        name=coupon.profile.name or f"coupon {number}",
        recipe=printable(str(coupon.recipe)),
        temperature_c=round(float(bakes_c.max()), 1) if bakes_c.size else None,
        is_synthetic=is_synthetic(coupon.profile),
    )


def provenance_of(
    coupons: tuple[CouponRecord, ...], free: Iterable[str], complaints: list[str], start: Niobium
) -> Provenance:
    """The record of a fit that is made today.

    Whatever was not free keeps its starting value, so the doubts about the start are kept too.
    """
    inherited = [f"It started from an earlier fit, which said: {text}" for text in start.complaints]
    if start.provenance and start.provenance.is_synthetic:
        inherited.append("It started from parameters that were fitted to synthetic coupons.")
    sentences = map(printable, [*complaints, *inherited])
    every_coupon = (*_coupons_that_still_count(start, free), *coupons)
    return Provenance(datetime.date.today(), every_coupon, tuple(sentences))


def _coupons_that_still_count(start: Niobium, free: Iterable[str]) -> list[CouponRecord]:
    """The start's coupons, where this fit leaves their species' parameters as they were."""
    refitted = {"N" if name.startswith("nitrogen_") else "O" for name in free}
    kept = []
    for coupon in start.provenance.coupons if start.provenance else ():
        is_doped = (coupon.temperature_c or 0) > HOTTEST_MODELLED_C
        species = "N" if is_doped else "O"
        if species not in refitted:
            kept.append(coupon)
    return kept


def as_niobium_record(fit: FitValues) -> Niobium:
    """What `Niobium.load` would make of the two files."""
    # The order of the names decides how error bars are sampled, so it is the sigma file's.
    sigma = published_sigma(fit.parameters) | _saved_sigma(fit)
    niobium = Niobium(fit.parameters, provenance=fit.provenance)
    return niobium.with_sigma(sigma, fit.correlations)


def parameter_file_text(fit: FitValues, comments: list[str]) -> str:
    fit_lines = as_toml_lines(fit.provenance) if fit.provenance else []
    return as_toml(fit.parameters, comments, fit_lines)


def sigma_file_text(fit: FitValues, comments: list[str]) -> str:
    lines = toml_heading(comments)
    lines.append("published = true  # for the parameters that were not fitted")
    lines.append("correlations = [")
    lines += [f"    {json.dumps([*pair, value])}," for pair, value in fit.correlations.items()]
    lines += ["]", "", "[sigma]"]
    lines += [f"{name} = {value!r}" for name, value in _saved_sigma(fit).items()]
    return "\n".join([*lines, ""])


def _saved_sigma(fit: FitValues) -> dict[str, float]:
    """The standard deviations that take the place of the published ones."""
    # With an ideal instrument, what was not fitted is taken as published, and not as labs differ.
    sigma = lab_sigma(fit.parameters) if fit.instrument else {}
    for laws in LAWS.values():
        for prefactor, barrier in laws.items():
            # The published error of half a law would undo what the fit of its other half found.
            if prefactor in fit.sigma or barrier in fit.sigma:
                sigma |= {prefactor: 0.0, barrier: 0.0}
    return sigma | fit.sigma
