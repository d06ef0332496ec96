"""Putting a log's record together: its sensors, its clock, its gauge and its set point."""

from dataclasses import replace
from typing import NamedTuple

from nbtorch.errors import InputError
from nbtorch.io.furnace_log import nitrogen, pressure, sensor_choice
from nbtorch.io.furnace_log.alignment import ChannelClock, clock_of
from nbtorch.io.furnace_log.clock import Clock, ClockKind, zone_to_show
from nbtorch.io.furnace_log.gauge_layout import GaugeFile
from nbtorch.io.furnace_log.history import Doubts
from nbtorch.io.furnace_log.on_change import with_values_held
from nbtorch.io.furnace_log.pressure import Pressure
from nbtorch.io.furnace_log.record import LogRecord
from nbtorch.io.furnace_log.rows import BadRows
from nbtorch.io.furnace_log.sensor_choice import SensorChoice
from nbtorch.io.furnace_log.sensors import which_sensor
from nbtorch.io.furnace_log.series_times import columns_of_time, named_channels
from nbtorch.io.furnace_log.set_point import read_set_point, set_point_columns
from nbtorch.io.furnace_log.status import count_called_invalid
from nbtorch.io.furnace_log.table import LogTable, read_table
from nbtorch.io.furnace_log.temperatures import Sensor, dead_sensor, read_sensor
from nbtorch.io.furnace_log.time_columns import time_columns
from nbtorch.io.furnace_log.time_forms import TimeColumn
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.cells import NumberStyle
from nbtorch.io.tables.columns import Column
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option
from nbtorch.layout.record import ALL
from nbtorch.values.display import show
from nbtorch.values.limits import TEMPERATURE
from nbtorch.values.notes import note, warn


class _ColumnPlan(NamedTuple):
    """What a log's columns seem to hold, from their headings and a sample of their cells."""

    times: list[TimeColumn]
    #: Every column of time, those of single series included.
    timed: list[Column]
    sensors: list[Column]
    gauges: list[Column]
    nitrogen: list[Column]
    set_points: list[Column]


def record_of(
    file_name: str,
    blocks: list[Block],
    gauge_file: GaugeFile | None,
    layout: Layout,
    *,
    several: bool,
    as_evidence: bool,
) -> LogRecord:
    """Read a log's blocks into its record.

    Args:
        file_name: For the notes of what was read.
        blocks: The log's tables, the main one first.
        gauge_file: The file that holds the pressure, if the log's own is not to be read.
        layout: All that the user stated.
        several: Whether more than one sensor may be read. Otherwise several are a question.
        as_evidence: As for `reader.read_record`.
    """
    style = blocks[0].number_style(layout.decimal)
    plan = _plan_columns(blocks[0], layout, style, gauge_file is not None, as_evidence)
    table = _read_columns(blocks, plan, layout, style)
    if table.block.is_exact and not as_evidence:
        table = _without_statuses(table)

    searched = [column for column in plan.sensors if column not in table.timing.columns]
    sources = table.sources_in(table.those_read(searched))
    choice = sensor_choice.choose_sensors(table, sources)
    if not choice.to_read or (len(choice.to_read) > 1 and not several):
        others = [column for column in table.block.columns if column not in plan.timed]
        raise which_sensor([source.name for source in choice.to_read], others)
    sensors = _read_sensors(file_name, table, choice, as_evidence)

    # The first working sensor gives the log its clock.
    main_sensor = next(sensor for sensor in sensors if sensor.log)
    main_clock = clock_of(table, main_sensor.source)
    if layout.timezone and main_clock.kind in (ClockKind.ELAPSED, ClockKind.TIME_OF_DAY):
        warn("The times have no dates, so the time zone is not used.")
    if gauge_file:
        log_pressure = pressure.pressure_apart(gauge_file, main_clock)
        _warn_of_unread_gauges(plan.gauges, gauge_file)
    else:
        log_pressure = pressure.pressure_in_the_log(table, plan.gauges, sources, main_clock)
    nitrogen.warn_of_nitrogen(table, plan.nitrogen)
    _note_pressure(file_name, log_pressure, was_asked_for=gauge_file is not None)

    record = LogRecord(
        layout=layout,
        blocks=blocks,
        timing=table.timing,
        clock=_clock_of_the_log(table, sensors, main_clock),
        sensors=sensors,
        pressure=log_pressure,
        set_point=read_set_point(table, plan.set_points, main_sensor.unit),
        other_columns=_roles_of_other_columns(table, plan, sensors),
    )
    return with_values_held(record)


def _plan_columns(
    block: Block, layout: Layout, style: NumberStyle, has_gauge_file: bool, as_evidence: bool
) -> _ColumnPlan:
    times = time_columns(block, layout, style)
    timed = columns_of_time(block, times, layout)
    # With a gauge's file, the column that the user named is in that file.
    named_gauge = None if has_gauge_file else layout.pressure_column
    gauges = pressure.candidate_columns(block, timed, named_gauge)
    of_nitrogen = nitrogen.nitrogen_columns(block.columns)
    return _ColumnPlan(
        times=times,
        timed=timed,
        sensors=sensor_choice.columns_to_search(block, timed, [*gauges, *of_nitrogen], layout),
        gauges=gauges,
        nitrogen=of_nitrogen,
        set_points=set_point_columns(block.columns) if as_evidence else [],
    )


def _read_columns(
    blocks: list[Block], plan: _ColumnPlan, layout: Layout, style: NumberStyle
) -> LogTable:
    """Only the columns that the user named must be sound, if they name all that is wanted."""
    named = named_channels(blocks[0], layout)
    names_all = len(named) > 0 and len(named) == len(layout.sensors)
    needed = named if names_all else plan.sensors
    beside = [*plan.gauges, *plan.nitrogen, *plan.set_points]
    beside += [column for column in plan.sensors if column not in needed]
    return read_table(blocks, plan.times, needed, beside, layout, style)


def _without_statuses(table: LogTable) -> LogTable:
    """Where the user stated the lines and the columns, no other column takes a reading away."""
    for status in table.statuses:
        if count := count_called_invalid(table.body.cells[status.index]):
            warn(f"{status} marks {count:,} row(s) as invalid. They are read, as was asked.")
    return replace(table, statuses=[])


def _read_sensors(
    file_name: str, table: LogTable, choice: SensorChoice, as_evidence: bool
) -> list[Sensor]:
    """The chosen sensors in the file's order, with one warning for each kind of doubt."""
    bad = BadRows(table.body, skip=bool(table.layout.skip_bad_rows), keeps_faults=as_evidence)
    doubts: Doubts = {}
    may_be_dead = len(choice.to_read) > 1 or as_evidence
    sensors = []
    for source in choice.to_read:
        sensor = read_sensor(table, source, bad, doubts, may_be_dead=may_be_dead)
        if sensor.log:
            note(f"{file_name}: time from {sensor.timing}, {_in_words(sensor, bad)}")
        elif not (bad.skip or as_evidence):
            raise InputError(
                f"The sensor '{source.name}' has no usable history. Name the others with "
                f"{option('temperature_column')}, or leave it out with {option('skip_bad_rows')}."
            )
        sensors.append(sensor)
    sensors += [dead_sensor(table, source) for source in choice.silent]
    _check_one_works(sensors)

    bad.warn()
    for message in doubts.values():
        warn(message)
    names_no_sensor = set(table.layout.sensors) <= {ALL}
    if as_evidence and names_no_sensor:
        sensors = sensor_choice.without_those_outside(sensors)
    for sensor in sensors:
        if not sensor.log:
            warn(f"'{sensor.name}' has no usable readings.")
    return sorted(sensors, key=lambda sensor: (sensor.source.rows[0], sensor.source.column.index))


def _check_one_works(sensors: list[Sensor]) -> None:
    if not any(sensor.log for sensor in sensors):
        names = ", ".join(f"'{sensor.name}'" for sensor in sensors)
        raise InputError(
            f"No sensor has usable readings: not {names}. A sensor needs two values from "
            f"{TEMPERATURE}, which are no code and which no status marks as invalid."
        )


def _in_words(sensor: Sensor, bad: BadRows) -> str:
    """What was read of a working sensor."""
    assert sensor.log is not None
    log = sensor.log
    text = (
        f"temperature from '{sensor.name}' ({sensor.unit}); {len(log.time_h):,} rows, "
        f"duration {show(log.time_h[-1], 3)} h, peak {show(log.temperature_c.max())} °C."
    )
    if sensor.repeats:
        text += f" Dropped {sensor.repeats:,} row(s) that repeat earlier ones exactly."
    if bad.skipped:
        text += f" Left out {len(bad.skipped):,} bad row(s)."
    return text


def _warn_of_unread_gauges(columns: list[Column], gauge_file: GaugeFile) -> None:
    file_name = gauge_file.table.path.name
    for column in columns:
        warn(f"The log's own {column} is not read, since the pressure is taken from {file_name}.")


def _note_pressure(file_name: str, log_pressure: Pressure, was_asked_for: bool) -> None:
    gauge = log_pressure.gauge
    if log_pressure.doubt:
        say = warn if was_asked_for else note
        say(f"{file_name}: the pressure is not read. {log_pressure.doubt}")
    elif gauge:
        _, mbar = gauge.values()
        extent = "it has no values"
        if len(mbar):
            extent = f"{show(mbar.min(), 3)} to {show(mbar.max(), 3)} mbar"
        note(f"{file_name}: pressure from '{gauge.name}'; {extent}. The model does not use it.")


def _clock_of_the_log(table: LogTable, sensors: list[Sensor], main_clock: ChannelClock) -> Clock:
    """Its hours count from the first row of any sensor."""
    channels = [sensor.channel for sensor in sensors]
    start_s = min(channel.seconds[0] for channel in channels if len(channel.seconds))
    zone = zone_to_show(table.timing, table.layout.timezone)
    return Clock(main_clock.kind, float(start_s), zone, main_clock.timeline.set_back_s)


def _roles_of_other_columns(
    table: LogTable, plan: _ColumnPlan, sensors: list[Sensor]
) -> dict[int, str]:
    roles = {}
    if plan.set_points:
        roles[plan.set_points[0].index] = "set point"
    for status in table.statuses:
        roles[status.index] = "status"
    for sensor in sensors:
        if sensor.source.label_column:
            roles[sensor.source.label_column.index] = "labels"
    return roles
