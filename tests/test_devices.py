"""`meta` raises on a stray CPU tensor and on any read-back; a card is compared with the CPU."""

import pytest
import torch

import nbtorch
from nbtorch import Cavity, Cool, Hold, Ramp, Recipe, UniformGrid

LOG = nbtorch.Log([0, 1, 2], [25, 110, 25])
CALLS = {
    "steady": lambda t: nbtorch.solve(t, 8, dtype="float64", cavity=Cavity()),
    "float32": lambda t: nbtorch.solve(t, 8, dtype="float32"),
    "grid": lambda t: nbtorch.solve(t, 8, grid=UniformGrid(200, 200.0, 60)),
    "profiles": lambda t: nbtorch.profiles(t, 8, depth_nm=[0, 10, 100]),
    "schedule": lambda t: nbtorch.solve_recipe(
        Recipe("mid-t; 25C 0h; air", Ramp(t, rate_c_per_min=1), Hold(t, 8), Cool(25, 1))
    ),
    "chain": lambda t: nbtorch.solve_recipe(
        Recipe(nbtorch.Nitrogen(6 * t, 0.1), nbtorch.Remove(20 * t), LOG, Hold(t, 8), "HF rinse"),
        cavity=Cavity(),
    ),
    "list": lambda t: nbtorch.solve_recipe([Hold(t[0], 8), "two-step", Recipe(Ramp(t[1], 9))]),
    "surrogate": lambda t: nbtorch.predict(t, 8),
}


def temperatures(device):
    return torch.tensor([110, 125, 160], dtype=torch.float64, device=device, requires_grad=True)


@pytest.mark.parametrize("name", CALLS)
def test_runs_on_meta(name):
    found = CALLS[name](temperatures("meta")).as_dict()
    assert all(value.is_meta for value in found.values())
    assert found["valid"].shape == (3,)


@pytest.mark.cuda
@pytest.mark.parametrize("name", CALLS)
def test_cuda_equals_the_cpu(name):
    tolerance = 1e-4 if name == "float32" else 1e-8
    inputs = [temperatures(device) for device in ("cuda", "cpu")]
    card, host = (CALLS[name](t).as_dict() for t in inputs)
    assert all(value.is_cuda for value in card.values())
    torch.testing.assert_close(card, host, rtol=tolerance, atol=tolerance, check_device=False)
    for found in (card, host):
        found.get("j_tilde", found.get("b_mt")).sum().backward()
    torch.testing.assert_close(inputs[0].grad.cpu(), inputs[1].grad, rtol=1e-3, atol=1e-6)


@pytest.mark.cuda
def test_plain_numbers_use_the_card_and_come_back_as_numpy():
    torch.cuda.reset_peak_memory_stats()
    before = torch.cuda.memory_allocated()
    assert nbtorch.solve(125, 8).j_tilde == pytest.approx(0.5454033, abs=2e-5)
    assert torch.cuda.max_memory_allocated() > before
