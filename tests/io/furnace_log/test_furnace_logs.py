"""One bake, logged in many ways, must always read the same or be questioned."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import DATA, SCHEDULES, assert_figures

from nbtorch import InputError, ValidityWarning, read_log, read_logs
from nbtorch.io.furnace_log import reader as furnace_log

MINUTES = np.arange(0, 1831, 10)
CELSIUS = np.interp(MINUTES, [0, 90, 1650, 1830], [25, 115, 115, 25]) + 0.5
START = datetime(2026, 3, 14, 21, 30)


def rows(heading, template, start=START):
    lines = [
        template.format(
            m=m, s=m * 60, h=m / 60, c=c, f=c * 1.8 + 32, k=c + 273.15,
            at=start + timedelta(minutes=int(m)), epoch=1773523800 + m * 60,
            duration=f"{m // 60}:{m % 60:02d}", serial=46095.5 + m / 1440,
        )
        for m, c in zip(MINUTES, CELSIUS, strict=True)
    ]  # fmt: skip
    return "\n".join([heading, *lines, ""])


def reversed_rows(text):
    heading, *lines = text.splitlines()
    return "\n".join([heading, *lines[::-1]])


PLAIN = rows("time_min,temperature_c", "{m},{c}")
STAMPS = [
    "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.000Z", "%Y-%m-%dT%H:%M+01:00", "%Y/%m/%d %H:%M",
    "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%m/%d/%y %H:%M", "%d.%m.%y %H:%M:%S",
    "%d-%b-%Y %H:%M:%S", "%d %B %Y %H:%M", '"%b %d, %Y %I:%M %p"', "%a %b %d %H:%M:%S %Y",
    "%Y-%m-%d %H:%M:%S CET", "%H:%M:%S %d/%m/%Y", "%Y%m%dT%H%M%S", "%Y-%m-%d_%H:%M:%S",
    "%H:%M:%S", "%H:%M", "%I:%M:%S %p", "%Y年%m月%d日 %H:%M",
]  # fmt: skip
SPELLINGS = {
    **{stamp: rows("Time,Temp (°C)", "{at:" + stamp + "},{c}") for stamp in STAMPS},
    "fahrenheit": rows("Elapsed (s)|Oven deg F", "{s}|{f}"),
    "kelvin first": rows("T_K\tt_h", "{k}\t{h}"),
    "units row": rows("Run 7\n\nTime;Temperature;Pressure\nmin;°C;mbar", "{m};{c};1e-8"),
    "units in cells": rows("Time,Temperature", "{m} min,{c} °C"),
    "decimal commas": rows("Zeit [h];Ist [°C];Soll [°C]", "{h:.9f};{c};120").replace(".", ","),
    "quoted decimal commas": rows("t (s),T (C)", '{s},"{c}"').replace(".", ","),
    "thousands": rows("t (s)\tT (C)", "{s:,}\t{c}"),
    "thousands dots": rows("t (s);T (C)", "{s:_};{c}").replace(".", ",").replace("_", "."),
    "epoch": rows("timestamp,temp_c", "{epoch},{c}"),
    "epoch ms": rows("time,temp_c", "{epoch}000,{c}"),
    "serial dates": rows("Date,temp_c", "{serial},{c}"),
    "two columns": rows("Date;Time;PV (°C);SP (°C)", "{at:%d.%m.%Y;%H:%M:%S};{c};120"),
    "blanks": rows("Time (min)   Oven temperature (°C)", "{m:10}   {c:8}"),
    "single blanks": rows("Timestamp Temp [C]", "{at:%Y-%m-%d %H:%M:%S} {c}"),
    "commented heading": rows("# oven 2\n# time_s temp_C", "{s} {c}"),
    "durations": rows("Elapsed,Temp (C)", "{duration}:00,{c}"),
    "hh:mm": rows("Elapsed (hh:mm),Temp (C)", "{duration},{c}"),
    "index and two times": rows("No.,Timestamp,Elapsed (h),TC (C)", "{m},{at},{h},{c}"),
    "title like data": rows("Start,2026-03-14,21:30\n1,2,3\ntime_min,temperature_c", "{m},{c}"),
    "ramp rate": rows("time_min,Ramp rate (C/min),Temperature (C)", "{m},1,{c}"),
    "trailing separators": rows("time_min,temperature_c,", "{m},{c},"),
    "blank rows": PLAIN.replace("\n", "\n\n,\n"),
    "declared separator": "sep=;\n" + PLAIN.replace(",", ";"),
    "heading again": PLAIN.replace("\n600,", "\ntime_min,temperature_c\n# door\n600,"),
    "footer": PLAIN + "End of log\n",
    "repeated row": PLAIN.replace("\n600,", "\n600,115.5\n600,"),
    "newest first": reversed_rows(PLAIN),
    "newest first by the clock": reversed_rows(rows("Time,T (C)", "{at:%H:%M:%S},{c}")),
    "the steady date order": rows("Time,T (C)", "{at:%m/%d/%Y %H:%M},{c}", datetime(2026, 3, 1, 9)),
    "dots mean day first": rows("Zeit;T (C)", "{at:%d.%m.%Y %H:%M};{c}", datetime(2026, 3, 1, 9)),
}


@pytest.fixture
def read(tmp_path):
    def read(text, saved_as="utf-8", **options):
        (tmp_path / "log.csv").write_bytes(text.encode(saved_as))
        return read_log(tmp_path / "log.csv", **options)

    return read


def assert_is_the_bake(log):
    assert log.time_h[-1] == pytest.approx(30.5)
    assert np.interp(MINUTES / 60, log.time_h, log.temperature_c) == pytest.approx(CELSIUS)


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings(read, name):
    assert_is_the_bake(read(SPELLINGS[name]))


@pytest.mark.parametrize("newline", ["\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman", "gbk", "cp932"],
)
def test_encodings(read, encoding, newline):
    assert_is_the_bake(read(rows("t (min),T (°F)", "{m},{f}").replace("\n", newline), encoding))


def test_xlsx(tmp_path):
    frame = pd.DataFrame({"When": START + pd.to_timedelta(MINUTES, "min"), "T (°C)": CELSIUS})
    with pd.ExcelWriter(tmp_path / "log.xlsx") as book:
        pd.DataFrame({"Notes": ["oven 2"]}).to_excel(book, sheet_name="About", index=False)
        frame.to_excel(book, sheet_name="Run", index=False, startrow=2, startcol=1)
    assert_is_the_bake(read_log(tmp_path / "log.xlsx"))
    with pd.ExcelWriter(tmp_path / "log.xlsx", mode="a") as book:
        frame[:9].to_excel(book, sheet_name="Trial", index=False)
    with pytest.raises(InputError, match="sheet= with one of: Run, Trial"):
        read_log(tmp_path / "log.xlsx")
    assert_is_the_bake(read_log(tmp_path / "log.xlsx", sheet="Run"))


@pytest.mark.parametrize(
    ("text", "question", "answer"),
    [
        (rows("time,temp_c", "{m},{c}"), "time_unit=", {"time_unit": "min"}),
        (rows("time_min,temp", "{m},{f}"), "temperature_unit=", {"temperature_unit": "F"}),
        (rows("time_min,TC type K", "{m},{c}"), "temperature_unit=", {"temperature_unit": "C"}),
        (rows("Elapsed,T (C)", "{duration},{c}"), "hours:minutes", {"time_unit": "h"}),
        (rows("t (min);T (C)", "{m};{c:.3f}").replace(".", ","), "decimal=", {"decimal": "comma"}),
        (
            rows("t (min),Room (C),Oven (C)", "{m},20,{c}"),
            "Which sensor",
            {"temperature_column": "oven"},
        ),
        (rows("t (min),Setpoint (C)", "{m},{c}"), "Which sensor", {"temperature_column": 2}),
        (rows("Run (min),Heater (s),T (C)", "{m},{m},{c}"), "disagree", {"time_column": "Run"}),
    ],
    ids=range(8),
)
def test_ambiguity_is_a_question_that_an_option_answers(read, text, question, answer):
    with pytest.raises(InputError, match=question):
        read(text)
    assert_is_the_bake(read(text, **answer))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("\n600,115.5", "\n600,OPEN"), "row 62 .*temperature cannot be read"),
        (PLAIN.replace("\n600,115.5", "\n600,115,5"), "row 62 .*more cells"),
        (PLAIN.replace("\n0,", "\n#DIV/0!,"), "row 2 .*time cannot be read"),
        (PLAIN.replace("\n600,", "\n540,"), "runs back .* row 62"),
        (PLAIN.replace(".", ","), "more cells than the 2 headings"),
        ("time_h,temperature_c\n0,25\n", "at least two"),
        ("time_h,temperature_c\n", "No rows"),
        ("\n \n", "empty"),
        ("\x89PNG\x00\x01\x02", "not a text file"),
        ("PK\x03\x04 broken", "not a readable xlsx"),
    ],
    ids=range(10),
)
def test_damage_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_two_steady_date_orders_are_a_question(read):
    text = "Time,T (C)\n" + "".join(f"03/0{day}/2026 09:00,120\n" for day in (1, 2, 3))
    with pytest.raises(InputError, match="day first or month first"):
        read(text)
    assert read(text, date_order="mdy").time_h[-1] == 48


def test_a_change_of_zone_is_no_change_of_time(read):
    log = read("Time,T (C)\n2026-10-25T02:30+02:00,120\n2026-10-25T02:10+01:00,120\n")
    assert log.time_h[-1] == pytest.approx(2 / 3)


def test_gaps_and_spikes_get_a_warning(read):
    lines = PLAIN.splitlines()
    with pytest.warns(ValidityWarning, match="gap of 10 h before row 21"):
        read("\n".join(lines[:20] + lines[79:]))
    with pytest.warns(ValidityWarning, match="Row 62 is a lone spike"):
        read(PLAIN.replace("\n600,115.5", "\n600,250"))


@pytest.mark.parametrize("limit", ["MAX_LOG_BYTES", "MAX_LOG_ROWS"])
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(furnace_log, limit, 100)
    with pytest.raises(InputError, match="limit"):
        read(PLAIN)


@pytest.mark.parametrize("reader", [read_log, read_logs])
@pytest.mark.parametrize("keyword", ["time_colum", "species", "headings"])
@pytest.mark.parametrize("value", ["O", None])
def test_an_unknown_keyword_is_named_before_the_file_is_opened(reader, keyword, value):
    with pytest.raises(TypeError, match=f"'{keyword}'"):
        reader("no_such_file.csv", **{keyword: value})


def test_the_notes_round_their_numbers(read, caplog):
    with caplog.at_level("INFO", logger="nbtorch"):
        read("Time (min),Temperature (C),Pressure (mbar)\n0,25,1000\n3338,120.04321,2.1e-8\n")
    assert "duration 55.6 h, peak 120 °C." in caplog.text
    assert "2.1e-08 to 1000 mbar." in caplog.text


@pytest.mark.parametrize("timezone", [None, "Europe/Berlin"])
def test_timestamps_that_mostly_lack_their_dates_are_refused(read, timezone):
    dated = [f"2026-03-14 10:{minute:02d},25" for minute in range(20)]
    undated = [f"10:{minute:02d},25" for minute in range(20, 40)]
    with pytest.raises(InputError, match="The time cannot be read in 40 rows"):
        read("\n".join(["Time,Temperature (C)", *dated, *undated, ""]), timezone=timezone)


QUESTIONS = {
    "three_sensors.csv": ("'TC2 (C)'", "--temperature-column TC2"),
    "headerless.log": (
        "no headings",
        "--time-column 1 --temperature-column 2 --time-unit s --temperature-unit C",
    ),
    "open_thermocouple.csv": ("row 62", "--skip-bad-rows"),
}


@pytest.mark.parametrize("path", sorted((DATA / "logs").iterdir()), ids=lambda path: path.name)
def test_sample_logs(cli, path):
    question, answer = QUESTIONS.get(path.name, (None, ""))
    if question:
        refused = cli("solve", "--log", path)
        assert (refused.code, refused.out) == (2, "")
        assert question in refused.err
    run = cli("solve", "--log", path, "--json", *answer.split())
    assert_figures(run.json, SCHEDULES.iloc[-1])
    assert "duration 30.5 h, peak 115 °C" in run.err


def test_every_sensor_on_the_command_line(cli):
    log = ("solve", "--log", DATA / "logs" / "three_sensors.csv", "--temperature-column")
    results = cli(*log, "all", "--json", "--plot", "all.svg").json
    assert [row["sensor"] for row in results] == ["TC1 (C)", "TC2 (C)", "TC3 (C)"]
    assert_figures(results[1], SCHEDULES.iloc[-1])
    assert all(row["sensor"] in Path("all.svg").read_text(encoding="utf-8") for row in results)

    _, table, *_ = cli(*log, "TC3", "--temperature-column", "TC1").out.split("\n\n")
    _, _, first, last, spread = (line.split() for line in table.splitlines())
    assert (first[0], last[0]) == ("TC1", "TC3")
    assert spread[:2] == ["Spread", f"{abs(results[0]['j_tilde'] - results[2]['j_tilde']):.2g}"]
