"""Which cells a short row has lost. Those after the gap have moved into the wrong columns."""

import re

import numpy as np

#: Two numbers whose difference is this share of their sum are of different quantities.
_CLEARLY_UNLIKE = 0.5
#: Costs that differ by less than this are a tie.
_TIE = 1e-3


def cells_in_place(full: list[str], short: list[str]) -> int | None:
    """How many leading cells of a short row surely have not moved; None if all of them.

    Readings change little from row to row, so a full row beside it tells where the gap is. If it
    lies after k cells, then with d from `_unlikeness`

        cost(k) = sum over i < k of d(full[i], short[i])
                + sum over i >= k of d(full[i + lost], short[i]).

    The answer is the least k whose cost is nearly as low as any.
    """
    lost = len(full) - len(short)
    if_in_place = list(map(_unlikeness, full, short))
    if_moved = list(map(_unlikeness, full[lost:], short))
    cost_before_gap = np.r_[0, np.cumsum(if_in_place)]
    cost_after_gap = np.r_[np.cumsum(if_moved[::-1])[::-1], 0]
    costs = cost_before_gap + cost_after_gap
    # The first cell is a time or a depth, whose step says nothing of where the others stand.
    first_step = cost_before_gap[1]
    if first_step <= cost_after_gap[0] - cost_after_gap[1]:
        costs[1:] -= first_step
    # Much may change in other columns at once, as when gas is let in. That is no doubt about these.
    slack = min(costs.min(), _CLEARLY_UNLIKE) + _TIE
    in_place = int(np.argmax(costs <= costs.min() + slack))
    return None if in_place == len(short) else in_place


def _unlikeness(first: str, second: str) -> float:
    """|a - b| / (|a| + |b|) for two numbers. Otherwise 0 if only their digits differ, or else 1."""
    try:
        a = float(first.replace(",", "."))
        b = float(second.replace(",", "."))
    except ValueError:
        return float(re.sub(r"\d", "", first) != re.sub(r"\d", "", second))
    return abs(a - b) / (abs(a) + abs(b) + 1e-300)
