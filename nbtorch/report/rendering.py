"""What the pages share: their templates, and pictures that fetch nothing."""

import base64
import datetime
import io
import threading
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import groupby
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nbtorch.values.display import printable
from nbtorch.values.sections import Picture, Section, without_empty
from nbtorch.values.watching import raise_if_cancelled
from nbtorch.version import __version__

# matplotlib's parser of formulas is shared, and two threads would garble it.
_DRAWING = threading.Lock()


def address_of(picture: Picture) -> str:
    """The picture, drawn as SVG, in a data address."""
    raise_if_cancelled()
    buffer = io.BytesIO()
    with _DRAWING:
        figure = Figure(figsize=(7.5, 4))
        picture.draw(figure)
        figure.savefig(buffer, format="svg", metadata={"Date": None}, dpi=160)
    return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"


def add_legend(ax: Axes, keys: Sequence[Any]) -> None:
    if keys:
        ax.legend(handles=keys, frameon=False, fontsize=8)


def panel(caption: str, draw: Callable[[Axes], object], keys: Sequence[Any] = ()) -> Picture:
    """A small plot of its own, so that a page can stack them on a phone."""

    def draw_on(figure: Figure) -> None:
        figure.set_size_inches(4.4, 2.9)
        ax = figure.add_axes((0.17, 0.16, 0.8, 0.76))
        draw(ax)
        ax.grid(alpha=0.25)
        add_legend(ax, keys)

    return Picture(caption, draw_on)


def _grouped(sections: Iterable[Section]) -> list[tuple[str, list[Section]]]:
    """Each run of one kind of section, under that kind's name. Pictures in a run share a row."""
    runs = groupby(without_empty(sections), key=lambda section: type(section).__name__)
    return [(kind, list(run)) for kind, run in runs]


def _as_text(value: object) -> str:
    """What a macro has drawn is markup already. All else is text, which is then escaped."""
    return value if isinstance(value, Markup) else printable(str(value))


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("nbtorch.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_as_text,
        trim_blocks=True,
    )
    environment.globals.update(grouped=_grouped, address_of=address_of)
    return environment


def render(template: str, **values: object) -> str:
    """Everything in it is escaped."""
    made = {"version": __version__, "date": datetime.date.today().isoformat()}
    return _environment().get_template(template).render(**values, **made)
