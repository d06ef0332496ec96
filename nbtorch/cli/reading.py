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
    """A keyword argument of a command, from which Typer makes a flag."""
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, keyword, default=default, annotation=annotation)


def _flag(name: str) -> inspect.Parameter:
    """The flag for a field of `Layout`. Its value stays text, which `Layout` checks."""
    declared = OPTIONS[name]
    spellings = (flag_of(name), *_OTHER_FLAGS.get(name, ()))
    if declared.is_switch:
        return _parameter(name, Annotated[bool, option(declared.help, None, *spellings)], False)
    may_be_repeated = declared.per_file or name == "temperature_column"
    value_type: Any = (list[str] | None) if may_be_repeated else (str | None)
    metavar = declared.metavar or "|".join(declared.choices)
    return _parameter(name, Annotated[value_type, option(declared.help, metavar, *spellings)])


def _files_flag(name: str, help_text: str) -> inspect.Parameter:
    return _parameter(name, Annotated[list[Path] | None, option(help_text, "FILE")])


_LAYOUT_FLAG = _files_flag(
    "layout", "A saved layout. Of several, each file takes the one with its headings."
)
_LOG_FLAGS = [
    _files_flag("log", "A furnace log, as text or a workbook."),
    _files_flag("pressure_log", "A file of pressures: one for all logs, or one for each."),
    _LAYOUT_FLAG,
    *map(_flag, options_for(Kind.LOG)),
]
_FLAGS_ONLY_OF_PROFILES = [
    *(_flag(name) for name in options_for(Kind.PROFILE) if name not in options_for(Kind.LOG)),
    _parameter(
        "skip",
        Annotated[str, option("The depth of a profile's oxide, which is not used.", "DEPTH")],
        "10nm",
    ),
]


@dataclass(frozen=True)
class ReadingFlags:
    """A group of flags, for `with_groups`. Each subclass lists its own as `parameters`."""

    parameters: ClassVar[list[inspect.Parameter]]
    #: By the name of the parameter. Those that were left out are None or False.
    values: dict[str, Any]

    def _stated(
        self, names: Iterable[str], file_index: int = 0, file_count: int = 1
    ) -> dict[str, Any]:
        """Those of these options that were given, as a reader's keyword arguments.

        A flag that may be repeated for each file gives its value for the one at `file_index`.
        """
        stated = {}
        for name in names:
            value = self.values.get(name)
            if not value:
                continue
            if OPTIONS[name].per_file:
                value = per_file(name, value, file_count)[file_index]
            stated[name] = value
        return stated

    def _files(self, name: str) -> list[Path]:
        return self.values[name] or []

    @property
    def layouts(self) -> tuple[Layout, ...]:
        return load_layouts(self._files("layout"))

    @property
    def table_options(self) -> dict[str, Any]:
        """The keyword arguments of `read_table`, for a table of recipes."""
        for name in ("layout", "lines"):
            if self.values.get(name):
                raise InputError(
                    f"{flag_of(name)} is for logs and profiles, and not for a --table."
                )
        return self._stated(_FOR_A_TABLE_OF_RECIPES)


class TableFlags(ReadingFlags):
    """For a command that reads only a table of recipes."""

    parameters: ClassVar = [_flag(name) for name in _FOR_A_TABLE_OF_RECIPES]


class AnyFileFlags(ReadingFlags):
    """For a command that reads one file, which may be a log or a profile."""

    parameters: ClassVar = [_LAYOUT_FLAG, *map(_flag, OPTIONS)]

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments of `inspect_file`."""
        return self._stated(OPTIONS) | {"layout": self.layouts}


class LogFlags(ReadingFlags):
    """For a command that reads furnace logs."""

    parameters: ClassVar = _LOG_FLAGS

    @property
    def paths(self) -> list[Path]:
        return self._files("log")

    @property
    def inputs(self) -> list[Path]:
        """Every file that the flags name, which no output may overwrite."""
        return [*self.paths, *self._files("pressure_log"), *self._files("layout")]

    def _layouts_of_logs(self) -> tuple[Layout, ...]:
        return self.layouts

    def _may_repeat_lines(self) -> bool:
        return False

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments of `read_log`."""
        range_count = len(self.values["lines"]) if self.values["lines"] else 1
        if range_count > 1 and not self._may_repeat_lines():
            raise InputError("Give --lines once. Logs that differ each need a --layout.")
        files = {"layout": self._layouts_of_logs(), "pressure_log": self.values["pressure_log"]}
        return self._stated(options_for(Kind.LOG), file_count=range_count) | files

    @property
    def files(self) -> LogFiles:
        return LogFiles.of(self.paths, self.options)

    def treatments(self, words: list[str], as_evidence: bool = False) -> list[Treatment]:
        """The recipes in a command's `words`, with the logs in them or beside them."""
        return self.files.treatments(parsing.parse_recipes(words, bool(self.paths)), as_evidence)

    def in_one_recipe(self, text: str | None) -> Recipe | None:
        """For commands that vary a single recipe: that recipe, with the logs in it."""
        texts = [] if text is None else [text]
        recipes = self.files.in_turn(texts)
        return recipes[0] if recipes else None


class LogAndProfileFlags(LogFlags):
    """For a command that reads depth profiles too."""

    parameters: ClassVar = [*_LOG_FLAGS, *_FLAGS_ONLY_OF_PROFILES]

    def _layouts_of_logs(self) -> tuple[Layout, ...]:
        return self._layouts_for(Kind.LOG)

    def _layouts_for(self, kind: Kind) -> tuple[Layout, ...]:
        return tuple(layout for layout in self.layouts if kind in layout.kinds)

    def _may_repeat_lines(self) -> bool:
        """With no logs, the lines are those of the profiles, which may each have their own."""
        return not self.paths

    def profiles(self, paths: list[Path], beside_logs: bool = False) -> list[MeasuredProfile]:
        """Read these files. `beside_logs` says that there are logs, though `--log` names none."""
        if not paths:
            self._check_no_layout_is_of_a_profile()
            return []
        from nbtorch.io.depth_profile import read_profile

        names = list(options_for(Kind.PROFILE))
        if beside_logs or self.paths:
            names = [name for name in names if name not in _FOR_ONE_KIND_OF_FILE]
            layouts = self._layouts_for(Kind.PROFILE)
        else:
            layouts = self.layouts
        skip = self.values["skip"]
        skip_nm = 0.0 if skip == "0" else NANOMETRES.parse(skip)
        profiles = []
        for index, path in enumerate(paths):
            options = self._stated(names, index, len(paths))
            profiles.append(read_profile(path, layout=layouts, skip_nm=skip_nm, **options))
        return profiles

    def _check_no_layout_is_of_a_profile(self) -> None:
        for layout in self.layouts:
            if Kind.LOG not in layout.kinds:
                raise InputError(f"There is no depth profile for {layout.name} to read.")
