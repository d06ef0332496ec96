"""One parser reads every range, and each of its callers gives the ends their meaning."""

import math
import random

import numpy as np
import pytest

from nbtorch import InputError, Layout, Spec
from nbtorch.cli.parsing import parse_axis, parse_bounds, plain_number
from nbtorch.values.ranges import WrittenRange, parse_range
from nbtorch.values.units import CELSIUS, HOURS, NANOMETRES

JOINS = ["-", " - ", "\u2013", " \u2014 ", " to ", "..", " .. "]


@pytest.mark.parametrize(
    "text",
    ["46h:50h", "46-50h", "46 to 50 h", "46h..50h", "2760minute-50h", "48h ± 2h", "48+/-2 h"],
)
def test_every_caller_reads_the_same_ends(text):
    assert Spec.load({"temperature": "120C", "hold": text}).hold_h == (46, 50)
    assert parse_bounds(text, HOURS) == (46, 50)
    assert parse_axis(f"{text}:3", HOURS.parse).tolist() == [46, 48, 50]
    assert parse_axis(f"{text}:4h", HOURS.parse).tolist() == [46, 50]
    np.testing.assert_allclose(parse_axis(f"{text}:3:log", HOURS.parse), [46, 2300**0.5, 50])


@pytest.mark.parametrize(
    ("text", "parse", "ends"),
    [
        ("-20C:-10C", CELSIUS.parse, (-20, -10)),
        ("-20--10C", CELSIUS.parse, (-20, -10)),
        ("\u221220 to \u221210 °C", CELSIUS.parse, (-20, -10)),
        ("-20-10C", CELSIUS.parse, (-20, 10)),
        ("-20C +- 5C", CELSIUS.parse, (-25, -15)),
        ("120C ± 3K", CELSIUS.parse, (117, 123)),
        ("248F ± 9F", CELSIUS.parse, (115, 125)),
        ("393.15 ± 3K", CELSIUS.parse, (117, 123)),
        ("1e-3-2E-3h", HOURS.parse, (0.001, 0.002)),
        ("1.e-3h-1e+1h", HOURS.parse, (0.001, 10)),
        ("40h ± 5%", HOURS.parse, (38, 42)),
        ("5-20um", NANOMETRES.parse, (5000, 20_000)),
        ("3.7e-16 ± 1e-17", plain_number, (3.6e-16, 3.8e-16)),
        ("-10 ± 10%", plain_number, (-11, -9)),
        ("50h:46h", HOURS.parse, (50, 46)),
        (":4h", HOURS.parse, (None, 4)),
        ("4h: ", HOURS.parse, (4, None)),
    ],
)
def test_ends(text, parse, ends):
    assert parse_range(text, parse) == WrittenRange(*ends)


@pytest.mark.parametrize(("text", "value"), [("-20C", -20), ("1e-3C", 0.001), (" +5 °C", 5)])
def test_a_sign_joins_nothing(text, value):
    assert parse_range(text, CELSIUS.parse) == WrittenRange(value, value, is_lone=True)


@pytest.mark.parametrize(
    ("text", "dimension", "message"),
    [
        ("1:30h", HOURS, "'1' has no unit"),
        ("46-50", HOURS, "'46' has no unit"),
        ("46h-50", HOURS, "'50' has no unit"),
        ("48h ± 2", HOURS, "'2' has no unit"),
        ("46h-", HOURS, "not a unit of time"),
        ("1-2-3h", HOURS, "Write it as 8h"),
        ("1h:2h:3h", HOURS, "one value or as lowest:highest"),
        ("46\u202650h", HOURS, "may be a decimal point"),
        ("48h ± -2h", HOURS, "must not be negative"),
        ("120C ± 5%", CELSIUS, "in degrees"),
    ],
)
def test_what_is_unclear_is_refused(text, dimension, message):
    with pytest.raises(InputError, match=message):
        parse_range(text, dimension.parse)


def hold_h(text):
    return Spec.load({"temperature": "120C", "hold": text}).hold_h


def test_a_lone_value_means_what_suits_its_place():
    assert hold_h("48h") == (48, math.inf)
    assert parse_bounds("48h", HOURS) == (48, 48)
    assert parse_axis("48h", HOURS.parse).shape == ()
    with pytest.raises(InputError, match="no range of lines"):
        Layout(lines="48")


def test_an_open_end_means_what_suits_its_place():
    assert (hold_h(":4h"), hold_h("4h:")) == ((0, 4), (4, math.inf))
    assert [Layout(lines=text).lines for text in (":4", "4:")] == [(1, 4), (4, None)]
    with pytest.raises(InputError, match="least:most"):
        hold_h(":")
    with pytest.raises(InputError, match="needs both ends"):
        parse_bounds(":4h", HOURS)
    with pytest.raises(InputError, match="first:last:count"):
        parse_axis(":4h:5", HOURS.parse)


def test_a_specification_keeps_its_earlier_readings():
    assert hold_h("0.25...5h") == (0.25, 0.5)
    assert hold_h("20min ± 10min") == (0.166666667, 0.5)


def test_an_axis_needs_its_count():
    with pytest.raises(InputError, match="as in '46-50h:5'"):
        parse_axis("46-50h", HOURS.parse)


def test_lines_are_whole_numbers():
    for text in ("488:512", "488-512", "488 to 512", "500 ± 12"):
        assert repr(Layout(lines=text).lines) == "LineRange(first=488, last=512)"
    for text in ("-512", "488-", "512-488", "1.5-3", "500 ± 1%", "5 ± 5"):
        with pytest.raises(InputError, match="no range of lines"):
            Layout(lines=text)


def test_a_search_takes_a_dash(cli):
    search = ("optimize", "--json", "--temperature")
    plain = cli(*search, "117C:123C", "--time", "46h:50h").json
    assert cli(*search, "120C ± 3K", "--time", "46-50h").json == plain


def any_number(rng):
    value = rng.choice([-1, 1]) * 10 ** rng.uniform(-6, 4)
    return format(value, rng.choice([".0f", ".3f", ".2e", ".4E", "+.5g"]))


@pytest.mark.parametrize(
    ("parse", "units"),
    [
        (HOURS.parse, ["h", " min", "minute", " s", "d"]),
        (CELSIUS.parse, ["C", " °C", "K", " degF"]),
        (NANOMETRES.parse, ["nm", " µm", "micrometre"]),
        (plain_number, [""]),
    ],
)
def test_any_spelling_gives_the_ends_that_were_meant(parse, units):
    rng = random.Random(0)
    for _ in range(500):
        number, unit, other_unit = any_number(rng), rng.choice(units), rng.choice(units)
        first, last = number + unit, any_number(rng) + other_unit
        join = rng.choice(JOINS)
        assert parse_range(first, parse) == (parse(first), parse(first), True)
        for text in (f"{first}:{last}", f"{first}{join}{last}"):
            assert parse_range(text, parse) == (parse(first), parse(last), False), text
        assert parse_range(f"{number}{join}{last}", parse).first == parse(number + other_unit)

        margin = last.lstrip("+-")
        lowest, highest, _ = parse_range(first + rng.choice(["±", " +- ", "+/-"]) + margin, parse)
        difference = parse(margin, difference=True)
        expected = (parse(first) - difference, parse(first) + difference)
        assert (lowest, highest) == pytest.approx(expected, rel=1e-12, abs=0)
