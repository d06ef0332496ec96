"""What `check` returns."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from nbtorch.errors import Question
from nbtorch.io.atomic import check_destination
from nbtorch.io.tables.writer import TABLE_SUFFIXES, write_table
from nbtorch.io.treatments import FilePath
from nbtorch.results.quantities import QUANTITIES
from nbtorch.results.rows import Row
from nbtorch.studies.production import wording
from nbtorch.studies.production.cold_tests import ColdTests
from nbtorch.studies.production.spec import Spec
from nbtorch.studies.production.verdict import JudgedBake
from nbtorch.values.display import Displayed, show
from nbtorch.values.sections import Headline, Notes, Section, Table, Tone, without_empty
from nbtorch.values.text import write_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

SERIES_SUFFIXES = (*TABLE_SUFFIXES, ".html", ".htm")
#: The summary's word for each state of a bake, in its order.
_STATES_IN_WORDS = {
    "pass": "passed",
    "read": "read",
    "fail": "failed",
    "running": "still running",
    "unknown": "unknown",
    "unreadable": "unreadable",
}
#: A remark names this many files, and counts the rest.
_MOST_SKIPPED_NAMED = 20
_MOST_JUDGED_NAMED = 3


class _FigureColumn(NamedTuple):
    """A column of numbers in the table of verdicts."""

    #: Its key in a flat row.
    key: str
    heading: str
    in_words: Callable[[float], str] = show

    def cell(self, row: Row) -> str:
        value = row.get(self.key)
        return "" if value is None else self.in_words(value)


def _model_column(key: str, digits: int) -> _FigureColumn:
    heading = f"Model: {QUANTITIES[key].short_heading}"
    return _FigureColumn(f"model_{key}", heading, partial(show, digits=digits))


_FIGURE_COLUMNS = (
    _FigureColumn("hold_h", "Hold (h)"),
    _FigureColumn("hold_c", "Held at (°C)"),
    _FigureColumn("peak_c", "Peak (°C)"),
    _FigureColumn("max_pressure_mbar", "Pressure (mbar)", partial(wording.number, digits=3)),
    _model_column("j_tilde", digits=3),
    _model_column("x_tilde_nm", digits=3),
    _model_column("equivalent_time_h", digits=4),
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Series(Displayed):
    """The verdicts on a series of bakes, as `check` returns them.

    It is also a sequence of its `rows`, with one for each log.

    Attributes:
        bakes: Each log's verdict and measurements, in the order of the files.
        spec: What the logs were judged against. It is empty if they were only compared.
        material: The niobium and the applied field that the model's figures are for, in words.
            None if the model was not used.
        cold_tests: The cold tests beside the model's J~, if a table of them was given.
        questions: By file, a question on how to read it, whose answer could change its verdict.
        skipped: The files in the folders that were not tried, being documents or settings.
        cautions: Reasons to trust the model's figures less, if the niobium comes from a fit.
    """

    bakes: list[JudgedBake]
    spec: Spec
    material: str | None = None
    cold_tests: ColdTests | None = None
    questions: dict[str, Question] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)
    cautions: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.bakes)

    def __getitem__(self, number: int) -> Row:
        return self.rows[number]

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    @property
    def rows(self) -> list[Row]:
        """A dictionary for each log, as `nbtorch check` gives them in JSON."""
        return [self._row(bake) for bake in self.bakes]

    def _row(self, bake: JudgedBake) -> Row:
        row = bake.as_dict()
        if self.cold_tests and bake.file in self.cold_tests.pairs:
            _, row["cold_test"] = self.cold_tests.pairs[bake.file]
        if self.cautions and bake.model:
            row["cautions"] = list(self.cautions)
        return row

    def _flat_rows(self) -> list[Row]:
        return [_flattened(row) for row in self.rows]

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each log. Lists are joined, and the model's columns start with `model_`."""
        import pandas as pd

        return pd.DataFrame(self._flat_rows())

    @property
    def passed(self) -> bool:
        """Whether every bake passed."""
        return all(bake.verdict == "pass" for bake in self.bakes)

    @property
    def tone(self) -> Tone:
        """The worst verdict: "fail", "unknown" or "pass". It is empty if nothing was asked."""
        verdicts = {bake.verdict for bake in self.bakes}
        if verdicts & {"fail", "unreadable"}:
            return Tone.FAIL
        if "unknown" in verdicts:
            return Tone.UNKNOWN
        return Tone.PLAIN if self.spec.is_empty else Tone.PASS

    def _state_of(self, bake: JudgedBake) -> str:
        """Its verdict as a table shows it. With no specification, nothing has passed."""
        if bake.verdict == "pass" and self.spec.is_empty:
            return "read"
        if bake.verdict == "unknown" and bake.running:
            return "running"
        return bake.verdict

    @property
    def summary(self) -> str:
        """How many bakes got each verdict, and how many are outliers."""
        counts = Counter(map(self._state_of, self.bakes))
        always_shown = "read" if self.spec.is_empty else "pass"
        tallies = [
            f"{counts[state]:,} {words}"
            for state, words in _STATES_IN_WORDS.items()
            if counts[state] or state == always_shown
        ]
        noun = "bake" if len(self.bakes) == 1 else "bakes"
        text = f"{len(self.bakes):,} {noun}: {', '.join(tallies)}."
        outlier_count = sum(1 for bake in self.bakes if bake.outlier)
        if outlier_count:
            verb = "stands" if outlier_count == 1 else "stand"
            text += f" {outlier_count:,} {verb} apart from the rest."
        return text

    def sections(self, *, with_log_warnings: bool = True) -> list[Section]:
        """The summary, the table of verdicts, what they rest on, and the reasons for doubt.

        Args:
            with_log_warnings: Whether to end with `log_warnings`, of which there may be thousands.
        """
        headings, *rows = self.table()
        sections: list[Section] = [
            Headline(self.summary, self.tone),
            Table(headings, rows, verdict_column=1, prose_column=len(headings) - 1),
            Notes(self._basis_in_words()),
            Notes(self.cautions, Tone.DOUBT),
        ]
        if with_log_warnings:
            sections.append(Notes(self.log_warnings(), Tone.DOUBT))
        return without_empty(sections)

    def table(self) -> list[list[str]]:
        """The table of verdicts as text: a row of headings, and then a row for each log."""
        rows = self._flat_rows()
        columns = [
            column
            for column in _FIGURE_COLUMNS
            if any(row.get(column.key) is not None for row in rows)
        ]
        table = [["File", "Verdict", *(column.heading for column in columns), "Why"]]
        for bake, row in zip(self.bakes, rows, strict=True):
            figures = [column.cell(row) for column in columns]
            why = f"{bake.reason} {bake.outlier_reason}".strip()
            table.append([bake.file, self._state_of(bake), *figures, why])
        return table

    def remarks(self) -> list[str]:
        """Sentences on what the verdicts rest on, and then any cautions."""
        return [*self._basis_in_words(), *self.cautions]

    def log_warnings(self) -> list[str]:
        """Every log's warnings, each after the name of its file."""
        return [f"{bake.file}: {warning}" for bake in self.bakes for warning in bake.warnings]

    def on_skipped_files(self) -> list[str]:
        """A sentence that names the skipped files, if there are any."""
        if not self.skipped:
            return []
        return [f"Skipped, since they are not logs: {_some_of(self.skipped, _MOST_SKIPPED_NAMED)}."]

    def _basis_in_words(self) -> list[str]:
        sentences = [*_spec_in_words(self.spec), *self._channels_in_words()]
        if self.material:
            sentences.append(
                f"The model's figures are for each bake's worst sensor, with the parameters "
                f"{self.material}. They are no measurements, and the model does not use pressure."
            )
        if self.cold_tests:
            sentences.append(self.cold_tests.remark())
        return sentences + self.on_skipped_files()

    def _channels_in_words(self) -> list[str]:
        """A sentence for each set of sensors and gauge. A series mostly has one."""
        files_by_channels: dict[str, list[str]] = {}
        for bake in self.bakes:
            if bake.readable:
                files_by_channels.setdefault(bake.channels_in_words(), []).append(bake.file)
        if len(files_by_channels) == 1:
            return [f"Each verdict rests on {channels}." for channels in files_by_channels]
        return [
            f"For {_some_of(files, _MOST_JUDGED_NAMED)}, the verdict rests on {channels}."
            for channels, files in files_by_channels.items()
        ]

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the logs over the band, a run chart of each measurement, and any cold tests.

        Args:
            figure: The matplotlib figure to draw on. By default a new one is made.
        """
        from nbtorch.plots.series import series_figure

        return series_figure(self, figure)

    def to_html(self) -> str:
        """One self-contained page, with the verdicts and the plots."""
        from nbtorch.report.series import series_page

        return series_page(self)

    def save(self, path: FilePath) -> None:
        """Write the verdicts to a file.

        Args:
            path: Its suffix chooses CSV or xlsx, with the columns of `to_dataframe`, or HTML.
        """
        path = Path(path)
        check_destination(path, SERIES_SUFFIXES)
        if path.suffix.lower() not in TABLE_SUFFIXES:
            write_text(path, self.to_html())
            return
        rows = self._flat_rows()
        keys = list(dict.fromkeys(key for row in rows for key in row))
        cells = [[row.get(key) for key in keys] for row in rows]
        write_table([keys, *cells], path)


def _spec_in_words(spec: Spec) -> list[str]:
    """The specification, and what it means by a hold."""
    if spec.is_empty:
        sentences = ["With no specification, the logs are only compared."]
    else:
        sentences = [f"Specification: {spec}."]
    if any(step.max_interruption_h for step in spec.steps):
        hold = "the time with every sensor in the band, summed over allowed interruptions"
    else:
        hold = "the longest unbroken time with every sensor in the band"
    sentences.append(f"The hold is {hold}. Pressure is judged during it.")
    if len(spec.steps) > 1:
        sentences.append("The table gives the last step's hold.")
    return sentences


def _flattened(row: Row) -> Row:
    """The same with one value in each cell, for a table. The model's figures come last."""
    flat = dict(row)
    flat["excursions"] = [_excursion_in_short(excursion) for excursion in row["excursions"]]
    model = flat.pop("model", {})
    flat |= {f"model_{key}": value for key, value in model.items()}
    for key, value in flat.items():
        if isinstance(value, list):
            flat[key] = "; ".join(map(str, value))
    return flat


def _excursion_in_short(excursion: Row) -> str:
    start = excursion["start"] or f"hour {excursion['start_h']:.2f}"
    return (
        f"{excursion['sensor']} at {wording.number(excursion['extreme'], 4)} {excursion['unit']} "
        f"for {wording.duration(excursion['duration_h'])} from {start}"
    )


def _some_of(names: list[str], most: int) -> str:
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most:,} more" if len(names) > most else listed
