"""The one time at which to stop an oven, and what its log says against going on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nbtorch.results.rows import Row
from nbtorch.studies.durations import approximate_duration, duration
from nbtorch.studies.equivalence import Remaining
from nbtorch.studies.production.judging import Judgement
from nbtorch.studies.production.outlook import Outlook
from nbtorch.values.sections import Tone


@dataclass(frozen=True, kw_only=True, eq=False)
class FinishingTime:
    """When to stop one oven.

    Attributes:
        sensors: What each of its sensors lacks of the target's diffusion.
        judgement: Its log so far against the specification; None if there is no log.
        has_spec: Whether a specification was given. If not, the outlook is for the target.
        has_target: Whether a target was given. If not, the sensors' times are for the middle of
            the specification.
    """

    sensors: list[Remaining]
    judgement: Judgement | None
    has_spec: bool
    has_target: bool

    @property
    def _temperature_c(self) -> float:
        return self.sensors[0].temperature_c

    @property
    def is_off_the_target(self) -> bool:
        """Whether the whole oven has run at another temperature, and must be brought to this."""
        judgement = self.judgement
        if judgement is None:
            return False
        level_c = np.mean([*judgement.evidence.plateaus_c.values()])
        return bool(abs(level_c - self._temperature_c) > judgement.holds[-1].step.band_c)

    @property
    def _diffusion_h(self) -> float:
        if self.is_off_the_target:
            return max(sensor.remaining_at_target_h for sensor in self.sensors)
        return max(sensor.remaining_h for sensor in self.sensors)

    @cached_property
    def outlook(self) -> Outlook | None:
        """What the log so far means for the specification; None if there is no log."""
        wanted_h = self._diffusion_h if self.has_target else None
        return Outlook(self.judgement, wanted_h) if self.judgement else None

    @property
    def _goes_on_in_the_band(self) -> bool:
        if self.outlook is None:
            return False
        band = self.outlook.judgement.holds[-1].band
        return band.low_c <= self._temperature_c <= band.high_c

    @property
    def _follows_the_spec(self) -> bool:
        is_possible = self.outlook is not None and self.outlook.can_be_met is not False
        return self.has_spec and is_possible and self._goes_on_in_the_band

    @cached_property
    def hours(self) -> float:
        """The hours left by the target's diffusion, kept within a specification that can be met."""
        if self.outlook and self._follows_the_spec:
            return self.outlook.time_left_h
        return self._diffusion_h

    @property
    def _clock_time(self) -> str | None:
        """Counted from the log's last row."""
        if self.outlook is None:
            return None
        evidence = self.outlook.judgement.evidence
        end_h = evidence.log.end_h + self.hours
        return evidence.at(end_h) if evidence.clock.time_at(end_h) else None

    @property
    def tone(self) -> Tone:
        """Whether stopping then meets the specification. It is plain if none was given."""
        if not self.has_spec:
            return Tone.PLAIN
        can_be_met = self.outlook.can_be_met if self.outlook else None
        if can_be_met is False:
            return Tone.FAIL
        return Tone.PASS if can_be_met and self._goes_on_in_the_band else Tone.UNKNOWN

    @property
    def _will_not_pass(self) -> bool:
        return self.has_spec and self.outlook is not None and not self._follows_the_spec

    @property
    def headline(self) -> str:
        """When to stop, in a sentence or two."""
        if not self.hours and self._will_not_pass:
            return "Stop now: more baking will not help."
        if not self.hours:
            return "No more baking is needed."
        more = f"{approximate_duration(self.hours)} more"
        if not self._changes_of_step():
            more += f" at {self._temperature_c:g} °C"
        clock_time = self._clock_time
        text = f"Stop at {clock_time}, after {more}" if clock_time else f"Stop after {more}"
        if self._will_not_pass:
            text += ", to make up the diffusion of oxygen, though that will not pass"
        if self.is_off_the_target or (self.outlook and self.outlook.is_under_its_band):
            return f"{text}. Add the time that the oven takes to get to temperature."
        return f"{text}."

    def _changes_of_step(self) -> list[str]:
        """A sentence on when to go on to the next step, if one is to come."""
        if not (self.outlook and self._follows_the_spec and self.outlook.steps_to_come_h):
            return []
        hours, next_c = self.outlook.steps_to_come_h[0]
        when = f"after {duration(round(hours, 1))} more" if round(hours, 1) else "now"
        return [
            f"Go on to {next_c:g} °C {when}. The time above leaves out the ramps between steps."
        ]

    def sentences(self) -> list[str]:
        """The headline, then any trip, the oven's state, and the outlook for the specification."""
        if self.outlook is None and self.has_spec:
            no_log = "There is no log, so nothing shows whether the specification can be met."
            return [self.headline, no_log]
        if self.outlook is None:
            return [self.headline]
        return [
            self.headline,
            *self._changes_of_step(),
            *self.outlook.trips_in_words(),
            *self.outlook.state_in_words(),
            *self._outlook_in_words(self.outlook),
        ]

    def _outlook_in_words(self, outlook: Outlook) -> list[str]:
        spec = outlook.judgement.spec
        if spec.is_empty:
            return []
        subject = "The specification"
        if not self.has_spec:
            subject = f"The target, as a report takes it ({spec}),"
        if outlook.can_be_met is False:
            return [f"{subject} can no longer be met. {outlook.obstacles}"]
        if outlook.can_be_met is None:
            return [f"{subject} may not be met. {outlook.obstacles}"]
        if not outlook.judgement.objections:
            return [f"{subject} has been met."]
        sentences = [
            f"{subject} can still be met.",
            *outlook.spare_interruption_in_words(),
            *self._time_against_the_hold(outlook),
        ]
        return [" ".join(sentences)]

    def _time_against_the_hold(self, outlook: Outlook) -> list[str]:
        """Whether stopping as advised gives a hold that passes, where one still can."""
        if not self._goes_on_in_the_band:
            return [f"But {self._temperature_c:g} °C is outside its band."]
        if self.has_spec:
            return ["The time above keeps the hold within it."] if self.hours else []
        miss = outlook.would_miss(self.hours)
        return [f"But the time above is by diffusion. {miss}"] if miss else []

    def as_dict(self) -> Row:
        """The time left, the time on the log's clock, any trips, and the outlook."""
        row: Row = {"finish_in_h": self.hours, "finish_at": None}
        if self.outlook:
            evidence = self.outlook.judgement.evidence
            row["finish_at"] = evidence.clock.time_at(evidence.log.end_h + self.hours)
            row |= self.outlook.as_dict()
        if self.has_spec:
            row["spec_can_be_met"] = self.outlook.can_be_met if self.outlook else None
            row["spec_reason"] = self.outlook.obstacles if self.outlook else "There is no log."
        return row
