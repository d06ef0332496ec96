"""The options that read furnace logs, for every command that takes one."""

import itertools
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from nbtorch.cli import flags, parsing
from nbtorch.cli.flags import option
from nbtorch.errors import InputError
from nbtorch.recipe import Recipe
from nbtorch.recipe.language import LOG_SLOT


class Entry(NamedTuple):
    """A recipe under the name by which the user knows it."""

    name: str
    recipe: Recipe
    #: Where several of a log's sensors were asked for: which one.
    sensor: str | None = None

    @property
    def label(self) -> str:
        return self.name if self.sensor is None else f"{self.name}: {self.sensor}"


@dataclass(frozen=True)
class LogFlags:
    log: Annotated[list[Path] | None, option("A furnace log, as text or xlsx.", "FILE")] = None
    time_column: Annotated[
        str | None, option("A log's time, by heading or number from 1.", "COLUMN")
    ] = None
    temperature_column: Annotated[
        list[str] | None, option("A log's sensor. Repeat it for several, or give all.", "COLUMN")
    ] = None
    time_unit: Annotated[str | None, option("A log's unit of time.", "ms|s|min|h|d")] = None
    temperature_unit: Annotated[str | None, option("A log's unit of temperature.", "C|F|K")] = None
    date_order: Annotated[str | None, option("How a log writes dates.", "dmy|mdy|ymd")] = None
    time_format: Annotated[
        str | None, option("A log's times as a strftime pattern: '%d.%m.%Y %H:%M'.", "PATTERN")
    ] = None
    timezone: Annotated[
        str | None, option("The logger's, such as Europe/Berlin, for summer time.", "ZONE")
    ] = None
    header_row: Annotated[
        int | None, option("The line with a log's headings, from 1; 0 for none.", "N")
    ] = None
    skip_bad_rows: Annotated[
        bool,
        option("Leave out a log's unreadable rows, codes and dropouts.", None, "--skip-bad-rows"),
    ] = False
    as_written: Annotated[
        bool, option("Accept a log whose history looks absurd.", None, "--as-written")
    ] = False
    sheet: flags.SheetName = None
    decimal: flags.Decimal = None
    encoding: flags.Encoding = None

    @property
    def paths(self) -> list[Path]:
        return self.log or []

    @property
    def table_options(self) -> dict[str, Any]:
        return {"sheet": self.sheet, "decimal": self.decimal, "encoding": self.encoding}

    def read(self, path: Path, every_sensor: bool = False) -> list[Entry]:
        """One entry for each sensor that was asked for; or if none was, perhaps for every one."""
        from nbtorch.io.furnace_log import read_log, read_logs

        options, wanted = asdict(self), self.temperature_column or []
        del options["log"], options["temperature_column"]
        if len(wanted) > 1 or wanted == ["all"] or (every_sensor and not wanted):
            logs = read_logs(path, temperature_column=wanted or "all", **options)
            several = wanted or len(logs) > 1
            return [
                Entry(path.name, Recipe(log), name if several else None)
                for name, log in logs.items()
            ]
        log = read_log(path, temperature_column=wanted[0] if wanted else None, **options)
        return [Entry(path.name, Recipe(log))]

    def entries(self, words: list[str], every_sensor: bool = False) -> list[Entry]:
        """The recipes in `words`. A log fills the word `log` there, or else stands beside them."""
        named = [Entry(*pair) for pair in parsing.parse_recipes(words, bool(self.paths))]
        files = [self.read(path, every_sensor) for path in self.paths]
        if not any(LOG_SLOT in entry.recipe.steps for entry in named):
            return named + [entry for sensors in files for entry in sensors]
        return [filled for entry in named for filled in _with_logs(entry, files)]

    def in_turn(self, texts: list[str]) -> list[Recipe]:
        """One recipe for each text. Their words `log` take the files in order, or share one."""
        recipes = [parsing.parse_recipe(text, bool(self.paths)) for text in texts]
        slots = sum(recipe.steps.count(LOG_SLOT) for recipe in recipes)
        if self.paths and not slots:
            raise InputError("Say where the log goes, as in --recipe 'log; 120C 6h'.")
        files = [self.read(path) for path in self.paths]
        if len(files) not in (1, slots) or any(len(sensors) > 1 for sensors in files):
            raise InputError("Give one sensor here, and one --log for each word 'log'.")
        logs = itertools.cycle(sensors[0].recipe for sensors in files)
        return [_filled(recipe, logs) for recipe in recipes]

    def in_one_recipe(self, text: str | None) -> Recipe | None:
        """For commands that vary a single recipe."""
        recipes = self.in_turn([] if text is None else [text])
        return recipes[0] if recipes else None


def _filled(recipe: Recipe, logs: Iterator[Recipe]) -> Recipe:
    return Recipe(*[next(logs) if step is LOG_SLOT else step for step in recipe.steps])


def _with_logs(entry: Entry, files: list[list[Entry]]) -> Iterator[Entry]:
    """As many files as slots fill them in order. Otherwise each file makes a recipe of its own."""
    slots = entry.recipe.steps.count(LOG_SLOT)
    if not slots:
        yield entry
        return
    if slots > 1 and len(files) not in (1, slots):
        raise InputError(f"'{entry.name}' has {slots} logs. Give one --log for all, or for each.")
    for group in [files] if len(files) == slots else [[file] * slots for file in files]:
        if len({len(sensors) for sensors in group}) > 1:
            raise InputError("The logs of one recipe must have the same number of sensors.")
        for logs in zip(*group, strict=True):
            name = entry.name if len(files) == slots else f"{entry.name} ({logs[0].name})"
            yield Entry(name, _filled(entry.recipe, (log.recipe for log in logs)), logs[0].sensor)
