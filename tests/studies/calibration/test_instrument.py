"""Calibration through a faulty instrument, and the advice that rests on it."""

import warnings
from pathlib import Path

import labs
import numpy as np
import pytest
import reference
from coupons import BAKES, LAB, coupon, worst_error
from scipy.stats import qmc
from support import DATA, EXAMPLES

import nbtorch
from nbtorch import InputError, Instrument, MeasuredProfile, Parameters, ValidityWarning
from nbtorch.numerics.sobol import sobol_points
from nbtorch.studies.calibration.coupon import Coupon
from nbtorch.studies.calibration.response import STEP, TERMS, InstrumentResponse

#: From the release at db41675.
RELEASED = [
    0.54560040882,
    0.53415874554,
    0.5573514128,
    0.52303930966,
    0.56849903503,
    0.54573996418,
    0.51284846264,
    0.57858965711,
    0.48240199968,
    0.61046016252,
]


@pytest.fixture(scope="module")
def fitted():
    material, coupons = labs.lab(1)
    return material, coupons, nbtorch.fit(coupons)


def test_the_bands_hold_where_the_ideal_fit_fails():
    figures = labs.summed_up([labs.trial(seed) for seed in range(8)])
    assert figures["worst error in J~"] < 0.045
    assert figures["half-width of 68 %"] < 0.035
    assert 0.5 < figures["68 % holds"] < 0.95
    assert min(figures["95 % holds"], figures["forecast holds"]) >= 0.85
    assert figures["complains"] <= 0.25
    assert nbtorch.fit(labs.lab(0)[1], instrument="ideal").complaints


def test_a_misfit_does_not_drag_an_ideal_fit():
    random = np.random.default_rng(0)
    sound = [coupon(bake, random) for bake in BAKES]
    found = nbtorch.fit(labs.mistaken([*sound, sound[0]], 3, "20 °C hotter"), instrument="ideal")
    assert [each.fits for each in found.coupons] == [True, True, True, False]
    assert found.coupons[3].correlation > 0.9
    assert worst_error(found) < 0.01


def test_the_jacobian_equals_differences():
    response = InstrumentResponse(Coupon.make(*labs.lab(0)[1][0], 0.0, None), Instrument())
    terms = np.random.default_rng(0).normal(size=len(TERMS)) / 2
    doses = LAB.replace(surface_oxygen_at_pct_nm=3.2 + STEP * np.array([0, 1, 0]))
    found = response.linearise(doses, 1, terms).jacobian
    steps = 1e-3 * np.c_[np.eye(10), -np.eye(10)]
    seen = response.log_signals(
        LAB.replace(surface_oxygen_at_pct_nm=3.2 + steps[0]), terms[:, None] + steps[1:]
    )
    assert found == pytest.approx((seen[:10] - seen[10:]).T / 2e-3, abs=2e-4)


def test_known_faults_are_recovered_and_kept_apart():
    depth_nm = np.linspace(2, 170, 200)
    z = (1.04 * depth_nm - 5).clip(min=0)
    metal = nbtorch.profiles(120, 48, depth_nm=z).oxygen_at_pct
    profile = MeasuredProfile(depth_nm, metal + 30 * np.exp(-z / 3.5) + 0.012)
    exact = Instrument(standard=0, grain=0, stretch=0.05, oven_c=0, model_error=0.001)
    found = nbtorch.fit([("120C 48h", profile)], "surface_oxygen_at_pct_nm", instrument=exact)
    faults = found.coupons[0].faults
    assert (faults.stretch, faults.background_at_pct) == pytest.approx((1.04, 0.012), rel=0.01)
    assert faults.decay_nm == pytest.approx(3.5, rel=0.02)
    assert found.sigma.keys() == {"surface_oxygen_at_pct_nm"}
    assert found.parameters.surface_oxygen_at_pct_nm == pytest.approx(5, rel=0.02)
    usual = nbtorch.fit([("120C 48h", profile)], "surface_oxygen_at_pct_nm")
    # 15 % and 10 % of sensitivity, against a prior of 30 %.
    assert usual.sigma["surface_oxygen_at_pct_nm"] / 5 == pytest.approx(0.165, abs=0.02)


@pytest.mark.parametrize(("which", "kind"), list(enumerate(labs.MISTAKES)))
def test_a_mistake_gets_one_complaint_of_its_coupon(fitted, which, kind):
    assert not fitted[2].complaints
    with pytest.warns(ValidityWarning, match="does not fit"):
        found = nbtorch.fit(labs.mistaken(fitted[1], which % 3, kind))
    assert len(found.complaints) == 1
    assert [c.fits for c in found.coupons] == [at != which % 3 for at in range(3)]
    assert (
        found.sigma["nb2o5_at_pct_nm"] / found.parameters.nb2o5_at_pct_nm
        > 1.2 * fitted[2].sigma["nb2o5_at_pct_nm"] / fitted[2].parameters.nb2o5_at_pct_nm
    )


def test_a_wrong_unit_in_every_coupon(fitted):
    wrong = [(r, MeasuredProfile(p.depth_nm, p.concentration_at_pct / 5.8)) for r, p in fitted[1]]
    assert len(nbtorch.fit(wrong).complaints) == 1


def test_a_forecast_does_not_see_its_own_coupon(fitted):
    _, coupons, found = fitted
    recipe, profile = coupons[2]
    scaled = (
        MeasuredProfile(profile.depth_nm, (factor * profile.concentration_at_pct).clip(max=70))
        for factor in (1.4, 1.8)
    )
    near, wrong = (nbtorch.fit([*coupons[:2], (recipe, p)]).coupons[2].forecast for p in scaled)
    assert near.in_band
    assert found.coupons[2].forecast.in_band
    assert "Predicted from the other coupons" in repr(found)
    assert (wrong.in_band, wrong.miss > 0.6) == (False, True)
    assert nbtorch.fit(coupons[:2]).coupons[0].forecast is None


def test_counts_nitrogen_and_a_hot_coupon():
    random = np.random.default_rng(0)
    material = LAB.replace(k2_prefactor_per_s=6e11)
    coupons = [labs.seen(bake, material, random) for bake in (*BAKES, (350, 3))]
    found = nbtorch.fit(coupons)
    fitted, true = (reference.rates(350, each)[1] for each in (found.parameters, material))
    assert (found.held, fitted) == ((), pytest.approx(true, rel=0.6))
    recipe, profile = coupons[0]
    counts = MeasuredProfile(profile.depth_nm, 3e6 * profile.concentration_at_pct, calibrated=False)
    found = nbtorch.fit([(recipe, counts)])
    assert found.parameters.diffusion_prefactor_m2_s == pytest.approx(0.885e-6, rel=0.4)
    assert ("surface_oxygen_at_pct_nm" in found.unconstrained, found.complaints) == (True, [])
    depth_nm, doped = np.linspace(20, 30_000, 200), "2/6; EP 2um"
    nitrogen = nbtorch.recipe_profiles(doped, depth_nm=depth_nm).nitrogen_at_pct
    found = nbtorch.fit([(doped, MeasuredProfile(depth_nm, 1.5 * nitrogen + 4e-4, species="N"))])
    assert (found.coupons[0].background, found.complaints) == (pytest.approx(4e-4, rel=0.05), [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gain = 0.1", "Did you mean 'grain'"),
        ("standard = 15", "0.15"),
        ("oxide_nm = 4", "typical value"),
        ("format_version = 2", "Upgrade"),
    ],
)
def test_mistakes_in_an_instruments_file(tmp_path, fitted, text, message):
    (tmp_path / "sims.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        nbtorch.fit(fitted[1], instrument=tmp_path / "sims.toml")


def test_a_version_1_instrument_narrows_the_bars(fitted):
    narrow = nbtorch.fit(fitted[1], instrument=DATA / "v1" / "instrument.toml")
    assert narrow.instrument == Instrument(standard=0.03, grain=0.05, oxide_nm=(4, 1))
    dose = "surface_oxygen_at_pct_nm"
    assert narrow.sigma[dose] < 0.6 * fitted[2].sigma[dose]


def test_rrr(cli, fitted):
    found = cli("solve", "unbaked", "--rrr", 300, "--json").json
    assert found["surface_mean_free_path_nm"] == pytest.approx(3.7e-16 / (14.6e-8 / 300) * 1e9)
    doped = "2/6; EP 5um"
    assert nbtorch.solve_recipe(doped).surface_mean_free_path_nm == pytest.approx(
        nbtorch.recipe_profiles(doped, depth_nm=0).mean_free_path_nm
    )
    Path("pure.toml").write_text("bulk_oxygen_at_pct = 0")
    assert (
        cli("solve", "unbaked", "--parameters", "pure.toml", "--json").json[
            "surface_mean_free_path_nm"
        ]
        is None
    )
    told = nbtorch.fit(fitted[1], rrr=600)
    assert told.parameters.bulk_oxygen_at_pct == pytest.approx(
        Parameters().with_rrr(600).bulk_oxygen_at_pct, rel=0.2
    )
    assert told.sigma["bulk_oxygen_at_pct"] / told.parameters.bulk_oxygen_at_pct < 0.21


def test_a_tail_past_the_skipped_depth_is_taken_off():
    depth_nm, true = np.linspace(1, 170, 170), nbtorch.solve(120, 48).j_tilde
    z = (depth_nm - 4).clip(min=0)
    values = nbtorch.profiles(120, 48, depth_nm=z).oxygen_at_pct + 60 * np.exp(-z / 3)
    profile = MeasuredProfile(
        depth_nm, values * np.exp(np.random.default_rng(0).normal(0, 0.03, 170))
    )
    with pytest.warns(ValidityWarning, match="tail reaches to about 3[0-9] nm"):
        (row,) = nbtorch.compare([profile]).rows
    assert row["j_tilde"] == pytest.approx(true, abs=0.03)
    assert row["j_tilde_low_68"] + 0.01 < true < row["j_tilde_high_68"] - 0.01
    assert row["j_tilde_most_influential"] == "the measured profile"


def test_the_default_bars_hold_other_labs():
    random, held = np.random.default_rng(0), []
    materials = [labs.niobium(random) for _ in range(60)]
    for bake in (*BAKES, (145, 3)):
        ends = nbtorch.uncertainty(nbtorch.Hold(*bake), samples=512).figures["j_tilde"]
        held.append(
            np.mean(
                [
                    ends.low_68 <= nbtorch.solve(*bake, parameters=m).j_tilde <= ends.high_68
                    for m in materials
                ]
            )
        )
    assert min(held) > 0.55
    assert np.mean(held) < 0.85


def test_stored_uncertainties_give_the_released_numbers():
    assert np.array_equal(sobol_points(9, 128, 5), qmc.Sobol(9, seed=5).random(128).T)
    stored = nbtorch.uncertainty("125C 8h", sigma=DATA / "v1" / "sigma.toml").figures["j_tilde"]
    published = nbtorch.uncertainty("125C 8h", sigma="published").figures["j_tilde"]
    assert (*stored, *published) == pytest.approx(RELEASED, abs=1e-9)


def test_one_cool_coupon_advises_a_cool_bake(cli):
    example = (EXAMPLES / "coupon_120C.csv", "--recipe", "120C 48h")
    assert "Instrument" in cli("fit", *example, "--out", "lab.toml", "--plot", "fit.png").out
    search = ("optimize", "--time", "48h", "--parameters", "lab.toml", "--json")
    run, bold = cli(*search, "--plot", "best.png"), cli(*search, "--sigma", "none").json
    assert (run.json["temperature_c"] < 125, "lab.sigma.toml" in run.err) == (True, True)
    assert ("j_tilde_high_68" in run.json, "j_tilde_high_68" in bold) == (True, False)
    # A cool bake gains least from the coupons that measure the first reaction.
    assert set(run.json["next_coupons"][-2:]) == {"220C 4h", "300C 3h"}
    # No other temperature has a better 84th percentile, by the error bars' own sampling.
    lab = {"parameters": "lab.toml", "sigma": "lab.sigma.toml"}
    best, *others = (
        nbtorch.uncertainty(nbtorch.Hold(c, 48), **lab).figures["j_tilde"].high_68
        for c in run.json["temperature_c"] + np.array([0, -2, 2, 90, 110])
    )
    assert best == pytest.approx(run.json["pessimistic_j_tilde"], abs=2e-3)
    assert best < min(others)


def test_a_distant_gamble_is_named_with_its_coupon():
    sigma = {"k1_prefactor_per_s": 9e9, "nb2o5_at_pct_nm": 40, "surface_oxygen_at_pct_nm": 0.2}
    found = nbtorch.optimize(time_h=48, parameters=LAB.replace(k1_prefactor_per_s=4e9), sigma=sigma)
    assert found.temperature_c < 125 < 180 < found.gamble.recipe.only_hold.temperature_c
    assert found.gamble.value < found.solution.j_tilde < found.gamble.pessimistic
    assert found.gamble.coupon in ("220C 4h", "300C 3h")
    assert "pentoxide" in repr(found)


@pytest.mark.parametrize("time_h", [(0.5, 120), 8, 48, 100])
def test_set_points_stay_on_the_safe_side_of_the_cliff(time_h):
    assert nbtorch.solve_recipe(nbtorch.optimize(time_h=time_h).set_points).x_tilde_nm > 25


def test_a_doping_gets_a_polish_that_labs_accept():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = nbtorch.optimize(recipe="800C 3h; 2/6; EP 8um")
    assert found.removal_nm == 5000
    assert all(words in repr(found) for words in ("on a bound", "no nitrides", "provisional"))
