"""`nbtorch sweep`."""

from pathlib import Path
from typing import Annotated

from nbtorch.cli import flags, output, parsing
from nbtorch.cli.flags import option
from nbtorch.cli.guard import note
from nbtorch.cli.progress import progress
from nbtorch.cli.reading import LogFlags
from nbtorch.errors import InputError
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import CELSIUS, HOURS, NANOMETRES, Dimension

_USUAL_REMOVAL_COUNT = 20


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
            f"Depths for the recipe's removal; 1um:20um is {_USUAL_REMOVAL_COUNT} of them. "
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
    from nbtorch.studies.sweeping.request import SweepRequest
    from nbtorch.studies.sweeping.run import dataset_for_a_map, sweep_to_file
    from nbtorch.studies.sweeping.team import is_leading_process

    request = SweepRequest(
        temperature_c=_parse_optional_axis(temperature, CELSIUS),
        time_h=_parse_optional_axis(time, HOURS),
        field_mt=parsing.parse_axis(field, parsing.field_dimension(shape).parse),
        depth_nm=_parse_optional_axis(depths, NANOMETRES),
        cavity=parsing.parse_cavity(rf, cold, geometry, residual, shape),
        removal_nm=_parse_removals(removal),
        removal=which_removal,
        recipe=logs.in_one_recipe(recipe),
        hold=hold,
        parameters=parsing.parse_optional_niobium(parameters, rrr),
        vary=_parse_varied(vary or []),
        surrogate=surrogate,
        checkpoint=checkpoint,
        dtype=dtype,
    )
    if out:
        with progress("Sweeping", "blocks") as advance:
            sweep_to_file(request, out, restart=restart, progress=advance)
    if not is_leading_process():
        return
    if out:
        note(f"Wrote {out}")
    if plot:
        from nbtorch.plots.maps import map_figure

        with progress("Sweeping", "blocks") as advance:
            dataset = dataset_for_a_map(request, out, advance)
        with dataset:
            output.save_plot(map_figure(dataset), plot)


def _parse_optional_axis(text: str | None, dimension: Dimension) -> FloatArray | None:
    return parsing.parse_axis(text, dimension.parse) if text else None


def _parse_removals(text: str | None) -> FloatArray | None:
    """Their range may leave out its count."""
    if text and text.count(":") == 1:
        text += f":{_USUAL_REMOVAL_COUNT}"
    return _parse_optional_axis(text, NANOMETRES)


def _parse_varied(entries: list[str]) -> dict[str, FloatArray]:
    varied = {}
    for entry in entries:
        name, _, values = entry.partition("=")
        if not values or name.strip() in varied:
            raise InputError(f"Write --vary '{entry}' as NAME=RANGE, once for each parameter.")
        varied[name.strip()] = parsing.parse_axis(values, parsing.plain_number)
    return varied
