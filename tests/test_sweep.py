"""What a sweep computes and stores."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray

import nbtorch
from nbtorch import Cavity, InputError, Parameters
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
        nbtorch.sweep(surrogate=True, parameters="nbts")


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
