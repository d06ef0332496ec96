"""What the solver and the surrogate return. Every field is a NumPy value, or every one a tensor."""

from dataclasses import dataclass, fields

from nbtorch.values.arrays import Values


@dataclass(frozen=True, kw_only=True, eq=False)
class _Record:
    def as_dict(self) -> dict[str, Values]:
        """The fields that were computed, by name."""
        values = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        return {name: value for name, value in values.items() if value is not None}


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution(_Record):
    """Figures of merit, each with the shape of the batch."""

    j_tilde: Values
    j0_tilde: Values
    x_tilde_nm: Values
    max_j_over_jc: Values
    surface_oxygen_at_pct: Values
    diffusion_length_nm: Values
    #: Only with a `cavity`.
    r_bcs_nohm: Values = None
    q0: Values = None
    valid: Values


@dataclass(frozen=True, kw_only=True, eq=False)
class Prediction(_Record):
    """The surrogate's figures of merit, each with the shape of the batch."""

    j_tilde: Values
    j0_tilde: Values
    x_tilde_nm: Values
    #: The recipe is within the surrogate's error of the cliff, so x~ may be on the wrong side.
    near_cliff: Values
    valid: Values


@dataclass(frozen=True, kw_only=True, eq=False)
class Profiles(_Record):
    """Depth profiles, with the shape of the batch followed by that of `depth_nm`.

    The clean limit is a uniform metal with the bulk's oxygen; the dirty one has the surface's.
    """

    depth_nm: Values
    oxygen_at_pct: Values
    mean_free_path_nm: Values
    penetration_depth_nm: Values
    b_mt: Values
    j_a_m2: Values
    jc_a_m2: Values
    j_over_jc: Values
    clean_penetration_depth_nm: Values
    clean_b_mt: Values
    clean_j_a_m2: Values
    clean_j_over_jc: Values
    dirty_penetration_depth_nm: Values
    dirty_b_mt: Values
    dirty_j_a_m2: Values
    dirty_j_over_jc: Values
    #: One mark for each recipe.
    valid: Values


@dataclass(frozen=True, kw_only=True, eq=False)
class History(_Record):
    """The temperature and the oxide during a bake; time is the last axis."""

    time_h: Values
    temperature_c: Values
    nb2o5_at_pct_nm: Values
    nbo2_at_pct_nm: Values
    nbo_at_pct_nm: Values
    #: All the oxygen given to the metal so far, the surface oxygen included.
    released_oxygen_at_pct_nm: Values


#: name: (label, unit), for files, tables and plots.
QUANTITIES = {
    "temperature_c": ("Temperature", "°C"),
    "time_h": ("Time", "h"),
    "field_mt": ("Applied field", "mT"),
    "j_tilde": ("Peak current J~", ""),
    "j0_tilde": ("Surface current J~0", ""),
    "x_tilde_nm": ("Depth of the peak x~", "nm"),
    "max_j_over_jc": ("Largest J/Jc", ""),
    "surface_oxygen_at_pct": ("Surface oxygen", "at.%"),
    "diffusion_length_nm": ("Diffusion length", "nm"),
    "r_bcs_nohm": ("BCS resistance", "nOhm"),
    "q0": ("Quality factor Q0", ""),
    "valid": ("Within the model's validity", ""),
    "near_cliff": ("Within the surrogate's error of the cliff", ""),
    "depth_nm": ("Depth", "nm"),
    "oxygen_at_pct": ("Oxygen", "at.%"),
    "mean_free_path_nm": ("Mean free path", "nm"),
    "penetration_depth_nm": ("Penetration depth", "nm"),
    "b_mt": ("Magnetic field", "mT"),
    "j_a_m2": ("Current density", "A/m^2"),
    "jc_a_m2": ("Critical current density", "A/m^2"),
    "j_over_jc": ("J/Jc", ""),
}


def heading(name: str) -> str:
    label, unit = QUANTITIES.get(name, (name, ""))
    return f"{label} ({unit})" if unit else label
