"""The variables and the attributes of a sweep's dataset."""

import datetime
import json
import warnings

import numpy as np
import pandas as pd
import pytest

import nbtorch
from nbtorch import Cavity, Niobium, Parameters
from nbtorch.niobium.provenance import CouponRecord, Provenance, as_toml_lines
from nbtorch.parameters import as_toml
from nbtorch.plots.maps import map_figure
from nbtorch.results.quantities import FIGURES
from nbtorch.studies.sweeping.planning import make_plan
from nbtorch.studies.sweeping.request import SweepRequest

EVERYTHING = {
    "temperature_c": [110, 120],
    "time_h": 8,
    "recipe": "2/6; EP 5um; 120C 1h",
    "cavity": Cavity(),
    "depth_nm": [0, 10],
}
FIT = Provenance(
    datetime.date(2025, 3, 4), (CouponRecord("a.csv", "120C 48h", 120.0),), ("It fits badly.",)
)


@pytest.fixture
def fitted_file(tmp_path):
    path = tmp_path / "lab.toml"
    path.write_text(as_toml(Parameters(), fit_lines=as_toml_lines(FIT)), encoding="utf-8")
    return path


def test_every_figure_is_stored_and_counted():
    dataset = nbtorch.sweep(**EVERYTHING)
    assert set(FIGURES) <= set(dataset)
    assert dataset.surface_mean_free_path_nm.units == "nm"
    plan = make_plan(SweepRequest(**EVERYTHING))
    assert plan.count * plan.values_per_recipe == sum(values.size for values in dataset.values())


def test_no_column_of_an_earlier_release_moves(tmp_path):
    nbtorch.sweep(**EVERYTHING, out=tmp_path / "map.csv")
    assert ",".join(pd.read_csv(tmp_path / "map.csv").columns) == (
        "temperature_c,time_h,field_mt,depth_nm,j_tilde,j0_tilde,x_tilde_nm,max_j_over_jc,"
        "surface_oxygen_at_pct,surface_nitrogen_at_pct,diffusion_length_nm,r_bcs_nohm,q0,valid,"
        "oxygen_at_pct,nitrogen_at_pct,penetration_depth_nm,b_mt,j_a_m2,j_over_jc,"
        "surface_mean_free_path_nm"
    )


def test_the_surrogate_stores_only_what_it_predicts():
    dataset = nbtorch.sweep(120, 8, surrogate=True)
    assert list(dataset) == ["j_tilde", "j0_tilde", "x_tilde_nm", "valid", "near_cliff"]


def test_an_infinite_path_is_stored_and_drawn(tmp_path):
    settings = {"recipe": "EP 5um", "removal_nm": [1, 2], "vary": {"bulk_oxygen_at_pct": [0, 0.01]}}
    nbtorch.sweep(**settings, out=tmp_path / "map.csv")
    path_nm = pd.read_csv(tmp_path / "map.csv").surface_mean_free_path_nm
    assert np.isinf(path_nm).tolist() == [True, False, True, False]
    map_figure(nbtorch.sweep(**settings), ["surface_mean_free_path_nm"]).savefig(tmp_path / "m.png")


@pytest.mark.parametrize("options", [{}, {"surrogate": True}, {"recipe": "75C 4h; 100C 1h"}])
@pytest.mark.parametrize("to_a_file", [False, True])
def test_cautions_are_issued_once_and_recorded(fitted_file, tmp_path, options, to_a_file):
    out = tmp_path / "map.nc" if to_a_file else None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", nbtorch.ValidityWarning)
        dataset = nbtorch.sweep(
            [120, 160, 170], 8, parameters=Niobium.load(fitted_file), out=out, **options
        )
    complaint, extrapolation = (
        str(warning.message) for warning in caught if warning.category is nbtorch.ValidityWarning
    )
    assert complaint.endswith("It fits badly.")
    assert extrapolation.startswith("Baking at 160 to 170 °C is far")
    with nbtorch.open_dataset(out) if to_a_file else dataset as dataset:
        assert json.loads(dataset.cautions) == [complaint, extrapolation]
        assert dataset.origin == "lab.toml, fitted to 1 coupon on 2025-03-04"


def test_the_command_passes_its_niobium_on(cli, fitted_file):
    ranges = ("--temperature", "120C,125C", "--time", "8h")
    run = cli("sweep", *ranges, "--parameters", fitted_file, "--rrr", 300, "--out", "map.nc")
    assert run.err.count("It fits badly.") == 1
    with nbtorch.open_dataset("map.nc") as dataset:
        assert dataset.origin == "lab.toml, fitted to 1 coupon on 2025-03-04, with an RRR of 300"
        assert "parameters: lab.toml, fitted" in map_figure(dataset).get_supxlabel()


def test_a_map_needs_only_its_plane():
    request = SweepRequest(field_mt=[50, 100], vary={"gap_over_ktc": [1.8, 1.9]}, depth_nm=[0, 9])
    assert request.for_a_map() == SweepRequest(field_mt=50.0, vary={"gap_over_ktc": 1.8})
    over_fields = SweepRequest(time_h=8, field_mt=[50, 100])
    assert over_fields.for_a_map() == over_fields
