"""A file of every released format version must keep opening. Never regenerate these files."""

import shutil

import numpy as np
import pytest
import xarray
from support import DATA

import nbtorch
from nbtorch import InputError, Parameters

V1 = DATA / "v1"


def test_parameter_file():
    assert Parameters.load(V1 / "parameters.toml") == Parameters.load("nbts")


def test_layout_files():
    """Each was saved from the file that it reads here."""
    oven = nbtorch.read_logs(DATA / "logs" / "three_sensors.csv", layout=V1 / "layout_log.toml")
    assert list(oven) == ["TC1 (C)", "TC3 (C)"]
    layout = nbtorch.Layout.load(V1 / "layout_profile.toml")
    assert (layout.lines, layout.depth_unit, layout.line_count) == ((137, 160), "min", 161)
    spectra = DATA / "vendor_layouts" / "profiles" / "spectra_first.txt"
    assert nbtorch.read_profile(spectra, layout=layout).depth_nm[-1] == pytest.approx(72)


def test_uncertainty_file():
    shares = nbtorch.uncertainty("125C 8h", sigma=V1 / "sigma.toml", samples=16).influence[
        "j_tilde"
    ]
    assert {"surface_oxygen_at_pct_nm", "k1_activation_kj_mol"} <= set(shares)
    assert "k2_activation_kj_mol" not in shares


def test_dataset():
    with nbtorch.open_dataset(V1 / "map.nc") as dataset:
        point = dataset.sel(temperature_c=125, time_h=8)
        assert float(point.j_tilde) == pytest.approx(0.5454033, abs=2e-5)
        assert float(point.b_mt.sel(depth_nm=0)) == pytest.approx(199.3)
        assert (dataset.valid.dtype, dataset.x_tilde_nm.units) == (bool, "nm")


def test_checkpoint():
    found = nbtorch.predict(125, 8, checkpoint=V1 / "surrogate.safetensors")
    assert found.j_tilde == pytest.approx(
        nbtorch.solve(125, 8, parameters="nbts").j_tilde, abs=0.01
    )


def test_unfinished_sweep(tmp_path, caplog):
    shutil.copytree(V1 / "unfinished", tmp_path / "map.nc.parts")
    with caplog.at_level("INFO", "nbtorch"):
        nbtorch.sweep([120, 125], [8, 48], out=tmp_path / "map.nc")
    assert "1 of 1 blocks are done" in caplog.text
    with nbtorch.open_dataset(tmp_path / "map.nc") as dataset:
        np.testing.assert_allclose(dataset.j_tilde[1, 0], 0.5454033, atol=2e-5)


def test_foreign_and_future_datasets_are_refused(tmp_path):
    for attributes, message in (({}, "not written by"), ({"nbtorch_format_version": 2}, "Upgrade")):
        xarray.Dataset(attrs=attributes).to_netcdf(tmp_path / "other.nc")
        with pytest.raises(InputError, match=message):
            nbtorch.open_dataset(tmp_path / "other.nc")
    with pytest.raises(InputError, match="Cannot open"):
        nbtorch.open_dataset(V1 / "sigma.toml")


@pytest.mark.parametrize(
    ("recipe", "kept"), [("mid-t; air; 120C 6h", True), ("air; 125C 8h", False)]
)
def test_an_unfinished_sweep_keeps_only_blocks_that_were_right(tmp_path, caplog, recipe, kept):
    name = "unfinished_chain" if kept else "unfinished_two_doses"
    shutil.copytree(V1 / name, tmp_path / "map.nc.parts")
    with caplog.at_level("INFO", "nbtorch"):
        nbtorch.sweep([120, 125], [8, 48], recipe=recipe, out=tmp_path / "map.nc")
    assert ("1 of 1 blocks are done" if kept else "computed again") in caplog.text
    expected = nbtorch.sweep([120, 125], [8, 48], recipe=recipe)
    with nbtorch.open_dataset(tmp_path / "map.nc") as dataset:
        xarray.testing.assert_allclose(dataset, expected, rtol=1e-4, atol=2e-5)


def test_saved_parameters_read_back_exactly(tmp_path):
    material = Parameters(london_depth_nm=100 / 3, nitrogen_resistivity_ohm_m_ppma=6e-12)
    material.save(tmp_path / "lab.toml", ["a name\nlondon_depth_nm = 1"])
    assert Parameters.load(tmp_path / "lab.toml") == material
