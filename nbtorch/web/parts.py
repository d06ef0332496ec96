"""The kinds of thing that a view can show. Their text is never markup."""

import base64
import io
import os
import shlex
import subprocess
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from nbtorch.io.tables.writer import write_csv
from nbtorch.report.rendering import address_of
from nbtorch.values.sections import Banded, Headline, Notes, Picture, Section, Table, without_empty
from nbtorch.web.jobs import Part
from nbtorch.web.submission import Submission


def lead(text: str, tone: str = "") -> Part:
    return {"kind": "lead", "text": text, "tone": tone}


def notes(lines: Iterable[str], tone: str = "") -> Part:
    return {"kind": "notes", "lines": list(dict.fromkeys(lines)), "tone": tone}


def warnings(submission: Submission, besides: Collection[str] = ()) -> Part:
    """Those of the request so far, but for any that a result's sections have shown."""
    unshown = [warning for warning in submission.messages.warnings if warning not in besides]
    return notes(map(submission.plain, unshown), "doubt")


def table(rows: Sequence[Sequence[str]]) -> Part:
    return {"kind": "table", "rows": [[_cell(text) for text in row] for row in rows]}


def _cell(text: str) -> str:
    """show.js sets a cell's second line under its first, in small type."""
    return f"{text.value}\n{text.band}" if isinstance(text, Banded) else text


def panels(drawn: Iterable[Picture]) -> Part:
    """Small pictures, which share a row."""
    captioned = [(address_of(picture), picture.caption) for picture in drawn]
    return {"kind": "pictures", "pictures": captioned}


def of_sections(sections: Iterable[Section]) -> Iterator[Part]:
    """A result's sections as parts, each as soon as it is drawn."""
    for section in without_empty(sections):
        match section:
            case Headline():
                yield lead(section.text, section.tone)
            case Notes():
                yield notes(section.lines, section.tone)
            case Table():
                if section.title:
                    yield notes([section.title])
                yield table([section.headings, *section.rows])
            case Picture():
                yield panels([section]) | {"wide": 1}


def niobium_in_words(submission: Submission) -> str:
    niobium = submission.niobium
    if niobium.path:
        return f"Niobium: your own, from {niobium.origin}."
    return f"Niobium: {niobium.origin}."


def niobium_used(submission: Submission) -> str:
    return f"{niobium_in_words(submission)} Applied field: {submission.field_mt:g} mT."


def command(*words: str | Path, **flags: Any) -> str:
    """A command line. A flag is left out if it is empty, bare if True, and repeated for a list."""
    line = ["nbtorch", *map(_as_word, words)]
    for name, setting in flags.items():
        values = setting if isinstance(setting, list) else [setting]
        for value in filter(None, values):
            line.append(f"--{name.replace('_', '-')}")
            if value is not True:
                line.append(_as_word(value))
    return subprocess.list2cmdline(line) if os.name == "nt" else shlex.join(line)


def _as_word(value: object) -> str:
    """A file goes by its name, as if the command were run in its folder."""
    if not isinstance(value, Path):
        return str(value)
    looks_like_a_flag = value.name.startswith("-")
    return f"./{value.name}" if looks_like_a_flag else value.name


def takeaway(files: dict[str, str | bytes], *commands: str) -> Part:
    """Files to download, and the commands that give the same."""
    encoded = {
        name: base64.b64encode(data.encode() if isinstance(data, str) else data).decode()
        for name, data in files.items()
    }
    return {"kind": "takeaway", "files": encoded, "commands": commands}


def _csv_cell(value: object) -> object:
    """Several sentences share one cell."""
    return " ".join(value) if isinstance(value, list) else value


def csv_of(rows: Sequence[dict[str, Any]]) -> str:
    """With a column for every key that any row has."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    cells = [[_csv_cell(row.get(name, "")) for name in names] for row in rows]
    stream = io.StringIO()
    write_csv([names, *cells], stream)
    return stream.getvalue()
