"""The page in real headless Chromium."""

import dataclasses
import datetime
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect
from support import DATA

import nbtorch
from nbtorch.explorer.page import build_page
from nbtorch.niobium import Niobium
from nbtorch.niobium.provenance import CouponRecord, Provenance
from nbtorch.studies.validation import FIGURES, in_domain
from nbtorch.surrogate.checkpoint import load_checkpoint

LAB = nbtorch.Parameters.load("nbts").replace(surface_oxygen_at_pct_nm=3, k2_activation_kj_mol=187)
on_a_lab = pytest.mark.parametrize("page", [("--parameters", "lab.toml")], indirect=True)


@pytest.fixture
def page(browser, cli, tmp_path, request):
    LAB.save("lab.toml")
    Path("lab.sigma.toml").write_text(
        "[sigma]\nsurface_oxygen_at_pct_nm = 0.5\ndiffusion_prefactor_m2_s = 3e-7\n"
        "oxygen_resistivity_ohm_m_ppma = 6e-13\n"
    )
    assert (
        cli("explore", "--out", "page.html", "--no-open", *getattr(request, "param", ())).code == 0
    )
    page, address, trouble = browser.new_page(offline=True), (tmp_path / "page.html").as_uri(), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on(
        "request", lambda request: request.url.startswith(address) or trouble.append(request.url)
    )
    page.goto(address)
    yield page
    page.close()
    assert trouble == []


def setting(page):
    return [float(page.input_value(f"#{name}")) for name in ("temperature_c", "time_h", "field_mt")]


def assert_shows_the_prediction(page):
    expected = nbtorch.predict(*setting(page))
    for name in FIGURES:
        shown = float(page.get_attribute(f"#{name}", "data-value"))
        assert shown == pytest.approx(getattr(expected, name), abs=1e-5)
    assert page.inner_text("#j_tilde") == f"{expected.j_tilde:.4f}"


def picture(page):
    page.evaluate("new Promise(requestAnimationFrame)")
    expect(page.locator("#maps")).to_have_attribute("aria-busy", "false")
    return page.evaluate("document.querySelector('.plot canvas').toDataURL()")


def test_numbers_equal_predict(page):
    points = in_domain(load_checkpoint().domain, np.random.default_rng(3).random((3, 1000)))
    found = page.evaluate("points => points.map(point => predict(...point))", points.T.tolist())
    for name, expected in nbtorch.predict(*points).as_dict().items():
        np.testing.assert_allclose([row[name] for row in found], expected, rtol=0, atol=1e-5)


def test_typing_and_the_exact_command(page, cli):
    page.fill("#temperature_c", "130.5")
    assert_shows_the_prediction(page)
    assert page.inner_text("#cliff") == "2.0 °C below this material's cliff (132.5 °C)."
    exact = cli(*shlex.split(page.inner_text("#command"))[1:], "--json").json
    assert exact["j_tilde"] == pytest.approx(float(page.inner_text("#j_tilde")), abs=4e-4)
    page.fill("#temperature_c", "60")
    expect(page.locator("#warning")).to_contain_text("does not hold")
    page.fill("#temperature_c", "500")
    expect(page.locator("#warning")).to_contain_text("covers 50 to 400")
    assert not page.inner_text("#j_tilde")[0].isdigit()


def test_click_drag_and_keys(page):
    plot = page.locator(".plot").first
    box = plot.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 3)
    page.mouse.down()
    assert setting(page)[:2] == pytest.approx([150, 60.25], abs=0.6)
    page.mouse.move(box["x"] + box["width"] + 30, box["y"] + box["height"] * 2 / 3)
    page.mouse.up()
    assert setting(page)[:2] == pytest.approx([100, 120], abs=0.6)
    before_c = setting(page)[0]
    page.get_by_role("button").last.focus()
    for key in ("Tab", "Shift+ArrowUp", "ArrowLeft"):
        page.keyboard.press(key)
    assert setting(page)[:2] == pytest.approx([before_c + 5, 114.3])
    assert_shows_the_prediction(page)


def test_slider_and_range_redraw_and_the_address_keeps_the_state(page):
    first = picture(page)
    page.fill("#field_slider", "50")
    second = picture(page)
    page.get_by_role("button", name="mid-t").click()
    assert len({first, second, picture(page)}) == 3
    page.wait_for_url("**/*temperature_c=300*")
    page.reload()
    assert (setting(page), page.input_value("#range")) == ([300, 3, 50], "full")
    assert_shows_the_prediction(page)
    page.select_option("#range", "paper")
    assert picture(page) == second
    page.evaluate("location.hash = 'time_h=<b>&range=constructor'")
    expect(page.locator("#time_h")).to_have_value("8")


def test_fits_a_phone(page):
    page.set_viewport_size({"width": 340, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    assert page.locator(".plot").last.bounding_box()["width"] > 180


def test_the_readout_stays_in_view_on_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 640})
    for part in (page.locator("#time_h"), page.locator(".plot").last):
        part.scroll_into_view_if_needed()
        expect(page.locator("#readout")).to_be_in_viewport(ratio=1)


@pytest.mark.parametrize("bake", [(50, 0.5), (125, 8), (250, 30), (400, 120)])
def test_the_oxygen_profile_is_the_solvers(page, bake):
    depth_nm = nbtorch.solve(*bake).diffusion_length_nm * np.array([0, 0.5, 2, 4])
    found = page.evaluate(
        "([bake, x]) => x.map(oxygenProfile(...bake).at)", [bake, depth_nm.tolist()]
    )
    assert found == pytest.approx(
        nbtorch.profiles(*bake, depth_nm=depth_nm).oxygen_at_pct, rel=2e-3
    )
    before = page.get_attribute("#oxygen polyline", "points")
    page.fill("#temperature_c", "300")
    assert page.get_attribute("#oxygen polyline", "points") != before


def test_the_oxygen_axis_is_as_tall_as_its_plot(page):
    # A long command makes the form beside it taller.
    page.evaluate("document.getElementById('command').textContent = 'word '.repeat(99)")
    ticks, plot = (page.locator(f"#oxygen {part}").bounding_box() for part in (".y-ticks", "svg"))
    assert (ticks["y"], ticks["height"]) == pytest.approx((plot["y"], plot["height"]), abs=2)


def test_text_from_a_checkpoint_cannot_end_the_script():
    model = dataclasses.replace(load_checkpoint(), provenance={"note": "</script><b>"})
    assert build_page(model).count("</script>") == 2


def test_it_shows_the_cautions_of_a_fit_as_plain_text(page, tmp_path):
    assert page.inner_text("#cautions") == ""
    complaint = "The model misses </script><img src=x> and $style."
    coupon = CouponRecord("hot.csv", "300C 3h", 300.0)
    fit = Provenance(datetime.date(2026, 3, 14), (coupon,), (complaint,))
    html = build_page(niobium=Niobium(nbtorch.Parameters(), provenance=fit), flags="--rrr 300")
    (tmp_path / "page.html").write_text(html, encoding="utf-8")
    page.reload()
    assert page.inner_text("#cautions") == f"The fit of this niobium complained: {complaint}"
    assert "fitted to 1 coupon on 2026-03-14" in page.inner_text("#material")
    assert page.inner_text("#command").endswith("mT --rrr 300")
    expect(page.locator("#warning")).to_contain_text("Baking at 125 °C is far from")
    page.fill("#temperature_c", "300")
    expect(page.locator("#warning")).not_to_contain_text("is far from")


@pytest.mark.parametrize(
    ("page", "has_bands"),
    [
        ((), False),
        (("--sigma", "labs"), True),
        (("--parameters", "lab.toml"), True),
        (("--parameters", "lab.toml", "--sigma", "none"), False),
    ],
    indirect=["page"],
)
def test_bands_come_from_the_niobiums_sigma(page, has_bands):
    page.fill("#temperature_c", "300")
    assert page.inner_text("#j_tilde_band").startswith("68 %") == has_bands


@pytest.mark.parametrize(
    ("page", "ending"),
    [
        (("--checkpoint", DATA / "v1" / "surrogate.safetensors"), "mT --parameters nbts"),
        (("--rrr", 300), "mT --rrr 300"),
    ],
    indirect=["page"],
)
def test_the_command_names_the_material(page, ending):
    assert page.inner_text("#command").endswith(ending)


@on_a_lab
def test_it_opens_on_the_users_niobium_with_its_band(page):
    points = np.random.default_rng(3).uniform([260, 0.5, 0], [400, 120, 240], (300, 3))
    found = page.evaluate("points => points.map(point => predict(...point))", points.tolist())
    for name, expected in nbtorch.predict(*points.T, parameters=LAB).as_dict().items():
        np.testing.assert_allclose([row[name] for row in found], expected, rtol=0, atol=1e-7)
    # Its k2 is out of reach when cool, and the page says so as `predict` does.
    expect(page.locator("#warning")).to_contain_text("beyond the surrogate")
    assert not page.inner_text("#j_tilde")[0].isdigit()
    page.get_by_role("button", name="mid-t").click()
    ends = nbtorch.uncertainty("mid-t", parameters=LAB, sigma="lab.sigma.toml").figures["j_tilde"]
    shown = [float(end) for end in re.findall(r"0\.\d+", page.inner_text("#j_tilde_band"))]
    assert shown == pytest.approx([ends.low_68, ends.high_68], abs=0.011)
    assert page.inner_text("#command").endswith("--parameters lab.toml")
    for edge_c, share in zip(page.evaluate("cliffBand([8], 199.3)[0]"), (0.84, 0.16), strict=True):
        bars = nbtorch.uncertainty(nbtorch.Hold(edge_c, 8), parameters=LAB, sigma="lab.sigma.toml")
        assert bars.buried_peak_probability == pytest.approx(share, abs=0.09)


def test_the_sliders_move_the_niobium(page, cli):
    pictures = {picture(page)}
    for name in ("surface_oxygen_at_pct_nm", "nb2o5_at_pct_nm", "k1_factor", "diffusion_factor"):
        page.focus(f"#{name}_slider")
        page.keyboard.press("PageDown")
        pictures.add(picture(page))
    page.fill("#rrr", "300")
    assert (len({*pictures, picture(page)}), page.input_value("#bulk_oxygen_at_pct")) == (
        6,
        "0.0108",
    )
    with page.expect_download() as download:
        page.click("#download")
    download.value.save_as("explorer.toml")
    exact = cli(*shlex.split(page.inner_text("#command"))[1:], "--json").json
    assert exact["j_tilde"] == pytest.approx(float(page.inner_text("#j_tilde")), abs=2e-4)
    ours = nbtorch.predict(125, 8, parameters="explorer.toml")
    assert float(page.get_attribute("#x_tilde_nm", "data-value")) == pytest.approx(ours.x_tilde_nm)
    page.wait_for_url("**/*bulk_oxygen_at_pct=0.0108*")
    page.reload()
    assert page.input_value("#rrr") == "300"
    page.click("#reset")
    assert_shows_the_prediction(page)
