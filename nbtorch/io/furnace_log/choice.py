"""Which of a file's blocks are the log."""

import re
from dataclasses import replace
from functools import cache

import numpy as np

from nbtorch.errors import Question
from nbtorch.io.furnace_log.body import MOST_FOOTER_ROWS
from nbtorch.io.furnace_log.sensors import sensor_columns
from nbtorch.io.furnace_log.stamps import fits_format
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.cells import Kind, KindOf, kind_of
from nbtorch.io.tables.columns import Column, named_column
from nbtorch.io.tables.matching import has_the_headings
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option
from nbtorch.layout.record import ALL

_MOST_TABLES = 200
#: Short blocks of settings may come again all through a file. Only the first blocks can be titles.
_MOST_TITLE_BLOCKS = 20
#: A block that looks like a log counts as this many times its length.
_WEIGHT_OF_A_LOG = 10
_CHANNEL_TITLE = re.compile(
    r"(?i)(?:data for )?(?:channel|pv|sensor|signal|tag)(?: name)?[:= ]+(?P<name>\S.*)"
)
_IN_BRACKETS = re.compile(r"[(\[{][^)\]}]*[)\]}]")


def cell_kind_for(layout: Layout) -> KindOf:
    """A cell that fits the user's pattern of times is a time, however it is spelt."""
    pattern = layout.time_format

    @cache
    def kind(cell: str) -> Kind:
        plain = kind_of(cell)
        return "timestamp" if plain == "text" and pattern and fits_format(cell, pattern) else plain

    return kind


def is_log(block: Block) -> bool:
    """Whether it has times, and what could be temperatures."""
    times = _times(block)
    return bool(times and sensor_columns(block, times))


def log_blocks(all_blocks: list[Block], layout: Layout) -> list[Block]:
    """The main block first, then any others that go on with it. The rest are titles or footers."""
    if not all_blocks:
        raise Question(
            "No rows with a time and a temperature were found. If the data start far down, give "
            f"{option('header_row')} or {option('lines')}. If the times have an unusual spelling, "
            f"give {option('time_format')}, and if the columns are parted by something unusual, "
            f"{option('separator')}.",
            "lines",
        )
    tables = _tables_among(all_blocks)
    if len(tables) > _MOST_TABLES:
        raise Question(
            f"It holds over {_MOST_TABLES} different tables. Give the log's {option('lines')}.",
            "lines",
        )
    main = _main_block(tables, layout)
    others = [block for block in tables if block is not main and _goes_on(block, main)]
    titles = [row for block in tables if block.lines[0] <= main.lines[0] for row in block.titles]
    if len(titles) != len(main.titles):
        main = replace(main, titles=titles)
    channels = layout.sensors or [layout.pressure_column]
    by_number = all(str(column).isdecimal() for column in (layout.time_column, *channels))
    return [main.under_its_headings(by_number), *others]


def _times(block: Block) -> list[Column]:
    return [column for column in block.columns if column.holds_times]


def _values_with_units(block: Block) -> list[Column]:
    return [
        column for column in block.columns if column.heading.has_unit and not column.holds_times
    ]


def _tables_among(blocks: list[Block]) -> list[Block]:
    """The blocks, with those that repeat the same headings merged into one."""
    if len(blocks) == 1:
        return blocks
    parts_of_tables: dict[object, list[Block]] = {}
    for block in blocks:
        if not _is_settings(block) or block in blocks[:_MOST_TITLE_BLOCKS]:
            parts_of_tables.setdefault(_table_key(block), []).append(block)
    return [table for parts in parts_of_tables.values() for table in _merged(parts)]


def _is_settings(block: Block) -> bool:
    """Whether it is a few rows that start with a word, and have no headings."""
    if block.heading_rows or len(block.data_lines) > MOST_FOOTER_ROWS:
        return False
    return bool(block.roles.lead[block.data_lines[0]] > 0)


def _table_key(block: Block) -> object:
    """Blocks with equal keys are one table. Channels that titles name may differ in their units."""
    if not block.heading_rows:
        return block
    if _channel_in_title(block) and len(_values_with_units(block)) == 1:
        return tuple(column.heading.stem for column in block.columns)
    return str(block.heading_rows)


def _channel_in_title(block: Block) -> str:
    """As an archiver names each channel above its rows. Empty if no title does."""
    for row in reversed(block.titles):
        title = " ".join(cell for cell in row if cell)
        if channel := _CHANNEL_TITLE.fullmatch(title):
            return channel["name"]
    return ""


def _merged(parts: list[Block]) -> list[Block]:
    """The parts of a table as one block, if they can be. Different channels keep their names."""
    if len(parts) == 1:
        return parts
    first = parts[0]
    whole = replace(first, lines=np.concatenate([part.lines for part in parts]))
    names = [_channel_in_title(part) for part in parts]
    are_channels = all(names) and len(set(names)) > 1
    if any(part.heading_rows != first.heading_rows for part in parts):
        time_headings = {tuple(time.heading.text for time in _times(part)) for part in parts}
        if not are_channels or len(time_headings) > 1:
            return parts
        # The channels differ in their units, so each unit moves from the heading to the name.
        names = [f"{name} {_bracketed_unit(part)}" for name, part in zip(names, parts, strict=True)]
        whole = replace(whole, heading_rows=[_headings_without_unit(first)])
    if not are_channels:
        return [whole]
    row_counts = [len(part.lines) for part in parts]
    return [replace(whole, row_labels=np.repeat(np.array(names, dtype=object), row_counts))]


def _bracketed_unit(channel: Block) -> str:
    """As "(mbar)", from the heading of a channel's one column of values."""
    return _IN_BRACKETS.findall(_values_with_units(channel)[0].name)[-1]


def _headings_without_unit(channel: Block) -> list[str]:
    values = _values_with_units(channel)[0]
    headings = list(channel.headings)
    headings[values.index] = values.name.replace(_bracketed_unit(channel), "").strip()
    return headings


def _main_block(blocks: list[Block], layout: Layout) -> Block:
    """What the user stated comes first. Then a log outweighs a longer table of settings."""
    if layout.header_row or len(blocks) == 1:
        return blocks[0]
    blocks = [block for block in blocks if has_the_headings(block, layout)] or blocks
    blocks = [block for block in blocks if _has_the_named_columns(block, layout)] or blocks

    def weighted_length(block: Block) -> int:
        weight = _WEIGHT_OF_A_LOG if is_log(block) else 1
        return weight * len(block.data_lines)

    return max(blocks, key=weighted_length)


def _has_the_named_columns(block: Block, layout: Layout) -> bool:
    try:
        for name in [layout.time_column, *layout.sensors]:
            if name not in (None, ALL) and not str(name).isdecimal():
                named_column(block.columns, str(name))
    except Question:
        return False
    return True


def _goes_on(block: Block, main: Block) -> bool:
    """Whether a block is more of the log, and no title or footer."""
    kinds = [column.kind for column in block.columns]
    main_kinds = [column.kind for column in main.columns]
    is_later = bool(block.lines[0] > main.lines[0])
    is_long = len(block.data_lines) > MOST_FOOTER_ROWS
    if is_long and not block.heading_rows:
        return kinds[0] == main_kinds[0] and (is_later or is_log(block))
    if is_long and is_later and kinds == main_kinds:
        return True

    main_stems = {column.heading.stem for column in main.columns} - {""}
    shared_headings = main_stems & {column.heading.stem for column in block.columns}
    is_a_summary = kinds[0] == "text" and main_kinds[0] != "text" and not shared_headings
    if is_a_summary or not is_log(block):
        return False
    return len(shared_headings) > 1 or (is_later and len(block.data_lines) > 2)
