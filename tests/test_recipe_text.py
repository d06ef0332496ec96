import pytest

from nbtorch import Air, Cool, Hold, InputError, Ramp, Recipe


@pytest.mark.parametrize(
    ("step", "spellings"),
    [
        (
            Hold(125, 8),
            ["125C 8h", "125 °C for 8 hours", "398.15K 480min", "257F/8h", "8h at 125℃"],
        ),
        (Hold(120, 48), ["low-t", "120 °C/48 h", "hold at 120 degC for 2d", "120c, 48H;"]),
        (Hold(-20, 0.5), ["\u221220C 1800s"]),
        (Ramp(125, rate_c_per_min=1), ["ramp to 125C at 1C/min", "heat to 125C at 60 K per h"]),
        (Ramp(25, rate_c_per_min=5), ["ramp down to 77F at -9F/min"]),
        (Ramp(25, time_h=4), ["ramp to 25C in 4h", "cool to 25C over 240min"]),
        (Cool(25, 2), ["cool to 25C tau 2h", "cool down to 25C with time constant 2h"]),
        (Cool(25, 2, 0.5), ["cool to 25C tau=2h for 30min"]),
        (Air(), ["air", " AIR "]),
    ],
)
def test_spellings(step, spellings):
    for text in [*spellings, str(step)]:
        assert Recipe(text).steps == (step,)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("125 8h", "'125' has no unit"),
        ("125C 8", "'8' has no unit"),
        ("125C 8m", "'m' is not a unit of time"),
        ("125C", "temperature and a time"),
        ("125C 1,5h", "decimals with a point"),
        ("nanC 8h", "NaN"),
        ("125C 8h; ramp to 25C at 1C", "step 2.*no unit of time"),
        ("ramp to 25C at 0C/min", "rate_c_per_min is 0"),
        ("mid_t", "Did you mean 'mid-t'"),
        (" ; ", "empty"),
        ("air;" * 1001, "limit is 1,000"),
        ("1" * 10_000, "characters long"),
    ],
    ids=lambda value: value[:20],
)
def test_mistakes(text, message):
    with pytest.raises(InputError, match=message):
        Recipe(text)


def test_only_the_ramp_into_a_hold_follows_it():
    recipe = Recipe("ramp to 80C in 1h; 75C 4h; ramp to 120C in 1h; 120C 48h; ramp to 25C in 2h")
    changed = recipe.with_hold(1, 70, 1).with_hold(-1, 130, 2)
    assert (
        str(changed) == "ramp to 80C in 1h; 70C 1h; ramp to 130C in 1h; 130C 2h; ramp to 25C in 2h"
    )
    with pytest.raises(InputError, match="no hold 3"):
        recipe.with_hold(3, 100, 1)
