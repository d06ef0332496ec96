"""Interrupts, forks, threads and bare systems, each in a process of its own."""

import os

import pytest
from support import EXAMPLES, run_python

needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


@needs_posix
def test_an_interrupt_is_never_lost():
    script = """
import signal, numpy as np, torch, nbtorch
torch.set_num_threads(2)
hot, hours = np.linspace(50, 200, 100)[:, None], np.linspace(1, 120, 240)
fired = []
def interrupt(*_):
    fired.append(True)
    raise KeyboardInterrupt
signal.signal(signal.SIGALRM, interrupt)
for call in (nbtorch.solve, nbtorch.predict):
    expected = call(hot, hours).j_tilde
    for delay in np.random.default_rng(0).uniform(1e-4, 0.02, 100):
        fired.clear()
        try:
            signal.setitimer(signal.ITIMER_REAL, delay)
            while not fired:
                assert np.array_equal(call(hot, hours).j_tilde, expected)
            raise SystemExit("An interrupt was lost.")
        except KeyboardInterrupt:
            pass
"""
    run_python("-W", "ignore", "-c", script)


@needs_posix
@pytest.mark.parametrize("how", ["os.fork", "Pool"])
def test_a_forked_worker_does_not_wait_for_its_parents_threads(how):
    script = f"""
import multiprocessing, os, signal, numpy as np, torch, nbtorch
torch.set_num_threads(2)
hot = np.linspace(120, 130, 100_000)
def work(hours):
    signal.alarm(60)
    # A worker may ask for threads again, and the kernel must not borrow its parent's.
    solved = nbtorch.solve(hot, hours).j_tilde[0]
    torch.get_num_threads = lambda: 2
    return solved, nbtorch.predict(hot, hours).j_tilde[0]
exact = work(9)
if {how!r} == "Pool":
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(work, [9]).get(60) == exact
elif child := os.fork():
    assert os.waitpid(child, 0)[1] == 0
else:
    os._exit(work(9) != exact)
"""
    run_python("-c", script, OMP_NUM_THREADS="2")


@needs_posix
@pytest.mark.parametrize("imported", ["before", "after"])
def test_a_fork_after_only_torch_used_its_threads(imported):
    script = f"""
import os, signal, numpy as np, torch
{"import nbtorch; nbtorch.predict(125, 8)" if imported == "before" else ""}
torch.ones(10**7).exp().sum()
if child := os.fork():
    raise SystemExit(os.waitpid(child, 0)[1] != 0)
signal.alarm(60)
import nbtorch
hot = np.linspace(120, 130, 200_000)
nbtorch.predict(hot, 8), nbtorch.predict(torch.tensor(hot), 8), nbtorch.solve(hot, 8)
os._exit(0)
"""
    run_python("-c", script, OMP_NUM_THREADS="2")


def test_predicting_while_another_thread_imports_torch():
    script = """
import threading, numpy as np, nbtorch
hot = np.linspace(100, 130, 9000)
nbtorch.predict(hot, 8)
solving = threading.Thread(target=lambda: print(round(nbtorch.solve(125, 8).j_tilde, 4)))
solving.start()
while solving.is_alive():
    nbtorch.predict(125, 8), nbtorch.predict(hot, 8)
    solving.join(0.02)
"""
    assert run_python("-c", script).stdout.strip() == "0.5454"


def test_time_zones_without_the_systems_database():
    path = str(EXAMPLES / "oven.csv")
    script = f"import nbtorch; print(nbtorch.read_log({path!r}, timezone='Asia/Tokyo').time_h[-1])"
    assert run_python("-c", script, PYTHONTZPATH="").stdout.strip() == "30.5"
