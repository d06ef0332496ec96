"""Logs of the kinds that real loggers write are read right or refused, and never misread."""

import warnings
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st
from support import DATA

from nbtorch import InputError, ValidityWarning, read_log, read_logs
from nbtorch.io.furnace_log.stamps import day_numbers

EXPECTED = pd.read_csv(DATA / "hard_logs" / "expected.csv", keep_default_na=False)
MINUTES = np.arange(0, 1801, 10)
CELSIUS = np.interp(MINUTES, [0, 60, 1740, 1800], [25, 120, 120, 25]).round(1)
START = datetime(2026, 3, 17, 20)


def table(heading, row, start=START, celsius=CELSIUS):
    """`row` takes a time, the elapsed minutes and the temperature."""
    rows = (
        row(start + timedelta(minutes=int(m)), m, c) for m, c in zip(MINUTES, celsius, strict=True)
    )
    return "\n".join([heading, *rows, ""])


def stamped(pattern, **settings):
    return table("Time,T (C)", lambda at, m, c: f"{at:{pattern}},{c}", **settings)


def half(at, am, pm):
    return pm if at.hour >= 12 else am


@pytest.fixture
def path(tmp_path):
    def write(text):
        (tmp_path / "log.csv").write_text(text, encoding="utf-8")
        return tmp_path / "log.csv"

    return write


def assert_is_the_bake(log, offset_c=0):
    assert log.time_h[-1] == pytest.approx(30)
    celsius = np.interp(MINUTES / 60, log.time_h, log.temperature_c)
    assert celsius == pytest.approx(CELSIUS + offset_c, abs=0.11)


@pytest.mark.parametrize("case", list(EXPECTED.itertuples()), ids=list(EXPECTED.file))
def test_the_table_of_expected_results(case):
    options = dict(option.split("=") for option in case.options.split(";") if option)
    options = {name: True if value == "true" else value for name, value in options.items()}
    if case.expect == "refuse":
        with pytest.raises(InputError, match=r"[a-z]="):
            read_log(DATA / "hard_logs" / case.file, **options)
        return
    log = read_log(DATA / "hard_logs" / case.file, **options)
    duration_and_peak = (log.time_h[-1], log.temperature_c.max())
    assert duration_and_peak == pytest.approx((float(case.duration_h), float(case.peak_c)))


TIMES = {
    "Y M D H M": ("Year,Month,Day,Hour,Minute", lambda at, m: f"{at:%Y,%m,%d,%H,%M}"),
    "short names": ("DD,MM,YY,hh,mm,ss", lambda at, m: f"{at:%d,%m,%y,%H,%M,%S}"),
    "German parts": ("Jahr,Monat,Tag,Stunde,Minute", lambda at, m: f"{at:%Y,%m,%d,%H,%M}"),
    "day of year": ("Year,DOY,Time (hhmm)", lambda at, m: f"{at:%Y,%j,%H%M}"),
    "date and parts": ("Date,Hour,Min", lambda at, m: f"{at:%Y-%m-%d,%H,%M}"),
    "parts and clock": ("Year,Month,Day,Time", lambda at, m: f"{at:%Y,%m,%d,%H:%M}"),
    "day and clock": ("Day,Time", lambda at, m: f"{m // 1440},{m // 60 % 24}:{m % 60:02d}:00"),
    "hours and minutes": ("Hours,Minutes", lambda at, m: f"{m // 60},{m % 60}"),
    "two whole times": ("Time (h),Time (min)", lambda at, m: f"{m / 60},{m}"),
    "date and timer": ("Date,Time (h)", lambda at, m: f"{at:%Y-%m-%d},{m / 60}"),
    "stamp and parts": ("Timestamp,Day,Hour,Minute", lambda at, m: f"{at},{at:%d,%H,%M}"),
    "digits only": ("Date,Time", lambda at, m: f"{at:%Y%m%d,%H%M%S}"),
    "half in a column": ("Date,Time,AM/PM", lambda at, m: f"{at:%m/%d/%Y,%I:%M:%S,%p}"),
    "dotted clock": ("Date,Time", lambda at, m: f"{at:%d.%m.%Y,%H.%M.%S}"),
    "midnight dates": ("Date,Time", lambda at, m: f"{at:%Y-%m-%d 00:00:00,%H:%M:%S}"),
    "four fields": ("Elapsed", lambda at, m: f"{m // 1440}:{m // 60 % 24:02d}:{m % 60:02d}:00"),
    "three fields": ("t (d:hh:mm)", lambda at, m: f"{m // 1440}:{m // 60 % 24:02d}:{m % 60:02d}"),
    "milliseconds": ("Time", lambda at, m: f"{at:%H:%M:%S}:000"),
    "timedelta": ("Elapsed", lambda at, m: f'"{timedelta(minutes=int(m))}"'),
    "a dash": ("Elapsed", lambda at, m: f"{'1-' * int(m >= 1440)}{m // 60 % 24}:{m % 60}:0"),
    "letters": ("Elapsed", lambda at, m: f"{m // 1440}d {m // 60 % 24}h {m % 60}m"),
    "twelve hours": ("Time", lambda at, m: f"{at:%I:%M:%S}"),
    "Chinese": ("Time", lambda at, m: f"{at:%Y/%m/%d} {half(at, '上午', '下午')}{at:%I:%M:%S}"),
    "kanji": ("Time", lambda at, m: f"{at:%Y年%m月%d日} {half(at, '午前', '午後')}{at:%I時%M分}"),
    "Korean clock": ("Time", lambda at, m: f"{half(at, '오전', '오후')} {at:%I:%M:%S}"),
    "Spanish": ("Time", lambda at, m: f"{at:%d/%m/%Y %I:%M:%S} {half(at, 'a. m.', 'p. m.')}"),
    "Greek": ("Time", lambda at, m: f"{at:%d/%m/%Y %I:%M:%S} {half(at, 'πμ', 'μμ')}"),
    "unknown zone": ("Time", lambda at, m: f"{at:%Y-%m-%d %H:%M:%S} XYZT"),
    **{
        pattern: ("Time", lambda at, m, pattern=pattern: f"{at:{pattern}}")
        for pattern in (
            "%Y%m%d%H%M%S", "%Y%m%d %H%M", "%y%m%d_%H%M%S", "%Y-%m-%d_%H-%M-%S",
            "%Y-%m-%d %H.%M.%S", "%Y-%m-%d %H%M%S", "%y/%m/%d %H:%M", "%y.%m.%d %H:%M",
            "%d.%m.%y %H:%M", "%m/%d/%y %H:%M", "%d-%b-%y %H:%M", "%b %d %H:%M:%S", "%m/%d %H:%M",
            "%Y%m%d %H:%M:%S", "%Y-%m-%d %H:%M GMT+9",
        )
    },
}  # fmt: skip


@pytest.mark.parametrize("start", [START, datetime(2026, 12, 31, 20), datetime(2027, 2, 1, 11)])
@pytest.mark.parametrize("name", TIMES)
def test_every_part_of_the_time_counts(path, name, start):
    heading, time = TIMES[name]
    text = table(f"{heading},Temperature (C)", lambda at, m, c: f"{time(at, m)},{c}", start)
    assert_is_the_bake(read_log(path(text)))


@pytest.mark.parametrize(
    ("text", "question", "answer"),
    [
        (stamped("kl %H.%M den %d/%m"), "time_format=", {"time_format": "kl %H.%M den %d/%m"}),
        (stamped("%j|%H%M").replace(",", ";"), r"[a-z]=", {"time_format": "%j|%H%M"}),
        (
            table("", lambda at, m, c: f"{at:%Y,%m,%d,%H,%M},{c}"),
            "no headings",
            {"time_format": "%Y,%m,%d,%H,%M", "temperature_column": 6, "temperature_unit": "C"},
        ),
        ("a,b\n" * 400 + stamped("%F %T"), "header_row=", {"header_row": 401}),
        (stamped("%F %T").replace("T (C)", "TC1 K"), "unit", {"temperature_unit": "C"}),
        (stamped("%F %T").replace("T (C)", "Temp K"), "unit", {"temperature_unit": "C"}),
        (stamped("%F %T").replace("T (C)", "Thermocouple F"), "unit", {"temperature_unit": "C"}),
    ],
    ids=range(7),
)
def test_an_option_reads_what_is_refused(path, text, question, answer):
    with pytest.raises(InputError, match=question):
        read_log(path(text))
    assert_is_the_bake(read_log(path(text), **answer))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            table("Time,T (C)", lambda at, m, c: f"{at:%F %I:%M} {half(at, 'xx', 'yy')},{c}"),
            {},
            "'xx'|'yy'",
        ),
        (stamped("%F"), {}, "share a time"),
        (stamped("%F %H:00"), {}, "share a time"),
        (stamped("%y.%m.%d %H:%M"), {"date_order": "dmy"}, "days pass"),
        (stamped("%F %T") + ",120\n" * 3, {}, "time cannot be read"),
        (stamped("%F %T") + "later,120\n" * 60, {"skip_bad_rows": True}, "60 rows"),
        (table("Time,T (C)", lambda at, m, c: f"{at},{c if m % 20 else 22}"), {}, "zigzags"),
        (
            table("Time,T (C)", lambda at, m, c: f"{m % 800 // 60}:{m % 800 % 60}:00,{c}"),
            {},
            "back",
        ),
        ("Time,T (C)\n01/03/2026 9:00,120\n02/03/2026 9:00,120\n", {}, "day first or month"),
        (stamped("%F %T"), {"timezone": "Mars/Olympus"}, "not a time zone"),
        (stamped("%F %T"), {"time_format": "%d.%m"}, "fits no column"),
        (stamped("%F %T").replace("00,120.0\n", "00,1\0\0\0\n", 1), {}, "cannot be read"),
    ],
    ids=range(12),
)
def test_absurd_histories_are_refused(path, text, options, message):
    with pytest.raises(InputError, match=message):
        read_log(path(text), **options)


@pytest.mark.parametrize("value", [999.9, 0, -40, 888.8, 1150, 850])
@pytest.mark.parametrize("rows", [[0], [0, 1], [50], [50, 51, 52, 90], [179, 180], range(40, 100)])
def test_codes_and_dropouts_are_bad_wherever_they_fall(path, value, rows):
    celsius = CELSIUS.copy()
    celsius[list(rows)] = value
    file = path(stamped("%F %T", celsius=celsius))
    with pytest.raises(InputError, match=f"row {rows[0] + 2} .*skip_bad_rows="):
        read_log(file)
    with pytest.warns(ValidityWarning, match=f"Skipped {len(rows)} bad"):
        log = read_log(file, skip_bad_rows=True)
    np.testing.assert_array_equal(log.temperature_c, np.delete(CELSIUS, list(rows)))
    np.testing.assert_array_equal(read_log(file, as_written=True).temperature_c, celsius)


@pytest.mark.parametrize(
    "points",
    [
        [(0, 25), (0, 800), (3, 800), (3, 25)],
        [(0, 25), (0.01, 800), (3, 800), (3.01, 25)],
        [(0, 0), (1, 120), (1000, 120)],
        [(n / 10, 999.9 * n / 20) for n in range(23)],
        [(n // 2, 50 + 10 * ((n + 1) // 2)) for n in range(1, 20)],
    ],
)
def test_a_steep_but_real_history_is_kept(path, points):
    log = read_log(path("time_h,temp_c\n" + "".join(f"{h},{c}\n" for h, c in points)))
    assert log.temperature_c == pytest.approx([c for _, c in points])


@pytest.mark.parametrize("pattern", ["%F %T", "%m/%d/%Y %I:%M %p"])
@pytest.mark.parametrize(
    ("zone", "day", "written_h"),
    [
        ("Europe/Berlin", (3, 28), 31),
        ("Europe/Berlin", (10, 24), 30),
        ("America/Chicago", (10, 31), 30),
    ],
)
def test_summer_time(path, pattern, zone, day, written_h):
    def row(at, m, c):
        return f"{at.astimezone(ZoneInfo(zone)):{pattern}},{c}"

    file = path(table("Time,T (C)", row, datetime(2026, *day, 18, tzinfo=UTC)))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_is_the_bake(read_log(file, timezone=zone))
    with pytest.warns(ValidityWarning, match="one hour.*timezone=") as caught:
        assert read_log(file).time_h[-1] == pytest.approx(written_h)
    assert len(caught) == 1
    with pytest.raises(InputError, match="ignores summer time"):
        read_log(path(stamped(pattern, start=datetime(2026, *day, 18))), timezone=zone)


def test_an_hour_of_repeats_is_no_change_of_the_clock(path, caplog):
    lines = stamped("%F %T").splitlines()
    with caplog.at_level("INFO", "nbtorch"):
        assert_is_the_bake(read_log(path("\n".join(lines[:37] + lines[31:]))))
    assert "Dropped 6 row(s)" in caplog.text


def long_format(heading, row, blocks=False):
    parts = [
        table("", lambda at, m, c, n=n: row(at, n, c + 2 * n)).split("\n")[1:-1] for n in (0, 1)
    ]
    rows = (
        parts[0] + parts[1]
        if blocks
        else [row for pair in zip(*parts, strict=True) for row in pair]
    )
    return "\n".join([heading, *rows])


SEVERAL = {
    "columns": (
        table(
            "Time,Set (C),top (C),p (mbar),base (C)", lambda at, m, c: f"{at},120,{c},1e-8,{c + 2}"
        ),
        ["top (C)", "base (C)"],
    ),
    "names": (long_format("Time,Where,T (C)", lambda at, n, c: f"{at},{'ba'[n]},{c}"), ["b", "a"]),
    "blocks": (
        long_format("Who,Time,T (C)", lambda at, n, c: f"{'ba'[n]},{at},{c}", blocks=True),
        ["b", "a"],
    ),
    "numbers": (
        long_format("Time,Sensor,T (C)", lambda at, n, c: f"{at},10{n},{c}"),
        ["100", "101"],
    ),
    "staggered": (
        long_format(
            "Time,X,Value,Unit", lambda at, n, c: f"{at + timedelta(seconds=n)},tc{n},{c},°C"
        ),
        ["tc0", "tc1"],
    ),
}


@pytest.mark.parametrize("name", SEVERAL)
def test_all_sensors(path, name):
    text, names = SEVERAL[name]
    with pytest.raises(InputError, match="Which sensor"):
        read_log(path(text))
    logs = read_logs(path(text))
    assert list(logs) == list(read_logs(path(text), temperature_column=names[::-1])) == names
    for number, sensor in enumerate(names):
        assert_is_the_bake(logs[sensor], 2 * number)
        assert_is_the_bake(read_log(path(text), temperature_column=sensor), 2 * number)


def test_a_column_of_states_splits_nothing(path):
    def row(at, m, c):
        return f"{at},{'hold' if c == 120 else 'ramp'},{'ON' if m % 20 else 'OFF'},{m // 600},{c}"

    assert_is_the_bake(read_log(path(table("Time,Phase,Heater,Step,T (C)", row))))


def test_a_dead_sensor_and_many_faults_make_few_warnings(path):
    text = table("Time,A (C),B (C),D (C)", lambda at, m, c: f"{at},{c},{c if m % 70 else 0},999.9")
    with pytest.warns(ValidityWarning) as caught:
        assert list(read_logs(path(text), skip_bad_rows=True)) == ["A (C)", "B (C)"]
    assert len(caught) == 2


@settings(max_examples=150)
@given(
    time=st.sampled_from(list(TIMES)),
    start=st.datetimes(datetime(2020, 1, 1), datetime(2031, 1, 1)),
    separator=st.sampled_from([",", ";", "\t"]),
    title=st.sampled_from(["", "Oven 2\n\n", "Channel,Gain\n1,1\n2,1\n", "# 2026-01-01 12:00\n"]),
    extra=st.sampled_from([("", ""), (",p (mbar)", ",2e-8"), (",Room", ",21.5"), (",Note", ",ok")]),
    unit=st.sampled_from([("(°C)", 1, 0), ("[K]", 1, 273.15), ("deg F (avg)", 1.8, 32)]),
    fault=st.sampled_from([None, "newest first", "repeats", "code", "footer", "NULs"]),
    skip=st.booleans(),
)
def test_a_random_layout_is_read_right_or_refused(
    tmp_path_factory, time, start, separator, title, extra, unit, fault, skip
):
    (heading, cell), (name, scale, offset) = TIMES[time], unit
    lines = table(
        f"{heading},Temp {name}{extra[0]}",
        lambda at, m, c: f"{cell(at, m)},{c * scale + offset:.2f}{extra[1]}",
        start.replace(second=0, microsecond=0),
    ).splitlines()
    lines = {
        "newest first": lines[:1] + lines[:0:-1],
        "repeats": lines[:40] + lines[36:],
        "code": [
            *lines[:70],
            lines[70].replace(f"{120 * scale + offset:.2f}", "999.9"),
            *lines[71:],
        ],
        "footer": [*lines, "End of log"],
        "NULs": [*lines[:9], "\0" * 30 + lines[9], *lines[10:]],
    }.get(fault, lines)
    file = tmp_path_factory.mktemp("random") / "log.csv"
    text = title + "\n".join(lines)
    file.write_text(text if '"' in text else text.replace(",", separator), encoding="utf-8")
    try:
        log = read_log(file, skip_bad_rows=skip)
    except InputError as error:
        event("refused")
        doubtful = fault in ("code", "newest first", "repeats") or "Room" in extra[0]
        assert doubtful or "date_order=" in str(error)  # noqa: PT017
    else:
        assert_is_the_bake(log)


def test_the_calendar_equals_pandas():
    parts = np.mgrid[1999:2002, 0:14, 0:33].reshape(3, -1)
    written = ["{}-{}-{}".format(*date) for date in parts.T]
    dates = pd.to_datetime(written, format="%Y-%m-%d", errors="coerce")
    expected = (dates - pd.Timestamp(0)) / pd.Timedelta(days=1)
    np.testing.assert_array_equal(day_numbers(*parts.astype(float)), expected)


def test_last_rows_that_have_only_a_time_are_no_footer(tmp_path):
    rows = [f"{min(25 + 20 * n, 120)},{n}:00:00" for n in range(12)]
    path = tmp_path / "log.csv"
    path.write_text("\n".join(["Oven (C),Elapsed", *rows, "12:00:00", "13:00:00"]))
    with pytest.raises(InputError, match=r"row 14.*skip_bad_rows="):
        read_log(path)
    path.write_text("\n".join(["Oven (C),Elapsed", *rows, "2026-03-01 10:00"]))
    assert read_log(path).time_h[-1] == 11


def test_a_timer_that_shows_24_hours_does_not_pass_midnight(tmp_path):
    rows = [f"{hour}:00:00,{celsius}" for celsius in (120, 90) for hour in range(25)]
    (path := tmp_path / "log.csv").write_text("\n".join(["Elapsed,Oven (C)", *rows]))
    with pytest.raises(InputError, match="27"):
        read_log(path)
