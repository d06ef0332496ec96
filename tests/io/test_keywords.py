"""A misspelt keyword is an error that names the nearest right one, even with no log to read."""

import inspect

import pytest
from support import EXAMPLES

import nbtorch

LOG = EXAMPLES / "oven.csv"
#: Sound arguments for each public function that takes `**options`.
ARGUMENTS = {
    "check": [LOG],
    "inspect_file": [LOG],
    "make_report": ["120C 48h"],
    "read_log": [LOG],
    "read_logs": [LOG],
    "read_profile": [EXAMPLES / "coupon_120C.csv"],
    "read_treatments": ["120C 48h"],
}
MISSPELLINGS = [
    ("check", "time_unti", "time_unit"),
    ("check", "layuot", "layout"),
    ("inspect_file", "depth_colum", "depth_column"),
    ("inspect_file", "layuot", "layout"),
    ("make_report", "temperature_colum", "temperature_column"),
    ("make_report", "presure_log", "pressure_log"),
    ("make_report", "paramters", "parameters"),
    ("check", "paramters", "parameters"),
    ("Layout", "time_unti", "time_unit"),
    ("read_log", "time_unti", "time_unit"),
    ("read_logs", "layuot", "layout"),
    ("read_profile", "crater_depth", "crater_depth_nm"),
    ("read_profile", "specie", "species"),
    ("read_treatments", "Time_Unit", "time_unit"),
    ("read_treatments", "log", "logs"),
]


def takes_any_keyword(function):
    """The code tells, since a reader's signature lists its options one by one."""
    code = getattr(inspect.unwrap(function), "__code__", None)
    return code is not None and code.co_flags & inspect.CO_VARKEYWORDS


def call(name, keyword):
    getattr(nbtorch, name)(*ARGUMENTS.get(name, []), **{keyword: "nbts"})


def test_every_function_with_options_is_tried():
    names = [name for name in nbtorch.__all__ if takes_any_keyword(getattr(nbtorch, name))]
    assert sorted(names) == sorted(ARGUMENTS)


@pytest.mark.parametrize("name", [*ARGUMENTS, "Layout"])
def test_an_unknown_keyword_is_an_error(name):
    with pytest.raises(TypeError, match="keyword argument 'paramters'"):
        call(name, "paramters")


@pytest.mark.parametrize(("name", "wrong", "right"), MISSPELLINGS)
def test_the_nearest_right_keyword_is_named(name, wrong, right):
    with pytest.raises(TypeError, match=rf"argument '{wrong}'\. Did you mean '{right}'\?$"):
        call(name, wrong)


def test_nothing_is_suggested_for_a_keyword_that_is_like_none():
    with pytest.raises(TypeError, match=r"^read_profile\(\) takes no keyword argument 'qqq'\.$"):
        call("read_profile", "qqq")
