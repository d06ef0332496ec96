"""Reading a CSV or xlsx table of recipes, keeping every cell as its text."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nbtorch.errors import InputError
from nbtorch.io.tables.cells import NumberStyle, is_comment, kind_of, read_quantities, unit_in
from nbtorch.io.tables.headers import Heading, is_units_row, with_units
from nbtorch.io.tables.sheet import Sheet, readings
from nbtorch.recipe import Recipe
from nbtorch.steps import Hold
from nbtorch.values import limits
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import CELSIUS, HOURS, MILLITESLA

MAX_TABLE_BYTES, MAX_TABLE_ROWS = 50_000_000, 200_000
_TITLE_ROWS = 50
_RECIPE_HEADINGS = ("recipe", "schedule")
_SUMMARY_ROWS = ("total", "totals", "sum", "summe", "average", "mean")
_QUANTITIES = {
    "temperature_c": (CELSIUS, limits.TEMPERATURE),
    "time_h": (HOURS, limits.TIME),
    "field_mt": (MILLITESLA, limits.FIELD),
}

logger = logging.getLogger("nbtorch")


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
        {at for at, text in enumerate(headings) if Heading(text).measures(dimension)}
        for dimension in (CELSIUS, HOURS)
    )
    return bool(hot and long and len(hot | long) > 1)


def _find_heading(candidates: list[Sheet]) -> tuple[Sheet, int]:
    """The reading, and the line in it, that has the headings of a table of recipes."""
    found = []
    for rank, sheet in enumerate(candidates):
        head = sheet.head(_TITLE_ROWS)
        for (line, cells), (_, below) in zip(head, [*head[1:], (0, [])], strict=True):
            fits = _has_holds(cells) or _recipe_column(cells) is not None
            fits = fits or (is_units_row(below) and _has_holds(with_units(cells, below)))
            if fits and not (cells[0].startswith("#") and " " in cells[0] and _has_holds(below)):
                by_blanks = not isinstance(sheet.separator, str)
                found.append((by_blanks, -len(cells) * (not by_blanks), rank, line))
                if any(kind_of(cell) == "number" for cell in below) or is_units_row(below):
                    break
    if not found:
        raise InputError(
            "No headings were found. The table needs columns such as temperature_c and time_h "
            "(or 'Temperature (°C)' and 'Time (min)'), or a column named recipe."
        )
    *_, rank, line = min(found)
    return candidates[rank], line


def read_table(
    path: Path, *, decimal: str | None = None, sheet: str | None = None, encoding: str | None = None
) -> RecipeTable:
    candidates = readings(path, MAX_TABLE_BYTES, sheet=sheet, encoding=encoding, keep_formulas=True)
    try:
        chosen, first_line = _find_heading(candidates)
        headings, lines, rows = _body(chosen, first_line)
        style = chosen.number_style(rows[:300], decimal)
        columns = {name: _find_column(name, headings, rows) for name in _QUANTITIES}
        recipe_at, recipes = _recipe_column(headings), None
        if columns["temperature_c"] is None or columns["time_h"] is None:
            if recipe_at is None:
                raise InputError("It needs a column of temperatures and a column of times.")
            recipes = _recipes([row[recipe_at] for row in rows], lines)
            columns = {"field_mt": columns["field_mt"]}
        elif recipe_at is not None and any(";" in row[recipe_at] for row in rows):
            raise InputError(
                "It has both schedules and columns of temperature and time. Rename those that "
                "should not be used."
            )
        taken = {name: at for name, at in columns.items() if at is not None}
        values = {
            name: _numbers(name, headings[at], [row[at] for row in rows], lines, style)
            for name, at in taken.items()
        }
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    sources = [f"{name} from '{headings[at]}'" for name, at in taken.items()]
    sources += ["recipes from their text"] * (recipes is not None)
    if chosen.guessed_encoding:
        sources.append(f"text read as {chosen.guessed_encoding} (change it with --encoding)")
    logger.info("%s: %s rows; %s.", path.name, f"{len(rows):,}", ", ".join(sources))
    return RecipeTable(headings, rows, values, recipes)


def _body(sheet: Sheet, first_line: int) -> tuple[list[str], list[int], list[list[str]]]:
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
        if len(rows) == MAX_TABLE_ROWS:
            raise InputError(f"It has more than the limit of {MAX_TABLE_ROWS:,} rows.")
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
        heading, cell_unit = Heading(text), unit_in(sample)
        # A label such as "9C" in a column of names is no temperature.
        if heading.measures(dimension, cell_unit) and (heading.unit or heading.names(dimension)):
            units[at] = heading.unit or cell_unit
            if "number" in map(kind_of, sample):
                numeric.add(at)
    for matches in (
        [at for at in units if headings[at].lower() == name],
        [at for at in units if units[at]],
        [at for at in units if at in numeric and Heading(headings[at]).words != ["date"]],
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            listed = " and ".join(f"'{headings[at]}'" for at in matches)
            raise InputError(f"{listed} could each be the {dimension.name}. Head one {name}.")
    return None


def _numbers(
    name: str, heading: str, cells: list[str], lines: list[int], style: NumberStyle
) -> FloatArray:
    dimension, allowed = _QUANTITIES[name]
    unit = Heading(heading).unit
    if not unit and not unit_in(cells):
        raise InputError(
            f"The column '{heading}' has no unit. Add one in brackets, or head it {name}."
        )
    values = read_quantities(np.array(cells, dtype=object), dimension, unit, style)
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
