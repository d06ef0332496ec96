"""What a crater can do: it only gets deeper, and has one concentration at each depth."""

import numpy as np
from numpy.typing import NDArray

from nbtorch.errors import InputError
from nbtorch.layout.fronts import option
from nbtorch.values.arrays import FloatArray

#: Even steps have a standard deviation under this share of their mean.
_EVEN_SCATTER = 0.2
#: A profile of fewer rows shows no trend that a footer could break.
_FEWEST_ROWS_FOR_A_TREND = 7
#: A leap in ln(concentration) is at least this, a factor of two. It is also far larger than any
#: between this many rows before it.
_SMALLEST_LEAP = 0.7
_ROWS_BEFORE_A_LEAP = 20
#: Rounding may tie a few depths or times. Over this share of the steps, it is no accident.
_MOST_TIES = 0.2
#: Sputter times span at least this share of their largest, since they count from the surface.
_SMALLEST_SPAN = 0.2
#: With this share of its steps going back, a table is merely unsorted.
_SHARE_BACK_IF_UNSORTED = 0.25
#: At one depth, ln(concentration) scatters by no more than this in one profile.
_LARGEST_SCATTER_AT_A_DEPTH = 0.2


def rises_evenly(values: FloatArray) -> bool:
    """Whether the values rise in nearly equal steps, as depths do and concentrations do not."""
    steps = np.diff(values[np.isfinite(values)])
    if len(steps) <= 3:
        return False
    return bool((steps > 0).all() and steps.std() < _EVEN_SCATTER * steps.mean())


def footer_rows(lines: NDArray[np.intp], depth_nm: FloatArray, values: FloatArray) -> int:
    """How many last rows are totals, since they do not follow from the rows above: 0, 1 or 2."""
    if len(depth_nm) < _FEWEST_ROWS_FOR_A_TREND:
        return 0
    for count in (2, 1):
        end = len(depth_nm) - count + 1
        if _last_row_is_a_footer(lines[:end], depth_nm[:end], values[:end]):
            return count
    return 0


def _last_row_is_a_footer(
    lines: NDArray[np.intp], depth_nm: FloatArray, values: FloatArray
) -> bool:
    """It is one if its depth turns back, or if it shows two of three weaker signs.

    Those are that it stands apart in the file, that its value leaps, and that its depth does.
    """
    steps = np.diff(depth_nm)
    # A profile may be written from the bottom up.
    steps = steps * np.sign(np.median(steps))
    if not (steps[:-1] >= 0).all():
        return False
    if steps[-1] < 0:
        return True
    line_steps = np.diff(lines)
    stands_apart = line_steps[-1] > line_steps[:-1].max()
    jumps = np.abs(np.diff(np.log(values)))
    value_leaps = jumps[-1] > max(_SMALLEST_LEAP, 3 * jumps[-1 - _ROWS_BEFORE_A_LEAP : -1].max())
    longest_usual_step = (1.5 if stands_apart else 3) * steps[:-1].max()
    depth_leaps = steps[-1] > longest_usual_step
    return bool(np.count_nonzero([stands_apart, value_leaps, depth_leaps]) >= 2)


def check_one_crater(
    lines: NDArray[np.intp], depth_nm: FloatArray, values: FloatArray, may_be_cycles: bool
) -> None:
    """Refuse rows that no one crater could have given.

    `may_be_cycles` says that the depths were worked out from times, which may be the lengths of
    single cycles instead of the time since sputtering began.
    """
    if len(depth_nm) < 3:
        return
    steps = np.diff(depth_nm)
    if (steps < 0).sum() > (steps > 0).sum():
        steps = -steps
    if may_be_cycles:
        _check_times_add_up(depth_nm, steps)
    _check_one_run(lines, steps)
    _check_one_value_at_each_depth(depth_nm, values)


def _check_times_add_up(depth_nm: FloatArray, steps: FloatArray) -> None:
    often_stalls = (steps <= 0).mean() > _MOST_TIES
    if often_stalls or np.ptp(depth_nm) < _SMALLEST_SPAN * depth_nm.max():
        raise InputError(
            "The times do not rise steadily, as if each were that of one cycle. Add a column of "
            "the time since sputtering began, or of depths, and name it with "
            f"{option('depth_column')}."
        )


def _check_one_run(lines: NDArray[np.intp], steps: FloatArray) -> None:
    long_steps_back = np.flatnonzero(steps < -2 * np.median(np.abs(steps)))
    if len(long_steps_back) and (steps < 0).mean() < _SHARE_BACK_IF_UNSORTED:
        raise InputError(
            f"The depth runs back at row {lines[long_steps_back[0] + 1]}, as where a second run or "
            f"species begins. Choose one profile with {option('lines')}, or mend that row."
        )


def _check_one_value_at_each_depth(depth_nm: FloatArray, values: FloatArray) -> None:
    order = np.argsort(depth_nm, kind="stable")
    is_tied = np.diff(depth_nm[order]) == 0
    jumps = np.abs(np.diff(np.log(values[order])))
    if is_tied.mean() > _MOST_TIES and np.median(jumps[is_tied]) > _LARGEST_SCATTER_AT_A_DEPTH:
        raise InputError(
            "Rows share a depth but not a concentration, as if several profiles were mixed. Put "
            f"each in a file of its own, or give another {option('depth_column')}."
        )
