"""The source keeps to the habits that make it readable, as far as a parser can tell."""

import ast
import re

import pytest
from support import ROOT

SOURCES = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_text(encoding="utf-8"))
    for folder in ("nbtorch", "training", "benchmarks")
    for path in sorted((ROOT / folder).rglob("*.py"))
}
#: These fronts show commands, so they may spell flags.
FRONTS = ("nbtorch/cli/", "training/", "benchmarks/")
TEXTS_AND_LISTS = (ast.JoinedStr, ast.List, ast.ListComp, ast.Tuple)


def is_text_or_list(node):
    if isinstance(node, ast.Constant):
        return isinstance(node.value, str | bytes)
    return isinstance(node, TEXTS_AND_LISTS)


def is_condition(node):
    if isinstance(node, ast.UnaryOp):
        return isinstance(node.op, ast.Not)
    if isinstance(node, ast.Call):
        node = node.func
    name = getattr(node, "id", None) or getattr(node, "attr", "")
    sounds_like_one = re.fullmatch(r"_?(bool|any|all|(is|has)_?\w+|(starts|ends)with)", name)
    return isinstance(node, ast.Compare | ast.BoolOp) or bool(sounds_like_one)


def multiplies_by_a_condition(node):
    if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
        return False
    sides = (node.left, node.right)
    return any(map(is_text_or_list, sides)) and any(map(is_condition, sides))


def names_a_variable_own(node):
    return "own" in (getattr(node, "id", None), getattr(node, "arg", None))


def spells_a_flag(node):
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
    return is_text and re.search(r"(?<![\w!-])--[a-z]", node.value)


def lines_where(is_faulty, path):
    return [node.lineno for node in ast.walk(SOURCES[path]) if is_faulty(node)]


@pytest.mark.parametrize("is_faulty", [multiplies_by_a_condition, names_a_variable_own])
def test_habits(is_faulty):
    faults = [f"{path}:{line}" for path in SOURCES for line in lines_where(is_faulty, path)]
    assert not faults, "\n".join(faults)


def test_the_library_names_no_flag():
    library = [path for path in SOURCES if not path.startswith(FRONTS)]
    faults = [f"{path}:{line}" for path in library for line in lines_where(spells_a_flag, path)]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    ("is_faulty", "code"),
    [
        (multiplies_by_a_condition, '"s" * (count > 1)'),
        (multiplies_by_a_condition, "[remark] * bool(doubts)"),
        (names_a_variable_own, "[own.name for own in bakes]"),
        (spells_a_flag, 'f"Give --target {name}."'),
    ],
)
def test_the_faults_are_recognised(is_faulty, code):
    assert any(map(is_faulty, ast.walk(ast.parse(code))))
