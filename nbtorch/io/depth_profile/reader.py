"""From an export's columns to a `MeasuredProfile` in nm and at.%."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbtorch.errors import InputError, Question, about
from nbtorch.io.depth_profile import choice, sense, units
from nbtorch.io.depth_profile.labels import species_in
from nbtorch.io.depth_profile.series import Series, cell_kind, role_of
from nbtorch.io.tables.blocks import MOST_BLOCKS, Block, check_row_count
from nbtorch.io.tables.cells import Cells, as_text, kind_of
from nbtorch.io.tables.columns import Column
from nbtorch.io.tables.matching import match_layout
from nbtorch.io.tables.source import TableFile
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option, takes_options
from nbtorch.layout.record import Kind, LayoutSources, layout_of, load_layouts
from nbtorch.steps import DEFAULT_SKIP_NM, MAX_PROFILE_POINTS, MeasuredProfile
from nbtorch.values.concentration import COUNTS
from nbtorch.values.display import printable
from nbtorch.values.notes import captured_messages, note, warn
from nbtorch.values.species import element_of

MAX_PROFILE_BYTES = 20_000_000
_DEFAULT_SPECIES = "O"


class ProfileRecord(NamedTuple):
    """A profile, and how it was read."""

    profile: MeasuredProfile
    #: All that the user stated, in this call and in a saved layout.
    layout: Layout
    block: Block
    axis: Column
    #: Whether the axis holds sputter times.
    is_timed: bool
    #: The unit of depth or of sputter time, and that of the values.
    axis_unit: str | None
    values: Column
    values_unit: str


@takes_options(Kind.PROFILE)
def read_profile(
    path: str | os.PathLike[str],
    species: str | None = None,
    *,
    layout: LayoutSources = None,
    column: int | None = None,
    skip_nm: float = DEFAULT_SKIP_NM,
    **options: Any,
) -> MeasuredProfile:
    """One species from a CAMECA or IONTOF export, a service lab's workbook or a plain table.

    Args:
        path: The file.
        species: Such as "O", "16O", "O-" or "nitrogen". The default is the layout's, or else "O".
        layout: A `Layout` or its TOML file. Of several, each file takes the one with its headings.
        column: The same as `concentration_column`.
        skip_nm: The depth of the oxide, whose data are kept but not used.
    """
    if options.get("concentration_column") is None:
        options["concentration_column"] = column
    stated = layout_of(options | {"species": species}, Kind.PROFILE)
    saved = load_layouts(layout)
    with captured_messages() as messages:
        profile = read_profile_record(open_profile(Path(path)), stated, saved, skip_nm).profile
    return replace(profile, notes=(*profile.notes, *messages.warnings))


def open_profile(path: Path) -> TableFile:
    return TableFile(path, MAX_PROFILE_BYTES, MAX_PROFILE_POINTS)


def read_profile_record(
    file: TableFile, stated: Layout, saved: Sequence[Layout] = (), skip_nm: float = DEFAULT_SKIP_NM
) -> ProfileRecord:
    """`stated` holds the options of this call, which win over a `saved` layout."""
    with about(file.path):
        layout, blocks = match_layout(
            file, stated, _for_species(saved, stated), lambda _: cell_kind
        )
        blocks = blocks[:MOST_BLOCKS]
        check_row_count(sum(len(block.data_lines) for block in blocks), MAX_PROFILE_POINTS)
        series = choice.choose_series(blocks, layout, layout.species or _DEFAULT_SPECIES)
        _check_the_label(series, layout, stated, file.path)
        record = _read_series(series, layout, file.path, skip_nm)
    is_anothers_crater = layout.made_from not in (None, file.path.name)
    if layout.crater_depth_nm and stated.crater_depth_nm is None and is_anothers_crater:
        warn(
            f"{file.path.name}: the crater's depth, {layout.crater_depth_nm:g} nm, is that of "
            f"{layout.made_from}, from {layout.name}. Give this one's {option('crater_depth_nm')}."
        )
    return record


def _for_species(saved: Sequence[Layout], stated: Layout) -> list[Layout]:
    """A layout that names one species' column must not be used for another."""
    layouts = [layout for layout in saved if Kind.PROFILE in layout.kinds]
    if saved and not layouts:
        raise InputError(f"It is read as a depth profile, but {saved[0].name} is of a log.")
    wanted = element_of(stated.species or _DEFAULT_SPECIES)
    fitting = [
        layout
        for layout in layouts
        if (layout.concentration_column is None and layout.lines is None)
        or element_of(layout.species or wanted) == wanted
    ]
    if fitting or not layouts or stated.species is None or stated.concentration_column is not None:
        return fitting or layouts
    raise InputError(
        f"{stated.species} was asked for, but {layouts[0].name} reads {layouts[0].species}. Make a "
        f"layout for {stated.species} too."
    )


def _check_the_label(series: Series, layout: Layout, stated: Layout, path: Path) -> None:
    """The user may call any column the species. A layout may not, where a file says otherwise."""
    label, species = series.label.species, layout.species or _DEFAULT_SPECIES
    if not label or element_of(label) == element_of(species):
        return
    problem = f"{series.values} is labelled {label}"
    # The layout's maker saw the headings, but not this file's titles.
    is_news = not species_in(series.values.name) and layout.made_from != path.name
    if stated.concentration_column is None and is_news:
        raise Question(
            f"{problem}, where {layout.name} has {species}. If it is {species} after all, give "
            f"{option('concentration_column', series.values.index + 1)}.",
            "concentration_column",
            [series.values.index + 1],
        )
    warn(f"{path.name}: {problem}, but it is read as {species}, as was asked.")


def _read_series(series: Series, layout: Layout, path: Path, skip_nm: float) -> ProfileRecord:
    species = layout.species or _DEFAULT_SPECIES
    block, style = series.block, series.block.number_style(layout.decimal)
    block = replace(block, lines=block.lines[block.lines <= block.data_lines[-1]])
    axis, own = choice.depth_and_values(series, layout, style)
    is_timed = units.holds_sputter_times(axis, layout)
    times = [c for c in block.columns if role_of(c) == "time" and c != own]
    cells = _read_cells(block, [axis, own, *times, *filter(None, [series.labels])], axis, own)
    if is_timed:
        depth_nm, axis_unit = units.sputtered_nm(axis, times, cells, style, layout)
    else:
        depth_nm, axis_unit = units.depths_nm(axis, cells[axis.index], style, layout, block)
    written = np.isfinite(depth_nm)
    _warn_of_unreadable_depths(block, cells[axis.index], cells[own.index], written, path)
    if series.labels:
        written &= choice.rows_of_species(species, cells[series.labels.index], written)
    values, unit = units.at_pct(own, cells[own.index], written, style, layout, species)

    rows = np.flatnonzero(written & (values > 0))
    left_out = np.count_nonzero(written) - len(rows)
    has_a_stated_end = layout.lines is not None and layout.lines.last is not None
    if not has_a_stated_end and (
        footer := sense.footer_rows(block.lines[rows], depth_nm[rows], values[rows])
    ):
        warn(
            f"{path.name}: the rows from {block.lines[rows[-footer]]} on do not follow from "
            "the profile. They are left out, as a footer."
        )
        rows = rows[:-footer]
    may_be_cycles = is_timed and not layout.is_exact
    sense.check_one_crater(block.lines[rows], depth_nm[rows], values[rows], may_be_cycles)
    profile = MeasuredProfile(
        depth_nm[rows],
        values[rows],
        species=species,
        skip_nm=skip_nm,
        calibrated=unit != COUNTS or layout.counts_factor is not None,
        name=path.name,
        source=path,
    )
    said = (
        f"{path.name}: {series.label.species or profile.species} from {own} ({unit}) against "
        f"{axis}; {len(rows):,} points from {profile.depth_nm[0]:.4g} to "
        f"{profile.depth_nm[-1]:.4g} nm."
    )
    if left_out:
        said += f" Left out {left_out:,} that are zero, negative, blank or not numbers."
    note(said)
    profile = replace(profile, notes=(printable(said),))
    return ProfileRecord(profile, layout, block, axis, is_timed, axis_unit, own, unit)


def _read_cells(block: Block, asked: list[Column], axis: Column, own: Column) -> dict[int, Cells]:
    beyond = len(block.columns)
    cells = block.read([beyond, *(c.index for c in asked)], max(axis.index, own.index), {})
    for at in [] if block.is_exact else np.flatnonzero(cells[beyond] != ""):
        if kind_of(cells[beyond][at]) == kind_of(cells[axis.index][at]) == "number":
            raise Question(
                f"Row {block.lines[at]} has more cells than the others."
                f"{block.hint_on_decimal_commas()} To read it as it stands, give "
                f"{option('lines')} and both columns.",
                "lines",
            )
    return cells


def _warn_of_unreadable_depths(
    block: Block, depths: Cells, values: Cells, is_read: NDArray[np.bool_], path: Path
) -> None:
    """A row that is empty in both columns belongs to a longer series beside this one."""
    unread = [at for at in np.flatnonzero(~is_read) if kind_of(as_text(values[at])) == "number"]
    if unread:
        warn(
            f"{path.name}: left out {len(unread):,} row(s) whose depth cannot be read. The first "
            f"is row {block.lines[unread[0]]}, which holds '{as_text(depths[unread[0]])[:40]}'."
        )
