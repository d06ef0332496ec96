"""`nbtorch report`."""

import contextlib
import dataclasses
import os
from pathlib import Path
from typing import Annotated

import typer

from nbtorch.cli import flags, parsing
from nbtorch.cli.flags import option
from nbtorch.cli.guard import note, overheard
from nbtorch.cli.logs import LogFlags
from nbtorch.cli.measured import ProfileFlags, how_it_is_filled, starting_from
from nbtorch.cli.spread import INDEPENDENT, SpreadFlags
from nbtorch.errors import InputError
from nbtorch.io.atomic import write_bytes
from nbtorch.parameters import PRESETS, Parameters
from nbtorch.recipe import Recipe


@flags.with_groups
def report(
    *,
    treatment: Annotated[
        list[str] | None, typer.Argument(help="A recipe, or a furnace log's file.")
    ] = None,
    title: Annotated[
        str, option("The page's heading, such as 'Cavity 17'.", "TEXT")
    ] = "Bake report",
    out: Annotated[Path, option("The page to write.", "FILE")] = Path("report.html"),
    target: Annotated[
        str | None, option("The recipe that was meant, to compare with.", "TEXT")
    ] = None,
    field: flags.Field = None,
    shape: flags.Shape = "tesla",
    parameters: flags.Material = "mcfadden",
    rf: flags.Rf = None,
    cold: flags.Cold = None,
    geometry: flags.Geometry = None,
    residual: flags.Residual = None,
    bars: SpreadFlags,
    logs: LogFlags,
    profile: Annotated[
        list[Path] | None,
        option(
            "A profile measured after the treatment, to show beside it. Alone, it is solved.",
            "FILE",
        ),
    ] = None,
    measured: ProfileFlags,
) -> None:
    """Write one self-contained page for a cavity's file."""
    files = [word for word in treatment or [] if os.path.isfile(word) or _looks_like_a_file(word)]
    words = [word for word in treatment or [] if word not in files]
    logs = dataclasses.replace(logs, log=[*map(Path, files), *logs.paths])
    settings = [Path(parameters)] * (parameters not in PRESETS) + [bars.sigma] * bool(bars.sigma)
    inputs = [path for path in (*logs.paths, *(profile or []), *settings) if path]
    parsing.check_output(out, (".html", ".htm"), *inputs)
    meant, material = Recipe(target) if target else None, Parameters.load(parameters)
    cavity = parsing.parse_cavity(rf, cold, geometry, residual, shape)
    with overheard() as remarks:
        field_mt = parsing.parse_field(field, shape)
        entries = logs.entries(words, every_sensor=True)
        profiles = measured.read(profile or [], logs.table_options)
    if not entries:
        entries = starting_from(profiles, [])
        remarks += map(how_it_is_filled, profiles)
    if len({entry.name for entry in entries}) != 1:
        raise InputError(
            "A report is of one treatment: a recipe, a log, or a recipe with the word 'log' in it. "
            "To compare it with another, add --target."
        )
    sensors = {entry.sensor or entry.name: entry.recipe for entry in entries}
    shown = sensors
    if logs.temperature_column and len(logs.paths) == 1:
        # The sensors that were not chosen still belong on the temperature plot.
        with overheard(quiet=True), contextlib.suppress(InputError):
            every = dataclasses.replace(logs, temperature_column=["all"]).entries(words)
            shown = {entry.sensor or entry.name: entry.recipe for entry in every}
    from nbtorch.report.findings import Request, find
    from nbtorch.report.page import build_page

    request = Request(
        name=entries[0].name,
        sensors=sensors,
        every_sensor=shown,
        target=meant,
        measured=profiles,
        field_mt=field_mt,
        mt_per_mv_m=parsing.parse_shape(shape).mt_per_mv_m,
        parameters=material,
        cavity=cavity,
        spread=bars.options(),
    )
    with overheard() as doubts:
        findings = find(request)
    remarks += [INDEPENDENT] * (bars.sigma is None)
    write_bytes(out, build_page(title, findings, remarks, doubts, inputs).encode(errors="replace"))
    note(f"Wrote {out}")


def _looks_like_a_file(word: str) -> bool:
    return Path(word).suffix.lower() in (".csv", ".tsv", ".txt", ".dat", ".log", ".xlsx")
