"""Rows of results as tables to read. Every front gets its table of figures from here."""

from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np

from nbtorch.options import Cavity
from nbtorch.results.quantities import QUANTITIES, Better, Quantity, Role
from nbtorch.results.rows import Row
from nbtorch.values.display import listed, percent, show
from nbtorch.values.sections import Banded, Notes, Section, Table


def results_in(rows: Sequence[Row]) -> list[Quantity]:
    """The quantities that every row has a result for, in the order in which they are shown."""
    return [
        quantity
        for quantity in QUANTITIES.values()
        if quantity.role is not Role.INPUT and all(quantity.key in row for row in rows)
    ]


def _cell(row: Row, key: str) -> str:
    """One value, with its 68 % interval if the row has one."""
    if f"{key}_low_68" not in row:
        return show(row[key])
    band = f"{show(row[f'{key}_low_68'], 3)} to {show(row[f'{key}_high_68'], 3)}"
    return Banded(show(row[key]), band)


def tables_of(rows: Sequence[Row], cavity: Cavity | None = None) -> list[Section]:
    """Recipes stand side by side. The sensors of a log get a row each, in a table of their own."""
    sections: list[Section] = []
    recipes = [row for row in rows if "sensor" not in row]
    if recipes:
        sections.append(side_by_side(recipes, cavity))
    sensors = [row for row in rows if "sensor" in row]
    for log_name, rows_of_log in groupby(sensors, key=lambda row: row["recipe"]):
        sections += _sensors_of_log(log_name, list(rows_of_log))
    return sections


def side_by_side(rows: Sequence[Row], cavity: Cavity | None = None) -> Table:
    """A column for each recipe."""

    def line(quantity: Quantity) -> list[str]:
        return [quantity.heading, *(_cell(row, quantity.key) for row in rows)]

    quantities = [*results_in(rows), QUANTITIES["field_mt"]]
    lines = [line(quantity) for quantity in quantities if not quantity.needs_cavity]
    if all("buried_peak_probability" in row for row in rows):
        probabilities = [percent(row["buried_peak_probability"]) for row in rows]
        lines.append(["Probability of a buried peak", *probabilities])
    if cavity:
        setting = f"At low field, {cavity.frequency_ghz:g} GHz and {cavity.temperature_k:g} K:"
        lines.append([setting, *("" for _ in rows)])
        lines += [line(quantity) for quantity in quantities if quantity.needs_cavity]
    return Table(["", *(row["recipe"] for row in rows)], lines)


def one_row_each(
    named_rows: Iterable[tuple[str, Row]], quantities: Sequence[Quantity], digits: int = 4
) -> list[list[str]]:
    """The cells of a table with a line for each name, and a column for each quantity."""
    return [
        [name, *(show(row[quantity.key], digits) for quantity in quantities)]
        for name, row in named_rows
    ]


def _sensors_of_log(log_name: str, rows: list[Row]) -> list[Section]:
    quantities = results_in(rows)
    lines = one_row_each(((row["sensor"], row) for row in rows), quantities)
    lines.append(["Spread", *(_spread(rows, quantity) for quantity in quantities)])
    headings = [quantity.short_heading for quantity in quantities]
    field_mt = rows[0]["field_mt"]
    legend = f"The spread is the largest less the smallest. The field is {field_mt:g} mT."
    return [Table([log_name, *headings], lines), Notes([legend])]


def _spread(rows: list[Row], quantity: Quantity) -> str:
    values = [row[quantity.key] for row in rows]
    if quantity.role is Role.MARK or not np.isfinite(values).all():
        return ""
    return show(float(np.ptp(values)), 2)


def which_way_is_better(keys: Iterable[str]) -> list[str]:
    """A sentence on those of these quantities that are better one way; none if there are none."""
    quantities = [QUANTITIES[key] for key in keys if key in QUANTITIES]
    clauses = []
    for better in Better:
        symbols = [quantity.symbol for quantity in quantities if quantity.better is better]
        if symbols:
            clauses.append(f"{better.name.lower()} is better for {listed(symbols)}")
    if not clauses:
        return []
    sentence = "; ".join(clauses)
    return [f"{sentence[0].upper()}{sentence[1:]}."]
