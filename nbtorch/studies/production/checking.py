"""Reading and judging a series of logs. Each core holds one at a time."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from nbtorch.errors import InputError, Question
from nbtorch.io.furnace_log.reader import read_record
from nbtorch.io.treatments import FilePath, LogFiles, names_of
from nbtorch.layout.fronts import Front, asked_from, asking_front, option
from nbtorch.layout.request import LogRequest
from nbtorch.niobium import Niobium, ParameterSource, as_niobium, warn_of_cautions
from nbtorch.options import Cavity
from nbtorch.parameters import single_material
from nbtorch.recipe import Recipe
from nbtorch.steps import Hold
from nbtorch.studies.production.cold_tests import ColdTestTable, join_cold_tests, read_cold_tests
from nbtorch.studies.production.copies import mark_copies
from nbtorch.studies.production.evidence import evidence_of
from nbtorch.studies.production.folders import list_logs
from nbtorch.studies.production.judging import Judgement
from nbtorch.studies.production.model_limits import ModelSettings, needs_the_model
from nbtorch.studies.production.outliers import mark_outliers
from nbtorch.studies.production.series import Series
from nbtorch.studies.production.spec import Spec, SpecSource
from nbtorch.studies.production.verdict import JudgedBake, bake_of
from nbtorch.values.devices import Device, preferred, preferring
from nbtorch.values.display import printable
from nbtorch.values.limits import DEFAULT_FIELD_MT, FIELD
from nbtorch.values.notes import captured_messages
from nbtorch.values.workers import in_order, worker_count

# Fewer logs than these are checked before a worker has imported pandas, or torch too.
_FEWEST_SHARED = 100
_FEWEST_SHARED_WITH_TORCH = 200
#: Another process would not find what these name.
_DESCRIPTORS = ("/dev/fd/", "/dev/stdin", "/proc/self/")


def check(
    paths: FilePath | Iterable[FilePath],
    spec: SpecSource = None,
    *,
    parameters: ParameterSource | None = None,
    field_mt: float = DEFAULT_FIELD_MT,
    cavity: Cavity | None = None,
    cold_tests: FilePath | None = None,
    against: str | int | None = None,
    answers: Callable[[Path], Mapping[str, Any]] | None = None,
    progress: Callable[[int, int], None] | None = None,
    device: Device = None,
    **options: Any,
) -> Series:
    """Judge furnace logs against a specification, or only compare them.

    A log passes if every history that its rows allow meets the specification, and fails if none
    does. Otherwise it is unknown. A file that cannot be read gets a verdict too, and stops nothing.

    Args:
        paths: Logs, or folders of them.
        spec: A TOML file, its keys and values, or a `Spec`. With None, the logs are only compared.
        parameters: The niobium, as for `solve`. Giving it adds the model's figures. The cautions
            of a fit are repeated as warnings, once for the series.
        field_mt: The applied field for the model's figures, in mT.
        cavity: For the specification's limits on R_BCS and Q0. The default is `Cavity()`.
        cold_tests: A table with a row for each cavity, which names its log.
        against: That table's column to set beside the model's J~, by its heading or its number.
        answers: A function that gives further reading options for one file, where files differ.
        progress: A function that is called after each log, with the number done and the total.
        device: Where the model is solved, as for `solve`.
        **options: The reading options of `read_log`. By default every sensor counts. Of several
            layouts, each log takes the one with its headings.

    Returns:
        A verdict for each log, with its reasons and its measurements.

    Example:
        >>> import nbtorch
        >>> series = nbtorch.check("docs/examples/series", "docs/examples/spec.toml")
        >>> print(series.summary)
        8 bakes: 4 passed, 3 failed, 1 unknown. 3 stand apart from the rest.
        >>> [row["file"] for row in series if row["verdict"] == "fail"]
        ['cavity_03.csv', 'cavity_05.csv', 'cavity_08.csv']
    """
    specification = Spec.load(spec)
    named_files = LogFiles.of(paths, options, check)
    test_table = _read_any_cold_tests(cold_tests, against)
    field_mt = float(FIELD.check("field_mt", field_mt))
    niobium = model = None
    if parameters is not None or test_table or needs_the_model(specification):
        niobium = as_niobium(parameters or "mcfadden")
        model = ModelSettings(single_material(niobium.parameters), field_mt, cavity)

    settings_files = [file for file in (cold_tests, spec) if isinstance(file, str | PathLike)]
    listing = list_logs(named_files.paths, [*named_files.other_inputs, *settings_files])
    files = replace(named_files, paths=listing.logs)
    checker = _Checker(specification, model, asking_front(), device)
    outcomes = _check_all(checker, files, _jobs(files, options, answers), progress)

    bakes = [outcome.bake for outcome in outcomes]
    mark_copies(files.paths, bakes)
    mark_outliers([bake for bake in bakes if bake.readable and not bake.running])
    return Series(
        bakes=bakes,
        spec=specification,
        material=_model_in_words(niobium, model, specification) if niobium and model else None,
        cold_tests=join_cold_tests(test_table, bakes) if test_table else None,
        questions={bake.file: question for bake, question in outcomes if question},
        skipped=[printable(name) for name in names_of(listing.skipped)],
        cautions=warn_of_cautions(niobium, _peaks_as_recipes(bakes)) if niobium else (),
    )


def _read_any_cold_tests(path: FilePath | None, column: str | int | None) -> ColdTestTable | None:
    if path is None and column is None:
        return None
    if path is None or column is None:
        raise InputError(
            f"Give both the table of cold tests ({option('cold_tests')}) and its column "
            f"({option('against')})."
        )
    return read_cold_tests(Path(path), str(column))


class _LogToCheck(NamedTuple):
    path: Path
    #: The name that it is shown by.
    name: str
    request: LogRequest


class _CheckedLog(NamedTuple):
    bake: JudgedBake
    #: A question on how to read the file, whose answer could change the verdict.
    question: Question | None


def _jobs(
    files: LogFiles, options: dict[str, Any], answers: Callable[[Path], Mapping[str, Any]] | None
) -> Iterator[_LogToCheck]:
    names = names_of(files.paths)
    for path, name, request in zip(files.paths, names, files.requests(), strict=True):
        if answers:
            # The layouts are loaded, and the gauges' files paired with the logs, only once.
            settled = {"layout": request.saved, "pressure_log": request.pressure_log}
            (request,) = LogFiles.of(path, options | settled | dict(answers(path))).requests()
        yield _LogToCheck(path, name, request)


@dataclass(frozen=True)
class _Checker:
    """All that checking a log depends on, so that another process gives the same verdict."""

    spec: Spec
    model: ModelSettings | None
    front: Front
    device: Device

    def __call__(self, log: _LogToCheck) -> _CheckedLog:
        with asked_from(self.front), preferring(self.device):
            return _check_one(log, self.spec, self.model)

    def workers_for(self, files: LogFiles) -> int:
        """How many processes should share the logs. With 1, this process does them all."""
        if any(str(path).startswith(_DESCRIPTORS) for path in (*files.paths, *files.pressure_logs)):
            return 1
        if self.model and not self._solves_on_the_cpu():
            return 1
        fewest_logs = _FEWEST_SHARED_WITH_TORCH if self.model else _FEWEST_SHARED
        return worker_count() if len(files.paths) >= fewest_logs else 1

    def _solves_on_the_cpu(self) -> bool:
        with preferring(self.device):
            return str(preferred() or "cpu") == "cpu"


def _check_all(
    checker: _Checker,
    files: LogFiles,
    jobs: Iterator[_LogToCheck],
    progress: Callable[[int, int], None] | None,
) -> list[_CheckedLog]:
    checked = []
    with closing(in_order(checker, jobs, checker.workers_for(files))) as outcomes:
        for outcome in outcomes:
            checked.append(outcome)
            if progress:
                progress(len(checked), len(files.paths))
    return checked


def _check_one(log: _LogToCheck, spec: Spec, model: ModelSettings | None) -> _CheckedLog:
    """Read and judge one log. Its errors and warnings go into its verdict, and no further."""
    path, name, request = log
    doubt: InputError | None = None
    with captured_messages(quiet=True) as messages:
        try:
            record = read_record(path, request, as_evidence=True)
            judgement = Judgement(evidence_of(record), spec, model)
            bake = bake_of(name, judgement)
            if judgement.pressure_periods:
                doubt = record.pressure.doubt
        except InputError as error:
            doubt = error
            bake = _unreadable(name, str(error).removeprefix(f"{path}: ").replace(str(path), name))
        except MemoryError:
            bake = _unreadable(name, "There is not enough memory to read it.")
    reading_warnings = [warning.replace(str(path), name) for warning in messages.warnings]
    bake.warnings = reading_warnings + bake.warnings
    if not isinstance(doubt, Question):
        return _CheckedLog(bake, None)
    # An error's traceback and context would keep the whole file in memory.
    return _CheckedLog(bake, Question(str(doubt), doubt.option, doubt.choices))


def _unreadable(name: str, reason: str) -> JudgedBake:
    return JudgedBake(file=name, readable=False, unknowns={"file": reason})


def _peaks_as_recipes(bakes: list[JudgedBake]) -> Iterator[Recipe]:
    """A stand-in for the logs, which are not kept: a fit's cautions depend only on their peaks."""
    peaks_c = [bake.peak_c for bake in bakes if bake.model and bake.peak_c is not None]
    if peaks_c:
        yield Recipe(Hold(peaks_c, 1.0))


def _model_in_words(niobium: Niobium, model: ModelSettings, spec: Spec) -> str:
    text = f"{niobium.origin}, at {model.field_mt:g} mT"
    if cavity := model.cavity_for(spec):
        text += f", for a cavity at {cavity.frequency_ghz:g} GHz and {cavity.temperature_k:g} K"
    return text
