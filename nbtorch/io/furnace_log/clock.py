"""What a log's seconds mean, and how a moment in it reads on the lab's clock."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from enum import Enum

import numpy as np

from nbtorch.io.furnace_log.summer_time import find_zone, wall_time
from nbtorch.io.furnace_log.time_units import DAY_S, HOUR_S
from nbtorch.io.furnace_log.timing import Timing

#: No timer runs for three years, so a count of seconds above this is a date.
DATED_S = 1e8
#: The year 2255. A count above this is not shown as a date.
_LATEST_S = 9e9


class ClockKind(Enum):
    """What a log's seconds count. Each value says it in words, for a message."""

    ELAPSED = "the time since a start"
    TIME_OF_DAY = "clock times with no dates"
    YEARLESS = "dates with no year"
    LOCAL = "dates in a local time whose zone is not stated"
    UTC = "dates in a known zone"


def kind_of_clock(timing: Timing) -> ClockKind:
    """Small counts of seconds have no dates. They are a timer's if they start from zero."""
    reading = timing.reading
    seconds = reading.seconds[np.isfinite(reading.seconds)]
    if not len(seconds):
        return ClockKind.ELAPSED
    if abs(seconds[len(seconds) // 2]) <= DATED_S:
        starts_at_zero = seconds[0] == 0 or seconds[-1] == 0
        if timing.parts[0].looks_like_a_clock and not starts_at_zero:
            return ClockKind.TIME_OF_DAY
        return ClockKind.ELAPSED
    if reading.lacks_year:
        return ClockKind.YEARLESS
    return ClockKind.LOCAL if reading.on_wall else ClockKind.UTC


def zone_to_show(timing: Timing, zone_name: str | None) -> tzinfo:
    """The zone that the user named, or else the one that the times were written in."""
    if zone_name:
        return find_zone(zone_name)
    offset_s = timing.reading.utc_offset_s or 0
    return timezone(timedelta(seconds=offset_s)) if abs(offset_s) < DAY_S else UTC


@dataclass(frozen=True)
class Clock:
    """Turns hours since a log's first row into the time that its logger showed."""

    kind: ClockKind = ClockKind.ELAPSED
    #: The log's own count of seconds at its first row.
    start_s: float = 0.0
    #: In which a clock of the kind UTC is shown.
    zone: tzinfo = UTC
    #: When a local clock was put back an hour, if it was. The count of seconds runs on there.
    set_back_s: float | None = None

    def _shown_s(self, time_h: float) -> float:
        seconds = round(self.start_s + time_h * HOUR_S, 3)
        was_set_back = self.set_back_s is not None and seconds >= self.set_back_s
        return seconds - HOUR_S if was_set_back else seconds

    def date_at(self, time_h: float) -> datetime | None:
        """None unless the log has whole dates."""
        seconds = self._shown_s(time_h)
        if self.kind not in (ClockKind.LOCAL, ClockKind.UTC) or not 0 < seconds < _LATEST_S:
            return None
        date = wall_time(seconds)
        if self.kind is ClockKind.UTC:
            return date.replace(tzinfo=UTC).astimezone(self.zone)
        return date

    def time_at(self, time_h: float) -> str | None:
        """As ISO 8601, to the minute. A log with no dates gives `14:05`, and a timer None."""
        if date := self.date_at(time_h):
            return date.isoformat(timespec="minutes")
        if self.kind is ClockKind.ELAPSED:
            return None
        hours, minutes = divmod(int(self._shown_s(time_h) % DAY_S // 60), 60)
        return f"{hours:02d}:{minutes:02d}"

    def in_words(self, time_h: float) -> str:
        """To follow "at" or "from" in a sentence."""
        if date := self.date_at(time_h):
            return f"{date:%Y-%m-%d %H:%M %Z}".strip()
        elapsed = f"hour {round(time_h, 2):g} of the log"
        time_of_day = self.time_at(time_h)
        return f"{time_of_day} ({elapsed})" if time_of_day else elapsed
