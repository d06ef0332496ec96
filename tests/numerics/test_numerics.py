"""Each numerical method against something that it does not share code with."""

import numpy as np
import pytest
import reference
import torch

from nbtorch import Parameters
from nbtorch.numerics.crank_nicolson import pulse_response
from nbtorch.numerics.london import solve_london
from nbtorch.numerics.mesh import Mesh
from nbtorch.numerics.peaks import NO_PEAK, highest_peak
from nbtorch.numerics.scan import linear_scan
from nbtorch.parameters import unchecked
from nbtorch.physics.material import penetration_law


def doubles(values):
    return torch.tensor(values, dtype=torch.float64)


def test_marched_pulse_is_the_gaussian():
    x, age = doubles(np.linspace(0, 8, 50)), doubles([0.3])
    gaussian = torch.exp(-(x**2) / (4 * age)) / torch.sqrt(torch.pi * age)
    pulse, slope = pulse_response(x, age)
    np.testing.assert_allclose(pulse, gaussian, atol=1e-10)
    np.testing.assert_allclose(slope, gaussian * (0.5 - x**2 / (4 * age)), atol=1e-9)


def test_london_converges_at_fourth_order():
    # A = exp(-x) (2 + exp(-x)) solves A'' = A / lambda^2 for this lambda, and A/B is 3/4 at x = 0.
    errors = []
    for cells in (16, 32, 64):
        mesh = Mesh(cells, knee=0.5, width=4, extent=14)
        fading = torch.exp(-mesh.point_depths())[:, None]
        penetration = torch.sqrt((2 + fading) / (2 + 4 * fading))
        solved = solve_london(mesh, doubles([1.0]), penetration)
        errors.append(abs(float(solved.impedance[0] * penetration[0]) - 3 / 4))
    np.testing.assert_allclose(-np.diff(np.log2(errors)), 4, atol=0.2)


def test_gorkov_fit_against_the_sum():
    odd = 2 * np.arange(200_000)[:, None] + 1.0
    a = np.array([0, 1e-3, 0.02, 1, 40])
    summed = (1 / (odd**2 * (odd + a))).sum(0)
    np.testing.assert_allclose(reference.gorkov_chi(a), summed / summed[0], rtol=1e-8)
    oxygen = np.r_[0, np.geomspace(1e-5, 1e4, 300)]
    tensors = {name: doubles([value]) for name, value in Parameters().quantities().items()}
    found = penetration_law(doubles([199.3]), unchecked(tensors, True))(doubles(oxygen))
    np.testing.assert_allclose(found, reference.penetration(oxygen, 199.3), rtol=1e-7)


@pytest.mark.parametrize("length", [1, 2, 3, 8, 37])
def test_scan_equals_the_loop(length):
    factor, offset = np.random.default_rng(length).random((2, length, 3))
    expected = [np.zeros(3)]
    for a, b in zip(factor, offset, strict=True):
        expected.append(a * expected[-1] + b)
    np.testing.assert_allclose(linear_scan(doubles(factor), doubles(offset)), expected[1:])


def test_the_higher_of_two_peaks_wins_even_when_it_falls_between_samples():
    row = torch.arange(60.0, dtype=torch.float64)[:, None]
    curve = torch.exp(-(((row - 15) / 5) ** 2)) + 1.001 * torch.exp(-(((row - 44.5) / 5) ** 2))
    height, position = highest_peak(torch.cat([curve, -row], dim=1), candidates=3)
    assert height.tolist() == pytest.approx([1.001, NO_PEAK], abs=1e-5)
    assert position[0].item() == pytest.approx(44.5, abs=1e-3)
