"""The views that plan a bake: recipes side by side, the best one, and the map."""

from collections.abc import Iterator
from functools import partial

from nbtorch.errors import InputError
from nbtorch.explorer.page import build_page
from nbtorch.io.treatments import as_treatment
from nbtorch.niobium.spread import LABS
from nbtorch.plots.profiles import PLOT_DEPTHS_NM, SCREENING_DEPTH_NM, Curve, draw_profiles
from nbtorch.plots.results import line_keys
from nbtorch.report.rendering import picture, whole_picture
from nbtorch.results import heading
from nbtorch.studies import comparison
from nbtorch.studies.optimization import optimize
from nbtorch.studies.priors import make_priors
from nbtorch.values.display import show
from nbtorch.values.units import CELSIUS, HOURS
from nbtorch.web import parts
from nbtorch.web.given import SAMPLES, Given, checked
from nbtorch.web.jobs import Part

_MOST_RECIPES = 6
_FIGURES = ("j_tilde", "j0_tilde", "x_tilde_nm", "surface_oxygen_at_pct")
_PANELS = {"oxygen_at_pct": "Oxygen", "j_a_m2": "The screening current"}


def niobium(given: Given) -> Iterator[Part]:
    """Only checks the files and numbers that say which it is."""
    material = given.material
    with given.about("niobium"):
        make_priors(material, given.file("sigma"), {}, 0.0, False)
    yield parts.notes([parts.niobium_used(given)])


def compare(given: Given) -> Iterator[Part]:
    texts, named = checked(given.fields.get("recipes"), list), []
    if len(texts) > _MOST_RECIPES:
        raise InputError(f"Compare at most {_MOST_RECIPES} recipes.")
    for at, text in enumerate(texts):
        try:
            named += [as_treatment(text.strip())] if checked(text, str).strip() else []
        except InputError as error:
            yield given.complaint(error) | {"field": f"recipe-{at}"}
    if not named:
        return
    found = comparison.compare(
        named,
        given.field_mt,
        parameters=given.material,
        error_bars={"sigma": given.file("sigma"), "samples": SAMPLES},
    )
    rows = [["", *(own.label for own in named)]]
    for name in _FIGURES:
        ends = [
            [show(row[name + end], 3) for end in ("", "_low_68", "_high_68")] for row in found.rows
        ]
        rows.append([heading(name), *("{}\n{} to {}".format(*own) for own in ends)])
    bars = [bar for bar in found.bars if bar]
    rows.append(["Chance of a buried peak", *(f"{b.buried_peak_probability:.0%}" for b in bars)])
    yield parts.table(rows)
    legend = "J~ and J~0 are relative to unbaked metal; lower is better. Below each: its 68 % band."
    yield parts.notes([legend, parts.niobium_used(given), *given.messages.notes, *found.remarks])
    yield parts.warnings(given)
    names = [own.name for own in named]
    yield parts.takeaway(
        {"recipes.csv": parts.csv_of(found.rows)},
        parts.command(
            "solve", *names, uncertainty=True, samples=SAMPLES, **given.flags(sigma=LABS)
        ),
    )
    curves = [
        Curve(name, shape, None, bar.bands(PLOT_DEPTHS_NM))
        for name, shape, bar in zip(names, found.profiles(PLOT_DEPTHS_NM), bars, strict=True)
    ]
    draw = partial(draw_profiles, curves=curves, screening_nm=SCREENING_DEPTH_NM)
    yield parts.pictures(
        (picture(partial(draw, name=name), line_keys(names)), f"{caption}, with its bands.")
        for name, caption in _PANELS.items()
    )


def best(given: Given) -> Iterator[Part]:
    with given.about("time"):
        time_h = HOURS.parse(given.text("time"))
    hottest_c = given.parsed("hottest", CELSIUS.parse)
    tolerance_c = given.parsed("tolerance", partial(CELSIUS.parse, difference=True)) or 0.0
    bounds_c = (50.0, 400.0 if hottest_c is None else hottest_c)
    found = optimize(
        time_h=time_h,
        temperature_c=bounds_c,
        tolerance_c=tolerance_c,
        field_mt=given.field_mt,
        parameters=given.material,
        sigma=given.file("sigma") or LABS,
        progress=given.progress,
    )
    yield parts.lead(f"Run {found.set_points}, for the lowest peak current J~.", "pass")
    yield parts.notes([*found.remarks(), parts.niobium_used(given)])
    yield parts.warnings(given)
    yield parts.takeaway(
        {"best.csv": parts.csv_of(found.to_dataframe().to_dict("records"))},
        parts.command(
            "optimize",
            time=f"{time_h}h",
            temperature="{:g}C:{:g}C".format(*bounds_c),
            tolerance=tolerance_c and f"{tolerance_c:g}C",
            **given.flags(sigma=LABS),
        ),
    )
    yield parts.pictures([(whole_picture(found.plot), "J~ around the best bake.")]) | {"wide": 1}


def explorer(given: Given) -> Iterator[Part]:
    words = parts.command(**given.flags(field=False)).removeprefix("nbtorch")
    html = build_page(None, given.material, given.file("sigma") or LABS, words)
    yield parts.notes([parts.niobium_used(given).partition(" Applied")[0]])
    yield parts.takeaway(
        {"nbtorch-explorer.html": html},
        parts.command("explore", **given.flags(sigma=LABS, field=False)),
    )
    yield {"kind": "page", "title": "The map of bakes", "html": html, "runs": True}
