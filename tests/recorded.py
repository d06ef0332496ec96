"""Every word and figure that the judge gives in the tests, held to a record in data/recorded.

The tests themselves say what is right. The record only makes any other change show in a diff,
since labs sign these sentences. After a change that is meant, run the tests with NBTORCH_RECORD=1
and read that diff.
"""

import json
import os
import re
from functools import cache

from filelock import FileLock
from support import DATA

FOLDER = DATA / "recorded"
IS_RECORDING = bool(os.environ.get("NBTORCH_RECORD"))


def rounded(value):
    """To five digits, which no platform's rounding reaches; and without what is empty."""
    if isinstance(value, dict):
        return {name: rounded(part) for name, part in value.items() if part not in ("", [], None)}
    if isinstance(value, list | tuple):
        return [rounded(part) for part in value]
    return float(f"{round(value, 13):.5g}") if isinstance(value, float) else value


@cache
def record_of(module):
    path = FOLDER / f"{module}.txt"
    text = path.read_text(encoding="utf-8") if path.exists() else ""
    entries = (entry.splitlines() for entry in re.split(r"(?m)^## ", text)[1:])
    return {name: lines for name, *lines in entries}


def write(module, test, lines, scratch):
    with FileLock(scratch / "recorded.lock"):
        record_of.cache_clear()
        entries = record_of(module) | {test: lines}
        texts = ["\n".join([f"## {name}", *entries[name], ""]) for name in sorted(entries)]
        (FOLDER / f"{module}.txt").write_text("".join(texts), encoding="utf-8")


class Recorder:
    """For one test. It is called with each result in turn."""

    def __init__(self, module, test):
        self.module = module
        self.test = test
        self.lines = []

    def __call__(self, result):
        line = json.dumps(rounded(result), ensure_ascii=False)
        expected = record_of(self.module).get(self.test, [])[len(self.lines) :][:1]
        self.lines.append(line)
        assert IS_RECORDING or [line] == expected, f"{line}\nwas recorded as\n{expected}"
