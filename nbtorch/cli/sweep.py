"""`nbtorch sweep`."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from nbtorch.cli import flags, output, parsing
from nbtorch.cli.flags import option
from nbtorch.cli.guard import note
from nbtorch.errors import InputError
from nbtorch.values.units import CELSIUS, HOURS, MILLITESLA, NANOMETRES

_QUIET_S, _LINE_EVERY_S = 1.0, 10.0


def sweep(
    out: Annotated[Path | None, option("The dataset: NetCDF (.nc) or CSV.", "FILE")] = None,
    plot: flags.Plot = None,
    temperature: Annotated[str, option("Temperatures.", "RANGE")] = "50C:200C:301",
    time: Annotated[str, option("Times.", "RANGE")] = "0.5h:120h:240",
    field: Annotated[str, option("Fields.", "RANGE")] = "199.3mT",
    recipe: Annotated[
        str | None, option("A schedule, one of whose holds is swept.", "TEXT")
    ] = None,
    hold: Annotated[int, option("Which hold, from 1; -1 is the last.", "N")] = -1,
    parameters: Annotated[
        str | None, option("A preset or a TOML file.  [default: mcfadden]", "NAME|FILE")
    ] = None,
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
    device: flags.Device = None,
    dtype: flags.Dtype = "float64",
) -> None:
    """Map a grid of recipes; by default the paper's 301 x 240.

    A RANGE is one value, a list (100mT,200mT), first:last:count, first:last:count:log or
    first:last:step (50C:200C:0.5C). Run an interrupted sweep again to resume it.
    """
    if not (out or plot):
        raise InputError("Say where the results go: --out map.nc, --plot map.png, or both.")
    parsing.check_output(plot, flags.PLOT_SUFFIXES)
    varied = {}
    for entry in vary or []:
        name, _, values = entry.partition("=")
        if not values or name.strip() in varied:
            raise InputError(f"Write --vary '{entry}' as NAME=RANGE, once for each parameter.")
        varied[name.strip()] = parsing.parse_axis(values, parsing.plain_number)
    settings: dict[str, Any] = {
        "temperature_c": parsing.parse_axis(temperature, CELSIUS.parse),
        "time_h": parsing.parse_axis(time, HOURS.parse),
        "field_mt": parsing.parse_axis(field, MILLITESLA.parse),
        "depth_nm": parsing.parse_axis(depths, NANOMETRES.parse) if depths else None,
        "cavity": parsing.parse_cavity(rf, cold, geometry, residual),
        "recipe": recipe, "hold": hold, "parameters": parameters, "vary": varied,
        "surrogate": surrogate, "checkpoint": checkpoint, "device": device, "dtype": dtype,
    }  # fmt: skip
    from nbtorch.studies import sweeping

    if out:
        with _progress() as advance:
            sweeping.sweep(**settings, out=out, restart=restart, progress=advance)
    if os.environ.get("RANK", "0") != "0":
        return
    if out:
        note(f"Wrote {out}")
    if plot:
        _draw(settings, out, plot)


def _draw(settings: dict[str, Any], out: Path | None, plot: Path) -> None:
    from nbtorch.io.datasets.files import open_dataset
    from nbtorch.plots.maps import MAPS, map_figure
    from nbtorch.studies import sweeping

    if out and out.suffix.lower() == ".nc":
        dataset: Any = open_dataset(out)
    else:
        # Only the plane that is drawn is needed.
        first = {name: values.flat[0] for name, values in settings["vary"].items()}
        plane: dict[str, Any] = {
            "field_mt": settings["field_mt"].flat[0],
            "vary": first,
            "depth_nm": None,
        }
        with _progress() as advance:
            dataset = sweeping.sweep(**settings | plane, progress=advance)
    with dataset:
        output.save_plot(
            map_figure(dataset, [n for n in (*MAPS, "r_bcs_nohm") if n in dataset]), plot
        )


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal once the work proves long; a line now and then elsewhere."""
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True)
    task, due = bar.add_task("Sweeping"), 0.0

    def advance(done: int, total: int) -> None:
        nonlocal due
        due = due or time.monotonic() + _QUIET_S
        bar.update(task, completed=done, total=total)
        if time.monotonic() < due or done == total:
            return
        if sys.stderr.isatty():
            bar.start()
        else:
            note(f"Sweeping: {done / total:.0%} ({done} of {total} blocks)")
            due = time.monotonic() + _LINE_EVERY_S

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
