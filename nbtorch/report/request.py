"""From what a user gives to a report."""

import contextlib
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nbtorch.errors import InputError
from nbtorch.io.atomic import check_destination
from nbtorch.io.treatments import LOG_SUFFIXES, FilePath, LogFiles, Treatment, starting_from
from nbtorch.layout.fronts import option
from nbtorch.layout.record import ALL
from nbtorch.niobium import Niobium, ParameterSource, files_of, untested_remarks, warn_of_cautions
from nbtorch.options import SHAPES, Cavity
from nbtorch.recipe import RecipeSource, single_recipe
from nbtorch.results.rows import Row
from nbtorch.steps import MeasuredProfile
from nbtorch.studies.production.spec import Spec, SpecSource
from nbtorch.values.devices import Device, preferring
from nbtorch.values.display import Displayed
from nbtorch.values.limits import DEFAULT_FIELD_MT
from nbtorch.values.notes import captured_messages
from nbtorch.values.sections import Headline, Section
from nbtorch.values.text import write_text

if TYPE_CHECKING:
    import pandas as pd

    from nbtorch.studies.error_bars import Sampling


@dataclass(frozen=True, repr=False)
class Report(Displayed):
    """One self-contained page, as `make_report` gives it.

    Attributes:
        html: The whole page. It fetches nothing, and prints on A4.
        summary: Its opening paragraphs: the verdicts, what was done, any cautions of a fit, and
            the model's view.
    """

    html: str
    summary: list[str]
    _sections: Sequence[Section] = field(default=(), compare=False)
    _rows: Sequence[Row] = field(default=(), compare=False)

    def save(self, path: FilePath) -> None:
        """Write the page at `path`, which ends in .html."""
        check_destination(Path(path), (".html", ".htm"))
        write_text(Path(path), self.html)

    def sections(self) -> list[Section]:
        """What the page says, without its pictures and its small print."""
        return list(self._sections) or [Headline(paragraph) for paragraph in self.summary]

    def to_dataframe(self) -> "pd.DataFrame":
        """The page's table: a row for each sensor, for unbaked metal, and for any target."""
        import pandas as pd

        return pd.DataFrame(self._rows)

    def _repr_html_(self) -> str:
        return f'<iframe sandbox srcdoc="{escape(self.html)}" width="100%" height="900"></iframe>'


def is_a_file(word: object) -> bool:
    """Whether a treatment is given as a log's file, and not as a recipe."""
    if isinstance(word, str):
        return os.path.isfile(word) or word.lower().endswith(LOG_SUFFIXES)
    return isinstance(word, os.PathLike)


def make_report(
    treatment: Treatment | RecipeSource | FilePath | None = None,
    *,
    logs: FilePath | Iterable[FilePath] = (),
    profiles: Sequence[MeasuredProfile] = (),
    title: str = "Bake report",
    target: RecipeSource | None = None,
    spec: SpecSource = None,
    field_mt: float = DEFAULT_FIELD_MT,
    mt_per_mv_m: float = SHAPES["tesla"].mt_per_mv_m,
    parameters: ParameterSource = "mcfadden",
    rrr: float | None = None,
    cavity: Cavity | None = None,
    error_bars: bool | dict[str, Any] | None = None,
    device: Device = None,
    **options: Any,
) -> Report:
    """Make the page for a cavity's file, as the `report` command does.

    Args:
        treatment: A recipe, in which the word `log` stands for a log; or a log's file.
        logs: Furnace logs' files. Each of their sensors gets a row.
        profiles: Measured after the treatment, to show beside it. Alone, they are solved.
        title: The page's heading.
        target: The recipe that was meant.
        spec: What a log must meet, as for `check`; by default the target's holds.
        field_mt: The applied field, in mT.
        mt_per_mv_m: The cavity's ratio of field to gradient, in mT per MV/m.
        parameters: The material: a `Niobium`, a preset's name, a TOML file or `Parameters`.
        rrr: The niobium's residual resistivity ratio, which sets its bulk.
        cavity: Adds R_BCS and Q0.
        error_bars: Options for `uncertainty`. A report always has error bars.
        device: Where to compute, as for `solve`.
        **options: Those of `read_log`.

    Returns:
        The page, which `save` writes to a file.

    Example:
        >>> import nbtorch
        >>> report = nbtorch.make_report("docs/examples/oven.csv", target="120C 48h")
        >>> print(report.summary[0][:42])
        The bake did not meet its target, 120C 48h
    """
    files = LogFiles.of(logs, options, make_report)
    recipes: list[Any] = [] if treatment is None else [treatment]
    if is_a_file(treatment):
        files = replace(files, paths=[Path(recipes.pop()), *files.paths])
    target_recipe = None if target is None else single_recipe(target)
    with captured_messages() as reading:
        treatments = files.treatments(recipes, as_evidence=True) or starting_from(profiles, [])
    _check_is_one_treatment(treatments)

    # Torch and matplotlib load only now, so that every mistake above is reported at once.
    from nbtorch.report.findings import ReportRequest, find
    from nbtorch.report.page import Trail, build_page

    niobium, sampling = _material_and_sampling(parameters, rrr, error_bars)
    request = ReportRequest(
        treatments=treatments,
        plotted=_with_every_sensor(files, recipes) or treatments,
        target=target_recipe,
        spec=None if spec is None else Spec.load(spec),
        measured=list(profiles),
        field_mt=field_mt,
        mt_per_mv_m=mt_per_mv_m,
        niobium=niobium,
        cavity=cavity,
        sampling=sampling,
    )
    with preferring(device), captured_messages() as solving:
        findings = find(request)
    solved = [each.recipe for each in treatments]
    sources = [*files.paths, *(profile.source for profile in profiles), *files_of(niobium), spec]
    trail = Trail(
        inputs=_existing_files([*sources, *files.other_inputs]),
        notes=[*reading.notes, *(n for profile in profiles for n in profile.notes), *solving.notes],
        warnings=[*reading.warnings, *solving.warnings],
        cautions=[*warn_of_cautions(niobium, solved), *untested_remarks(niobium, solved)],
    )
    page = build_page(title, findings, trail)
    paragraphs = [section.text for section in page.sections if isinstance(section, Headline)]
    # The model's two paragraphs come last, and what its fit passes on belongs before them.
    paragraphs[-2:-2] = niobium.cautions(solved)
    return Report(page.html, paragraphs, page.sections, page.rows)


def _check_is_one_treatment(treatments: list[Treatment]) -> None:
    """Several logs count as one, for they may be the loggers of one oven."""
    has_one_name = len({treatment.name for treatment in treatments}) == 1
    are_all_logs = bool(treatments) and all(treatment.record for treatment in treatments)
    if not (has_one_name or are_all_logs):
        raise InputError(
            "A report is of one treatment: a recipe, a log, or a recipe with the word 'log' in it. "
            f"To compare it with another, add {option('target')}."
        )


def _material_and_sampling(
    parameters: ParameterSource, rrr: float | None, error_bars: bool | dict[str, Any] | None
) -> tuple[Niobium, "Sampling"]:
    from nbtorch.studies.error_bars import spread_request

    options = dict(error_bars) if isinstance(error_bars, Mapping) else {}
    # `uncertainty` takes these too, but they change none of the report's bars.
    options.pop("cavity", None)
    options.pop("device", None)
    niobium, sampling = spread_request(parameters, options)
    return Niobium.load(niobium, rrr), sampling


def _with_every_sensor(files: LogFiles, recipes: list[Any]) -> list[Treatment]:
    """The sensors that were not chosen still belong on the plot of a log's temperature."""
    if len(files.paths) != 1 or not (files.stated.sensors or files.saved):
        return []
    every_sensor = replace(files.stated, temperature_column=(ALL,))
    with captured_messages(quiet=True), contextlib.suppress(InputError):
        return replace(files, stated=every_sensor).treatments(recipes)
    return []


def _existing_files(sources: Iterable[object]) -> list[Path]:
    paths = [Path(source) for source in sources if isinstance(source, str | os.PathLike)]
    return [path for path in paths if os.path.isfile(path)]
