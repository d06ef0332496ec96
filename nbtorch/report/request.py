"""From what a user gives to a report."""

import contextlib
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nbtorch.errors import InputError
from nbtorch.io.atomic import check_destination
from nbtorch.io.treatments import LOG_SUFFIXES, FilePath, LogFiles, Treatment, starting_from
from nbtorch.layout.fronts import option
from nbtorch.layout.record import ALL
from nbtorch.niobium import ParameterSource
from nbtorch.options import SHAPES, Cavity
from nbtorch.parameters import PRESETS, single_material
from nbtorch.recipe import RecipeSource, single_recipe
from nbtorch.steps import MeasuredProfile
from nbtorch.values.devices import preferring
from nbtorch.values.limits import DEFAULT_FIELD_MT
from nbtorch.values.notes import captured_messages
from nbtorch.values.text import write_text

if TYPE_CHECKING:
    from nbtorch.studies.production.spec import SpecSource


@dataclass(frozen=True, repr=False)
class Report:
    """One self-contained page."""

    html: str
    #: Its opening sentences.
    summary: list[str]

    def save(self, path: FilePath) -> None:
        check_destination(Path(path), (".html", ".htm"))
        write_text(Path(path), self.html)

    def __repr__(self) -> str:
        return "\n".join(self.summary)

    def _repr_html_(self) -> str:
        return f'<iframe sandbox srcdoc="{escape(self.html)}" width="100%" height="900"></iframe>'


def is_a_file(word: object) -> bool:
    """Whether a treatment is given as a log's file, and not as a recipe."""
    named = isinstance(word, str) and (os.path.isfile(word) or word.lower().endswith(LOG_SUFFIXES))
    return named or isinstance(word, os.PathLike)


def make_report(
    treatment: Treatment | RecipeSource | FilePath | None = None,
    *,
    logs: FilePath | Iterable[FilePath] = (),
    profiles: Sequence[MeasuredProfile] = (),
    title: str = "Bake report",
    target: RecipeSource | None = None,
    spec: "SpecSource" = None,
    field_mt: float = DEFAULT_FIELD_MT,
    mt_per_mv_m: float = SHAPES["tesla"].mt_per_mv_m,
    parameters: ParameterSource = "mcfadden",
    rrr: float | None = None,
    cavity: Cavity | None = None,
    error_bars: dict[str, Any] | None = None,
    device: Any = None,
    **options: Any,
) -> Report:
    """The page that `nbtorch report` writes.

    Args:
        treatment: A recipe, in which the word `log` stands for a log; or a log's file.
        logs: Furnace logs' files. Each of their sensors gets a row.
        profiles: Measured after the treatment, to show beside it. Alone, they are solved.
        title: The page's heading.
        target: The recipe that was meant.
        spec: What a log must meet, as for `check`; by default the target's holds.
        field_mt: The applied field.
        mt_per_mv_m: The cavity's ratio of field to gradient.
        parameters: As for `solve`, and so are `cavity` and `device`.
        rrr: The niobium's, which sets its bulk.
        error_bars: Options for `uncertainty`.
        **options: Those of `read_log`.
    """
    files, spread = LogFiles.of(logs, options), error_bars or {}
    given: list[Any] = [] if treatment is None else [treatment]
    if is_a_file(treatment):
        files = replace(files, paths=[Path(given.pop()), *files.paths])
    meant, material = None if target is None else single_recipe(target), single_material(parameters)
    material = material if rrr is None else material.with_rrr(rrr)
    with captured_messages() as reading:
        treatments = files.treatments(given, as_evidence=True) or starting_from(profiles, [])
    if len({own.name for own in treatments}) != 1 and not (
        treatments and all(t.record for t in treatments)
    ):
        raise InputError(
            "A report is of one treatment: a recipe, a log, or a recipe with the word 'log' in it. "
            f"To compare it with another, add {option('target')}."
        )
    shown = treatments
    if (files.stated.sensors or files.saved) and len(files.paths) == 1:
        # The sensors that were not chosen still belong on the temperature plot.
        every_sensor = replace(files.stated, temperature_column=(ALL,))
        with captured_messages(quiet=True), contextlib.suppress(InputError):
            shown = replace(files, stated=every_sensor).treatments(given)
    from nbtorch.report.findings import Request, find
    from nbtorch.report.page import build_page
    from nbtorch.studies.production.spec import Spec

    request = Request(
        treatments=treatments,
        shown=shown,
        target=meant,
        spec=Spec.load(spec) if spec is not None else None,
        measured=list(profiles),
        field_mt=field_mt,
        mt_per_mv_m=mt_per_mv_m,
        parameters=material,
        cavity=cavity,
        spread=spread,
    )
    with preferring(device), captured_messages() as solving:
        findings = find(request)
    settings = [
        own
        for own in (parameters, spread.get("sigma"), spec, *files.other_inputs)
        if isinstance(own, str | os.PathLike) and own not in PRESETS
    ]
    inputs = [
        Path(own)
        for own in (*files.paths, *(p.source for p in profiles), *settings)
        if own and os.path.isfile(own)
    ]
    remarks = [
        *reading.notes,
        *(line for p in profiles for line in p.notes),
        *solving.notes,
    ]
    return Report(
        *build_page(title, findings, remarks, [*reading.warnings, *solving.warnings], inputs)
    )
