"""`check`, the report and `finish` say the same of a log, and a series loses no file."""

import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import reference
from furnace import FOOT, GAUGE, SPEC, START, TOP, TWO_STEP, held, put, run, save, tripped
from support import DATA, EXAMPLES

import nbtorch
from nbtorch import Cavity, InputError
from nbtorch.studies.production import checking

STEPS = DATA / "v1" / "spec_with_steps.toml"
FEW = {"error_bars": {"samples": 16}}


@pytest.fixture
def log(tmp_path):
    return lambda table: save(table, tmp_path / "log.csv")


@pytest.mark.parametrize(
    ("table", "opening"),
    [
        (put(run(), 20, 20, TOP, "OPEN").assign(**{"Room (°C)": 21}), "The bake met"),
        (run(tripped(20, 4)), "The bake did not meet"),
        (put(run(), 20, 22, [TOP, GAUGE], "OFF"), "The log cannot show whether"),
        (run()[:20.0], "The log cannot show yet"),
    ],
    ids=range(4),
)
def test_the_report_gives_the_verdict_of_check(log, table, opening):
    (row,) = nbtorch.check(log(table), SPEC)
    report = nbtorch.make_report(log(table), spec=SPEC, **FEW)
    assert report.summary[0].startswith(opening)
    assert report.summary[0].endswith(row["reason"] or "mbar).")
    assert f"the sensors '{TOP}', '{FOOT}', and the gauge '{GAUGE}'" in report.summary[1]
    assert ("Excursion of" in report.html) == bool(row["excursions"])


@pytest.mark.parametrize(
    ("table", "target", "opening"),
    [
        (run(), "120C 48h", "The bake met its target"),
        (run().drop(columns=GAUGE), "120C 20h; 120C 28h; 25C 5h", "The bake met its target"),
        (run().assign(**{GAUGE: 1000}), "120C 48h", "The bake did not meet"),
        (run().assign(**{"Foreline (mbar)": 1000}), "120C 48h", "The log cannot show"),
        (run(TWO_STEP), "75/120", "The bake met its target"),
        (run(), "75/120", "The bake did not meet"),
        (run(), "800C 3h; EP 20um; 120C 48h; HF rinse", "The bake met the last heating of"),
        (run().assign(**{GAUGE: 0.03}), "120C 2h; nitrogen 120C 46h", "The bake met its target"),
    ],
    ids=range(8),
)
def test_a_target_is_judged_as_a_specification(log, table, target, opening):
    assert nbtorch.make_report(log(table), target=target, **FEW).summary[0].startswith(opening)


def test_a_limit_on_q0_is_for_the_cavity_that_was_asked_for(log, cli):
    spec, path = {"limits": "q0>=1e10"}, log(run())
    for cavity, verdict in ((None, "pass"), (Cavity(temperature_k=4.2), "fail")):
        series = nbtorch.check(path, spec, cavity=cavity)
        assert series[0]["verdict"] == verdict
        assert f"1.3 GHz and {4.2 if cavity else 2} K" in repr(series)
    Path("spec.toml").write_text('limits = "q0>=1e10"')
    assert cli("check", path, "--spec", "spec.toml", "--cold", "4.2K").code == 1
    cli("report", path, "--spec", "spec.toml", "--cold", "4.2K", "--samples", 16)
    assert "did not meet" in Path("report.html").read_text(encoding="utf-8")


def test_a_limit_on_the_resistance_is_solved_for(log):
    series = nbtorch.check(log(run()), {"limits": "r_bcs_nohm<=1"})
    expected = nbtorch.solve(120, 48.6, cavity=Cavity()).r_bcs_nohm
    assert series[0]["model"]["r_bcs_nohm"] == pytest.approx(expected, rel=0.01)
    assert series[0]["failed"] == ["limits"]


def test_beside_other_heat_a_log_owes_the_target_its_last_hold(log):
    before = "60C 2h; 75C 4h"
    report = nbtorch.make_report(
        f"{before}; log", logs=log(run()), target=f"{before}; 120C 48h", **FEW
    )
    assert report.summary[0].startswith("The bake met its target")


def test_the_report_gives_the_set_point_and_the_zone(log):
    summary = nbtorch.make_report(EXAMPLES / "oven.csv", **FEW).summary
    assert "The log's own set point was 120 °C, but it held 115 °C." in summary[0]
    table = run().assign(Time=lambda table: table.Time.dt.strftime("%Y-%m-%dT%H:%M+09:00"))
    assert "2026-03-02 at 08:00 UTC+09:00." in nbtorch.make_report(log(table), **FEW).summary[0]


def test_every_file_in_a_folder_is_tried_or_named(cli):
    folder = Path("logs")
    (folder / "old").mkdir(parents=True)
    (folder / ".git").mkdir()
    save(run(), folder / "good.csv")
    for name in ("a.lvm", "old/b.GTD", "c", ".git/hidden.csv", "~$lock.xlsx.csv"):
        save(run(held(30 + len(name))), folder / name)
    (folder / "d.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    (folder / "scan.PDF").write_text("%PDF")
    shutil.copy(EXAMPLES / "spec.toml", folder)
    for _ in range(2):
        done = cli("check", folder, "--spec", folder / "spec.toml", "--out", folder / "all.csv")
    assert done.code == 1
    assert "Skipped, since they are not logs: all.csv, scan.PDF." in done.out
    verdicts = pd.read_csv(folder / "all.csv").set_index("file").verdict.to_dict()
    assert verdicts == dict.fromkeys(["a.lvm", "b.GTD", "c"], "fail") | {
        "d.xls": "unreadable",
        "good.csv": "pass",
    }
    assert "scan.PDF" in cli("check", folder, "--json").err


def test_a_copy_of_a_log_gets_a_warning(tmp_path):
    shutil.copy(save(run(), tmp_path / "a.csv"), tmp_path / "b.csv")
    save(put(run(), 20, 20, GAUGE, 2e-8), tmp_path / "c.csv")
    assert [row["warnings"] for row in nbtorch.check(tmp_path, SPEC)] == [
        ["b.csv is a byte-for-byte copy of it."],
        ["It is a byte-for-byte copy of a.csv."],
        [],
    ]


def test_a_series_says_what_was_judged_and_what_still_runs(tmp_path):
    tables = [
        run(),
        run(held(47)),
        run(held(47.5), offset_c=7),
        run()[:20.0].drop(columns=[FOOT, GAUGE]),
    ]
    for name, table in zip("abcd", tables, strict=True):
        save(table, tmp_path / f"{name}.csv")
    series = nbtorch.check(tmp_path, SPEC)
    assert series.summary == (
        "4 bakes: 2 passed, 1 failed, 1 still running. 1 stands apart from the rest."
    )
    assert [row[1] for row in series.table()[1:]] == ["pass", "pass", "fail", "running"]
    assert series.table()[3][-1].endswith("113 °C, is far below the series' usual 120 °C.")
    assert f"For d.csv, the verdict rests on the sensor '{TOP}', and no gauge." in series.remarks()
    frame = series.to_dataframe()
    assert frame.sensors[0] == f"{TOP}; {FOOT}"
    assert frame.excursions[2].startswith(f"{TOP} at 127 °C for 47.")


def test_a_file_that_exhausts_the_memory_loses_only_itself(tmp_path, monkeypatch):
    def read_record(path, *arguments, real=checking.read_record, **options):
        if path.name == "a.csv":
            raise MemoryError
        return real(path, *arguments, **options)

    monkeypatch.setattr(checking, "read_record", read_record)
    paths = [save(run(), tmp_path / name) for name in ("a.csv", "b.csv")]
    assert [row["verdict"] for row in nbtorch.check(paths, SPEC)] == ["unreadable", "pass"]


def test_memory_grows_with_the_rows_and_not_with_rows_times_sensors(tmp_path):
    def peak_bytes(sensors):
        rows = np.arange(30_000)
        hours = rows * 55 / len(rows)
        table = {
            "Time (h)": hours,
            "Channel": [f"TC{row % sensors:03d}" for row in rows],
            "T (°C)": np.interp(hours, *np.transpose(held(48))).round(1),
        }
        path = save(pd.DataFrame(table), tmp_path / "scan.csv")
        tracemalloc.start()
        (row,) = nbtorch.check(path, {"hold": "46h", "max_spread": "20C"})
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert (row["verdict"], len(row["sensors"])) == ("pass", sensors)
        return peak

    assert peak_bytes(100) < 1.5 * peak_bytes(4)


@pytest.fixture
def finished(record):
    def oven_of(path, target=None, **options):
        done = nbtorch.read_treatments((), path, temperature_column="all", skip_bad_rows=True)
        oven = nbtorch.finish_all(done, target, **options)
        (finishing_time,) = oven.finishing_times.values()
        record([oven.summary, finishing_time.as_dict()])
        return oven

    return oven_of


def test_finish_names_a_trip_and_agrees_with_the_verdict(finished, log):
    oven = finished(log(run(tripped(20, 4, 60))[:30.0]), spec=SPEC)
    headline, trip, outlook = oven.summary
    assert headline.startswith("Stop at 2026-03-04 ")
    assert headline.endswith("though that will not pass.")
    assert trip.startswith(
        f"The oven tripped: '{TOP}' was under the band for 3.98 h from 2026-03-03"
    )
    assert outlook.startswith("The specification can no longer be met. It held")
    row = oven.rows[0]
    assert (row["spec_can_be_met"], row["oven_is_cold"], len(row["trips"])) == (False, False, 1)
    assert "can no longer be met" in finished(log(run(tripped(20, 4))[:30.0]), "low-t").summary[2]


@pytest.mark.parametrize(
    ("course", "now_h", "spec", "target", "offset_c", "hold_h"),
    [
        (held(99), 20.0, SPEC, None, 0, 48),
        (held(99), 20.0, SPEC, "120C 47h", 0, 47),
        (held(99), 20.0, SPEC, "120C 48h", 2, 49.5),
        (held(99), 20.0, SPEC, "120C 30h", 0, 46.5),
        (held(99), 20.0, SPEC | {"hold": "46h"}, None, 0, 46.5),
        (tripped(10, 4, course=held(99)), 20.0, SPEC | {"max_interruption": "5h"}, None, 0, 48),
    ],
    ids=range(6),
)
def test_a_bake_that_stops_when_finish_says_passes(
    finished, log, course, now_h, spec, target, offset_c, hold_h
):
    oven = finished(log(run(course, offset_c=offset_c)[:now_h]), target, spec=spec)
    row = oven.rows[0]
    stop_h = now_h + row["finish_in_h"]
    stop = START + pd.Timedelta(hours=stop_h)
    assert (row["spec_can_be_met"], row["finish_at"]) == (
        True,
        f"{stop.round('ms'):%Y-%m-%dT%H:%M}",
    )
    assert oven.summary[0].startswith(f"Stop at {row['finish_at'].replace('T', ' ')}, after")
    assert "can still be met" in oven.summary[-1]
    whole = [*course[:-3], (stop_h, 120), (stop_h + 4, 24)]
    (verdict,) = nbtorch.check(log(run(whole, offset_c=offset_c)), spec)
    assert (verdict["verdict"], verdict["hold_h"]) == ("pass", pytest.approx(hold_h, abs=0.25))


def test_finish_keeps_to_the_limits_on_the_model(finished, log):
    spec = SPEC | {"equivalent_time": "40h:56h"}
    row = finished(log(run(held(99, 121.8))[:20.0]), spec=spec).rows[0]
    held_h = 18.4 + row["finish_in_h"]
    assert (row["spec_can_be_met"], 46 < held_h < 47.5) == (True, True)
    assert nbtorch.check(log(run(held(held_h, 121.8))), spec)[0]["verdict"] == "pass"
    for level_c, limit in ((122.5, spec), (120, SPEC | {"limits": "j_tilde<=0.3"})):
        row = finished(log(run(held(99, level_c))[:20.0]), spec=limit).rows[0]
        assert (row["spec_can_be_met"], "no time that" in row["spec_reason"]) == (None, True)
        assert row["finish_in_h"] == pytest.approx(48 - 18.4, abs=0.1)


def test_finish_says_where_the_oven_is(finished, log):
    assert (
        finished(EXAMPLES / "trip.csv", "low-t").summary[2].startswith("The oven is now cold: 26.7")
    )
    out = finished(log(run(tripped(20, 4))[:20.5]), spec=SPEC | {"max_interruption": "2h"}).summary
    assert out[2] == "The oven is now under its band: 100 °C at 2026-03-03 04:30."
    assert "must be back in the band within 1.53 h" in out[3]
    over = finished(log(run(held(46.5))), spec=SPEC).summary
    assert (over[0], over[-1]) == ("No more baking is needed.", "The specification has been met.")
    assert finished(log(run(held(60))[:55.0]), spec=SPEC).summary[0].startswith("Stop now")
    unseen = finished(log(put(run()[:20.0], 5, 9, GAUGE, "OFF")), spec=SPEC)
    assert (unseen.rows[0]["spec_can_be_met"], "may not be met" in unseen.summary[1]) == (
        None,
        True,
    )
    uneven = finished(log(run(offset_c=2)[:20.0]), "120C 48h").summary
    assert "where the report allows 45.6 to 50.4 h" in uneven[-1]
    assert "125 °C is outside" in finished(log(run()[:20.0]), spec=SPEC, at_c=125).summary[-1]


def test_finish_counts_the_steps_to_come(finished, log):
    oven = finished(log(run(TWO_STEP)[:3.0]), spec=STEPS)
    assert oven.rows[0]["finish_in_h"] == pytest.approx(4 - (2 + 2 / 51) + 48, abs=0.01)
    assert ", after 50 h more." in oven.summary[0]
    assert oven.summary[1].startswith("Go on to 120 °C after 2 h more.")
    assert "no log" in nbtorch.finish_all(nbtorch.read_treatments("120C 2h"), spec=SPEC).summary[1]
    with pytest.raises(InputError, match="give target="):
        finished(log(run()), spec={"temperature": "120C"})


def test_finish_gives_both_answers(cli, log):
    table = run([(0, 120), (7, 120)])[["Time", TOP]]
    faster = reference.rates(130)[2] / reference.rates(120)[2]
    arguments = ("finish", "--log", log(table), "--target", "130C 48h")
    row = cli(*arguments, "--json").json
    assert row["remaining_h"] == pytest.approx(48 * faster - 7, rel=1e-5)
    assert row["remaining_at_target_h"] == pytest.approx(48 - 7 / faster, rel=1e-5)
    assert row["finish_in_h"] == row["remaining_at_target_h"]
    printed = cli(*arguments).out
    as_it_sits_h = round(row["remaining_h"], 1)
    at_target_h = round(row["remaining_at_target_h"], 1)
    assert f"for {as_it_sits_h:g} h more at 130 °C if the sensor stays 10.0 °C below" in printed
    assert f"for {at_target_h:g} h if it is brought to 130 °C" in printed
    assert nbtorch.finish("120C 20h", "120C 48h").remaining_at_target_h == pytest.approx(28)
    with_spec = cli("finish", "--log", log(run()[:20.0]), "--spec", EXAMPLES / "spec.toml")
    assert with_spec.out.startswith("Stop at 2026-03-04 09:35, after 29.6 h more at 120 °C.\n")


def test_finish_near_the_limits_of_a_short_hold(finished, log):
    spec = {"temperature": "300C", "hold": "2.9h:3.1h"}
    table = run(held(9, 300), step_min=1)[:2.6]
    for target, hold_h in (("300C 1h", 2.95), ("300C 9h", 3.05)):
        row = finished(log(table), target, spec=spec).rows[0]
        assert row["finish_in_h"] == pytest.approx(hold_h - 1 - 3 / 172.5, abs=1e-3)
    wide = finished(log(table), "300C 1h", spec=spec | {"hold": "2h:6h"}).rows[0]
    assert wide["finish_in_h"] == pytest.approx(2.2 - 1 - 3 / 172.5, abs=1e-3)
    assert finished(log(run()[:49.0]), spec=SPEC | {"hold": "46h"}).rows[0]["finish_in_h"] == 0
    assert finished(log(run()[:1.0]), spec=SPEC).rows[0]["finish_in_h"] == 48
    assert "report allows" not in finished(log(run()[:20.0]), "120C 48h").summary[-1]
    assert "report allows" in finished(log(run(held(99, 122.5))[:20.0]), "120C 48h").summary[-1]


def test_finish_counts_each_trip_once(finished, log):
    course = tripped(10, 1, course=tripped(20, 3))
    oven = finished(log(run(course, offset_c=1)[:30.0]), spec=SPEC | {"max_interruption": "5h"})
    assert [trip["sensor"] for trip in oven.rows[0]["trips"]] == [FOOT, FOOT]
    assert oven.summary[1].startswith(f"The oven tripped 2 times. At the longest, '{FOOT}'")
    assert finished(log(run(tripped(20, 1, 126))[:30.0]), spec=SPEC).rows[0]["trips"] == []
    blind = finished(log(put(run()[:20.0], 15, 20, [TOP, FOOT], "")), spec=SPEC)
    assert blind.summary[1] == "No sensor is being read at the end of the log."
    assert finished(log(run(TWO_STEP)[:5.5]), spec=STEPS).rows[0]["finish_in_h"] == 48
    assert "Go on to 120 °C now." in finished(log(run(held(9, 75))[:5.8]), spec=STEPS).summary[1]


def test_finish_takes_logs_that_have_no_file(record):
    hours = np.arange(100, 120.1, 0.25)
    leak = (hours, np.where(hours == 110, 1e-3, 1e-8))
    heating_c = np.interp(hours, [100, 102], [20, 120])
    logs = {
        "top": nbtorch.Log(hours, heating_c, pressure=leak),
        "foot": nbtorch.Log(hours[1:], heating_c[1:] - 1),
    }
    summary = nbtorch.finish_all(logs, spec=SPEC).summary
    assert "'pressure' was over 1e-6 mbar for 15 min from hour 10 of the log" in summary[-1]
    oven = nbtorch.finish_all(logs, spec={"temperature": "120C", "hold": "46h:50h"})
    assert oven.rows[0]["finish_in_h"] == pytest.approx(48 - (20 - 1.96))
    record([summary, oven.summary])


def test_what_a_series_keeps_for_its_plots(log):
    (bake,) = nbtorch.check(log(put(run(offset_c=1), 20, 20, FOOT, 90)), SPEC).bakes
    assert bake.hold == pytest.approx((20 + 27 / 29 / 6, 49.66667 + 0.4 / 24), abs=1e-4)
    assert bake.own_hold.start_h == pytest.approx(20 + 24 / 29 / 6)
    time_h, lowest_c, highest_c = bake.outline
    assert time_h == pytest.approx(np.linspace(0, 55, 160))
    assert time_h[lowest_c == 90] == pytest.approx([20], abs=0.18)
    assert (np.median(lowest_c), np.median(highest_c), highest_c.max()) == (119, 121, 121)
