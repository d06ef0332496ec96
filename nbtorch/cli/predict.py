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
from nbtorch.niobium import Niobium
from nbtorch.recipe import Recipe
from nbtorch.results import Prediction
from nbtorch.results.record import notes_on
from nbtorch.results.rows import described, rows_of
from nbtorch.results.tables import tables_of, which_way_is_better
from nbtorch.values.arrays import Values
from nbtorch.values.sections import Notes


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
    treatments = parsing.parse_recipes(recipe or [])
    field_mt = parsing.parse_field(field, shape)
    niobium = parsing.parse_optional_niobium(parameters, rrr)
    if bool(treatments) == bool(table) or (out and not table):
        raise InputError("Give either a bake such as `125C 8h`, or --table FILE [--out FILE].")
    if table:
        from nbtorch.io.recipe_table import read_table

        recipes = read_table(table, fields=parsing.field_dimension(shape), **reading.table_options)
        fields_mt = output.table_field(recipes, field, field_mt)
        prediction = _predicted(recipes.batch, fields_mt, niobium, checkpoint)
        output.emit_table(recipes, prediction.as_dict(), out, as_json)
        return
    prediction = _predicted([each.recipe for each in treatments], field_mt, niobium, checkpoint)
    values = prediction.as_dict()
    rows = []
    for treatment, figures in zip(treatments, rows_of(values), strict=True):
        row = described(treatment.name, treatment.recipe.only_hold, None, field_mt) | figures
        if niobium and (cautions := niobium.cautions([treatment.recipe])):
            row["cautions"] = cautions
        rows.append(row)
    if as_json:
        output.print_rows_as_json(rows)
    else:
        legend = Notes(which_way_is_better(values))
        output.print_sections([*tables_of(rows), legend, *notes_on(prediction.origin)])


def _predicted(
    recipes: Recipe | list[Recipe],
    field_mt: Values,
    niobium: Niobium | None,
    checkpoint: Path | None,
) -> Prediction:
    """As one flat batch."""
    from nbtorch.surrogate import inference

    if isinstance(recipes, Recipe):
        recipes = [recipes]
    temperature_c, time_h = np.hstack([_temperatures_and_times(recipe) for recipe in recipes])
    prediction = inference.predict(
        temperature_c, time_h, field_mt, parameters=niobium, checkpoint=checkpoint
    )
    if prediction.near_cliff.any():
        note("Warning: a result is near a cliff, where x~ jumps. Check x~ with `solve`.")
    return prediction


def _temperatures_and_times(recipe: Recipe) -> Values:
    """(2, batch)"""
    hold = recipe.only_hold
    if hold is None:
        raise InputError(f"The surrogate knows constant bakes only. Use `solve` for '{recipe}'.")
    return np.reshape([hold.temperature_c, hold.time_h], (2, -1))
