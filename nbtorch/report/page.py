"""Filling the report's template. Everything in it is escaped, and nothing is fetched."""

import base64
import datetime
import hashlib
import io
from collections.abc import Callable, Iterator
from pathlib import Path

import jinja2
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from nbtorch.io.treatments import names_of
from nbtorch.parameters import PRESETS, as_table, in_words
from nbtorch.plots import style
from nbtorch.plots.profiles import IMPURITIES, SCREENING_DEPTH_NM, Curve, draw_profiles
from nbtorch.plots.timeline import draw_timeline, timeline_panels
from nbtorch.report.findings import Findings
from nbtorch.report.summary import sentences
from nbtorch.results import heading, rf_assumptions
from nbtorch.studies.field_ceiling import CAVEAT
from nbtorch.values.display import printable, show
from nbtorch.version import __version__

_COLUMNS = (
    "j_tilde", "j0_tilde", "x_tilde_nm", "surface_oxygen_at_pct", "surface_nitrogen_at_pct",
    "r_bcs_nohm", "q0",
)  # fmt: skip
_MOST_KEYS = 8


def _picture(draw: Callable[[Axes], None], names: list[str]) -> str:
    """A small panel of its own, so that the page can stack them on a phone."""
    figure, buffer = Figure(figsize=(4.4, 2.9), layout="constrained"), io.BytesIO()
    ax = figure.subplots()
    draw(ax)
    if 1 < len(names) <= _MOST_KEYS:
        keys = [
            Line2D([], [], label=style.literal(name, 28), **style.line_style(at, len(names)))
            for at, name in enumerate(names)
        ]
        ax.legend(handles=keys, frameon=False, fontsize=8)
    figure.savefig(buffer, format="svg", metadata={"Date": None})
    return base64.b64encode(buffer.getvalue()).decode()


def _pictures(findings: Findings) -> Iterator[tuple[str, str]]:
    """Each with its caption."""
    request, histories = findings.request, list(findings.histories.values())
    if timeline_panels(histories):
        picture = _picture(
            lambda ax: draw_timeline(ax, "temperature_c", histories), list(findings.histories)
        )
        yield (
            picture,
            "The temperature" + f" of {len(histories)} sensors" * (len(histories) > 1) + ".",
        )
    measured = [profile for profile in request.measured if profile.calibrated]
    name = findings.solutions[findings.main][0]
    curves = [Curve(name, findings.profiles, None, findings.bars.profiles, measured)]
    curves += [Curve("Target", findings.target_profiles)] if findings.target_profiles else []
    limits = "Dotted grey: unbaked metal." + " Dotted orange: all like the surface." * (
        len(curves) == 1
    )
    captions = {
        "oxygen_at_pct": "Oxygen, with its 68 % and 95 % bands.",
        "nitrogen_at_pct": "Nitrogen, with its bands.",
        "j_a_m2": f"The screening current; a triangle marks its peak. {limits}"
        + " Dashed: the critical current." * (len(curves) == 1),
        "j_over_jc": f"The current as a share of the critical one. {limits}",
    }
    for quantity, caption in captions.items():
        if getattr(findings.profiles, quantity) is None:
            continue
        dots = [profile.name for profile in measured if profile.species == IMPURITIES.get(quantity)]

        def draw(ax: Axes, quantity: str = quantity) -> None:
            draw_profiles(ax, quantity, curves, SCREENING_DEPTH_NM)

        caption += f" Dots: measured, from {', '.join(dots)}." * bool(dots)
        yield _picture(draw, [curve.name for curve in curves]), caption


def _table(findings: Findings) -> list[list[str]]:
    names = [
        n for n in _COLUMNS if any(getattr(own, n) is not None for _, own in findings.solutions)
    ]
    rows = [["", *map(heading, names), "Model's ceiling (mT)", "(MV/m)", "Valid"]]
    for (name, own), field_mt in zip(findings.solutions, findings.ceilings_mt, strict=True):
        values = (show(float(getattr(own, column) or 0), 3) for column in names)
        gradient = field_mt / findings.request.mt_per_mv_m
        rows.append([name, *values, f"{field_mt:.0f}", f"{gradient:.1f}", show(bool(own.valid))])
    return rows


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def build_page(
    title: str, findings: Findings, remarks: list[str], doubts: list[str], inputs: list[Path]
) -> tuple[str, list[str]]:
    """Also its opening sentences."""
    request, usual = findings.request, as_table(PRESETS["mcfadden"])
    assumed = [
        f"Results are for an applied field of {request.field_mt:g} mT.",
        f"{CAVEAT} The gradient is for {request.mt_per_mv_m:g} mT per MV/m.",
        *([rf_assumptions(request.cavity)] if request.cavity else []),
        findings.bars.scope,
        *(
            f"{p.name} is in counts, so it is not drawn."
            for p in request.measured
            if not p.calibrated
        ),
    ]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("nbtorch.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(str(value)),
        trim_blocks=True,
    )
    summary, inputs = sentences(findings), list(dict.fromkeys(inputs))
    page = environment.get_template("page.html").render(
        title=title,
        summary=summary,
        table=_table(findings),
        pictures=list(_pictures(findings)),
        remarks=dict.fromkeys([*remarks, *assumed]),
        doubts=doubts,
        material=in_words(request.parameters),
        parameters=[
            (name, show(value, 5), value != usual[name])
            for name, value in as_table(request.parameters).items()
        ],
        checksums=[*zip(names_of(inputs), map(_checksum, inputs), strict=True)],
        version=__version__,
        date=datetime.date.today().isoformat(),
    )
    return page, summary
