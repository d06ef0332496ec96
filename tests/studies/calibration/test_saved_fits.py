"""What a fit records of itself, and the `Niobium` that it gives."""

import datetime
import shutil
import tomllib
from dataclasses import replace

import labs
import numpy as np
import pytest
from support import DATA, EXAMPLES

import nbtorch
from nbtorch import MeasuredProfile, Niobium, ValidityWarning
from nbtorch.layout.fronts import Front, asked_from
from nbtorch.niobium.provenance import CouponRecord, Provenance
from nbtorch.studies.calibration import saving, synthetic
from nbtorch.studies.calibration.coupon import Coupon
from nbtorch.values import examples_folder
from nbtorch.values.notes import captured_messages
from nbtorch.web import coupons as coupons_view
from nbtorch.web.submission import Submission

EXAMPLE = EXAMPLES / "coupon_120C.csv"
ROWS = "Depth (nm),O (at.%)\n" + "".join(f"{x},{1 / x:.4f}\n" for x in range(5, 125))


@pytest.fixture(scope="module")
def example_fit():
    return nbtorch.fit([("120C 48h", nbtorch.read_profile(EXAMPLE))])


@pytest.fixture(scope="module")
def complaining_fit():
    return nbtorch.fit(labs.mistaken(labs.lab(1)[1], 1, "carbon"))


def test_a_saved_fit_records_its_date_and_coupons(example_fit, tmp_path):
    example_fit.save(tmp_path / "lab.toml")
    assert tomllib.loads((tmp_path / "lab.toml").read_text("utf-8"))["format_version"] == 2
    provenance = Niobium.load(tmp_path / "lab.toml").provenance
    assert 0 <= (datetime.date.today() - provenance.date).days <= 1
    assert provenance.coupons == (CouponRecord("coupon_120C.csv", "120C 48h", 120.0, True),)
    assert provenance.complaints == ()
    assert "synthetic" in repr(example_fit).lower()


def test_a_saved_fit_records_its_complaints(complaining_fit, tmp_path):
    complaining_fit.save(tmp_path / "lab.toml")
    niobium = Niobium.load(tmp_path / "lab.toml")
    assert list(niobium.complaints) == complaining_fit.complaints != []
    assert [coupon.name for coupon in niobium.provenance.coupons] == [
        f"coupon {number}" for number in (1, 2, 3)
    ]
    assert not niobium.provenance.is_synthetic
    assert "synthetic" not in repr(complaining_fit).lower()


@pytest.mark.parametrize(
    "options", [{}, {"instrument": "ideal"}, {"free": ["diffusion_prefactor_m2_s"]}, {"free": []}]
)
def test_a_fits_niobium_is_that_of_its_files(options, tmp_path):
    profile = replace(nbtorch.read_profile(EXAMPLE), name='a "b"\n\\c')
    fit = nbtorch.fit([("120.04C 48h", profile)], **options)
    fit.save(tmp_path / "lab.toml")
    loaded = Niobium.load(tmp_path / "lab.toml")
    assert fit.niobium.parameters == loaded.parameters
    assert fit.niobium.provenance == loaded.provenance
    assert list(fit.niobium.sigma.items()) == list(loaded.sigma.items())
    assert fit.niobium.correlations == loaded.correlations
    direct, from_files = (
        nbtorch.uncertainty("125C 8h", parameters=niobium, samples=32).figures
        for niobium in (fit.niobium, loaded)
    )
    assert direct == from_files


def test_a_comparison_claims_no_fit(example_fit):
    coupons = labs.lab(1)[1]
    assert nbtorch.fit(coupons, []).provenance is None
    assert nbtorch.fit(coupons, [], example_fit.niobium).provenance == example_fit.provenance


@pytest.mark.parametrize(
    ("recipe", "species", "temperature_c"),
    [
        ("unbaked", "O", None),
        ("ramp to 130C in 1h; 120C 8h", "O", 130),
        ("800C 3h; EP 5um; 120C 48h", "O", 120),
        ("2/6; EP 5um; 120C 48h", "O", 120),
        ("2/6; EP 5um; 120C 48h", "N", 800),
    ],
)
def test_a_coupons_temperature(recipe, species, temperature_c):
    profile = MeasuredProfile([10, 20, 30], [0.3, 0.2, 0.1], species=species)
    record = saving.coupon_record(Coupon.make(recipe, profile, 0.0, None), 1)
    assert record.temperature_c == temperature_c


def test_an_example_is_known_by_its_data(tmp_path):
    without_comment = EXAMPLE.read_text("utf-8").split("\n", 1)[1]
    (tmp_path / "mine.csv").write_text(without_comment)
    profile = nbtorch.read_profile(tmp_path / "mine.csv")
    assert synthetic.is_synthetic(profile)
    values = profile.concentration_at_pct
    assert synthetic.is_synthetic(MeasuredProfile(profile.depth_nm, 1e6 * values, calibrated=False))
    noise = np.exp(np.random.default_rng(0).normal(0, 0.01, len(values)))
    assert not synthetic.is_synthetic(MeasuredProfile(profile.depth_nm, values * noise))


def test_a_wheels_examples_are_found(tmp_path, monkeypatch):
    shutil.copytree(examples_folder.examples_folder(), tmp_path / "nbtorch" / "examples")
    monkeypatch.setattr(examples_folder, "_PACKAGE", tmp_path / "nbtorch")
    with captured_messages() as messages:
        assert len(synthetic._example_coupons.__wrapped__()) == 3
    assert messages.notes == []


@pytest.mark.parametrize(
    ("heading", "is_synthetic"),
    [
        ("", False),
        ("# Synthetic: made in a spreadsheet\n", True),
        ("# Coupon 7\n\n# These data are SYNTHETIC.\n", True),
        ("# A synthetic oxygen profile\n", True),
        ("# Measured, not synthetic\n", False),
        ("# synthetic = false\n", False),
        ("# Vented with synthetic air\n", False),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_comment_counts_and_a_name_does_not(heading, is_synthetic, encoding, tmp_path):
    for name in ("coupon_120C.csv", "synthetic.csv"):
        (tmp_path / name).write_text(heading + ROWS, encoding=encoding)
        assert synthetic.is_synthetic(nbtorch.read_profile(tmp_path / name)) == is_synthetic


def test_a_profile_may_outlive_its_file(tmp_path):
    (tmp_path / "gone.csv").write_text(ROWS)
    profile = nbtorch.read_profile(tmp_path / "gone.csv")
    (tmp_path / "gone.csv").unlink()
    assert not synthetic.is_synthetic(profile)


def test_a_niobiums_rrr_acts_as_the_argument():
    coupons = labs.lab(1)[1][:1]
    by_argument = nbtorch.fit(coupons, rrr=600)
    by_niobium = nbtorch.fit(coupons, parameters=Niobium.load(rrr=600))
    by_both = nbtorch.fit(coupons, parameters=Niobium.load(rrr=50), rrr=600)
    assert by_argument.as_dict() == by_niobium.as_dict() == by_both.as_dict()


def test_a_starting_fits_cautions_are_repeated_once(complaining_fit):
    with pytest.warns(ValidityWarning, match="complained") as warned:
        fit = nbtorch.fit(labs.lab(1)[1], parameters=complaining_fit.niobium)
    (caution,) = fit.cautions
    assert [str(warning.message) for warning in warned].count(caution) == 1
    assert complaining_fit.complaints[0] in caution
    assert caution in fit.as_toml()[0]


def test_a_version_2_parameter_file_keeps_opening():
    niobium = Niobium.load(DATA / "v2" / "parameters.toml")
    assert niobium.origin == "parameters.toml, fitted to 1 synthetic coupon on 2026-12-24"
    assert niobium.provenance.coupons == (CouponRecord("coupon_120C.csv", "120C 48h", 120, True),)
    (complaint,) = niobium.complaints
    assert complaint.startswith("The model does not fit coupon_120C.csv")
    dose = "surface_oxygen_at_pct_nm"
    assert niobium.parameters.surface_oxygen_at_pct_nm == pytest.approx(5.5203, rel=1e-4)
    assert niobium.sigma[dose] == pytest.approx(6.9906, rel=1e-4)
    assert niobium.correlations == {
        ("diffusion_prefactor_m2_s", dose): pytest.approx(-0.1481, 1e-3)
    }


def test_the_page_knows_an_uploaded_example(tmp_path):
    (tmp_path / "mine.csv").write_text(EXAMPLE.read_text("utf-8").split("\n", 1)[1])
    fields = {"coupons": [{"recipe": "120C 48h"}], "rrr": "300"}
    with asked_from(Front.PAGE):
        shown = list(
            coupons_view.fit(Submission(fields, {"coupon": [tmp_path / "mine.csv"]}, tmp_path))
        )
    assert "synthetic = true" in shown[0]["files"]["lab.toml"]
    assert shown[1]["text"].startswith("Oxygen diffuses")
    lines = [line for part in shown for line in part.get("lines", [])]
    assert "This describes no real niobium, because mine.csv is synthetic." in lines
    ((command,),) = (part["commands"] for part in shown if part["kind"] == "takeaway")
    assert command.endswith("--parameters mcfadden --rrr 300 --out lab.toml")


def test_a_fit_keeps_the_doubts_about_the_fit_that_it_started_from():
    coupon = CouponRecord("old.csv", "300C 3h", 300.0, is_synthetic=True)
    earlier = Provenance(datetime.date(2026, 3, 14), (coupon,), ("It misses old.csv.",))
    start = nbtorch.Niobium(nbtorch.Parameters(), provenance=earlier)
    profile = nbtorch.read_profile(EXAMPLES / "coupon_120C.csv")
    complaints = " ".join(nbtorch.fit([("120C 48h", profile)], None, start).niobium.complaints)
    assert "It misses old.csv." in complaints
    assert "fitted to synthetic coupons" in complaints


def test_a_fit_given_as_parameters_stands_for_its_niobium():
    fit = nbtorch.fit([("160C 48h", nbtorch.read_profile(EXAMPLES / "coupon_120C.csv"))])
    direct, held = (
        nbtorch.uncertainty("fast", samples=16, parameters=source) for source in (fit, fit.niobium)
    )
    assert direct.flat() == held.flat()
    assert nbtorch.Niobium.load(fit) == fit.niobium
    assert fit.complaints[0] in repr(direct)


def test_a_fit_to_nitrogen_keeps_the_oxygen_coupons_of_its_start():
    doping = "800C 3h; 2/6; EP 5um"
    depth_nm = np.linspace(20, 20_000, 60)
    nitrogen_at_pct = nbtorch.recipe_profiles(doping, depth_nm=depth_nm).nitrogen_at_pct
    noise = np.exp(np.random.default_rng(0).normal(0, 0.03, len(depth_nm)))
    profile = MeasuredProfile(depth_nm, (nitrogen_at_pct + 1e-4) * noise, species="N")
    cool = CouponRecord("cool.csv", "120C 48h", 120.0)
    earlier = Provenance(datetime.date(2026, 3, 14), (cool,))
    start = nbtorch.Niobium(nbtorch.Parameters(), provenance=earlier)
    fit = nbtorch.fit([(doping, profile)], None, start)
    assert [coupon.temperature_c for coupon in fit.provenance.coupons] == [120, 800]
    assert "try a doping" in repr(fit)
