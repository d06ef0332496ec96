"""`nbtorch validate`."""

import secrets
from typing import Annotated

import typer

from nbtorch.cli import flags, output, parsing
from nbtorch.cli.guard import note


def validate(
    checkpoint: flags.CheckpointFile = None,
    plot: flags.Plot = None,
    points: Annotated[int, flags.option("How many points.", "N")] = 100_000,
    seed: Annotated[
        int | None, typer.Option(min=0, help="Repeat a run.  [default: fresh points]")
    ] = None,
    as_json: flags.Json = False,
) -> None:
    """Check the surrogate against the solver. Exits with 1 past its stated errors."""
    from nbtorch.surrogate.checkpoint import load_checkpoint

    parsing.check_output(plot, flags.PLOT_SUFFIXES)
    model = load_checkpoint(checkpoint)
    from nbtorch.studies import validation

    seed = secrets.randbits(32) if seed is None else seed
    errors = validation.measure(model, points, seed)
    broken = validation.breaches(model, errors)
    if as_json:
        places = {
            f"{name}_worst_at_{axis}": value
            for name, found in errors.items()
            for axis, value in found.worst_point().items()
        }
        output.print_json(
            {"passed": not broken, "seed": seed} | validation.flat_summary(errors) | places
        )
    else:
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
        output.print_table(["Error of", "RMS", "99 %", "Worst", "Stated", "Worst at"], rows)
        print("\ncliff_c is the cliff's temperature, and gap the buried peak's lead near it.")
        print(f"{'FAILED' if broken else 'Passed'} on {points:,} points (seed {seed}).")
    if plot:
        from nbtorch.plots.errors import error_figure

        output.save_plot(error_figure(errors), plot)
    if broken:
        note(f"The surrogate is past its stated errors in: {', '.join(broken)}.")
        raise typer.Exit(1)
