"""The views of one furnace log, and of a series."""

import contextlib
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from nbtorch.errors import InputError
from nbtorch.io.furnace_log.reader import blocks_of_log, open_log, read_record
from nbtorch.io.furnace_log.record import LogRecord
from nbtorch.io.inspection import inspect_file
from nbtorch.io.tables.blocks import Block
from nbtorch.io.treatments import LogFiles
from nbtorch.layout.record import Kind
from nbtorch.plots.furnace import draw_logs
from nbtorch.recipe import Recipe
from nbtorch.report.rendering import add_legend, panel
from nbtorch.report.request import make_report
from nbtorch.report.series import series_pictures
from nbtorch.studies.production import Series, check
from nbtorch.studies.production.spec import Spec
from nbtorch.studies.production.spec_values import KEYS
from nbtorch.studies.whole_oven import finish_all
from nbtorch.values.sections import Table, Tone
from nbtorch.web import parts, reading
from nbtorch.web.jobs import Part
from nbtorch.web.submission import Submission, checked, options_in

#: How much of a log the table of its columns shows.
_ROWS_SHOWN = 5
_CHARACTERS_SHOWN = 60
#: With more logs than this, the command that is shown names their folder instead.
_MOST_LOGS_NAMED = 20


def log_options(submission: Submission, answers: object) -> dict[str, Any]:
    """For `read_log`: the user's answers, and any layouts of logs that came with the files."""
    layouts = [layout for layout in submission.layouts if Kind.LOG in layout.kinds]
    return reading.options_from(answers, Kind.LOG) | {"layout": layouts}


def log_flags(options: dict[str, Any]) -> dict[str, Any]:
    """The same options, for `parts.command`."""
    stated = {name: value for name, value in options.items() if name != "layout"}
    layouts = [layout.source for layout in options["layout"]]
    return reading.as_flags(stated, Kind.LOG) | {"layout": layouts}


def headings_of(path: Path, options: dict[str, Any]) -> list[str]:
    """The headings of a log's columns; none if no table can be found in it."""
    block = _main_block(path, options)
    return _headings(block) if block else []


def _main_block(path: Path, options: dict[str, Any]) -> Block | None:
    with contextlib.suppress(InputError):
        (request,) = LogFiles.of(path, options).requests()
        _, blocks = blocks_of_log(open_log(path), request)
        return blocks[0]
    return None


def _headings(block: Block) -> list[str]:
    """A block's columns are found only now, which may fail."""
    with contextlib.suppress(InputError):
        return [column.name for column in block.columns]
    return []


def _one_log(submission: Submission) -> tuple[Path, dict[str, Any]]:
    """The uploaded log, and the options with which to read it."""
    path = submission.file("log")
    if path is None:
        raise InputError("Drop a furnace log first.")
    return path, log_options(submission, submission.fields.get("answers"))


def log(submission: Submission) -> Iterator[Part]:
    """How a log was read: its columns, any question, its plot, and a layout for its like."""
    path, options = _one_log(submission)
    (request,) = LogFiles.of(path, options).requests()
    try:
        record = read_record(path, request, as_evidence=True)
    except InputError as error:
        yield from _columns_and_doubt(submission, _main_block(path, options), {}, error)
        return
    yield from _columns_and_doubt(
        submission, record.blocks[0], _roles(record), record.pressure.doubt
    )
    yield {"kind": "read"}
    draw = partial(_draw_sensors, record=record)
    yield parts.panels([panel("The temperature, as it was read.", draw)])
    yield parts.notes(map(submission.plain, submission.messages.notes))
    yield parts.warnings(submission)
    layout = inspect_file(path, **options).layout
    if layout:
        command = parts.command("layout", path, out="layout.toml", **log_flags(options))
        yield parts.takeaway({"layout.toml": layout.as_toml()}, command)


def _columns_and_doubt(
    submission: Submission,
    block: Block | None,
    roles: dict[int, list[str]],
    doubt: InputError | None,
) -> Iterator[Part]:
    """The first rows are shown even if the log was refused, so that a click can name a column."""
    headings = _headings(block) if block else []
    if block and headings:
        rows = [[cell[:_CHARACTERS_SHOWN] for cell in row] for row in block.sample[:_ROWS_SHOWN]]
        yield {"kind": "columns", "headings": headings, "rows": rows, "roles": roles}
    if doubt:
        yield submission.complaint(doubt, headings)


def _roles(record: LogRecord) -> dict[int, list[str]]:
    """By the place of each column that was used: the option that names it, and its unit."""
    roles = {}
    for column in record.timing.columns:
        roles[column.index] = ["time_column", record.timing.parts[0].kind]
    if record.pressure.source:
        roles[record.pressure.source.column.index] = ["pressure_column", ""]
    for sensor in record.sensors:
        roles[sensor.source.column.index] = ["temperature_column", sensor.unit]
    return roles


def _draw_sensors(ax: Axes, record: LogRecord) -> None:
    add_legend(ax, draw_logs(ax, record.on_one_clock()))


def _spec(submission: Submission) -> Spec | None:
    """The uploaded specification, or else the one in the page's fields, if any is filled in."""
    path = submission.file("spec")
    if path:
        with submission.about("spec"):
            return Spec.load(path)
    typed = options_in(submission.fields.get("spec"), KEYS)
    for key, value in typed.items():
        # Each is tried alone, so that an error stands beside its field. Some need a temperature.
        with submission.about(f"spec-{key}"):
            Spec.load({"temperature": "120C", key: value})
    with submission.about("spec"):
        return Spec.load(typed) if typed else None


def _spec_download(submission: Submission, spec: Spec | None) -> dict[str, str | bytes]:
    """A specification that was typed, as the file that the shown command needs."""
    if spec is None or submission.file("spec"):
        return {}
    return {"spec.toml": spec.as_toml()}


def _spec_argument(submission: Submission, spec: Spec | None) -> Path | list[str]:
    """The file that the shown command takes as its specification, if there is one."""
    return submission.file("spec") or list(_spec_download(submission, spec))


def report(submission: Submission) -> Iterator[Part]:
    """The report on one log."""
    path, options = _one_log(submission)
    spec = _spec(submission)
    title = submission.text("title") or f"Bake report: {path.name}"
    page = make_report(
        logs=[path],
        title=title,
        target=submission.parsed("target", Recipe),
        spec=spec,
        field_mt=submission.field_mt,
        parameters=submission.niobium,
        **options,
    )
    html = submission.plain(page.html)
    command = parts.command(
        "report",
        log=path,
        title=title,
        target=submission.text("target"),
        spec=_spec_argument(submission, spec),
        **submission.flags(sigma="labs"),
        **log_flags(options),
    )
    yield parts.notes([parts.niobium_used(submission)])
    yield parts.takeaway(
        {f"{path.stem}-report.html": html} | _spec_download(submission, spec), command
    )
    yield {"kind": "page", "title": title, "html": html}


def finish(submission: Submission) -> Iterator[Part]:
    """When to stop the bake of one log. With no target and no specification, it shows nothing."""
    path, options = _one_log(submission)
    target = submission.parsed("target", Recipe)
    spec = _spec(submission)
    if not (target or spec):
        return
    done = LogFiles.of(path, options).treatments([], as_evidence=True)
    with submission.about("target"):
        oven = finish_all(
            done, target, field_mt=submission.field_mt, spec=spec, parameters=submission.niobium
        )
    yield from parts.of_sections(oven.sections())
    command = parts.command(
        "finish",
        log=path,
        target=submission.text("target"),
        spec=_spec_argument(submission, spec),
        **submission.flags(),
        **log_flags(options),
    )
    table = parts.csv_of(oven.flat_rows())
    yield parts.takeaway({"time-left.csv": table} | _spec_download(submission, spec), command)


def series(submission: Submission) -> Iterator[Part]:
    """The verdicts on many logs.

    Files with the same headings are taken to come from one logger, so one answer goes for them
    all. The page knows a logger by those headings as JSON, which static/series.js calls `like`.
    """
    paths = submission.files.get("log", [])
    spec = _spec(submission)
    options_by_logger = {
        logger: log_options(submission, answers)
        for logger, answers in checked(submission.fields.get("answers"), dict).items()
    }
    logger_of = cache(_logger_of)

    def answers_for(path: Path) -> dict[str, Any]:
        return options_by_logger.get(logger_of(path), {})

    verdicts = check(
        paths,
        spec,
        parameters=submission.niobium,
        field_mt=submission.field_mt,
        answers=answers_for if options_by_logger else None,
        progress=submission.progress,
        **log_options(submission, None),
    )
    yield from _questions(submission, verdicts, paths, logger_of)
    # Telling a file's logger means opening it again, which is needless until there is an answer.
    loggers = [logger_of(path) if options_by_logger else "" for path in paths]
    yield from _verdict_parts(verdicts, loggers)

    table = submission.folder / "verdicts.csv"
    verdicts.save(table)
    commands = _check_commands(
        submission, spec, zip(paths, loggers, strict=True), options_by_logger
    )
    yield parts.takeaway(
        {table.name: table.read_bytes()} | _spec_download(submission, spec), *commands
    )
    yield parts.panels(series_pictures(verdicts))
    yield parts.notes(verdicts.log_warnings(), Tone.DOUBT)


def _logger_of(path: Path) -> str:
    return json.dumps(headings_of(path, {}))


def _questions(
    submission: Submission, verdicts: Series, paths: list[Path], logger_of: Callable[[Path], str]
) -> Iterator[Part]:
    """Each question once for all the files of a logger."""
    asking: dict[tuple[str, str], list[str]] = {}
    for path, bake in zip(paths, verdicts.bakes, strict=True):
        question = verdicts.questions.get(bake.file)
        if question:
            asking.setdefault((logger_of(path), question.option), []).append(bake.file)
    for (logger, _), (first, *others) in asking.items():
        part = submission.complaint(verdicts.questions[first], json.loads(logger))
        part["like"] = logger
        if others:
            part["text"] += f" Your answer also goes for {len(others)} more like it."
        yield part


def _verdict_parts(verdicts: Series, loggers: list[str]) -> Iterator[Part]:
    """The table of verdicts is a part of its own kind, which sorts and opens each log's report."""
    for section in verdicts.sections(with_log_warnings=False):
        if isinstance(section, Table) and section.verdict_column is not None:
            yield {"kind": "series", "rows": [section.headings, *section.rows], "likes": loggers}
        else:
            yield from parts.of_sections([section])


def _check_commands(
    submission: Submission,
    spec: Spec | None,
    logs: Iterable[tuple[Path, str]],
    options_by_logger: dict[str, dict[str, Any]],
) -> list[str]:
    """One for each logger that has answers, and one for the rest. Each log is with its logger."""
    groups: dict[str, list[Path]] = {}
    for path, logger in logs:
        groups.setdefault(logger if logger in options_by_logger else "", []).append(path)
    commands = []
    for logger, paths in groups.items():
        is_the_whole_folder = len(groups) == 1 and len(paths) > _MOST_LOGS_NAMED
        arguments: Sequence[str | Path] = ["."] if is_the_whole_folder else paths
        options = options_by_logger.get(logger, log_options(submission, None))
        commands.append(
            parts.command(
                "check",
                *arguments,
                spec=_spec_argument(submission, spec),
                **submission.flags(),
                **log_flags(options),
            )
        )
    return commands
