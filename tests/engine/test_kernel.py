"""The fused kernel against the torch path, which defines the model."""

import os
import re
import shutil
import subprocess
from unittest import mock

import numpy as np
import pytest
import torch
from support import ROOT, run_python

import nbtorch
from nbtorch import Cool, Hold, Nitrogen, Parameters, Ramp, Recipe, Remove
from nbtorch.engine import kernel
from nbtorch.engine.kernel.jobs import Job, JobKind, SurrogateJob
from nbtorch.parameters import RANGES
from nbtorch.studies.validation import in_domain
from nbtorch.surrogate.checkpoint import load_checkpoint, shipped_path

needs_kernel = pytest.mark.skipif(not kernel.supported(), reason="the kernel was not built")
RECIPES = {
    "steady": lambda t, h: Recipe(Hold(t, h)),
    "ramps": lambda t, h: Recipe(Ramp(t, h / 3), Hold(t, h), Ramp(25, h / 7)),
    "cooling": lambda t, h: Recipe(Hold(t, h), Cool(25, h / 100 + 1e-6, h)),
    "air": lambda t, h: Recipe("300C 3h; air", Hold(t, h)),
    "doping": lambda t, h: Recipe(Nitrogen(t[::-1], h), Remove(3 * h), Hold(t, h[::-1])),
}


def using(setting):
    return mock.patch.dict(os.environ, NBTORCH_FUSED=setting)


def test_ci_has_the_kernel():
    assert kernel.supported() or not os.environ.get("NBTORCH_REQUIRE_KERNEL")


def batch(kind, count, seed, per_recipe):
    """Strided inputs over the whole accepted range, with its ends and zeros among them."""
    random = np.random.default_rng(seed)

    def drawn(low, high, log=False):
        unit = (random.random(2 * count) * 1.2 - 0.1).clip(0, 1)[::2]
        return high * low**unit * (unit < 1) if log else low + (high - low) * unit

    temperature_c = np.where(random.random(count) < 0.5, drawn(-50, 1200), drawn(50, 400))
    material = Parameters(field_correction=bool(seed % 4))
    if per_recipe:
        changes = {name: getattr(material, name) * drawn(0.9, 1.1) for name in RANGES}
        for name, high in (
            ("bulk_oxygen_at_pct", 10),
            ("nb2o5_at_pct_nm", 1e5),
            ("nbo2_at_pct_nm", 1e5),
            ("surface_oxygen_at_pct_nm", 1e4),
        ):
            changes[name] = drawn(1e-5, high, log=True)
        changes |= {"london_depth_nm": drawn(1, 1000), "operating_temperature_k": drawn(0, 8)}
        material = material.replace(**changes)
    recipe = RECIPES[kind](temperature_c, drawn(1e-9, 1e4, log=True))
    return {
        "recipe": recipe,
        "field_mt": torch.from_numpy(drawn(0, 500)).repeat_interleave(2)[::2],
        "parameters": material,
    }


@needs_kernel
@pytest.mark.parametrize("kind", RECIPES)
@pytest.mark.parametrize("seed", range(12))
def test_both_paths_agree_on_every_instruction_set(kind, seed):
    made_up = seed % 3 != 1
    arguments = batch(kind, [0, 1, 31, 33, 333][seed % 5], seed, per_recipe=made_up)
    # Round-off in the place of a flat peak grows with lambda, which the made-up metals take to many
    # microns. Their x~ is compared in London depths, and niobium's in nm.
    unit_nm = torch.tensor(arguments["parameters"].london_depth_nm if made_up else 1.0)

    def solved(setting):
        with using(setting):
            found = nbtorch.solve_recipe(**arguments).as_dict()
        return found | {"x_tilde_nm": found["x_tilde_nm"] / unit_nm}

    expected = solved("0")
    for instructions in kernel.supported():
        found = solved(instructions)
        torch.testing.assert_close(found, expected, rtol=1e-10, atol=1e-10)
        # A formula that cancels digits shows here long before it breaks the bound above.
        torch.testing.assert_close(found["j_tilde"], expected["j_tilde"], rtol=1e-12, atol=1e-12)


@needs_kernel
@pytest.mark.parametrize("kind", ["steady", "cooling", "air"])
@pytest.mark.parametrize("has_openmp", [True, False])
def test_the_thread_count_changes_no_digit(kind, has_openmp, monkeypatch):
    if not has_openmp:
        monkeypatch.setattr(kernel, "_openmp_parallel", lambda: None)
    arguments, results = batch(kind, 700, 1, per_recipe=False), []
    for threads in (1, 2, 5):
        monkeypatch.setattr(torch, "get_num_threads", lambda threads=threads: threads)
        results.append(nbtorch.solve_recipe(**arguments).j_tilde)
    assert all(torch.equal(results[0], other) for other in results[1:])


@needs_kernel
def test_it_serves_only_when_no_derivative_is_needed(cli):
    hot = torch.tensor(125.0, requires_grad=True)
    with mock.patch.object(kernel, "run", wraps=kernel.run) as run:
        nbtorch.solve(hot, 8)
        with using("0"):
            nbtorch.solve(125, 8)
            assert "turned off" in cli("--version").out
        with torch.autograd.forward_ad.dual_level():
            nbtorch.solve(torch.autograd.forward_ad.make_dual(hot.detach(), torch.ones(())), 8)
        assert torch.func.grad(lambda x: x * nbtorch.solve(hot.detach(), 8).j_tilde)(hot) > 0.5
        assert run.call_count == 0
        with torch.no_grad():
            nbtorch.solve(hot, 8)
        assert run.call_count == 1
    assert kernel.INSTRUCTIONS[kernel.supported()[-1]] in cli("--version").out


@needs_kernel
def test_arrays_that_do_not_fit_are_refused():
    for kind in JobKind:
        for dtype in (np.float64, np.float32):
            with pytest.raises(ValueError, match="do not fit"):
                kernel.run(kind, Job(figures=np.zeros((6, 1000), dtype)), 1000, 2)


@needs_kernel
def test_a_job_that_lacks_a_field_is_refused():
    with mock.patch.object(kernel, "run", wraps=kernel.run) as run, using("1"):
        for kind in RECIPES:
            nbtorch.solve_recipe(**batch(kind, 33, 1, per_recipe=False), cavity=nbtorch.Cavity())
    assert {call.args[0] for call in run.call_args_list} == set(JobKind) - {JobKind.SURROGATE}
    for kind, job, count, threads in (call.args for call in run.call_args_list):
        optional = {"resistance_nohm", "mixing", "layer_at_pct"}
        if kind is JobKind.SAMPLE:
            optional.add("peak_fit")
        used = {name for name, field in job._asdict().items() if field is not None}
        for name in used - optional:
            with pytest.raises(ValueError, match="do not fit"):
                kernel.run(kind, job._replace(**{name: None}), count, threads)


@pytest.mark.parametrize(("job", "header"), [(Job, "job.h"), (SurrogateJob, "surrogate.h")])
def test_python_and_c_list_the_same_fields(job, header):
    source = (ROOT / "nbtorch" / "engine" / "kernel" / header).read_text(encoding="utf-8")
    body = re.search(rf"typedef struct {{([^{{}}]*)}} {job.__name__};", source)[1]
    declarations = ", ".join(re.findall(r"Matrix (.*);", body))
    assert tuple(re.sub(r"\[\w+\]", "", declarations).split(", ")) == job._fields


@needs_kernel
def test_the_surrogate_in_bulk_equals_it_in_small_batches():
    points = np.random.default_rng(0).uniform([50, 0.5, 0], [400, 120, 240], (20_001, 3)).T
    # The last chunk has no recipe with a buried peak.
    points[0, 12_000:] = 390
    small = [nbtorch.predict(*part).as_dict() for part in np.array_split(points, 3, axis=1)]
    expected = {name: np.concatenate([part[name] for part in small]) for name in small[0]}
    for setting in ("0", *kernel.supported()):
        with using(setting), mock.patch.object(torch, "get_num_threads", return_value=3):
            found = nbtorch.predict(*points).as_dict()
        # Large batches run in float32.
        torch.testing.assert_close(found, expected, rtol=0, atol=3e-6)


@needs_kernel
@pytest.mark.parametrize("corrected", [True, False])
def test_the_surrogate_for_any_niobium_agrees_on_every_instruction_set(corrected):
    model = load_checkpoint(shipped_path(any_material=True))
    axes = model.domain | model.surrogate.material_axes()
    unit = np.random.default_rng(2).uniform(-0.1, 1.1, (len(axes), 20_011)).clip(1e-6, 1 - 1e-6)
    values = dict(zip(axes, in_domain(axes, unit), strict=True))
    bakes = [values.pop(name) for name in model.domain]
    lab = Parameters(field_correction=corrected).replace(**values)
    with using("0"):
        expected = nbtorch.predict(*bakes, parameters=lab)
    assert expected.near_cliff.any()
    assert 0.1 < expected.valid.mean() < 0.9
    too_fast = lab.replace(k1_activation_kj_mol=100)
    for name in kernel.supported():
        with using(name), mock.patch.object(kernel, "predict", wraps=kernel.predict) as fused:
            found = nbtorch.predict(*bakes, parameters=lab)
            with pytest.raises(nbtorch.InputError, match="k1"):
                nbtorch.predict(*bakes, parameters=too_fast)
        assert fused.call_count == 2
        assert found.j_tilde == pytest.approx(expected.j_tilde, abs=3e-6)
        assert found.j0_tilde == pytest.approx(expected.j0_tilde, abs=3e-6)
        assert found.x_tilde_nm == pytest.approx(expected.x_tilde_nm, abs=0.01)
        assert (found.valid == expected.valid).all()
        assert (found.near_cliff == expected.near_cliff).all()


@needs_kernel
@pytest.mark.parametrize("kind", RECIPES)
def test_resistance_and_profiles_agree_on_every_instruction_set(kind):
    arguments = batch(kind, 45, 7, per_recipe=False)
    arguments["parameters"] = Parameters(bulk_oxygen_at_pct=np.linspace(0, 0.05, 45))

    def solved(setting):
        with using(setting):
            return (
                nbtorch.solve_recipe(**arguments, cavity=nbtorch.Cavity()).r_bcs_nohm,
                nbtorch.recipe_profiles(**arguments, depth_nm=[0, 3, 40]).oxygen_at_pct,
            )

    expected = solved("0")
    for name in kernel.supported():
        torch.testing.assert_close(solved(name), expected, rtol=1e-9, atol=1e-11)


@needs_kernel
def test_a_map_that_shares_its_start_agrees():
    recipe = Recipe("300C 3h; air", Hold(np.linspace(60, 330, 550), 8))
    with using("0"):
        expected = nbtorch.solve_recipe(recipe)
    for name in kernel.supported():
        with mock.patch.object(kernel, "run", wraps=kernel.run) as run, using(name):
            found = nbtorch.solve_recipe(recipe)
        assert run.call_args.args[1].mixing is not None
        assert found.j_tilde == pytest.approx(expected.j_tilde, abs=1e-10)
        assert found.x_tilde_nm == pytest.approx(expected.x_tilde_nm, abs=1e-10)


@needs_kernel
def test_a_batch_with_a_long_log_agrees():
    hours = np.linspace(0, 24, 1441)
    log = nbtorch.Log(hours, 110 + np.random.default_rng(0).normal(0, 0.5, len(hours)))
    lab = Parameters(surface_oxygen_at_pct_nm=np.linspace(1, 9, 17))
    with mock.patch.object(kernel, "run", wraps=kernel.run) as run, using("1"):
        found = nbtorch.solve_recipe(log, parameters=lab).j_tilde
    assert len(run.call_args.args[1].stations) > 4096
    with using("0"):
        assert found == pytest.approx(nbtorch.solve_recipe(log, parameters=lab).j_tilde, abs=1e-11)


@needs_kernel
@pytest.mark.skipif(not shutil.which("gcc") or "LD_PRELOAD" in os.environ, reason="needs gcc")
def test_these_tests_pass_under_the_sanitizers(tmp_path):
    for name in ("nbtorch", "checkpoints", "tests"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("*.so"))
    for name in ("setup.py", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    flags = "-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
    run_python(
        "setup.py", "build_ext", "--inplace", cwd=tmp_path, CC="gcc", CFLAGS=flags, LDFLAGS=flags
    )
    runtimes = (
        subprocess.check_output(["gcc", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so")
    )
    (built,) = (tmp_path / "nbtorch" / "engine" / "kernel").glob("*.so")
    assert b"__asan_report" in built.read_bytes()
    done = run_python(
        *("-m", "pytest", "-q", "tests/engine/test_kernel.py"),
        cwd=tmp_path,
        PYTHONPATH=str(tmp_path),
        LD_PRELOAD=" ".join(runtimes),
        ASAN_OPTIONS="detect_leaks=0",
        NBTORCH_REQUIRE_KERNEL="1",
    )
    assert "passed, 1 skipped" in done.stdout
