"""The fused CPU kernel: whether it is there, and running it on several threads. No torch here."""

import ctypes
import math
import os
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from types import ModuleType

import numpy as np

from nbtorch.engine.kernel.jobs import Job, JobKind, SurrogateJob
from nbtorch.process import inherited_torch
from nbtorch.values.arrays import FloatArray, loaded_torch

#: The instruction sets that it is compiled for, from the plainest, with their names for display.
INSTRUCTIONS = {"portable": "portable", "avx2": "AVX2", "avx512": "AVX-512"}
#: A thread must have this many blocks of recipes to pay for its start.
_BLOCKS_PER_THREAD = {JobKind.SCHEDULE: 1, JobKind.SURROGATE: 128}
_USUAL_BLOCKS_PER_THREAD = 4
#: The address that tells the kernel to use only the calling thread.
_NO_OPENMP = 0
#: The processes in which the solver has run. Only there are torch's threads known to be alive.
_solved_in: set[int] = set()


@cache
def _extension() -> ModuleType | None:
    try:
        return import_module("nbtorch.engine.kernel._fused")
    except ImportError:
        return None


def supported() -> tuple[str, ...]:
    """The instruction sets that this machine can run it with; none if it was not built."""
    extension = _extension()
    return tuple(INSTRUCTIONS)[: extension.LEVELS] if extension else ()


def instructions() -> str | None:
    """The best, or the one that NBTORCH_FUSED names. None if that is 0."""
    wanted = os.environ.get("NBTORCH_FUSED", "").strip().lower()
    if wanted in ("0", "off", "false", "no") or not supported():
        return None
    return wanted if wanted in supported() else supported()[-1]


def in_words() -> str:
    chosen = instructions()
    if chosen:
        return f"fused CPU kernel, {INSTRUCTIONS[chosen]} instructions"
    reason = "turned off by NBTORCH_FUSED" if supported() else "not built"
    return f"torch path; the fused CPU kernel is {reason}"


def run(kind: JobKind, job: Job, count: int, threads: int) -> None:
    """Fill the results of one of the solver's jobs, for a batch of `count` recipes."""
    _solved_in.add(os.getpid())
    _launch(kind, job, count, threads)


def predict(job: SurrogateJob, threads: int) -> None:
    """Fill the results of a surrogate's job."""
    matrices: list[FloatArray | None] = []
    for field in job:
        if isinstance(field, tuple):
            matrices += field
        else:
            matrices.append(field)
    _launch(JobKind.SURROGATE, matrices, job.j_tilde.size, threads)


def _launch(kind: JobKind, matrices: Sequence[FloatArray | None], count: int, threads: int) -> None:
    """Share the batch out. Every recipe gets the same arithmetic, whichever thread it falls to."""
    extension = _extension()
    assert extension is not None
    level = supported().index(instructions() or "portable")
    arrays = tuple(None if matrix is None else np.ascontiguousarray(matrix) for matrix in matrices)
    least_per_thread = extension.LANES * _BLOCKS_PER_THREAD.get(kind, _USUAL_BLOCKS_PER_THREAD)
    threads = max(1, min(threads, count // least_per_thread))
    openmp_entry = _openmp_parallel() if threads > 1 else None
    if openmp_entry or threads == 1:
        extension.run(level, kind, arrays, 0, count, threads, openmp_entry or _NO_OPENMP)
        return
    from concurrent.futures import ThreadPoolExecutor

    share = extension.LANES * math.ceil(count / (extension.LANES * threads))

    def run_share(first: int) -> None:
        extension.run(level, kind, arrays, first, min(first + share, count), 1, _NO_OPENMP)

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(run_share, range(0, count, share)))


def _openmp_parallel() -> int | None:
    """The address of the entry to torch's OpenMP runtime, where it has this standard one.

    Its threads spin while idle, and would crowd out any others. So they are borrowed.
    """
    # A forked child has none of that runtime's threads, and would wait for them forever.
    is_alive = os.getpid() in _solved_in and not inherited_torch()
    if os.name == "posix" and is_alive and loaded_torch():
        return _openmp_entry()
    return None


@cache
def _openmp_entry() -> int | None:
    entry = getattr(ctypes.CDLL(None), "GOMP_parallel", None)
    if entry is None:
        return None
    return ctypes.cast(entry, ctypes.c_void_p).value
