"""The options that read furnace logs, for every command that takes one."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from nbtorch.cli import flags
from nbtorch.cli.flags import option
from nbtorch.recipe import Recipe


class Entry(NamedTuple):
    """A recipe under the name by which the user knows it."""

    name: str
    recipe: Recipe
    #: Where several of a log's sensors were asked for: which one.
    sensor: str | None = None

    @property
    def label(self) -> str:
        return self.name if self.sensor is None else f"{self.name}: {self.sensor}"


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
    sheet: flags.SheetName = None
    decimal: flags.Decimal = None
    encoding: flags.Encoding = None

    @property
    def paths(self) -> list[Path]:
        return self.log or []

    @property
    def table_options(self) -> dict[str, Any]:
        return {"sheet": self.sheet, "decimal": self.decimal, "encoding": self.encoding}

    def read(self, path: Path) -> list[Entry]:
        """One entry for each sensor that was asked for."""
        from nbtorch.io.furnace_log import read_log, read_logs

        options, wanted = asdict(self), self.temperature_column or []
        del options["log"], options["temperature_column"]
        if len(wanted) > 1 or wanted == ["all"]:
            logs = read_logs(path, temperature_column=wanted, **options)
            return [Entry(path.name, Recipe(log), name) for name, log in logs.items()]
        log = read_log(path, temperature_column=wanted[0] if wanted else None, **options)
        return [Entry(path.name, Recipe(log))]
