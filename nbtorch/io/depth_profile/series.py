"""Which of a block's columns are depths, times and concentrations, and which go together."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from nbtorch.io.depth_profile.labels import GENERIC_WORDS, Label, labels_of, species_in
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.cells import Kind, dimension_of, kind_of
from nbtorch.io.tables.columns import Column
from nbtorch.values.concentration import CONCENTRATION
from nbtorch.values.species import is_ion
from nbtorch.values.units import HOURS, NANOMETRES

_ASIDES = (
    r"err\w*|std\w*|sd|dev\w*|sigma|unc\w*|scatter|noise|limits?|lod|loq|background|bkg|dose|fluence"
    r"|points?|cycles?|index|resolution|step|penetration|roughness|ratio"
)

Role = Literal["depth", "time", "value", "other"]


class Series(NamedTuple):
    block: Block
    label: Label
    values: Column
    #: Every column that could be its depth or its sputter time.
    axes: list[Column]
    #: A column that names the species of each row.
    labels: Column | None = None


def cell_kind(cell: str) -> Kind:
    """12C is carbon here, not a temperature."""
    return "text" if cell[-1:].isalpha() and is_ion(cell) else kind_of(cell)


def role_of(column: Column) -> Role:
    heading, in_cells = column.heading, dimension_of(column.cell_unit or "")
    is_aside = heading.has(_ASIDES) and not heading.has("corrected|subtracted")
    if column.kind != "number" or is_aside or "±" in heading.text:
        return "other"
    amount = heading.unit_of(CONCENTRATION) or in_cells is CONCENTRATION
    timed = heading.unit_of(HOURS) and not species_in(heading.text)
    if (timed and not amount) or in_cells is HOURS:
        return "time"
    if not amount and (heading.names(NANOMETRES) or in_cells is NANOMETRES):
        return "depth"
    if amount or heading.has(GENERIC_WORDS) or species_in(heading.text):
        return "value"
    return "depth" if heading.unit_of(NANOMETRES) else "time" if heading.names(HOURS) else "other"


def _axes_of(
    column: Column, axes: list[Column], values: list[Column], last: Column
) -> list[Column]:
    """Those on the side where every species has its own; or all, if the order does not tell."""
    runs: dict[int, list[Column]] = {}
    for axis in axes:
        runs.setdefault(sum(other.index < axis.index for other in values), []).append(axis)
    place, leading, trailing = values.index(column), 0 in runs, last == axes[-1]
    if len(runs) == 1 or leading == trailing or (not leading and place >= max(runs)):
        return axes
    return runs[
        max(r for r in runs if r <= place) if leading else min(r for r in runs if r > place)
    ]


def _names_each_rows_species(column: Column) -> bool:
    return column.kind == "text" and all(map(is_ion, column.sample))


def find_series(block: Block, chosen: Column | None = None) -> Iterator[Series]:
    """`chosen` is a column that the user calls the concentration, whatever it is headed."""
    roles = {column: role_of(column) for column in block.columns if column.kind == "number"}
    others = [column for column, role in roles.items() if role == "other"]
    timed = any(
        cell[-1:] in ")]" and "time" in cell.lower() for r in block.titles[-3:] for cell in r
    )
    if len(roles) == 2 and len(block.lines) > 2 and not (block.heading_rows or timed):
        roles = dict(
            zip(roles, ("time" if "time" in roles.values() else "depth", "value"), strict=True)
        )
    elif "value" not in roles.values() and len(others) == 1 and not others[0].heading.has(_ASIDES):
        roles[others[0]] = "value"
    if chosen:
        roles[chosen] = "value"
    values = [column for column, role in roles.items() if role == "value"]
    depths = [column for column, role in roles.items() if role == "depth"]
    named = [column for column in depths if column.heading.names(NANOMETRES)]
    axes = named or depths or [column for column, role in roles.items() if role == "time"]
    own_axes = [_axes_of(column, axes, values, [*roles][-1]) if axes else [] for column in values]
    labels = next(filter(_names_each_rows_species, block.columns), None)
    if block.is_exact and not (labels and labels.heading.has("species|element|ion|isotope|mass")):
        labels = None
    names = labels_of(block, values, own_axes)
    for column, own, name in zip(values, own_axes, names, strict=True):
        if labels and species_in(column.name) in ("", "C", "I"):
            yield Series(block, Label(), column, own, labels)
        else:
            yield Series(block, name, column, own)
