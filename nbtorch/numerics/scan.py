"""First-order linear recurrences, solved in logarithmic depth."""

import torch
from torch import Tensor


def linear_scan(factor: Tensor, offset: Tensor) -> Tensor:
    """y[n] = factor[n] y[n - 1] + offset[n] along axis 0, starting from y[-1] = 0."""
    factor, offset = torch.broadcast_tensors(factor, offset)
    if len(offset) <= 1:
        return offset
    # Fuse neighbouring steps, solve the half-length problem, then fill in the rest.
    pairs = len(offset) // 2
    early, late = slice(0, 2 * pairs, 2), slice(1, None, 2)
    odd = linear_scan(
        factor[late] * factor[early], torch.addcmul(offset[late], factor[late], offset[early])
    )
    result = torch.empty_like(offset)
    result[0] = offset[0]
    result[1::2] = odd
    result[2::2] = torch.addcmul(offset[2::2], factor[2::2], odd[: (len(offset) - 1) // 2])
    return result
