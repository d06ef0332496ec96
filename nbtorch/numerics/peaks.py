"""The highest interior maximum of a sampled curve, located between its samples.

A polynomial is fitted around the best sample, and Newton's method finds where its slope is zero.
"""

import numpy as np
import torch
from torch import Tensor

from nbtorch.numerics.mesh import horner, local_polynomials
from nbtorch.numerics.tables import apply_table
from nbtorch.values.arrays import FloatArray

STENCIL = 9
NEWTON_STEPS = 3
#: The height reported where a curve has no interior maximum.
NO_PEAK = -1e30


def _differentiation(size: int) -> FloatArray:
    """From a polynomial's coefficients to those of its first and second derivative, interleaved."""
    first = np.diag(np.arange(1.0, size), 1)
    return np.stack([first, first @ first], axis=1)[:-1].reshape(-1, size)


def highest_peak(values: Tensor, candidates: int = 1) -> tuple[Tensor, Tensor]:
    """Height and fractional row number of the peak in each column of `values` (rows, batch).

    Peaks of nearly equal height can swap places when refined, so the `candidates` highest are.
    """
    sampled, row = _highest_samples(values, candidates)
    coefficients, origin = local_polynomials(values, row, STENCIL)
    offset = _newton_maximum(coefficients, row - origin)
    position = origin + offset
    height = _within_concave_bounds(horner(coefficients, offset), values, row, position)
    height = torch.where(sampled > NO_PEAK, height, NO_PEAK)
    if candidates > 1:
        height, winner = height.max(dim=0, keepdim=True)
        position = position.gather(0, winner)
    return height[0], position[0]


def _highest_samples(values: Tensor, candidates: int) -> tuple[Tensor, Tensor]:
    """The heights and the rows (candidates, batch) of the highest samples that a rise leads to."""
    with torch.no_grad():
        rises = values[1:] > values[:-1]
        heights = torch.where(rises, values[1:], NO_PEAK)
        if candidates == 1:
            sampled, row = heights.max(dim=0, keepdim=True)
        else:
            # Otherwise the runners-up would be the flank of the highest peak.
            heights[:-1].masked_fill_(rises[1:], NO_PEAK)
            sampled, row = heights.topk(candidates, dim=0)
        return sampled, row + 1


def _newton_maximum(coefficients: Tensor, start: Tensor) -> Tensor:
    """Where each polynomial is highest, within one row of `start` and inside its stencil."""
    derivatives = apply_table(coefficients.flatten(1), _differentiation, STENCIL)
    derivatives = derivatives.view(STENCIL - 1, 2, *start.shape)
    low = start - 1
    high = (start + 1).clamp(max=STENCIL // 2)
    offset = start
    for _ in range(NEWTON_STEPS):
        slope, curvature = horner(derivatives, offset).unbind()
        offset = (offset - slope / curvature.clamp(max=-1e-12)).clamp(low, high)
    return offset


def _within_concave_bounds(height: Tensor, values: Tensor, row: Tensor, position: Tensor) -> Tensor:
    """Limit a polynomial's peak, which rings around a corner.

    A concave peak lies above its best sample, and under the line that extends its falling side.
    """
    next_row = (row + 1).clamp(max=len(values) - 2)
    best = values.gather(0, row)
    following = values.gather(0, next_row)
    fall_per_row = following - values.gather(0, next_row + 1)
    ceiling = torch.addcmul(following, fall_per_row, next_row - position)
    height = torch.where(height > ceiling, ceiling, height)
    return torch.where(height < best, best, height)
