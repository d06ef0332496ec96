"""`meta` raises on a stray CPU tensor and on any read-back; a card is compared with the CPU.

The tests marked `cuda` run on a real card if there is one, and always on the stand-in.
"""

import os

import pytest
import torch
from support import EXAMPLES, ROOT, run_python

import nbtorch
from nbtorch import Cavity, Cool, Hold, Ramp, Recipe, UniformGrid
from nbtorch.studies.sweeping.team import device_of_rank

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
    "pure": lambda t: nbtorch.solve_recipe(
        Recipe(Hold(t, 8), "EP 50um"), parameters=nbtorch.Parameters(bulk_oxygen_at_pct=0)
    ),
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


def test_the_cuda_tests_pass_on_the_stand_in():
    probe = run_python(
        "-c", "import standin_card as c; c.install()", cwd=ROOT / "tests", check=False
    )
    if probe.returncode and not os.environ.get("NBTORCH_REQUIRE_STANDIN"):
        cause = probe.stderr.strip().splitlines()[-1]
        pytest.skip(f"torch {torch.__version__} lacks private interfaces of the stand-in: {cause}")
    files = ("tests/solver/test_devices.py", "tests/solver/test_card.py")
    done = run_python(
        "-m", "pytest", "-q", "-m", "cuda", *files, check=False, NBTORCH_STANDIN_CARD="1"
    )
    assert (done.returncode, "skipped" in done.stdout) == (0, False), done.stdout[-5000:]


def test_tensors_in_steps_serve_every_study():
    assert studies(torch.tensor(120.0, requires_grad=True)) == studies(120.0)


@pytest.mark.cuda
def test_tensors_on_the_card_serve_every_study():
    assert studies(torch.tensor(120.0, device="cuda")) == studies(120.0)


def studies(temperature_c):
    hold = Hold(temperature_c, 48)
    coupon = nbtorch.read_profile(EXAMPLES / "coupon_120C.csv")
    report = nbtorch.make_report(hold, target=hold, error_bars={"samples": 16})
    return (
        nbtorch.finish(Hold(temperature_c, 20), hold).remaining_h,
        nbtorch.finish_all(nbtorch.read_treatments(Hold(temperature_c, 20)), hold).summary,
        nbtorch.equivalent_time(hold, 125),
        nbtorch.fit([(hold, coupon)], instrument="ideal").parameters,
        report.summary,
    )


@pytest.mark.parametrize("name", ["cuda:7", "gpu"])
def test_a_wrong_device_is_refused_wherever_it_is_named(cli, monkeypatch, name):
    for command in ("solve", "report", "check", "finish", "fit", "sweep", "optimize", "validate",
                    "paper", "serve"):  # fmt: skip
        files = ["coupon.csv"] if command == "fit" else []
        done = cli(command, "--device", name, *files)
        assert (done.code, name in done.err) == (2, True), command
    monkeypatch.setenv("NBTORCH_DEVICE", name)
    with pytest.raises(nbtorch.InputError, match="from NBTORCH_DEVICE"):
        nbtorch.solve(125, 8)
    with pytest.raises(nbtorch.InputError, match="from NBTORCH_DEVICE"):
        device_of_rank("auto")
    assert nbtorch.solve(125, 8, device="cpu").valid
    assert cli("solve", "125C", "8h", "--device", "cpu").code == 0


def test_a_sweep_on_the_cpu_says_so():
    attributes = nbtorch.sweep([120], [8], device="cpu").attrs
    assert (attributes["device"], "cpu_difference" in attributes) == ("cpu", False)
