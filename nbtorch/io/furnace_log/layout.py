"""Which of a file's blocks are the log, and what their titles state."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbtorch.errors import InputError
from nbtorch.io.furnace_log.options import LogOptions
from nbtorch.io.furnace_log.sensors import sensor_columns
from nbtorch.io.furnace_log.stamps import fits_format
from nbtorch.io.tables.blocks import Block, find_blocks
from nbtorch.io.tables.cells import Cells, Kind, NumberStyle, kind_of
from nbtorch.io.tables.columns import Column
from nbtorch.io.tables.sheet import Sheet, likeliest
from nbtorch.values.units import HOURS

#: A footer may give a few totals. More rows than this are data.
MOST_FOOTER_ROWS = 8


class Body(NamedTuple):
    """The rows of all the log's blocks, under the first one's headings."""

    block: Block
    lines: NDArray[np.intp]
    cells: dict[int, Cells]
    later_blocks: list[Block]

    def shifted_lines(self, column: Column) -> NDArray[np.intp]:
        """The lines that lack a cell, so that another column may have moved into this one."""
        places = [(self.block, column.index)]
        places += [(block, _place_in(block, column)) for block in self.later_blocks]
        return np.concatenate([block.lines[block.unsure_rows(place)] for block, place in places])


def _times(block: Block) -> list[Column]:
    return [
        column
        for column in block.columns
        if column.kind in ("clock", "date", "timestamp")
        or (column.kind == "number" and column.heading.measures(HOURS, column.cell_unit))
    ]


def log_blocks(candidates: list[Sheet], options: LogOptions) -> list[Block]:
    """The main block first, then any others that go on with it. The rest are titles or footers."""

    @cache
    def kind(cell: str) -> Kind:
        plain, pattern = kind_of(cell), options.time_format
        return "timestamp" if plain == "text" and pattern and fits_format(cell, pattern) else plain

    sheet = likeliest(candidates, options.header_row or 1, kind)
    merged: dict[object, list[Block]] = {}
    for block in find_blocks(sheet, kind, options.header_row) if sheet else []:
        merged.setdefault(str(block.heading_rows) if block.heading_rows else block, []).append(
            block
        )
    blocks = [
        replace(first, lines=np.concatenate([first.lines, *(b.lines for b in rest)]))
        if rest
        else first
        for first, *rest in merged.values()
    ]
    if not blocks:
        raise InputError(
            "No rows with a time and a temperature were found. If the times have an unusual "
            "spelling, give --time-format; if the data start far down, give --header-row."
        )
    if len(blocks) > 200:
        raise InputError("It has over 200 different rows of headings. Split it into logs.")

    def is_log(block: Block) -> bool:
        return bool(_times(block) and sensor_columns(block, _times(block)))

    # Rows with a time and a temperature outweigh a longer table of settings.
    main = max(blocks, key=lambda block: len(block.data_lines) * (1 + 9 * is_log(block)))
    stems = {column.heading.stem for column in main.columns} - {""}

    def goes_on(block: Block) -> bool:
        shared = stems & {column.heading.stem for column in block.columns}
        later = block.lines[0] > main.lines[0]
        if not block.heading_rows and len(block.data_lines) > MOST_FOOTER_ROWS:
            return block.columns[0].kind == main.columns[0].kind and (later or is_log(block))
        alike = [c.kind for c in block.columns] == [c.kind for c in main.columns]
        if later and alike and len(block.data_lines) > MOST_FOOTER_ROWS:
            return True
        return is_log(block) and bool(len(shared) > 1 or (later and len(block.data_lines) > 2))

    titles = [row for block in blocks if block.lines[0] <= main.lines[0] for row in block.titles]
    others = [block for block in blocks if block is not main and goes_on(block)]
    by_number = all(str(c).isdecimal() for c in (options.time_column, *(options.sensors or [None])))
    main = main if len(titles) == len(main.titles) else replace(main, titles=titles)
    return [main.under_its_headings(by_number), *others]


def read_body(
    blocks: list[Block],
    needed: list[Column],
    labels: list[Column],
    style: NumberStyle,
    as_text: bool,
) -> Body:
    """Also the first column, for comments, and the one past the last, for overlong rows."""
    main, parts, columns = blocks[0], [], [*needed, *labels]
    for block in blocks:
        places = {c.index: c.index if block is main else _place_in(block, c) for c in columns}
        places = {0: 0, **places, len(main.columns): len(block.columns)}
        types = {len(block.columns): "S24"} if len(blocks) == 1 else {}
        for column in columns if len(blocks) == 1 else []:
            if column.kind == "number" and style.certain_mark and not (column.cell_unit or as_text):
                types[column.index] = "float64"
            elif column.kind in ("timestamp", "date", "clock"):
                # The room to spare is for later cells that gain a field or a zone.
                longest = max(len(cell.encode()) for cell in column.sample)
                types[column.index] = f"S{longest // 8 * 8 + 24}"
        last = max(places[column.index] for column in needed)
        cells = block.read(
            [*places.values()], last, types, style.certain_mark or ".", MOST_FOOTER_ROWS
        )
        parts.append({index: cells[at] for index, at in sorted(places.items())})
    if len(blocks) == 1:
        return Body(main, main.lines, parts[0], [])
    order = np.argsort(lines := np.concatenate([block.lines for block in blocks]))
    joined = {at: np.concatenate([part[at] for part in parts])[order] for at in parts[0]}
    return Body(main, lines[order], joined, blocks[1:])


def _place_in(block: Block, column: Column) -> int:
    """Blocks are joined by a column's name and unit, or not at all."""
    name = column.heading.text.casefold()
    same = [c for c in block.columns if name and c.heading.text.casefold() == name]
    if len(same) != 1:
        headings = ", ".join(str(other) for other in block.columns[:8])
        raise InputError(
            f"The rows from row {block.lines[0]} on stand under other headings ({headings}), and "
            f"none is {column}. Give both parts the same headings and units, or split the file.",
        )
    return same[0].index
