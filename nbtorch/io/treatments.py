"""Named treatments, from recipes and the logs and measured profiles that go into them."""

import itertools
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from nbtorch.errors import InputError
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option
from nbtorch.layout.record import Kind, load_layouts, options_for
from nbtorch.layout.request import LogRequest
from nbtorch.recipe import Recipe, RecipeSource
from nbtorch.recipe.language import LOG_SLOT, parse_steps
from nbtorch.recipe.sequence import without_tensors
from nbtorch.steps import MeasuredProfile
from nbtorch.values.display import printable
from nbtorch.values.keywords import check_keywords
from nbtorch.values.notes import note

if TYPE_CHECKING:
    from nbtorch.io.furnace_log.record import LogRecord

FilePath = str | os.PathLike[str]
LOG_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".log", ".xlsx", ".xls", ".ods", ".lvm", ".gtd")
#: The keywords of `read_log`, other than its path.
LOG_KEYWORDS = ("layout", "pressure_log", *options_for(Kind.LOG))
_MOST_PARTS_OF_A_NAME = 39

Value = TypeVar("Value")


class Treatment(NamedTuple):
    """A recipe under the name by which the user knows it, as `read_treatments` gives it.

    Attributes:
        name: The recipe as it was written, or the name of the file that it came from.
        recipe: Its steps, with any logs and measured profiles filled in.
        sensor: Which of a log's sensors it follows, where several were asked for.
        record: All that was read from its last log, if it has one.
    """

    name: str
    recipe: Recipe
    sensor: str | None = None
    record: "LogRecord | None" = None

    @property
    def label(self) -> str:
        """Its name, with its sensor's if it has one, as in "oven.csv: Top (°C)"."""
        return self.name if self.sensor is None else f"{self.name}: {self.sensor}"


def read_treatments(
    recipes: RecipeSource | Iterable[RecipeSource] = (),
    logs: FilePath | Iterable[FilePath] = (),
    profiles: Sequence[MeasuredProfile] = (),
    **options: Any,
) -> list[Treatment]:
    """Put recipes, logs and measured profiles together as the command line does, for `compare`.

    Args:
        recipes: In text, the word `log` stands for a log. Without it, the logs stand beside them.
        logs: Furnace logs' files.
        profiles: Measured profiles, from which each recipe then starts.
        **options: Those of `read_log`. `temperature_column` may be a list, or "all".

    Returns:
        A treatment for each recipe, and for each sensor of each log that it uses or stands beside.

    Example:
        >>> import nbtorch
        >>> treatments = nbtorch.read_treatments("120C 48h", logs="docs/examples/oven.csv")
        >>> [treatment.name for treatment in treatments]
        ['120C 48h', 'oven.csv']
    """
    files = LogFiles.of(logs, options, read_treatments)
    is_one_recipe = isinstance(recipes, str) or not isinstance(recipes, Iterable)
    sources: Any = [recipes] if is_one_recipe else recipes
    return starting_from(profiles, files.treatments(sources))


def as_treatment(source: Treatment | RecipeSource, has_log: bool = False) -> Treatment:
    """A recipe under a name. With `has_log`, the word `log` in a text leaves a slot for one."""
    if isinstance(source, Treatment):
        return source
    if isinstance(source, str):
        steps = parse_steps(source, log=LOG_SLOT if has_log else None)
        return Treatment(source, Recipe(*steps))
    return Treatment(printable(str(source)), without_tensors(Recipe(source)))


def names_of(paths: Sequence[Path]) -> list[str]:
    """Each file's name, with as many of its folders as tell it from the others."""
    name_of = {path: path.name for path in paths}
    for part_count in range(2, _MOST_PARTS_OF_A_NAME + 1):
        uses = Counter(name_of.values())
        ambiguous = [path for path, name in name_of.items() if uses[name] > 1]
        if not ambiguous:
            break
        for path in ambiguous:
            name_of[path] = "/".join(path.parts[-part_count:])
    return [printable(name_of[path]) for path in paths]


@dataclass(frozen=True)
class LogFiles:
    """Furnace logs' files, and how they are to be read.

    Attributes:
        paths: The logs. There may be none.
        stated: The options of this call, which win over a saved layout.
        saved: The user's layouts, of which each log takes the one with its headings.
        pressure_logs: The gauges' own files: none, one for all the logs, or one for each.
    """

    paths: list[Path]
    stated: Layout
    saved: tuple[Layout, ...] = ()
    pressure_logs: tuple[Path, ...] = ()

    @staticmethod
    def of(
        paths: FilePath | Iterable[FilePath],
        options: Mapping[str, Any],
        function: Callable[..., object] | None = None,
    ) -> "LogFiles":
        """Check the options, whether or not there are any logs to read with them.

        Args:
            paths: The logs.
            options: Keyword arguments of `read_log`. There may be a `pressure_log` for each file.
            function: The public function whose `**options` these are. A misspelt keyword may have
                been meant for one of its own arguments, which the TypeError then names.
        """
        check_keywords(options, LOG_KEYWORDS, function)
        reading_options = dict(options)
        saved = load_layouts(reading_options.pop("layout", None))
        pressure_logs = _as_paths(reading_options.pop("pressure_log", None) or [])
        return LogFiles(_as_paths(paths), Layout(**reading_options), saved, tuple(pressure_logs))

    @property
    def other_inputs(self) -> list[Path]:
        """The files that are read beside the logs."""
        layout_files = [layout.source for layout in self.saved if layout.source]
        return [*self.pressure_logs, *layout_files]

    def requests(self) -> list[LogRequest]:
        """How each of `paths` is to be read."""
        if not self.pressure_logs:
            return [LogRequest(self.stated, self.saved) for _ in self.paths]
        pressure_logs = per_file("pressure_log", list(self.pressure_logs), len(self.paths))
        return [LogRequest(self.stated, self.saved, path) for path in pressure_logs]

    def read(self, as_evidence: bool = False) -> list[list[Treatment]]:
        """For each file, each sensor that was asked for. As evidence, the default is every one."""
        if not self.paths:
            return []
        from nbtorch.io.furnace_log.reader import read_record

        files = []
        names = names_of(self.paths)
        for path, name, request in zip(self.paths, names, self.requests(), strict=True):
            record = read_record(path, request, as_evidence=as_evidence)
            has_several = self.stated.asks_for_several or len(record.logs) > 1
            sensors = [
                Treatment(name, Recipe(log), sensor if has_several else None, record)
                for sensor, log in record.logs.items()
            ]
            files.append(sensors)
        return files

    def treatments(
        self, recipes: Iterable[Treatment | RecipeSource], as_evidence: bool = False
    ) -> list[Treatment]:
        """Read the logs. They fill the word `log` in the recipes, or else stand beside them."""
        templates = [as_treatment(recipe, has_log=bool(self.paths)) for recipe in recipes]
        files = self.read(as_evidence)
        if not any(_slot_count(template.recipe) for template in templates):
            return [*templates, *itertools.chain.from_iterable(files)]
        treatments = []
        for template in templates:
            treatments += _with_logs(template, files)
        return treatments

    def in_turn(self, texts: list[str]) -> list[Recipe]:
        """One recipe for each text. Their words `log` take the files in order, or share one."""
        recipes = [as_treatment(text, has_log=bool(self.paths)).recipe for text in texts]
        slots = sum(map(_slot_count, recipes))
        if self.paths and not slots:
            raise InputError("Say where the log goes, as in the recipe 'log; 120C 6h'.")
        files = self.read()
        if len(files) not in (1, slots) or any(len(sensors) > 1 for sensors in files):
            raise InputError("Give one sensor here, and one log for each word 'log'.")
        logs = itertools.cycle(sensors[0].recipe for sensors in files)
        return [_with_slots_filled(recipe, logs) for recipe in recipes]


def _as_paths(paths: FilePath | Iterable[FilePath]) -> list[Path]:
    if isinstance(paths, str | os.PathLike):
        return [Path(paths)]
    return [Path(path) for path in paths]


def _slot_count(recipe: Recipe) -> int:
    return recipe.steps.count(LOG_SLOT)


def _with_slots_filled(recipe: Recipe, logs: Iterator[Recipe]) -> Recipe:
    steps = [next(logs) if step is LOG_SLOT else step for step in recipe.steps]
    return Recipe(*steps)


def _with_logs(template: Treatment, files: list[list[Treatment]]) -> list[Treatment]:
    """As many files as slots fill them in order. Otherwise each file makes a recipe of its own."""
    slots = _slot_count(template.recipe)
    if not slots:
        return [template]
    if len(files) == slots:
        return _for_each_sensor(template.name, template.recipe, files)
    if slots > 1 and len(files) != 1:
        raise InputError(f"'{template.name}' has {slots} logs. Give one log for all, or for each.")
    treatments = []
    for sensors in files:
        for log in sensors:
            recipe = _with_slots_filled(template.recipe, itertools.repeat(log.recipe))
            treatments.append(log._replace(name=f"{template.name} ({log.name})", recipe=recipe))
    return treatments


def _for_each_sensor(name: str, recipe: Recipe, files: list[list[Treatment]]) -> list[Treatment]:
    """Fill the slots with the files' first sensors, then with their second ones, and so on."""
    if len({len(sensors) for sensors in files}) > 1:
        raise InputError("The logs of one recipe must have the same number of sensors.")
    treatments = []
    for logs in zip(*files, strict=True):
        filled = _with_slots_filled(recipe, (log.recipe for log in logs))
        treatments.append(Treatment(name, filled, logs[-1].sensor, logs[-1].record))
    return treatments


def per_file(name: str, values: list[Value], files: int) -> list[Value]:
    """The values of the option `name`, one for each of the `files`. One value serves them all."""
    if len(values) == 1:
        return values * files
    if len(values) != files:
        raise InputError(
            f"There are {files} file(s) and {len(values)} of {option(name)}. Give one for each "
            "file, in the same order, or one for all."
        )
    return list(values)


def starting_from(
    profiles: Sequence[MeasuredProfile], treatments: list[Treatment]
) -> list[Treatment]:
    """Each treatment as a further one of each measured sample; with none, the samples alone."""
    if not profiles:
        return treatments
    for profile in profiles:
        _note_how_it_is_extended(profile)
    combined = []
    for sample in _samples_of(profiles):
        name = " and ".join(dict.fromkeys(profile.name for profile in sample))
        if not treatments:
            combined.append(Treatment(name, Recipe(sample)))
        for treatment in treatments:
            recipe = Recipe(sample, treatment.recipe)
            combined.append(treatment._replace(name=f"{name}; {treatment.name}", recipe=recipe))
    return combined


def _samples_of(profiles: Sequence[MeasuredProfile]) -> list[list[MeasuredProfile]]:
    """One profile of each species describes one sample. Otherwise each is a sample of its own."""
    if len({profile.species for profile in profiles}) == len(profiles):
        return [list(profiles)]
    return [[profile] for profile in profiles]


def _note_how_it_is_extended(profile: MeasuredProfile) -> None:
    depth_nm, _ = profile.below_oxide()
    note(
        f"{profile.name}: shallower than {depth_nm[0]:.3g} nm the surface is filled in by a "
        f"Gaussian through the first data, and past {depth_nm[-1]:.4g} nm the last level goes "
        "on. The data are smoothed over 5 % of their depth."
    )
