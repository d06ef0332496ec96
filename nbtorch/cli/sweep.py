"""`nbtorch sweep`."""

import os
from pathlib import Path
from typing import Annotated, Any

from nbtorch.cli import flags, output, parsing
from nbtorch.cli.flags import option
from nbtorch.cli.guard import note
from nbtorch.cli.progress import progress
from nbtorch.cli.reading import LogFlags
from nbtorch.errors import InputError
from nbtorch.values.units import CELSIUS, HOURS, NANOMETRES


@flags.with_device
@flags.with_groups
def sweep(
    *,
    out: Annotated[Path | None, option("The dataset: NetCDF (.nc) or CSV.", "FILE")] = None,
    plot: flags.Plot = None,
    temperature: Annotated[
        str | None, option("Temperatures.  [default: 50C:200C:301]", "RANGE")
    ] = None,
    time: Annotated[str | None, option("Times.  [default: 0.5h:120h:240]", "RANGE")] = None,
    field: Annotated[str, option("Fields.", "RANGE")] = "199.3mT",
    shape: flags.Shape = "tesla",
    recipe: Annotated[
        str | None, option("A schedule, one of whose holds is swept.", "TEXT")
    ] = None,
    hold: Annotated[int, option("Which hold, from 1; -1 is the last.", "N")] = -1,
    removal: Annotated[
        str | None,
        option(
            "Depths for the recipe's removal; 1um:20um is 20 of them. "
            "The hold then stays as written, unless its ranges are given.",
            "RANGE",
        ),
    ] = None,
    which_removal: flags.WhichRemoval = None,
    parameters: flags.SurrogateMaterial = None,
    rrr: flags.Rrr = None,
    vary: Annotated[
        list[str] | None,
        option("A parameter to range over, as in bulk_oxygen_at_pct=0:0.02:5.", "NAME=RANGE"),
    ] = None,
    depths: Annotated[str | None, option("Store profiles at these depths.", "RANGE")] = None,
    rf: flags.Rf = None,
    cold: flags.Cold = None,
    geometry: flags.Geometry = None,
    residual: flags.Residual = None,
    surrogate: Annotated[bool, option("Use the surrogate.", None, "--surrogate")] = False,
    checkpoint: flags.CheckpointFile = None,
    restart: Annotated[bool, option("Discard an unfinished sweep.", None, "--restart")] = False,
    dtype: flags.Dtype = "float64",
    logs: LogFlags,
) -> None:
    """Map a grid of recipes; by default the paper's 301 x 240.

    A RANGE is one value, a list (100mT,200mT), first:last:count, first:last:count:log or
    first:last:step (50C:200C:0.5C). Run an interrupted sweep again to resume it.
    """
    if not (out or plot):
        raise InputError("Say where the results go: --out map.nc, --plot map.png, or both.")
    parsing.check_output(plot, flags.PLOT_SUFFIXES)
    parsing.check_output(out, (".nc", ".csv"), *logs.inputs)
    if removal and removal.count(":") == 1:
        removal += ":20"
    varied = {}
    for entry in vary or []:
        name, _, values = entry.partition("=")
        if not values or name.strip() in varied:
            raise InputError(f"Write --vary '{entry}' as NAME=RANGE, once for each parameter.")
        varied[name.strip()] = parsing.parse_axis(values, parsing.plain_number)
    settings: dict[str, Any] = {
        "temperature_c": parsing.parse_axis(temperature, CELSIUS.parse) if temperature else None,
        "time_h": parsing.parse_axis(time, HOURS.parse) if time else None,
        "field_mt": parsing.parse_axis(field, parsing.field_dimension(shape).parse),
        "depth_nm": parsing.parse_axis(depths, NANOMETRES.parse) if depths else None,
        "cavity": parsing.parse_cavity(rf, cold, geometry, residual, shape),
        "removal_nm": parsing.parse_axis(removal, NANOMETRES.parse) if removal else None,
        "recipe": logs.in_one_recipe(recipe), "hold": hold, "removal": which_removal,
        "parameters": parsing.parse_optional_material(parameters, rrr),
        "vary": varied,
        "surrogate": surrogate, "checkpoint": checkpoint, "dtype": dtype,
    }  # fmt: skip
    from nbtorch.studies import sweeping

    if out:
        with progress("Sweeping", "blocks") as advance:
            sweeping.sweep(**settings, out=out, restart=restart, progress=advance)
    if os.environ.get("RANK", "0") != "0":
        return
    if out:
        note(f"Wrote {out}")
    if plot:
        _draw(settings, out, plot)


def _draw(settings: dict[str, Any], out: Path | None, plot: Path) -> None:
    from nbtorch.io.datasets.files import open_dataset
    from nbtorch.plots.maps import map_figure
    from nbtorch.studies import sweeping

    if out and out.suffix.lower() == ".nc":
        dataset: Any = open_dataset(out)
    else:
        # Only the plane that is drawn is needed.
        settings = settings | {"depth_nm": None}
        if (
            all(
                settings[name] is None or settings[name].size > 1
                for name in ("temperature_c", "time_h")
            )
            and settings["removal_nm"] is None
        ):
            first = {name: values.flat[0] for name, values in settings["vary"].items()}
            settings = settings | {"field_mt": settings["field_mt"].flat[0], "vary": first}
        with progress("Sweeping", "blocks") as advance:
            dataset = sweeping.sweep(**settings, progress=advance)
    with dataset:
        output.save_plot(map_figure(dataset), plot)
