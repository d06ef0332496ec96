"""`nbtorch solve`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from nbtorch.cli import flags, output, parsing
from nbtorch.cli.flags import option
from nbtorch.cli.logs import Entry, LogFlags
from nbtorch.errors import InputError
from nbtorch.io.tables.writer import TABLE_SUFFIXES
from nbtorch.options import UniformGrid
from nbtorch.parameters import Parameters
from nbtorch.values.limits import DEPTH
from nbtorch.values.units import CELSIUS, NANOMETRES

_RECIPE_HELP = "125C 8h, a name, or 'ramp to 125C at 1C/min; 125C 8h'. Several are compared."


@flags.with_groups
def solve(
    *,
    recipe: Annotated[list[str] | None, typer.Argument(help=_RECIPE_HELP)] = None,
    field: flags.Field = None,
    parameters: flags.Material = "mcfadden",
    as_json: flags.Json = False,
    plot: flags.Plot = None,
    out: Annotated[
        Path | None, option("Write the profiles, or a --table's rows, as CSV or xlsx.", "FILE")
    ] = None,
    depths: Annotated[str, option("Depths for --out and --plot.", "RANGE")] = "0nm:150nm:601",
    rf: flags.Rf = None,
    cold: flags.Cold = None,
    geometry: flags.Geometry = None,
    residual: flags.Residual = None,
    uncertainty: Annotated[bool, option("Add error bars.", None, "--uncertainty")] = False,
    sigma: Annotated[Path | None, option("Your own uncertainties, as TOML.", "FILE")] = None,
    oven_error: Annotated[str | None, option("The oven's standard error, such as 2C.", "T")] = None,
    samples: Annotated[int, option("Samples for the error bars.", "N")] = 2048,
    seed: Annotated[int, option("Seed for the error bars.", "N")] = 0,
    table: flags.Table = None,
    logs: LogFlags,
    cells: Annotated[
        int | None, option("Use the paper's uniform grid, with this many cells.", "N")
    ] = None,
    length: Annotated[str | None, option("The uniform grid's length, such as 1000nm.", "L")] = None,
    steps: Annotated[int | None, option("The uniform grid's time steps.", "N")] = None,
    device: flags.Device = None,
    dtype: flags.Dtype = "float64",
) -> None:
    """Solve recipes, furnace logs or a table of recipes exactly."""
    parsing.check_output(out, TABLE_SUFFIXES, table, *logs.paths)
    parsing.check_output(plot, flags.PLOT_SUFFIXES)
    named = [Entry(*pair) for pair in parsing.parse_recipes(recipe or [])]
    field_mt = parsing.parse_field(field)
    depth_nm = DEPTH.check("The depth", parsing.parse_axis(depths, NANOMETRES.parse).reshape(-1))
    cavity = parsing.parse_cavity(rf, cold, geometry, residual)
    length_nm = None if length is None else NANOMETRES.parse(length)
    given: dict[str, Any] = {"cells": cells, "length_nm": length_nm, "steps": steps}
    sizes = {name: value for name, value in given.items() if value is not None}
    grid = UniformGrid(**sizes) if sizes else None
    material = Parameters.load(parameters)
    spread: dict[str, Any] | None = None
    if uncertainty or sigma or oven_error:
        oven_error_c = CELSIUS.parse(oven_error, difference=True) if oven_error else 0.0
        spread = {"sigma": sigma, "oven_error_c": oven_error_c, "samples": samples, "seed": seed}
    if table and (named or logs.paths or plot or spread):
        raise InputError(
            "--table goes alone: leave out other recipes, --log, --plot and --uncertainty."
        )
    if grid and spread:
        raise InputError(
            "Error bars use the converged method: leave out --cells, --length and --steps."
        )
    if not (table or named or logs.paths):
        raise InputError("Give a recipe such as `125C 8h`, or --log FILE, or --table FILE.")

    named += [entry for path in logs.paths for entry in logs.read(path)]
    rows = None
    if table:
        from nbtorch.io.recipe_table import read_table

        rows = read_table(table, **logs.table_options)

    # Torch loads only now, so that every mistake above is reported at once.
    from nbtorch.cli.solve_report import Job

    job = Job(material, cavity, grid, device, dtype)
    if rows:
        values = job.figures(rows.batch, output.table_field(rows, field, field_mt))
        output.emit_table(rows, values, out, as_json)
    else:
        job.report(named, field_mt, depth_nm if plot or out else None, spread, as_json, plot, out)
