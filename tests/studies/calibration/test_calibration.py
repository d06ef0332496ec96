"""Fitting clean synthetic coupons as they are, and solving straight from a measured profile."""

import warnings
from functools import partial
from pathlib import Path

import coupons
import numpy as np
import pytest
import reference
from coupons import BAKES, LAB, TRUTH, coupon
from reference import nitrogen_spread, solubility
from scipy import ndimage, special
from support import EXAMPLES

import nbtorch
from nbtorch import InputError, Log, MeasuredProfile, Parameters, Recipe, ValidityWarning

ideal_fit = partial(nbtorch.fit, instrument="ideal")


def seeded(seed=0):
    return np.random.default_rng(seed)


@pytest.mark.parametrize("correlation", [0, 0.8])
def test_three_coupons_predict_other_bakes_with_honest_bars(correlation):
    fits, errors = zip(
        *(coupons.trial(seed, correlation, list(TRUTH)) for seed in range(6)), strict=True
    )
    assert np.median([coupons.worst_error(found) for found in fits]) < 0.01
    assert 0.65 < np.sqrt(np.mean(np.square(errors))) < 1.4
    assert np.mean([found.coupons[0].correlation for found in fits]) == pytest.approx(
        correlation, abs=0.06
    )
    assert not any(found.complaints for found in fits)


def test_the_default_fit_and_its_files(tmp_path):
    found, errors = coupons.trial(0, 0.0)
    assert coupons.worst_error(found) < 0.01
    assert np.abs(errors).max() < 3
    assert "k2_activation_kj_mol" in set(found.unconstrained) & set(found.held)
    assert "surface_oxygen_at_pct_nm" not in found.unconstrained
    assert [np.std(each) for each in found.residuals] == pytest.approx([0.05] * 3, rel=0.15)
    found.save(tmp_path / "lab.toml")
    assert Parameters.load(tmp_path / "lab.toml") == found.parameters
    bars = nbtorch.uncertainty(
        "145C 3h", parameters=tmp_path / "lab.toml", sigma=tmp_path / "lab.sigma.toml"
    )
    ends = bars.figures["surface_oxygen_at_pct"]
    assert ends.low_95 < nbtorch.solve(145, 3, parameters=LAB).surface_oxygen_at_pct < ends.high_95
    assert ends.high_95 / ends.low_95 < 1.15
    # Sampling the saved uncertainty must give back the band that the fit drew.
    first = found.coupons[1]
    band = nbtorch.uncertainty(
        "220C 4h",
        parameters=found.parameters,
        sigma=found.sigma,
        correlations=found.correlations,
        depth_nm=first.depth_nm[40],
    ).profiles["oxygen_at_pct"]
    assert np.log(band.high_68 / band.low_68) / 2 == pytest.approx(first.log_band[40], rel=0.1)


@pytest.mark.parametrize(
    ("name", "expected", "released"),
    [
        # Each is a value and its sigma. The release at db41675 estimated the noise in another way.
        ("surface_oxygen_at_pct_nm", (3.20487, 0.07965528), (3.221627, 0.0855472)),
        ("nb2o5_at_pct_nm", (246.1211, 7.105643), (248.2551, 4.971998)),
    ],
)
def test_the_ideal_fit_keeps_its_numbers(name, expected, released):
    random = seeded()
    found = ideal_fit([coupon(bake, random, correlation=0.7) for bake in BAKES])
    value = getattr(found.parameters, name)
    assert (value, found.sigma[name]) == pytest.approx(expected, 2e-4)
    assert value == pytest.approx(released[0], abs=released[1] / 2)


def test_an_ideal_instrument_reports_no_terms():
    random = seeded()
    found = ideal_fit([coupon(bake, random) for bake in BAKES])
    assert (found.instrument, found.instrument_table()) == (None, [])
    for each in found.coupons:
        assert (each.faults, each.tail, each.forecast, each.background) == (None, None, None, 0)


def test_an_overlay_judges_each_coupon_and_scales_only_counts():
    random = seeded()
    pairs = [coupon(bake, random, correlation=0.7) for bake in BAKES]
    assert len(nbtorch.fit(pairs, []).complaints) == 3
    recipe, profile = pairs[0]
    counts = MeasuredProfile(profile.depth_nm, 3e6 * profile.concentration_at_pct, calibrated=False)
    found = nbtorch.fit([(recipe, counts), *pairs[1:]], [], LAB)
    assert (found.parameters, found.sigma, found.complaints) == (LAB, {}, [])
    scales = [each.counts_per_at_pct for each in found.coupons]
    assert scales == [pytest.approx(3e6, rel=0.03), None, None]
    assert found.coupons[0].correlation == pytest.approx(0.7, abs=0.03)


def test_a_hot_coupon_measures_the_second_reaction():
    material, random = LAB.replace(k2_prefactor_per_s=4.5e11), seeded()
    found = ideal_fit([coupon(bake, random, material=material) for bake in (*BAKES, (350, 3))])
    rates = (reference.rates(350, each)[1] for each in (found.parameters, material))
    assert (next(rates), found.held) == (pytest.approx(next(rates), rel=0.3), ())


def test_what_one_coupon_cannot_tell():
    found = ideal_fit([coupon((90, 48), seeded(), points=400)], skip_nm=8)
    unknown = {"k1_prefactor_per_s", "nb2o5_at_pct_nm", "diffusion_activation_kj_mol"}
    assert unknown <= set(found.unconstrained)
    assert "diffusion_prefactor_m2_s" not in found.unconstrained
    pair = ("k1_prefactor_per_s", "nb2o5_at_pct_nm")
    assert pair in ideal_fit([coupon((190, 8), seeded())], pair + tuple(TRUTH)).confounded


def test_counts_give_the_rate_but_no_amounts():
    recipe, profile = coupon((120, 48), seeded())
    counts = MeasuredProfile(profile.depth_nm, 3e6 * profile.concentration_at_pct, calibrated=False)
    found = ideal_fit([(recipe, counts)])
    assert found.parameters.diffusion_prefactor_m2_s == pytest.approx(0.885e-6, rel=0.06)
    assert {"surface_oxygen_at_pct_nm", "bulk_oxygen_at_pct"} <= set(found.unconstrained)
    assert "cannot find the amounts. Give counts_factor=" in repr(found)
    with pytest.raises(InputError, match="counts_factor="):
        nbtorch.solve_recipe(counts)


def test_a_misfit_is_said_and_widens_the_bars():
    recipe, profile = coupon((120, 48), seeded())
    bump = 1 + 0.8 * np.exp(-(((profile.depth_nm - 90) / 15) ** 2))
    with pytest.warns(ValidityWarning, match="does not fit"):
        bad = ideal_fit(
            [(recipe, MeasuredProfile(profile.depth_nm, profile.concentration_at_pct * bump))]
        )
    name = "surface_oxygen_at_pct_nm"
    assert bad.sigma[name] > 4 * ideal_fit([(recipe, profile)]).sigma[name]


def test_resolution_undoes_the_instruments_smearing():
    depth_nm = np.arange(-200, 200.01, 0.5)
    smeared = ndimage.gaussian_filter1d(
        reference.steady_oxygen(125, 8, LAB)[0](np.abs(depth_nm)), 10
    )
    pairs, name = (
        [("125C 8h", MeasuredProfile(depth_nm[400:600], smeared[400:600]))],
        next(iter(TRUTH)),
    )
    blind, told = (getattr(ideal_fit(pairs, resolution_nm=r).parameters, name) for r in (0, 10))
    assert told == pytest.approx(TRUTH[name], rel=0.005)
    assert blind > 1.1 * TRUTH[name]


def test_nitrogen_in_a_chain_and_oxygen_after_a_log():
    depth_nm = np.linspace(20, 30_000, 200)
    doped = (
        1.6
        * solubility(800)
        * special.erfc((depth_nm + 2000) / np.sqrt(4 * 0.7 * nitrogen_spread(800, 1 / 30)))
    )
    nitrogen = MeasuredProfile(
        depth_nm, (doped + 4e-4) * np.exp(seeded().normal(0, 0.03, 200)), species="14N"
    )
    log = Log(np.array([0, 48.0]), np.array([120, 120.0]))
    found = ideal_fit([("2/0; EP 2um", nitrogen), (log, coupon((120, 48), seeded())[1])])
    fitted = nbtorch.recipe_profiles(
        "2/0; EP 2um", depth_nm=depth_nm[:40], parameters=found.parameters
    )
    assert fitted.nitrogen_at_pct == pytest.approx(doped[:40], rel=0.04)
    assert found.coupons[0].background == pytest.approx(4e-4, rel=0.05)
    assert found.parameters.surface_oxygen_at_pct_nm == pytest.approx(3.2, rel=0.06)
    assert not found.complaints


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"free": ["london_depth_nm"]}, "no bearing"),
        ({"free": ["nbo2_at_pct_nm"]}, "starting value"),
        ({"free": ["bulk_oxygen"]}, "Did you mean"),
        ({"skip_nm": 500}, "under three depths"),
        ({"coupons": []}, "number of coupons"),
        ({"coupons": ["120C 48h"]}, "pairs"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(InputError, match=message):
        ideal_fit(**{"coupons": [coupon(BAKES[0], seeded())]} | options)


def test_command_line(cli):
    name = "a\nb $x$.csv"
    Path(name).write_bytes((EXAMPLES / "coupon_120C.csv").read_bytes())
    files = (name, EXAMPLES / "coupon_300C.csv", "--recipe", "120C 48h", "--recipe", "300C 3h")
    found = cli("fit", *files, "--out", "lab.toml", "--plot", "fit.png", "--json").json
    assert found["fits"]
    assert "# coupon_300C.csv" in Path("lab.sigma.toml").read_text(encoding="utf-8")
    lab = ("--parameters", "lab.toml", "--sigma", "lab.sigma.toml", "--samples", 64)
    found = cli("solve", "145C 3h", *lab, "--json").json
    assert (
        found["j_tilde_low_68"] < 0.625 < found["j_tilde_high_68"] < found["j_tilde_low_68"] + 0.09
    )
    assert "does not fit" in cli("fit", *files, "--no-fit", "--plot", "overlay.png").out
    assert "one for each file" in cli("fit", *files, "--recipe", "fast").err


@pytest.mark.parametrize("bake", [(125, 8), (120, 48), (300, 3)])
def test_a_measured_profile_gives_the_figures_of_its_bake(bake):
    _, profile = coupon(bake, seeded(), noise=0, points=600, material=Parameters())
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = nbtorch.solve_recipe(profile)
    expected = nbtorch.solve(*bake)
    assert (found.j_tilde, found.j0_tilde) == pytest.approx(
        (expected.j_tilde, expected.j0_tilde), abs=0.008
    )
    further = "remove 12nm; 110C 9h"
    found, expected = (
        nbtorch.solve_recipe(Recipe(start, further)) for start in (profile, nbtorch.Hold(*bake))
    )
    assert found.j_tilde == pytest.approx(expected.j_tilde, abs=2e-4)


def test_a_buried_layer_spreads_as_the_closed_form_says():
    def layer(x, spread):
        return sum(
            30 * np.exp(-((x - at) ** 2) / (4 * spread)) / np.sqrt(4 * np.pi * spread)
            for at in (-200, 200)
        )

    depth_nm, x = np.arange(0.0, 900), np.linspace(0, 500, 26)
    start = MeasuredProfile(depth_nm, 0.02 + layer(depth_nm, 1000))
    bare = Parameters(surface_oxygen_at_pct_nm=0, nb2o5_at_pct_nm=0)
    found = nbtorch.recipe_profiles(
        Recipe(start, "180C 4h"), depth_nm=x, parameters=bare
    ).oxygen_at_pct
    assert found == pytest.approx(0.02 + layer(x, 1000 + 4 * reference.rates(180)[2]), abs=5e-4)


def test_data_that_end_early_or_stand_late(cli):
    _, profile = coupon((300, 3), seeded(), points=5000)
    with pytest.warns(ValidityWarning, match="ends too early"):
        nbtorch.solve_recipe(
            MeasuredProfile(profile.depth_nm[:50], profile.concentration_at_pct[:50])
        )
    with pytest.raises(InputError, match="first step"):
        Recipe("fast", profile)
    run = cli("solve", "--profile", EXAMPLES / "coupon_120C.csv", "--json", "--plot", "p.png")
    assert run.json["j_tilde"] == pytest.approx(
        nbtorch.solve(120, 48, parameters=LAB).j_tilde, abs=0.04
    )
    assert "filled in" in run.err
    treated = cli("solve", "HF rinse x10", "--profile", EXAMPLES / "coupon_120C.csv", "--json").json
    assert treated["surface_oxygen_at_pct"] < 0.9 * run.json["surface_oxygen_at_pct"]


def test_a_dead_layer_and_a_demagnetising_factor():
    x = np.linspace(0, 120, 25)
    found = nbtorch.profiles(125, 8, 50, depth_nm=x, dead_layer_nm=12, demagnetising_factor=0.2)
    oxygen, length_nm = reference.steady_oxygen(125, 8)
    _, _, field, _ = reference.screening(lambda at: oxygen(at + 12), length_nm, 62.5)
    assert found.b_mt == pytest.approx(62.5 * field((x - 12).clip(min=0)), rel=5e-5)
    assert found.oxygen_at_pct == pytest.approx(oxygen(x), rel=5e-5)
    for current in (found.j_a_m2, found.clean_j_a_m2, found.dirty_j_a_m2):
        assert (current > 0).tolist() == (x > 12).tolist()
