"""A user's table, whatever its file type and separator, as rows and columns of text."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbtorch.errors import InputError
from nbtorch.io.cells import Cells, NumberStyle, decimal_marks
from nbtorch.io.text import decode, read_bytes

#: For a file of one column: a character that never occurs.
_NO_SEPARATOR = "\x1f"
_SEPARATORS = ("\t", ";", "|", ",")
# Spaces part columns, except before a unit or AM/PM and inside brackets.
_SPACES = r"(?![ \t(\[°]|[AaPp][Mm]\b)(?![^\s()\[\]]*[)\]])"
_BLANKS = (re.compile(rf"(?: [ \t]+|\t *){_SPACES}"), re.compile(rf"[ \t]+{_SPACES}"))
_HEAD_CHARACTERS = 100_000
_DECIMALS = {None: None, "point": ".", ".": ".", "comma": ",", ",": ","}


@dataclass(frozen=True)
class Sheet:
    text: str
    #: A character, or a pattern of blanks that parts the columns.
    separator: str | re.Pattern[str]
    #: The code page, if it had to be guessed.
    guessed_encoding: str | None = None

    def _delimited(self, text: str) -> tuple[str, str]:
        if isinstance(self.separator, str):
            return text, self.separator
        return self.separator.sub("\t", re.sub(r"(?m)^(#*)[ \t]+", r"\1", text)), "\t"

    def head(self, count: int) -> list[tuple[int, list[str]]]:
        """The first rows that are not blank, a line each, with their line numbers."""
        text = self.text[:_HEAD_CHARACTERS]
        if len(text) < len(self.text):
            text = text.rpartition("\n")[0]
        text, delimiter = self._delimited(text)
        rows: list[tuple[int, list[str]]] = []
        for number, line in enumerate(text.split("\n"), start=1):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            while cells and not cells[-1].strip():
                cells.pop()
            if cells:
                rows.append((number, [cell.strip() for cell in cells]))
            if len(rows) == count:
                break
        return rows

    def _from_line(self, first_line: int) -> tuple[str, str]:
        return self._delimited(self.text.split("\n", first_line - 1)[-1])

    def rows(self, first_line: int) -> Iterator[tuple[int, list[str]]]:
        """Every row from this line on, untrimmed, with its line number."""
        text, delimiter = self._from_line(first_line)
        text = (
            re.sub(r'(?m)(?<=") +(?=[,;\t|]|$)', "", text)
            if '" ' in text and ' "' in text
            else text
        )
        reader = csv.reader(
            io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True
        )
        number = first_line
        try:
            for cells in reader:
                yield number, cells
                number = first_line + reader.line_num
        except csv.Error as error:
            raise InputError(f"Row {number} cannot be read ({error}). Check its quotes.") from None

    def columns(
        self, first_line: int, wanted: list[int]
    ) -> tuple[NDArray[np.int64], dict[int, Cells]]:
        """Line numbers and some columns of a long table, from this line on."""
        text, delimiter = self._from_line(first_line)
        heading = delimiter.join(map(str, range(max(wanted) + 1)))
        try:
            frame = pd.read_csv(
                io.BytesIO(f"{heading}\n{text}".encode()),
                sep=delimiter,
                usecols=wanted,
                index_col=False,
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        except pd.errors.ParserError as error:
            raise InputError(f"The rows cannot be read ({error}). Check their quotes.") from None
        cells = {index: frame[str(index)].to_numpy(dtype=object) for index in wanted}
        return np.arange(len(frame)) + first_line, cells

    def number_style(self, rows: list[list[str]], decimal: str | None) -> NumberStyle:
        if decimal not in _DECIMALS:
            raise InputError(f"The decimal mark must be point or comma, not '{decimal}'.")
        seen = decimal_marks(cell for row in rows for cell in row)
        return NumberStyle(_DECIMALS[decimal], seen, self.separator == ";")


def readings(
    path: Path,
    max_bytes: int,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    keep_formulas: bool = False,
) -> list[Sheet]:
    """The ways to part the file into columns, likeliest first. The caller knows which fits."""
    data = read_bytes(path, max_bytes)
    if data.startswith(b"PK\x03\x04"):
        from nbtorch.io.workbook import workbook_as_csv

        return [Sheet(workbook_as_csv(data, path, sheet, keep_formulas), ",")]
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted Excel file. Save it as xlsx or CSV.")
    text, guessed = decode(data, path, encoding)
    if not text.strip():
        raise InputError(f"{path} is empty.")
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        return [Sheet(text[declared.end() - 1 :], declared[1], guessed)]
    separators: list[str | re.Pattern[str]] = [_NO_SEPARATOR]
    separators += [mark for mark in _SEPARATORS if mark in text[:_HEAD_CHARACTERS]]
    return [Sheet(text, separator, guessed) for separator in [*separators, *_BLANKS]]
