"""The paper's literal march."""

import warnings

import numpy as np
import pytest
import reference

import nbtorch
from nbtorch import UniformGrid, ValidityWarning


def cell_oxygen(temperature_c, time_h, grid, parameters="mcfadden"):
    centres = (np.arange(grid.cells) + 0.5) * grid.length_nm / grid.cells
    found = nbtorch.profiles(
        temperature_c, time_h, depth_nm=centres, grid=grid, parameters=parameters
    )
    return centres, found.oxygen_at_pct


def released(temperature_c, time_h):
    terms = reference.source_terms(*reference.rates(temperature_c)[:2])
    return sum(-w * np.expm1(-k * time_h) / k for w, k in terms)


def test_equals_a_dense_solve_of_the_papers_matrices():
    grid, recipes = UniformGrid(cells=60, length_nm=240, steps=200), [(125, 8), (200, 3), (160, 20)]
    _, found = cell_oxygen(*np.transpose(recipes), grid)
    laplacian = np.eye(60, k=1) + np.eye(60, k=-1) - np.diag([1, *[2] * 58, 1])
    for (temperature_c, time_h), row in zip(recipes, found, strict=True):
        sigma = reference.rates(temperature_c)[2] * time_h / 200 / (2 * 4**2)
        a, b = np.eye(60) - sigma * laplacian, np.eye(60) + sigma * laplacian
        first = np.eye(60)[0] / 4
        oxygen = 0.005 + 5 * first
        for amount in np.diff(released(temperature_c, np.linspace(0, time_h, 201))):
            oxygen = np.linalg.solve(a, b @ oxygen + amount * first)
        np.testing.assert_allclose(row, oxygen, rtol=0, atol=1e-12)


@pytest.mark.parametrize(("temperature_c", "time_h"), [(100, 10), (300, 3)])
def test_converges_at_second_order_and_conserves_oxygen(temperature_c, time_h):
    exact, length = reference.steady_oxygen(temperature_c, time_h)
    errors = []
    for cells in (50, 100, 200):
        centres, found = cell_oxygen(
            temperature_c, time_h, UniformGrid(cells, 12 * length, 8 * cells)
        )
        errors.append(np.abs(found - exact(centres)).mean())
        dose = (found - 0.005).sum() * 12 * length / cells
        assert dose == pytest.approx(5 + released(temperature_c, time_h), rel=1e-11)
    np.testing.assert_allclose(-np.diff(np.log2(errors)), 2, atol=0.1)


def test_gives_the_concentrations_of_the_authors_code():
    _, found = cell_oxygen([125, 120], [8, 48], UniformGrid(), "nbts")
    np.testing.assert_allclose(
        found[:, [0, 20]], [[0.308927, 0.234528], [0.163548, 0.151769]], rtol=1e-3
    )


def test_a_good_grid_is_silent_and_near_the_converged_answer():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = nbtorch.solve(125, 8, grid=UniformGrid())
    assert found.j_tilde == pytest.approx(0.5454033, abs=2e-4)


@pytest.mark.parametrize(
    ("temperature_c", "steps", "complaint"),
    [(300, 3000, "reflects"), (70, 3000, "coarse"), (150, 20, "rings")],
)
def test_warns_when_the_grid_cannot_hold_the_profile(temperature_c, steps, complaint):
    with pytest.warns(ValidityWarning) as caught:
        nbtorch.solve(temperature_c, 3, grid=UniformGrid(steps=steps))
    assert any(complaint in str(warning.message) for warning in caught)
