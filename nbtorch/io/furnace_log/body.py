"""The cells of all a log's blocks, as one table."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbtorch.errors import Question
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.cells import Cells, NumberStyle
from nbtorch.io.tables.columns import Column
from nbtorch.layout.fronts import option

#: A footer may give a few totals. More rows than this are data.
MOST_FOOTER_ROWS = 8


class Body(NamedTuple):
    """The rows of all the log's blocks, under the first one's headings."""

    block: Block
    lines: NDArray[np.intp]
    cells: dict[int, Cells]
    later_blocks: list[Block]

    @property
    def row_labels(self) -> Cells | None:
        """Each row's channel, where titles name them."""
        return None if self.later_blocks else self.block.row_labels

    def shifted_lines(self, column: Column) -> NDArray[np.intp]:
        """The lines that lack a cell, so that another column may have moved into this one."""
        places = [(self.block, column.index)]
        places += [(block, _place_in(block, column)) for block in self.later_blocks]
        return np.concatenate([block.lines[block.unsure_rows(place)] for block, place in places])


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
                longest = max(len(cell.encode()) for cell in column.sample + column.later)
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
        raise Question(
            f"The rows from row {block.lines[0]} on stand under other headings ({headings}), and "
            f"none is {column}. Give both parts the same headings and units. Or read one part "
            f"alone, with {option('lines')}.",
            "lines",
        )
    return same[0].index
