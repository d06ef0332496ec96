"""A report's opening, in plain sentences."""

import numpy as np

from nbtorch.report.findings import Findings
from nbtorch.steps import Log


def sentences(findings: Findings) -> list[str]:
    return [_what_was_done(findings), _result(findings), _cliff(findings)]


def _what_was_done(findings: Findings) -> str:
    request = findings.request
    sensor, recipe = list(request.sensors.items())[findings.main]
    name = request.treatments[findings.main].name
    if not any(isinstance(step, Log) for step in recipe.steps):
        named = f" ({name})" if name != str(recipe) and len(name) < 12 else ""
        return f"The treatment was {recipe}{named}."
    text = f"The treatment was {name}, that is: {recipe}."
    if len(recipe.steps) == 1:
        text = f"The furnace's {recipe}, is from {name}."
    if len(request.sensors) > 1:
        text += f" That is for {sensor}, the middle one of {len(request.sensors)} sensors."
    return text


def _result(findings: Findings) -> str:
    request, own = findings.request, findings.solutions[findings.main][1]
    ends = findings.bars.figures["j_tilde"]
    text = (
        f"The model puts the peak screening current, J~, at {own.j_tilde:.2f} of that in unbaked "
        f"metal (95 %: {ends.low_95:.2f} to {ends.high_95:.2f}); lower is better."
    )
    if len(request.sensors) > 1:
        values = [solution.j_tilde for _, solution in findings.solutions[: len(request.sensors)]]
        text += f" The sensors give {min(values):.2f} to {max(values):.2f}."
    if request.target:
        text += f" The target, {request.target}, gives {findings.solutions[-1][1].j_tilde:.2f}."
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
