"""Reading a CSV or xlsx table of recipes, keeping every cell as its text."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nbtorch.errors import InputError, about
from nbtorch.io.tables.blocks import check_row_count, find_heading
from nbtorch.io.tables.cells import NumberStyle, is_comment, kind_of, read_quantities, unit_in
from nbtorch.io.tables.headings import Heading, heading_of, is_units_row, with_units
from nbtorch.io.tables.sheet import SAMPLE_ROWS, Sheet
from nbtorch.io.tables.source import TableFile
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option
from nbtorch.recipe import Recipe
from nbtorch.steps import Hold
from nbtorch.values import limits
from nbtorch.values.arrays import FloatArray
from nbtorch.values.notes import captured_messages, note, warn
from nbtorch.values.units import CELSIUS, HOURS, MILLITESLA, Dimension

MAX_TABLE_BYTES = 50_000_000
MAX_TABLE_ROWS = 200_000
_RECIPE_HEADINGS = ("recipe", "schedule")
#: A row that starts with one of these sums up the others.
_SUMMARY_ROWS = ("total", "totals", "sum", "summe", "average", "mean")
#: A field that was measured on the cavity is no setting of the solve.
_MEASURED = (
    r"quench\w*|max\w*|measured|onset|limit|reached|achieved|trapped"
    "|ambient|residual|critical|entry|penetration"
)
#: Each setting that a column may give: what it measures, and the values that it may have.
_SETTINGS = {
    "temperature_c": (CELSIUS, limits.TEMPERATURE),
    "time_h": (HOURS, limits.TIME),
    "field_mt": (MILLITESLA, limits.FIELD),
}
#: What a column holds is told from this many of its cells.
_CELLS_SAMPLED = 100
#: Every row's recipe may have a note of its own, and only this many are passed on.
_MOST_NOTES = 10


@dataclass(frozen=True)
class RecipeTable:
    """A user's table, with a recipe in each row."""

    headings: list[str]
    #: Every cell as its text, so that results can be added to the rows as they were.
    rows: list[list[str]]
    #: Those of `temperature_c`, `time_h` and `field_mt` that the table gives.
    values: dict[str, FloatArray]
    #: From a column of recipe text, when there are no columns of temperature and time.
    recipes: list[Recipe] | None

    @property
    def batch(self) -> Recipe | list[Recipe]:
        """The rows' recipes, as the solver takes them."""
        return self.recipes or Recipe(Hold(self.values["temperature_c"], self.values["time_h"]))


class TextTable(NamedTuple):
    """Rows of text, each with a cell for every heading."""

    headings: list[str]
    #: The number of each row's line in the file.
    lines: list[int]
    rows: list[list[str]]

    def column(self, place: int) -> list[str]:
        return [row[place] for row in self.rows]


def read_table(
    path: Path,
    *,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    fields: Dimension = MILLITESLA,
) -> RecipeTable:
    """Read a table with columns of temperature and time, or with one of recipes as text.

    `fields` has the units that a field may be in, which for MV/m depend on the cavity. The other
    options are those of a `Layout`.
    """
    file = TableFile(path, MAX_TABLE_BYTES, MAX_TABLE_ROWS, keep_formulas=True)
    candidates = file.sheets(Layout(sheet=sheet, encoding=encoding, separator=separator))
    with about(path):
        chosen, heading_line = _find_the_headings(candidates)
        table = body_of(chosen, heading_line)
        style = chosen.number_style(table.rows[:SAMPLE_ROWS], decimal)
        places = _places_of_settings(table)
        if "temperature_c" in places and "time_h" in places:
            _check_for_schedules(table)
            recipes = None
        else:
            recipes = _recipes_in(table)
            # Either of these alone only describes the recipes.
            places.pop("temperature_c", None)
            places.pop("time_h", None)
        values = {
            name: _read_setting(name, table, place, style, fields) for name, place in places.items()
        }
    sources = [f"{name} from '{table.headings[place]}'" for name, place in places.items()]
    if recipes is not None:
        sources.append("recipes from their text")
    sources += _assumptions(chosen, table.headings)
    note(f"{path.name}: {len(table.rows):,} rows; {', '.join(sources)}.")
    return RecipeTable(table.headings, table.rows, values, recipes)


def _find_the_headings(candidates: list[Sheet]) -> tuple[Sheet, int]:
    def heads_recipes(row: list[str]) -> bool:
        return _heads_holds(row) or _recipe_column(row) is not None

    sheet_and_line = find_heading(candidates, heads_recipes)
    if sheet_and_line is None:
        raise InputError(
            "No headings were found. The table needs columns such as temperature_c and time_h "
            "(or 'Temperature (°C)' and 'Time (min)'), or a column named recipe."
        )
    return sheet_and_line


def _recipe_column(headings: list[str]) -> int | None:
    names = [heading.strip().lower() for heading in headings]
    for name in _RECIPE_HEADINGS:
        if name in names:
            return names.index(name)
    return None


def _heads_holds(headings: list[str]) -> bool:
    """Whether one of them heads temperatures, and another times."""

    def places_of(dimension: Dimension) -> set[int]:
        return {
            place for place, text in enumerate(headings) if heading_of(text).measures(dimension)
        }

    temperatures = places_of(CELSIUS)
    times = places_of(HOURS)
    return bool(temperatures and times) and len(temperatures | times) > 1


def body_of(sheet: Sheet, first_line: int) -> TextTable:
    """The table whose headings are in this line, without comments, totals or empty columns."""
    numbered_rows = sheet.rows(first_line)
    _, heading_cells = next(numbered_rows)
    headings = [heading.strip() for heading in heading_cells]
    lines: list[int] = []
    rows: list[list[str]] = []
    for line, cells in numbered_rows:
        if cells == heading_cells or _is_left_out(line, cells):
            continue
        if not rows and is_units_row(cells) and _heads_holds(with_units(headings, cells)):
            headings = with_units(headings, cells)
            continue
        rows.append(_fitted_row(line, cells, len(headings)))
        lines.append(line)
        check_row_count(len(rows), MAX_TABLE_ROWS)
    if not rows:
        raise InputError("It has headings but no rows.")
    return _without_empty_columns(TextTable(headings, lines, rows))


def _is_left_out(line: int, cells: list[str]) -> bool:
    """Whether the row is blank, a comment or a total. The user is told of a total."""
    filled = [cell for cell in cells if cell.strip()]
    if not filled:
        return True
    has_only_a_first_cell = filled == cells[:1]
    if has_only_a_first_cell and is_comment(cells[0]):
        return True
    if filled[0].strip(" :").lower() in _SUMMARY_ROWS:
        warn(f"Row {line} ({filled[0].strip()}) is not a recipe, and is left out.")
        return True
    return False


def _fitted_row(line: int, cells: list[str], width: int) -> list[str]:
    """The row with exactly `width` cells. Only empty ones are added or dropped."""
    if any(cell.strip() for cell in cells[width:]):
        raise InputError(
            f"Row {line} has more cells than the {width} headings. "
            "Put quotes around a cell that holds the separator."
        )
    return cells[:width] + [""] * (width - len(cells))


def _without_empty_columns(table: TextTable) -> TextTable:
    used = [
        place
        for place, heading in enumerate(table.headings)
        if heading or any(row[place].strip() for row in table.rows)
    ]
    return TextTable(
        headings=[table.headings[place] for place in used],
        lines=table.lines,
        rows=[[row[place] for place in used] for row in table.rows],
    )


def _places_of_settings(table: TextTable) -> dict[str, int]:
    """The place of the column of each setting that the table gives."""
    places = {name: _find_column(name, table) for name in _SETTINGS}
    return {name: place for name, place in places.items() if place is not None}


def _find_column(name: str, table: TextTable) -> int | None:
    """The column that is headed with this very name; or else has a unit; or else holds numbers."""
    dimension, _ = _SETTINGS[name]
    with_the_name, with_a_unit, with_numbers = [], [], []
    for place, text in enumerate(table.headings):
        heading = heading_of(text)
        sample = [row[place] for row in table.rows[:_CELLS_SAMPLED]]
        cell_unit = unit_in(sample)
        if not _could_be_a_setting(heading, cell_unit, dimension):
            continue
        if text.lower() == name:
            with_the_name.append(place)
        if heading.unit or cell_unit:
            with_a_unit.append(place)
        if "number" in map(kind_of, sample) and heading.words != ["date"]:
            with_numbers.append(place)
    places = with_the_name or with_a_unit or with_numbers
    if len(places) > 1:
        listed = " and ".join(f"'{table.headings[place]}'" for place in places)
        raise InputError(f"{listed} could each be the {dimension.name}. Head one {name}.")
    return places[0] if places else None


def _could_be_a_setting(heading: Heading, cell_unit: str | None, dimension: Dimension) -> bool:
    if dimension is MILLITESLA and heading.has(_MEASURED):
        return False
    # The cells alone are not enough: a label such as "9C" in a column of names is no temperature.
    if not heading.unit and not heading.names(dimension):
        return False
    return heading.measures(dimension, cell_unit)


def _check_for_schedules(table: TextTable) -> None:
    """Beside temperatures and times, a column of recipes may name them, but not add steps."""
    place = _recipe_column(table.headings)
    if place is not None and any(";" in text for text in table.column(place)):
        raise InputError(
            "It has both schedules and columns of temperature and time. Rename those that "
            "should not be used."
        )


def _recipes_in(table: TextTable) -> list[Recipe]:
    place = _recipe_column(table.headings)
    if place is None:
        raise InputError("It needs a column of temperatures and a column of times.")
    recipes = []
    with captured_messages(quiet=True) as messages:
        for line, text in zip(table.lines, table.column(place), strict=True):
            try:
                recipes.append(Recipe(text))
            except InputError as error:
                raise InputError(f"Row {line}: {error}") from None
    for message in messages.notes[:_MOST_NOTES]:
        note(message)
    return recipes


def _read_setting(
    name: str, table: TextTable, place: int, style: NumberStyle, fields: Dimension
) -> FloatArray:
    """The values of one column, in the unit that the setting's `name` ends in."""
    dimension, allowed = _SETTINGS[name]
    if dimension is MILLITESLA:
        dimension = fields
    heading = heading_of(table.headings[place])
    cells = table.column(place)
    if heading.unclear_factor:
        raise InputError(f"'{heading.text}' holds a factor. Write the values without it.")
    unit = heading.unit_of(dimension)
    if not unit and not unit_in(cells):
        raise InputError(
            f"The column '{heading.text}' has no unit. Add one in brackets, or head it {name}."
        )
    values = read_quantities(np.array(cells, dtype=object), dimension, unit, style)
    if heading.factor != 1:
        # The factor scales the numbers as written, and so about the zero of their own unit.
        zero = dimension.convert(0.0, unit) if unit else 0.0
        values = (values - zero) * heading.factor + zero
    bad_rows = np.flatnonzero(~allowed.holds(values))
    if len(bad_rows):
        row = bad_rows[0]
        raise InputError(
            f"In row {table.lines[row]}, '{cells[row].strip()[:40]}' under '{heading.text}' is not "
            f"a {dimension.name} from {allowed}."
        )
    return values


def _assumptions(sheet: Sheet, headings: list[str]) -> list[str]:
    """What the user may wish to overrule, each as a clause."""
    clauses = []
    if sheet.guessed_encoding:
        clauses.append(
            f"text read as {sheet.guessed_encoding} (change it with {option('encoding')})"
        )
    for text in headings:
        if heading_of(text).has(_MEASURED) and heading_of(text).measures(MILLITESLA):
            clauses.append(
                f"'{text}' is taken as a measurement, and not used (to use it, head it field_mt)"
            )
    return clauses
