"""A logger is described once. Its layout then reads its other files, and no other logger's."""

import dataclasses
import inspect
import json
import re
from pathlib import Path

import furnace
import pytest
from furnace import FOOT, GAUGE, SPEC, TOP, run, save
from support import DATA, EXAMPLES

import nbtorch
from nbtorch import InputError, Layout, ValidityWarning, inspect_file, read_log, read_profile
from nbtorch.layout.fronts import flag_of, takes_options
from nbtorch.layout.record import OPTIONS, Kind, options_for
from nbtorch.web.reading import form_for


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, *lines):
    Path(name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return Path(name)


def rows(count, template="{at};{c}"):
    return [template.format(at=at, c=20 + at) for at in range(count)]


def layout_of(path, name="oven.toml", **options):
    inspect_file(path, **options).save(name)
    return name


UNITS = {"time_unit": "h", "temperature_unit": "C"}


def test_the_command_shows_lines_columns_and_questions(cli):
    write("log.csv", "Oven 3", "time;Oven;Flow (sccm)", *rows(40, "{at};{c};5"))
    asked = cli("layout", "log.csv")
    assert asked.code == 0
    for line in (r"1 +title +Oven 3", "2 +headings", r"6:41 +data", r"3 +Flow \(sccm\) +5 +undec"):
        assert re.search(f"(?m)^{line}", asked.out)
    assert "Open question: What unit is 'time' in? Give --time-unit s, min, h or d." in asked.out
    refused = cli("layout", "log.csv", "--out", "oven.toml")
    assert (refused.code, Path("oven.toml").exists()) == (2, False)

    units = ("--time-unit", "h", "--temperature-unit", "C")
    answered = cli("layout", "log.csv", *units, "--out", "oven.toml")
    assert re.search(r"(?m)^2 +Oven +20 +temperature \(°C\)", answered.out)
    assert "There are no open questions." in answered.out
    assert Layout.load("oven.toml").stated == UNITS | {
        "separator": "semicolon",
        "time_column": "time",
        "temperature_column": ("Oven",),
    }
    by_layout = cli("solve", "--log", "log.csv", "--layout", "oven.toml", "--json").json
    assert by_layout == cli("solve", "--log", "log.csv", *units, "--json").json


def test_every_command_that_reads_takes_a_layout(cli):
    write("log.csv", "time;Oven", *(f"{at};120" for at in range(9)))
    write("coupon.txt", *(f"{5 * at} {2000 - 50 * at}" for at in range(1, 30)))
    layout_of("log.csv", **UNITS)
    layout_of("coupon.txt", "sims.toml", depth_unit="nm", concentration_unit="ppma")
    log, both = ("--log", "log.csv"), ("--layout", "sims.toml", "--layout", "oven.toml")
    for command in (
        ("check", "log.csv", "--layout", "oven.toml"),
        ("finish", *log, "--target", "120C 48h", "--layout", "oven.toml"),
        ("report", "log.csv", "--profile", "coupon.txt", "--samples", "16", *both),
        ("solve", "--profile", "coupon.txt", "--layout", "sims.toml"),
        ("fit", "coupon.txt", *log, "--no-fit", *both),
        ("sweep", "--recipe", "log; 120C 6h", *log, "--time", "1h,2h", "--temperature", "120C",
         "--out", "map.nc", "--layout", "oven.toml"),
    ):  # fmt: skip
        done = cli(*command)
        assert (done.code in (0, 1), "Error" in done.err) == (True, False), done.err
        assert "unreadable" not in done.out
    assert "oven.toml" in Path("report.html").read_text(encoding="utf-8")
    assert "no depth profile for" in cli("solve", *log, "--layout", "sims.toml").err
    assert "is of a log" in cli("solve", "--profile", "coupon.txt", "--layout", "oven.toml").err


def test_a_series_takes_for_each_file_the_layout_with_its_headings():
    Path("bakes").mkdir()
    in_minutes = run().assign(Time=lambda table: table.index * 60)
    in_fahrenheit = run().rename(columns={TOP: "Kiln"}).drop(columns=FOOT)
    in_fahrenheit["Kiln"] = in_fahrenheit["Kiln"] * 1.8 + 32
    layouts = [
        layout_of(save(in_minutes[:99], Path("a.csv")), "a.toml", time_unit="min"),
        layout_of(save(in_fahrenheit[:99], Path("b.csv")), "b.toml", temperature_unit="F"),
    ]
    tables = {
        "1.csv": in_minutes,
        "2.csv": in_fahrenheit,
        "3.csv": furnace.put(in_minutes, 20, 21, GAUGE, 1e-3),
        "4.csv": in_minutes.rename(columns={FOOT: "Foot (°F)"}),
        "5.csv": in_minutes.assign(Spare=1),
        "6.csv": in_minutes[["Time", FOOT, TOP, GAUGE]],
        "7.csv": in_minutes.drop(columns=GAUGE),
    }
    for name, table in tables.items():
        save(table, Path("bakes", name))
    found = list(nbtorch.check("bakes", SPEC, layout=layouts))
    assert [row["verdict"] for row in found] == ["pass", "pass", "fail", *["unreadable"] * 4]
    assert [row["reason"].removeprefix("It matches no layout. ") for row in found[3:]] == [
        "Its column 3 has the heading 'Foot (°F)', where the layout a.toml has the heading "
        f"'{FOOT}'.",
        "It has a column 5, with the heading 'Spare', which the layout a.toml does not have.",
        f"Its column 2 has the heading '{FOOT}', where the layout a.toml has the heading '{TOP}'.",
        f"It has no column 4, where the layout a.toml has one with the heading '{GAUGE}'.",
    ]


def test_a_gauges_own_file_has_its_own_layout():
    oven = layout_of(save(run().drop(columns=GAUGE), Path("oven.csv")))
    readings = furnace.put(run(), 20, 21, GAUGE, 1e-3)
    lines = [
        f"{mbar / 1.33322:.3e}|{at:%m/%d/%y %H:%M}" for at, mbar in readings[["Time", GAUGE]].values
    ]
    options = {"time_column": 2, "pressure_column": 1, "pressure_unit": "Torr"}
    gauge = layout_of(write("gauge.txt", *lines), "gauge.toml", **options)
    assert "a gauge's log" in Path(gauge).read_text(encoding="utf-8")
    (row,) = nbtorch.check("oven.csv", SPEC, pressure_log="gauge.txt", layout=[gauge, oven])
    assert (row["failed"], row["max_pressure_mbar"]) == (
        ["max_pressure"],
        pytest.approx(1e-3, 1e-3),
    )
    # The oven's layout says nothing of the gauge's file, and the other way round.
    save(readings[["Time", GAUGE]], Path("plain.csv"))
    (row,) = nbtorch.check("oven.csv", SPEC, pressure_log="plain.csv", layout=oven)
    assert row["failed"] == ["max_pressure"]
    (row,) = nbtorch.check("oven.csv", SPEC, pressure_log="plain.csv", layout=gauge)
    assert "plain.csv: It does not match its layout" in row["reason"]


@pytest.mark.parametrize("stated", [{}, {"header_row": 3}, {"lines": "4:"}, {"lines": "4:13"}])
@pytest.mark.parametrize("titles", [0, 2, 5])
def test_titles_may_vary_in_length(stated, titles):
    layout = layout_of(write("a.csv", "Oven", "Run 1", "t;Oven", *rows(10)), **UNITS, **stated)
    other = write("b.csv", *["A remark"] * titles, "t;Oven", *rows(10))
    assert read_log(other, layout=layout).temperature_c.tolist() == list(range(20, 30))


def test_lines_that_suited_one_file_cut_no_other_short():
    columns = {"time_column": 1, "temperature_column": 2, **UNITS}
    layout = layout_of(write("a.csv", "Oven 1", "Run 1", *rows(10), "End"), lines="3:12", **columns)
    assert (
        read_log(write("b.csv", "Oven 2", "Run 7", *rows(10), "", "End"), layout=layout).time_h[-1]
        == 9
    )
    with pytest.raises(InputError, match="rows go on past line 12"):
        read_log(write("c.csv", "Oven 1", "Run 2", *rows(20), "End"), layout=layout)
    with pytest.raises(InputError, match="rows begin above line 3"):
        read_log(write("d.csv", "Oven 1", *rows(11), "End"), layout=layout)
    assert read_log("c.csv", layout=layout, lines="3:22").time_h[-1] == 19


def test_only_what_the_file_proves_is_saved():
    def order_in(*days):
        lines = (f"{day}/2026 {hour}:00,120" for day in days for hour in range(24))
        return inspect_file(write("log.csv", "Time,T (C)", *lines)).layout.date_order

    assert (order_in("13/02"), order_in("02/13"), order_in("01/02", "01/03")) == (
        "dmy",
        "mdy",
        "mdy",
    )
    assert (order_in("01/02"), order_in("02/02")) == (None, None)
    layout = layout_of(write("a.csv", "Temperatures in °C", "t (h);Oven", *rows(9)))
    other = write("b.csv", "Temperatures in °F", "t (h);Oven", *rows(20))
    assert read_log(other, layout=layout).temperature_c[12] == pytest.approx(0)


def test_a_sensor_that_a_later_file_adds_in_its_rows_is_judged():
    layout = layout_of(save(furnace.by_rows(run()), Path("a.csv")))
    assert Layout.load(layout).label_column == "Channel"
    hot = furnace.by_rows(run().assign(**{"Flange (°C)": run()[TOP] + 30}))
    (row,) = nbtorch.check(save(hot, Path("b.csv")), SPEC, layout=layout)
    assert (row["verdict"], len(row["sensors"])) == ("fail", 3)


def test_an_option_of_the_call_wins_over_the_layout():
    log = write("a.csv", "t (h);A (°C);B (°F)", *rows(9, "{at};{c};212"))
    layout = layout_of(log, temperature_column="A")
    assert read_log(log, layout=layout, temperature_column="B").temperature_c[0] == pytest.approx(
        100
    )
    assert read_log(log, layout=layout, time_unit="min").time_h[-1] == pytest.approx(8 / 60)


def test_two_layouts_that_disagree_are_refused():
    log = write("a.csv", "t;Oven (C)", *rows(9))
    hours, minutes = (layout_of(log, f"{unit}.toml", time_unit=unit) for unit in ("h", "min"))
    assert read_log(log, layout=[hours, hours]).time_h[-1] == 8
    with pytest.raises(InputError, match=r"fits the layout h\.toml and the layout min\.toml"):
        read_log(log, layout=[hours, minutes])


def test_a_layout_never_gives_one_species_for_another():
    def stacked(name, *species):
        blocks = ([label, "Depth (nm);Conc. (ppma)", *rows(10)[1:], ""] for label in species)
        return write(name, *(line for block in blocks for line in block))

    layout = layout_of(stacked("a.txt", "16O", "14N"), lines="3:11")
    with pytest.raises(InputError, match=r"N was asked for, but the layout oven\.toml reads O"):
        read_profile("a.txt", "N", layout=layout)
    with pytest.raises(InputError, match="is labelled 14N, where the layout"):
        read_profile(stacked("b.txt", "14N", "16O"), layout=layout)
    nitrogen = layout_of("a.txt", "n.toml", species="N")
    assert "14N from" in read_profile("b.txt", "N", layout=[layout, nitrogen]).notes[0]
    assert read_profile("b.txt", layout=nitrogen).species == "N"


def test_another_files_crater_is_said():
    table = ("Time (s);O (ppma)", *rows(10)[1:])
    assert inspect_file(write("a.txt", *table)).layout.crater_depth_nm is None
    layout = layout_of("a.txt", crater_depth_nm=90)
    with pytest.warns(ValidityWarning, match=r"90 nm, is that of a\.txt"):
        assert read_profile(write("b.txt", *table), layout=layout).depth_nm[-1] == 90
    assert read_profile("b.txt", layout=layout, sputter_rate_nm_s=2).depth_nm[-1] == 18


def test_a_person_can_type_or_edit_one():
    log = write("a.csv", "Logger 17;t;Oven", *rows(9, "ok;{at};{c}"))
    typed = ["time_column = 2", 'time_unit = "h"', 'temperature_unit = "C"']
    assert read_log(log, layout=write("typed.toml", *typed)).time_h[-1] == 8
    any_logger = write("any.toml", *typed, "[made_for]", 'headings = ["*", "t", "Oven"]')
    assert read_log(log, layout=any_logger).time_h[-1] == 8
    tabs = write("b.csv", log.read_text().replace(";", "\t"))
    with pytest.raises(InputError, match=r"separator is tab, where the layout oven\.toml has semi"):
        read_log(tabs, layout=layout_of(log, time_column=2, **UNITS))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format_version = 2", "Upgrade nbtorch"),
        ('temperature = "120C"', "no key 'temperature'"),
        ('on_change = "no"', "on_change: It must be true or false"),
        ("lines = 5", "lines: 5 is no range"),
        ("time_unit = 5", "time_unit: 5 must be a short text"),
        ("counts_factor = [1]", "must be a number"),
        ('time_unit = "s"\ndepth_unit = "nm"', "of a log and of a profile"),
        ("made_for = 1", "must be a table"),
        ('[made_for]\nheadings = "Time"', "must be a list"),
        ("time_unit = ", "not valid TOML"),
    ],
)
def test_a_bad_layout_says_why(text, message):
    with pytest.raises(InputError, match=message):
        nbtorch.check(EXAMPLES / "oven.csv", layout=write("bad.toml", text))


def test_any_text_survives_the_file():
    odd = 'a "quoted" \\ heading\x7f = ° \U0001d6c2\n[made_for]'
    layout = Layout(time_column=odd, lines=(3, None), headings=(odd, ""), made_from=odd)
    layout.save("odd.toml")
    assert Layout.load("odd.toml") == layout


def test_each_option_is_declared_once(cli):
    assert set(OPTIONS) <= {field.name for field in dataclasses.fields(Layout)}
    for kind, reader, command in (
        (Kind.LOG, read_log, "check"),
        (Kind.PROFILE, read_profile, "fit"),
    ):
        flags = cli(command, "--help").out
        for name in options_for(kind):
            assert name in inspect.signature(reader).parameters
            assert f"{name}: " in reader.__doc__
            assert flag_of(name) in flags
    in_the_form = set(re.findall(r'name="(\w+)"', form_for(Kind.LOG)))
    assert in_the_form == {name for name in options_for(Kind.LOG) if not name.endswith("_column")}


def test_help_shows_each_option_in_its_section():
    @takes_options(Kind.PROFILE)
    def reader(path, **options):
        """Read.

        Args:
            path: The file,
                on two lines.

        Returns:
            Nothing.
        """

    arguments, returns = reader.__doc__.split("\n\nReturns:")
    assert "on two lines.\n    sheet: " in arguments
    assert returns == "\n    Nothing."
    attributes = " ".join(Layout.__doc__.split("Attributes:")[1].split())
    for name, declared in OPTIONS.items():
        assert f"{name}: {declared.help}" in attributes


def test_a_question_is_in_the_words_of_the_front_that_asks(cli):
    log = DATA / "logs" / "three_sensors.csv"
    with pytest.raises(InputError, match="Give temperature_column= with") as asked:
        read_log(log)
    assert "--" not in str(asked.value).removeprefix(str(log))
    assert "Give --temperature-column with" in cli("solve", "--log", log).err
    bare = write("bare.csv", "t;Oven (C)", *rows(9))
    assert "--time-unit s" in json.loads(cli("check", bare, "--json").out)[0]["reason"]
    assert 'time_unit="s"' in nbtorch.check(bare).rows[0]["reason"]


def test_the_readers_name_no_flag():
    package = Path(nbtorch.__file__).parent
    flags = re.compile("|".join(f"{flag_of(name)}\\b" for name in OPTIONS))
    sources = [
        path for path in package.rglob("*.py") if "cli" not in path.relative_to(package).parts
    ]
    naming = [path.name for path in sources if flags.search(path.read_text(encoding="utf-8"))]
    assert naming == []
