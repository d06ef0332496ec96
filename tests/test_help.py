"""`help()` teaches: it names every argument and field, and its examples run."""

import dataclasses
import doctest
import inspect
import re
import shutil
import tomllib
import typing

import pytest
from support import EXAMPLES, ROOT

import nbtorch

PUBLIC = {name: getattr(nbtorch, name) for name in nbtorch.__all__}
FUNCTIONS = [name for name, value in PUBLIC.items() if not inspect.isclass(value)]
CLASSES = [name for name, value in PUBLIC.items() if inspect.isclass(value)]
#: How a docstring spells the unit that a name ends in. The first ending that fits counts.
UNITS = {
    "_at_pct_nm": "at.% nm", "_at_pct": "at.%", "_c_per_min": "°C/min", "_a_m2": "A/m",
    "_kj_mol": "kJ/mol", "_nm": "nm", "_c": "°C", "_h": r"hours|\bh\b", "_mt": "mT",
    "_mbar": "mbar", "_ghz": "GHz", "_nohm": "nOhm|nΩ", "_k": r"\bK\b",
}  # fmt: skip


def entries_of(docstring):
    """The text under each `name:` of a docstring's Args or Attributes."""
    entry = r"(?m)^    \*{0,2}(\w+): (.*(?:\n {8}.*)*)"
    return {name: " ".join(text.split()) for name, text in re.findall(entry, docstring)}


def faults_of(names, docstring):
    entries = entries_of(docstring)
    faults = []
    for name in names:
        unit = next((unit for ending, unit in UNITS.items() if name.endswith(ending)), "")
        if name not in entries:
            faults.append(f"{name} is not described")
        elif not re.search(unit, entries[name]):
            faults.append(f"{name} has no unit")
    return faults


def fields_of(public_class):
    if dataclasses.is_dataclass(public_class):
        names = [field.name for field in dataclasses.fields(public_class)]
    else:
        names = getattr(public_class, "_fields", ())
    return [name for name in names if not name.startswith("_")]


def methods_of(public_class):
    for name in dir(public_class):
        member = getattr(public_class, name, None)
        member = getattr(member, "fget", None) or getattr(member, "func", member)
        if not name.startswith("_") and getattr(member, "__module__", "").startswith("nbtorch"):
            yield name, member


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_gives_its_arguments_its_result_and_an_example(name):
    docstring = inspect.getdoc(PUBLIC[name])
    assert faults_of(inspect.signature(PUBLIC[name]).parameters, docstring) == []
    assert "\nReturns:\n" in docstring
    assert "\nExample:\n    >>> import " in docstring


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_gives_its_fields_and_methods(name):
    assert faults_of(fields_of(PUBLIC[name]), inspect.getdoc(PUBLIC[name])) == []
    assert [name for name, method in methods_of(PUBLIC[name]) if not inspect.getdoc(method)] == []


def takes_arguments(value):
    """Users build no results and no errors themselves."""
    is_an_error = inspect.isclass(value) and issubclass(value, Exception)
    return not (is_an_error or hasattr(value, "sections") or value is nbtorch.Interval)


@pytest.mark.parametrize("name", [name for name in PUBLIC if takes_arguments(PUBLIC[name])])
def test_no_argument_has_the_type_any(name):
    value = PUBLIC[name]
    parameters = inspect.signature(value).parameters.values()
    named = [parameter for parameter in parameters if parameter.kind != parameter.VAR_KEYWORD]
    assert [p.name for p in named if p.annotation in (typing.Any, "Any", p.empty)] == []


@pytest.mark.parametrize("name", PUBLIC)
def test_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(EXAMPLES, "docs/examples")
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(PUBLIC[name], name, globs={}):
        runner.run(example)
    assert runner.failures == 0


@pytest.mark.parametrize("name", PUBLIC)
def test_ruff_requires_docstrings_where_it_is_defined(name):
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    patterns = settings["tool"]["ruff"]["lint"]["per-file-ignores"]
    (pattern,) = (pattern for pattern in patterns if pattern.startswith("!nbtorch/"))
    module = PUBLIC[name].__module__.removeprefix("nbtorch.").replace(".", "/")
    assert module in re.split("[{,}]", pattern)


def test_type_checkers_may_read_the_package():
    assert (ROOT / "nbtorch" / "py.typed").exists()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_functions_annotations_resolve(name):
    assert "return" in typing.get_type_hints(PUBLIC[name])
