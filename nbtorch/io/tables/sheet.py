"""A user's table, whatever its file type and separator, as rows and columns of text."""

import contextlib
import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from nbtorch.errors import InputError
from nbtorch.io.tables.cells import VALUE_KINDS, Cells, Kind, NumberStyle, decimal_marks, kind_of
from nbtorch.values.text import decode, read_bytes

#: For a file of one column: a character that never occurs.
_NO_SEPARATOR = "\x1f"
_SEPARATORS = ("\t", ";", "|", ",")
# Spaces part columns, except before a unit or AM/PM and inside brackets.
_SPACES = r"(?![ \t(\[°]|[AaPp][Mm]\b)(?![^\s()\[\]]*[)\]])"
_BLANKS = (re.compile(rf"(?: [ \t]+|\t *){_SPACES}"), re.compile(rf"[ \t]+{_SPACES}"))
SAMPLE_ROWS, _HEAD_CHARACTERS = 300, 100_000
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

    def line_count(self) -> int:
        return int(np.count_nonzero(np.frombuffer(self.text.encode(), np.uint8) == ord("\n")))

    def head(self, count: int | None, first_line: int = 1) -> list[tuple[int, list[str]]]:
        """The first rows that are not blank, or all, a line each and with their line numbers."""
        text = self._text_from(first_line)
        if count is not None and len(text) > _HEAD_CHARACTERS:
            text = text[:_HEAD_CHARACTERS].rpartition("\n")[0]
        text, delimiter = self._delimited(text)
        rows: list[tuple[int, list[str]]] = []
        for number, line in enumerate(text.split("\n"), start=first_line):
            line = line[:_HEAD_CHARACTERS]
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            while cells and not cells[-1].strip():
                cells.pop()
            if cells:
                rows.append((number, [cell.strip() for cell in cells]))
            if len(rows) == count:
                break
        return rows

    def _text_from(self, first_line: int) -> str:
        lines = self.text.split("\n", first_line - 1)
        return lines[-1] if len(lines) == first_line else ""

    def rows(self, first_line: int) -> Iterator[tuple[int, list[str]]]:
        """Every row from this line on, untrimmed, with its line number."""
        text, delimiter = self._delimited(self._text_from(first_line))
        # Blanks around a cell are the user's text, unless the first row shows them to be padding.
        padded = f"{delimiter} " in text.partition("\n")[0]
        reader = csv.reader(
            io.StringIO(text), delimiter=delimiter, skipinitialspace=padded, strict=not padded
        )
        number = first_line
        try:
            for cells in reader:
                yield number, cells
                number = first_line + reader.line_num
        except csv.Error as error:
            raise InputError(f"Row {number} cannot be read ({error}). Check its quotes.") from None

    def columns(
        self, first_line: int, wanted: list[int], types: dict[int, str], decimal: str
    ) -> dict[int, Cells]:
        """Some columns of a long table, a row for each line from this one on.

        `types` gives NumPy types, which are several times faster than text. Floats are used
        only if every cell allows it.
        """
        text, delimiter = self._delimited(self._text_from(first_line))
        heading = delimiter.join(map(str, range(max(wanted) + 1)))
        data = f"{heading}\n{text}".encode()
        if data.endswith(b"\n\n"):
            data = data.rstrip(b"\n")

        def parse(typed: dict[int, str]) -> dict[int, Cells]:
            frame = pd.read_csv(
                io.BytesIO(data),
                sep=delimiter,
                usecols=wanted,
                index_col=False,
                dtype={str(at): typed.get(at, object) for at in wanted},
                decimal=decimal if decimal != delimiter else ".",
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
            return {at: np.asarray(frame[str(at)], typed.get(at, object)) for at in wanted}

        with contextlib.suppress(ValueError):
            return parse(types)
        try:
            return parse({at: kind for at, kind in types.items() if kind != "float64"})
        except pd.errors.ParserError as error:
            raise InputError(f"The rows cannot be read ({error}). Check their quotes.") from None

    def number_style(self, rows: list[list[str]], decimal: str | None) -> NumberStyle:
        if decimal not in _DECIMALS:
            raise InputError(f"The decimal mark must be point or comma, not '{decimal}'.")
        seen = decimal_marks(cell for row in rows for cell in row)
        # Decimal commas in quotes may be a few typed cells among numbers that a program wrote.
        mixed = self.separator == "," and "," in seen
        seen |= {"."} if mixed else set()
        return NumberStyle(_DECIMALS[decimal], seen, wary=mixed or self.separator == ";")


def likeliest(
    candidates: list[Sheet], first_line: int = 1, kind: Callable[[str], Kind] = kind_of
) -> Sheet:
    """The one in which most of the text falls into values, in rows that have at least two."""

    def fitness(sheet: Sheet) -> tuple[float, int]:
        covered = rows = 0
        for _, cells in sheet.head(SAMPLE_ROWS, first_line):
            values = [cell for cell in cells if kind(cell) in VALUE_KINDS]
            if len(values) >= 2:
                rows += 1
                covered += sum(map(str.isdigit, "".join(values)))
        return (covered if isinstance(sheet.separator, str) else 0.9 * covered), rows

    return max(candidates, key=fitness)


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
        from nbtorch.io.tables.workbook import workbook_as_csv

        return [Sheet(workbook_as_csv(data, path, sheet, keep_formulas), ",")]
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted Excel file. Save it as xlsx or CSV.")
    text, guessed = decode(data, path, encoding)
    if not text or text.isspace():
        raise InputError(f"{path} is empty.")
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        return [Sheet(text[declared.end() - 1 :], declared[1], guessed)]
    separators: list[str | re.Pattern[str]] = [_NO_SEPARATOR]
    separators += [mark for mark in _SEPARATORS if mark in text[:_HEAD_CHARACTERS]]
    return [Sheet(text, separator, guessed) for separator in [*separators, *_BLANKS]]
