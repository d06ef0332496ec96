"""Results as tables of text, for a terminal and for a notebook."""

from html import escape


def show(value: object, digits: int = 4) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def printable(text: str) -> str:
    """Text from a user's file must not be able to drive a terminal, or break a line."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


class Displayed:
    """Gives a result both of its reprs from one table."""

    def _display(self) -> tuple[str, list[list[str]], list[str]]:
        """A title, rows of cells under a row of headings, and remarks."""
        raise NotImplementedError

    def _printable(self) -> tuple[str, list[list[str]], list[str]]:
        title, rows, remarks = self._display()
        return (
            printable(title),
            [[*map(printable, row)] for row in rows],
            [*map(printable, remarks)],
        )

    def __repr__(self) -> str:
        title, rows, remarks = self._printable()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([title, *(f"  {line}" for line in lines if line), *remarks])

    def _repr_html_(self) -> str:
        title, (headings, *rows), remarks = self._printable()

        def line(cells: list[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        body = line(headings, "th") * any(headings) + "".join(line(row, "td") for row in rows)
        notes = "".join(f"<p>{escape(remark)}</p>" for remark in remarks)
        # The classes keep a notebook from reading a user's dollar signs as TeX.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(title)}</b></p>'
            f"<table>{body}</table>{notes}</div>"
        )
