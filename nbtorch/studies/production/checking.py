"""Reading and judging a series of logs. Each core holds one at a time."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from nbtorch.errors import InputError, Question
from nbtorch.io.furnace_log.reader import read_record
from nbtorch.io.treatments import FilePath, LogFiles, names_of
from nbtorch.layout.fronts import Front, asked_from, asking_front, option
from nbtorch.layout.request import LogRequest
from nbtorch.niobium import ParameterSource
from nbtorch.options import Cavity
from nbtorch.parameters import in_words, single_material
from nbtorch.studies.production.cold_tests import join_cold_tests, read_cold_tests
from nbtorch.studies.production.evidence import evidence_of
from nbtorch.studies.production.folders import checksum, list_logs
from nbtorch.studies.production.judging import Judgement
from nbtorch.studies.production.model_limits import ModelSettings, needs_the_model
from nbtorch.studies.production.outliers import mark_outliers
from nbtorch.studies.production.series import Series
from nbtorch.studies.production.spec import Spec, SpecSource
from nbtorch.studies.production.verdict import JudgedBake, bake_of
from nbtorch.values.devices import preferred, preferring
from nbtorch.values.display import printable
from nbtorch.values.limits import DEFAULT_FIELD_MT, FIELD
from nbtorch.values.notes import captured_messages
from nbtorch.values.workers import in_order, worker_count

# Fewer logs than these are checked before a worker has imported pandas, or torch too.
_FEWEST_SHARED = 100
_FEWEST_SHARED_WITH_TORCH = 200
#: Another process would not find what these name.
_DESCRIPTORS = ("/dev/fd/", "/dev/stdin", "/proc/self/")

#: A log, the name that it is shown by, and how to read it.
_Job = tuple[Path, str, LogRequest]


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
    device: Any = None,
    **options: Any,
) -> Series:
    """Judge furnace logs against a specification, or only compare them.

    A log passes if every history that its rows allow meets the specification, and fails if none
    does. Otherwise it is unknown.

    Args:
        paths: Logs, or folders of them.
        spec: A TOML file, its keys and values, or a `Spec`.
        parameters: Adds the model's figures, for this niobium.
        field_mt: The applied field for those.
        cavity: For the specification's limits on R_BCS and Q0. The default is `Cavity()`.
        cold_tests: A table with a row for each cavity, which names its log.
        against: That table's column to set beside the model's J~.
        answers: Gives further options for one file, where the files differ.
        progress: Called with the logs done, and their number.
        device: Where the model is solved, as for `solve`.
        **options: Those of `read_log`. By default every sensor counts. Of several layouts, each
            log takes the one with its headings.
    """
    specification = Spec.load(spec)
    given = LogFiles.of(paths, options)
    if (cold_tests is None) != (against is None):
        raise InputError(
            f"Give both the table of cold tests ({option('cold_tests')}) and its column "
            f"({option('against')})."
        )
    tests = None if cold_tests is None else read_cold_tests(Path(cold_tests), str(against))
    field_mt = float(FIELD.check("field_mt", field_mt))
    model = None
    if parameters is not None or tests or needs_the_model(specification):
        model = ModelSettings(single_material(parameters or "mcfadden"), field_mt, cavity)

    other_inputs: list[FilePath] = [*given.other_inputs, *filter(None, [cold_tests])]
    if isinstance(spec, str | Path):
        other_inputs.append(spec)
    listing = list_logs(given.paths, other_inputs)
    files = replace(given, paths=listing.logs)
    checker = _Checker(specification, model, asking_front(), device)
    jobs = _jobs(files, options, answers)
    bakes, questions = [], {}
    with closing(in_order(checker, jobs, checker.workers_for(files))) as outcomes:
        for bake, question in outcomes:
            bakes.append(bake)
            if question:
                questions[bake.file] = question
            if progress:
                progress(len(bakes), len(files.paths))

    _warn_of_copies(files.paths, bakes)
    mark_outliers([bake for bake in bakes if bake.readable and not bake.running])
    return Series(
        bakes=bakes,
        spec=specification,
        material=_model_in_words(model, specification) if model else None,
        cold_tests=tests and join_cold_tests(tests, bakes),
        questions=questions,
        skipped=[printable(name) for name in names_of(listing.skipped)],
    )


def _jobs(
    files: LogFiles, options: dict[str, Any], answers: Callable[[Path], Mapping[str, Any]] | None
) -> Iterator[_Job]:
    for name, path, request in zip(
        names_of(files.paths), files.paths, files.requests(), strict=True
    ):
        if answers:
            shared = {"layout": request.saved, "pressure_log": request.pressure_log}
            (request,) = LogFiles.of(path, options | shared | dict(answers(path))).requests()
        yield path, name, request


@dataclass(frozen=True)
class _Checker:
    """All that checking a log depends on, so that another process gives the same verdict."""

    spec: Spec
    model: ModelSettings | None
    front: Front
    device: Any

    def __call__(self, job: _Job) -> tuple[JudgedBake, Question | None]:
        with asked_from(self.front), preferring(self.device):
            return _check_one(*job, self.spec, self.model)

    def workers_for(self, files: LogFiles) -> int:
        log_count = len(files.paths)
        if any(str(path).startswith(_DESCRIPTORS) for path in (*files.paths, *files.pressure_logs)):
            return 1
        if not self.model:
            return worker_count() if log_count >= _FEWEST_SHARED else 1
        with preferring(self.device):
            is_on_the_cpu = str(preferred() or "cpu") == "cpu"
        return worker_count() if is_on_the_cpu and log_count >= _FEWEST_SHARED_WITH_TORCH else 1


def _check_one(
    path: Path, name: str, request: LogRequest, spec: Spec, model: ModelSettings | None
) -> tuple[JudgedBake, Question | None]:
    """The verdict, and any question whose answer could change it. No file stops the series."""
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
    bake.warnings[:0] = [warning.replace(str(path), name) for warning in messages.warnings]
    if not isinstance(doubt, Question):
        return bake, None
    # An error's traceback and context would keep the whole file in memory.
    return bake, Question(str(doubt), doubt.option, doubt.choices)


def _unreadable(name: str, reason: str) -> JudgedBake:
    return JudgedBake(file=name, readable=False, unknowns={"file": reason})


def _warn_of_copies(paths: list[Path], bakes: list[JudgedBake]) -> None:
    """Only files whose logs look alike are read again and compared."""
    alike: dict[object, list[tuple[Path, JudgedBake]]] = {}
    for path, bake in zip(paths, bakes, strict=True):
        if bake.readable:
            look = (bake.start, bake.peak_c, bake.own_hold, bake.max_ramp_c_per_min)
            alike.setdefault(look, []).append((path, bake))
    by_checksum: dict[str, list[JudgedBake]] = {}
    for group in alike.values():
        for path, bake in group if len(group) > 1 else []:
            if digest := checksum(path):
                by_checksum.setdefault(digest, []).append(bake)
    for first, *copies in by_checksum.values():
        for bake in copies:
            bake.warnings.append(f"It is a byte-for-byte copy of {first.file}.")
        if copies:
            first.warnings.append(f"{copies[0].file} is a byte-for-byte copy of it.")


def _model_in_words(model: ModelSettings, spec: Spec) -> str:
    text = f"{in_words(model.parameters)}, at {model.field_mt:g} mT"
    if cavity := model.cavity_for(spec):
        text += f", for a cavity at {cavity.frequency_ghz:g} GHz and {cavity.temperature_k:g} K"
    return text
