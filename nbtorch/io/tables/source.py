"""A user's file of tables, read from the disk once, and parted as a layout says."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nbtorch.errors import InputError, Question
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.cells import KindOf
from nbtorch.io.tables.finding import find_blocks
from nbtorch.io.tables.separators import likeliest, ways_to_part
from nbtorch.io.tables.sheet import Sheet
from nbtorch.io.tables.stated_lines import stated_block
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option
from nbtorch.layout.values import LineRange
from nbtorch.values.text import decode, read_bytes

#: How a zip archive starts, as xlsx and ods are; and how an xls file does.
_ZIP_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
#: An ods file names its type within this many bytes.
_ODS_HEADER_BYTES = 99
#: The room for titles, in a file that is refused for its number of lines alone.
_SPARE_LINES = 1000


class _DecodedText(NamedTuple):
    text: str
    #: The code page, if it had to be guessed.
    guessed_encoding: str | None = None


class TableFile:
    """Text, or a workbook.

    Args:
        path: The file.
        max_bytes: A larger file is refused.
        max_rows: A file that surely has more rows is refused.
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
        # Several layouts may be tried, and most of them decode the file in the same way.
        self._decoded: dict[tuple[str | None, str | None, bool], _DecodedText] = {}

    @property
    def size(self) -> int:
        """In bytes."""
        return len(self._data)

    @property
    def is_workbook(self) -> bool:
        return self._data.startswith((_ZIP_SIGNATURE, _XLS_SIGNATURE))

    @property
    def hides_errors(self) -> bool:
        """In xls and ods, a cell such as #N/A reads as a blank."""
        is_ods = b"opendocument" in self._data[:_ODS_HEADER_BYTES]
        return is_ods or self._data.startswith(_XLS_SIGNATURE)

    def sheets(self, layout: Layout) -> list[Sheet]:
        """The ways to part the file into columns, likeliest first."""
        key = (layout.sheet, layout.encoding, layout.lines is not None)
        if key not in self._decoded:
            self._decoded[key] = self._decode(layout)
        text, guessed_encoding = self._decoded[key]
        if self.is_workbook:
            return [Sheet(text, ",", is_workbook=True)]
        if self._may_be_growing:
            text = Sheet(text, ",").without_unfinished_line().text
        first_line = layout.header_row or 1
        if layout.lines:
            first_line = layout.lines.first
        sheets = ways_to_part(text, layout.separator, first_line)
        if guessed_encoding:
            return [replace(sheet, guessed_encoding=guessed_encoding) for sheet in sheets]
        return sheets

    def blocks(self, layout: Layout, kind: KindOf) -> list[Block]:
        """The one block in the stated lines, or else every one that is found."""
        sheets = self.sheets(layout)
        if layout.lines is not None:
            sheet = _sheet_for_lines(sheets, layout.lines, kind)
            return [stated_block(sheet, kind, layout.lines, layout.header_row, layout.is_exact)]
        best_sheet = likeliest(sheets, layout.header_row or 1, kind)
        if best_sheet is None:
            return []
        return find_blocks(best_sheet, kind, layout.header_row)

    def _decode(self, layout: Layout) -> _DecodedText:
        if self.is_workbook:
            from nbtorch.io.tables.workbook import workbook_as_csv

            text = workbook_as_csv(self._data, self.path, layout.sheet, self._keep_formulas)
            return _DecodedText(text)
        # Stated lines of text may stand in a file that is not all text.
        text, guessed_encoding = decode(
            self._data, self.path, layout.encoding, may_hold_binary=bool(layout.lines)
        )
        if not text or text.isspace():
            raise InputError(f"{self.path} is empty.")
        self._check_line_count()
        return _DecodedText(text, guessed_encoding)

    def _check_line_count(self) -> None:
        """Refuse a file before any parsing if it is too long even with every other line blank."""
        most_lines = 2 * self._max_rows + _SPARE_LINES
        if self.size <= most_lines:
            return
        line_count = np.count_nonzero(np.frombuffer(self._data, np.uint8) == ord("\n"))
        if line_count > most_lines:
            raise InputError(f"{self.path} has more than the limit of {self._max_rows:,} rows.")


def _sheet_for_lines(candidates: list[Sheet], lines: LineRange, kind: KindOf) -> Sheet:
    """The candidate that parts the stated lines best, cut off where they end."""
    line_count = candidates[0].line_count
    if lines.first > line_count:
        problem = f"It has {line_count:,} lines, so none are at {lines}."
        raise Question(f"{problem} Give other {option('lines')}.", "lines")
    text = candidates[0].up_to(lines).text
    sheets = [replace(sheet, text=text).without_stray_quotes(lines.first) for sheet in candidates]
    if len(sheets) == 1:
        return sheets[0]
    sheet = likeliest(sheets, lines.first, kind)
    if sheet is None:
        raise Question(
            f"The lines {lines} hold no columns of numbers. Check {option('lines')}, or give "
            f"{option('separator')}.",
            "separator",
        )
    return sheet
