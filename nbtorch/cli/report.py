"""`nbtorch report`."""

from pathlib import Path
from typing import Annotated

import typer

from nbtorch.cli import flags, parsing
from nbtorch.cli.flags import option
from nbtorch.cli.guard import note
from nbtorch.cli.progress import busy
from nbtorch.cli.reading import LogAndProfileFlags
from nbtorch.cli.spread import SpreadFlags
from nbtorch.errors import InputError
from nbtorch.niobium import Niobium, files_of


@flags.with_device
@flags.with_groups
def report(
    *,
    treatment: Annotated[
        list[str] | None, typer.Argument(help="A recipe, or a furnace log's file.")
    ] = None,
    title: Annotated[
        str, option("The page's heading, such as 'Cavity 17'.", "TEXT")
    ] = "Bake report",
    out: Annotated[Path, option("The page to write.", "FILE")] = Path("report.html"),
    target: Annotated[
        str | None, option("The recipe that was meant, to compare with.", "TEXT")
    ] = None,
    spec: flags.SpecFile = None,
    field: flags.Field = None,
    shape: flags.Shape = "tesla",
    parameters: flags.Material = "mcfadden",
    rrr: flags.Rrr = None,
    rf: flags.Rf = None,
    cold: flags.Cold = None,
    geometry: flags.Geometry = None,
    residual: flags.Residual = None,
    bars: SpreadFlags,
    reading: LogAndProfileFlags,
    profile: Annotated[
        list[Path] | None,
        option(
            "A profile measured after the treatment, to show beside it. Alone, it is solved.",
            "FILE",
        ),
    ] = None,
) -> None:
    """Write one self-contained page for a cavity's file."""
    from nbtorch.report.request import is_a_file, make_report

    words = treatment or []
    paths = [*(Path(word) for word in words if is_a_file(word)), *reading.paths]
    recipes = parsing.parse_recipes([word for word in words if not is_a_file(word)], bool(paths))
    niobium = Niobium.load(parameters, rrr).with_sigma(bars.sigma)
    inputs = [*paths, *reading.inputs, *(profile or []), *files_of(niobium)]
    parsing.check_output(out, (".html", ".htm"), *inputs)
    if len(recipes) > 1:
        raise InputError("A report is of one treatment. To compare it with another, add --target.")
    with busy("Writing the report"):
        make_report(
            recipes[0] if recipes else None,
            logs=paths,
            profiles=reading.profiles(profile or [], beside_logs=bool(paths)),
            title=title,
            target=target,
            spec=spec,
            field_mt=parsing.parse_field(field, shape),
            mt_per_mv_m=parsing.parse_shape(shape).mt_per_mv_m,
            parameters=niobium,
            cavity=parsing.parse_cavity(rf, cold, geometry, residual, shape),
            error_bars=bars.options,
            **reading.options,
        ).save(out)
    note(f"Wrote {out}")
