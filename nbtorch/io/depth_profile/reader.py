"""From an export's columns to a `MeasuredProfile` in nm and at.%."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from nbtorch.errors import InputError, Question, about
from nbtorch.io.depth_profile import sense, units
from nbtorch.io.depth_profile.series import Series, cell_kind, find_series, role_of
from nbtorch.io.tables.blocks import Block, check_row_count, find_blocks
from nbtorch.io.tables.cells import Cells, NumberStyle, kind_of, read_quantities
from nbtorch.io.tables.columns import Column, named_column, which_column
from nbtorch.io.tables.sheet import likeliest, readings
from nbtorch.steps import DEFAULT_SKIP_NM, MAX_PROFILE_POINTS, MeasuredProfile
from nbtorch.values.arrays import FloatArray
from nbtorch.values.concentration import CONCENTRATION, COUNTS
from nbtorch.values.display import printable
from nbtorch.values.notes import note, overheard, warn
from nbtorch.values.species import element_of, ion_of
from nbtorch.values.units import NANOMETRES

MAX_PROFILE_BYTES = 20_000_000
_MAIN_ISOTOPES = {"O": "16", "N": "14"}


def read_profile(
    path: str | os.PathLike[str],
    species: str = "O",
    *,
    column: int | None = None,
    depth_column: str | int | None = None,
    concentration_column: str | int | None = None,
    depth_unit: str | None = None,
    concentration_unit: str | None = None,
    sputter_rate_nm_s: float | None = None,
    crater_depth_nm: float | None = None,
    counts_factor: float | None = None,
    skip_nm: float = DEFAULT_SKIP_NM,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> MeasuredProfile:
    """One species from a CAMECA or IONTOF export, a service lab's workbook or a plain table.

    Args:
        path: The file.
        species: Such as "O", "16O", "O-" or "nitrogen".
        column: The same as `concentration_column`.
        depth_column: A heading, or a number from 1. It may hold sputter times.
        concentration_column: The same for the values.
        depth_unit: "nm", "um" or "Å", if the heading does not say.
        concentration_unit: "at.%", "ppma", "wt ppm", "atoms/cm3" or "counts", likewise.
        sputter_rate_nm_s: Turns sputter time into depth.
        crater_depth_nm: Does the same, from the depth at the file's last time.
        counts_factor: The at.% for each count. Without it, counts stay uncalibrated.
        skip_nm: The depth of the oxide, whose data are kept but not used.
        decimal: "point" or "comma".
        sheet: The name of a workbook's sheet.
        encoding: The text's encoding, such as "cp1252".
    """
    path, wanted = Path(path), column if concentration_column is None else concentration_column
    candidates = readings(
        path, MAX_PROFILE_BYTES, MAX_PROFILE_POINTS, sheet=sheet, encoding=encoding
    )
    with about(path), overheard() as heard:
        table = likeliest(candidates, kind=cell_kind)
        blocks = find_blocks(table, cell_kind)[:1000] if table else []
        check_row_count(sum(len(block.data_lines) for block in blocks), MAX_PROFILE_POINTS)
        by_number = str(depth_column).isdecimal() and str(wanted).isdecimal()
        every = _every_series(blocks, wanted, by_number)
        series = _choose(every, species, wanted is not None)
        _check_what_follows(series.block, blocks, every)
        block, style = series.block, series.block.number_style(decimal)
        block = replace(block, lines=block.lines[block.lines <= block.data_lines[-1]])
        axis, own = _columns(series, depth_column, wanted is None, style)
        times = [c for c in block.columns if role_of(c) == "time"]
        asked = [axis, own, *times, *filter(None, [series.labels])]
        cells = _read_cells(block, asked, axis, own)
        if axis in times:
            depth_nm = units.sputtered_nm(
                axis, times, cells, style, sputter_rate_nm_s, crater_depth_nm
            )
        else:
            depth_nm = units.depths_nm(axis, cells[axis.index], style, depth_unit, block)
        written = np.isfinite(depth_nm)
        if series.labels:
            written &= _rows_of(species, cells[series.labels.index], written)
        values, unit = units.at_pct(
            own, cells[own.index], written, style, concentration_unit, species, counts_factor
        )
        rows = np.flatnonzero(written & (values > 0))
        footer = sense.footer_rows(block.lines[rows], depth_nm[rows], values[rows])
        if footer:
            warn(
                f"{path.name}: the rows from {block.lines[rows[-footer]]} on do not follow from "
                "the profile. They are left out, as a footer."
            )
            rows = rows[:-footer]
        sense.check_one_crater(block.lines[rows], depth_nm[rows], values[rows], axis in times)
        profile = MeasuredProfile(
            depth_nm[rows],
            values[rows],
            species=species,
            skip_nm=skip_nm,
            calibrated=unit != COUNTS or counts_factor is not None,
            name=path.name,
            source=path,
        )
    left_out = np.count_nonzero(written) - len(rows) - footer
    note(
        said := printable(
            f"{path.name}: {series.species or profile.species} from {own} ({unit}) against {axis}; "
            f"{len(rows):,} points from {profile.depth_nm[0]:.4g} to {profile.depth_nm[-1]:.4g} nm."
            + f" Left out {left_out:,} that are zero, negative, blank or not numbers."
            * bool(left_out)
        )
    )
    return replace(profile, notes=(said, *heard.warnings))


def _every_series(blocks: list[Block], wanted: str | int | None, by_number: bool) -> list[Series]:
    """A block that is no profile is a title or a footer, unless none is one."""
    found: list[Series] = []
    failure = InputError(
        "No depth profile was found. It needs headings such as 'Depth (nm)' and 'O (at.%)', or "
        "--depth-column and --concentration-column."
    )
    for block in sorted(blocks, key=lambda block: len(block.data_lines)):
        try:
            block = block.under_its_headings(by_number)
            chosen = (
                None
                if wanted is None
                else named_column(block.columns, wanted, "concentration_column")
            )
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
        raise failure
    return sorted(
        [series for series in found if series.axes] or found, key=lambda s: s.block.lines[0]
    )


def _check_what_follows(block: Block, blocks: list[Block], every: list[Series]) -> None:
    """Rows of the same shape, under headings that make no profile, may be the rest of this one."""
    for later in [other for other in blocks if other.lines[0] > block.lines[0]][:1]:
        alike = [c.kind for c in later.columns] == [c.kind for c in block.columns]
        named = any(s.block.lines is later.lines and s.axes and s.species for s in every)
        if alike and len(later.data_lines) > 2 and not named:
            raise InputError(
                f"The rows from row {later.lines[0]} on may go on with the profile, but stand "
                "under other headings. Mend those, or put each table in a file of its own."
            )


def _read_cells(block: Block, asked: list[Column], axis: Column, own: Column) -> dict[int, Cells]:
    beyond = len(block.columns)
    cells = block.read([beyond, *(c.index for c in asked)], max(axis.index, own.index), {})
    for at in np.flatnonzero(cells[beyond] != ""):
        if kind_of(cells[beyond][at]) == kind_of(cells[axis.index][at]) == "number":
            raise InputError(
                f"Row {block.lines[at]} has more cells than the others. If commas are both the "
                "decimal mark and the separator, save the file with semicolons."
            )
    return cells


def _choose(every: list[Series], species: str, is_named: bool) -> Series:
    mass, element = ion_of(species)
    found = [
        s
        for s in every
        if element_of(s.species) == element
        and ion_of(s.species)[0] in ("", mass or ion_of(s.species)[0])
    ]
    if not found and (is_named or not any(series.species for series in every)):
        found = every
    # Series that each have their own depth are of different species. With no label understood,
    # a better unit says nothing of which is the wanted one.
    are_unknown_species = found is every and len({tuple(series.axes) for series in every}) > 1
    preferences: list[Callable[[Series], bool]] = [
        lambda s: s.values.heading.unit_of(CONCENTRATION) != COUNTS,
        lambda s: ion_of(s.species)[0] in (mass or _MAIN_ISOTOPES.get(element), ""),
        lambda s: s.species == species,
    ]
    for preferred in [] if are_unknown_species else preferences:
        found = list(filter(preferred, found)) or found
    if len(found) != 1:
        listed = ", ".join(
            f"{s.species or s.values.name} (column {s.values.index + 1})"
            for s in (found or every)[:40]
        )
        problem = f"Several columns could be {species}:" if found else f"It has no {species}, only"
        numbers = dict.fromkeys(s.values.index + 1 for s in found or every)
        stacked = len(numbers) < len(found)
        advice = (
            "Put each run in a file of its own."
            if stacked
            else "Give --species, or --concentration-column (also called --profile-column)."
        )
        raise Question(f"{problem} {listed}. {advice}", "concentration_column", numbers)
    isotope = ion_of(found[0].species)[0]
    if not mass and isotope and isotope != _MAIN_ISOTOPES.get(element, isotope):
        warn(f"Only {found[0].species} was measured. It is taken to stand for all {element}.")
    return found[0]


def _columns(
    series: Series, depth_column: str | int | None, may_swap: bool, style: NumberStyle
) -> tuple[Column, Column]:
    """Those of the depths and the values."""
    columns, own = series.block.columns, series.values
    if depth_column is not None:
        axis = named_column(columns, depth_column, "depth_column")
        if axis == own and not (may_swap and len(columns) == 2):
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
        and len(columns) == 2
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


def _rows_of(species: str, labels: Cells, written: Cells) -> Cells:
    """Where a column names the species of each row."""
    mass, element = ion_of(species)
    every = list(dict.fromkeys(labels[written]))
    found = [name for name in every if element_of(name) == element]
    found = [name for name in found if ion_of(name)[0] in (mass or _MAIN_ISOTOPES.get(element), "")]
    if len(found) != 1:
        raise Question(
            f"Its rows are of {', '.join(every[:40])}. Give --species with one of those.",
            "species",
            every,
        )
    return labels == found[0]
