"""Which of a block's columns are depths, times and concentrations, and of which species."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.cells import Kind, dimension_of, kind_of
from nbtorch.io.tables.columns import Column
from nbtorch.values.concentration import CONCENTRATION
from nbtorch.values.species import is_element_name, is_ion
from nbtorch.values.units import HOURS, NANOMETRES, normalise

_ASIDES = (
    r"err\w*|std\w*|sd|dev\w*|sigma|unc\w*|scatter|noise|limits?|lod|loq|background|bkg|dose|fluence"
    r"|points?|cycles?|index|resolution|step|penetration|roughness|ratio"
)
_GENERIC = r"conc\w*|konz\w*|content|intensity|signal|counts"

Role = Literal["depth", "time", "value", "other"]


class Series(NamedTuple):
    block: Block
    #: Empty if the file does not say.
    species: str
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
    if column.kind != "number" or heading.has(_ASIDES) or "±" in heading.text:
        return "other"
    amount = heading.unit_of(CONCENTRATION) or in_cells is CONCENTRATION
    timed = heading.unit_of(HOURS) and not _species_in(heading.text)
    if (timed and not amount) or in_cells is HOURS:
        return "time"
    if not amount and (heading.names(NANOMETRES) or in_cells is NANOMETRES):
        return "depth"
    if amount or heading.has(_GENERIC) or _species_in(heading.text):
        return "value"
    return "depth" if heading.unit_of(NANOMETRES) else "time" if heading.names(HOURS) else "other"


def _species_in(heading: str) -> str:
    text = re.sub(r"[(\[](\d*[A-Z][a-z]?[-+]?)[)\]]", r" \1 ", normalise(heading))
    words = re.split(r"[\s,/:]+|_(?=[A-Za-z])", re.sub(r"[(\[].*?[)\]]", " ", text))
    return next((word for word in reversed(words) if is_ion(word)), "")


def _stated_species(titles: list[list[str]]) -> str:
    """As in "ELEMENT 16O", "Analyte: C", a lone "O" or "Carbon in coupon 3"."""
    for line in (" ".join(filter(None, row)) for row in reversed(titles)):
        label = re.fullmatch(
            r"(?i)\W*(?:(?:\w+ )?(?:element|species|analyte|isotope|ion)\W+)?(.+)", line
        )
        beam = re.search(r"(?i)primary|beam|sputter|matrix|gun|source|ref", line)
        named = {
            w for w in re.findall(r"\w+", line) if is_element_name(w) and w.lower() != "niobium"
        }
        if label and not beam and is_ion(label[1]) and label[1] != "Nb":
            return label[1]
        if len(named) == 1 and not beam and re.search(r"(?i)profil|conc|content|sims| in ", line):
            return named.pop()
    return ""


def _species_names(block: Block, values: list[Column], axes: list[list[Column]]) -> list[str]:
    own = [_species_in(column.heading.text) for column in values]
    # C and I head a concentration and an intensity, unless they stand among other elements.
    if set(own) - {"", "C", "I"}:
        return own
    for row in reversed(block.titles[-6:]):
        cells = (re.sub(r"(?i)^(element|species|analyte)\W*", "", cell) for cell in row)
        names = {at: name for at, name in enumerate(cells) if name}
        if len(values) < 2 or not 2 * sum(map(is_ion, names.values())) >= len(names) > 1:
            continue
        # A name stands over its columns, unless padding has moved it. Then the order tells.
        over = [max((at for at in names if at <= column.index), default=-1) for column in values]
        groups = list(dict.fromkeys(tuple(own) for own in axes))
        starts = {column.index for column in block.columns if role_of(column) in ("depth", "time")}
        if starts.issuperset(names) and -1 not in over:
            return [names[at] for at in over]
        if len(names) == len(values):
            return list(names.values())
        if len(names) == len(groups) and len(set(over)) < len(names) - 1:
            return [list(names.values())[groups.index(tuple(own))] for own in axes]
        if -1 not in over:
            return [names[at] for at in over]
    stated = _stated_species(block.titles)
    if len(values) == 1 and not stated and values[0].heading.stem == "c" and "(" in values[0].name:
        return [""] if len(block.columns) == 2 else own
    return own if len(values) > 1 and not stated else [stated] * len(values)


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
    labels = next(
        (c for c in block.columns if c.kind == "text" and all(map(is_ion, c.sample))), None
    )
    names = _species_names(block, values, own_axes)
    for column, own, name in zip(values, own_axes, names, strict=True):
        yield Series(block, name, column, own, None if _species_in(column.name) else labels)
