"""The report in real headless Chromium."""

import hashlib
import io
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
        page.set_viewport_size({"width": 340, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 340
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
    assert "3.0 °C short of the cliff" in page.inner_text("#summary")
    body = page.inner_text("body")
    for words in ("Skipped 1 bad row", "Dots: measured", "does not rank", nbtorch.__version__):
        assert words in body
    for name in ("run.csv", "coupon_120C.csv"):
        assert hashlib.sha256(Path(name).read_bytes()).hexdigest() in body


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["120C 48h"], "8.7 °C past the cliff"),
        (["800C 3h; 2/6"], "do not rely on these numbers"),
        (["--profile", EXAMPLES / "coupon_300C.csv"], "no cliff lies within"),
        ([EXAMPLES / "sensors.csv", "--temperature-column", "Top"], "of 3 sensors"),
    ],
)
def test_other_treatments(report, arguments, words):
    assert words in report(*arguments).inner_text("body")


def test_it_is_of_one_treatment(cli):
    assert "one treatment" in cli("report", "low-t", "fast").err
    assert "Cannot read" in cli("report", "absent.csv").err
