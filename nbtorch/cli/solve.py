"""`nbtorch solve`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from nbtorch.cli import flags, output, parsing
from nbtorch.cli.flags import option
from nbtorch.cli.guard import note
from nbtorch.cli.progress import busy
from nbtorch.cli.reading import LogAndProfileFlags
from nbtorch.cli.spread import SpreadFlags
from nbtorch.errors import InputError
from nbtorch.io.tables.writer import TABLE_SUFFIXES, write_table
from nbtorch.io.treatments import starting_from
from nbtorch.options import UniformGrid
from nbtorch.values.limits import DEPTH
from nbtorch.values.units import CELSIUS, NANOMETRES

_RECIPE_HELP = "125C 8h, a name, or 'ramp to 125C at 1C/min; 125C 8h'. Several are compared."


@flags.with_device
@flags.with_groups
def solve(
    *,
    recipe: Annotated[list[str] | None, typer.Argument(help=_RECIPE_HELP)] = None,
    field: flags.Field = None,
    shape: flags.Shape = "tesla",
    parameters: flags.Material = "mcfadden",
    rrr: flags.Rrr = None,
    as_json: flags.Json = False,
    plot: flags.Plot = None,
    out: Annotated[
        Path | None, option("Write the profiles, or a --table's rows, as CSV or xlsx.", "FILE")
    ] = None,
    depths: Annotated[
        str | None, option("Depths for --out and --plot.  [default: 0nm:150nm:601]", "RANGE")
    ] = None,
    dead_layer: Annotated[
        str, option("In profiles, leave the field unscreened above this depth.", "DEPTH")
    ] = "0nm",
    demagnetising_factor: Annotated[
        float,
        option(
            "In profiles, make the field B0 / (1 - N).",
            "N",
            "--demagnetising-factor",
            "--demagnetizing-factor",
        ),
    ] = 0.0,
    equivalent: Annotated[
        str | None, option("Add the time at this temperature that moves oxygen as far.", "T")
    ] = None,
    ceiling: Annotated[
        bool, option("Add the model's ceiling, where J first reaches Jc.", None, "--ceiling")
    ] = False,
    rf: flags.Rf = None,
    cold: flags.Cold = None,
    geometry: flags.Geometry = None,
    residual: flags.Residual = None,
    uncertainty: Annotated[bool, option("Add error bars.", None, "--uncertainty")] = False,
    bars: SpreadFlags,
    table: flags.Table = None,
    reading: LogAndProfileFlags,
    profile: Annotated[
        list[Path] | None, option("A measured profile, from which any recipe then starts.", "FILE")
    ] = None,
    cells: Annotated[
        int | None, option("Use the paper's uniform grid, with this many cells.", "N")
    ] = None,
    length: Annotated[str | None, option("The uniform grid's length, such as 1000nm.", "L")] = None,
    steps: Annotated[int | None, option("The uniform grid's time steps.", "N")] = None,
    dtype: flags.Dtype = "float64",
) -> None:
    """Solve recipes, furnace logs, measured profiles or a table of recipes exactly."""
    parsing.check_output(out, TABLE_SUFFIXES, table, *reading.inputs, *(profile or []))
    parsing.check_output(plot, flags.PLOT_SUFFIXES)
    field_mt = parsing.parse_field(field, shape)
    depth_nm = parsing.parse_axis(depths or "0nm:150nm:601", NANOMETRES.parse).reshape(-1)
    DEPTH.check("The depth", depth_nm)
    muons = {
        "dead_layer_nm": NANOMETRES.parse(dead_layer),
        "demagnetising_factor": demagnetising_factor,
    }
    if any(muons.values()) and (table or not (out or plot)):
        raise InputError(
            "A dead layer or a demagnetising factor changes profiles only: add --out or --plot."
        )
    cavity = parsing.parse_cavity(rf, cold, geometry, residual, shape)
    length_nm = None if length is None else NANOMETRES.parse(length)
    given: dict[str, Any] = {"cells": cells, "length_nm": length_nm, "steps": steps}
    sizes = {name: value for name, value in given.items() if value is not None}
    grid = UniformGrid(**sizes) if sizes else None
    material = parsing.parse_material(parameters, rrr)
    spread = (
        bars.options(parameters)
        if uncertainty or bars.oven_error or bars.sigma not in (None, "none")
        else None
    )
    equivalent_c = CELSIUS.parse(equivalent) if equivalent else None
    if table and (recipe or reading.paths or profile or plot or spread or equivalent):
        raise InputError(
            "--table goes alone: leave out other recipes, --log, --profile, --plot, --equivalent "
            "and --uncertainty."
        )
    if grid and (spread or ceiling or equivalent):
        raise InputError(
            "Error bars, --ceiling and --equivalent use the converged method: leave out --cells, "
            "--length and --steps."
        )
    if not (table or recipe or reading.paths or profile):
        raise InputError("Give a recipe such as `125C 8h`, or a --log, --profile or --table FILE.")

    measured = reading.profiles(profile or [])
    named = starting_from(measured, reading.treatments(recipe or []))
    rows = None
    if table:
        from nbtorch.io.recipe_table import read_table

        rows = read_table(table, fields=parsing.field_dimension(shape), **reading.table_options)

    # Torch loads only now, so that every mistake above is reported at once.
    with busy("Loading torch", also_in_a_pipe=False):
        from nbtorch.studies.comparison import Settings, compare

    ratio = parsing.parse_shape(shape).mt_per_mv_m if ceiling else None
    if rows:
        settings = Settings(material, cavity, grid, None, dtype, ratio)
        values = settings.figures(rows.batch, output.table_field(rows, field, field_mt))
        output.emit_table(rows, values, out, as_json)
        for remark in settings.remarks():
            note(remark)
        return
    with busy("Solving", also_in_a_pipe=False):
        found = compare(
            named,
            field_mt,
            parameters=material,
            cavity=cavity,
            mt_per_mv_m=ratio,
            equivalent_c=equivalent_c,
            error_bars=spread or False,
            grid=grid,
            dtype=dtype,
        )
    output.print_results(found.rows, as_json, cavity)
    for own, bar in zip(named, found.bars, strict=True):
        if bar and not as_json:
            (_, *headings), *intervals = bar.table()
            print()
            output.print_table([own.label, *headings], intervals)
            print(bar.remarks()[0])
    if found.remarks and not as_json:
        output.print_text("", *found.remarks)
    if out:
        write_table(found.profile_table(depth_nm, **muons), out)
        note(f"Wrote {out}")
    if plot:
        output.save_plot(
            found.plot(output.blank_figure(), depth_nm if depths else None, **muons), plot
        )
