"""What the pages share: their templates, and pictures that fetch nothing."""

import base64
import datetime
import io
from collections.abc import Callable
from functools import cache
from typing import Any

import jinja2
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nbtorch.values.display import printable
from nbtorch.version import __version__


def picture(draw: Callable[[Axes], None], keys: list[Any] | None = None) -> str:
    """A small panel of its own as a data address, so that a page can stack them on a phone."""
    figure, buffer = Figure(figsize=(4.4, 2.9)), io.BytesIO()
    ax = figure.add_axes((0.17, 0.16, 0.8, 0.76))
    draw(ax)
    ax.grid(alpha=0.25)
    if keys:
        ax.legend(handles=keys, frameon=False, fontsize=8)
    figure.savefig(buffer, format="svg", metadata={"Date": None}, dpi=160)
    return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"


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
