"""`nbtorch validate`."""

import secrets
from typing import Annotated

import typer

from nbtorch.cli import flags, output, parsing
from nbtorch.cli.guard import note
from nbtorch.cli.progress import busy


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
    from nbtorch.surrogate.checkpoint import load_checkpoint, shipped_path
    from nbtorch.surrogate.domain import choose_checkpoint

    parsing.check_output(plot, flags.PLOT_SUFFIXES)
    material = parsing.parse_optional_material(parameters, rrr)
    models = {"": choose_checkpoint(checkpoint, material)}
    if checkpoint is None and material is None:
        models["any_material_"] = load_checkpoint(shipped_path(any_material=True))
    from nbtorch.studies import validation

    seed = secrets.randbits(32) if seed is None else seed
    broken: list[str] = []
    record: dict[str, object] = {}
    for prefix, model in models.items():
        with busy("Validating"):
            errors = validation.measure(model, points, seed, material)
        broken += [prefix + name for name in validation.breaches(model, errors)]
        places = {
            f"{name}_worst_at_{axis}": value
            for name, found in errors.items()
            for axis, value in found.worst_point().items()
        }
        record |= {prefix + n: v for n, v in (validation.flat_summary(errors) | places).items()}
        if not as_json:
            rows = [
                [
                    name,
                    *(f"{value:.1e}" for value in found.summary().values()),
                    f"{model.stated_errors[f'{name}_worst']:.1e}",
                    "{:.2f}C {:.4g}h {:.0f}mT".format(*found.worst_point().values())
                    if len(found.values)
                    else "",
                ]
                for name, found in errors.items()
            ]
            title = "Any niobium" if model.materials else "One material"
            output.print_table([title, "RMS", "99 %", "Worst", "Stated", "Worst at"], rows)
            print()
        if plot and not prefix:
            from nbtorch.plots.errors import error_figure

            output.save_plot(error_figure(errors), plot)
    if as_json:
        output.print_json({"passed": not broken, "seed": seed} | record)
    else:
        print("cliff_c is the cliff's temperature, and gap the buried peak's lead near it.")
        print(f"{'FAILED' if broken else 'Passed'} on {points:,} points (seed {seed}).")
    if broken:
        note(f"The surrogate is past its stated errors in: {', '.join(broken)}.")
        raise typer.Exit(1)
