"""Reading a file for its layout. A question is kept and shown, where a reader would raise it."""

import contextlib
import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from nbtorch.errors import InputError, Question
from nbtorch.io.depth_profile.reader import MAX_PROFILE_BYTES, read_profile_record
from nbtorch.io.depth_profile.series import cell_kind, role_of
from nbtorch.io.furnace_log.choice import cell_kind_for, is_log, log_blocks
from nbtorch.io.furnace_log.gauges import gauge_columns
from nbtorch.io.furnace_log.pressure import read_gauge_file
from nbtorch.io.furnace_log.reader import open_log, read_record
from nbtorch.io.furnace_log.timing import Timing
from nbtorch.io.inspection import completion, showing
from nbtorch.io.inspection.result import Inspection
from nbtorch.io.tables.blocks import MOST_BLOCKS, Block
from nbtorch.io.tables.columns import Column
from nbtorch.io.tables.matching import has_rows_above, match_layout
from nbtorch.io.tables.source import TableFile
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option
from nbtorch.layout.record import ALL, Kind, LayoutSources, load_layouts
from nbtorch.layout.request import LogRequest
from nbtorch.values.arrays import FloatArray
from nbtorch.values.display import printable
from nbtorch.values.notes import captured_messages, note
from nbtorch.values.units import CELSIUS, SECONDS_PER_HOUR


@dataclass(frozen=True, kw_only=True)
class _Outcome:
    """One reading of a file, of whatever kind."""

    #: All that the user stated, and what the reader found besides.
    layout: Layout
    findings: completion.Findings
    blocks: list[Block]
    #: The role of each column that was used, by its index.
    roles: dict[int, str]
    #: Every number that was read, to compare two readings by.
    numbers: list[FloatArray]
    #: Those that do not stop a layout from being saved.
    questions: list[InputError] = field(default_factory=list)
    #: Whether a sensor has rows with no value.
    has_faults: bool = False

    def equals(self, other: "_Outcome") -> bool:
        return len(self.numbers) == len(other.numbers) and all(
            map(np.array_equal, self.numbers, other.numbers)
        )


_Reader = Callable[[TableFile, Layout, tuple[Layout, ...]], _Outcome]


def inspect_file(
    path: str | os.PathLike[str], *, layout: LayoutSources = None, **options: Any
) -> Inspection:
    """Show how a log or a depth profile is read, and give the layout that reads others like it.

    Args:
        path: A furnace log, a gauge's log or a depth profile.
        layout: A saved layout to try on it, or to start from.
        **options: The reading options of `read_log` or of `read_profile`.
    """
    stated, saved = Layout(**options), load_layouts(layout)
    if not stated.kinds:
        raise InputError("Give the options of a log or those of a depth profile, but not both.")
    file = open_log(Path(path), may_be_growing=True)
    outcome, complete = None, None
    with captured_messages(quiet=True) as messages:
        everything = _every_block(file, stated)
        kind = _kind_of_file(file, stated, saved, everything)
        try:
            outcome = _READERS[kind](file, stated, saved)
            questions = outcome.questions
            if outcome.has_faults:
                questions += _on_bad_rows(file, stated, saved)
        except InputError as error:
            questions = [error]
        if not outcome and kind is Kind.LOG and stated.is_for_a_gauge:
            # The user spoke only of a gauge, so a doubt about other columns is of no concern.
            with contextlib.suppress(InputError):
                outcome, kind, questions = _read_gauge_log(file, stated, saved), Kind.GAUGE, []
    with captured_messages(quiet=True):
        if outcome:
            complete = _complete_layout(file, kind, outcome)
        read = outcome.blocks if outcome else _likely_blocks(file, kind, stated, everything)
        text = _text_of(file, outcome.layout if outcome else stated)
    columns = []
    with contextlib.suppress(InputError):
        if read:
            columns = showing.shown_columns(
                read[0], outcome.roles if outcome else {}, bool(outcome)
            )
    return Inspection(
        path=file.path,
        summary=_summary(file, kind, read, is_read=bool(outcome)),
        lines=showing.shown_lines(text, everything, read) if text else [],
        columns=columns,
        notes=messages.notes,
        warnings=messages.warnings,
        questions=[str(error).removeprefix(f"{file.path}: ") for error in questions],
        layout=complete,
    )


def _text_of(file: TableFile, layout: Layout) -> str:
    """Empty while the sheet is a question. A file that is no table at all is refused."""
    try:
        return file.sheets(layout)[0].text
    except Question:
        return ""


def _every_block(file: TableFile, stated: Layout) -> list[Block]:
    """Those outside any stated lines too."""
    try:
        return file.blocks(replace(stated, lines=None, header_row=None), cell_kind)
    except InputError:
        return []


def _likely_blocks(file: TableFile, kind: Kind, stated: Layout, found: list[Block]) -> list[Block]:
    """The table that a question is most likely about."""
    with contextlib.suppress(InputError):
        found = _blocks_under(stated, file, kind)
        if kind is not Kind.PROFILE:
            return log_blocks(found, stated)
    return sorted(found, key=lambda block: len(block.data_lines))[-1:]


def _kind_of_file(
    file: TableFile, stated: Layout, saved: tuple[Layout, ...], blocks: list[Block]
) -> Kind:
    """The options say it if they can. Otherwise the headings do."""
    kinds = [k for k in stated.kinds if not saved or any(k in own.kinds for own in saved)]
    kinds = kinds or stated.kinds
    with contextlib.suppress(InputError):
        if stated.lines or stated.header_row is not None:
            blocks = file.blocks(stated, cell_kind)
        blocks = blocks[:MOST_BLOCKS]
        if Kind.PROFILE in kinds and any(map(_is_a_profile, blocks)):
            return Kind.PROFILE
        if Kind.GAUGE in kinds and blocks and _has_only_a_gauge(blocks, stated, saved):
            return Kind.GAUGE
    return kinds[0]


def _is_a_profile(block: Block) -> bool:
    """Whether it has depths or sputter times, and values against them."""

    def is_of_a_log(column: Column) -> bool:
        heading = column.heading
        has_celsius = heading.has(r"temp\w*") or (heading.has_unit and heading.unit_of(CELSIUS))
        return bool(has_celsius) or column.kind in ("timestamp", "date", "clock")

    if len(block.data_lines) < 3 or any(map(is_of_a_log, block.columns)):
        return False
    if any(column.heading.has(r"\w*depth|\w*tiefe|sputter\w*") for column in block.columns):
        return True
    roles = {role_of(column) for column in block.columns}
    return "value" in roles and ("depth" in roles or ("time" in roles and not is_log(block)))


def _has_only_a_gauge(blocks: list[Block], stated: Layout, saved: tuple[Layout, ...]) -> bool:
    if saved:
        return all(layout.is_for_a_gauge for layout in saved)
    block = max(blocks, key=lambda block: len(block.data_lines))
    says_temperature = any(
        column.heading.measures(CELSIUS, column.cell_unit) for column in block.columns
    )
    has_a_gauge = stated.pressure_column or stated.pressure_unit or gauge_columns(block.columns)
    may_have_a_sensor = is_log(block) and block.heading_rows and not stated.pressure_column
    return bool(has_a_gauge) and not says_temperature and not may_have_a_sensor


def _roles_of_time(timing: Timing) -> dict[int, str]:
    return {column.index: f"time ({timing.parts[0].kind})" for column in timing.columns}


def _read_log(file: TableFile, stated: Layout, saved: tuple[Layout, ...]) -> _Outcome:
    record = read_record(file, LogRequest(stated, saved), as_evidence=True)
    roles = _roles_of_time(record.timing)
    channels = [sensor.channel for sensor in record.sensors]
    if record.pressure.gauge and record.pressure.source:
        roles[record.pressure.source.column.index] = "pressure"
        channels.append(record.pressure.gauge)
    for sensor in record.sensors:
        roles |= _roles_of_time(sensor.timing) if sensor.timing else {}
        roles[sensor.source.column.index] = f"temperature ({sensor.unit or 'no readings'})"
    if len(record.sensors) > 1 and ALL in record.layout.sensors:
        note(
            f"It has {len(record.sensors)} sensors, and each is read. To choose among them, give "
            f"{option('temperature_column')}."
        )
    return _Outcome(
        layout=record.layout,
        findings=completion.findings_in_log(record),
        blocks=record.blocks,
        roles=record.other_columns | roles,
        numbers=[array for c in channels for array in (c.seconds, c.readings.low, c.readings.high)],
        questions=[record.pressure.doubt] if record.pressure.doubt else [],
        has_faults=not all(sensor.channel.readings.is_value.all() for sensor in record.sensors),
    )


def _on_bad_rows(file: TableFile, stated: Layout, saved: tuple[Layout, ...]) -> list[InputError]:
    """A verdict keeps a row with no reading as such. The solver must be told to leave it out."""
    try:
        with captured_messages(quiet=True):
            read_record(file, LogRequest(stated, saved), all_by_default=True)
    except InputError as error:
        reason = str(error).removeprefix(f"{file.path}: ")
        return [InputError(f"It can be checked as it is, but not solved. {reason}")]
    return []


def _read_gauge_log(file: TableFile, stated: Layout, saved: tuple[Layout, ...]) -> _Outcome:
    record = read_gauge_file(*match_layout(file, stated, saved, cell_kind_for))
    channel = record.channel
    seconds, mbar = channel.values()
    if len(mbar) < (1 if record.layout.on_change else 2):
        raise InputError(
            f"'{channel.name}' has under two rows with a time and a pressure. Check "
            f"{option('time_column')} and {option('pressure_column')}."
        )
    note(
        f"{file.path.name}: pressure from '{channel.name}'; {len(mbar):,} rows, duration "
        f"{np.ptp(seconds) / SECONDS_PER_HOUR:.6g} h, {mbar.min():.3g} to {mbar.max():.3g} mbar."
    )
    roles = _roles_of_time(record.table.timing_of(record.source))
    return _Outcome(
        layout=record.layout,
        findings=completion.findings_in_gauge_log(record),
        blocks=[record.table.block, *record.table.body.later_blocks],
        roles=roles | {record.source.column.index: "pressure"},
        numbers=[channel.seconds, channel.readings.low, channel.readings.high],
    )


def _read_profile(file: TableFile, stated: Layout, saved: tuple[Layout, ...]) -> _Outcome:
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
        with captured_messages(quiet=True):
            record = read_profile_record(file, replace(stated, crater_depth_nm=1000.0), saved)
        layout = replace(record.layout, crater_depth_nm=None)
    axis = "sputter time" if record.is_timed else "depth"
    return _Outcome(
        layout=layout,
        findings=completion.findings_in_profile(record),
        blocks=[record.block],
        roles={
            record.axis.index: f"{axis} ({record.axis_unit or 'no unit'})",
            record.values.index: f"{record.profile.species} ({record.values_unit})",
        },
        numbers=[record.profile.depth_nm, record.profile.concentration_at_pct],
        questions=questions,
    )


_READERS: dict[Kind, _Reader] = {
    Kind.LOG: _read_log,
    Kind.GAUGE: _read_gauge_log,
    Kind.PROFILE: _read_profile,
}


def _complete_layout(file: TableFile, kind: Kind, outcome: _Outcome) -> Layout:
    """The most complete one that gives the very same numbers when it is applied."""
    block = outcome.blocks[0]
    lines, sheet = outcome.layout.lines, file.sheets(outcome.layout)[0]
    given = replace(
        outcome.layout,
        headings=None,
        made_from=printable(file.path.name),
        line_count=sheet.line_count if lines and lines.last else None,
        starts_the_table=lines and not has_rows_above(sheet, lines.first),
        source=None,
    )
    headings = _headings_under(given, file, kind, block)
    for layout in completion.layouts_to_try(given, outcome.findings, block):
        with contextlib.suppress(InputError):
            layout = replace(layout, headings=headings)
            if _READERS[kind](file, Layout(), (layout,)).equals(outcome):
                return layout
    raise InputError(
        f"{file.path} was read, but no layout reads it in the same way. State its "
        f"{option('lines')} and its columns."
    )


def _blocks_under(layout: Layout, file: TableFile, kind: Kind) -> list[Block]:
    return file.blocks(layout, cell_kind if kind is Kind.PROFILE else cell_kind_for(layout))


def _headings_under(layout: Layout, file: TableFile, kind: Kind, read: Block) -> tuple[str, ...]:
    """As they stand in the file, though the reader may have set them aside."""
    blocks = _blocks_under(layout, file, kind)
    return next(block for block in blocks if read.data_lines[0] in block.lines).headings


def _summary(file: TableFile, kind: Kind, blocks: list[Block], is_read: bool) -> str:
    summary = f"{file.path.name} is {'read' if is_read else 'tried'} as {kind.value}."
    if not blocks:
        return summary
    sheet = blocks[0].sheet
    if sheet.is_workbook:
        return f"{summary} It is a workbook, and its rows count as lines."
    encoding = f" in {sheet.guessed_encoding}" if sheet.guessed_encoding else ""
    return f"{summary} It is text{encoding}, with the separator {sheet.separator_name or 'none'}."
