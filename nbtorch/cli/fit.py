"""`nbtorch fit`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nbtorch.cli import flags, output, parsing
from nbtorch.cli.flags import option
from nbtorch.cli.guard import note
from nbtorch.cli.progress import busy
from nbtorch.cli.reading import LogAndProfileFlags
from nbtorch.errors import InputError
from nbtorch.io.treatments import per_file
from nbtorch.niobium import Niobium
from nbtorch.niobium.spread import sigma_path
from nbtorch.recipe import Recipe
from nbtorch.values.notes import captured_messages, warn
from nbtorch.values.units import NANOMETRES

if TYPE_CHECKING:
    from nbtorch.studies.calibration import Fit


@flags.with_device
@flags.with_groups
def fit(
    *,
    files: Annotated[list[Path], typer.Argument(help="A measured depth profile for each coupon.")],
    recipe: Annotated[
        list[str] | None, option("What each coupon went through, in the files' order.", "TEXT")
    ] = None,
    out: Annotated[
        Path | None, option("Write the parameters, as lab.toml and lab.sigma.toml.", "FILE")
    ] = None,
    plot: flags.Plot = None,
    free: Annotated[
        list[str] | None,
        option("A parameter to fit. Repeat it.  [default: the amounts and rates]", "NAME"),
    ] = None,
    no_fit: Annotated[bool, option("Only lay the model over the data.", None, "--no-fit")] = False,
    instrument: Annotated[
        str, option("typical, ideal, or a TOML file of its faults.", "NAME|FILE")
    ] = "typical",
    resolution: Annotated[
        str, option("The instrument's, from 16 % to 84 % of a sharp edge.", "DEPTH")
    ] = "0nm",
    parameters: flags.Material = "mcfadden",
    rrr: flags.Rrr = None,
    as_json: flags.Json = False,
    reading: LogAndProfileFlags,
) -> None:
    """Fit the model to a lab's own SIMS profiles."""
    parsing.check_output(out, (".toml",), *files, *reading.inputs, Path(instrument))
    parsing.check_output(plot, flags.PLOT_SUFFIXES)
    if no_fit and (out or free):
        raise InputError("--no-fit finds no parameters: leave out --out and --free.")
    recipes = _recipes(recipe, reading, len(files))
    start = Niobium.load(parameters, rrr)
    resolution_nm = NANOMETRES.parse(resolution)
    profiles = reading.profiles(files)
    with busy("Fitting"), captured_messages(quiet=True) as messages:
        from nbtorch.studies import calibration

        result = calibration.fit(
            zip(recipes, profiles, strict=True),
            [] if no_fit else _free_names(free),
            start,
            instrument=instrument,
            resolution_nm=resolution_nm,
        )
    _print(result, messages.warnings, as_json, out)
    if out:
        result.save(out)
        note(f"Wrote {out} and {sigma_path(out)}")
    if plot:
        output.save_plot(result.plot(output.blank_figure()), plot)


def _recipes(texts: list[str] | None, reading: LogAndProfileFlags, count: int) -> Sequence[Recipe]:
    """One for each of `count` coupons. With no text, each log is a coupon's whole recipe."""
    if not (texts or reading.paths):
        raise InputError('Say what each coupon went through, as in --recipe "120C 48h".')
    recipes = reading.files.in_turn(texts or ["log"] * len(reading.paths))
    return per_file("recipe", recipes, count)


def _free_names(entries: list[str] | None) -> list[str] | None:
    """Each --free may hold several names, with commas."""
    if not entries:
        return None
    return [name.strip() for entry in entries for name in entry.split(",")]


def _print(result: "Fit", warnings: list[str], as_json: bool, out: Path | None) -> None:
    in_sections = (*result.complaints, *result.cautions)
    for warning in warnings:
        if as_json or warning not in in_sections:
            warn(warning)
    if as_json:
        output.print_json(result.as_dict())
    else:
        output.print_sections(result.sections(saved_as=out))
