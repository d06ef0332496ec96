"""Any profile on a half-space, carried on spectral elements that grow geometrically with depth.

Diffusion is diagonal in the eigenvectors of the elements' Laplacian, so it is exact in time for any
D t. Depths are in the caller's unit; the elements reach from 1e-6 of it to past 1e9.
"""

import math
from functools import cache
from typing import Annotated, TypeAlias

import numpy as np
import torch
from numpy.polynomial import legendre
from torch import Tensor

from nbtorch.numerics.mesh import horner, pick
from nbtorch.numerics.shapes import AtDepths, PerRecipe
from nbtorch.numerics.tables import table_like
from nbtorch.values.arrays import FloatArray

OnNodes: TypeAlias = Annotated[Tensor, "nodes batch"]

ORDER, ELEMENTS, GROWTH, KNEE = 12, 33, 3.0, 1e-6
#: A layer must be this thick for the nodes to hold its shape.
THINNEST = 10 * KNEE


def edges() -> FloatArray:
    return KNEE * (GROWTH ** np.arange(ELEMENTS + 1) - 1)


@cache
def _lobatto() -> tuple[FloatArray, FloatArray]:
    nodes = np.r_[-1, legendre.Legendre.basis(ORDER).deriv().roots(), 1]
    return nodes, 2 / (ORDER * (ORDER + 1) * legendre.Legendre.basis(ORDER)(nodes) ** 2)


def node_depths() -> FloatArray:
    within = edges()[:-1, None] + np.diff(edges())[:, None] * (_lobatto()[0][1:] + 1) / 2
    return np.r_[0, within.ravel()]


@cache
def _eigensystem(held: bool) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Decay rates, and the matrices from values to amplitudes and back."""
    from scipy.linalg import lapack

    (nodes, weights), (gauss, gauss_weights) = _lobatto(), legendre.leggauss(ORDER)
    slopes = legendre.legval(
        gauss, legendre.legder(np.linalg.inv(legendre.legvander(nodes, ORDER)))
    )
    count = ELEMENTS * ORDER
    mass, gradient = np.zeros(count + 1), np.zeros((count, count + 1))
    for first, half in zip(range(0, count, ORDER), np.diff(edges()) / 2, strict=True):
        own = slice(first, first + ORDER + 1)
        mass[own] += weights * half
        gradient[first : first + ORDER, own] = (slopes * np.sqrt(gauss_weights / half)).T
    # One end is pinned at zero: the surface if it is held, else the far end.
    free = slice(1, None) if held else slice(None, -1)
    root = np.sqrt(mass[free])
    # The rates span over 30 decades. Only a Jacobi method finds the smallest ones accurately.
    roots, _, vectors, scale, _, _ = lapack.dgejsv(gradient[:, free] / root, joba=2, jobu=3, jobv=0)
    to_amplitudes, to_values = np.zeros((count, count + 1)), np.zeros((count + 1, count))
    to_amplitudes[:, free], to_values[free] = vectors.T * root, vectors / root[:, None]
    return (roots[:, None] * scale[0] / scale[1]) ** 2, to_amplitudes, to_values


def _eigen_part(held: bool, part: int) -> FloatArray:
    return _eigensystem(held)[part]


def diffuse(values: OnNodes, spread: PerRecipe, surface: PerRecipe | None = None) -> OnNodes:
    """After D t = `spread`, with the surface sealed or else held at `surface`."""
    held = surface is not None
    rates, to_amplitudes, to_values = (table_like(values, _eigen_part, held, n) for n in range(3))
    if spread.device.type == "cpu" and spread.numel():
        # The rates fall, and a mode that dies out in every column is not worth its arithmetic.
        dead = int((_eigen_part(held, 0) * float(spread.detach().min()) > 50).sum())
        rates, to_amplitudes, to_values = rates[dead:], to_amplitudes[dead:], to_values[:, dead:]
    moved = spread > 1e-40
    # The floor keeps denormal numbers, which are slow, out of the product.
    decay = (rates * torch.where(moved, -spread, 0.0)).clamp(min=-100).exp()
    if surface is None:
        return to_values @ (decay * (to_amplitudes @ values))
    return torch.where(
        moved, surface + to_values @ (decay * (to_amplitudes @ (values - surface))), values
    )


def _terms_for(spread: PerRecipe) -> int:
    """The Chebyshev terms that span a batch's ln(D t) to rounding, or 0 if that saves nothing."""
    if spread.numel() < 512 or spread.requires_grad or spread.device.type == "meta":
        return 0
    least, most = (float(end) for end in spread.aminmax())
    if not 1e-40 < least < most / 2:
        return 0
    # Each mode, exp(-rate e^u), is bounded within pi / 2 of the real axis.
    terms = math.ceil(30 / math.asinh(math.pi / math.log(most / least)))
    return terms * (terms < 250)


def diffuse_in_factors(values: OnNodes, spread: PerRecipe) -> tuple[OnNodes, Tensor | None]:
    """`diffuse`; or some profiles, and the (profiles, batch) that mixes them into it.

    One profile after many spreads is a smooth function of a single number.
    """
    if values.shape[1] != 1 or not (terms := _terms_for(spread)):
        return diffuse(values, spread), None
    logs = spread.log()
    low, high = logs.aminmax()
    order = torch.arange(terms, dtype=spread.dtype, device=spread.device)
    angle = (order + 0.5) * (math.pi / terms)
    known = diffuse(values, (low + (high - low) * (1 + angle.cos()) / 2).exp())
    series = known @ ((angle[:, None] * order).cos() * (2 - (order == 0).double()) / terms)
    wanted = ((2 * logs - low - high) / (high - low)).clamp(-1, 1).acos()
    return series, (order[:, None] * wanted).cos_()


def _monomials() -> FloatArray:
    return np.asarray(np.linalg.inv(np.vander(_lobatto()[0], increasing=True)), dtype=np.float64)


def polynomials(values: OnNodes) -> Annotated[Tensor, "powers elements batch"]:
    """Each element's polynomial, in a variable that runs from -1 to 1 across it."""
    own = values.unfold(0, ORDER + 1, ORDER).mT
    return torch.bmm(table_like(values, _monomials).expand(ELEMENTS, -1, -1), own).movedim(1, 0)


def sample(values: OnNodes, depth: AtDepths) -> AtDepths:
    (batch,) = np.broadcast_shapes(values.shape[1:], depth.shape[1:])
    stretched = (depth / KNEE + 1).clamp(max=GROWTH ** (ELEMENTS - 1))
    element = (stretched.detach().log() / math.log(GROWTH)).floor()
    across = (stretched * (element * -math.log(GROWTH)).exp() - 1) * (2 / (GROWTH - 1)) - 1
    return horner(pick(polynomials(values), element.long(), batch), across)
