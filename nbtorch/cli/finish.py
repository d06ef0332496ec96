"""`nbtorch finish`."""

from typing import Annotated

import typer

from nbtorch.cli import flags, output, parsing
from nbtorch.cli.flags import option
from nbtorch.cli.logs import LogFlags
from nbtorch.cli.progress import busy
from nbtorch.io.treatments import as_treatment
from nbtorch.values.units import CELSIUS


@flags.with_groups
def finish(
    *,
    done: Annotated[
        list[str] | None, typer.Argument(help="What was done so far, if not just a --log.")
    ] = None,
    target: Annotated[str, option("The bake that was meant, such as '120C 48h'.", "TEXT")],
    at: Annotated[
        str | None, option("The temperature to go on at.  [default: the target's]", "T")
    ] = None,
    field: flags.Field = None,
    shape: flags.Shape = "tesla",
    parameters: flags.Material = "mcfadden",
    rrr: flags.Rrr = None,
    as_json: flags.Json = False,
    logs: LogFlags,
    device: flags.Device = None,
) -> None:
    """The oven tripped: how much longer? It answers for each sensor."""
    at_c, field_mt = CELSIUS.parse(at) if at else None, parsing.parse_field(field, shape)
    material, meant = parsing.parse_material(parameters, rrr), as_treatment(target)
    treatments = logs.treatments(done or [], every_sensor=True)
    with busy("Solving", also_in_a_pipe=False):
        from nbtorch.studies.equivalence import ASSUMPTION
        from nbtorch.studies.whole_oven import finish_all

        oven = finish_all(
            treatments, meant.recipe, at_c, field_mt, parameters=material, device=device
        )
    if as_json:
        output.print_results([row | {"target": target} for row in oven.rows], as_json=True)
        return
    headings, *rows = oven.table()
    output.print_text(*oven.verdicts, "")
    output.print_table(headings, rows)
    output.print_text("", ASSUMPTION)
