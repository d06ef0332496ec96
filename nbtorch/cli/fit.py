"""`nbtorch fit`."""

from pathlib import Path
from typing import Annotated

import typer

from nbtorch.cli import flags, output, parsing
from nbtorch.cli.flags import option
from nbtorch.cli.guard import note
from nbtorch.cli.logs import LogFlags
from nbtorch.cli.measured import ProfileFlags
from nbtorch.errors import InputError
from nbtorch.io.treatments import per_file
from nbtorch.parameters import Parameters
from nbtorch.values.units import NANOMETRES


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
    resolution: Annotated[
        str, option("The instrument's, from 16 % to 84 % of a sharp edge.", "DEPTH")
    ] = "0nm",
    parameters: flags.Material = "mcfadden",
    as_json: flags.Json = False,
    measured: ProfileFlags,
    logs: LogFlags,
    device: flags.Device = None,
) -> None:
    """Fit the model to a lab's own SIMS profiles."""
    parsing.check_output(out, (".toml",), *files, *logs.paths)
    parsing.check_output(plot, flags.PLOT_SUFFIXES)
    if no_fit and (out or free):
        raise InputError("--no-fit finds no parameters: leave out --out and --free.")
    if not (recipe or logs.paths):
        raise InputError('Say what each coupon went through, as in --recipe "120C 48h".')
    recipes = per_file(
        "--recipe", logs.files.in_turn(recipe or ["log"] * len(logs.paths)), len(files)
    )
    material, resolution_nm = Parameters.load(parameters), NANOMETRES.parse(resolution)
    profiles = measured.read(files, logs.table_options)
    from nbtorch.studies import calibration
    from nbtorch.studies.calibration.result import sigma_path

    names = [name.strip() for entry in free for name in entry.split(",")] if free else None
    found = calibration.fit(
        zip(recipes, profiles, strict=True),
        [] if no_fit else names,
        material,
        resolution_nm=resolution_nm,
        device=device,
    )
    if as_json:
        output.print_json(
            {
                "parameters": {name: getattr(found.parameters, name) for name in found.sigma},
                "sigma": found.sigma,
                "correlations": [[*pair, value] for pair, value in found.correlations.items()],
                "unconstrained": found.unconstrained,
                "confounded": found.confounded,
                "fits": not found.complaints,
                "coupons": [
                    {
                        "name": c.name,
                        "points": len(c.depth_nm),
                        "scatter": c.scatter,
                        "fits": c.fits,
                    }
                    for c in found.coupons
                ],
                "remarks": found.remarks(),
            }
        )
    else:
        _, (headings, *rows), remarks = found._display()
        if rows:
            output.print_table(headings, rows)
        output.print_text(*[""] * bool(rows), *remarks)
    if out:
        found.save(out)
        note(f"Wrote {out} and {sigma_path(out)}")
    if plot:
        output.save_plot(found.plot(output.blank_figure()), plot)
