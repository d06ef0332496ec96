"""A report's opening, in plain sentences."""

import numpy as np

from nbtorch.report.findings import Findings
from nbtorch.steps import Log
from nbtorch.studies.production import wording
from nbtorch.studies.production.spec import Spec
from nbtorch.studies.production.targets import stages_with_holds
from nbtorch.studies.production.verdict import JudgedBake


def verdicts(findings: Findings) -> list[tuple[str, str]]:
    """For each log that had something to meet: pass, fail or unknown, and that in words."""
    if findings.spec.is_empty:
        return []
    if not findings.bakes:
        meant = _what_was_meant(findings, findings.spec)
        return [("unknown", f"There is no log, so nothing shows whether the oven met {meant}.")]
    found = []
    for bake, spec in zip(findings.bakes, findings.specs, strict=True):
        meant = _what_was_meant(findings, spec)
        is_alone = len(findings.bakes) == 1
        subject, name = ("The bake", "the bake") if is_alone else (bake.file, bake.file)
        if bake.verdict == "pass":
            opening = f"{subject} met {meant}."
        elif bake.verdict == "fail":
            opening = f"{subject} did not meet {meant}."
        elif bake.running:
            opening = f"The log cannot show yet whether {name} will meet {meant}."
        else:
            opening = f"The log cannot show whether {name} met {meant}."
        found.append((bake.verdict, f"{opening} {bake.reason}".strip()))
    return found


def _what_was_meant(findings: Findings, spec: Spec) -> str:
    target = findings.request.target
    if findings.request.spec is not None or target is None:
        return f"the specification ({spec})"
    part = "the last heating of its target" if stages_with_holds(target)[1:] else "its target"
    return f"{part}, {target} (taken as {spec})"


def measured(findings: Findings) -> list[str]:
    """What the furnace did, with no model in it."""
    is_only_a_log = findings.bakes and not findings.history
    paragraphs = [] if is_only_a_log else [_what_was_done(findings)]
    return paragraphs + [_what_was_logged(bake, findings.spec) for bake in findings.bakes]


def _what_was_logged(bake: JudgedBake, spec: Spec) -> str:
    levels_c = sorted(bake.plateaus_c.values())
    level = f"{levels_c[0]:.1f} °C"
    if len(levels_c) > 1:
        level = f"{levels_c[0]:.1f} to {levels_c[-1]:.1f} °C over {len(levels_c)} sensors"
    began = f"began on {bake.start:%Y-%m-%d at %H:%M %Z}".strip() if bake.start else "gives no date"
    sentences = [
        f"{bake.file} {began}.",
        f"It held {level} for {bake.own_hold.hours:.1f} h, and peaked at {bake.peak_c:.1f} °C.",
    ]
    if spec.steps[-1].temperature_c is not None:
        times = ", then ".join(f"{hours:.1f} h" for hours in bake.holds_h)
        sentences.append(f"Its longest time in the band was {times}.")
    if bake.max_pressure_mbar:
        sentences.append(
            f"The highest pressure read in the hold was {_pressure(bake.max_pressure_mbar)}; "
            "the model does not use it."
        )
    if not spec.is_empty:
        sentences.append(f"The verdict rests on {bake.channels_in_words()}.")
    return " ".join([*sentences, *bake.warnings])


def _pressure(mbar: float) -> str:
    return f"{float(f'{mbar:.2g}'):g} mbar"


def excursion_table(findings: Findings) -> list[list[str]]:
    """Under a row of headings; empty if there were no excursions."""
    rows = [
        [
            excursion["sensor"]
            if len(findings.bakes) == 1
            else f"{bake.file}: {excursion['sensor']}",
            (excursion["start"] or f"hour {excursion['start_h']:.2f}").replace("T", " "),
            wording.duration(excursion["duration_h"]),
            f"{wording.number(excursion['extreme'], 4)} {excursion['unit']}",
        ]
        for bake in findings.bakes
        for excursion in bake.excursions
    ]
    return [["Excursion of", "From", "For", "Extreme"], *rows] if rows else []


def modelled(findings: Findings) -> list[str]:
    return [_result(findings), _cliff(findings)]


def _what_was_done(findings: Findings) -> str:
    request = findings.request
    recipe = list(request.sensors.values())[findings.main]
    name = request.treatments[findings.main].name
    if not any(isinstance(step, Log) for step in recipe.steps):
        named = f" ({name})" if name != str(recipe) and len(name) < 12 else ""
        return f"The treatment was {recipe}{named}."
    return f"The treatment was {name}, that is: {recipe}."


def _result(findings: Findings) -> str:
    request, own = findings.request, findings.solutions[findings.main][1]
    ends = findings.bars.figures["j_tilde"]
    text = (
        f"The model puts the peak screening current, J~, at {own.j_tilde:.2f} of that in unbaked "
        f"metal (95 %: {ends.low_95:.2f} to {ends.high_95:.2f}); lower is better."
    )
    if len(request.sensors) > 1:
        values = [solution.j_tilde for _, solution in findings.solutions[: len(request.sensors)]]
        middle = findings.solutions[findings.main][0]
        text += f" That is for {middle}; "
        text += f"the sensors give {min(values):.2f} to {max(values):.2f}."
    if request.target:
        text += f" The target, {request.target}, gives {findings.solutions[-1][1].j_tilde:.2f}."
    missed = any(bake.verdict == "fail" for bake in findings.bakes)
    if missed and (not request.target or own.j_tilde < findings.solutions[-1][1].j_tilde):
        text += " A low J~ does not make up for the miss: the model leaves out much."
    if not own.valid:
        text += " The model does not hold for this treatment, so do not rely on these numbers."
    return text


def _cliff(findings: Findings) -> str:
    own, to_cliff_c = findings.solutions[findings.main][1], findings.to_cliff_c
    buried, chance = own.x_tilde_nm > 0, findings.bars.buried_peak_probability
    near = np.isfinite(to_cliff_c) and (to_cliff_c > 0) == buried
    distance = f"about {abs(to_cliff_c):.1f} °C " if near else ""
    if buried:
        text = (
            f"The peak is buried {own.x_tilde_nm:.0f} nm under the surface. That is "
            f"{distance}short of the cliff, where more baking brings it back to the surface."
        )
    else:
        text = (
            (
                f"The peak is at the surface. That is {distance}past the cliff, short of which a "
                "lighter bake would have left it buried."
            )
            if near
            else "The peak is at the surface, not buried, and no cliff lies within 40 °C."
        )
    sure = chance if buried else 1 - chance
    share = "over 99 %" if sure > 0.99 else f"{100 * sure:.0f} %"
    text += f" Within the uncertainty of the parameters, {share} of the samples agree"
    sensors = findings.solutions[: len(findings.request.sensors)]
    split = len({solution.x_tilde_nm > 0 for _, solution in sensors}) > 1
    text += ", so the side is in doubt." if sure < 0.9 else "."
    return text + " The sensors fall on both sides." * split
