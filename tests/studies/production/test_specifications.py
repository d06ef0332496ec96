"""A specification means the same from a file, from keys and from Python."""

import dataclasses
import math

import pytest
from support import DATA

from nbtorch import InputError, Spec

KEYS = {
    "temperature": "248F",
    "band": "±9F",
    "hold": "46h:50h",
    "max_pressure": "1e-4Pa",
    "max_interruption": "90min",
    "max_temperature": "403.15K",
    "max_ramp": "216F per h",
    "max_spread": "4K",
    "vent_below": "122F",
    "equivalent_time": "1d:2.5d",
    "limits": ["j_tilde<=0.612345678", "x_tilde_nm>=5"],
}
IN_PYTHON = Spec(
    temperature_c=120,
    band_c=5,
    hold_h=(46, 50),
    max_pressure_mbar=1e-6,
    max_interruption_h=1.5,
    max_temperature_c=130,
    max_ramp_c_per_min=2,
    max_spread_c=4,
    vent_below_c=50,
    equivalent_time_h=[24, 60],
    limits={"j_tilde": (None, 0.612345678), "x_tilde_nm": (5, None)},
)


def test_every_key_is_converted_from_its_unit():
    assert Spec.load(KEYS) == IN_PYTHON
    assert str(IN_PYTHON) == (
        "120 ± 5 °C for 46 to 50 h, interrupted for at most 1.5 h, pressure at most 1e-6 mbar; "
        "temperature at most 130 °C; ramp at most 2 °C/min; spread at most 4 °C; vacuum until it "
        "has cooled to 50 °C; equal to 24 to 60 h; j_tilde<=0.612346; x_tilde_nm>=5"
    )


@pytest.mark.parametrize(
    "spec",
    [
        IN_PYTHON,
        Spec(hold_h=(None, 50)),
        Spec(temperature_c=0, hold_h=(46, None)),
        Spec.load(DATA / "v1" / "spec.toml"),
        Spec.load(DATA / "v1" / "spec_with_steps.toml"),
    ],
    ids=range(5),
)
def test_it_is_written_as_it_is(spec, tmp_path, record):
    record(spec.as_toml(["Oven 2"]))
    (tmp_path / "spec.toml").write_text(spec.as_toml(["Oven 2"]), encoding="utf-8")
    assert Spec.load(tmp_path / "spec.toml") == Spec.load(spec.written) == spec
    assert not spec.is_empty


def test_a_changed_copy_has_changed_everywhere():
    changed = dataclasses.replace(Spec.load({"temperature": "120C", "hold": "46h"}), band_c=2)
    assert changed.written == {"temperature": "120C", "band": "2C", "hold": "46h"}
    assert Spec(temperature_c=80, written={"temperature": "120C"}).written["temperature"] == "80C"
    assert (Spec().is_empty, Spec().written, Spec.load(None)) == (True, {}, Spec(band_c=None))


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        *((text, (46, 50)) for text in ("46-50h", "46 to 50 h", "48h ± 2h", "46h \u2013 50h")),
        *((text, (46, 50)) for text in ("48±2 h", "2d +/- 120min", "2760-3000 min", "46h..50h")),
        ("40h ± 5%", (38, 42)),
        ("1e-1h-1e1h", (0.1, 10)),
        ("46h", (46, math.inf)),
        ("1.3h ± 0.1h", (1.2, 1.4)),
        ("0h:0h", (0, 0)),
        ("46h:", (46, math.inf)),
        (":50h", (0, 50)),
    ],
)
def test_spellings_of_a_hold(text, hours):
    assert Spec.load({"hold": text}).hold_h == hours


def test_one_limit_may_be_one_string():
    for spec in (Spec.load({"limits": "j_tilde<=0.6"}), Spec(limits="j_tilde<=0.6")):
        assert str(spec) == "its own temperature ± 3 °C; j_tilde<=0.6"


def test_steps_inherit_what_they_do_not_give():
    spec = Spec.load(DATA / "v1" / "spec_with_steps.toml")
    assert str(spec) == (
        "75 ± 2 °C for 3.5 to 4.5 h, pressure at most 1e-5 mbar; then 120 ± 3 °C for 46 to 50 h, "
        "interrupted for at most 1 h, pressure at most 1e-6 mbar; vacuum until it has cooled to "
        "50 °C"
    )
    shared = Spec(band_c=1, max_interruption_h=2, step=[{"temperature": "75C", "hold": ":4h"}])
    assert str(shared) == "75 ± 1 °C for at most 4 h, interrupted for at most 2 h"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"hold": "50-46h"}, "least:most"),
        ({"hold": "1h ± 2h"}, "least:most"),
        ({"hold": "46-50"}, "no unit"),
        ({"hold": "48h ± x%"}, "as a share"),
        ({"max_ramp": "2C"}, "as a rate"),
        ({"max_interruption": "-1h"}, "max_interruption is -1 h"),
        ({"format_version": 9}, "The specification has format version 9"),
        ({"band": 3}, "in quotes"),
        ({"limits": [3]}, "in quotes"),
        ({"steps": []}, "Did you mean 'step'"),
        ({"step": {"temperature": "75C"}}, "list of up to 20"),
        ({"step": [{"temperature": "75C"}] * 21}, "list of up to 20"),
        ({"step": [{"temperature": "75C"}, {"hold": "4h"}]}, "step 2: .*temperature"),
        ({"step": ["75C 4h"]}, "step 1: .*temperature"),
        ({"step": [{"temperature": "75C", "max_ramp": "1C/min"}]}, "step 1: Unknown"),
        ({"step": [{"temperature": "75C"}], "hold": "4h"}, "belong in each"),
        ({"step": [{"temperature": "75C"}], "temperature": "75C"}, "belong in each"),
    ],
)
def test_mistakes_in_keys(keys, message, record):
    with pytest.raises(InputError, match=message) as refusal:
        Spec.load(keys)
    record(str(refusal.value))


@pytest.mark.parametrize(
    "fields",
    [
        {"hold_h": 48},
        {"hold_h": "46"},
        {"hold_h": (50, 46)},
        {"hold_h": (-1, 46)},
        {"hold_h": (math.inf, None)},
        {"equivalent_time_h": (40, 50)},
        {"temperature_c": math.nan},
        {"temperature_c": [120, 130]},
        {"band_c": -1},
        {"max_pressure_mbar": 0},
        {"limits": {"heat": (0, 1)}},
    ],
    ids=str,
)
def test_mistakes_in_python(fields, record):
    with pytest.raises(InputError) as refusal:
        Spec(**fields)
    record(str(refusal.value))
