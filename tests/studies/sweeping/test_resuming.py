"""A sweep that an earlier release left unfinished ends as a fresh one would.

The release before `surface_mean_free_path_nm` was stored wrote the folders in `earlier_release/`,
with blocks of 4 recipes, and was stopped after two blocks. Never regenerate them.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
import safetensors.numpy
import xarray
from support import DATA

import nbtorch
from nbtorch import Cavity, Parameters
from nbtorch.studies.sweeping import plan as sweep_plan
from nbtorch.studies.sweeping.planning import make_plan
from nbtorch.studies.sweeping.request import SweepRequest

EARLIER_RELEASE = Path(__file__).with_name("earlier_release")
AXES = {"temperature_c": [110, 125, 140], "time_h": [2, 8]}
SWEEPS = {
    "varied": {**AXES, "vary": {"resistivity_path_ohm_m2": [3e-16, 6e-16]}, "depth_nm": [0, 20]},
    "nitrogen_float32": {
        **AXES,
        "recipe": "2/6; EP 5um; 120C 1h",
        "vary": {"nitrogen_resistivity_ohm_m_ppma": [4e-12, 6e-12]},
        "dtype": "float32",
    },
    "pure": {
        "recipe": "EP 5um",
        "removal_nm": [1, 2, 3, 4, 5, 6],
        "vary": {"bulk_oxygen_at_pct": [0, 0.01]},
    },
}


def resumed(folder, out, **settings):
    """The finished dataset, and what each call of `progress` was told."""
    shutil.copytree(folder, f"{out}.parts")
    calls = []
    nbtorch.sweep(**settings, out=out, device="cpu", progress=lambda *call: calls.append(call))
    with nbtorch.open_dataset(out) as dataset:
        return dataset.load(), calls


def assert_same(dataset, expected, tolerance):
    """The stored blocks may be from another kind of processor, which rounds differently."""
    xarray.testing.assert_allclose(dataset, expected, rtol=tolerance, atol=tolerance)
    assert [(name, values.dtype) for name, values in dataset.items()] == [
        (name, values.dtype) for name, values in expected.items()
    ]
    assert dataset.attrs == expected.attrs
    assert "surface_mean_free_path_nm" in dataset


@pytest.mark.parametrize("name", SWEEPS)
def test_its_blocks_are_kept_and_gain_the_mean_free_path(name, tmp_path, monkeypatch):
    monkeypatch.setattr(sweep_plan, "_BLOCK_RECIPES", 4)
    dataset, calls = resumed(EARLIER_RELEASE / name, tmp_path / "map.nc", **SWEEPS[name])
    assert calls == [(3, 3)]
    expected = nbtorch.sweep(**SWEEPS[name], device="cpu")
    assert_same(dataset, expected, 1e-3 if "float32" in name else 1e-8)
    assert np.isinf(dataset.surface_mean_free_path_nm).any() == (name == "pure")


def test_so_are_those_of_the_first_release(tmp_path):
    axes = {"temperature_c": [120, 125], "time_h": [8, 48]}
    dataset, calls = resumed(DATA / "v1" / "unfinished", tmp_path / "map.nc", **axes)
    assert calls == []
    assert_same(dataset, nbtorch.sweep(**axes, device="cpu"), 1e-4)


def test_a_block_that_lacks_any_other_variable_is_computed_again(tmp_path, monkeypatch):
    monkeypatch.setattr(sweep_plan, "_BLOCK_RECIPES", 4)
    folder = shutil.copytree(EARLIER_RELEASE / "varied", tmp_path / "lacking")
    block = safetensors.numpy.load((folder / "0000000.safetensors").read_bytes())
    del block["b_mt"]
    (folder / "0000000.safetensors").write_bytes(safetensors.numpy.save(block))
    dataset, calls = resumed(folder, tmp_path / "map.nc", **SWEEPS["varied"])
    assert calls == [(2, 3), (3, 3)]
    assert_same(dataset, nbtorch.sweep(**SWEEPS["varied"], device="cpu"), 1e-8)


@pytest.mark.parametrize(
    ("settings", "recipes_in_a_block"),
    [
        ({}, 65_536),
        ({"surrogate": True}, 65_536),
        ({"depth_nm": [0, 10]}, 61_680),
        ({"depth_nm": [0, 10], "cavity": Cavity()}, 55_188),
        ({"depth_nm": [0, 10], "recipe": "2/6; EP 5um; 120C 1h"}, 52_428),
        ({"recipe": "; ".join(["100C 1h", "110C 1h"] * 5)}, 34_952),
    ],
)
def test_blocks_keep_their_boundaries(settings, recipes_in_a_block):
    request = SweepRequest(temperature_c=np.linspace(100, 130, 70_000), time_h=8, **settings)
    assert make_plan(request).boxes()[0] == (slice(0, recipes_in_a_block), slice(None))


def test_the_name_of_the_material_is_no_setting(tmp_path):
    def stop(done, total):
        raise KeyboardInterrupt

    out = tmp_path / "map.nc"
    Parameters().save(tmp_path / "lab.toml")
    with pytest.raises(KeyboardInterrupt):
        nbtorch.sweep(**AXES, parameters="mcfadden", out=out, progress=stop)
    nbtorch.sweep(**AXES, parameters=tmp_path / "lab.toml", out=out, progress=stop)
    with nbtorch.open_dataset(out) as dataset:
        assert dataset.origin == "lab.toml"
