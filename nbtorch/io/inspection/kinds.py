"""Whether a file is a furnace log, a gauge's log or a depth profile."""

import contextlib

from nbtorch.errors import InputError
from nbtorch.io.depth_profile.traces import cell_kind, role_of
from nbtorch.io.furnace_log.choice import cell_kind_for, is_log
from nbtorch.io.furnace_log.gauges import gauge_columns
from nbtorch.io.tables.blocks import MOST_BLOCKS, Block
from nbtorch.io.tables.cells import TIME_KINDS
from nbtorch.io.tables.columns import Column
from nbtorch.io.tables.source import TableFile
from nbtorch.layout import Layout
from nbtorch.layout.record import Kind
from nbtorch.values.units import CELSIUS

_FEWEST_ROWS_OF_A_PROFILE = 3


def kind_of_file(
    file: TableFile, stated: Layout, saved: tuple[Layout, ...], blocks: list[Block]
) -> Kind:
    """The options say it if they can. Otherwise the headings of the file's `blocks` do."""
    saved_kinds = {kind for layout in saved for kind in layout.kinds}
    possible = [kind for kind in stated.kinds if kind in saved_kinds] or stated.kinds
    with contextlib.suppress(InputError):
        if stated.lines or stated.header_row is not None:
            blocks = file.blocks(stated, cell_kind)
        blocks = blocks[:MOST_BLOCKS]
        if Kind.PROFILE in possible and any(map(_is_a_profile, blocks)):
            return Kind.PROFILE
        if Kind.GAUGE in possible and blocks and _has_only_a_gauge(blocks, stated, saved):
            return Kind.GAUGE
    return possible[0]


def blocks_as(kind: Kind, file: TableFile, layout: Layout) -> list[Block]:
    """The file's blocks, as the reader of this kind of file finds them."""
    if kind is Kind.PROFILE:
        return file.blocks(layout, cell_kind)
    return file.blocks(layout, cell_kind_for(layout))


def _is_a_profile(block: Block) -> bool:
    """Whether it has depths or sputter times, and values against them."""
    if len(block.data_lines) < _FEWEST_ROWS_OF_A_PROFILE or any(map(_is_of_a_log, block.columns)):
        return False
    if any(column.heading.has(r"\w*depth|\w*tiefe|sputter\w*") for column in block.columns):
        return True
    roles = {role_of(column) for column in block.columns}
    if "value" not in roles:
        return False
    return "depth" in roles or ("time" in roles and not is_log(block))


def _is_of_a_log(column: Column) -> bool:
    """No depth profile has temperatures, dates or times of day."""
    heading = column.heading
    if column.kind in TIME_KINDS or heading.has(r"temp\w*"):
        return True
    return heading.has_unit and bool(heading.unit_of(CELSIUS))


def _has_only_a_gauge(blocks: list[Block], stated: Layout, saved: tuple[Layout, ...]) -> bool:
    if saved:
        return all(layout.is_for_a_gauge for layout in saved)
    block = max(blocks, key=lambda block: len(block.data_lines))
    has_a_temperature = any(
        column.heading.measures(CELSIUS, column.cell_unit) for column in block.columns
    )
    has_a_gauge = stated.pressure_column or stated.pressure_unit or gauge_columns(block.columns)
    may_have_a_sensor = is_log(block) and block.heading_rows and not stated.pressure_column
    return bool(has_a_gauge) and not has_a_temperature and not may_have_a_sensor
