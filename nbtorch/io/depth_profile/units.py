"""A profile's cells in nm and at.%."""

import re

import numpy as np

from nbtorch.errors import InputError, Question
from nbtorch.io.depth_profile.series import role_of
from nbtorch.io.tables.blocks import Block, stated_unit
from nbtorch.io.tables.cells import Cells, NumberStyle, kind_of, read_quantities
from nbtorch.io.tables.columns import Column
from nbtorch.layout import Layout
from nbtorch.layout.fronts import one_of, option
from nbtorch.values import concentration
from nbtorch.values.arrays import FloatArray
from nbtorch.values.concentration import COUNTS
from nbtorch.values.notes import warn
from nbtorch.values.species import element_of
from nbtorch.values.units import HOURS, NANOMETRES, SECONDS, Dimension


def holds_sputter_times(axis: Column, layout: Layout) -> bool:
    """A unit that the user gave decides, if it is one of time or the column was named too."""
    if layout.depth_unit:
        _, unit = axis.heading.scale_and_unit(layout.depth_unit, "depth_unit")
        if HOURS.spelling(unit or ""):
            return True
        if layout.depth_column is not None:
            return False
    return role_of(axis) == "time"


def _warn_if_overridden(column: Column, given: str | None, dimension: Dimension) -> None:
    stated = column.heading.unit_of(NANOMETRES) or column.heading.unit_of(HOURS)
    if not (given and stated):
        return
    spelling = dimension.spelling(stated)
    if spelling is None or dimension.convert(1.0, spelling) != dimension.convert(1.0, given):
        warn(f"The file gives {column} in {stated}, but it is read in {given}, as was asked.")


def depths_nm(
    axis: Column, cells: Cells, style: NumberStyle, layout: Layout, block: Block
) -> tuple[FloatArray, str]:
    """The depths, and the unit that they were in."""
    factor, given = axis.heading.scale_and_unit(layout.depth_unit, "depth_unit")
    given = "å" if given == "A" else given
    unit = given or axis.heading.unit_of(NANOMETRES) or axis.cell_unit
    unit = "å" if unit == "A" else unit or stated_unit(block, NANOMETRES, "depth")
    if unit is None:
        raise Question(
            f"What unit is {axis} in? Give {one_of('depth_unit')}. The last two are sputter times.",
            "depth_unit",
            ("nm", "um", "Å", "s", "min"),
        )
    NANOMETRES.convert(1.0, unit)
    _warn_if_overridden(axis, given, NANOMETRES)
    return read_quantities(cells, NANOMETRES, unit, style) * factor, unit


def sputtered_nm(
    axis: Column, times: list[Column], cells: dict[int, Cells], style: NumberStyle, layout: Layout
) -> tuple[FloatArray, str | None]:
    """The depths, and the unit that the sputter times were in. `times` holds every species'."""
    rate_nm_s, crater_nm = layout.sputter_rate_nm_s, layout.crater_depth_nm
    if (rate_nm_s is None) == (crater_nm is None):
        raise Question(
            "It has sputter times and no depths. Give either "
            f"{option('sputter_rate_nm_s')} or {option('crater_depth_nm')}.",
            "crater_depth",
        )
    factor, given = 1.0, None
    if layout.depth_unit:
        factor, given = axis.heading.scale_and_unit(layout.depth_unit, "depth_unit")
    if not HOURS.spelling(given or ""):
        given = None
    _warn_if_overridden(axis, given, HOURS)
    unit = given or axis.heading.unit_of(HOURS) or axis.cell_unit
    seconds = read_quantities(cells[axis.index], SECONDS, unit or "s", style)
    if crater_nm is not None:
        # The crater is as deep as the latest time of any species.
        if layout.is_exact:
            alike = [c for c in times if c.heading.text == axis.heading.text]
        else:
            alike = [c for c in times if c.heading.unit_of(HOURS) == axis.heading.unit_of(HOURS)]
        others_s = [read_quantities(cells[c.index], SECONDS, unit or "s", style) for c in alike]
        end_s = np.fmax.reduce(np.concatenate([seconds, *others_s]))
        if not end_s > 0:
            raise InputError(f"{axis} holds no sputter times above 0.")
        return seconds * (crater_nm / end_s), unit
    if unit is None:
        raise Question(
            f"{axis} has no unit of time. Give {one_of('depth_unit', ('s', 'min'))}; or "
            f"{option('crater_depth_nm')} instead of a rate.",
            "depth_unit",
            ("s", "min"),
        )
    if given is None:
        factor, _ = axis.heading.scale_and_unit(None, "depth_unit")
    assert rate_nm_s is not None
    return seconds * rate_nm_s * factor, unit


def at_pct(
    column: Column, cells: Cells, written: Cells, style: NumberStyle, layout: Layout, species: str
) -> tuple[FloatArray, str]:
    """The values, and the unit that they were in."""
    scale, given = column.heading.scale_and_unit(layout.concentration_unit, "concentration_unit")
    stated = concentration.concentration_unit(column.heading.text)
    stated = stated or concentration.concentration_unit(column.cell_unit or "")
    unit = concentration.concentration_unit(given) if given else stated
    if unit and stated not in (None, unit, "ppm", "%"):
        warn(f"The file gives {column} in {stated}, but it is read in {given}, as was asked.")
    counts_factor = layout.counts_factor
    factor = concentration.at_pct_per(unit, element_of(species))
    if unit == COUNTS or (unit is None and counts_factor is not None):
        unit, factor = COUNTS, counts_factor or 1.0
    if factor is None or unit is None:
        doubt = f"'{unit}' could be by atoms or by weight. " if unit in ("ppm", "%") else ""
        choices = one_of("concentration_unit", concentration.CHOICES)
        problem = f"{doubt}What unit is {given or column} in? Give {choices}."
        raise Question(problem, "concentration_unit", concentration.CHOICES)
    values = read_quantities(cells, concentration.in_one_unit(unit), unit, style)
    unread = [cell for cell in cells[written & np.isnan(values)] if cell]
    if 2 * len(unread) > written.sum() or any(kind_of(cell) == "number" for cell in unread):
        raise InputError(
            f"{len(unread):,} value(s) under {column}, such as '{unread[0][:40]}', are not "
            f"numbers in that column's unit. Mend them, or give {option('concentration_unit')}."
        )
    if logarithm := re.search(r"(?i)(?<![a-z])(log_?10|lg|ln|log)(?![a-z])", column.heading.text):
        if logarithm[1].lower() == "log" or np.nanmax(values[written], initial=0) > 60:
            raise InputError(
                f"{column} may hold logarithms. Head it log10 or ln if it does, and without that "
                "word if it does not."
            )
        values = (np.e if logarithm[1].lower() == "ln" else 10) ** values
    return values * scale * factor, unit
