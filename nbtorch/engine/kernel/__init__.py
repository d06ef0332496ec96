"""The fused CPU kernel: whether it is there, and running it on several threads. No torch here."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib import import_module
from types import ModuleType

from nbtorch.values.arrays import FloatArray

INSTRUCTIONS = {"portable": "portable", "avx2": "AVX2", "avx512": "AVX-512"}
# A thread must have this many blocks to pay for its start, and takes its work in several helpings.
_BLOCKS_PER_THREAD, _HELPINGS = 4, 8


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


def run(kind: int, arrays: tuple[FloatArray, ...], threads: int) -> None:
    """Fill `arrays[0]`. Every recipe gets the same arithmetic, whichever thread it falls to."""
    extension, level = _extension(), supported().index(instructions() or "portable")
    assert extension is not None
    count, lanes = arrays[0].shape[1], extension.LANES
    threads = min(threads, count // (lanes * _BLOCKS_PER_THREAD))
    if threads <= 1:
        extension.run(level, kind, arrays, 0, count)
        return
    step = lanes * -(-count // (lanes * threads * _HELPINGS))
    firsts = iter(range(0, count, step))

    def work() -> None:
        for first in firsts:
            extension.run(level, kind, arrays, first, min(first + step, count))

    with ThreadPoolExecutor(threads - 1) as pool:
        helpers = [pool.submit(work) for _ in range(threads - 1)]
        work()
        for helper in helpers:
            helper.result()
