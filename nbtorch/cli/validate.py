"""`nbtorch validate`."""

import secrets
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from nbtorch.cli import flags, output, parsing
from nbtorch.cli.guard import note
from nbtorch.cli.progress import busy
from nbtorch.niobium import warn_of_cautions
from nbtorch.values.sections import Headline, Notes, Table

if TYPE_CHECKING:
    from nbtorch.studies.validation import Errors
    from nbtorch.surrogate.checkpoint import Checkpoint

#: What the names of each surrogate's errors start with. Only the shipped pair needs the second.
_PREFIXES = ("", "any_material_")
_LEGEND = "cliff_c is the cliff's temperature, and gap the buried peak's lead near it."


class _Trial(NamedTuple):
    """One surrogate, and the errors that were found in it."""

    prefix: str
    model: "Checkpoint"
    errors: dict[str, "Errors"]


@flags.with_device
def validate(
    checkpoint: flags.CheckpointFile = None,
    parameters: flags.SurrogateMaterial = None,
    rrr: flags.Rrr = None,
    plot: flags.Plot = None,
    points: Annotated[int, flags.option("How many points.", "N")] = 100_000,
    seed: Annotated[
        int | None, typer.Option(min=0, help="Repeat a run.  [default: fresh points]")
    ] = None,
    as_json: flags.Json = False,
) -> None:
    """Check the surrogates against the solver. Exits with 1 past their stated errors.

    With --parameters it checks that niobium; otherwise all that each surrogate serves.
    """
    from nbtorch.surrogate.domain import choose_checkpoint, shipped_checkpoints

    parsing.check_output(plot, flags.PLOT_SUFFIXES)
    niobium = parsing.parse_optional_niobium(parameters, rrr)
    material = None
    if niobium is not None:
        warn_of_cautions(niobium)
        material = niobium.parameters
    if checkpoint is None and material is None:
        models = shipped_checkpoints()
    else:
        models = [choose_checkpoint(checkpoint, material)]
    # This imports torch, so it comes after all that can refuse the input.
    from nbtorch.studies.validation import measure

    if seed is None:
        seed = secrets.randbits(32)
    with busy("Validating"):
        trials = [
            _Trial(prefix, model, measure(model, points, seed, material))
            for prefix, model in zip(_PREFIXES, models, strict=False)
        ]
    breached = _breaches(trials)
    if as_json:
        output.print_json({"passed": not breached, "seed": seed} | _as_record(trials))
    else:
        verdict = "FAILED" if breached else "Passed"
        headline = Headline(f"{verdict} on {points:,} points (seed {seed}).")
        output.print_sections([headline, *map(_as_table, trials), Notes([_LEGEND])])
    if plot:
        from nbtorch.plots.errors import error_figure

        output.save_plot(error_figure(trials[0].errors), plot)
    if breached:
        note(f"The surrogate is past its stated errors in: {', '.join(breached)}.")
        raise typer.Exit(1)


def _breaches(trials: list[_Trial]) -> list[str]:
    from nbtorch.studies.validation import breaches

    return [trial.prefix + name for trial in trials for name in breaches(trial.model, trial.errors)]


def _as_record(trials: list[_Trial]) -> dict[str, float]:
    from nbtorch.studies.validation import flat_summary, worst_points

    record = {}
    for trial in trials:
        for name, value in (flat_summary(trial.errors) | worst_points(trial.errors)).items():
            record[trial.prefix + name] = value
    return record


def _as_table(trial: _Trial) -> Table:
    rows = []
    for name, errors in trial.errors.items():
        figures = [*errors.summary().values(), trial.model.stated_errors[f"{name}_worst"]]
        rows.append([name, *(f"{figure:.1e}" for figure in figures), _worst_bake(errors)])
    headings = [trial.model.surrogate.title, "RMS", "99 %", "Worst", "Stated", "Worst at"]
    return Table(headings, rows)


def _worst_bake(errors: "Errors") -> str:
    point = errors.worst_point()
    if not point:
        return ""
    return f"{point['temperature_c']:.2f}C {point['time_h']:.4g}h {point['field_mt']:.0f}mT"
