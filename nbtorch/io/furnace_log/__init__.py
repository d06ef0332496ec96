"""Reading the temperatures that a furnace recorded."""

from nbtorch.io.furnace_log.reader import read_log, read_logs

__all__ = ["read_log", "read_logs"]
