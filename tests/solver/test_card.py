"""What runs on a card, and that it agrees with the CPU. See also test_devices.py."""

import os
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
import torch
import xarray
from support import DATA, EXAMPLES

import nbtorch
from nbtorch import Cavity, Hold, Parameters, Recipe
from nbtorch.errors import CardError
from nbtorch.solver import batching, pipeline

pytestmark = pytest.mark.cuda
needs_the_stand_in = pytest.mark.skipif(
    not os.environ.get("NBTORCH_STANDIN_CARD"), reason="it plants a fault in the stand-in"
)
AXES = (np.linspace(100, 160, 13), [2, 8, 48])


@contextmanager
def watching(watcher):
    import standin_card

    standin_card.watchers.append(watcher)
    try:
        yield
    finally:
        standin_card.watchers.remove(watcher)


@pytest.fixture
def devices(monkeypatch):
    """Where each batch was computed."""
    seen = set()

    def run_chunked(kernel, shape, rows, placement, *others):
        seen.add(placement.device.type)
        return batching.run_chunked(kernel, shape, rows, placement, *others)

    monkeypatch.setattr(pipeline, "run_chunked", run_chunked)
    return seen


@needs_the_stand_in
@pytest.mark.parametrize(
    "mistake",
    [
        lambda card, host: card + host,
        lambda card, host: card.numpy(),
        lambda card, host: np.exp(card),
        lambda card, host: host[card.long()],
        lambda card, host: torch.stack([card[0], host[0]]),
        lambda card, host: card.to("cuda:1"),
    ],
)
def test_the_stand_in_refuses_what_cuda_does(mistake):
    with pytest.raises((RuntimeError, TypeError)):
        mistake(torch.arange(3.0, device="cuda"), torch.arange(3.0))


def test_the_job_chooses_the_device(devices, monkeypatch, cli):
    def where(call):
        devices.clear()
        call()
        return " ".join(sorted(devices))

    log = EXAMPLES / "oven.csv"
    everyday = (
        lambda: nbtorch.solve(AXES[0], 8),
        lambda: nbtorch.optimize(time_h=48),
        lambda: nbtorch.make_report(log, error_bars={"samples": 16}),
    )
    assert set(map(where, everyday)) == {"cpu"}
    # A sweep's check runs on the CPU.
    assert where(lambda: nbtorch.sweep(*AXES)) == "cpu cuda"
    assert where(lambda: nbtorch.solve(torch.tensor(125.0, device="cuda"), 8)) == "cuda"
    assert where(lambda: cli("check", log, "--parameters", "nbts", "--device", "cuda")) == "cuda"
    assert "or more: cuda" in cli("--version").out
    assert "the page: cpu" in cli("--version").out
    monkeypatch.setattr(pipeline, "LARGE_BATCH", 39)
    assert where(lambda: nbtorch.solve(AXES[0][:, None], AXES[1])) == "cuda"
    assert where(lambda: nbtorch.solve(AXES[0][1:, None], AXES[1])) == "cpu"
    monkeypatch.setenv("NBTORCH_DEVICE", "cpu")
    assert where(lambda: nbtorch.sweep(*AXES)) == "cpu"
    assert "or more: cpu (from NBTORCH_DEVICE)" in cli("--version").out
    monkeypatch.setenv("NBTORCH_DEVICE", "cuda")
    assert where(lambda: nbtorch.solve(125, 8)) == "cuda"
    assert where(lambda: nbtorch.solve(125, 8, device="cpu")) == "cpu"
    assert where(lambda: nbtorch.solve(torch.tensor(125.0), 8)) == "cpu"


COUPON = nbtorch.read_profile(EXAMPLES / "coupon_120C.csv")
RECIPES = {
    "a log": nbtorch.read_log(EXAMPLES / "oven.csv"),
    "ramps": "ramp to 125C at 1C/min; 125C 8h; cool to 25C tau 2h",
    "nitrogen": "800C 3h; 2/6; EP 5um; 120C 6h; HF rinse",
    "a measured start": Recipe(COUPON, "120C 6h"),
    "a list": ["low-t", "two-step", "300C 3h; air; 120C 6h", "2/0; EP 5um"],
}


@pytest.mark.parametrize("name", RECIPES)
def test_each_kind_of_recipe(name):
    def results(device):
        figures = nbtorch.solve_recipe(RECIPES[name], cavity=Cavity(), device=device)
        shape = nbtorch.recipe_profiles(RECIPES[name], depth_nm=[0, 9, 80], device=device)
        return figures.as_dict(), shape.as_dict()

    torch.testing.assert_close(results("cuda"), results("cpu"), rtol=1e-8, atol=1e-10)


def test_the_studies():
    def results(device):
        return (
            nbtorch.history("two-step; air; 120C 2h", device=device).as_dict(),
            nbtorch.ceiling("low-t", device=device),
            nbtorch.ceiling(["low-t", "fast"], device=device),
            nbtorch.solve(125, 8, grid=nbtorch.UniformGrid(200, 200.0, 60), device=device).j_tilde,
            nbtorch.optimize(time_h=48, tolerance_c=2, device=device).temperature_c,
            nbtorch.uncertainty("low-t", samples=16, device=device).figures["j_tilde"].high_68,
            nbtorch.finish("120C 20h", "low-t", device=device).remaining_h,
            nbtorch.fit([("120C 48h", COUPON)], device=device).parameters.quantities(),
        )

    torch.testing.assert_close(results("cuda"), results("cpu"), rtol=1e-4, atol=1e-9)


def test_a_report_on_the_card_says_the_same():
    on_card, on_cpu = (
        nbtorch.make_report(EXAMPLES / "oven.csv", error_bars={"samples": 16}, device=device)
        for device in ("cuda", "cpu")
    )
    assert on_card.summary == on_cpu.summary


def test_gradients_of_a_cpu_tensor_through_the_card():
    slopes = []
    for device in ("cuda", "cpu"):
        hot = torch.tensor([110.0, 125.0], dtype=torch.float64, requires_grad=True)
        found = nbtorch.solve_recipe(Recipe("75C 4h", Hold(hot, 8)), cavity=Cavity(), device=device)
        assert found.j_tilde.device.type == "cpu"
        slopes.append(torch.autograd.grad(found.j_tilde.sum() + found.r_bcs_nohm.sum(), hot))
    torch.testing.assert_close(*slopes, rtol=1e-7, atol=0)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"dtype": "float32"},
        {"recipe": "ramp to 120C at 1C/min; 120C 8h", "cavity": Cavity(), "depth_nm": [0, 20]},
        # The mean free path is infinite where the polish leaves a pure metal.
        {"recipe": "120C 8h; EP 1um", "vary": {"bulk_oxygen_at_pct": [0, 0.01]}},
    ],
)
def test_a_sweep_records_its_device_and_its_check(tmp_path, options):
    nbtorch.sweep(*AXES, out=tmp_path / "map.nc", **options)
    tolerance = 1e-3 if options.get("dtype") else 1e-8
    with nbtorch.open_dataset(tmp_path / "map.nc") as stored:
        for dataset in (stored, nbtorch.sweep(*AXES, **options)):
            expected = nbtorch.sweep(*AXES, device="cpu", **options)
            xarray.testing.assert_allclose(dataset, expected, rtol=tolerance, atol=tolerance)
            assert dataset.attrs["device"].startswith("cuda:0 (")
            assert 0 <= dataset.attrs["cpu_difference"] < tolerance


def spoil_logarithms(operator, _arguments, _keywords, result):
    if operator is torch.ops.aten.log.default:
        with torch.no_grad():
            result.held.mul_(1 + 1e-5)


@needs_the_stand_in
def test_a_card_that_computes_wrongly_writes_no_result(cli, tmp_path):
    from training.config import Config
    from training.run import train

    axes = ("--temperature", "100C:160C:13", "--time", "8h,48h")
    with watching(spoil_logarithms):
        done = cli("sweep", *axes, "--out", "map.nc")
        with pytest.raises(CardError, match="more than rounding"):
            nbtorch.sweep(*AXES)
        with pytest.raises(CardError, match="more than rounding"):
            train(
                Config.load(DATA / "v1" / "training.toml"), Parameters(), tmp_path / "m", tmp_path
            )
    assert (done.code, "--device cpu" in done.err) == (1, True)
    assert not [*tmp_path.glob("map.nc"), *tmp_path.rglob("*.safetensors"), *tmp_path.glob("m")]
    assert cli("sweep", *axes, "--out", "map.nc", "--device", "cpu").code == 0


@needs_the_stand_in
@pytest.mark.parametrize(
    ("message", "state"),
    [
        ("CUDA out of memory. Tried to allocate 2.00 GiB. GPU 0 has a total capacity", "is full"),
        ("CUDA error: CUDA-capable device(s) is/are busy or unavailable\nCUDA kernel", "is busy"),
        ("CUDA error: no kernel image is available for execution on the device\nFor", "is too old"),
        ("CUDA error: an illegal memory access was encountered", "failed"),
    ],
)
def test_a_card_that_fails_gives_one_line(cli, message, state):
    def fail(*_):
        raise RuntimeError(message)

    with watching(fail):
        for command in (("sweep", "--out", "map.nc"), ("solve", "low-t", "--device", "cuda")):
            done = cli(*command)
            (line,) = (line for line in done.err.splitlines() if not line.endswith("..."))
            assert (done.code, "--device cpu" in line) == (1, True)
            assert line.startswith(f"Error: The CUDA card {state}")
        with pytest.raises(CardError, match=state):
            nbtorch.solve(125, 8, device="cuda")


@needs_the_stand_in
def test_chunks_fit_the_free_memory_and_results_leave_the_card(monkeypatch):
    free_bytes, count, sizes = 20_000_000, 40_000, []
    monkeypatch.setattr(torch.cuda, "mem_get_info", lambda _: (free_bytes, 10**10))

    def note_size(_operator, _arguments, _keywords, result):
        if hasattr(result, "held"):
            sizes.append(result.held.shape)

    with watching(note_size):
        found = nbtorch.solve(np.linspace(100, 130, count), 8, device="cuda")
    assert found.j_tilde.shape == (count,)
    assert max(shape.numel() for shape in sizes) * 8 < free_bytes / 20
    assert not any(count in shape for shape in sizes)


@pytest.mark.parametrize("any_material", [False, True])
def test_a_few_steps_of_training(tmp_path, any_material):
    from training.config import AnyMaterialConfig, Config
    from training.run import train

    few = {"training_points": 64, "validation_points": 32, "test_points": 500, "epochs": 1}
    few |= {"steps_per_epoch": 3, "surface_widths": [4], "peak_widths": [4]}
    config = replace((AnyMaterialConfig if any_material else Config).load(None), **few)
    card, host = (
        train(config, Parameters(), tmp_path / name / "model", tmp_path / name, device=device)
        for name, device in (("card", None), ("host", "cpu"))
    )
    assert card.provenance["device"].startswith("cuda:0")
    assert (card.provenance["cpu_difference"] < 1e-7, host.provenance["device"]) == (True, "cpu")
    torch.testing.assert_close(card.networks, host.networks, rtol=1e-3, atol=1e-5)
