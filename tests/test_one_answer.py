"""Python, the command line and the page are asked the same questions, after the same fit."""

import base64
import csv
import io
import re

import pytest
from support import EXAMPLES, answer, serving

import nbtorch

RRR = 250


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    path = tmp_path_factory.mktemp("lab") / "lab.toml"
    nbtorch.fit([("120C 48h", nbtorch.read_profile(EXAMPLES / "coupon_120C.csv"))]).save(path)
    return path


@pytest.fixture(scope="module")
def page(lab, tmp_path_factory):
    """Asks a view, with the fit's two files uploaded."""

    def upload(role, path):
        return role, path.name, path.read_text(encoding="utf-8")

    def ask(view, fields, **files):
        files |= {"parameters": lab, "sigma": lab.with_name("lab.sigma.toml")}
        uploads = [upload(role, path) for role, path in files.items()]
        parts = answer(server, view, fields | {"rrr": str(RRR)}, uploads)
        assert [part for part in parts if part["kind"] == "error"] == []
        return parts

    with serving(tmp_path_factory.mktemp("scratch")) as server:
        yield ask


@pytest.fixture
def niobium(lab):
    return nbtorch.Niobium.load(lab, rrr=RRR)


@pytest.fixture
def terminal(cli, lab):
    return lambda *words: cli(*words, "--parameters", lab, "--rrr", RRR)


def downloaded(parts, name):
    (files,) = (part["files"] for part in parts if part["kind"] == "takeaway")
    return base64.b64decode(files[name]).decode()


def first_row(parts, name):
    return next(csv.DictReader(io.StringIO(downloaded(parts, name))))


def leads(parts):
    return [part["text"] for part in parts if part["kind"] == "lead"]


def headlines(result):
    return [each.text for each in result.sections() if isinstance(each, nbtorch.Headline)]


def test_the_best_bake(niobium, terminal, page, lab):
    best = nbtorch.optimize(time_h=48, parameters=niobium)
    parts = page("best", {"time": "48h"})
    assert (
        terminal("optimize", "--time", "48h", "--json").json["temperature_c"] == best.temperature_c
    )
    assert float(first_row(parts, "best.csv")["temperature_c"]) == best.temperature_c
    printed = terminal("optimize", "--time", "48h").out
    assert printed.splitlines()[:1] == leads(parts) == headlines(best)
    for text in (printed, repr(best), str(parts)):
        assert text.count("fitted to synthetic coupons") == 1
    # The comparison can fail: without the fit's spread, the best bake is another.
    exact = nbtorch.optimize(time_h=48, parameters=niobium.parameters)
    assert abs(exact.temperature_c - best.temperature_c) > 0.5


def test_the_error_bars(niobium, terminal, page):
    bars = nbtorch.uncertainty("120C 48h", parameters=niobium).flat()
    printed = terminal("solve", "120C 48h", "--uncertainty", "--json").json
    shown = first_row(page("compare", {"recipes": ["120C 48h"]}), "recipes.csv")
    (compared,) = nbtorch.compare("120C 48h", parameters=niobium, error_bars=True).rows
    for row in (printed, shown, compared):
        assert {key: float(row[key]) for key in bars} == bars
        assert "synthetic" in str(row["cautions"])


def test_the_time_left(niobium, terminal, page):
    log = EXAMPLES / "trip.csv"
    printed = terminal("finish", "--log", log, "--target", "120C 48h").out
    parts = page("finish", {"target": "120C 48h"}, log=log)
    done = nbtorch.read_treatments([], logs=log)
    oven = nbtorch.finish_all(done, "120C 48h", parameters=niobium)
    assert printed.splitlines()[0] == leads(parts)[0] == headlines(oven)[0]


def test_the_report(niobium, terminal, page, tmp_path):
    def words(html):
        return re.sub(r'data:image[^"]+', "", html)

    log = EXAMPLES / "oven.csv"
    assert terminal("report", log, "--title", "Cavity 17").code == 0
    written = (tmp_path / "report.html").read_text(encoding="utf-8")
    shown = downloaded(page("report", {"title": "Cavity 17"}, log=log), "oven-report.html")
    made = nbtorch.make_report(log, title="Cavity 17", parameters=niobium).html
    assert words(written) == words(shown) == words(made)
    assert "fitted to synthetic coupons" in made
