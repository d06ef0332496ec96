"""The fused CPU kernel: whether it is there, and running it on several threads. No torch here."""

import ctypes
import os
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from types import ModuleType

import numpy as np

from nbtorch.process import inherited_torch
from nbtorch.values.arrays import FloatArray, loaded_torch

INSTRUCTIONS = {"portable": "portable", "avx2": "AVX2", "avx512": "AVX-512"}
#: The kinds of job, and the fields of `Job` after `out`, as in job.h.
GIVEN, STEADY, SCHEDULE, SAMPLE, SURROGATE, CARRIED = range(6)
_FIELDS = (
    "constants", "mesh", "fit", "material", "settings", "source", "times", "basis", "resistance",
    "mixing",
)  # fmt: skip
_UNUSED = np.zeros((1, 1))
# A thread must have this many blocks to pay for its start. For other jobs it is four.
_BLOCKS_PER_THREAD = {SCHEDULE: 1, SURROGATE: 128}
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
    if chosen := instructions():
        return f"fused CPU kernel, {INSTRUCTIONS[chosen]} instructions"
    reason = "turned off by NBTORCH_FUSED" if supported() else "not built"
    return f"torch path; the fused CPU kernel is {reason}"


def run(kind: int, out: FloatArray, threads: int, **fields: FloatArray) -> None:
    """Fill `out` for one of the solver's jobs."""
    _solved_in.add(os.getpid())
    launch(kind, [out, *(fields.get(name, _UNUSED) for name in _FIELDS)], threads)


def launch(kind: int, fields: Sequence[FloatArray], threads: int) -> None:
    """`fields` are the job's, in order, and those of its results must be contiguous.

    Every recipe gets the same arithmetic, whichever thread it falls to.
    """
    extension, level = _extension(), supported().index(instructions() or "portable")
    assert extension is not None
    arrays = tuple(map(np.ascontiguousarray, fields))
    count, lanes = arrays[0].shape[1], extension.LANES
    blocks = _BLOCKS_PER_THREAD.get(kind, 4)
    threads = max(1, min(threads, count // (lanes * blocks)))
    parallel = _openmp_parallel() if threads > 1 else 0
    if parallel or threads == 1:
        extension.run(level, kind, arrays, 0, count, threads, parallel or 0)
        return
    from concurrent.futures import ThreadPoolExecutor

    step = lanes * -(-count // (lanes * threads))

    def work(first: int) -> None:
        extension.run(level, kind, arrays, first, min(first + step, count), 1, 0)

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, range(0, count, step)))


def _openmp_parallel() -> int | None:
    """The address of the entry to torch's OpenMP runtime, where it has this standard one.

    Its threads spin while idle, and would crowd out any others. So they are borrowed.
    """
    # A forked child has none of that runtime's threads, and would wait for them forever.
    is_alive = os.getpid() in _solved_in and not inherited_torch()
    return _openmp_entry() if os.name == "posix" and is_alive and loaded_torch() else None


@cache
def _openmp_entry() -> int | None:
    entry = getattr(ctypes.CDLL(None), "GOMP_parallel", None)
    return entry and ctypes.cast(entry, ctypes.c_void_p).value
