"""Which rows of a log are data, and which of those are bad."""

import itertools
import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from nbtorch.errors import InputError, Question
from nbtorch.io.furnace_log.body import MOST_FOOTER_ROWS, Body
from nbtorch.io.tables.blocks import SHIFTED
from nbtorch.io.tables.cells import as_text, is_comment, kind_of
from nbtorch.io.tables.columns import Column
from nbtorch.layout.fronts import option
from nbtorch.values import limits
from nbtorch.values.arrays import FloatArray

_CODE = re.compile(r"-?(99+(\.9+)?|888+(\.8+)?|1111|1023|1024|850)")
_WILD_SWING_C, _CODE_JUMP_C, _DROPOUT_JUMP_C = 200.0, 50.0, 10.0


class BadRows:
    """Refuses the first bad row, or with `skip` remembers them all for one warning.

    With `keeps_faults`, a row in which a sensor gave no reading is not bad. Its channel keeps it.
    """

    def __init__(self, body: Body, *, skip: bool, keeps_faults: bool) -> None:
        self.body = body
        self.skip = skip
        self.keeps_faults = keeps_faults
        self.skipped: set[int] = set()
        self.footer: set[int] = set()

    def texts(self, row: int) -> list[str]:
        return [as_text(column[row]).strip() for column in self.body.cells.values()]

    def reject(
        self,
        rows: NDArray[np.intp],
        fault: Callable[[int], str],
        is_no_reading: NDArray[np.bool_],
    ) -> None:
        """`fault` says what is wrong with a row, and `is_no_reading` where that is all."""
        if self.skip:
            self.skipped.update(rows.tolist())
            return
        refused = rows[~is_no_reading] if self.keeps_faults else rows
        if not len(refused):
            return
        first, *others = sorted(refused.tolist())
        shown = ", ".join(cell[:40] for cell in self.texts(first) if cell)
        message = f"In row {self.body.lines[first]} ({shown}), {fault(first)}."
        if others:
            lines = ", ".join(str(self.body.lines[row]) for row in others[:5])
            message += (
                f" Also bad: row {lines}, and more." if others[5:] else f" Also bad: row {lines}."
            )
        advice = f"Mend it, or leave such rows out with {option('skip_bad_rows')}."
        raise Question(f"{message} {advice}", "skip_bad_rows", [True])

    def warn(self) -> None:
        if self.footer:
            limits.warn(
                f"{len(self.footer)} row(s) from row {self.body.lines[min(self.footer)]} on have "
                "no time. They are left out, as a footer."
            )
        if self.skipped:
            limits.warn(
                f"Skipped {len(self.skipped):,} bad row(s), the first being row "
                f"{self.body.lines[min(self.skipped)]}."
            )


def readable_rows(
    bad: BadRows,
    rows: NDArray[np.intp],
    seconds: FloatArray,
    celsius: FloatArray,
    time_columns: list[Column],
    sensor: str,
) -> NDArray[np.bool_]:
    """Of a sensor's `rows`, those with a time and a temperature. The rest are asides, or bad."""
    body, allowed = bad.body, limits.TEMPERATURE
    overflow, timed = body.cells[len(body.block.columns)], np.isfinite(seconds)
    filled = np.flatnonzero((overflow.astype("S1").view(np.uint8) > 0)[rows])
    spilt = [at for at in filled if kind_of(as_text(overflow[rows[at]])) == "number"]
    spilt = [] if body.block.is_exact else spilt
    keep = timed & allowed.holds(celsius)
    keep[spilt] = False
    if keep.all():
        return keep
    doubtful = np.flatnonzero(~keep)
    untimed = np.flatnonzero(~timed & np.isfinite(celsius))
    if len(untimed) > max(MOST_FOOTER_ROWS, len(rows) / 5):
        cells = (as_text(body.cells[c.index][rows[untimed[0]]]) for c in time_columns)
        raise InputError(
            f"The time cannot be read in {len(untimed):,} rows, from row "
            f"{body.lines[rows[untimed[0]]]} ('{' '.join(cells)[:60]}') on. Give "
            f"{option('time_format')}, {option('date_order')} or {option('time_column')}. If they "
            f"are no part of the log, give its {option('lines')}."
        )
    last_timed = np.flatnonzero(timed)[-1] if timed.any() else len(timed)
    trailing = untimed[untimed > last_timed]

    def is_a_bare_time(at: int) -> bool:
        """Such a row has lost the cells before its time."""
        filled = [text for text in bad.texts(rows[at]) if text]
        return len(filled) == 1 and kind_of(filled[0]) in ("clock", "timestamp")

    # A single one may be the time at which the file was saved.
    bare = [at for at in doubtful[doubtful > last_timed][:50].tolist() if is_a_bare_time(at)]

    def is_aside(at: int) -> bool:
        texts = bad.texts(rows[at])
        if not any(texts) or is_comment(texts[0]):
            return True
        if at < last_timed or timed[at] or SHIFTED in texts or (bare[1:] and at in bare):
            return False
        if any(texts[0] in column.sample for column in body.block.columns if column.kind == "text"):
            return False
        time = "".join(as_text(body.cells[c.index][rows[at]]) for c in time_columns).strip()
        if time[:1].isdigit() and (kind_of(time) != "text" or np.isfinite(celsius[at])):
            return False
        if np.isfinite(celsius[at]):
            labelled = kind_of(texts[0]) == "text" and not re.search(r"\d", time)
            if len(trailing) > (MOST_FOOTER_ROWS if labelled else 1):
                return False
            bad.footer.add(rows[at])
        return True

    def fault(row: int) -> str:
        at = int(np.searchsorted(rows, row))
        if not timed[at]:
            return "its time cannot be read"
        if np.isnan(celsius[at]):
            return f"its temperature cannot be read for '{sensor}'"
        if at in spilt:
            return "it has more cells than the other rows"
        return f"{celsius[at]:g} °C is outside {allowed} (an open thermocouple?)"

    rejected = [at for at in doubtful.tolist() if timed[at] or not is_aside(at)]
    bad.reject(rows[rejected], fault, is_no_reading=timed[rejected] & ~np.isin(rejected, spilt))
    return keep


def is_stuck(written: FloatArray) -> bool:
    """Whether a sensor gave nothing but a code, or zero."""
    value = round(written[0], 6)
    is_code = value == 0 or (abs(value) > 850 and _CODE.fullmatch(f"{value:g}"))
    return bool(is_code and (written == written[0]).all())


def sensor_faults(
    seconds: FloatArray, celsius: FloatArray, written: FloatArray
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The rows that hold a sensor's code or a dropout; and those in a swing that no oven makes."""
    is_code = np.zeros(len(celsius), dtype=bool)
    is_swing = np.zeros(len(celsius), dtype=bool)
    rises = np.diff(celsius)
    if not (np.abs(rises) > _DROPOUT_JUMP_C).any():
        return is_code | is_stuck(written), is_swing
    steps = np.diff(seconds)
    # In a short log, typed by hand, a leap is the user's own idealised step.
    recorded = len(celsius) > 10
    starts = np.flatnonzero(np.r_[True, rises != 0])
    ends = np.r_[starts[1:], len(celsius)]
    level = celsius[starts]
    padded = np.r_[np.nan, np.nan, celsius, np.nan, np.nan]
    before, after = padded[starts + 1], padded[ends + 2]
    jump = np.fmin(np.abs(level - before), np.abs(level - after))
    # A ramp that passes through the value would have been foreseen from one side.
    foreseen = np.fmin(
        np.abs(2 * before - padded[starts] - level), np.abs(2 * after - padded[ends + 3] - level)
    )
    at_an_end = np.isnan(before + after)
    for run in np.flatnonzero((jump > _DROPOUT_JUMP_C) & ~(foreseen <= _DROPOUT_JUMP_C)):
        value = round(written[starts[run]], 6)
        # A converter drops out to 0 °C, in whatever unit the logger then writes that.
        is_zero = value == 0 or round(level[run], 6) == 0
        dropout = (is_zero or (level[run] < 0 and jump[run] > _CODE_JUMP_C)) and (
            recorded or not at_an_end[run]
        )
        coded = abs(value) > 100 and _CODE.fullmatch(f"{value:g}") and jump[run] > _CODE_JUMP_C
        coded = coded and (recorded or value != 850)
        soars = recorded and level[run] - np.fmax(before[run], after[run]) > 2 * _WILD_SWING_C
        short = 2 * (ends[run] - starts[run]) < len(celsius)
        if dropout or coded:
            is_code[starts[run] : ends[run]] = True
        elif soars and short and steps[max(starts[run] - 1, 0)] > 0:
            is_swing[starts[run] : ends[run]] = True
    kept = np.flatnonzero(~is_code & ~is_swing)
    rises = np.diff(celsius[kept])
    leaps = np.flatnonzero((np.abs(rises) >= _WILD_SWING_C) & (np.diff(seconds[kept]) > 0))
    for there, back in itertools.pairwise(leaps):
        brief = back - there <= (len(kept) / 4 if recorded else 0)
        if brief and rises[there] * rises[back] < 0 and not is_swing[kept[there]]:
            is_swing[kept[there + 1 : back + 1]] = True
    return is_code, is_swing
