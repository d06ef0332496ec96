"""What `.plot()` draws for profiles and histories, which may be batches or tensors."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from nbtorch.errors import InputError
from nbtorch.plots import style
from nbtorch.plots.profiles import PANELS, Curve, draw_profiles, profile_figure
from nbtorch.plots.timeline import OXIDE_PANEL, draw_timeline, timeline_panels
from nbtorch.results import History, Profiles, label_and_unit
from nbtorch.values.arrays import FloatArray, to_numpy
from nbtorch.values.display import show

_MOST_CURVES = 12
_Result = TypeVar("_Result", Profiles, History)


def _members(result: _Result) -> Iterator[tuple[str, _Result]]:
    """Each member of the batch as plain arrays, with a name made of its inputs."""
    batch = result._batch
    if not 1 <= np.prod(batch) <= _MOST_CURVES:
        raise InputError(f"A plot takes 1 to {_MOST_CURVES} recipes, not a batch of {batch}.")
    inputs = {
        name: np.broadcast_to(to_numpy(value), batch)
        for name, value in result.origin.inputs.items()
    }
    # A field that all members share stands in the caption instead.
    if "field_mt" in inputs and not np.ptp(inputs["field_mt"]):
        del inputs["field_mt"]
    for index in np.ndindex(*batch):
        words = [_with_unit(name, values[index]) for name, values in inputs.items()]
        yield ", ".join(words), _member(result, index)


def _with_unit(name: str, value: object) -> str:
    _, unit = label_and_unit(name)
    return f"{show(value, 6)} {unit}".strip()


def _member(result: _Result, index: tuple[int, ...]) -> _Result:
    arrays: dict[str, Any] = {}
    for name, value in result.as_dict().items():
        array = to_numpy(value)
        # The depths are those of the whole batch.
        arrays[name] = np.ravel(array if name == "depth_nm" else array[index])
    if "depth_nm" in arrays:
        arrays = _in_order_of_depth(arrays)
    return type(result)(**arrays)._from(result.origin)


def _in_order_of_depth(arrays: dict[str, FloatArray]) -> dict[str, FloatArray]:
    """`valid` is one mark for the whole profile, and has no order."""
    order = np.argsort(arrays["depth_nm"])
    return {name: array if name == "valid" else array[order] for name, array in arrays.items()}


def _check_drawable(quantity: str | None, choices: list[str]) -> None:
    if quantity is not None and quantity not in choices:
        raise InputError(f"'{quantity}' cannot be drawn. Choose from: {', '.join(choices)}.")


def line_keys(names: list[str], most_characters: int = 60) -> list[Line2D]:
    """A legend's entries for curves of these names."""
    return [
        Line2D(
            [],
            [],
            label=style.literal(name, most_characters),
            **style.line_style(index, len(names)),
        )
        for index, name in enumerate(names)
    ]


def plot_profiles(profiles: Profiles, target: Any, quantity: str | None) -> Any:
    """Draw one panel on `target` if it is an Axes, and otherwise a whole figure. Return it."""
    curves = [Curve(name, member) for name, member in _members(profiles)]
    choices = list(PANELS)
    if profiles.nitrogen_at_pct is not None:
        choices.append("nitrogen_at_pct")
    _check_drawable(quantity, choices)
    if not isinstance(target, Axes):
        panels = [quantity] if quantity else None
        return profile_figure(curves, panels, figure=target or style.pyplot_figure())
    draw_profiles(target, quantity or "j_a_m2", curves, None)
    target.legend(handles=line_keys([curve.name for curve in curves]), frameon=False)
    return target


def plot_history(history: History, target: Any, quantity: str | None) -> Any:
    """The same for a history."""
    names, members = zip(*_members(history), strict=True)
    over_time = [name for name in history.as_dict() if name != "time_h"]
    _check_drawable(quantity, [OXIDE_PANEL, *over_time])
    if isinstance(target, Axes):
        draw_timeline(target, quantity or "temperature_c", members)
        return target
    panels = [quantity] if quantity else timeline_panels(members) or ["temperature_c"]
    figure, axes = style.new_panels(len(panels), target or style.pyplot_figure())
    for ax, name in zip(axes, panels, strict=True):
        draw_timeline(ax, name, members)
    figure.legend(handles=line_keys(list(names)), loc="outside upper center", frameon=False)
    style.caption(figure, style.conditions(history.origin))
    return figure
