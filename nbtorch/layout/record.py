"""The one declaration of every reading option.

The readers' keyword arguments, the flags, the page's form and the TOML file all derive from it. To
add an option, add a field to `Layout`, and use it in a reader.
"""

import inspect
import os
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from enum import Enum
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from nbtorch.errors import InputError, about
from nbtorch.layout import values
from nbtorch.layout.values import (
    DATE_ORDERS,
    SEPARATORS,
    ColumnsField,
    LineRange,
    LinesField,
    QuantityField,
)
from nbtorch.parameters import read_versioned_toml
from nbtorch.values.keywords import checks_keywords
from nbtorch.values.text import write_text
from nbtorch.values.toml_text import toml_comment, toml_value

FORMAT_VERSION = 1
#: As a log's `temperature_column`, it stands for every sensor.
ALL = "all"
#: Among a layout's headings, it stands for any heading.
ANY_HEADING = "*"


class Kind(Enum):
    """What a file holds. Each value says it in words."""

    LOG = "a furnace log"
    GAUGE = "a gauge's log"
    PROFILE = "a depth profile"


_ANY = (Kind.LOG, Kind.GAUGE, Kind.PROFILE)
_TIMED = (Kind.LOG, Kind.GAUGE)
_LOG = (Kind.LOG,)
_PROFILE = (Kind.PROFILE,)


class Option(NamedTuple):
    """What every front needs to know of one reading option."""

    #: The kinds of file that it applies to.
    kinds: tuple[Kind, ...]
    #: Its name on the page.
    label: str
    help: str
    #: Checks a value, and gives it in its usual form.
    parse: Callable[[Any], Any] = values.text
    #: What stands for its value in `--help`; or else the values that are offered.
    metavar: str = ""
    choices: tuple[str, ...] = ()
    #: Its name on the command line and in the page's requests, where that is not the field's.
    alias: str = ""
    #: Whether its flag may be repeated, once for each file.
    per_file: bool = False
    #: What the page shows in its empty field.
    example: str = ""
    #: The unit of a plain number, which only Python and a TOML file can give.
    unit: str = ""

    @property
    def is_switch(self) -> bool:
        """Whether it is true or false, so that its flag takes no value."""
        return self.parse is values.switch


def _option(*arguments: Any, **details: Any) -> Any:
    return field(default=None, metadata={"option": Option(*arguments, **details)})


@checks_keywords
@dataclass(frozen=True, kw_only=True, repr=False)
class Layout:
    """How the files of one logger or one profiler are read.

    Whatever is None is worked out from the file, or asked for. Whatever is stated wins over the
    file. `inspect_file` gives the complete layout of a file, which `save` keeps for the next one.

    Attributes:
        {options}
        headings: The headings that a file must have, with "" for a column that has none, and "*"
            for any heading. None fits any file.
        made_from: The name of the file that the layout was made from.
        line_count: That file's number of lines. With `starts_the_table`, it keeps `lines` from
            cutting rows off another file unseen.
        starts_the_table: Whether `lines` began where that file's table did.
        source: The TOML file that the layout was loaded from.

    Example:
        >>> import nbtorch
        >>> layout = nbtorch.Layout(temperature_column="Top", lines="2 to 500")
        >>> print(layout.lines, layout.sensors)
        2:500 ('Top',)
        >>> print(nbtorch.read_log("docs/examples/sensors.csv", layout=layout))
        log of 30.5 h, peak 118.1 °C
    """

    sheet: str | None = _option(_ANY, "Sheet", "The name of a workbook's sheet.", metavar="NAME")
    encoding: str | None = _option(
        _ANY,
        "Encoding",
        "A file's text encoding, such as cp1252.",
        metavar="NAME",
        example="cp1252",
    )
    separator: str | None = _option(
        _ANY,
        "Separator",
        f"What parts the columns: {', '.join(SEPARATORS)} (two or more), or a character.",
        values.separator,
        example="tab",
        metavar="NAME",
    )
    decimal: str | None = _option(
        _ANY,
        "Decimal mark",
        "A file's decimal mark.",
        values.decimal_mark,
        choices=("point", "comma"),
    )
    header_row: int | None = _option(
        _ANY,
        "Line of the headings",
        "The line that holds the headings, from 1; 0 if there is none.",
        values.header_row,
        metavar="N",
    )
    lines: LinesField = _option(
        _ANY,
        "Lines of data",
        "The lines that hold the data, from 1, such as 488:512. Either end may be left out.",
        values.line_range,
        metavar="FIRST:LAST",
        example="488:512",
        per_file=True,
    )

    time_column: str | int | None = _option(
        _TIMED, "Time", "A log's time, by heading or number from 1.", values.column, "COLUMN"
    )
    time_unit: str | None = _option(
        _TIMED,
        "Unit of time",
        "A log's unit of time. For a clock, it is what the first field counts.",
        choices=("ms", "s", "min", "h", "d"),
    )
    date_order: str | None = _option(
        _TIMED, "Order of dates", "How a log writes dates.", values.date_order, choices=DATE_ORDERS
    )
    time_format: str | None = _option(
        _TIMED,
        "Pattern of times",
        "A log's times as a strftime pattern, such as '%d.%m.%Y %H:%M'. It may span columns.",
        values.time_format,
        metavar="PATTERN",
        example="%d.%m. %H:%M",
    )
    timezone: str | None = _option(
        _TIMED,
        "Time zone",
        "The logger's zone, such as Europe/Berlin, to allow for summer time.",
        metavar="ZONE",
        example="Asia/Tokyo",
    )
    label_column: str | int | None = _option(
        _TIMED,
        "Labels",
        "The column that names each row's channel, where several share a column of values.",
        values.column,
        metavar="COLUMN",
    )
    temperature_column: ColumnsField = _option(
        _LOG,
        "Temperature",
        "A log's sensor, by heading, number or label. Give several, or all, for more than one.",
        values.columns,
        metavar="COLUMN",
    )
    temperature_unit: str | None = _option(
        _LOG, "Unit of temperature", "A log's unit of temperature.", choices=("C", "F", "K")
    )
    pressure_column: str | int | None = _option(
        _TIMED, "Pressure", "A log's gauge, by heading, number or label.", values.column, "COLUMN"
    )
    pressure_unit: str | None = _option(
        _TIMED,
        "Unit of pressure",
        "A log's unit of pressure.",
        choices=("mbar", "Torr", "mTorr", "Pa", "hPa"),
    )
    on_change: bool | None = _option(
        _TIMED,
        "Logged only on change",
        "A value is logged only when it changes, and holds until the channel's next row.",
        values.switch,
    )
    skip_bad_rows: bool | None = _option(
        _LOG,
        "Leave out bad rows",
        "Leave out a log's unreadable rows, sensor codes and dropouts.",
        values.switch,
    )
    as_written: bool | None = _option(
        _LOG,
        "Take it as written",
        "Accept a history that looks absurd, and values that look like codes.",
        values.switch,
    )

    species: str | None = _option(
        _PROFILE,
        "Species",
        "A profile's species, such as O, 16O or nitrogen. The default is O.",
        metavar="NAME",
        per_file=True,
    )
    depth_column: str | int | None = _option(
        _PROFILE,
        "Column of depths",
        "A profile's depths or sputter times, by heading or number from 1.",
        values.column,
        metavar="COLUMN",
    )
    depth_unit: str | None = _option(
        _PROFILE,
        "Unit of depth",
        "A profile's unit of depth, or of sputter time.",
        choices=("nm", "um", "A", "s", "min"),
    )
    concentration_column: str | int | None = _option(
        _PROFILE,
        "Column of concentrations",
        "A profile's values, by heading or number from 1.",
        values.column,
        metavar="COLUMN",
    )
    concentration_unit: str | None = _option(
        _PROFILE,
        "Unit of concentration",
        "at.%, ppma, 'wt ppm', atoms/cm3 or counts.",
        metavar="UNIT",
    )
    sputter_rate_nm_s: QuantityField = _option(
        _PROFILE,
        "Sputter rate",
        "Turns sputter time into depth, as in 0.5nm/s.",
        values.sputter_rate_nm_s,
        metavar="RATE",
        alias="sputter_rate",
        per_file=True,
        unit="nm/s",
    )
    crater_depth_nm: QuantityField = _option(
        _PROFILE,
        "Depth of the crater",
        "Turns sputter time into depth, from the depth at the file's last time.",
        values.crater_depth_nm,
        metavar="DEPTH",
        alias="crater_depth",
        per_file=True,
        unit="nm",
    )
    counts_factor: float | None = _option(
        _PROFILE,
        "Factor for counts",
        "The at.% for each count. Without it, counts stay uncalibrated.",
        values.counts_factor,
        metavar="X",
        per_file=True,
    )

    headings: tuple[str, ...] | None = None
    made_from: str | None = None
    line_count: int | None = None
    starts_the_table: bool | None = None
    source: Path | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        for name, value in self.stated.items():
            object.__setattr__(self, name, _parsed(name, value))
        if self.headings is not None:
            if not isinstance(self.headings, list | tuple) or not self.headings:
                raise InputError("The headings must be a list, with a text for each column.")
            object.__setattr__(self, "headings", tuple(map(values.text, self.headings)))

    def __repr__(self) -> str:
        keywords = [f"{name}={value!r}" for name, value in self.stated.items()]
        return f"Layout({', '.join(keywords)})"

    @property
    def stated(self) -> dict[str, Any]:
        """The options that are not None."""
        return {name: vars(self)[name] for name in OPTIONS if vars(self)[name] is not None}

    @property
    def name(self) -> str:
        """What a message calls it."""
        return f"the layout {self.source.name}" if self.source else "the layout"

    @property
    def kinds(self) -> list[Kind]:
        """The kinds of file that it can describe."""
        return [kind for kind in Kind if all(kind in OPTIONS[name].kinds for name in self.stated)]

    @property
    def is_for_a_gauge(self) -> bool:
        """Whether it names a gauge, and says nothing of temperatures."""
        return self.pressure_column is not None and Kind.GAUGE in self.kinds

    @property
    def sensors(self) -> tuple[str | int, ...]:
        """The columns of temperature that it names, by heading, number or label."""
        return self.temperature_column or ()

    @property
    def asks_for_several(self) -> bool:
        """Whether it names more than one sensor, or "all"."""
        return len(self.sensors) > 1 or ALL in self.sensors

    @property
    def is_exact(self) -> bool:
        """Whether it states the lines and the columns, so that no other cell is of concern."""
        has_time = self.time_column is not None or self.time_format is not None
        names_sensors = bool(self.sensors) and ALL not in self.sensors
        names_channels = names_sensors or (not self.sensors and self.pressure_column is not None)
        names_profile = self.depth_column is not None and self.concentration_column is not None
        return self.lines is not None and ((has_time and names_channels) or names_profile)

    def only_for(self, kind: Kind) -> "Layout":
        """Without the options that do not apply to this `kind` of file."""
        others = [name for name in self.stated if kind not in OPTIONS[name].kinds]
        return replace(self, **dict.fromkeys(others)) if others else self

    @staticmethod
    def load(source: "Layout | str | os.PathLike[str]") -> "Layout":
        """Read a layout.

        Args:
            source: A TOML file that was saved, or that a person typed; or a `Layout` already.

        Returns:
            The layout.
        """
        if isinstance(source, Layout):
            return source
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"A layout is a TOML file or a Layout, not {source!r:.60}.")
        path = Path(source)
        table = read_versioned_toml(path, FORMAT_VERSION)
        with about(path):
            return _from_table(table, path)

    def as_toml(self) -> str:
        """The text of its TOML file, with a comment on each option and a list of unused ones."""
        kind = self._likeliest_kind()
        lines = [
            toml_comment(f"How nbtorch reads {kind.value}. What is left out is worked out."),
            f"format_version = {FORMAT_VERSION}",
        ]
        for name, value in self.stated.items():
            lines += ["", toml_comment(OPTIONS[name].help), f"{name} = {_as_toml(value)}"]
        unused = [name for name in options_for(kind) if name not in self.stated]
        lines += ["", toml_comment(f"You may add: {', '.join(unused)}.")]
        lines += self._made_for_as_toml()
        return "\n".join(lines) + "\n"

    def _likeliest_kind(self) -> Kind:
        if self.is_for_a_gauge:
            return Kind.GAUGE
        return self.kinds[0] if self.kinds else Kind.LOG

    def _made_for_as_toml(self) -> list[str]:
        """The table that says which files the layout fits; nothing if it fits any."""
        made_for = {key: getattr(self, name) for key, name in _MADE_FOR.items()}
        entries = [f"{key} = {toml_value(value)}" for key, value in made_for.items() if value]
        if not entries:
            return []
        rule = f'A file must have these headings. "{ANY_HEADING}" stands for any one heading.'
        return ["", toml_comment(rule), "[made_for]", *entries]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as TOML to `path`."""
        write_text(Path(path), self.as_toml())


OPTIONS: dict[str, Option] = {
    entry.name: entry.metadata["option"] for entry in fields(Layout) if entry.metadata
}
#: The keys of the file's table `made_for`, and the fields that they fill.
_MADE_FOR = {
    "headings": "headings",
    "file": "made_from",
    "line_count": "line_count",
    "starts_the_table": "starts_the_table",
}
LayoutSource: TypeAlias = Layout | str | os.PathLike[str]
LayoutSources: TypeAlias = LayoutSource | Iterable[LayoutSource] | None


def docstring_entries(names: Iterable[str]) -> str:
    """These options as the indented entries of a docstring's `Args:` or `Attributes:`."""
    lines = []
    for name in names:
        option = OPTIONS[name]
        entry = f"{name}: {option.help}"
        if option.choices:
            entry += f" One of {', '.join(option.choices)}."
        if option.unit:
            entry += f" Text has its unit, and a number is in {option.unit}."
        lines += textwrap.wrap(entry, 96, initial_indent=" " * 4, subsequent_indent=" " * 8)
    return "\n".join(lines)


# Each option's help is written once, in its declaration, and `help(Layout)` gets it from there.
Layout.__doc__ = inspect.cleandoc(Layout.__doc__ or "").replace(
    "    {options}", docstring_entries(OPTIONS)
)


def options_for(kind: Kind) -> dict[str, Option]:
    """The options that apply to this kind of file, by name."""
    return {name: option for name, option in OPTIONS.items() if kind in option.kinds}


def load_layouts(sources: LayoutSources) -> tuple[Layout, ...]:
    """From a reader's `layout`, which may be none, one or several."""
    if sources is None:
        return ()
    if isinstance(sources, Iterable) and not isinstance(sources, str | Mapping):
        return tuple(map(Layout.load, sources))
    return (Layout.load(sources),)  # type: ignore[arg-type]


def _parsed(name: str, value: object) -> object:
    """An option's value in its usual form. An empty text or list states nothing."""
    if isinstance(value, str) and not value:
        return None
    parsed = OPTIONS[name].parse(value)
    return None if parsed == () else parsed


def _as_toml(value: object) -> str:
    if isinstance(value, LineRange):
        return toml_value(str(value))
    if isinstance(value, tuple) and len(value) == 1:
        return toml_value(value[0])
    return toml_value(value)


def _check_keys(keys: Iterable[str], known: Collection[str]) -> None:
    for key in keys:
        if key not in known:
            raise InputError(f"A layout has no key '{key[:60]}'. Its keys are {', '.join(known)}.")


def _from_table(table: dict[str, Any], path: Path) -> Layout:
    made_for = table.pop("made_for", {})
    if not isinstance(made_for, dict):
        raise InputError("made_for must be a table, with the key headings.")
    _check_keys(table, OPTIONS)
    _check_keys(made_for, _MADE_FOR)
    # Each value is first checked alone, so that an error names its key.
    for name, value in table.items():
        with about(name):
            if OPTIONS[name].is_switch and not isinstance(value, bool):
                raise InputError("It must be true or false, without quotes.")
            _parsed(name, value)
    origin = {_MADE_FOR[key]: value for key, value in made_for.items()}
    layout = Layout(**table, **origin, source=path)
    if not layout.kinds:
        raise InputError("It has the keys of a log and of a profile. A layout describes one.")
    return layout
