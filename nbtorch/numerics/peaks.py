"""The highest interior maximum of a sampled curve, located between its samples."""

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
    first = np.diag(np.arange(1.0, size), 1)
    return np.stack([first, first @ first], axis=1)[:-1].reshape(-1, size)


def highest_peak(values: Tensor, candidates: int = 1) -> tuple[Tensor, Tensor]:
    """Height and fractional row number of the peak in each column of `values` (rows, batch).

    Peaks of nearly equal height can swap places when refined, so the `candidates` highest are.
    """
    with torch.no_grad():
        rises = values[1:] > values[:-1]
        heights = torch.where(rises, values[1:], NO_PEAK)
        if candidates == 1:
            sampled, row = heights.max(dim=0, keepdim=True)
        else:
            heights[:-1].masked_fill_(rises[1:], NO_PEAK)
            sampled, row = heights.topk(candidates, dim=0)
        row += 1
    coefficients, origin = local_polynomials(values, row, STENCIL)
    derivatives = apply_table(coefficients.flatten(1), _differentiation, STENCIL)
    derivatives = derivatives.view(STENCIL - 1, 2, *row.shape)
    offset = row - origin
    low, high = offset - 1, (offset + 1).clamp(max=STENCIL // 2)
    for _ in range(NEWTON_STEPS):
        slope, curvature = horner(derivatives, offset).unbind()
        offset = (offset - slope / curvature.clamp(max=-1e-12)).clamp(low, high)
    position = origin + offset
    # A polynomial rings around a corner. A concave peak lies above its best sample, and under the
    # line that its falling side extends back.
    after = (row + 1).clamp(max=len(values) - 2)
    best, next_, further = (values.gather(0, at) for at in (row, after, after + 1))
    ceiling = torch.addcmul(next_, next_ - further, after - position)
    height = horner(coefficients, offset)
    height = torch.where(height > ceiling, ceiling, height)
    height = torch.where(sampled > NO_PEAK, torch.where(height < best, best, height), NO_PEAK)
    if candidates > 1:
        height, winner = height.max(dim=0, keepdim=True)
        position = position.gather(0, winner)
    return height[0], position[0]
