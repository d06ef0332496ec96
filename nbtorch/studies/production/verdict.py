"""What is kept of a judgement: one log's verdict, and the measurements behind it."""

from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from nbtorch.results.rows import Row
from nbtorch.steps import Log
from nbtorch.studies.production import spans
from nbtorch.studies.production.judging import Judgement
from nbtorch.studies.production.outcomes import Objection
from nbtorch.studies.production.spans import Span
from nbtorch.studies.production.temperature_limits import spread_of
from nbtorch.studies.production.vacuum import highest_pressure_mbar
from nbtorch.values.arrays import FloatArray
from nbtorch.values.notes import captured_messages

_OUTLINE_POINTS = 160


@dataclass(kw_only=True)
class JudgedBake:
    """One log's verdict. It holds none of the log's rows, so that a long series stays small.

    Times within the log are in hours since its first row.

    Attributes:
        file: The log's name, with as much of its path as tells it from the others.
        readable: Whether the log could be read. If not, `unknowns` says why, and the rest is empty.
        failures: Why each requirement failed, by its key in the specification.
        unknowns: Why the log leaves a requirement open, by its key.
        running: Whether the log ends before the bake does.
        sensors: The names of the sensors that were judged.
        gauge: The name of the pressure gauge that was judged, if there is one.
        start: The date and time of the first row, if the log gives them.
        holds_h: For each step, the hours with every sensor in its band.
        hold: The start and the end of the last step's hold.
        own_hold: The start and the end of the longest time with every sensor near its own plateau,
            whatever the specification asked for.
        plateaus_c: By sensor, the temperature at which it held, in °C.
        peak_c: The highest reading of any sensor, in °C.
        max_pressure_mbar: The highest value or bound that the gauge gave in the holds, in mbar.
        max_ramp_c_per_min: The fastest heating or cooling over ten minutes, in °C/min.
        max_spread_c: The widest difference between sensors in the holds, in °C; None for one.
        excursions: Each interruption, overshoot and pressure over its limit, up to the 50 longest.
        outlier: The measures in which it stands apart from its series; empty if there are none.
        outlier_reason: A sentence on the first of those.
        warnings: What the specification does not forbid, but a lab should know.
        model: The model's figures for the sensor with the highest J~; None if it was not used.
        outline: For a plot, three rows: times, and the lowest and the highest °C around each.
    """

    file: str
    readable: bool = True
    failures: dict[str, str] = field(default_factory=dict)
    unknowns: dict[str, str] = field(default_factory=dict)
    running: bool = False
    sensors: list[str] = field(default_factory=list)
    gauge: str | None = None
    start: datetime | None = None
    holds_h: list[float] = field(default_factory=list)
    hold: Span | None = None
    own_hold: Span = field(default_factory=Span)
    plateaus_c: dict[str, float] = field(default_factory=dict)
    peak_c: float | None = None
    max_pressure_mbar: float | None = None
    max_ramp_c_per_min: float | None = None
    max_spread_c: float | None = None
    excursions: list[Row] = field(default_factory=list)
    outlier: str = ""
    outlier_reason: str = ""
    warnings: list[str] = field(default_factory=list)
    model: Row | None = None
    outline: FloatArray | None = None

    @property
    def verdict(self) -> str:
        """The worst outcome of any requirement: "pass", "unknown", "fail" or "unreadable"."""
        if not self.readable:
            return "unreadable"
        if self.failures:
            return "fail"
        return "unknown" if self.unknowns else "pass"

    @property
    def reason(self) -> str:
        """Why it did not pass, with the failures first; empty if it did."""
        reasons = [*self.failures.values(), *self.unknowns.values()]
        return " ".join(filter(None, dict.fromkeys(reasons)))

    def channels_in_words(self) -> str:
        """The sensors and the gauge that were judged."""
        sensors = ", ".join(f"'{name}'" for name in self.sensors)
        noun = "sensor" if len(self.sensors) == 1 else "sensors"
        gauge = f"the gauge '{self.gauge}'" if self.gauge else "no gauge"
        return f"the {noun} {sensors}, and {gauge}"

    def as_dict(self) -> Row:
        """The verdict and the measurements, as plain values for JSON."""
        levels_c = list(self.plateaus_c.values())
        row: Row = {
            "file": self.file,
            "verdict": self.verdict,
            "reason": self.reason,
            "failed": list(self.failures),
            "unknown": list(self.unknowns) if self.readable else [],
            "start": self.start.isoformat(timespec="minutes") if self.start else None,
            "hold_h": round(self.holds_h[-1], 6) if self.holds_h else None,
            "hold_c": round(float(np.mean(levels_c)), 3) if levels_c else None,
            "peak_c": self.peak_c,
            "max_pressure_mbar": self.max_pressure_mbar,
            "max_ramp_c_per_min": self.max_ramp_c_per_min,
            "max_spread_c": self.max_spread_c,
            "outlier": bool(self.outlier),
            "outlier_in": self.outlier,
            "warnings": self.warnings,
            "running": self.running,
            "sensors": self.sensors,
            "gauge": self.gauge,
            "excursions": self.excursions,
        }
        if len(self.holds_h) > 1:
            row["step_holds_h"] = [round(hours, 6) for hours in self.holds_h]
        if self.model:
            row["model"] = self.model
        return row


def bake_of(file: str, judgement: Judgement) -> JudgedBake:
    """The record of a judgement, which can be kept once the log's rows are dropped."""
    evidence = judgement.evidence
    logs = list(evidence.logs.values())
    with captured_messages(quiet=True) as from_the_model:
        figures = judgement.figures
    failures = _reasons(judgement.objections, "fail")
    unknowns = _reasons(judgement.objections, "unknown")
    holds_h = [hold.shown_h for hold in judgement.holds]
    hold = spans.longest(spans.hull(judgement.holds[-1].shown))
    if judgement.spec.is_empty:
        hold = judgement.own_hold
        holds_h = [hold.hours]
    return JudgedBake(
        file=file,
        failures=failures,
        unknowns={key: reason for key, reason in unknowns.items() if key not in failures},
        running=judgement.is_running,
        sensors=[sensor.name for sensor in evidence.sensors],
        gauge=evidence.gauge.name if evidence.gauge else None,
        start=evidence.clock.date_at(0),
        holds_h=holds_h,
        hold=hold,
        own_hold=judgement.own_hold,
        plateaus_c=evidence.plateaus_c,
        peak_c=float(max(log.temperature_c.max() for log in logs)),
        max_pressure_mbar=highest_pressure_mbar(evidence.gauge, judgement.held),
        max_ramp_c_per_min=judgement.ramp.steepest_c_per_min,
        max_spread_c=spread_of(evidence, judgement.held).widest_c if len(logs) > 1 else None,
        excursions=[excursion.as_dict(evidence.clock) for excursion in judgement.excursions],
        warnings=[*judgement.warnings, *from_the_model.warnings],
        model=figures.as_dict(judgement.spec) if figures else None,
        outline=_outline(logs),
    )


def _reasons(objections: list[Objection], verdict: str) -> dict[str, str]:
    """By key, with no sentence twice. That a bake is still running is said once, too."""
    pending = [objection for objection in objections if objection.is_pending]
    said: set[str] = set()
    reasons: dict[str, list[str]] = {}
    for objection in objections:
        if objection.verdict != verdict:
            continue
        sentences = reasons.setdefault(objection.key, [])
        if not objection.is_pending or objection is pending[0]:
            sentences += [sentence for sentence in objection.sentences if sentence not in said]
            said.update(sentences)
    return {key: " ".join(sentences) for key, sentences in reasons.items()}


def _outline(logs: list[Log]) -> FloatArray:
    """Evenly spaced times, and the lowest and the highest temperature of any sensor around each.

    Every row counts toward the nearest of those times, so that no spike is lost between two.
    """
    start_h = min(log.time_h[0] for log in logs)
    end_h = max(log.time_h[-1] for log in logs)
    time_h = np.linspace(start_h, end_h, _OUTLINE_POINTS)
    lowest_c = np.full(_OUTLINE_POINTS, np.inf)
    highest_c = np.full(_OUTLINE_POINTS, -np.inf)
    for log in logs:
        nearest = np.rint(np.interp(log.time_h, time_h, np.arange(_OUTLINE_POINTS))).astype(int)
        between_c = np.interp(time_h, log.time_h, log.temperature_c)
        for extreme, extremes_c in ((np.minimum, lowest_c), (np.maximum, highest_c)):
            extreme.at(extremes_c, nearest, log.temperature_c)
            extreme(extremes_c, between_c, out=extremes_c)
    return np.array([time_h, lowest_c, highest_c])
