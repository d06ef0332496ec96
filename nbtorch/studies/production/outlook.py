"""For a bake that is not over: whether its specification can still be met, and when to stop."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nbtorch.results.rows import Row
from nbtorch.steps import Log
from nbtorch.studies.production import excursions, wording
from nbtorch.studies.production.holds import MatchedHold
from nbtorch.studies.production.judging import Judgement
from nbtorch.studies.production.model_limits import meets_its_limits, model_figures
from nbtorch.studies.production.targets import middle_h
from nbtorch.values.limits import COLD_C

#: A hold goes on while the oven cools through the band, so a stop keeps this far from its limits.
_MARGIN_H = 0.5
#: How many times within the hold's range are tried against the model's limits.
_TRIED_TIMES = 13
_BEYOND_THE_MODELS_LIMITS = (
    "At the sensors' present temperatures, no time that the hold allows meets the limits on the "
    "model's figures."
)


@dataclass(frozen=True, eq=False)
class Outlook:
    """A forecast from the judgement of a log so far, with the oven going on as it should."""

    judgement: Judgement
    #: How much longer the last hold should be; None for the middle of its range.
    wanted_h: float | None = None

    @property
    def can_be_met(self) -> bool | None:
        """None if the log so far, or the forecast from it, leaves that open."""
        objections = self.judgement.objections
        if any(objection.verdict == "fail" for objection in objections):
            return False
        only_waits = all(objection.is_pending for objection in objections)
        return True if only_waits and self._last_hold_left_h is not None else None

    @property
    def obstacles(self) -> str:
        """Why it cannot be met, or may not be."""
        settled = [objection for objection in self.judgement.objections if not objection.is_pending]
        if not settled and self._last_hold_left_h is None:
            return _BEYOND_THE_MODELS_LIMITS
        failures_first = sorted(settled, key=lambda objection: objection.verdict != "fail")
        sentences = [text for objection in failures_first for text in objection.sentences]
        return " ".join(dict.fromkeys(sentences))

    @property
    def is_cold(self) -> bool:
        return self.judgement.evidence.last_c <= COLD_C

    @property
    def is_under_its_band(self) -> bool:
        lowest_c = min(hold.band.low_c for hold in self.judgement.holds)
        return self.judgement.evidence.last_c < lowest_c

    @property
    def steps_to_come_h(self) -> list[tuple[float, float]]:
        """For each hold before the last that is not over: its time left, and the next one's °C."""
        return [
            (max(middle_h(hold.step) - _held_h(hold), 0), following.band.centre_c)
            for hold, following in itertools.pairwise(self.judgement.holds)
            if hold.may_go_on
        ]

    @property
    def time_left_h(self) -> float:
        """Of all the holds, with no ramps between them."""
        last_h = self._last_hold_left_h
        if last_h is None:
            last_h = self._allowed_times_h()[0]
        return last_h + sum(hours for hours, _ in self.steps_to_come_h)

    @cached_property
    def _last_hold_left_h(self) -> float | None:
        """The allowed time nearest to the wanted one that also meets the model's limits."""
        if not self.judgement.holds[-1].may_go_on:
            return 0.0
        for more_h in self._allowed_times_h():
            if self._model_allows(more_h):
                return more_h
        return None

    def _allowed_times_h(self) -> list[float]:
        """Further times for the last hold that keep it within its range, the most wanted first."""
        last = self.judgement.holds[-1]
        step = last.step
        held_h = _held_h(last)
        # A narrow range or a short hold has less room: a quarter of the range, or 5 % of the hold.
        margin_h = min(_MARGIN_H, (step.most_h - step.least_h) / 4, middle_h(step) / 20)
        least_h = max(step.least_h + margin_h - held_h, 0)
        most_h = max(step.most_h - margin_h - held_h, 0)
        wanted_h = middle_h(step) - held_h if self.wanted_h is None else self.wanted_h
        wanted_h = min(max(wanted_h, least_h), most_h)
        # The range may have no upper end, but the times that are tried need one.
        furthest_h = min(most_h, 2 * wanted_h + step.least_h)
        others_h = np.linspace(least_h, furthest_h, _TRIED_TIMES).tolist()
        return sorted([wanted_h, *others_h], key=lambda hours: abs(hours - wanted_h))

    def _model_allows(self, more_h: float) -> bool:
        """With and without the margin, which stands for the heat of the cooling."""
        spec = self.judgement.spec
        model = self.judgement.model
        if model is None:
            return True
        return all(
            meets_its_limits(model_figures(self._forecast(hours), spec, model), spec)
            for hours in (more_h, more_h + _MARGIN_H)
        )

    def _forecast(self, more_h: float) -> dict[str, Log]:
        """Each sensor stays on its plateau if that is in the last band, or goes to its middle."""
        evidence = self.judgement.evidence
        band = self.judgement.holds[-1].band
        logs = {}
        for name, log in evidence.logs.items():
            level_c = evidence.plateaus_c[name]
            if not band.low_c <= level_c <= band.high_c:
                level_c = band.centre_c
            end_h = log.time_h[-1]
            time_h = np.append(log.time_h, [end_h, end_h + more_h])
            logs[name] = Log(time_h, np.append(log.temperature_c, [level_c, level_c]))
        return logs

    def would_miss(self, more_h: float) -> str | None:
        """A sentence, if that much more would make the last hold too short or too long."""
        last = self.judgement.holds[-1]
        total_h = _held_h(last) + more_h
        if not last.reaches_the_end or last.step.least_h <= total_h <= last.step.most_h:
            return None
        allowed = wording.hours_range(last.step.least_h, last.step.most_h)
        return f"That makes a hold of {total_h:.1f} h, where the report allows {allowed}."

    @property
    def trips(self) -> list[excursions.Excursion]:
        """Each time that the oven fell out of its band, for the sensor that was out longest."""
        falls = []
        for hold in self.judgement.holds:
            falls += [trip for trip in excursions.interruptions(hold) if trip.is_below]
            falls += excursions.early_end(hold)
        kept: list[excursions.Excursion] = []
        for trip in sorted(falls, key=lambda trip: (trip.span.start_h, -trip.span.hours)):
            if not kept or trip.span.start_h > kept[-1].span.end_h:
                kept.append(trip)
        return kept

    def trips_in_words(self) -> list[str]:
        if not self.trips:
            return []
        clock = self.judgement.evidence.clock
        sentence = excursions.longest_of(self.trips).in_words(clock, "under the band")
        if len(self.trips) > 1:
            return [f"The oven tripped {len(self.trips)} times. At the longest, {sentence}"]
        return [f"The oven tripped: {sentence}"]

    def state_in_words(self) -> list[str]:
        """Where the oven is at the log's last row, if it is not holding."""
        evidence = self.judgement.evidence
        if math.isnan(evidence.last_c):
            return ["No sensor is being read at the end of the log."]
        now = f"{wording.temperature(evidence.last_c)} at {evidence.at(evidence.log.end_h)}"
        if self.is_cold:
            return [f"The oven is now cold: {now}."]
        if self.is_under_its_band:
            return [f"The oven is now under its band: {now}."]
        return []

    def spare_interruption_in_words(self) -> list[str]:
        """For an oven that is in an allowed interruption: how soon it must be back."""
        for hold in self.judgement.holds:
            if hold.possible and hold.reaches_the_end and hold.shown_h < hold.step.least_h:
                out_h = hold.evidence.log.end_h - hold.possible.end_h
                if out_h > 0:
                    left = wording.duration(hold.spare_interruption_h - out_h)
                    return [f"For that, it must be back in the band within {left}."]
        return []

    def as_dict(self) -> Row:
        clock = self.judgement.evidence.clock
        return {
            "oven_is_cold": self.is_cold,
            "trips": [trip.as_dict(clock) for trip in self.trips],
        }


def _held_h(hold: MatchedHold) -> float:
    """The time that counts toward a hold that goes on from the end of the log."""
    return hold.shown_h if hold.reaches_the_end else 0.0
