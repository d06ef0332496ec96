"""`finish` counts within the stage that a treatment is in."""

import warnings

import numpy as np
import pytest
import reference

import nbtorch
from nbtorch import InputError, ValidityWarning

RINSED = "120C 48h; HF rinse; 120C 6h"
FASTER = reference.rates(130)[2] / reference.rates(120)[2]


@pytest.mark.parametrize(
    ("done", "target", "remaining_h", "at_c", "to_come"),
    [
        ("120C 20h", RINSED, 28, 120, "HF rinse; 120C 6h"),
        ("120C 48h; HF rinse", RINSED, 6, 120, None),
        ("120C 48h; HF rinse; 120C 2h", RINSED, 4, 120, None),
        ("800C 3h; EP 100um", "120C 48h", 48, 120, None),
        ("800C 3h; EP 100um; 120C 8h", "120C 48h", 40, 120, None),
        ("120C 20h", "800C 3h; EP 100um; 120C 48h; HF rinse", 28, 120, "HF rinse"),
        ("800C 1h", "800C 3h; EP 100um; 120C 48h", 2, 800, "remove 100um; 120C 48h"),
        ("300C 3h; air; 120C 1h", "300C 3h; air; 120C 6h; air; 120C 9h", 5, 120, "air; 120C 9h"),
        ("120C 48h; HF rinse", "120C 48h; HF rinse", 0, 120, None),
        ("130C 2h", "130C 2h; 120C 9h", 9, 120, None),
    ],
)
def test_what_is_left(done, target, remaining_h, at_c, to_come):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = nbtorch.finish(done, target)
    assert (found.remaining_h, found.past_h) == (pytest.approx(remaining_h, abs=1e-4), 0)
    assert (found.temperature_c, found.as_dict().get("to_come")) == (at_c, to_come)
    assert ("Still to come" in found.verdict) == bool(to_come)
    assert found.solution.j_tilde == pytest.approx(found.target.j_tilde, abs=2e-3)


def test_past_the_stage_the_results_are_of_what_was_done():
    found = nbtorch.finish("130C 48h", RINSED, field_mt=80, parameters="mcfadden")
    assert (found.remaining_h, found.past_h) == (0, pytest.approx(48 * (FASTER - 1), rel=1e-6))
    expected = nbtorch.solve_recipe(["130C 48h; HF rinse; 120C 6h", RINSED], 80).j_tilde
    assert [found.as_dict()[n] for n in ("j_tilde", "target_j_tilde")] == pytest.approx(expected)


def test_it_uses_the_given_niobium():
    material = nbtorch.Parameters(diffusion_activation_kj_mol=130, diffusion_prefactor_m2_s=3e-4)
    hot, cool = (reference.rates(c, material)[2] for c in (125, 120))
    found = nbtorch.finish("120C 20h", "low-t", at_c=125, parameters=material)
    assert found.remaining_h == pytest.approx(28 * cool / hot, rel=1e-6)


def test_doubts():
    with pytest.warns(ValidityWarning, match="stages before this one"):
        assert nbtorch.finish("120C 20h; air", "120C 48h").remaining_h == pytest.approx(48)
    with pytest.warns(ValidityWarning, match="nitrogen that is not given"):
        nbtorch.finish("800C 1h", "800C 3h; 2/6; EP 5um")
    with pytest.raises(InputError, match="with at_c="):
        nbtorch.finish("120C 1h", "ramp to 150C in 9h")


def test_each_sensor_keeps_its_own_offset():
    hours = np.arange(0, 20.1, 0.25)
    logs = {name: nbtorch.Log(hours, 0 * hours + c) for name, c in (("top", 122), ("foot", 117))}
    hot, cold, meant = (reference.rates(c)[2] for c in (122, 117, 120))
    top, foot = (oven := nbtorch.finish_all(logs, "120C 48h")).rows
    assert (top["offset_c"], foot["offset_c"]) == (2, -3)
    assert (top["remaining_h"], foot["remaining_h"]) == pytest.approx(
        48 * meant / np.array([hot, cold]) - 20, rel=1e-5
    )
    assert top["oven_remaining_h"] == foot["remaining_h"]
    assert top["past_by_then_h"] == pytest.approx(
        foot["remaining_h"] - top["remaining_h"], rel=1e-5
    )
    assert top["j_tilde_by_then"] == pytest.approx(
        nbtorch.solve(122, 20 + foot["remaining_h"]).j_tilde, abs=1e-5
    )
    assert "coldest sensor, foot" in oven.verdicts[0]
    assert "hottest, top" in oven.verdicts[0]
    assert "2.0 °C above" in oven.verdicts[1]
    assert "3.0 °C below" in oven.verdicts[2]
    assert "coldest sensor, foot, is done." in nbtorch.finish_all(logs, "120C 5h").verdicts[0]
    # Neither another set point nor a ramp still under way is an offset.
    ramp = nbtorch.Log(hours[:9], np.linspace(108, 124, 9))
    for log in (nbtorch.Log(hours, 0 * hours + 100), nbtorch.Log([0, 1.5], [25, 115]), ramp):
        assert nbtorch.finish(log, "120C 48h").offset_c == 0


def test_it_goes_on_at_the_last_hold_and_answers_at_the_given_field():
    found = nbtorch.finish("75C 4h; 120C 20h", "two-step", field_mt=50)
    assert (found.temperature_c, found.remaining_h) == (120, pytest.approx(28))
    assert found.solution.j_tilde == pytest.approx(nbtorch.solve_recipe("two-step", 50).j_tilde)


def test_the_kind_of_opening_tells_like_stages_apart():
    target = "120C 9h; air; 120C 9h; HF rinse; 145C 5h"
    assert nbtorch.finish("120C 9h; HF rinse; 145C 1h", target).to_come is None
    assert nbtorch.finish("120C 9h; air; 145C 1h", target).to_come is not None


def test_two_ovens_do_not_wait_for_each_other():
    rows = nbtorch.finish_all(nbtorch.read_treatments(["120C 20h", "120C 40h"]), "low-t").rows
    assert [row["oven_remaining_h"] for row in rows] == pytest.approx([28, 8])
