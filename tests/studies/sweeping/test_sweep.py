"""What a sweep computes and stores."""

import json
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pint
import pytest
import xarray

import nbtorch
from nbtorch import Cavity, InputError, Parameters
from nbtorch.parameters import RANGES
from nbtorch.studies.sweeping import plan as sweep_plan


def test_the_default_is_the_papers_map(cli):
    run = cli("sweep", "--out", "map.nc", "--plot", "map.png")
    assert (run.code, run.out, run.err.count("Warning")) == (0, "", 1)
    assert sorted(path.name for path in Path().iterdir()) == ["map.nc", "map.png"]
    with xarray.open_dataset("map.nc") as dataset:
        assert dict(dataset.sizes) == {"temperature_c": 301, "time_h": 240}
        assert float(dataset.j_tilde.sel(temperature_c=125, time_h=8)) == pytest.approx(
            0.5454033, abs=2e-5
        )
        assert all("units" in dataset[name].attrs for name in dataset.variables)
        assert Parameters(**json.loads(dataset.parameters)) == Parameters()
        assert dataset.nbtorch_version == nbtorch.__version__
        assert float(dataset.field_mt) == 199.3


@pytest.mark.parametrize("block", [1, 5, 1000])
def test_every_axis_lands_in_its_place(tmp_path, monkeypatch, block):
    monkeypatch.setattr(sweep_plan, "_BLOCK_RECIPES", block)
    settings = {
        "temperature_c": [110, 140], "time_h": [2, 8, 20], "field_mt": [0, 150],
        "vary": {"bulk_oxygen_at_pct": [0.001, 0.02]}, "depth_nm": [0, 30], "cavity": Cavity(),
    }  # fmt: skip
    dataset = nbtorch.sweep(**settings)
    point = {"temperature_c": 140, "time_h": 8, "field_mt": 150, "bulk_oxygen_at_pct": 0.001}
    material = Parameters(bulk_oxygen_at_pct=0.001)
    solved = nbtorch.solve(140, 8, 150, parameters=material, cavity=Cavity()).as_dict()
    solved["b_mt"] = nbtorch.profiles(140, 8, 150, parameters=material, depth_nm=[0, 30]).b_mt
    for name, value in solved.items():
        assert dataset[name].sel(point).values == pytest.approx(value), name
    for name in ("map.nc", "map.csv"):
        nbtorch.sweep(**settings, out=tmp_path / name)
    with nbtorch.open_dataset(tmp_path / "map.nc") as stored:
        xarray.testing.assert_identical(stored, dataset)
    table = pd.read_csv(tmp_path / "map.csv").set_index([*point, "depth_nm"]).to_xarray()
    for name in ("j_tilde", "b_mt"):
        np.testing.assert_allclose(*xarray.broadcast(table[name], dataset[name]))


def test_a_hold_inside_a_schedule(cli):
    recipe = "ramp to 90C at 1C/min; 90C 1h; ramp to 25C in 4h"
    ranges = ("--temperature", "115C:125C:5K", "--time", "2h:8h:3:log")
    assert cli("sweep", "--recipe", recipe, *ranges, "--out", "m.csv", "--plot", "m.svg").code == 0
    table = pd.read_csv("m.csv")
    assert table.temperature_c.unique().tolist() == [115, 120, 125]
    assert table.time_h[:3].tolist() == pytest.approx([2, 4, 8])
    assert table.j_tilde.iloc[-1] == pytest.approx(0.5345456, abs=2e-5)


def test_the_surrogate_can_sweep(cli):
    assert cli("sweep", "--surrogate", "--time", "8h", "--out", "m.nc", "--plot", "m.png").code == 0
    with nbtorch.open_dataset("m.nc") as dataset:
        np.testing.assert_allclose(dataset.j_tilde, nbtorch.sweep(time_h=8).j_tilde, atol=3e-4)
        assert dataset.method == "surrogate"
    with pytest.raises(InputError, match="Use the solver"):
        nbtorch.sweep(surrogate=True, cavity=nbtorch.Cavity())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--temperature 50C:200C:1000000 --time 1h:2h:1000000", "too large"),
        ("--temperature 50C:200C:1e-12C", "limit"),
        ("--temperature 50:200:4", "no unit"),
        ("--time 1h:2h", "first:last:count"),
        ("--time 0h:2h:5:log", "above zero"),
        ("--field 5T", "0 to 500 mT"),
        ("--vary bulk_oxygen=0:1:3", "bulk_oxygen_at_pct"),
        ("--surrogate --time 200h", "use `solve`"),
        ("--recipe fast --hold 2", "no hold 2"),
        ("--device cuda:99", "not available"),
    ],
)
def test_mistakes_leave_nothing_behind(cli, arguments, message):
    run = cli("sweep", "--out", "map.nc", *arguments.split())
    assert (run.code, list(Path().iterdir())) == (2, [])
    assert message in run.err


def test_units_parse_and_scalar_coordinates_follow_cf(tmp_path):
    vary = {name: [getattr(Parameters(), name)] for name in RANGES}
    nbtorch.sweep(125, 8, vary=vary, depth_nm=[0], cavity=Cavity(), out=tmp_path / "m.nc")
    units = pint.UnitRegistry()
    with netCDF4.Dataset(tmp_path / "m.nc") as file:
        parsed = {name: units.Quantity(1, v.units) for name, v in file.variables.items()}
        assert "coordinates" not in file.ncattrs()
        assert file["j_tilde"].coordinates == "field_mt"
    for name, value, unit in (
        ("oxygen_at_pct", 0.01, ""),
        ("nb2o5_at_pct_nm", 1e-11, "m"),
        ("r_bcs_nohm", 1e-9, "ohm"),
        ("oxygen_resistivity_ohm_m_ppma", 1e6, "ohm m"),
        ("time_h", 3600, "s"),
        ("temperature_c", 274.15, "K"),
    ):
        assert parsed[name].m_as(unit) == pytest.approx(value)


def test_a_folder_that_netcdf_cannot_use_is_refused_before_the_work(tmp_path, monkeypatch):
    def as_on_windows(path, *_):
        str(path).encode("ascii")

    folder, done = tmp_path / "Müller", []
    folder.mkdir()
    with monkeypatch.context() as patch:
        patch.setattr(netCDF4, "Dataset", as_on_windows)
        with pytest.raises(InputError, match="plain ASCII"):
            nbtorch.sweep(125, 8, out=folder / "m.nc", progress=lambda *n: done.append(n))
    assert (done, list(folder.iterdir())) == ([], [])
