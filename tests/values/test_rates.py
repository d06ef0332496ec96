"""One parser reads the rate of a ramp, of a specification and of a sputter gun."""

import random

import pytest

from nbtorch import InputError, Layout, Recipe, Spec
from nbtorch.values.rates import CELSIUS_PER_MINUTE, NANOMETRES_PER_SECOND

SECONDS_IN = {"s": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hr": 3600, "d": 86_400}


def ramp_rate(text):
    return Recipe(f"ramp to 120C at {text}").steps[0].rate_c_per_min


def limit_of_ramp(text):
    return Spec.load({"max_ramp": text}).max_ramp_c_per_min


@pytest.mark.parametrize("text", ["1C/min", "1 C per min", "60K/h", "1.8 °F / minute", "1e0℃/MIN"])
def test_a_recipe_and_a_specification_agree(text):
    assert ramp_rate(text) == limit_of_ramp(text) == 1


@pytest.mark.parametrize(
    "text", ["0.5nm/s", "0.5 nm per s", "30 nm PER min", "5 Å / s", "5e-4um/s"]
)
def test_sputter_rates(text):
    assert Layout(sputter_rate_nm_s=text).sputter_rate_nm_s == 0.5


def test_only_a_ramp_drops_the_sign():
    assert CELSIUS_PER_MINUTE.parse("-2C/min") == -2
    assert ramp_rate("-2C/min") == 2
    with pytest.raises(InputError, match="is -2"):
        limit_of_ramp("-2C/min")


@pytest.mark.parametrize(
    ("rate", "text", "message"),
    [
        (CELSIUS_PER_MINUTE, "2C", "as a rate, such as 2C/min"),
        (CELSIUS_PER_MINUTE, "2C per", "as a rate"),
        (CELSIUS_PER_MINUTE, "/min", "as a rate"),
        (CELSIUS_PER_MINUTE, "2/min", "has no unit"),
        (CELSIUS_PER_MINUTE, "2C/m", "'m' is not a unit of time"),
        (CELSIUS_PER_MINUTE, "2C/5min", "'5min' is not a unit of time"),
        (NANOMETRES_PER_SECOND, "0.5", "as a sputter rate, such as 0.5nm/s"),
        (NANOMETRES_PER_SECOND, "2C/min", "not a unit of length"),
    ],
)
def test_mistakes(rate, text, message):
    with pytest.raises(InputError, match=message):
        rate.parse(text)


@pytest.mark.parametrize(
    ("rate", "sizes", "base_s"),
    [
        (CELSIUS_PER_MINUTE, {"C": 1, " °C": 1, "K": 1, " degF": 5 / 9}, 60),
        (NANOMETRES_PER_SECOND, {"nm": 1, " µm": 1000, "Å": 0.1}, 1),
    ],
)
def test_any_spelling_gives_the_rate_that_was_meant(rate, sizes, base_s):
    rng = random.Random(0)
    for _ in range(500):
        number = format(10 ** rng.uniform(-2, 3), rng.choice([".3f", ".2e", "+.4g"]))
        unit, time_unit = rng.choice(list(sizes)), rng.choice(list(SECONDS_IN))
        text = number + unit + rng.choice(["/", " / ", " per ", "per"]) + time_unit
        expected = float(number) * sizes[unit] * base_s / SECONDS_IN[time_unit]
        assert rate.parse(text) == pytest.approx(expected, rel=1e-10), text
