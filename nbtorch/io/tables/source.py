"""A user's file of tables, read from the disk once, and parted as a layout says."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from nbtorch.errors import InputError, Question
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.cells import KindOf
from nbtorch.io.tables.finding import find_blocks, stated_block
from nbtorch.io.tables.sheet import Sheet, likeliest, ways_to_part
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option
from nbtorch.values.text import decode, read_bytes

#: How a zip archive starts, as xlsx and ods are; and how an xls file does.
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class TableFile:
    """Text, or a workbook.

    Args:
        path: The file.
        max_bytes: A larger file is refused, and so is one that surely has over `max_rows` rows.
        keep_formulas: A formula that has no stored value gives its own text.
        may_be_growing: A last line that its writer has not finished is left out.
    """

    def __init__(
        self,
        path: Path,
        max_bytes: int,
        max_rows: int,
        *,
        keep_formulas: bool = False,
        may_be_growing: bool = False,
    ) -> None:
        self.path = path
        self._data = read_bytes(path, max_bytes)
        self._max_rows = max_rows
        self._keep_formulas = keep_formulas
        self._may_be_growing = may_be_growing
        self._texts: dict[tuple[str | None, str | None, bool], tuple[str, str | None]] = {}

    @property
    def size(self) -> int:
        """In bytes."""
        return len(self._data)

    @property
    def is_workbook(self) -> bool:
        return self._data.startswith(_WORKBOOK_SIGNATURES)

    @property
    def hides_errors(self) -> bool:
        """In xls and ods, a cell such as #N/A reads as a blank."""
        return self._data.startswith(_WORKBOOK_SIGNATURES[1]) or b"opendocument" in self._data[:99]

    def sheets(self, layout: Layout) -> list[Sheet]:
        """The ways to part the file into columns, likeliest first."""
        key = (layout.sheet, layout.encoding, layout.lines is not None)
        if key not in self._texts:
            self._texts[key] = self._text(layout)
        text, guessed_encoding = self._texts[key]
        if self.is_workbook:
            return [Sheet(text, ",", is_workbook=True)]
        if self._may_be_growing:
            text = Sheet(text, ",").without_unfinished_line().text
        first_line = layout.lines.first if layout.lines else layout.header_row or 1
        sheets = ways_to_part(text, layout.separator, first_line)
        if guessed_encoding:
            return [replace(sheet, guessed_encoding=guessed_encoding) for sheet in sheets]
        return sheets

    def blocks(self, layout: Layout, kind: KindOf) -> list[Block]:
        """The one in the stated lines, or else every one that is found."""
        sheets, lines = self.sheets(layout), layout.lines
        if lines is None:
            sheet = likeliest(sheets, layout.header_row or 1, kind)
            return find_blocks(sheet, kind, layout.header_row) if sheet else []
        if lines.first > sheets[0].line_count:
            problem = f"It has {sheets[0].line_count:,} lines, so none are at {lines}."
            raise Question(f"{problem} Give other {option('lines')}.", "lines")
        text = sheets[0].up_to(lines).text
        sheets = [replace(sheet, text=text).without_stray_quotes(lines.first) for sheet in sheets]
        sheet = sheets[0] if len(sheets) == 1 else likeliest(sheets, lines.first, kind)
        if sheet is None:
            raise Question(
                f"The lines {lines} hold no columns of numbers. Check {option('lines')}, or give "
                f"{option('separator')}.",
                "separator",
            )
        return [stated_block(sheet, kind, lines, layout.header_row, layout.is_exact)]

    def _text(self, layout: Layout) -> tuple[str, str | None]:
        """Also the code page, if it had to be guessed."""
        data, path = self._data, self.path
        if self.is_workbook:
            from nbtorch.io.tables.workbook import workbook_as_csv

            return workbook_as_csv(data, path, layout.sheet, self._keep_formulas), None
        # Stated lines of text may stand in a file that is not all text.
        text, guessed = decode(data, path, layout.encoding, may_hold_binary=bool(layout.lines))
        if not text or text.isspace():
            raise InputError(f"{path} is empty.")
        most_lines = 2 * self._max_rows + 1000
        if len(data) > most_lines:
            line_ends = np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n"))
            if line_ends > most_lines:
                raise InputError(f"{path} has more than the limit of {self._max_rows:,} rows.")
        return text, guessed
