"""The shipped surrogate for any niobium."""

import datetime
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import reference
import torch
from support import DATA, run_python

import nbtorch
from nbtorch import InputError, Parameters
from nbtorch.niobium import Niobium
from nbtorch.niobium.provenance import CouponRecord, Provenance, as_toml_lines
from nbtorch.parameters import as_toml
from nbtorch.studies import validation
from nbtorch.surrogate.checkpoint import load_checkpoint, save_checkpoint, shipped_path
from nbtorch.surrogate.materials import AMOUNTS, RATES

PAPER = Parameters()
FIT = Provenance(
    datetime.date(2026, 3, 14),
    coupons=(CouponRecord("hot.csv", "300C 3h", 300.0),),
    complaints=("The model misses hot.csv.",),
)


def test_the_whole_domain_is_within_the_targets():
    model = load_checkpoint(shipped_path(any_material=True))
    errors = validation.measure(model, 30_000, seed=4)
    found = validation.flat_summary(errors)
    assert max(found["j_tilde_worst"], found["j0_tilde_worst"]) < 5e-4
    assert max(found["j_tilde_rms"], found["j0_tilde_rms"]) < 1e-4
    # A peak that fades into the surface makes no step, and the solver's mesh loses it first.
    cliff = errors["cliff_c"]
    lab = PAPER.replace(**dict(zip([*AMOUNTS, *RATES.values()], cliff.points[3:], strict=True)))
    step_nm = nbtorch.solve(cliff.points[0] - 1e-3, *cliff.points[1:3], parameters=lab).x_tilde_nm
    assert (step_nm > 1.5).mean() > 0.95
    assert cliff.values[step_nm > 1.5].max() < 0.1
    assert validation.breaches(model, errors) == []
    # Both ends of all nine axes are among the points.
    points = errors["j_tilde"].points
    assert points.min(1) == pytest.approx([50, 0.5, 0, 1, 50, 0.001, 9.75e7, 1.5e10, 5.9e-8])
    assert points.max(1) == pytest.approx([400, 120, 240, 20, 600, 0.05, 9.75e9, 1.5e12, 5.9e-6])


@pytest.mark.parametrize("bake", [(110, 48, 199.3), (210, 10, 100), (330, 3, 240)])
@pytest.mark.parametrize("corrected", [True, False])
def test_other_barriers_against_the_mesh_free_reference(bake, corrected):
    lab = Parameters(
        diffusion_prefactor_m2_s=4e-5, diffusion_activation_kj_mol=124, k1_prefactor_per_s=2e7,
        k1_activation_kj_mol=117, surface_oxygen_at_pct_nm=11, nb2o5_at_pct_nm=90,
        field_correction=corrected, hf_rinse_depth_nm=5,
    ).with_rrr(150)  # fmt: skip
    found, expected = nbtorch.predict(*bake, parameters=lab), reference.steady(*bake, lab)
    assert (found.j_tilde, found.j0_tilde) == pytest.approx(
        (expected["j_tilde"], expected["j0_tilde"]), abs=1e-4
    )
    assert found.x_tilde_nm == pytest.approx(expected["x_tilde_nm"], abs=0.1)


def test_arrays_tensors_and_large_batches():
    doses, hot = np.array([[2.0], [9.0]]), np.linspace(90, 300, 9000)
    lab = PAPER.replace(surface_oxygen_at_pct_nm=doses)
    found, exact = (call(hot, 8, parameters=lab) for call in (nbtorch.predict, nbtorch.solve))
    assert np.abs(found.j_tilde - exact.j_tilde).max() < 1e-4
    assert (found.valid != exact.valid).sum() <= 2
    assert found.to_xarray().j_tilde.dims == ("surface_oxygen_at_pct_nm", "temperature_c")
    slopes = []
    for call in (nbtorch.predict, nbtorch.solve):
        dose = torch.tensor(3.0, requires_grad=True)
        call(
            [110, 140], 8, parameters=PAPER.replace(surface_oxygen_at_pct_nm=dose)
        ).j_tilde.sum().backward()
        slopes.append(float(dose.grad))
    assert slopes[0] == pytest.approx(slopes[1], rel=0.01)
    assert nbtorch.predict([], 8, parameters="nbts").j_tilde.shape == (0,)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"surface_oxygen_at_pct_nm": 25}, "surface_oxygen_at_pct_nm is 25"),
        ({"nb2o5_at_pct_nm": [200, 10]}, "nb2o5_at_pct_nm is 10"),
        ({"bulk_oxygen_at_pct": 0}, "bulk_oxygen_at_pct is 0"),
        ({"diffusion_activation_kj_mol": 100}, "At 125 °C, diffusion_prefactor_m2_s.*18.7 times"),
        ({"k2_prefactor_per_s": 0}, "k2_prefactor_per_s"),
        ({"london_depth_nm": 39}, "london_depth_nm must be 29"),
        ({"nbo2_at_pct_nm": 5}, "nbo2_at_pct_nm must be 0"),
        ({"operating_temperature_k": 2}, "operating_temperature_k"),
    ],
)
def test_what_it_cannot_serve_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=f"{message}.*`solve`.*python -m training"):
        nbtorch.predict([125, 390], 8, parameters=PAPER.replace(**changes))


def test_each_checkpoint_serves_its_own():
    assert nbtorch.predict(125, 8, parameters="mcfadden").j_tilde == nbtorch.predict(125, 8).j_tilde
    old = DATA / "v1" / "surrogate.safetensors"
    assert nbtorch.predict(125, 8, parameters="nbts", checkpoint=old).j_tilde > 0.4
    with pytest.raises(InputError, match="for this checkpoint"):
        nbtorch.predict(125, 8, parameters="mcfadden", checkpoint=old)
    stored = nbtorch.predict(
        125, 8, parameters="nbts", checkpoint=DATA / "v2" / "surrogate.safetensors"
    )
    assert stored.j_tilde == pytest.approx(
        nbtorch.solve(125, 8, parameters="nbts").j_tilde, abs=1e-3
    )


def test_the_commands_take_parameters(cli):
    lab = ("--parameters", "nbts", "--rrr", 200)
    ours, exact = (cli(command, "125C 8h", *lab, "--json").json for command in ("predict", "solve"))
    assert ours["j_tilde"] == pytest.approx(exact["j_tilde"], abs=1e-4)
    assert cli("validate", *lab, "--points", 500, "--seed", 1, "--json").json["passed"]
    assert (
        cli("validate", "--points", 500, "--seed", 1, "--json").json["any_material_j_tilde_rms"] > 0
    )
    grid = ("--temperature", "100C:150C:6", "--time", "8h,48h", "--vary", "nb2o5_at_pct_nm=100,300")
    for name, flags in (("a.nc", ["--surrogate"]), ("b.nc", [])):
        assert cli("sweep", *grid, *lab, *flags, "--out", name).code == 0
    with nbtorch.open_dataset("a.nc") as predicted, nbtorch.open_dataset("b.nc") as solved:
        assert 0 < abs(predicted.j_tilde - solved.j_tilde).max() < 1e-4
        assert predicted.attrs["parameters"] == solved.attrs["parameters"]


def test_a_prediction_repeats_the_cautions_of_a_fit():
    niobium = Niobium(Parameters.load("nbts"), provenance=FIT)
    with pytest.warns(nbtorch.ValidityWarning) as warned:
        cool = nbtorch.predict(125, 8, parameters=niobium)
    complaint, extrapolation = cool.origin.cautions
    assert "misses hot.csv" in complaint
    assert "Baking at 125 °C is far" in extrapolation
    assert [str(warning.message) for warning in warned] == [complaint, extrapolation]
    assert "fitted to 1 coupon on 2026-03-14" in cool.origin.material
    hot = nbtorch.predict(torch.tensor([290.0, 310.0]), 3, parameters=niobium)
    assert hot.origin.cautions == (complaint,)
    plain = nbtorch.predict(125, 8, parameters="nbts")
    assert (plain.j_tilde, plain.origin.cautions) == (cool.j_tilde, ())


@pytest.mark.parametrize(
    "words", ["predict 125C 8h", "validate --points 100 --seed 1", "explore --no-open"]
)
def test_the_commands_repeat_a_complaint_once(cli, words):
    Path("lab.toml").write_text(as_toml(PAPER, fit_lines=as_toml_lines(FIT)), encoding="utf-8")
    run = cli(*words.split(), "--parameters", "lab.toml")
    assert (run.code, run.err.count("misses hot.csv")) == (0, 1)
    # Results that are redirected to a file keep it too.
    assert run.out.count("misses hot.csv") == words.startswith("predict")


def test_predict_says_which_way_is_better(cli):
    assert "Lower is better for J~ and J~0; higher is better for x~." in cli("predict", "fast").out


def test_none_of_it_imports_torch(tmp_path):
    script = """
import sys
from nbtorch.cli.app import main
for words in ("predict 125C 8h", "explore --no-open --sigma labs", "sweep --surrogate --out m.nc"):
    try:
        main([*words.split(), "--parameters", "nbts", "--rrr", "300"])
    except SystemExit as end:
        assert not end.code
assert "torch" not in sys.modules
"""
    run_python("-c", script, cwd=tmp_path)


def test_two_buried_peaks_leave_no_wrong_depth_unmarked():
    # A shallow peak and a deep one trade places here, just below the cliff.
    lab = PAPER.replace(
        surface_oxygen_at_pct_nm=20, nb2o5_at_pct_nm=600, bulk_oxygen_at_pct=0.018,
        diffusion_prefactor_m2_s=PAPER.diffusion_prefactor_m2_s * 0.1001,
        k1_prefactor_per_s=PAPER.k1_prefactor_per_s * 9.99,
        k2_prefactor_per_s=PAPER.k2_prefactor_per_s * 9.99,
    )  # fmt: skip
    for count in (4001, 20_001):
        bakes = np.linspace(280, 300, count), 0.5, 240
        found = nbtorch.predict(*bakes, parameters=lab)
        error_nm = abs(found.x_tilde_nm - nbtorch.solve(*bakes, parameters=lab).x_tilde_nm)
        assert error_nm.max() > 100
        assert error_nm[~found.near_cliff].max() < 3
        assert not found.near_cliff.all()
    assert nbtorch.predict(290.26, 0.5, 240, parameters=lab).near_cliff


def test_a_sweep_resumes_after_the_errors_are_stated_anew(tmp_path, caplog):
    old = load_checkpoint(shipped_path())
    save_checkpoint(replace(old, measured_errors={}), tmp_path / "old.safetensors")
    out, axes = tmp_path / "map.nc", ([120, 130], [8, 48])
    killed = mock.patch("nbtorch.io.datasets.parts.Parts.read", side_effect=KeyboardInterrupt)
    with killed, pytest.raises(KeyboardInterrupt):
        nbtorch.sweep(*axes, checkpoint=tmp_path / "old.safetensors", surrogate=True, out=out)
    with caplog.at_level("INFO", "nbtorch"):
        nbtorch.sweep(*axes, surrogate=True, out=out)
    assert "Resuming: 1 of 1 blocks" in caplog.text
    with nbtorch.open_dataset(out) as resumed:
        assert float(resumed.j_tilde[0, 0]) == pytest.approx(nbtorch.predict(120, 8).j_tilde)
