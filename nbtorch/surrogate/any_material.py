"""The arithmetic of the surrogate for any niobium, written once for NumPy and for torch.

A constant bake acts only through k1 t, k2 t and D t, and its oxygen is linear in the amounts. So
the networks see a description of the oxygen profile, and never a temperature or a barrier.
explorer/surrogate.js mirrors this file.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from nbtorch.surrogate.network import DEPTH_UNIT_NM, Networks
from nbtorch.values.arrays import Values

FEATURE_COUNT = 8
AMOUNTS = ("surface_oxygen_at_pct_nm", "nb2o5_at_pct_nm", "bulk_oxygen_at_pct")
#: `lead` is the steepest mean rise of ln J from the surface, and is positive for a buried peak.
#: Unlike the peak's lead in height, it crosses zero cleanly where a peak fades into the surface.
NETWORKS = ("surface", "lead", "height", "depth")
#: The peak's height is still asked for this far on the wrong side, so that J~ has no step there.
LEAD_MARGIN = 0.002
NO_LEAD = -1.0
#: In a layer this thick, as ln(D t / nm^2), J can have a shallow peak and a deep one. x~ jumps
#: where they trade places, and the network blends them. That happens only where neither stands
#: this far above J~0.
THICK_LOG_SPREAD = 2 * math.log(50.0)
LEAST_CLEAR_RISE = 0.035


@dataclass(frozen=True)
class Materials:
    """The niobium that a checkpoint serves, and how it describes a bake's oxygen."""

    #: (lowest, highest) for each of AMOUNTS.
    amounts: dict[str, Sequence[float]]
    #: How far D, k1 and k2 may be from the checkpoint's own, at the bake's temperature.
    rate_factor: float
    #: The oxide's release, Laplace-transformed, is taken at these rates, in 1 / the bake's time.
    poles: Sequence[float]
    #: From the dose and those transforms to L times the surface's oxygen, then to four moments.
    weights: Sequence[Sequence[float]]
    #: λ² grows by this share for each at.%, at low field.
    dirt_per_at_pct: float


def transforms(poles: Values, first: Values, second: Values) -> Values:
    """(poles, batch), for a unit of pentoxide. It has no singularity where k1 = k2."""
    return first / (first + poles[:, None]) * (1 + 2 * second / (second + poles[:, None]))


def features(
    xp: ModuleType, materials: Materials, inputs: Sequence[Values]
) -> tuple[Values, Values]:
    """(FEATURE_COUNT, batch) and the surface's oxygen. Row 0 is ln(D t / nm^2).

    `inputs` are flat: k1 t, k2 t, D t, the dose, the pentoxide, the bulk, and the field that acts.
    """
    first, second, spread_nm2, dose, pentoxide, bulk, field_mt = inputs
    constant = np.asarray if xp is np else spread_nm2.new_tensor
    weights, dirt = constant(materials.weights), materials.dirt_per_at_pct
    released = weights[:, 1:] @ transforms(constant(materials.poles), first, second)
    surface, *moments = weights[:, :1] * dose + released * pentoxide
    excess = surface / xp.sqrt(spread_nm2)
    rows = [
        xp.log(spread_nm2),
        # ln of λ at the surface over λ in the bulk.
        xp.log1p(dirt * excess / (1 + dirt * bulk)) / 2,
        xp.log1p(dirt * bulk),
        field_mt * field_mt,
        *(moment / surface for moment in moments),
    ]
    return xp.stack(rows), excess + bulk


def log_j0(output: Values, features: Values) -> Values:
    """J~0 is 1 / λ for a thick layer, and 1 / λ² for a thin one."""
    return -features[1] * (1.5 + output)


def depth_nm(xp: ModuleType, output: Values, features: Values) -> Values:
    """The peak's depth grows about as the root of the diffusion length."""
    return output * xp.exp(features[0] / 4) * (DEPTH_UNIT_NM / 6)


def figures(
    xp: ModuleType, networks: Networks, peak_gate: float, features: Values
) -> dict[str, Values]:
    def where(name: str, wanted: Values, otherwise: float) -> Values:
        if xp is not np:
            return xp.where(wanted, networks[name](features)[0], otherwise)
        found, chosen = np.full(len(wanted), otherwise), np.flatnonzero(wanted)
        found[chosen] = networks[name](features.take(chosen, axis=1))[0]
        return found

    j0_tilde = xp.exp(log_j0(networks["surface"](features)[0], features))
    lead = where("lead", features[0] < peak_gate, NO_LEAD)
    height = xp.exp(where("height", lead > -LEAD_MARGIN, -100.0))
    is_thick = features[0] > THICK_LOG_SPREAD
    return {
        "j_tilde": xp.maximum(height, j0_tilde),
        "j0_tilde": j0_tilde,
        "x_tilde_nm": abs(depth_nm(xp, where("depth", lead > 0, 0.0), features)),
        "gap": lead,
        "near_cliff": (lead > 0) & is_thick & (height - j0_tilde < LEAST_CLEAR_RISE),
    }
