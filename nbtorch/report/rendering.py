"""What the pages share: their templates, and pictures that fetch nothing."""

import base64
import datetime
import io
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import jinja2
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nbtorch.values.display import printable
from nbtorch.values.watching import raise_if_cancelled
from nbtorch.version import __version__

# matplotlib's parser of formulas is shared, and two threads would garble it.
_DRAWING = threading.Lock()


def whole_picture(draw: Callable[[Figure], object]) -> str:
    """A figure as a data address."""
    raise_if_cancelled()
    with _DRAWING:
        figure, buffer = Figure(figsize=(7.5, 4)), io.BytesIO()
        draw(figure)
        figure.savefig(buffer, format="svg", metadata={"Date": None}, dpi=160)
    return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"


def picture(draw: Callable[[Axes], None], keys: list[Any] | None = None) -> str:
    """A small panel of its own, so that a page can stack them on a phone."""

    def panel(figure: Figure) -> None:
        figure.set_size_inches(4.4, 2.9)
        ax = figure.add_axes((0.17, 0.16, 0.8, 0.76))
        draw(ax)
        ax.grid(alpha=0.25)
        if keys:
            ax.legend(handles=keys, frameon=False, fontsize=8)

    return whole_picture(panel)


@cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("nbtorch.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(str(value)),
        trim_blocks=True,
    )


def render(template: str, **values: object) -> str:
    """Everything in it is escaped."""
    made = {"version": __version__, "date": datetime.date.today().isoformat()}
    return _environment().get_template(template).render(**values, **made)
