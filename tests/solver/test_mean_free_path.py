"""The surface's mean free path is a figure like the rest."""

import numpy as np
import pytest
import torch

import nbtorch
from nbtorch import Parameters, Recipe
from nbtorch.engine.records import Figures
from nbtorch.results.quantities import FIGURES
from nbtorch.solver import cards
from nbtorch.solver.pipeline import Pipeline

PURE = Parameters(bulk_oxygen_at_pct=0.0)


def test_the_pipeline_gives_every_figure_of_the_table():
    assert set(Figures._fields) == {*FIGURES, "faults"}
    pipeline = Pipeline.prepare(Recipe("2/6; EP 5um"), 100.0, "mcfadden")
    assert not any(figure is None for figure in pipeline.figures(nbtorch.Cavity()))


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_it_is_the_start_of_the_profile(dtype):
    recipes = ["120C 48h", "2/6; EP 5um"]
    material = Parameters(resistivity_path_ohm_m2=np.array([[3.7e-16], [6e-16]]))
    pipeline = Pipeline.prepare([*map(Recipe, recipes)], 100.0, material, dtype=dtype)
    path_nm = pipeline.figures().surface_mean_free_path_nm.numpy()
    profiles = nbtorch.recipe_profiles(recipes, depth_nm=0, parameters=material)
    assert path_nm.dtype == dtype
    assert path_nm == pytest.approx(profiles.mean_free_path_nm, rel=1e-5)


def test_it_is_infinite_in_a_pure_metal():
    figures = Pipeline.prepare(Recipe("EP 10um"), 100.0, PURE).figures()
    assert figures.surface_mean_free_path_nm == np.inf


def test_it_carries_gradients():
    def path_nm(temperature_c, resistivity_path):
        material = Parameters(resistivity_path_ohm_m2=1e-16 * resistivity_path)
        return nbtorch.solve(temperature_c, 48, parameters=material).surface_mean_free_path_nm

    inputs = [torch.tensor(value, dtype=torch.float64, requires_grad=True) for value in (120, 3.7)]
    assert torch.autograd.gradcheck(path_nm, inputs)


@pytest.mark.parametrize(
    ("on_card", "agrees"),
    [
        ([10.0, np.inf], True),
        # A trace of oxygen that rounding left in a pure metal.
        ([10.0, 1e18], True),
        ([10.0, 1e4], False),
        ([10.001, np.inf], False),
        ([np.inf, np.inf], False),
        ([0.0, np.inf], False),
        ([10.0, np.nan], False),
    ],
)
def test_the_check_of_a_card_allows_for_rounding_only(on_card, agrees):
    on_card, on_cpu = (
        {"surface_mean_free_path_nm": np.array(path_nm)} for path_nm in (on_card, [10.0, np.inf])
    )
    if agrees:
        assert cards.require_agreement(on_card, on_cpu, "float64") < 1e-15
    else:
        with pytest.raises(nbtorch.CardError, match="largest surface_mean_free_path_nm"):
            cards.require_agreement(on_card, on_cpu, "float64")
