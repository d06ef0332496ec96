"""One log against a specification. It passes only if every history that it allows would."""

from dataclasses import dataclass
from functools import cached_property

from nbtorch.layout.fronts import option
from nbtorch.studies.production import cautions, excursions, heat, spans, vacuum
from nbtorch.studies.production import temperature_limits as limits
from nbtorch.studies.production.duration import judge_hold
from nbtorch.studies.production.evidence import Evidence
from nbtorch.studies.production.excursions import MOST_EXCURSIONS, Excursion
from nbtorch.studies.production.faults import judge_faults
from nbtorch.studies.production.holds import MatchedHold, match_holds, own_hold
from nbtorch.studies.production.model_limits import (
    ModelFigures,
    ModelSettings,
    judge_equivalent_time,
    judge_limits,
    model_figures,
)
from nbtorch.studies.production.outcomes import Objection, unknown
from nbtorch.studies.production.spans import Span, Spans
from nbtorch.studies.production.spec import Spec
from nbtorch.values.limits import COLD_C

#: A bake missed its band if it was in it for under a tenth of its time on its own plateau.
_PLATEAU_PER_HOLD = 10


@dataclass(frozen=True, eq=False)
class Judgement:
    """The one judge of `check`, the report, `finish` and the page.

    `model` is needed for a specification with `limits` or an `equivalent_time`.
    """

    evidence: Evidence
    spec: Spec
    model: ModelSettings | None = None

    @cached_property
    def holds(self) -> list[MatchedHold]:
        return match_holds(self.evidence, self.spec.steps)

    @cached_property
    def own_hold(self) -> Span:
        return own_hold(self.evidence)

    @cached_property
    def held(self) -> Spans:
        """When the holds were. A bake that missed its band is measured at its own temperature."""
        shown = spans.merged(
            span for hold in self.holds for span in spans.hull(hold.shown) + hold.other_stays
        )
        missed_the_band = spans.total_h(shown) <= self.own_hold.hours / _PLATEAU_PER_HOLD
        return [self.own_hold] if missed_the_band else shown

    @cached_property
    def ramp(self) -> limits.RampRates:
        return limits.steepest_ramp(self.evidence)

    @cached_property
    def figures(self) -> ModelFigures | None:
        return model_figures(self.evidence.logs, self.spec, self.model) if self.model else None

    @cached_property
    def pressure_periods(self) -> list[vacuum.Period]:
        periods = [
            vacuum.period_of_hold(hold, hold.step.max_pressure_mbar)
            for hold in self.holds
            if hold.step.max_pressure_mbar is not None
        ]
        if self.spec.vent_below_c is not None:
            periods += vacuum.periods_until_cool(self.holds, self.spec.vent_below_c)
        return periods

    @cached_property
    def objections(self) -> list[Objection]:
        """One for each requirement that did not pass."""
        if self.spec.is_empty:
            return []
        on_holds = [objection for objection in map(judge_hold, self.holds) if objection]
        on_others = [
            *(vacuum.judge_pressure(self.evidence, period) for period in self.pressure_periods),
            self._on_gas_in_other_heat(),
            *self._on_temperatures(),
            *self._on_the_model(),
            self._on_dead_sensors(),
        ]
        objections = on_holds + [objection for objection in on_others if objection]
        # Once a hold has failed, the heat around it is no separate question.
        hold_failed = any(objection.verdict == "fail" for objection in on_holds)
        asks_for_a_hold = any(
            step.temperature_c is not None or step.hold_h for step in self.spec.steps
        )
        if asks_for_a_hold and not hold_failed:
            objections += heat.judge_other_heat(self.holds, self.spec.max_temperature_c is not None)
        if all(objection.is_pending for objection in objections):
            on_the_unseen = self._on_what_is_left_unseen(asks_for_a_hold)
            if on_the_unseen:
                objections.append(on_the_unseen)
        return objections

    def _on_what_is_left_unseen(self, asks_for_a_hold: bool) -> Objection | None:
        """For a log that nothing else is against: the gaps and faults that were let through."""
        ceiling_c = self.spec.max_temperature_c
        if ceiling_c is None:
            ceiling_c = heat.overshoot_from_c(self.holds)
        on_gaps = heat.judge_gaps(self.holds) if asks_for_a_hold else None
        return on_gaps or judge_faults(self.holds, self.pressure_periods, ceiling_c)

    def _on_gas_in_other_heat(self) -> Objection | None:
        """`vent_below` starts with the first hold, but air on a hot cavity is as bad before it."""
        if self.spec.vent_below_c is None:
            return None
        hot_c = max(self.spec.vent_below_c, limits.warm_c(self.holds))
        judged = spans.merged(span for period in self.pressure_periods for span in period.maybe)
        sentence = cautions.gas_while_hot(self.evidence, hot_c, judged)
        return unknown("vent_below", sentence) if sentence else None

    def _on_temperatures(self) -> list[Objection | None]:
        spec = self.spec
        holds = self.holds
        objections = []
        if spec.max_temperature_c is not None:
            objections.append(limits.judge_max_temperature(holds, spec.max_temperature_c))
        if spec.max_ramp_c_per_min is not None:
            objections.append(limits.judge_max_ramp(holds, self.ramp, spec.max_ramp_c_per_min))
        if spec.max_spread_c is not None:
            surely_held = spans.merged(span for hold in holds for span in hold.surely_during)
            spread = limits.spread_of(self.evidence, surely_held)
            objections.append(limits.judge_max_spread(holds, spread, spec.max_spread_c))
        return objections

    def _on_the_model(self) -> list[Objection | None]:
        objections = []
        if self.spec.limits:
            assert self.figures is not None
            objections.append(judge_limits(self.holds, self.figures, self.spec.limits))
        if hours := self.spec.equivalent_time_h:
            assert self.figures is not None
            objections.append(judge_equivalent_time(self.holds, self.figures, hours))
        return objections

    def _on_dead_sensors(self) -> Objection | None:
        dead = [f"'{sensor.name}'" for sensor in self.evidence.sensors if sensor.is_dead]
        if not dead:
            return None
        return unknown(
            "sensors",
            f"{', '.join(dead)} gave no usable readings. If that is as it should be, name the "
            f"sensors that count with {option('temperature_column')}.",
        )

    @property
    def is_running(self) -> bool:
        """Whether the log ends before the bake does."""
        waits_for_more = any(objection.is_pending for objection in self.objections)
        in_a_hold = any(hold.reaches_the_end and hold.shown for hold in self.holds)
        return waits_for_more or (in_a_hold and self.evidence.last_c >= self.holds[0].band.warm_c)

    @cached_property
    def excursions(self) -> list[Excursion]:
        """In the order of time: interruptions, overshoots, and pressures over their limit."""
        departures = []
        for hold in self.holds:
            departures += excursions.interruptions(hold)
        ceiling_c = heat.hottest_band_c(self.holds)
        if self.spec.max_temperature_c is not None:
            ceiling_c = min(ceiling_c, self.spec.max_temperature_c)
        if not self.spec.is_empty:
            departures += heat.overshoots(self.holds, ceiling_c)
        if gauge := self.evidence.gauge:
            for period in self.pressure_periods:
                departures += excursions.over_pressure(gauge, period.limit_mbar, period.maybe)
        return _distinct(departures)

    @cached_property
    def warnings(self) -> list[str]:
        """What the specification does not forbid, but a lab should know."""
        warnings = [
            *self.evidence.warnings,
            cautions.off_its_set_point(self.evidence, self.own_hold),
        ]
        failed = {objection.key for objection in self.objections if objection.verdict == "fail"}
        if not failed & {"max_pressure", "vent_below"} and not self._on_gas_in_other_heat():
            warnings.append(cautions.gas_while_hot(self.evidence, COLD_C, []))
        if not self.objections and not self.spec.is_empty:
            warnings += cautions.tolerated(self.holds)
        return [warning for warning in warnings if warning]


def _distinct(departures: list[Excursion]) -> list[Excursion]:
    """The longest few, without those that lie within a longer one of the same channel."""
    kept: list[Excursion] = []
    for excursion in sorted(departures, key=lambda excursion: -excursion.span.hours):
        others = spans.merged(other.span for other in kept if other.sensor == excursion.sensor)
        if not spans.common(others, [excursion.span]):
            kept.append(excursion)
        if len(kept) == MOST_EXCURSIONS:
            break
    return sorted(kept, key=lambda excursion: excursion.span.start_h)
