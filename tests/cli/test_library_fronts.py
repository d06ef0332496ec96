"""What the command line does, Python does too; and odd files and names end in no traceback."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from support import EXAMPLES

import nbtorch
from nbtorch import InputError, Parameters


def test_compare_gives_the_command_lines_rows_and_notes(cli, caplog):
    log, coupon = EXAMPLES / "sensors.csv", EXAMPLES / "coupon_120C.csv"
    flags = ("--temperature-column", "all", "--equivalent", "120C", "--ceiling", "--json")
    run = cli("solve", "log; HF rinse", "--log", log, "--profile", coupon, *flags)
    caplog.clear()
    with caplog.at_level("INFO", "nbtorch"):
        treatments = nbtorch.read_treatments(
            "log; HF rinse", log, [nbtorch.read_profile(coupon)], temperature_column="all"
        )
        found = nbtorch.compare(treatments, equivalent_c=120, mt_per_mv_m=4.26)
    assert found.rows == run.json
    assert set(caplog.messages) == {n for n in run.err.splitlines() if "Warning" not in n}
    assert "Equator" in repr(found)
    assert len(found.to_dataframe()) == 3


def test_a_report_of_two_logs_with_one_name(cli):
    for folder, name in (("a", "oven.csv"), ("b", "trip.csv")):
        Path(folder).mkdir()
        shutil.copy(EXAMPLES / name, f"{folder}/oven.csv")
    assert cli("report", "a/oven.csv", "b/oven.csv", "--samples", 16).code == 0
    page = Path("report.html").read_text(encoding="utf-8")
    assert all(f'<th scope="row">{name}/oven.csv</th>' in page for name in "ab")
    report = nbtorch.make_report(logs=["a/oven.csv", "b/oven.csv"], error_bars={"samples": 16})
    assert report.html.split("<img")[0] == page.split("<img")[0]


@pytest.mark.parametrize("wet", ["EP 20um", "HF rinse x1000; air"])
def test_a_ramp_after_a_wet_step_starts_cold(wet):
    tail = f"{wet}; {{}}ramp to 120C at 1C/min; 120C 48h"
    recipes = [f"300C 3h; {tail.format(start)}" for start in ("", "25C 0h; ")]
    first, second = nbtorch.solve_recipe(recipes).j_tilde
    assert first == pytest.approx(second, abs=1e-6)
    assert nbtorch.history(recipes[0]).time_h[-1] == pytest.approx(51 + 95 / 60)


@pytest.mark.parametrize(
    "line",
    [
        "self = 1",
        f"format_version = {'9' * 400}",
        f"london_depth_nm = {'9' * 400}",
        f"x = {'9' * 5000}",
    ],
    ids=range(4),
)
def test_odd_parameter_files(tmp_path, line):
    (tmp_path / "lab.toml").write_text(line)
    with pytest.raises(InputError, match=r"lab\.toml"):
        Parameters.load(tmp_path / "lab.toml")


@pytest.mark.skipif(sys.platform != "linux", reason="needs a file system that takes any bytes")
def test_names_that_are_not_utf_8(cli):
    odd = os.fsdecode(b"caf\xe9")
    Path(odd).mkdir()
    log, coupon = (
        shutil.copy(EXAMPLES / n, f"{odd}/{odd}{n}") for n in ("oven.csv", "coupon_120C.csv")
    )
    out, axes = f"{odd}/{odd}", ("--temperature", "120C,130C", "--time", "8h,9h")
    for command in (
        ("solve", "--log", log, "--out", f"{out}.csv", "--plot", f"{out}.svg"),
        ("solve", "--profile", coupon, "--out", f"{out}.xlsx", "--json"),
        ("fit", coupon, "--recipe", "low-t", "--out", f"{out}.toml", "--plot", f"{out}.pdf"),
        ("report", log, "--out", f"{out}.html", "--parameters", f"{out}.toml", "--samples", 16),
        ("sweep", *axes, "--out", f"{out}.nc", "--plot", f"{out}.png"),
        ("sweep", *axes, "--out", f"{odd}.nc", "--plot", f"{odd}.png"),
        ("explore", "--out", f"{out}.html", "--no-open"),
    ):
        run = cli(*command)
        assert run.code == 0 or "plain ASCII" in run.err, run.err


def test_terminal_escapes_in_a_name_stay_text(tmp_path):
    path = shutil.copy(EXAMPLES / "coupon_120C.csv", tmp_path / "\x1b[2Jcoupon.csv")
    profile = nbtorch.read_profile(path)
    for result in (nbtorch.fit([("low-t", profile)], []), nbtorch.solve_recipe(profile)):
        assert "[2Jcoupon" in repr(result)
        assert "\x1b" not in repr(result)


@pytest.mark.parametrize(
    "recipe", ["125C 8h", "60C 1h", "300C 3h", "800C 3h; 2/6; EP 5um", "unbaked"]
)
def test_default_depths_show_the_profile(recipe):
    found = nbtorch.recipe_profiles(recipe)
    values = found.oxygen_at_pct - 0.005 if found.nitrogen_at_pct is None else found.nitrogen_at_pct
    assert values[-1] <= 0.003 * values[0] + 1e-12
    assert np.abs(np.diff(values)).max() <= 0.1 * values[0] + 1e-12
    assert found.j_a_m2[-1] < 0.15 * found.j_a_m2.max()
    assert len(nbtorch.profiles([125, 130], 8).depth_nm) == 301
