"""From a channel's cells to readings: each cell is a value, a bound, or no reading."""

import re
from enum import Enum, auto

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbtorch.io.furnace_log.channel import Readings
from nbtorch.io.tables.cells import Cells, NumberStyle, as_text, clean_unit, read_quantities
from nbtorch.values.arrays import FloatArray
from nbtorch.values.limits import Range
from nbtorch.values.units import Dimension, normalise

_BOUND = re.compile(r"[<>≤≥]=?\s*(?P<limit>.+)")
#: Words in lower case, as loggers write them in place of a number.
_OVER_RANGE = re.compile(r"\+?(over[\s_-]?(range|flow|load)?|ovr|ovld|o\.?[rl]\.?)|\+{3,}")
_UNDER_RANGE = re.compile(r"-over|-?under[\s_-]?(range|flow)?|u\.?r\.?")
_NO_READING = re.compile(
    r"open\b.*|.*burn.?out|off|err\w*.*|fail\w*|fault|bad|invalid|disconnected|no (data|sensor)"
    r"|n/?a|n\.?c\.?|nan|null|none|unavailable|unknown|#.*|[-*?x ]+"
)


class OutOfRange(Enum):
    OVER = auto()
    UNDER = auto()


def out_of_range(cell: str) -> OutOfRange | None:
    """The side on which a word such as `Overrange` says that the instrument's range was left."""
    word = normalise(cell).lower()
    if _OVER_RANGE.fullmatch(word):
        return OutOfRange.OVER
    if _UNDER_RANGE.fullmatch(word):
        return OutOfRange.UNDER
    return None


def stands_for_a_reading(cell: str) -> bool:
    """Whether this is text that loggers write where a number would be, such as `OPEN`."""
    word = normalise(cell).lower()
    return bool(_NO_READING.fullmatch(word) or _BOUND.fullmatch(word) or out_of_range(word))


def labels_of(cells: Cells) -> tuple[NDArray[np.intp], list[str]]:
    """A code for each cell, and the text that each code stands for."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = [normalise(as_text(cell)[:200]) for cell in distinct]
    # Cells that differ only in their blanks are now the same, and get one code.
    merged, labels = pd.factorize(np.array(texts, dtype=object))
    return merged[codes], list(labels)


def read_cells(cells: Cells, dimension: Dimension, unit: str, style: NumberStyle) -> Readings:
    """Values and written bounds, in the dimension's base unit. Other cells are no reading."""
    values = read_quantities(cells, dimension, unit, style)
    is_number = np.isfinite(values)
    if is_number.all():
        return Readings.of_values(values)
    low = np.where(is_number, values, -np.inf)
    high = np.where(is_number, values, np.inf)
    is_blank = np.zeros(len(cells), dtype=bool)

    # The other cells hold only a few distinct texts, so each of those is parsed once.
    rows = np.flatnonzero(~is_number)
    codes, texts = labels_of(cells[rows])
    is_blank[rows] = np.array([not text for text in texts])[codes]
    matches = [_BOUND.fullmatch(text) for text in texts]
    limit_texts = np.array([match["limit"] if match else "" for match in matches], dtype=object)
    limit = read_quantities(limit_texts, dimension, unit, style)[codes]
    is_above = np.array([text.startswith((">", "≥")) for text in texts])[codes]
    is_bound = np.isfinite(limit)
    low[rows] = np.where(is_bound & is_above, limit, -np.inf)
    high[rows] = np.where(is_bound & ~is_above, limit, np.inf)
    return Readings(low, high, is_blank)


def read_cells_in_units(
    cells: Cells, unit_cells: Cells, dimension: Dimension, usual_unit: str, style: NumberStyle
) -> Readings:
    """The same where each row states its unit. A row in a unit of another kind is no reading."""
    low = np.full(len(cells), -np.inf)
    high = np.full(len(cells), np.inf)
    is_blank = np.zeros(len(cells), dtype=bool)
    codes, units = labels_of(unit_cells)
    for code, written in enumerate(units):
        unit = dimension.spelling(clean_unit(written) or usual_unit)
        if unit:
            rows = codes == code
            part = read_cells(cells[rows], dimension, unit, style)
            low[rows] = part.low
            high[rows] = part.high
            is_blank[rows] = part.is_blank
    return Readings(low, high, is_blank)


def scaled(readings: Readings, factor: float, zero: float = 0.0) -> Readings:
    """For numbers that were written in multiples of a unit, whose own zero lies at `zero`."""
    if factor == 1:
        return readings
    low = (readings.low - zero) * factor + zero
    high = (readings.high - zero) * factor + zero
    return Readings(low, high, readings.is_blank)


def within(readings: Readings, possible: Range) -> Readings:
    """A number that no instrument could measure, such as 9.9E+09, is a code for no reading."""
    return readings.without(readings.is_value & ~possible.holds(readings.low))


def with_range_words(readings: Readings, cells: Cells) -> Readings:
    """Turn the rows whose cell says `Overrange` or `Underrange` into bounds.

    The instrument's range is not known, but it includes every value that the instrument gave.
    """
    if cells.dtype.kind == "f":
        return readings
    codes, texts = labels_of(cells)
    sides = np.array([out_of_range(text) for text in texts], dtype=object)[codes]
    is_over = sides == OutOfRange.OVER
    is_under = sides == OutOfRange.UNDER
    readings = readings.without(is_over | is_under)
    values: FloatArray = readings.low[readings.is_value]
    if not len(values):
        return readings
    low = np.where(is_over, values.max(), readings.low)
    high = np.where(is_under, values.min(), readings.high)
    return Readings(low, high, readings.is_blank)
