"""A report's opening, in plain sentences."""

from nbtorch.report.findings import Findings
from nbtorch.steps import Log
from nbtorch.studies.production import wording
from nbtorch.studies.production.spec import Spec
from nbtorch.studies.production.targets import stages_with_holds
from nbtorch.studies.production.verdict import JudgedBake
from nbtorch.values.display import percent, show
from nbtorch.values.sections import Headline, Section, Table, Tone

#: A name such as "low-t" is worth repeating. Longer text is the recipe in another spelling.
_LONGEST_NICKNAME = 11
#: Under this probability, the side of the cliff is said to be in doubt.
_SURE_ENOUGH = 0.9


def of_the_furnace(findings: Findings) -> list[Section]:
    """The verdicts, and what was done, with no model in it."""
    sections: list[Section] = [*_verdicts(findings)]
    if findings.history:
        sections.append(Headline(_what_was_done(findings)))
    sections += [Headline(_what_was_logged(bake, findings.spec)) for bake in findings.bakes]
    return [*sections, _excursions(findings)]


def of_the_model(findings: Findings) -> list[Section]:
    """How high the current peaks, and where."""
    return [Headline(_peak_current(findings)), Headline(_side_of_the_cliff(findings))]


def _verdicts(findings: Findings) -> list[Headline]:
    """One for each log that had something to meet."""
    if findings.spec.is_empty:
        return []
    if not findings.bakes:
        meant = _what_was_meant(findings, findings.spec)
        sentence = f"There is no log, so nothing shows whether the oven met {meant}."
        return [Headline(sentence, Tone.UNKNOWN)]
    is_alone = len(findings.bakes) == 1
    return [
        _verdict(bake, _what_was_meant(findings, spec), is_alone)
        for bake, spec in zip(findings.bakes, findings.specs, strict=True)
    ]


def _verdict(bake: JudgedBake, meant: str, is_alone: bool) -> Headline:
    subject = "The bake" if is_alone else bake.file
    name = "the bake" if is_alone else bake.file
    tone = Tone.UNKNOWN
    if bake.verdict == "pass":
        tone = Tone.PASS
        opening = f"{subject} met {meant}."
    elif bake.verdict == "fail":
        tone = Tone.FAIL
        opening = f"{subject} did not meet {meant}."
    elif bake.running:
        opening = f"The log cannot show yet whether {name} will meet {meant}."
    else:
        opening = f"The log cannot show whether {name} met {meant}."
    return Headline(f"{opening} {bake.reason}".strip(), tone)


def _what_was_meant(findings: Findings, spec: Spec) -> str:
    target = findings.request.target
    if findings.request.spec is not None or target is None:
        return f"the specification ({spec})"
    has_several_heatings = len(stages_with_holds(target)) > 1
    part = "the last heating of its target" if has_several_heatings else "its target"
    return f"{part}, {target} (taken as {spec})"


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
            f"The highest pressure read in the hold was {show(bake.max_pressure_mbar, 2)} "
            "mbar; the model does not use it."
        )
    if not spec.is_empty:
        sentences.append(f"The verdict rests on {bake.channels_in_words()}.")
    return " ".join([*sentences, *bake.warnings])


def _excursions(findings: Findings) -> Table:
    rows = []
    for bake in findings.bakes:
        for excursion in bake.excursions:
            sensor = excursion["sensor"]
            if len(findings.bakes) > 1:
                sensor = f"{bake.file}: {sensor}"
            start = f"hour {excursion['start_h']:.2f}"
            if excursion["start"]:
                start = excursion["start"].replace("T", " ")
            extreme = f"{wording.number(excursion['extreme'], 4)} {excursion['unit']}"
            rows.append([sensor, start, wording.duration(excursion["duration_h"]), extreme])
    return Table(["Excursion of", "From", "For", "Extreme"], rows)


def _what_was_done(findings: Findings) -> str:
    recipe = findings.middle.recipe
    name = findings.request.treatments[findings.middle_index].name
    if any(isinstance(step, Log) for step in recipe.steps):
        return f"The treatment was {name}, that is: {recipe}."
    if name != str(recipe) and len(name) <= _LONGEST_NICKNAME:
        return f"The treatment was {recipe} ({name})."
    return f"The treatment was {recipe}."


def _peak_current(findings: Findings) -> str:
    solution = findings.middle.solution
    interval = findings.bars.figures["j_tilde"]
    sentences = [
        f"The model puts the peak screening current, J~, at {solution.j_tilde:.2f} of that in "
        f"unbaked metal (95 %: {interval.low_95:.2f} to {interval.high_95:.2f}); lower is better."
    ]
    if len(findings.sensors) > 1:
        values = [sensor.solution.j_tilde for sensor in findings.sensors]
        sentences.append(
            f"That is for {findings.middle.name}; the sensors give {min(values):.2f} to "
            f"{max(values):.2f}."
        )
    target = findings.target
    if target:
        sentences.append(f"The target, {target.recipe}, gives {target.solution.j_tilde:.2f}.")
    has_failed = any(bake.verdict == "fail" for bake in findings.bakes)
    if has_failed and (target is None or solution.j_tilde < target.solution.j_tilde):
        sentences.append("A low J~ does not make up for the miss: the model leaves out much.")
    if not solution.valid:
        sentences.append(
            "The model does not hold for this treatment, so do not rely on these numbers."
        )
    return " ".join(sentences)


def _side_of_the_cliff(findings: Findings) -> str:
    depth_nm = findings.middle.solution.x_tilde_nm
    probability = findings.bars.buried_peak_probability
    if depth_nm > 0:
        sentences = [f"The current peaks {depth_nm:.0f} nm under the surface."]
        side = "in the metal"
    else:
        sentences = ["The current peaks at the surface."]
        side = "at the surface"
        probability = 1 - probability
    sentences += _distance_to_the_cliff(findings.to_cliff_c, is_buried=depth_nm > 0)
    doubt = ", so the side is in doubt" if probability < _SURE_ENOUGH else ""
    sentences.append(f"The probability of a peak {side} is {percent(probability)}{doubt}.")
    if len({sensor.solution.x_tilde_nm > 0 for sensor in findings.sensors}) > 1:
        sentences.append("The sensors fall on both sides.")
    return " ".join(sentences)


def _distance_to_the_cliff(to_cliff_c: float, is_buried: bool) -> list[str]:
    """NaN, for a cliff that is too far to find, is on neither side."""
    distance = f"about {show(abs(round(to_cliff_c, 1)) or 0.1, 2)} °C"
    if is_buried and to_cliff_c > 0:
        return [f"A bake {distance} hotter would have brought the peak back to the surface."]
    if is_buried:
        return []
    if to_cliff_c <= 0:
        return [f"A bake {distance} cooler would have moved the peak into the metal."]
    return ["No bake up to 40 °C cooler would have moved the peak into the metal."]
