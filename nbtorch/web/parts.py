"""The kinds of thing that a view can show. Their text is never markup."""

import base64
import os
import shlex
import subprocess
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from nbtorch.parameters import in_words
from nbtorch.report.rendering import whole_picture
from nbtorch.values.sections import Headline, Notes, Picture, Section, Table, without_empty
from nbtorch.web.given import Given
from nbtorch.web.jobs import Part


def lead(text: str, tone: str = "") -> Part:
    return {"kind": "lead", "text": text, "tone": tone}


def notes(lines: Iterable[str], tone: str = "") -> Part:
    return {"kind": "notes", "lines": list(dict.fromkeys(lines)), "tone": tone}


def warnings(given: Given) -> Part:
    return notes(map(given.plain, given.messages.warnings), "doubt")


def table(rows: Sequence[Sequence[str]]) -> Part:
    return {"kind": "table", "rows": rows}


def pictures(captioned: Iterable[tuple[str, str]]) -> Part:
    return {"kind": "pictures", "pictures": list(captioned)}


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
                yield pictures([(whole_picture(section.draw), section.caption)]) | {"wide": 1}


def niobium_used(given: Given) -> str:
    own = given.file("parameters")
    name = f"your own, from {own.name}" if own else in_words(given.material)
    return f"Niobium: {name}. Applied field: {given.field_mt:g} mT."


def command(*words: str | Path, **flags: Any) -> str:
    """Files go by their names, as if it were run in their folder."""

    def spelt(value: object) -> str:
        if isinstance(value, Path):
            return "./" * value.name.startswith("-") + value.name
        return str(value)

    line = ["nbtorch", *map(spelt, words)]
    for name, given in flags.items():
        for value in filter(None, given if isinstance(given, list) else [given]):
            line += [f"--{name.replace('_', '-')}", *([] if value is True else [spelt(value)])]
    return subprocess.list2cmdline(line) if os.name == "nt" else shlex.join(line)


def takeaway(files: dict[str, str | bytes], *commands: str) -> Part:
    encoded = {
        name: base64.b64encode(data.encode() if isinstance(data, str) else data).decode()
        for name, data in files.items()
    }
    return {"kind": "takeaway", "files": encoded, "commands": commands}


def csv_of(rows: Sequence[dict[str, Any]]) -> str:
    import io

    from nbtorch.io.tables.writer import write_csv

    names, stream = list(dict.fromkeys(name for row in rows for name in row)), io.StringIO()
    write_csv([names, *([row.get(name, "") for name in names] for row in rows)], stream)
    return stream.getvalue()
