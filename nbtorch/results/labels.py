"""The label and unit of each quantity, for files, tables and plots."""

import re

from nbtorch.options import Cavity
from nbtorch.parameters import RANGES

#: name: (label, unit)
QUANTITIES = {
    "temperature_c": ("Temperature", "°C"),
    "time_h": ("Time", "h"),
    "removal_nm": ("Removal", "nm"),
    "field_mt": ("Applied field", "mT"),
    "j_tilde": ("Peak current J~", ""),
    "j0_tilde": ("Surface current J~0", ""),
    "x_tilde_nm": ("Depth of the peak x~", "nm"),
    "max_j_over_jc": ("Largest J/Jc", ""),
    "surface_oxygen_at_pct": ("Surface oxygen", "at.%"),
    "surface_nitrogen_at_pct": ("Surface nitrogen", "at.%"),
    "surface_mean_free_path_nm": ("Surface mean free path", "nm"),
    "diffusion_length_nm": ("Diffusion length", "nm"),
    "equivalent_time_h": ("Equivalent time", "h"),
    "ceiling_field_mt": ("Model's ceiling", "mT"),
    "ceiling_gradient_mv_m": ("Model's ceiling", "MV/m"),
    "r_bcs_nohm": ("BCS resistance", "nOhm"),
    "q0": ("Quality factor Q0", ""),
    "valid": ("Within the model's validity", ""),
    "near_cliff": ("x~ in doubt, near a cliff", ""),
    "depth_nm": ("Depth", "nm"),
    "oxygen_at_pct": ("Oxygen", "at.%"),
    "nitrogen_at_pct": ("Nitrogen", "at.%"),
    "mean_free_path_nm": ("Mean free path", "nm"),
    "penetration_depth_nm": ("Penetration depth", "nm"),
    "b_mt": ("Magnetic field", "mT"),
    "j_a_m2": ("Current density", "A/m^2"),
    "jc_a_m2": ("Critical current density", "A/m^2"),
    "j_over_jc": ("J/Jc", ""),
}
# Names that are no result of a solve.
_OTHERS = {
    "recipe": ("Recipe", ""),
    "nb2o5_at_pct_nm": ("Nb2O5", "at.% nm"),
    "nbo2_at_pct_nm": ("NbO2", "at.% nm"),
    "nbo_at_pct_nm": ("NbO", "at.% nm"),
    "released_oxygen_at_pct_nm": ("Oxygen released", "at.% nm"),
}
# Spellings that both UDUNITS and pint read as we mean them.
_UNIT_SPELLINGS = {"°C": "degC", "at.%": "percent", "nOhm": "nohm", "ppma": "ppm"}


PROVISIONAL_NITROGEN = (
    "With nitrogen, the currents and R_BCS rest on a provisional value of its resistivity."
)


def label_and_unit(name: str) -> tuple[str, str]:
    """For a result, an input or a parameter."""
    limit, _, rest = name.partition("_")
    if limit in ("clean", "dirty") and rest in QUANTITIES:
        return f"{QUANTITIES[rest][0]}, {limit} limit", QUANTITIES[rest][1]
    if step := re.fullmatch(r"(step|hold)_(\d+)_(\w+)", name):
        label, unit = label_and_unit(step[3])
        return f"{label} of {step[1]} {step[2]}", unit
    return (
        QUANTITIES.get(name)
        or _OTHERS.get(name)
        or (name, RANGES[name].unit if name in RANGES else "")
    )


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
    residual = f"{cavity.residual_nohm:g} nOhm of" if cavity.residual_nohm else "no"
    return (
        f"R_BCS and Q0 are low-field values at {cavity.frequency_ghz:g} GHz and "
        f"{cavity.temperature_k:g} K, with G = {cavity.geometry_factor_ohm:g} Ohm and {residual} "
        "residual resistance. They ignore the applied field and trapped flux, so Q0 does not rank "
        "recipes."
    )
