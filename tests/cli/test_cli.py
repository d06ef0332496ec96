from pathlib import Path

import pandas as pd
import pytest
from support import ISOTHERMAL, assert_figures, run_python


@pytest.mark.parametrize("words", [["125C", "8h"], ["125 °C", "480min"], ["398.15", "K", "8", "h"]])
def test_one_recipe_is_one_flat_object(cli, words):
    run = cli("solve", *words, "--field", "0.1T", "--json")
    assert_figures(run.json, ISOTHERMAL.iloc[19])
    assert (run.json["temperature_c"], run.json["time_h"], run.json["valid"], run.err) == (
        125,
        8,
        True,
        "",
    )


def test_recipes_side_by_side(cli):
    run = cli(
        "solve", "125C", "8h", "low-t", "125C 8h; air; 125C 8h", "--plot", "p.pdf", "--out", "p.csv"
    )
    (row,) = (line.split()[3:] for line in run.out.splitlines() if line.startswith("Peak current"))
    assert row == ["0.5454", "0.5778", "0.5013"]
    surface = pd.read_csv("p.csv").query("depth_nm == 0")
    assert surface.oxygen_at_pct.tolist() == pytest.approx(
        [0.3468942, 0.1801887, 0.5880056], rel=1e-5
    )
    assert Path("p.pdf").read_bytes().startswith(b"%PDF")


def test_warnings_go_to_stderr_once(cli):
    run = cli("solve", "-20C", "1h", "--json", "--out", "p.csv")
    assert run.json["valid"] is False
    assert run.err.count("Warning") == 1


def test_the_uniform_grid(cli):
    run = cli("solve", "125C", "8h", "--cells", 100, "--length", "20nm", "--json")
    assert run.json["surface_oxygen_at_pct"] != pytest.approx(0.3468942, abs=1e-3)
    assert "reflects" in run.err


def test_a_file_name_stays_text_in_a_plot(cli):
    name = r"_$\nope$.csv"
    Path(name).write_text("time_h,temperature_c\n0,120\n0.4,125\n")
    assert cli("solve", "--log", name, "--plot", "p.svg").code == 0
    assert r"\nope" in Path("p.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve", "Give a recipe"),
        ("solve 125 8", "no unit"),
        ("solve 125C", "temperature and a time"),
        ("solve nanC 8h", "NaN"),
        ("solve 125C -8h", "time_h is -8 h"),
        ("solve 125C 8h --field 100", "no unit"),
        ("solve 125C 8h --field 5T", "0 to 500 mT"),
        ("solve 125C 8h --feild 5mT", "no option --feild"),
        ("solve 125C 8h --plot p.bmp", ".png"),
        ("solve 125C 8h --out absent/p.csv", "does not exist"),
        ("solve 125C 8h --rf 1.3", "no unit"),
        ("solve two-step --cells 100", "single hold"),
        ("solve --log absent.csv", "Cannot read"),
        ("predict 20C 8h", "use `solve`"),
        ("sweep", "--out"),
        ("optimize --minimize heat", "not an objective"),
        ("optimize --minimize x_tilde_nm", "--maximize"),
        ("optimize --time 9h:1h", "lowest, highest"),
        ("optimize --limit j_tilde", "in quotes"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(cli, command, message):
    run = cli(*command.split())
    assert (run.code, run.out) == (2, "")
    assert message in run.err


@pytest.mark.parametrize(
    "locale",
    [
        {"PYTHONIOENCODING": "cp1252"},
        {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"},
    ],
)
def test_redirected_output_is_utf_8_in_any_locale(tmp_path, locale):
    (tmp_path / "t.csv").write_text("Name,T (°C),time_h\nΔT run,125,8\n", encoding="utf-8")
    for arguments, expected in ((("--table", "t.csv"), "ΔT run,125"), (("125°C 8h",), "0.5454")):
        assert (
            expected
            in run_python("-m", "nbtorch", "predict", *arguments, cwd=tmp_path, **locale).stdout
        )
