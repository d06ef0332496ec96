"""What a log says of the gas in the furnace. No gauge and no unit is ever guessed."""

import re
from typing import NamedTuple

import numpy as np

from nbtorch.errors import Question
from nbtorch.io.furnace_log.options import LogOptions
from nbtorch.io.furnace_log.summer_time import HOUR_S
from nbtorch.io.tables.blocks import Block, stated_unit
from nbtorch.io.tables.cells import (
    Cells,
    NumberStyle,
    as_text,
    dimension_of,
    read_numbers,
    read_quantities,
)
from nbtorch.io.tables.columns import Column, named_column, which_column
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import MILLIBAR

PRESSURE_UNITS = ("mbar", "Torr", "mTorr", "Pa", "hPa")
_GAUGE = r"press\w*|pres|\w*druck|vac\w*|vak\w*|gauge|pirani|penning|ig|ccg"
_NO_READING = r"status|state|code|error|alarm\w*|flag|on|limit|valve|pump|water|air|supply"
_NITROGEN = re.compile(r"(?i)(?<![a-z])(n_?[2₂]|nitrogen|stickstoff)(?![a-z\d])")
#: A gauge that is off gives a code above this.
_MOST_MBAR = 5000.0


class Pressure(NamedTuple):
    name: str
    #: On the file's own clock, and rising. Rows without a reading are left out.
    seconds: FloatArray
    mbar: FloatArray


def nitrogen_columns(block: Block) -> list[Column]:
    named = (
        c
        for c in block.columns
        if _NITROGEN.search(c.heading.text) and c.kind in ("number", "text")
    )
    return [c for c in named if not (c.heading.unit or c.heading.has("supply|bottle|purity|level"))]


def gauge_of(block: Block, options: LogOptions) -> tuple[Column, str, float] | None:
    """The column of pressures, its unit and any factor; None if there is none, or a question."""
    if options.pressure_column is not None:
        found = [named_column(block.columns, options.pressure_column, "pressure_column")]
    else:
        found = [
            column
            for column in block.columns
            if column.kind == "number"
            and not (
                column.heading.unit
                or column.heading.is_set_point
                or column.heading.has(_NO_READING)
            )
            and column not in nitrogen_columns(block)
            and (column.heading.has(_GAUGE) or _own_unit(column) or column.heading.words == ["p"])
        ]
    if len(found) > 1:
        raise which_column("Which gauge is the furnace's pressure?", "pressure_column", found)
    if not found:
        return None
    factor, unit = found[0].heading.scale_and_unit(options.pressure_unit, "pressure_unit")
    unit = unit or _own_unit(found[0]) or stated_unit(block, MILLIBAR, "(?:press|vac)")
    if unit is None:
        problem = f"What unit is {found[0]} in? Give --pressure-unit {', '.join(PRESSURE_UNITS)}."
        raise Question(problem, "pressure_unit", PRESSURE_UNITS)
    MILLIBAR.convert(1.0, unit)
    return found[0], unit, factor


def _own_unit(column: Column) -> str | None:
    in_cells = column.cell_unit if dimension_of(column.cell_unit or "") is MILLIBAR else None
    return column.heading.unit_of(MILLIBAR) or in_cells


def read_pressure(
    gauge: tuple[Column, str, float],
    cells: dict[int, Cells],
    seconds: FloatArray,
    style: NumberStyle,
) -> Pressure | None:
    column, unit, factor = gauge
    mbar = read_quantities(cells[column.index], MILLIBAR, unit, style) * factor
    rows = np.flatnonzero(np.isfinite(seconds) & (mbar > 0) & (mbar < _MOST_MBAR))
    rows = rows[np.argsort(seconds[rows], kind="stable")]
    return Pressure(f"{column} ({unit})", seconds[rows], mbar[rows]) if len(rows) else None


def nitrogen_warning(
    column: Column, cells: Cells, seconds: FloatArray, style: NumberStyle
) -> str | None:
    if column.kind == "number":
        unit = column.heading.unit_of(MILLIBAR)
        values = read_numbers(cells, style)
        # A flow meter's zero drifts, and a partial pressure is never zero.
        floor = (
            1e-4 / MILLIBAR.convert(1.0, unit) if unit else max(0.05, 0.02 * np.fmax.reduce(values))
        )
        flowing = values > floor
    else:
        flowing = np.isin(
            [as_text(cell).strip().lower() for cell in cells],
            ("on", "open", "true", "yes", "ein", "auf"),
        )
    during = seconds[flowing & np.isfinite(seconds)] - np.fmin.reduce(seconds)
    if not len(during):
        return None
    return (
        f"{column} shows nitrogen flowing, from {during.min() / HOUR_S:.4g} to "
        f"{during.max() / HOUR_S:.4g} h. A log is solved as if in vacuum. For a doping, write its "
        "steps, as in 'nitrogen 800C 2min'."
    )
