"""`--table`: a user's rows in, the same rows with results out."""

import csv
import io
from pathlib import Path

import openpyxl
import pytest

J_TILDE = pytest.approx([0.5454033, 0.57778], abs=3e-4)
TABLES = {
    "plain": "temperature_c,time_h\n125,8\n120,48\n",
    "german": "Liste;;\n\nProbe;Temperatur [°C];Dauer [min]\nA;125,0;480\n;;\nB;120,0;2880\n",
    "units row": "T\tt\tB0\nK\th\tT\n398.15\t8\t0.1993\n393.15\t48\t0.1993\n",
    "units in cells": "Temp,Time,Start time\n257F,480min,09:00\n120 °C,2d,10:30\n",
    "blanks": "temperature_c time_h\n125 8\n120 48\n",
    "recipes": "name,recipe\na,125C 8h\nb,low-t\n",
    "one column": "recipe\n125C 8h;\nlow-t\n",
    "total": "id,temperature_c,time_h\na,125,8\nb,120,48\nTotal,245,56\n",
}


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.parametrize("command", ["solve", "predict"])
@pytest.mark.parametrize("name", TABLES)
def test_spellings(cli, command, name):
    Path("in.csv").write_text(TABLES[name], encoding="cp1252")
    run = cli(command, "--table", "in.csv")
    assert [float(row["j_tilde"]) for row in rows_of(run.out)] == J_TILDE, run.err


def test_schedules_and_fields(cli):
    Path("in.csv").write_text("recipe,field_mt\n125C 4h; 125C 4h,0\n125C 8h,100\n")
    found = [row["j_tilde"] for row in cli("solve", "--table", "in.csv", "--json").json]
    assert found == pytest.approx([0.5248444, 0.5301885], abs=2e-5)
    assert "Use `solve`" in cli("predict", "--table", "in.csv").err


def test_other_columns_stay_text(cli):
    kept = ["007", "=1+1", "@cmd", "-5", 'Müller, "first"\nline', " padded", "1.10"]
    with open("in.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(
            [["j_tilde", "temperature_c", "time_h"], *([k, 125, 8] for k in kept)]
        )
    assert cli("predict", "--table", "in.csv", "--out", "out.xlsx").code == 0
    heading, *cells = next(openpyxl.load_workbook("out.xlsx").active.columns)
    assert heading.value == "input_j_tilde"
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in kept]
    again = rows_of(cli("predict", "--table", "out.xlsx").out)
    assert again[0]["input_input_j_tilde"] == again[0]["j_tilde"]
    assert [row["input_j_tilde"] for row in again] == ["007", "'=1+1", "'@cmd", *kept[3:]]


def test_a_formula_without_a_stored_value_is_kept_as_text(cli):
    book = openpyxl.Workbook()
    book.active.append(["Temperature (C)", "Time (h)", "check"])
    book.active.append([125, 8.125, "=A2*2"])
    book.save("in.xlsx")
    (row,) = cli("predict", "--table", "in.xlsx", "--json").json
    assert (row["check"], float(row["Time (h)"])) == ("=A2*2", 8.125)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("temperature,time_h\n125,8\n", "'temperature' has no unit"),
        ("temperature_c,time_h,field\n125,8,100\n", "'field' has no unit"),
        ("temperature_c,time_h\n125,8\n120,-1\n", "row 3, '-1'"),
        ("temperature_c,time_h\n125,8,5\n", "Row 2 has more cells"),
        ('temperature_c,time_h,note\n125,8,"open\n120,4,x\n', "Row 2 cannot be read"),
        ("T1 (C),T2 (C),time_h\n1,2,3\n", "could each be the temperature"),
        ("Oven x10 (C),time_h\n1250,8\n", "'Oven x10 (C)' holds a factor. Write the values"),
        ("recipe\nfast\nfats\n", "Row 3"),
        ("a,b\n1,2\n", "No headings"),
    ],
)
def test_mistakes(cli, text, message):
    Path("in.csv").write_text(text)
    run = cli("solve", "--table", "in.csv", "--out", "out.csv")
    assert (run.code, Path("out.csv").exists()) == (2, False)
    assert message in run.err


def test_the_input_is_never_overwritten(cli):
    Path("in.csv").write_text(TABLES["german"], encoding="utf-8")
    assert "overwrite" in cli("predict", "--table", "in.csv", "--out", "in.csv").err
    assert Path("in.csv").read_text(encoding="utf-8") == TABLES["german"]
