"""Panels of a treatment's temperature and oxide over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from nbtorch.plots.style import HEADROOM, label, line_style
from nbtorch.results import History

#: The one panel that is no field of `History`: it shows the three oxides together.
OXIDE_PANEL = "oxide"
#: Each oxide's field of `History`, with its formula and its dashes.
_OXIDES: dict[str, tuple[str, Any]] = {
    "nb2o5_at_pct_nm": ("Nb₂O₅", "-"),
    "nbo2_at_pct_nm": ("NbO₂", "--"),
    "nbo_at_pct_nm": ("NbO", ":"),
}
#: What happens in this share of the time, at the start, is too quick to see.
_UNSEEN_START = 0.01
#: A release of under this share of the oxide is too small to see.
_LEAST_VISIBLE_RELEASE = 0.05
#: A long log has far more points than the plot has pixels.
_MOST_POINTS = 20_000
#: This many labels of steps fit side by side along the axis.
_MOST_LABELS = 25


def timeline_panels(histories: Sequence[History]) -> list[str]:
    """The names of the panels in which something happens."""
    lasting = [history for history in histories if history.time_h[-1] > 0]
    if not lasting:
        return []
    if any(map(_dissolves_visibly, lasting)):
        return ["temperature_c", OXIDE_PANEL, "released_oxygen_at_pct_nm"]
    return ["temperature_c"]


def _dissolves_visibly(history: History) -> bool:
    """An oxide that hardly changes, or is gone at once, leaves nothing to see."""
    after_the_start = history.time_h > _UNSEEN_START * history.time_h[-1]
    released_at_pct_nm = np.ptp(history.released_oxygen_at_pct_nm[after_the_start])
    return bool(released_at_pct_nm > _LEAST_VISIBLE_RELEASE * history.nb2o5_at_pct_nm[0])


def draw_timeline(
    ax: Axes, name: str, histories: Sequence[History | None], colours: Sequence[Any] = ()
) -> None:
    """Draw one panel against time. A history that is None still uses up its line's style."""
    for index, history in enumerate(histories):
        if history is not None:
            colour = colours[index] if colours else None
            _draw_history(ax, name, history, line_style(index, len(histories), colour))
    ax.set_xlabel(label("time_h"))
    ax.set_ylabel("Oxide (at.% nm)" if name == OXIDE_PANEL else label(name))
    ax.set_ylim(bottom=min(0, ax.dataLim.ymin), top=HEADROOM * max(ax.dataLim.ymax, 1))
    ax.grid(alpha=0.25)
    marks = dict(mark for history in histories if history for mark in history.origin.marks)
    for time_h, step in _merged(marks, ax.dataLim.xmax / _MOST_LABELS).items():
        ax.axvline(time_h, color="0.4", linestyle=":", linewidth=1)
        if name == "temperature_c":
            _label_step(ax, step, time_h)
    if name == OXIDE_PANEL:
        ax.legend(handles=_oxide_keys(), frameon=False)


def _draw_history(ax: Axes, name: str, history: History, line: dict[str, Any]) -> None:
    shown = slice(None, None, 1 + len(history.time_h) // _MOST_POINTS)
    time_h = history.time_h[shown]
    if name != OXIDE_PANEL:
        ax.plot(time_h, getattr(history, name)[shown], **line)
        return
    for oxide, (_, dashes) in _OXIDES.items():
        ax.plot(time_h, getattr(history, oxide)[shown], **(line | {"linestyle": dashes}))


def _merged(marks: dict[float, str], near_h: float) -> dict[float, str]:
    """Steps too close to label apart share a label."""
    merged: dict[float, str] = {}
    for time_h, step in sorted(marks.items()):
        last_h = max(merged, default=-np.inf)
        if time_h - last_h > near_h:
            merged[time_h] = step
        elif step not in merged[last_h]:
            merged[last_h] += f"; {step}"
    return merged


def _label_step(ax: Axes, step: str, time_h: float) -> None:
    """The label hangs from the top, right of its line; or left of it, near the end of the axis."""
    has_room_on_the_right = time_h < 0.9 * ax.dataLim.xmax
    ax.annotate(
        step,
        xy=(time_h, 0.97),
        xycoords=ax.get_xaxis_transform(),
        xytext=(2 if has_room_on_the_right else -2, 0),
        textcoords="offset points",
        horizontalalignment="left" if has_room_on_the_right else "right",
        verticalalignment="top",
        rotation=90,
        fontsize=8,
        color="0.25",
    )


def _oxide_keys() -> list[Line2D]:
    return [
        Line2D([], [], linestyle=dashes, color="0.3", label=formula)
        for formula, dashes in _OXIDES.values()
    ]
