"""`nbtorch solve`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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
from nbtorch.niobium import Niobium, warn_of_cautions
from nbtorch.options import Cavity, UniformGrid
from nbtorch.recipe import Recipe
from nbtorch.values.arrays import FloatArray, Values
from nbtorch.values.limits import DEPTH
from nbtorch.values.units import CELSIUS, NANOMETRES

if TYPE_CHECKING:
    from nbtorch.studies.comparison import SideBySide

_RECIPE_HELP = "125C 8h, a name, or 'ramp to 125C at 1C/min; 125C 8h'. Several are compared."


@dataclass(frozen=True)
class ProfileFlags:
    """For the profiles that --out writes and --plot draws."""

    depths: Annotated[
        str | None, option("Depths for --out and --plot.  [default: 0nm:150nm:601]", "RANGE")
    ] = None
    dead_layer: Annotated[
        str, option("In profiles, leave the field unscreened above this depth.", "DEPTH")
    ] = "0nm"
    demagnetising_factor: Annotated[
        float,
        option(
            "In profiles, make the field B0 / (1 - N).",
            "N",
            "--demagnetising-factor",
            "--demagnetizing-factor",
        ),
    ] = 0.0

    def depth_nm(self) -> FloatArray:
        depth_nm = parsing.parse_axis(self.depths or "0nm:150nm:601", NANOMETRES.parse).reshape(-1)
        return DEPTH.check("The depth", depth_nm)

    def muons(self, has_profiles: bool) -> dict[str, float]:
        """The keywords for a comparison with muon experiments."""
        muons = {
            "dead_layer_nm": NANOMETRES.parse(self.dead_layer),
            "demagnetising_factor": self.demagnetising_factor,
        }
        if any(muons.values()) and not has_profiles:
            raise InputError(
                "A dead layer or a demagnetising factor changes profiles only: add --out or --plot."
            )
        return muons


@dataclass(frozen=True)
class GridFlags:
    """Any one of these asks for the paper's literal march."""

    cells: Annotated[
        int | None, option("Use the paper's uniform grid, with this many cells.", "N")
    ] = None
    length: Annotated[str | None, option("The uniform grid's length, such as 1000nm.", "L")] = None
    steps: Annotated[int | None, option("The uniform grid's time steps.", "N")] = None

    def grid(self) -> UniformGrid | None:
        length_nm = None if self.length is None else NANOMETRES.parse(self.length)
        sizes: dict[str, Any] = {"cells": self.cells, "length_nm": length_nm, "steps": self.steps}
        stated = {name: size for name, size in sizes.items() if size is not None}
        return UniformGrid(**stated) if stated else None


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
    drawn: ProfileFlags,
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
    uniform: GridFlags,
    dtype: flags.Dtype = "float64",
) -> None:
    """Solve recipes, furnace logs, measured profiles or a table of recipes exactly."""
    parsing.check_output(out, TABLE_SUFFIXES, table, *reading.inputs, *(profile or []))
    parsing.check_output(plot, flags.PLOT_SUFFIXES)
    field_mt = parsing.parse_field(field, shape)
    depth_nm = drawn.depth_nm()
    muons = drawn.muons(has_profiles=bool(out or plot) and not table)
    cavity = parsing.parse_cavity(rf, cold, geometry, residual, shape)
    grid = uniform.grid()
    niobium = Niobium.load(parameters, rrr).with_sigma(bars.sigma)
    error_bars = bars.options if uncertainty or bars.asks_for_bars else None
    equivalent_c = CELSIUS.parse(equivalent) if equivalent else None
    mt_per_mv_m = parsing.parse_shape(shape).mt_per_mv_m if ceiling else None
    _check_what_goes_together(
        has_table=bool(table),
        has_treatments=bool(recipe or reading.paths or profile),
        is_for_treatments_only=bool(plot or error_bars or equivalent),
        has_grid=bool(grid),
        is_for_the_converged_method=bool(error_bars or ceiling or equivalent),
    )
    treatments = starting_from(reading.profiles(profile or []), reading.treatments(recipe or []))
    if table:
        from nbtorch.io.recipe_table import read_table

        rows = read_table(table, fields=parsing.field_dimension(shape), **reading.table_options)
        fields_mt = output.table_field(rows, field, field_mt)
        values = _solve_table(rows.batch, fields_mt, niobium, cavity, grid, dtype, mt_per_mv_m)
        output.emit_table(rows, values, out, as_json)
        return

    # Torch loads only now, so that every mistake above is reported at once.
    with busy("Solving", also_in_a_pipe=False):
        from nbtorch.studies.comparison import compare

        comparison = compare(
            treatments,
            field_mt,
            parameters=niobium,
            cavity=cavity,
            mt_per_mv_m=mt_per_mv_m,
            equivalent_c=equivalent_c,
            error_bars=error_bars or False,
            grid=grid,
            dtype=dtype,
        )
    _print(comparison, as_json)
    if out:
        write_table(comparison.profile_table(depth_nm, **muons), out)
        note(f"Wrote {out}")
    if plot:
        figure = comparison.plot(output.blank_figure(), depth_nm if drawn.depths else None, **muons)
        output.save_plot(figure, plot)


def _print(comparison: "SideBySide", as_json: bool) -> None:
    if as_json:
        output.print_rows_as_json(comparison.rows)
    else:
        output.print_sections(comparison.sections())


def _check_what_goes_together(
    *,
    has_table: bool,
    has_treatments: bool,
    is_for_treatments_only: bool,
    has_grid: bool,
    is_for_the_converged_method: bool,
) -> None:
    if has_table and (has_treatments or is_for_treatments_only):
        raise InputError(
            "--table goes alone: leave out other recipes, --log, --profile, --plot, --equivalent "
            "and --uncertainty."
        )
    if has_grid and is_for_the_converged_method:
        raise InputError(
            "Error bars, --ceiling and --equivalent use the converged method: leave out --cells, "
            "--length and --steps."
        )
    if not (has_table or has_treatments):
        raise InputError("Give a recipe such as `125C 8h`, or a --log, --profile or --table FILE.")


def _solve_table(
    recipes: Recipe | list[Recipe],
    field_mt: Values,
    niobium: Niobium,
    cavity: Cavity | None,
    grid: UniformGrid | None,
    dtype: str,
    mt_per_mv_m: float | None,
) -> dict[str, Values]:
    """A table's rows are one batch of arrays, which may be far too many for `compare`."""
    with busy("Loading torch", also_in_a_pipe=False):
        from nbtorch.studies.comparison import Settings

    settings = Settings(niobium.parameters, cavity, grid, None, dtype, mt_per_mv_m)
    values = settings.figures(recipes, field_mt)
    warn_of_cautions(niobium, recipes if isinstance(recipes, list) else [recipes])
    for remark in settings.remarks():
        note(remark)
    return values
