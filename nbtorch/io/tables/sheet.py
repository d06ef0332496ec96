"""A user's table, whatever its file type and separator, as rows and columns of text."""

import contextlib
import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbtorch.errors import InputError
from nbtorch.io.tables.cells import DIGITS_TO_ONES, Cells, NumberStyle, decimal_marks
from nbtorch.io.tables.line_groups import LineGroups, group_lines, line_starts
from nbtorch.io.tables.quotes import has_an_open_quote, has_ditto_marks, with_a_row_on_each_line
from nbtorch.layout import values
from nbtorch.layout.values import LineRange
from nbtorch.values.notes import warn

#: For a file of one column: a character that never occurs.
NO_SEPARATOR = "\x1f"
#: Blanks part no columns before a unit or AM/PM, nor inside brackets.
_UNLESS_IN_A_CELL = r"(?![(\[°]|[AaPp][Mm]\b)(?![^\s()\[\]]{0,40}[)\]])"
#: The separators that are made of blanks, by their names in a layout: two or more, and any.
BLANKS = {
    "spaces": re.compile(rf"(?<![ \t])(?:[ \t]{{2,}}+|\t){_UNLESS_IN_A_CELL}"),
    "space": re.compile(rf"(?<![ \t])[ \t]++{_UNLESS_IN_A_CELL}"),
}
#: How a table is written is told from this many rows, and from no more text than this.
SAMPLE_ROWS = 300
SAMPLE_CHARACTERS = 100_000
#: A line is parted into no more cells than this, so that their count fits 16 bits.
MOST_CELLS = 30_000
#: A file with fewer rows than this was typed by hand.
_ROWS_OF_A_LOGGER = 12
#: Past this size, pandas parses in pieces, which is slower but needs less memory.
_LARGE_TABLE_BYTES = 30_000_000
_DECIMAL_MARKS = {"point": ".", "comma": ","}


def trimmed(cells: list[str]) -> list[str]:
    """The same list, without the empty cells at its end."""
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_blank(line: str) -> bool:
    """Whether a line holds nothing but separators."""
    return not line.strip(" \t,;")


@dataclass(frozen=True)
class Sheet:
    """A file's text, and one way to part it into columns. Lines are numbered from 1."""

    text: str
    #: A character; or a pattern, for blanks or for a separator of several bytes.
    separator: str | re.Pattern[str]
    #: The code page, if it had to be guessed.
    guessed_encoding: str | None = None
    is_workbook: bool = False

    @property
    def is_parted_by_a_pattern(self) -> bool:
        return not isinstance(self.separator, str)

    @cached_property
    def delimiter(self) -> str:
        """The one character between cells. Whatever a pattern matches is turned into a tab."""
        return self.separator if isinstance(self.separator, str) else "\t"

    @property
    def separator_name(self) -> str | None:
        """The separator as a layout states it. A workbook has none."""
        if self.is_workbook or self.separator == NO_SEPARATOR:
            return None
        if isinstance(self.separator, str):
            return values.separator(self.separator)
        for name, pattern in BLANKS.items():
            if pattern is self.separator:
                return name
        return None

    @property
    def line_count(self) -> int:
        line_breaks = self.text.count("\n")
        return line_breaks if self.text.endswith("\n") else line_breaks + 1

    def text_from(self, first_line: int) -> str:
        if first_line == 1:
            return self.text
        lines = self.text.split("\n", first_line - 1)
        return lines[-1] if len(lines) == first_line else ""

    def head(self, first_line: int = 1) -> list[tuple[int, str]]:
        """The first `SAMPLE_ROWS` lines that are not blank, with their numbers."""
        text = self.text_from(first_line)[:SAMPLE_CHARACTERS]
        # Few lines are blank as a rule, and then the rest of the text need not be split.
        for most_lines in (SAMPLE_ROWS + 20, len(text) + 1):
            lines = enumerate(text.split("\n", most_lines)[:most_lines], first_line)
            filled = [(number, line) for number, line in lines if not is_blank(line)]
            if len(filled) >= SAMPLE_ROWS:
                break
        return filled[:SAMPLE_ROWS]

    def up_to(self, lines: LineRange) -> "Sheet":
        """Without what follows the range, and with no open quote that could run into it."""
        text = self.text
        if lines.last is not None:
            text = "\n".join(text.split("\n", lines.last)[: lines.last]) + "\n"
        *above, rest = text.split("\n", lines.first - 1)
        above = [line.replace('"', "") if has_an_open_quote(line) else line for line in above]
        return replace(self, text="\n".join([*above, rest]))

    def without_stray_quotes(self, first_line: int) -> "Sheet":
        """Quotes that do not pair up mean nothing, in rows that are alike without them."""
        rows = self.text_from(first_line)
        if '"' not in rows or not isinstance(self.separator, str):
            return self
        lines = [line for line in rows.split("\n") if line]
        separator_counts = {line.count(self.separator) for line in lines}
        if len(separator_counts) > 1 or separator_counts == {0}:
            return self
        pair_up = not any(map(has_an_open_quote, lines))
        if pair_up and not has_ditto_marks(rows, self.separator):
            widths = {len(self._split(line)) for line in lines}
            if len(widths) == 1:
                return self
        above = self.text[: -len(rows)]
        return replace(self, text=above + rows.replace('"', ""))

    def without_unfinished_line(self) -> "Sheet":
        """A logger that is still writing may have got only part of the way through a row.

        The last line is unfinished if it has no line break, and its shape is only the start of
        the shape that the three lines before it share.
        """
        if self.text.endswith("\n"):
            return self
        *shapes, last_shape = self.text[-SAMPLE_CHARACTERS:].translate(DIGITS_TO_ONES).split("\n")
        if len(shapes) < _ROWS_OF_A_LOGGER or len(set(shapes[-3:])) > 1:
            return self
        usual_shape = shapes[-1]
        if last_shape != usual_shape and usual_shape.startswith(last_shape):
            return replace(self, text=self.text[: -len(last_shape)])
        return self

    def _delimited(self, text: str) -> str:
        """The text with `delimiter` between its cells. An indent parts no cells."""
        if isinstance(self.separator, str):
            return text
        unindented = re.sub(r"(?m)^(#*+)[ \t]+", r"\1", text)
        return self.separator.sub("\t", unindented)

    def _split(self, delimited_line: str) -> list[str]:
        if delimited_line.count('"') < 2:
            return list(map(str.strip, delimited_line.split(self.delimiter, MOST_CELLS)))
        lines = [delimited_line[:SAMPLE_CHARACTERS]]
        cells = next(csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True))
        return [cell.strip() for cell in cells[:MOST_CELLS]]

    def parted(self, line: str) -> list[str]:
        """The cells of a line of `text`, without the empty ones at its end."""
        return trimmed(self._split(self._delimited(line)))

    @cached_property
    def _indexed(self) -> tuple[bytes, NDArray[np.intp]]:
        """The delimited text with a row on each line, and where each line starts."""
        text = self._delimited(self.text)
        data, starts = _encode_lines(text)
        if b'"' in data:
            quotes = np.flatnonzero(np.frombuffer(data, np.uint8) == ord('"'))
            starts_inside_quotes = np.searchsorted(quotes, starts) % 2
            if starts_inside_quotes.any():
                return _encode_lines(with_a_row_on_each_line(text, self.delimiter))
        return data, starts

    def line(self, number: int) -> str:
        data, starts = self._indexed
        return data[starts[number - 1] : starts[number] - 1].decode()

    def lines(self, numbers: NDArray[np.intp]) -> list[str]:
        data, starts = self._indexed
        spans = zip(starts[numbers - 1].tolist(), starts[numbers].tolist(), strict=True)
        return [data[start : end - 1].decode() for start, end in spans]

    def cells(self, number: int) -> list[str]:
        return self._split(self.line(number))

    def trimmed_rows(self, numbers: NDArray[np.intp]) -> list[list[str]]:
        return [trimmed(self._split(line)) for line in self.lines(numbers)]

    def line_groups(self) -> LineGroups:
        """The lines, grouped so that those of a group differ only in their numbers."""
        return group_lines(*self._indexed)

    def rows(self, first_line: int) -> Iterator[tuple[int, list[str]]]:
        """Every row from this line on, untrimmed, with its line number."""
        text = self._delimited(self.text_from(first_line))
        # Blanks around a cell are the user's text, unless the first row shows them to be padding.
        is_padded = f"{self.delimiter} " in text.partition("\n")[0]
        reader = csv.reader(
            io.StringIO(text),
            delimiter=self.delimiter,
            skipinitialspace=is_padded,
            strict=not is_padded,
        )
        number = first_line
        try:
            for cells in reader:
                yield number, cells
                number = first_line + reader.line_num
        except csv.Error as error:
            raise InputError(f"Row {number} cannot be read ({error}). Check its quotes.") from None

    def columns(
        self, lines: NDArray[np.intp], places: list[int], types: dict[int, str], decimal: str
    ) -> dict[int, Cells]:
        """The cells of some columns of a long table, by the place of each column from 0.

        Args:
            lines: The numbers of the lines to read, in order. Each gives one row.
            places: The columns to read.
            types: NumPy types for some of them, which are several times faster than text. Floats
                are used only if every cell allows it.
            decimal: The decimal mark of those floats.
        """
        table = self._as_plain_table(lines, max(places) + 1)

        def parse(column_types: dict[int, str]) -> dict[int, Cells]:
            dtypes = {place: column_types.get(place, object) for place in places}
            frame = pd.read_csv(
                io.BytesIO(table),
                sep=self.delimiter,
                usecols=places,
                index_col=False,
                dtype={str(place): dtype for place, dtype in dtypes.items()},
                decimal=decimal if decimal != self.delimiter else ".",
                na_filter=False,
                low_memory=len(table) > _LARGE_TABLE_BYTES,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
            if len(frame) != len(lines):
                raise pd.errors.ParserError("a quoted cell runs on over several rows")
            return {place: np.asarray(frame[str(place)], dtypes[place]) for place in places}

        with contextlib.suppress(ValueError):
            return parse(types)
        try:
            return parse({place: dtype for place, dtype in types.items() if dtype != "float64"})
        except pd.errors.ParserError:
            return self._columns_row_by_row(lines, places)

    def _as_plain_table(self, lines: NDArray[np.intp], width: int) -> bytes:
        """These lines alone, under the headings 0, 1, 2 and so on. Each run is copied at once."""
        data, starts = self._indexed
        breaks = np.flatnonzero(np.diff(lines) != 1)
        run_starts = starts[lines[np.r_[0, breaks + 1]] - 1]
        run_ends = starts[lines[np.r_[breaks, -1]]]
        runs = [
            memoryview(data)[start:end] for start, end in zip(run_starts, run_ends, strict=True)
        ]
        headings = self.delimiter.join(map(str, range(width))) + "\n"
        return b"".join([headings.encode(), *runs])

    def _columns_row_by_row(self, lines: NDArray[np.intp], places: list[int]) -> dict[int, Cells]:
        """Slow, but a stray quote in one row cannot swallow the next."""
        rows = [self._split(line) for line in self.lines(lines)]
        return {
            place: np.array([row[place] if place < len(row) else "" for row in rows], dtype=object)
            for place in places
        }

    def number_style(self, rows: list[list[str]], decimal: str | None) -> NumberStyle:
        """What these sample rows and the user's option `decimal` say of the decimal mark."""
        stated_mark = None if decimal is None else _DECIMAL_MARKS[values.decimal_mark(decimal)]
        seen_marks = decimal_marks(chain.from_iterable(rows))
        if stated_mark and seen_marks and stated_mark not in seen_marks and not self.is_workbook:
            warn(f"The numbers are read with a decimal {decimal}, though they show the other mark.")
        # Decimal commas in quotes may be a few typed cells among numbers that a program wrote.
        may_be_mixed = self.separator == "," and "," in seen_marks
        if may_be_mixed:
            seen_marks.add(".")
        return NumberStyle(stated_mark, seen_marks, wary=may_be_mixed or self.separator == ";")


def _encode_lines(text: str) -> tuple[bytes, NDArray[np.intp]]:
    """The text as UTF-8 that ends with a line break, and where each line starts."""
    data = text.encode(errors="replace")
    if not text.endswith("\n"):
        data += b"\n"
    return data, line_starts(data)
