"""What every figure shares."""

import string
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from nbtorch.io.atomic import atomic_path
from nbtorch.results import Origin, label_and_unit
from nbtorch.values.arrays import to_numpy
from nbtorch.values.display import printable

# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#CC79A7", "#009E73", "#56B4E9", "#E69F00", "#000000")
CLEAN_COLOUR, DIRTY_COLOUR = "0.45", "#E69F00"
_SYMBOLS = {
    "J~0": r"$\tilde{J}_0$",
    "J~": r"$\tilde{J}$",
    "x~": r"$\tilde{x}$",
    "J/Jc": r"$J\,/\,J_c$",
}


def label(name: str) -> str:
    text, unit = label_and_unit(name)
    for plain, typeset in _SYMBOLS.items():
        text = text.replace(plain, typeset)
    return f"{text} ({unit.replace('^2', '²').replace('Ohm', 'Ω')})" if unit else text


def literal(text: str, width: int = 90) -> str:
    """A user's text, shortened and kept from being read as TeX or as a hidden legend entry."""
    shown = printable(text)
    return " " + textwrap.fill(shown, width, max_lines=2, placeholder=" …").replace("$", r"\$")


def line_style(index: int, count: int, colour: Any = None) -> dict[str, Any]:
    """Later curves are thinner and dashed, so that one which coincides leaves the other visible."""
    dashes = ("-", (0, (4, 2)), (0, (6, 1.5, 1, 1.5)), (0, (2.5, 1)))
    width = 1.6 if count == 1 else max(2.8 - 0.6 * index, 1.3)
    return {
        "color": colour or COLOURS[index % len(COLOURS)],
        "linestyle": dashes[index % 4],
        "linewidth": width,
    }


def pyplot_figure() -> Figure:
    """One that a notebook shows, and `plt.show()` too."""
    from matplotlib import pyplot

    return pyplot.figure()


def new_figure(
    rows: int,
    columns: int,
    panel_in: tuple[float, float],
    figure: Figure | None = None,
    **options: Any,
) -> tuple[Figure, Any]:
    figure = figure or Figure()
    figure.set_size_inches(columns * panel_in[0], rows * panel_in[1] + 0.7)
    figure.set_layout_engine("constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def new_panels(count: int, figure: Figure | None = None) -> tuple[Figure, list[Axes]]:
    """Lettered panels. Those of a short row are wider, so that no slot is empty."""
    columns = {4: 2, 7: 4, 8: 4, 10: 4}.get(count, min(count, 3))
    rows, figure = -(-count // columns), figure or Figure()
    figure.set_size_inches(columns * 4, rows * 2.9 + 0.7)
    figure.set_layout_engine("constrained")
    grid, axes = figure.add_gridspec(rows, 12), []
    for row, own in enumerate(np.array_split(range(count), rows)):
        width = 12 // len(own)
        axes += [figure.add_subplot(grid[row, at : at + width]) for at in range(0, 12, width)]
    letter(axes)
    return figure, axes


def letter(axes: Iterable[Axes]) -> None:
    for name, ax in zip(string.ascii_lowercase, axes, strict=False):
        ax.set_title(f"({name})", loc="left", fontsize=10, fontweight="bold")


def plain_ticks(axis: Axis) -> None:
    """On a log axis, write 30 and not 3 x 10^1."""
    low, high = axis.get_view_interval()
    if axis.get_scale() == "log" and high < 100 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def label_axis(axis: Axis, name: str) -> None:
    """Depths of many microns are written in microns, though the data stay in nm."""
    text = label(name)
    if text.endswith("(nm)") and axis.get_view_interval()[1] > 5000:
        text = text.replace("(nm)", "(µm)")
        axis.set_major_formatter(ticker.FuncFormatter(lambda nm, _: f"{nm / 1000:,.10g}"))
    axis.set_label_text(text)


def conditions(origin: Origin) -> str:
    """The field and the parameters, in words."""
    fields = np.unique(to_numpy(origin.inputs.get("field_mt", [])))
    parts = [f"Applied field {fields[0]:g} mT"] if len(fields) == 1 else []
    return "; ".join([*parts, *[f"parameters: {origin.material}"] * bool(origin.material)])


def caption(figure: Figure, text: str) -> None:
    width = int(figure.get_figwidth() * 14)
    figure.supxlabel(literal(text[:1].upper() + text[1:], width), fontsize=9, color="0.3")


def save(figure: Figure, path: Path) -> None:
    with atomic_path(path) as scratch:
        figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=150)
