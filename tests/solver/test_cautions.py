"""The solver repeats what a fit said against itself, once, and names its material."""

import datetime
import warnings

import pytest

import nbtorch
from nbtorch import Parameters, Recipe
from nbtorch.niobium import Niobium
from nbtorch.niobium.provenance import CouponRecord, Provenance, as_toml_lines
from nbtorch.parameters import as_toml
from nbtorch.solver.finishing import solution_of
from nbtorch.solver.pipeline import Pipeline

FIT = Provenance(
    datetime.date(2025, 3, 4), (CouponRecord("a.csv", "300C 3h", 300.0),), ("It fits badly.",)
)
CALLS = {
    "solve": lambda **options: nbtorch.solve(120, 48, **options),
    "solve_recipe": lambda **options: nbtorch.solve_recipe(["120C 48h", "120C 2h"], **options),
    "profiles": lambda **options: nbtorch.profiles(120, 48, **options),
    "recipe_profiles": lambda **options: nbtorch.recipe_profiles("120C 48h", **options),
    "history": lambda **options: nbtorch.history("120C 40h; air; 120C 8h", **options),
    "ceiling": lambda **options: nbtorch.ceiling("120C 48h", **options),
}


@pytest.fixture
def fitted_file(tmp_path):
    path = tmp_path / "lab.toml"
    path.write_text(as_toml(Parameters(), fit_lines=as_toml_lines(FIT)), encoding="utf-8")
    return path


def with_warnings(call, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call(**options)
    return result, [str(warning.message) for warning in caught]


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("load", [Niobium.load, str])
def test_each_entry_point_warns_once_and_keeps_the_cautions(name, load, fitted_file):
    result, messages = with_warnings(CALLS[name], parameters=load(fitted_file))
    complaint, extrapolation = messages
    assert complaint.endswith("It fits badly.")
    assert extrapolation.startswith("Baking at 120 °C is far from")
    if name != "ceiling":
        assert result.origin.cautions == (complaint, extrapolation)
        assert result.origin.material == "lab.toml, fitted to 1 coupon on 2025-03-04"


@pytest.mark.parametrize("name", CALLS)
def test_a_preset_has_no_cautions(name):
    result, messages = with_warnings(CALLS[name], parameters=Niobium.load("nbts", rrr=300))
    assert messages == []
    if name != "ceiling":
        assert (result.origin.material, result.origin.cautions) == ("nbts, with an RRR of 300", ())


def test_a_pipeline_warns_only_when_it_is_finished(fitted_file):
    pipeline = Pipeline.prepare(Recipe("120C 48h"), 100.0, fitted_file)
    assert with_warnings(pipeline.figures)[1] == []
    assert len(with_warnings(solution_of, pipeline=pipeline, cavity=None)[1]) == 2
