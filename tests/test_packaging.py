"""The package as others get it, and the shape of its source."""

import ast
import graphlib
import json
import os
import subprocess
import sysconfig
import tarfile
import urllib.request
from importlib import import_module

import pytest
from support import ROOT, run_python, serving

import nbtorch
from nbtorch.engine import kernel

DIRECT = urllib.request.ProxyHandler({})
# Each layer may import only itself and those before it.
LAYERS = [
    "version errors process",
    "values",
    "parameters instrument layout options steps results",
    "recipe",
    "niobium",
    "numerics",
    "physics",
    "engine",
    "solver",
    "io",
    "surrogate",
    "studies",
    "plots report explorer",
    "web",
    "cli __main__ __init__",
]
PUBLIC = """
Air CardError Cavity Cool Fit Headline History Hold InputError Inspection Instrument Interval Layout
Log MeasuredProfile Niobium Nitrogen Notes Optimum Oven Parameters Picture Prediction Profiles
Question Ramp Recipe Remaining Remove Report Rinse Series SideBySide Solution Spec Table Treatment
Uncertainty UniformGrid ValidityWarning ceiling check compare equivalent_time finish finish_all fit
history inspect_file make_report open_dataset optimize plot_sweep predict profiles read_log
read_logs read_profile read_treatments recipe_profiles solve solve_recipe sweep uncertainty
"""
RELEASED_HOMES = {
    "errors": "InputError ValidityWarning",
    "io.datasets": "open_dataset",
    "io.depth_profile": "read_profile",
    "io.furnace_log": "read_log read_logs",
    "plots.maps": "plot_sweep",
    "studies.calibration": "Fit fit",
    "studies.equivalence": "Remaining equivalent_time finish",
    "studies.field_ceiling": "ceiling",
    "options": "Cavity UniformGrid",
    "parameters": "Parameters",
    "recipe": "Recipe",
    "results": "History Prediction Profiles Solution",
    "solver": "history profiles recipe_profiles solve solve_recipe",
    "steps": "Air Cool Hold Log Ramp",
    "studies.error_bars": "Uncertainty uncertainty",
    "studies.optimization": "Optimum optimize",
    "studies.sweeping": "sweep",
    "surrogate.inference": "predict",
}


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
    found = {
        kind: next(folder.glob(name)) for kind, name in (("wheel", "*.whl"), ("sdist", "*.tar.gz"))
    }
    return found | {"git": f"git+{tree.as_uri()}"}


@pytest.mark.parametrize(("kind", "compiler"), [("wheel", True), ("git", True), ("sdist", False)])
def test_runs_when_installed_outside_the_checkout(sources, tmp_path, kind, compiler):
    site = tmp_path / "site"
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir")
    without = {} if compiler else {"CC": "no-such-compiler", "NBTORCH_REQUIRE_KERNEL": ""}
    install = ("-m", "pip", "install", *offline, "--target", site, sources[kind])
    run_python(*install, cwd=tmp_path, PYTHONPATH="", **without)

    search_path = os.pathsep.join([str(site), sysconfig.get_path("purelib")])

    def installed(*arguments):
        # Without site's start-up hooks, an editable install cannot fill in what is missing.
        return run_python(
            "-S", *arguments, cwd=tmp_path, PYTHONPATH=search_path, NBTORCH_FUSED=""
        ).stdout

    where = "from nbtorch.surrogate.checkpoint import shipped_path; print(shipped_path())"
    assert installed("-c", where).startswith(str(site.resolve()))
    for command in ("predict", "solve"):
        found = json.loads(installed(site / "bin" / "nbtorch", command, "125C", "8h", "--json"))
        assert found["j_tilde"] == pytest.approx(0.5454, abs=3e-4)
    built = compiler and bool(kernel.supported())
    assert ("not built" in installed(site / "bin" / "nbtorch", "--version")) != built
    for source, shipped in (("nbtorch", "nbtorch"), ("docs/examples", "nbtorch/examples")):
        for path in (ROOT / source).rglob("*"):
            if path.suffix in (".css", ".csv", ".html", ".js", ".toml"):
                assert (site / shipped / path.relative_to(ROOT / source)).exists()
    if compiler:
        with serving(tmp_path, "-S", PYTHONPATH=search_path) as server:
            for name in ("", "static/main.js", "examples/oven.csv"):
                with urllib.request.build_opener(DIRECT).open(server.address + name) as answer:
                    assert len(answer.read()) > 500


def test_imports_run_one_way():
    levels = {name: level for level, names in enumerate(LAYERS) for name in names.split()}

    def home(module, name):
        path = ROOT.joinpath(*module.split("."), name)
        is_module = path.is_dir() or path.with_suffix(".py").exists()
        return (f"{module}.{name}" if is_module else module).removeprefix("nbtorch.")

    graph = {}
    for path in (ROOT / "nbtorch").rglob("*.py"):
        parts = path.relative_to(ROOT / "nbtorch").with_suffix("").parts
        module = ".".join(parts).removesuffix(".__init__")
        graph[module] = set()
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef) and node.name in ("plot", "to_html"):
                # The one upward import: a result may call on plots/ and report/ to show itself.
                node.body = [
                    n
                    for n in node.body
                    if not getattr(n, "module", "").startswith(("nbtorch.plots", "nbtorch.report"))
                ]
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                assert node.module.split(".")[0] not in ("training", "lightning")
                for alias in node.names if node.module.startswith("nbtorch") else []:
                    graph[module].add(home(node.module, alias.name))
        for target in graph[module]:
            assert levels[target.split(".")[0]] <= levels[parts[0]], f"{module} imports {target}"
    graphlib.TopologicalSorter(graph).prepare()


@pytest.mark.parametrize("module", RELEASED_HOMES)
def test_released_names_stay_in_their_modules(module):
    for name in RELEASED_HOMES[module].split():
        assert getattr(import_module(f"nbtorch.{module}"), name) is getattr(nbtorch, name)


def test_the_public_names():
    assert nbtorch.__all__ == PUBLIC.split()
    assert [getattr(nbtorch, name).__name__ for name in nbtorch.__all__] == PUBLIC.split()


def test_free_threaded_python_is_not_asked_for_the_stable_abi(tmp_path):
    script = f"""
import runpy, setuptools, sysconfig
real = sysconfig.get_config_var
sysconfig.get_config_var = lambda name: name == "Py_GIL_DISABLED" or real(name)
setuptools.setup = lambda ext_modules, options, **_: print(
    ext_modules[0].py_limited_api, ext_modules[0].define_macros, options
)
runpy.run_path({str(ROOT / "setup.py")!r})
"""
    assert run_python("-c", script).stdout.split() == ["False", "[]", "{}"]
    assert "define Py_LIMITED_API" not in (ROOT / "nbtorch/engine/kernel/module.c").read_text()
