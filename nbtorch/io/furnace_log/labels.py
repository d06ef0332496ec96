"""Columns that say whose reading a row holds, or in what unit.

Some logs are long tables, with a row for each reading of each channel: "time, channel, value".
Other columns look just the same, such as a programme's step or a heater's state. What marks a true
column of labels is that the rows of each label make a better history than all the rows together.
"""

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbtorch.io.furnace_log.body import Body
from nbtorch.io.furnace_log.readings import labels_of
from nbtorch.io.furnace_log.status import status_columns
from nbtorch.io.tables.cells import Cells, NumberStyle, dimension_of, read_numbers, read_quantities
from nbtorch.io.tables.columns import Column
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import CELSIUS, MILLIBAR

MAX_SENSORS = 256
NAMES_A_SENSOR = "sensor|probe|channel|chan|ch|kanal|tc|thermocouple|rtd"
MAY_NAME_A_SENSOR = (
    f"{NAMES_A_SENSOR}|zone|cell|position|location|point|input|name|tag|tagname|id|device|label"
    "|variable|pv|pvname|signal|metric|entity|parameter|series|item"
)
#: Labels part the values if the change from row to row is then under half as large, and less by
#: a margin that noise does not reach. Numbered channels may read almost alike, and get the smaller.
_CLEAR_MARGIN = 1.0
_SLIGHT_MARGIN = 0.05


def numbers_in(sample: list[str]) -> FloatArray:
    """The numbers among a few cells, for a first look at a column."""
    cells = np.array(sample, dtype=object)
    with contextlib.suppress(ValueError):
        cells = cells.astype(np.float64)
    values = read_numbers(cells, NumberStyle(".", set(), wary=False))
    return values[np.isfinite(values)]


def label_columns(columns: Sequence[Column]) -> list[Column]:
    """Those that could hold labels or units: text, or a few whole numbers that come again."""

    def could_hold_labels(column: Column) -> bool:
        if column.kind != "number" or column.heading.unit:
            return column.kind == "text"
        values = numbers_in(column.sample)
        are_whole = not (values % 1).any()
        return are_whole and len(set(values)) <= max(len(values) / 3, 2)

    return [column for column in columns if could_hold_labels(column)]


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


def find_label_column(
    body: Body,
    seconds: FloatArray,
    value_columns: list[Column],
    candidates: list[Column],
    style: NumberStyle,
    on_change: bool,
) -> Column | None:
    """The first of the `candidates` that says whose reading a row holds, if any does.

    Those that are headed as labels are tried first.
    """
    for label in sorted(candidates, key=lambda label: not label.heading.has(MAY_NAME_A_SENSOR)):
        numeric = [
            column for column in value_columns if column != label and column.kind == "number"
        ]
        if not numeric:
            continue
        cells = body.cells[label.index]
        if on_change and _names_archived_channels(label, cells, seconds):
            return label
        rows = _labelled_rows(cells, seconds, _any_numbers(body.cells[numeric[-1].index], style))
        if rows and _parts_histories(label, rows, needs_proof=body.block.is_exact):
            return label
    return None


def _names_archived_channels(label: Column, cells: Cells, seconds: FloatArray) -> bool:
    """A channel that is logged on change may have a single row, and so no history to show."""
    is_timed = np.isfinite(seconds)
    codes, names = labels_of(cells[is_timed])
    if label.kind != "text" or "" in names or len(names) < 2 or status_columns([label]):
        return False
    label_changes = np.diff(codes) != 0
    shares_a_time = (np.diff(seconds[is_timed])[label_changes] <= 0).any()
    return bool(label.heading.has(MAY_NAME_A_SENSOR) or shares_a_time)


def _any_numbers(cells: Cells, style: NumberStyle) -> FloatArray:
    """Temperatures and pressures alike, since channels of both may share a column."""
    values = read_quantities(cells, CELSIUS, "c", style)
    is_missing = np.isnan(values)
    if is_missing.any():
        values[is_missing] = read_quantities(cells[is_missing], MILLIBAR, "mbar", style)
    return values


class _LabelledRows(NamedTuple):
    """The rows by which a column is judged as one of labels."""

    names: list[str]
    #: For each row: the place of its label in `names`, its time and its value.
    codes: NDArray[np.intp]
    seconds: FloatArray
    values: FloatArray


def _labelled_rows(cells: Cells, seconds: FloatArray, values: FloatArray) -> _LabelledRows | None:
    """None unless at least two labels have several rows, and the labels are not too many."""
    is_timed = np.isfinite(seconds)
    values = values[is_timed]
    has_value = np.isfinite(values)
    if not has_value.any():
        return None
    codes, names = labels_of(cells[is_timed])
    values_per_label = np.bincount(codes, weights=has_value)
    # A dead sensor's rows count too. They take their neighbours' values, and so add no swing.
    is_kept = has_value | (values_per_label[codes] == 0)
    places = np.arange(len(codes))
    values = np.interp(places, places[has_value], values[has_value])
    rows_per_label = np.bincount(codes[is_kept], minlength=len(names))
    histories = [
        name for name, count in zip(names, rows_per_label, strict=True) if name and count > 1
    ]
    if len(histories) < 2 or np.count_nonzero(values_per_label) > MAX_SENSORS:
        return None
    return _LabelledRows(names, codes[is_kept], seconds[is_timed][is_kept], values[is_kept])


def _parts_histories(label: Column, rows: _LabelledRows, needs_proof: bool) -> bool:
    """Whether the rows of each label make a history, which all rows together do not.

    Changes from row to row are compared `together`, in the file's order, and `apart`, within each
    label. With `needs_proof`, only they can say so, and the label's heading cannot.
    """
    by_label = np.argsort(rows.codes, kind="stable")
    is_within_a_label = np.diff(rows.codes[by_label]) == 0
    steps_together_s = np.diff(rows.seconds)
    steps_apart_s = np.diff(rows.seconds[by_label])[is_within_a_label]
    if _runs_back_only_together(steps_together_s, steps_apart_s):
        return True
    label_changes = np.count_nonzero(np.diff(rows.codes))
    labels_take_turns = label_changes >= 2 * np.count_nonzero(np.bincount(rows.codes))
    if not labels_take_turns:
        # They follow one another in time, as the steps of a programme do.
        return False
    if _shares_times_only_together(steps_together_s, steps_apart_s):
        return True

    swings_together = np.abs(np.diff(rows.values))
    swings_apart = np.abs(np.diff(rows.values[by_label]))[is_within_a_label]
    if needs_proof:
        return _swings_less(np.median(swings_apart), np.median(swings_together), _CLEAR_MARGIN)
    if _may_be_a_setting(label):
        # A whole-number setting that wanders splits the rows too, but into worse histories.
        return _swings_less(np.median(swings_apart), np.median(swings_together), _SLIGHT_MARGIN)
    is_a_switch = any(name.lower() in ("on", "true", "0") for name in rows.names)
    alternates = label_changes > 0.9 * len(rows.codes) and not is_a_switch
    if alternates or label.heading.has(MAY_NAME_A_SENSOR):
        return True
    return _swings_less(swings_apart.mean(), swings_together.mean(), _CLEAR_MARGIN)


def _runs_back_only_together(together_s: FloatArray, apart_s: FloatArray) -> bool:
    """As it does where one channel's whole history stands below another's."""
    is_newest_first = (apart_s < 0).sum() > (apart_s > 0).sum()
    if is_newest_first:
        return bool((together_s > 0).sum() > 2 * (apart_s > 0).sum())
    return bool((together_s < 0).sum() > 2 * (apart_s < 0).sum())


def _shares_times_only_together(together_s: FloatArray, apart_s: FloatArray) -> bool:
    """As rows do where every channel is read at each time."""
    share_of_ties = (together_s == 0).mean()
    return bool(share_of_ties > 0.2 and (apart_s == 0).mean() < share_of_ties / 4)


def _may_be_a_setting(label: Column) -> bool:
    is_a_reading = label.heading.has("value|reading|level|position")
    return label.kind == "number" and (is_a_reading or not label.heading.has(NAMES_A_SENSOR))


def _swings_less(apart: np.floating, together: np.floating, margin: float) -> bool:
    return bool(together > 2 * apart + margin)
