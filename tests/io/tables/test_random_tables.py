"""A known table, through random layouts and random damage, reads as the truth or is refused.

Undamaged, it reads. NBTORCH_TRIALS=100 runs a hundred times as many cases.
"""

import os
import random
from datetime import datetime, timedelta

import numpy as np
import pytest

from nbtorch import InputError, read_log, read_profile

CASES = 150 * int(os.environ.get("NBTORCH_TRIALS", "1"))
TITLES = [
    [],
    [["Run 7"]],
    [["# Operator notes"], []],
    [["Sample", "17"], ["Started", "2026-03-01", "09:30"], []],
    [["Channel", "Gain"], ["1", "1"], ["2", "1.5"]],
    [["Crater depth (nm)", "300"], ["Logging time (s)", "60"]],
]
FOOTERS = [[], [["End of file"]], [[], ["# closed"]], [[], ["Checked by", "QA"]]]
DAMAGE = ["unit", "order", "column", "row", "cut", "again", "factor", "word", "second run"]


def a_log(pick):
    count, step = pick.randint(12, 60), pick.choice([2, 10, 30])
    # Two runs of exactly a day would be a sound log, whose clock passes midnight.
    count -= count * step == 1440
    minutes = np.arange(count) * step
    celsius = np.interp(range(count), [0, 4, count - 4, count], [24, 120, 120, 40])
    celsius = (celsius + [pick.gauss(0, 0.3) for _ in minutes]).round(1)
    start = datetime(2026, pick.randint(1, 12), pick.randint(13, 25), pick.randint(0, 23))
    stamps = [start + timedelta(minutes=int(m)) for m in minutes]
    times = [
        ("Time", "min", minutes),
        ("Elapsed", "s", minutes * 60),
        ("Timestamp", "", [f"{at:%Y-%m-%d %H:%M:%S}" for at in stamps]),
        ("Date", "", [f"{at:%d/%m/%Y %H:%M}" for at in stamps]),
        ("Elapsed", "", [f"{m // 60}:{m % 60:02d}:00" for m in minutes]),
    ]
    name = pick.choice(["Temperature", "Oven", "TC1"])
    values = [(name, "°C", celsius), (name, "°F", celsius * 1.8 + 32)]
    others = [
        ("Setpoint", "°C", [120.0] * count),
        ("Pressure", "mbar", [f"{2e-6 / (n + 1):.2e}" for n in range(count)]),
        ("Power", "%", [pick.randint(30, 70) for _ in minutes]),
        ("State", "", [pick.choice(["ok", "ok", "busy"]) for _ in minutes]),
    ]
    return times, values, others, (minutes / 60, celsius)


def a_profile(pick):
    depth_nm = np.arange(1, pick.randint(13, 60)) * pick.choice([2.5, 7.0, 40.0])
    at_pct = (0.7 * np.exp(-3 * depth_nm / depth_nm[-1]) + 0.02).round(5)
    name = pick.choice(["Depth", "Position", "Sputter depth"])
    depths = [(name, "nm", depth_nm), (name, "µm", depth_nm / 1e3)]
    name = pick.choice(["O", "16O", "Oxygen", "O1s"])
    values = [(name, "at.%", at_pct), (name, "atoms/cm3", at_pct * 5.555e20)]
    others = [
        ("12C", "at.%", at_pct[::-1] / 9),
        ("Time", "s", depth_nm * 3.3),
        ("Nb", "counts", [pick.randint(90_000, 99_000) for _ in depth_nm]),
        ("O error", "at.%", at_pct / 20),
    ]
    return depths, values, others, (depth_nm, at_pct)


def written(pick, axes, values, others, damage):
    """The text of a file. Damage never leaves a table that is sound and says something else."""
    separator = pick.choice([",", ";", "\t", "|"])
    comma = separator == ";" and pick.random() < 0.5
    units_row, brackets = pick.random() < 0.25, pick.choice(["{} ({})", "{} [{}]"])
    axis, (value, other_unit) = pick.choice(axes), pick.sample(values, 2)
    rest = [value, *pick.sample(others, pick.randint(0, 3))]
    pick.shuffle(rest)
    columns = [axis, *rest] if pick.random() < 0.8 else [*rest, axis]

    def cell(entry):
        text = f"{entry:.9g}" if isinstance(entry, float) else str(entry)
        return text.replace(".", ",") if comma else text

    def table(columns, part):
        heading = [[brackets.format(n, u) if u else n for n, u, _ in columns]]
        if units_row:
            heading = [[n for n, _, _ in columns], [u for _, u, _ in columns]]
        return heading, [
            [*map(cell, row)] for row in zip(*(c[2][part] for c in columns), strict=True)
        ]

    heading, rows = table(columns, slice(None))
    at, place = pick.randint(4, len(rows) - 4), [c is value for c in columns].index(True)
    if damage in ("unit", "order"):
        changed = [other_unit if c is value and damage == "unit" else c for c in columns]
        again, tail = table(changed[::-1] if damage == "order" else changed, slice(at, None))
        rows[at:] = again + tail
    elif damage in ("column", "row"):
        lost = pick.randrange(len(columns))
        for row in rows[at : at + 1 if damage == "row" else None]:
            del row[lost]
    elif damage == "cut":
        rows[-1] = rows[-1][: pick.randint(1, len(columns) - 1)]
    elif damage == "again":
        rows[at:at] = heading
    elif damage == "factor":
        scaled = (f"{value[0]} x10", value[1], np.multiply(value[2], 10))
        heading, rows = table([scaled if c is value else c for c in columns], slice(None))
    elif damage == "word":
        rows[at][place] = pick.choice(["OPEN", "#N/A", "", "---"])
    elif damage == "second run":
        second = (*value[:2], np.multiply(value[2], 0.7))
        rows += (
            heading * pick.randint(0, 1)
            + table([second if c is value else c for c in columns], slice(None))[1]
        )
    quote = pick.choice(["{}", "{}", '"{}"'])
    lines = [*pick.choice(TITLES), *heading, *rows, *pick.choice(FOOTERS)]
    return pick.choice(["\n", "\r\n"]).join(
        separator.join(map(quote.format, line)) for line in lines
    )


def points_of(kind, path):
    if kind is a_log:
        log = read_log(path)
        return log.time_h, log.temperature_c
    profile = read_profile(path)
    return profile.depth_nm, profile.concentration_at_pct


def is_the_truth(found, truth, may_lack):
    nearest = np.abs(found[0][:, None] - truth[0]).argmin(1)
    same = all(
        np.allclose(read, true[nearest], 1e-6, 1e-9)
        for read, true in zip(found, truth, strict=True)
    )
    return same and len(truth[0]) - may_lack <= len(set(nearest)) == len(nearest)


@pytest.mark.parametrize("damaged", [False, True])
@pytest.mark.parametrize("kind", [a_log, a_profile])
def test_the_truth_or_a_refusal(tmp_path, kind, damaged):
    wrong, path, refused = [], tmp_path / "table.txt", 0
    for seed in range(CASES):
        pick = random.Random(seed)
        *parts, truth = kind(pick)
        damage = pick.choice(DAMAGE) if damaged else None
        text = written(pick, *parts, damage)
        path.write_bytes(text.encode(pick.choice(["utf-8", "utf-16", "cp1252"])))
        # A species may end before the others do.
        may_lack = (
            len(truth[0])
            if (kind, damage) == (a_profile, "column")
            else damage in ("word", "row", "cut")
        )
        try:
            if not is_the_truth(points_of(kind, path), truth, may_lack):
                wrong.append((seed, damage, "misread", text))
        except InputError as error:
            refused += 1
            if damage in (None, "again") and "decimal=" not in str(error):
                wrong.append((seed, damage, str(error), text))
    assert not wrong, (
        f"{len(wrong)} wrong, such as {[case[:3] for case in wrong[:12]]}\n{wrong[0][3]}"
    )
    assert refused > CASES / 4 if damaged else refused < CASES / 50
