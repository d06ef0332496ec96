"""The temperature that the furnace's controller was set to, where a log has it."""

from nbtorch.errors import InputError
from nbtorch.io.furnace_log.channel import Channel
from nbtorch.io.furnace_log.table import LogTable
from nbtorch.io.furnace_log.temperature_unit import read_celsius
from nbtorch.io.tables.columns import Column
from nbtorch.values.notes import captured_messages
from nbtorch.values.units import CELSIUS, MILLIBAR

_OTHER_SETTINGS = r"press\w*|vac\w*|power|ramp|rate|flow|time|step|segment"


def set_point_columns(columns: list[Column]) -> list[Column]:
    """Those headed as a set point, and not as that of something other than the temperature."""
    return [
        column
        for column in columns
        if column.kind == "number"
        and column.heading.is_set_point
        and not column.heading.has(_OTHER_SETTINGS)
        and not column.heading.unit_of(MILLIBAR)
        and (not column.heading.unit or column.heading.measures(CELSIUS))
    ]


def read_set_point(table: LogTable, columns: list[Column], sensor_unit: str) -> Channel | None:
    """The first of these columns that can be read. One that states no unit is in the sensor's."""
    for column in table.those_read(columns):
        source = table.whole_column(column)
        unit = None if column.heading.unit or column.cell_unit else sensor_unit
        try:
            with captured_messages(quiet=True):
                readings, _ = read_celsius(table, source, unit)
                return table.channel(source, readings)
        except InputError:
            continue
    return None
