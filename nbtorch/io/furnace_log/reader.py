"""From a log's file to a `Log` for each sensor."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from nbtorch.errors import InputError
from nbtorch.io.furnace_log import history, sensors
from nbtorch.io.furnace_log.history import Trace
from nbtorch.io.furnace_log.layout import Layout, find_layout
from nbtorch.io.furnace_log.options import LogOptions
from nbtorch.io.furnace_log.rows import BadRows, Body, is_stuck, readable_rows, sensor_faults
from nbtorch.io.furnace_log.summer_time import HOUR_S
from nbtorch.io.furnace_log.time_columns import time_columns
from nbtorch.io.furnace_log.timing import Timing, read_time
from nbtorch.io.tables.cells import Cells, NumberStyle
from nbtorch.io.tables.columns import Column, named_column
from nbtorch.io.tables.sheet import readings
from nbtorch.steps import MAX_LOG_ROWS, Log
from nbtorch.values import limits

MAX_LOG_BYTES = 200_000_000

logger = logging.getLogger("nbtorch")


def read_log(
    path: str | os.PathLike[str],
    *,
    time_column: str | int | None = None,
    temperature_column: str | int | None = None,
    time_unit: str | None = None,
    temperature_unit: str | None = None,
    date_order: str | None = None,
    time_format: str | None = None,
    timezone: str | None = None,
    header_row: int | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
    as_written: bool = False,
) -> Log:
    """One sensor of a text or xlsx log, as a recipe step.

    Each option overrides what would be worked out. What was taken is logged to "nbtorch" at INFO.

    Args:
        path: The file.
        time_column: A heading, or a number from 1.
        temperature_column: The same, or a sensor's name where a column holds the names.
        time_unit: "ms", "s", "min", "h" or "d"; for a clock, what its first field counts.
        temperature_unit: "C", "F" or "K".
        date_order: "dmy", "mdy" or "ymd".
        time_format: A strftime pattern, which may span neighbouring columns.
        timezone: The logger's, such as "Europe/Berlin", to allow for summer time.
        header_row: The line that holds the headings, from 1; 0 if there is none.
        decimal: "point" or "comma".
        sheet: The name of a workbook's sheet.
        encoding: The text's encoding, such as "cp1252".
        skip_bad_rows: Leave out unreadable rows, sensor codes and dropouts.
        as_written: Accept a history that looks absurd, and values that look like codes.
    """
    given = {name: value for name, value in locals().items() if name in LogOptions.__annotations__}
    wanted = [] if temperature_column is None else [temperature_column]
    (log,) = _read(Path(path), wanted, LogOptions(**given), several=False).values()
    return log


def read_logs(
    path: str | os.PathLike[str],
    *,
    temperature_column: str | int | Sequence[str | int] | None = sensors.ALL,
    **options: Any,
) -> dict[str, Log]:
    """Several sensors from one pass over a log, by name and in the file's order.

    Args:
        path: The file.
        temperature_column: "all", or the sensors to read. Set points are not sensors.
        **options: Those of `read_log`.
    """
    column = sensors.ALL if temperature_column is None else temperature_column
    wanted = [column] if isinstance(column, str | int) else list(column)
    defaults = {
        n: v for n, v in (read_log.__kwdefaults__ or {}).items() if n != "temperature_column"
    }
    return _read(Path(path), wanted, LogOptions(**defaults | options), several=bool(wanted))


def _read(
    path: Path, wanted: list[str | int], options: LogOptions, several: bool
) -> dict[str, Log]:
    candidates = readings(path, MAX_LOG_BYTES, sheet=options.sheet, encoding=options.encoding)
    try:
        if candidates[0].line_count() > MAX_LOG_ROWS:
            raise InputError(f"It has more than the limit of {MAX_LOG_ROWS:,} rows.")
        layout = find_layout(candidates, options.header_row, options.time_format)
        style = layout.sheet.number_style(layout.sample, options.decimal)
        times = time_columns(layout, options, style)
        timed = [column for entry in times for column in entry.columns]
        values, labels = _value_columns(layout, timed, wanted), sensors.label_columns(layout, timed)
        cells = _read_cells(layout, [*timed, *values, *labels], style, bool(options.time_format))
        time_column = None
        if options.time_column is not None:
            time_column = named_column(layout.columns, options.time_column)
        timing = read_time(times, cells, time_column, options.timezone)
        values = [column for column in values if column not in timing.columns]
        found = sensors.find_sensors(layout, cells, timing.reading.seconds, values, labels, style)
        chosen = sensors.choose(found, layout, wanted)
        if not chosen or (len(chosen) > 1 and not several):
            others = [column for column in layout.columns if column not in timed]
            raise sensors.which_sensor([sensor.name for sensor in chosen], others or layout.columns)
        return _logs(path.name, Body(layout, cells, timing.columns), timing, chosen, style, options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _value_columns(layout: Layout, timed: list[Column], wanted: list[str | int]) -> list[Column]:
    likely = sensors.sensor_columns(layout, timed)
    try:
        named = {named_column(layout.columns, entry) for entry in wanted if entry != sensors.ALL}
    except InputError:
        # It may be a sensor that a column of labels names.
        return likely
    if sensors.ALL in wanted or not named or any(str(entry).isdecimal() for entry in wanted):
        named |= set(likely)
    return [column for column in layout.columns if column in named]


def _read_cells(
    layout: Layout, columns: list[Column], style: NumberStyle, times_as_text: bool
) -> dict[int, Cells]:
    """Also the first column, for comments, and the one past the last, for overlong rows."""
    types = {len(layout.columns): "S24"}
    for column in columns:
        if (
            column.kind == "number"
            and style.certain_mark
            and not (column.cell_unit or times_as_text)
        ):
            types[column.index] = "float64"
        elif column.kind in ("timestamp", "date", "clock"):
            # The room to spare is for later cells that gain a field or a zone.
            longest = max(len(cell.encode()) for cell in layout.cells_of(column))
            types[column.index] = f"S{longest // 8 * 8 + 24}"
    wanted = sorted({0, len(layout.columns), *(column.index for column in columns)})
    return layout.sheet.columns(layout.first_line, wanted, types, style.certain_mark or ".")


def _logs(
    file: str,
    body: Body,
    timing: Timing,
    chosen: list[sensors.Sensor],
    style: NumberStyle,
    options: LogOptions,
) -> dict[str, Log]:
    bad, logs = BadRows(body, options.skip_bad_rows), {}
    doubts: dict[str, str] = {}
    for sensor in chosen:
        read = sensors.read_temperatures(
            sensor, body.layout, body.cells[sensor.column.index], options.temperature_unit, style
        )
        seconds = timing.reading.seconds[sensor.rows]
        if len(chosen) > 1 and _is_dead(read):
            if not options.skip_bad_rows:
                raise InputError(
                    f"The sensor '{sensor.name}' has no usable history. Name the others with "
                    "--temperature-column, or leave it out with --skip-bad-rows."
                )
            doubts[sensor.name] = f"'{sensor.name}' has no usable readings, and is left out."
            continue
        keep = readable_rows(bad, sensor.rows, seconds, read.celsius, f"'{sensor.name}'")
        lines = sensor.rows + body.layout.first_line
        trace = Trace(lines, seconds, read.celsius, read.written).take(keep)
        trace, repeats = _history(trace, timing, bad, options, doubts)
        log = logs[sensor.name] = Log((trace.seconds - trace.seconds[0]) / HOUR_S, trace.celsius)
        logger.info(
            "%s: time from %s, temperature from '%s' (%s); "
            "%s rows, duration %.6g h, peak %.6g °C.%s",
            *(file, timing, sensor.name, read.unit, f"{len(log.time_h):,}"),
            *(log.time_h[-1], log.temperature_c.max()),
            f" Dropped {repeats:,} row(s) that repeat earlier ones exactly." * bool(repeats),
        )
    if not logs:
        raise InputError("No sensor has usable readings.")
    bad.warn()
    for message in doubts.values():
        limits.warn(message)
    return logs


def _is_dead(read: sensors.Temperatures) -> bool:
    usable = read.written[limits.TEMPERATURE.holds(read.celsius)]
    return len(usable) < 2 or is_stuck(usable)


def _history(
    trace: Trace, timing: Timing, bad: BadRows, options: LogOptions, doubts: dict[str, str]
) -> tuple[Trace, int]:
    """The trace fit for use, and how many of its rows were repeats."""
    trace = history.oldest_first(trace)
    # No timer runs for three years, so such a count of seconds is a date.
    dated = bool(abs(trace.seconds[0]) > 1e8)
    on_wall = timing.reading.on_wall if dated else timing.parts[0].kind == "clock times"
    if on_wall and trace.seconds[0] != 0:
        trace = history.across_summer_time(trace, dated, doubts)
    if options.timezone and not dated:
        doubts["zone"] = "The times have no dates, so the time zone is not used."
    if not options.as_written:
        history.check_resolution(trace)
    repeats = history.repeated_rows(trace)
    trace = trace.take(~repeats)
    history.check_order(trace)
    if not options.as_written:
        faulty = sensor_faults(trace.seconds, trace.celsius, trace.written)
        rows = trace.lines[faulty] - bad.body.layout.first_line
        bad.reject(
            rows,
            lambda _: (
                "the temperature is a sensor's code, a dropout or a leap that no oven makes "
                "(if it is real, add --as-written)"
            ),
        )
        trace = history.oldest_first(trace.take(~faulty))
        history.check_plausible(trace, dated)
    history.note_doubts(trace, doubts)
    return trace, int(repeats.sum())
