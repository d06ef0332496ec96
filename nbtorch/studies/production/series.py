"""What `check` returns."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from nbtorch.errors import Question
from nbtorch.io.atomic import check_destination
from nbtorch.io.tables.writer import TABLE_SUFFIXES, write_table
from nbtorch.io.treatments import FilePath
from nbtorch.results.rows import Row
from nbtorch.studies.production.cold_tests import ColdTests
from nbtorch.studies.production.judging import Bake
from nbtorch.studies.production.spec import Spec
from nbtorch.values.display import Displayed, show
from nbtorch.values.text import write_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

SERIES_SUFFIXES = (*TABLE_SUFFIXES, ".html", ".htm")
VERDICTS = ("pass", "fail", "unknown", "unreadable")
_MEASURED = {
    "hold_h": "Hold (h)",
    "hold_c": "Held at (°C)",
    "peak_c": "Peak (°C)",
    "max_pressure_mbar": "Pressure (mbar)",
}
_MODELLED = {
    "j_tilde": "Model: J~",
    "x_tilde_nm": "Model: x~ (nm)",
    "equivalent_time_h": "Model: equal to (h)",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Series(Displayed):
    """The verdicts on a series of bakes. It is as long as they are, and iterates over `rows`."""

    bakes: list[Bake]
    spec: Spec
    #: What the model's figures are for, if there are any.
    material: str | None = None
    cold_tests: ColdTests | None = None
    #: By file, what an option would settle.
    questions: dict[str, Question] = field(default_factory=dict)

    @property
    def rows(self) -> list[Row]:
        """As `nbtorch check --json` prints them."""
        tested = self.cold_tests.pairs if self.cold_tests else {}
        return [
            bake.as_dict() | ({"cold_test": tested[bake.file][1]} if bake.file in tested else {})
            for bake in self.bakes
        ]

    @property
    def passed(self) -> bool:
        return all(bake.verdict == "pass" for bake in self.bakes)

    @property
    def summary(self) -> str:
        counts, apart = (
            Counter(bake.verdict for bake in self.bakes),
            sum(bool(b.outlier) for b in self.bakes),
        )
        words = {"pass": "passed" if self.spec.written else "read", "fail": "failed"}
        parts = [f"{counts[v]:,} {words.get(v, v)}" for v in VERDICTS if counts[v] or v == "pass"]
        return (
            f"{len(self.bakes):,} bake{'s' * (len(self.bakes) > 1)}: {', '.join(parts)}."
            + f" {apart:,} stand{'s' * (apart == 1)} apart from the rest." * bool(apart)
        )

    def __len__(self) -> int:
        return len(self.bakes)

    def __getitem__(self, number: int) -> Row:
        return self.rows[number]

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def _flat(self) -> list[Row]:
        rows = []
        for row in self.rows:
            row |= {f"model_{name}": value for name, value in row.pop("model", {}).items()}
            rows.append({n: "; ".join(v) if isinstance(v, list) else v for n, v in row.items()})
        return rows

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each log. The model's columns start with `model_`."""
        import pandas as pd

        return pd.DataFrame(self._flat())

    def table(self) -> list[list[str]]:
        """The main columns as text, under headings."""
        rows = self._flat()
        names = _MEASURED | {f"model_{name}": heading for name, heading in _MODELLED.items()}
        names = {
            n: heading
            for n, heading in names.items()
            if any(row.get(n) is not None for row in rows)
        }
        body = [
            [
                row["file"],
                row["verdict"] if self.spec.written or row["verdict"] != "pass" else "read",
                *(
                    ""
                    if row.get(n) is None
                    else show(row[n], 3 if "mbar" in n or "tilde" in n else 4)
                    for n in names
                ),
                (row["reason"] + f" Apart in: {row['outlier_in']}." * row["outlier"]).strip(),
            ]
            for row in rows
        ]
        return [["File", "Verdict", *names.values(), "Why"], *body]

    def remarks(self) -> list[str]:
        """What the verdicts rest on."""
        found = [
            f"Specification: {self.spec}."
            if self.spec.written
            else "With no specification, the logs are only compared."
        ]
        found.append(
            "The hold is the longest unbroken time with every sensor in the band. "
            "Pressure is judged during it."
        )
        if self.material:
            found.append(
                f"The model's figures are for each bake's worst sensor, with the parameters "
                f"{self.material}. They are no measurements, and the model does not use pressure."
            )
        return found + ([self.cold_tests.remark()] if self.cold_tests else [])

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """The logs over the band, a run chart and any cold tests, on `figure` or a new one."""
        from nbtorch.plots.series import series_figure

        return series_figure(self, figure)

    def to_html(self) -> str:
        """One self-contained page."""
        from nbtorch.report.series import series_page

        return series_page(self)

    def save(self, path: FilePath) -> None:
        """Write CSV, xlsx or HTML, by the suffix of `path`."""
        check_destination(path := Path(path), SERIES_SUFFIXES)
        if path.suffix.lower() not in TABLE_SUFFIXES:
            write_text(path, self.to_html())
            return
        rows = self._flat()
        names = list({name: None for row in rows for name in row})
        write_table([names, *([row.get(name) for name in names] for row in rows)], path)

    def _display(self) -> tuple[str, list[list[str]], list[str]]:
        return self.summary, self.table(), self.remarks()
