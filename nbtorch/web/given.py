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
from nbtorch.parameters import PRESETS, Parameters
from nbtorch.values.display import printable
from nbtorch.values.limits import DEFAULT_FIELD_MT, FIELD
from nbtorch.values.notes import CapturedMessages

Kind = TypeVar("Kind")
#: For error bars. Fewer than the commands take by default, since someone is waiting.
SAMPLES = 512


def safe_name(name: str) -> str:
    """An upload's own name, as far as every file system can hold it."""
    last = re.sub(r'[\x00-\x1f<>:"|?*]', "_", printable(re.split(r"[/\\]", name)[-1]))
    return last.encode()[-200:].decode(errors="ignore").rstrip(". ") or "file"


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
    found: dict[str, Any] = {}
    for name, value in checked(answers, dict).items():
        if name not in allowed:
            raise InputError(f"The page has no option '{name}'.")
        several = isinstance(value, list) and name == "temperature_column"
        own = [checked(entry, str) for entry in value] if several else checked(value, str).strip()
        found |= {name: own} if own else {}
    return found


@dataclass
class Given:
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
        return next(iter(self.files.get(role, [])), None)

    def plain(self, message: str) -> str:
        """Without the folders that the uploads are in."""
        return re.sub(re.escape(str(self.folder)) + r"[/\\]\d+[/\\]", "", message)

    def complaint(self, error: InputError, headings: Collection[str] = ()) -> dict[str, Any]:
        part: dict[str, Any] = {"kind": "error", "field": self.blamed}
        if isinstance(error, Question) and error.option:
            names = dict(enumerate(headings, 1)) if error.option.endswith("_column") else {}
            part["option"] = error.option
            part["choices"] = [
                [str(own), "Leave those rows out" if own is True else names.get(own, str(own))]  # type: ignore[call-overload]
                for own in error.choices[:40]
            ]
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

    @property
    def material(self) -> Parameters:
        return self.niobium.parameters

    @cached_property
    def field_mt(self) -> float:
        found = self.parsed("field", lambda text: float(FIELD.check("The field", number(text))))
        return DEFAULT_FIELD_MT if found is None else found

    def flags(self, *, sigma: str | None = None, field: bool = True) -> dict[str, Any]:
        """The same niobium on the command line. `sigma` is for want of a file; None omits it."""
        spread = None if sigma is None else self.file("sigma") or sigma
        return {
            "parameters": self.file("parameters") or self.preset,
            "rrr": self.text("rrr"),
            "field": field and self.text("field") and f"{self.field_mt}mT",
            "sigma": spread,
        }
