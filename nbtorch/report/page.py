"""Filling the report's template. Everything in it is escaped, and nothing is fetched."""

import hashlib
from pathlib import Path
from typing import NamedTuple

from nbtorch.io.treatments import names_of
from nbtorch.parameters import PRESETS, as_table
from nbtorch.report import pictures, summary
from nbtorch.report.findings import Findings
from nbtorch.report.rendering import render
from nbtorch.results import QUANTITIES, rf_assumptions
from nbtorch.results.labels import PROVISIONAL_NITROGEN
from nbtorch.results.rows import Row, rows_of
from nbtorch.results.tables import one_row_each
from nbtorch.studies.comparison import ceiling_assumptions
from nbtorch.values.display import show
from nbtorch.values.sections import Notes, Section, Table, Tone


class Trail(NamedTuple):
    """What was read and said on the way to the findings."""

    inputs: list[Path]
    notes: list[str]
    warnings: list[str]
    #: About the material, which stand beside the model's answer.
    cautions: list[str]


class Page(NamedTuple):
    html: str
    #: The same without its pictures and its small print.
    sections: list[Section]
    #: The numbers of its table.
    rows: list[Row]


def build_page(title: str, findings: Findings, trail: Trail) -> Page:
    """The verdict, what the furnace did, and then what the model makes of it."""
    furnace = summary.of_the_furnace(findings)
    model = [Notes(trail.cautions, Tone.DOUBT), *summary.of_the_model(findings)]
    rows = _rows(findings)
    table = _table(rows)
    inputs = list(dict.fromkeys(trail.inputs))
    html = render(
        "page.html",
        title=title,
        furnace=[*furnace, *pictures.furnace_pictures(findings)],
        model=model,
        results=[table, *pictures.profile_pictures(findings)],
        doubts=trail.warnings,
        remarks=dict.fromkeys([*trail.notes, *_assumptions(findings)]),
        material=findings.request.niobium.origin,
        parameters=_parameters(findings),
        checksums=list(zip(names_of(inputs), map(_checksum, inputs), strict=True)),
    )
    return Page(html, [*furnace, *model, table, Notes(trail.warnings, Tone.DOUBT)], rows)


def _rows(findings: Findings) -> list[Row]:
    rows = []
    for line in findings.every_line:
        (figures,) = rows_of(line.solution.as_dict())
        figures["ceiling_field_mt"] = line.ceiling_mt
        figures["ceiling_gradient_mv_m"] = line.ceiling_mt / findings.request.mt_per_mv_m
        rows.append({"name": line.name, "recipe": str(line.recipe), **figures})
    return rows


def _table(rows: list[Row]) -> Table:
    keys = {key for row in rows for key in row}
    figures = [quantity for key, quantity in QUANTITIES.items() if quantity.is_main and key in keys]
    figures.append(QUANTITIES["ceiling_field_mt"])
    last = [QUANTITIES["ceiling_gradient_mv_m"], QUANTITIES["valid"]]
    # A line that lacks nitrogen has none at its surface.
    named_rows = [(row["name"], dict.fromkeys(keys, 0.0) | row) for row in rows]
    headings = [
        "",
        *(quantity.heading for quantity in figures),
        *(quantity.short_heading for quantity in last),
    ]
    return Table(headings, one_row_each(named_rows, [*figures, *last], digits=3))


def _assumptions(findings: Findings) -> list[str]:
    request = findings.request
    sentences = [
        f"Results are for an applied field of {request.field_mt:g} mT.",
        ceiling_assumptions(request.mt_per_mv_m),
    ]
    if request.cavity:
        sentences.append(rf_assumptions(request.cavity))
    sentences.append(findings.bars.scope)
    if findings.profiles.nitrogen_at_pct is not None:
        sentences.append(PROVISIONAL_NITROGEN)
    for profile in request.measured:
        if not profile.calibrated:
            sentences.append(f"{profile.name} is in counts, so it is not drawn.")
    return sentences


def _parameters(findings: Findings) -> list[tuple[str, str, bool]]:
    """Each one's name and value, and whether that differs from the paper's."""
    usual = as_table(PRESETS["mcfadden"])
    return [
        (name, show(value, 5), value != usual[name])
        for name, value in as_table(findings.request.parameters).items()
    ]


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
