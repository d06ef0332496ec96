"""One time for each row, from every column that carries time. The history settles any doubt."""

import re
from typing import NamedTuple

import numpy as np

from nbtorch.errors import InputError, Question
from nbtorch.io.furnace_log.stamps import DAY_S, Reading
from nbtorch.io.furnace_log.summer_time import find_zone, in_utc
from nbtorch.io.furnace_log.time_columns import TimeColumn
from nbtorch.io.tables.cells import Cells
from nbtorch.io.tables.columns import Column
from nbtorch.layout.fronts import one_of, option
from nbtorch.values.arrays import FloatArray

_ZONE_IN_A_HEADING = re.compile(
    r"(?i)(?<![a-z])(?:utc|gmt)(?![a-z]) ?(?:(?P<sign>[-+]) ?(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
)


class Timing(NamedTuple):
    reading: Reading
    parts: list[TimeColumn]

    @property
    def columns(self) -> list[Column]:
        return [column for part in self.parts for column in part.columns]

    def __str__(self) -> str:
        names = [str(column) for column in self.columns]
        joined = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
        return f"{joined} ({self.parts[0].kind})"


def read_time(
    candidates: list[TimeColumn],
    cells: dict[int, Cells],
    wanted: Column | None,
    timezone: str | None,
) -> Timing:
    pool, timings, failures = list(candidates), [], []
    while pool:
        parts = [pool.pop(0)]
        try:
            readings = _with_smaller_parts(parts, pool, cells)
            readings = _in_the_headings_zone(readings, parts)
            if wanted is None or any(wanted in part.columns for part in parts):
                timings.append(Timing(_most_plausible(_in_zone(readings, timezone)), parts))
        except InputError as failure:
            if wanted is None or any(wanted in part.columns for part in parts):
                failures.append(failure)
    # Dates alone are no answer while the column that holds the time of day is in doubt.
    if failures and all(_moves(timing.reading) < 0.25 for timing in timings):
        raise failures[0]
    return _agreed(timings)


def _steps(reading: Reading) -> FloatArray:
    return np.diff(reading.seconds[np.isfinite(reading.seconds)])


def _moves(reading: Reading) -> float:
    """The share of rows at which the time changes."""
    return np.count_nonzero(_steps(reading)) / len(reading.seconds)


def _with_smaller_parts(
    parts: list[TimeColumn], pool: list[TimeColumn], cells: dict[int, Cells]
) -> list[Reading]:
    """Move to `parts` each column of `pool` that counts within the smallest unit so far."""
    readings = parts[0].read(cells, False)
    for candidate in list(pool):
        if candidate.carry_s is None or candidate.carry_s == parts[-1].carry_s:
            continue
        larger = readings[0].seconds
        if (np.abs(np.round(larger / candidate.carry_s) * candidate.carry_s - larger) > 1e-3).any():
            continue
        try:
            smaller = candidate.read(cells, True)[0]
        except InputError:
            continue
        both = np.isfinite(larger + smaller.seconds)
        own = smaller.seconds[both]
        if not len(own) or np.quantile(np.abs(own), 0.99) > candidate.carry_s * (
            1 + 1 / 24 * (not smaller.on_wall)
        ):
            continue
        # A timer that runs on from zero while the date changes is a time of its own.
        if own[0] == 0 and own.any() and (np.diff(own) >= 0).all() and np.ptp(larger[both]):
            continue
        pool.remove(candidate)
        parts.append(candidate)
        readings = [
            r._replace(seconds=r.seconds + smaller.seconds, on_wall=r.on_wall and smaller.on_wall)
            for r in readings
        ]
    return readings


def _in_the_headings_zone(readings: list[Reading], parts: list[TimeColumn]) -> list[Reading]:
    """As under "Time (UTC)" or "Date Time, GMT+05:00"."""
    headings = " ".join(column.heading.text for part in parts for column in part.columns)
    zone = _ZONE_IN_A_HEADING.search(headings)
    if zone is None:
        return readings
    offset_s = 3600 * int(zone["hours"] or 0) + 60 * int(zone["minutes"] or 0)
    offset_s = -offset_s if zone["sign"] == "-" else offset_s
    return [
        reading._replace(seconds=reading.seconds - offset_s, on_wall=False, utc_offset_s=offset_s)
        if reading.on_wall
        else reading
        for reading in readings
    ]


def _in_zone(readings: list[Reading], timezone: str | None) -> list[Reading]:
    if timezone is None:
        return readings
    zone, placed, failures = find_zone(timezone), [], []
    for reading in readings:
        try:
            utc_s = in_utc(reading.seconds, zone) if reading.on_wall else reading.seconds
            placed.append(reading._replace(seconds=utc_s, on_wall=False))
        except InputError as failure:
            failures.append(failure)
    if not placed:
        raise failures[0]
    return placed


def _most_plausible(readings: list[Reading]) -> Reading:
    if len(readings) == 1:
        return readings[0]
    steps = [_steps(reading) for reading in readings]
    if not all(own.any() for own in steps):
        return readings[0]._replace(date_order="")
    longest_s = np.array([np.abs(own).max(initial=1e-9) for own in steps])
    shortest_s = np.array([np.abs(own[own != 0]).min(initial=np.inf) for own in steps])
    turns = np.array([min((own < 0).sum(), (own > 0).sum()) for own in steps])
    absurd = turns + len(steps[0]) * (longest_s > 360 * DAY_S)
    best = min(range(len(readings)), key=lambda at: (absurd[at], longest_s[at]))
    unsteady = (longest_s > 10 * longest_s[best]) & (shortest_s < 10 * shortest_s[best])
    rivals = np.flatnonzero((absurd == absurd[best]) & ~unsteady)
    first = readings[rivals[0]]
    for at in rivals[1:]:
        same = steps[at].shape == steps[rivals[0]].shape and np.allclose(
            steps[at], steps[rivals[0]]
        )
        if not (same or first.is_customary):
            orders = (first.date_order, readings[at].date_order)
            raise Question(
                "The dates could be day first or month first, or year first, and the duration "
                f"depends on it. Say which with {one_of('date_order', orders)}.",
                "date_order",
                orders,
            )
    # With a rival left, this file does not prove the order.
    return first._replace(date_order="") if len(rivals) > 1 else first


def _agreed(timings: list[Timing]) -> Timing:
    """Several times are no ambiguity if those that run one way tell the same story."""
    if len(timings) == 1:
        return timings[0]

    def turns(timing: Timing) -> int:
        steps = _steps(timing.reading)
        return int(min((steps < 0).sum(), (steps > 0).sum()))

    moving = [timing for timing in timings if _moves(timing.reading)] or timings[:1]
    # A column that starts again and again is a part of the time, or a step's own timer.
    fewest = turns(moving[0]) if moving[0].parts[0].carry_s is None else min(map(turns, moving))
    steady = [timing for timing in moving if not turns(timing)] or moving[:1]
    if fewest and _moves(moving[0].reading) > 2 * max(_moves(t.reading) for t in steady):
        return moving[0]
    best = max(steady, key=lambda timing: _moves(timing.reading))
    for other in steady:
        apart_s = other.reading.seconds - best.reading.seconds
        apart_s, steps = apart_s[np.isfinite(apart_s)], np.abs(_steps(other.reading))
        allowed_s = 72 + 1e-3 * abs(_steps(best.reading).sum())
        if _moves(other.reading) < 0.75 * _moves(best.reading):
            allowed_s += steps[steps > 0].min()
        if len(apart_s) and np.ptp(apart_s) > allowed_s:
            raise Question(
                f"The times in {best} and {other} disagree. Give {option('time_column')}.",
                "time_column",
                [own.columns[0].index + 1 for own in (best, other)],
            )
    return best
