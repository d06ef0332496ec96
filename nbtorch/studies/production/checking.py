"""Reading and judging a series of logs, one at a time."""

import contextlib
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nbtorch.errors import InputError, Question
from nbtorch.io.furnace_log.reader import read_record
from nbtorch.io.tables.sheet import readings
from nbtorch.io.treatments import LOG_SUFFIXES, FilePath, LogFiles, names_of
from nbtorch.parameters import ParameterSource, in_words, single_material
from nbtorch.studies.production.cold_tests import join_cold_tests, read_cold_tests
from nbtorch.studies.production.judging import Bake, add_model, judge
from nbtorch.studies.production.series import Series
from nbtorch.studies.production.spec import Spec, SpecSource
from nbtorch.values.limits import DEFAULT_FIELD_MT, FIELD
from nbtorch.values.notes import overheard

MAX_SERIES = 100_000
_OWN_HEADINGS = "file,verdict,reason,"
#: Iglewicz and Hoaglin's limit on the deviation from the median, in robust standard deviations.
_APART = 3.5


def check(
    paths: FilePath | Iterable[FilePath],
    spec: SpecSource = None,
    *,
    parameters: ParameterSource | None = None,
    field_mt: float = DEFAULT_FIELD_MT,
    cold_tests: FilePath | None = None,
    against: str | int | None = None,
    answers: Callable[[Path], Mapping[str, Any]] | None = None,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> Series:
    """Judge furnace logs against a specification, or only compare them.

    Args:
        paths: Logs, or folders of them.
        spec: A TOML file, its keys and values, or a `Spec`.
        parameters: Adds the model's figures, for this niobium.
        field_mt: The applied field for those.
        cold_tests: A table with a row for each cavity, which names its log.
        against: That table's column to set beside the model's J~.
        answers: Gives further options for one file, where the files differ.
        progress: Called with the logs done, and their number.
        **options: Those of `read_log`. By default every sensor counts.
    """
    wanted, given = Spec.load(spec), LogFiles.of(paths, options)
    if (cold_tests is None) != (against is None):
        raise InputError("Give both the table of cold tests (--with) and its column (--against).")
    tests = None if cold_tests is None else read_cold_tests(Path(cold_tests), str(against))
    modelled = parameters is not None or tests or wanted.limits or wanted.equivalent_time_h
    material = single_material(parameters or "mcfadden") if modelled else None
    field_mt = float(FIELD.check("field_mt", field_mt))
    others = [*filter(None, [cold_tests]), *given.pressure_logs]
    files = LogFiles(logs_in(given.paths, others), given.sensors, given.options)
    bakes, questions = [], {}
    doubt: InputError | None
    for number, (name, (path, shared)) in enumerate(
        zip(names_of(files.paths), files.each(), strict=True)
    ):
        own = LogFiles.of(
            path,
            {"temperature_column": files.sensors or "all"}
            | shared
            | dict(answers(path) if answers else {}),
        )
        with overheard(quiet=True) as heard:
            try:
                record = read_record(path, own.sensors, True, **own.options)
                bake = judge(name, record, wanted)
                if material:
                    add_model(bake, record, wanted, material, field_mt)
                doubt = record.pressure_doubt if wanted.max_pressure_mbar else None
            except InputError as error:
                reason = str(error).removeprefix(f"{path}: ").replace(str(path), name)
                bake, doubt = Bake(file=name, readable=False, unknowns={"file": reason}), error
        if isinstance(doubt, Question):
            questions[name] = doubt.with_traceback(None)
        bake.warnings[:0] = [warning.replace(str(path), name) for warning in heard.warnings]
        bakes.append(bake)
        if progress:
            progress(number + 1, len(files.paths))
    _mark_outliers([bake for bake in bakes if bake.readable])
    return Series(
        bakes=bakes,
        spec=wanted,
        material=f"{in_words(material)}, at {field_mt:g} mT" if material else None,
        cold_tests=tests and join_cold_tests(tests, bakes),
        questions=questions,
    )


def logs_in(paths: list[Path], others: Iterable[FilePath]) -> list[Path]:
    skipped, found = {os.path.realpath(path) for path in others}, dict[str, Path]()
    for path in paths:
        own = [path]
        if path.is_dir():
            # Hidden files, and the lock files that a spreadsheet leaves, are no logs.
            own = [
                file
                for file in sorted(path.rglob("*"))
                if file.suffix.lower() in LOG_SUFFIXES
                and not any(part.startswith((".", "~$")) for part in file.relative_to(path).parts)
                and file.is_file()
                and os.path.realpath(file) not in skipped
                and not _holds_verdicts(file)
            ]
        found |= {os.path.realpath(file): file for file in own}
    if not 1 <= len(found) <= MAX_SERIES:
        raise InputError(
            f"There are {len(found):,} logs, and there must be 1 to {MAX_SERIES:,}. In a folder, "
            f"their names end in {', '.join(LOG_SUFFIXES)}."
        )
    return list(found.values())


def _holds_verdicts(path: Path) -> bool:
    """Whether it is the table that an earlier check wrote."""
    with contextlib.suppress(InputError, OSError):
        if path.suffix.lower() == ".xlsx":
            return readings(path, 10**7, MAX_SERIES, sheet="nbtorch")[0].text.startswith(
                _OWN_HEADINGS
            )
        with path.open("rb") as file:
            return file.read(len(_OWN_HEADINGS)) == _OWN_HEADINGS.encode()
    return False


def _mark_outliers(bakes: list[Bake]) -> None:
    """Each measure has a least spread, so that a series of near twins makes no outliers."""
    usual_h = np.median([bake.own_hold.hours for bake in bakes] or [0])
    measures: dict[str, tuple[Callable[[Bake], float | None], float]] = {
        "coldest sensor": (lambda bake: min(bake.plateaus_c.values()), 1.0),
        "hottest sensor": (lambda bake: max(bake.plateaus_c.values()), 1.0),
        "peak": (lambda bake: bake.peak_c, 1.5),
        "time held": (lambda bake: bake.own_hold.hours, max(0.025 * float(usual_h), 0.05)),
        "pressure": (lambda bake: bake.max_pressure_mbar and np.log10(bake.max_pressure_mbar), 0.3),
    }
    for name, (measure, least) in measures.items():
        known = [(bake, value) for bake in bakes if (value := measure(bake)) is not None]
        if len(known) < 3:
            continue
        apart = np.abs(np.subtract([v for _, v in known], np.median([v for _, v in known])))
        for at in np.flatnonzero(apart > _APART * max(1.4826 * float(np.median(apart)), least)):
            bake = known[at][0]
            bake.outlier = ", ".join(filter(None, [bake.outlier, name]))
