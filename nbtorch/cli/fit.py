"""`nbtorch fit`."""

from pathlib import Path
from typing import Annotated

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
from nbtorch.values.notes import captured_messages, warn
from nbtorch.values.units import NANOMETRES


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
    if not (recipe or reading.paths):
        raise InputError('Say what each coupon went through, as in --recipe "120C 48h".')
    recipes = per_file(
        "recipe", reading.files.in_turn(recipe or ["log"] * len(reading.paths)), len(files)
    )
    material, resolution_nm = Niobium.load(parameters, rrr), NANOMETRES.parse(resolution)
    profiles = reading.profiles(files)
    names = [name.strip() for entry in free for name in entry.split(",")] if free else None
    with busy("Fitting"), captured_messages(quiet=True) as messages:
        from nbtorch.studies import calibration

        found = calibration.fit(
            zip(recipes, profiles, strict=True),
            [] if no_fit else names,
            material,
            instrument=instrument,
            resolution_nm=resolution_nm,
        )
    for warning in messages.warnings:
        # The text below ends with the complaints.
        if as_json or warning not in found.complaints:
            warn(warning)
    if as_json:
        output.print_json(found.as_dict())
    else:
        for headings, *rows in filter(None, (found.table(), found.instrument_table())):
            if rows:
                output.print_table(headings, rows)
                print()
        output.print_text(*found.remarks())
    if out:
        found.save(out)
        note(f"Wrote {out} and {sigma_path(out)}")
    if plot:
        output.save_plot(found.plot(output.blank_figure()), plot)
