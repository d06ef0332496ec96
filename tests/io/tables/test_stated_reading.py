"""With the lines, the columns and the units given, any run of rows reads, whatever is around it."""

import csv
import os
import random

import numpy as np
import openpyxl
import pandas as pd
import pytest

from nbtorch import InputError, ValidityWarning, inspect_file, read_log, read_profile

TRIALS = 120 * int(os.environ.get("NBTORCH_TRIALS", 1))
START = pd.Timestamp("2026-03-14 21:30")
HEADINGS = (
    "Time", "Date", "Time (s)", "Depth (nm)", "Temperature (°F)", "Status", "Quality", "Sensor",
    "Channel", "Unit", "Pressure (mbar)", "N2 flow (sccm)", "Setpoint", "x10", "C (at.%)", "",
    "Min", "Hour", "Note", "ID", "Gauge (x10 Torr)",
)  # fmt: skip
WORDS = (
    "OK", "INVALID", "error", "#N/A", "", "A", "B", "°F", "mbar", "O", "Nb", "#7", "%", '5" flange',
    "two\nlines", "1,200", "9.9E+37", "-",
)  # fmt: skip
AROUND = (
    "Export of oven 3", "Time,Temperature (°F)", "1,2,3", "4;5;6", "0.5\t7", "", "# a comment",
    'He said "stop', "2026-01-01 00:00,900", "Total,12345", "***End_of_Header***", "7",
    "Depth (um),C (counts)", "Temperatures in K",
)  # fmt: skip


def other_column(rng, count):
    """Cells that could be taken for times, labels, units, states or readings."""
    few = rng.sample(WORDS, 2)
    makers = (
        lambda at: rng.choice(WORDS),
        lambda at: few[at % 2],
        lambda at: few[0],
        lambda at: str(rng.randrange(3)),
        lambda at: f"{rng.uniform(-500, 5000):.3f}",
        lambda at: str(at),
        lambda at: f"{START + pd.Timedelta(days=rng.randrange(900)):%Y-%m-%d}",
        lambda at: "2020-01-01",
        lambda at: f"{START + pd.Timedelta(minutes=7 * at):%Y-%m-%d %H:%M:%S}",
        lambda at: f"{rng.randrange(24)}:{rng.randrange(60):02d}:00",
    )
    return list(map(rng.choice(makers), range(count)))


def write(rng, folder, axis, values):
    """The file, its lines, and the places of the two columns."""
    columns = [axis, values] + [other_column(rng, len(axis)) for _ in range(rng.randrange(6))]
    order = rng.sample(range(len(columns)), len(columns))
    rows = [[columns[at][row] for at in order] for row in range(len(axis))]
    above = [line.split(",") for line in rng.choices(AROUND, k=rng.randrange(8))]
    if rng.random() < 0.7:
        above.append([rng.choice(HEADINGS if at > 1 else ("", "Value", "x")) for at in order])
    below = [line.split(",") for line in rng.choices(AROUND, k=rng.randrange(6))]
    options = {}
    if rng.random() < 0.15:
        path, book = folder / "table.xlsx", openpyxl.Workbook()
        for row in above + rows + below:
            book.active.append(row)
        book.save(path)
        length = len(rows)
    else:
        path, options["separator"] = folder / "table.txt", rng.choice(",;\t|~")
        with path.open("w", encoding="utf-8", newline="") as file:
            file.writelines(options["separator"].join(row) + "\n" for row in above)
            csv.writer(file, delimiter=options["separator"], lineterminator="\n").writerows(rows)
            file.writelines(",".join(row) + "\n" for row in below)
        length = len(rows) + sum(cell.count("\n") for row in rows for cell in row)
    options["lines"] = f"{len(above) + 1}:{len(above) + length}"
    return path, options, order.index(0) + 1, order.index(1) + 1


@pytest.mark.parametrize("seed", range(TRIALS))
def test_any_run_of_rows_is_a_log(tmp_path, seed):
    rng = random.Random(seed)
    minutes = np.arange(rng.choice([3, 8, 40, 400])) * 10
    celsius = (np.minimum(24 + minutes, 120) + np.sin(minutes)).round(2)
    stamps = START + pd.to_timedelta(minutes, "min")
    times, time_options = rng.choice(
        [
            (minutes.astype(str), {"time_unit": "min"}),
            (stamps.strftime("%Y-%m-%d %H:%M:%S"), {}),
            (stamps.strftime("kl %H.%M den %d/%m/%Y"), {"time_format": "kl %H.%M den %d/%m/%Y"}),
        ]
    )
    path, options, time, sensor = write(rng, tmp_path, list(times), list(map(str, celsius)))
    options |= {"time_column": time, "temperature_column": sensor, "temperature_unit": "C"}
    log = read_log(path, **options, **time_options)
    assert (log.time_h * 60, log.temperature_c) == (pytest.approx(minutes), pytest.approx(celsius))


@pytest.mark.parametrize("seed", range(TRIALS))
def test_any_run_of_rows_is_a_profile(tmp_path, seed):
    rng = random.Random(seed)
    axis = np.arange(1, rng.choice([4, 9, 41, 401])) * 2.5
    at_pct = (np.exp(-axis / 40) + 0.02).round(5)
    path, options, depth, values = write(
        rng, tmp_path, list(map(str, axis)), list(map(str, at_pct))
    )
    unit, nm_each = rng.choice([("nm", 1), ("um", 1000), ("s", 0.5), ("min", 30)])
    options |= {"depth_column": depth, "concentration_column": values, "depth_unit": unit}
    options |= {"concentration_unit": "at.%", "sputter_rate_nm_s": 0.5}
    for given in (options, {"layout": inspect_file(path, **options).layout}):
        found = read_profile(path, **given)
        assert found.depth_nm == pytest.approx(axis * nm_each)
        assert found.concentration_at_pct == pytest.approx(at_pct)


ROWS = [f"{hour},{20 + 10 * hour}" for hour in range(10)]
COLUMNS = {"time_column": 1, "temperature_column": 2, "time_unit": "h", "temperature_unit": "C"}


@pytest.mark.parametrize(
    ("lines", "hours"),
    [
        ("4:6", [1, 2, 3]),
        ("10:", [7, 8, 9]),
        (":4", [0, 1]),
        ((2, 5), [0, 1, 2]),
        ("11:99", [8, 9]),
    ],
)
def test_lines_count_from_1_and_keep_their_headings(path, lines, hours):
    log = read_log(path("Oven 3", "t (h),T (C)", *ROWS), lines=lines)
    assert log.temperature_c.tolist() == [20 + 10 * hour for hour in hours]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(
            ({"lines": lines}, "no range of lines")
            for lines in ("5", "0:4", "6:5", "a:b", 5, "1:2:3")
        ),
        ({"lines": "40:"}, "It has 12 lines"),
        ({"lines": "1:2", "separator": ","}, "hold no rows of numbers"),
        ({"separator": "colon"}, "no separator"),
        ({"header_row": True}, "a line's number"),
        ({"time_column": 1.5}, "a heading or a number"),
    ],
)
def test_bad_options_are_refused(path, options, message):
    with pytest.raises(InputError, match=message):
        read_log(path("Oven 3", "t (h),T (C)", *ROWS), **options)


@pytest.mark.parametrize("name", ["paramters", "depth_unit"])
def test_an_unknown_keyword_is_an_error(path, name):
    with pytest.raises(TypeError, match=name):
        read_log(path("t (h),T (C)", *ROWS), **{name: "nm"})


@pytest.mark.parametrize(
    ("mark", "name"), [("\t", "tab"), ("\t", r"\t"), ("   ", "space"), ("¦", "¦"), ("::", "::")]
)
def test_separators(path, mark, name):
    table = path(*(row.replace(",", mark) for row in ["t (h),T (C)", *ROWS]))
    assert read_log(table, separator=name).time_h[-1] == 9


def test_ditto_marks_swallow_no_rows(path):
    table = path("t (h),T (C),Note", ROWS[0] + ",calm", *(f'{row},"' for row in ROWS[1:]))
    assert len(read_log(table).time_h) == 10


@pytest.mark.parametrize("stray", ['"', '"open', '5"'])
def test_stray_quotes_in_other_columns_change_no_stated_row(path, stray):
    table = path("sep=;", "a,0,20,b", *(f"{stray},{row},{stray}" for row in ROWS[1:]))
    columns = COLUMNS | {"time_column": 2, "temperature_column": 3}
    assert read_log(table, lines="2:", **columns).time_h.tolist() == list(range(10))


def test_quoted_separators_stay_in_their_cells(path):
    table = path(*(f'"a,b",{row}' for row in ROWS))
    columns = COLUMNS | {"time_column": 2, "temperature_column": 3}
    assert read_log(table, lines="1:", **columns).temperature_c[-1] == 110


def test_text_may_stand_in_a_file_that_is_not_all_text(tmp_path):
    (tmp_path / "log.bin").write_bytes(b"\x01\x02\x00\x00\x07\x00\n" + "\n".join(ROWS).encode())
    assert read_log(tmp_path / "log.bin", lines="2:", **COLUMNS).time_h[-1] == 9


def test_the_header_row_wins_over_a_longer_table(path):
    longer = [f"{minute},{minute}" for minute in range(30, 60)]
    profile = path("Depth (nm),O (at.%)", *ROWS[1:], "", "Depth (um),O (ppma)", *longer)
    assert read_profile(profile, header_row=1).depth_nm[-1] == 9
    assert read_profile(profile, header_row=12).depth_nm[-1] == 59_000
    with pytest.raises(InputError, match=r"Several tables could be O\. Give lines= .* 2:10, 13:42"):
        read_profile(profile)


def test_what_the_user_overrules_is_said(path):
    table = path("Time (s),12C (counts)", *ROWS[1:])
    with pytest.warns(ValidityWarning) as caught:
        found = read_profile(
            table,
            depth_column=1,
            depth_unit="nm",
            concentration_column=2,
            concentration_unit="ppma",
        )
    assert (found.depth_nm[-1], found.concentration_at_pct[-1]) == (9, pytest.approx(0.011))
    said = " ".join(str(warning.message) for warning in caught)
    for words in ("labelled 12C, but it is read as O", "in s, but", "in counts, but"):
        assert words in said


def test_a_status_that_was_not_chosen_is_a_warning(path):
    table = path("t (h),T (C),Status", *(f"{row},INVALID" for row in ROWS))
    with pytest.warns(ValidityWarning, match="marks 10 row"):
        assert len(read_log(table, lines="2:", **COLUMNS).time_h) == 10
    with pytest.raises(InputError):
        read_log(table, **COLUMNS)


def test_a_series_keeps_its_own_clock_unless_the_user_pairs_it_with_another(path):
    table = path("t (h),A (C),t (h),B (C)", *(f"{row},{2 * at},50" for at, row in enumerate(ROWS)))
    assert read_log(table, temperature_column="B").time_h[-1] == 18
    assert read_log(table, temperature_column="B", time_column=3).time_h[-1] == 18
    with pytest.warns(ValidityWarning, match="is read with its own times"):
        assert read_log(table, temperature_column="B", time_column=1).time_h[-1] == 18
    with pytest.warns(ValidityWarning, match="has its own times"):
        assert read_log(table, temperature_column="B", time_column=1, lines="2:").time_h[-1] == 9


def test_a_marker_among_the_rows_is_a_bad_row(path):
    table = path("t (h),T (C)", *ROWS[:5], "-3,2", *ROWS[5:])
    with pytest.raises(InputError, match=r"row 7 alone.*skip_bad_rows=True"):
        read_log(table)
    assert read_log(table, skip_bad_rows=True).time_h.tolist() == list(range(10))
