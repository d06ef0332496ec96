"""Diffusion profiles as matrix products over responses that were marched once.

Depth is in units of the diffusion length L, and *age* is the integral of D dt still to come, in
units of L^2. If R(a) is what a source has released since age a, integration by parts gives

    c = R(start) G(start) + integral of R(a) K(a) d(ln a),    K = -dG/d(ln a),

with G the response to a pulse. R stays bounded however abruptly the source empties, and K carries
no oxygen, so the amount is conserved whatever the quadrature.
"""

import math

import numpy as np
import torch
from torch import Tensor

from nbtorch.numerics.crank_nicolson import REACH, pulse_response
from nbtorch.numerics.mesh import Mesh
from nbtorch.numerics.tables import table_like
from nbtorch.values.arrays import FloatArray

#: How many times a steady bake's source is sampled.
_SAMPLES = 16
#: Responses are tabulated in bins this wide in ln(age), as polynomials with this many terms.
BIN_WIDTH = 0.5
BIN_TERMS = 6


def sample_fractions() -> FloatArray:
    """The fractions of a steady bake, ending with 1, at which its source is sampled."""
    return np.sin(np.linspace(0, math.pi / 2, _SAMPLES + 1)[1:]) ** 6


def _reached_depths(mesh: Mesh) -> Tensor:
    """Profiles here cover only these first points of a mesh. Nothing gets deeper."""
    depth = mesh.point_depths()
    return depth[depth < REACH]


def steady_profile(mesh: Mesh, dose: Tensor, released: Tensor) -> Tensor:
    """The profile (points, batch) from a `dose` at the start and first-order reactions after it.

    `released` (samples, batch) is the reactions' running total at `sample_fractions`.
    """
    dose, released = torch.broadcast_tensors(dose, released)
    return table_like(released, steady_basis, mesh) @ torch.cat([dose[:1], released])


def steady_basis(mesh: Mesh) -> Tensor:
    """(points, 1 + samples): the response to the dose, then weights on the source's samples.

    The weights are fitted by least squares to the responses to 1 - exp(-k t), for rates k over
    twelve decades. A source is a sum of such terms, so they serve any.
    """
    depth = _reached_depths(mesh)[:, None]
    # The trapezoid rule in logit(age) converges geometrically at both ends.
    step = 0.25
    logit = torch.arange(-60, 30, step, dtype=torch.float64)
    age = torch.sigmoid(logit)
    elapsed = torch.sigmoid(-logit)
    rate = torch.logspace(-3, 9, 400, dtype=torch.float64)[:, None]
    total = -torch.expm1(-rate)
    released_since = -torch.exp(-rate * elapsed) * torch.expm1(-rate * age) / total
    pulse, _ = pulse_response(depth, torch.ones(1, dtype=torch.float64))
    _, kernel = pulse_response(depth, age)
    responses = (released_since * elapsed * step) @ kernel.T + pulse.T
    samples = -torch.expm1(-rate * torch.from_numpy(sample_fractions())) / total
    weights = torch.linalg.lstsq(samples, responses, rcond=1e-13, driver="gelsd").solution
    return torch.cat([pulse, weights.T], dim=1)


def youngest_age(mesh: Mesh) -> float:
    """Anything younger is far narrower than the mesh's first cell."""
    return math.exp(-BIN_WIDTH * _bin_count(mesh))


def _bin_count(mesh: Mesh) -> int:
    return math.ceil(-2 * math.log(min(mesh.knee, 1e-6)) / BIN_WIDTH)


def history_profile(mesh: Mesh, age: Tensor, weight: Tensor, is_pulse: Tensor) -> Tensor:
    """The sum over axis 0 of weight G(age) where `is_pulse`, and of weight K(age) elsewhere.

    Both are polynomials in ln(age) within a bin, so only each bin's moments are needed.
    """
    bins = _bin_count(mesh)
    place = (age.log() * (-1 / BIN_WIDTH)).clamp(max=bins)
    bin_number = place.detach().floor().clamp(0, bins - 1)
    offset = place - bin_number - 0.5
    # The bins of K come first, and those of G after them.
    index = (bin_number.long() + bins * is_pulse).expand(weight.shape)
    empty = weight.new_zeros(2 * bins, weight.shape[1])
    moments = []
    for _ in range(BIN_TERMS):
        moments.append(empty.scatter_add(0, index, weight))
        weight = weight * offset
    return table_like(weight, binned_responses, mesh) @ torch.cat(moments)


def binned_responses(mesh: Mesh) -> Tensor:
    """(points, terms x 2 bins): the coefficients of K and G, from their Chebyshev points."""
    offset = torch.from_numpy(np.polynomial.chebyshev.chebpts1(BIN_TERMS)) / 2
    place = torch.arange(_bin_count(mesh), dtype=torch.float64) + 0.5 + offset[:, None]
    pulse, kernel = pulse_response(_reached_depths(mesh)[:, None, None], (-BIN_WIDTH * place).exp())
    fit = torch.linalg.inv(torch.linalg.vander(offset))
    return (fit @ torch.cat([kernel, pulse], dim=2)).flatten(1)
