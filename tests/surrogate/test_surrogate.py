"""The shipped checkpoint against the live solver, and `predict` as users call it."""

import dataclasses
import pickle
from pathlib import Path

import numpy as np
import pytest
import safetensors.numpy
import torch
from support import ISOTHERMAL, run_python

import nbtorch
from nbtorch import InputError, Parameters
from nbtorch.studies import validation
from nbtorch.surrogate.checkpoint import load_checkpoint, save_checkpoint, shipped_path

TARGETS = {
    "j_tilde_worst": 3e-4, "j_tilde_rms": 5e-5, "j0_tilde_worst": 3e-4, "j0_tilde_rms": 5e-5,
    "x_tilde_nm_worst": 0.03, "cliff_c_worst": 0.03,
}  # fmt: skip


def scattered(count):
    return validation.in_domain(
        load_checkpoint().domain, np.random.default_rng(5).random((3, count))
    )


def test_meets_its_targets_against_the_live_solver(cli):
    found, model = (
        cli("validate", "--seed", 77, "--points", 50_000, "--json").json,
        load_checkpoint(),
    )
    assert Parameters(**model.parameters) == Parameters()
    assert shipped_path().stat().st_size < 200_000
    for name, target in TARGETS.items():
        assert found[name] <= model.stated_errors[name] <= target, name


def test_reference_table():
    found = nbtorch.predict(ISOTHERMAL.temperature_c, ISOTHERMAL.time_h, ISOTHERMAL.field_mt)
    for name in validation.FIGURES:
        np.testing.assert_allclose(
            getattr(found, name), ISOTHERMAL[name], atol=TARGETS[f"{name}_worst"]
        )


def test_a_change_of_physics_fails_validation(cli):
    model = load_checkpoint()
    changed = dataclasses.replace(model, parameters=model.parameters | {"london_depth_nm": 29.1})
    save_checkpoint(changed, Path("stale.safetensors"))
    run = cli("validate", "--checkpoint", "stale.safetensors", "--points", 1000, "--plot", "e.png")
    assert (run.code, Path("e.png").exists()) == (1, True)
    assert "FAILED" in run.out


def test_order_and_marks_on_many_points():
    points = scattered(30_000)
    found, exact = nbtorch.predict(*points), nbtorch.solve(*points)
    assert (found.j_tilde >= found.j0_tilde).all()
    assert (found.x_tilde_nm >= 0).all()
    disputed = found.valid != exact.valid
    assert np.abs(exact.surface_oxygen_at_pct[disputed] - 1).max(initial=0) < 0.005


def test_the_wrong_side_of_the_cliff_is_always_marked():
    temperature_c = np.linspace(132.4, 132.6, 4001)
    found, exact = nbtorch.predict(temperature_c, 8), nbtorch.solve(temperature_c, 8)
    assert found.near_cliff[(found.x_tilde_nm > 0) != (exact.x_tilde_nm > 0)].all()
    assert 0 < found.near_cliff.mean() < 0.2


def test_scalars_arrays_bulk_and_tensors_agree():
    points = scattered(20_000)
    few = nbtorch.predict(*points[:, :50]).as_dict()
    bulk, tensors = nbtorch.predict(*points), nbtorch.predict(*torch.tensor(points[:, :50]))
    for name, values in few.items():
        assert getattr(bulk, name)[:50] == pytest.approx(values, abs=3e-6)
        assert getattr(tensors, name).numpy() == pytest.approx(values, abs=1e-10)
        assert getattr(nbtorch.predict(*points[:, 7]), name) == pytest.approx(values[7], abs=1e-10)


def test_gradients_match_the_solvers():
    point = torch.tensor([[125, 250], [8, 3], [150, 100]], dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(lambda p: nbtorch.predict(*p).x_tilde_nm, point)
    guess, exact = (
        torch.autograd.grad(call(*point).j_tilde.sum(), point)[0]
        for call in (nbtorch.predict, nbtorch.solve)
    )
    torch.testing.assert_close(guess, exact, rtol=0.02, atol=2e-6)


@pytest.mark.parametrize("point", [(49, 8), (401, 8), (125, 0.4), (125, 121), (125, 8, 241)])
def test_never_extrapolates(point):
    with pytest.raises(InputError, match="use `solve`"):
        nbtorch.predict(*point)


def test_bad_checkpoints(tmp_path):
    good = shipped_path().read_bytes()
    cases = {
        good[:-100]: "truncated",
        b"": "truncated",
        pickle.dumps({"weights": [1.0]}): "not a safetensors file",
        safetensors.numpy.save({"w": np.ones(3)}): "not an nbtorch checkpoint",
        good[:-20] + bytes([good[-20] ^ 1]) + good[-19:]: "checksum",
        good.replace(b'format_version\\": 1', b'format_version\\": 9'): "Upgrade",
    }
    for index, (data, message) in enumerate(cases.items()):
        (tmp_path / str(index)).write_bytes(data)
        with pytest.raises(InputError, match=message):
            nbtorch.predict(125, 8, checkpoint=tmp_path / str(index))
    with pytest.raises(InputError, match="Cannot read"):
        nbtorch.predict(125, 8, checkpoint=tmp_path / "absent")


@pytest.mark.parametrize(
    "arguments", [["--help"], ["predict", "125C", "8h"], ["solve", "125", "8"]]
)
def test_light_commands_import_nothing_heavy(arguments):
    done = run_python("-X", "importtime", "-m", "nbtorch", *arguments, check=False)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "nbtorch.cli.app" in imported
    assert done.returncode == (2 if "solve" in arguments else 0)
    assert not imported & {"torch", "lightning", "scipy", "pandas", "matplotlib", "xarray"}


def test_a_large_array_need_not_be_aligned():
    temperature_c = np.linspace(100, 130, 9000)
    after_a_header = np.frombuffer(b"head" + temperature_c.tobytes(), offset=4)
    found, expected = (nbtorch.predict(values, 8) for values in (after_a_header, temperature_c))
    assert (found.j_tilde == expected.j_tilde).all()
