"""A pass must be earned. Each synthetic bake here has one known departure, or one known damage."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from furnace import FOOT, GAUGE, GOOD, SPEC, TOP, TWO_STEP, cut, held, put, run, then, tripped
from support import DATA

import nbtorch
from nbtorch import Spec

BOTH = [TOP, FOOT]
HOT_HOUR = [(0, 24), (3, 200), (4, 200), (6, 120), (54, 120), (58, 24), (59, 24)]
STEPS = {
    "max_pressure": "1e-6mbar",
    "step": [
        {"temperature": "75C", "hold": "3.5h:4.5h"},
        {"temperature": "120C", "hold": "46-50h"},
    ],
}


def outcome(row):
    return row["verdict"], row["failed"], row["unknown"]


PASS = ("pass", [], [])


def fails(*keys):
    return "fail", list(keys), []


def unknown(*keys):
    return "unknown", [], list(keys)


def without(*keys):
    return {key: value for key, value in SPEC.items() if key not in keys}


def test_a_good_bake_passes_and_names_what_was_judged(judge):
    row = judge(run())
    assert row == {
        "file": "log.csv",
        "verdict": "pass",
        "reason": "",
        "failed": [],
        "unknown": [],
        "start": "2026-03-02T08:00",
        # The rows at 1.5 and 1.67 h, and at 49.67 and 49.83 h, are joined by straight lines.
        "hold_h": pytest.approx(49.725 - (1.5 + 1 / 12), abs=1e-5),
        "hold_c": 120,
        "peak_c": 120,
        "max_pressure_mbar": pytest.approx(5e-8 + 1e-4 * np.exp(-10), rel=1e-4),
        "max_ramp_c_per_min": pytest.approx(1),
        "max_spread_c": 0,
        "outlier": False,
        "outlier_in": "",
        "warnings": [],
        "running": False,
        "sensors": BOTH,
        "gauge": GAUGE,
        "excursions": [],
    }


@pytest.mark.parametrize(
    "spec", [Spec(temperature_c=120, hold_h=(46, 50)), SPEC | {"hold": ":50h"}, without("hold")]
)
def test_a_short_cool_bake_fails_every_kind_of_specification(judge, spec):
    row = judge(run(held(4, 80)), spec)
    assert row["verdict"] == "fail"
    assert "It never held 120 ± 3 °C" in row["reason"]
    assert f"The plateau of '{TOP}' was at 80 °C." in row["reason"]
    assert judge(run(), spec)["verdict"] == "pass"


def test_a_ramp_through_the_band_is_no_hold(judge):
    assert outcome(judge(run(held(48, 140)), without("hold"))) == fails("temperature")
    assert outcome(judge(run(held(48, 140)), SPEC | {"hold": ":50h"})) == fails("hold")
    assert outcome(judge(run(held(1)), without("hold"))) == PASS
    assert outcome(judge(run(held(0), step_min=1), without("hold"))) == fails("temperature")


@pytest.mark.parametrize(
    ("hold", "expected"),
    [("48.1h", PASS), ("48.2h", fails("hold")), (":48.2h", PASS), (":48.1h", fails("hold"))],
)
def test_the_limits_of_the_hold_are_sharp(judge, hold, expected):
    row = judge(run(), SPEC | {"hold": hold})
    assert outcome(row) == expected
    if row["failed"]:
        assert row["reason"].startswith("It held 120 ± 3 °C for 48.14 h from 2026-03-02 09:35, and")


@pytest.mark.parametrize(
    ("celsius", "verdict"), [(117, "pass"), (116.99, "fail"), (123, "pass"), (123.01, "fail")]
)
def test_the_edges_of_the_band_are_in_it(judge, celsius, verdict):
    assert judge(put(run(), 20, 20, FOOT, celsius))["verdict"] == verdict


@pytest.mark.parametrize(("mbar", "verdict"), [(1e-6, "pass"), (1.01e-6, "fail")])
def test_the_limit_of_the_pressure_is_allowed(judge, mbar, verdict):
    assert judge(put(run(), 20, 20, GAUGE, mbar))["verdict"] == verdict


def test_a_failure_says_when_and_for_how_long(judge):
    row = judge(put(put(run(), 20, 21.9, FOOT, 108), 30, 30.9, GAUGE, 2e-4))
    assert outcome(row) == fails("hold", "max_pressure")
    assert row["excursions"] == [
        {
            "sensor": FOOT,
            "start": "2026-03-03T03:52",
            "start_h": 19.875,
            "duration_h": pytest.approx(2 + 1 / 12, abs=1e-4),
            "extreme": 108,
            "unit": "°C",
        },
        {
            "sensor": GAUGE,
            "start": "2026-03-03T14:00",
            "start_h": 30,
            "duration_h": 1,
            "extreme": 2e-4,
            "unit": "mbar",
        },
    ]
    assert row["reason"] == (
        "It held 120 ± 3 °C for 27.77 h from 2026-03-03 05:57, and should for 46 to 50 h. "
        "'Foot (°C)' was out of the band for 2.08 h from 2026-03-03 03:52, and fell to 108 °C. "
        "No interruption is allowed (max_interruption). 'Pressure (mbar)' was over 1e-6 mbar "
        "for 1 h from 2026-03-03 14:00, and reached 2e-4 mbar. That was in the hold."
    )


def test_a_leak_counts_in_every_part_of_a_broken_hold(judge):
    table = put(run(tripped(10, 2)), 5, 6, GAUGE, 1e-3)
    assert outcome(judge(table)) == fails("hold", "max_pressure")
    assert judge(table)["max_pressure_mbar"] == 1e-3


def test_excursions_are_few_and_in_order(judge):
    table = run()
    table.iloc[20:260:2, 1] = 125
    table = put(table, 45, 47, TOP, 126)
    excursions = judge(table)["excursions"]
    assert len(excursions) == 50
    assert [found["start_h"] for found in excursions] == sorted(e["start_h"] for e in excursions)
    assert excursions[-1]["extreme"] == 126


INTERRUPTIONS = {
    "within the allowance": (run(tripped(20, 1)), PASS),
    "beyond it": (run(tripped(20, 1.5)), fails("hold")),
    "twice, beyond it in all": (run(tripped(30, 2 / 3, course=tripped(20, 2 / 3))), fails("hold")),
    "twice, within it": (run(tripped(30, 0.5, course=tripped(20, 0.5))), PASS),
    "too short without it": (run(tripped(20, 1, course=held(46.5))), fails("hold")),
    "too long in all": (run(tripped(20, 1, course=held(51))), fails("hold")),
    "a leak in it": (put(run(tripped(20, 1)), 20.5, 20.5, GAUGE, 1), fails("max_pressure")),
    "a gap within it": (put(run(), 20, 20.7, BOTH, ""), PASS),
    "a gap beyond it": (put(run(), 20, 21, BOTH, ""), unknown("hold")),
    "a gap and a trip": (put(run(tripped(10, 0.5)), 20, 20.7, BOTH, ""), unknown("hold")),
}


@pytest.mark.parametrize("name", INTERRUPTIONS)
def test_interruptions(judge, name):
    table, expected = INTERRUPTIONS[name]
    assert outcome(judge(table, SPEC | {"max_interruption": "1h"})) == expected


def test_the_time_in_the_band_is_summed_over_interruptions(judge):
    spec = SPEC | {"max_interruption": "1h"}
    row = judge(run(tripped(20, 1)), spec)
    assert row["hold_h"] == pytest.approx(judge(run())["hold_h"] - 0.95, abs=1e-5)
    assert [(found["sensor"], found["extreme"]) for found in row["excursions"]] == [
        (TOP, 100),
        (FOOT, 100),
    ]
    reason = judge(run(tripped(20, 1.5)), spec)["reason"]
    assert reason.endswith("Interruptions total 1.45 h, and may total 1 h.")


MISSING = {
    "four rows": (cut(run(), 20, 20.6), SPEC, PASS),
    "five rows": (cut(run(), 20, 20.7), SPEC, unknown("hold", "max_pressure")),
    "a quarter of an hour": (cut(run(step_min=1), 20.01, 20.24), SPEC, PASS),
    "a minute more": (cut(run(step_min=1), 20.01, 20.26), without("max_pressure"), unknown("hold")),
    "hourly rows": (run(step_min=60), SPEC, PASS),
    "three hours of them": (cut(run(step_min=60), 20, 21), SPEC, PASS),
    "four hours of them": (cut(run(step_min=60), 20, 22), SPEC, unknown("hold", "max_pressure")),
    "one fault": (put(run(), 20, 20, [TOP, GAUGE], "OFF"), SPEC, PASS),
    "two faults": (put(run(), 20, 20.2, TOP, "OPEN"), SPEC, unknown("hold")),
    "two faults of the gauge": (put(run(), 20, 20.2, GAUGE, 0), SPEC, unknown("max_pressure")),
    "a corner that decides": (cut(run(), 1.2, 1.9), SPEC | {"hold": "48h"}, unknown("hold")),
    "the other limit": (cut(run(), 1.2, 1.9), SPEC | {"hold": ":48.3h"}, unknown("hold")),
    "a corner that does not": (cut(run(), 1.2, 1.9), SPEC, PASS),
    "rows before a vent": (
        cut(put(run(), 50, 55, GAUGE, 1000), 49.3, 49.9),
        SPEC,
        unknown("max_pressure"),
    ),
    "the whole hold": (cut(run(), 1.4, 50), SPEC, unknown("hold", "max_pressure")),
    "too long anyway": (cut(run(held(60)), 20, 21), without("max_pressure"), fails("hold")),
    "a ramp": (cut(run(), 0.2, 1.4), SPEC, PASS),
    "a ramp's peak": (
        cut(run(), 0.2, 1.4),
        SPEC | {"max_temperature": "130C"},
        unknown("max_temperature"),
    ),
    "a ramp's cells": (
        put(run(), 0.5, 1.2, TOP, "#N/A"),
        SPEC | {"max_ramp": "2C/min"},
        unknown("max_ramp"),
    ),
    "a ramp too steep even so": (
        cut(run(), 0.2, 1.4),
        SPEC | {"max_ramp": "0.9C/min"},
        fails("max_ramp"),
    ),
    "a hot hour": (cut(run(HOT_HOUR), 1.5, 6.3), without("max_pressure"), unknown("hold")),
    "a second bake": (cut(run(then(GOOD, held(3))), 55.1, 64), SPEC, unknown("gaps")),
    "a short time when cold": (cut(run(then([(0, 24), (4, 24)], GOOD)), 0.5, 3.5), SPEC, PASS),
    "the end of a second bake": (
        put(run(then(GOOD, held(3)))[:58.0], 55, 58, BOTH, ""),
        SPEC,
        unknown("gaps"),
    ),
    "the start, briefly": (put(run(), 0, 0.7, BOTH, "OPEN"), SPEC, PASS),
    "the start, for hours": (
        put(run(then([(0, 24), (6, 24)], GOOD)), 0, 6, BOTH, "OPEN"),
        SPEC,
        unknown("gaps"),
    ),
    "the spread": (
        put(run(), 20, 22, TOP, ""),
        SPEC | {"max_spread": "2C"},
        unknown("hold", "max_spread"),
    ),
}


@pytest.mark.parametrize("name", MISSING)
def test_what_is_missing(judge, name):
    table, spec, expected = MISSING[name]
    row = judge(table, spec)
    assert outcome(row) == expected, row["reason"]


def test_a_gap_is_named_once_with_its_time(judge):
    assert judge(cut(run(), 20, 22))["reason"] == (
        "The log has a gap of 2.33 h from 2026-03-03 03:50. So the hold cannot be followed. "
        "So the pressure in the hold is not known."
    )
    row = judge(put(put(run(), 20, 22, FOOT, ""), 30, 31, TOP, ""))
    assert f"'{FOOT}', which has no reading for 2.33 h from 2026-03-03 03:50." in row["reason"]
    assert row["hold_h"] == judge(run())["hold_h"]


def test_a_sensor_that_dies_hides_no_leak(judge):
    table = put(put(run(), 10, 55, FOOT, "OPEN"), 30, 32, GAUGE, 1e-3)
    row = judge(table, without("hold"), skip_bad_rows=True)
    assert outcome(row) == unknown("temperature", "max_pressure")
    assert "reached 0.001 mbar. That may have been in the hold." in row["reason"]
    # No hold of 46 h could have missed that leak.
    assert judge(table)["failed"] == ["max_pressure"]
    assert judge(put(put(run(), 0, 55, FOOT, "OPEN"), 2, 3, GAUGE, 1e-3))["failed"] == []
    assert judge(put(put(run(), 0, 55, FOOT, "OPEN"), 48, 49, GAUGE, 1e-3))["failed"] == []


OTHER_HEAT = {
    "baked twice": (then(GOOD, GOOD), SPEC, fails("hold")),
    "twice, with no most": (then(GOOD, GOOD), SPEC | {"hold": "46h"}, unknown("step")),
    "twice, with no hold": (then(GOOD, GOOD), without("hold"), unknown("step")),
    "then an aborted one": (then(GOOD, held(1)), SPEC, unknown("step")),
    "then one aborted on its ramp": (then(GOOD, held(0, 90)), SPEC, unknown("step")),
    "an aborted one first": (then(held(0, 90), GOOD), SPEC, unknown("step")),
    "warmed a little": (then(GOOD, held(1, 65)), SPEC, PASS),
    "a hot hour": (HOT_HOUR, SPEC, unknown("max_temperature")),
    "a hot hour, allowed": (HOT_HOUR, SPEC | {"max_temperature": "200C"}, PASS),
    "a hot hour, forbidden": (
        HOT_HOUR,
        SPEC | {"max_temperature": "199C"},
        fails("max_temperature"),
    ),
    "a hot hour apart, allowed": (
        then(held(1, 200), GOOD),
        SPEC | {"max_temperature": "210C"},
        PASS,
    ),
    "a hot day, allowed": (
        then(held(24, 200), GOOD),
        SPEC | {"max_temperature": "210C"},
        unknown("step"),
    ),
    "9.9 over": ([(0, 24), (2, 132.9), (3, 120), *GOOD[2:]], SPEC, PASS),
    "10 over": ([(0, 24), (2, 133), (3, 120), *GOOD[2:]], SPEC, unknown("max_temperature")),
    "a day just under": (
        [(0, 24), (2, 112), (26, 112), (27, 120), (75, 120), (79, 24)],
        SPEC,
        unknown("step"),
    ),
    "three hours at 132": (
        [(0, 24), (2, 132), (5, 132), (6, 120), (54, 120), (58, 24)],
        SPEC,
        PASS,
    ),
    "five hours at 132": (
        [(0, 24), (2, 132), (7, 132), (8, 120), (56, 120), (60, 24)],
        SPEC,
        unknown("step"),
    ),
    "half a day wandering over the band": (
        [
            (0, 24),
            (2, 124),
            (5, 132),
            (8, 124),
            (11, 132),
            (14, 124),
            (15, 120),
            (63, 120),
            (67, 24),
        ],
        SPEC,
        unknown("step"),
    ),
    "two soaks": (
        [(0, 24), (1, 80), (8, 80), (9, 100), (16, 100), (17, 120), (65, 120), (69, 24)],
        SPEC,
        unknown("step"),
    ),
    "a soak on the way": (TWO_STEP, SPEC, PASS),
    "two hours more": (tripped(48, 0.5, 116, held(48.5)), SPEC, PASS),
    "two hours more than the most": (tripped(50, 0.5, 116, held(51)), SPEC, unknown("step")),
    "three hours more": (tripped(48, 0.5, 116, held(49.5)), SPEC, unknown("step")),
}


@pytest.mark.parametrize("name", OTHER_HEAT)
def test_all_the_heat_is_accounted_for(judge, name):
    course, spec, expected = OTHER_HEAT[name]
    row = judge(run(course), spec)
    assert outcome(row) == expected, row["reason"]


def test_heat_that_nobody_approved_is_named_with_its_key(judge):
    row = judge(run(HOT_HOUR))
    assert row["reason"] == (
        "'Top (°C)' was 10 °C or more over the band for 3.82 h from 2026-03-02 09:51, and reached "
        "200 °C. The specification does not say how hot it may get. Give it a max_temperature."
    )
    assert [found["extreme"] for found in row["excursions"]] == [200, 200]
    again = judge(run(then(GOOD, held(0.1, 90)), step_min=1))
    assert "heated another time, to 90 °C at 2026-03-04 16:3" in again["reason"]
    assert "near 112 °C for 24" in judge(run(OTHER_HEAT["a day just under"][0]))["reason"]
    assert "for 88.14 h in all" in judge(put(run(held(88)), 49, 49, TOP, 116.999))["reason"]


@pytest.mark.parametrize(
    ("level_c", "hold_h", "lag_h", "cooling_h"),
    [(75, 4, 0.1, 8), (120, 3, 0.1, 12), (120, 3, 1, 3), (120, 12, 2, 3), (300, 3, 2, 6)],
)
def test_slow_cooling_and_a_lagging_sensor_are_no_second_hold(
    judge, level_c, hold_h, lag_h, cooling_h
):
    def sensor_c(hours, time_constant_h):
        heated_c = level_c - (level_c - 24) * np.exp(-np.minimum(hours, off_h) / time_constant_h)
        return 24 + (heated_c - 24) * np.exp(-np.maximum(hours - off_h, 0) / cooling_h)

    off_h = lag_h * np.log((level_c - 24) / 3) + hold_h
    table = run([(0, 24), (off_h + 4 * cooling_h, 24)], step_min=2)
    table = table.assign(**{TOP: sensor_c(table.index, 0.3), FOOT: sensor_c(table.index, lag_h)})
    spec = {"temperature": f"{level_c}C", "hold": f"{hold_h}h ± 1.5h"}
    assert outcome(judge(table, spec)) == PASS


def test_a_sensor_that_leads_by_a_day_is_not_waiting(judge):
    table = run(held(72))
    table[FOOT] = run(then([(0, 24), (24, 24)], held(48)))[FOOT]
    assert "near 120 °C for 24" in judge(table)["reason"]
    assert (
        f"'{FOOT}' was in the band for 24 h less" in judge(table, SPEC | {"hold": "50h"})["reason"]
    )


def test_air_before_the_hold_is_not_passed_under_vent_below(judge):
    table, spec = put(run(), 0, 1.4, GAUGE, 1000), SPEC | {"vent_below": "50C"}
    row = judge(table, spec)
    assert (outcome(row), row["warnings"]) == (unknown("vent_below"), [])
    assert row["reason"] == judge(table)["warnings"][0]
    assert "1000 mbar at 2026-03-02 09:20, with the cavity at 104 °C" in row["reason"]
    mild = judge(put(run(), 0, 0.7, GAUGE, 1000), spec)
    assert (outcome(mild), "at 64 °C" in mild["warnings"][0]) == (PASS, True)
    assert judge(put(run(), 50.1, 55, GAUGE, 1000), spec)["reason"] == (
        "'Pressure (mbar)' was over 1e-6 mbar for 2.5 h from 2026-03-04 10:10, and reached "
        "1000 mbar. That was before cooling to 50 °C."
    )


def test_a_log_that_is_cut_on_its_ramps_gets_a_warning(judge):
    assert judge(run()[1.0:51.0])["warnings"] == [
        "The log starts at 84 °C. It does not show what came before.",
        "The log ends at 86.4 °C. It does not show what came after.",
    ]
    assert judge(run()[0.6:51.7])["warnings"] == []


def test_rare_readings_get_a_warning_and_rarer_ones_show_nothing(judge):
    spec = without("max_pressure") | {"hold": "30h"}
    assert judge(run(step_min=60), spec)["warnings"] == []
    assert "read only every 6 h" in judge(run(step_min=360), spec)["warnings"][0]
    assert outcome(judge(run(step_min=390), spec)) == unknown("hold")


def test_heat_that_is_let_through_gets_a_warning(judge):
    (warning,) = judge(run(TWO_STEP))["warnings"]
    assert warning.startswith("It also stayed near 75 °C for 4.3 h, from 2026-03-02 08:5")
    (warning,) = judge(run(OTHER_HEAT["two hours more"][0]))["warnings"]
    assert warning == "Apart from its hold, it was in the band for 1.85 h more."


SEVERAL_STEPS = {
    "as specified": (run(TWO_STEP), PASS),
    "no first step": (run(), fails("hold")),
    "no second step": (run(held(4, 75)), fails("hold")),
    "the wrong order": (run([*GOOD[:3], (51, 75), (55, 75), (58, 24)]), fails("hold")),
    "cooled between": (run(then(held(4, 75), GOOD)), PASS),
    "heated between": (run(then(then(held(4, 75), held(0, 100)), GOOD)), unknown("step")),
    "hot before the first": (
        run([(0, 24), (2, 100), (3, 75), (7, 75), (8, 120), (56, 120), (60, 24)]),
        unknown("step"),
    ),
    "a leak in the first": (put(run(TWO_STEP), 3, 4, GAUGE, 1e-4), fails("max_pressure")),
    "a leak in the second": (put(run(TWO_STEP), 30, 31, GAUGE, 1e-4), fails("max_pressure")),
    "gas on the ramp between": (put(run(TWO_STEP), 5.4, 5.6, GAUGE, 1e-4), PASS),
    "a gap over both": (cut(run(TWO_STEP), 4, 9), unknown("hold", "max_pressure")),
    "in the first": (run(TWO_STEP)[:3.0], unknown("hold", "max_pressure")),
    "between them": (run(TWO_STEP)[:5.5], unknown("hold", "max_pressure")),
    "begun in the second": (run(TWO_STEP)[9.0:], unknown("hold", "max_pressure")),
}


@pytest.mark.parametrize("name", SEVERAL_STEPS)
def test_steps_must_occur_in_order(judge, name):
    table, expected = SEVERAL_STEPS[name]
    row = judge(table, STEPS)
    assert (row["verdict"], row["failed"]) == expected[:2], row["reason"]
    assert row["unknown"] == expected[2] or row["failed"]


def test_each_step_is_measured_and_named(judge):
    row = judge(run(TWO_STEP, step_min=1), DATA / "v1" / "spec_with_steps.toml")
    expected_h = [4 + 2 / 51 + 2 / 45, 48 + 3 / 45 + 3 / 24]
    assert (row["verdict"], row["step_holds_h"]) == ("pass", pytest.approx(expected_h, abs=1e-3))
    assert row["hold_h"] == row["step_holds_h"][1]
    assert judge(run(), STEPS)["reason"].startswith("Step 1: It held 75 ± 3 °C for 6 min")
    twice = {"step": [{"temperature": "120C", "hold": "46-50h"}] * 2}
    assert [judge(run(c), twice)["verdict"] for c in (then(GOOD, GOOD), GOOD)] == ["pass", "fail"]


def test_a_step_by_itself_is_judged_by_its_own_pressure(judge):
    spec = {"temperature": "75C", "hold": "3.5h:4.5h", "max_pressure": "1e-6mbar"}
    assert judge(put(run(TWO_STEP), 3, 4, GAUGE, 1e-4), spec)["failed"] == ["max_pressure"]
    assert judge(put(run(TWO_STEP), 30, 31, GAUGE, 1e-4), spec)["failed"] == []


# The good bake passes 108 °C at 50.1 h, and 50 °C at 52.52 h.
VENTING = {
    "cool": (put(run(), 52.6, 55, GAUGE, 1000), PASS),
    "a leak in the hold": (put(run(), 20, 21, GAUGE, 1000), fails("max_pressure")),
    "a row too soon": (put(run(), 52.5, 55, GAUGE, 1000), fails("vent_below")),
    "a small leak": (put(run(), 51, 52, GAUGE, 2e-6), fails("vent_below")),
    "the gauge is off": (put(run(), 51, 55, GAUGE, "OFF"), unknown("vent_below")),
    "off when cool": (put(run(), 52.6, 55, GAUGE, "OFF"), PASS),
    "the log ends hot": (run()[:52.0], unknown("vent_below")),
    "no gauge": (run().drop(columns=GAUGE), unknown("max_pressure", "vent_below")),
    "a sensor dies": (
        put(put(run(), 53, 55, GAUGE, 1000), 52, 53.5, TOP, ""),
        unknown("vent_below"),
    ),
}


@pytest.mark.parametrize("name", VENTING)
def test_the_vacuum_lasts_until_the_cavity_is_cool(judge, name):
    table, expected = VENTING[name]
    row = judge(table, SPEC | {"vent_below": "50C"})
    assert outcome(row) == expected, row["reason"]
    assert not any("vented" in warning for warning in row["warnings"])


def test_with_no_limit_a_rough_vacuum_will_do(judge):
    spec = without("max_pressure") | {"vent_below": "50C"}
    for start_h in (20, 51):
        assert outcome(judge(put(run(), start_h, 52, GAUGE, 1e-3), spec)) == PASS
        assert outcome(judge(put(run(), start_h, start_h, GAUGE, 2e-3), spec)) == fails(
            "vent_below"
        )
    steps = STEPS | {"vent_below": "50C"}
    assert outcome(judge(put(run(TWO_STEP), 5.4, 5.6, GAUGE, 1e-4), steps)) == PASS
    assert outcome(judge(put(run(TWO_STEP), 5.4, 5.6, GAUGE, 1000), steps)) == fails("vent_below")


def test_venting_hot_gets_a_warning_at_least(judge):
    row = judge(put(run(), 50.1, 55, GAUGE, 1000))
    assert row["verdict"] == "pass"
    (warning,) = row["warnings"]
    assert "was 1000 mbar at 2026-03-04 10:10, with the cavity at 106 °C" in warning
    assert "over its range" in judge(put(run(), 50.1, 55, GAUGE, ">1e-2"))["warnings"][0]
    assert judge(put(run(), 52.6, 55, GAUGE, 1000))["warnings"] == []
    assert judge(put(run(), 20, 21, GAUGE, 1000))["warnings"] == []
    assert (
        "vented" in judge(put(run(), 20, 21, GAUGE, 1000), without("max_pressure"))["warnings"][0]
    )


RUNNING = {
    "pumping down": run(then([(0, 24), (5, 24)], GOOD))[:4.0],
    "heating": run()[:1.0],
    "soaking": run(TWO_STEP)[:4.0],
    "holding": run()[:20.0],
    "long enough, so far": run()[:49.0],
    "over the band": run([(0, 24), (2, 130), (3, 120), *GOOD[2:]])[:2.5],
    "back in it": run([(0, 24), (2, 132), (3, 118), *GOOD[2:]])[:3.0],
    "reheating after a false start": run([(0, 24), (1, 70), (2, 30), (3, 120)])[:2.3],
}


@pytest.mark.parametrize("name", RUNNING)
def test_a_bake_that_is_still_running_has_not_failed(judge, name):
    row = judge(RUNNING[name])
    assert (row["verdict"], row["running"]) == ("unknown", True)
    assert row["reason"].count("still running") == 1


ENDED = {
    "too long already": run(held(60))[:55.0],
    "cooling after too little": run(held(30))[:33.0],
    "back after a trip": run(tripped(20, 4))[:30.0],
    "cooling from too low": run(held(4, 80))[:7.0],
    "cold for days": run([(0, 24), (50, 24)]),
}


@pytest.mark.parametrize("name", ENDED)
def test_a_bake_that_cannot_pass_any_more_has_failed(judge, name):
    assert judge(ENDED[name])["failed"] == ["hold"]


def test_an_allowed_interruption_may_still_end(judge):
    spec = SPEC | {"max_interruption": "2h"}
    assert outcome(judge(run()[1.0:51.0], spec)) == PASS
    assert outcome(judge(run(held(30)), spec)) == fails("hold")
    table = run(tripped(20, 4))
    assert [judge(table[:end_h], spec)["verdict"] for end_h in (21.9, 22.4)] == ["unknown", "fail"]
    assert [judge(table[start_h:], spec)["verdict"] for start_h in (22.1, 21.6)] == [
        "unknown",
        "fail",
    ]


def test_the_ends_of_a_log(judge):
    assert judge(run()[:20.0])["reason"] == (
        "The bake is still running when the log ends. It held 120 ± 3 °C for 18.42 h from "
        "2026-03-02 09:35, so far."
    )
    late = judge(run()[20.0:])
    assert (outcome(late), late["running"]) == (unknown("hold", "max_pressure"), False)
    assert late["reason"].startswith("The log starts during the hold, of which it shows 29.7")
    assert "may have missed the hold" in judge(run()[51.0:])["reason"]
    assert outcome(judge(run()[1.0:51.0])) == PASS
    assert outcome(judge(run(HOT_HOUR)[5.8:])) == unknown("max_temperature")
    assert outcome(judge(run([*GOOD[:3], (50, 128)]))) == unknown("max_temperature")
    at_least = {"temperature": "120C", "hold": "46h"}
    row = judge(run()[:49.0], at_least)
    assert (outcome(row), row["running"], len(row["warnings"])) == (PASS, True, 1)
    assert outcome(judge(run()[2.0:], at_least)) == PASS
    assert outcome(judge(run()[:49.0], SPEC | at_least)) == unknown("max_pressure")
    assert outcome(judge(run()[2.0:], SPEC | at_least)) == unknown("max_pressure")
    for part in (run()[:49.0], run()[2.0:]):
        assert outcome(judge(part, at_least | {"max_spread": "1C"})) == unknown("max_spread")


@pytest.mark.parametrize(
    ("key", "value", "cool_enough"),
    [
        ("max_temperature", "130C", slice(0.6, 51.7)),
        ("max_ramp", "2C/min", slice(0.3, 52.7)),
        ("equivalent_time", "40h:56h", slice(0.6, 51.7)),
        ("limits", "j_tilde<=0.7", slice(0.6, 51.7)),
    ],
)
def test_a_limit_on_the_whole_bake_needs_the_whole_log(judge, key, value, cool_enough):
    spec, table = SPEC | {key: value}, run()
    assert outcome(judge(table.loc[cool_enough], spec)) == PASS
    assert outcome(judge(table.loc[cool_enough].iloc[1:], spec)) == unknown(key)
    ends_hot = judge(table.loc[cool_enough].iloc[:-1], spec)
    assert (outcome(ends_hot), ends_hot["running"]) == (unknown(key), True)
    assert outcome(judge(cut(table, 50.5, 51.5), spec)) == unknown(key)
    assert outcome(judge(put(table, 53, 53, TOP, "<40"), spec)) == unknown(key)


def test_too_much_heat_fails_before_the_log_ends(judge):
    spec = {"temperature": "120C", "equivalent_time": "10h:20h"}
    assert [judge(run()[:end_h], spec)["verdict"] for end_h in (5.0, 15.0, 30.0)] == [
        "unknown",
        "unknown",
        "fail",
    ]
    assert judge(cut(run(), 5, 45), spec)["failed"] == []
    assert "equal to 48.6" in judge(run(), spec)["reason"]


def test_the_other_limits_name_their_sensor_and_time(judge):
    def reason(table, **limit):
        row = judge(table, SPEC | limit)
        assert row["failed"] == list(limit)
        return row["reason"]

    assert reason(put(run(), 20, 21, FOOT, 122), max_temperature="121C") == (
        "'Foot (°C)' was over 121 °C for 1.17 h from 2026-03-03 03:55, and reached 122 °C."
    )
    assert reason(run([*GOOD[:3], (50.6, 24), (52, 24)], 1), max_ramp="1.5C/min") == (
        "'Top (°C)' cooled faster than 1.5 °C/min for 1 h from 2026-03-04 09:36, at up to "
        "1.6 °C/min."
    )
    assert reason(put(run(), 20, 21, FOOT, 122), max_spread="1C") == (
        "The sensors differed by over 1 °C for 1.17 h from 2026-03-03 03:55. At most, "
        "'Foot (°C)' was 2 °C hotter than 'Top (°C)'."
    )
    limits = {"max_temperature": "122C", "max_spread": "2C", "max_ramp": "1C/min"}
    assert outcome(judge(put(run(), 20, 21, FOOT, 122), SPEC | limits)) == PASS
    assert outcome(judge(put(run(), 1, 1, FOOT, 80), SPEC | {"max_spread": "1C"})) == PASS


def test_a_specification_of_the_pressure_alone_uses_each_sensors_own_hold(judge):
    spec, uneven = {"max_pressure": "1e-6mbar"}, run(held(6, 300), offset_c=9)
    assert outcome(judge(uneven, spec)) == PASS
    assert outcome(judge(put(uneven, 4, 4, GAUGE, 1e-5), spec)) == fails("max_pressure")


def test_the_report_says_when_the_set_point_differs(judge):
    for set_c, warnings in (
        (122, []),
        (125, ["The log's own set point was 125 °C, but it held 120 °C."]),
    ):
        table = put(run().assign(**{"Set (°C)": set_c}), 49.6, 55, "Set (°C)", 20)
        assert judge(table)["warnings"] == warnings
    assert "was 125 °C" in judge(run().assign(**{"SP (°F)": 257}))["warnings"][0]
    assert "was 125 °C" in judge(run().assign(Setpoint=125))["warnings"][0]
    assert (
        judge(run().assign(**{"Set power": 40, "Target (mbar)": 5, "Set (h)": 48}))["warnings"]
        == []
    )


EXPECTED = pd.read_csv(DATA / "checks" / "expected.csv", keep_default_na=False)


@pytest.mark.parametrize("case", list(EXPECTED.itertuples()), ids=list(EXPECTED.file))
def test_the_table_of_expected_verdicts(case, monkeypatch):
    monkeypatch.chdir(DATA / "checks")
    options = dict(option.split("=") for option in case.options.split(";") if option)
    spec = {"temperature": f"{case.temperature_c}C", "hold": case.hold}
    if case.max_pressure:
        spec["max_pressure"] = case.max_pressure
    (row,) = nbtorch.check(Path(case.file), spec, **options)
    assert row["verdict"] in case.verdicts.split("|"), row["reason"]
    assert row["verdict"] != "unreadable", row["reason"]


@pytest.mark.parametrize(
    ("columns", "start_h", "longest_h"),
    [(BOTH, 1, 5.07), ([FOOT], 0, 5.07), ([FOOT], None, 5.07), (BOTH, 0, 3.86), (BOTH, None, 1.37)],
)
def test_a_gap_must_be_too_short_to_hide_heat(judge, columns, start_h, longest_h):
    """At 1.5 times the log's rates, 24 °C to 133 °C takes 1.21 h, and back 3.03 h. At an end that
    no sensor shows, one way is enough, and at the last end to 72.5 °C. Then 50 min may be missed.
    """
    table = run(then(then([(0, 24), (8, 24)], GOOD), [(0, 24), (8, 24)]))
    for rows, expected in ((int(longest_h * 6), PASS), (int(longest_h * 6) + 1, unknown("gaps"))):
        gap_h = rows / 6 - 0.01
        span_h = {1: (1.01, 1 + gap_h), 0: (0, gap_h), None: (71 - gap_h, 71)}[start_h]
        assert outcome(judge(put(table, *span_h, columns, ""))) == expected


def test_the_worst_sensor_is_the_one_named(judge):
    table = run(HOT_HOUR, offset_c=-1)
    for spec in (SPEC, SPEC | {"max_temperature": "150C"}):
        assert f"'{FOOT}' was" in judge(table, spec)["reason"]
    leaks = put(put(run(), 10, 14, GAUGE, 1e-5), 30, 30, GAUGE, 1e-2)
    assert "reached 0.01 mbar" in judge(leaks)["reason"]
    two_trips = put(put(run(), 10, 10, TOP, 80), 30, 31, FOOT, 126)
    assert f"'{FOOT}' was out of the band for 1.17 h" in judge(two_trips)["reason"]
    three = run(offset_c=1).assign(**{"Flange (°C)": run()[TOP] - 2})
    assert f"'{TOP}' was 3 °C hotter than 'Flange" in judge(three, {"max_spread": "2C"})["reason"]


def test_a_spread_that_may_have_been_in_the_hold(judge):
    table = put(put(run(), 1.6, 1.7, TOP, 122.9), 1.4, 1.9, FOOT, "")
    assert judge(table, SPEC | {"max_spread": "2.6C"})["unknown"] == ["max_spread"]
    assert judge(run().drop(columns=FOOT), {"max_spread": "2C"})["max_spread_c"] is None


def test_a_hold_with_no_row_of_the_gauge_in_it(judge):
    table = run(held(0.5), step_min=1)
    table.loc[table.index % 1 != 0.5, GAUGE] = ""
    assert "has no reading in the hold" in judge(table, SPEC | {"hold": "0.4h"})["reason"]
    for gap_h, expected in ((0.2, PASS), (0.3, unknown("max_pressure"))):
        late_gauge = put(run(step_min=1), 0, 1.55 + gap_h, GAUGE, "OFF")
        assert outcome(judge(late_gauge)) == expected


def test_what_may_lie_beyond_the_ends_of_a_log(judge):
    at_least = {"temperature": "120C", "hold": "46h"}
    assert judge(run(then(GOOD, GOOD))[:56.0], at_least)["running"] is False
    assert judge(run(tripped(20, 4))[:30.0], at_least)["running"] is True
    assert judge(run([(0, 24), (45, 24)]))["running"] is True
    assert judge(run([(0, 24), (23, 24)]), without("hold"))["running"] is True
    assert judge(run([(0, 24), (25, 24)]), without("hold"))["failed"] == ["temperature"]
    for last_c, verdict in ((71, "unknown"), (69, "fail")):
        assert (
            judge(run([(0, 24), (1, 80), (3, 80), (4, last_c), (5, last_c)]))["verdict"] == verdict
        )
    assert judge(run([(0, 100), (4, 24), (9, 24)]))["verdict"] == "unknown"
    assert judge(run([(0, 60), (1, 100), (5, 24), (9, 24)]))["verdict"] == "fail"
    assert judge(run([(0, 50), (4, 24), (50, 24)]))["verdict"] == "fail"


def test_the_models_figures_and_limits(judge):
    logs = [nbtorch.Log(run().index, run()[TOP].to_numpy(float) + shift_c) for shift_c in (-1, 1)]
    physics = {"field_mt": 100, "parameters": "nbts"}
    current = nbtorch.recipe_profiles(logs, depth_nm=20, **physics).j_over_jc
    limits = ["j_over_jc@20nm<=9", "surface_nitrogen_at_pct<=0", "surface_nitrogen_at_pct>=0"]
    row = judge(run(offset_c=-1), {"limits": limits}, **physics)
    assert (row["verdict"], row["model"]["sensor"], row["model"]["valid"]) == ("pass", FOOT, True)
    assert row["model"]["j_over_jc@20nm"] == pytest.approx(current[1])
    between = f"j_over_jc@20nm>={current.mean()}"
    lower = (TOP, FOOT)[current.argmin()]
    assert judge(run(offset_c=-1), {"limits": between}, **physics)["reason"].startswith(
        f"For '{lower}'"
    )
    assert outcome(judge(run(held(3, 600)), {"limits": "j_tilde<=9"})) == unknown("limits")
    short = judge(run(offset_c=1), {"temperature": "120C", "equivalent_time": "46h:60h"})
    assert (short["failed"], short["model"]["equivalent_time_h"] < 46) == (
        ["equivalent_time"],
        True,
    )
