"""Plant small bugs in the judge and in the reading of channels, and count those that tests catch.

`make mutants` runs this. It works on a copy in runs/mutants, and leaves the survivors' changes in
survivors.diff there. With --sample N it tries N mutants, chosen at random with --seed.
"""

import argparse
import ast
import json
import os
import random
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

from mutmut.mutation.diff_apply import get_diff_for_mutant
from mutmut.mutation.file_mutation import mutate_file_contents

ROOT = Path(__file__).parents[2]
WORK = ROOT / "runs" / "mutants"
MUTATED = {
    "studies/production": """
        cautions duration envelope evidence excursions faults frozen heat holds judging model_limits
        outcomes outlook spans spec spec_values targets temperature_limits vacuum verdict
    """,
    "io/furnace_log": """
        alignment assembly channel clock gauge_layout gauges labels on_change pressure readings
        sensor_choice sensors series_times set_point sources status table temperature_unit
        temperatures timeline
    """,
}
TESTS = """
    verdicts channels specifications one_judge evidence check furnace_logs hard_logs hard_tables
    on_change
"""
#: These need a browser, or take seconds each.
SLOW_TESTS = "command_line or optimum or solve_shows or memory_grows or random_layout or long_runs"
LEAST_SHARE = 0.9
#: mutmut's exit codes for a test that failed, and for one that ran out of time.
CAUGHT = {1, 3, 36, -24, 24, 152, 255}


def with_plain_properties(source):
    """mutmut passes over decorated methods, so `@property` becomes `name = property(name)`."""
    tree = ast.parse(source)
    for owner in (node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)):
        body = []
        for node in owner.body:
            body.append(node)
            decorators = [ast.unparse(d) for d in getattr(node, "decorator_list", [])]
            if decorators in (["property"], ["cached_property"]):
                node.decorator_list = []
                body += ast.parse(f"{node.name} = {decorators[0]}({node.name})").body
        owner.body = body
    return ast.unparse(tree)


def test_path(name):
    (path,) = (ROOT / "tests").rglob(f"test_{name}.py")
    return path.relative_to(ROOT).as_posix()


def prepare():
    """Lay out the copy, with mutmut's settings. Returns the paths that are mutated."""
    shutil.rmtree(WORK, ignore_errors=True)
    for folder in ("nbtorch", "tests", "docs/examples", "checkpoints"):
        shutil.copytree(ROOT / folder, WORK / folder, ignore=shutil.ignore_patterns("__pycache__"))
    paths = [
        f"nbtorch/{folder}/{name}.py" for folder, names in MUTATED.items() for name in names.split()
    ]
    for path in paths:
        source = with_plain_properties((ROOT / path).read_text(encoding="utf-8"))
        (WORK / path).write_text(source, encoding="utf-8")
    plugins = ["-p", "tests.mutation.ordering", "-p", "no:cacheprovider"]
    settings = {
        "source_paths": ["nbtorch"],
        "only_mutate": paths,
        "also_copy": ["docs", "checkpoints"],
        "pytest_add_cli_args_test_selection": [test_path(name) for name in TESTS.split()],
        "pytest_add_cli_args": ["-k", f"not ({SLOW_TESTS})", "--tb=no", "--assert=plain", *plugins],
        "timeout_multiplier": 3,
        "use_git_change_detection": False,
    }
    lines = [f"{key} = {json.dumps(value)}" for key, value in settings.items()]
    project = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    (WORK / "pyproject.toml").write_text("\n".join([project, "[tool.mutmut]", *lines]), "utf-8")
    return paths


def mutants_in(path):
    module = path.removesuffix(".py").replace("/", ".")
    mutated = mutate_file_contents(path, Path(path).read_text(encoding="utf-8"))
    return [f"{module}.{name}" for name in mutated.mutant_names]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sample", type=int, metavar="N")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    paths = prepare()
    os.chdir(WORK)
    path_of = {name: path for path in paths for name in mutants_in(path)}
    chosen = []
    if options.sample:
        chosen = random.Random(options.seed).sample(list(path_of), options.sample)
    command = [sys.executable, "-m", "mutmut", "run", "--max-children", str(options.jobs), *chosen]
    environment = os.environ | {"OMP_NUM_THREADS": "1", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    with Path("mutmut.log").open("w") as log:
        subprocess.run(command, check=True, env=environment, stdout=log)

    exit_codes = {}
    for path in paths:
        exit_codes |= json.loads(Path(f"mutants/{path}.meta").read_text())["exit_code_by_key"]
    tried = chosen or list(path_of)
    survivors = sorted(name for name in tried if exit_codes[name] not in CAUGHT)
    changes = (f"# {name}\n{get_diff_for_mutant(name, path=path_of[name])}\n" for name in survivors)
    Path("survivors.diff").write_text("".join(changes), encoding="utf-8")
    for path, count in Counter(path_of[name] for name in survivors).most_common():
        print(f"{count:4} survived in {path}")
    share = 1 - len(survivors) / len(tried)
    print(f"Caught {share:.1%} of {len(tried):,} mutants, out of {len(path_of):,}.")
    sys.exit(share < LEAST_SHARE)


if __name__ == "__main__":
    main()
