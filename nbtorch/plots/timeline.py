"""Panels of a treatment's temperature and oxide over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from nbtorch.plots.style import label, line_style
from nbtorch.results import History

_SPECIES: dict[str, tuple[str, Any]] = {
    "nb2o5_at_pct_nm": ("Nb₂O₅", "-"),
    "nbo2_at_pct_nm": ("NbO₂", "--"),
    "nbo_at_pct_nm": ("NbO", ":"),
}


def timeline_panels(histories: Sequence[History]) -> list[str]:
    """Those in which something happens."""
    timed = [history for history in histories if history.time_h[-1] > 0]
    # An oxide that hardly changes, or is gone at once, leaves nothing to see.
    dissolves = any(
        np.ptp(h.released_oxygen_at_pct_nm[h.time_h > 0.01 * h.time_h[-1]])
        > 0.05 * h.nb2o5_at_pct_nm[0]
        for h in timed
    )
    return ["temperature_c"] * bool(timed) + ["oxide", "released_oxygen_at_pct_nm"] * dissolves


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


def draw_timeline(
    ax: Axes, name: str, histories: Sequence[History | None], colours: Sequence[Any] = ()
) -> None:
    for index, history in enumerate(histories):
        if history is None:
            continue
        # A long log has far more points than the plot has pixels.
        thin = slice(None, None, 1 + len(history.time_h) // 20_000)
        style = line_style(index, len(histories), colours[index] if colours else None)
        lines = (
            {name: style}
            if name != "oxide"
            else {
                species: style | {"linestyle": dashes} for species, (_, dashes) in _SPECIES.items()
            }
        )
        for field, own in lines.items():
            ax.plot(history.time_h[thin], getattr(history, field)[thin], **own)
    ax.set(xlabel=label("time_h"), ylabel="Oxide (at.% nm)" if name == "oxide" else label(name))
    ax.set_ylim(bottom=min(0, ax.dataLim.ymin), top=1.08 * max(ax.dataLim.ymax, 1))
    ax.grid(alpha=0.25)
    marks = dict(mark for history in histories if history for mark in history.origin.marks)
    for time_h, step in _merged(marks, ax.dataLim.xmax / 25).items():
        ax.axvline(time_h, color="0.4", linestyle=":", linewidth=1)
        if name == "temperature_c":
            side = 1 if time_h < 0.9 * ax.dataLim.xmax else -1
            ax.annotate(
                step, (time_h, 0.97), (2 * side, 0), ax.get_xaxis_transform(), "offset points",
                rotation=90, fontsize=8, color="0.25", va="top", ha="left" if side > 0 else "right",
            )  # fmt: skip
    if name == "oxide":
        keys = [
            Line2D([], [], linestyle=dashes, color="0.3", label=n)
            for n, dashes in _SPECIES.values()
        ]
        ax.legend(handles=keys, frameon=False)
