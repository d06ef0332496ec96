"""A material with its uncertainty and its origin, and what it says of the results that use it."""

import datetime
import pickle
import warnings

import numpy as np
import pytest
from support import DATA

import nbtorch
from nbtorch import Hold, InputError, Log, Niobium, Recipe, ValidityWarning
from nbtorch.niobium import untested_remarks
from nbtorch.niobium.provenance import CouponRecord, Provenance, as_toml_lines
from nbtorch.parameters import as_toml

DAY = datetime.date(2026, 3, 14)
COMPLAINT = 'The misfit of "a.csv" is large.'
SIGMA = "[sigma]\nsurface_oxygen_at_pct_nm = 0.5\n"


def fitted(*temperatures_c, synthetic=False, complaints=()):
    coupons = [CouponRecord(f"{c}.csv", f"{c}C 3h", c, synthetic) for c in temperatures_c]
    return Niobium(nbtorch.Parameters(), provenance=Provenance(DAY, tuple(coupons), complaints))


def saved(niobium, path):
    text = as_toml(niobium.parameters, fit_lines=as_toml_lines(niobium.provenance))
    path.write_text(text, encoding="utf-8")
    return path


@pytest.fixture
def lab(tmp_path):
    (tmp_path / "lab.sigma.toml").write_text(SIGMA)
    return saved(fitted(300, complaints=(COMPLAINT,)), tmp_path / "lab.toml")


def warnings_of(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ValidityWarning)
        result = call()
    return result, [str(warning.message) for warning in caught]


def test_it_finds_the_sigma_file_and_keeps_the_record(lab):
    niobium = Niobium.load(lab, rrr=300)
    assert niobium.sigma == {"surface_oxygen_at_pct_nm": 0.5}
    assert niobium.parameters == nbtorch.Parameters().with_rrr(300)
    assert niobium.provenance == fitted(300, complaints=(COMPLAINT,)).provenance
    assert niobium.origin == "lab.toml, fitted to 1 coupon on 2026-03-14, with an RRR of 300"
    assert Niobium.load(niobium) == niobium == pickle.loads(pickle.dumps(niobium))
    assert nbtorch.Parameters.load(niobium) == niobium.parameters


def test_a_preset_has_the_spread_between_labs_and_is_searched_as_exact():
    niobium = Niobium.load("nbts")
    assert niobium.sigma["surface_oxygen_at_pct_nm"] == pytest.approx(0.307 * 5.08, rel=1e-2)
    best = nbtorch.optimize(time_h=48, parameters=niobium)
    assert best.temperature_c == nbtorch.optimize(time_h=48, parameters="nbts").temperature_c


def test_a_stated_sigma_wins_and_none_sets_it_aside(lab):
    def varied(**options):
        return nbtorch.uncertainty("fast", samples=16, **options).varied

    niobium = Niobium.load(lab)
    assert varied(parameters=niobium) == ("surface_oxygen_at_pct_nm",)
    assert varied(parameters=niobium, sigma={"nb2o5_at_pct_nm": 9}) == ("nb2o5_at_pct_nm",)
    assert varied(parameters=niobium, sigma="none") == varied(parameters=lab) == varied()


@pytest.mark.parametrize(
    "ask",
    [
        lambda **material: nbtorch.uncertainty("fast", samples=16, **material),
        lambda **material: nbtorch.optimize(time_h=8, temperature_c=120, **material),
        lambda **material: nbtorch.compare("fast", error_bars={"samples": 16}, **material),
        lambda **material: nbtorch.make_report("fast", error_bars={"samples": 16}, **material),
    ],
)
def test_a_plain_path_says_that_it_passes_over_the_sigma_file(lab, ask):
    _, messages = warnings_of(lambda: ask(parameters=str(lab)))
    assert sum("lab.sigma.toml are not used" in message for message in messages) == 1
    _, messages = warnings_of(lambda: ask(parameters=Niobium.load(lab)))
    assert not any("are not used" in message for message in messages)


def test_a_damaged_sigma_file_stops_only_what_needs_it(lab):
    lab.with_name("lab.sigma.toml").write_text("[sigma")
    assert nbtorch.solve(125, 8, parameters=Niobium.load(lab)).valid
    with pytest.raises(InputError, match=r"lab\.sigma\.toml is not valid TOML"):
        nbtorch.uncertainty("fast", parameters=Niobium.load(lab))


OVEN = DATA.parents[1] / "docs" / "examples" / "oven.csv"
EVERY_USE = {
    "solve": lambda p: nbtorch.solve(120, 8, parameters=p),
    "solve_recipe": lambda p: nbtorch.solve_recipe(["120C 8h", "120C 9h"], parameters=p),
    "profiles": lambda p: nbtorch.profiles(120, 8, depth_nm=[0], parameters=p),
    "recipe_profiles": lambda p: nbtorch.recipe_profiles("low-t", depth_nm=[0], parameters=p),
    "history": lambda p: nbtorch.history("low-t", parameters=p),
    "ceiling": lambda p: nbtorch.ceiling("low-t", parameters=p),
    "predict": lambda p: nbtorch.predict(120, 8, parameters=p),
    "sweep": lambda p: nbtorch.sweep([120], [8, 9], parameters=p),
    "uncertainty": lambda p: nbtorch.uncertainty("low-t", samples=16, parameters=p),
    "optimize": lambda p: nbtorch.optimize(time_h=48, temperature_c=120, parameters=p),
    "compare": lambda p: nbtorch.compare("low-t", error_bars={"samples": 16}, parameters=p),
    "equivalent_time": lambda p: nbtorch.equivalent_time("120C 9h", 120, parameters=p),
    "finish": lambda p: nbtorch.finish("120C 9h", "low-t", parameters=p),
    "finish_all": lambda p: nbtorch.finish_all({"so far": "120C 9h"}, "low-t", parameters=p),
    "check": lambda p: nbtorch.check([OVEN, OVEN.with_name("trip.csv")], None, parameters=p),
    "make_report": lambda p: nbtorch.make_report("low-t", error_bars={"samples": 16}, parameters=p),
}


@pytest.mark.parametrize("load", [str, Niobium.load])
@pytest.mark.parametrize("name", EVERY_USE)
def test_every_result_repeats_the_complaints_once_and_says_when_it_is_far(lab, name, load):
    result, messages = warnings_of(lambda: EVERY_USE[name](load(lab)))
    for words in (COMPLAINT, "which were baked at 300 °C"):
        assert sum(words in message for message in messages) == 1
        if hasattr(result, "sections"):
            assert repr(result).count(words) == 1


@pytest.mark.parametrize(
    ("coupons_c", "recipe", "far"),
    [
        ([120], "101C 48h", ""),
        ([120], "160C 2h", "160 °C"),
        ([120, 300], "200C 4h", ""),
        ([300], "300C 3h; air; 120C 6h", "120 °C"),
        ([120], "800C 3h; EP 20um; ramp to 120C in 2h; 120C 48h; cool to 25C tau 2h", ""),
        ([120], "75C 4h; 120C 48h", ""),
        ([120], "2/6; EP 5um", "800 °C"),
        ([120, 800], "300C 3h", "300 °C"),
        ([120], "unbaked", ""),
        ([120], "300C 3h; EP 100um; 120C 48h", ""),
        ([120], "300C 3h; EP 1um; 120C 48h", "300 °C"),
        ([300], "120C 48h; EP 10um", ""),
        ([300], "120C 48h; HF rinse x5", "120 °C"),
        ([120], Hold(np.array([100, 170, 190]), 3), "170 to 190 °C"),
        ([120], Log([0, 1, 2, 3], [25, 200, 200, 25]), "200 °C"),
    ],
)
def test_what_is_far_from_the_coupons(coupons_c, recipe, far):
    cautions = fitted(*coupons_c).cautions([Recipe(recipe)])
    assert [caution.partition(" is far")[0] for caution in cautions] == (
        [f"Baking at {far}"] if far else []
    )


@pytest.mark.parametrize(
    ("niobium", "recipe", "is_untested"),
    [
        (Niobium.load("mcfadden"), "120C 48h", True),
        (Niobium.load("mcfadden"), "300C 3h", False),
        (Niobium.load("mcfadden"), "ramp to 300C in 3h; 300C 3h; cool to 25C tau 2h", False),
        (Niobium.load("mcfadden"), "unbaked", False),
        (fitted(300), "120C 48h", True),
        (fitted(120, 300), "110C 48h", False),
        (fitted(120, synthetic=True), "120C 48h", True),
    ],
)
def test_a_cool_bake_is_untested_unless_a_real_coupon_was_cool(niobium, recipe, is_untested):
    assert bool(untested_remarks(niobium, [Recipe(recipe)])) == is_untested


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("date = 2026-03-14", 'date = "soon"'),
        ("temperature_c = 300.0", "temperature_c = nan"),
        ("synthetic = false", ""),
        ("complaints = [", "complaints = [1,"),
    ],
)
def test_a_damaged_record_is_refused(lab, old, new):
    lab.write_text(lab.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=r"lab\.toml: The record of its fit is damaged"):
        Niobium.load(lab)


def test_a_parameter_written_under_the_record_is_not_passed_over(lab):
    with lab.open("a", encoding="utf-8") as file:
        file.write("london_depth_nm = 40\n")
    with pytest.raises(InputError, match=r"london_depth_nm.*above the \[fit\] line"):
        Niobium.load(lab)


def test_the_parameters_command_keeps_the_record(lab, cli, tmp_path):
    (tmp_path / "copy.toml").write_text(cli("parameters", lab).out, encoding="utf-8")
    assert Niobium.load("copy.toml").complaints == (COMPLAINT,)


def test_an_rrr_that_is_named_is_applied():
    made = Niobium(nbtorch.Parameters(), rrr=30)
    assert made == Niobium.load("mcfadden", rrr=30) == Niobium.load(Niobium.load(rrr=300), rrr=30)
    assert made.parameters == nbtorch.Parameters().with_rrr(30)
    assert made.origin == "mcfadden, with an RRR of 30"


def test_a_reports_summary_has_the_complaint(lab):
    summary = nbtorch.make_report("300C 3h", parameters=Niobium.load(lab), error_bars=True).summary
    assert COMPLAINT in summary[-3]
    with pytest.raises(TypeError, match="Did you mean 'sigma'"):
        nbtorch.make_report("300C 3h", error_bars={"sigmaa": "labs"})


def test_a_fit_without_its_sigma_file_says_so(lab):
    lab.with_name("lab.sigma.toml").unlink()
    _, messages = warnings_of(lambda: EVERY_USE["optimize"](Niobium.load(lab)))
    assert sum("lab.sigma.toml is not beside it" in message for message in messages) == 1


def test_the_complaints_of_a_fit_saved_as_version_1_are_repeated(tmp_path):
    complaint = "The model does not fit a.csv (120C 48h): it is off by 40%, and not at random."
    comments = ["Fitted by nbtorch, from the parameters mcfadden.", "a.csv: 114 points.", complaint]
    nbtorch.Parameters().save(tmp_path / "old.toml", comments)
    for function in (nbtorch.solve, nbtorch.predict):
        assert complaint in repr(function(120, 48, parameters=tmp_path / "old.toml"))
    nbtorch.Parameters().save(tmp_path / "old.toml", comments[:2])
    assert Niobium.load(tmp_path / "old.toml").cautions() == []
