"""The one time at which to stop an oven, and what its log says against going on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nbtorch.results.rows import Row
from nbtorch.studies.equivalence import Remaining
from nbtorch.studies.production.judging import Judgement
from nbtorch.studies.production.outlook import Outlook
from nbtorch.studies.production.wording import duration


@dataclass(frozen=True, kw_only=True, eq=False)
class FinishingTime:
    """For one oven."""

    #: What each of its sensors lacks of the target's diffusion.
    sensors: list[Remaining]
    #: None without a log.
    judgement: Judgement | None
    #: Without a specification, the outlook is for the target. Without a target, the sensors'
    #: times are for the middle of the specification.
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
        """By the target's diffusion, kept within a specification that can still be met."""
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
    def headline(self) -> str:
        is_lost = self.has_spec and self.outlook is not None and not self._follows_the_spec
        if not self.hours:
            return (
                "Stop now: more baking will not help." if is_lost else "No more baking is needed."
            )
        more = f"{duration(round(self.hours, 1) or self.hours)} more"
        if not self._changes_of_step():
            more += f" at {self._temperature_c:g} °C"
        text = f"Stop after {more}"
        if self._clock_time:
            text = f"Stop at {self._clock_time}, after {more}"
        if is_lost:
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
        if self.outlook is None:
            no_log = ["There is no log, so nothing shows whether the specification can be met."]
            return [self.headline, *(no_log if self.has_spec else [])]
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
        what = (
            "The specification" if self.has_spec else f"The target, as a report takes it ({spec}),"
        )
        if outlook.can_be_met is False:
            return [f"{what} can no longer be met. {outlook.obstacles}"]
        if outlook.can_be_met is None:
            return [f"{what} may not be met. {outlook.obstacles}"]
        if not outlook.judgement.objections:
            return [f"{what} has been met."]
        sentences = [f"{what} can still be met.", *outlook.spare_interruption_in_words()]
        if not self._goes_on_in_the_band:
            sentences.append(f"But {self._temperature_c:g} °C is outside its band.")
        elif self.has_spec and self.hours:
            sentences.append("The time above keeps the hold within it.")
        elif not self.has_spec and (miss := outlook.would_miss(self.hours)):
            sentences += [f"But the time above is by diffusion. {miss}"]
        return [" ".join(sentences)]

    def as_dict(self) -> Row:
        row: Row = {"finish_in_h": self.hours, "finish_at": None}
        if self.outlook:
            evidence = self.outlook.judgement.evidence
            row["finish_at"] = evidence.clock.time_at(evidence.log.end_h + self.hours)
            row |= self.outlook.as_dict()
        if self.has_spec:
            row["spec_can_be_met"] = self.outlook.can_be_met if self.outlook else None
            row["spec_reason"] = self.outlook.obstacles if self.outlook else "There is no log."
        return row
