"""Where in a table each channel's cells are: in a column, or in the rows that bear its label."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nbtorch.errors import InputError
from nbtorch.io.furnace_log.body import Body
from nbtorch.io.furnace_log.labels import (
    MAX_SENSORS,
    find_label_column,
    unit_column_of,
    unit_columns,
)
from nbtorch.io.furnace_log.readings import labels_of
from nbtorch.io.tables.cells import Cells, NumberStyle, clean_unit
from nbtorch.io.tables.columns import Column, named_column
from nbtorch.io.tables.headings import Heading, heading_of
from nbtorch.layout import Layout
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import MILLIBAR

#: Labels also name gauges, switches and events, so there may be more of them than sensors.
_MOST_LABELS = 4 * MAX_SENSORS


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


def with_name(sources: list[Source], name: str | int) -> list[Source]:
    """Those that have this name, with or without its unit, and in any case."""
    wanted = str(name).strip().casefold()

    def has_the_name(source: Source) -> bool:
        whole = source.name.casefold()
        without_unit = re.split(r"\s*[(\[]", whole)[0]
        return wanted in (whole, without_unit)

    return [source for source in sources if has_the_name(source)]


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
    units = unit_columns(labels)
    label_column = None
    if layout.label_column is not None:
        label_column = named_column(body.block.columns, layout.label_column, "label_column")
    elif body.row_labels is None:
        candidates = [label for label in labels if label not in units]
        on_change = bool(layout.on_change)
        label_column = find_label_column(body, seconds, columns, candidates, style, on_change)

    if label_column:
        rows_by_label = _rows_by_label(body.cells[label_column.index], seconds)
        columns = [column for column in columns if column != label_column]
    elif body.row_labels is not None:
        rows_by_label = _rows_by_label(body.row_labels, seconds)
    else:
        rows_by_label = {"": np.arange(len(seconds))}

    sources = []
    for label, rows in rows_by_label.items():
        for column in columns:
            unit = _unit_in_label(label)
            if unit_column := unit_column_of(column, units):
                unit = _commonest_unit(body.cells[unit_column.index][rows]) or unit
            name = _name_of(column, label, columns)
            sources.append(Source(name, column, rows, label, unit, label_column))
    return sources


def _rows_by_label(cells: Cells, seconds: FloatArray) -> dict[str, NDArray[np.intp]]:
    """A row with no time goes to every channel, since its label may be damaged too."""
    codes, labels = labels_of(cells)
    is_timed = np.isfinite(seconds)
    counts = np.bincount(codes[is_timed], minlength=len(labels))
    # Remarks may stand among the labels, each in a row of its own.
    fewest_rows = 2 if len(labels) > MAX_SENSORS else 1
    kept = [code for code in np.flatnonzero(counts >= fewest_rows) if labels[code]]
    if len(kept) > _MOST_LABELS:
        raise InputError(f"Its rows have more than the limit of {_MOST_LABELS:,} labels.")
    return {labels[code]: np.flatnonzero((codes == code) | ~is_timed) for code in kept}


def _unit_in_label(label: str) -> str | None:
    """Only one in brackets counts, since a label's last letter is often a part of its name."""
    if "(" not in label and "[" not in label:
        return None
    heading = heading_of(label)
    return heading.unit or heading.unit_of(MILLIBAR)


def _commonest_unit(cells: Cells) -> str | None:
    codes, texts = labels_of(cells)
    for code in np.argsort(-np.bincount(codes), kind="stable"):
        if texts[code]:
            return clean_unit(texts[code])
    return None


def _name_of(column: Column, label: str, columns: list[Column]) -> str:
    """The label, the heading or both: as much as tells it from the other sources."""
    name = label if label and len(columns) == 1 else f"{label} {column.name}".lstrip()
    if sum(other.name == column.name for other in columns) > 1:
        name += f", column {column.index + 1}"
    return name
