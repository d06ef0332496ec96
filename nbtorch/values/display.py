"""Numbers as text, and a result's sections as the reprs that Python and a notebook show."""

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

from nbtorch.values.sections import Headline, Notes, Section, Table, without_empty

if TYPE_CHECKING:
    import pandas as pd


def show(value: object, digits: int = 4) -> str:
    """A value for a table's cell. A number gets `digits` significant digits."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    text = f"{value:.{digits}g}"
    if "e+" in text and abs(value) < 1e6:
        # 1230 reads better than 1.23e+03.
        return f"{float(text):.0f}"
    return text


def percent(share: float) -> str:
    """A probability, which sampling can never show to be 0 or 1."""
    if share > 0.99:
        return "over 99 %"
    if share < 0.01:
        return "under 1 %"
    return f"{100 * share:.0f} %"


def listed(words: Sequence[str], conjunction: str = "and") -> str:
    """One or more words as "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def printable(text: str) -> str:
    """Text from a user's file must not be able to drive a terminal, or break a line."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else " " for character in text)


class Displayed:
    """A result. It says what it holds as sections, from which both of its reprs are drawn."""

    def sections(self) -> list[Section]:
        """The answer as `Headline`, `Table`, `Notes` and `Picture` values, in reading order."""
        raise NotImplementedError

    def to_dataframe(self) -> "pd.DataFrame":
        """The result's numbers as a pandas table."""
        raise NotImplementedError

    def __repr__(self) -> str:
        lines = []
        for section in without_empty(self.sections()):
            lines += _as_lines(section)
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        body = "".join(map(_as_html, without_empty(self.sections())))
        # The classes keep a notebook from reading a user's dollar signs as TeX.
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _as_lines(section: Section) -> list[str]:
    match section:
        case Headline():
            return [printable(section.text)]
        case Notes():
            return [printable(line) for line in section.lines]
        case Table():
            return _table_as_lines(section)
    return []


def _table_as_lines(table: Table) -> list[str]:
    rows = [[printable(cell) for cell in row] for row in (table.headings, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [printable(table.title)]
    for row in rows:
        lines.append("  " + "  ".join(map(str.ljust, row, widths)))
    return [line.rstrip() for line in lines if line.strip()]


def _as_html(section: Section) -> str:
    match section:
        case Headline():
            return f"<p>{_element('b', section.text)}</p>"
        case Notes():
            return "".join(_element("p", line) for line in section.lines)
        case Table():
            return _table_as_html(section)
    return ""


def _table_as_html(table: Table) -> str:
    parts = []
    if table.title:
        parts.append(_element("caption", table.title))
    if any(table.headings):
        parts.append(_row_as_html("th", table.headings))
    parts += [_row_as_html("td", row) for row in table.rows]
    return f"<table>{''.join(parts)}</table>"


def _row_as_html(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(_element(tag, cell) for cell in cells)}</tr>"


def _element(tag: str, text: str) -> str:
    return f"<{tag}>{escape(printable(text))}</{tag}>"
