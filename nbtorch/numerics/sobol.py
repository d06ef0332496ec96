"""Scrambled Sobol points: those of scipy.stats.qmc, which takes seconds to import.

Stored uncertainty files must keep giving the same numbers, so torch's own scrambling will not do.
"""

import numpy as np
from torch.quasirandom import SobolEngine

from nbtorch.values.arrays import FloatArray

_BITS = 30


def sobol_points(dimensions: int, count: int, seed: int) -> FloatArray:
    """(dimensions, count), with Matousek's random linear scrambling and a digital shift."""
    random = np.random.default_rng(seed)
    powers = 2 ** np.arange(_BITS)
    shift = random.integers(2, size=(dimensions, _BITS), dtype=np.uint32) @ powers
    lower = np.tril(random.integers(2, size=(dimensions, _BITS, _BITS), dtype=np.uint32), -1)
    # The bits of each direction number are multiplied, modulo 2, by a unit lower triangular matrix.
    directions = SobolEngine(dimensions).sobolstate.cpu().numpy()
    bits = directions[:, None, :] // powers[::-1, None] % 2
    scrambled = powers[::-1] @ ((lower + np.eye(_BITS, dtype=int)) @ bits % 2)
    # In Gray-code order, point n is point n - 1 XOR the direction number of n's lowest set bit.
    index = np.arange(1, count)
    lowest_set_bit = np.log2(index & -index).astype(int)
    return np.bitwise_xor.accumulate(np.c_[shift, scrambled[:, lowest_set_bit]], axis=1) / 2**_BITS
