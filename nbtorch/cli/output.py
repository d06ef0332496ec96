"""Results on stdout: a readable table, JSON, or a user's own rows with results added."""

import json
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from nbtorch.cli.guard import note
from nbtorch.options import Cavity
from nbtorch.results import QUANTITIES, heading
from nbtorch.results.rows import Row, rows_of
from nbtorch.values.arrays import Values
from nbtorch.values.display import printable
from nbtorch.values.display import show as show
from nbtorch.values.sections import Headline, Notes, Picture, Section, Table, without_empty

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from nbtorch.io.recipe_table import RecipeTable

# A sensor's row must fit a terminal.
_SHORT = {
    "j_tilde": "J~", "j0_tilde": "J~0", "x_tilde_nm": "x~ (nm)", "max_j_over_jc": "J/Jc",
    "surface_oxygen_at_pct": "O (at.%)", "surface_nitrogen_at_pct": "N (at.%)",
    "surface_mean_free_path_nm": "Path (nm)",
    "diffusion_length_nm": "L (nm)", "r_bcs_nohm": "R (nOhm)", "q0": "Q0", "valid": "Valid",
    "equivalent_time_h": "Equal to (h)", "ceiling_field_mt": "Ceiling (mT)",
    "ceiling_gradient_mv_m": "(MV/m)",
}  # fmt: skip
_LOW_FIELD = ("r_bcs_nohm", "q0")
_SETTINGS = ("recipe", "temperature_c", "time_h")


def print_json(value: Row | list[Row]) -> None:
    """JSON has no infinity, which a pure metal's mean free path is. That becomes null."""
    print(json.dumps(json.loads(json.dumps(value), parse_constant=lambda _: None)))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable
    from rich.text import Text

    def plain(text: str) -> Text:
        return Text(printable(text))

    table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for text in headings:
        table.add_column(plain(text), overflow="fold")
    for row in rows:
        table.add_row(*map(plain, row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def print_text(*paragraphs: str) -> None:
    """Wrapped on a terminal, and with no control characters from a user's text."""
    for paragraph in paragraphs:
        text = printable(paragraph)
        print(
            textwrap.fill(text, min(shutil.get_terminal_size().columns, 100))
            if sys.stdout.isatty()
            else text
        )


def print_sections(sections: Iterable[Section]) -> None:
    """With a blank line between them. Pictures are left to --plot."""
    printed = [section for section in without_empty(sections) if not isinstance(section, Picture)]
    previous = None
    for section in printed:
        continues_the_answer = isinstance(previous, Headline) and isinstance(section, Headline)
        if previous and not continues_the_answer:
            print()
        _print_section(section)
        previous = section


def _print_section(section: Headline | Table | Notes) -> None:
    match section:
        case Headline():
            print_text(section.text)
        case Notes():
            print_text(*section.lines)
        case Table():
            if section.title:
                print_text(section.title)
            print_table(section.headings, section.rows)


def print_results(results: list[Row], as_json: bool, cavity: Cavity | None = None) -> None:
    """Several recipes stand side by side; a log's sensors get a row each."""
    if as_json:
        print_json(results if len(results) > 1 or "sensor" in results[0] else results[0])
        return
    names = [name for name in QUANTITIES if name in results[0] and name not in _SETTINGS]
    at_field = [name for name in names if name not in _LOW_FIELD]
    plain = [result for result in results if "sensor" not in result]
    if plain:
        rows = {name: [heading(name), *(show(result[name]) for result in plain)] for name in names}
        body = [rows[name] for name in at_field]
        if cavity:
            setting = f"At low field, {cavity.frequency_ghz:g} GHz and {cavity.temperature_k:g} K:"
            body += [[""], [setting], *(rows[name] for name in _LOW_FIELD)]
        print_table(["", *(result["recipe"] for result in plain)], body)
    for number, (log, sensors) in enumerate(groupby(results, key=lambda result: result["recipe"])):
        if own := [result for result in sensors if "sensor" in result]:
            print(end="\n" * bool(plain or number))
            _print_sensors(log, own, [name for name in names if name != "field_mt"])


def _print_sensors(log: str, results: list[Row], names: list[str]) -> None:
    rows = [[result["sensor"], *(show(result[name]) for name in names)] for result in results]
    spreads = [
        show(float(np.ptp([result[name] for result in results])), 2)
        if isinstance(results[0][name], float)
        else ""
        for name in names
    ]
    print_table(
        [log, *(_SHORT.get(name) or heading(name) for name in names)], [*rows, ["Spread", *spreads]]
    )
    print(
        f"The spread is the largest less the smallest. The field is {results[0]['field_mt']:g} mT."
    )


def blank_figure() -> "Figure":
    """One that needs no screen."""
    from matplotlib.figure import Figure

    return Figure()


def save_plot(figure: "Figure", path: Path) -> None:
    from nbtorch.plots.style import save

    save(figure, path)
    note(f"Wrote {path}")


def emit_table(
    table: "RecipeTable", values: dict[str, Values], out: Path | None, as_json: bool
) -> None:
    from nbtorch.io.tables.writer import write_csv, write_table

    headings: list[str] = []
    for name in table.headings:
        # Neither a result nor a repeated heading may hide one of the user's columns.
        if name in values or (as_json and name in headings):
            while name in (*values, *table.headings, *headings):
                name = f"input_{name}"
        headings.append(name)
    headings += values
    rows = [[*row, *found.values()] for row, found in zip(table.rows, rows_of(values), strict=True)]
    if out:
        write_table([headings, *rows], out)
        note(f"Wrote {out}")
    if as_json:
        print_json([dict(zip(headings, row, strict=True)) for row in rows])
    elif not out:
        write_csv([headings, *rows], sys.stdout)


def table_field(table: "RecipeTable", field: str | None, field_mt: float) -> Values:
    if "field_mt" in table.values and field is not None:
        note("Warning: the table has its own fields, so --field is not used.")
    return table.values.get("field_mt", field_mt)
