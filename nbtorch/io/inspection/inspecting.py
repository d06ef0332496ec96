"""Reading a file for its layout. A question is kept and shown, where a reader would raise it."""

import contextlib
import os
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from nbtorch.errors import InputError, Question
from nbtorch.io.depth_profile.traces import cell_kind
from nbtorch.io.furnace_log.choice import log_blocks
from nbtorch.io.furnace_log.reader import open_log, read_record
from nbtorch.io.inspection import showing
from nbtorch.io.inspection.completion import complete_layout
from nbtorch.io.inspection.kinds import blocks_as, kind_of_file
from nbtorch.io.inspection.readings import FileReading, read_as
from nbtorch.io.inspection.result import Inspection, ShownColumn
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.source import TableFile
from nbtorch.layout import Layout
from nbtorch.layout.record import Kind, LayoutSources, load_layouts
from nbtorch.layout.request import LogRequest
from nbtorch.values.keywords import check_keywords
from nbtorch.values.notes import captured_messages


def inspect_file(
    path: str | os.PathLike[str], *, layout: LayoutSources = None, **options: Any
) -> Inspection:
    """Show how a log or a depth profile is read, and give the layout that reads others like it.

    A doubt about the file raises no error here. It is listed among the result's `questions`.

    Args:
        path: A furnace log, a gauge's log or a depth profile.
        layout: A saved layout to try on it, or to start from.
        **options: Any fields of `Layout`, which are the options of the readers.

    Returns:
        The role of each line and each column, any open questions, and the complete `layout`.

    Example:
        >>> import nbtorch
        >>> inspection = nbtorch.inspect_file("docs/examples/sensors.csv", temperature_column="Top")
        >>> inspection.summary
        'sensors.csv is read as a furnace log. It is text, with the separator comma.'
        >>> inspection.questions, inspection.layout.time_column
        ([], 'Timestamp')
    """
    check_keywords(options, [field.name for field in fields(Layout)], inspect_file)
    stated = Layout(**options)
    saved = load_layouts(layout)
    if not stated.kinds:
        raise InputError("Give the options of a log or those of a depth profile, but not both.")
    file = open_log(Path(path), may_be_growing=True)
    with captured_messages(quiet=True) as messages:
        all_blocks = _all_blocks(file, stated)
        kind = kind_of_file(file, stated, saved, all_blocks)
        reading, questions = _try_to_read(kind, file, stated, saved)
    # The file is read again for these, and what that says is not news.
    with captured_messages(quiet=True):
        if reading:
            complete = complete_layout(file, reading)
            blocks = reading.blocks
            text = _text_of(file, reading.layout)
        else:
            complete = None
            blocks = _likely_blocks(kind, file, stated, all_blocks)
            text = _text_of(file, stated)
    return Inspection(
        path=file.path,
        summary=_summary(file, kind, reading, blocks),
        lines=showing.shown_lines(text, all_blocks, blocks),
        columns=_shown_columns(blocks, reading),
        notes=messages.notes,
        warnings=messages.warnings,
        questions=[_without_the_path(question, file) for question in questions],
        layout=complete,
    )


def _all_blocks(file: TableFile, stated: Layout) -> list[Block]:
    """Those outside any stated lines too."""
    try:
        return file.blocks(replace(stated, lines=None, header_row=None), cell_kind)
    except InputError:
        return []


def _try_to_read(
    kind: Kind, file: TableFile, stated: Layout, saved: tuple[Layout, ...]
) -> tuple[FileReading | None, list[InputError]]:
    """The reading, unless a question stopped it; and all the open questions."""
    try:
        reading = read_as(kind, file, stated, saved)
    except InputError as error:
        if kind is Kind.LOG and stated.is_for_a_gauge:
            # The user spoke only of a gauge, so a doubt about other columns is of no concern.
            with contextlib.suppress(InputError):
                return read_as(Kind.GAUGE, file, stated, saved), []
        return None, [error]
    if reading.has_faults:
        return reading, reading.questions + _questions_of_the_solver(file, stated, saved)
    return reading, reading.questions


def _questions_of_the_solver(
    file: TableFile, stated: Layout, saved: tuple[Layout, ...]
) -> list[InputError]:
    """A verdict keeps a row with no reading as such. The solver must be told to leave it out."""
    try:
        with captured_messages(quiet=True):
            read_record(file, LogRequest(stated, saved), all_by_default=True)
    except InputError as error:
        reason = _without_the_path(error, file)
        return [InputError(f"It can be checked as it is, but not solved. {reason}")]
    return []


def _without_the_path(error: InputError, file: TableFile) -> str:
    return str(error).removeprefix(f"{file.path}: ")


def _likely_blocks(
    kind: Kind, file: TableFile, stated: Layout, all_blocks: list[Block]
) -> list[Block]:
    """The table that a question is most likely about: a log's own, or else the longest."""
    blocks = all_blocks
    with contextlib.suppress(InputError):
        blocks = blocks_as(kind, file, stated)
        if kind is not Kind.PROFILE:
            return log_blocks(blocks, stated)
    return sorted(blocks, key=lambda block: len(block.data_lines))[-1:]


def _text_of(file: TableFile, layout: Layout) -> str:
    """Empty while the sheet is a question. A file that is no table at all is refused."""
    try:
        return file.sheets(layout)[0].text
    except Question:
        return ""


def _shown_columns(blocks: list[Block], reading: FileReading | None) -> list[ShownColumn]:
    if not blocks:
        return []
    try:
        return showing.shown_columns(blocks[0], reading.roles if reading else None)
    except InputError:  # It has too many columns.
        return []


def _summary(file: TableFile, kind: Kind, reading: FileReading | None, blocks: list[Block]) -> str:
    if reading:
        summary = f"{file.path.name} is read as {reading.kind.value}."
    else:
        summary = f"{file.path.name} is tried as {kind.value}."
    if not blocks:
        return summary
    sheet = blocks[0].sheet
    if sheet.is_workbook:
        return f"{summary} It is a workbook, and its rows count as lines."
    encoding = f" in {sheet.guessed_encoding}" if sheet.guessed_encoding else ""
    return f"{summary} It is text{encoding}, with the separator {sheet.separator_name or 'none'}."
