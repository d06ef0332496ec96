import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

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


@pytest.mark.parametrize(
    ("plain", "spellings"),
    [
        (
            "75C 4h; 120C 48h",
            [
                "75C 4h + 120C 48h",
                "75C 4h, 120C 48h",
                "75C 4h,120C 48h",
                "75/120",
                "75/120 bake",
                "75°C/4h+120°C/48h",
                "4h 75C -> 48h 120C",
            ],
        ),
        (
            "300C 3h",
            [
                "300C x 3h",
                "300Cx3h",
                "300 °C \u00d7 3 h",
                "3h 300C",
                "3h @ 300C",
                "3h@300C",
                "mid-T bake",
                "mid T",
                "bake at 300C for 3h",
                "300C bake 3h",
                "300C 3h in vacuum",
                "+300C +3h",
            ],
        ),
        ("120C 1.5h", ["120C 1h30m", "120C 1h 30min", "1h30m at 120C"]),
        (
            "ramp to 120C at 1C/min; 120C 48h",
            [
                "ramp 1C/min to 120C; hold 48h",
                "ramp at 1C/min to 120C, hold for 48h",
                "Ramp-up to 120C 1C/min THEN hold 48 hrs",
            ],
        ),
        (
            "ramp to 25C in 4h; 25C 24h; air",
            [
                "cool to RT in 4h; RT 24h; vent",
                "ramp in 4h to room temperature + 24h at RT + vent to air",
            ],
        ),
        ("25C 0h", ["cool to RT", "RT"]),
        (
            "remove 20um",
            [
                "EP 20um",
                "BCP 20 µm",
                "20um EP",
                "EP20um",
                "remove 0.02mm",
                "electropolish 20 microns",
            ],
        ),
        ("HF rinse x5", ["HF rinse \u00d75", "5x HF rinse", "5 HF rinses", "HF x5", "HF rinse 5x"]),
        ("HF rinse x2; 120C 48h", ["HF rinse x2, 120C 48h", "HF rinse x2,120C 48h"]),
        (
            "nitrogen 800C 2min",
            [
                "2/0",
                "N2 800C 2min",
                "800C 2min in N2",
                "2min at 800C in nitrogen",
                "2/0 doping",
                "2N0",
            ],
        ),
        (
            "nitrogen 800C 2min; 800C 6min; EP 5um",
            ["2/6; EP 5um", "2/6 + 5um EP", "N-doping 2/6, EP 5um", "2/6 N2 doping + EP 5um"],
        ),
        ("nitrogen 800C 3min; 800C 60min", ["3/60"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_spellings_of_the_field(plain, spellings):
    for text in [*spellings, str(Recipe(plain))]:
        assert Recipe(text) == Recipe(plain), text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("120,5C 48h", "decimals with a point"),
        ("120C 1,5h", "decimals with a point"),
        ("120C 48h; rmap to 25C in 4h", "step 2.*'rmap'.*Did you mean 'ramp to"),
        ("nitrogn 800C 2min", "'nitrogn'.*'nitrogen 800C 2min'"),
        ("120C 48h slowly", "'slowly'"),
        ("120C 48h 130C 2h", "'130c'"),
        ("anodize 20V", "Anodising is not modelled.*remove"),
        ("plasma cleaning", "Plasma cleaning is not modelled.*air"),
        ("N infusion 120C 48h", "infusion is not modelled.*nitrogen 120C"),
        ("EP -5um", "must be from 0"),
        ("EP 1.1mm", "must be from 0 to 1,000,000"),
        ("EP", "needs a depth"),
        ("EP 5", "no unit"),
        ("HF rinse x1.5", "whole number"),
        ("hold 48h", "temperature and a time"),
        ("ramp to 120C", "rate or a time"),
        ("log; 120C 6h", "Put the Log itself"),
        ("bake", "temperature and a time"),
    ],
)
def test_a_refusal_points_at_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        Recipe(text)


@given(
    st.lists(
        st.sampled_from(
            [
                "120C",
                "48h",
                "5um",
                "EP",
                "HF",
                "rinse",
                "x",
                "2",
                "ramp",
                "to",
                "at",
                "in",
                "/",
                "min",
                "tau",
                ",",
                "+",
                ";",
                "N2",
                "hold",
                "RT",
                "@",
                "-",
            ]
        ),
        max_size=7,
    )
)
@settings(max_examples=400)
def test_any_jumble_is_refused_or_reads_back(words):
    with contextlib.suppress(InputError):
        recipe = Recipe(" ".join(words))
        assert str(Recipe(str(recipe))) == str(recipe)


@pytest.mark.parametrize(
    ("text", "plain", "ignored"),
    [
        ("bulk EP 150um", "EP 150um", "bulk"),
        ("final EP of 5 um", "EP 5um", "final"),
        ("5 µm cold EP", "EP 5um", "cold"),
        ("light EP 20 microns", "EP 20um", "light"),
        ("BCP 1:1:2 20um", "EP 20um", "1:1:2"),
        ("30 um BCP (1:1:2)", "EP 30um", "1:1:2"),
        ("120±2 °C for 48 h", "120C 48h", "±2"),
        ("120 °C +/- 2 °C for 48 ± 1 h", "120C 48h", "± 1"),
        ("120°C-48h", "120C 48h", None),
        ("120 °C \u2013 48 h", "120C 48h", None),
        ("120C (48h)", "120C 48h", None),
        ("48-hour 120C bake", "120C 48h", None),
        ("120 degrees Celsius for two days", "120C 48h", None),
        ("120C 48h in situ", "120C 48h", "in situ"),
        ("115C 24h, in situ", "115C 24h", "in situ"),
        ("115C 24h [in situ]", "115C 24h", "in situ"),
        ("115C 24h (in situ, 1e-8 mbar)", "115C 24h", "1e-8 mbar"),
        ("in situ, 115C, in UHV, 24h, ± 1 h.", "115C 24h", "± 1 h"),
        ("115C 24h, in situ, EP 5um", "115C 24h; EP 5um", "in situ"),
        ("115C 24h, in vacuum + HF rinse", "115C 24h; HF rinse", None),
        ("in-situ bake at 120C for 48h at 1x10^-8 mbar", "120C 48h", "10^-8 mbar"),
        ("two HF rinses", "HF rinse x2", None),
        ("two-step", "75C 4h; 120C 48h", None),
        ("20/30", "nitrogen 800C 20min; 800C 30min", "doping"),
        ("800C 2min 25mTorr N2", "nitrogen 800C 2min", "25mTorr"),
        ("800C for 2 min in 25 mTorr of nitrogen", "nitrogen 800C 2min", "25 mTorr"),
        ("900C 3h; N2 2min", "900C 3h; nitrogen 900C 2min", None),
    ],
)
def test_recipes_as_papers_write_them(text, plain, ignored, caplog):
    with caplog.at_level("INFO", "nbtorch"):
        assert Recipe(text) == Recipe(plain)
    assert ignored in caplog.text if ignored else not caplog.text


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("deep EP 150um", "'EP 150um'"),
        ("150um thorough", "EP 150um|takes this depth"),
        ("gentle 135C 7h", "'135C 7h'"),
        ("nitrogn 900C 20min", "'nitrogen 900C 20min'"),
        ("rmap to 300C in 4h", "'ramp to 300C at RATE'"),
        ("HF rnse x5", "'HF rinse x5'"),
        ("N2 2min", "temperature and a time"),
        ("120/48", "no unit"),
    ],
)
def test_hints_use_the_users_own_numbers(text, hint):
    with pytest.raises(InputError, match=hint):
        Recipe(text)
