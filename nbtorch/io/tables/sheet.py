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
from nbtorch.io.tables.cells import (
    ALL_ONES,
    VALUE_KINDS,
    Cells,
    KindOf,
    NumberStyle,
    alike_cells,
    decimal_marks,
    kind_of,
)
from nbtorch.layout import values
from nbtorch.layout.values import SEPARATORS, LineRange
from nbtorch.values.notes import warn

#: For a file of one column: a character that never occurs.
_NO_SEPARATOR = "\x1f"
_SEPARATORS = ("\t", ";", "|", ",")
# Spaces part columns, except before a unit or AM/PM and inside brackets.
_SPACES = r"(?![(\[°]|[AaPp][Mm]\b)(?![^\s()\[\]]{0,40}[)\]])"
_BLANKS = (
    re.compile(rf"(?<![ \t])(?:[ \t]{{2,}}+|\t){_SPACES}"),
    re.compile(rf"(?<![ \t])[ \t]++{_SPACES}"),
)
_PATTERNS = {"spaces": _BLANKS[0], "space": _BLANKS[1]}
_BYTE_HASHES = np.random.default_rng(0).integers(2**62, size=256)
SAMPLE_ROWS, _HEAD_CHARACTERS = 300, 100_000
#: A file with fewer rows than this was typed by hand.
_ROWS_OF_A_LOGGER = 12
#: Blanks count for less than a separator that parts the rows as well.
_BY_BLANKS = 0.9
_MARKS = {"point": ".", "comma": ","}


def trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


@dataclass(frozen=True)
class Sheet:
    text: str
    #: A character, or a pattern of blanks that parts the columns.
    separator: str | re.Pattern[str]
    #: The code page, if it had to be guessed.
    guessed_encoding: str | None = None
    is_workbook: bool = False

    @property
    def separator_name(self) -> str | None:
        """As a layout states it. A workbook has none."""
        if self.is_workbook or self.separator == _NO_SEPARATOR:
            return None
        if isinstance(self.separator, str):
            return values.separator(self.separator)
        return next((name for name in _PATTERNS if _PATTERNS[name] is self.separator), None)

    @property
    def line_count(self) -> int:
        return self.text.count("\n") + (not self.text.endswith("\n"))

    def up_to(self, lines: LineRange) -> "Sheet":
        """Without what follows the range, and with no open quote that could run into it."""
        text = self.text
        if lines.last is not None:
            text = "\n".join(text.split("\n", lines.last)[: lines.last]) + "\n"
        *above, rest = text.split("\n", lines.first - 1)
        above = [line.replace('"', "") if line.count('"') % 2 else line for line in above]
        return replace(self, text="\n".join([*above, rest]))

    def without_stray_quotes(self, first_line: int) -> "Sheet":
        """Quotes that do not pair up mean nothing, in rows that are alike without them."""
        rows = self.text_from(first_line)
        if '"' not in rows or not isinstance(self.separator, str):
            return self
        lines = [line for line in rows.split("\n") if line]
        counts = {line.count(self.separator) for line in lines}
        if len(counts) > 1 or counts == {0}:
            return self
        mark = re.escape(self.separator)
        has_ditto_marks = re.search(f'(?m)(?:^|{mark})"(?:{mark}|$)', rows)
        pairs_up = not any(line.count('"') % 2 for line in lines)
        if pairs_up and not has_ditto_marks and len({len(self._split(n)) for n in lines}) == 1:
            return self
        return replace(self, text=self.text[: -len(rows)] + rows.replace('"', ""))

    @cached_property
    def delimiter(self) -> str:
        return self.separator if isinstance(self.separator, str) else "\t"

    def _delimited(self, text: str) -> str:
        if isinstance(self.separator, str):
            return text
        return self.separator.sub("\t", re.sub(r"(?m)^(#*+)[ \t]+", r"\1", text))

    def _split(self, line: str) -> list[str]:
        if '"' not in line or line.count('"') == 1:
            return [*map(str.strip, line.split(self.delimiter, 30_000))]
        lines = [line[:_HEAD_CHARACTERS]]
        cells = next(csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True))
        return [cell.strip() for cell in cells[:30_000]]

    @cached_property
    def _lines(self) -> tuple[bytes, NDArray[np.intp]]:
        """The text with a row on each line, and where each line starts."""

        def indexed(text: str) -> tuple[bytes, NDArray[np.intp]]:
            data = text.encode(errors="replace") + b"\n" * (not text.endswith("\n"))
            return data, np.r_[0, np.flatnonzero(np.frombuffer(data, np.uint8) == 10) + 1]

        data, starts = indexed(text := self._delimited(self.text))
        if b'"' in data:
            quotes = np.flatnonzero(np.frombuffer(data, np.uint8) == ord('"'))
            if (np.searchsorted(quotes, starts) % 2).any():
                return indexed(_with_a_row_on_each_line(text, self.delimiter))
        return data, starts

    def without_unfinished_line(self) -> "Sheet":
        """A logger that is still writing may have got only part of the way through a row."""
        if self.text.endswith("\n"):
            return self
        *whole, last = self.text[-_HEAD_CHARACTERS:].translate(ALL_ONES).split("\n")
        before = whole[-_ROWS_OF_A_LOGGER:]
        is_cut = len(before) == _ROWS_OF_A_LOGGER and before[-1] != last
        if is_cut and before[-1].startswith(last) and len(set(before[-3:])) == 1:
            return replace(self, text=self.text[: -len(last)])
        return self

    def line(self, number: int) -> str:
        data, starts = self._lines
        return data[starts[number - 1] : starts[number] - 1].decode()

    def lines(self, numbers: NDArray[np.intp]) -> list[str]:
        data, starts = self._lines
        spans = zip(starts[numbers - 1].tolist(), starts[numbers].tolist(), strict=True)
        return [data[start : end - 1].decode() for start, end in spans]

    def cells(self, number: int) -> list[str]:
        return self._split(self.line(number))

    def trimmed_rows(self, numbers: NDArray[np.intp]) -> list[list[str]]:
        return [trimmed(self._split(line)) for line in self.lines(numbers)]

    def alike(self) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.intp]]:
        """A code for each line, shared by those that differ only in their numbers' digits.

        Also the first and the last line of each code.
        """
        data, starts = self._lines
        top = min(len(starts) - 1, 100)
        # Titles and blanks can look like data once their digits are gone, and mostly come first.
        numbers, rest = (
            np.arange(1, len(starts)),
            data[starts[top] :].translate(None, b"0123456789.:"),
        )
        one = rest[: rest.find(b"\n") + 1]
        if one and rest == one * (len(numbers) - top) and starts[top + 1] - starts[top] > len(one):
            return (
                numbers.clip(max=top + 1) - 1,
                numbers[: top + 1],
                np.r_[numbers[:top], numbers[-1]],
            )
        keys = numbers[:top]
        if rest:
            own = np.r_[0, np.flatnonzero((letters := np.frombuffer(rest, np.uint8)) == 10) + 1]
            has_digits = np.diff(starts[top:]) > np.diff(own)
            keys = np.r_[keys, np.add.reduceat(_BYTE_HASHES.take(letters), own[:-1]) + has_digits]
        codes, distinct = pd.factorize(keys)
        firsts, lasts = np.empty((2, len(distinct)), dtype=np.intp)
        firsts[codes[::-1]], lasts[codes] = numbers[::-1], numbers
        return codes, firsts, lasts

    def text_from(self, first_line: int) -> str:
        if first_line == 1:
            return self.text
        lines = self.text.split("\n", first_line - 1)
        return lines[-1] if len(lines) == first_line else ""

    def head(self, first_line: int = 1) -> list[tuple[int, str]]:
        """The first lines that are not blank, with their numbers."""
        text = self.text_from(first_line)[:_HEAD_CHARACTERS]
        for most_lines in (SAMPLE_ROWS + 20, len(text) + 1):
            lines = enumerate(text.split("\n", most_lines)[:most_lines], first_line)
            filled = [(number, line) for number, line in lines if line.strip(" \t,;")]
            if len(filled) >= SAMPLE_ROWS:
                break
        return filled[:SAMPLE_ROWS]

    def parted(self, line: str) -> list[str]:
        return trimmed(self._split(self._delimited(line)))

    def rows(self, first_line: int) -> Iterator[tuple[int, list[str]]]:
        """Every row from this line on, untrimmed, with its line number."""
        text, delimiter = self._delimited(self.text_from(first_line)), self.delimiter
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
        self, lines: NDArray[np.intp], wanted: list[int], types: dict[int, str], decimal: str
    ) -> dict[int, Cells]:
        """Some columns of a long table, a row for each of these lines.

        `types` gives NumPy types, which are several times faster than text. Floats are used
        only if every cell allows it.
        """
        (whole, starts), delimiter = self._lines, self.delimiter
        breaks = np.flatnonzero(np.diff(lines) != 1)
        spans = zip(
            starts[lines[np.r_[0, breaks + 1]] - 1], starts[lines[np.r_[breaks, -1]]], strict=True
        )
        heading = delimiter.join(map(str, range(max(wanted) + 1))) + "\n"
        data = b"".join([heading.encode(), *(memoryview(whole)[a:b] for a, b in spans)])

        def parse(typed: dict[int, str]) -> dict[int, Cells]:
            frame = pd.read_csv(
                io.BytesIO(data),
                sep=delimiter,
                usecols=wanted,
                index_col=False,
                dtype={str(at): typed.get(at, object) for at in wanted},
                decimal=decimal if decimal != delimiter else ".",
                na_filter=False,
                low_memory=len(data) > 30_000_000,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
            if len(frame) != len(lines):
                raise pd.errors.ParserError("a quoted cell runs on over several rows")
            return {at: np.asarray(frame[str(at)], typed.get(at, object)) for at in wanted}

        with contextlib.suppress(ValueError):
            return parse(types)
        try:
            return parse({at: kind for at, kind in types.items() if kind != "float64"})
        except pd.errors.ParserError:
            return self._columns_row_by_row(lines, wanted)

    def _columns_row_by_row(self, lines: NDArray[np.intp], wanted: list[int]) -> dict[int, Cells]:
        """Slow, but a stray quote in one row cannot swallow the next."""
        rows = [self._split(line) for line in self.lines(lines)]
        return {
            at: np.array([row[at] if at < len(row) else "" for row in rows], dtype=object)
            for at in wanted
        }

    def number_style(self, rows: list[list[str]], decimal: str | None) -> NumberStyle:
        given = None if decimal is None else _MARKS[values.decimal_mark(decimal)]
        seen = decimal_marks(chain.from_iterable(rows))
        if given and seen and given not in seen and not self.is_workbook:
            warn(f"The numbers are read with a decimal {decimal}, though they show the other mark.")
        # Decimal commas in quotes may be a few typed cells among numbers that a program wrote.
        mixed = self.separator == "," and "," in seen
        seen |= {"."} if mixed else set()
        return NumberStyle(given, seen, wary=mixed or self.separator == ";")


def _with_a_row_on_each_line(text: str, delimiter: str) -> str:
    """Join the lines of a quoted cell. Blank lines then follow the row, so no number changes."""

    inside = f"[^\\n,;\\t|{re.escape(delimiter)}]"
    quoted_cell = re.compile(f'(?<!{inside})"(?:[^"]|""){{0,2000}}+"(?!{inside})')

    def joined(cell: re.Match[str]) -> str:
        if "\n" not in cell[0]:
            return cell[0]
        before = text[text.rfind("\n", 0, cell.start()) + 1 : cell.start()]
        after = text[cell.end() : cell.end() + _HEAD_CHARACTERS].partition("\n")[0]
        # Two stray quotes, such as ditto marks, have a whole row's separators between them.
        if cell[0].count(delimiter) >= (before + after).count(delimiter) > 0:
            return cell[0]
        return cell[0].replace("\n", "\r")

    def with_blank_lines(row: re.Match[str]) -> str:
        return row[0].replace("\r", " ") + "\n" * row[0].count("\r")

    return re.sub(r"\r[^\n]*", with_blank_lines, quoted_cell.sub(joined, text))


def ways_to_part(text: str, separator: str | None, first_line: int = 1) -> list[Sheet]:
    """With the stated separator, or else with each that the text has, likeliest first."""
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text = text[declared.end() - 1 :]
        if separator is None and first_line > 1:
            return [Sheet(text, declared[1]), *ways_to_part(text, None, first_line)]
        separator = separator or values.separator(declared[1])
    if separator in _PATTERNS:
        return [Sheet(text, _PATTERNS[separator])]
    if separator:
        mark = SEPARATORS.get(separator, separator)
        return [Sheet(text, mark if len(mark.encode()) == 1 else re.compile(re.escape(mark)))]
    whole = Sheet(text, _NO_SEPARATOR)
    head = whole.text_from(first_line)[:_HEAD_CHARACTERS]
    marks = [mark for mark in _SEPARATORS if mark in head]
    return [whole, *(Sheet(text, mark) for mark in marks), *(Sheet(text, b) for b in _BLANKS)]


def likeliest(candidates: list[Sheet], first_line: int = 1, kind: KindOf = kind_of) -> Sheet | None:
    """The one in which most of the text falls into values, in rows that have at least two."""
    head = [line for _, line in candidates[0].head(first_line)]
    if best := _likeliest_for(head, candidates, kind):
        return best
    if not any(character.isdigit() for line in head[-3:] for character in line):
        return None
    # Every channel may be off for all the first rows, which then hold a time and no number.
    lines = candidates[0].text.split("\n")[first_line:]
    spread = lines[:: len(lines) // SAMPLE_ROWS + 1]
    return _likeliest_for([line[:_HEAD_CHARACTERS] for line in spread], candidates, kind)


def _likeliest_for(lines: list[str], candidates: list[Sheet], kind: KindOf) -> Sheet | None:
    examples = alike_cells(lines)

    def fitness(sheet: Sheet) -> tuple[float, int]:
        covered, rows, widths, gaps = 0.0, 0, set(), not isinstance(sheet.separator, str)
        for line, count in examples.items():
            cells = sheet.parted(line)
            found = [cell for cell in cells[:300] if kind(cell) in VALUE_KINDS]
            # A date and a clock alone are one value, cut in two.
            if len(found) >= 2 and any(kind(cell) == "number" for cell in found):
                rows += count
                covered += count * sum(map(str.isdigit, "".join(found)))
                widths.add(len(cells))
                gaps |= "" in cells
        # Tabs that line the columns up come in varying numbers, and then count as blanks.
        ragged = sheet.delimiter == "\t" and gaps and len(widths) > 1
        weight = 1.0 if isinstance(sheet.separator, str) else _BY_BLANKS
        return covered * weight * (1 - 0.15 * ragged), rows

    digits = sum(count * sum(map(str.isdigit, line)) for line, count in examples.items())
    scores: list[tuple[float, int]] = []
    for sheet in candidates:
        # Parting by blanks is slow, and cannot beat a separator that has placed nearly every digit.
        if (
            not isinstance(sheet.separator, str)
            and max(scores, default=(0,))[0] > _BY_BLANKS * digits
        ):
            break
        scores.append(fitness(sheet))
    best = scores.index(max(scores))
    return candidates[best] if scores[best][1] else None
