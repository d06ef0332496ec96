"""The one table of quantities. Tables, limits, searches, error bars and datasets all read it."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto


class Role(Enum):
    """What kind of thing a quantity is."""

    #: A setting of a solve.
    INPUT = auto()
    #: One number for each recipe, and a field of `Solution`. Each gets error bars, can be limited,
    #: and is stored by a sweep.
    FIGURE = auto()
    #: One number for each recipe, which a study adds on request.
    EXTRA = auto()
    #: True or false for each recipe.
    MARK = auto()
    #: A number at each depth, and a field of `Profiles`.
    PROFILE = auto()
    #: A number at each time, and a field of `History`.
    HISTORY = auto()


class Better(Enum):
    """Which way a quantity is better. Multiplied by the value, less is always better."""

    LOWER = 1
    HIGHER = -1


@dataclass(frozen=True)
class Quantity:
    """One quantity that nbtorch takes or gives."""

    #: Its name in Python, JSON and datasets, which ends in its unit.
    key: str
    label: str
    unit: str
    role: Role
    _: KW_ONLY
    #: What stands for it where there is little room.
    symbol: str = ""
    #: Only a quantity that is better one way can be optimised.
    better: Better | None = None
    #: What it is a share of, in words that follow its value.
    relative_to: str = ""
    #: Whether it belongs in a short summary of a bake.
    is_main: bool = False
    #: For a profile: whether a sweep stores it, and whether it can be limited at a depth.
    is_stored: bool = True
    is_limitable: bool = True
    needs_cavity: bool = False
    needs_nitrogen: bool = False

    @property
    def heading(self) -> str:
        """The label with the unit."""
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def short_heading(self) -> str:
        """The same for a narrow column."""
        name = self.symbol or self.label
        return f"{name} ({self.unit})" if self.unit else name

    @property
    def noun(self) -> str:
        """The label as it stands inside a sentence."""
        starts_with_a_symbol = not self.label[1:2].islower()
        return self.label if starts_with_a_symbol else self.label[0].lower() + self.label[1:]


_UNBAKED = "of unbaked metal"

_TABLE = (
    Quantity("recipe", "Recipe", "", Role.INPUT),
    Quantity("temperature_c", "Temperature", "°C", Role.INPUT),
    Quantity("time_h", "Time", "h", Role.INPUT),
    Quantity("removal_nm", "Removal", "nm", Role.INPUT),
    Quantity("field_mt", "Applied field", "mT", Role.INPUT),
    Quantity(
        "j_tilde",
        "Peak current J~",
        "",
        Role.FIGURE,
        symbol="J~",
        better=Better.LOWER,
        relative_to=_UNBAKED,
        is_main=True,
    ),
    Quantity(
        "j0_tilde",
        "Surface current J~0",
        "",
        Role.FIGURE,
        symbol="J~0",
        better=Better.LOWER,
        relative_to=_UNBAKED,
        is_main=True,
    ),
    Quantity(
        "x_tilde_nm",
        "Depth of the peak x~",
        "nm",
        Role.FIGURE,
        symbol="x~",
        better=Better.HIGHER,
        is_main=True,
    ),
    Quantity("max_j_over_jc", "Largest J/Jc", "", Role.FIGURE, symbol="J/Jc", better=Better.LOWER),
    Quantity(
        "surface_oxygen_at_pct",
        "Surface oxygen",
        "at.%",
        Role.FIGURE,
        symbol="O",
        is_main=True,
    ),
    Quantity(
        "surface_nitrogen_at_pct",
        "Surface nitrogen",
        "at.%",
        Role.FIGURE,
        symbol="N",
        is_main=True,
        needs_nitrogen=True,
    ),
    Quantity(
        "surface_mean_free_path_nm",
        "Surface mean free path",
        "nm",
        Role.FIGURE,
        symbol="Path",
    ),
    Quantity("diffusion_length_nm", "Diffusion length", "nm", Role.FIGURE, symbol="L"),
    Quantity("equivalent_time_h", "Equivalent time", "h", Role.EXTRA, symbol="Equal to"),
    Quantity("ceiling_field_mt", "Model's ceiling", "mT", Role.EXTRA, symbol="Ceiling"),
    Quantity("ceiling_gradient_mv_m", "Model's ceiling", "MV/m", Role.EXTRA, symbol="Ceiling"),
    Quantity(
        "r_bcs_nohm",
        "BCS resistance",
        "nOhm",
        Role.FIGURE,
        symbol="R_BCS",
        better=Better.LOWER,
        is_main=True,
        needs_cavity=True,
    ),
    Quantity(
        "q0",
        "Quality factor Q0",
        "",
        Role.FIGURE,
        symbol="Q0",
        better=Better.HIGHER,
        is_main=True,
        needs_cavity=True,
    ),
    Quantity("valid", "Within the model's validity", "", Role.MARK, symbol="Valid"),
    Quantity("near_cliff", "x~ in doubt, near a cliff", "", Role.MARK),
    Quantity("depth_nm", "Depth", "nm", Role.INPUT),
    Quantity("oxygen_at_pct", "Oxygen", "at.%", Role.PROFILE),
    Quantity("nitrogen_at_pct", "Nitrogen", "at.%", Role.PROFILE, needs_nitrogen=True),
    Quantity("mean_free_path_nm", "Mean free path", "nm", Role.PROFILE, is_stored=False),
    Quantity("penetration_depth_nm", "Penetration depth", "nm", Role.PROFILE),
    Quantity("b_mt", "Magnetic field", "mT", Role.PROFILE),
    Quantity("j_a_m2", "Current density", "A/m^2", Role.PROFILE, is_limitable=False),
    Quantity(
        "jc_a_m2",
        "Critical current density",
        "A/m^2",
        Role.PROFILE,
        is_stored=False,
        is_limitable=False,
    ),
    Quantity("j_over_jc", "J/Jc", "", Role.PROFILE),
    Quantity("nb2o5_at_pct_nm", "Nb2O5", "at.% nm", Role.HISTORY),
    Quantity("nbo2_at_pct_nm", "NbO2", "at.% nm", Role.HISTORY),
    Quantity("nbo_at_pct_nm", "NbO", "at.% nm", Role.HISTORY),
    Quantity("released_oxygen_at_pct_nm", "Oxygen released", "at.% nm", Role.HISTORY),
)

#: By key, in the order in which they are shown.
QUANTITIES = {quantity.key: quantity for quantity in _TABLE}
FIGURES = {quantity.key: quantity for quantity in _TABLE if quantity.role is Role.FIGURE}
PROFILES = {quantity.key: quantity for quantity in _TABLE if quantity.role is Role.PROFILE}
OBJECTIVES = {quantity.key: quantity for quantity in _TABLE if quantity.better}
#: The keys of the main figures that every bake has.
MAIN_FIGURES = tuple(
    key
    for key, quantity in FIGURES.items()
    if quantity.is_main and not quantity.needs_cavity and not quantity.needs_nitrogen
)


def any_needs_cavity(keys: Iterable[str | None]) -> bool:
    """Whether one of these is an RF quantity. Keys that are not in the table need nothing."""
    return any(key in QUANTITIES and QUANTITIES[key].needs_cavity for key in keys)
