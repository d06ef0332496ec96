"""`nbtorch finish`."""

from typing import Annotated

import typer

from nbtorch.cli import flags, output, parsing
from nbtorch.cli.flags import option
from nbtorch.cli.logs import LogFlags
from nbtorch.errors import InputError
from nbtorch.recipe import Recipe
from nbtorch.results import heading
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
    meant, at_c = Recipe(target), CELSIUS.parse(at) if at else None
    field_mt, material = parsing.parse_field(field, shape), parsing.parse_material(parameters, rrr)
    entries = logs.treatments(done or [], every_sensor=True)
    if not entries:
        raise InputError("Say what was done so far: --log FILE, or a recipe such as '120C 20h'.")
    from nbtorch.studies import equivalence

    answers = [
        equivalence.finish(entry.recipe, meant, at_c, field_mt, parameters=material, device=device)
        for entry in entries
    ]
    if as_json:
        output.print_results(
            [
                {"recipe": e.name, **({"sensor": e.sensor} if e.sensor else {}), "target": target}
                | a.as_dict()
                for e, a in zip(entries, answers, strict=True)
            ],
            as_json=True,
        )
        return
    output.print_text(
        *(f"{e.label}: {a.verdict}" for e, a in zip(entries, answers, strict=True)), ""
    )
    solutions = [*(answer.solution for answer in answers), answers[0].target]
    output.print_table(
        ["When finished", *(entry.sensor or entry.name for entry in entries), f"Target: {target}"],
        (
            [heading(name), *(output.show(float(getattr(own, name))) for own in solutions)]
            for name in equivalence.COMPARED
        ),
    )
    output.print_text("", equivalence.ASSUMPTION)
