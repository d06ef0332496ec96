"""Readings that stopped changing, as when a logger repeats its last values."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nbtorch.io.furnace_log.channel import Channel
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import SECONDS_PER_HOUR

#: A shorter run of equal readings may be chance.
_FEWEST_ROWS = 12
_SHORTEST_S = SECONDS_PER_HOUR
#: How many rows before the run show how the channel used to behave.
_ROWS_BEFORE = 10
#: A jump of over this many times the largest change before it is a real event, and no freeze.
_MOST_LAST_CHANGE = 3
#: Noise changes direction at least this often in those rows.
_FEWEST_TURNS = 3


class Freeze(NamedTuple):
    """A run of equal values in a channel that was changing from row to row until then."""

    start_s: float
    end_s: float
    was_noisy: bool


def longest_freeze(channel: Channel) -> Freeze | None:
    """None if it has none. A channel that is logged on change repeats its values by design."""
    if channel.is_held:
        return None
    seconds, values = channel.values()
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(values))
    freezes = []
    for run in np.flatnonzero((lengths >= _FEWEST_ROWS) & (starts >= _ROWS_BEFORE)):
        first = starts[run]
        start_s = seconds[first]
        end_s = seconds[first + lengths[run] - 1]
        before = values[first - _ROWS_BEFORE : first + 1]
        if end_s - start_s >= _SHORTEST_S and _leads_into_a_freeze(before):
            freezes.append(Freeze(float(start_s), float(end_s), _is_noisy(before)))
    return max(freezes, key=lambda freeze: freeze.end_s - freeze.start_s, default=None)


def _leads_into_a_freeze(values: FloatArray) -> bool:
    """Whether most rows changed, and the last did so by no more than a few usual changes."""
    changes = np.abs(np.diff(values))
    keeps_changing = 2 * np.count_nonzero(changes) > len(changes)
    return bool(keeps_changing and changes[-1] <= _MOST_LAST_CHANGE * changes[:-1].max())


def _is_noisy(values: FloatArray) -> bool:
    """Noise goes up and down, over more than the two values between which a digit flickers."""
    changes = np.diff(values)
    turns = np.count_nonzero(np.diff(np.sign(changes[changes != 0])))
    return bool(turns >= _FEWEST_TURNS and len(np.unique(values)) > 2)


def common_freeze(channels: list[Channel], freezes: list[Freeze | None]) -> Freeze | None:
    """When no channel changed at all, though two or more had been changing, and one was noisy."""
    frozen = [freeze for freeze in freezes if freeze]
    if len(frozen) < 2 or not any(freeze.was_noisy for freeze in frozen):
        return None
    start_s = max(freeze.start_s for freeze in frozen)
    end_s = min(freeze.end_s for freeze in frozen)
    if end_s - start_s < _SHORTEST_S:
        return None
    for channel in channels:
        seconds, values = channel.values()
        if np.diff(values[(seconds >= start_s) & (seconds <= end_s)]).any():
            return None
    return Freeze(start_s, end_s, was_noisy=True)


def without_freeze(channel: Channel, freeze: Freeze) -> Channel:
    """Only the first of the frozen rows is a reading."""
    is_repeat = (channel.seconds > freeze.start_s) & (channel.seconds <= freeze.end_s)
    return replace(channel, readings=channel.readings.without(is_repeat))
