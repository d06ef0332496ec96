"""The London equation with a depth-dependent penetration depth, on a half-space.

With A = -lambda^2 B', the pair u = (A / sqrt(lambda), B sqrt(lambda)) obeys
u' = -[[g, r], [r, -g]] u, where r = 1 / lambda and g = (ln lambda)' / 2. A uniform metal is then
solved exactly by any cell, so a fourth-order Magnus step stays accurate in cells far wider than
lambda. The decaying solution is carried from the bulk to the surface, the stable direction.
"""

from typing import NamedTuple

import torch

from nbtorch.numerics.mesh import Mesh
from nbtorch.numerics.shapes import OnEdges, OnPoints, PerRecipe
from nbtorch.numerics.tables import table_like


class Screening(NamedTuple):
    """The solution at the cell edges."""

    log_penetration: OnEdges
    #: A / (B lambda), which is 1 in a uniform metal.
    impedance: OnEdges
    #: ln(A / (B0 lambda)).
    log_reduced_potential: OnEdges


def solve_london(mesh: Mesh, scale: PerRecipe, penetration: OnPoints) -> Screening:
    """Solve for `penetration` given at `scale` times the mesh's depths."""
    spacing = table_like(penetration, Mesh.point_spacings, mesh)[:, None]
    rate = (spacing * (scale / 6)) / penetration
    rate_in, rate_mid, rate_out = rate[:-1:2], rate[1::2], rate[2::2]
    log_penetration = penetration.log()
    log_in, log_mid, log_out = log_penetration[:-1:2], log_penetration[1::2], log_penetration[2::2]

    # The Magnus exponent of a cell is [[tilt, upper], [lower, -tilt]].
    thickness = (rate_in + rate_out).add_(rate_mid, alpha=4)
    tilt = (log_out - log_in).mul_(0.5)
    bend = (log_in - log_mid).add_(tilt)
    commutator = (tilt * (rate_in - rate_out)).addcmul_(bend, thickness, value=2 / 3)
    upper, lower = thickness - commutator, thickness + commutator
    eigenvalue = (tilt * tilt).addcmul_(upper, lower).clamp_(min=1e-30).sqrt_()
    diagonal = eigenvalue / eigenvalue.tanh()
    first, last = diagonal + tilt, diagonal - tilt

    ratios = [torch.ones_like(tilt[0])]
    matrices = zip(first.unbind(), upper.unbind(), lower.unbind(), last.unbind(), strict=True)
    for m11, m12, m21, m22 in reversed(list(matrices)):
        ratios.append(torch.addcmul(m12, m11, ratios[-1]) / torch.addcmul(m22, m21, ratios[-1]))
    impedance = torch.stack(ratios[::-1])

    # The matrices lack their factor sinh(x) / x = exp(x) / (diagonal + x), which could overflow.
    deeper = impedance[1:]
    shrink = (diagonal + eigenvalue).mul_(deeper) / torch.addcmul(upper, first, deeper)
    drop = shrink.log().sub_(eigenvalue).sub_(tilt)
    log_reduced_potential = torch.cat([impedance[:1].log(), drop]).cumsum(0)
    return Screening(log_penetration[::2], impedance, log_reduced_potential)
