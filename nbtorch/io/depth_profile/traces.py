"""Which of a block's columns are depths, times and concentrations, and which go together."""

from typing import Literal, NamedTuple

from nbtorch.io.depth_profile.labels import (
    GENERIC_WORDS,
    SYMBOLS_OF_VALUES,
    Label,
    labels_of,
    species_in,
)
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.cells import Kind, dimension_of, kind_of
from nbtorch.io.tables.columns import Column
from nbtorch.values.concentration import CONCENTRATION
from nbtorch.values.species import is_ion
from nbtorch.values.units import HOURS, NANOMETRES

#: Words that head numbers about a profile, which are not the profile itself.
_ASIDES = (
    r"err\w*|std\w*|sd|dev\w*|sigma|unc\w*|scatter|noise|limits?|lod|loq|background|bkg|dose|fluence"
    r"|points?|cycles?|index|resolution|step|penetration|roughness|ratio"
)
#: This many titles, just above a table with no headings, may label its axes.
_AXIS_TITLES = 3

ColumnRole = Literal["depth", "time", "value", "other"]


class SpeciesTrace(NamedTuple):
    """One column of values in a file, which may be the profile that was asked for."""

    block: Block
    label: Label
    values: Column
    #: Every column that could be its depth or its sputter time.
    axes: list[Column]
    #: Where several species share the column of values: the column that names that of each row.
    species_column: Column | None = None


def cell_kind(cell: str) -> Kind:
    """As `kind_of`, but 12C is carbon here, and not a temperature."""
    if cell[-1:].isalpha() and is_ion(cell):
        return "text"
    return kind_of(cell)


def role_of(column: Column) -> ColumnRole:
    """What a column holds, by its units and its heading's words."""
    heading = column.heading
    if column.kind != "number" or _is_an_aside(column):
        return "other"
    cell_dimension = dimension_of(column.cell_unit or "")
    if cell_dimension is HOURS:
        return "time"
    if heading.unit_of(CONCENTRATION) or cell_dimension is CONCENTRATION:
        return "value"
    # The species H and S look like the hour and the second.
    species = species_in(heading.text)
    if heading.unit_of(HOURS) and not species:
        return "time"
    if heading.names(NANOMETRES) or cell_dimension is NANOMETRES:
        return "depth"
    if heading.has(GENERIC_WORDS) or species:
        return "value"
    if heading.unit_of(NANOMETRES):
        return "depth"
    return "time" if heading.names(HOURS) else "other"


def _is_an_aside(column: Column) -> bool:
    heading = column.heading
    if "±" in heading.text:
        return True
    # "Background subtracted" is the profile itself.
    return heading.has(_ASIDES) and not heading.has("corrected|subtracted")


def find_traces(block: Block, chosen: Column | None = None) -> list[SpeciesTrace]:
    """Every trace. `chosen` is a column that the user calls the concentration, however headed."""
    roles = _roles_in(block)
    if chosen:
        roles[chosen] = "value"
    values = _with_role(roles, "value")
    axes = _axis_columns(roles)
    columns = list(roles)
    axes_of_values = [_axes_of(column, axes, values, columns[-1]) for column in values]
    labels = labels_of(block, values, axes_of_values)
    species_column = _species_column(block)
    traces = []
    for column, label, its_axes in zip(values, labels, axes_of_values, strict=True):
        if species_column and species_in(column.name) in ("", *SYMBOLS_OF_VALUES):
            traces.append(SpeciesTrace(block, Label(), column, its_axes, species_column))
        else:
            traces.append(SpeciesTrace(block, label, column, its_axes))
    return traces


def _with_role(roles: dict[Column, ColumnRole], wanted: ColumnRole) -> list[Column]:
    return [column for column, role in roles.items() if role == wanted]


def _roles_in(block: Block) -> dict[Column, ColumnRole]:
    """The role of each column of numbers. Where headings say too little, the others may tell."""
    roles = {column: role_of(column) for column in block.columns if column.kind == "number"}
    is_a_bare_pair = len(roles) == 2 and len(block.lines) > 2 and not block.heading_rows
    if is_a_bare_pair and not _titles_label_a_time(block):
        axis, values = roles
        axis_role: ColumnRole = "time" if "time" in roles.values() else "depth"
        return {axis: axis_role, values: "value"}
    others = _with_role(roles, "other")
    if "value" not in roles.values() and len(others) == 1 and not others[0].heading.has(_ASIDES):
        roles[others[0]] = "value"
    return roles


def _titles_label_a_time(block: Block) -> bool:
    """As "Sputter time (s)" does, so that the first column must not be taken for a depth."""
    cells = (cell for row in block.titles[-_AXIS_TITLES:] for cell in row)
    return any(cell.endswith((")", "]")) and "time" in cell.lower() for cell in cells)


def _axis_columns(roles: dict[Column, ColumnRole]) -> list[Column]:
    """Those that are headed as depths, or else those in a unit of length, or else the times."""
    depths = _with_role(roles, "depth")
    named_depths = [column for column in depths if column.heading.names(NANOMETRES)]
    return named_depths or depths or _with_role(roles, "time")


def _axes_of(
    column: Column, axes: list[Column], values: list[Column], last_column: Column
) -> list[Column]:
    """Those of the `axes` that go with this one of the `values`; or all, if the order is unclear.

    If the table starts with an axis, each axis serves the values on its right. If it ends with
    one, each serves those on its left.
    """
    # Adjacent axes form a group, which is known by the number of values on its left.
    groups: dict[int, list[Column]] = {}
    for axis in axes:
        values_on_the_left = sum(other.index < axis.index for other in values)
        groups.setdefault(values_on_the_left, []).append(axis)
    if len(groups) <= 1:
        return axes
    place = values.index(column)
    starts_with_an_axis = 0 in groups
    ends_with_an_axis = last_column == axes[-1]
    if starts_with_an_axis and not ends_with_an_axis:
        return groups[max(group for group in groups if group <= place)]
    if ends_with_an_axis and not starts_with_an_axis and place < max(groups):
        return groups[min(group for group in groups if group > place)]
    return axes


def _species_column(block: Block) -> Column | None:
    """The first column that names a species in every row."""
    for column in block.columns:
        if column.kind != "text" or not all(map(is_ion, column.sample)):
            continue
        # Once the user has stated the columns, another one counts only if its heading says so.
        if block.is_exact and not column.heading.has("species|element|ion|isotope|mass"):
            return None
        return column
    return None
