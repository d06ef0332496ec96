"""Named treatments, from recipes and the logs and measured profiles that go into them."""

import itertools
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from nbtorch.errors import InputError
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option
from nbtorch.layout.record import Kind, layout_of, load_layouts
from nbtorch.layout.request import LogRequest
from nbtorch.recipe import Recipe, RecipeSource
from nbtorch.recipe.language import LOG_SLOT, parse_steps
from nbtorch.recipe.sequence import without_tensors
from nbtorch.steps import MeasuredProfile
from nbtorch.values.display import printable
from nbtorch.values.notes import note

if TYPE_CHECKING:
    from nbtorch.io.furnace_log.record import LogRecord

FilePath = str | os.PathLike[str]
LOG_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".log", ".xlsx", ".xls", ".ods", ".lvm", ".gtd")


class Treatment(NamedTuple):
    """A recipe under the name by which the user knows it."""

    name: str
    recipe: Recipe
    #: Where several of a log's sensors were asked for: which one.
    sensor: str | None = None
    #: What was read from its last log.
    record: "LogRecord | None" = None

    @property
    def label(self) -> str:
        return self.name if self.sensor is None else f"{self.name}: {self.sensor}"


def as_treatment(source: Treatment | RecipeSource, has_log: bool = False) -> Treatment:
    if isinstance(source, str):
        return Treatment(source, Recipe(*parse_steps(source, log=LOG_SLOT if has_log else None)))
    if isinstance(source, Treatment):
        return source
    return Treatment(printable(str(source)), without_tensors(Recipe(source)))


def names_of(paths: Sequence[Path]) -> list[str]:
    """Each file's name, with as many of its folders as tell it from the others."""
    names, distinct = [path.name for path in paths], set(paths)
    for depth in range(2, 40):
        owners: dict[str, set[Path]] = {}
        for name, path in zip(names, paths, strict=True):
            owners.setdefault(name, set()).add(path)
        if len(owners) >= len(distinct):
            break
        names = [
            "/".join(p.parts[-depth:]) if len(owners[n]) > 1 else n
            for n, p in zip(names, paths, strict=True)
        ]
    return [printable(name) for name in names]


@dataclass(frozen=True)
class LogFiles:
    paths: list[Path]
    #: The options of this call, which win over a saved layout.
    stated: Layout
    saved: tuple[Layout, ...] = ()
    #: One for all the logs, or one for each.
    pressure_logs: tuple[Path, ...] = ()

    @staticmethod
    def of(paths: FilePath | Iterable[FilePath], options: Mapping[str, Any]) -> "LogFiles":
        """From the keyword arguments of `read_log`. There may be a `pressure_log` for each file."""
        options = dict(options)
        saved = load_layouts(options.pop("layout", None))
        pressure_logs = _as_paths(options.pop("pressure_log", None) or [])
        return LogFiles(_as_paths(paths), layout_of(options, Kind.LOG), saved, (*pressure_logs,))

    @property
    def other_inputs(self) -> list[Path]:
        """The files that are read beside the logs."""
        return [*self.pressure_logs, *(layout.source for layout in self.saved if layout.source)]

    def requests(self) -> list[LogRequest]:
        """One for each of `paths`."""
        apart = per_file("pressure_log", [*self.pressure_logs] or [None], len(self.paths))
        return [LogRequest(self.stated, self.saved, gauge_path) for gauge_path in apart]

    def read(self, as_evidence: bool = False) -> list[list[Treatment]]:
        """For each file, each sensor that was asked for. As evidence, the default is every one."""
        if not self.paths:
            return []
        from nbtorch.io.furnace_log.reader import read_record

        files = []
        for path, request, name in zip(
            self.paths, self.requests(), names_of(self.paths), strict=True
        ):
            record = read_record(path, request, as_evidence=as_evidence)
            named = self.stated.asks_for_several or len(record.logs) > 1
            files.append(
                [
                    Treatment(name, Recipe(log), sensor if named else None, record)
                    for sensor, log in record.logs.items()
                ]
            )
        return files

    def treatments(
        self, recipes: Iterable[Treatment | RecipeSource], as_evidence: bool = False
    ) -> list[Treatment]:
        """A log fills the word `log` in the recipes, or else stands beside them."""
        named = [as_treatment(recipe, bool(self.paths)) for recipe in recipes]
        files = self.read(as_evidence)
        if not any(LOG_SLOT in own.recipe.steps for own in named):
            return named + [own for sensors in files for own in sensors]
        return [filled for own in named for filled in _with_logs(own, files)]

    def in_turn(self, texts: list[str]) -> list[Recipe]:
        """One recipe for each text. Their words `log` take the files in order, or share one."""
        recipes = [as_treatment(text, bool(self.paths)).recipe for text in texts]
        slots = sum(recipe.steps.count(LOG_SLOT) for recipe in recipes)
        if self.paths and not slots:
            raise InputError("Say where the log goes, as in the recipe 'log; 120C 6h'.")
        files = self.read()
        if len(files) not in (1, slots) or any(len(sensors) > 1 for sensors in files):
            raise InputError("Give one sensor here, and one log for each word 'log'.")
        logs = itertools.cycle(sensors[0].recipe for sensors in files)
        return [_filled(recipe, logs) for recipe in recipes]


def _as_paths(paths: FilePath | Iterable[FilePath]) -> list[Path]:
    return [*map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths)]


def _filled(recipe: Recipe, logs: Iterator[Recipe]) -> Recipe:
    return Recipe(*[next(logs) if step is LOG_SLOT else step for step in recipe.steps])


def _with_logs(own: Treatment, files: list[list[Treatment]]) -> Iterator[Treatment]:
    """As many files as slots fill them in order. Otherwise each file makes a recipe of its own."""
    slots = own.recipe.steps.count(LOG_SLOT)
    if not slots:
        yield own
        return
    if slots > 1 and len(files) not in (1, slots):
        raise InputError(f"'{own.name}' has {slots} logs. Give one log for all, or for each.")
    for group in [files] if len(files) == slots else [[file] * slots for file in files]:
        if len({len(sensors) for sensors in group}) > 1:
            raise InputError("The logs of one recipe must have the same number of sensors.")
        for logs in zip(*group, strict=True):
            name = own.name if len(files) == slots else f"{own.name} ({logs[0].name})"
            recipe = _filled(own.recipe, (log.recipe for log in logs))
            yield Treatment(name, recipe, logs[-1].sensor, logs[-1].record)


def per_file(name: str, values: list[Any], files: int) -> list[Any]:
    """The values of the option `name`, one for each file."""
    if len(values) not in (1, files):
        raise InputError(
            f"There are {files} file(s) and {len(values)} of {option(name)}. Give one for each "
            "file, in the same order, or one for all."
        )
    return values * (files // len(values))


def starting_from(
    profiles: Sequence[MeasuredProfile], treatments: list[Treatment]
) -> list[Treatment]:
    """Each recipe as further treatment. One profile of each species describes one sample."""
    if not profiles:
        return treatments
    for profile in profiles:
        depth_nm, _ = profile.below_oxide()
        note(
            f"{profile.name}: shallower than {depth_nm[0]:.3g} nm the surface is filled in by a "
            f"Gaussian through the first data, and past {depth_nm[-1]:.4g} nm the last level goes "
            "on. The data are smoothed over 5 % of their depth."
        )
    one_sample = len({profile.species for profile in profiles}) == len(profiles)
    found = []
    for sample in [list(profiles)] if one_sample else [[profile] for profile in profiles]:
        name = " and ".join(dict.fromkeys(profile.name for profile in sample))
        treated = [
            t._replace(name=f"{name}; {t.name}", recipe=Recipe(sample, t.recipe))
            for t in treatments
        ]
        found += treated or [Treatment(name, Recipe(sample))]
    return found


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
    """
    several = isinstance(recipes, Iterable) and not isinstance(recipes, str)
    given: Any = recipes if several else [recipes]
    return starting_from(profiles, LogFiles.of(logs, options).treatments(given))
