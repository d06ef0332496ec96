"""Marking the recipes of a sweep for which the model does not hold."""

from collections.abc import Iterable, Iterator

import numpy as np

from nbtorch.io.datasets.files import Box, ResultBlock
from nbtorch.studies.sweeping.variables import in_file_order
from nbtorch.values import limits


def with_validity(blocks: Iterable[tuple[Box, ResultBlock]]) -> Iterator[tuple[Box, ResultBlock]]:
    """The blocks as a dataset holds them, with `valid` in place of the bits of `faults`.

    After the last block comes one warning for the whole sweep.
    """
    fault_bits = 0
    invalid_count = 0
    total_count = 0
    for box, block in blocks:
        faults = block["faults"]
        fault_bits |= int(np.bitwise_or.reduce(faults, axis=None))
        invalid_count += int(np.count_nonzero(faults))
        total_count += faults.size
        yield box, in_file_order(block | {"valid": faults == 0})
    if invalid_count:
        limits.warn_of_faults(fault_bits, invalid_count, total_count)
