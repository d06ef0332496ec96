"""The model's figures for a bake, and the requirements on them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nbtorch.options import Cavity
from nbtorch.parameters import Parameters
from nbtorch.results.quantities import MAIN_FIGURES, any_needs_cavity
from nbtorch.results.rows import Row
from nbtorch.steps import Log
from nbtorch.studies.limits import Limit, limited_depth_nm, limits_in_words
from nbtorch.studies.production import wording
from nbtorch.studies.production.holds import MatchedHold
from nbtorch.studies.production.outcomes import Objection, failure, unknown
from nbtorch.studies.production.spec import Spec
from nbtorch.studies.production.temperature_limits import unless_whole, warm_c
from nbtorch.values.arrays import FloatArray
from nbtorch.values.display import show
from nbtorch.values.limits import DEFAULT_FIELD_MT

#: `hours_at` refuses very long times, so it is asked for this tiny integral of D dt, and scaled.
_TRIAL_SPREAD_NM2 = 1e-9


@dataclass(frozen=True)
class ModelSettings:
    """What the model is solved for, beside the log."""

    parameters: Parameters
    field_mt: float = DEFAULT_FIELD_MT
    #: For limits on R_BCS and Q0. None stands for the usual `Cavity()`.
    cavity: Cavity | None = None

    def cavity_for(self, spec: Spec) -> Cavity | None:
        """None if the specification has no limit that needs one."""
        if not any_needs_cavity(spec.limits):
            return None
        return self.cavity or Cavity()


def needs_the_model(spec: Spec) -> bool:
    return bool(spec.limits or spec.equivalent_time_h)


class ModelFigures(NamedTuple):
    sensors: list[str]
    #: Each figure has a value for each sensor.
    values: dict[str, FloatArray]
    is_valid: bool

    def as_dict(self, spec: Spec) -> Row:
        """The figures of the sensor with the highest J~.

        The equivalent time is that of the shortest sensor if it falls short of the specification,
        and otherwise that of the longest.
        """
        worst = int(np.argmax(self.values["j_tilde"]))
        row: Row = {"sensor": self.sensors[worst], "valid": self.is_valid}
        row |= {name: float(values[worst]) for name, values in self.values.items()}
        if spec.equivalent_time_h:
            hours = self.values["equivalent_time_h"]
            is_short = hours.min() < spec.equivalent_time_h[0]
            row["equivalent_time_h"] = float(hours.min() if is_short else hours.max())
        return row


def model_figures(sensors: dict[str, Log], spec: Spec, settings: ModelSettings) -> ModelFigures:
    """The main figures for each sensor, and every other one that the specification limits."""
    # These import torch, which a check without the model does not wait for.
    from nbtorch.solver import recipe_profiles, solve_recipe
    from nbtorch.studies.equivalence import hours_at

    logs = list(sensors.values())
    field_mt = settings.field_mt
    parameters = settings.parameters
    solution = solve_recipe(logs, field_mt, parameters=parameters, cavity=settings.cavity_for(spec))
    values = {}
    for name in [*MAIN_FIGURES, *spec.limits]:
        key, _, _ = name.partition("@")
        depth_nm = limited_depth_nm(name)
        if depth_nm is None:
            figure = getattr(solution, key)
        else:
            profiles = recipe_profiles(
                logs, depth_nm=depth_nm, field_mt=field_mt, parameters=parameters
            )
            figure = getattr(profiles, key)
        # A bake in vacuum has no figures for nitrogen, of which there is none.
        values[name] = np.zeros(len(logs)) if figure is None else figure
    temperature_c = spec.steps[-1].temperature_c
    if spec.equivalent_time_h and temperature_c is not None:
        trial_h = hours_at(temperature_c, _TRIAL_SPREAD_NM2, parameters, None)
        hours_per_nm2 = trial_h / _TRIAL_SPREAD_NM2
        values["equivalent_time_h"] = hours_per_nm2 * solution.diffusion_length_nm**2
    return ModelFigures(list(sensors), values, bool(solution.valid.all()))


def _first_outside(figures: ModelFigures, name: str, limit: Limit) -> tuple[str, float] | None:
    """The first sensor whose figure is not within the limit, and its value. NaN is within none."""
    least, most = limit
    for sensor, value in zip(figures.sensors, figures.values[name].tolist(), strict=True):
        is_enough = least is None or value >= least
        is_not_too_much = most is None or value <= most
        if not (is_enough and is_not_too_much):
            return sensor, value
    return None


def meets_its_limits(figures: ModelFigures, spec: Spec) -> bool:
    """For a forecast: whether every sensor is within `limits` and `equivalent_time`."""
    limits = dict(spec.limits)
    if spec.equivalent_time_h:
        limits["equivalent_time_h"] = spec.equivalent_time_h
    return not any(_first_outside(figures, name, limit) for name, limit in limits.items())


def judge_limits(
    holds: list[MatchedHold], figures: ModelFigures, limits: dict[str, Limit]
) -> Objection | None:
    """The model's figures are those of the bake only if the log shows all of it."""
    if incomplete := unless_whole("limits", "what the model gives", holds, warm_c(holds)):
        return incomplete
    if not figures.is_valid:
        return unknown("limits", "The model does not hold for this bake.")
    for name, limit in limits.items():
        if outside := _first_outside(figures, name, limit):
            sensor, value = outside
            wanted = " and ".join(limits_in_words({name: limit}))
            reason = f"For '{sensor}' the model gives {name} = {show(value)}, against {wanted}."
            return failure("limits", reason)
    return None


def judge_equivalent_time(
    holds: list[MatchedHold], figures: ModelFigures, hours: tuple[float, float]
) -> Objection | None:
    """More heat can only add to it, so too much fails even in a log that is cut short."""
    key = "equivalent_time"
    evidence = holds[0].evidence
    incomplete = unless_whole(key, "the equivalent time", holds, warm_c(holds))
    if evidence.longest_gap([evidence.log]):
        return incomplete
    least_h = None if incomplete else hours[0]
    outside = _first_outside(figures, "equivalent_time_h", (least_h, hours[1]))
    if outside is None:
        return incomplete
    sensor, value = outside
    return failure(
        key,
        f"For '{sensor}' the model makes it equal to {show(value)} h at "
        f"{holds[-1].band.centre_c:g} °C, against {wording.hours_range(*hours)}.",
    )
