"""A tiny training, end to end."""

import shutil
from dataclasses import asdict, replace

import lightning
import numpy as np
import pandas as pd
import pytest
from support import DATA, free_port, run_python

import nbtorch
from nbtorch import InputError, Parameters
from nbtorch.surrogate.checkpoint import load_checkpoint, shipped_path
from training.config import AnyMaterialConfig, Config
from training.run import train

TINY_FILE = DATA / "v1" / "training.toml"
TINY, MATERIAL = Config.load(TINY_FILE), Parameters.load("nbts")


class PowerCut(lightning.Callback):
    def on_train_batch_end(self, trainer, *_):
        if trainer.current_epoch == 2:
            raise ConnectionAbortedError


def validation_figures(work):
    logs = pd.concat(pd.read_csv(path) for path in sorted(work.glob("logs/*/metrics.csv")))
    return logs.set_index("epoch").filter(like="val_").dropna()


@pytest.fixture(scope="module")
def straight(tmp_path_factory):
    work = tmp_path_factory.mktemp("straight")
    train(TINY, MATERIAL, work / "model.safetensors", work)
    return work


def test_it_learns_the_material_that_it_was_given(straight):
    points = (np.linspace(100, 200, 30), 8)
    found = nbtorch.predict(*points, checkpoint=straight / "model.safetensors").j_tilde
    assert np.abs(found - nbtorch.solve(*points, parameters="nbts").j_tilde).max() < 0.01
    assert np.abs(found - nbtorch.solve(*points).j_tilde).max() > 0.05


def test_an_interrupted_run_resumes_to_the_same_file(straight, tmp_path):
    out = tmp_path / "model.safetensors"
    with pytest.raises(ConnectionAbortedError):
        train(TINY, MATERIAL, out, tmp_path, callbacks=[PowerCut()])
    assert not out.exists()
    with pytest.raises(InputError, match="other seed"):
        train(replace(TINY, seed=9), MATERIAL, out, tmp_path)
    train(TINY, MATERIAL, out, tmp_path)
    assert out.read_bytes() == (straight / "model.safetensors").read_bytes()
    assert validation_figures(tmp_path).index.tolist() == [0, 1, 2, 3]


def test_two_processes_give_the_same_validation_figures(straight, tmp_path):
    run_python(
        *("-m", "training", "--config", TINY_FILE, "--parameters", "nbts", "--processes", 2),
        *("--work", tmp_path, "--out", tmp_path / "model.safetensors"),
        MASTER_ADDR="127.0.0.1",
        MASTER_PORT=free_port(),
        CUDA_VISIBLE_DEVICES="",
    )
    np.testing.assert_allclose(
        validation_figures(tmp_path), validation_figures(straight), rtol=1e-5
    )
    one, two = (load_checkpoint(work / "model.safetensors") for work in (straight, tmp_path))
    assert two.measured_errors == pytest.approx(one.measured_errors, rel=1e-3)


def test_a_version_1_training_state_resumes(tmp_path):
    shutil.copy(DATA / "v1" / "resume.safetensors", tmp_path)
    train(replace(TINY, epochs=5), MATERIAL, tmp_path / "model.safetensors", tmp_path)
    figures = validation_figures(tmp_path)
    assert figures.index.tolist() == [4]
    assert figures.val_surface_rms.item() < 0.01


def test_the_shipped_weights_come_from_the_committed_config():
    assert load_checkpoint().provenance["config"] == asdict(Config.load())
    wide = load_checkpoint(shipped_path(any_material=True))
    assert wide.provenance["config"] == asdict(AnyMaterialConfig.load())


def test_training_for_any_niobium_learns_and_resumes(tmp_path):
    sizes = {"training_points": 300, "validation_points": 32, "test_points": 100}
    widths = {"surface_widths": [8], "peak_widths": [8], "epochs": 4, "steps_per_epoch": 8}
    config, paths = replace(AnyMaterialConfig.load(), **sizes, **widths), []
    for name in ("straight", "cut"):
        paths.append(tmp_path / f"{name}.safetensors")
        if name == "cut":
            with pytest.raises(ConnectionAbortedError):
                train(config, Parameters(), paths[-1], tmp_path / name, callbacks=[PowerCut()])
        train(config, Parameters(), paths[-1], tmp_path / name)
    assert paths[0].read_bytes() == paths[1].read_bytes()
    bakes = (np.linspace(100, 300, 30), 8)
    for lab in (MATERIAL, Parameters(surface_oxygen_at_pct_nm=15)):
        found = nbtorch.predict(*bakes, parameters=lab, checkpoint=paths[0]).j_tilde
        assert np.abs(found - nbtorch.solve(*bakes, parameters=lab).j_tilde).max() < 0.04
