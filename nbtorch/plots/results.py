"""What `.plot()` draws for profiles and histories, which may be batches or tensors."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from nbtorch.errors import InputError
from nbtorch.plots import style
from nbtorch.plots.profiles import PANELS, Curve, draw_profiles, profile_figure
from nbtorch.plots.timeline import draw_timeline, timeline_panels
from nbtorch.results import History, Profiles, label_and_unit
from nbtorch.values.arrays import to_numpy
from nbtorch.values.display import show

_MOST_CURVES = 12
_Result = TypeVar("_Result", Profiles, History)


def _members(result: _Result) -> Iterator[tuple[str, _Result]]:
    """Each member of the batch as plain arrays, with a name made of its inputs."""
    batch, inputs = result._batch, result.origin.inputs
    if not 1 <= np.prod(batch) <= _MOST_CURVES:
        raise InputError(f"A plot takes 1 to {_MOST_CURVES} recipes, not a batch of {batch}.")
    named = {name: np.broadcast_to(to_numpy(value), batch) for name, value in inputs.items()}
    if "field_mt" in named and not np.ptp(named["field_mt"]):
        del named["field_mt"]
    for index in np.ndindex(*batch):
        own = {
            name: np.ravel(to_numpy(value)[() if name == "depth_nm" else index])
            for name, value in result.as_dict().items()
        }
        if "depth_nm" in own:
            order = np.argsort(own["depth_nm"])
            own = {name: value if name == "valid" else value[order] for name, value in own.items()}
        words = (
            f"{show(values[index], 6)} {label_and_unit(name)[1]}".strip()
            for name, values in named.items()
        )
        yield ", ".join(words), type(result)(**own)._from(result.origin)


def _chosen(quantity: str | None, choices: list[str]) -> list[str] | None:
    if quantity is not None and quantity not in choices:
        raise InputError(f"'{quantity}' cannot be drawn. Choose from: {', '.join(choices)}.")
    return [quantity] if quantity else None


def line_keys(names: list[str]) -> list[Line2D]:
    return [
        Line2D([], [], label=style.literal(name, 60), **style.line_style(index, len(names)))
        for index, name in enumerate(names)
    ]


def plot_profiles(profiles: Profiles, target: Any, quantity: str | None) -> Any:
    curves = [Curve(*member) for member in _members(profiles)]
    panels = _chosen(
        quantity, [*PANELS, *["nitrogen_at_pct"] * (profiles.nitrogen_at_pct is not None)]
    )
    if not isinstance(target, Axes):
        return profile_figure(curves, panels, figure=target or style.pyplot_figure())
    draw_profiles(target, quantity or "j_a_m2", curves, None)
    target.legend(handles=line_keys([curve.name for curve in curves]), frameon=False)
    return target


def plot_history(history: History, target: Any, quantity: str | None) -> Any:
    names, members = zip(*_members(history), strict=True)
    panels = _chosen(quantity, ["oxide", *list(history.as_dict())[1:]])
    if isinstance(target, Axes):
        draw_timeline(target, quantity or "temperature_c", members)
        return target
    panels = panels or timeline_panels(members) or ["temperature_c"]
    figure, axes = style.new_panels(len(panels), target or style.pyplot_figure())
    for ax, name in zip(axes, panels, strict=True):
        draw_timeline(ax, name, members)
    figure.legend(handles=line_keys(list(names)), loc="outside upper center", frameon=False)
    style.caption(figure, style.conditions(history.origin))
    return figure
