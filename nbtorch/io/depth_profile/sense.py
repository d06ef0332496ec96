"""What a crater can do: it only gets deeper, and has one concentration at each depth."""

import numpy as np
from numpy.typing import NDArray

from nbtorch.errors import InputError
from nbtorch.layout.fronts import option
from nbtorch.values.arrays import FloatArray


def rises_evenly(values: FloatArray) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return len(steps) > 3 and bool((steps > 0).all() and steps.std() < 0.2 * steps.mean())


def footer_rows(lines: NDArray[np.intp], depth: FloatArray, values: FloatArray) -> int:
    """How many last rows are totals, since neither number follows from the rows above."""
    for count in (2, 1) if len(depth) > 6 else ():
        steps, jumps = np.diff(depth[: len(depth) - count + 1]), np.abs(np.diff(np.log(values)))
        steps = steps * np.sign(np.median(steps))
        apart = lines[-count] - lines[-count - 1] > np.diff(lines[:-count]).max()
        leaps = jumps[-count] > max(0.7, 3 * jumps[-count - 20 : -count].max())
        strays = steps[-1] > 3 * steps[:-1].max() or (apart and steps[-1] > 1.5 * steps[:-1].max())
        if (steps[:-1] >= 0).all() and (steps[-1] < 0 or apart + 0 + leaps + strays >= 2):
            return count
    return 0


def check_one_crater(
    lines: NDArray[np.intp], axis: FloatArray, values: FloatArray, timed: bool
) -> None:
    """`axis` holds depths, or with `timed` sputter times."""
    if len(axis) < 3:
        return
    steps = np.diff(axis)
    steps = -steps if (steps < 0).sum() > (steps > 0).sum() else steps
    back = np.flatnonzero(steps < -2 * np.median(np.abs(steps)))
    if timed and ((steps <= 0).mean() > 0.2 or np.ptp(axis) < 0.2 * axis.max()):
        raise InputError(
            "The times do not rise steadily, as if each were that of one cycle. Add a column of "
            "the time since sputtering began, or of depths, and name it with "
            f"{option('depth_column')}."
        )
    if len(back) and (steps < 0).mean() < 0.25:
        raise InputError(
            f"The depth runs back at row {lines[back[0] + 1]}, as where a second run or species "
            f"begins. Choose one profile with {option('lines')}, or mend that row."
        )
    order = np.argsort(axis, kind="stable")
    tied, jumps = np.diff(axis[order]) == 0, np.abs(np.diff(np.log(values[order])))
    if tied.mean() > 0.2 and np.median(jumps[tied]) > 0.2:
        raise InputError(
            "Rows share a depth but not a concentration, as if several profiles were mixed. Put "
            f"each in a file of its own, or give another {option('depth_column')}."
        )
