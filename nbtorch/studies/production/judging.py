"""One bake against a specification. What its log cannot show is unknown, and never a pass."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from nbtorch.io.furnace_log.record import Record
from nbtorch.parameters import Parameters
from nbtorch.results.rows import Row
from nbtorch.steps import Log
from nbtorch.studies.limits import limited_depth_nm, limits_in_words
from nbtorch.studies.plateau import plateau_c
from nbtorch.studies.production import holds
from nbtorch.studies.production.holds import Span
from nbtorch.studies.production.spec import Spec, in_hours
from nbtorch.values.arrays import FloatArray
from nbtorch.values.notes import overheard

MODEL_FIGURES = ("j_tilde", "j0_tilde", "x_tilde_nm", "surface_oxygen_at_pct")
#: A bake's own hold is taken within this of its plateau, whatever the specification.
_OWN_BAND_C = 5.0


@dataclass(kw_only=True)
class Bake:
    """One log's verdict, and the measurements behind it."""

    file: str
    readable: bool = True
    #: Why, by the specification's key.
    failures: dict[str, str] = field(default_factory=dict)
    unknowns: dict[str, str] = field(default_factory=dict)
    start: datetime | None = None
    hold: Span | None = None
    #: Around its own plateau, wherever that was; and each sensor's plateau.
    own_hold: Span = field(default_factory=Span)
    plateaus_c: dict[str, float] = field(default_factory=dict)
    peak_c: float | None = None
    max_pressure_mbar: float | None = None
    max_ramp_c_per_min: float | None = None
    max_spread_c: float | None = None
    outlier: str = ""
    warnings: list[str] = field(default_factory=list)
    #: The model's figures, for the sensor with the highest J~.
    model: Row | None = None
    outline: FloatArray | None = None

    @property
    def verdict(self) -> str:
        if not self.readable:
            return "unreadable"
        return "fail" if self.failures else "unknown" if self.unknowns else "pass"

    @property
    def reason(self) -> str:
        return " ".join(dict.fromkeys([*self.failures.values(), *self.unknowns.values()]))

    def as_dict(self) -> Row:
        levels_c = list(self.plateaus_c.values())
        return {
            "file": self.file,
            "verdict": self.verdict,
            "reason": self.reason,
            "failed": list(self.failures),
            "unknown": list(self.unknowns) if self.readable else [],
            "start": self.start and self.start.isoformat(timespec="minutes"),
            "hold_h": self.hold and round(self.hold.hours, 6),
            "hold_c": round(float(np.mean(levels_c)), 3) if levels_c else None,
            "peak_c": self.peak_c,
            "max_pressure_mbar": self.max_pressure_mbar,
            "max_ramp_c_per_min": self.max_ramp_c_per_min,
            "max_spread_c": self.max_spread_c,
            "outlier": bool(self.outlier),
            "outlier_in": self.outlier,
            "warnings": self.warnings,
        } | ({"model": self.model} if self.model else {})

    def require(self, key: str, met: bool, why: str) -> None:
        if not met:
            self.failures.setdefault(key, why)


def judge(file: str, record: Record, spec: Spec) -> Bake:
    """By the measurements alone."""
    named = record.on_one_clock()
    logs, plateaus_c = list(named.values()), {n: plateau_c(log) for n, log in named.items()}
    centres_c = [
        float(np.mean([*plateaus_c.values()]) if spec.temperature_c is None else spec.temperature_c)
    ] * len(logs)
    own = holds.common_hold(logs, [*plateaus_c.values()], _OWN_BAND_C)
    hold = holds.common_hold(logs, centres_c, spec.band_c) if spec.written else own
    # A bake that never was in the band is still judged at its own temperature.
    window = hold if hold.hours > own.hours / 10 else own
    bake = Bake(
        file=file,
        start=record.start,
        hold=hold,
        own_hold=own,
        plateaus_c=plateaus_c,
        peak_c=float(max(log.temperature_c.max() for log in logs)),
        max_ramp_c_per_min=max(map(holds.steepest_c_per_min, logs)),
        max_spread_c=holds.widest_spread_c(logs, window) if len(logs) > 1 else None,
        outline=holds.outline(logs),
    )
    _judge_hold(bake, logs, centres_c, spec)
    _judge_pressure(bake, record, window, spec)
    for key, value, most, unit, what in (
        ("max_temperature", bake.peak_c, spec.max_temperature_c, "°C", "It peaked at"),
        ("max_ramp", bake.max_ramp_c_per_min, spec.max_ramp_c_per_min, "°C/min", "It ramped at"),
        ("max_spread", bake.max_spread_c, spec.max_spread_c, "°C", "The sensors differed by"),
    ):
        if most is not None and value is None:
            bake.unknowns[key] = "One sensor cannot show a spread."
        elif most is not None and value is not None:
            bake.require(key, value <= most + 1e-9, f"{what} {value:.4g} {unit}, over {most:g}.")
    if spec.written and record.dead_sensors:
        bake.unknowns["sensors"] = f"{', '.join(record.dead_sensors)} gave no usable readings."
    return bake


def _judge_hold(bake: Bake, logs: list[Log], centres_c: list[float], spec: Spec) -> None:
    if not spec.written or bake.hold is None:
        return
    hold, band = bake.hold, f"{centres_c[0]:.4g} ± {spec.band_c:g} °C"
    gaps = np.vstack([holds.gaps_of(log.time_h) for log in logs])
    most, least = (
        holds.common_hold(logs, centres_c, spec.band_c, side) if len(gaps) else hold
        for side in ("in", "out")
    )
    first_h, last_h = max(log.time_h[0] for log in logs), min(log.time_h[-1] for log in logs)
    cut = "starts" if most.start_h <= first_h + 1e-6 else "ends" * bool(most.end_h >= last_h - 1e-6)
    cut = cut * (most.hours > 0)
    key = "hold" if spec.hold_h or "temperature" not in spec.written else "temperature"
    said = f"It held {band} for {hold.hours:.4g} h" if hold.hours else f"It never held {band}"
    if spec.hold_h:
        met = (most.hours >= spec.hold_h[0] - 1e-6 or cut) and least.hours <= spec.hold_h[1] + 1e-6
        bake.require(key, bool(met), f"{said}, and should for {in_hours(spec.hold_h)}.")
    elif spec.temperature_c is not None:
        # A ramp through the band is no hold.
        bake.require(
            key,
            most.hours > bake.own_hold.hours / 4,
            f"{said}. Its plateau was at {np.mean([*bake.plateaus_c.values()]):.4g} °C.",
        )
    gaps = holds.overlapping(gaps, most)
    if key in bake.failures:
        return
    if len(gaps):
        gap = holds.longest(gaps)
        bake.unknowns[key] = (
            f"The log has a gap of {gap.hours:.3g} h in the hold, from {gap.start_h:.4g} h."
        )
    elif cut and spec.hold_h and (hold.hours < spec.hold_h[0] or np.isfinite(spec.hold_h[1])):
        bake.unknowns[key] = f"The log {cut} during the hold, of which it shows {hold.hours:.4g} h."


def _judge_pressure(bake: Bake, record: Record, window: Span, spec: Spec) -> None:
    doubt = str(record.pressure_doubt or "The log has no pressure.")
    if found := record.pressure_in_hours():
        time_h, mbar = found
        during = (time_h >= window.start_h) & (time_h <= window.end_h)
        bake.max_pressure_mbar = float(mbar[during].max()) if during.any() else None
        # The window's ends count as rows, so that a gauge which stops early leaves a gap.
        gaps = holds.gaps_of(
            np.r_[min(time_h[0], window.start_h), time_h, max(time_h[-1], window.end_h)]
        )
        missing_h = holds.longest(holds.overlapping(gaps, window).clip(*window)).hours
        doubt = f"The pressure is missing for {missing_h:.3g} h of the hold." * (missing_h > 0.25)
        doubt = doubt if during.any() else "The pressure is missing for the whole hold."
    highest, most = bake.max_pressure_mbar, spec.max_pressure_mbar
    if most is not None and highest is not None and highest > most * (1 + 1e-9):
        bake.failures["max_pressure"] = (
            f"The pressure reached {highest:.3g} mbar in the hold, over {most:.3g}."
        )
    elif most is not None and doubt:
        bake.unknowns["max_pressure"] = doubt


def add_model(
    bake: Bake, record: Record, spec: Spec, parameters: Parameters, field_mt: float
) -> None:
    """The model's view of each sensor, and those of the specification's keys that need it."""
    from nbtorch.options import Cavity
    from nbtorch.solver import recipe_profiles, solve_recipe
    from nbtorch.studies.equivalence import hours_at

    logs, physics = list(record.logs.values()), {"field_mt": field_mt, "parameters": parameters}
    cavity = Cavity() if {"r_bcs_nohm", "q0"} & set(spec.limits) else None
    options: dict[str, Any] = physics
    with overheard(quiet=True) as heard:
        found = solve_recipe(logs, cavity=cavity, **options).as_dict()
        for name in (name for name in spec.limits if "@" in name):
            profiles = recipe_profiles(logs, depth_nm=limited_depth_nm(name), **options)
            found[name] = getattr(profiles, name.partition("@")[0])
    bake.warnings += heard.warnings
    worst, names = int(np.argmax(found["j_tilde"])), [*MODEL_FIGURES, *spec.limits]
    bake.model = {"sensor": list(record.logs)[worst], "valid": bool(found["valid"].all())}
    bake.model |= {name: float(found[name][worst]) for name in names if found.get(name) is not None}
    for name, (least, most) in spec.limits.items():
        values = np.zeros(1) if found.get(name) is None else found[name]
        off = values[(values < (least or 0)) | (values > (np.inf if most is None else most))]
        wanted = " and ".join(limits_in_words({name: (least, most)}))
        bake.require(
            "limits",
            not len(off),
            f"The model gives {name} = {off[0] if len(off) else 0:.4g}, against {wanted}.",
        )
    if spec.limits and not bake.model["valid"]:
        bake.unknowns["limits"] = "The model does not hold for this bake."
    if spec.equivalent_time_h and spec.temperature_c is not None:
        per_hour = hours_at(spec.temperature_c, 1e-9, parameters, None) / 1e-9
        hours, (least, most) = per_hour * found["diffusion_length_nm"] ** 2, spec.equivalent_time_h
        shown = float(hours.min() if hours.min() < least else hours.max())
        bake.model["equivalent_time_h"] = shown
        why = f"The model makes it equal to {shown:.4g} h at {spec.temperature_c:g} °C, "
        why += f"against {in_hours((least, most))}."
        bake.require("equivalent_time", least <= hours.min() and hours.max() <= most, why)
