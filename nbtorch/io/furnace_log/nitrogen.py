"""Noticing that a log shows nitrogen flowing, which the solver would not know of."""

import re

import numpy as np
from numpy.typing import NDArray

from nbtorch.errors import Question
from nbtorch.io.furnace_log.table import LogTable
from nbtorch.io.furnace_log.time_units import HOUR_S
from nbtorch.io.tables.cells import as_text, read_numbers
from nbtorch.io.tables.columns import Column
from nbtorch.io.tables.headings import Heading
from nbtorch.values.notes import warn
from nbtorch.values.units import MILLIBAR

_NITROGEN = re.compile(r"(?i)(?<![a-z])(n_?[2₂]|nitrogen|stickstoff)(?![a-z\d])")
_WORDS_FOR_OPEN = ("on", "open", "true", "yes", "ein", "auf")
#: A partial pressure is never zero. Below this it is the residual gas.
_RESIDUAL_MBAR = 1e-4
#: A flow meter's zero drifts by up to this much in its own unit, or this share of its peak.
_DRIFT = 0.05
_DRIFT_SHARE = 0.02


def is_nitrogen(heading: Heading) -> bool:
    """Whether it heads the flow, the valve or the pressure of nitrogen in the furnace."""
    is_something_else = heading.unit or heading.has("supply|bottle|purity|level")
    return bool(_NITROGEN.search(heading.text)) and not is_something_else


def nitrogen_columns(columns: list[Column]) -> list[Column]:
    return [
        column
        for column in columns
        if column.kind in ("number", "text") and is_nitrogen(column.heading)
    ]


def warn_of_nitrogen(table: LogTable, columns: list[Column]) -> None:
    """Warn once for each of these `nitrogen_columns` that shows a flow."""
    seconds = table.timing.reading.seconds
    for column in table.those_read(columns):
        try:
            is_flowing = _is_flowing(table, column)
        except Question:
            # A doubt about a column that was not chosen stops nothing.
            continue
        flowing_s = seconds[is_flowing & np.isfinite(seconds)] - np.fmin.reduce(seconds)
        if len(flowing_s):
            warn(
                f"{column} shows nitrogen flowing, from {flowing_s.min() / HOUR_S:.4g} to "
                f"{flowing_s.max() / HOUR_S:.4g} h. A log is solved as if in vacuum. For a doping, "
                "write its steps, as in 'nitrogen 800C 2min'."
            )


def _is_flowing(table: LogTable, column: Column) -> NDArray[np.bool_]:
    """For each row, by a valve's state, a partial pressure or a flow."""
    cells = table.body.cells[column.index]
    if column.kind != "number":
        return np.isin([as_text(cell).strip().lower() for cell in cells], _WORDS_FOR_OPEN)
    values = read_numbers(cells, table.style)
    if pressure_unit := column.heading.unit_of(MILLIBAR):
        return values > _RESIDUAL_MBAR / MILLIBAR.convert(1.0, pressure_unit)
    return values > max(_DRIFT, _DRIFT_SHARE * np.fmax.reduce(values))
