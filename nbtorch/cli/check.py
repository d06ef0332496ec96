"""`nbtorch check`."""

from pathlib import Path
from typing import Annotated

import typer

from nbtorch.cli import flags, output, parsing
from nbtorch.cli.flags import option
from nbtorch.cli.guard import note
from nbtorch.cli.progress import progress
from nbtorch.cli.reading import LogFlags

_MOST_WARNINGS = 20


@flags.with_device
@flags.with_groups
def check(
    *,
    paths: Annotated[
        list[Path] | None, typer.Argument(help="Furnace logs, or folders of them.")
    ] = None,
    spec: flags.SpecFile = None,
    out: Annotated[Path | None, option("Write the verdicts as CSV, xlsx or HTML.", "FILE")] = None,
    plot: flags.Plot = None,
    cold_tests: Annotated[
        Path | None, option("A table of cold tests, whose rows name the logs.", "FILE", "--with")
    ] = None,
    against: Annotated[str | None, option("Its column to set beside J~.", "COLUMN")] = None,
    parameters: Annotated[
        str | None, option("Add the model's figures, for a preset or a TOML file.", "NAME|FILE")
    ] = None,
    rrr: flags.Rrr = None,
    field: flags.Field = None,
    shape: flags.Shape = "tesla",
    rf: flags.Rf = None,
    cold: flags.Cold = None,
    geometry: flags.Geometry = None,
    residual: flags.Residual = None,
    as_json: flags.Json = False,
    logs: LogFlags,
) -> None:
    """Say which bakes met a specification. Exits with 1 unless all did."""
    from nbtorch.studies import production
    from nbtorch.studies.production.folders import list_logs
    from nbtorch.studies.production.series import SERIES_SUFFIXES

    given = [*(paths or []), *logs.paths]
    inputs = list_logs(given).logs if out and out.exists() else []
    parsing.check_output(out, SERIES_SUFFIXES, *inputs, cold_tests, *logs.inputs)
    parsing.check_output(plot, flags.PLOT_SUFFIXES)
    with progress("Checking", "logs") as advance:
        series = production.check(
            given,
            spec,
            parameters=parsing.parse_optional_material(parameters, rrr),
            field_mt=parsing.parse_field(field, shape),
            cavity=parsing.parse_cavity(rf, cold, geometry, residual, shape),
            cold_tests=cold_tests,
            against=against,
            progress=advance,
            **logs.options,
        )
    doubts = [f"{bake.file}: {warning}" for bake in series.bakes for warning in bake.warnings]
    for doubt in doubts[:_MOST_WARNINGS]:
        note(f"Warning: {doubt}")
    if doubts[_MOST_WARNINGS:]:
        note(f"There are {len(doubts) - _MOST_WARNINGS:,} more warnings in --json and --out.")
    if as_json:
        output.print_json(series.rows)
        if series.cold_tests:
            note(series.cold_tests.remark())
        for sentence in series.on_skipped_files():
            note(sentence)
    else:
        headings, *rows = series.table()
        output.print_table(headings, rows)
        output.print_text("", series.summary, *series.remarks())
    if out:
        series.save(out)
        note(f"Wrote {out}")
    if plot:
        output.save_plot(series.plot(output.blank_figure()), plot)
    raise typer.Exit(not series.passed)
