"""The package as others get it, and the shape of its source."""

import ast
import graphlib
import json
import subprocess
import tarfile

import pytest
from support import ROOT, run_python

import nbtorch

# Each layer may import only itself and those before it.
LAYERS = [
    "version errors arrays limits units",
    "io.text io.atomic parameters steps recipe_text recipe options results",
    "numerics",
    "physics",
    "engine",
    "placement batching grouping pipeline solver",
    "surrogate io",
    "studies",
    "plots explorer",
    "cli __main__ __init__",
]
PUBLIC = """Air Cavity Cool History Hold InputError Log Optimum Parameters Prediction Profiles Ramp
Recipe Solution Uncertainty UniformGrid ValidityWarning history open_dataset optimize predict
profiles read_log recipe_profiles solve solve_recipe sweep uncertainty"""


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """A wheel built from the sdist, and a git repository of the sdist's files."""
    folder = tmp_path_factory.mktemp("dist")
    run_python("-m", "build", "--no-isolation", "--outdir", folder)
    with tarfile.open(next(folder.glob("*.tar.gz"))) as archive:
        archive.extractall(folder, filter="data")
    tree = next(path for path in folder.iterdir() if path.is_dir())
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init"], ["add", "."], [*identity, "commit", "-m", "Test"]):
        subprocess.run(["git", *command], cwd=tree, check=True, capture_output=True)
    return {"wheel": next(folder.glob("*.whl")), "git": f"git+{tree.as_uri()}"}


@pytest.mark.parametrize(("kind", "command"), [("wheel", "predict"), ("git", "solve")])
def test_runs_when_installed_outside_the_checkout(sources, tmp_path, kind, command):
    site = tmp_path / "site"
    offline = ("--no-deps", "--no-index", "--no-build-isolation")
    run_python(
        "-m",
        "pip",
        "install",
        *offline,
        "--target",
        site,
        sources[kind],
        cwd=tmp_path,
        PYTHONPATH="",
    )

    def installed(*arguments):
        return run_python(*arguments, cwd=tmp_path, PYTHONPATH=str(site)).stdout

    where = "from nbtorch.surrogate.checkpoint import shipped_path; print(shipped_path())"
    assert installed("-c", where).startswith(str(site.resolve()))
    found = json.loads(installed(site / "bin" / "nbtorch", command, "125C", "8h", "--json"))
    assert found["j_tilde"] == pytest.approx(0.5454, abs=3e-4)
    assert (site / "nbtorch" / "explorer" / "maps.js").exists()


def test_imports_run_one_way():
    def layer(module):
        levels = {name: level for level, names in enumerate(LAYERS) for name in names.split()}
        return levels.get(module, levels.get(module.split(".")[0]))

    graph = {}
    for path in (ROOT / "nbtorch").rglob("*.py"):
        module = ".".join(path.relative_to(ROOT / "nbtorch").with_suffix("").parts)
        graph[module] = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert node.module.split(".")[0] not in ("training", "lightning")
                for alias in node.names if node.module.startswith("nbtorch") else []:
                    is_package = (ROOT / node.module.replace(".", "/")).is_dir()
                    target = f"{node.module}.{alias.name}" if is_package else node.module
                    graph[module].add(target.removeprefix("nbtorch."))
        assert all(layer(target) <= layer(module) for target in graph[module]), module
    graphlib.TopologicalSorter(graph).prepare()


def test_the_public_names():
    assert nbtorch.__all__ == PUBLIC.split()
    assert [getattr(nbtorch, name).__name__ for name in nbtorch.__all__] == PUBLIC.split()
