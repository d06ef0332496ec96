"""Quotes in a table's text. Some enclose a cell; others, such as ditto marks, mean nothing."""

import re

#: This much of a line is looked at.
_LONGEST_LINE = 100_000
#: A quote that is not closed within this many characters is a stray one.
_LONGEST_QUOTED_CELL = 2000


def has_an_open_quote(line: str) -> bool:
    return line.count('"') % 2 == 1


def has_ditto_marks(text: str, separator: str) -> bool:
    """Whether any cell is a lone quote."""
    mark = re.escape(separator)
    return bool(re.search(f'(?m)(?:^|{mark})"(?:{mark}|$)', text))


def with_a_row_on_each_line(text: str, delimiter: str) -> str:
    """Join the lines of each quoted cell that has line breaks in it.

    A blank line follows the row for each break that it lost, so that no line's number changes.
    """
    # A quoted cell has a separator or the edge of a line on either side.
    no_separator = f"[^\\n,;\\t|{re.escape(delimiter)}]"
    quoted_cell = re.compile(
        f'(?<!{no_separator})"(?:[^"]|""){{0,{_LONGEST_QUOTED_CELL}}}+"(?!{no_separator})'
    )

    def mark_line_breaks(cell: re.Match[str]) -> str:
        """The decoded text has no carriage returns, so those can mark the breaks to be moved."""
        if "\n" not in cell[0]:
            return cell[0]
        before = text[text.rfind("\n", 0, cell.start()) + 1 : cell.start()]
        after = text[cell.end() : cell.end() + _LONGEST_LINE].partition("\n")[0]
        # Two stray quotes, such as ditto marks, have a whole row's separators between them.
        if cell[0].count(delimiter) >= (before + after).count(delimiter) > 0:
            return cell[0]
        return cell[0].replace("\n", "\r")

    def move_breaks_to_the_end(row: re.Match[str]) -> str:
        return row[0].replace("\r", " ") + "\n" * row[0].count("\r")

    marked = quoted_cell.sub(mark_line_breaks, text)
    return re.sub(r"\r[^\n]*", move_breaks_to_the_end, marked)
