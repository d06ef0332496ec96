"""Archivers write a row only when a value changes."""

import re

import furnace
import numpy as np
import pandas as pd
import pytest
from furnace import FOOT, GAUGE, SPEC, TOP, put, run, save

import nbtorch


def on_change(table):
    """A cell stays only where it differs from the one above, and a row only if a cell does."""
    channels = table.drop(columns="Time")
    changed = channels.where(channels != channels.shift())
    return changed.assign(Time=table.Time)[table.columns][changed.notna().any(axis=1)]


def by_rows(table):
    return furnace.by_rows(on_change(table)).dropna()


def under_titles(table, path):
    """One channel below the other, each with its unit in its own heading."""
    parts = []
    for channel, rows in by_rows(table).groupby("Channel", sort=False):
        name, unit = channel.split(" ")
        body = rows[["Time", "Value"]].to_csv(index=False, header=False, lineterminator="\n")
        parts.append(f"Channel: {name}\nTime,Value {unit}\n{body}")
    path.write_text("\n".join(parts), encoding="utf-8")
    return path


WRITERS = {
    "wide": lambda table, path: save(on_change(table), path),
    "by rows": lambda table, path: save(by_rows(table).rename(columns={"Channel": "PV"}), path),
    "under titles": under_titles,
}


@pytest.fixture(params=WRITERS)
def judge(request, tmp_path):
    def row_of(table, **options):
        path = WRITERS[request.param](table, tmp_path / "log.csv")
        return nbtorch.check(path, SPEC, **{"on_change": True} | options).rows[0]

    return row_of


def test_a_quiet_hold_is_no_gap(judge):
    row = judge(run())
    assert (row["verdict"], row["warnings"]) == ("pass", [])
    # The first row in the band is at 1:40, and the first one out of it again at 49:50.
    assert row["hold_h"] == pytest.approx(48 + 1 / 6, abs=1e-3)
    assert judge(run(), on_change=None)["verdict"] != "pass"


def test_noise_that_stops_is_no_frozen_logger(judge):
    noisy = run(noise_c=0.2)
    noisy.loc[20:30, [TOP, FOOT, GAUGE]] = noisy.loc[20, [TOP, FOOT, GAUGE]].values
    assert judge(noisy)["verdict"] == "pass"


@pytest.mark.parametrize(
    ("column", "value", "verdict"),
    [
        (TOP, 100, "fail"),
        (GAUGE, 1e-4, "fail"),
        (TOP, "Disconnected", "unknown"),
        (GAUGE, "OFF", "unknown"),
    ],
)
def test_one_row_holds_until_the_next(judge, column, value, verdict):
    row = judge(put(run(), 20, 25.9, column, value))
    assert row["verdict"] == verdict
    hours = re.search(r"for ([\d.]+) h from 2026-03-03 04:00", row["reason"])[1]
    assert float(hours) == pytest.approx(6, abs=0.02)


def test_a_channel_with_a_single_row_counts(judge):
    assert judge(run().assign(**{FOOT: 24.0}))["verdict"] == "fail"
    assert judge(run().assign(**{GAUGE: 1e-7}))["verdict"] == "pass"
    assert judge(run().assign(**{GAUGE: 1e-4}))["verdict"] == "fail"


@pytest.mark.parametrize("column", [FOOT, GAUGE])
@pytest.mark.parametrize("shape", ["wide", "by rows", "with a status"])
def test_a_blank_that_is_no_other_channels_row_is_a_lost_reading(tmp_path, column, shape):
    table = put(run(), 20, 29.9, column, "lost")
    rows = on_change(table) if shape == "wide" else by_rows(table)
    if shape == "with a status":
        rows = rows.assign(Count=7, Severity=np.where(rows.Value == "lost", "INVALID", "NO_ALARM"))
    path = save(rows.replace("lost", ""), tmp_path / "log.csv")
    (row,) = nbtorch.check(path, SPEC, on_change=True)
    assert (row["verdict"], "h from 2026-03-03 04:00" in row["reason"]) == ("unknown", True)


@pytest.mark.parametrize(("hours", "verdict"), [(48, "pass"), (46.3, "unknown"), (49.3, "unknown")])
def test_a_quiet_weekend_in_spring_may_be_an_hour_off(judge, hours, verdict):
    table = run(furnace.held(hours), start=pd.Timestamp("2026-03-28 08:00"))
    row = judge(table)
    assert (row["verdict"], "timezone=" in row["reason"]) == (verdict, verdict == "unknown")
    assert judge(table, timezone="UTC")["verdict"] == "pass"


def test_the_gauge_of_an_earlier_bake_earns_no_pass(tmp_path):
    earlier = run(start=furnace.START - pd.Timedelta(days=30))
    gauge = save(on_change(earlier[["Time", GAUGE]]), tmp_path / "gauge.csv")
    log = save(on_change(run().drop(columns=GAUGE)), tmp_path / "log.csv")
    (row,) = nbtorch.check(log, SPEC, pressure_log=gauge, on_change=True)
    assert (row["verdict"], "before the log begins" in row["reason"]) == ("unknown", True)


def test_the_solver_gets_steps(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("t (h),A (C),B (C)\n0,75,80\n4,120,\n52,25,\n", encoding="utf-8")
    logs = nbtorch.read_logs(path, on_change=True)
    for name, recipe in (("A (C)", "75C 4h; 120C 48h"), ("B (C)", "80C 52h")):
        solution = nbtorch.solve_recipe(logs[name])
        expected = nbtorch.solve_recipe(recipe)
        assert solution.j_tilde == pytest.approx(expected.j_tilde, abs=2e-5)
    assert np.array_equal(logs["A (C)"].time_h, [0, 4, 4, 52, 52])


def test_a_gauge_that_is_archived_beside_a_steady_logger(tmp_path):
    log = save(run().drop(columns=GAUGE), tmp_path / "log.csv")
    gauge = save(on_change(run()[["Time", GAUGE]]), tmp_path / "gauge.csv")
    layout = nbtorch.inspect_file(gauge, on_change=True).layout
    (row,) = nbtorch.check(log, SPEC, pressure_log=gauge, layout=layout)
    assert row["verdict"] == "pass"
    assert "its last value is taken to hold" in row["warnings"][0]
    assert nbtorch.check(log, SPEC, pressure_log=gauge).rows[0]["verdict"] == "unknown"
    save(furnace.cut(run().drop(columns=GAUGE), 20, 26), log)
    assert (
        nbtorch.check(log, SPEC, pressure_log=gauge, layout=layout).rows[0]["verdict"] == "unknown"
    )
