"""The views that plan a bake: recipes side by side, the best one, and the map."""

from collections.abc import Iterator
from functools import partial

from nbtorch.errors import InputError
from nbtorch.explorer.page import build_page
from nbtorch.io.treatments import as_treatment
from nbtorch.niobium import Niobium
from nbtorch.niobium.spread import LABS
from nbtorch.plots.profiles import PLOT_DEPTHS_NM, SCREENING_DEPTH_NM, Curve, draw_profiles
from nbtorch.plots.results import line_keys
from nbtorch.report.rendering import panel
from nbtorch.studies import comparison
from nbtorch.studies.optimization import optimize
from nbtorch.studies.priors import make_priors
from nbtorch.values.sections import Picture
from nbtorch.values.units import CELSIUS, HOURS
from nbtorch.web import parts
from nbtorch.web.jobs import Part
from nbtorch.web.submission import Submission, checked

_MOST_RECIPES = 6
_PANELS = {"oxygen_at_pct": "Oxygen", "j_a_m2": "The screening current"}
#: The bounds of the search for the best bake, unless the form lowers the upper one.
_COOLEST_C = 50.0
_HOTTEST_C = 400.0


def niobium(submission: Submission) -> Iterator[Part]:
    """Check the files and numbers that say which it is, and repeat any complaints of its fit."""
    material = submission.niobium
    with submission.about("niobium"):
        make_priors(material.parameters, material.sigma_source, {}, 0.0)
    yield parts.notes([parts.niobium_used(submission)])
    if cautions := material.cautions():
        yield parts.notes(cautions, "doubt")


def compare(submission: Submission) -> Iterator[Part]:
    """The recipes that can be read, side by side. Each of the others gets a complaint."""
    texts = checked(submission.fields.get("recipes"), list)
    if len(texts) > _MOST_RECIPES:
        raise InputError(f"Compare at most {_MOST_RECIPES} recipes.")
    treatments = []
    for index, text in enumerate(texts):
        try:
            if recipe := checked(text, str).strip():
                treatments.append(as_treatment(recipe))
        except InputError as error:
            yield submission.complaint(error) | {"field": f"recipe-{index}"}
    if not treatments:
        return
    result = comparison.compare(
        treatments, submission.field_mt, parameters=submission.niobium, error_bars=True
    )
    yield from parts.of_sections(result.sections(in_detail=False))
    yield parts.notes([parts.niobium_used(submission), *submission.messages.notes])
    yield parts.warnings(submission, besides=result.cautions)
    names = [treatment.name for treatment in treatments]
    command = parts.command("solve", *names, uncertainty=True, **submission.flags(sigma=LABS))
    yield parts.takeaway({"recipes.csv": parts.csv_of(result.rows)}, command)
    yield parts.panels(_profile_panels(result))


def _profile_panels(result: comparison.SideBySide) -> Iterator[Picture]:
    names = [treatment.name for treatment in result.treatments]
    every_profile = result.profiles(PLOT_DEPTHS_NM)
    curves = [
        Curve(name, profiles, None, bars.bands(PLOT_DEPTHS_NM) if bars else None)
        for name, profiles, bars in zip(names, every_profile, result.bars, strict=True)
    ]
    for key, subject in _PANELS.items():
        draw = partial(draw_profiles, name=key, curves=curves, screening_nm=SCREENING_DEPTH_NM)
        yield panel(f"{subject}, with its bands.", draw, line_keys(names))


def _with_some_spread(material: Niobium) -> Niobium:
    """The page's advice and map always allow for a spread: a fit's, or else how labs differ."""
    return material.with_sigma(material.sigma_source or LABS)


def best(submission: Submission) -> Iterator[Part]:
    """The best temperature for the time that the form gives."""
    with submission.about("time"):
        time_h = HOURS.parse(submission.text("time"))
    hottest_c = submission.parsed("hottest", CELSIUS.parse)
    if hottest_c is None:
        hottest_c = _HOTTEST_C
    tolerance_c = submission.parsed("tolerance", partial(CELSIUS.parse, difference=True)) or 0.0
    optimum = optimize(
        time_h=time_h,
        temperature_c=(_COOLEST_C, hottest_c),
        tolerance_c=tolerance_c,
        field_mt=submission.field_mt,
        parameters=_with_some_spread(submission.niobium),
        progress=submission.progress,
    )
    yield from parts.of_sections(optimum.sections())
    yield parts.notes([parts.niobium_used(submission)])
    yield parts.warnings(submission, besides=optimum.cautions)
    command = parts.command(
        "optimize",
        time=f"{time_h}h",
        temperature=f"{_COOLEST_C:g}C:{hottest_c:g}C",
        tolerance=f"{tolerance_c:g}C" if tolerance_c else None,
        **submission.flags(sigma=LABS),
    )
    rows = optimum.to_dataframe().to_dict("records")
    yield parts.takeaway({"best.csv": parts.csv_of(rows)}, command)


def explorer(submission: Submission) -> Iterator[Part]:
    """The surrogate's map, as a page of its own in a frame."""
    flags = parts.command(**submission.flags(field=False)).removeprefix("nbtorch")
    html = build_page(None, _with_some_spread(submission.niobium), flags)
    yield parts.notes([parts.niobium_in_words(submission)])
    command = parts.command("explore", **submission.flags(sigma=LABS, field=False))
    yield parts.takeaway({"nbtorch-explorer.html": html}, command)
    yield {"kind": "page", "title": "The map of bakes", "html": html, "runs": True}
