import ast
import dataclasses
import inspect
import re

import pytest

from nbtorch import InputError, Parameters


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_changes_a_preset(tmp_path, encoding):
    path = tmp_path / "lab.toml"
    path.write_bytes('# 20 °C\r\npreset = "nbts"\r\nlondon_depth_nm = 31\r\n'.encode(encoding))
    assert Parameters.load(path) == Parameters.load("nbts").replace(london_depth_nm=31)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bulk_oxigen_at_pct = 0.01", "Did you mean 'bulk_oxygen_at_pct'"),
        ("bulk_oxygen_at_pct = -1", "must be from 0"),
        ("bulk_oxygen_at_pct = nan", "NaN"),
        ("bulk_oxygen_at_pct = true", "real number"),
        ("bulk_oxygen_at_pct = [1, 2]", "single number"),
        ("bulk_oxygen_at_pct = 0,01", "not valid TOML"),
        ("operating_temperature_k = 10", "below critical"),
        ("field_correction = 'no'", "true or false"),
        ("preset = 'other'", "Unknown preset"),
        ("format_version = 3", "Upgrade"),
        ("format_version = 'one'", "Write 2"),
        ("", "empty"),
    ],
)
def test_bad_files(tmp_path, text, message):
    (tmp_path / "lab.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        Parameters.load(tmp_path / "lab.toml")


def test_a_quoted_version_is_read(tmp_path):
    (tmp_path / "lab.toml").write_text('format_version = "1"\nlondon_depth_nm = 31')
    assert Parameters.load(tmp_path / "lab.toml").london_depth_nm == 31


def test_frozen_and_strict():
    with pytest.raises(dataclasses.FrozenInstanceError):
        Parameters().london_depth_nm = 1
    with pytest.raises(InputError, match="london_depth_nm"):
        Parameters().replace(london_depth=1)


def test_the_printed_parameters_read_back(cli, tmp_path):
    (tmp_path / "mine.toml").write_text(cli("parameters", "nbts").out)
    assert Parameters.load("mine.toml") == Parameters.load("nbts")


def test_help_gives_the_true_defaults():
    docstring = " ".join(inspect.getdoc(Parameters).split())
    for field in dataclasses.fields(Parameters):
        stated = re.search(rf" {field.name}: .*? The default is (\S+)[.,] ", docstring)[1]
        assert ast.literal_eval(stated) == field.default, field.name
