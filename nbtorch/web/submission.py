"""What a request holds. A path is only ever that of an upload: no field becomes one."""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from nbtorch.errors import InputError, Question
from nbtorch.layout.record import Layout, load_layouts
from nbtorch.niobium import Niobium
from nbtorch.parameters import PRESETS
from nbtorch.values.display import printable
from nbtorch.values.limits import DEFAULT_FIELD_MT, FIELD
from nbtorch.values.notes import CapturedMessages

Kind = TypeVar("Kind")
_MOST_CHOICES = 40
_LONGEST_NAME_BYTES = 200


def safe_name(name: str) -> str:
    """An upload's own name, as far as every file system can hold it."""
    without_folders = printable(re.split(r"[/\\]", name)[-1])
    allowed = re.sub(r'[\x00-\x1f<>:"|?*]', "_", without_folders)
    shortened = allowed.encode()[-_LONGEST_NAME_BYTES:].decode(errors="ignore")
    return shortened.rstrip(". ") or "file"


def checked(value: object, kind: type[Kind]) -> Kind:
    """None stands for an empty one."""
    if value is None:
        return kind()
    if not isinstance(value, kind):
        raise InputError(f"A field must hold a {kind.__name__}. Reload the page.")
    return value


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"'{text}' is not a number.") from None


def options_in(answers: object, allowed: Collection[str]) -> dict[str, Any]:
    """A reader's options, each as text or a list of texts."""
    options: dict[str, Any] = {}
    for name, answer in checked(answers, dict).items():
        if name not in allowed:
            raise InputError(f"The page has no option '{name}'.")
        if isinstance(answer, list) and name == "temperature_column":
            options[name] = [checked(entry, str) for entry in answer]
        else:
            options[name] = checked(answer, str).strip()
    return {name: value for name, value in options.items() if value}


def _choice(choice: object, headings: dict[object, str]) -> list[str]:
    """The value of a question's button, and its label. A column is offered by its heading."""
    if choice is True:
        return [str(choice), "Leave those rows out"]
    return [str(choice), headings.get(choice, str(choice))]


@dataclass
class Submission:
    """One request's fields and files, read as a view asks for them."""

    fields: dict[str, Any]
    #: The uploads, by their role.
    files: dict[str, list[Path]]
    #: Holds them, each in a folder of its own.
    folder: Path
    progress: Callable[[int, int], None] | None = None
    messages: CapturedMessages = field(default_factory=lambda: CapturedMessages(quiet=True))
    #: The page's field that an error belongs beside.
    blamed: str = ""

    @contextmanager
    def about(self, name: str) -> Iterator[None]:
        """An error that is raised meanwhile is shown beside the field of this name."""
        try:
            yield
        except InputError:
            self.blamed = self.blamed or name
            raise

    def text(self, name: str) -> str:
        return checked(self.fields.get(name), str).strip()

    def parsed(self, name: str, parse: Callable[[str], Kind]) -> Kind | None:
        with self.about(name):
            return parse(self.text(name)) if self.text(name) else None

    def file(self, role: str) -> Path | None:
        paths = self.files.get(role)
        return paths[0] if paths else None

    def plain(self, message: str) -> str:
        """Without the folders that the uploads are in."""
        return re.sub(re.escape(str(self.folder)) + r"[/\\]\d+[/\\]", "", message)

    def complaint(self, error: InputError, headings: Collection[str] = ()) -> dict[str, Any]:
        """The part that shows an error. A question also gets a button for each answer."""
        part: dict[str, Any] = {"kind": "error", "field": self.blamed}
        if isinstance(error, Question) and error.option:
            by_number: dict[object, str] = {}
            if error.option.endswith("_column"):
                by_number = dict(enumerate(headings, start=1))
            part["option"] = error.option
            part["choices"] = [_choice(each, by_number) for each in error.choices[:_MOST_CHOICES]]
        return part | {"text": self.plain(str(error))}

    @cached_property
    def layouts(self) -> tuple[Layout, ...]:
        return load_layouts(self.files.get("layout"))

    @cached_property
    def preset(self) -> str:
        with self.about("niobium"):
            if (name := self.text("preset") or "mcfadden") not in PRESETS:
                raise InputError(f"Choose one of {', '.join(PRESETS)}, or drop a parameter file.")
        return name

    @cached_property
    def rrr(self) -> float | None:
        return self.parsed("rrr", number)

    @cached_property
    def niobium(self) -> Niobium:
        with self.about("niobium"):
            niobium = Niobium.load(self.file("parameters") or self.preset)
        with self.about("rrr"):
            return Niobium.load(niobium, self.rrr).with_sigma(self.file("sigma"))

    @cached_property
    def field_mt(self) -> float:
        stated_mt = self.parsed("field", lambda text: float(FIELD.check("The field", number(text))))
        return DEFAULT_FIELD_MT if stated_mt is None else stated_mt

    def flags(self, *, sigma: str | None = None, field: bool = True) -> dict[str, Any]:
        """The same niobium on the command line. `sigma` is for want of a file; None omits it."""
        flags = {"parameters": self.file("parameters") or self.preset, "rrr": self.text("rrr")}
        if field and self.text("field"):
            flags["field"] = f"{self.field_mt}mT"
        if sigma is not None:
            flags["sigma"] = self.file("sigma") or sigma
        return flags
