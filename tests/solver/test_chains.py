"""Removals, rinses, nitrogen and shared steps."""

import warnings

import numpy as np
import pandas as pd
import pytest
import reference
import torch
from hypothesis import given
from hypothesis import strategies as st
from reference import nitrogen_spread, solubility
from scipy import integrate, special
from support import DATA, assert_figures

import nbtorch
from nbtorch import (
    Hold,
    InputError,
    Log,
    Nitrogen,
    Parameters,
    Ramp,
    Recipe,
    Remove,
    ValidityWarning,
)
from nbtorch.engine.schedule import ScheduledBake
from nbtorch.niobium.spread import published_sigma

CHAINS = pd.read_csv(DATA / "chains.csv")
ONLY_A_DOSE = Parameters(nb2o5_at_pct_nm=0, bulk_oxygen_at_pct=0)
DEPTHS_NM = np.r_[0, np.geomspace(1e-3, 1e7, 6000)]
OVEN = Log(
    np.linspace(0, 9, 240), np.interp(np.linspace(0, 9, 240), [0, 2, 7, 9], [25, 240, 240, 90])
)


def amount(values):
    return integrate.simpson(values, x=DEPTHS_NM)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_reference_table(dtype):
    found = nbtorch.solve_recipe(list(CHAINS.recipe), dtype=dtype)
    for name, rtol, atol in (
        ("j_tilde", 0, 2e-5),
        ("j0_tilde", 0, 2e-5),
        ("x_tilde_nm", 0, 0.01),
        ("max_j_over_jc", 0, 2e-5),
        ("surface_oxygen_at_pct", 2e-4, 0),
        ("surface_nitrogen_at_pct", 2e-4, 0),
    ):
        np.testing.assert_allclose(getattr(found, name), CHAINS[name], rtol, atol, err_msg=name)


@pytest.mark.parametrize(("temperature_c", "time_h"), [(120, 48), (800, 1 / 30), (1000, 100)])
def test_a_held_surface_gives_the_error_function(temperature_c, time_h):
    length_nm, held = np.sqrt(nitrogen_spread(temperature_c, time_h)), solubility(temperature_c)
    x = length_nm * np.linspace(0, 8, 40)
    for recipe in (
        Nitrogen(temperature_c, time_h),
        Recipe([Nitrogen(temperature_c, time_h / 2)] * 2),
    ):
        found = nbtorch.recipe_profiles(recipe, depth_nm=x)
        assert found.nitrogen_at_pct == pytest.approx(
            held * special.erfc(x / (2 * length_nm)), abs=1e-6 * held
        )
        resistivity = 1e4 * (4.5e-12 * found.oxygen_at_pct + 5.2e-12 * found.nitrogen_at_pct)
        assert found.mean_free_path_nm == pytest.approx(3.7e-7 / resistivity)


@given(st.floats(70, 500), st.floats(70, 500), st.floats(0, 4))
def test_a_dose_spread_cut_and_spread_again(first_c, second_c, lengths):
    a, b = (reference.rates(temperature_c)[2] * 2 for temperature_c in (first_c, second_c))
    d = lengths * np.sqrt(a)

    def f(x):
        edge = special.erfc((d * b - x * a) / (2 * np.sqrt(a * b * (a + b))))
        return np.exp(-((x + d) ** 2) / (4 * (a + b))) * edge

    def oxygen(x):
        fresh = 5 * np.exp(-(x**2) / (4 * b)) / np.sqrt(np.pi * b)
        return fresh + 5 / (2 * np.sqrt(np.pi * (a + b))) * (f(x) + f(-x))

    recipe = Recipe(Hold(first_c, 2), Remove(d), Hold(second_c, 2))
    x = np.r_[0, np.geomspace(1e-2 * np.sqrt(min(a, b)), 8 * np.sqrt(a + b), 50)]
    found = nbtorch.recipe_profiles(recipe, depth_nm=x, parameters=ONLY_A_DOSE).oxygen_at_pct
    assert found == pytest.approx(oxygen(x), abs=1e-6 * oxygen(0))
    expected = reference.figures(oxygen, np.sqrt(a + b), p=ONLY_A_DOSE)
    assert nbtorch.solve_recipe(recipe, parameters=ONLY_A_DOSE).j_tilde == pytest.approx(
        expected["j_tilde"], abs=2e-5
    )


def test_each_species_is_conserved():
    def shape(text):
        return nbtorch.recipe_profiles(
            text, depth_nm=DEPTHS_NM, parameters=Parameters(bulk_oxygen_at_pct=0)
        )

    assert amount(shape("800C 3h").oxygen_at_pct) == pytest.approx(605, rel=1e-5)
    doped = shape("800C 3h; 2/6; ramp to 25C in 9h; air; 700C 1h")
    assert amount(doped.oxygen_at_pct) == pytest.approx(1210, rel=1e-5)
    uptake = 2 * solubility(800) * np.sqrt(nitrogen_spread(800, 1 / 30) / np.pi)
    assert amount(doped.nitrogen_at_pct) == pytest.approx(uptake, rel=1e-5)
    left = uptake * np.sqrt(np.pi) * (np.exp(-1) / np.sqrt(np.pi) - special.erfc(1))
    depth_nm = 2 * np.sqrt(nitrogen_spread(800, 1 / 30))
    polished = shape(Recipe("2/0", Remove(depth_nm), "900C 1h"))
    assert amount(polished.nitrogen_at_pct) == pytest.approx(left, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("300C 3h; EP 0.3um; BCP 0.7um; 120C 6h", "300C 3h; EP 1um; 120C 6h"),
        ("300C 3h; EP 0.3um; 90C 0h; EP 0.7um; 120C 6h", "300C 3h; EP 1um; 120C 6h"),
        ("300C 3h; remove 0nm; 120C 6h", "300C 3h; air; 120C 6h"),
        ("120C 48h; HF rinse x5", "120C 48h; remove 10nm"),
        ("air; 125C 8h", "125C 8h"),
        ("air; EP 9um; air; 25C 0h; HF rinse; 125C 8h; air; air", "125C 8h"),
        ("300C 3h; air; air; 25C 0h; air; 120C 6h", "300C 3h; air; 120C 6h"),
        ("250C 1h; nitrogen 250C 2h; 250C 1h", "250C 4h"),
    ],
)
def test_recipes_that_must_agree(text, same):
    found, expected = (nbtorch.solve_recipe(each).as_dict() for each in (text, same))
    found["diffusion_length_nm"] = expected["diffusion_length_nm"]
    assert_figures(found, expected, j=2e-5 if "nitrogen" not in text else 2e-4)
    released = (nbtorch.history(each).released_oxygen_at_pct_nm[-1] for each in (text, same))
    assert next(released) == pytest.approx(next(released))


@pytest.mark.parametrize("time_h", [1e-5, 1e-3, 1])
def test_a_very_thin_layer_on_a_thick_one(time_h):
    pieces = [(lambda t: 300 + 0 * t, 3), "air", (lambda t: 20 + 0 * t, time_h)]
    expected = reference.figures(*reference.scheduled_oxygen(pieces))
    assert_figures(nbtorch.solve_recipe(Recipe("300C 3h; air", Hold(20, time_h))), expected)


def test_the_diffusion_length_is_the_last_heated_stretchs():
    found = nbtorch.solve_recipe(
        ["800C 3h; EP 20um; 120C 24h; air; 120C 24h; HF rinse; 90C 0h; EP 1nm"]
    )
    assert found.diffusion_length_nm == pytest.approx(nbtorch.solve(120, 48).diffusion_length_nm)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("800C 3h; EP 0.5um; EP 0.5um; 120C 48h", None),
        ("800C 3h; 2/6; EP 5um", None),
        ("unbaked", None),
        ("800C 3h; EP 0.9um; 120C 48h", "above 400"),
        ("EP 20um; 800C 3h", "above 400"),
        ("2/6", "polish after nitrogen is missing"),
        ("nitrogen 1100C 2min; EP 50um", "above 1,000"),
        ("nitrogen 500C 2h; EP 5um", "below 600"),
        ("800C 3h; EP 5um; nitrogen 120C 48h", "cannot explain infusion"),
    ],
)
def test_validity(text, reason):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert nbtorch.solve_recipe(text).valid == (reason is None)
    assert [reason in str(warning.message) for warning in caught] == [True] * bool(reason)


def test_only_recipes_with_nitrogen_have_its_fields():
    assert "surface_nitrogen_at_pct" not in nbtorch.solve_recipe("300C 3h; EP 1um").as_dict()
    assert "nitrogen_at_pct" not in nbtorch.recipe_profiles("300C 3h; EP 1um", depth_nm=0).as_dict()
    mixed = nbtorch.recipe_profiles(["fast", "2/6; EP 5um"], [[10], [20]], depth_nm=[0, 1, 2])
    assert (mixed.nitrogen_at_pct > 0).sum(axis=(0, 2)).tolist() == [0, 6]


def test_numbers_broadcast_and_carry_gradients():
    def figures(v):
        recipe = Recipe(
            Nitrogen(v[0], v[1]), Ramp(25, v[2]), Remove(v[3] * 1e3), Hold(v[4], 6), "HF rinse"
        )
        material = Parameters(hf_rinse_depth_nm=v[5], nitrogen_diffusion_activation_kj_mol=v[6])
        found = nbtorch.solve_recipe(recipe, parameters=material)
        return found.j_tilde, found.x_tilde_nm, found.surface_nitrogen_at_pct

    values = torch.tensor([800, 0.05, 1, 5, 120, 2, 152.0], dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(figures, values, eps=1e-5, atol=1e-6, rtol=1e-3)
    grid = nbtorch.solve_recipe(Recipe(Nitrogen([[750], [800]], 1 / 30), Remove([3e3, 4e3, 5e3])))
    assert grid.j_tilde[1, 2] == pytest.approx(
        nbtorch.solve_recipe("2/0; EP 5um").j_tilde, abs=1e-10
    )
    assert nbtorch.solve_recipe(Recipe("2/0", Remove([]))).surface_nitrogen_at_pct.shape == (0,)


@pytest.mark.parametrize("order", ["before", "after", "between"])
def test_a_shared_log_is_solved_once_and_gives_the_same_answer(monkeypatch, order):
    def recipe(temperature_c):
        hold = Hold(temperature_c, 2)
        return Recipe(
            {
                "before": [OVEN, hold],
                "after": [hold, OVEN],
                "between": ["2/6; EP 5um", hold, OVEN, hold],
            }[order]
        )

    batches, release = [], ScheduledBake.release

    def counted(self, conditions, mesh):
        found = release(self, conditions, mesh)
        batches.append(found.excess_at_pct.shape[1])
        return found

    temperature_c = np.linspace(100, 330, 3000)
    with monkeypatch.context() as patch:
        patch.setattr(ScheduledBake, "release", counted)
        together = nbtorch.solve_recipe(recipe(temperature_c)).as_dict()
    assert batches == [3]
    alone = nbtorch.solve_recipe(recipe(330.0)).as_dict()
    assert_figures({name: values[-1] for name, values in together.items()}, alone, j=1e-9)
    if order == "before":
        lines = [
            (lambda t, a=a, b=b, h=h: a + (b - a) * t / h, h)
            for a, b, h in ((25, 240, 2), (240, 240, 5), (240, 90, 2), (330, 330, 2))
        ]
        exact = Log(np.array([0, 2, 7, 9.0]), np.array([25, 240, 240, 90.0]))
        expected = reference.figures(*reference.scheduled_oxygen(lines))
        assert_figures(nbtorch.solve_recipe(Recipe(exact, "330C 2h")), expected)


def test_a_search_after_a_log_allows_for_the_oven():
    log = Log(np.array([0, 5.0]), np.array([110, 110.0]))
    seen = []
    best = nbtorch.optimize(
        recipe=Recipe(log, "120C 6h"), time_h=6, tolerance_c=2, progress=lambda *n: seen.append(n)
    )
    plain = nbtorch.optimize(recipe="110C 5h; 120C 6h", holds=[2], time_h=6, tolerance_c=2)
    assert (best.temperature_c, best.worst_case) == pytest.approx(
        (plain.temperature_c, plain.worst_case), abs=2e-3
    )
    assert [done for done, _ in seen] == list(range(1, len(seen) + 1))


def test_nitrogens_uncertainties_count():
    bars = nbtorch.uncertainty("2/6; EP 5um", samples=256)
    ends = bars.figures["surface_nitrogen_at_pct"]
    assert np.sqrt(ends.high_68 / ends.low_68) == pytest.approx(2, abs=0.1)
    assert bars.influence["j_tilde"]["nitrogen_resistivity_ohm_m_ppma"] > 0.01


def test_nitrogen_diffusion_has_oxygens_relative_uncertainties():
    material = Parameters()
    shares = {n: s / getattr(material, n) for n, s in published_sigma(material).items()}
    for name in ("diffusion_prefactor_m2_s", "diffusion_activation_kj_mol"):
        assert shares[f"nitrogen_{name}"] == pytest.approx(shares[name], rel=0.02)


def test_the_resistance_counts_nitrogen_as_oxygen_of_the_same_resistivity():
    # Ten hours leave the nitrogen flat over many penetration depths.
    cavity = nbtorch.Cavity(1.3, 2)
    doped = nbtorch.solve_recipe("nitrogen 800C 1h; 800C 10h; EP 1um", cavity=cavity)
    at_pct = doped.surface_oxygen_at_pct + doped.surface_nitrogen_at_pct * 5.2 / 4.5
    alike = nbtorch.solve(20, 0, parameters=Parameters(bulk_oxygen_at_pct=at_pct), cavity=cavity)
    assert doped.r_bcs_nohm == pytest.approx(alike.r_bcs_nohm, rel=1e-4)


def test_a_removal_can_be_swept_and_optimised(cli):
    recipe = "800C 3h; 2/6; EP 5um; HF rinse"
    run = cli(
        "sweep",
        "--recipe",
        recipe,
        "--removal",
        "1um:20um",
        "--rf",
        "1.3GHz",
        "--out",
        "r.nc",
        "--plot",
        "r.png",
    )
    assert run.code == 0
    with nbtorch.open_dataset("r.nc") as dataset:
        line = dataset.squeeze().load()
    assert line.removal_nm.values == pytest.approx(1000 * np.arange(1, 21))
    assert line.j_tilde[4] == pytest.approx(nbtorch.solve_recipe(recipe).j_tilde, abs=1e-9)
    limit = ("--limit", "surface_nitrogen_at_pct<=0.02")
    best = cli(
        "optimize", "--recipe", recipe, "--removal", "1um:20um", *limit, "--json", "--plot", "o.png"
    ).json
    crossing_nm = np.interp(-0.02, -line.surface_nitrogen_at_pct, line.removal_nm)
    assert best["removal_nm"] == pytest.approx(crossing_nm, rel=0.005)
    assert best["recipe"].startswith("800C 3h; nitrogen 800C 2min; 800C 6min; remove")
    with pytest.raises(InputError, match="no removal"):
        nbtorch.optimize(removal_nm=(1, 2))


def test_the_word_log(cli):
    log, text = DATA / "logs" / "clean.csv", "800C 3h; EP 20um; log; 120C 6h"
    expected = nbtorch.solve_recipe(
        Recipe("800C 3h; EP 20um", nbtorch.read_log(log), "120C 6h")
    ).j_tilde
    assert cli("solve", text, "--log", log, "--json").json["j_tilde"] == expected
    assert len(cli("solve", "low-t", "--log", log, "--json").json) == 2
    point = ("--recipe", text, "--log", log, "--temperature", "120C", "--time", "6h")
    assert cli("optimize", *point, "--json").json["j_tilde"] == pytest.approx(expected)
    assert cli("sweep", *point, "--out", "p.csv").code == 0
    assert pd.read_csv("p.csv").j_tilde.item() == pytest.approx(expected)
    assert "--log" in cli("solve", text).err
    assert "where the log goes" in cli("optimize", "--log", log).err


def test_chains_in_tables_and_profile_files(cli):
    pd.DataFrame({"recipe": CHAINS.recipe}).to_csv("t.csv", index=False)
    found = pd.DataFrame(cli("solve", "--table", "t.csv", "--json").json)
    assert found.j_tilde.values == pytest.approx(CHAINS.j_tilde.values, abs=2e-5)
    assert cli("solve", "fast", CHAINS.recipe[7], "--out", "p.csv", "--plot", "p.png").code == 0
    surface = pd.read_csv("p.csv").query("depth_nm == 0").nitrogen_at_pct
    assert surface.tolist() == pytest.approx([0, CHAINS.surface_nitrogen_at_pct[7]], rel=2e-4)


def test_a_ramp_after_air_is_told_that_it_starts_hot():
    with pytest.warns(ValidityWarning, match="after 'air' starts"):
        nbtorch.solve_recipe("200C 3h; air; ramp to 120C in 1h")


@pytest.mark.parametrize("between", ["air", "EP 1um", "air; 75C 4h; HF rinse"])
def test_a_large_map_that_shares_its_start_equals_small_ones(between):
    hot, hours = np.linspace(60, 330, 30)[:, None], np.geomspace(0.5, 120, 20)
    whole = nbtorch.solve_recipe(nbtorch.Recipe(f"300C 3h; {between}", nbtorch.Hold(hot, hours)))
    for rows in (slice(0, 15), slice(15, 30)):
        recipe = nbtorch.Recipe(f"300C 3h; {between}", nbtorch.Hold(hot[rows], hours))
        np.testing.assert_allclose(
            whole.j_tilde[rows], nbtorch.solve_recipe(recipe).j_tilde, atol=1e-11, rtol=0
        )
