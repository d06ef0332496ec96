"""From an export's columns to a `MeasuredProfile` in nm and at.%."""

import logging
import os
from pathlib import Path

import numpy as np

from nbtorch.errors import InputError
from nbtorch.io.depth_profile import units
from nbtorch.io.depth_profile.layout import Series, cell_kind, find_series
from nbtorch.io.tables.cells import NumberStyle, read_numbers, read_quantities, unit_in
from nbtorch.io.tables.sheet import SAMPLE_ROWS, likeliest, readings
from nbtorch.steps import DEFAULT_SKIP_NM, MAX_PROFILE_POINTS, MeasuredProfile
from nbtorch.values import limits
from nbtorch.values.arrays import FloatArray
from nbtorch.values.limits import Range
from nbtorch.values.species import element_of, ion_of
from nbtorch.values.units import NANOMETRES, SECONDS

MAX_PROFILE_BYTES = 20_000_000
_MAIN_ISOTOPES = {"O": "16", "N": "14"}

logger = logging.getLogger("nbtorch")


def read_profile(
    path: str | os.PathLike[str],
    species: str = "O",
    *,
    column: int | None = None,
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
        column: The column of values, from 1, where several could be meant.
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
    path = Path(path)
    candidates = readings(path, MAX_PROFILE_BYTES, sheet=sheet, encoding=encoding)
    try:
        if candidates[0].line_count() > MAX_PROFILE_POINTS:
            raise InputError(f"It has more than the limit of {MAX_PROFILE_POINTS:,} rows.")
        table = likeliest(candidates, kind=cell_kind)
        rows = [cells for _, cells in table.head(None)]
        series = _choose(list(find_series(rows)), species, column)
        sample = [series.axis.cells[:SAMPLE_ROWS], series.values.cells[:SAMPLE_ROWS]]
        style = table.number_style(sample, decimal)
        depth_nm = _depths_nm(series, style, depth_unit, sputter_rate_nm_s, crater_depth_nm)
        heading = series.values.heading
        unit = units.concentration_unit(concentration_unit or heading)
        if counts_factor is not None and unit in (None, units.COUNTS):
            unit, factor = (
                units.COUNTS,
                float(Range(1e-30, 1e30).check("The factor", counts_factor)),
            )
        elif unit == units.COUNTS:
            factor = 1.0
        else:
            factor = units.at_pct_per(unit, element_of(species), concentration_unit or heading)
        values = read_numbers(np.array(series.values.cells, dtype=object), style) * factor
        usable = np.isfinite(depth_nm + values) & (values > 0)
        unread = [c for c, v in zip(series.values.cells, values, strict=True) if c and v != v]
        if 2 * len(unread) > len(values) or any(units.split_unit(cell)[1] for cell in unread):
            raise InputError(
                f"{len(unread):,} value(s) under '{heading}', such as '{unread[0][:40]}', are not "
                "numbers in that column's unit."
            )
        profile = MeasuredProfile(
            depth_nm[usable],
            values[usable],
            species=species,
            skip_nm=skip_nm,
            calibrated=unit != units.COUNTS or counts_factor is not None,
            name=path.name,
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    written = [bool(a or b) for a, b in zip(series.axis.cells, series.values.cells, strict=True)]
    left_out = np.count_nonzero(written & ~usable)
    logger.info(
        "%s: %s from '%s' (%s) against '%s'; %s points from %.4g to %.4g nm.%s",
        *(path.name, series.species or profile.species, heading, unit, series.axis.heading),
        *(f"{len(profile.depth_nm):,}", *profile.depth_nm[[0, -1]]),
        f" Left out {left_out:,} that are zero, negative, blank or not numbers." * bool(left_out),
    )
    return profile


def _choose(every: list[Series], species: str, column: int | None) -> Series:
    if not every:
        raise InputError(
            "No depth profile was found. It needs headings such as 'Depth (nm)' and 'O (at.%)'."
        )
    mass, element = ion_of(species)
    pool = [series for series in every if column in (None, series.values.number)]
    found = [
        s
        for s in pool
        if element_of(s.species) == element
        and ion_of(s.species)[0] in ("", mass or ion_of(s.species)[0])
    ]
    if not found and (column is not None or not any(series.species for series in pool)):
        found = pool
    for preferred in (
        lambda s: units.concentration_unit(s.values.heading) != units.COUNTS,
        lambda s: ion_of(s.species)[0] in (mass or _MAIN_ISOTOPES.get(element), ""),
        lambda s: s.species == species,
    ):
        found = list(filter(preferred, found)) or found
    if len(found) != 1:
        listed = ", ".join(
            f"{s.species or s.values.heading} (column {s.values.number})"
            for s in (found or every)[:40]
        )
        problem = f"Several columns could be {species}:" if found else f"It has no {species}, only"
        raise InputError(f"{problem} {listed}. Give --species or --profile-column.")
    isotope = ion_of(found[0].species)[0]
    if not mass and isotope and isotope != _MAIN_ISOTOPES.get(element, isotope):
        limits.warn(
            f"Only {found[0].species} was measured. It is taken to stand for all {element}."
        )
    return found[0]


def _depths_nm(
    series: Series,
    style: NumberStyle,
    unit: str | None,
    rate_nm_s: float | None,
    crater_nm: float | None,
) -> FloatArray:
    heading, cells = series.axis.heading, np.array(series.axis.cells, dtype=object)
    if not series.is_timed:
        unit = unit or units.unit_of(heading, NANOMETRES)
        if unit is None:
            raise InputError(f"What unit is '{heading}' in? Give --depth-unit nm, um or Å.")
        return read_quantities(cells, NANOMETRES, "å" if unit == "A" else unit, style)
    if (rate_nm_s is None) == (crater_nm is None):
        raise InputError(
            "It has sputter times and no depths. Give either --sputter-rate or --crater-depth."
        )
    if crater_nm is not None:
        end = np.nanmax(read_numbers(np.array(series.end_cells, dtype=object), style))
        crater_nm = float(Range(1e-3, 1e9, "nm").check("The crater's depth", crater_nm))
        return read_numbers(cells, style) * (crater_nm / end)
    unit = units.unit_of(heading, SECONDS) or unit_in(series.axis.cells[:9])
    if unit is None:
        raise InputError(f"'{heading}' has no unit of time. Give --crater-depth instead of a rate.")
    rate = float(Range(1e-9, 1e6, "nm/s").check("The sputter rate", rate_nm_s))
    return read_quantities(cells, SECONDS, unit, style) * rate
