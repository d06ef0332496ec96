"""Any profile on a half-space, carried on spectral elements that grow geometrically with depth.

Diffusion is diagonal in the eigenvectors of the elements' Laplacian, so it is exact in time for any
D t. Depths are in the caller's unit; the elements reach from 1e-6 of it to past 1e9.
"""

import math
from functools import cache
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np
import torch
from numpy.polynomial import legendre
from torch import Tensor

from nbtorch.numerics.mesh import horner, pick
from nbtorch.numerics.shapes import AtDepths, PerRecipe
from nbtorch.numerics.tables import table_like
from nbtorch.values.arrays import FloatArray

OnNodes: TypeAlias = Annotated[Tensor, "nodes batch"]

#: The degree of each element's polynomial.
ORDER = 12
#: Element n starts at the depth KNEE (GROWTH^n - 1).
ELEMENTS = 33
GROWTH = 3.0
KNEE = 1e-6
#: A layer must be this thick for the nodes to hold its shape.
THINNEST = 10 * KNEE
#: Under this D t, nothing has moved.
_LEAST_SPREAD = 1e-40
#: A mode has died out once its rate times D t is over this.
_DEAD_EXPONENT = 50
#: A series in ln(D t) pays only for a batch this large, and only with fewer terms than this.
_LEAST_BATCH_FOR_A_SERIES = 512
_MOST_TERMS = 250


class _Eigensystem(NamedTuple):
    #: A column of the modes' decay rates, from the fastest.
    rates: FloatArray
    #: The matrices from values at the nodes to the modes' amplitudes, and back.
    to_amplitudes: FloatArray
    to_values: FloatArray


def edges() -> FloatArray:
    return KNEE * (GROWTH ** np.arange(ELEMENTS + 1) - 1)


@cache
def _lobatto() -> tuple[FloatArray, FloatArray]:
    """The Gauss-Lobatto nodes and weights on [-1, 1]."""
    nodes = np.r_[-1, legendre.Legendre.basis(ORDER).deriv().roots(), 1]
    return nodes, 2 / (ORDER * (ORDER + 1) * legendre.Legendre.basis(ORDER)(nodes) ** 2)


def node_depths() -> FloatArray:
    """Neighbouring elements share the node between them."""
    nodes, _ = _lobatto()
    within = edges()[:-1, None] + np.diff(edges())[:, None] * (nodes[1:] + 1) / 2
    return np.r_[0, within.ravel()]


def _mass_and_gradient() -> tuple[FloatArray, FloatArray]:
    """The diagonal of the mass matrix M, and a G for which the stiffness matrix is G^T G."""
    nodes, weights = _lobatto()
    gauss_nodes, gauss_weights = legendre.leggauss(ORDER)
    lagrange_basis = np.linalg.inv(legendre.legvander(nodes, ORDER))
    slopes = legendre.legval(gauss_nodes, legendre.legder(lagrange_basis))
    count = ELEMENTS * ORDER
    mass = np.zeros(count + 1)
    gradient = np.zeros((count, count + 1))
    for first, half_width in zip(range(0, count, ORDER), np.diff(edges()) / 2, strict=True):
        its_nodes = slice(first, first + ORDER + 1)
        mass[its_nodes] += weights * half_width
        gradient[first : first + ORDER, its_nodes] = (
            slopes * np.sqrt(gauss_weights / half_width)
        ).T
    return mass, gradient


@cache
def _eigensystem(is_held: bool) -> _Eigensystem:
    """The modes of M c' = -G^T G c. Their rates are the squared singular values of G M^(-1/2)."""
    from scipy.linalg import lapack

    mass, gradient = _mass_and_gradient()
    # One end is pinned at zero: the surface if it is held, else the far end.
    free = slice(1, None) if is_held else slice(None, -1)
    root_mass = np.sqrt(mass[free])
    # The rates span over 30 decades. Only a Jacobi method finds the smallest ones accurately.
    singular_values, _, vectors, scale, _, _ = lapack.dgejsv(
        gradient[:, free] / root_mass, joba=2, jobu=3, jobv=0
    )
    to_amplitudes = np.zeros(gradient.shape)
    to_amplitudes[:, free] = vectors.T * root_mass
    to_values = np.zeros(gradient.T.shape)
    to_values[free] = vectors / root_mass[:, None]
    rates = (singular_values[:, None] * scale[0] / scale[1]) ** 2
    return _Eigensystem(rates, to_amplitudes, to_values)


def _eigen_part(is_held: bool, field: int) -> FloatArray:
    return _eigensystem(is_held)[field]


def diffuse(values: OnNodes, spread: PerRecipe, surface: PerRecipe | None = None) -> OnNodes:
    """After D t = `spread`, with the surface sealed or else held at `surface`."""
    is_held = surface is not None
    rates, to_amplitudes, to_values = (
        table_like(values, _eigen_part, is_held, field) for field in range(3)
    )
    if spread.device.type == "cpu" and spread.numel():
        # A mode that dies out in every column is not worth its arithmetic.
        least_exponents = _eigensystem(is_held).rates * float(spread.detach().min())
        dead = int((least_exponents > _DEAD_EXPONENT).sum())
        rates = rates[dead:]
        to_amplitudes = to_amplitudes[dead:]
        to_values = to_values[:, dead:]
    has_moved = spread > _LEAST_SPREAD
    # The floor keeps denormal numbers, which are slow, out of the product.
    decay = (rates * torch.where(has_moved, -spread, 0.0)).clamp(min=-100).exp()
    if surface is None:
        return to_values @ (decay * (to_amplitudes @ values))
    diffused = surface + to_values @ (decay * (to_amplitudes @ (values - surface)))
    return torch.where(has_moved, diffused, values)


def _terms_for(spread: PerRecipe) -> int:
    """The Chebyshev terms that span a batch's ln(D t) to rounding, or 0 if that saves nothing."""
    if spread.numel() < _LEAST_BATCH_FOR_A_SERIES:
        return 0
    if spread.requires_grad or spread.device.type == "meta":
        return 0
    least, most = (float(end) for end in spread.aminmax())
    if not _LEAST_SPREAD < least < most / 2:
        return 0
    # Each mode, exp(-rate e^u), is bounded within pi / 2 of the real axis. The series then gains a
    # factor of exp(asinh(pi / range of u)) with each term, and needs e^30 in all.
    terms = math.ceil(30 / math.asinh(math.pi / math.log(most / least)))
    return terms if terms < _MOST_TERMS else 0


def diffuse_in_factors(values: OnNodes, spread: PerRecipe) -> tuple[OnNodes, Tensor | None]:
    """`diffuse` and None; or some profiles, and the (profiles, batch) that mixes them into it.

    One profile after many spreads is a smooth function of ln(D t). The profiles are then the
    coefficients of its Chebyshev series, and the mixing is its polynomials at each spread.
    """
    terms = _terms_for(spread) if values.shape[1] == 1 else 0
    if terms == 0:
        return diffuse(values, spread), None
    log_spread = spread.log()
    low, high = log_spread.aminmax()
    order = torch.arange(terms, dtype=spread.dtype, device=spread.device)
    node_angle = (order + 0.5) * (math.pi / terms)
    at_nodes = diffuse(values, (low + (high - low) * (1 + node_angle.cos()) / 2).exp())
    multiplicity = 2 - (order == 0).double()
    series = at_nodes @ ((node_angle[:, None] * order).cos() * multiplicity / terms)
    angle = ((2 * log_spread - low - high) / (high - low)).clamp(-1, 1).acos()
    return series, (order[:, None] * angle).cos_()


def _monomials() -> FloatArray:
    nodes, _ = _lobatto()
    return np.asarray(np.linalg.inv(np.vander(nodes, increasing=True)), dtype=np.float64)


def polynomials(values: OnNodes) -> Annotated[Tensor, "powers elements batch"]:
    """Each element's polynomial, in a variable that runs from -1 to 1 across it."""
    by_element = values.unfold(0, ORDER + 1, ORDER).mT
    to_powers = table_like(values, _monomials).expand(ELEMENTS, -1, -1)
    return torch.bmm(to_powers, by_element).movedim(1, 0)


def sample(values: OnNodes, depth: AtDepths) -> AtDepths:
    """The profile at any depths. It is level from the start of the last element on."""
    (batch,) = np.broadcast_shapes(values.shape[1:], depth.shape[1:])
    stretched = (depth / KNEE + 1).clamp(max=GROWTH ** (ELEMENTS - 1))
    element = (stretched.detach().log() / math.log(GROWTH)).floor()
    across = (stretched * (element * -math.log(GROWTH)).exp() - 1) * (2 / (GROWTH - 1)) - 1
    return horner(pick(polynomials(values), element.long(), batch), across)
