"""The cells of all a log's blocks, as one table."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbtorch.errors import Question
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.cells import Cells, NumberStyle, as_text
from nbtorch.io.tables.columns import Column
from nbtorch.layout.fronts import option

#: A footer may give a few totals. More rows than this are data.
MOST_FOOTER_ROWS = 8
#: Cells of times are read as bytes, with this much room for later ones that gain a field or a zone.
_SPARE_BYTES = 24


class Body(NamedTuple):
    """The rows of all the log's blocks, under the first one's headings."""

    block: Block
    #: Each row's number in the file.
    lines: NDArray[np.intp]
    #: By the index of their column. Only the columns that may be needed are here.
    cells: dict[int, Cells]
    later_blocks: list[Block]

    @property
    def row_labels(self) -> Cells | None:
        """Each row's channel, where titles name them."""
        return None if self.later_blocks else self.block.row_labels

    def texts_in(self, row: int) -> list[str]:
        """The cells that were read of one row, from left to right."""
        return [as_text(cells[row]).strip() for cells in self.cells.values()]

    def shifted_lines(self, column: Column) -> NDArray[np.intp]:
        """The lines that lack a cell, so that another column may have moved into this one."""
        places = [(self.block, column.index)]
        places += [(block, _place_in(block, column)) for block in self.later_blocks]
        return np.concatenate([block.lines[block.unsure_rows(place)] for block, place in places])


def read_body(
    blocks: list[Block],
    needed: list[Column],
    optional: list[Column],
    style: NumberStyle,
    keeps_text: bool,
) -> Body:
    """Read these columns of every block, and join the rows in the file's order.

    The first column is read too, for comments, and the one past the last, for overlong rows.

    Args:
        blocks: The log's blocks, the main one first. The columns are that one's.
        needed: The columns that must be in place in almost every row.
        optional: Those that a row may lack.
        style: How the numbers are written.
        keeps_text: Whether cells that look like numbers must stay text.
    """
    main, *later_blocks = blocks
    if not later_blocks:
        types = _fast_types(main, [*needed, *optional], style, keeps_text)
        return Body(main, main.lines, _read_block(main, main, needed, optional, types, style), [])
    parts = [_read_block(block, main, needed, optional, {}, style) for block in blocks]
    lines = np.concatenate([block.lines for block in blocks])
    order = np.argsort(lines)
    cells = {index: np.concatenate([part[index] for part in parts])[order] for index in parts[0]}
    return Body(main, lines[order], cells, later_blocks)


def _fast_types(
    block: Block, columns: list[Column], style: NumberStyle, keeps_text: bool
) -> dict[int, str]:
    """NumPy types for the columns that need not become Python strings, by their index."""
    types = {len(block.columns): f"S{_SPARE_BYTES}"}
    for column in columns:
        if column.kind == "number" and style.certain_mark and not (column.cell_unit or keeps_text):
            types[column.index] = "float64"
        elif column.kind in ("timestamp", "date", "clock"):
            longest = max(len(cell.encode()) for cell in column.sample + column.later)
            # A multiple of eight lets the bytes be compared as 64-bit words without a copy.
            types[column.index] = f"S{longest // 8 * 8 + _SPARE_BYTES}"
    return types


def _read_block(
    block: Block,
    main: Block,
    needed: list[Column],
    optional: list[Column],
    types: dict[int, str],
    style: NumberStyle,
) -> dict[int, Cells]:
    """One block's cells, by the index that their column has in the `main` block."""
    places = {0: 0}
    for column in [*needed, *optional]:
        places[column.index] = column.index if block is main else _place_in(block, column)
    places[len(main.columns)] = len(block.columns)
    last_needed = max(places[column.index] for column in needed)
    decimal_mark = style.certain_mark or "."
    cells = block.read([*places.values()], last_needed, types, decimal_mark, MOST_FOOTER_ROWS)
    return {index: cells[place] for index, place in sorted(places.items())}


def _place_in(block: Block, column: Column) -> int:
    """Blocks are joined by a column's name and unit, or not at all."""
    name = column.heading.text.casefold()
    same = [other for other in block.columns if name and other.heading.text.casefold() == name]
    if len(same) != 1:
        headings = ", ".join(str(other) for other in block.columns[:8])
        raise Question(
            f"The rows from row {block.lines[0]} on stand under other headings ({headings}), and "
            f"none is {column}. Give both parts the same headings and units. Or read one part "
            f"alone, with {option('lines')}.",
            "lines",
        )
    return same[0].index
