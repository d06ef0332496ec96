"""Grouping the lines that differ only in their numbers, so that a million are judged as a few.

A line's *skeleton* is what is left of it without its digits, points and colons.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

#: Titles and blanks can look like data once their digits are gone. They mostly come first, so each
#: of this many first lines is a group of its own.
_UNGROUPED_LINES = 100
#: A skeleton's hash is the sum of these over its bytes. The order of its bytes does not count.
_BYTE_HASHES = np.random.default_rng(0).integers(2**62, size=256)


class LineGroups(NamedTuple):
    #: For each line in turn, the index of its group.
    group_of_line: NDArray[np.intp]
    #: For each group, the numbers of its first and its last line, from 1.
    first_lines: NDArray[np.intp]
    last_lines: NDArray[np.intp]


def line_starts(data: bytes) -> NDArray[np.intp]:
    """Where each line starts, and where the last one ends. `data` ends with a line break."""
    line_breaks = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
    return np.r_[0, line_breaks + 1]


def group_lines(data: bytes, starts: NDArray[np.intp]) -> LineGroups:
    """Group the lines of `data` by their skeletons. `starts` is from `line_starts`."""
    numbers = np.arange(1, len(starts))
    ungrouped = min(len(numbers), _UNGROUPED_LINES)
    skeletons = data[starts[ungrouped] :].translate(None, b"0123456789.:")
    if _are_all_alike(skeletons, starts[ungrouped:]):
        # Most logs are like this, and need no hashing.
        return LineGroups(
            group_of_line=numbers.clip(max=ungrouped + 1) - 1,
            first_lines=numbers[: ungrouped + 1],
            last_lines=np.r_[numbers[:ungrouped], numbers[-1]],
        )
    keys = numbers[:ungrouped]
    if skeletons:
        keys = np.r_[keys, _hashes(skeletons, starts[ungrouped:])]
    group_of_line, distinct = pd.factorize(keys)
    # Where an index is repeated, the last assignment stays.
    first_lines, last_lines = np.empty((2, len(distinct)), dtype=np.intp)
    first_lines[group_of_line[::-1]] = numbers[::-1]
    last_lines[group_of_line] = numbers
    return LineGroups(group_of_line, first_lines, last_lines)


def _are_all_alike(skeletons: bytes, starts: NDArray[np.intp]) -> bool:
    """Whether the lines all have the skeleton of the first, which has digits."""
    first = skeletons[: skeletons.find(b"\n") + 1]
    if not first:
        return False
    has_digits = starts[1] - starts[0] > len(first)
    return bool(has_digits) and skeletons == first * (len(starts) - 1)


def _hashes(skeletons: bytes, starts: NDArray[np.intp]) -> NDArray[np.int64]:
    """One for each line. A row of empty cells does not get that of a row of numbers."""
    skeleton_starts = line_starts(skeletons)
    has_digits = np.diff(starts) > np.diff(skeleton_starts)
    byte_hashes = _BYTE_HASHES.take(np.frombuffer(skeletons, np.uint8))
    return np.add.reduceat(byte_hashes, skeleton_starts[:-1]) + has_digits
