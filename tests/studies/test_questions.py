"""Time left, equivalent time, the ceiling, gradients, and what the output says of itself."""

import numpy as np
import pandas as pd
import pytest
import reference
from scipy import integrate, optimize
from support import EXAMPLES

import nbtorch
from nbtorch import InputError, ValidityWarning


def spread_nm2(log):
    time_h = np.linspace(0, log.time_h[-1], 200_001)
    return integrate.trapezoid(
        reference.rates(np.interp(time_h, log.time_h, log.temperature_c))[2], time_h
    )


def test_equivalent_time(cli):
    run = cli("solve", "--log", EXAMPLES / "oven.csv", "--equivalent", "120C", "--json")
    expected_h = spread_nm2(nbtorch.read_log(EXAMPLES / "oven.csv")) / reference.rates(120)[2]
    assert run.json["equivalent_time_h"] == pytest.approx(expected_h, rel=1e-5)
    assert round(expected_h, 2) == 17.22
    assert "Warning" not in run.err
    with pytest.warns(ValidityWarning, match="another barrier.*0.611 against 0.641"):
        nbtorch.equivalent_time("mid-t", 250)
    with pytest.raises(InputError, match="higher temperature"):
        nbtorch.equivalent_time("mid-t", 50)


@pytest.mark.parametrize("at_c", [None, 125])
def test_time_left(cli, at_c):
    flag = ("--at", f"{at_c}C") if at_c else ()
    found = cli(
        "finish", "--log", EXAMPLES / "trip.csv", "--target", "120C 48h", *flag, "--json"
    ).json
    missing = 48 * reference.rates(120)[2] - spread_nm2(nbtorch.read_log(EXAMPLES / "trip.csv"))
    assert found["remaining_h"] == pytest.approx(
        missing / reference.rates(at_c or 120)[2], rel=1e-5
    )
    assert found["j_tilde"] == pytest.approx(found["target_j_tilde"], abs=1e-3)


def test_each_sensor_is_short_or_past(cli):
    command = ("finish", "--log", EXAMPLES / "sensors.csv", "--target", "120C 16h")
    found = pd.DataFrame(cli(*command, "--json").json)
    assert found.sensor.str[:3].tolist() == ["Top", "Equ", "Bot"]
    assert (found.past_h > 0).tolist() == (found.remaining_h == 0).tolist() == [True, True, False]
    assert f"past the target by {round(found.past_h[0], 1):g} h at 120 °C." in cli(*command).out
    assert nbtorch.finish("120C 50h", "low-t").past_h == pytest.approx(2)
    with pytest.warns(ValidityWarning, match="another barrier"):
        nbtorch.finish("300C 1h", "mid-t", at_c=250)


@pytest.mark.parametrize("bake", [(120, 48), (115, 8), (300, 3)])
def test_the_ceiling_is_where_j_reaches_jc(bake):
    expected = optimize.brentq(
        lambda b: reference.steady(*bake, b)["max_j_over_jc"] - 1, 190, 400, xtol=1e-4
    )
    assert nbtorch.ceiling(nbtorch.Hold(*bake)) == pytest.approx(expected, abs=2e-3)


def test_fields_as_gradients(cli):
    found = cli("solve", "120C 48h", "--ceiling", "--field", "35MV/m", "--json").json
    assert [
        found[name] for name in ("field_mt", "ceiling_field_mt", "ceiling_gradient_mv_m")
    ] == pytest.approx([149.1, 226.56, 226.56 / 4.26], abs=0.005)
    assert "not a predicted quench" in cli("solve", "low-t", "--ceiling").out
    for flags, field_mt in (
        (("35 MV/m", "--shape", "low-loss"), 35 * 3.61),
        (("35MV/m", "--shape", "4"), 140),
        (("1200Oe",), 120),
        (("1200G",), 120),
    ):
        assert cli("predict", "fast", "--json", "--field", *flags).json[
            "field_mt"
        ] == pytest.approx(field_mt)
    rf = cli("solve", "fast", "--rf", "1.3GHz", "--shape", "low-loss", "--json").json
    assert rf["q0"] * rf["r_bcs_nohm"] == pytest.approx(284e9)


def test_a_limit_on_the_profile(cli):
    best = cli(
        "optimize",
        "--time",
        "8h",
        "--temperature",
        "50C:200C",
        "--limit",
        "oxygen_at_pct@100nm>=0.05",
        "--json",
    ).json
    temperature_c = np.linspace(50, 200, 3001)
    allowed = nbtorch.profiles(temperature_c, 8, depth_nm=100).oxygen_at_pct >= 0.05
    assert best["j_tilde"] == pytest.approx(
        nbtorch.solve(temperature_c[allowed], 8).j_tilde.min(), abs=1e-3
    )
    assert best["oxygen_at_pct@100nm"] >= 0.05


def test_q0_and_intervals_say_what_they_assume(cli):
    out = cli(
        "solve", "low-t", "--rf", "650MHz", "--cold", "4.2K", "--uncertainty", "--samples", 16
    ).out
    assert (
        out.index("Applied field") < out.index("At low field, 0.65 GHz and 4.2 K") < out.index("Q0")
    )
    for words in ("no residual resistance", "does not rank recipes", "only the listed parameters"):
        assert words in out


def test_optimize_leads_with_set_points(cli):
    first, untested, bound, cliff, *_ = filter(None, cli("optimize").out.splitlines())
    assert "untested" in untested
    assert first.startswith("Run '170C 30min'.")
    assert ("least time" in bound, "on the cliff" in cliff) == (True, True)
    assert cli("optimize", "--json").json["temperature_c"] == pytest.approx(170.4759, abs=2e-3)
    # Rounding to the nearest half degree would fall off the cliff.
    buried = nbtorch.optimize(time_h=8, limits={"x_tilde_nm": (20, None)})
    assert (buried.temperature_c, str(buried.set_points)) == (
        pytest.approx(132.49, abs=0.02),
        "132C 8h",
    )
    inside = nbtorch.optimize(time_h=8, temperature_c=(220, 290))
    assert (inside.on_bounds, inside.on_cliff) == ((), False)
