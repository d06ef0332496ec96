"""A report's opening, in plain sentences."""

import numpy as np

from nbtorch.report.findings import Findings
from nbtorch.steps import Log


def verdicts(findings: Findings) -> list[tuple[str, str]]:
    """For each log that had something to meet: pass, fail or unknown, and that in words."""
    request, found = findings.request, []
    meant = f"the specification ({findings.spec})"
    if request.spec is None:
        meant = f"its target, {request.target} (taken as {findings.spec})"
    if findings.spec.written and not findings.bakes:
        return [("unknown", f"There is no log, so nothing shows whether the oven met {meant}.")]
    for bake in findings.bakes if findings.spec.written else []:
        name = bake.file if len(findings.bakes) > 1 else "The bake"
        opening = {
            "pass": f"{name} met {meant}.",
            "fail": f"{name} did not meet {meant}.",
            "unknown": f"The log cannot show whether {name.replace('The b', 'the b')} met {meant}.",
        }[bake.verdict]
        found.append((bake.verdict, f"{opening} {bake.reason}".strip()))
    return found


def measured(findings: Findings) -> list[str]:
    """What the furnace did, with no model in it."""
    found = [] if findings.bakes and not findings.history else [_what_was_done(findings)]
    for bake in findings.bakes:
        levels_c = sorted(bake.plateaus_c.values())
        level = (
            f"{levels_c[0]:.1f} to {levels_c[-1]:.1f} °C over {len(levels_c)} sensors"
            if levels_c[1:]
            else f"{levels_c[0]:.1f} °C"
        )
        began = f"began on {bake.start:%Y-%m-%d at %H:%M}" if bake.start else "gives no date"
        text = f"{bake.file} {began}. It held {level} for {bake.own_hold.hours:.1f} h, "
        text += f"and peaked at {bake.peak_c:.1f} °C."
        if findings.spec.temperature_c is not None and bake.hold:
            text += f" Its longest time in the band was {bake.hold.hours:.1f} h."
        if bake.max_pressure_mbar:
            text += f" The pressure in the hold was at most {bake.max_pressure_mbar:.2g} mbar; "
            text += "the model does not use it."
        found.append(text)
    return found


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
