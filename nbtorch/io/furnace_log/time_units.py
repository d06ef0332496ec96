"""The seconds in a minute, an hour and a day. A log's times are seconds until the last stage."""

MINUTE_S = 60.0
HOUR_S = 3600.0
DAY_S = 86_400.0
