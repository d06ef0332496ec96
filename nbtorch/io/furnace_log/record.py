"""All that was read from a log's file."""

from dataclasses import dataclass, replace
from functools import cached_property

from nbtorch.io.furnace_log.channel import Channel
from nbtorch.io.furnace_log.clock import Clock
from nbtorch.io.furnace_log.pressure import Pressure
from nbtorch.io.furnace_log.temperatures import Sensor
from nbtorch.io.furnace_log.time_units import HOUR_S
from nbtorch.io.furnace_log.timing import Timing
from nbtorch.io.tables.blocks import Block
from nbtorch.layout import Layout
from nbtorch.steps import Log
from nbtorch.values.arrays import FloatArray


@dataclass(frozen=True, kw_only=True, eq=False)
class LogRecord:
    """A log's channels, and how they were read. The solver and the judge both start from it."""

    #: All that the user stated, in this call and in a saved layout.
    layout: Layout
    #: The tables that were read, the main one first.
    blocks: list[Block]
    timing: Timing
    #: Its hours count from the first row of any sensor.
    clock: Clock
    #: In the file's order, the dead ones included.
    sensors: list[Sensor]
    pressure: Pressure
    #: The temperature that the controller was set to, if the log has it.
    set_point: Channel | None
    #: The columns that are no channel but bear on one, by index, with their roles in words.
    other_columns: dict[int, str]

    @cached_property
    def logs(self) -> dict[str, Log]:
        """For the solver: each working sensor from 0 h, with the pressure on that clock."""
        logs = {}
        for sensor in self.sensors:
            if sensor.log is None:
                continue
            pressure = self.pressure_in_hours(sensor.log_start_s)
            logs[sensor.name] = replace(sensor.log, pressure=pressure) if pressure else sensor.log
        return logs

    def on_one_clock(self) -> dict[str, Log]:
        """The working sensors, in the hours of `clock`."""
        logs = {}
        for sensor in self.sensors:
            log = sensor.log
            if log is None:
                continue
            late_h = (sensor.log_start_s - self.clock.start_s) / HOUR_S
            logs[sensor.name] = Log(log.time_h + late_h, log.temperature_c) if late_h else log
        return logs

    def pressure_in_hours(
        self, start_s: float | None = None
    ) -> tuple[FloatArray, FloatArray] | None:
        """The gauge's readings: in the hours of `clock`, or since `start_s`; and in mbar."""
        if self.pressure.gauge is None:
            return None
        seconds, mbar = self.pressure.gauge.values_and_bounds()
        since_s = self.clock.start_s if start_s is None else start_s
        return ((seconds - since_s) / HOUR_S, mbar) if len(mbar) else None
