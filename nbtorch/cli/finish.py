"""`nbtorch finish`."""

from typing import Annotated

import typer

from nbtorch.cli import flags, output, parsing
from nbtorch.cli.flags import option
from nbtorch.cli.guard import note
from nbtorch.cli.progress import busy
from nbtorch.cli.reading import LogFlags
from nbtorch.io.treatments import as_treatment
from nbtorch.niobium import Niobium
from nbtorch.values.units import CELSIUS


@flags.with_device
@flags.with_groups
def finish(
    *,
    done: Annotated[
        list[str] | None, typer.Argument(help="What was done so far, if not just a --log.")
    ] = None,
    target: Annotated[
        str | None,
        option("The bake that was meant, such as '120C 48h'.  [default: from --spec]", "TEXT"),
    ] = None,
    spec: flags.SpecFile = None,
    at: Annotated[
        str | None, option("The temperature to go on at.  [default: the target's]", "T")
    ] = None,
    field: flags.Field = None,
    shape: flags.Shape = "tesla",
    parameters: flags.Material = "mcfadden",
    rrr: flags.Rrr = None,
    rf: flags.Rf = None,
    cold: flags.Cold = None,
    geometry: flags.Geometry = None,
    residual: flags.Residual = None,
    as_json: flags.Json = False,
    logs: LogFlags,
) -> None:
    """Say when to stop a running or interrupted bake, and whether it can still meet --spec."""
    at_c = CELSIUS.parse(at) if at else None
    field_mt = parsing.parse_field(field, shape)
    niobium = Niobium.load(parameters, rrr)
    meant = None if target is None else as_treatment(target).recipe
    cavity = parsing.parse_cavity(rf, cold, geometry, residual, shape)
    treatments = logs.treatments(done or [], as_evidence=True)
    with busy("Solving", also_in_a_pipe=False):
        from nbtorch.studies.whole_oven import finish_all

        oven = finish_all(
            treatments, meant, at_c, field_mt, spec=spec, cavity=cavity, parameters=niobium
        )
    if not as_json:
        output.print_sections(oven.sections())
        return
    # The rows name the target as the user wrote it.
    rows = [row | {"target": target or oven.target} for row in oven.rows]
    output.print_rows_as_json(rows)
    for sentence in oven.untested_remarks:
        note(sentence)
