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

#: Any two points have a rank correlation of +1 or -1.
_FEWEST_FOR_A_CORRELATION = 3


class ColdTestTable(NamedTuple):
    """A lab's table, with a row for each cavity, before it is joined to the logs."""

    #: The heading of the column of results.
    column: str
    rows: list[list[str]]
    #: That column as numbers; NaN where a row has none.
    results: FloatArray


class ColdTests(NamedTuple):
    """The results of cold tests, beside what the model gives for the same cavities' bakes.

    Attributes:
        column: The heading of the results in the lab's table.
        pairs: By the log's name, the model's J~ and the test's result, in the table's unit.
    """

    column: str
    pairs: dict[str, tuple[float, float]]

    @property
    def rank_correlation(self) -> float | None:
        """Spearman's: the correlation of the ranks. None if there are too few, or all are equal."""
        if len(self.pairs) < _FEWEST_FOR_A_CORRELATION:
            return None
        ranks = pd.DataFrame(list(self.pairs.values())).rank().to_numpy().T
        both_vary = ranks.std(axis=1).all()
        return float(np.corrcoef(ranks)[0, 1]) if both_vary else None

    def remark(self) -> str:
        """The correlation in a sentence, and how little it shows."""
        correlation = self.rank_correlation
        if correlation is None:
            outcome = "there is no rank correlation to give"
        else:
            outcome = f"the rank correlation is {correlation:+.2f}"
        return (
            f"'{self.column}' against the model's J~: n = {len(self.pairs)}, and {outcome}. That "
            "shows no cause, and among few cavities it may be chance."
        )


def read_cold_tests(path: Path, wanted_column: str) -> ColdTestTable:
    """Read a table of cold tests. `wanted_column` is part of a heading, or a column's number."""
    sheets = TableFile(path, MAX_TABLE_BYTES, MAX_TABLE_ROWS).sheets(Layout())
    with about(path):
        heading = find_heading(sheets, lambda row: _is_the_row_of_headings(row, wanted_column))
        if heading is None:
            raise InputError(
                f"No row of headings has '{wanted_column}'. Name a column with {option('against')}."
            )
        sheet = heading[0]
        headings, _, body = body_of(*heading)
        rows = [[cell.strip() for cell in row] for row in body]
        column = named_column(columns_of(headings, rows[:SAMPLE_ROWS], kind_of), wanted_column)
        cells = [row[column.index] for row in rows]
        results = read_numbers(np.array(cells, dtype=object), sheet.number_style([cells], None))
        if not np.isfinite(results).any():
            raise InputError(f"{column} holds no plain numbers. Put any unit in its heading.")
    return ColdTestTable(column.name, rows, results)


def _is_the_row_of_headings(row: list[str], wanted_column: str) -> bool:
    if len(row) < 2:
        return False
    is_named = any(wanted_column.casefold() in cell.casefold() for cell in row)
    return (is_named or wanted_column.isdecimal()) and "number" not in map(kind_of, row)


def join_cold_tests(table: ColdTestTable, bakes: list[JudgedBake]) -> ColdTests:
    """Pair each result with its bake, by whichever column of the table names most of the logs."""
    solved = {str(_plain_path(bake.file)): bake for bake in bakes if bake.model}
    column_count = len(table.rows[0])
    matches = max((_matches(table, column, solved) for column in range(column_count)), key=len)
    pairs = {bake.file: (bake.model["j_tilde"], result) for bake, result in matches if bake.model}
    if not pairs or len(pairs) < len(matches):
        problem = "names a log twice" if pairs else "has no column that names the logs' files"
        raise InputError(f"The table of cold tests {problem}. Give it one row for each log.")
    return ColdTests(table.column, pairs)


def _matches(
    table: ColdTestTable, column: int, bakes_by_path: dict[str, JudgedBake]
) -> list[tuple[JudgedBake, float]]:
    """The bakes that one column names, with or without folders, each with its row's result."""
    matches = []
    for row, result in zip(table.rows, table.results, strict=True):
        path = _plain_path(row[column])
        bake = bakes_by_path.get(str(path)) or bakes_by_path.get(path.name)
        if bake and np.isfinite(result):
            matches.append((bake, float(result)))
    return matches


def _plain_path(name: str) -> PurePosixPath:
    """A log's name in lower case, with forward slashes, and without a log's suffix."""
    path = PurePosixPath(name.casefold().replace("\\", "/") or "?")
    return path.with_suffix("") if path.suffix in LOG_SUFFIXES else path
