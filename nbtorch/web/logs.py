"""The views of one furnace log, and of a series."""

import contextlib
import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from nbtorch.errors import InputError
from nbtorch.io.furnace_log.reader import blocks_of_log, open_log, read_record
from nbtorch.io.furnace_log.record import LogRecord
from nbtorch.io.inspection import inspect_file
from nbtorch.io.tables.blocks import Block
from nbtorch.io.treatments import LogFiles
from nbtorch.layout.record import Kind
from nbtorch.plots.furnace import draw_logs
from nbtorch.recipe import Recipe
from nbtorch.report.rendering import picture
from nbtorch.report.request import make_report
from nbtorch.report.series import series_pictures
from nbtorch.studies.equivalence import ASSUMPTION
from nbtorch.studies.production import check
from nbtorch.studies.production.spec import Spec
from nbtorch.studies.production.spec_values import KEYS
from nbtorch.studies.whole_oven import finish_all
from nbtorch.web import parts, reading
from nbtorch.web.given import SAMPLES, Given, checked, options_in
from nbtorch.web.jobs import Part

_ROWS_SHOWN, _MOST_NAMED = 5, 20


def log_options(given: Given, answers: object) -> dict[str, Any]:
    """For `read_log`: the user's answers, and any layouts of logs that came with the files."""
    layouts = [layout for layout in given.layouts if Kind.LOG in layout.kinds]
    return reading.options_from(answers, Kind.LOG) | {"layout": layouts}


def log_flags(options: dict[str, Any]) -> dict[str, Any]:
    stated = {name: value for name, value in options.items() if name != "layout"}
    layouts = [layout.source for layout in options["layout"]]
    return reading.as_flags(stated, Kind.LOG) | {"layout": layouts}


def _main_block(path: Path, options: dict[str, Any]) -> Block:
    (request,) = LogFiles.of(path, options).requests()
    return blocks_of_log(open_log(path), request)[1][0]


def headings_of(path: Path, options: dict[str, Any]) -> list[str]:
    with contextlib.suppress(InputError):
        return [column.name for column in _main_block(path, options).columns]
    return []


def _one_log(given: Given) -> tuple[Path, dict[str, Any]]:
    if not (path := given.file("log")):
        raise InputError("Drop a furnace log first.")
    return path, log_options(given, given.fields.get("answers"))


def _roles(record: LogRecord) -> dict[int, list[str]]:
    """The option that names each column that was used, and its unit."""
    roles = {c.index: ["time_column", record.timing.parts[0].kind] for c in record.timing.columns}
    if record.pressure.source:
        roles[record.pressure.source.column.index] = ["pressure_column", ""]
    for sensor in record.sensors:
        roles[sensor.source.column.index] = ["temperature_column", sensor.unit]
    return roles


def log(given: Given) -> Iterator[Part]:
    path, options = _one_log(given)
    (request,) = LogFiles.of(path, options).requests()
    record = None
    try:
        record = read_record(path, request, as_evidence=True)
        doubt: InputError | None = record.pressure.doubt
    except InputError as error:
        doubt = error
    headings = []
    with contextlib.suppress(InputError):
        block = record.blocks[0] if record else _main_block(path, options)
        headings = [column.name for column in block.columns]
        rows = [[cell[:60] for cell in row] for row in block.sample[:_ROWS_SHOWN]]
        roles = _roles(record) if record else {}
        yield {"kind": "columns", "headings": headings, "rows": rows, "roles": roles}
    if doubt:
        yield given.complaint(doubt, headings)
    if record:
        logs = record.on_one_clock()

        def draw(ax: Any) -> None:
            if keys := draw_logs(ax, logs):
                ax.legend(handles=keys, frameon=False, fontsize=8)

        yield {"kind": "read"}
        yield parts.pictures([(picture(draw), "The temperature, as it was read.")])
        yield parts.notes(map(given.plain, given.messages.notes))
        yield parts.warnings(given)
        if layout := inspect_file(path, **options).layout:
            command = parts.command("layout", path, out="layout.toml", **log_flags(options))
            yield parts.takeaway({"layout.toml": layout.as_toml()}, command)


def _spec(given: Given) -> Spec | None:
    if path := given.file("spec"):
        with given.about("spec"):
            return Spec.load(path)
    written = {}
    for key, value in options_in(given.fields.get("spec"), KEYS).items():
        written[key] = value
        with given.about(f"spec-{key}"):
            Spec.load({"temperature": "120C"} | {key: value})
    with given.about("spec"):
        return Spec.load(written) if written else None


def _spec_file(given: Given, spec: Spec | None) -> dict[str, str | bytes]:
    return {"spec.toml": spec.as_toml()} if spec and not given.file("spec") else {}


def report(given: Given) -> Iterator[Part]:
    (path, options), spec = _one_log(given), _spec(given)
    title = given.text("title") or f"Bake report: {path.name}"
    page = make_report(
        logs=[path],
        title=title,
        target=given.parsed("target", Recipe),
        spec=spec,
        field_mt=given.field_mt,
        parameters=given.material,
        error_bars={"sigma": given.file("sigma"), "samples": SAMPLES},
        **options,
    )
    html, written = given.plain(page.html), _spec_file(given, spec)
    yield parts.notes([parts.niobium_used(given)])
    yield parts.takeaway(
        {f"{path.stem}-report.html": html} | written,
        parts.command(
            "report",
            log=path,
            title=title,
            samples=SAMPLES,
            target=given.text("target"),
            spec=given.file("spec") or [*written],
            **given.flags(sigma="labs"),
            **log_flags(options),
        ),
    )
    yield {"kind": "page", "title": title, "html": html}


def finish(given: Given) -> Iterator[Part]:
    path, options = _one_log(given)
    target, spec = given.parsed("target", Recipe), _spec(given)
    if not (target or spec):
        return
    done = LogFiles.of(path, options).treatments([], as_evidence=True)
    with given.about("target"):
        oven = finish_all(
            done, target, field_mt=given.field_mt, spec=spec, parameters=given.material
        )
    headline, *outlook = oven.summary
    yield parts.lead(headline)
    if outlook:
        yield parts.lead(" ".join(outlook))
    yield parts.notes(oven.verdicts)
    yield parts.table(oven.table())
    yield parts.notes([ASSUMPTION, parts.niobium_used(given)])
    rows = [row | {"trips": len(row.get("trips", []))} for row in oven.rows]
    written = _spec_file(given, spec)
    flags = {"spec": given.file("spec") or [*written]} | given.flags() | log_flags(options)
    yield parts.takeaway(
        {"time-left.csv": parts.csv_of(rows)} | written,
        parts.command("finish", log=path, target=given.text("target"), **flags),
    )


def series(given: Given) -> Iterator[Part]:
    paths, spec = given.files.get("log", []), _spec(given)
    answers = {
        like: log_options(given, own)
        for like, own in checked(given.fields.get("answers"), dict).items()
    }
    unanswered = log_options(given, None)

    @cache
    def like(path: Path) -> str:
        """Files with the same headings are taken to come from one logger."""
        return json.dumps(headings_of(path, {}))

    found = check(
        paths,
        spec,
        parameters=given.material,
        field_mt=given.field_mt,
        answers=(lambda path: answers.get(like(path), {})) if answers else None,
        progress=given.progress,
        **unanswered,
    )
    asked: dict[tuple[str, str], list[str]] = {}
    for path, bake in zip(paths, found.bakes, strict=True):
        if question := found.questions.get(bake.file):
            asked.setdefault((like(path), question.option), []).append(bake.file)
    for (own, _), names in asked.items():
        part = given.complaint(found.questions[names[0]], json.loads(own))
        others = f" Your answer also goes for {len(names) - 1} more like it." * (len(names) > 1)
        yield part | {"like": own, "text": part["text"] + others}
    yield parts.lead(found.summary, found.tone)
    likes = [like(path) if answers else "" for path in paths]
    yield {"kind": "series", "rows": found.table(), "likes": likes}
    yield parts.notes([*found.remarks(), parts.niobium_used(given)])
    groups: dict[str, list[Path]] = {}
    for path, own in zip(paths, likes, strict=True):
        groups.setdefault(own if own in answers else "", []).append(path)
    written, table = _spec_file(given, spec), given.folder / "verdicts.csv"
    found.save(table)
    commands = [
        parts.command(
            "check",
            *(["."] if len(groups) == 1 and len(group) > _MOST_NAMED else group),
            spec=given.file("spec") or [*written],
            **given.flags(),
            **log_flags(answers.get(own, unanswered)),
        )
        for own, group in groups.items()
    ]
    yield parts.takeaway({table.name: table.read_bytes()} | written, *commands)
    yield parts.pictures(series_pictures(found))
    doubts = (f"{bake.file}: {warning}" for bake in found.bakes for warning in bake.warnings)
    yield parts.notes(doubts, "doubt")
