"""Channels that are logged only when they change. Each value holds until the next row."""

from dataclasses import replace

import numpy as np

from nbtorch.io.furnace_log.channel import Channel
from nbtorch.io.furnace_log.record import LogRecord
from nbtorch.io.furnace_log.temperatures import Sensor
from nbtorch.io.furnace_log.time_units import HOUR_S
from nbtorch.steps import Log
from nbtorch.values.notes import warn

#: A held value is repeated this often, as a steady logger would have written it.
_REPEAT_S = 60.0
#: In a very long log the repeats are spaced more widely, so that they stay this few.
_MOST_REPEATS = 200_000


def with_values_held(record: LogRecord) -> LogRecord:
    """A channel's last value holds to the end of the log, which is the last row of any channel."""
    gauge = record.pressure.gauge
    if not (record.layout.on_change or record.pressure.on_change):
        return record
    channels = [sensor.channel for sensor in record.sensors]
    if gauge and record.layout.on_change and not record.pressure.is_apart:
        channels.append(gauge)
    end_s = max(float(channel.seconds.max(initial=-np.inf)) for channel in channels)
    if gauge and record.pressure.on_change:
        _warn_if_it_ends_early(gauge, end_s, record)
        record = replace(record, pressure=record.pressure._replace(gauge=_held(gauge, end_s)))
    if not record.layout.on_change:
        return record
    return replace(
        record,
        sensors=[_held_sensor(sensor, end_s) for sensor in record.sensors],
        set_point=record.set_point and _held(record.set_point, end_s),
    )


def _warn_if_it_ends_early(gauge: Channel, end_s: float, record: LogRecord) -> None:
    quiet_h = (end_s - gauge.seconds.max(initial=-np.inf)) / HOUR_S
    if record.pressure.is_apart and 1 < quiet_h < np.inf:
        warn(
            f"The gauge's file ends {quiet_h:.1f} h before the log, and its last value is taken to "
            "hold. Check that it was exported to the end."
        )


def _held(channel: Channel, end_s: float) -> Channel:
    """With each row repeated at even steps, up to the time of the next. A fault holds too."""
    # A blank is another channel's row.
    rows = np.flatnonzero(~channel.readings.is_blank)
    if not len(rows):
        return channel
    starts_s = channel.seconds[rows]
    lengths_s = np.diff(starts_s, append=max(end_s, starts_s[-1]))
    repeat_s = max(_REPEAT_S, lengths_s.sum() / _MOST_REPEATS)
    step_counts = np.ceil(lengths_s / repeat_s).astype(np.intp)
    # Each new row is a copy of the row `origins`, and comes `steps` steps after it.
    origins = np.repeat(np.arange(len(rows)), step_counts + 1)
    steps = np.arange(len(origins)) - np.searchsorted(origins, origins)
    shares = steps / step_counts.clip(min=1)[origins]
    seconds = starts_s[origins] + lengths_s[origins] * shares
    return replace(
        channel,
        # Rounding must not put the last repeat after the row that ends it.
        seconds=np.minimum.accumulate(seconds[::-1])[::-1],
        readings=channel.readings.take(rows[origins]),
        is_held=True,
    )


def _held_sensor(sensor: Sensor, end_s: float) -> Sensor:
    """With its channel held, and its history as a staircase, which has two rows at each step."""
    channel = _held(sensor.channel, end_s)
    if sensor.log is None:
        return replace(sensor, channel=channel)
    # The solver's history ends where the readings do, as before a last fault.
    value_times_s, _ = channel.values()
    last_s = value_times_s.max(initial=sensor.log_start_s)
    last_h = max((last_s - sensor.log_start_s) / HOUR_S, sensor.log.time_h[-1])
    time_h = np.append(np.repeat(sensor.log.time_h, 2)[1:], last_h)
    temperature_c = np.repeat(sensor.log.temperature_c, 2)
    is_new = np.r_[True, (np.diff(time_h) != 0) | (np.diff(temperature_c) != 0)]
    return replace(sensor, channel=channel, log=Log(time_h[is_new], temperature_c[is_new]))
