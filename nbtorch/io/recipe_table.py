"""Reading a CSV or xlsx table of recipes, keeping every cell as its text."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nbtorch.errors import InputError, about
from nbtorch.io.tables.blocks import check_row_count, find_heading
from nbtorch.io.tables.cells import (
    NumberStyle,
    is_comment,
    kind_of,
    read_quantities,
    unit_in,
)
from nbtorch.io.tables.headings import heading_of, is_units_row, with_units
from nbtorch.io.tables.sheet import Sheet
from nbtorch.io.tables.source import TableFile
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option
from nbtorch.recipe import Recipe
from nbtorch.steps import Hold
from nbtorch.values import limits
from nbtorch.values.arrays import FloatArray
from nbtorch.values.notes import captured_messages, note
from nbtorch.values.units import CELSIUS, HOURS, MILLITESLA, Dimension

MAX_TABLE_BYTES, MAX_TABLE_ROWS = 50_000_000, 200_000
_TITLE_ROWS = 50
_RECIPE_HEADINGS = ("recipe", "schedule")
_SUMMARY_ROWS = ("total", "totals", "sum", "summe", "average", "mean")
#: A field that was measured on the cavity is no setting of the solve.
_MEASURED = (
    r"quench\w*|max\w*|measured|onset|limit|reached|achieved|trapped"
    "|ambient|residual|critical|entry|penetration"
)
_QUANTITIES = {
    "temperature_c": (CELSIUS, limits.TEMPERATURE),
    "time_h": (HOURS, limits.TIME),
    "field_mt": (MILLITESLA, limits.FIELD),
}


@dataclass(frozen=True)
class RecipeTable:
    headings: list[str]
    rows: list[list[str]]
    #: Those of `temperature_c`, `time_h` and `field_mt` that the table gives.
    values: dict[str, FloatArray]
    #: From a column of recipe text, when there are no columns of temperature and time.
    recipes: list[Recipe] | None

    @property
    def batch(self) -> Recipe | list[Recipe]:
        return self.recipes or Recipe(Hold(self.values["temperature_c"], self.values["time_h"]))


def _recipe_column(headings: list[str]) -> int | None:
    names = [heading.strip().lower() for heading in headings]
    return next((names.index(name) for name in _RECIPE_HEADINGS if name in names), None)


def _has_holds(headings: list[str]) -> bool:
    hot, long = (
        {at for at, text in enumerate(headings) if heading_of(text).measures(dimension)}
        for dimension in (CELSIUS, HOURS)
    )
    return bool(hot and long and len(hot | long) > 1)


def read_table(
    path: Path,
    *,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    fields: Dimension = MILLITESLA,
) -> RecipeTable:
    """`fields` has the units that a field may be in, which for MV/m depend on the cavity."""
    file = TableFile(path, MAX_TABLE_BYTES, MAX_TABLE_ROWS, keep_formulas=True)
    candidates = file.sheets(Layout(sheet=sheet, encoding=encoding, separator=separator))
    with about(path):
        found = find_heading(
            candidates, lambda row: _has_holds(row) or _recipe_column(row) is not None
        )
        if found is None:
            raise InputError(
                "No headings were found. The table needs columns such as temperature_c and time_h "
                "(or 'Temperature (°C)' and 'Time (min)'), or a column named recipe."
            )
        chosen, (headings, lines, rows) = found[0], body_of(*found)
        style = chosen.number_style(rows[:300], decimal)
        columns = {name: _find_column(name, headings, rows) for name in _QUANTITIES}
        recipe_at, recipes = _recipe_column(headings), None
        if columns["temperature_c"] is None or columns["time_h"] is None:
            if recipe_at is None:
                raise InputError("It needs a column of temperatures and a column of times.")
            with captured_messages(quiet=True) as messages:
                recipes = _recipes([row[recipe_at] for row in rows], lines)
            for ignored in messages.notes[:10]:
                note(ignored)
            columns = {"field_mt": columns["field_mt"]}
        elif recipe_at is not None and any(";" in row[recipe_at] for row in rows):
            raise InputError(
                "It has both schedules and columns of temperature and time. Rename those that "
                "should not be used."
            )
        taken = {name: at for name, at in columns.items() if at is not None}
        values = {
            name: _numbers(name, headings[at], [row[at] for row in rows], lines, style, fields)
            for name, at in taken.items()
        }
    sources = [f"{name} from '{headings[at]}'" for name, at in taken.items()]
    sources += ["recipes from their text"] * (recipes is not None)
    if chosen.guessed_encoding:
        sources.append(
            f"text read as {chosen.guessed_encoding} (change it with {option('encoding')})"
        )
    sources += [
        f"'{text}' is taken as a measurement, and not used (to use it, head it field_mt)"
        for text in headings
        if heading_of(text).has(_MEASURED) and heading_of(text).measures(MILLITESLA)
    ]
    note(f"{path.name}: {len(rows):,} rows; {', '.join(sources)}.")
    return RecipeTable(headings, rows, values, recipes)


def body_of(sheet: Sheet, first_line: int) -> tuple[list[str], list[int], list[list[str]]]:
    """The headings, and each row with its number."""
    source = sheet.rows(first_line)
    first = next(source)[1]
    headings = [heading.strip() for heading in first]
    lines: list[int] = []
    rows: list[list[str]] = []
    for line, cells in source:
        filled = [cell for cell in cells if cell.strip()]
        if not filled or (filled == cells[:1] and is_comment(cells[0])) or cells == first:
            continue
        if filled[0].strip(" :").lower() in _SUMMARY_ROWS:
            limits.warn(f"Row {line} ({filled[0].strip()}) is not a recipe, and is left out.")
            continue
        if not rows and is_units_row(cells) and _has_holds(with_units(headings, cells)):
            headings = with_units(headings, cells)
            continue
        if any(cell.strip() for cell in cells[len(headings) :]):
            raise InputError(
                f"Row {line} has more cells than the {len(headings)} headings. "
                "Put quotes around a cell that holds the separator."
            )
        check_row_count(len(rows) + 1, MAX_TABLE_ROWS)
        lines.append(line)
        rows.append([*cells, *[""] * len(headings)][: len(headings)])
    if not rows:
        raise InputError("It has headings but no rows.")
    used = [at for at, name in enumerate(headings) if name or any(row[at].strip() for row in rows)]
    return [headings[at] for at in used], lines, [[row[at] for at in used] for row in rows]


def _find_column(name: str, headings: list[str], rows: list[list[str]]) -> int | None:
    dimension = _QUANTITIES[name][0]
    units, numeric = {}, set()
    for at, text in enumerate(headings):
        sample = [row[at] for row in rows[:100]]
        heading, cell_unit = heading_of(text), unit_in(sample)
        if dimension is MILLITESLA and heading.has(_MEASURED):
            continue
        # A label such as "9C" in a column of names is no temperature.
        if heading.measures(dimension, cell_unit) and (heading.unit or heading.names(dimension)):
            units[at] = heading.unit or cell_unit
            if "number" in map(kind_of, sample):
                numeric.add(at)
    for matches in (
        [at for at in units if headings[at].lower() == name],
        [at for at in units if units[at]],
        [at for at in units if at in numeric and heading_of(headings[at]).words != ["date"]],
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            listed = " and ".join(f"'{headings[at]}'" for at in matches)
            raise InputError(f"{listed} could each be the {dimension.name}. Head one {name}.")
    return None


def _numbers(
    name: str,
    heading: str,
    cells: list[str],
    lines: list[int],
    style: NumberStyle,
    fields: Dimension,
) -> FloatArray:
    dimension, allowed = _QUANTITIES[name]
    dimension = fields if dimension is MILLITESLA else dimension
    unit = heading_of(heading).unit_of(dimension)
    try:
        factor, _ = heading_of(heading).scale_and_unit(None, name)
    except InputError:
        raise InputError(f"'{heading}' holds a factor. Write the values without it.") from None
    if not unit and not unit_in(cells):
        raise InputError(
            f"The column '{heading}' has no unit. Add one in brackets, or head it {name}."
        )
    values = read_quantities(np.array(cells, dtype=object), dimension, unit, style)
    zero = dimension.convert(0.0, unit) if unit else 0.0
    values = values if factor == 1 else (values - zero) * factor + zero
    for at in np.flatnonzero(~allowed.holds(values))[:1]:
        raise InputError(
            f"In row {lines[at]}, '{cells[at].strip()[:40]}' under '{heading}' is not a "
            f"{dimension.name} from {allowed}."
        )
    return values


def _recipes(texts: list[str], lines: list[int]) -> list[Recipe]:
    recipes = []
    for text, line in zip(texts, lines, strict=True):
        try:
            recipes.append(Recipe(text))
        except InputError as error:
            raise InputError(f"Row {line}: {error}") from None
    return recipes
