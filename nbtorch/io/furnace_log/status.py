"""Columns in which a logger says whether its readings are valid."""

import re

import numpy as np
from numpy.typing import NDArray

from nbtorch.io.furnace_log.channel import Readings
from nbtorch.io.furnace_log.readings import labels_of, out_of_range, with_range_words
from nbtorch.io.tables.cells import Cells
from nbtorch.io.tables.columns import Column
from nbtorch.io.tables.headings import heading_of

_ANY_STATE = r"status|stat|state|zustand|flags?|errors?|fault|alarms?"
#: These are about the readings themselves, so that a word which is not understood is a doubt.
_VALIDITY = r"severity|sevr|quality|qual|valid\w*"
_OTHER_EQUIPMENT = r"heat\w*|heiz\w*|pump|valve|door|fan|batt\w*|program\w*|step|segment"
_OF_A_GAUGE = r"press\w*|\w*druck|vac\w*|vak\w*|gauge|ig|ccg"
_INVALID = re.compile(
    r".*\b(invalid|not valid|not ok|nok|no sensor|bad\w*|error|err|fault|fail\w*|disconnect\w*"
    r"|offline|udf|undefined|uncertain|stale|timeout|burn ?out|unavailable|ungültig|fehler)\b.*"
)
_VALID = re.compile(
    r"|-+|ok|okay|good\b.*|valid|none|normal|no (alarm|error|fault)s?|minor|major|on|true|yes"
    r"|ready|run\w*|measur\w*|active|pass"
)
#: The quality that an OPC server gives a good reading.
_OPC_GOOD = "192"


def status_columns(columns: list[Column]) -> list[Column]:
    """Those whose heading speaks of a state, or which hold the word INVALID."""

    def is_status(column: Column) -> bool:
        heading = column.heading
        if heading.unit or column.cell_unit or heading.has(_OTHER_EQUIPMENT):
            return False
        if heading.has(f"{_ANY_STATE}|{_VALIDITY}"):
            return True
        return column.kind == "text" and "invalid" in map(str.lower, column.sample + column.later)

    return [column for column in columns if is_status(column)]


def count_called_invalid(cells: Cells) -> int:
    """The rows whose status says so in a word that is understood."""
    codes, words = _words_of(cells)
    is_invalid = np.array([bool(_INVALID.fullmatch(word)) for word in words])
    return int(np.count_nonzero(is_invalid[codes]))


def _words_of(cells: Cells) -> tuple[NDArray[np.intp], list[str]]:
    """As `labels_of`, in the spelling of the patterns: "no alarm" for NO_ALARM."""
    codes, labels = labels_of(cells)
    return codes, [label.lower().replace("_", " ") for label in labels]


def _subject(name: str) -> str:
    """A heading without its unit and its word for a status: "tc1" of "TC1 status"."""
    words = re.findall(r"[^\W_]+", heading_of(name).stem)
    return " ".join(word for word in words if not re.fullmatch(f"{_ANY_STATE}|{_VALIDITY}", word))


def _is_about(status: Column, channel: Column, is_gauge: bool) -> bool:
    """Whether the status names this channel, as "TC1 status" and "Gauge status" do."""
    subject = _subject(status.heading.text)
    if is_gauge and status.heading.has(_OF_A_GAUGE) and not re.search(r"\d", subject):
        return True
    return bool(subject) and f" {subject} " in f" {_subject(channel.heading.text)} "


def _is_about_another(status: Column, channel: Column, columns: list[Column]) -> bool:
    # Where every channel is followed by the same heading, each is about its left neighbour.
    if sum(column.name == status.name for column in columns) > 1:
        return status.index != channel.index + 1
    if status.heading.has(_OF_A_GAUGE):
        return True
    return any(_is_about(status, other, is_gauge=False) for other in columns if other != status)


def _good_number(status: Column, words: list[str]) -> str:
    """The number that marks a good reading: 0 for no error, but 1 for valid."""
    if _OPC_GOOD in words:
        return _OPC_GOOD
    return "1" if status.heading.has(r"valid\w*") else "0"


def _invalid_rows(status: Column, cells: Cells, is_about_readings: bool) -> NDArray[np.bool_]:
    """The rows that a status rules out.

    If it `is_about_readings`, any word that is not known to be good does so. Otherwise it may be
    the state of a programme, and only a word that is known to be bad does.
    """
    codes, words = _words_of(cells)
    good_number = _good_number(status, words)
    # Numbers that are never zero are no codes of errors.
    if status.kind == "number" and good_number == "0" and "0" not in words:
        return np.zeros(len(cells), dtype=bool)

    def is_invalid(word: str) -> bool:
        if _VALID.fullmatch(word) or word == good_number or out_of_range(word):
            return False
        return is_about_readings or bool(_INVALID.fullmatch(word))

    return np.array([is_invalid(word) for word in words])[codes]


def as_the_status_allows(
    readings: Readings,
    channel: Column,
    is_gauge: bool,
    statuses: dict[Column, Cells],
    columns: list[Column],
) -> Readings:
    """The readings, but for those that a status marks as invalid or out of range.

    Args:
        readings: One channel's.
        channel: The column that they are from.
        is_gauge: Whether they are pressures.
        statuses: The cells of each status column, in the rows of the readings.
        columns: All the table's columns, of which a status may name another.
    """
    for status, cells in statuses.items():
        names_it = _is_about(status, channel, is_gauge)
        if status == channel or (not names_it and _is_about_another(status, channel, columns)):
            continue
        is_about_readings = names_it or status.heading.has(_VALIDITY)
        readings = readings.without(_invalid_rows(status, cells, is_about_readings))
        if names_it:
            readings = with_range_words(readings, cells)
        else:
            # Some channel is out of range, and nothing says which.
            codes, labels = labels_of(cells)
            is_out_of_range = np.array([bool(out_of_range(label)) for label in labels])
            readings = readings.without(is_out_of_range[codes])
    return readings
