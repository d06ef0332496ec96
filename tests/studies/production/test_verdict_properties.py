"""Random bakes with known departures, through random damage.

1. Removing information never makes a ruined bake pass, if its departure outlasts the allowed gap.
2. Removing information never makes a good bake fail.

The whole log must also get the verdict that the bake was built to have, so that a judge which
always says `unknown` cannot get through. NBTORCH_TRIALS=100 runs a hundred times as many cases.
"""

import os
import random
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pytest
from furnace import FOOT, GAUGE, TOP, by_rows, cut, put, run, save

import nbtorch

CASES = 100 * int(os.environ.get("NBTORCH_TRIALS", "1"))
DAMAGED_COPIES = 3
DAMAGE = ["start", "end", "rows", "few", "cells", "cells", "dies", "column", "status"]
#: What the whole log must get, by its departure.
VERDICTS = {
    None: {"pass"},
    "short": {"fail"},
    "long": {"fail"},
    "cold": {"fail"},
    "trip": {"fail"},
    "one sensor trips": {"fail"},
    "leak": {"fail"},
    "vented hot": {"fail"},
    "overshoot": {"fail"},
    "fast ramp": {"fail"},
    "spread": {"fail"},
    "hot hour": {"unknown"},
    "twice": {"fail", "unknown"},
}


@dataclass
class Case:
    table: object
    spec: dict
    departure: str | None
    #: Where the departure is, and in which columns. Damage is often aimed there.
    span_h: tuple[float, float]
    columns: list[str]
    #: A log that is cut off outside this has lost a whole heating, which no judge can know.
    keep_h: tuple[float, float] | None = None


def a_case(pick):
    level_c, hold_h = pick.choice([(120, 48), (120, 24), (145, 12), (300, 12)])
    step_min = pick.choice([2, 5, 10])
    departure = pick.choice([None] * 6 + list(VERDICTS))
    # Each departure outlasts the allowed gap, which is five steps or 15 min.
    lasts_h = pick.uniform(1.3, 3)
    heating_c_per_h, cooling_c_per_h = pick.uniform(40, 70), pick.uniform(25, 50)

    spec = {"temperature": f"{level_c}C", "hold": f"{hold_h - 2}h:{hold_h + 2}h"}
    needed = {
        "leak": "max_pressure",
        "vented hot": "vent_below",
        "overshoot": "max_temperature",
        "fast ramp": "max_ramp",
        "spread": "max_spread",
    }.get(departure)
    optional = {
        "max_pressure": "1e-6mbar",
        "vent_below": "50C",
        "max_temperature": f"{level_c + 8}C",
        "max_ramp": "1.5C/min",
        "max_spread": "3C",
        "max_interruption": "30min",
    }
    spec |= {key: text for key, text in optional.items() if key == needed or pick.random() < 0.3}
    if departure == "hot hour":
        spec.pop("max_temperature", None)

    course = [(0.0, 24.0), (pick.uniform(1, 2), 24.0)]

    def ramp(to_c, c_per_h=None):
        now_h, now_c = course[-1]
        c_per_h = c_per_h or (heating_c_per_h if to_c > now_c else cooling_c_per_h)
        course.append((now_h + abs(to_c - now_c) / c_per_h, to_c))

    def stay(hours):
        course.append((course[-1][0] + hours, course[-1][1]))

    if pick.random() < 0.25:
        ramp(75)
        stay(4)
        first = {"temperature": "75C", "hold": "3h:5h"}
        spec["step"] = [first, {key: spec.pop(key) for key in ("temperature", "hold")}]
    span_h, keep_h = None, None
    if departure in ("hot hour", "overshoot"):
        ramp(level_c)
        ramp(level_c + 60)
        stay(lasts_h)
        ramp(level_c)
        span_h = (course[-4][0], course[-1][0])
        keep_h = (span_h[1] - 0.5, 0)
    elif departure == "fast ramp":
        stay(0.5)
        ramp(level_c, 200)
        span_h = (course[-2][0], course[-1][0])
        step_min, keep_h = 2, (span_h[0], 0)
    else:
        ramp(level_c - pick.uniform(5, 20) if departure == "cold" else level_c)
    begins_h = course[-1][0]
    stay(
        hold_h + {"short": -2.5 - lasts_h, "long": 2 + lasts_h}.get(departure, pick.uniform(-1, 1))
    )
    ends_h = course[-1][0]
    ramp(24)
    stay(1)
    if departure == "twice":
        again_h = course[-1][0]
        ramp(level_c)
        stay(pick.uniform(3, hold_h))
        keep_h = (ends_h - 1, course[-2][0])
        ramp(24)
        span_h = (again_h, course[-1][0])

    table = run(course, step_min, noise_c=0.1, seed=pick.getrandbits(32), offset_c=0.5)
    columns = [TOP, FOOT]
    start_h = pick.uniform(begins_h + 3, ends_h - 6) if ends_h - begins_h > 9 else begins_h + 3
    if departure == "vented hot":
        span_h, columns = (ends_h + 0.3, course[-1][0]), [GAUGE]
        table = put(table, *span_h, GAUGE, 1000.0)
    elif departure in ("trip", "one sensor trips", "leak", "spread"):
        span_h = (start_h, start_h + lasts_h)
        columns = {"one sensor trips": [FOOT], "leak": [GAUGE]}.get(departure, columns)
        if departure == "spread":
            table = put(table, *span_h, columns, [level_c + 2.2, level_c - 2.2])
        else:
            table = put(table, *span_h, columns, 2e-4 if departure == "leak" else level_c - 9.0)
    span_h = span_h or pick.choice([(begins_h - 1, begins_h + 2), (ends_h - 3, ends_h + 1)])
    return Case(table, spec, departure, span_h, columns, keep_h)


def damaged(pick, case):
    """The table with some information removed, and what was done to it."""
    table, end_h, done = case.table, float(case.table.index[-1]), []
    latest_start_h, earliest_end_h = case.keep_h or (end_h, 0)
    # The ends are cut first, so that lost rows cannot move them past `keep_h` afterwards.
    for kind in sorted(pick.choices(DAMAGE, k=pick.randint(1, 3)), key=DAMAGE.index):
        if pick.random() < 0.5:
            start_h = case.span_h[0] - pick.uniform(0, 0.5)
            stop_h, columns = case.span_h[1] + pick.uniform(0, 0.5), case.columns
        else:
            start_h = pick.uniform(0, end_h)
            stop_h = start_h + pick.choice([0.2, 0.7, 3, 30]) * pick.random()
            columns = pick.sample([TOP, FOOT, GAUGE], pick.randint(1, 3))
        word = pick.choice(["", "OPEN", "OFF", "9.9E+09", "#N/A", "NaN"])
        if kind == "rows":
            table = cut(
                table, max(start_h, table.index[0] + 0.01), min(stop_h, table.index[-1] - 0.01)
            )
        elif kind == "cells":
            table = put(table, start_h, stop_h, columns, word)
        elif kind == "dies":
            table = put(table, start_h, end_h, columns, word)
        elif kind == "column":
            table = put(table, 0, end_h, columns[:1], word)
        elif kind == "status":
            table = table if "Severity" in table else table.assign(Severity="NONE")
            table = put(table, start_h, stop_h, "Severity", "INVALID")
        elif kind == "start":
            table = table.loc[min(stop_h, latest_start_h, end_h - 1) :]
        elif kind == "end":
            table = table.loc[: max(start_h, earliest_end_h, table.index[0] + 1)]
        else:
            is_kept = np.random.default_rng(pick.getrandbits(32)).random(len(table)) > 0.2
            is_kept[[0, -1]] = True
            table = table[is_kept]
        done.append((kind, round(start_h, 2), round(stop_h, 2), columns, word))
    return table, done


def verdict_of(table, spec, path, in_rows):
    if in_rows and "Severity" not in table:
        table = by_rows(table)
    (row,) = nbtorch.check(save(table, path), spec)
    return row


@pytest.mark.parametrize("half", [0, 1])
def test_less_information_earns_no_pass_and_causes_no_failure(tmp_path, half):
    wrong, counts = [], Counter()
    for seed in range(half, CASES, 2):
        pick = random.Random(seed)
        case, in_rows = a_case(pick), pick.random() < 0.2
        whole = verdict_of(case.table, case.spec, tmp_path / "log.csv", in_rows)
        if whole["verdict"] not in VERDICTS[case.departure]:
            wrong.append(
                (seed, case.departure, case.spec, "whole", whole["verdict"], whole["reason"])
            )
        for _ in range(DAMAGED_COPIES):
            table, done = damaged(pick, case)
            row = verdict_of(table, case.spec, tmp_path / "log.csv", in_rows)
            counts[row["verdict"]] += 1
            if row["verdict"] == ("pass" if case.departure else "fail"):
                wrong.append((seed, case.departure, case.spec, done, row["verdict"], row["reason"]))
    print(dict(counts))
    assert not wrong, f"{len(wrong)} wrong:\n" + "\n".join(map(str, wrong[:15]))
    # Damage must leave verdicts of every kind, and must not just make the files unreadable.
    assert min(counts[verdict] for verdict in ("pass", "fail", "unknown")) > 0
    assert counts["unreadable"] < counts.total() / 10
