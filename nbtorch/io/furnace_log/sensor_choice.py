"""Which sensors of a log are read: those that the user named, or else all that may be one."""

from typing import NamedTuple

import numpy as np

from nbtorch.errors import InputError
from nbtorch.io.furnace_log import sensors
from nbtorch.io.furnace_log.readings import labels_of, stands_for_a_reading
from nbtorch.io.furnace_log.sources import Source
from nbtorch.io.furnace_log.table import LogTable
from nbtorch.io.furnace_log.temperatures import Sensor
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.cells import kind_of
from nbtorch.io.tables.columns import Column, named_column
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option
from nbtorch.layout.record import ALL
from nbtorch.values.limits import COLD_C
from nbtorch.values.notes import warn
from nbtorch.values.units import CELSIUS


class SensorChoice(NamedTuple):
    to_read: list[Source]
    #: Those that nobody asked for by name, and that hold no number. They are kept as dead.
    silent: list[Source]


def columns_to_search(
    block: Block, timed: list[Column], of_gases: list[Column], layout: Layout
) -> list[Column]:
    """The columns in which the wanted sensors may be, as far as the headings can tell."""
    names = layout.sensors
    likely = sensors.sensor_columns(block, timed)
    likely = [column for column in likely if column not in of_gases] or likely
    try:
        wanted = {named_column(block.columns, name) for name in names if name != ALL}
    except InputError:
        # It may be a sensor that a column of labels names.
        return likely
    # A number may be a label too, unless the user stated the table exactly.
    may_be_labels = any(str(name).isdecimal() for name in names) and not block.is_exact
    if ALL in names or not wanted or may_be_labels:
        wanted.update(likely)
    return [column for column in block.columns if column in wanted]


def choose_sensors(table: LogTable, sources: list[Source]) -> SensorChoice:
    """Choose among the sources that those columns turned out to hold."""
    layout = table.layout
    if layout.sensors and ALL not in layout.sensors:
        return SensorChoice(sensors.named_sensors(sources, table.block, layout.sensors), [])
    temperatures = [source for source in sources if sensors.is_a_temperature(source)]
    to_read = []
    silent = []
    for source in temperatures or sources:
        texts = _texts_if_no_number(table, source)
        has_headed_unit = source.column.heading.unit and not source.label
        if texts is None or (has_headed_unit and any(texts)):
            to_read.append(source)
        elif not source.label or _is_a_dead_sensors_label(source, texts, layout):
            silent.append(source)
    if not to_read:
        # Reading them leads to an error that says what is wrong with them.
        return SensorChoice(silent, [])
    return SensorChoice(to_read, silent)


def _texts_if_no_number(table: LogTable, source: Source) -> list[str] | None:
    """The distinct cells of a source that holds no number. None if it holds one."""
    cells = table.cells_of(source)
    if cells.dtype.kind == "f" or (source.column.kind == "number" and not source.label):
        return None
    _, texts = labels_of(cells[table.timeline_of(source).rows])
    return None if any(kind_of(text) == "number" for text in texts) else texts


def _is_a_dead_sensors_label(source: Source, texts: list[str], layout: Layout) -> bool:
    """Rows of events and of switches bear labels too, and have no numbers either."""
    if len(source.rows) < 2 and not layout.on_change:
        return False
    if source.heading.names(CELSIUS) or CELSIUS.spelling(source.row_unit or ""):
        return True
    return all(stands_for_a_reading(text) and text.lower() != "off" for text in texts if text)


def without_those_outside(all_sensors: list[Sensor]) -> list[Sensor]:
    """Leave out the room's sensor and the like, unless no working sensor would remain."""
    reasons = {sensor: _why_it_is_no_cavity_sensor(sensor) for sensor in all_sensors}
    inside = [sensor for sensor in all_sensors if not reasons[sensor]]
    if not any(sensor.log for sensor in inside):
        return all_sensors
    for sensor, reason in reasons.items():
        if reason:
            warn(
                f"'{sensor.name}' is not judged, since {reason}. To judge it, name it with "
                f"{option('temperature_column')}."
            )
    return inside


def _why_it_is_no_cavity_sensor(sensor: Sensor) -> str | None:
    """Both its name and its readings must say so. The name alone does for a dead sensor."""
    log = sensor.log
    stayed_cold = log is None or log.temperature_c.max() <= COLD_C
    if sensors.is_outside_the_oven(sensor.source) and stayed_cold:
        return "it is named as something else and stayed cold"
    if sensors.is_a_setting(sensor.source) and (log is None or np.ptp(log.temperature_c) == 0):
        return "it is named as a setting and never changed"
    return None
