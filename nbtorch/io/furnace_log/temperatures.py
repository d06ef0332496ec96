"""From a sensor's cells to its channel, which has every row, and its `Log`, which has values."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nbtorch.errors import InputError
from nbtorch.io.furnace_log import history
from nbtorch.io.furnace_log.channel import Channel, Readings
from nbtorch.io.furnace_log.clock import DATED_S
from nbtorch.io.furnace_log.history import Doubts, Trace
from nbtorch.io.furnace_log.readings import within
from nbtorch.io.furnace_log.rows import BadRows, SensorRows, readable_rows
from nbtorch.io.furnace_log.sensor_faults import is_stuck, sensor_faults
from nbtorch.io.furnace_log.sources import Source
from nbtorch.io.furnace_log.table import LogTable
from nbtorch.io.furnace_log.temperature_unit import read_celsius
from nbtorch.io.furnace_log.time_units import HOUR_S
from nbtorch.io.furnace_log.timing import Timing
from nbtorch.io.tables.cells import as_text
from nbtorch.layout.fronts import option
from nbtorch.steps import Log
from nbtorch.values.arrays import FloatArray
from nbtorch.values.limits import TEMPERATURE
from nbtorch.values.units import CELSIUS

#: By each unit's scale and zero, which all its spellings share.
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
    """A sensor with no reading in any of its rows."""
    count = len(source.rows)
    nothing = Readings.of_values(np.zeros(count)).without(np.ones(count, dtype=bool))
    return Sensor(table.channel(source, nothing), source)


def read_sensor(
    table: LogTable, source: Source, bad: BadRows, doubts: Doubts, *, may_be_dead: bool
) -> Sensor:
    """One sensor's channel and history.

    Args:
        table: The log's table.
        source: Where the sensor's cells are.
        bad: Takes the sensor's bad rows, and skips or refuses them.
        doubts: Takes the warnings about it.
        may_be_dead: Whether a sensor with no history is returned as such. Otherwise its rows are
            refused.
    """
    layout = table.layout
    as_read, unit = read_celsius(table, source, layout.temperature_unit)
    scale, zero_c = CELSIUS.units[unit]
    celsius = as_read.values
    written = (celsius - zero_c) / scale
    readings = table.qualified(source, CELSIUS, within(as_read, TEMPERATURE))
    if may_be_dead and _is_dead(written[readings.is_value], bool(layout.on_change)):
        return dead_sensor(table, source)

    is_readable = _readable_rows(table, source, bad, celsius, readings.is_blank)
    is_used = is_readable & readings.is_value
    doubts.update(table.timeline_of(source).doubts)
    lines = table.body.lines[source.rows]
    trace = _trace_of(table, source, is_used, lines, celsius, written)
    cleaned = _cleaned(trace, table, source, bad)
    is_used[np.searchsorted(lines, cleaned.faulty_lines)] = False
    trace = cleaned.trace
    if not layout.on_change:
        history.note_gaps(trace, doubts)
    history.note_spikes(trace, doubts)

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
        repeats=cleaned.repeats,
    )


def _is_dead(written: FloatArray, on_change: bool) -> bool:
    """Whether these values, which are all that a sensor gave, make no history."""
    fewest_values = 1 if on_change else 2
    return len(written) < fewest_values or is_stuck(written)


def _readable_rows(
    table: LogTable, source: Source, bad: BadRows, celsius: FloatArray, is_blank: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """As `rows.readable_rows`, but a row that belongs to other channels alone is not bad."""
    timing = table.timing_of(source)
    seconds = timing.reading.seconds[source.rows]
    of_this_sensor: NDArray[np.bool_] | slice
    if table.layout.on_change:
        # A blank is then a row in which another channel changed.
        of_this_sensor = ~is_blank
    elif table.timings.of_series:
        # Series with their own times differ in length, so the shorter end in empty cells.
        of_this_sensor = np.isfinite(seconds) | ~is_blank
    else:
        of_this_sensor = slice(None)
    sensor_rows = SensorRows(
        body=table.body,
        sensor_name=source.name,
        time_columns=timing.columns,
        rows=source.rows[of_this_sensor],
        seconds=seconds[of_this_sensor],
        celsius=celsius[of_this_sensor],
    )
    is_readable = np.zeros(len(seconds), dtype=bool)
    is_readable[of_this_sensor] = readable_rows(sensor_rows, bad)
    return is_readable


def _trace_of(
    table: LogTable,
    source: Source,
    is_used: NDArray[np.bool_],
    lines: NDArray[np.intp],
    celsius: FloatArray,
    written: FloatArray,
) -> Trace:
    """The used rows, oldest first. The arrays have an entry for each of the source's rows."""
    timeline = table.timeline_of(source)
    is_used_in_order = is_used[timeline.rows]
    rows = timeline.rows[is_used_in_order]
    trace = Trace(lines[rows], timeline.seconds[is_used_in_order], celsius[rows], written[rows])
    if table.layout.on_change and len(rows) == 1:
        # It never changed, so its one value holds to the end of the log.
        end_s = float(np.nanmax(table.timing_of(source).reading.seconds))
        twice = trace.take(np.array([0, 0]))
        return twice._replace(seconds=np.array([trace.seconds[0], end_s]))
    return trace


@dataclass(frozen=True)
class _CleanedTrace:
    trace: Trace
    #: The lines that were dropped as no readings. A mere repeat is not among them.
    faulty_lines: NDArray[np.intp]
    repeats: int


def _cleaned(trace: Trace, table: LogTable, source: Source, bad: BadRows) -> _CleanedTrace:
    """The trace without strays, repeats and faults. One that is then still absurd is refused."""
    as_written = table.layout.as_written
    faulty_lines = np.empty(0, dtype=np.intp)
    if bad.skip:
        is_stray = history.stray_rows(trace)
        faulty_lines = trace.lines[is_stray]
        bad.skipped.update(np.searchsorted(table.body.lines, faulty_lines).tolist())
        trace = trace.without(is_stray)

    _check_has_a_history(trace)
    if not as_written:
        history.check_resolution(trace)
    is_repeat = history.repeated_rows(trace)
    trace = trace.without(is_repeat)
    history.check_order(trace)

    if not as_written:
        is_faulty = _reject_faults(trace, bad)
        faulty_lines = np.concatenate([faulty_lines, trace.lines[is_faulty]])
        trace = trace.without(is_faulty)
        _check_has_a_history(trace)
        history.check_gaps(trace, is_dated=bool(abs(trace.seconds[0]) > DATED_S))
        history.check_is_one_sensor(trace, source.name)
    return _CleanedTrace(trace, faulty_lines, int(is_repeat.sum()))


def _check_has_a_history(trace: Trace) -> None:
    if not np.diff(trace.seconds).any():
        raise InputError("It needs at least two usable rows at different times.")


def _reject_faults(trace: Trace, bad: BadRows) -> NDArray[np.bool_]:
    """Hand the codes, dropouts and wild swings to `bad`, and return which rows those are."""
    faults = sensor_faults(trace)
    is_faulty = faults.is_code | faults.is_swing
    rows = np.searchsorted(bad.body.lines, trace.lines[is_faulty])
    fault = (
        "the temperature is a sensor's code, a dropout or a leap that no oven makes "
        f"(if it is real, give {option('as_written')})"
    )
    # A code is surely no reading. A swing might be real heat, so only the user may leave it out.
    bad.reject(rows, lambda _: fault, is_no_reading=faults.is_code[is_faulty])
    return is_faulty


def _note_faults(table: LogTable, source: Source, readings: Readings, doubts: Doubts) -> None:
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
