"""A series of synthetic bakes against a specification."""

import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import reference
from bakes import bake, write
from scipy import stats
from support import DATA, EXAMPLES

import nbtorch
from nbtorch import InputError, Spec, ValidityWarning

SPEC = {"temperature": "120C", "band": "3C", "hold": "46h:50h", "max_pressure": "1e-6mbar"}
PRESSURE, SERIES = "Pressure (mbar)", EXAMPLES / "series"


@pytest.fixture
def judged(tmp_path):
    def judged(table, spec=SPEC, **options):
        (row,) = nbtorch.check(write(table, tmp_path / "log.csv"), spec, **options)
        return row

    return judged


def changed(table, rows, column, value):
    table.loc[rows, column] = value
    return table


def test_the_hold_is_interpolated_and_needs_every_sensor(tmp_path):
    (tmp_path / "a.csv").write_text(
        "t (h),A (C),B (C)\n0,20,20\n1,120,110\n2,120,120\n3,120,120\n4,100,120\n5,20,20\n"
    )
    (row,) = nbtorch.check(tmp_path, {"temperature": "120C", "band": "2C"})
    assert (row["hold_h"], row["peak_c"], row["verdict"]) == (pytest.approx(3.1 - 1.8), 120, "pass")
    (row,) = nbtorch.check(tmp_path, {"temperature": "120C", "band": "2C"}, temperature_column="A")
    assert row["hold_h"] == pytest.approx(3.1 - 0.98)


CASES = {
    "sound": (bake(), {}, "pass", []),
    "short": (bake(hold_h=40), {}, "fail", ["hold"]),
    "long": (bake(hold_h=52), {}, "fail", ["hold"]),
    "cold": (bake(112), {}, "fail", ["hold"]),
    "one cold sensor": (bake(offsets=(0, -4)), {}, "fail", ["hold"]),
    "a dip": (changed(bake(), 150, "Top (°C)", 115.0), {}, "fail", ["hold"]),
    "a leak": (changed(bake(), 150, PRESSURE, 3e-6), {}, "fail", ["max_pressure"]),
    "venting afterwards": (changed(bake(), slice(315, None), PRESSURE, 1e3), {}, "pass", []),
    "no pressure": (bake().drop(columns=PRESSURE), {}, "unknown", []),
    "no unit": (bake().rename(columns={PRESSURE: "Pressure"}), {}, "unknown", []),
    "two gauges": (bake().assign(**{"Foreline (mbar)": 0.02}), {}, "unknown", []),
    "a gauge that stops": (changed(bake(), slice(200, None), PRESSURE, np.nan), {}, "unknown", []),
    "a gauge's code": (changed(bake(), slice(90, 120), PRESSURE, 9.9e9), {}, "unknown", []),
    "a gap": (bake().drop(range(90, 120)), {}, "unknown", []),
    "a gap at the hold's end": (bake().drop(range(250, 310)), {}, "unknown", []),
    "a gap while cooling": (bake().drop(range(303, 315)), {}, "pass", []),
    "a gap, and short anyway": (bake(hold_h=30).drop(range(90, 120)), {}, "fail", ["hold"]),
    "a gap and a leak": (
        changed(bake(), 50, PRESSURE, 1.0).drop(range(90, 120)),
        {},
        "fail",
        ["max_pressure"],
    ),
    "still running": (bake()[:150], {}, "unknown", []),
    "too hot": (bake(), {"max_temperature": "120.5C"}, "fail", ["max_temperature"]),
    "too fast": (bake(), {"max_ramp": "45K/h"}, "fail", ["max_ramp"]),
    "noise is no ramp": (bake(step_min=0.2), {"max_ramp": "1.2C/min"}, "pass", []),
    "uneven": (bake(), {"max_spread": "1C"}, "fail", ["max_spread"]),
    "one sensor's spread": (bake(offsets=[0]), {"max_spread": "1C"}, "unknown", []),
    "too little for one": (bake(), {"equivalent_time": "46h:60h"}, "fail", ["equivalent_time"]),
    "a limit": (bake(), {"limits": ["x_tilde_nm>=20"]}, "fail", ["limits"]),
    "too dirty": (bake(), {"limits": ["surface_mean_free_path_nm>=500"]}, "fail", ["limits"]),
    "dirty enough": (bake(), {"limits": ["surface_mean_free_path_nm<=500"]}, "pass", []),
    "limits met": (
        bake(),
        {"limits": ["j_tilde<=0.7", "oxygen_at_pct@20nm>=0.05", "q0>=1e9"]},
        "pass",
        [],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_verdicts(judged, name):
    table, more, verdict, failed = CASES[name]
    row = judged(table, SPEC | more)
    assert (row["verdict"], row["failed"], bool(row["reason"])) == (
        verdict,
        failed,
        verdict != "pass",
    ), row


def test_every_key_is_optional(judged):
    assert judged(bake(), None)["hold_h"] == pytest.approx(47.9, abs=0.15)
    assert judged(bake(300, 3), {"hold": "2.9h"})["verdict"] == "pass"
    assert judged(bake(140), {"temperature": "120C"})["failed"] == ["temperature"]
    assert judged(bake(), {"max_pressure": "1e-8Torr"})["failed"] == ["max_pressure"]
    assert judged(bake(), DATA / "v1" / "spec.toml")["verdict"] == "pass"


@pytest.mark.parametrize(
    ("unit", "mbar"), [("Torr", 1.33322), ("mTorr", 1.33322e-3), ("Pa", 0.01), ("hPa", 1)]
)
def test_units_of_pressure(judged, unit, mbar):
    table = changed(bake(), 100, PRESSURE, 5e-3)
    stated = judged(table.rename(columns={PRESSURE: f"Vacuum [{unit}]"}))
    given = judged(
        table.rename(columns={PRESSURE: "IG1"}).assign(IG2=1.0),
        pressure_column="IG1",
        pressure_unit=unit,
    )
    assert stated["max_pressure_mbar"] == given["max_pressure_mbar"] == pytest.approx(5e-3 * mbar)


def test_a_log_of_pressures_apart(judged, tmp_path):
    table = bake()
    whole = write(changed(bake(), 100, PRESSURE, 2e-6)[["Time", PRESSURE]][40:], tmp_path / "p.csv")
    assert judged(table, pressure_log=whole)["failed"] == ["max_pressure"]
    assert nbtorch.read_log(
        tmp_path / "log.csv", temperature_column="Top", pressure_log=whole
    ).pressure[0][0] == pytest.approx(40 / 6)
    (tmp_path / "p.csv").write_text("t (h),p (mbar)\n0,1e-7\n50,1e-7\n")
    assert "cannot be lined up" in judged(table, pressure_log=whole)["reason"]


def test_solve_shows_pressure_and_warns_of_nitrogen(cli, tmp_path):
    flowing = bake(offsets=[0]).assign(**{"N2 flow (sccm)": 0.01})
    run = cli("solve", "--log", write(flowing, tmp_path / "a.csv"), "--json", "--plot", "p.svg")
    assert ("The model does not use it" in run.err, "nitrogen" in run.err) == (True, False)
    assert run.json["highest_pressure_mbar"] == pytest.approx(1e-4, rel=0.01)
    assert "Pressure (mbar)" in Path("p.svg").read_text(encoding="utf-8")
    with pytest.warns(ValidityWarning, match="nitrogen flowing, from 10 to 11 h"):
        nbtorch.read_log(
            write(changed(flowing, slice(60, 66), "N2 flow (sccm)", 20), tmp_path / "a.csv")
        )


def test_outliers_and_unreadable_files(tmp_path):
    for number, level_c in enumerate([120, 120, 120, 120, 121, 119, 120, 128]):
        write(bake(level_c, 41 if number == 0 else 47.6, seed=number), tmp_path / f"{number}.csv")
    (tmp_path / "notes.txt").write_text("Remember the gasket.")
    series = nbtorch.check([tmp_path, tmp_path / "absent.csv"])
    assert [row["outlier"] for row in series][:8] == [True, *[False] * 6, True]
    assert [row["verdict"] for row in series][7:] == ["pass", "unreadable", "unreadable"]
    assert not series.passed


def test_the_models_figures_are_the_worst_sensors(judged):
    row = judged(bake(noise_c=0), SPEC | {"equivalent_time": "1h:99h"}, parameters="nbts")
    assert (row["model"]["sensor"], "j_tilde" in row) == ("Top (°C)", False)
    assert row["model"]["j_tilde"] == pytest.approx(
        nbtorch.solve(120.8, 48.2, parameters="nbts").j_tilde, abs=2e-3
    )
    nbts = nbtorch.Parameters.load("nbts")
    faster = reference.rates(120.8, nbts)[2] / reference.rates(120, nbts)[2]
    assert row["model"]["equivalent_time_h"] == pytest.approx(48.2 * faster, rel=0.005)
    assert "model" not in judged(bake())


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"temprature": "120C"}, "Did you mean 'temperature'"),
        ({"band": 3}, "band: .*with its unit"),
        ({"hold": "50h:46h"}, "least:most"),
        ({"max_pressure": "1e-6"}, "no unit"),
        ({"equivalent_time": "4h:5h"}, "give that too"),
        ({"limits": ["heat<=3"]}, "cannot be limited"),
        ({"format_version": 2}, "Upgrade"),
    ],
)
def test_mistakes_in_a_specification(spec, message):
    with pytest.raises(InputError, match=message):
        Spec.load(spec)


def test_the_command_line_and_its_files(cli, browser):
    shutil.copytree(SERIES, "logs")
    Path("logs/cavity_02.csv").rename("logs/=1+1 <b>$x$.csv")
    gradients = {"cavity_01": 41, "CAVITY_03.csv": 36, "cavity_04": 44, "cavity_07": 38, "other": 1}
    Path("logs/tests.csv").write_text(
        "Operator;Cavity;Eacc (MV/m)\n" + "".join(f"A;{n};{v},5\n" for n, v in gradients.items())
    )
    command = (
        "check",
        "logs",
        "--spec",
        EXAMPLES / "spec.toml",
        "--with",
        "logs/tests.csv",
        "--against",
        "Eacc",
    )
    for out in ("logs/all.csv", "logs/all.csv", "logs/all.xlsx", "all.html"):
        run = cli(*command, "--out", out, "--plot", "all.png")
        assert (run.code, "8 bakes: 4 passed, 3 failed, 1 unknown" in run.out) == (1, True), run.err
    table = pd.read_csv("logs/all.csv").dropna(subset="cold_test")
    rho = stats.spearmanr(table.model_j_tilde, table.cold_test).statistic
    assert f"n = 4, and the rank correlation is {rho:+.2f}" in run.out
    assert openpyxl.load_workbook("logs/all.xlsx").active["A2"].data_type == "s"
    page = browser.new_page(offline=True, viewport={"width": 390, "height": 700})
    page.goto(Path("all.html").resolve().as_uri())
    assert page.inner_text("tbody th") == "=1+1 <b>$x$.csv"
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth).length") == 7
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    page.close()
    assert cli("check", "logs/cavity_01.csv", "--spec", EXAMPLES / "spec.toml").code == 0
    assert "overwrite" in cli("check", "logs", "--out", "logs/cavity_01.csv").err


@pytest.mark.parametrize("more", [(), ("--limit", "x_tilde_nm>=20")])
def test_a_specification_from_an_optimum(cli, more):
    best = cli(
        "optimize", "--time", "48h", "--spec-out", "spec.toml", "--loss", "8%", "--json", *more
    ).json
    spec, least = Spec.load("spec.toml"), nbtorch.solve_recipe(best["set_points"]).j_tilde
    corners = spec.temperature_c + np.linspace(-1, 1, 21)[:, None] * spec.band_c, spec.hold_h
    wider = spec.temperature_c + np.array([[-1], [1]]) * (spec.band_c + 0.3), spec.hold_h
    assert (
        nbtorch.solve(*corners).j_tilde.max() <= 1.08 * least < nbtorch.solve(*wider).j_tilde.max()
    )
    assert (nbtorch.solve(*corners).x_tilde_nm > 20).all() == bool(more)
