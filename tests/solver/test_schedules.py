"""Ramps, steps, air and logs through the solver."""

import numpy as np
import pytest
import reference
import torch
from scipy import integrate
from support import SCHEDULES, assert_figures

import nbtorch
from nbtorch import Air, Cool, Hold, InputError, Log, Parameters, Ramp, Recipe, ValidityWarning
from nbtorch.engine import logs


def line(start_c, end_c, hours):
    return lambda t: start_c + (end_c - start_c) * t / hours, hours


def flat(temperature_c, hours):
    return line(temperature_c, temperature_c, hours)


def decay(start_c, tau_h, hours):
    return lambda t: 25 + (start_c - 25) * np.exp(-t / tau_h), hours


HARD_CASES = {
    "ramp to 400C in 6h; 400C 3h; ramp to -40C in 9h": [
        line(25, 400, 6),
        flat(400, 3),
        line(400, -40, 9),
    ],
    "ramp to 330C at 5C/min": [line(25, 330, 61 / 60)],
    "ramp to 800C in 4h": [line(25, 800, 4)],
    "350C 2min; cool to 25C tau 3h for 90h": [flat(350, 1 / 30), decay(350, 3, 90)],
    "130C 2h; cool to 25C tau 20h for 5h": [flat(130, 2), decay(130, 20, 5)],
    "200C 100h; 380C 1s": [flat(200, 100), flat(380, 1 / 3600)],
    "400C 100h; air; 60C 1h": [flat(400, 100), "air", flat(60, 1)],
    "150C 3h; air; 110C 9h; air; 80C 2h": [flat(150, 3), "air", flat(110, 9), "air", flat(80, 2)],
    "air; 125C 8h; air": [flat(125, 8)],
}


def test_reference_table():
    found = nbtorch.solve_recipe(list(SCHEDULES.recipe))
    assert_figures(found, SCHEDULES)
    np.testing.assert_allclose(found.j_tilde, SCHEDULES.j_tilde, atol=3e-6)
    assert_figures(
        nbtorch.solve_recipe(list(SCHEDULES.recipe), dtype="float32"), SCHEDULES, 5e-4, 0.05
    )


@pytest.mark.parametrize("text", HARD_CASES)
def test_against_an_ode_solution(text):
    expected = reference.figures(*reference.scheduled_oxygen(HARD_CASES[text]))
    assert_figures(nbtorch.solve_recipe(text), expected)


@pytest.mark.parametrize(
    "material",
    [
        Parameters(k2_prefactor_per_s=9.75e8, k2_activation_kj_mol=133.7, nbo2_at_pct_nm=40),
        Parameters(k2_activation_kj_mol=150, surface_oxygen_at_pct_nm=0),
        Parameters(k1_prefactor_per_s=33.96, k1_activation_kj_mol=63.6),
    ],
)
def test_other_kinetics(material):
    pieces = [line(25, 280, 5), line(280, 100, 2), flat(100, 40)]
    expected = reference.figures(*reference.scheduled_oxygen(pieces, material), p=material)
    found = nbtorch.solve_recipe(
        "ramp to 280C in 5h; ramp to 100C in 2h; 100C 40h", parameters=material
    )
    assert_figures(found, expected)


def test_splitting_a_step_or_adding_an_empty_one_changes_nothing():
    drawn = np.random.default_rng(0).uniform([60, 0.1, -0.1], [400, 200, 1.1], (200, 3))
    temperature_c, time_h, share = drawn[:, 0], drawn[:, 1], drawn[:, 2].clip(0, 1)
    first_h, rest_h = time_h * share, time_h * (1 - share)
    whole, split, ramp, two_ramps = (
        nbtorch.solve_recipe(Recipe(*steps)).as_dict()
        for steps in (
            [Hold(temperature_c, time_h)],
            [Hold(temperature_c, first_h), Hold(390, 0), Hold(temperature_c, rest_h), Ramp(25, 0)],
            [Ramp(temperature_c, time_h)],
            [Ramp(25 + (temperature_c - 25) * share, first_h), Ramp(temperature_c, rest_h)],
        )
    )
    assert_figures(split, whole, j=1e-5)
    assert_figures(two_ramps, ramp, j=1e-5)


@pytest.mark.parametrize(
    ("text", "dose"),
    [
        ("ramp to 600C in 9h; 600C 1h; cool to 25C tau 1h", 605),
        ("600C 1h; air; 600C 1h; air; 50C 1h", 1215),
        ("ramp to 300C in 5h; 300C 3h; ramp to 25C in 10h", None),
    ],
)
def test_oxygen_is_conserved_and_never_negative(text, dose):
    pure = Parameters(bulk_oxygen_at_pct=0)
    x = np.r_[0, np.geomspace(1e-4, 1e6, 6000)]
    oxygen = nbtorch.recipe_profiles(text, depth_nm=x, parameters=pure).oxygen_at_pct
    history = nbtorch.history(text, parameters=pure)
    dose = dose or 605 - 3 * history.nb2o5_at_pct_nm[-1] - history.nbo2_at_pct_nm[-1]
    assert oxygen.min() >= 0
    assert integrate.simpson(oxygen, x=x) == pytest.approx(dose, rel=1e-5)
    assert history.released_oxygen_at_pct_nm[-1] == pytest.approx(dose, rel=1e-6)


def test_oxide_follows_the_papers_closed_form():
    found = nbtorch.history("320C 3h", parameters=Parameters(nbo2_at_pct_nm=30, nbo_at_pct_nm=7))
    k1, k2, _ = reference.rates(320)
    common = (30 * k2 - k1 * 430) * np.exp(-k2 * found.time_h)
    pentoxide = 200 * np.exp(-k1 * found.time_h)
    assert found.time_h[[0, -1]] == pytest.approx([0, 3])
    assert found.nb2o5_at_pct_nm == pytest.approx(pentoxide)
    assert found.nbo2_at_pct_nm == pytest.approx((common + 2 * k1 * pentoxide) / (k2 - k1))
    assert found.nbo_at_pct_nm == pytest.approx(437 - (common + 2 * k2 * pentoxide) / (k2 - k1))


def test_a_list_keeps_its_order_and_broadcasts():
    recipes = ["two-step", "fast", "mid-t; air; 120C 6h", "ramp to 150C in 9h", "80C 1h; 130C 5h"]
    fields = np.array([[0], [150]]) + np.arange(5)
    together = nbtorch.solve_recipe(recipes, fields)
    for index, recipe in enumerate(recipes):
        alone = nbtorch.solve_recipe(recipe, fields[:, index])
        np.testing.assert_allclose(together.j_tilde[:, index], alone.j_tilde, atol=1e-12)
    assert nbtorch.recipe_profiles(recipes, fields, depth_nm=[0, 1, 2]).b_mt[
        ..., 0
    ] == pytest.approx(fields)


def test_gradcheck():
    def figures(v):
        found = nbtorch.solve_recipe(
            [
                Recipe(Ramp(v[0], rate_c_per_min=v[1]), Hold(v[0], v[2]), Cool(25, v[3], 5)),
                Recipe(Hold(v[4], 1), Air(), Hold(v[0], v[2])),
            ],
            parameters=Parameters(k1_activation_kj_mol=v[5]),
        )
        return found.j_tilde, found.j0_tilde, found.x_tilde_nm

    values = torch.tensor([120, 1, 6, 2, 280, 133.0], dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(figures, values, eps=1e-5, atol=1e-6, rtol=1e-4)


@pytest.mark.parametrize("text", ["air", "125C 0h; air; 90C 0h", "ramp to 25C at 1C/min"])
def test_no_time_in_the_oven_leaves_the_unbaked_metal(text):
    found = nbtorch.solve_recipe(text)
    assert (found.j_tilde, found.j0_tilde, found.x_tilde_nm) == (1, 1, 0)


@pytest.mark.parametrize("peak_c", [120, 320])
def test_a_noisy_log_equals_the_same_rows_as_ramps(peak_c):
    time_h = np.linspace(0, 9, 900)
    noise = np.random.default_rng(0).normal(0, 3, 900)
    temperature_c = np.interp(time_h, [0, 2, 6, 9], [25, peak_c, peak_c, 25]) + noise
    ramps = Recipe(Hold(temperature_c[0], 0), [Ramp(t, time_h[1]) for t in temperature_c[1:]])
    expected = nbtorch.solve_recipe(ramps).as_dict()
    assert_figures(nbtorch.solve_recipe(Log(time_h, temperature_c)), expected, j=1e-5)


@pytest.mark.parametrize(("peak_c", "noise_c"), [(115, 0.5), (115, 3), (150, 0), (320, 2)])
def test_condensing_a_long_log_keeps_its_answer(monkeypatch, peak_c, noise_c):
    time_h = np.linspace(0, 12, 80_000)
    wobble_c = noise_c * (np.random.default_rng(0).normal(size=80_000) + np.sin(time_h * 900))
    log = Log(time_h, np.interp(time_h, [0, 2, 9, 12], [25, peak_c, peak_c, 25]) + wobble_c)
    assert len(logs.condense(logs.log_rows(log)).time_h) < 40_000
    condensed = nbtorch.solve_recipe(log)
    monkeypatch.setattr(logs, "condense", lambda rows: rows)
    assert_figures(condensed, nbtorch.solve_recipe(log).as_dict(), j=1e-5)


def test_a_spike_in_a_long_log_is_not_stepped_over():
    seconds = np.r_[np.arange(18_001), np.arange(18_000, 18_011), np.arange(18_010, 36_011)]
    temperature_c = np.repeat([120, 300, 120], [18_001, 11, 18_001])
    found = nbtorch.solve_recipe(Log(seconds / 3600, temperature_c))
    assert_figures(found, SCHEDULES.iloc[5])


def test_a_log_is_a_step_like_any_other():
    log = Log(np.array([5, 8.0]), np.array([300, 300.0]))
    found = nbtorch.solve_recipe(Recipe(log, "air", Hold([120, 120], 6)))
    assert_figures(found, SCHEDULES.iloc[7])


def test_odd_schedules_are_pointed_out():
    with pytest.warns(ValidityWarning, match="after 'air'"):
        nbtorch.solve_recipe("mid-t; air; ramp to 120C in 1h")
    with pytest.raises(InputError, match="ramp's duration"):
        nbtorch.solve_recipe("ramp to 300C at 0.0001C/min")
    with pytest.raises(InputError, match="must not decrease"):
        Log([1, 0], [20, 20])
