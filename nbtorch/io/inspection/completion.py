"""From one reading of a file to the layout that reads others like it."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

from nbtorch.errors import InputError
from nbtorch.io.inspection.kinds import blocks_as
from nbtorch.io.inspection.readings import FileReading, read_as
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.differences import has_rows_above
from nbtorch.io.tables.source import TableFile
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option
from nbtorch.layout.record import ALL
from nbtorch.values.display import printable


def complete_layout(file: TableFile, reading: FileReading) -> Layout:
    """The most complete layout that gives the very same numbers when the file is read with it."""
    block = reading.blocks[0]
    stated = _made_from(file, reading.layout)
    # These are the headings as they stand in the file, though the reader may have set them aside.
    as_found = blocks_as(reading.kind, file, stated)
    headings = next(other.headings for other in as_found if block.data_lines[0] in other.lines)
    for candidate in _layouts_to_try(stated, reading.findings, block):
        with contextlib.suppress(InputError):
            layout = replace(candidate, headings=headings)
            if read_as(reading.kind, file, Layout(), (layout,)).has_the_numbers_of(reading):
                return layout
    raise InputError(
        f"{file.path} was read, but no layout reads it in the same way. State its "
        f"{option('lines')} and its columns."
    )


def _made_from(file: TableFile, layout: Layout) -> Layout:
    """The layout's options, with what it must remember of this file in place of any other's."""
    lines = layout.lines
    sheet = file.sheets(layout)[0]
    return replace(
        layout,
        headings=None,
        made_from=printable(file.path.name),
        line_count=sheet.line_count if lines and lines.last else None,
        starts_the_table=not has_rows_above(sheet, lines.first) if lines else None,
        source=None,
    )


def _layouts_to_try(stated: Layout, findings: Layout, block: Block) -> Iterator[Layout]:
    """From the most complete to the least. What the user `stated` wins over the `findings`."""
    users_options = stated.stated
    if stated.temperature_column == (ALL,):
        # The findings name each of those sensors, where they can.
        del users_options["temperature_column"]
    complete = replace(stated, **(findings.stated | users_options))
    if stated.lines and stated.header_row is None and block.heading_lines:
        # Stated lines are counted from the headings, so that they can move with them.
        yield replace(complete, header_row=block.heading_lines[0])
    yield complete
    yield replace(complete, time_unit=stated.time_unit, encoding=stated.encoding)
    only_the_choices = Layout(
        temperature_column=findings.temperature_column,
        pressure_column=findings.pressure_column,
        species=findings.species,
        concentration_column=findings.concentration_column,
    )
    yield replace(stated, **(only_the_choices.stated | stated.stated))
    yield stated
