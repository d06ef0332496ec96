"""Where in a table each channel's cells are: in a column, or in the rows that bear its label."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nbtorch.errors import InputError
from nbtorch.io.furnace_log.body import Body
from nbtorch.io.furnace_log.readings import labels_of
from nbtorch.io.furnace_log.status import status_columns
from nbtorch.io.tables.cells import (
    Cells,
    NumberStyle,
    clean_unit,
    dimension_of,
    read_numbers,
    read_quantities,
)
from nbtorch.io.tables.columns import Column, named_column
from nbtorch.io.tables.headings import Heading, heading_of
from nbtorch.layout import Layout
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import CELSIUS, MILLIBAR

MAX_SENSORS = 256
NAMES_A_SENSOR = "sensor|probe|channel|chan|ch|kanal|tc|thermocouple|rtd"
MAY_NAME_A_SENSOR = (
    f"{NAMES_A_SENSOR}|zone|cell|position|location|point|input|name|tag|tagname|id|device|label"
    "|variable|pv|pvname|signal|metric|entity|parameter|series|item"
)


@dataclass(frozen=True, eq=False)
class Source:
    """The cells of one channel."""

    name: str
    column: Column
    #: The rows of the table that are this channel's.
    rows: NDArray[np.intp]
    #: What names it in those rows, where several channels share the column.
    label: str = ""
    #: The unit that its label gives, or the commonest beside it in a column of units.
    row_unit: str | None = None
    #: The column in which its label stands; None if a title has it.
    label_column: Column | None = None

    @property
    def heading(self) -> Heading:
        """The words that say what it measures."""
        return heading_of(self.label) if self.label else self.column.heading


def numbers_in(sample: list[str]) -> FloatArray:
    cells = np.array(sample, dtype=object)
    with contextlib.suppress(ValueError):
        cells = cells.astype(np.float64)
    values = read_numbers(cells, NumberStyle(".", set(), wary=False))
    return values[np.isfinite(values)]


def label_columns(columns: Sequence[Column]) -> list[Column]:
    """Those that could say whose reading a row holds, or in what unit."""

    def could_be(column: Column) -> bool:
        if column.kind != "number" or column.heading.unit:
            return column.kind == "text"
        values = numbers_in(column.sample)
        return not (values % 1).any() and 3 * len(set(values)) <= max(len(values), 6)

    return [column for column in columns if could_be(column)]


def unit_columns(labels: Sequence[Column]) -> list[Column]:
    """Those among the labels that state each row's unit."""

    def holds_units(column: Column) -> bool:
        dimensions = {dimension_of(cell) for cell in column.sample}
        return column.kind == "text" and bool(dimensions) and dimensions <= {CELSIUS, MILLIBAR}

    return [
        column
        for column in labels
        if column.heading.has("units?|einheit|uom|scale") or holds_units(column)
    ]


def unit_column_of(column: Column, units: Sequence[Column]) -> Column | None:
    """The nearest one on its right, or else on its left."""
    return min(
        units,
        key=lambda unit: (unit.index < column.index, abs(unit.index - column.index)),
        default=None,
    )


def find_sources(
    body: Body,
    seconds: FloatArray,
    columns: list[Column],
    labels: list[Column],
    style: NumberStyle,
    layout: Layout,
) -> list[Source]:
    """One for each of `columns`, or several if something says whose reading a row holds.

    That may be one of `labels`, or the title above the row.
    """
    cells, units = body.cells, unit_columns(labels)
    label_column = None
    rows_by_label = {"": np.arange(len(seconds))}
    if layout.label_column is not None:
        label_column = named_column(body.block.columns, layout.label_column, "label_column")
    elif body.row_labels is not None:
        rows_by_label = _rows_by_label(body.row_labels, seconds)
    else:
        names = [label for label in labels if label not in units]
        label_column = _column_of_labels(body, seconds, columns, names, style, layout)
    if label_column:
        rows_by_label = _rows_by_label(cells[label_column.index], seconds)
        columns = [column for column in columns if column != label_column]
    sources = []
    for label_text, rows in rows_by_label.items():
        for column in columns:
            unit = _unit_in_label(label_text)
            if unit_column := unit_column_of(column, units):
                unit = _commonest(cells[unit_column.index][rows]) or unit
            name = _name_of(column, label_text, columns)
            sources.append(Source(name, column, rows, label_text, unit, label_column))
    return sources


def _column_of_labels(
    body: Body,
    seconds: FloatArray,
    columns: list[Column],
    names: list[Column],
    style: NumberStyle,
    layout: Layout,
) -> Column | None:
    """The first of `names` that says whose reading a row holds, if any does."""
    is_exact = body.block.is_exact
    for label in sorted(names, key=lambda label: not label.heading.has(MAY_NAME_A_SENSOR)):
        filled = [column for column in columns if column != label and column.kind == "number"]
        if not filled:
            continue
        cells = body.cells[label.index]
        if layout.on_change and _names_archived_channels(label, cells, seconds):
            return label
        values = _any_numbers(body.cells[filled[-1].index], style)
        if _splits(label, cells, seconds, values, is_exact):
            return label
    return None


def _names_archived_channels(label: Column, cells: Cells, seconds: FloatArray) -> bool:
    """A channel that is logged on change may have a single row, and so no history to show."""
    is_timed = np.isfinite(seconds)
    codes, names = labels_of(cells[is_timed])
    if label.kind != "text" or "" in names or len(names) < 2 or status_columns([label]):
        return False
    changes = np.diff(codes) != 0
    shares_a_time = (np.diff(seconds[is_timed])[changes] <= 0).any()
    return bool(label.heading.has(MAY_NAME_A_SENSOR) or shares_a_time)


def _any_numbers(cells: Cells, style: NumberStyle) -> FloatArray:
    """Temperatures and pressures alike, since channels of both may share a column."""
    values = read_quantities(cells, CELSIUS, "c", style)
    missing = np.isnan(values)
    if missing.any():
        values[missing] = read_quantities(cells[missing], MILLIBAR, "mbar", style)
    return values


def _unit_in_label(label: str) -> str | None:
    if "(" not in label and "[" not in label:
        return None
    return heading_of(label).unit or heading_of(label).unit_of(MILLIBAR)


def _commonest(cells: Cells) -> str | None:
    codes, texts = labels_of(cells)
    by_count = np.argsort(-np.bincount(codes), kind="stable")
    return next((clean_unit(texts[code]) for code in by_count if texts[code]), None)


def _name_of(column: Column, label: str, columns: list[Column]) -> str:
    name = label if label and len(columns) == 1 else f"{label} {column.name}".lstrip()
    if sum(other.name == column.name for other in columns) > 1:
        name += f", column {column.index + 1}"
    return name


def _rows_by_label(cells: Cells, seconds: FloatArray) -> dict[str, NDArray[np.intp]]:
    """A row with no time goes to every channel, since its label may be damaged too."""
    codes, labels = labels_of(cells)
    is_timed = np.isfinite(seconds)
    counts = np.bincount(codes[is_timed], minlength=len(labels))
    # Remarks may stand among the labels, each in a row of its own.
    fewest_rows = 2 if len(labels) > MAX_SENSORS else 1
    kept = [code for code in np.flatnonzero(counts >= fewest_rows) if labels[code]]
    if len(kept) > 4 * MAX_SENSORS:
        raise InputError(f"Its rows have more than the limit of {4 * MAX_SENSORS:,} labels.")
    return {labels[code]: np.flatnonzero((codes == code) | ~is_timed) for code in kept}


def _splits(
    label: Column, cells: Cells, seconds: FloatArray, values: FloatArray, needs_proof: bool
) -> bool:
    """Whether the rows of each label make a history, which all rows together do not.

    With `needs_proof`, only the times and the values can say so, and the label's heading cannot.
    """
    is_timed = np.isfinite(seconds)
    has_value = np.isfinite(values[is_timed])
    if not has_value.any():
        return False
    codes, names = labels_of(cells[is_timed])
    # A dead sensor's rows count too. They take their neighbours' values, and so add no swing.
    counts_of_values = np.bincount(codes, weights=has_value)
    usable = has_value | (counts_of_values[codes] == 0)
    places = np.arange(len(codes))
    values = np.interp(places, places[has_value], values[is_timed][has_value])[usable]
    seconds, codes = seconds[is_timed][usable], codes[usable]
    counts = np.bincount(codes, minlength=len(names))
    histories = sum(1 for name, count in zip(names, counts, strict=True) if name and count > 1)
    if histories < 2 or np.count_nonzero(counts_of_values) > MAX_SENSORS:
        return False

    by_label = np.argsort(codes, kind="stable")
    same_label = np.diff(codes[by_label]) == 0
    steps_together = np.diff(seconds)
    steps_apart = np.diff(seconds[by_label])[same_label]
    if (steps_apart < 0).sum() > (steps_apart > 0).sum():
        steps_together, steps_apart = -steps_together, -steps_apart
    if (steps_together < 0).sum() > 2 * (steps_apart < 0).sum():
        return True

    changes = np.count_nonzero(np.diff(codes))
    if changes < 2 * np.count_nonzero(counts):
        return False
    share_of_ties = (steps_together == 0).mean()
    if share_of_ties > 0.2 and (steps_apart == 0).mean() < share_of_ties / 4:
        return True
    swing_together = np.abs(np.diff(values))
    swing_apart = np.abs(np.diff(values[by_label]))[same_label]
    is_a_reading = label.heading.has("value|reading|level|position")
    if needs_proof:
        return bool(np.median(swing_together) > 2 * np.median(swing_apart) + 1)
    if label.kind == "number" and (is_a_reading or not label.heading.has(NAMES_A_SENSOR)):
        # A whole-number setting that wanders splits the rows too, but into worse histories.
        return bool(np.median(swing_together) > 2 * np.median(swing_apart) + 0.05)
    is_a_switch = bool({"on", "true", "0"} & {name.lower() for name in names})
    alternates = changes > 0.9 * len(codes) and not is_a_switch
    swings_less = swing_together.mean() > 2 * swing_apart.mean() + 1
    return bool(label.heading.has(MAY_NAME_A_SENSOR) or alternates or swings_less)
