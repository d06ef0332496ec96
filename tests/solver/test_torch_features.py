"""The solver under torch's transforms, precision modes and defaults."""

import numpy as np
import pytest
import torch
from support import FIGURES, ISOTHERMAL, assert_figures

import nbtorch
from nbtorch import Cavity, Hold, InputError, Parameters, Ramp, Recipe
from nbtorch.parameters import RANGES

RECIPES = {
    "steady": lambda t, h: Recipe(Hold(t, h)),
    "schedule": lambda t, h: Recipe(Ramp(t, rate_c_per_min=1), Hold(t, h)),
    "chain": lambda t, h: Recipe("200C 1h; air", Hold(t, h)),
}


def leaf(value):
    return torch.tensor(value, dtype=torch.float64, requires_grad=True)


def test_the_curvature_of_the_peaks_depth():
    temperature_c = leaf(115.0)
    depth_nm = nbtorch.solve(temperature_c, 8).x_tilde_nm
    (slope,) = torch.autograd.grad(depth_nm, temperature_c, create_graph=True)
    (curvature,) = torch.autograd.grad(slope, temperature_c)
    differences = np.diff(nbtorch.solve([114.5, 115, 115.5], 8).x_tilde_nm, 2) / 0.25
    assert [curvature.item(), differences[0]] == pytest.approx([0.0038] * 2, abs=1e-4)


@pytest.mark.parametrize("kind", RECIPES)
def test_second_derivatives_of_every_figure(kind):
    def figures(point):
        found = nbtorch.solve_recipe(RECIPES[kind](*point[:2]), point[2], cavity=Cavity())
        return (*(getattr(found, name) for name in FIGURES), found.r_bcs_nohm, found.q0 / 1e10)

    torch.manual_seed(0)
    point = leaf([115.0, 8.0, 150.0])
    assert torch.autograd.gradgradcheck(figures, point, eps=1e-5, atol=1e-6, rtol=1e-3)


@pytest.mark.parametrize("kind", RECIPES)
@pytest.mark.parametrize("transform", [torch.func.jacrev, torch.func.jacfwd])
def test_function_transforms_in_every_parameter(kind, transform):
    base = Parameters(nbo2_at_pct_nm=20, operating_temperature_k=2)

    def figures(factors):
        scaled = {name: getattr(base, name) * f for name, f in zip(RANGES, factors, strict=False)}
        recipe = RECIPES[kind](120 * factors[-1], 8)
        found = nbtorch.solve_recipe(recipe, 150, parameters=Parameters(**scaled), cavity=Cavity())
        return torch.stack([found.j_tilde, found.x_tilde_nm, found.r_bcs_nohm])

    ones = torch.ones(len(RANGES) + 1, dtype=torch.float64)
    expected = torch.autograd.functional.jacobian(figures, ones)
    torch.testing.assert_close(transform(figures)(ones), expected, rtol=1e-6, atol=1e-8)
    assert expected[0, list(RANGES).index("critical_temperature_k")] != 0


def test_float32_holds_under_autocast_and_short_matrix_products():
    def solve():
        points = (ISOTHERMAL.temperature_c, ISOTHERMAL.time_h, ISOTHERMAL.field_mt)
        return nbtorch.solve(*points, dtype="float32", cavity=Cavity())

    with torch.autocast("cpu", dtype=torch.bfloat16):
        found = solve()
    assert_figures(found, ISOTHERMAL)
    np.testing.assert_array_equal(found.r_bcs_nohm, solve().r_bcs_nohm)

    # TF32 needs a card, but it can only touch a float32 matrix product.
    class Products(torch.overrides.TorchFunctionMode):
        def __torch_function__(self, function, types, args=(), kwargs=None):
            if "matmul" in function.__name__:
                dtypes.add(args[0].dtype)
            return function(*args, **kwargs or {})

    dtypes = set()
    with Products():
        solve()
    assert dtypes == {torch.float64}


def test_a_tensor_stepped_out_of_range_is_refused():
    dose, time_h = leaf(5.0), leaf(8.0)
    material, recipe = Parameters(surface_oxygen_at_pct_nm=dose), Recipe(Hold(125, time_h))
    with torch.no_grad():
        dose -= 6
        time_h -= 9
    with pytest.raises(InputError, match="surface_oxygen_at_pct_nm is -1"):
        nbtorch.solve(125, 8, parameters=material)
    with pytest.raises(InputError, match="time_h is -1"):
        nbtorch.solve_recipe([recipe, "fast"])


@pytest.mark.parametrize("kind", RECIPES)
@pytest.mark.parametrize("london_nm", [28.25, torch.tensor(28.25, dtype=torch.float64)])
def test_a_changed_default_device_changes_nothing(kind, london_nm):
    def solve():
        material = Parameters(london_depth_nm=london_nm)
        found = nbtorch.solve_recipe(RECIPES[kind](125, 8), parameters=material, cavity=Cavity())
        return float(found.r_bcs_nohm)

    with torch.device("meta"):
        found = solve()
    assert found == pytest.approx(solve(), rel=1e-12)
