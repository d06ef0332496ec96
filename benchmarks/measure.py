"""Timing, peak memory, and a measured figure beside its target."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple


class Measurement(NamedTuple):
    """It prints as a row of a Markdown table."""

    name: str
    value: float
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def met(self) -> bool:
        return (self.at_least or 0) <= self.value <= (self.at_most or float("inf"))

    @property
    def target(self) -> str:
        if self.at_least:
            return f">= {self.at_least:,g}"
        if self.at_most:
            return f"<= {self.at_most:,g}"
        return "none"

    def __str__(self) -> str:
        value = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        verdict = "met" if self.met else "MISSED"
        return f"| {self.name} | {value} | {self.target} | {verdict} | {self.detail} |"


def best_seconds(*calls: Callable[[], object], repeats: int = 5) -> list[float]:
    """Each call's best time. They take turns, so that a busy machine slows them alike."""
    best = [float("inf")] * len(calls)
    for _ in range(repeats):
        for index, call in enumerate(calls):
            start = time.perf_counter()
            call()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def run_python(*arguments: str) -> str:
    command = [sys.executable, "-W", "ignore", *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def peak_memory_mb(setup: str, work: str) -> tuple[float, float]:
    """A new process's peak resident memory after `setup`, and after `work`. Linux only."""
    # ru_maxrss would start from the peak of the parent process.
    peak = "int(re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1]) * 1.024e-3"
    script = (
        f"import re, numpy as np, nbtorch\n{setup}\nfirst = {peak}\n{work}\nprint([first, {peak}])"
    )
    before, after = json.loads(run_python("-c", script))
    return before, after
