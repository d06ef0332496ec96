"""From a sensor's cells to its channel, which has every row, and its `Log`, which has values."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nbtorch.errors import InputError
from nbtorch.io.furnace_log import history, sensors
from nbtorch.io.furnace_log.channel import Channel, Readings
from nbtorch.io.furnace_log.clock import DATED_S
from nbtorch.io.furnace_log.history import Trace
from nbtorch.io.furnace_log.readings import scaled, within
from nbtorch.io.furnace_log.rows import BadRows, is_stuck, readable_rows, sensor_faults
from nbtorch.io.furnace_log.sources import Source
from nbtorch.io.furnace_log.summer_time import HOUR_S
from nbtorch.io.furnace_log.table import LogTable
from nbtorch.io.furnace_log.timing import Timing
from nbtorch.io.tables.cells import as_text
from nbtorch.io.tables.columns import Column
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option
from nbtorch.steps import Log
from nbtorch.values import limits
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import CELSIUS, ZERO_CELSIUS_K

_UNIT_NAMES = {(1, 0): "°C", CELSIUS.units["k"]: "K", CELSIUS.units["f"]: "°F"}


@dataclass(frozen=True, eq=False)
class Sensor:
    """One sensor of a log."""

    channel: Channel
    source: Source
    #: The unit that its cells were read in.
    unit: str = ""
    #: Its values from 0 h, for the solver; None for a sensor that gave no usable history.
    log: Log | None = None
    #: The time of the first of those values, on the log's clock.
    log_start_s: float = 0.0
    #: The times that it was read with.
    timing: Timing | None = None
    #: How many of its rows repeated earlier ones exactly.
    repeats: int = 0

    @property
    def name(self) -> str:
        return self.channel.name


def dead_sensor(table: LogTable, source: Source) -> Sensor:
    count = len(source.rows)
    nothing = Readings.of_values(np.zeros(count)).without(np.ones(count, dtype=bool))
    return Sensor(table.channel(source, nothing), source)


def read_celsius(table: LogTable, source: Source, given_unit: str | None) -> tuple[Readings, str]:
    """The cells as they are written, in °C, and the key of the unit that they were in."""
    unit = sensors.unit_of(source, table.block, given_unit)
    zero_c = CELSIUS.units[unit.spelling][1]
    readings = scaled(
        table.read(source, CELSIUS, unit.spelling, bool(given_unit)), unit.factor, zero_c
    )
    if zero_c == -ZERO_CELSIUS_K and not given_unit:
        _check_is_kelvin(readings.values, source.column)
    return readings, unit.spelling


def _check_is_kelvin(celsius: FloatArray, column: Column) -> None:
    """Type K is a thermocouple, so kelvin must be borne out by the readings."""
    celsius = celsius[celsius > -ZERO_CELSIUS_K]
    is_too_cold = len(celsius) and np.mean(celsius < limits.TEMPERATURE.low) > 0.02
    may_be_a_type = column.heading.has("tc|thermocouple") and "(K)" in column.heading.text
    saw_room_temperature = (np.abs(celsius - 25) < 25).any()
    if is_too_cold or (may_be_a_type and not saw_room_temperature):
        raise sensors.which_unit(column)


def read_sensor(
    table: LogTable,
    source: Source,
    bad: BadRows,
    layout: Layout,
    doubts: dict[str, str],
    *,
    may_be_dead: bool,
) -> Sensor:
    """Warnings go into `doubts`, by their subject, so that each is given once for all sensors."""
    as_read, unit = read_celsius(table, source, layout.temperature_unit)
    scale, zero_c = CELSIUS.units[unit]
    celsius = as_read.values
    as_written = (celsius - zero_c) / scale
    readings = table.qualified(source, CELSIUS, within(as_read, limits.TEMPERATURE))
    usable = as_written[readings.is_value]
    fewest_values = 1 if layout.on_change else 2
    if may_be_dead and (len(usable) < fewest_values or is_stuck(usable)):
        return dead_sensor(table, source)

    is_readable = _readable_rows(table, source, bad, celsius, readings.is_blank, layout)
    is_used = is_readable & readings.is_value
    timeline = table.timeline_of(source)
    doubts.update(timeline.doubts)
    is_used_in_order = is_used[timeline.rows]
    rows, seconds = timeline.rows[is_used_in_order], timeline.seconds[is_used_in_order]
    lines = table.body.lines[source.rows]
    trace = Trace(lines[rows], seconds, celsius[rows], as_written[rows])
    if layout.on_change and len(rows) == 1:
        trace = _held_to(trace, float(np.nanmax(table.timing_of(source).reading.seconds)))
    if bad.skip and (is_stray := history.stray_rows(trace)).any():
        bad.skipped.update(np.searchsorted(table.body.lines, trace.lines[is_stray]).tolist())
        is_used[np.searchsorted(lines, trace.lines[is_stray])] = False
        trace = trace.take(~is_stray)
    trace, repeats = _in_order(trace, layout)
    if not layout.as_written:
        trace, faulty_lines = _without_faults(trace, source, bad)
        is_used[np.searchsorted(lines, faulty_lines)] = False
    history.note_doubts(trace, doubts, gaps_matter=not layout.on_change)

    readings = readings.without(readings.is_value & ~is_used)
    was_marked_invalid = (is_readable & ~readings.is_value).any()
    if bad.keeps_faults or (was_marked_invalid and not bad.skip):
        _note_faults(table, source, readings, doubts)
    return Sensor(
        channel=table.channel(source, readings),
        source=source,
        unit=_UNIT_NAMES[scale, zero_c],
        log=Log((trace.seconds - trace.seconds[0]) / HOUR_S, trace.celsius),
        log_start_s=float(trace.seconds[0]),
        timing=table.timing_of(source),
        repeats=repeats,
    )


def _held_to(trace: Trace, end_s: float) -> Trace:
    """A sensor that was logged on change, and never changed, still has a history."""
    twice = Trace(*(np.repeat(column, 2) for column in trace))  # type: ignore[arg-type]
    return twice._replace(seconds=np.array([trace.seconds[0], end_s]))


def _readable_rows(
    table: LogTable,
    source: Source,
    bad: BadRows,
    celsius: FloatArray,
    is_blank: NDArray[np.bool_],
    layout: Layout,
) -> NDArray[np.bool_]:
    timing = table.timing_of(source)
    seconds = timing.reading.seconds[source.rows]
    if not (table.own_timings or layout.on_change):
        return readable_rows(bad, source.rows, seconds, celsius, timing.columns, source.name)
    # Series with their own times differ in length, so the shorter end in empty cells.
    is_own = np.isfinite(seconds) | ~is_blank
    if layout.on_change:
        # A blank is then a row in which another channel changed.
        is_own = ~is_blank
    is_readable = np.zeros(len(seconds), dtype=bool)
    is_readable[is_own] = readable_rows(
        bad, source.rows[is_own], seconds[is_own], celsius[is_own], timing.columns, source.name
    )
    return is_readable


def _check_has_a_history(trace: Trace) -> None:
    if not np.diff(trace.seconds).any():
        raise InputError("It needs at least two usable rows at different times.")


def _in_order(trace: Trace, layout: Layout) -> tuple[Trace, int]:
    """The trace without the rows that repeat earlier ones, and their number."""
    _check_has_a_history(trace)
    if not layout.as_written:
        history.check_resolution(trace)
    is_repeat = history.repeated_rows(trace)
    trace = trace.take(~is_repeat)
    history.check_order(trace)
    return trace, int(is_repeat.sum())


def _without_faults(trace: Trace, source: Source, bad: BadRows) -> tuple[Trace, NDArray[np.intp]]:
    """The trace without codes, dropouts and wild swings; and the lines that held those."""
    is_code, is_swing = sensor_faults(trace.seconds, trace.celsius, trace.written)
    is_faulty = is_code | is_swing
    faulty_lines = trace.lines[is_faulty]
    # A code is surely no reading. A swing might be real heat, so only the user may leave it out.
    rows = np.searchsorted(bad.body.lines, faulty_lines)
    fault = (
        "the temperature is a sensor's code, a dropout or a leap that no oven makes "
        f"(if it is real, give {option('as_written')})"
    )
    bad.reject(rows, lambda _: fault, is_no_reading=is_code[is_faulty])
    trace = trace.take(~is_faulty)
    _check_has_a_history(trace)
    history.check_plausible(trace, source.name, dated=bool(abs(trace.seconds[0]) > DATED_S))
    return trace, faulty_lines


def _note_faults(
    table: LogTable, source: Source, readings: Readings, doubts: dict[str, str]
) -> None:
    timed_rows = table.timeline_of(source).rows
    lacks_value = ~readings.is_value & ~readings.is_blank
    rows = timed_rows[lacks_value[timed_rows]]
    if len(rows):
        line = table.body.lines[source.rows[rows[0]]]
        cell = as_text(table.cells_of(source)[rows[0]]).strip()[:40]
        doubts[f"faults of {source.name}"] = (
            f"'{source.name}' has no valid temperature in {len(rows):,} row(s). The first is row "
            f"{line}, which holds '{cell}'."
        )
