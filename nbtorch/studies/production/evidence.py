"""All that a log shows of a bake, and all that it leaves open. No specification is known here."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nbtorch.io.furnace_log.channel import Channel, Readings
from nbtorch.io.furnace_log.clock import Clock
from nbtorch.io.furnace_log.record import LogRecord
from nbtorch.layout.fronts import option
from nbtorch.recipe import ROOM_TEMPERATURE_C
from nbtorch.steps import Log
from nbtorch.studies.plateau import plateau_c
from nbtorch.studies.production import frozen, spans
from nbtorch.studies.production.envelope import UNBOUNDED, Envelope, envelope_of
from nbtorch.studies.production.spans import Span, Spans
from nbtorch.studies.production.wording import duration
from nbtorch.values.arrays import FloatArray
from nbtorch.values.units import SECONDS_PER_HOUR

#: For a bake of two days, that is a point every minute and a half.
_COURSE_POINTS = 2000


class Band(NamedTuple):
    """The temperatures that count as a hold."""

    centre_c: float
    half_width_c: float

    @property
    def low_c(self) -> float:
        return self.centre_c - self.half_width_c

    @property
    def high_c(self) -> float:
        return self.centre_c + self.half_width_c

    @property
    def warm_c(self) -> float:
        """Halfway from the room to the band. Heat below this adds nothing to the bake."""
        return (ROOM_TEMPERATURE_C + self.centre_c) / 2

    def __str__(self) -> str:
        return f"{self.centre_c:.4g} ± {self.half_width_c:g} °C"


class TimesInBand(NamedTuple):
    #: When every sensor surely was in its band.
    certain: Spans
    #: When no sensor surely was out of it.
    possible: Spans
    #: The part of `possible` in which at least one sensor was being read.
    seen: Spans


class Course(NamedTuple):
    """The hottest sensor at evenly spaced times; NaN where no sensor shows anything."""

    time_h: FloatArray
    temperature_c: FloatArray

    @property
    def step_h(self) -> float:
        return float(self.time_h[1] - self.time_h[0])

    def during(self, span: Span) -> "Course":
        """The points in `span` at which the temperature is known."""
        inside = (self.time_h >= span.start_h) & (self.time_h <= span.end_h)
        known = inside & ~np.isnan(self.temperature_c)
        return Course(self.time_h[known], self.temperature_c[known])

    def backward(self) -> "Course":
        return Course(self.time_h[::-1], self.temperature_c[::-1])


@dataclass(frozen=True, kw_only=True, eq=False)
class Evidence:
    """Every time is in hours since the log's first row."""

    clock: Clock
    #: From that row to the last.
    log: Span
    #: In °C, the dead ones included.
    sensors: list[Envelope]
    #: The values of the working sensors, with every gap bridged.
    logs: dict[str, Log]
    #: In mbar.
    gauge: Envelope | None = None
    #: Why a pressure that the log seems to have was not read.
    gauge_doubt: str = ""
    set_point: Envelope | None = None
    #: What is suspicious in the readings themselves.
    warnings: tuple[str, ...] = ()

    @property
    def working_sensors(self) -> list[Envelope]:
        return [sensor for sensor in self.sensors if not sensor.is_dead]

    @property
    def gauges(self) -> list[Envelope]:
        """The gauge, if there is one."""
        return [self.gauge] if self.gauge else []

    @cached_property
    def plateaus_c(self) -> dict[str, float]:
        return {name: plateau_c(log) for name, log in self.logs.items()}

    @cached_property
    def course(self) -> Course:
        time_h = np.linspace(*self.log, _COURSE_POINTS)
        hottest_c = np.full(_COURSE_POINTS, -UNBOUNDED)
        for sensor in self.sensors:
            np.maximum(hottest_c, np.interp(time_h, sensor.time_h, sensor.low), out=hottest_c)
        # No temperature is below -273 °C, so anything lower comes from an unbounded row.
        hottest_c[hottest_c < -273] = np.nan
        return Course(time_h, hottest_c)

    @property
    def first_c(self) -> float:
        """The hottest sensor at the start of the log; NaN if none was being read."""
        return float(self.course.temperature_c[0])

    @property
    def last_c(self) -> float:
        return float(self.course.temperature_c[-1])

    def times_in(self, bands: Mapping[Envelope, Band]) -> TimesInBand:
        """For these sensors, each with its band."""
        surely_out: Spans = []
        maybe_out: Spans = []
        surely_in: Spans = []
        for sensor, band in bands.items():
            doubtful = sensor.maybe_outside(band.low_c, band.high_c)
            is_exact = sensor.is_exact
            surely_out += doubtful if is_exact else sensor.surely_outside(band.low_c, band.high_c)
            maybe_out += doubtful
            surely_in += spans.without([self.log], doubtful)
        possible = spans.without([self.log], spans.merged(surely_out))
        return TimesInBand(
            certain=spans.without([self.log], spans.merged(maybe_out)),
            possible=possible,
            seen=spans.common(possible, spans.merged(surely_in)),
        )

    def longest_gap(self, during: Spans) -> tuple[Envelope, Span] | None:
        """The longest stretch of `during` that a working sensor does not show, and that sensor."""
        gaps = [
            (sensor, gap)
            for sensor in self.working_sensors
            for gap in spans.common(sensor.gaps, during)
        ]
        return max(gaps, key=lambda sensor_and_gap: sensor_and_gap[1].hours, default=None)

    def at(self, time_h: float) -> str:
        """A moment in words: by the log's clock if it has one, or as an hour of the log."""
        return self.clock.in_words(time_h)

    def gap_in_words(self, channel: Envelope, gap: Span) -> str:
        if any(gap.start_h <= jump_h < gap.end_h for jump_h in channel.clock_jumps_h):
            return (
                f"The log has a gap of {duration(gap.hours)} from {self.at(gap.start_h)}, where "
                f"summer time may have begun (give {option('timezone')} if it did)."
            )
        channels = [*self.working_sensors, *self.gauges]
        is_in_all = all(spans.common(other.gaps, [gap]) == [gap] for other in channels)
        if len(channels) > 1 and is_in_all:
            return f"The log has a gap of {duration(gap.hours)} from {self.at(gap.start_h)}."
        return (
            f"The log has a gap in '{channel.name}', which has no reading for "
            f"{duration(gap.hours)} from {self.at(gap.start_h)}."
        )


def evidence_of(record: LogRecord) -> Evidence:
    """From a log that was read as evidence."""
    clock = record.clock
    sensors = [sensor.channel for sensor in record.sensors]
    gauges = [record.pressure.gauge] if record.pressure.gauge else []
    # Each logger freezes by itself, and a gauge with its own file has its own logger.
    loggers = [sensors, gauges] if record.pressure.is_apart else [sensors + gauges]
    channels: list[Channel] = []
    warnings: list[str] = []
    for logger in loggers:
        thawed, on_freezes = _without_frozen_rows(logger, clock)
        channels += thawed
        warnings += on_freezes
    end_s = max(sensor.seconds.max(initial=clock.start_s) for sensor in sensors)
    log = Span(0.0, float(end_s - clock.start_s) / SECONDS_PER_HOUR)
    envelopes = [envelope_of(channel, clock.start_s, log) for channel in channels]
    return Evidence(
        clock=clock,
        log=log,
        sensors=envelopes[: len(sensors)],
        logs=record.on_one_clock(),
        gauge=envelopes[-1] if gauges else None,
        gauge_doubt=str(record.pressure.doubt or ""),
        set_point=envelope_of(record.set_point, clock.start_s, log) if record.set_point else None,
        warnings=tuple(warnings),
    )


def evidence_of_logs(logs: Mapping[str, Log]) -> Evidence:
    """From sensors that share a clock, but come with no file."""
    start_h = min(log.time_h[0] for log in logs.values())
    span = Span(0.0, float(max(log.time_h[-1] for log in logs.values()) - start_h))

    def envelope(name: str, time_h: FloatArray, values: FloatArray) -> Envelope:
        channel = Channel(name, time_h * SECONDS_PER_HOUR, Readings.of_values(values))
        return envelope_of(channel, start_h * SECONDS_PER_HOUR, span)

    # Every sensor of a log carries the same pressure.
    first_log, *_ = logs.values()
    pressure = first_log.pressure
    return Evidence(
        clock=Clock(),
        log=span,
        sensors=[envelope(name, log.time_h, log.temperature_c) for name, log in logs.items()],
        logs={name: Log(log.time_h - start_h, log.temperature_c) for name, log in logs.items()},
        gauge=envelope("pressure", *pressure) if pressure else None,
    )


def _without_frozen_rows(channels: list[Channel], clock: Clock) -> tuple[list[Channel], list[str]]:
    """A logger that froze shows nothing. One channel that froze may be real, and gets a warning."""

    def stretch(freeze: frozen.Freeze) -> str:
        start_h = (freeze.start_s - clock.start_s) / SECONDS_PER_HOUR
        hours = (freeze.end_s - freeze.start_s) / SECONDS_PER_HOUR
        return f"{duration(hours)} from {clock.in_words(start_h)}"

    freezes = [frozen.longest_freeze(channel) for channel in channels]
    if freeze := frozen.common_freeze(channels, freezes):
        warning = (
            f"Every channel is frozen for {stretch(freeze)}, after being noisy. The logger seems "
            "to have repeated its last values, so those rows count as no reading."
        )
        return [frozen.without_freeze(channel, freeze) for channel in channels], [warning]
    warnings = [
        f"'{channel.name}' is frozen at one value for {stretch(freeze)}, after being noisy. "
        "Check that it was still being read."
        for channel, freeze in zip(channels, freezes, strict=True)
        if freeze and freeze.was_noisy
    ]
    return channels, warnings
