"""What every figure shares."""

import math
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
CLEAN_COLOUR = "0.45"
DIRTY_COLOUR = "#E69F00"
#: An axis reaches this much higher than its data.
HEADROOM = 1.08
_DASHES = ("-", (0, (4, 2)), (0, (6, 1.5, 1, 1.5)), (0, (2.5, 1)))
#: In inches: a lettered panel's width and height, and the room for a legend and a caption.
_PANEL_IN = (4, 2.9)
_MARGIN_IN = 0.7
#: The counts of panels that do not fill rows of three well, and the columns that suit them.
_COLUMNS_FOR_COUNT = {4: 2, 7: 4, 8: 4, 10: 4}
#: A row of one, two, three or four panels divides this many slots evenly.
_SLOTS_IN_A_ROW = 12
#: An axis of depth that goes further than this is labelled in microns.
_MOST_NM = 5000
_CAPTION_CHARACTERS_PER_IN = 14
_SYMBOLS = {
    "J~0": r"$\tilde{J}_0$",
    "J~": r"$\tilde{J}$",
    "x~": r"$\tilde{x}$",
    "J/Jc": r"$J\,/\,J_c$",
}


def label(name: str) -> str:
    """An axis label for a quantity, with its symbols and its unit typeset."""
    return _typeset(*label_and_unit(name))


def _typeset(text: str, unit: str) -> str:
    for plain, typeset in _SYMBOLS.items():
        text = text.replace(plain, typeset)
    if not unit:
        return text
    unit = unit.replace("^2", "²").replace("Ohm", "Ω")
    return f"{text} ({unit})"


def scaled_label(name: str, factor: str) -> str:
    """The label of an axis whose ticks are in multiples of the unit, such as "10¹²"."""
    text, unit = label_and_unit(name)
    return _typeset(text, f"{factor} {unit}")


def literal(text: str, width: int = 90) -> str:
    """A user's text, shortened and kept from being read as TeX or as a hidden legend entry."""
    shown = printable(text)
    return " " + textwrap.fill(shown, width, max_lines=2, placeholder=" …").replace("$", r"\$")


def line_style(index: int, count: int, colour: Any = None) -> dict[str, Any]:
    """Later curves are thinner and dashed, so that one which coincides leaves the other visible."""
    width = 1.6 if count == 1 else max(2.8 - 0.6 * index, 1.3)
    return {
        "color": colour or COLOURS[index % len(COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "linewidth": width,
    }


def pyplot_figure() -> Figure:
    """A figure that a notebook shows, and `plt.show()` too."""
    from matplotlib import pyplot

    return pyplot.figure()


def new_figure(
    rows: int,
    columns: int,
    panel_in: tuple[float, float],
    figure: Figure | None = None,
    **options: Any,
) -> tuple[Figure, Any]:
    """A figure and its 2-D array of axes. Each panel has the width and height `panel_in`."""
    figure = _sized(figure, rows, columns, panel_in)
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def _sized(figure: Figure | None, rows: int, columns: int, panel_in: tuple[float, float]) -> Figure:
    figure = figure or Figure()
    width_in, height_in = panel_in
    figure.set_size_inches(columns * width_in, rows * height_in + _MARGIN_IN)
    figure.set_layout_engine("constrained")
    return figure


def new_panels(count: int, figure: Figure | None = None) -> tuple[Figure, list[Axes]]:
    """Lettered panels. Those of a short row are wider, so that no slot is empty."""
    columns = _COLUMNS_FOR_COUNT.get(count, min(count, 3))
    rows = math.ceil(count / columns)
    figure = _sized(figure, rows, columns, _PANEL_IN)
    grid = figure.add_gridspec(rows, _SLOTS_IN_A_ROW)
    axes = []
    for row, panels_in_row in enumerate(np.array_split(range(count), rows)):
        width = _SLOTS_IN_A_ROW // len(panels_in_row)
        for left in range(0, _SLOTS_IN_A_ROW, width):
            axes.append(figure.add_subplot(grid[row, left : left + width]))
    letter(axes)
    return figure, axes


def letter(axes: Iterable[Axes]) -> None:
    """Mark the panels (a), (b) and so on."""
    for name, ax in zip(string.ascii_lowercase, axes, strict=False):
        ax.set_title(f"({name})", loc="left", fontsize=10, fontweight="bold")


def plain_ticks(axis: Axis) -> None:
    """On a log axis, write 30 and not 3 x 10^1."""
    low, high = axis.get_view_interval()
    spans_under_two_decades = high < 100 * low
    if axis.get_scale() == "log" and spans_under_two_decades:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def label_axis(axis: Axis, name: str) -> None:
    """Depths of many microns are written in microns, though the data stay in nm."""
    text, unit = label_and_unit(name)
    _, highest = axis.get_view_interval()
    if unit == "nm" and highest > _MOST_NM:
        unit = "µm"
        axis.set_major_formatter(ticker.FuncFormatter(lambda nm, _: f"{nm / 1000:,.10g}"))
    axis.set_label_text(_typeset(text, unit))


def conditions(origin: Origin) -> str:
    """The field and the parameters, in words."""
    fields_mt = np.unique(to_numpy(origin.inputs.get("field_mt", [])))
    parts = []
    if len(fields_mt) == 1:
        parts.append(f"Applied field {fields_mt[0]:g} mT")
    if origin.material:
        parts.append(f"parameters: {origin.material}")
    return "; ".join(parts)


def caption(figure: Figure, text: str) -> None:
    """Write a line or two of small text under the figure."""
    width = int(figure.get_figwidth() * _CAPTION_CHARACTERS_PER_IN)
    figure.supxlabel(literal(text[:1].upper() + text[1:], width), fontsize=9, color="0.3")


def save(figure: Figure, path: Path) -> None:
    """Write the figure in the format that the path's suffix names."""
    with atomic_path(path) as scratch:
        figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=150)
