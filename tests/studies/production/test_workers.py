"""A long series is shared among processes, and gets the verdicts of one process."""

import os
import shutil
import subprocess
import sys
import textwrap
from unittest import mock

import pytest
from furnace import SPEC, TOP, put, run, save, tripped
from support import run_python

import nbtorch
from nbtorch.studies.production import checking
from nbtorch.values.workers import in_order


@pytest.fixture
def folder(tmp_path):
    for name, table in enumerate([run(), run(tripped(20, 4)), put(run(), 20, 22, TOP, "OFF")] * 3):
        save(table, tmp_path / f"{name}.csv")
    (tmp_path / "no_units.csv").write_text("time,temperature\n0,25\n1,120\n50,120\n")
    (tmp_path / "empty.csv").write_text("")
    return tmp_path


def test_jobs_run_elsewhere_and_return_in_order():
    found = list(in_order(lambda job: (job, os.getpid()), range(50), 2))
    assert [job for job, _ in found] == list(range(50))
    assert os.getpid() not in {process for _, process in found}


def test_a_killed_worker_loses_no_job():
    def work(job, parent=os.getpid()):  # noqa: B008
        return os._exit(1) if job == 17 and os.getpid() != parent else job

    assert list(in_order(work, range(50), 2)) == list(range(50))


def test_a_system_without_workers_does_the_work_itself():
    with mock.patch("loky.ProcessPoolExecutor", side_effect=OSError):
        assert list(in_order(abs, range(-5, 0), 2)) == [5, 4, 3, 2, 1]


@pytest.mark.parametrize("options", [[], ["--parameters", "nbts", "--device", "cpu"]])
def test_the_command_says_the_same_with_workers(cli, folder, options, monkeypatch):
    alone = cli("check", folder, "--json", *options)
    assert "--time-unit" in alone.out
    monkeypatch.setattr(checking, "_FEWEST_SHARED", 2)
    monkeypatch.setattr(checking, "_FEWEST_SHARED_WITH_TORCH", 2)
    monkeypatch.setattr(checking, "worker_count", lambda: 2)
    # This process can no longer read a log, so the workers must.
    monkeypatch.setattr(checking, "read_record", None)
    assert cli("check", folder, "--json", *options).out == alone.out


def test_a_script_needs_no_guard(folder, tmp_path_factory):
    for number in range(100):
        shutil.copy(folder / "no_units.csv", folder / f"copy_{number}.csv")
    script = tmp_path_factory.mktemp("script") / "lab.py"
    script.write_text(
        textwrap.dedent(f"""
            import nbtorch
            print("started")
            series = nbtorch.check(".", {SPEC!r})
            print(series.questions["no_units.csv"].option, [row["verdict"] for row in series])
        """)
    )
    done = run_python(str(script), cwd=folder, OMP_NUM_THREADS="2")
    verdicts = [row["verdict"] for row in nbtorch.check(folder, SPEC)]
    assert done.stdout == f"started\ntime_unit {verdicts}\n"


def test_workers_run_nothing_from_the_folder_and_end_with_their_parent(tmp_path):
    (tmp_path / "signal.py").write_text("print('a lab script')")
    script = """
        import os
        from nbtorch.values.workers import in_order
        outcomes = in_order(lambda job: os.getpid(), range(1000), 2)
        print(next(outcomes) != os.getpid(), flush=True)
        os._exit(0)
    """
    # The pipes close only once every worker has ended.
    command = [sys.executable, "-P", "-c", textwrap.dedent(script)]
    assert subprocess.check_output(command, cwd=tmp_path, text=True, timeout=60) == "True\n"


def test_a_file_descriptor_is_read_by_its_own_process(folder, monkeypatch):
    monkeypatch.setattr(checking, "_FEWEST_SHARED", 2)
    monkeypatch.setattr(checking, "worker_count", lambda: 2)
    with open(folder / "0.csv") as file:
        paths = [f"/dev/fd/{file.fileno()}", folder / "3.csv"]
        assert [row["verdict"] for row in nbtorch.check(paths, SPEC)] == ["pass", "pass"]
