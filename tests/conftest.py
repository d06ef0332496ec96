import json
import os
import shutil
from pathlib import Path
from typing import NamedTuple

import furnace
import pytest
import recorded
import torch
from hypothesis import settings
from playwright import sync_api

import nbtorch
from nbtorch.cli.app import main

if os.environ.get("NBTORCH_STANDIN_CARD"):
    import standin_card

    standin_card.install()

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")


def pytest_runtest_setup(item):
    if item.get_closest_marker("cuda") and not torch.cuda.is_available():
        pytest.skip("no CUDA card")


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Run(stopped.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def path(tmp_path):
    """Write these lines as a file, and give its path."""

    def write(*lines):
        (tmp_path / "table.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / "table.csv"

    return write


@pytest.fixture(scope="module")
def browser():
    with sync_api.sync_playwright() as playwright:
        found = next(
            filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
        )
        try:
            chromium = playwright.chromium.launch(executable_path=found)
        except sync_api.Error:
            if os.environ.get("NBTORCH_REQUIRE_BROWSER"):
                raise
            pytest.skip("no Chromium was found, so the pages were not tested")
        yield chromium
        chromium.close()


@pytest.fixture
def record(request, tmp_path_factory):
    """Holds each result that it is given to the one on record. See recorded.py."""
    recorder = recorded.Recorder(request.path.stem, request.node.name)
    yield recorder
    if recorded.IS_RECORDING:
        scratch = tmp_path_factory.getbasetemp().parent
        recorded.write(recorder.module, recorder.test, recorder.lines, scratch)


@pytest.fixture
def judge(tmp_path, record, monkeypatch):
    """The row that `check` gives for one table of `furnace`."""
    monkeypatch.chdir(tmp_path)

    def row_of(table, spec=furnace.SPEC, **options):
        series = nbtorch.check(furnace.save(table, Path("log.csv")), spec, **options)
        (row,) = series
        questions = [[asked.option, asked.choices] for asked in series.questions.values()]
        always_the_same = ("file", "outlier")
        shown = {name: value for name, value in row.items() if name not in always_the_same}
        record(shown | {"asks": questions})
        return row

    return row_of
