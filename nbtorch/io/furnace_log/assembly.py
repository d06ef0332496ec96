"""Putting a log's record together: its sensors, its clock, its gauge and its set point."""

import contextlib
from dataclasses import replace

import numpy as np

from nbtorch.errors import InputError, Question
from nbtorch.io.furnace_log import nitrogen, pressure, sensors
from nbtorch.io.furnace_log.channel import Channel
from nbtorch.io.furnace_log.clock import Clock, ClockKind, zone_to_show
from nbtorch.io.furnace_log.on_change import with_values_held
from nbtorch.io.furnace_log.pressure import GaugeFile, Pressure
from nbtorch.io.furnace_log.readings import labels_of, stands_for_a_reading
from nbtorch.io.furnace_log.record import LogRecord
from nbtorch.io.furnace_log.rows import BadRows
from nbtorch.io.furnace_log.series_times import columns_of_time, named_channels
from nbtorch.io.furnace_log.sources import Source
from nbtorch.io.furnace_log.status import count_called_invalid
from nbtorch.io.furnace_log.table import LogTable, read_table
from nbtorch.io.furnace_log.temperatures import Sensor, dead_sensor, read_celsius, read_sensor
from nbtorch.io.furnace_log.time_columns import time_columns
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.cells import kind_of
from nbtorch.io.tables.columns import Column, named_column
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option
from nbtorch.layout.record import ALL
from nbtorch.values.limits import COLD_C, TEMPERATURE
from nbtorch.values.notes import captured_messages, note, warn
from nbtorch.values.units import CELSIUS, MILLIBAR


def record_of(
    file: str,
    blocks: list[Block],
    gauge_file: GaugeFile | None,
    layout: Layout,
    *,
    several: bool,
    as_evidence: bool,
) -> LogRecord:
    """The record of a file's blocks. The last two arguments are those of `read_record`."""
    block = blocks[0]
    style = block.number_style(layout.decimal)
    times = time_columns(block, layout, style)
    timed = columns_of_time(block, times, layout)
    named_gauge = None if gauge_file else layout.pressure_column
    gauge_columns = pressure.candidate_columns(block, timed, named_gauge)
    gas_columns = nitrogen.nitrogen_columns(block.columns)
    value_columns = _value_columns(block, timed, [*gauge_columns, *gas_columns], layout)
    set_point_columns = _set_point_columns(block) if as_evidence else []
    beside = [*gauge_columns, *gas_columns, *set_point_columns]
    # Only the columns that the user named must be sound, if they name all that is wanted.
    named = named_channels(block, layout)
    needed = named if 0 < len(named) == len(layout.sensors) else value_columns
    beside += [column for column in value_columns if column not in needed]
    table = read_table(blocks, times, needed, beside, layout, style)
    value_columns = _in_table(table, value_columns)
    if block.is_exact and not as_evidence:
        table = _without_statuses(table)

    sources = table.sources_in([c for c in value_columns if c not in table.timing.columns])
    chosen, silent = _chosen_sources(table, sources, layout)
    if not chosen or (len(chosen) > 1 and not several):
        others = [column for column in block.columns if column not in timed]
        raise sensors.which_sensor([source.name for source in chosen], others)
    read = _read_sensors(file, table, chosen, silent, layout, as_evidence)

    main_source = next(source for source, sensor in read.items() if sensor.log)
    main = pressure.times_of(table, main_source)
    if layout.timezone and main.kind in (ClockKind.ELAPSED, ClockKind.TIME_OF_DAY):
        warn("The times have no dates, so the time zone is not used.")
    if gauge_file:
        gauge = pressure.pressure_apart(gauge_file, main)
        for column in gauge_columns:
            apart = gauge_file.table.path.name
            warn(f"The log's own {column} is not read, since the pressure is taken from {apart}.")
    else:
        gauge = pressure.pressure_in_the_log(table, gauge_columns, sources, main, layout)
    _warn_of_nitrogen(table, _in_table(table, gas_columns))
    _note_pressure(file, gauge, was_asked_for=bool(gauge_file))

    first_rows_s = [s.channel.seconds[0] for s in read.values() if len(s.channel.seconds)]
    zone = zone_to_show(table.timing, layout.timezone)
    record = LogRecord(
        layout=layout,
        blocks=blocks,
        timing=table.timing,
        clock=Clock(main.kind, float(min(first_rows_s)), zone, main.timeline.set_back_s),
        sensors=list(read.values()),
        pressure=gauge,
        set_point=_set_point(table, _in_table(table, set_point_columns), read[main_source].unit),
        other_columns={column.index: "set point" for column in set_point_columns[:1]}
        | {column.index: "status" for column in table.statuses}
        | {source.label_column.index: "labels" for source in read if source.label_column},
    )
    return with_values_held(record)


def _without_statuses(table: LogTable) -> LogTable:
    """Where the user stated the lines and the columns, no other column takes a reading away."""
    for status in table.statuses:
        if count := count_called_invalid(table.body.cells[status.index]):
            warn(f"{status} marks {count:,} row(s) as invalid. They are read, as was asked.")
    return replace(table, statuses=[])


def _in_table(table: LogTable, columns: list[Column]) -> list[Column]:
    """A column that only some of the file's blocks have was not read."""
    return [column for column in columns if column.index in table.body.cells]


def _value_columns(
    block: Block, timed: list[Column], gases: list[Column], layout: Layout
) -> list[Column]:
    """The columns in which the wanted sensors may be."""
    wanted = layout.sensors
    likely = sensors.sensor_columns(block, timed)
    likely = [column for column in likely if column not in gases] or likely
    try:
        named = {named_column(block.columns, entry) for entry in wanted if entry != ALL}
    except InputError:
        # It may be a sensor that a column of labels names.
        return likely
    # A number may be a label too, unless the user stated the table exactly.
    may_be_labels = any(str(entry).isdecimal() for entry in wanted) and not block.is_exact
    if ALL in wanted or not named or may_be_labels:
        named |= set(likely)
    return [column for column in block.columns if column in named]


def _texts_if_no_number(table: LogTable, source: Source) -> list[str] | None:
    cells = table.cells_of(source)
    if cells.dtype.kind == "f" or (source.column.kind == "number" and not source.label):
        return None
    _, texts = labels_of(cells[table.timeline_of(source).rows])
    return None if any(kind_of(text) == "number" for text in texts) else texts


def _chosen_sources(
    table: LogTable, sources: list[Source], layout: Layout
) -> tuple[list[Source], list[Source]]:
    """The sensors to read; and those that nobody asked for by name, and that hold no number."""
    if layout.sensors and ALL not in layout.sensors:
        return sensors.named_sensors(sources, table.block, layout.sensors), []
    chosen, silent = [], []
    for source in [source for source in sources if sensors.is_a_temperature(source)] or sources:
        texts = _texts_if_no_number(table, source)
        is_stated = source.column.heading.unit and not source.label
        if texts is None or (is_stated and any(texts)):
            chosen.append(source)
        elif not source.label or _is_a_dead_sensors_label(source, texts, layout):
            silent.append(source)
    return (chosen, silent) if chosen else (silent, [])


def _is_a_dead_sensors_label(source: Source, texts: list[str], layout: Layout) -> bool:
    """Rows of events and of switches bear labels too, and have no numbers either."""
    if len(source.rows) < 2 and not layout.on_change:
        return False
    if source.heading.names(CELSIUS) or CELSIUS.spelling(source.row_unit or ""):
        return True
    return all(not text or (stands_for_a_reading(text) and text.lower() != "off") for text in texts)


def _read_sensors(
    file: str,
    table: LogTable,
    chosen: list[Source],
    silent: list[Source],
    layout: Layout,
    as_evidence: bool,
) -> dict[Source, Sensor]:
    """In the file's order, with one warning for each kind of doubt."""
    bad = BadRows(table.body, skip=bool(layout.skip_bad_rows), keeps_faults=as_evidence)
    doubts: dict[str, str] = {}
    may_be_dead = len(chosen) > 1 or as_evidence
    read = {}
    for source in chosen:
        sensor = read_sensor(table, source, bad, layout, doubts, may_be_dead=may_be_dead)
        if sensor.log:
            note(f"{file}: time from {table.timing_of(source)}, {_in_words(sensor, bad)}")
        elif not (layout.skip_bad_rows or as_evidence):
            raise InputError(
                f"The sensor '{source.name}' has no usable history. Name the others with "
                f"{option('temperature_column')}, or leave it out with {option('skip_bad_rows')}."
            )
        read[source] = sensor
    read |= {source: dead_sensor(table, source) for source in silent}
    if not any(sensor.log for sensor in read.values()):
        names = ", ".join(f"'{source.name}'" for source in read)
        raise InputError(
            f"No sensor has usable readings: not {names}. A sensor needs two values from "
            f"{TEMPERATURE}, which are no code and which no status marks as invalid."
        )
    bad.warn()
    for message in doubts.values():
        warn(message)
    if as_evidence and set(layout.sensors) <= {ALL}:
        read = _without_those_outside(read)
    for sensor in read.values():
        if not sensor.log:
            warn(f"'{sensor.name}' has no usable readings.")
    return dict(sorted(read.items(), key=lambda item: (item[0].rows[0], item[0].column.index)))


def _in_words(sensor: Sensor, bad: BadRows) -> str:
    assert sensor.log is not None
    log = sensor.log
    text = (
        f"temperature from '{sensor.name}' ({sensor.unit}); {len(log.time_h):,} rows, "
        f"duration {log.time_h[-1]:.6g} h, peak {log.temperature_c.max():.6g} °C."
    )
    if sensor.repeats:
        text += f" Dropped {sensor.repeats:,} row(s) that repeat earlier ones exactly."
    if bad.skipped:
        text += f" Left out {len(bad.skipped):,} bad row(s)."
    return text


def _why_it_is_no_cavity_sensor(source: Source, sensor: Sensor) -> str | None:
    """Both its name and its readings must say so."""
    celsius = sensor.log.temperature_c if sensor.log else np.zeros(1)
    if sensors.is_outside_the_oven(source) and celsius.max() <= COLD_C:
        return "it is named as something else and stayed cold"
    if sensors.is_a_setting(source) and not np.ptp(celsius):
        return "it is named as a setting and never changed"
    return None


def _without_those_outside(read: dict[Source, Sensor]) -> dict[Source, Sensor]:
    reasons = {source: _why_it_is_no_cavity_sensor(source, read[source]) for source in read}
    inside = {source: sensor for source, sensor in read.items() if not reasons[source]}
    if not any(sensor.log for sensor in inside.values()):
        return read
    for source, reason in reasons.items():
        if reason:
            warn(
                f"'{source.name}' is not judged, since {reason}. To judge it, name it with "
                f"{option('temperature_column')}."
            )
    return inside


def _set_point_columns(block: Block) -> list[Column]:
    return [
        column
        for column in block.columns
        if column.kind == "number"
        and column.heading.is_set_point
        and not column.heading.has(r"press\w*|vac\w*|power|ramp|rate|flow|time|step|segment")
        and not column.heading.unit_of(MILLIBAR)
        and (not column.heading.unit or column.heading.measures(CELSIUS))
    ]


def _set_point(table: LogTable, columns: list[Column], sensor_unit: str) -> Channel | None:
    """The first that can be read. One that states no unit is in the sensor's."""
    for column in columns:
        source = Source(column.name, column, np.arange(len(table.body.lines)))
        unit = None if column.heading.unit or column.cell_unit else sensor_unit
        try:
            with captured_messages(quiet=True):
                readings, _ = read_celsius(table, source, unit)
                return table.channel(source, readings)
        except InputError:
            continue
    return None


def _warn_of_nitrogen(table: LogTable, columns: list[Column]) -> None:
    seconds = table.timing.reading.seconds
    for column in columns:
        cells = table.body.cells[column.index]
        # A doubt about a column that was not chosen stops nothing.
        with contextlib.suppress(Question):
            if message := nitrogen.nitrogen_warning(column, cells, seconds, table.style):
                warn(message)


def _note_pressure(file: str, found: Pressure, was_asked_for: bool) -> None:
    if found.doubt:
        say = warn if was_asked_for else note
        say(f"{file}: the pressure is not read. {found.doubt}")
    elif found.gauge:
        _, mbar = found.gauge.values()
        extent = f"{mbar.min():.3g} to {mbar.max():.3g} mbar" if len(mbar) else "it has no values"
        note(f"{file}: pressure from '{found.gauge.name}'; {extent}. The model does not use it.")
