"""For a bake that is not over: whether its specification can still be met, and when to stop."""

import math
from dataclasses import dataclass

from nbtorch.results.rows import Row
from nbtorch.studies.production import excursions, wording
from nbtorch.studies.production.holds import MatchedHold
from nbtorch.studies.production.judging import Judgement
from nbtorch.studies.production.targets import middle_h
from nbtorch.values.limits import COLD_C

#: A hold goes on while the oven cools through the band, so a stop keeps this far from its limits.
_MARGIN_H = 0.5


@dataclass(frozen=True, eq=False)
class Outlook:
    judgement: Judgement

    @property
    def can_be_met(self) -> bool | None:
        """None if the log so far leaves that open, whatever is done from now on."""
        objections = self.judgement.objections
        if any(objection.verdict == "fail" for objection in objections):
            return False
        return True if all(objection.is_pending for objection in objections) else None

    @property
    def obstacles(self) -> str:
        """Why it cannot be met, or may not be."""
        objections = sorted(self.judgement.objections, key=lambda found: found.verdict != "fail")
        settled = [objection for objection in objections if not objection.is_pending]
        return " ".join(dict.fromkeys(text for found in settled for text in found.sentences))

    @property
    def is_cold(self) -> bool:
        return self.judgement.evidence.last_c <= COLD_C

    @property
    def is_under_its_band(self) -> bool:
        lowest_c = min(hold.band.low_c for hold in self.judgement.holds)
        return self.judgement.evidence.last_c < lowest_c

    @property
    def is_over(self) -> bool:
        """Whether the last hold has ended, with nothing against it."""
        last = self.judgement.holds[-1]
        return self.can_be_met is not False and not last.may_go_on

    def time_left_h(self, wanted_h: float | None) -> float:
        """The steps still to come, with the last hold as near to `wanted_h` more as it may be.

        Without that, each hold goes on to the middle of its range.
        """
        *earlier, last = self.judgement.holds
        if self.is_over:
            return 0.0
        earlier_h = sum(
            max(middle_h(hold.step) - _held_h(hold), 0) for hold in earlier if hold.may_go_on
        )
        step, held_h = last.step, _held_h(last)
        if wanted_h is None:
            wanted_h = middle_h(step) - held_h
        margin_h = min(_MARGIN_H, (step.most_h - step.least_h) / 4)
        least_h = step.least_h - held_h
        if math.isfinite(step.most_h):
            least_h += margin_h
        most_h = step.most_h - held_h - margin_h
        return earlier_h + max(min(max(wanted_h, least_h), most_h), 0)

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
        found = []
        for hold in self.judgement.holds:
            found += [trip for trip in excursions.interruptions(hold) if trip.is_below]
            found += excursions.early_end(hold)
        kept: list[excursions.Excursion] = []
        for trip in sorted(found, key=lambda trip: (trip.span.start_h, -trip.span.hours)):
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
