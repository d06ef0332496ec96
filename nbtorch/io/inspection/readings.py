"""The three readers behind one interface, each with what an inspection needs to know of it."""

from dataclasses import dataclass, field, replace

import numpy as np

from nbtorch.errors import InputError, Question
from nbtorch.io.depth_profile.reader import MAX_PROFILE_BYTES, read_profile_record
from nbtorch.io.furnace_log.channel import Channel
from nbtorch.io.furnace_log.choice import cell_kind_for
from nbtorch.io.furnace_log.pressure import read_gauge_file
from nbtorch.io.furnace_log.reader import read_record
from nbtorch.io.furnace_log.timing import Timing
from nbtorch.io.inspection.findings import (
    findings_in_gauge_log,
    findings_in_log,
    findings_in_profile,
)
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.matching import match_layout
from nbtorch.io.tables.source import TableFile
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option
from nbtorch.layout.record import ALL, Kind
from nbtorch.layout.request import LogRequest
from nbtorch.values.arrays import FloatArray
from nbtorch.values.display import show
from nbtorch.values.notes import captured_messages, note
from nbtorch.values.units import SECONDS_PER_HOUR

#: Any depth will do to see how a profile of sputter times is read. It is neither shown nor saved.
_ANY_CRATER_DEPTH_NM = 1000.0


@dataclass(frozen=True, kw_only=True)
class FileReading:
    """One reading of a file, of whatever kind."""

    kind: Kind
    #: All that the user stated, in this call and in a saved layout.
    layout: Layout
    #: What the reader took for each option, whether it was stated or worked out.
    findings: Layout
    #: Those whose rows were used, the main one first.
    blocks: list[Block]
    #: The role of each column that was used, by its index.
    roles: dict[int, str]
    #: Every number that was read, to compare two readings by.
    numbers: list[FloatArray]
    #: Those that do not stop a layout from being saved.
    questions: list[InputError] = field(default_factory=list)
    #: Whether a sensor has rows with no value.
    has_faults: bool = False

    def has_the_numbers_of(self, other: "FileReading") -> bool:
        if len(self.numbers) != len(other.numbers):
            return False
        return all(map(np.array_equal, self.numbers, other.numbers))


def read_as(kind: Kind, file: TableFile, stated: Layout, saved: tuple[Layout, ...]) -> FileReading:
    """Read the file as this kind. `stated` holds options that win over the `saved` layouts."""
    readers = {Kind.LOG: _read_log, Kind.GAUGE: _read_gauge_log, Kind.PROFILE: _read_profile}
    return readers[kind](file, stated, saved)


def _roles_of_time(timing: Timing) -> dict[int, str]:
    return {column.index: f"time ({timing.parts[0].kind})" for column in timing.columns}


def _numbers_of(channel: Channel) -> list[FloatArray]:
    return [channel.seconds, channel.readings.low, channel.readings.high]


def _read_log(file: TableFile, stated: Layout, saved: tuple[Layout, ...]) -> FileReading:
    record = read_record(file, LogRequest(stated, saved), as_evidence=True)
    roles = record.other_columns | _roles_of_time(record.timing)
    channels = [sensor.channel for sensor in record.sensors]
    if record.pressure.gauge and record.pressure.source:
        roles[record.pressure.source.column.index] = "pressure"
        channels.append(record.pressure.gauge)
    for sensor in record.sensors:
        if sensor.timing:
            roles |= _roles_of_time(sensor.timing)
        roles[sensor.source.column.index] = f"temperature ({sensor.unit or 'no readings'})"
    if len(record.sensors) > 1 and ALL in record.layout.sensors:
        note(
            f"It has {len(record.sensors)} sensors, and each is read. To choose among them, give "
            f"{option('temperature_column')}."
        )
    return FileReading(
        kind=Kind.LOG,
        layout=record.layout,
        findings=findings_in_log(record),
        blocks=record.blocks,
        roles=roles,
        numbers=[array for channel in channels for array in _numbers_of(channel)],
        questions=[record.pressure.doubt] if record.pressure.doubt else [],
        has_faults=not all(sensor.channel.readings.is_value.all() for sensor in record.sensors),
    )


def _read_gauge_log(file: TableFile, stated: Layout, saved: tuple[Layout, ...]) -> FileReading:
    record = read_gauge_file(*match_layout(file, stated, saved, cell_kind_for))
    channel = record.channel
    seconds, mbar = channel.values()
    # A value that is logged only on change holds from its one row on.
    fewest_rows = 1 if record.layout.on_change else 2
    if len(mbar) < fewest_rows:
        raise InputError(
            f"'{channel.name}' has under two rows with a time and a pressure. Check "
            f"{option('time_column')} and {option('pressure_column')}."
        )
    note(
        f"{file.path.name}: pressure from '{channel.name}'; {len(mbar):,} rows, duration "
        f"{show(np.ptp(seconds) / SECONDS_PER_HOUR, 3)} h, "
        f"{show(mbar.min(), 3)} to {show(mbar.max(), 3)} mbar."
    )
    roles = _roles_of_time(record.table.timing_of(record.source))
    roles[record.source.column.index] = "pressure"
    return FileReading(
        kind=Kind.GAUGE,
        layout=record.layout,
        findings=findings_in_gauge_log(record),
        blocks=[record.table.block, *record.table.body.later_blocks],
        roles=roles,
        numbers=_numbers_of(channel),
    )


def _read_profile(file: TableFile, stated: Layout, saved: tuple[Layout, ...]) -> FileReading:
    if file.size > MAX_PROFILE_BYTES:
        raise InputError(f"It is over the limit of {MAX_PROFILE_BYTES / 1e6:g} MB for a profile.")
    questions: list[InputError] = []
    try:
        record = read_profile_record(file, stated, saved)
        layout = record.layout
    except Question as question:
        if question.option != "crater_depth" or stated.crater_depth_nm:
            raise
        # Each crater has its own depth, so a layout is complete without one.
        questions.append(question)
        with_a_crater = replace(stated, crater_depth_nm=_ANY_CRATER_DEPTH_NM)
        with captured_messages(quiet=True):
            record = read_profile_record(file, with_a_crater, saved)
        layout = replace(record.layout, crater_depth_nm=None)
    axis = "sputter time" if record.is_timed else "depth"
    return FileReading(
        kind=Kind.PROFILE,
        layout=layout,
        findings=findings_in_profile(record),
        blocks=[record.block],
        roles={
            record.axis.index: f"{axis} ({record.axis_unit or 'no unit'})",
            record.values.index: f"{record.profile.species} ({record.values_unit})",
        },
        numbers=[record.profile.depth_nm, record.profile.concentration_at_pct],
        questions=questions,
    )
