"""One sensor's readable rows as a history: in order, without repeats, and not absurd."""

from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbtorch.errors import InputError, Question
from nbtorch.io.furnace_log.time_units import DAY_S, HOUR_S
from nbtorch.io.furnace_log.timeline import CLOCK_JUMPS_AHEAD, median_step_s
from nbtorch.io.furnace_log.timing import YEAR_LONG_STEP_S
from nbtorch.layout.fronts import option
from nbtorch.values.arrays import FloatArray
from nbtorch.values.display import show

#: Warnings by their subject, so that each is given once for all of a log's sensors.
Doubts: TypeAlias = dict[str, str]

#: A step is a gap if it is longer than this, and than this many usual steps.
_LONG_GAP_S = 1800.0
_LONG_GAP_STEPS = 5
#: Taking the day for the month makes a gap of at least 27 days at each midnight.
_ABSURD_GAP_S = 25 * DAY_S
_ABSURD_GAP_STEPS = 20
#: Times that were rounded to this, or less, do no harm to a bake.
_HARMLESS_ROUNDING_S = 120
#: A single row this far above both its neighbours is a spike.
_SPIKE_C = 100.0
#: A rise and a fall of this size, in successive rows, are one turn of a zigzag.
_ZIGZAG_C = 10.0


class Trace(NamedTuple):
    """The rows in which a sensor has a time and a temperature."""

    #: Their numbers in the file.
    lines: NDArray[np.intp]
    seconds: FloatArray
    celsius: FloatArray
    #: The temperatures in the file's unit.
    written: FloatArray

    def take(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> "Trace":
        return Trace(self.lines[rows], self.seconds[rows], self.celsius[rows], self.written[rows])

    def without(self, is_dropped: NDArray[np.bool_]) -> "Trace":
        return self.take(~is_dropped) if is_dropped.any() else self

    @property
    def usual_step_s(self) -> float:
        steps_s = np.diff(self.seconds)
        middle_s = steps_s[len(steps_s) // 2]
        if middle_s > 0 and 2 * np.count_nonzero(steps_s == middle_s) > len(steps_s):
            return float(middle_s)  # the median of a steady logger, without the cost of sorting
        return median_step_s(steps_s)


def _if_real() -> str:
    return f"If the log is right, give {option('as_written')}."


def check_resolution(trace: Trace) -> None:
    """Refuse times that were rounded into a staircase, so that many rows share each of them."""
    is_tied = np.diff(trace.seconds) == 0
    if not is_tied.any():
        return
    harmless_s = min(max(_HARMLESS_ROUNDING_S, np.ptp(trace.seconds) / 50), _LONG_GAP_S)
    if trace.usual_step_s <= harmless_s:
        return
    rows_at_a_time = np.diff(np.flatnonzero(np.r_[True, ~is_tied, True]))
    rises_c = np.diff(trace.celsius)
    sudden_changes = np.count_nonzero(rises_c[is_tied])
    gradual_changes = np.count_nonzero(rises_c[~is_tied])
    # A programme of holds also changes at equal times, but only there, and in pairs of rows.
    is_a_programme = gradual_changes < 4 and rows_at_a_time.max() <= 2
    is_often_sudden = sudden_changes >= max(4, gradual_changes / 3)
    if np.median(rows_at_a_time) >= 4 or (is_often_sudden and not is_a_programme):
        raise InputError(
            f"Up to {rows_at_a_time.max():,} rows share a time, which moves in steps of "
            f"{show(trace.usual_step_s / HOUR_S, 3)} h. The times are rounded, or part of them is "
            f"in another column. Give {option('time_column')} or {option('time_format')}. "
            f"{_if_real()}"
        )


def repeated_rows(trace: Trace) -> NDArray[np.bool_]:
    """The rows with the time and the temperature of an earlier one, as where exports overlap."""
    seconds = trace.seconds
    if (np.diff(seconds) > 0).all():
        return np.zeros(len(seconds), dtype=bool)
    is_repeat = np.array(pd.DataFrame({"seconds": seconds, "celsius": trace.celsius}).duplicated())
    # A lone early row that stands in the place of a missing one has a wrong time.
    runs_back = seconds[1:-1] < seconds[:-2]
    leaves_a_gap = seconds[2:] - seconds[:-2] > 1.5 * trace.usual_step_s
    is_repeat[1:-1] &= ~(runs_back & leaves_a_gap)
    return is_repeat


def stray_rows(trace: Trace) -> NDArray[np.bool_]:
    """Lone rows from before the log began, between two that are in order, such as a marker."""
    seconds = trace.seconds
    is_stray = np.zeros(len(seconds), dtype=bool)
    if len(seconds) > 2:
        neighbours_are_in_order = (seconds[:-2] >= seconds[0]) & (seconds[2:] >= seconds[:-2])
        is_stray[1:-1] = (seconds[1:-1] < seconds[0]) & neighbours_are_in_order
    return is_stray


def check_order(trace: Trace) -> None:
    """Refuse a trace whose time runs back."""
    steps_s = np.diff(trace.seconds)
    runs_back = steps_s < 0
    if not runs_back.any():
        return
    step = runs_back.argmax()
    line = trace.lines[step + 1]
    if stray_rows(trace)[step + 1]:
        raise Question(
            f"Time runs back at row {line} alone, to before the log began. Mend "
            f"that row, or leave it out with {option('skip_bad_rows')}.",
            "skip_bad_rows",
            [True],
        )
    raise InputError(
        f"Time runs back by {show(-steps_s[step] / HOUR_S)} h at row {line}. If the "
        f"clock changed to winter time, give {option('timezone')}; if the times are misread, "
        f"{option('time_format')}. If a timer was restarted, or another run begins, choose one "
        f"part with {option('lines')}. Otherwise mend the times, or sort the rows."
    )


def check_gaps(trace: Trace, is_dated: bool) -> None:
    """Refuse a gap so long that the dates must have been misread."""
    steps_s = np.diff(trace.seconds)
    longest_s = steps_s.max()
    stands_out = longest_s > max(_ABSURD_GAP_S, _ABSURD_GAP_STEPS * trace.usual_step_s)
    if is_dated:
        is_absurd = stands_out or longest_s > YEAR_LONG_STEP_S
    else:
        # A few rows, typed by hand, may describe a long storage.
        is_absurd = stands_out and len(steps_s) >= 10
    if is_absurd:
        raise InputError(
            f"{longest_s / DAY_S:,.0f} days pass before row {trace.lines[steps_s.argmax() + 1]}. "
            f"If the dates are misread, give {option('date_order')} or {option('time_format')}. "
            f"{_if_real()}"
        )


def check_is_one_sensor(trace: Trace, sensor_name: str) -> None:
    """Refuse a trace that zigzags in a quarter of its rows, as sensors that take turns do."""
    rises_c = np.diff(trace.celsius)
    is_large = np.abs(rises_c) > _ZIGZAG_C
    turns = np.count_nonzero(is_large[1:] & is_large[:-1] & (rises_c[1:] * rises_c[:-1] < 0))
    if turns >= max(5, len(rises_c) / 4) and np.median(np.diff(trace.seconds)) <= HOUR_S:
        raise InputError(
            f"'{sensor_name}' zigzags by up to {show(np.abs(rises_c).max(), 3)} °C from row to "
            "row, as if several sensors shared the column. Add a column that names them, or give "
            f"another {option('temperature_column')}. {_if_real()}"
        )


def note_gaps(trace: Trace, doubts: Doubts) -> None:
    steps_s = np.diff(trace.seconds)
    gaps = np.count_nonzero(steps_s > max(_LONG_GAP_S, _LONG_GAP_STEPS * trace.usual_step_s))
    # The hour that summer time skips has its own warning.
    explained_gaps = 1 if CLOCK_JUMPS_AHEAD in doubts else 0
    if gaps <= explained_gaps:
        return
    others = f", and {gaps - 1:,} shorter" if gaps > 1 else ""
    doubts.setdefault(
        "gap",
        f"The log has a gap of {show(steps_s.max() / HOUR_S)} h before row "
        f"{trace.lines[steps_s.argmax() + 1]}{others}. The model bridges a gap by a straight line.",
    )


def note_spikes(trace: Trace, doubts: Doubts) -> None:
    rises_c = np.diff(trace.celsius)
    spikes = np.flatnonzero(np.minimum(rises_c[:-1], -rises_c[1:]) > _SPIKE_C) + 1
    if not len(spikes):
        return
    others = f", like {len(spikes) - 1:,} more" if len(spikes) > 1 else ""
    doubts.setdefault(
        "spike",
        f"Row {trace.lines[spikes[0]]} is a lone spike to {trace.celsius[spikes[0]]:g} °C"
        f"{others}, and is taken as real. If the sensor misread, delete the row.",
    )
