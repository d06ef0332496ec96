"""`finish` counts within the stage that a treatment is in."""

import warnings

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
    with pytest.raises(InputError, match="--at"):
        nbtorch.finish("120C 1h", "ramp to 150C in 9h")
