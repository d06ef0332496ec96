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
from nbtorch.studies.production import wording
from nbtorch.studies.production.cold_tests import ColdTests
from nbtorch.studies.production.spec import Spec
from nbtorch.studies.production.verdict import JudgedBake
from nbtorch.values.display import Displayed, show
from nbtorch.values.text import write_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

SERIES_SUFFIXES = (*TABLE_SUFFIXES, ".html", ".htm")
#: How the summary counts each state of a bake.
_COUNTED = {
    "pass": "passed",
    "read": "read",
    "fail": "failed",
    "running": "still running",
    "unknown": "unknown",
    "unreadable": "unreadable",
}
_MOST_SKIPPED_NAMED = 20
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

    bakes: list[JudgedBake]
    spec: Spec
    #: What the model's figures are for, if there are any.
    material: str | None = None
    cold_tests: ColdTests | None = None
    #: By file, what an option would settle.
    questions: dict[str, Question] = field(default_factory=dict)
    #: The files in the folders that were not tried, since they are documents or settings.
    skipped: list[str] = field(default_factory=list)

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
    def tone(self) -> str:
        """The worst verdict, for a page's colour; empty if nothing was asked."""
        verdicts = {bake.verdict for bake in self.bakes}
        if verdicts & {"fail", "unreadable"}:
            return "fail"
        if "unknown" in verdicts:
            return "unknown"
        return "" if self.spec.is_empty else "pass"

    def _state_of(self, bake: JudgedBake) -> str:
        """Its verdict as a table shows it. With no specification, nothing has passed."""
        if bake.verdict == "pass" and self.spec.is_empty:
            return "read"
        return "running" if bake.verdict == "unknown" and bake.running else bake.verdict

    @property
    def summary(self) -> str:
        counts = Counter(map(self._state_of, self.bakes))
        always_shown = "read" if self.spec.is_empty else "pass"
        parts = [
            f"{counts[state]:,} {words}"
            for state, words in _COUNTED.items()
            if counts[state] or state == always_shown
        ]
        noun = "bake" if len(self.bakes) == 1 else "bakes"
        text = f"{len(self.bakes):,} {noun}: {', '.join(parts)}."
        if outliers := sum(1 for bake in self.bakes if bake.outlier):
            verb = "stands" if outliers == 1 else "stand"
            text += f" {outliers:,} {verb} apart from the rest."
        return text

    def __len__(self) -> int:
        return len(self.bakes)

    def __getitem__(self, number: int) -> Row:
        return self.rows[number]

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def _flat(self) -> list[Row]:
        """The rows with one value in each cell, for a table."""
        rows = []
        for row in self.rows:
            row["excursions"] = [_excursion_in_short(excursion) for excursion in row["excursions"]]
            row |= {f"model_{name}": value for name, value in row.pop("model", {}).items()}
            lists = {name: value for name, value in row.items() if isinstance(value, list)}
            rows.append(row | {name: "; ".join(map(str, value)) for name, value in lists.items()})
        return rows

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each log. The model's columns start with `model_`."""
        import pandas as pd

        return pd.DataFrame(self._flat())

    def table(self) -> list[list[str]]:
        """The main columns as text, under headings."""
        rows = self._flat()
        headings = _MEASURED | {f"model_{name}": heading for name, heading in _MODELLED.items()}
        names = [name for name in headings if any(row.get(name) is not None for row in rows)]
        table = [["File", "Verdict", *(headings[name] for name in names), "Why"]]
        for bake, row in zip(self.bakes, rows, strict=True):
            cells = [_cell(name, row.get(name)) for name in names]
            why = f"{bake.reason} {bake.outlier_reason}".strip()
            table.append([bake.file, self._state_of(bake), *cells, why])
        return table

    def remarks(self) -> list[str]:
        """What the verdicts rest on."""
        remarks = [f"Specification: {self.spec}."]
        if self.spec.is_empty:
            remarks = ["With no specification, the logs are only compared."]
        hold = "the longest unbroken time with every sensor in the band"
        if any(step.max_interruption_h for step in self.spec.steps):
            hold = "the time with every sensor in the band, summed over allowed interruptions"
        remarks.append(f"The hold is {hold}. Pressure is judged during it.")
        if len(self.spec.steps) > 1:
            remarks.append("The table gives the last step's hold.")
        remarks += self._channels_in_words()
        if self.material:
            remarks.append(
                f"The model's figures are for each bake's worst sensor, with the parameters "
                f"{self.material}. They are no measurements, and the model does not use pressure."
            )
        if self.cold_tests:
            remarks.append(self.cold_tests.remark())
        return remarks + self.on_skipped_files()

    def _channels_in_words(self) -> list[str]:
        """A sentence for each set of sensors and gauge. A series mostly has one."""
        files_by_channels: dict[str, list[str]] = {}
        for bake in self.bakes:
            if bake.readable:
                files_by_channels.setdefault(bake.channels_in_words(), []).append(bake.file)
        if len(files_by_channels) == 1:
            return [f"Judged: {channels}." for channels in files_by_channels]
        return [
            f"Judged in {_some_of(files, 3)}: {channels}."
            for channels, files in files_by_channels.items()
        ]

    def on_skipped_files(self) -> list[str]:
        """A sentence that names them, if there are any."""
        if not self.skipped:
            return []
        return [f"Skipped, as no logs: {_some_of(self.skipped, _MOST_SKIPPED_NAMED)}."]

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


def _cell(name: str, value: object) -> str:
    if value is None:
        return ""
    if name == "max_pressure_mbar" and isinstance(value, float):
        return wording.number(value, 3)
    return show(value, 3 if "tilde" in name else 4)


def _some_of(names: list[str], most: int) -> str:
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most:,} more" if len(names) > most else listed


def _excursion_in_short(excursion: Row) -> str:
    start = excursion["start"] or f"hour {excursion['start_h']:.2f}"
    return (
        f"{excursion['sensor']} at {wording.number(excursion['extreme'], 4)} {excursion['unit']} "
        f"for {wording.duration(excursion['duration_h'])} from {start}"
    )
