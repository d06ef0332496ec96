"""From a log's file to a `Log` for each sensor."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from nbtorch.errors import InputError, Question, about
from nbtorch.io.furnace_log import gas, history, sensors
from nbtorch.io.furnace_log.history import Trace
from nbtorch.io.furnace_log.layout import log_blocks, read_body
from nbtorch.io.furnace_log.options import LogOptions
from nbtorch.io.furnace_log.record import DATED_S, Record
from nbtorch.io.furnace_log.rows import BadRows, is_stuck, readable_rows, sensor_faults
from nbtorch.io.furnace_log.summer_time import HOUR_S
from nbtorch.io.furnace_log.time_columns import time_columns
from nbtorch.io.furnace_log.timing import Timing, read_time
from nbtorch.io.tables.blocks import Block, check_row_count
from nbtorch.io.tables.cells import NumberStyle
from nbtorch.io.tables.columns import Column, named_column, which_column
from nbtorch.io.tables.sheet import Sheet, readings
from nbtorch.steps import MAX_LOG_ROWS, Log
from nbtorch.values import limits
from nbtorch.values.notes import note, warn
from nbtorch.values.units import HOURS

MAX_LOG_BYTES = 200_000_000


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
    pressure_column: str | int | None = None,
    pressure_unit: str | None = None,
    pressure_log: str | os.PathLike[str] | None = None,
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
        pressure_column: The furnace's gauge, if there are several. The model does not use it.
        pressure_unit: "mbar", "Torr", "mTorr", "Pa" or "hPa", if the file does not say.
        pressure_log: A file that holds the pressure, on the same clock.
    """
    given = {name: value for name, value in locals().items() if name in LogOptions.__annotations__}
    wanted = [] if temperature_column is None else [temperature_column]
    (log,) = read_record(path, wanted, several=False, **given).logs.values()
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
    return read_record(path, wanted, several=bool(wanted), **options).logs


def _opened(
    path: Path, wanted: Sequence[str | int], given: dict[str, Any]
) -> tuple[list[Sheet], LogOptions]:
    defaults = {
        n: v for n, v in (read_log.__kwdefaults__ or {}).items() if n != "temperature_column"
    }
    options = LogOptions(**defaults | given, sensors=tuple(wanted))
    candidates = readings(
        path, MAX_LOG_BYTES, MAX_LOG_ROWS, sheet=options.sheet, encoding=options.encoding
    )
    return candidates, options


def main_block(path: Path, given: dict[str, Any]) -> Block:
    """The table that `read_log` would read with these options, for showing it when that fails."""
    rest = {name: value for name, value in given.items() if name != "temperature_column"}
    return log_blocks(*_opened(path, (), rest))[0]


def read_record(
    path: str | os.PathLike[str], wanted: Sequence[str | int], several: bool, **given: Any
) -> Record:
    """The `wanted` sensors. Without `several`, more than one is a question."""
    path = Path(path)
    candidates, options = _opened(path, wanted, given)
    with about(path):
        blocks = log_blocks(candidates, options)
        check_row_count(sum(len(block.data_lines) for block in blocks), MAX_LOG_ROWS)
        block, style = blocks[0], blocks[0].number_style(options.decimal)
        times = time_columns(block, options, style)
        timed = [column for entry in times for column in entry.columns]
        values, labels = _value_columns(block, timed, wanted), sensors.label_columns(block, timed)
        gauge, doubt = (None, None) if options.pressure_log else _gauge(block, options)
        gases = [*gas.nitrogen_columns(block), *(gauge[:1] if gauge else [])]
        values = [column for column in values if column not in gases or len(values) == 1]
        if len(blocks) > 1:
            gases = [c for c in gases if all(c in b.columns for b in blocks)]
            labels = [
                c for c in labels if all(c.name in (o.name for o in b.columns) for b in blocks)
            ]
        body = read_body(
            blocks, [*timed, *values], [*labels, *gases], style, bool(options.time_format)
        )
        time_column = None
        if options.time_column is not None:
            time_column = named_column(block.columns, options.time_column)
        timing = read_time(times, body.cells, time_column, options.timezone)
        values = [column for column in values if column not in timing.columns]
        found = sensors.find_sensors(body.cells, timing.reading.seconds, values, labels, style)
        chosen = sensors.choose(found, block, wanted)
        if not chosen or (len(chosen) > 1 and not several):
            others = [column for column in block.columns if column not in timed]
            raise sensors.which_sensor([sensor.name for sensor in chosen], others or block.columns)
        bad = BadRows(body, timing.columns, options.skip_bad_rows)
        record, seconds = (
            _record(path.name, bad, timing, chosen, style, options),
            timing.reading.seconds,
        )
    for column in gases[: len(gases) - bool(gauge and gauge[0] in gases)]:
        if flowing := gas.nitrogen_warning(column, body.cells[column.index], seconds, style):
            warn(flowing)
    pressure = (
        gas.read_pressure(gauge, body.cells, seconds, style)
        if gauge and gauge[0] in gases
        else None
    )
    if options.pressure_log:
        pressure = _pressure_apart(
            Path(options.pressure_log), options, min(record.starts_s.values()) > DATED_S
        )
    record = replace(record, pressure=pressure, pressure_doubt=doubt, gauge=gauge and gauge[0])
    if pressure:
        note(
            f"{path.name}: pressure from {pressure.name}; {pressure.mbar.min():.3g} to "
            f"{pressure.mbar.max():.3g} mbar. The model does not use it."
        )
    elif doubt:
        note(f"{path.name}: the pressure is not read. {doubt}")
    return record.with_pressure_in_logs()


def _gauge(
    block: Block, options: LogOptions
) -> tuple[tuple[Column, str, float] | None, Question | None]:
    """A doubt about a pressure that nobody asked for stops nothing."""
    try:
        return gas.gauge_of(block, options), None
    except Question as question:
        if options.pressure_column is not None and question.option == "pressure_column":
            raise
        return None, question.with_traceback(None)


def _pressure_apart(path: Path, options: LogOptions, dated: bool) -> gas.Pressure | None:
    """From a file of its own. The options that place columns are the main log's, not this one's."""
    own = replace(options, time_column=None, time_format=None, header_row=None, sensors=())
    candidates = readings(path, MAX_LOG_BYTES, MAX_LOG_ROWS, encoding=options.encoding)
    with about(path):
        blocks = log_blocks(candidates, own)
        style, gauge = blocks[0].number_style(own.decimal), gas.gauge_of(blocks[0], own)
        if gauge is None:
            raise which_column(
                "Which column is the pressure?", "pressure_column", blocks[0].columns
            )
        stated = any(c.heading.unit_of(HOURS) for c in blocks[0].columns)
        times = time_columns(blocks[0], replace(own, time_unit=None) if stated else own, style)
        body = read_body(
            blocks, [*(c for t in times for c in t.columns), gauge[0]], [], style, False
        )
        seconds = read_time(times, body.cells, None, own.timezone).reading.seconds
        if (np.fmax.reduce(np.abs(seconds)) > DATED_S) != dated:
            raise InputError(
                "Only one of this file and the log of temperatures has dates, so they cannot be "
                "lined up. Give both dates, or both the time since one start."
            )
        return gas.read_pressure(gauge, body.cells, seconds, style)


def _value_columns(block: Block, timed: list[Column], wanted: Sequence[str | int]) -> list[Column]:
    likely = sensors.sensor_columns(block, timed)
    try:
        named = {named_column(block.columns, entry) for entry in wanted if entry != sensors.ALL}
    except InputError:
        # It may be a sensor that a column of labels names.
        return likely
    if sensors.ALL in wanted or not named or any(str(entry).isdecimal() for entry in wanted):
        named |= set(likely)
    return [column for column in block.columns if column in named]


def _record(
    file: str,
    bad: BadRows,
    timing: Timing,
    chosen: list[sensors.Sensor],
    style: NumberStyle,
    options: LogOptions,
) -> Record:
    body, record = bad.body, Record(bad.body.block, timing, options.timezone)
    doubts: dict[str, str] = {}
    for sensor in chosen:
        read = sensors.read_temperatures(
            sensor, body.block, body.cells, options.temperature_unit, style
        )
        seconds = timing.reading.seconds[sensor.rows]
        if len(chosen) > 1 and _is_dead(read):
            if not options.skip_bad_rows:
                raise InputError(
                    f"The sensor '{sensor.name}' has no usable history. Name the others with "
                    "--temperature-column, or leave it out with --skip-bad-rows."
                )
            doubts[sensor.name] = f"'{sensor.name}' has no usable readings, and is left out."
            record.dead_sensors.append(sensor.name)
            continue
        keep = readable_rows(bad, sensor.rows, seconds, read.celsius, f"'{sensor.name}'")
        trace = Trace(body.lines[sensor.rows], seconds, read.celsius, read.written).take(keep)
        trace, repeats = _history(trace, timing, bad, options, doubts)
        log = Log((trace.seconds - trace.seconds[0]) / HOUR_S, trace.celsius)
        record.logs[sensor.name], record.starts_s[sensor.name] = log, float(trace.seconds[0])
        record.columns[sensor.name], record.units[sensor.name] = sensor.column, read.unit
        note(
            f"{file}: time from {timing}, temperature from '{sensor.name}' ({read.unit}); "
            f"{len(log.time_h):,} rows, duration {log.time_h[-1]:.6g} h, "
            f"peak {log.temperature_c.max():.6g} °C."
            + f" Dropped {repeats:,} row(s) that repeat earlier ones exactly." * bool(repeats)
            + f" Left out {len(bad.skipped):,} bad row(s)." * bool(bad.skipped)
        )
    if not record.logs:
        raise InputError("No sensor has usable readings.")
    bad.warn()
    for message in doubts.values():
        warn(message)
    return record


def _is_dead(read: sensors.Temperatures) -> bool:
    usable = read.written[limits.TEMPERATURE.holds(read.celsius)]
    return len(usable) < 2 or is_stuck(usable)


def _history(
    trace: Trace, timing: Timing, bad: BadRows, options: LogOptions, doubts: dict[str, str]
) -> tuple[Trace, int]:
    """The trace fit for use, and how many of its rows were repeats."""
    trace = history.oldest_first(trace)
    dated = bool(abs(trace.seconds[0]) > DATED_S)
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
        rows = np.searchsorted(bad.body.lines, trace.lines[faulty])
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
