"""The manual's examples run, and print what it says they print."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from support import EXAMPLES, ROOT

import nbtorch
from nbtorch.parameters import RANGES
from nbtorch.surrogate.checkpoint import load_checkpoint, shipped_path

PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in [
        ROOT / "README.md",
        *sorted(ROOT.glob("docs/*.md")),
        ROOT / "checkpoints/README.md",
    ]
}


def squeezed(text):
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]


def run_command(cli, line):
    run = cli(*shlex.split(line)[1:])
    # Some of the example series fail their specification.
    assert run.code == line.startswith("nbtorch check"), f"{line}\n{run.err}"
    return squeezed(run.err + run.out)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```" in PAGES[p]], ids=lambda page: page.name
)
def test_examples(page, cli, capsys, monkeypatch):
    monkeypatch.setattr("webbrowser.open", lambda address: True)
    shutil.copytree(EXAMPLES, "docs/examples")
    for language, code in re.findall(r"```(\w+)\n(.*?)```", PAGES[page], re.DOTALL):
        first, *rest = code.splitlines()
        if language == "toml":
            Path(first.removeprefix("# ")).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, {})
            assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*  # (.*)", code)
        elif language == "console":
            printed = run_command(cli, first.removeprefix("$ "))
            promised = squeezed("\n".join(rest))
            if page.name == "paper.md":
                promised = [line for line in squeezed(PAGES[page]) if line.startswith("|")]
                assert len(list(Path("paper-figures").iterdir())) == 9
            assert [line for line in promised if line not in printed] == [], "\n".join(printed)
        else:
            # make, torchrun and training have tests of their own.
            for line in (line for line in code.splitlines() if line.startswith("nbtorch ")):
                run_command(cli, line)


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", text):
            path = (page.parent / target).resolve()
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                assert f"# {anchor.replace('-', ' ')}\n" in PAGES[path].lower()


def test_every_public_name_and_parameter_is_documented():
    for page, names in (("api.md", nbtorch.__all__), ("model.md", RANGES)):
        assert [name for name in names if f"`{name}" not in PAGES[ROOT / "docs" / page]] == []


@pytest.mark.parametrize("any_material", [False, True])
def test_the_model_card_gives_the_checkpoints_errors(any_material):
    model = load_checkpoint(shipped_path(any_material=any_material))
    for name, bound in model.stated_errors.items():
        row = f"| `{name}` | {model.measured_errors[name]:.1e} | {bound:.1e} |"
        assert row in PAGES[ROOT / "checkpoints/README.md"]
