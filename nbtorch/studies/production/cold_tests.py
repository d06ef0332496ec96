"""The cavities' cold tests, joined to their bakes by the name of the log."""

from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np
import pandas as pd

from nbtorch.errors import InputError, about
from nbtorch.io.recipe_table import MAX_TABLE_BYTES, MAX_TABLE_ROWS, body_of
from nbtorch.io.tables.blocks import find_heading
from nbtorch.io.tables.cells import kind_of, read_numbers
from nbtorch.io.tables.columns import columns_of, named_column
from nbtorch.io.tables.sheet import SAMPLE_ROWS
from nbtorch.io.tables.source import TableFile
from nbtorch.io.treatments import LOG_SUFFIXES
from nbtorch.layout import Layout
from nbtorch.layout.fronts import option
from nbtorch.studies.production.verdict import JudgedBake
from nbtorch.values.arrays import FloatArray


class Table(NamedTuple):
    column: str
    rows: list[list[str]]
    values: FloatArray


class ColdTests(NamedTuple):
    column: str
    #: By the log's name: the model's J~, and what the test gave.
    pairs: dict[str, tuple[float, float]]

    @property
    def rank_correlation(self) -> float | None:
        """Spearman's. None if there are too few, or all are equal."""
        ranks = pd.DataFrame(list(self.pairs.values())).rank().to_numpy().T
        return (
            float(np.corrcoef(ranks)[0, 1]) if len(self.pairs) > 2 and ranks.std(1).all() else None
        )

    def remark(self) -> str:
        rho = self.rank_correlation
        found = (
            "there is no rank correlation to give"
            if rho is None
            else f"the rank correlation is {rho:+.2f}"
        )
        return (
            f"'{self.column}' against the model's J~: n = {len(self.pairs)}, and {found}. That "
            "shows no cause, and among few cavities it may be chance."
        )


def read_cold_tests(path: Path, wanted: str) -> Table:
    def heads(row: list[str]) -> bool:
        named = wanted.isdecimal() or any(wanted.casefold() in cell.casefold() for cell in row)
        return len(row) > 1 and named and "number" not in map(kind_of, row)

    candidates = TableFile(path, MAX_TABLE_BYTES, MAX_TABLE_ROWS).sheets(Layout())
    with about(path):
        found = find_heading(candidates, heads)
        if found is None:
            raise InputError(
                f"No row of headings has '{wanted}'. Name a column with {option('against')}."
            )
        headings, _, cells = body_of(*found)
        rows = [[cell.strip() for cell in row] for row in cells]
        column = named_column(columns_of(headings, rows[:SAMPLE_ROWS], kind_of), wanted)
        own = [row[column.index] for row in rows]
        values = read_numbers(np.array(own, dtype=object), found[0].number_style([own], None))
        if not np.isfinite(values).any():
            raise InputError(f"{column} holds no plain numbers. Put any unit in its heading.")
    return Table(column.name, rows, values)


def _keys(name: str) -> list[str]:
    """The name as it is, then without its folders; each without a log's suffix."""
    path = PurePosixPath(name.casefold().replace("\\", "/") or "?")
    path = path.with_suffix("") if path.suffix in LOG_SUFFIXES else path
    return [str(path), path.name]


def join_cold_tests(table: Table, bakes: list[JudgedBake]) -> ColdTests:
    """By the column that names most of the logs."""
    solved = {_keys(bake.file)[0]: bake for bake in bakes if bake.model}

    def matches(place: int) -> list[tuple[JudgedBake, float]]:
        named = (
            (next((solved[k] for k in _keys(row[place]) if k in solved), None), v)
            for row, v in zip(table.rows, table.values, strict=True)
        )
        return [(bake, float(value)) for bake, value in named if bake and np.isfinite(value)]

    found = max(map(matches, range(len(table.rows[0]))), key=len)
    pairs = {bake.file: (bake.model["j_tilde"], value) for bake, value in found if bake.model}
    if not pairs or len(pairs) < len(found):
        problem = "names a log twice" if pairs else "has no column that names the logs' files"
        raise InputError(f"The table of cold tests {problem}. Give it one row for each log.")
    return ColdTests(table.column, pairs)
