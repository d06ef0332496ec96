"""A profile's cells in nm and at.%."""

import re
from typing import NamedTuple

import numpy as np

from nbtorch.errors import InputError, Question
from nbtorch.io.depth_profile.traces import role_of
from nbtorch.io.tables.blocks import Block, stated_unit
from nbtorch.io.tables.cells import Cells, NumberStyle, kind_of, read_quantities
from nbtorch.io.tables.columns import Column
from nbtorch.layout import Layout
from nbtorch.layout.fronts import one_of, option
from nbtorch.values import concentration
from nbtorch.values.arrays import FloatArray
from nbtorch.values.concentration import COUNTS, concentration_unit
from nbtorch.values.notes import warn
from nbtorch.values.species import element_of
from nbtorch.values.units import HOURS, NANOMETRES, SECONDS, Dimension

#: These could be by atoms or by weight.
_UNCLEAR_UNITS = ("ppm", "%")
#: The natural logarithm of a solid's atoms per cm3 is about 52, so a larger value is no logarithm.
_LARGEST_LOGARITHM = 60


class _UnitOfValues(NamedTuple):
    name: str
    at_pct_per_unit: float


def holds_sputter_times(axis: Column, layout: Layout) -> bool:
    """A unit that the user gave decides, if it is one of time or the column was named too."""
    _, unit_of_time = _users_unit_of_time(axis, layout)
    if unit_of_time:
        return True
    if layout.depth_unit and layout.depth_column is not None:
        return False
    return role_of(axis) == "time"


def _warn_of_another_unit(column: Column, file_unit: str | None, user_unit: str | None) -> None:
    warn(f"The file gives {column} in {file_unit}, but it is read in {user_unit}, as was asked.")


def _warn_if_overruled(axis: Column, user_unit: str | None, dimension: Dimension) -> None:
    file_unit = axis.heading.unit_of(NANOMETRES) or axis.heading.unit_of(HOURS)
    if not user_unit or not file_unit:
        return
    spelling = dimension.spelling(file_unit)
    if spelling is None or dimension.convert(1.0, spelling) != dimension.convert(1.0, user_unit):
        _warn_of_another_unit(axis, file_unit, user_unit)


def _with_angstrom(unit: str | None) -> str | None:
    return "å" if unit == "A" else unit


def depths_nm(
    axis: Column, cells: Cells, style: NumberStyle, layout: Layout, block: Block
) -> tuple[FloatArray, str]:
    """The depths, and their unit in the file: the user's, the heading's, a cell's or a title's."""
    factor, user_unit = axis.heading.scale_and_unit(layout.depth_unit, "depth_unit")
    user_unit = _with_angstrom(user_unit)
    unit = (
        user_unit
        or axis.heading.unit_of(NANOMETRES)
        or _with_angstrom(axis.cell_unit)
        or stated_unit(block, NANOMETRES, "depth")
    )
    if unit is None:
        raise Question(
            f"What unit is {axis} in? Give {one_of('depth_unit')}. The last two are sputter times.",
            "depth_unit",
            ("nm", "um", "Å", "s", "min"),
        )
    # This refuses a unit that is no length, with which every cell would only read as NaN.
    NANOMETRES.convert(1.0, unit)
    _warn_if_overruled(axis, user_unit, NANOMETRES)
    return read_quantities(cells, NANOMETRES, unit, style) * factor, unit


def sputtered_nm(
    axis: Column, times: list[Column], cells: dict[int, Cells], style: NumberStyle, layout: Layout
) -> tuple[FloatArray, str | None]:
    """The depths at a constant sputter rate, and the unit that the sputter times were in.

    The user gives either that rate or the crater's depth. `times` holds the columns of sputter
    times of every species, and `cells` the cells of each by its index.
    """
    rate_nm_s, crater_nm = layout.sputter_rate_nm_s, layout.crater_depth_nm
    if (rate_nm_s is None) == (crater_nm is None):
        raise Question(
            "It has sputter times and no depths. Give either "
            f"{option('sputter_rate_nm_s')} or {option('crater_depth_nm')}.",
            "crater_depth",
        )
    factor, user_unit = _users_unit_of_time(axis, layout)
    _warn_if_overruled(axis, user_unit, HOURS)
    unit = user_unit or axis.heading.unit_of(HOURS) or axis.cell_unit

    def seconds_in(column: Column) -> FloatArray:
        return read_quantities(cells[column.index], SECONDS, unit or "s", style)

    seconds = seconds_in(axis)
    if crater_nm is not None:
        # The crater is as deep as the latest time of any species. The unit and the factor cancel.
        other_seconds = map(seconds_in, _on_the_same_clock(axis, times, layout))
        end_s = np.fmax.reduce(np.concatenate([seconds, *other_seconds]))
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
    if user_unit is None:
        factor, _ = axis.heading.scale_and_unit(None, "depth_unit")
    assert rate_nm_s is not None
    return seconds * rate_nm_s * factor, unit


def _users_unit_of_time(axis: Column, layout: Layout) -> tuple[float, str | None]:
    """The factor on the times and the user's `depth_unit`, if that is a unit of time."""
    if layout.depth_unit:
        factor, unit = axis.heading.scale_and_unit(layout.depth_unit, "depth_unit")
        if HOURS.spelling(unit or ""):
            return factor, unit
    return 1.0, None


def _on_the_same_clock(axis: Column, times: list[Column], layout: Layout) -> list[Column]:
    """Those in the axis's unit. Once the user has stated the columns, only those headed like it."""
    if layout.is_exact:
        return [column for column in times if column.heading.text == axis.heading.text]
    unit = axis.heading.unit_of(HOURS)
    return [column for column in times if column.heading.unit_of(HOURS) == unit]


def at_pct(
    column: Column, cells: Cells, is_used: Cells, style: NumberStyle, layout: Layout, species: str
) -> tuple[FloatArray, str]:
    """The values, and the unit that they were in. Counts with no factor stay as they are.

    `is_used` marks the rows of this profile. Other rows may hold anything.
    """
    factor, user_unit = column.heading.scale_and_unit(
        layout.concentration_unit, "concentration_unit"
    )
    unit = _unit_of_values(column, user_unit, layout.counts_factor, species)
    values = read_quantities(cells, concentration.in_one_unit(unit.name), unit.name, style)
    unread = [cell for cell in cells[is_used & np.isnan(values)] if cell]
    # A few words, such as "n/a", are lost values. A number that was not read has another unit.
    if 2 * len(unread) > is_used.sum() or any(kind_of(cell) == "number" for cell in unread):
        raise InputError(
            f"{len(unread):,} value(s) under {column}, such as '{unread[0][:40]}', are not "
            f"numbers in that column's unit. Mend them, or give {option('concentration_unit')}."
        )
    values = _without_logarithm(column, values, is_used)
    return values * factor * unit.at_pct_per_unit, unit.name


def _unit_of_values(
    column: Column, user_unit: str | None, counts_factor: float | None, species: str
) -> _UnitOfValues:
    """The user's unit, or else the file's. With none, a factor for counts says that they are."""
    file_unit = concentration_unit(column.heading.text)
    file_unit = file_unit or concentration_unit(column.cell_unit or "")
    unit = concentration_unit(user_unit) if user_unit else file_unit
    if unit and file_unit not in (None, unit, *_UNCLEAR_UNITS):
        _warn_of_another_unit(column, file_unit, user_unit)
    if unit == COUNTS or (unit is None and counts_factor is not None):
        return _UnitOfValues(COUNTS, counts_factor or 1.0)
    at_pct_per_unit = concentration.at_pct_per(unit, element_of(species))
    if unit is not None and at_pct_per_unit is not None:
        return _UnitOfValues(unit, at_pct_per_unit)
    choices = one_of("concentration_unit", concentration.CHOICES)
    problem = f"What unit is {user_unit or column} in? Give {choices}."
    if unit in _UNCLEAR_UNITS:
        problem = f"'{unit}' could be by atoms or by weight. {problem}"
    raise Question(problem, "concentration_unit", concentration.CHOICES)


def _without_logarithm(column: Column, values: FloatArray, is_used: Cells) -> FloatArray:
    """Undo the logarithm that the heading names, if it names one. A plain "log" has no base."""
    named = re.search(r"(?i)(?<![a-z])(log_?10|lg|ln|log)(?![a-z])", column.heading.text)
    if not named:
        return values
    logarithm = named[1].lower()
    if logarithm == "log" or np.nanmax(values[is_used], initial=0) > _LARGEST_LOGARITHM:
        raise InputError(
            f"{column} may hold logarithms. Head it log10 or ln if it does, and without that "
            "word if it does not."
        )
    base = np.e if logarithm == "ln" else 10
    return base**values
