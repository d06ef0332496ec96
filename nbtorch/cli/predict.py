"""`nbtorch predict`."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from nbtorch.cli import flags, output, parsing
from nbtorch.cli.guard import note
from nbtorch.cli.reading import TableFlags
from nbtorch.errors import InputError
from nbtorch.io.tables.writer import TABLE_SUFFIXES
from nbtorch.parameters import Parameters
from nbtorch.recipe import Recipe
from nbtorch.results.rows import described, rows_of
from nbtorch.values.arrays import Values


@flags.with_groups
def predict(
    *,
    recipe: Annotated[
        list[str] | None, typer.Argument(help="A constant bake, such as 125C 8h.")
    ] = None,
    field: flags.Field = None,
    shape: flags.Shape = "tesla",
    parameters: flags.SurrogateMaterial = None,
    rrr: flags.Rrr = None,
    checkpoint: flags.CheckpointFile = None,
    as_json: flags.Json = False,
    table: flags.Table = None,
    out: Annotated[
        Path | None, flags.option("Write a --table's rows as CSV or xlsx.", "FILE")
    ] = None,
    reading: TableFlags,
) -> None:
    """Predict J~, J~0 and x~ instantly with the surrogate."""
    parsing.check_output(out, TABLE_SUFFIXES, table)
    named, field_mt = parsing.parse_recipes(recipe or []), parsing.parse_field(field, shape)
    material = parsing.parse_optional_material(parameters, rrr)
    if bool(named) == bool(table) or (out and not table):
        raise InputError("Give either a bake such as `125C 8h`, or --table FILE [--out FILE].")
    if table:
        from nbtorch.io.recipe_table import read_table

        rows = read_table(table, fields=parsing.field_dimension(shape), **reading.table_options)
        values = _predicted(
            rows.batch, output.table_field(rows, field, field_mt), material, checkpoint
        )
        output.emit_table(rows, values, out, as_json)
        return
    found = rows_of(_predicted([own.recipe for own in named], field_mt, material, checkpoint))
    results = [
        described(own.name, own.recipe.only_hold, None, field_mt) | row
        for own, row in zip(named, found, strict=True)
    ]
    output.print_results(results, as_json)


def _predicted(
    recipes: Recipe | list[Recipe],
    field_mt: Values,
    material: Parameters | None,
    checkpoint: Path | None,
) -> dict[str, Values]:
    from nbtorch.surrogate import inference

    settings = []
    for recipe in recipes if isinstance(recipes, list) else [recipes]:
        if recipe.only_hold is None:
            raise InputError(
                f"The surrogate knows constant bakes only. Use `solve` for '{recipe}'."
            )
        settings.append(
            np.reshape([recipe.only_hold.temperature_c, recipe.only_hold.time_h], (2, -1))
        )
    temperature_c, time_h = np.hstack(settings)
    result = inference.predict(
        temperature_c, time_h, field_mt, parameters=material, checkpoint=checkpoint
    )
    if result.near_cliff.any():
        note("Warning: a result is near a cliff, where x~ jumps. Check x~ with `solve`.")
    return result.as_dict()
