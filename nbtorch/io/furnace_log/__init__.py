"""Reading the temperatures that a furnace recorded.

`reader` opens the file, and `assembly` takes it through these stages to a `LogRecord`:

1. Find the log among the file's blocks, and read its cells: `choice`, `body` and `table`.
2. Give each row a time. `time_columns` finds the candidates, each of which has one of the
   `time_forms`. `timing` combines them, and `timeline` puts the rows in order.
3. Find the channels: `sources` and `labels`. Then tell which is which: `sensors`, `sensor_choice`
   and `gauges`.
4. Turn each channel's cells into values, bounds and missing readings: `readings` and `status`.
5. Make each sensor's history in `temperatures`, with the checks of `rows`, `history` and
   `sensor_faults`.
6. Put the `pressure` and the `set_point` on the same clock.

Throughout, a doubt that could change the bake is raised as a `Question`, and is never guessed.
"""

from nbtorch.io.furnace_log.reader import read_log, read_logs

__all__ = ["read_log", "read_logs"]
