import numpy as np
import pytest
import torch

import nbtorch
from nbtorch import InputError, Parameters

PAIR = ("diffusion_prefactor_m2_s", "diffusion_activation_kj_mol")


@pytest.mark.parametrize("sigma", [{}, {"london_depth_nm": 0}])
def test_no_uncertainty_gives_the_plain_answer(sigma):
    found = nbtorch.uncertainty("125C 8h", sigma=sigma, samples=16, depth_nm=[0, 9])
    plain = nbtorch.solve(125, 8)
    for name, interval in found.figures.items():
        assert interval == pytest.approx([getattr(plain, name)] * 5, abs=1e-10)
    assert found.profiles["b_mt"].high_95 == pytest.approx(
        nbtorch.profiles(125, 8, depth_nm=[0, 9]).b_mt
    )
    assert (found.buried_peak_probability, found.influence["j_tilde"]) == (1, {})


@pytest.mark.parametrize("correlation", [0, 0.8, 1])
def test_small_uncertainties_agree_with_first_order_propagation(correlation):
    sigma = {PAIR[0]: 5e-9, PAIR[1]: 0.02, "london_depth_nm": 0.05}
    leaves = [
        torch.tensor(value, dtype=torch.float64, requires_grad=True)
        for value in (*(getattr(Parameters(), name) for name in sigma), 125.0)
    ]
    solved = nbtorch.solve(
        leaves[-1], 8, parameters=Parameters(**dict(zip(sigma, leaves, strict=False)))
    )
    terms = np.array(torch.autograd.grad(solved.j_tilde, leaves)) * [*sigma.values(), 0.03]
    expected = np.sqrt((terms**2).sum() + 2 * correlation * terms[0] * terms[1])

    found = nbtorch.uncertainty(
        "125C 8h", sigma=sigma, correlations={PAIR: correlation}, oven_error_c=0.03
    )
    bars = found.figures["j_tilde"]
    assert (bars.high_68 - bars.low_68) / 2 == pytest.approx(expected, rel=0.03)
    assert (bars.high_95 - bars.low_95) / 2 == pytest.approx(1.96 * expected, rel=0.03)
    shares = dict(zip([*sigma, "oven_error_c"], terms**2 / (terms**2).sum(), strict=True))
    assert found.influence["j_tilde"] == pytest.approx(shares, abs=0.01)


def test_the_published_spread_is_the_papers():
    published = {
        "k1_prefactor_per_s": 0.15e8,
        "k1_activation_kj_mol": 1.5,
        "k2_prefactor_per_s": 1.8e11,
        "k2_activation_kj_mol": 16,
        PAIR[0]: 0.09e-6,
        PAIR[1]: 0.6,
        "oxygen_resistivity_ohm_m_ppma": 0.3e-12,
    }
    default, typed = (
        nbtorch.uncertainty("350C 3h", sigma=sigma, samples=32).samples["j_tilde"]
        for sigma in ("published", published)
    )
    np.testing.assert_allclose(default, typed, rtol=1e-12)


@pytest.mark.parametrize("recipe", ["399.9C 1h", "ramp to 399.9C in 1h", "399.9C 1h; air; 99C 1h"])
def test_the_ovens_error_counts_toward_the_hottest_temperature(recipe):
    with pytest.warns(
        nbtorch.ValidityWarning, match="4[6-9]% of the parameters|50% of the parameters"
    ):
        nbtorch.uncertainty(
            recipe,
            sigma={"nb2o5_at_pct_nm": 0},
            oven_error_c=3,
            samples=128,
            parameters=Parameters(surface_oxygen_at_pct_nm=1),
        )


def test_on_the_cliff_a_buried_peak_is_a_toss_up():
    found = nbtorch.uncertainty("132.49C 8h", sigma={}, oven_error_c=2)
    assert found.buried_peak_probability == pytest.approx(0.5, abs=0.01)


def test_seeded_and_positive_however_wide():
    wide = {"sigma": {"bulk_oxygen_at_pct": 0.05}, "samples": 500}
    first, again, other = (
        nbtorch.uncertainty("125C 0h", seed=seed, **wide).samples["surface_oxygen_at_pct"]
        for seed in (1, 1, 2)
    )
    assert first.tolist() == again.tolist() != other.tolist()
    assert first.min() > 0
    assert np.median(first) == pytest.approx(0.005, rel=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sigma": {"london_depth": 1}}, "Did you mean"),
        ({"sigma": {"london_depth_nm": -1}}, "must be from 0"),
        ({"sigma": {"nbo2_at_pct_nm": 1}}, "cannot go below"),
        ({"correlations": {PAIR: 2}}, "-1 to 1"),
        ({"correlations": {(PAIR[0], "london_depth_nm"): 0.5}}, "two uncertain inputs"),
        ({"correlations": {PAIR: 1, (PAIR[0], "k1_prefactor_per_s"): 1}}, "contradict"),
        ({"samples": 10**9}, "samples"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(InputError, match=message):
        nbtorch.uncertainty("125C 8h", **options)


def test_command_line(cli):
    run = cli(
        "solve",
        "two-step",
        "--sigma",
        "published",
        "--samples",
        64,
        "--rf",
        "1.3GHz",
        "--json",
        "--plot",
        "u.png",
    )
    assert run.json["q0_low_95"] < run.json["q0"] < run.json["q0_high_95"]
    assert run.json["j_tilde_most_influential"] in PAIR
    assert "independent" in run.err


def test_the_mean_free_path_falls_as_the_surface_oxygen_rises():
    bars = nbtorch.uncertainty("fast", sigma={"surface_oxygen_at_pct_nm": 1}, samples=65)
    path_nm = bars.figures["surface_mean_free_path_nm"]
    oxygen_at_pct = bars.figures["surface_oxygen_at_pct"]
    # rho l is 3.7e-16 Ohm m^2, and rho is 4.5e-12 Ohm m for each ppma.
    product = 1e9 * 3.7e-16 / (4.5e-12 * 1e4)
    assert path_nm.low_68 * oxygen_at_pct.high_68 == pytest.approx(product)
    assert path_nm.high_95 * oxygen_at_pct.low_95 == pytest.approx(product)


def test_a_pure_metals_infinite_path_has_no_influence():
    pure = nbtorch.Parameters(bulk_oxygen_at_pct=0)
    bars = nbtorch.uncertainty("unbaked", parameters=pure, samples=16)
    assert bars.figures["surface_mean_free_path_nm"].median == np.inf
    assert bars.influence["surface_mean_free_path_nm"] == {}
