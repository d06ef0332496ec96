"""Sharing, killing and resuming real processes."""

import subprocess
import time

import numpy as np
import pytest
import torch
import xarray
from support import environment, free_port, python_command, run_python

import nbtorch
from nbtorch.studies.sweeping.team import device_of_rank

SWEEP = ["sweep", "--out", "map.nc", "--temperature", "100C:200C:1800", "--device", "cpu"]
LAUNCHER = ("-m", "torch.distributed.run", "--nproc-per-node", 2, "--master-addr", "127.0.0.1")
EARLIER = b"an earlier result"


@pytest.fixture(scope="module")
def expected():
    return nbtorch.sweep(np.linspace(100, 200, 1800))


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "map.nc").write_bytes(EARLIER)
    return tmp_path


def start(folder, **variables):
    command = python_command("-m", "nbtorch", *SWEEP)
    return subprocess.Popen(
        command, cwd=folder, env=environment(**variables), stderr=subprocess.PIPE, text=True
    )


def wait_for_a_block(folder, process):
    deadline = time.monotonic() + 120
    while not list(folder.glob("map.nc.parts/*.safetensors")):
        assert process.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.005)


def assert_complete(folder, expected):
    assert [path.name for path in folder.iterdir()] == ["map.nc"]
    with nbtorch.open_dataset(folder / "map.nc") as found:
        xarray.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)


def assert_resumes(cli, folder, expected):
    assert (folder / "map.nc").read_bytes() == EARLIER
    run = cli(*SWEEP)
    assert "Resuming" in run.err
    assert_complete(folder, expected)


def test_torchrun_equals_one_process(folder, expected):
    done = run_python(*LAUNCHER, "--master-port", free_port(), "-m", "nbtorch", *SWEEP, cwd=folder)
    assert done.stderr.count("Wrote map.nc") == 1
    assert_complete(folder, expected)


SCRIPT = """
import os, nbtorch
rank = os.environ["RANK"]
for hot in (120, 125):
    nbtorch.sweep(hot, 8, out=f"{hot}.nc", device="cpu")
    assert nbtorch.open_dataset(f"{hot}.nc").temperature_c == hot

def fail(done, total):
    raise RuntimeError("out of memory")

try:
    nbtorch.sweep(130, 8, out="130.nc", device="cpu", progress=fail)
except Exception as error:
    open(f"rank{rank}.txt", "w").write(repr(error))
nbtorch.sweep(130, 8, out="130.nc", device="cpu")
assert os.path.exists("130.nc")
"""


def test_a_script_sweeps_again_and_every_rank_learns_of_a_failure(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    run_python(*LAUNCHER, "--master-port", free_port(), "script.py", cwd=tmp_path)
    assert (tmp_path / "rank0.txt").read_text() == "RuntimeError('out of memory')"
    assert (
        "Process 0 of this sweep failed: RuntimeError: out of"
        in (tmp_path / "rank1.txt").read_text()
    )


def test_each_rank_takes_its_own_card_or_the_one_named(monkeypatch):
    current = []
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    monkeypatch.setattr(torch.cuda, "set_device", current.append)
    monkeypatch.setenv("LOCAL_RANK", "1")
    chosen = [str(device_of_rank(device)) for device in (None, "cuda", "cuda:0", "cpu")]
    assert chosen == ["cuda:1", "cuda:1", "cuda:0", "cpu"]
    assert list(map(str, current)) == chosen[:3]
    monkeypatch.setenv("LOCAL_WORLD_SIZE", "4")
    with pytest.raises(nbtorch.InputError, match=r"with 2 CUDA cards\. Start 2 on each machine"):
        device_of_rank()


def test_a_killed_sweep_resumes_only_with_the_same_settings(cli, folder, expected):
    with start(folder) as process:
        wait_for_a_block(folder, process)
        process.kill()
    for other in (["--field", "100mT"], ["--parameters", "nbts"], ["--dtype", "float32"]):
        refused = cli(*SWEEP, *other)
        assert refused.code == 2
        assert "other settings" in refused.err
    assert_resumes(cli, folder, expected)


def test_a_dead_rank_stops_the_other(cli, folder, expected):
    team = {
        "WORLD_SIZE": "2",
        "MASTER_ADDR": "127.0.0.1",
        "MASTER_PORT": free_port(),
        "OMP_NUM_THREADS": "1",
    }
    with start(folder, RANK="0", **team) as leader, start(folder, RANK="1", **team) as helper:
        try:
            wait_for_a_block(folder, leader)
            helper.kill()
            assert "Run it again to resume" in leader.communicate(timeout=60)[1]
        finally:
            leader.kill()
            helper.kill()
    assert leader.returncode == 1
    assert_resumes(cli, folder, expected)


def test_no_room_for_the_final_file(cli, folder, expected):
    # The limit lets each block through, and makes the writes to the whole dataset really fail.
    limited = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (8_000_000,) * 2)"
    script = f"{limited}; from nbtorch.cli.app import main; main()"
    done = run_python("-c", script, *SWEEP, cwd=folder, check=False)
    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    assert_resumes(cli, folder, expected)


def test_a_running_sweep_is_locked_and_restart_discards_an_old_one(tmp_path):
    out = tmp_path / "map.nc"

    def intrude(done, total):
        nbtorch.sweep(130, 8, out=out, restart=True)

    with pytest.raises(nbtorch.InputError, match="Another sweep"):
        nbtorch.sweep(120, 48, out=out, progress=intrude)
    nbtorch.sweep(125, 8, out=out, restart=True)
    with nbtorch.open_dataset(out) as dataset:
        assert dataset.j_tilde.item() == pytest.approx(0.5454033, abs=2e-5)
