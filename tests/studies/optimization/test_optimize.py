import numpy as np
import pytest

import nbtorch
from nbtorch import Cavity, InputError

#: +1 where less is better.
DIRECTIONS = {
    "j_tilde": 1, "j0_tilde": 1, "max_j_over_jc": 1, "r_bcs_nohm": 1, "x_tilde_nm": -1, "q0": -1,
}  # fmt: skip


@pytest.fixture(scope="module")
def dense():
    return nbtorch.sweep(np.linspace(50, 400, 701), np.geomspace(0.5, 120, 40), cavity=Cavity())


@pytest.mark.parametrize(("time", "expected_c"), [("8h", 132.49), ("48h", 111.26)])
def test_known_optima(cli, time, expected_c):
    best = cli("optimize", "--minimize", "j_tilde", "--time", time, "--json").json
    assert best["temperature_c"] == pytest.approx(expected_c, abs=0.05)
    assert cli("solve", best["recipe"], "--json").json["j_tilde"] == best["j_tilde"]


@pytest.mark.parametrize("objective", DIRECTIONS)
def test_never_worse_than_a_dense_sweep(dense, objective):
    found = getattr(nbtorch.optimize(objective).solution, objective)
    assert DIRECTIONS[objective] * found <= (DIRECTIONS[objective] * dense[objective]).min() + 1e-12


def test_finds_the_second_valley_when_it_is_deeper():
    best = nbtorch.optimize(time_h=(0.1, 120))
    assert (best.temperature_c, best.time_h) == (pytest.approx(333, abs=1), 0.1)
    assert best.solution.j_tilde == pytest.approx(0.442, abs=1e-3)


def test_limits(dense):
    best = nbtorch.optimize("j0_tilde", limits={"x_tilde_nm": (29, None)}).solution
    assert best.x_tilde_nm >= 29
    assert best.j0_tilde <= dense.j0_tilde.where(dense.x_tilde_nm >= 29).min()
    assert nbtorch.optimize("j0_tilde", time_h=8, valid_only=True).solution.valid
    with pytest.raises(InputError, match=r"cannot be met.*x_tilde_nm = 29\.2"):
        nbtorch.optimize(time_h=8, limits={"x_tilde_nm": (40, None)})


@pytest.mark.parametrize("objective", ["j_tilde", "x_tilde_nm"])
def test_tolerance_against_brute_force(objective):
    sign, temperature_c = DIRECTIONS[objective], np.arange(100, 160, 0.01)
    values = sign * getattr(nbtorch.solve(temperature_c, 8), objective)
    worst = np.lib.stride_tricks.sliding_window_view(values, 601).max(1)
    best = nbtorch.optimize(objective, time_h=8, tolerance_c=3)
    assert best.temperature_c == pytest.approx(temperature_c[300 + worst.argmin()], abs=0.02)
    assert sign * best.worst_case <= worst.min()
    assert np.diff(best.window_c) == pytest.approx(6)


def test_the_users_ramps_are_kept():
    recipe = nbtorch.Recipe("ramp to 100C at 0.2C/min; 100C 2h; ramp to 25C in 9h")
    best = nbtorch.optimize(recipe=recipe, time_h=2)
    line = nbtorch.solve_recipe(recipe.with_hold(1, np.linspace(50, 400, 1500), 2))
    assert best.solution.j_tilde <= line.j_tilde.min()
    assert best.recipe.steps[0].temperature_c == best.temperature_c


def test_several_holds_beat_a_dense_sweep_of_them():
    recipe = nbtorch.Recipe("300C 3h; air; 120C 6h")
    best = nbtorch.optimize(recipe=recipe, time_h=[3, 6], temperature_c=[(200, 400), (80, 160)])
    grid = recipe.with_hold(1, np.linspace(200, 400, 60)[:, None], 3).with_hold(
        2, np.linspace(80, 160, 80), 6
    )
    assert best.solution.j_tilde <= nbtorch.solve_recipe(grid).j_tilde.min() < 0.445
    assert [hold.time_h for hold in best.recipe.holds] == [3, 6]


def test_valley_and_trade_off(cli, tmp_path):
    run = cli("optimize", "--against", "j0_tilde", "--plot", "o.png")
    assert "equally good" in run.out
    assert (tmp_path / "o.png").exists()
    front = nbtorch.optimize(against="j0_tilde", time_h=8).trade_off
    assert (np.diff(front["j_tilde"]) > 0).all()
    assert (np.diff(front["j0_tilde"]) < 0).all()
    assert nbtorch.solve(front["temperature_c"], 8).j0_tilde == pytest.approx(front["j0_tilde"])


@pytest.mark.parametrize("options", [{}, {"sigma": "labs", "tolerance_c": 2}])
def test_it_leads_with_the_recipe_one_value_and_the_standard_bake(options):
    best = nbtorch.optimize(time_h=48, temperature_c=(50, 150), **options)
    value, standard = nbtorch.solve_recipe([best.set_points, "120C 48h"]).j_tilde
    interval = nbtorch.uncertainty(best.set_points).figures["j_tilde"]
    first, *rest = repr(best).splitlines()
    assert first == (
        f"Run '{best.set_points}'. "
        f"Expected peak current J~: {value:.2f} of unbaked metal (68 % interval "
        f"{interval.low_68:.2f} to {interval.high_68:.2f}). The standard 120C 48h gives "
        f"{standard:.2f}, so this is {100 - 100 * value / standard:.0f} % lower, which is better."
    )
    assert not any("J~ " in line or "j_tilde" in line for line in rest)
    assert sum("untested" in line for line in rest) == 1


@pytest.mark.parametrize(
    ("objective", "options", "words"),
    [
        ("j_tilde", {"temperature_c": 135, "time_h": 48}, "% higher, which is worse."),
        ("j_tilde", {"temperature_c": 120, "time_h": 48}, "which is about the same."),
        ("x_tilde_nm", {"time_h": 8}, "gives 0 nm, so this is better."),
        ("q0", {"time_h": 3, "valid_only": True}, "% higher, which is better."),
    ],
)
def test_the_comparison_with_the_standard_goes_the_right_way(objective, options, words):
    assert repr(nbtorch.optimize(objective, **options)).splitlines()[0].endswith(words)


def test_a_hot_bake_is_not_called_untested():
    assert "untested" not in repr(nbtorch.optimize(time_h=3, temperature_c=(250, 350)))


def test_the_mean_free_path_can_be_limited(dense):
    limits = {"surface_mean_free_path_nm": (None, 20)}
    best = nbtorch.optimize(time_h=(0.5, 120), limits=limits).solution
    assert (
        best.surface_mean_free_path_nm <= 20 < nbtorch.optimize().solution.surface_mean_free_path_nm
    )
    assert best.j_tilde <= dense.j_tilde.where(dense.surface_mean_free_path_nm <= 20).min()


def test_a_search_of_a_removal_says_that_it_allowed_for_the_oven():
    recipe = "120C 48h; remove 10nm"
    best = nbtorch.optimize(recipe=recipe, removal_nm=(1, 100), holds=[], tolerance_c=5)
    assert "up to 5 °C off. The expected value and its interval are for an oven" in repr(best)
