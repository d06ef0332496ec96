"""The options that read furnace logs, for every command that takes one."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from nbtorch.cli import flags, parsing
from nbtorch.cli.flags import option
from nbtorch.io.treatments import LogFiles, Treatment
from nbtorch.recipe import Recipe


@dataclass(frozen=True)
class LogFlags:
    log: Annotated[list[Path] | None, option("A furnace log, as text or xlsx.", "FILE")] = None
    time_column: Annotated[
        str | None, option("A log's time, by heading or number from 1.", "COLUMN")
    ] = None
    temperature_column: Annotated[
        list[str] | None, option("A log's sensor. Repeat it for several, or give all.", "COLUMN")
    ] = None
    time_unit: Annotated[str | None, option("A log's unit of time.", "ms|s|min|h|d")] = None
    temperature_unit: Annotated[str | None, option("A log's unit of temperature.", "C|F|K")] = None
    date_order: Annotated[str | None, option("How a log writes dates.", "dmy|mdy|ymd")] = None
    time_format: Annotated[
        str | None, option("A log's times as a strftime pattern: '%d.%m.%Y %H:%M'.", "PATTERN")
    ] = None
    timezone: Annotated[
        str | None, option("The logger's, such as Europe/Berlin, for summer time.", "ZONE")
    ] = None
    header_row: Annotated[
        int | None, option("The line with a log's headings, from 1; 0 for none.", "N")
    ] = None
    skip_bad_rows: Annotated[
        bool,
        option("Leave out a log's unreadable rows, codes and dropouts.", None, "--skip-bad-rows"),
    ] = False
    as_written: Annotated[
        bool, option("Accept a log whose history looks absurd.", None, "--as-written")
    ] = False
    pressure_column: Annotated[
        str | None, option("A log's gauge, by heading or number.", "COLUMN")
    ] = None
    pressure_unit: Annotated[
        str | None, option("A log's unit of pressure.", "mbar|Torr|mTorr|Pa|hPa")
    ] = None
    pressure_log: Annotated[
        list[Path] | None, option("A file of pressures: one for all logs, or one for each.", "FILE")
    ] = None
    sheet: flags.SheetName = None
    decimal: flags.Decimal = None
    encoding: flags.Encoding = None

    @property
    def paths(self) -> list[Path]:
        return self.log or []

    @property
    def table_options(self) -> dict[str, Any]:
        return {"sheet": self.sheet, "decimal": self.decimal, "encoding": self.encoding}

    @property
    def options(self) -> dict[str, Any]:
        """For `read_log`."""
        return {name: value for name, value in vars(self).items() if name != "log"}

    @property
    def files(self) -> LogFiles:
        return LogFiles.of(self.paths, self.options)

    def treatments(self, words: list[str], as_evidence: bool = False) -> list[Treatment]:
        return self.files.treatments(parsing.parse_recipes(words, bool(self.paths)), as_evidence)

    def in_one_recipe(self, text: str | None) -> Recipe | None:
        """For commands that vary a single recipe."""
        return next(iter(self.files.in_turn([] if text is None else [text])), None)
