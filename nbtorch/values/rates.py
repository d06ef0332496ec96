"""Rates written as text: `1C/min`, `60 K per h` or `0.5nm/s`. This is the one parser for them."""

import re
from dataclasses import dataclass

from nbtorch.errors import InputError
from nbtorch.values.units import CELSIUS, MINUTES, NANOMETRES, SECONDS, Dimension, normalise

_PER = re.compile("/|per", re.IGNORECASE)


@dataclass(frozen=True)
class Rate:
    """A kind of rate, whose base unit is that of `change` over that of `time`."""

    name: str
    example: str
    change: Dimension
    time: Dimension

    def parse(self, text: str) -> float:
        """Read one rate, with its sign. The change is a difference, so 60 K/h is 1 °C/min."""
        sides = [side.strip() for side in _PER.split(normalise(text), maxsplit=1)]
        if len(sides) != 2 or not all(sides):
            raise InputError(f"Write '{text}' as a {self.name}, such as {self.example}.")
        change, time_unit = sides
        return self.change.parse(change, difference=True) / self.time.convert(1.0, time_unit)


CELSIUS_PER_MINUTE = Rate("rate", "2C/min", CELSIUS, MINUTES)
NANOMETRES_PER_SECOND = Rate("sputter rate", "0.5nm/s", NANOMETRES, SECONDS)
