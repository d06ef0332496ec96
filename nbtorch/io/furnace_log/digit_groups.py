"""Sorting a column's cells by their spelling, and taking out their digits as arrays.

A log may have millions of time cells, but they are spelt in only a few ways. So the cells are
handled as rows of bytes, and only one cell of each pattern is ever parsed as text.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbtorch.errors import InputError, Question
from nbtorch.io.furnace_log.spelling import Field, Spelling, Term, spelling_of
from nbtorch.io.tables.cells import Cells, as_text
from nbtorch.layout.fronts import option
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import normalise

#: A column with more patterns than this holds free text.
_MOST_PATTERNS = 5000
#: Passes over this many rows at a time stay in cache, and are several times as fast.
_CHUNK_ROWS = 4096
#: No time is spelt with more characters than this.
_LONGEST_CELL = 100
#: Bytes are compared eight at a time, as one 64-bit word.
_WORD_BYTES = 8
_ZERO = np.uint8(ord("0"))


class DigitGroup(NamedTuple):
    """The cells of a column that share one spelling."""

    #: Their places in the column; a slice if they are all of it.
    rows: NDArray[np.intp] | slice
    spelling: Spelling
    #: The value of each digit, with the shape (digits in a cell, cells).
    digits: NDArray[np.uint8]

    @property
    def size(self) -> int:
        return self.digits.shape[1]

    def value(self, field: Field) -> NDArray[np.int64]:
        """The number that each cell has in this field."""
        if isinstance(field, int):
            return np.full(self.size, field)
        number = self.digits[field[0]].astype(np.int64)
        for place in field[1:]:
            number *= 10
            number += self.digits[place]
        return number

    def total_s(self, terms: list[Term]) -> FloatArray:
        """The seconds that these terms add up to in each cell; a single zero if there are none."""
        return np.asarray(sum(self.value(term.field) * term.unit_s for term in terms))


def digit_groups(columns: list[Cells], clock_only: bool) -> list[DigitGroup]:
    """The groups of these columns, read side by side. A cell that is no time is in no group."""
    text = _as_bytes(columns)
    groups = []
    for rows in _rows_of_each_pattern(text):
        first_row = 0 if isinstance(rows, slice) else rows[0]
        pattern = _with_digits_as_zero(text[first_row])
        words = pattern.tobytes().decode(errors="replace").replace("\0", " ").split()
        spelling = spelling_of(" ".join(words), clock_only)
        if spelling:
            cells = text if isinstance(rows, slice) else text.take(rows, axis=0)
            groups.append(DigitGroup(rows, spelling, _digits_of(cells, pattern)))
    return _with_the_usual_words(groups)


def _as_bytes(columns: list[Cells]) -> NDArray[np.uint8]:
    """The columns side by side as (rows, bytes), in whole words, with a word of NULs between."""
    pieces: list[NDArray[np.uint64]] = []
    for cells in columns:
        if pieces:
            pieces.append(np.zeros((len(cells), 1), np.uint64))
        pieces.append(_as_words(cells))
    return np.hstack(pieces).view(np.uint8)


def _as_words(cells: Cells) -> NDArray[np.uint64]:
    """One column as (rows, words), no wider than its longest cell."""
    is_ascii_bytes = cells.dtype.kind == "S" and as_text(cells[len(cells) // 2]).isascii()
    if not is_ascii_bytes:
        codes, distinct = pd.factorize(cells)
        encoded = [normalise(as_text(cell))[:_LONGEST_CELL].encode() for cell in distinct]
        cells = np.array(encoded)[codes]
    width = (cells.itemsize + _WORD_BYTES - 1) // _WORD_BYTES
    padded = np.ascontiguousarray(cells, f"S{_WORD_BYTES * width}")
    words = padded.view(np.uint64).reshape(-1, width)
    while width > 1 and not words[:, width - 1].any():
        width -= 1
    return words[:, :width]


def _chunks(count: int) -> Iterator[slice]:
    for first in range(0, count, _CHUNK_ROWS):
        yield slice(first, first + _CHUNK_ROWS)


def _with_digits_as_zero(text: NDArray[np.uint8]) -> NDArray[np.uint8]:
    # The bytes below "0" wrap round to large values, so one comparison finds the digits.
    digits = text - _ZERO
    return np.asarray(text - digits * (digits < 10))


def _starts_of_runs(text: NDArray[np.uint8]) -> NDArray[np.intp]:
    """The first row, and each whose pattern differs from that of the row above."""
    changes = np.zeros(len(text) - 1, dtype=bool)
    for chunk in _chunks(len(changes)):
        patterns = _with_digits_as_zero(text[chunk.start : chunk.stop + 1])
        for word in patterns.view(np.uint64).T:
            changes[chunk] |= word[1:] != word[:-1]
    return np.flatnonzero(np.r_[True, changes])


def _rows_of_each_pattern(text: NDArray[np.uint8]) -> list[NDArray[np.intp] | slice]:
    """Neighbouring rows mostly share a pattern, so only the first of each run is given a code."""
    starts = _starts_of_runs(text)
    if len(starts) == 1:
        return [slice(None)]
    run_codes = np.zeros(len(starts), dtype=np.int64)
    for word in _with_digits_as_zero(text[starts]).view(np.uint64).T:
        # Two runs keep the same code for as long as their words are the same.
        word_codes, _ = pd.factorize(word)
        run_codes, _ = pd.factorize(run_codes * len(starts) + word_codes)
    if run_codes.max() >= _MOST_PATTERNS:
        problem = "The times are in a spelling that is not known."
        raise Question(f"{problem} Give {option('time_format')}.", "time_format")
    run_lengths = np.diff(starts, append=len(text))
    # NumPy sorts 16-bit codes by radix, in linear time.
    row_codes = np.repeat(run_codes.astype(np.int16), run_lengths)
    rows_by_code = np.argsort(row_codes, kind="stable")
    group_ends = np.bincount(row_codes).cumsum()
    return [*np.split(rows_by_code, group_ends[:-1])]


def _digits_of(cells: NDArray[np.uint8], pattern: NDArray[np.uint8]) -> NDArray[np.uint8]:
    places = np.flatnonzero(pattern == _ZERO)
    digits = np.empty((len(places), len(cells)), np.uint8)
    for chunk in _chunks(len(cells)):
        digits[:, chunk] = cells[chunk].T[places] - _ZERO
    return digits


def _with_the_usual_words(groups: list[DigitGroup]) -> list[DigitGroup]:
    """The groups whose unknown words are the commonest ones. The others are damaged cells.

    A word that never changes cannot matter. One that changes in more than a few cells might be AM
    and PM, or a zone, and is refused.
    """
    if not groups:
        return []
    counts: Counter[tuple[str, ...]] = Counter()
    for group in groups:
        counts[group.spelling.unknown_words] += group.size
    (usual_words, _), *rarer = counts.most_common()
    if rarer:
        rival_words, rival_count = rarer[0]
        if rival_count > max(2, counts.total() / 100):
            words = usual_words or rival_words
            raise InputError(
                f"The times hold the word '{words[0]}', which is not known and is "
                f"not in every row. Give {option('time_format')}, or write them in ISO 8601."
            )
    return [group for group in groups if group.spelling.unknown_words == usual_words]
