"""R_BCS against local theory, the textbook and a direct depth integral."""

import numpy as np
import pytest
import reference
import torch
from scipy import constants, integrate, special

import nbtorch
from nbtorch import Cavity, InputError, Parameters
from nbtorch.engine.resistance import SUPERCONDUCTOR
from nbtorch.physics.mattis_bardeen import reduced_gap, surface_resistance_ohm

PATH_NM_AT_PCT = 1e9 * 3.7e-16 / 4.5e-8


def uniform(oxygen_at_pct, **cavity):
    material = Parameters(bulk_oxygen_at_pct=oxygen_at_pct)
    return nbtorch.solve(25, 0, parameters=material, cavity=Cavity(**cavity)).r_bcs_nohm


def test_short_paths_approach_local_theory():
    assert uniform(PATH_NM_AT_PCT / np.array([1, 2])) == pytest.approx([17.0, 12.8], rel=0.05)


@pytest.mark.parametrize(("reduced", "gap"), [(0.5, 0.9569), (0.8, 0.7110)])
def test_a_warm_dirty_metal_follows_local_theory(reduced, gap):
    """Mattis and Bardeen's conductivities, with the gap from Muehlschlegel's table."""
    thermal, photon = reduced / 1.85, constants.h * 1.3e9 / (constants.k * 1.85 * 9.25)

    def absorbed(root):
        energy = gap + root**2
        occupied = special.expit(-energy / thermal) - special.expit(-(energy + photon) / thermal)
        states = np.sqrt((energy + gap) * ((energy + photon) ** 2 - gap**2))
        return 4 * occupied * (energy * (energy + photon) + gap**2) / (states * photon)

    real = integrate.quad(absorbed, 0, 5, points=[0.01, 0.1])[0]
    imaginary = np.pi * gap * np.tanh(gap / (2 * thermal)) / photon
    path_nm, omega = 0.02, 2 * np.pi * 1.3e9
    normal = path_nm * photon / (np.pi * 39 * omega * constants.mu_0 * 29e-9**2)
    impedance = np.sqrt(1j * omega * constants.mu_0 / (normal * (real - 1j * imaginary)))
    found = surface_resistance_ohm(
        torch.tensor([1 / path_nm], dtype=torch.float64),
        1.3e9,
        9.25 * reduced,
        **{n: torch.tensor(getattr(Parameters(), n), dtype=torch.float64) for n in SUPERCONDUCTOR},
    )
    assert found.item() == pytest.approx(impedance.real, rel=0.005)


def test_minimum_at_some_tens_of_nm():
    path_nm = np.geomspace(1, 1e4, 100)
    assert 15 < path_nm[uniform(PATH_NM_AT_PCT / path_nm).argmin()] < 60


def test_unbaked_metal_is_near_the_textbook():
    assert [uniform(0.005), uniform(0.005, temperature_k=4.2)] == pytest.approx([15, 800], rel=0.4)
    assert uniform(0.0) == pytest.approx(uniform(1e-7), rel=1e-3)


def test_nearly_quadratic_in_frequency():
    low, high = (uniform(np.array([0.005, 0.3]), frequency_ghz=f) for f in (0.65, 1.3))
    assert np.log2(high / low) == pytest.approx(1.85, abs=0.15)


def test_gap_against_muehlschlegels_table():
    found = [reduced_gap(torch.tensor(t, dtype=torch.float64)).item() for t in (0.1, 0.5, 0.8)]
    assert found == pytest.approx([1, 0.9569, 0.7110], abs=2e-4)


@pytest.mark.parametrize(("temperature_c", "time_h"), [(90, 8), (125, 8), (300, 3), (400, 500)])
def test_depth_weighting(temperature_c, time_h):
    cold = Parameters(operating_temperature_k=4.2)
    oxygen, length = reference.steady_oxygen(temperature_c, time_h)
    depth, potential, _, deep = reference.screening(oxygen, length, 0, cold)
    x = np.linspace(0, deep, 2001)
    density = uniform(oxygen(x), temperature_k=4.2) * 2 * potential(x) ** 2 / depth(x) ** 3
    expected = integrate.simpson(density, x=x) + density[-1] * depth(deep) / 2
    found = nbtorch.solve(temperature_c, time_h, cavity=Cavity(temperature_k=4.2))
    assert found.r_bcs_nohm == pytest.approx(expected, rel=1e-4)


def test_the_superconductors_parameters_batch_and_differentiate():
    def resistance(london_nm):
        return nbtorch.solve(
            125, 8, parameters=Parameters(london_depth_nm=london_nm), cavity=Cavity()
        ).r_bcs_nohm

    london_nm = torch.tensor(29.0, dtype=torch.float64, requires_grad=True)
    resistance(london_nm).backward()
    high, low = resistance(np.array([29.01, 28.99]))
    assert london_nm.grad.item() == pytest.approx((high - low) / 0.02, rel=1e-4)


def test_cold_moves_only_the_rf_figures(cli):
    plain = cli("solve", "125C", "8h", "--json").json
    rf = ("--rf", "1300MHz", "--cold", "4.2K", "--residual", "5nOhm", "--geometry", "200Ohm")
    found = cli("solve", "125C", "8h", "--json", *rf).json
    assert found.pop("q0") == pytest.approx(200e9 / (found.pop("r_bcs_nohm") + 5))
    assert found == plain
    with pytest.raises(InputError, match="Tc"):
        uniform(0.005, temperature_k=9)


@pytest.mark.parametrize("recipe", ["120C 48h", "300C 3h; air; 120C 4h", "2/6; EP 5um"])
def test_a_batch_of_gaps_gives_what_each_gives_alone(recipe):
    def r_bcs_nohm(gap):
        parameters = nbtorch.Parameters(gap_over_ktc=gap)
        solution = nbtorch.solve_recipe(recipe, parameters=parameters, cavity=nbtorch.Cavity())
        return solution.r_bcs_nohm

    assert r_bcs_nohm([1.8, 1.9]) == pytest.approx([r_bcs_nohm(1.8), r_bcs_nohm(1.9)], rel=1e-6)
