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
_CHANNEL_TITLE = re.compile(
    r"(?i)(?:data for )?(?:channel|pv|sensor|signal|tag)(?: name)?[:= ]+(\S.*)"
)


def _times(block: Block) -> list[Column]:
    return [column for column in block.columns if column.holds_times]


def cell_kind_for(layout: Layout) -> KindOf:
    """A cell that fits the user's pattern of times is a time, however it is spelt."""
    pattern = layout.time_format

    @cache
    def kind(cell: str) -> Kind:
        plain = kind_of(cell)
        return "timestamp" if plain == "text" and pattern and fits_format(cell, pattern) else plain

    return kind


def _channel_in_title(block: Block) -> str:
    """As an archiver names each channel above its rows. Empty if no title does."""
    titles = (" ".join(filter(None, row)) for row in reversed(block.titles))
    return next((named[1] for title in titles if (named := _CHANNEL_TITLE.fullmatch(title))), "")


def _kin_of(block: Block) -> object:
    """Blocks of one kin are one table. Channels that titles name may differ in their units."""
    if not block.heading_rows:
        return block
    if _channel_in_title(block) and len(_columns_with_units(block)) == 1:
        return tuple(column.heading.stem for column in block.columns)
    return str(block.heading_rows)


def _columns_with_units(block: Block) -> list[Column]:
    return [c for c in block.columns if c.heading.has_unit and c not in _times(block)]


def _merged(parts: list[Block]) -> list[Block]:
    """Blocks of one kin as one. Those of different channels keep their names, and their units."""
    first = parts[0]
    if len(parts) == 1:
        return parts
    whole = replace(first, lines=np.concatenate([part.lines for part in parts]))
    names = [_channel_in_title(part) for part in parts]
    are_channels = all(names) and len(set(names)) > 1
    if any(part.heading_rows != first.heading_rows for part in parts):
        time_headings = {tuple(c.heading.text for c in _times(part)) for part in parts}
        if not are_channels or len(time_headings) > 1:
            return parts
        valued = [_columns_with_units(part)[0] for part in parts]
        units = [re.findall(r"[(\[{][^)\]}]*[)\]}]", column.name)[-1] for column in valued]
        names = [f"{name} {unit}" for name, unit in zip(names, units, strict=True)]
        headings = list(first.headings)
        headings[valued[0].index] = valued[0].name.replace(units[0], "").strip()
        whole = replace(whole, heading_rows=[headings])
    if not are_channels:
        return [whole]
    counts = [len(part.lines) for part in parts]
    return [replace(whole, row_labels=np.repeat(np.array(names, dtype=object), counts))]


def is_log(block: Block) -> bool:
    """Whether it has times, and what could be temperatures."""
    return bool(_times(block) and sensor_columns(block, _times(block)))


def _has_the_named_columns(block: Block, layout: Layout) -> bool:
    named = [layout.time_column, *layout.sensors]
    try:
        for name in named:
            if name not in (None, ALL) and not str(name).isdecimal():
                named_column(block.columns, str(name))
    except Question:
        return False
    return True


def _main_block(blocks: list[Block], layout: Layout) -> Block:
    """What the user stated comes first. Then a log outweighs a longer table of settings."""
    if layout.header_row or len(blocks) == 1:
        return blocks[0]
    blocks = [block for block in blocks if has_the_headings(block, layout)] or blocks
    blocks = [block for block in blocks if _has_the_named_columns(block, layout)] or blocks
    return max(blocks, key=lambda block: len(block.data_lines) * (1 + 9 * is_log(block)))


def _goes_on(block: Block, main: Block) -> bool:
    """Whether a block is more of the log, and no title or footer."""
    stems = {column.heading.stem for column in main.columns} - {""}
    shared = stems & {column.heading.stem for column in block.columns}
    later = block.lines[0] > main.lines[0]
    is_long = len(block.data_lines) > MOST_FOOTER_ROWS
    if not block.heading_rows and is_long:
        return block.columns[0].kind == main.columns[0].kind and (later or is_log(block))
    alike = [c.kind for c in block.columns] == [c.kind for c in main.columns]
    if later and alike and is_long:
        return True
    if block.columns[0].kind == "text" != main.columns[0].kind and not shared:
        return False
    return is_log(block) and bool(len(shared) > 1 or (later and len(block.data_lines) > 2))


def log_blocks(found: list[Block], layout: Layout) -> list[Block]:
    """The main block first, then any others that go on with it. The rest are titles or footers."""
    if not found:
        raise Question(
            "No rows with a time and a temperature were found. If the data start far down, give "
            f"{option('header_row')} or {option('lines')}. If the times have an unusual spelling, "
            f"give {option('time_format')}, and if the columns are parted by something unusual, "
            f"{option('separator')}.",
            "lines",
        )
    by_headings: dict[object, list[Block]] = {}
    for block in found:
        # Rows that start with a word and have no headings are settings, which may come again.
        is_settings = not block.heading_rows and block.roles.lead[block.data_lines[0]] > 0
        if not is_settings or len(block.data_lines) > MOST_FOOTER_ROWS or block in found[:20]:
            by_headings.setdefault(_kin_of(block) if found[1:] else None, []).append(block)
    blocks = [block for parts in by_headings.values() for block in _merged(parts)]
    if len(blocks) > _MOST_TABLES:
        raise Question(
            f"It holds over {_MOST_TABLES} different tables. Give the log's {option('lines')}.",
            "lines",
        )
    main = _main_block(blocks, layout)
    others = [block for block in blocks if block is not main and _goes_on(block, main)]
    titles = [row for block in blocks if block.lines[0] <= main.lines[0] for row in block.titles]
    if len(titles) != len(main.titles):
        main = replace(main, titles=titles)
    channels = layout.sensors or [layout.pressure_column]
    by_number = all(str(column).isdecimal() for column in (layout.time_column, *channels))
    return [main.under_its_headings(by_number), *others]
