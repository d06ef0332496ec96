"""Batching, gradients, edge cases and bad input."""

import warnings

import numpy as np
import pytest
import torch
import xarray
from hypothesis import given
from hypothesis import strategies as st
from support import FIGURES, assert_figures

import nbtorch
from nbtorch import Cavity, InputError, Parameters, ValidityWarning
from nbtorch.parameters import RANGES
from nbtorch.solver import batching


def leaf(value):
    return torch.tensor(value, dtype=torch.float64, requires_grad=True)


@given(st.floats(-50, 1200), st.floats(0, 10_000), st.floats(0, 500))
def test_any_accepted_recipe_is_sane_and_unmoved_by_its_neighbours(temperature_c, time_h, field_mt):
    alone = nbtorch.solve(temperature_c, time_h, field_mt).as_dict()
    assert np.isfinite(list(alone.values())).all()
    assert 0 < alone["j0_tilde"] <= alone["j_tilde"] < 1 + 1e-5
    points = np.array([[1200, 10_000, 500], [temperature_c, time_h, field_mt], [-50, 0, 0]])
    for order in ([0, 1, 2], [1, 2, 0]):
        together = nbtorch.solve(*points[order].T).as_dict()
        assert_figures({k: v[order.index(1)] for k, v in together.items()}, alone, j=1e-9, x=1e-6)


def test_broadcasting_and_chunking_change_nothing(monkeypatch):
    bulk = Parameters(bulk_oxygen_at_pct=np.array([0.0, 0.02])[:, None, None])
    arguments = (np.linspace(300, 90, 7)[::-1, None], [1, 8, 48])
    whole = nbtorch.solve(*arguments, parameters=bulk)
    assert whole.j_tilde.shape == (2, 7, 3)
    one = nbtorch.solve(125, 48, parameters=Parameters(bulk_oxygen_at_pct=0.02))
    assert whole.j_tilde[1, 1, 2] == pytest.approx(one.j_tilde, abs=1e-12)
    monkeypatch.setattr(batching, "_CPU_ELEMENTS", 300)
    monkeypatch.setattr(batching, "_LARGEST_COPY", 1)
    assert_figures(nbtorch.solve(*arguments, parameters=bulk), whole.as_dict(), j=1e-11, x=1e-8)


def test_types_follow_the_input():
    assert isinstance(nbtorch.solve(125, 8).j_tilde, np.float64)
    assert nbtorch.solve(torch.tensor([125.0]), np.array([8])).j_tilde.dtype == torch.float32
    assert nbtorch.solve(torch.tensor(125), 8).j_tilde.dtype == torch.float64
    assert nbtorch.profiles([[125], [130]], [1, 2, 3], depth_nm=[0, 5]).b_mt.shape == (2, 3, 2)
    assert nbtorch.profiles(125, 8, depth_nm=0).b_mt == pytest.approx(199.3)


def test_gradcheck_in_the_recipe():
    def figures(*point):
        found = nbtorch.solve(*point, cavity=Cavity())
        shape = nbtorch.profiles(*point, depth_nm=[0, 12.5, 400])
        return (*(getattr(found, name) for name in FIGURES), found.r_bcs_nohm, shape.j_over_jc)

    point = (leaf([125.0, 300.0]), leaf([8.0, 3.0]), leaf([150.0, 90.0]))
    assert torch.autograd.gradcheck(figures, point, eps=1e-5, atol=1e-6, rtol=1e-4)


@pytest.mark.parametrize("equal_rates", [False, True])
def test_gradcheck_in_every_parameter(equal_rates):
    base = Parameters(nbo2_at_pct_nm=20, nbo_at_pct_nm=5, operating_temperature_k=2)
    if equal_rates:
        base = base.replace(k2_prefactor_per_s=9.75e8, k2_activation_kj_mol=133.7)

    def figures(factors):
        scaled = {name: getattr(base, name) * f for name, f in zip(RANGES, factors, strict=True)}
        found = nbtorch.solve([125, 280], [8, 3], parameters=Parameters(**scaled))
        return found.j_tilde, found.j0_tilde, found.x_tilde_nm

    assert torch.autograd.gradcheck(figures, leaf([1.0] * len(RANGES)), eps=1e-5, rtol=1e-3)


def test_gradients_work_after_a_first_call_in_inference_mode():
    nbtorch.numerics.tables._placed.cache_clear()
    with torch.inference_mode():
        nbtorch.solve(125, 8)
    temperature_c = leaf(125.0)
    nbtorch.solve(temperature_c, 8).j_tilde.backward()
    assert temperature_c.grad < 0


@pytest.mark.parametrize("bulk", [0, 0.005])
def test_no_bake_leaves_the_unbaked_metal(bulk):
    time_h, field_mt = leaf([0.0, 0.0, 8.0]), leaf([0.0, 199.3, 0.0])
    found = nbtorch.solve(125, time_h, field_mt, parameters=Parameters(bulk_oxygen_at_pct=bulk))
    assert found.j_tilde[:2].tolist() == found.j0_tilde[:2].tolist() == [1, 1]
    assert found.x_tilde_nm[:2].tolist() == found.diffusion_length_nm[:2].tolist() == [0, 0]
    sum(getattr(found, name).sum() for name in FIGURES).backward()
    assert torch.cat([time_h.grad, field_mt.grad]).isfinite().all()


def test_empty_batches():
    assert nbtorch.solve([], 8, cavity=Cavity()).q0.shape == (0,)
    assert nbtorch.solve(torch.zeros(0, 3), 8).valid.shape == (0, 3)
    assert nbtorch.profiles([], 8, depth_nm=[1, 2]).b_mt.shape == (0, 2)
    assert nbtorch.profiles(125, 8, depth_nm=[]).b_mt.shape == (0,)
    assert nbtorch.solve_recipe([]).j_tilde.shape == (0,)
    assert nbtorch.solve_recipe(nbtorch.Recipe("fast", nbtorch.Hold([], 1))).j_tilde.shape == (0,)
    assert nbtorch.predict([], 8).j_tilde.shape == (0,)


def test_validity_is_marked_with_one_warning_at_the_callers_line():
    with pytest.warns(ValidityWarning, match="4 of 5.*lattice.*dilute.*Bc.*400") as caught:
        found = nbtorch.solve([125, 50, 90, 125, 450], 8, [199.3, 100, 100, 200, 100])
    assert found.valid.tolist() == [True, False, False, False, False]
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert nbtorch.solve(125, 8, torch.tensor(199.3)).valid


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([125, np.nan], 8), {}, "temperature_c is NaN"),
        ((torch.tensor([np.nan, 1]), 8), {}, "NaN"),
        ((125, -1), {}, "time_h is -1 h"),
        ((125, np.inf), {}, "time_h is inf"),
        ((1201, 8), {}, "-50 to 1,200"),
        ((125, 8, 5000), {}, "0 to 500 mT"),
        (("125C", 8), {}, "real number"),
        ((None, 8), {}, "real number"),
        (([1, 2], [1, 2, 3]), {}, "do not broadcast"),
        ((np.ones((10**5, 1)), np.ones(10**5)), {}, "too many"),
        ((125, 8), {"device": "cuda:99"}, "not available"),
        ((125, 8), {"device": "abacus"}, "not a device"),
        ((125, 8), {"dtype": torch.float16}, "float32 or float64"),
        ((125, 8), {"parameters": "mcfaden"}, "neither a preset"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises(InputError, match=message):
        nbtorch.solve(*arguments, **options)


def test_xarray_inputs_are_never_paired_against_their_names():
    hot = xarray.DataArray([120, 130], dims="oven")
    long = xarray.DataArray([8, 48], dims="run")
    for call in (
        lambda: nbtorch.solve(hot, long),
        lambda: nbtorch.predict(hot, long),
        lambda: nbtorch.solve(hot, 8, long),
        lambda: nbtorch.solve(hot, 8, parameters=Parameters(london_depth_nm=long)),
        lambda: nbtorch.solve_recipe(nbtorch.Recipe(nbtorch.Hold(hot, 1), nbtorch.Hold(99, long))),
        lambda: nbtorch.solve(hot + 0 * long, long + 0 * hot),
    ):
        with pytest.raises(InputError, match=r"xarray\.broadcast"):
            call()
    with pytest.raises(InputError, match=r"xarray\.align"):
        nbtorch.solve(hot.assign_coords(oven=[1, 2]), (hot / 10).assign_coords(oven=[2, 1]))
    found = nbtorch.solve(*xarray.broadcast(hot, long)).j_tilde
    assert type(found) is np.ndarray
    np.testing.assert_array_equal(found, nbtorch.solve([[120], [130]], [8, 48]).j_tilde)
