"""The range of niobium that one checkpoint serves, and how it describes a bake's oxygen.

A constant bake acts only through the *exposures* k1 t, k2 t and D t, and its oxygen is linear in
the amounts. So the networks see a description of the oxygen profile, and never a temperature or
a barrier.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from types import ModuleType
from typing import Any

import numpy as np

from nbtorch.values.arrays import Values

AMOUNTS = ("surface_oxygen_at_pct_nm", "nb2o5_at_pct_nm", "bulk_oxygen_at_pct")
#: The prefactor of each rate, in the order of `Kinetics`.
RATES = {"k1": "k1_prefactor_per_s", "k2": "k2_prefactor_per_s", "D": "diffusion_prefactor_m2_s"}
#: The surface's oxygen, and four moments of the profile's shape.
_MOMENT_COUNT = 5
#: What checkpoint files call `impurity_parameter_per_at_pct`.
_STORED_IMPURITY_KEY = "dirt_per_at_pct"


@dataclass(frozen=True)
class Materials:
    """What a checkpoint for any niobium stores besides its networks."""

    #: (lowest, highest) for each of AMOUNTS.
    amounts: dict[str, Sequence[float]]
    #: How far D, k1 and k2 may be from the checkpoint's own, at the bake's temperature.
    rate_factor: float
    #: The oxide's release, Laplace-transformed, is taken at these rates, in 1 / the bake's time.
    poles: Sequence[float]
    #: From the dose and those transforms to L times the surface's oxygen, then to four moments.
    weights: Sequence[Sequence[float]]
    #: The impurity parameter is a = π ξ0 / (2 l). At low field, λ² = λL² (1 + a).
    impurity_parameter_per_at_pct: float

    def as_stored(self) -> dict[str, Any]:
        """As it stands in a checkpoint's header."""
        stored = asdict(self)
        stored[_STORED_IMPURITY_KEY] = stored.pop("impurity_parameter_per_at_pct")
        return stored

    @staticmethod
    def from_stored(stored: dict[str, Any]) -> "Materials":
        values = dict(stored)
        values["impurity_parameter_per_at_pct"] = values.pop(_STORED_IMPURITY_KEY)
        materials = Materials(**values)
        if np.shape(materials.weights) != (_MOMENT_COUNT, 1 + len(materials.poles)):
            raise ValueError("the description of the profile is malformed")
        return materials


def release_transforms(poles: Values, exposure1: Values, exposure2: Values) -> Values:
    """The Laplace transform (poles, batch) of the rate at which a unit of pentoxide frees oxygen.

    At a pole s it is k1 / (k1 + s) (1 + 2 k2 / (k2 + s)), which has no singularity where k1 = k2.
    """
    first_reaction = exposure1 / (exposure1 + poles[:, None])
    return first_reaction * (1 + 2 * exposure2 / (exposure2 + poles[:, None]))


def profile_features(
    xp: ModuleType,
    materials: Materials,
    exposures: Sequence[Values],
    amounts: Sequence[Values],
    field_mt: Values,
) -> tuple[Values, Values]:
    """The networks' inputs (8, batch), and the surface's oxygen in at.%.

    The inputs are ln(D t / nm^2), ln of λ at the surface over λ in the bulk, ln(1 + a) in the bulk,
    B0^2, and four moments of the profile's shape. All arguments are flat. `exposures` are in the
    order of RATES, and `amounts` in that of AMOUNTS. `field_mt` is 0 without the field correction.
    """
    exposure1, exposure2, spread_nm2 = exposures
    dose, pentoxide, bulk_at_pct = amounts
    as_array = np.asarray if xp is np else spread_nm2.new_tensor
    weights = as_array(materials.weights)
    released = weights[:, 1:] @ release_transforms(as_array(materials.poles), exposure1, exposure2)
    surface_at_pct_nm, *moments = weights[:, :1] * dose + released * pentoxide
    excess_at_pct = surface_at_pct_nm / xp.sqrt(spread_nm2)
    per_at_pct = materials.impurity_parameter_per_at_pct
    bulk_impurity_parameter = per_at_pct * bulk_at_pct
    rows = [
        xp.log(spread_nm2),
        xp.log1p(per_at_pct * excess_at_pct / (1 + bulk_impurity_parameter)) / 2,
        xp.log1p(bulk_impurity_parameter),
        field_mt * field_mt,
        *(moment / surface_at_pct_nm for moment in moments),
    ]
    return xp.stack(rows), excess_at_pct + bulk_at_pct
