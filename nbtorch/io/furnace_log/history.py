"""One sensor's readable rows as a history: in order, without repeats, and not absurd."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbtorch.errors import InputError, Question
from nbtorch.io.furnace_log.stamps import DAY_S
from nbtorch.io.furnace_log.summer_time import HOUR_S
from nbtorch.layout.fronts import option
from nbtorch.values.arrays import FloatArray

_LONG_GAP_S, _LONG_GAP_STEPS, _ABSURD_GAP_S = 1800.0, 5, 25 * DAY_S
_SPIKE_C, _ZIGZAG_C = 100.0, 10.0


class Trace(NamedTuple):
    lines: NDArray[np.intp]
    seconds: FloatArray
    celsius: FloatArray
    written: FloatArray

    def take(self, which: NDArray[np.bool_] | slice) -> "Trace":
        if not isinstance(which, slice) and which.all():
            return self
        return Trace(*(column[which] for column in self))  # type: ignore[arg-type]

    @property
    def usual_step_s(self) -> float:
        steps = np.diff(self.seconds)
        middle = steps[len(steps) // 2]
        if middle > 0 and 2 * np.count_nonzero(steps == middle) > len(steps):
            return float(middle)  # the median of a steady logger, without the cost of sorting
        return float(np.quantile(steps[steps > 0], 0.5, method="lower"))


def _if_real() -> str:
    return f"If the log is right, give {option('as_written')}."


def check_resolution(trace: Trace) -> None:
    """Refuse times that were rounded into a staircase."""
    steps, rises = np.diff(trace.seconds), np.diff(trace.celsius)
    if steps.all() or trace.usual_step_s <= min(max(120, np.ptp(trace.seconds) / 50), _LONG_GAP_S):
        return
    rows_at_a_time = np.diff(np.flatnonzero(np.r_[True, steps != 0, True]))
    sudden, gradual = (np.count_nonzero(rises[(steps == 0) == tied]) for tied in (True, False))
    # A programme of holds also changes at equal times, but only there, and in pairs of rows.
    programme = gradual < 4 and rows_at_a_time.max() <= 2
    if np.median(rows_at_a_time) >= 4 or (sudden >= max(4, gradual / 3) and not programme):
        raise InputError(
            f"Up to {rows_at_a_time.max():,} rows share a time, which moves in steps of "
            f"{trace.usual_step_s / HOUR_S:.3g} h. The times are rounded, or part of them is in "
            f"another column. Give {option('time_column')} or {option('time_format')}. "
            f"{_if_real()}"
        )


def repeated_rows(trace: Trace) -> NDArray[np.bool_]:
    if (np.diff(trace.seconds) > 0).all():
        return np.zeros(len(trace.seconds), dtype=bool)
    seconds = trace.seconds
    repeats = np.array(pd.DataFrame({"at": seconds, "read": trace.celsius}).duplicated())
    # A lone early row that stands in the place of a missing one has a wrong time.
    displaced = (seconds[1:-1] < seconds[:-2]) & (
        seconds[2:] - seconds[:-2] > 1.5 * trace.usual_step_s
    )
    repeats[1:-1] &= ~displaced
    return repeats


def stray_rows(trace: Trace) -> NDArray[np.bool_]:
    """Lone rows from before the log began, between two that are in order, such as a marker."""
    seconds = trace.seconds
    is_stray = np.zeros(len(seconds), dtype=bool)
    if len(seconds) > 2:
        is_stray[1:-1] = (seconds[1:-1] < seconds[0]) & (seconds[2:] >= seconds[:-2])
        is_stray[1:-1] &= seconds[:-2] >= seconds[0]
    return is_stray


def check_order(trace: Trace) -> None:
    steps = np.diff(trace.seconds)
    for at in np.flatnonzero(steps < 0)[:1]:
        if stray_rows(trace)[at + 1]:
            raise Question(
                f"Time runs back at row {trace.lines[at + 1]} alone, to before the log began. Mend "
                f"that row, or leave it out with {option('skip_bad_rows')}.",
                "skip_bad_rows",
                [True],
            )
        raise InputError(
            f"Time runs back by {-steps[at] / HOUR_S:.4g} h at row {trace.lines[at + 1]}. If the "
            f"clock changed to winter time, give {option('timezone')}; if the times are misread, "
            f"{option('time_format')}. If a timer was restarted, or another run begins, choose one "
            f"part with {option('lines')}. Otherwise mend the times, or sort the rows."
        )


def check_plausible(trace: Trace, sensor: str, dated: bool) -> None:
    steps, rises, usual_s = np.diff(trace.seconds), np.diff(trace.celsius), trace.usual_step_s
    longest_s = steps.max()
    stands_out = longest_s > max(_ABSURD_GAP_S, 20 * usual_s) and (dated or len(steps) >= 10)
    if stands_out or (dated and longest_s > 360 * DAY_S):
        raise InputError(
            f"{longest_s / DAY_S:,.0f} days pass before row {trace.lines[steps.argmax() + 1]}. "
            f"If the dates are misread, give {option('date_order')} or {option('time_format')}. "
            f"{_if_real()}"
        )
    large = np.abs(rises) > _ZIGZAG_C
    turns = np.count_nonzero(large[1:] & large[:-1] & (rises[1:] * rises[:-1] < 0))
    if turns >= max(5, len(rises) / 4) and np.median(steps) <= HOUR_S:
        raise InputError(
            f"'{sensor}' zigzags by up to {np.abs(rises).max():.3g} °C from row to row, as if "
            "several sensors shared the column. Add a column that names them, or give another "
            f"{option('temperature_column')}. {_if_real()}"
        )


def note_doubts(trace: Trace, doubts: dict[str, str], gaps_matter: bool) -> None:
    steps, rises = np.diff(trace.seconds), np.diff(trace.celsius)
    gaps = int((steps > max(_LONG_GAP_S, _LONG_GAP_STEPS * trace.usual_step_s)).sum())
    if gaps_matter and gaps > ("forward" in doubts):
        doubts.setdefault(
            "gap",
            f"The log has a gap of {steps.max() / HOUR_S:.4g} h before row "
            f"{trace.lines[steps.argmax() + 1]}{f', and {gaps - 1:,} shorter' * (gaps > 1)}. "
            "The model bridges a gap by a straight line.",
        )
    spikes = np.flatnonzero(np.minimum(rises[:-1], -rises[1:]) > _SPIKE_C) + 1
    if len(spikes):
        doubts.setdefault(
            "spike",
            f"Row {trace.lines[spikes[0]]} is a lone spike to {trace.celsius[spikes[0]]:g} °C"
            f"{f', like {len(spikes) - 1:,} more' * (len(spikes) > 1)}, and is taken as real. "
            "If the sensor misread, delete the row.",
        )
