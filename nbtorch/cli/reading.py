"""The flags that say how a file is read. Each derives from a field of `Layout`."""

import inspect
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar

from nbtorch.cli import parsing
from nbtorch.cli.flags import option
from nbtorch.errors import InputError
from nbtorch.io.treatments import LogFiles, Treatment, per_file
from nbtorch.layout import Layout
from nbtorch.layout.fronts import flag_of
from nbtorch.layout.record import OPTIONS, Kind, load_layouts, options_for
from nbtorch.recipe import Recipe
from nbtorch.steps import MeasuredProfile
from nbtorch.values.units import NANOMETRES

_OTHER_FLAGS = {"concentration_column": ("--profile-column",)}
#: These place one table in its file, so they cannot serve a log and a profile at once.
_FOR_ONE_KIND_OF_FILE = ("separator", "header_row", "lines")
_FOR_A_TABLE_OF_RECIPES = ("sheet", "encoding", "separator", "decimal")


def _parameter(name: str, annotation: Any, default: object = None) -> inspect.Parameter:
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, keyword, default=default, annotation=annotation)


def _flag(name: str) -> inspect.Parameter:
    declared, flags = OPTIONS[name], (flag_of(name), *_OTHER_FLAGS.get(name, ()))
    if declared.is_switch:
        return _parameter(name, Annotated[bool, option(declared.help, None, *flags)], False)
    is_repeated = declared.per_file or name == "temperature_column"
    text: Any = list[str] | None if is_repeated else str | None
    metavar = declared.metavar or "|".join(declared.choices)
    return _parameter(name, Annotated[text, option(declared.help, metavar, *flags)])


def _files(name: str, help_text: str) -> inspect.Parameter:
    return _parameter(name, Annotated[list[Path] | None, option(help_text, "FILE")])


_LAYOUT = _files("layout", "A saved layout. Of several, each file takes the one with its headings.")
_LOGS = [
    _files("log", "A furnace log, as text or a workbook."),
    _files("pressure_log", "A file of pressures: one for all logs, or one for each."),
    _LAYOUT,
    *map(_flag, options_for(Kind.LOG)),
]
_SKIP = _parameter(
    "skip",
    Annotated[str, option("The depth of a profile's oxide, which is not used.", "DEPTH")],
    "10nm",
)


@dataclass(frozen=True)
class ReadingFlags:
    """A group of flags, for `with_groups`. Each subclass lists its own."""

    parameters: ClassVar[list[inspect.Parameter]]
    #: By the name of the parameter. Those that were left out are None or False.
    given: dict[str, Any]

    def _stated(self, names: Iterable[str], place: int = 0, files: int = 1) -> dict[str, Any]:
        """For the file at `place`, where a flag is repeated for each of several `files`."""
        stated = {name: self.given[name] for name in names if self.given.get(name)}
        for name, values in stated.items():
            if OPTIONS[name].per_file:
                stated[name] = per_file(name, values, files)[place]
        return stated

    @property
    def layouts(self) -> tuple[Layout, ...]:
        return load_layouts(self.given["layout"])

    @property
    def table_options(self) -> dict[str, Any]:
        """For a table of recipes."""
        for name in ("layout", "lines"):
            if self.given.get(name):
                raise InputError(
                    f"{flag_of(name)} is for logs and profiles, and not for a --table."
                )
        return self._stated(_FOR_A_TABLE_OF_RECIPES)


class TableFlags(ReadingFlags):
    parameters: ClassVar = [*map(_flag, _FOR_A_TABLE_OF_RECIPES)]


class AnyFileFlags(ReadingFlags):
    parameters: ClassVar = [_LAYOUT, *map(_flag, OPTIONS)]

    @property
    def options(self) -> dict[str, Any]:
        return self._stated(OPTIONS) | {"layout": self.layouts}


class LogFlags(ReadingFlags):
    parameters: ClassVar = _LOGS

    @property
    def paths(self) -> list[Path]:
        return self.given["log"] or []

    @property
    def inputs(self) -> list[Path]:
        """Every file that the flags name, which no output may overwrite."""
        return [*self.paths, *(self.given["pressure_log"] or []), *(self.given["layout"] or [])]

    def _layouts_of_logs(self) -> tuple[Layout, ...]:
        return self.layouts

    @property
    def options(self) -> dict[str, Any]:
        """For `read_log`."""
        files = len(self.given["lines"] or [None])
        if files > 1 and (self.paths or type(self) is LogFlags):
            raise InputError("Give --lines once. Logs that differ each need a --layout.")
        others = {"layout": self._layouts_of_logs(), "pressure_log": self.given["pressure_log"]}
        return self._stated(options_for(Kind.LOG), files=files) | others

    @property
    def files(self) -> LogFiles:
        return LogFiles.of(self.paths, self.options)

    def treatments(self, words: list[str], as_evidence: bool = False) -> list[Treatment]:
        return self.files.treatments(parsing.parse_recipes(words, bool(self.paths)), as_evidence)

    def in_one_recipe(self, text: str | None) -> Recipe | None:
        """For commands that vary a single recipe."""
        return next(iter(self.files.in_turn([] if text is None else [text])), None)


class LogAndProfileFlags(LogFlags):
    parameters: ClassVar = [
        *_LOGS,
        *(_flag(name) for name in options_for(Kind.PROFILE) if name not in options_for(Kind.LOG)),
        _SKIP,
    ]

    def _layouts_of_logs(self) -> tuple[Layout, ...]:
        return tuple(layout for layout in self.layouts if Kind.LOG in layout.kinds)

    def profiles(self, paths: list[Path], beside_logs: bool = False) -> list[MeasuredProfile]:
        """`beside_logs` says that there are logs, even if `--log` names none."""
        has_logs = beside_logs or bool(self.paths)
        layouts = self.layouts
        if not paths:
            for layout in layouts:
                if Kind.LOG not in layout.kinds:
                    raise InputError(f"There is no depth profile for {layout.name} to read.")
            return []
        from nbtorch.io.depth_profile import read_profile

        names = list(options_for(Kind.PROFILE))
        if has_logs:
            names = [name for name in names if name not in _FOR_ONE_KIND_OF_FILE]
            layouts = tuple(layout for layout in layouts if Kind.PROFILE in layout.kinds)
        skip = self.given["skip"]
        skip_nm = 0.0 if skip == "0" else NANOMETRES.parse(skip)
        return [
            read_profile(
                path, layout=layouts, skip_nm=skip_nm, **self._stated(names, at, len(paths))
            )
            for at, path in enumerate(paths)
        ]
