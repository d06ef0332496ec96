"""The seconds in a minute, an hour and a day. A log's times are seconds until the last stage."""

from nbtorch.values.units import SECONDS_PER_HOUR

MINUTE_S = 60.0
HOUR_S = SECONDS_PER_HOUR
DAY_S = 86_400.0
