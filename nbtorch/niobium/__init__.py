"""A lab's material: its parameters, how well they are known, and where they came from."""

from nbtorch.niobium.record import (
    Niobium,
    ParameterSource,
    as_niobium,
    files_of,
    untested_remarks,
    warn_of_cautions,
    with_requested_spread,
)

__all__ = [
    "Niobium",
    "ParameterSource",
    "as_niobium",
    "files_of",
    "untested_remarks",
    "warn_of_cautions",
    "with_requested_spread",
]
