"""The report in real headless Chromium."""

import hashlib
import io
import re
import shutil
from pathlib import Path

import pypdf
import pytest
from support import EXAMPLES

import nbtorch

HOSTILE = "<img src=x onerror=console.log(1)> {{ 7*7 }} $x^$"


@pytest.fixture
def report(browser, cli):
    page, trouble = browser.new_page(offline=True), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on(
        "request",
        lambda request: request.url.endswith("report.html") or trouble.append(request.url),
    )

    def open_report(*arguments):
        run = cli("report", *arguments, "--samples", 128)
        assert run.code == 0, run.err
        page.goto(Path("report.html").resolve().as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert len(pypdf.PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True))).pages) <= 2
        for width in (340, 390, 1280):
            page.set_viewport_size({"width": width, "height": 700})
            edges = "[...document.all].map(element => element.getBoundingClientRect().right)"
            assert max(page.evaluate(edges)) <= width
        return page

    yield open_report
    page.close()
    assert trouble == []


def test_a_log_with_three_sensors(report):
    text = (EXAMPLES / "sensors.csv").read_text(encoding="utf-8").replace("Top", "<i>$a^$</i>")
    Path("run.csv").write_text(text.replace("22:00:00,", "22:00:00,x", 1), encoding="utf-8")
    shutil.copy(EXAMPLES / "coupon_120C.csv", ".")
    extras = (
        "--target",
        "low-t",
        "--profile",
        "coupon_120C.csv",
        "--rf",
        "1.3GHz",
        "--skip-bad-rows",
    )
    page = report("run.csv", "--title", HOSTILE, *extras)
    assert page.inner_text("h1") == page.title() == HOSTILE
    logs = nbtorch.read_logs("run.csv", skip_bad_rows=True)
    rows = [row.split("\t") for row in page.locator("tbody tr").all_inner_texts()]
    expected = nbtorch.solve_recipe([*logs.values(), "unbaked", "low-t"]).j_tilde
    assert [row[0] for row in rows] == [*logs, "Unbaked metal", "Target"]
    assert [float(row[1]) for row in rows] == pytest.approx(expected, abs=1e-3)
    assert "A bake about 3 °C hotter would have brought the peak back" in page.inner_text(
        "#summary"
    )
    body = page.inner_text("body")
    for words in ("Skipped 1 bad row", "Dots: measured", "does not rank", nbtorch.__version__):
        assert words in body
    for name in ("run.csv", "coupon_120C.csv"):
        assert hashlib.sha256(Path(name).read_bytes()).hexdigest() in body


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["120C 48h"], "about 8.7 °C cooler would have moved the peak into the metal"),
        (["800C 3h; 2/6"], "do not rely on these numbers"),
        (["--profile", EXAMPLES / "coupon_300C.csv"], "No bake up to 40 °C cooler"),
        ([EXAMPLES / "sensors.csv", "--temperature-column", "Top"], "of 3 sensors"),
    ],
)
def test_other_treatments(report, arguments, words):
    assert words in report(*arguments).inner_text("body")


def test_it_is_of_one_treatment(cli):
    assert "one treatment" in cli("report", "low-t", "fast").err
    assert "Cannot read" in cli("report", "absent.csv").err


def test_it_leads_with_whether_the_oven_met_its_target(report):
    page = report(EXAMPLES / "oven.csv", "--target", "120C 48h")
    first, furnace, *model = page.locator("#summary p").all_inner_texts()
    assert first.startswith("The bake did not meet its target, 120C 48h")
    assert "began on 2026-03-14 at 21:30. It held 115.0 °C for 26.3 h" in furnace
    assert "2.1e-08 mbar; the model does not use it" in furnace
    assert "does not make up for the miss" in model[0]
    spec = ("--spec", EXAMPLES / "spec.toml")
    for number, opening in ((1, "The bake met"), (5, "The bake did not"), (6, "The log cannot")):
        page = report(EXAMPLES / "series" / f"cavity_0{number}.csv", *spec)
        assert page.inner_text(".verdict").startswith(opening)


def test_its_findings_are_for_the_given_field_and_niobium():
    physics = {"field_mt": 100, "parameters": "nbts"}
    logs = nbtorch.read_logs(EXAMPLES / "sensors.csv")
    middle = logs["Equator (°C)"]
    found = nbtorch.make_report(EXAMPLES / "sensors.csv", target="fast", mt_per_mv_m=3, **physics)
    j_tilde, target = nbtorch.solve_recipe([middle, "fast"], **physics).j_tilde
    ends = nbtorch.uncertainty(middle, **physics).figures["j_tilde"]
    for words in (
        f"at {j_tilde:.2f} of that in unbaked metal "
        f"(95 %: {ends.low_95:.2f} to {ends.high_95:.2f})",
        "That is for Equator",
        f"gives {target:.2f}",
    ):
        assert words in found.summary[-2]
    assert f">{nbtorch.ceiling(middle, parameters='nbts') / 3:.1f}</td>" in found.html
    shift_c = float(re.search(r"about ([\d.]+) °C cooler", found.summary[-1])[1])
    cooler = (nbtorch.Log(middle.time_h, middle.temperature_c - shift_c + d) for d in (-0.1, 0.1))
    assert (nbtorch.solve_recipe(cooler, **physics).x_tilde_nm > 0).tolist() == [True, False]


def test_the_probability_is_of_the_side_that_it_names():
    chance = nbtorch.uncertainty("120C 48h").buried_peak_probability
    assert chance < 0.2
    assert (
        f"The probability of a peak at the surface is {100 - 100 * chance:.0f} %"
        in nbtorch.make_report("120C 48h").summary[-1]
    )


def test_the_cliff_is_for_the_given_field():
    words = nbtorch.make_report("118C 48h", field_mt=0).summary[-1]
    shift_c = float(re.search(r"about ([\d.]+) °C cooler", words)[1])
    either_side = nbtorch.solve([118 - shift_c - 0.06, 118 - shift_c + 0.06], 48, 0)
    assert (either_side.x_tilde_nm > 0).tolist() == [True, False]


def test_it_says_when_the_side_of_the_cliff_is_in_doubt(tmp_path):
    rows = "".join(f"{hour},108,109,114\n" for hour in range(49))
    (path := tmp_path / "log.csv").write_text(f"Time (h),TC1 (C),TC2 (C),TC3 (C)\n{rows}")
    words = nbtorch.make_report(path).summary[-1]
    assert words.endswith("so the side is in doubt. The sensors fall on both sides.")
    assert nbtorch.make_report("120C 48h").summary[-1].endswith(" %.")
