"""Labels and units for files, tables and plots, also of names that are built from a quantity's."""

import re

from nbtorch.options import Cavity
from nbtorch.parameters import RANGES
from nbtorch.results.quantities import QUANTITIES

# Spellings that both UDUNITS and pint read as we mean them.
_UNIT_SPELLINGS = {"°C": "degC", "at.%": "percent", "nOhm": "nohm", "ppma": "ppm"}


PROVISIONAL_NITROGEN = (
    "With nitrogen, the currents and R_BCS rest on a provisional value of its resistivity."
)


def label_and_unit(name: str) -> tuple[str, str]:
    """For a result, an input or a parameter."""
    if name in QUANTITIES:
        return QUANTITIES[name].label, QUANTITIES[name].unit
    limit, _, rest = name.partition("_")
    if limit in ("clean", "dirty") and rest in QUANTITIES:
        return f"{QUANTITIES[rest].label}, {limit} limit", QUANTITIES[rest].unit
    if step := re.fullmatch(r"(step|hold)_(\d+)_(\w+)", name):
        label, unit = label_and_unit(step[3])
        return f"{label} of {step[1]} {step[2]}", unit
    if name in RANGES:
        return name, RANGES[name].unit
    return name, ""


def heading(name: str) -> str:
    label, unit = label_and_unit(name)
    return f"{label} ({unit})" if unit else label


def attributes_of(name: str) -> dict[str, str]:
    """As the CF conventions want them."""
    label, unit = label_and_unit(name)
    if "at.%" in unit or "ppma" in unit:
        label += ", by number of atoms"
    for ours, standard in _UNIT_SPELLINGS.items():
        unit = unit.replace(ours, standard)
    return {"long_name": label, "units": unit or "1"}


def rf_assumptions(cavity: Cavity) -> str:
    """What R_BCS and Q0 are for, and what they leave out."""
    residual = f"{cavity.residual_nohm:g} nOhm of" if cavity.residual_nohm else "no"
    return (
        f"R_BCS and Q0 are low-field values at {cavity.frequency_ghz:g} GHz and "
        f"{cavity.temperature_k:g} K, with G = {cavity.geometry_factor_ohm:g} Ohm and {residual} "
        "residual resistance. They ignore the applied field and trapped flux, so Q0 does not rank "
        "recipes."
    )
