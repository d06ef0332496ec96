"""What every figure shares."""

import textwrap
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from nbtorch.io.atomic import atomic_path
from nbtorch.results import QUANTITIES

# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#CC79A7", "#009E73", "#56B4E9", "#E69F00", "#000000")
CLEAN_COLOUR, DIRTY_COLOUR = "#009E73", "#E69F00"
_SYMBOLS = {
    "J~0": r"$\tilde{J}_0$",
    "J~": r"$\tilde{J}$",
    "x~": r"$\tilde{x}$",
    "J/Jc": r"$J\,/\,J_c$",
}


def label(name: str) -> str:
    text, unit = QUANTITIES.get(name, (name, ""))
    for plain, typeset in _SYMBOLS.items():
        text = text.replace(plain, typeset)
    return f"{text} ({unit.replace('^2', '²').replace('Ohm', 'Ω')})" if unit else text


def literal(text: str, width: int = 90) -> str:
    """A user's text, shortened and kept from being read as TeX or as a hidden legend entry."""
    shown = "".join(c if c.isprintable() else " " for c in text)
    return " " + textwrap.fill(shown, width, max_lines=2, placeholder=" …").replace("$", r"\$")


def new_figure(
    rows: int, columns: int, panel_in: tuple[float, float], **options: Any
) -> tuple[Figure, Any]:
    figure = Figure(figsize=(columns * panel_in[0], rows * panel_in[1] + 0.7), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def save(figure: Figure, path: Path) -> None:
    with atomic_path(path) as scratch:
        figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=130)
