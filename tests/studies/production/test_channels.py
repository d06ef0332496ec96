"""Every row of every sensor and gauge reaches the verdict, on one clock."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from furnace import FOOT, GAUGE, GOOD, SPEC, START, TOP, by_rows, held, put, run, save

import nbtorch
from nbtorch import ValidityWarning

LEAK = put(run(), 48, 49, GAUGE, 1e-3)


@pytest.mark.parametrize(
    ("cell", "verdict", "words"),
    [
        (">1e-2", "fail", "reached 0.01 mbar"),
        ("≥ 1 Pa", "fail", "reached 0.01 mbar"),
        (">1e-9", "unknown", "was over its range for 2.17 h in the hold, from 2026-03-03 04:00"),
        ("<1e-11", "pass", ""),
        ("<=1e-6", "pass", ""),
        ("<1e-4", "unknown", "only that the pressure was under 1e-4 mbar"),
        ("Underrange", "pass", ""),
        ("-OVER", "pass", ""),
        *((word, "fail", "reached 1e-4 mbar") for word in ("OVER", "+OVER", "Over range")),
        *((word, "unknown", "no reading") for word in ("9.9E+09", 0, -1, "OFF", "", "inf", ">x")),
    ],
)
def test_a_gauges_cell_is_a_value_a_bound_or_no_reading(judge, cell, verdict, words):
    row = judge(put(run(), 20, 22, GAUGE, cell))
    assert (row["verdict"], words in row["reason"]) == (verdict, True), row["reason"]


@pytest.mark.parametrize("cell", [">1e-2", "OVER", "9.9E+09", ""])
def test_a_few_readings_do_not_make_long_steps_usual(judge, cell):
    table = put(run(), 0, 55, GAUGE, cell)
    table.loc[[0, 2, 4.5, 49, 55], GAUGE] = 1e-7
    assert judge(table)["verdict"] in ("fail", "unknown")


def test_a_logs_pressure_shows_its_bounds(tmp_path):
    table = put(
        put(put(run(), 20, 20, GAUGE, ">1e-2"), 21, 21, GAUGE, "<1e-11"), 22, 22, GAUGE, ">0"
    )
    log = nbtorch.read_log(save(table, tmp_path / "log.csv"), temperature_column=TOP)
    pressure = pd.Series(log.pressure[1], log.pressure[0])
    assert (pressure[20], pressure[21], len(pressure)) == (1e-2, 1e-11, len(table) - 1)


def test_a_range_is_taken_from_the_values_that_the_gauge_gave(judge):
    rough = put(put(run(), 0, 55, GAUGE, "Underrange"), 0, 1, GAUGE, 1e-3)
    assert judge(rough)["unknown"] == ["max_pressure"]
    assert judge(rough)["max_pressure_mbar"] == 1e-3
    assert judge(put(rough, 0, 1, GAUGE, "Underrange"))["reason"].startswith(f"'{GAUGE}' gave no")
    fine = put(put(run(), 0, 55, GAUGE, 1e-8), 20, 20, GAUGE, "OVER")
    assert judge(fine)["unknown"] == ["max_pressure"]


@pytest.mark.parametrize(
    ("cell", "verdict"),
    [
        (">130", "fail"),
        ("<100", "fail"),
        ("<122", "unknown"),
        ("+OVER", "unknown"),
        (9.9e9, "unknown"),
        (999.9, "unknown"),
        (0, "unknown"),
        (-270, "unknown"),
        (450, "unreadable"),
    ],
)
def test_a_sensors_cell_is_too(judge, cell, verdict):
    row = judge(put(run(), 20, 22, FOOT, cell))
    assert row["verdict"] == verdict, row["reason"]
    named = f"'{FOOT}' has no valid temperature in 13 row(s). The first is row 122"
    assert verdict == "unreadable" or row["warnings"][-1].startswith(named)


def test_a_sensor_over_its_range_may_have_been_at_any_temperature(judge):
    row = judge(put(run(), 1, 1, FOOT, "+OVER"))
    assert "max_temperature" in row["unknown"]
    assert "over its range at 2026-03-02 09:00" in row["reason"]


def test_blanks_of_an_interleaved_channel_are_no_dropout(judge):
    hourly = run()
    hourly.loc[hourly.index % 1 != 0, GAUGE] = ""
    assert (judge(hourly)["verdict"], judge(hourly)["warnings"]) == ("pass", [])
    assert judge(put(hourly, 20, 22, GAUGE, ""))["unknown"] == ["max_pressure"]
    patchy = run()
    patchy.loc[np.random.default_rng(0).random(len(patchy)) < 0.6, GAUGE] = ""
    assert judge(patchy)["unknown"] == ["max_pressure"]
    by_turns = run(step_min=5)
    by_turns.iloc[::2, 1:3] = by_turns.iloc[1::2, 3] = ""
    assert (judge(by_turns)["verdict"], judge(by_turns)["warnings"]) == ("pass", [])


BOTH = ["hold", "max_pressure"]
STATUSES = [
    ("Severity", "NO_ALARM", "INVALID", BOTH),
    ("Severity", "NONE", "MINOR", []),
    ("Quality", "Good", "Questionable", BOTH),
    ("Quality", 192, 24, BOTH),
    ("Quality", 192, 0, BOTH),
    ("Status", "Good", "BadSensorFailure", BOTH),
    ("Valid", 1, 0, BOTH),
    ("Valid", "TRUE", "FALSE", BOTH),
    ("Status", "ramp", "hold", []),
    ("Status", "ok", "Comm error", BOTH),
    ("Status", "ok", "Overrange", BOTH),
    ("Status", 0, 2, []),
    ("Remark", "", "INVALID", BOTH),
    ("Heater status", "ok", "fault", []),
    ("Gauge status", "ON", "OFF", ["max_pressure"]),
    ("Gauge status", 0, 4, ["max_pressure"]),
    ("Gauge status", 1, 1, []),
    ("Pressure state", "OK", "Underrange", []),
    ("Foot status", "OK", "OPEN", ["hold"]),
]


@pytest.mark.parametrize(("heading", "usual", "other", "unknown"), STATUSES)
def test_a_status_takes_readings_away(judge, heading, usual, other, unknown):
    row = judge(put(run().assign(**{heading: usual}), 20, 22, heading, other))
    assert (row["failed"], row["unknown"]) == ([], unknown), row["reason"]


@pytest.mark.parametrize(
    ("at_h", "column", "value", "words"),
    [
        (20, GAUGE, 5, "'Pressure (mbar)' read 5 mbar at 2026-03-03 04:00, in a row that its"),
        (20, FOOT, 116, "'Foot (°C)' read 116 °C"),
        (20, FOOT, 124, "'Foot (°C)' read 124 °C"),
        (1, FOOT, 134, "'Foot (°C)' read 134 °C"),
        (1, FOOT, 132, ""),
        (1, GAUGE, 5, ""),
        (20, FOOT, 0, ""),
        (20, FOOT, 123, ""),
        (20, GAUGE, 1e-6, ""),
    ],
)
def test_a_status_does_not_erase_the_fault_that_it_flags(judge, at_h, column, value, words):
    table = put(run().assign(Status="OK"), at_h, at_h, [column, "Status"], [value, "FAULT"])
    row = judge(table)
    assert (row["unknown"], row["reason"].startswith(words)) == (["faults"] if words else [], True)


@pytest.mark.parametrize("column", [TOP, GAUGE])
def test_many_short_faults_earn_no_pass(judge, column):
    def every(nth):
        table = run()
        table.loc[table.index[::nth], column] = "OFF"
        return judge(table)

    assert every(11)["verdict"] == "pass"
    assert (
        every(9)["reason"] == f"'{column}' reports a fault in 32 of the 289 rows that are judged."
    )


def test_a_gauge_whose_heading_changes_is_in_doubt(tmp_path):
    first, second = run()[:20.0], run()[20.1:].rename(columns={GAUGE: "Pressure (Torr)"})
    (tmp_path / "log.csv").write_text(
        first.to_csv(index=False) + second.to_csv(index=False), "utf-8"
    )
    assert "heads only a part of the file" in nbtorch.check(tmp_path, SPEC)[0]["reason"]


def test_a_status_belongs_to_its_channel(judge, tmp_path):
    table = run().assign(a="ok", b="ok", c="ok")[["Time", TOP, "a", FOOT, "b", GAUGE, "c"]]
    names = dict.fromkeys("abc", "Status")
    row = judge(put(table, 20, 22, "b", "bad").rename(columns=names))
    assert (row["unknown"], f"gap in '{FOOT}'" in row["reason"]) == (["hold"], True)
    assert judge(put(table, 20, 22, "c", "bad").rename(columns=names))["unknown"] == [
        "max_pressure"
    ]
    over = put(run().assign(**{"Gauge status": "ok"}), 20, 22, "Gauge status", "Overrange")
    assert judge(over)["failed"] == ["max_pressure"]
    path = save(put(run().assign(Severity=""), 20, 22, "Severity", "INVALID"), tmp_path / "a.csv")
    with pytest.warns(ValidityWarning) as caught:
        assert len(nbtorch.read_log(path, temperature_column=TOP).time_h) == len(table) - 13
    assert "no valid temperature in 13 row(s)" in str(caught[-1].message)


def test_a_gauge_that_starts_off_is_still_a_gauge(judge):
    table = put(put(run(step_min=1), 0, 6, GAUGE, "OFF"), 30, 31, GAUGE, 1e-4)
    assert judge(table)["failed"] == ["max_pressure"]
    for other in ("RGA H2O (mbar)", "Pirani (mbar)"):
        row = judge(table.assign(**{other: 1e-9}))
        assert (row["verdict"], row["gauge"]) == ("unknown", None)
        assert f"pressure_column= with one of: '{GAUGE}', '{other}'." in row["reason"]


@pytest.mark.parametrize(
    ("heading", "words"),
    [
        *(
            (name, "may not be the furnace's total")
            for name in ("H2 (mbar)", "Foreline (mbar)", "m/z 28 (Torr)", "RES_pH2O (mbar)")
        ),
        *(
            (name, "has no pressure")
            for name in ("Water pressure (bar)", "Vacuum pump", "N2 (mbar)")
        ),
        *(
            (name, "has no pressure")
            for name in ("Pressure limit (mbar)", "Gauge current", "SP (mbar)")
        ),
        *((name, "What unit") for name in ("p", "Pump pressure", "IG")),
        *((name, "") for name in ("RGA total (mbar)", "Ion pump (mbar)", "Pressure on top (Torr)")),
    ],
)
def test_only_the_furnaces_pressure_is_judged_unasked(judge, heading, words):
    row = judge(run().rename(columns={GAUGE: heading}))
    assert (words in row["reason"], row["verdict"]) == (True, "unknown" if words else "pass")


def test_a_pirani_gauges_floor_is_a_bound(judge):
    table = run().assign(**{GAUGE: 5e-4}).rename(columns={GAUGE: "Pirani (mbar)"})
    assert judge(table)["unknown"] == ["max_pressure"]
    assert judge(table, SPEC | {"max_pressure": "1e-3mbar"})["verdict"] == "pass"
    assert judge(put(table, 20, 21, "Pirani (mbar)", 2e-3))["failed"] == ["max_pressure"]
    assert judge(table.assign(**{"Pirani (mbar)": 0.1}))["failed"] == ["max_pressure"]


def test_the_users_unit_wins_with_a_warning(judge):
    row = judge(put(run(), 20, 21, GAUGE, 9e-7), pressure_unit="Torr")
    assert row["failed"] == ["max_pressure"]
    assert row["warnings"] == [
        f"The file gives '{GAUGE}' in mbar, but it is read in Torr, as was asked."
    ]
    assert judge(run(), pressure_unit="hPa")["warnings"] == []
    assert "in C, but it is read in F" in judge(run(), temperature_unit="F")["warnings"][0]
    timed = run().assign(Time=lambda table: table.index).rename(columns={"Time": "Time (h)"})
    assert "in h, but it is read in min" in judge(timed, time_unit="min")["warnings"][0]
    assert judge(timed, time_unit="hours", temperature_unit="C")["warnings"] == []


@pytest.mark.parametrize(
    ("cell", "mbar"),
    [
        ("2.1 µPa", 2.1e-8),
        ("3 mPa", 3e-5),
        ("0.1 MPa", 1000),
        ("4 nbar", 4e-6),
        ("5 ubar", 5e-3),
        ("900 pbar", 9e-7),
        ("3 µTorr", 3.99966e-6),
        ("300 nTorr", 3.99966e-7),
        ("9000 nPa", 9e-8),
    ],
)
def test_prefixes(judge, cell, mbar):
    table = run().assign(**{GAUGE: cell}).rename(columns={GAUGE: "Vacuum"})
    assert judge(table)["max_pressure_mbar"] == pytest.approx(mbar)


def test_scales_and_units_in_rows(judge):
    scaled = put(run().assign(**{GAUGE: 0.5}), 20, 21, GAUGE, ">3")
    assert judge(scaled.rename(columns={GAUGE: "p (1e-6 mbar)"}))["max_pressure_mbar"] == 3e-6
    table = run().rename(columns={GAUGE: "Pressure"}).assign(Unit="mbar")
    changed = put(put(table, 20, 22, "Unit", "Torr"), 20, 22, "Pressure", 9e-7)
    assert judge(changed)["max_pressure_mbar"] == pytest.approx(9e-7 * 1.33322)
    assert judge(put(table, 20, 22, "Unit", "V"))["unknown"] == ["max_pressure"]
    assert judge(put(table, 20, 22, "Unit", ""))["verdict"] == "pass"


def test_a_cell_that_moved_into_the_gauges_column_is_no_reading(tmp_path):
    table = put(run(), 20, 22, GAUGE, 0.5).assign(Leak=1e-9)
    text = save(table, tmp_path / "log.csv").read_text(encoding="utf-8")
    (tmp_path / "log.csv").write_text(text.replace(",0.5,", ","), encoding="utf-8")
    assert nbtorch.check(tmp_path, SPEC)[0]["unknown"] == ["max_pressure"]


@pytest.mark.parametrize("heading", [FOOT, "TC2", "Foot"])
@pytest.mark.parametrize("cell", ["OPEN", "", 0.5])
def test_a_sensor_that_starts_open_is_judged(judge, heading, cell):
    table = put(run(step_min=1), 0, 6, FOOT, cell).rename(columns={FOOT: heading})
    row = judge(table, temperature_unit="C")
    assert (row["sensors"], f"'{heading}'" in row["reason"]) == ([TOP, heading], True)
    assert row["verdict"] != "pass"


def test_a_log_whose_every_channel_starts_off_is_read(judge):
    table = put(run(step_min=1), 0, 6, [TOP, FOOT, GAUGE], "OFF")
    assert "gap of 6.02 h from 2026-03-02 08:00" in judge(table)["reason"]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        (FOOT, "OPEN"),
        (FOOT, ""),
        (FOOT, 0),
        (FOOT, 999.9),
        ("TC2", "#N/A"),
        ("TC2", ""),
        ("Foot", "OPEN"),
    ],
)
def test_a_dead_sensor_is_named_and_earns_no_pass(judge, heading, cell):
    table = run().assign(**{FOOT: cell}).rename(columns={FOOT: heading})
    row = judge(table)
    assert (row["verdict"], row["sensors"]) == ("unknown", [TOP, heading])
    assert f"'{heading}' gave no usable readings" in row["reason"]
    assert row["hold_h"] == pytest.approx(48.14, abs=0.01)
    assert judge(table, temperature_column=TOP)["verdict"] == "pass"
    assert judge(table, None)["warnings"] == [f"'{heading}' has no usable readings."]
    assert (
        f"not '{TOP}', '{heading}'" in judge(table.assign(**{TOP: cell}))["reason"]
        or heading != FOOT
    )


def test_words_are_no_dead_sensor(judge):
    table = run().assign(Door="OPEN", Heater="OFF", Comment="", Probe="type K", Valve="OPEN")
    assert (judge(table)["verdict"], judge(table)["sensors"]) == ("pass", [TOP, FOOT])


def test_formulas_with_no_stored_values_are_a_dead_sensor(tmp_path):
    book = openpyxl.load_workbook(path := save(run(), tmp_path / "log.xlsx"))
    for (cell,) in book.active.iter_rows(min_row=2, min_col=3, max_col=3):
        cell.value = f"=B{cell.row}-10"
    book.save(path)
    assert f"'{FOOT}' gave no usable readings" in nbtorch.check(path, SPEC)[0]["reason"]
    with pytest.warns(ValidityWarning, match="Foot.* has no usable readings"):
        nbtorch.read_log(path)


@pytest.mark.parametrize("columns", [[TOP, FOOT, GAUGE], [TOP, FOOT]])
@pytest.mark.parametrize("cell", ["OPEN", ""])
def test_a_sensor_that_is_always_open_in_a_log_by_rows(judge, columns, cell):
    row = judge(by_rows(run().assign(**{FOOT: cell})[["Time", *columns]]))
    assert (row["verdict"], row["sensors"]) == ("unknown", [TOP, FOOT])
    assert f"'{FOOT}' gave no usable readings" in row["reason"]


def test_channels_by_rows(judge):
    row = judge(by_rows(LEAK))
    assert (row["failed"], row["sensors"], row["gauge"]) == (["max_pressure"], [TOP, FOOT], GAUGE)
    names = {TOP: "top", FOOT: "foot", GAUGE: "vacuum"}
    busy = run().rename(columns=names).assign(heater="OFF", door="shut", power=40, spare="OPEN")
    row = judge(by_rows(busy), temperature_unit="C", pressure_unit="mbar")
    assert (row["sensors"], row["gauge"]) == (["top", "foot", "spare"], "vacuum")
    two = by_rows(LEAK.assign(**{"Foreline (mbar)": 1e-8}))
    assert "Which gauge" in judge(two)["reason"]
    assert judge(two, pressure_column="Pressure")["failed"] == ["max_pressure"]
    assert "no column 'IG'" in judge(two, pressure_column="IG")["reason"]
    beside = LEAK.melt(["Time", GAUGE], var_name="Channel", value_name="Value")
    assert judge(beside)["failed"] == ["max_pressure"]
    units = by_rows(LEAK.rename(columns={TOP: "a", FOOT: "b", GAUGE: "c"}))
    units["Unit"] = units.Channel.map({"a": "°C", "b": "°C", "c": "mbar"})
    assert (judge(units)["failed"], judge(units)["gauge"]) == (["max_pressure"], "c")


def test_the_room_is_named_and_not_judged(judge):
    table = run().assign(**{"Ambient (°C)": 22.5})
    row = judge(table)
    assert (row["verdict"], row["sensors"]) == ("pass", [TOP, FOOT])
    assert row["warnings"][0].startswith("'Ambient (°C)' is not judged")
    named = judge(table, temperature_column=[TOP, "Ambient"])
    assert (named["verdict"], "'Ambient (°C)' was at 22.5" in named["reason"]) == ("fail", True)
    assert judge(run().assign(**{"Ambient (°C)": 90}))["verdict"] == "fail"
    assert judge(run().assign(**{"Spare (°C)": 22.5}))["verdict"] == "fail"
    others = judge(run().assign(**{"dT (°C)": 0.5, "High limit (°C)": 130}))
    assert (others["verdict"], "never changed" in others["warnings"][1]) == ("pass", True)
    assert judge(run().assign(**{"Limit TC (°C)": run(held(48, 110))[TOP]}))["verdict"] == "fail"
    assert judge(table.drop(columns=[TOP, FOOT]))["sensors"] == ["Ambient (°C)"]


def frozen(columns, from_h=4, to_h=49):
    table = run(noise_c=0.2)
    return put(table, from_h, to_h, columns, list(table.loc[from_h, columns]))


def test_frozen_readings(judge):
    row = judge(frozen([TOP, FOOT, GAUGE]))
    assert row["verdict"] == "unknown"
    assert row["warnings"][0].startswith("Every channel is frozen for 45 h from 2026-03-02 12:00")
    for columns in ([FOOT], [TOP, FOOT]):
        row = judge(frozen(columns))
        assert (row["verdict"], len(row["warnings"])) == ("pass", len(columns))
        assert row["warnings"][-1].startswith(f"'{FOOT}' is frozen at one value for 45 h from")
    assert judge(frozen([TOP, FOOT, GAUGE], 20, 21.9))["verdict"] == "unknown"
    assert judge(frozen([TOP, FOOT, GAUGE], 20, 21.7))["warnings"] == []
    assert judge(run(noise_c=0.2))["warnings"] == []
    # A leap to a steady value is a departure, and a digit that stops flickering is no noise.
    assert judge(put(run(noise_c=0.2), 20, 30, [TOP, FOOT, GAUGE], [100, 100, 1e-7]))["failed"]
    flickering = run()
    flickering.iloc[10:40:2, 1:3] = 120.1
    assert judge(flickering)["warnings"] == []


def test_a_half_written_last_row_is_left_out(tmp_path):
    text = save(run()[:20.0], path := tmp_path / "log.csv").read_text(encoding="utf-8").rstrip()
    for cut_off in range(1, 30):
        path.write_text(text[:-cut_off], encoding="utf-8")
        (row,) = nbtorch.check(path, SPEC)
        assert (row["verdict"], row["running"], row["excursions"]) == ("unknown", True, []), cut_off


def written(table, pattern, shift_h=0):
    return table.assign(Time=(table.Time + pd.Timedelta(hours=shift_h)).dt.strftime(pattern))


@pytest.fixture
def with_gauge(judge):
    def row_of(sensors, gauge, **options):
        path = save(gauge[["Time", GAUGE]], Path("gauge.csv"))
        return judge(sensors.drop(columns=GAUGE), pressure_log=path, **options)

    return row_of


LOCAL, TOKYO, UTC, CLOCK = "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M+09:00", "%Y-%m-%dT%H:%MZ", "%H:%M"


def test_a_gauges_own_file_is_on_one_clock_or_unknown(with_gauge):
    row = with_gauge(LEAK, written(LEAK, TOKYO))
    assert (row["verdict"], "Give timezone=" in row["reason"]) == ("unknown", True)
    assert "cannot be lined up" in row["warnings"][0]
    assert with_gauge(written(LEAK, TOKYO), LEAK)["verdict"] == "unknown"
    for row in (
        with_gauge(LEAK, written(LEAK, TOKYO), timezone="Asia/Tokyo"),
        with_gauge(written(LEAK, UTC, -9), written(LEAK, TOKYO)),
        with_gauge(written(LEAK, CLOCK), written(LEAK, CLOCK)[1.0:]),
        with_gauge(LEAK, LEAK[::-1]),
        with_gauge(LEAK, pd.concat([LEAK[:20.0], LEAK[10.0:]])),
    ):
        assert row["excursions"][0]["start_h"] == 48, row["reason"]
    day_before = put(run([(0, 24), (24, 24)])[:-1], 0, 24, GAUGE, 1e-8)
    early = pd.concat([day_before, LEAK])
    assert "no dates" in with_gauge(written(LEAK, CLOCK), written(early, CLOCK))["reason"]
    assert "runs back" in with_gauge(LEAK, pd.concat([LEAK[20.0:], LEAK[:19.9]]))["reason"]
    assert with_gauge(LEAK, written(LEAK, CLOCK))["unknown"] == ["max_pressure"]
    assert with_gauge(LEAK, written(LEAK, LOCAL, 24 * 7))["unknown"] == ["max_pressure"]
    assert with_gauge(LEAK, put(run(step_min=1), 0, 6, GAUGE, "OFF"))["gauge"] == GAUGE


@pytest.mark.parametrize(
    ("heading", "shift_h"), [("Time (UTC)", -1), ("time_gmt", -1), ("Time GMT-03:30", -4.5)]
)
def test_a_zone_in_a_heading_counts(judge, heading, shift_h):
    gauge = written(LEAK, LOCAL, shift_h)[["Time", GAUGE]].rename(columns={"Time": heading})
    options = {"pressure_log": save(gauge, Path("gauge.csv"))}
    assert "Give timezone=" in judge(LEAK.drop(columns=GAUGE), **options)["reason"]
    row = judge(LEAK, timezone="Europe/Berlin", **options)
    assert row["excursions"][0]["start_h"] == 48
    assert row["warnings"] == [
        f"The log's own '{GAUGE}' is not read, since the pressure is taken from gauge.csv."
    ]


def test_a_logger_freezes_whatever_the_gauges_logger_does(with_gauge):
    assert with_gauge(frozen([TOP, FOOT]), run(noise_c=0.2))["unknown"] == ["hold"]


def in_berlin(table, start, pattern=LOCAL):
    utc = (table.Time - START + pd.Timestamp(start)).dt.tz_localize("UTC")
    return table.assign(Time=utc.dt.tz_convert("Europe/Berlin").dt.strftime(pattern))


@pytest.mark.parametrize("step_min", [1, 10, 30, 60])
@pytest.mark.parametrize("pattern", [LOCAL, CLOCK])
def test_the_start_of_summer_time_adds_no_hour(judge, step_min, pattern):
    table = in_berlin(run(held(45.4), step_min), "2026-03-28 07:00", pattern)
    row = judge(table)
    assert (row["verdict"], "summer time may have begun" in row["reason"]) == ("unknown", True)
    if pattern == LOCAL:
        assert judge(table, timezone="Europe/Berlin")["failed"] == ["hold"]


@pytest.mark.parametrize("start", ["2026-03-25 00:00", "2026-06-27 00:00", "2026-03-28 12:00"])
def test_an_hour_that_is_missing_at_another_time_is_an_ordinary_lapse(judge, start):
    table = run(step_min=30, start=pd.Timestamp(start)).drop([26.0, 26.5])
    assert judge(table)["verdict"] == "pass"


@pytest.mark.parametrize("step_min", [1, 10, 60])
def test_the_end_of_summer_time_shifts_the_pressure_too(judge, with_gauge, step_min):
    # The hold ends at 49.7 h, so an hour's error would take this vent into it.
    table = in_berlin(put(run(GOOD, step_min), 50, 55, GAUGE, 1000), "2026-10-24 07:00")
    for row in (
        judge(table),
        judge(
            by_rows(table.assign(Time=table.Time)).sort_index(
                key=lambda i: i % len(table), kind="stable"
            )
        ),
        with_gauge(table, table),
    ):
        assert (row["verdict"], row["hold_h"]) == ("pass", pytest.approx(48, abs=0.7)), row[
            "reason"
        ]
        assert "one hour back" in row["warnings"][0]
    leak = judge(put(table, 30, 31, GAUGE, 1e-3))["excursions"][0]
    assert (leak["start_h"], leak["start"]) == (30, "2026-10-25T14:00")
    assert "only one clock is put back" in with_gauge(table, table[25.0:])["reason"]


@pytest.mark.parametrize(
    ("time", "options", "start", "leak_at", "words"),
    [
        (
            TOKYO,
            {},
            "2026-03-02T08:00+09:00",
            "2026-03-04T08:00+09:00",
            "2026-03-04 08:00 UTC+09:00",
        ),
        (UTC, {}, "2026-03-02T08:00+00:00", "2026-03-04T08:00+00:00", "2026-03-04 08:00 UTC"),
        (
            UTC,
            {"timezone": "Europe/Berlin"},
            "2026-03-02T09:00+01:00",
            "2026-03-04T09:00+01:00",
            "2026-03-04 09:00 CET",
        ),
        (
            "%d|%m|%Y %H%M -0500",
            {"time_format": "%d|%m|%Y %H%M %z"},
            "2026-03-02T08:00-05:00",
            "2026-03-04T08:00-05:00",
            "08:00 UTC-05:00",
        ),
        (CLOCK, {}, None, "08:00", "08:00 (hour 48 of the log)"),
        ("%b %d %H:%M:%S", {}, None, "08:00", "08:00 (hour 48 of the log)"),
        (None, {}, None, None, "from hour 48 of the log"),
    ],
)
def test_times_are_shown_as_the_logger_had_them(judge, time, options, start, leak_at, words):
    table = written(LEAK, time) if time else LEAK.assign(Time=[f"{h}h" for h in LEAK.index + 7])
    row = judge(table, **options)
    assert (row["start"], row["excursions"][0]["start"]) == (start, leak_at)
    assert f"{words}, and reached" in row["reason"]


@pytest.mark.parametrize("times_last", [False, True])
@pytest.mark.parametrize("as_hours", [False, True])
def test_a_series_with_its_own_time_column_stays_on_its_clock(judge, times_last, as_hours):
    def series(table, column, heading):
        time = table.index if as_hours else table.Time
        part = pd.DataFrame({heading: list(time), column: list(table[column])})
        return part.iloc[:, ::-1] if times_last else part

    unit = " (h)" if as_hours else ""
    gauge = put(run(step_min=5), 48, 49, GAUGE, 1e-3)
    parts = [series(run(), TOP, f"Time TC{unit}"), series(gauge, GAUGE, f"Time IG{unit}")]
    row = judge(pd.concat(parts, axis=1), **({"time_column": "Time TC"} if as_hours else {}))
    assert (row["failed"], row["excursions"][0]["start_h"]) == (["max_pressure"], 48), row["reason"]


def test_a_second_time_that_is_no_series_own_moves_nothing(judge):
    for name, times in {
        "Time UTC": LEAK.Time - pd.Timedelta(hours=9),
        "Run started": START,
    }.items():
        table = LEAK.assign(**{name: times})[["Time", TOP, FOOT, name, GAUGE]]
        assert judge(table, time_column=1)["excursions"][0]["start_h"] == 48
    timers = LEAK.assign(Time=LEAK.index, step=LEAK.index % 5)[["Time", TOP, FOOT, "step", GAUGE]]
    timers.columns = ["Time (h)", TOP, FOOT, "Step time (h)", GAUGE]
    assert judge(timers)["excursions"][0]["start_h"] == 48


def test_kelvin_must_be_borne_out_by_the_readings(judge):
    def verdict(heading, celsius):
        return judge(run()[["Time"]].assign(**{heading: celsius}), None)["verdict"]

    kelvin = run()[TOP] + 273.15
    assert verdict("TC (K)", kelvin) == verdict("Oven (K)", kelvin.clip(lower=330)) == "pass"
    assert verdict("TC (K)", kelvin.clip(lower=322)) == "pass"
    assert verdict("TC (K)", kelvin.clip(lower=324)) == "unreadable"
    assert verdict("Thermocouple (K)", kelvin.clip(lower=324)) == "unreadable"
    assert verdict("TC [kelvin]", kelvin.clip(lower=324)) == "pass"
    assert verdict("Oven (K)", run()[TOP] + 110) == "unreadable"
    for rows, expected in ((6, "pass"), (7, "unreadable")):
        assert verdict("Oven (K)", kelvin.mask(np.arange(len(kelvin)) < rows, 100)) == expected


def test_rows_that_are_no_history(judge):
    assert "row 122" in judge(put(run(), 20, 20, "Time", "soon"))["reason"]
    assert judge(put(run(), 20, 20, "Time", "soon"), skip_bad_rows=True)["verdict"] == "pass"
    assert judge(put(run(), 20, 22, FOOT, 450), as_written=True)["failed"] == ["hold"]
    assert judge(put(run(), 20, 22, FOOT, 450), skip_bad_rows=True)["unknown"] == ["hold"]
    assert judge(pd.concat([run()[:20.0], run()[10.0:]]))["verdict"] == "pass"
    assert "at least two" in judge(run().assign(Time=START))["reason"]
    late = run().assign(
        Time=lambda table: table.Time + pd.to_timedelta(400 * (table.index > 9), "D")
    )
    assert "401 days pass" in judge(late.iloc[[0, 20, 200]])["reason"]
    fahrenheit = run()[["Time"]].assign(**{"T (0.1 °F)": run()[TOP] * 18 + 320})
    assert judge(fahrenheit, None)["peak_c"] == pytest.approx(120)
    with_code = run()[["Time"]].assign(
        **{"T (°F)": put(run(), 20, 22, TOP, 537.72222222)[TOP] * 1.8 + 32}
    )
    assert judge(with_code, None)["peak_c"] == pytest.approx(120)


def test_the_options_that_a_gauges_own_file_takes(judge):
    def leak_h(gauge, sensors=LEAK, **options):
        path = save(gauge, Path("gauge.csv"))
        row = judge(sensors.drop(columns=GAUGE), pressure_log=path, **options)
        return row["excursions"][0]["start_h"] if row["excursions"] else row["reason"]

    gauge, hours = LEAK[["Time", GAUGE]], LEAK.index.to_numpy()
    in_minutes = LEAK.assign(Time=hours * 60)
    stated = gauge.assign(Time=hours).rename(columns={"Time": "Time (h)"})
    assert leak_h(stated, in_minutes, time_unit="min") == pytest.approx(48)
    assert leak_h(in_minutes[["Time", GAUGE]], in_minutes, time_unit="min") == pytest.approx(48)
    assert leak_h(gauge.iloc[:, ::-1], time_column=1, temperature_column=2, header_row=1) == 48
    odd = "kl %H.%M den %d/%m/%Y"
    assert leak_h(gauge, written(LEAK, odd), time_format=odd) == 48
    assert leak_h(written(gauge, odd), written(LEAK, odd), time_format=odd) == 48
    rows = by_rows(LEAK.assign(**{"Foreline (mbar)": 0.1}))
    assert leak_h(rows, pressure_column="Pressure") == 48
    assert "Which gauge" in leak_h(rows)
    assert "Which gauge" in leak_h(rows, pressure_column="Value")
    assert "Which column is the pressure" in leak_h(gauge.rename(columns={GAUGE: "Reading"}))
    assert "Which gauge" in leak_h(pd.concat([gauge, gauge[GAUGE]], axis=1))
    assert leak_h(gauge.assign(**{"Foreline (mbar)": 0.1}), pressure_column=2) == 48
    assert "times cannot be read" in leak_h(gauge.assign(Time=[START, *["?"] * 330]).iloc[:3])
    for late_h, expected in ((2.0, 48), (2.1, "no dates")):
        found = leak_h(written(gauge[late_h:], CLOCK), written(LEAK, CLOCK))
        assert found == expected or expected in found


def test_a_gauge_that_ends_before_the_clocks_change_needs_no_zone(with_gauge):
    table = in_berlin(run(held(6)), "2026-10-24 14:00")
    spec = {"spec": SPEC | {"hold": "5h"}}
    assert with_gauge(table, table[:9.9], **spec)["verdict"] == "pass"
    assert with_gauge(table, table[:10.5], **spec)["verdict"] == "unknown"
    assert with_gauge(table[:10.5], table, **spec)["verdict"] == "unknown"
