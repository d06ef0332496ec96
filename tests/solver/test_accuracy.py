"""The default solver against mesh-free solutions."""

import numpy as np
import pandas as pd
import pytest
import reference
from scipy import constants, integrate
from support import ISOTHERMAL, assert_figures

import nbtorch
from nbtorch import Parameters
from nbtorch.studies.paper import VALLEY_TIMES_H

MATERIALS = {
    "nbts": Parameters.load("nbts"),
    "pure bulk": Parameters(bulk_oxygen_at_pct=0),
    "dirty bulk": Parameters(bulk_oxygen_at_pct=0.3),
    "warm": Parameters(operating_temperature_k=4.2),
    "no surface oxygen": Parameters(surface_oxygen_at_pct_nm=0),
    "much surface oxygen": Parameters(surface_oxygen_at_pct_nm=80),
    "mixed oxide": Parameters(nb2o5_at_pct_nm=90, nbo2_at_pct_nm=150, nbo_at_pct_nm=30),
    "second step faster": Parameters(k2_activation_kj_mol=140, nbo2_at_pct_nm=20),
    "low barrier": Parameters(k1_prefactor_per_s=33.96, k1_activation_kj_mol=63.6),
    "other lengths": Parameters(london_depth_nm=45, coherence_length_nm=20),
}


def random_recipes(seed, count):
    random = np.random.default_rng(seed)
    hottest = np.where(np.arange(count) % 2, 400, 180)
    time_h = np.exp(random.uniform(np.log(0.02), np.log(1000), count))
    return random.uniform(20, hottest), time_h, random.uniform(0, 240, count)


def mesh_free(points, parameters=reference.DEFAULTS):
    return pd.DataFrame(reference.steady(*point, parameters) for point in zip(*points, strict=True))


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_reference_table(dtype):
    table = ISOTHERMAL
    found = nbtorch.solve(table.temperature_c, table.time_h, table.field_mt, dtype=dtype)
    assert found.j_tilde.dtype == dtype
    assert_figures(found, table)


def test_our_reference_agrees_with_the_table():
    table = ISOTHERMAL[::3]
    found = mesh_free((table.temperature_c, table.time_h, table.field_mt))
    assert_figures(dict(found), table, j=3e-6, x=1e-3)


def test_whole_range_and_its_corners():
    corners = np.array(np.meshgrid([20, 50, 400], [0.5, 120, 1000], [0, 240])).reshape(3, -1)
    points = np.hstack([random_recipes(1, 80), corners])
    expected = mesh_free(points)
    assert_figures(nbtorch.solve(*points), expected, j=5e-6, x=1e-3)
    assert_figures(nbtorch.solve(*points, dtype="float32"), expected)


def test_the_shortest_and_coldest_bakes():
    points = (np.full(20, 20.0), np.geomspace(1e-12, 0.1, 20), np.full(20, 199.3))
    assert_figures(nbtorch.solve(*points), mesh_free(points))


@pytest.mark.parametrize("name", MATERIALS)
def test_other_materials(name):
    points = random_recipes(2, 14)
    found = nbtorch.solve(*points, parameters=MATERIALS[name])
    assert_figures(found, mesh_free(points, MATERIALS[name]))


def test_equal_rate_constants_are_the_limit_of_nearly_equal_ones():
    equal = Parameters(k2_prefactor_per_s=9.75e8, k2_activation_kj_mol=133.7, nbo2_at_pct_nm=10)
    points = ([125, 250, 300], [8, 5, 3], [199.3] * 3)
    expected = mesh_free(points, equal.replace(k2_prefactor_per_s=9.75e8 * (1 + 1e-6)))
    assert_figures(nbtorch.solve(*points, parameters=equal), expected)


@pytest.mark.parametrize(("temperature_c", "time_h"), [(50, 0.5), (125, 8), (200, 120), (400, 3)])
def test_profiles(temperature_c, time_h):
    oxygen, length = reference.steady_oxygen(temperature_c, time_h)
    depth, potential, field, deep = reference.screening(oxygen, length, 150)
    x = np.r_[0, np.geomspace(1e-3, min(0.7 * deep, 500), 60)]
    found = nbtorch.profiles(temperature_c, time_h, 150, depth_nm=x)
    expected = {
        "oxygen_at_pct": oxygen(x),
        "mean_free_path_nm": 1e9 * 3.7e-16 / (4.5e-12 * 1e4 * oxygen(x)),
        "penetration_depth_nm": depth(x),
        "b_mt": 150 * field(x),
        "j_a_m2": 0.150 * potential(x) * 1e9 / (constants.mu_0 * depth(x) ** 2),
        "jc_a_m2": 0.1993e9 / (constants.mu_0 * depth(x)),
        "j_over_jc": 150 / 199.3 * potential(x) / depth(x),
        "dirty_b_mt": 150 * np.exp(-x / depth(0.0)),
        "clean_b_mt": 150 * np.exp(-x / reference.penetration(0.005, 150)),
    }
    for limit, uniform in (("clean", reference.penetration(0.005, 150)), ("dirty", depth(0.0))):
        expected |= {
            f"{limit}_penetration_depth_nm": uniform,
            f"{limit}_j_a_m2": 0.150e9 * np.exp(-x / uniform) / (constants.mu_0 * uniform),
            f"{limit}_j_over_jc": 150 / 199.3 * np.exp(-x / uniform),
        }
    assert set(expected) == set(found.as_dict()) - {"depth_nm", "valid"}
    for name, values in expected.items():
        np.testing.assert_allclose(getattr(found, name), values, rtol=5e-5, err_msg=name)


@pytest.mark.parametrize("temperature_c", [90, 125, 300])
def test_the_current_screens_the_whole_field(temperature_c):
    x = np.r_[0, np.geomspace(1e-3, 3000, 4000)]
    found = nbtorch.profiles(temperature_c, 8, depth_nm=x)
    for current in (found.j_a_m2, found.clean_j_a_m2, found.dirty_j_a_m2):
        assert constants.mu_0 * integrate.simpson(current, x=x * 1e-9) == pytest.approx(0.1993)


def test_valley_of_the_nbts_preset_follows_the_papers_fit():
    time_h = np.r_[VALLEY_TIMES_H, np.geomspace(0.5, 120, 12)]
    fit_c = 12.3 * time_h**0.196 - 15.73 * np.log(1.23e-4 * time_h)
    offset_c = np.linspace(-10, 10, 401)
    j_tilde = nbtorch.solve(fit_c + offset_c[:, None], time_h, parameters="nbts").j_tilde
    assert np.abs(offset_c[j_tilde.argmin(0)]).max() < 1
