"""Which of a file's series is the wanted species, and which column is its depth."""

from collections.abc import Callable

import numpy as np

from nbtorch.errors import InputError, Question
from nbtorch.io.depth_profile import sense
from nbtorch.io.depth_profile.series import Series, find_series
from nbtorch.io.tables.blocks import Block
from nbtorch.io.tables.cells import Cells, NumberStyle, read_quantities
from nbtorch.io.tables.columns import Column, named_column, which_column
from nbtorch.io.tables.matching import has_the_headings
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option
from nbtorch.values.arrays import FloatArray
from nbtorch.values.concentration import CONCENTRATION, COUNTS
from nbtorch.values.notes import warn
from nbtorch.values.species import element_of, ion_of, is_derived
from nbtorch.values.units import NANOMETRES

_MAIN_ISOTOPES = {"O": "16", "N": "14"}
_MOST_LISTED = 40


def choose_series(blocks: list[Block], layout: Layout, species: str) -> Series:
    every = _every_series([block for block in blocks if has_the_headings(block, layout)], layout)
    if layout.header_row:
        every = [s for s in every if s.block.lines[0] == blocks[0].lines[0]] or every
    series = _of_the_species(every, species, is_named=layout.concentration_column is not None)
    _check_what_follows(series.block, blocks, every)
    return series


def _every_series(blocks: list[Block], layout: Layout) -> list[Series]:
    """A block that is no profile is a title or a footer, unless none is one."""
    wanted = layout.concentration_column
    by_number = str(layout.depth_column).isdecimal() and str(wanted).isdecimal()
    found: list[Series] = []
    failure: InputError = Question(
        "No depth profile was found. It needs headings such as 'Depth (nm)' and 'O (at.%)', or "
        f"{option('depth_column')} and {option('concentration_column')}.",
        "depth_column",
    )
    for block in sorted(blocks, key=lambda block: len(block.data_lines)):
        try:
            block = block.under_its_headings(by_number)
            chosen = None
            if wanted is not None:
                chosen = named_column(block.columns, wanted, "concentration_column")
        except InputError as error:
            failure = error
            continue
        own = [series for series in find_series(block, chosen) if chosen in (None, series.values)]
        if not own and len(numbers := [c for c in block.columns if c.kind == "number"]) > 1:
            failure = which_column("Which is the concentration?", "concentration_column", numbers)
        found += own if len(block.data_lines) > 1 else []
    headed = [series for series in found if series.block.heading_rows]
    longest = max((len(series.block.data_lines) for series in found), default=0)
    found = [s for s in found if s in headed or 2 * len(s.block.data_lines) > longest]
    if not found:
        raise _among_several_tables(blocks) or failure
    return sorted(
        [series for series in found if series.axes] or found, key=lambda s: s.block.lines[0]
    )


def _among_several_tables(blocks: list[Block]) -> Question | None:
    """Where there are several, the trouble with any one of them is not the cause."""
    tables = [block.extent for block in blocks if len(block.data_lines) > 8]
    if len(tables) < 2:
        return None
    return Question(
        f"It holds {len(tables)} tables, and none is headed as a depth profile. Give "
        f"{option('lines')} with one of: {', '.join(tables[:_MOST_LISTED])}.",
        "lines",
        tables,
    )


def _check_what_follows(block: Block, blocks: list[Block], every: list[Series]) -> None:
    """Rows of the same shape, under headings that make no profile, may be the rest of this one."""
    for later in [other for other in blocks if other.lines[0] > block.lines[0]][:1]:
        alike = [c.kind for c in later.columns] == [c.kind for c in block.columns]
        own = [series for series in every if series.block.lines is later.lines]
        named = any(s.axes and s.label.species for s in own or find_series(later))
        if alike and len(later.data_lines) > 2 and not named:
            raise Question(
                f"The rows from row {later.lines[0]} on may go on with the profile, but stand "
                f"under other headings. Mend those, or give {option('lines', block.extent)} to "
                "read the first table alone.",
                "lines",
                [block.extent],
            )


def _of_the_species(every: list[Series], species: str, is_named: bool) -> Series:
    mass, element = ion_of(species)

    def mass_of(series: Series) -> str:
        return ion_of(series.label.species)[0]

    found = [s for s in every if element_of(s.label.species) == element]
    found = [s for s in found if not mass or mass_of(s) in ("", mass)]
    preferences: list[Callable[[Series], bool]] = [
        lambda s: s.values.heading.unit_of(CONCENTRATION) != COUNTS,
        lambda s: mass_of(s) in (mass or _MAIN_ISOTOPES.get(element), ""),
        lambda s: s.label.species == species,
        lambda s: not is_derived(s.label.species),
    ]
    has_no_labels = not any(any(series.label) for series in every)
    may_be_meant = len(every) == 1 or not all(series.label.species for series in every)
    if not found and (has_no_labels or (is_named and may_be_meant)):
        found = every
        # Series that each have their own depth are of different species. With no label, a better
        # unit says nothing of which is the wanted one.
        if len({tuple(series.axes) for series in every}) > 1:
            preferences = []
    for preferred in preferences:
        found = list(filter(preferred, found)) or found
    if len(found) != 1:
        raise _which_series(found, every, species)
    isotope, label = mass_of(found[0]), found[0].label.species
    if (
        element_of(label) == element
        and not mass
        and isotope not in ("", _MAIN_ISOTOPES.get(element, isotope))
    ):
        warn(f"Only {label} was measured. It is taken to stand for all {element}.")
    return found[0]


def _which_series(found: list[Series], every: list[Series], species: str) -> Question:
    """`found` holds those that could be the species: none, or several."""
    unknown = [series for series in every if not series.label.species]
    offered = found or unknown or every
    if len({series.values.index for series in found}) < len(found):
        tables = list(dict.fromkeys(series.block.extent for series in found))
        return Question(
            f"Several tables could be {species}. Give {option('lines')} with one of: "
            f"{', '.join(tables[:_MOST_LISTED])}.",
            "lines",
            tables,
        )

    def listed(series: list[Series]) -> str:
        names = (
            f"{s.label.species or s.values.name} (column {s.values.index + 1})" for s in series
        )
        return ", ".join(list(names)[:_MOST_LISTED])

    column = option("concentration_column")
    if found:
        message = f"Several columns could be {species}: {listed(found)}. Give {column}."
    elif unknown:
        labels = dict.fromkeys(f"'{s.label.unknown or s.values.name}'" for s in unknown[:8])
        message = (
            f"No column is surely {species}: what the file calls {', '.join(labels)} is not "
            f"understood, or does not line up with its columns. If one is {species}, give {column} "
            f"with its number: {listed(unknown)}."
        )
    else:
        message = (
            f"It has no {species}, only {listed(every)}. Give {option('species')}, or {column}."
        )
    numbers = dict.fromkeys(series.values.index + 1 for series in offered)
    return Question(message, "concentration_column", numbers)


def depth_and_values(series: Series, layout: Layout, style: NumberStyle) -> tuple[Column, Column]:
    columns, own = series.block.columns, series.values
    may_swap = layout.concentration_column is None and len(columns) == 2
    if layout.depth_column is not None:
        axis = named_column(columns, layout.depth_column, "depth_column")
        if axis == own and not may_swap:
            raise which_column(f"{axis} cannot be the depth too.", "concentration_column", columns)
        return axis, columns[1 - axis.index] if axis == own else own

    def sampled(column: Column) -> FloatArray:
        unit = column.heading.unit_of(NANOMETRES) or "nm"
        return read_quantities(np.array(column.sample, dtype=object), NANOMETRES, unit, style)

    depths = [sampled(axis) for axis in series.axes]
    if not depths or not all(
        d.shape == depths[0].shape and np.allclose(d, depths[0], 1e-3, equal_nan=True)
        for d in depths
    ):
        others = [column for column in columns if column.kind == "number" and column != own]
        raise which_column(
            f"Which column is the depth of {own}?", "depth_column", series.axes or others
        )
    axis, steps = series.axes[0], np.diff(depths[0])
    if (
        may_swap
        and (steps < 0).any()
        and sense.rises_evenly(sampled(own))
        and not sense.rises_evenly(depths[0][::-1])
    ):
        problem = f"The headings seem to be the wrong way round, since only {own} rises evenly."
        if axis.heading.has_unit or own.heading.has_unit:
            raise which_column(
                f"{problem} Name both columns by number, and their units.", "depth_column", columns
            )
        warn(f"{problem} {own} is taken as the depth.")
        return own, axis
    return axis, own


def rows_of_species(species: str, labels: Cells, written: Cells) -> Cells:
    """Where a column names the species of each row."""
    mass, element = ion_of(species)
    every = list(dict.fromkeys(labels[written]))
    found = [name for name in every if element_of(name) == element]
    found = [name for name in found if ion_of(name)[0] in (mass or _MAIN_ISOTOPES.get(element), "")]
    if len(found) != 1:
        raise Question(
            f"Its rows are of {', '.join(every[:_MOST_LISTED])}. Give {option('species')} with one "
            "of those.",
            "species",
            every,
        )
    return labels == found[0]
