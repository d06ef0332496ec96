"""Reading the temperature that a furnace recorded."""

import logging
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbtorch.errors import InputError
from nbtorch.io.furnace_log import columns as log_columns
from nbtorch.io.furnace_log.columns import Reading
from nbtorch.io.furnace_log.layout import Column, Layout, find_layout
from nbtorch.io.furnace_log.timestamps import DATE_ORDERS, ISO_STAMP
from nbtorch.io.tables.cells import VALUE_KINDS, Cells, Kind, NumberStyle, is_comment, kind_of
from nbtorch.io.tables.sheet import readings
from nbtorch.steps import MAX_LOG_ROWS, Log
from nbtorch.values import limits
from nbtorch.values.arrays import FloatArray

MAX_LOG_BYTES = 200_000_000
_LONG_GAP_H, _LONG_GAP_STEPS = 0.5, 5
_SPIKE_C = 100.0

logger = logging.getLogger("nbtorch")


class _Body(NamedTuple):
    lines: NDArray[np.int64]
    cells: dict[int, Cells]


def read_log(
    path: str | os.PathLike[str],
    *,
    time_column: str | int | None = None,
    temperature_column: str | int | None = None,
    time_unit: str | None = None,
    temperature_unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
) -> Log:
    """A text or xlsx log as a recipe step. Each option overrides what would be worked out.

    Columns go by heading, or by number from 1. What was taken is logged to "nbtorch" at INFO.
    """
    path = Path(path)
    if date_order not in (None, *DATE_ORDERS):
        raise InputError(f"The date order must be one of {', '.join(DATE_ORDERS)}.")
    candidates = readings(path, MAX_LOG_BYTES, sheet=sheet, encoding=encoding)
    try:
        if candidates[0].text.count("\n") > MAX_LOG_ROWS:
            raise InputError(f"It has more than the limit of {MAX_LOG_ROWS:,} rows.")
        layout = find_layout(candidates)
        style = layout.sheet.number_style(layout.sample, decimal)
        groups = log_columns.time_candidates(layout.columns, time_column)
        sensor = log_columns.temperature_column(layout.columns, groups, temperature_column)
        body = _read_body(layout, [sensor, *(c for group in groups for c in group)], style)

        times: list[Reading] = []
        failures = []
        for group in groups:
            try:
                times.append(log_columns.read_time(group, body.cells, time_unit, date_order, style))
            except InputError as failure:
                failures.append(failure)
        if not times:
            raise failures[0]
        time = _agreed(times)
        temperature = log_columns.read_temperature(
            sensor, body.cells[sensor.index], temperature_unit, style
        )
        keep = _usable_rows(layout, body, time.values, temperature.values, skip_bad_rows)
        log = _in_order(time.values[keep], temperature.values[keep], body.lines[keep])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    logger.info(
        "%s: time from %s, temperature from %s; %s rows, duration %.6g h, peak %.6g °C.",
        *(path.name, time.source, temperature.source, f"{len(log.time_h):,}"),
        *(log.time_h[-1], log.temperature_c.max()),
    )
    return log


def _read_body(layout: Layout, columns: list[Column], style: NumberStyle) -> _Body:
    """Also the first column, for comments, and the one past the last, for overlong rows."""
    first_row = [*layout.sample[0], *[""] * len(layout.columns)]
    kinds: dict[int, Kind] = {
        column.index: column.kind
        for column in columns
        if (column.kind == "number" and style.certain_mark and not column.cell_unit)
        or (column.kind == "timestamp" and ISO_STAMP.match(first_row[column.index]))
    }
    wanted = sorted({0, len(layout.columns), *(column.index for column in columns)})
    cells = layout.sheet.columns(layout.first_line, wanted, kinds, style.certain_mark or ".")
    return _Body(np.arange(len(cells[0])) + layout.first_line, cells)


def _agreed(times: list[Reading]) -> Reading:
    """Several time columns are no ambiguity if those that run one way tell the same story."""

    if len(times) == 1:
        return times[0]

    def steps(reading: Reading) -> FloatArray:
        return np.diff(reading.values[np.isfinite(reading.values)])

    steady = [t for t in times if (steps(t) > 0).any() != (steps(t) < 0).any()] or times[:1]
    best = max(steady, key=lambda reading: np.count_nonzero(steps(reading)))
    for other in steady:
        apart_h = (other.values - best.values)[np.isfinite(other.values - best.values)]
        if len(apart_h) and np.ptp(apart_h) > 0.02 + 1e-3 * abs(steps(best).sum()):
            raise InputError(
                f"The times in {best.source} and {other.source} disagree. Give --time-column."
            )
    return best


def _usable_rows(
    layout: Layout, body: _Body, time_h: FloatArray, temperature_c: FloatArray, skip: bool
) -> NDArray[np.bool_]:
    allowed, overflow = limits.TEMPERATURE, body.cells[len(layout.columns)]
    timed = np.isfinite(time_h)
    keep = timed & allowed.holds(temperature_c)
    spilt = np.flatnonzero(overflow)
    keep[[at for at in spilt if kind_of(overflow[at]) == "number"]] = False
    last_timed = np.flatnonzero(timed)[-1] if timed.any() else len(timed)
    headings = {cell for row in layout.heading_rows for cell in row} | {""}
    skipped = []
    for at in np.flatnonzero(~keep):
        row = [str(column[at]).strip() for column in body.cells.values()]
        if set(row) <= headings or is_comment(row[0]):
            continue
        if at > last_timed and kind_of(row[0]) not in VALUE_KINDS:
            if np.isfinite(temperature_c[at]):
                limits.warn(f"Row {body.lines[at]} has no time. It is left out, as a footer.")
            continue
        if not skip:
            if not timed[at]:
                fault = "its time cannot be read"
            elif np.isnan(temperature_c[at]):
                fault = "its temperature cannot be read"
            elif kind_of(overflow[at]) == "number":
                fault = "it has more cells than the other rows"
            else:
                fault = f"{temperature_c[at]:g} °C is outside {allowed} (an open thermocouple?)"
            shown = ", ".join(cell[:40] for cell in row if cell)
            raise InputError(
                f"In row {body.lines[at]} ({shown}), {fault}. "
                "Mend it, or leave such rows out with --skip-bad-rows."
            )
        skipped.append(body.lines[at])
    if skipped:
        limits.warn(f"Skipped {len(skipped):,} bad row(s), the first being row {skipped[0]}.")
    return keep


def _in_order(time_h: FloatArray, temperature_c: FloatArray, lines: NDArray[np.int64]) -> Log:
    steps = np.diff(time_h)
    if not steps.any():
        raise InputError("It needs at least two usable rows at different times.")
    if (steps < 0).sum() > (steps > 0).sum():
        time_h, temperature_c, lines, steps = (
            time_h[::-1],
            temperature_c[::-1],
            lines[::-1],
            -steps[::-1],
        )
    if (steps < 0).any():
        at = int(np.argmax(steps < 0))
        raise InputError(
            f"Time runs back by {-steps[at]:.4g} h at row {lines[at + 1]}. The clock may have been "
            "changed or restarted: mend the times, or sort the rows if they are out of order."
        )
    log = Log(time_h - time_h[0], temperature_c)
    usual_h = np.quantile(steps[steps > 0], 0.5, method="lower")
    if steps.max() > max(_LONG_GAP_H, _LONG_GAP_STEPS * usual_h):
        limits.warn(
            f"The log has a gap of {steps.max():.4g} h before row {lines[steps.argmax() + 1]}. "
            "It is bridged by a straight line."
        )
    rises = np.diff(temperature_c)
    spikes = np.flatnonzero(np.minimum(rises[:-1], -rises[1:]) > _SPIKE_C) + 1
    if len(spikes):
        limits.warn(
            f"Row {lines[spikes[0]]} is a lone spike to {temperature_c[spikes[0]]:g} °C, and is "
            "taken as real. If the sensor misread, delete the row."
        )
    return log
