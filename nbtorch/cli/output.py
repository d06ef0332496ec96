"""Results on stdout: a readable table, JSON, or a user's own rows with results added."""

import json
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from nbtorch.cli.guard import note, was_just_shown
from nbtorch.results.rows import Row, rows_of
from nbtorch.values.arrays import Values
from nbtorch.values.display import printable
from nbtorch.values.sections import Headline, Notes, Picture, Section, Table, without_empty

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from nbtorch.io.recipe_table import RecipeTable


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
        if sys.stdout.isatty():
            text = textwrap.fill(text, min(shutil.get_terminal_size().columns, 100))
        print(text)


def print_sections(sections: Iterable[Section]) -> None:
    """With a blank line between them. Pictures are left to --plot."""
    previous = None
    for section in without_empty(map(_without_repeats, sections)):
        if isinstance(section, Picture):
            continue
        continues_the_answer = isinstance(previous, Headline) and isinstance(section, Headline)
        if previous and not continues_the_answer:
            print()
        _print_section(section)
        previous = section


def _without_repeats(section: Section) -> Section:
    if isinstance(section, Notes):
        return replace(section, lines=[line for line in section.lines if not was_just_shown(line)])
    return section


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


def print_rows_as_json(rows: list[Row]) -> None:
    """A lone recipe's row stands bare. A sensor's is always in a list."""
    is_alone = len(rows) == 1 and "sensor" not in rows[0]
    print_json(rows[0] if is_alone else rows)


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
    """The user's rows, with a column added for each of `values`."""
    from nbtorch.io.tables.writer import write_csv, write_table

    headings = [*_users_headings(table.headings, list(values), as_json), *values]
    pairs = zip(table.rows, rows_of(values), strict=True)
    rows = [[*users_cells, *results.values()] for users_cells, results in pairs]
    if out:
        write_table([headings, *rows], out)
        note(f"Wrote {out}")
    if as_json:
        print_json([dict(zip(headings, row, strict=True)) for row in rows])
    elif not out:
        write_csv([headings, *rows], sys.stdout)


def _users_headings(written: Sequence[str], results: list[str], as_json: bool) -> list[str]:
    """Neither a result nor, in JSON, a repeated heading may hide one of the user's columns."""
    headings: list[str] = []
    for name in written:
        if name in results or (as_json and name in headings):
            while name in (*results, *written, *headings):
                name = f"input_{name}"
        headings.append(name)
    return headings


def table_field(table: "RecipeTable", field: str | None, field_mt: float) -> Values:
    if "field_mt" in table.values and field is not None:
        note("Warning: the table has its own fields, so --field is not used.")
    return table.values.get("field_mt", field_mt)
