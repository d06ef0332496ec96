"""A pytest plugin that runs first the tests which caught other mutants of the same code."""

import os
from collections import Counter
from pathlib import Path

CATCHES = Path("catches.tsv").resolve()


def mutated_function():
    name, is_a_mutant, _ = os.environ.get("MUTANT_UNDER_TEST", "").partition("__mutmut_")
    return name if is_a_mutant else None


def pytest_collection_modifyitems(items):
    function = mutated_function()
    if function is None or not CATCHES.exists():
        return
    module = function.rpartition(".")[0]
    weights = Counter()
    for line in CATCHES.read_text(encoding="utf-8").splitlines():
        caught_in, _, test = line.partition("\t")
        if caught_in == function:
            weights[test] += 10_000
        weights[test] += 100 if caught_in.startswith(f"{module}.") else 1
    items.sort(key=lambda item: -weights[item.nodeid])


def pytest_runtest_logreport(report):
    if report.failed and (function := mutated_function()):
        with CATCHES.open("a", encoding="utf-8") as catches:
            catches.write(f"{function}\t{report.nodeid}\n")
