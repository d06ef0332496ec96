"""`nbtorch check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nbtorch.cli import flags, output, parsing
from nbtorch.cli.flags import option
from nbtorch.cli.guard import note
from nbtorch.cli.progress import progress
from nbtorch.cli.reading import LogFlags

if TYPE_CHECKING:
    from nbtorch.studies.production.series import Series

#: More would push the verdicts off the screen.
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

    log_paths = [*(paths or []), *logs.paths]
    # Only a file that exists could be a log that must not be overwritten.
    log_files = list_logs(log_paths).logs if out and out.exists() else []
    parsing.check_output(out, SERIES_SUFFIXES, *log_files, cold_tests, *logs.inputs)
    parsing.check_output(plot, flags.PLOT_SUFFIXES)
    with progress("Checking", "logs") as advance:
        series = production.check(
            log_paths,
            spec,
            parameters=parsing.parse_optional_niobium(parameters, rrr),
            field_mt=parsing.parse_field(field, shape),
            cavity=parsing.parse_cavity(rf, cold, geometry, residual, shape),
            cold_tests=cold_tests,
            against=against,
            progress=advance,
            **logs.options,
        )
    _note_warnings(series.log_warnings())
    if as_json:
        _print_json(series)
    else:
        output.print_sections(series.sections(with_log_warnings=False))
    if out:
        series.save(out)
        note(f"Wrote {out}")
    if plot:
        output.save_plot(series.plot(output.blank_figure()), plot)
    raise typer.Exit(0 if series.passed else 1)


def _note_warnings(warnings: list[str]) -> None:
    for warning in warnings[:_MOST_WARNINGS]:
        note(f"Warning: {warning}")
    if len(warnings) > _MOST_WARNINGS:
        note(f"There are {len(warnings) - _MOST_WARNINGS:,} more warnings in --json and --out.")


def _print_json(series: "Series") -> None:
    """What concerns the whole series has no row, so it goes to stderr."""
    output.print_json(series.rows)
    if series.cold_tests:
        note(series.cold_tests.remark())
    for sentence in series.on_skipped_files():
        note(sentence)
