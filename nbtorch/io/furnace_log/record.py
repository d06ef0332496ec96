"""All that was read from a log's file."""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta

from nbtorch.errors import Question
from nbtorch.io.furnace_log.gas import Pressure
from nbtorch.io.furnace_log.summer_time import HOUR_S, find_zone
from nbtorch.io.furnace_log.timing import Timing
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.columns import Column
from nbtorch.steps import Log
from nbtorch.values.arrays import FloatArray

#: No timer runs for three years, so a count of seconds above this is a date.
DATED_S = 1e8


@dataclass(frozen=True)
class Record:
    block: Block
    timing: Timing
    timezone: str | None
    #: Each starts at 0 h.
    logs: dict[str, Log] = field(default_factory=dict)
    #: For each sensor: its column, its unit, and the file's own time of its first row.
    columns: dict[str, Column] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    starts_s: dict[str, float] = field(default_factory=dict)
    dead_sensors: list[str] = field(default_factory=list)
    gauge: Column | None = None
    pressure: Pressure | None = None
    #: Why a pressure that the file seems to have was not read.
    pressure_doubt: Question | None = None

    @property
    def _start_s(self) -> float:
        return min(self.starts_s.values())

    @property
    def start(self) -> datetime | None:
        """By the logger's clock; in UTC if its times carry their zone. None if it has no year."""
        if not DATED_S < self._start_s < 9e9 or self.timing.reading.lacks_year:
            return None
        start = datetime(1970, 1, 1) + timedelta(seconds=self._start_s)
        if self.timezone:
            return start.replace(tzinfo=UTC).astimezone(find_zone(self.timezone))
        return start

    def on_one_clock(self) -> dict[str, Log]:
        """The logs, in hours since the first row of any of them."""
        late_h = {
            name: (start_s - self._start_s) / HOUR_S for name, start_s in self.starts_s.items()
        }
        return {
            name: Log(log.time_h + late_h[name], log.temperature_c) if late_h[name] else log
            for name, log in self.logs.items()
        }

    def pressure_in_hours(
        self, start_s: float | None = None
    ) -> tuple[FloatArray, FloatArray] | None:
        """On that same clock, or in hours since `start_s`; and in mbar."""
        since_s = self._start_s if start_s is None else start_s
        return self.pressure and ((self.pressure.seconds - since_s) / HOUR_S, self.pressure.mbar)

    def with_pressure_in_logs(self) -> "Record":
        if not self.pressure:
            return self
        logs = {
            n: replace(log, pressure=self.pressure_in_hours(self.starts_s[n]))
            for n, log in self.logs.items()
        }
        return replace(self, logs=logs)
