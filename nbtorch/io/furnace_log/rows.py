"""Which rows of a log are data, which are asides such as comments and footers, and which are bad.

A `row` is a place in the table's body, and a `line` is its number in the file. Where a sensor has
only some of the rows, a `place` counts among those.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nbtorch.errors import InputError, Question
from nbtorch.io.furnace_log.body import MOST_FOOTER_ROWS, Body
from nbtorch.io.tables.blocks import SHIFTED
from nbtorch.io.tables.cells import as_text, is_comment, kind_of
from nbtorch.io.tables.columns import Column
from nbtorch.layout.fronts import option
from nbtorch.values.arrays import FloatArray
from nbtorch.values.limits import TEMPERATURE
from nbtorch.values.notes import warn

#: A refusal names this many bad rows after the first.
_MOST_ROWS_LISTED = 5
#: Only this many rows after the last time are searched for times that have lost their place.
_MOST_ROWS_SEARCHED = 50


class BadRows:
    """Refuses the first bad row, or with `skip` remembers them all for one warning.

    With `keeps_faults`, a row in which a sensor gave no reading is not bad. Its channel keeps it.
    """

    def __init__(self, body: Body, *, skip: bool, keeps_faults: bool) -> None:
        self.body = body
        self.skip = skip
        self.keeps_faults = keeps_faults
        self.skipped: set[int] = set()
        #: The rows that hold a temperature, but were left out as a footer.
        self.footer: set[int] = set()

    def reject(
        self,
        rows: NDArray[np.intp],
        fault: Callable[[int], str],
        is_no_reading: NDArray[np.bool_],
    ) -> None:
        """Skip these rows, or refuse the log for them.

        Args:
            rows: The bad rows.
            fault: Says what is wrong with one of them.
            is_no_reading: For each, whether its only fault is that the sensor gave no reading.
        """
        if self.skip:
            self.skipped.update(rows.tolist())
            return
        refused = rows[~is_no_reading] if self.keeps_faults else rows
        if not len(refused):
            return
        first, *others = sorted(refused.tolist())
        cells = ", ".join(cell[:40] for cell in self.body.texts_in(first) if cell)
        sentences = [f"In row {self.body.lines[first]} ({cells}), {fault(first)}."]
        if others:
            listed = [str(self.body.lines[row]) for row in others[:_MOST_ROWS_LISTED]]
            if len(others) > _MOST_ROWS_LISTED:
                listed.append("and more")
            sentences.append(f"Also bad: row {', '.join(listed)}.")
        sentences.append(f"Mend it, or leave such rows out with {option('skip_bad_rows')}.")
        raise Question(" ".join(sentences), "skip_bad_rows", [True])

    def warn(self) -> None:
        """Tell the user of the rows that were left out."""
        if self.footer:
            warn(
                f"{len(self.footer)} row(s) from row {self.body.lines[min(self.footer)]} on have "
                "no time. They are left out, as a footer."
            )
        if self.skipped:
            warn(
                f"Skipped {len(self.skipped):,} bad row(s), the first being row "
                f"{self.body.lines[min(self.skipped)]}."
            )


@dataclass(frozen=True, eq=False)
class SensorRows:
    """One sensor's rows as they were read, with NaN for each cell that could not be."""

    body: Body
    sensor_name: str
    time_columns: list[Column]
    rows: NDArray[np.intp]
    seconds: FloatArray
    celsius: FloatArray

    @cached_property
    def has_time(self) -> NDArray[np.bool_]:
        return np.isfinite(self.seconds)

    @cached_property
    def is_overlong(self) -> NDArray[np.bool_]:
        """The rows with a number beyond the last column, whose other cells may have moved."""
        is_overlong = np.zeros(len(self.rows), dtype=bool)
        if self.body.block.is_exact:
            return is_overlong
        extra_cells = self.body.cells[len(self.body.block.columns)]
        # Looking at first bytes finds the filled cells without decoding the rest.
        is_filled = extra_cells.astype("S1").view(np.uint8) > 0
        for place in np.flatnonzero(is_filled[self.rows]):
            is_overlong[place] = kind_of(as_text(extra_cells[self.rows[place]])) == "number"
        return is_overlong

    @cached_property
    def untimed_temperatures(self) -> NDArray[np.intp]:
        """The places of the rows that have a temperature and no time."""
        return np.flatnonzero(~self.has_time & np.isfinite(self.celsius))

    def texts_at(self, place: int) -> list[str]:
        return self.body.texts_in(self.rows[place])

    def time_cells_at(self, place: int) -> list[str]:
        row = self.rows[place]
        return [as_text(self.body.cells[column.index][row]) for column in self.time_columns]

    def fault_of(self, row: int) -> str:
        """What is wrong with a bad row, as the end of a sentence."""
        place = int(np.searchsorted(self.rows, row))
        if not self.has_time[place]:
            return "its time cannot be read"
        if np.isnan(self.celsius[place]):
            return f"its temperature cannot be read for '{self.sensor_name}'"
        if self.is_overlong[place]:
            return "it has more cells than the other rows"
        return f"{self.celsius[place]:g} °C is outside {TEMPERATURE} (an open thermocouple?)"


def readable_rows(sensor: SensorRows, bad: BadRows) -> NDArray[np.bool_]:
    """Which rows have a time and a temperature. The others are asides, or go to `bad`."""
    is_readable = sensor.has_time & TEMPERATURE.holds(sensor.celsius) & ~sensor.is_overlong
    if is_readable.all():
        return is_readable
    _check_most_times_are_read(sensor)
    asides = _Asides(sensor)
    rejected = []
    for place in np.flatnonzero(~is_readable).tolist():
        if asides.is_remark(place):
            continue
        if not asides.is_footer(place):
            rejected.append(place)
        elif np.isfinite(sensor.celsius[place]):
            bad.footer.add(sensor.rows[place])
    is_no_reading = sensor.has_time[rejected] & ~sensor.is_overlong[rejected]
    bad.reject(sensor.rows[rejected], sensor.fault_of, is_no_reading)
    return is_readable


def _check_most_times_are_read(sensor: SensorRows) -> None:
    """Where over a fifth of the times fail, the way of reading them is at fault, not the rows."""
    untimed = sensor.untimed_temperatures
    if len(untimed) <= max(MOST_FOOTER_ROWS, len(sensor.rows) / 5):
        return
    line = sensor.body.lines[sensor.rows[untimed[0]]]
    time = " ".join(sensor.time_cells_at(untimed[0]))
    raise InputError(
        f"The time cannot be read in {len(untimed):,} rows, from row {line} ('{time[:60]}') on. "
        f"Give {option('time_format')}, {option('date_order')} or {option('time_column')}. If they "
        f"are no part of the log, give its {option('lines')}."
    )


class _Asides:
    """Tells the rows with no time that were never data from those that are damaged data.

    Leaving out damaged rows at the end would silently shorten the bake, so a footer must not look
    like data in any way.
    """

    def __init__(self, sensor: SensorRows) -> None:
        self.sensor = sensor
        timed = np.flatnonzero(sensor.has_time)
        #: Where a footer could start. With no time at all, nothing is a footer.
        self.end_of_data = int(timed[-1]) + 1 if len(timed) else len(sensor.rows)
        self.trailing_temperatures = int((sensor.untimed_temperatures >= self.end_of_data).sum())
        trailing = range(self.end_of_data, len(sensor.rows))[:_MOST_ROWS_SEARCHED]
        self.bare_times = [place for place in trailing if self._is_a_bare_time(place)]

    def is_remark(self, place: int) -> bool:
        """Whether the row is blank or a comment. Those may stand anywhere."""
        if self.sensor.has_time[place]:
            return False
        texts = self.sensor.texts_at(place)
        return not any(texts) or is_comment(texts[0])

    def is_footer(self, place: int) -> bool:
        """Whether the row follows the last time, and is a closing remark or a total."""
        if place < self.end_of_data or self._looks_like_data(place):
            return False
        if not np.isfinite(self.sensor.celsius[place]):
            return True
        # A footer may give several totals, such as "Max" and "Mean", but only if it labels them.
        first_cell = self.sensor.texts_at(place)[0]
        is_labelled = kind_of(first_cell) == "text" and not re.search(r"\d", self._time_at(place))
        most_totals = MOST_FOOTER_ROWS if is_labelled else 1
        return self.trailing_temperatures <= most_totals

    def _looks_like_data(self, place: int) -> bool:
        texts = self.sensor.texts_at(place)
        if SHIFTED in texts:
            return True
        # A single bare time may be that at which the file was saved.
        if len(self.bare_times) > 1 and place in self.bare_times:
            return True
        columns = self.sensor.body.block.columns
        if any(texts[0] in column.sample for column in columns if column.kind == "text"):
            return True
        time = self._time_at(place)
        has_temperature = bool(np.isfinite(self.sensor.celsius[place]))
        return time[:1].isdigit() and (kind_of(time) != "text" or has_temperature)

    def _is_a_bare_time(self, place: int) -> bool:
        """Such a row has lost the cells before its time."""
        filled = [text for text in self.sensor.texts_at(place) if text]
        return len(filled) == 1 and kind_of(filled[0]) in ("clock", "timestamp")

    def _time_at(self, place: int) -> str:
        return "".join(self.sensor.time_cells_at(place)).strip()
