"""Readings that look like temperatures, but that no oven had: codes, dropouts and wild swings."""

import itertools
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbtorch.io.furnace_log.history import Trace
from nbtorch.values.arrays import FloatArray

#: What loggers write for an open or saturated input: all nines or eights, a converter's full
#: scale, or the 850 °C at which a platinum thermometer's scale ends.
_CODE = re.compile(r"-?(99+(\.9+)?|888+(\.8+)?|1111|1023|1024|850)")
_TOP_OF_PLATINUM_SCALE = 850
#: A value is suspect if it is this far from both its neighbours. Zero is then a dropout. A code or
#: a negative value must be further off, and any other value further still.
_DROPOUT_JUMP_C = 10.0
_CODE_JUMP_C = 50.0
_WILD_SWING_C = 200.0
#: A log this short was probably typed by hand, and a leap in it is the user's idealised step.
_MOST_TYPED_ROWS = 10


class SensorFaults(NamedTuple):
    """For each row of a trace, whether it is faulty."""

    #: It holds a sensor's code or a dropout, and so is surely no reading.
    is_code: NDArray[np.bool_]
    #: It is part of a swing that no oven makes.
    is_swing: NDArray[np.bool_]


class _Plateau(NamedTuple):
    """One or more rows in succession with the same value, which is far from its neighbours."""

    #: Its rows are `start:end`.
    start: int
    end: int
    celsius: float
    #: The same value in the file's unit, in which a code can be recognised.
    written: float
    #: The distance to the closer of its neighbours, and its height above the hotter of them.
    jump_c: float
    excess_c: float
    #: Whether the log starts or ends with it.
    is_at_an_end: bool

    def is_dropout(self, is_typed: bool) -> bool:
        if is_typed and self.is_at_an_end:
            return False
        # A converter drops out to 0 °C, in whatever unit the logger then writes that.
        is_zero = self.written == 0 or round(self.celsius, 6) == 0
        return is_zero or (self.celsius < 0 and self.jump_c > _CODE_JUMP_C)

    def is_code(self, is_typed: bool) -> bool:
        if is_typed and self.written == _TOP_OF_PLATINUM_SCALE:
            return False
        # 99 and 99.9 are ordinary temperatures of a bake.
        looks_like_one = abs(self.written) > 100 and _is_spelt_as_a_code(self.written)
        return looks_like_one and self.jump_c > _CODE_JUMP_C


def _is_spelt_as_a_code(written: float) -> bool:
    return bool(_CODE.fullmatch(f"{written:g}"))


def is_stuck(written: FloatArray) -> bool:
    """Whether a sensor gave nothing but one code, or zero."""
    value = round(written[0], 6)
    is_code = abs(value) > _TOP_OF_PLATINUM_SCALE and _is_spelt_as_a_code(value)
    return bool((value == 0 or is_code) and (written == written[0]).all())


def sensor_faults(trace: Trace) -> SensorFaults:
    """The faulty rows of a trace that is in order."""
    row_count = len(trace.celsius)
    is_code = np.zeros(row_count, dtype=bool)
    is_swing = np.zeros(row_count, dtype=bool)
    if not (np.abs(np.diff(trace.celsius)) > _DROPOUT_JUMP_C).any():
        return SensorFaults(is_code | is_stuck(trace.written), is_swing)

    is_typed = row_count <= _MOST_TYPED_ROWS
    for plateau in _suspect_plateaus(trace):
        if plateau.is_dropout(is_typed) or plateau.is_code(is_typed):
            is_code[plateau.start : plateau.end] = True
        elif not is_typed and _soars(plateau, trace):
            is_swing[plateau.start : plateau.end] = True
    if not is_typed:
        is_swing |= _between_opposite_leaps(trace, np.flatnonzero(~is_code & ~is_swing))
    return SensorFaults(is_code, is_swing)


def _suspect_plateaus(trace: Trace) -> list[_Plateau]:
    """Those that are far from both neighbours, and that no ramp leads to from either side."""
    celsius = trace.celsius
    starts = np.flatnonzero(np.r_[True, np.diff(celsius) != 0])
    ends = np.r_[starts[1:], len(celsius)]
    level_c = celsius[starts]
    # Row i of the log is row i + 2 here, so that each plateau has two neighbours on each side.
    padded_c = np.r_[np.nan, np.nan, celsius, np.nan, np.nan]
    before_c = padded_c[starts + 1]
    after_c = padded_c[ends + 2]
    jump_c = np.fmin(np.abs(level_c - before_c), np.abs(level_c - after_c))
    # The straight line through the two rows on one side gives 2 T(nearer) - T(further).
    from_before_c = 2 * before_c - padded_c[starts]
    from_after_c = 2 * after_c - padded_c[ends + 3]
    miss_c = np.fmin(np.abs(from_before_c - level_c), np.abs(from_after_c - level_c))
    is_on_a_ramp = miss_c <= _DROPOUT_JUMP_C
    return [
        _Plateau(
            start=starts[index],
            end=ends[index],
            celsius=level_c[index],
            written=round(trace.written[starts[index]], 6),
            jump_c=jump_c[index],
            excess_c=level_c[index] - np.fmax(before_c[index], after_c[index]),
            is_at_an_end=starts[index] == 0 or ends[index] == len(celsius),
        )
        for index in np.flatnonzero((jump_c > _DROPOUT_JUMP_C) & ~is_on_a_ramp)
    ]


def _soars(plateau: _Plateau, trace: Trace) -> bool:
    """Whether it stands far above its neighbours, for under half of the log."""
    is_short = 2 * (plateau.end - plateau.start) < len(trace.celsius)
    if not is_short or plateau.excess_c <= 2 * _WILD_SWING_C:
        return False
    # Two rows at one time are a programme's idealised step.
    row_before = max(plateau.start - 1, 0)
    return bool(trace.seconds[row_before + 1] > trace.seconds[row_before])


def _between_opposite_leaps(trace: Trace, rows: NDArray[np.intp]) -> NDArray[np.bool_]:
    """Among `rows`, those after a wild leap that is undone within a quarter of the log."""
    is_swing = np.zeros(len(trace.celsius), dtype=bool)
    rises_c = np.diff(trace.celsius[rows])
    takes_time = np.diff(trace.seconds[rows]) > 0
    leaps = np.flatnonzero((np.abs(rises_c) >= _WILD_SWING_C) & takes_time)
    for away, back in itertools.pairwise(leaps):
        is_brief = back - away <= len(rows) / 4
        is_undone = rises_c[away] * rises_c[back] < 0
        # The leap back from one swing does not start another.
        if is_brief and is_undone and not is_swing[rows[away]]:
            is_swing[rows[away + 1 : back + 1]] = True
    return is_swing
