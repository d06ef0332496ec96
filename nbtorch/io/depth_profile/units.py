"""A profile's cells in nm and at.%."""

import re

import numpy as np

from nbtorch.errors import InputError, Question
from nbtorch.io.tables.blocks import Block, stated_unit
from nbtorch.io.tables.cells import Cells, NumberStyle, kind_of, read_quantities
from nbtorch.io.tables.columns import Column
from nbtorch.values import concentration
from nbtorch.values.arrays import FloatArray
from nbtorch.values.concentration import COUNTS
from nbtorch.values.limits import Range
from nbtorch.values.species import element_of
from nbtorch.values.units import HOURS, NANOMETRES, SECONDS


def depths_nm(
    axis: Column, cells: Cells, style: NumberStyle, given: str | None, block: Block
) -> FloatArray:
    factor, unit = axis.heading.scale_and_unit(given, "depth_unit")
    unit = unit or axis.heading.unit_of(NANOMETRES) or axis.cell_unit
    unit = "å" if unit == "A" else unit or stated_unit(block, NANOMETRES, "depth")
    if unit is None:
        raise Question(
            f"What unit is {axis} in? Give --depth-unit nm, um or Å.",
            "depth_unit",
            ("nm", "um", "Å"),
        )
    NANOMETRES.convert(1.0, unit)
    return read_quantities(cells, NANOMETRES, unit, style) * factor


def sputtered_nm(
    axis: Column,
    times: list[Column],
    cells: dict[int, Cells],
    style: NumberStyle,
    rate_nm_s: float | None,
    crater_nm: float | None,
) -> FloatArray:
    if (rate_nm_s is None) == (crater_nm is None):
        raise Question(
            "It has sputter times and no depths. Give either --sputter-rate or --crater-depth.",
            "crater_depth",
        )
    unit = axis.heading.unit_of(HOURS) or axis.cell_unit
    seconds = read_quantities(cells[axis.index], SECONDS, unit or "s", style)
    if crater_nm is not None:
        # The crater is as deep as the latest time of any species.
        alike = [c for c in times if c.heading.unit_of(HOURS) == axis.heading.unit_of(HOURS)]
        end_s = np.nanmax(
            [read_quantities(cells[c.index], SECONDS, unit or "s", style) for c in alike]
        )
        return seconds * (
            float(Range(1e-3, 1e9, "nm").check("The crater's depth", crater_nm)) / end_s
        )
    if unit is None:
        raise Question(
            f"{axis} has no unit of time. Give --crater-depth instead of a rate.", "crater_depth"
        )
    rate = float(Range(1e-9, 1e6, "nm/s").check("The sputter rate", rate_nm_s))
    return seconds * rate * axis.heading.scale_and_unit(None, "time_unit")[0]


def at_pct(
    column: Column,
    cells: Cells,
    written: Cells,
    style: NumberStyle,
    given: str | None,
    species: str,
    counts_factor: float | None,
) -> tuple[FloatArray, str]:
    """The values, and the unit that they were in."""
    scale, given = column.heading.scale_and_unit(given, "concentration_unit")
    unit = concentration.concentration_unit(given or column.heading.text)
    unit = unit if given else unit or concentration.concentration_unit(column.cell_unit or "")
    factor = concentration.at_pct_per(unit, element_of(species))
    if unit == COUNTS or (unit is None and counts_factor is not None):
        unit, factor = COUNTS, float(Range(1e-30, 1e30).check("The factor", counts_factor or 1.0))
    if factor is None or unit is None:
        doubt = f"'{unit}' could be by atoms or by weight. " if unit in ("ppm", "%") else ""
        choices = ", ".join(concentration.CHOICES)
        problem = f"{doubt}What unit is {given or column} in? Give --concentration-unit {choices}."
        raise Question(problem, "concentration_unit", concentration.CHOICES)
    values = read_quantities(cells, concentration.in_one_unit(unit), unit, style)
    unread = [cell for cell in cells[written & np.isnan(values)] if cell]
    if 2 * len(unread) > written.sum() or any(kind_of(cell) == "number" for cell in unread):
        raise InputError(
            f"{len(unread):,} value(s) under {column}, such as '{unread[0][:40]}', are not "
            "numbers in that column's unit. Mend them, or give --concentration-unit."
        )
    if logarithm := re.search(r"(?i)(?<![a-z])(log_?10|lg|ln|log)(?![a-z])", column.heading.text):
        if logarithm[1].lower() == "log" or np.nanmax(values[written], initial=0) > 60:
            raise InputError(
                f"{column} may hold logarithms. Head it log10 or ln if it does, and without that "
                "word if it does not."
            )
        values = (np.e if logarithm[1].lower() == "ln" else 10) ** values
    return values * scale * factor, unit
