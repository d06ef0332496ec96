"""`nbtorch serve`, as a real process, through real headless Chromium and plain HTTP."""

import datetime
import json
import re
import shlex
import shutil
import signal
import socket
import time
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect
from support import ROOT, answer, send, serving

import nbtorch
from nbtorch.niobium.provenance import CouponRecord, Provenance, as_toml_lines
from nbtorch.parameters import as_toml

EXAMPLES = ROOT / "docs" / "examples"
MARKUP = "<img src=x onerror=alert(1)>"
BARE = "".join(f"{minute},{min(25 + minute, 120, 700 - minute)}\n" for minute in range(0, 680, 5))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("scratch")) as running:
        yield running


@pytest.fixture
def page(browser, server):
    expect.set_options(timeout=90_000)
    context, trouble = browser.new_context(viewport={"width": 390, "height": 800}), []
    page = context.new_page()
    page.set_default_timeout(90_000)
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    page.on("request", lambda r: r.url.startswith(server.address) or trouble.append(r.url))
    page.goto(server.address)
    yield page
    for width in (390, 1280):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    context.close()
    assert trouble == []


def upload(name, text):
    return {"name": name, "mimeType": "text/plain", "buffer": text.encode()}


def settled(page, out):
    expect(page.locator(f"#{out} .takeaway")).to_be_visible()
    expect(page.locator(f"#{out}[aria-busy]")).to_have_count(0)


def download(page, out, name):
    with page.expect_download() as started:
        page.locator(f"#{out}").get_by_role("link", name=f"Download {name}").click()
    started.value.save_as(Path("downloads", name))
    return Path("downloads", name)


def command_of(page, out):
    return shlex.split(page.locator(f"#{out} code").first.text_content())[1:]


def wait_until_nothing_is_left(server):
    for _ in range(600):
        if not list(server.scratch.glob("nbtorch-*/*")):
            return
        time.sleep(0.1)
    pytest.fail("an upload was left behind")


def test_a_log_gives_the_time_left_and_the_report_of_the_command_line(page, cli):
    page.locator("#log-example").press("Enter")
    settled(page, "report-out")
    expect(page.locator("th.time_column")).to_contain_text("time_h")
    expect(page.locator("th.temperature_column")).to_contain_text("read as °C")
    expect(page.locator("#log-out img")).to_be_visible()
    shutil.copy(EXAMPLES / "trip.csv", ".")
    printed = cli(*command_of(page, "finish-out")).out
    assert printed.splitlines()[0] == page.locator("#finish-out .lead").first.text_content()
    assert cli(*command_of(page, "report-out")).code == 0

    def words(path):
        return re.sub(r"data:image[^\"]+", "", path.read_text(encoding="utf-8"))

    assert words(download(page, "report-out", "trip-report.html")) == words(Path("report.html"))
    expect(page.frame_locator("#report-out iframe").locator("h1")).to_contain_text("trip.csv")


def test_a_layout_from_the_page_reads_the_next_log(page, cli):
    page.set_input_files("#log-file", upload("first.csv", f"time,Oven (C)\n{BARE}"))
    question = page.locator("#log-out .question")
    expect(question).to_contain_text("Give “Unit of time” s, min, h or d.")
    question.get_by_role("button", name="min").click()
    settled(page, "log-out")
    saved = download(page, "log-out", "layout.toml")
    assert nbtorch.Layout.load(saved).time_unit == "min"
    layout = upload("oven.toml", saved.read_text(encoding="utf-8"))
    page.set_input_files("#log-file", [upload("next.csv", f"time,Oven (C)\n{BARE}"), layout])
    expect(page.locator("#log-name")).to_have_text("next.csv, read by oven.toml")
    settled(page, "report-out")
    assert command_of(page, "report-out")[-2:] == ["--layout", "oven.toml"]

    page.goto(f"{page.url.partition('#')[0]}#series")
    logs = [upload(f"{name}.csv", f"time,{name} (C)\n{BARE}") for name in ("Oven", "Kiln")]
    page.set_input_files("#series-files", [*logs, layout])
    settled(page, "series-out")
    expect(page.locator("td.unreadable")).to_have_count(1)
    expect(page.locator("#series-out")).to_contain_text("where the layout oven.toml has")


def test_a_click_answers_the_readers_question_and_text_stays_text(page):
    rows = "".join(f"{line},{line.split(',')[1]}.5\n" for line in BARE.splitlines())
    page.set_input_files("#log-file", upload(f"{MARKUP}.csv", f"time,T1 (C),{MARKUP} (C)\n{rows}"))
    expect(page.locator("#log-out thead")).to_contain_text(MARKUP)
    page.locator("#log-out .question").get_by_role("button", name="min").click()
    expect(page.locator("th.time_column")).to_contain_text("read as min")
    expect(page.locator("th.temperature_column")).to_have_count(2)
    page.get_by_role("button", name="T1 (C) is temperature").press("Space")
    expect(page.locator("th.temperature_column")).to_have_count(1)
    expect(page.get_by_role("button", name="T1 (C) is temperature")).to_be_focused()
    page.fill("#target", "120C 48 furlongs")
    expect(page.locator("#target ~ .error").first).to_contain_text("furlongs")
    assert page.input_value("#target") == "120C 48 furlongs"
    page.fill("#target", "")
    settled(page, "report-out")
    assert command_of(page, "report-out")[-4:] == [
        "--time-unit",
        "min",
        "--temperature-column",
        "3",
    ]
    assert page.locator("img[src=x]").count() == 0


def test_a_series_is_sortable_and_opens_reports(page, cli):
    page.click("nav >> text=Many bakes")
    page.click("#series-example")
    settled(page, "series-out")
    shutil.copytree(EXAMPLES / "series", ".", dirs_exist_ok=True)
    shutil.copy(EXAMPLES / "spec.toml", ".")
    assert cli(*command_of(page, "series-out"), "--out", "cli.csv").code == 1
    pd.testing.assert_frame_equal(
        pd.read_csv(download(page, "series-out", "verdicts.csv")), pd.read_csv("cli.csv")
    )
    page.get_by_role("button", name="Hold (h)").click()
    holds = [float(text) for text in page.locator(".series td:nth-child(3)").all_inner_texts()]
    assert holds == sorted(holds) != sorted(holds, reverse=True)
    page.locator(".series tbody button").first.click()
    expect(page.frame_locator("#row-out iframe").locator(".verdict.fail").first).to_be_visible()


def test_an_answer_goes_for_files_of_its_like(page):
    page.click("nav >> text=Many bakes")
    logs = [upload(f"{name}.csv", f"time,T (C)\n{BARE}") for name in "ab"]
    page.set_input_files("#series-files", [*logs, upload("c.csv", f"time (h),T (C)\n{BARE}")])
    page.locator("#series-out .question").get_by_role("button", name="min").click()
    expect(page.locator("#series-out .question")).to_have_count(0)
    page.fill("#spec-temperature", "120C")
    page.fill("#spec-hold", "ever")
    expect(page.locator("#spec-hold ~ .error")).to_contain_text("ever")
    page.fill("#spec-hold", "8h:9h")
    expect(page.locator(".series td:nth-child(2)")).to_have_text(["pass", "pass", "fail"])


def fit_two_coupons(page):
    """One has a typed recipe, and the other a log that raises a question. Returns that log."""
    page.click("nav >> text=Coupons")
    page.set_input_files("#coupon-files", [EXAMPLES / f"coupon_{c}C.csv" for c in (120, 300)])
    page.fill("#coupon-0-recipe", "120C 48h")
    page.click("#fit")
    expect(page.locator("#coupon-1-recipe ~ .error")).to_contain_text("went through")
    log = upload("oven.csv", "time,T (C)\n" + "".join(f"{m},300\n" for m in range(0, 181, 10)))
    page.locator(".coupon input[type=file]").nth(1).set_input_files(log)
    page.click("#fit")
    page.locator(".coupon .question").get_by_role("button", name="min").click()
    return log


def test_a_fit_becomes_the_niobium_of_every_view(page, cli):
    log = fit_two_coupons(page)
    settled(page, "fit-out")
    expect(page.locator("#using")).to_contain_text("your own, from lab.toml and lab.sigma.toml")
    shutil.copytree(EXAMPLES, ".", dirs_exist_ok=True)
    Path("oven.csv").write_bytes(log["buffer"])
    assert cli(*command_of(page, "fit-out")).code == 0
    files = [download(page, "fit-out", name) for name in ("lab.toml", "lab.sigma.toml")]
    ours, theirs = (nbtorch.Parameters.load(path).quantities() for path in (files[0], "lab.toml"))
    assert ours == pytest.approx(theirs, rel=1e-4)

    page.evaluate("localStorage.clear()")
    page.reload()
    expect(page.locator("#using")).to_contain_text("mcfadden")
    page.set_input_files("#niobium", files)
    expect(page.locator("#using")).to_contain_text("your own")
    page.click("nav >> text=Recipes")
    page.fill("#recipe-0", "125C 8h")
    settled(page, "compare-out")
    expect(page.locator("#compare-out")).to_contain_text("your own, from lab.toml")
    row = cli(*command_of(page, "compare-out"), "--json").json
    shown = re.findall(r"[\d.]+", page.locator("#compare-out td").first.inner_text())
    expected = [row[f"j_tilde{end}"] for end in ("", "_low_68", "_high_68")]
    assert list(map(float, shown)) == pytest.approx(expected, abs=6e-4)
    assert abs(row["j_tilde"] - nbtorch.solve(125, 8).j_tilde) > 0.005
    page.click("nav >> text=Map")
    frame = page.frame_locator("#explorer-out iframe")
    assert float(frame.locator("#j_tilde").inner_text()) == pytest.approx(row["j_tilde"], abs=3e-4)


def fitted_parameters(complaint):
    """The text of a parameter file from a fit to a synthetic coupon."""
    coupon = CouponRecord("coupon.csv", "120C 48h", 120.0, is_synthetic=True)
    provenance = Provenance(datetime.date(2026, 1, 1), (coupon,), (complaint,))
    return as_toml(nbtorch.Parameters(), fit_lines=as_toml_lines(provenance))


def test_the_cautions_of_a_fit_stay_under_the_bar_while_it_is_in_use(page):
    cautions = page.locator("#material-cautions li")
    expected = [f"complained: {MARKUP}", "fitted to synthetic coupons"]
    page.set_input_files("#niobium", upload("lab.toml", fitted_parameters(MARKUP)))
    expect(cautions).to_contain_text(expected)
    expect(cautions.first).to_be_visible()

    page.reload()
    expect(cautions).to_contain_text(expected)
    expect(cautions.first).to_be_visible()
    stored = json.loads(page.evaluate("localStorage.getItem('nbtorch-niobium')"))
    assert stored == {
        "values": ["own", "", ""],
        "files": [["parameters", "lab.toml", fitted_parameters(MARKUP)]],
    }

    page.click("#material summary")
    page.select_option("#preset", "nbts")
    expect(cautions).to_have_count(0)
    page.select_option("#preset", "own")
    expect(cautions).to_have_count(2)

    page.set_input_files("#niobium", upload("broken.toml", "not TOML"))
    expect(page.locator("#material .error")).to_contain_text("broken.toml")
    expect(cautions).to_have_count(2)
    page.set_input_files("#niobium", upload("plain.toml", as_toml(nbtorch.Parameters())))
    expect(page.locator("#using")).to_contain_text("plain.toml")
    expect(cautions).to_have_count(0)


def test_a_coupons_recipe_can_be_typed_key_by_key(page):
    page.click("nav >> text=Coupons")
    page.set_input_files("#coupon-files", EXAMPLES / "coupon_120C.csv")
    recipe = page.locator("#coupon-0-recipe")
    recipe.press_sequentially("120C 48 furlongs")
    assert recipe.input_value() == "120C 48 furlongs"
    recipe.press("Enter")
    expect(page.locator("#coupon-0-recipe ~ .error")).to_contain_text("furlongs")


def test_recipes_are_marked_in_place_and_the_best_bake_is_the_command_lines(page, cli):
    page.click("nav >> text=Recipes")
    page.click("#recipes-example")
    expect(page.locator("#compare-out thead th")).to_have_count(4)
    page.fill("#recipe-1", "300C 3h; arr; 120C 6h")
    expect(page.locator("#recipe-1 ~ .error mark")).to_have_text("arr")
    expect(page.locator("#compare-out thead th")).to_have_count(3)
    page.locator("#tolerance").press("Enter")
    settled(page, "best-out")
    best = cli(*command_of(page, "best-out"), "--json").json
    expect(page.locator("#best-out .lead").first).to_contain_text(best["set_points"])


def test_long_work_blocks_nothing_and_can_be_cancelled(page, server):
    page.click("nav >> text=Many bakes")
    logs = [upload(f"{n}.csv", f"time (min),T (C)\n{BARE}") for n in range(1000)]
    page.set_input_files("#series-files", logs)
    expect(page.locator("progress[value]")).to_be_visible()
    assert answer(server, "niobium")[0]["kind"] == "notes"
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#series-out")).to_have_text("Cancelled.")
    wait_until_nothing_is_left(server)


def test_a_watcher_ends_the_solver_between_chunks():
    from nbtorch.values.watching import watched

    def stop():
        raise TimeoutError

    with watched(stop), pytest.raises(TimeoutError):
        nbtorch.solve(125, 8)


@pytest.mark.parametrize(
    "headers",
    [{"Host": "example.org"}, {"Origin": "http://example.org"}, {"Origin": "null"},
     {"Sec-Fetch-Site": "cross-site"}],
)  # fmt: skip
def test_only_its_own_page_is_answered(server, headers):
    assert send(server, "niobium", headers=headers).getresponse().status == 403
    ours = {"Origin": server.address.rstrip("/")}
    assert send(server, "niobium", headers=ours).getresponse().status == 200


def test_no_field_names_a_path(server, tmp_path):
    parameter_file = tmp_path / "lab.toml"
    log = [("log", "../../a.csv", f"time (min),T (C)\n{BARE}")]
    nbtorch.Parameters().save(parameter_file)
    for view, fields in (
        ("niobium", {"preset": str(parameter_file)}),
        ("compare", {"recipes": [str(EXAMPLES / "oven.csv")]}),
        ("report", {"target": str(EXAMPLES / "oven.csv")}),
        ("report", {"spec": str(EXAMPLES / "spec.toml")}),
        ("log", {"answers": {"pressure_log": str(EXAMPLES / "oven.csv")}}),
    ):
        (part,) = answer(server, view, fields, log)
        assert part["kind"] == "error"
        assert "fault of its own" not in part["text"]
    (part,) = answer(server, "log", {}, [("log", "../../a.csv", "")])
    assert part["text"] == "a.csv is empty."
    assert not list(server.scratch.rglob("a.csv"))


def test_an_upload_is_refused_while_it_arrives(server):
    assert send(server, "log", headers={"Content-Length": str(10**9)}).getresponse().status == 413
    with socket.create_connection(("127.0.0.1", server.port), timeout=60) as raw:
        start = b'--B\r\nContent-Disposition: form-data; name="sigma"; filename="a"\r\n\r\n'
        chunk = start + b"#" * 1_001_000
        raw.sendall(
            f"POST /api/niobium HTTP/1.1\r\nHost: 127.0.0.1:{server.port}\r\n"
            "Content-Type: multipart/form-data; boundary=B\r\nTransfer-Encoding: chunked\r\n\r\n"
            f"{len(chunk):x}\r\n".encode() + chunk + b"\r\n"
        )  # fmt: skip
        assert raw.recv(12) == b"HTTP/1.1 413"
    wait_until_nothing_is_left(server)


def test_a_port_in_use_is_named(server, cli):
    run = cli("serve", "--port", server.port, "--no-browser")
    assert run.code == 2
    assert f"port {server.port}: address already in use" in run.err


def test_ctrl_c_stops_it_in_the_middle_of_work(tmp_path):
    with serving(tmp_path) as server:
        logs = [("log", f"{n}.csv", f"time (min),T (C)\n{BARE}") for n in range(2000)]
        response = send(server, "series", files=logs).getresponse()
        assert json.loads(response.readline())["kind"] == "progress"
        server.process.send_signal(signal.SIGINT)
        assert server.process.communicate(timeout=30)[1] == ""
        assert server.process.returncode == 0
    assert not list(tmp_path.glob("nbtorch-*"))
