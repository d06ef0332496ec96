"""Which variables a sweep stores, and in what order. The table of quantities decides."""

from nbtorch.io.datasets.files import ResultBlock
from nbtorch.results.quantities import FIGURES, PROFILES, QUANTITIES

#: Scripts read a CSV file's columns by their places, so these keep theirs. Every quantity that was
#: added later follows them, in the order of the table.
_FIRST_COLUMNS = (
    "j_tilde",
    "j0_tilde",
    "x_tilde_nm",
    "max_j_over_jc",
    "surface_oxygen_at_pct",
    "surface_nitrogen_at_pct",
    "diffusion_length_nm",
    "r_bcs_nohm",
    "q0",
    "valid",
    "near_cliff",
    "oxygen_at_pct",
    "nitrogen_at_pct",
    "penetration_depth_nm",
    "b_mt",
    "j_a_m2",
    "j_over_jc",
)
_FILE_ORDER = (*_FIRST_COLUMNS, *(key for key in QUANTITIES if key not in _FIRST_COLUMNS))


def stored_figures(has_nitrogen: bool, has_cavity: bool) -> list[str]:
    """The keys of the figures that the solver gives a sweep."""
    return [
        key
        for key, figure in FIGURES.items()
        if (has_nitrogen or not figure.needs_nitrogen) and (has_cavity or not figure.needs_cavity)
    ]


def stored_profiles(has_nitrogen: bool) -> list[str]:
    """The keys of the profiles that a sweep with depths stores."""
    return [
        key
        for key, profile in PROFILES.items()
        if profile.is_stored and (has_nitrogen or not profile.needs_nitrogen)
    ]


def in_file_order(block: ResultBlock) -> ResultBlock:
    """The block's quantities, without whatever else it carries."""
    return {key: block[key] for key in _FILE_ORDER if key in block}
