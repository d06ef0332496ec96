"""What `check` and `finish` say, as sections, and how they repeat the cautions of a fit."""

import dataclasses
import datetime
import json
import warnings
from pathlib import Path

import pandas as pd
import pytest
from furnace import SPEC, held, run, save, tripped
from matplotlib.figure import Figure
from support import EXAMPLES

import nbtorch
from nbtorch.niobium import Niobium
from nbtorch.niobium.cautions import UNTESTED
from nbtorch.niobium.provenance import CouponRecord, Provenance, as_toml_lines
from nbtorch.plots.series import series_figure
from nbtorch.values.sections import Headline, Notes, Table, Tone
from nbtorch.web import logs
from nbtorch.web.submission import Submission

SERIES = EXAMPLES / "series"
COMPLAINT = "The fit of this niobium complained: It misses the surface."
ORIGIN = "lab.toml, fitted to 1 coupon on 2026-03-01"


def fitted_at(temperature_c):
    """A saved fit that complained, of one real coupon."""
    coupon = CouponRecord("a.csv", f"{temperature_c}C 3h", temperature_c)
    provenance = Provenance(datetime.date(2026, 3, 1), (coupon,), ("It misses the surface.",))
    lines = ["format_version = 1", "nb2o5_at_pct_nm = 200.0", *as_toml_lines(provenance)]
    Path("lab.toml").write_text("\n".join(lines), encoding="utf-8")
    return Niobium.load("lab.toml")


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def with_warnings(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    return result, [str(warning.message) for warning in caught]


def doubts_of(result):
    notes = [section for section in result.sections() if isinstance(section, Notes)]
    return [line for section in notes if section.tone is Tone.DOUBT for line in section.lines]


def test_a_series_leads_with_its_verdict(cli):
    series = nbtorch.check(SERIES, EXAMPLES / "spec.toml")
    headline, table, *_ = series.sections()
    assert headline == Headline(series.summary, Tone.FAIL)
    assert [table.headings, *table.rows] == series.table()
    assert table.headings[table.verdict_column] == "Verdict"
    assert table.headings[table.prose_column] == "Why"
    assert nbtorch.check(SERIES).sections()[0].tone is Tone.PLAIN
    printed = cli("check", SERIES, "--spec", EXAMPLES / "spec.toml").out
    assert printed.splitlines()[0] == series.summary


def test_a_logs_warning_is_shown_once(cli):
    paths = [save(run(), Path(name)) for name in ("a.csv", "b.csv")]
    warning = "b.csv: It is a byte-for-byte copy of a.csv."
    assert warning in doubts_of(nbtorch.check(paths))
    printed = cli("check", *paths)
    assert (printed.err + printed.out).count(warning) == 1


def test_the_run_charts_say_their_order():
    figure = series_figure(nbtorch.check(SERIES), Figure())
    assert [ax.get_xlabel() for ax in figure.axes[2:5]] == ["Bake, by date"] * 3


def test_check_repeats_the_cautions_once_for_the_temperatures_that_its_logs_reach():
    niobium = fitted_at(300)
    series, warned = with_warnings(nbtorch.check, SERIES, parameters=niobium)
    assert warned == list(series.cautions) == doubts_of(series)[:2]
    assert warned[0] == COMPLAINT
    assert warned[1].startswith("Baking at 116 to 122 °C is far from")
    assert series.material == f"{ORIGIN}, at 199.3 mT"
    assert with_warnings(nbtorch.check, SERIES, parameters=fitted_at(120))[1] == [COMPLAINT]


def test_every_output_of_check_with_the_models_figures_has_the_cautions(cli):
    fitted_at(120)
    Path("empty.csv").write_text("")
    command = ("check", SERIES / "cavity_01.csv", "empty.csv", "--parameters", "lab.toml")
    printed = cli(*command, "--out", "all.html")
    assert COMPLAINT in printed.err + printed.out
    assert Path("all.html").read_text(encoding="utf-8").count(COMPLAINT) == 1
    solved, unreadable = json.loads(cli(*command, "--json", "--out", "all.csv").out)
    assert solved["cautions"] == [COMPLAINT]
    assert "cautions" not in unreadable
    cli(*command, "--out", "all.xlsx")
    assert pd.read_csv("all.csv").cautions[0] == COMPLAINT
    assert pd.read_excel("all.xlsx", engine="openpyxl").cautions[0] == COMPLAINT
    assert "cautions" not in nbtorch.check(SERIES, parameters="nbts").to_dataframe()


def test_finish_and_equivalent_time_repeat_the_cautions_once():
    niobium = fitted_at(120)
    remaining, warned = with_warnings(nbtorch.finish, "120C 20h", "120C 48h", parameters=niobium)
    assert warned == doubts_of(remaining) == remaining.as_dict()["cautions"] == [COMPLAINT]
    assert remaining.to_dataframe().cautions[0] == COMPLAINT
    assert ORIGIN in repr(remaining)
    assert "cautions" not in nbtorch.finish("120C 20h", "120C 48h").as_dict()
    _, warned = with_warnings(nbtorch.equivalent_time, "120C 48h", 160, parameters=niobium)
    assert warned[0] == COMPLAINT
    assert warned[1].startswith("Baking at 160 °C is far from")


def test_finish_all_repeats_the_cautions_once_for_all_its_sensors():
    sensors = nbtorch.read_logs(save(run(offset_c=2)[:20.0], Path("log.csv")))
    oven, warned = with_warnings(nbtorch.finish_all, sensors, "low-t", parameters=fitted_at(120))
    assert warned == doubts_of(oven) == [COMPLAINT]
    assert [row["cautions"] for row in oven.rows] == [[COMPLAINT]] * 2
    assert oven.to_dataframe().cautions.tolist() == [COMPLAINT] * 2
    assert ORIGIN in repr(oven)


def test_advice_on_a_cool_bake_says_that_the_model_is_untested(cli):
    done = nbtorch.read_treatments(["120C 20h", "120C 40h"])
    assert doubts_of(nbtorch.finish_all(done, "120C 48h")) == [UNTESTED]
    for flags in ([], ["--json"]):
        printed = cli("finish", "120C 20h", "--target", "120C 48h", *flags)
        assert (printed.out + printed.err).count(UNTESTED) == 1
    on_its_way_up = nbtorch.read_treatments("ramp to 150C in 1h")
    assert doubts_of(nbtorch.finish_all(on_its_way_up, "300C 3h")) == []


@pytest.mark.parametrize(
    ("course", "options", "tone"),
    [
        (held(99), {"spec": SPEC}, Tone.PASS),
        (tripped(10, 4), {"spec": SPEC}, Tone.FAIL),
        (held(99), {"spec": SPEC, "at_c": 125}, Tone.UNKNOWN),
        (held(99), {"target": "120C 48h"}, Tone.PLAIN),
    ],
)
def test_an_oven_leads_with_when_to_stop(course, options, tone):
    log = save(run(course)[:20.0], Path("log.csv"))
    oven = nbtorch.finish_all(nbtorch.read_treatments((), log, temperature_column="all"), **options)
    assert oven.sections()[0] == Headline(oven.summary[0], tone)
    (table,) = [section for section in oven.sections() if isinstance(section, Table)]
    assert [table.headings, *table.rows] == oven.table()
    frame = oven.to_dataframe()
    assert frame.finish_in_h.tolist() == [row["finish_in_h"] for row in oven.rows]
    assert frame.trips.tolist() == [len(row["trips"]) for row in oven.rows]


@pytest.mark.parametrize(
    ("times", "verdict"),
    [
        ({"remaining_h": 28.6333}, "Bake for 28.6 h more at 120 °C."),
        ({"remaining_h": 0.35}, "Bake for 21 min more at 120 °C."),
        ({"remaining_h": 0.0}, "It needs no more time at 120 °C."),
        ({"remaining_h": 0.0, "past_h": 0.000763}, "It needs no more time at 120 °C."),
        ({"remaining_h": 0.0, "past_h": 55.6333}, "It is past the target by 55.6 h at 120 °C."),
        (
            {"remaining_h": 28.03, "remaining_at_target_h": 27.97, "offset_c": -0.1},
            "Bake for 28 h more at 120 °C.",
        ),
    ],
)
def test_times_are_rounded_to_what_is_known(times, verdict):
    remaining = dataclasses.replace(nbtorch.finish("120C 20h", "120C 48h"), **times)
    assert remaining.sections()[0] == Headline(verdict)


@pytest.mark.parametrize("view", [logs.finish, logs.series])
def test_the_page_repeats_the_cautions(view):
    fitted_at(120)
    files = {"log": [EXAMPLES / "trip.csv"], "parameters": [Path("lab.toml")]}
    parts, _ = with_warnings(list, view(Submission({"target": "120C 48h"}, files, Path.cwd())))
    assert parts[0]["kind"] == "lead"
    doubts = [line for part in parts if part.get("tone") == "doubt" for line in part["lines"]]
    assert doubts == [COMPLAINT]
