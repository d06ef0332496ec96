"""The benchmark command."""

import warnings
from typing import Annotated

import torch
import typer

from benchmarks.cases import CASES
from nbtorch import InputError, ValidityWarning
from nbtorch.cli.guard import run_guarded
from nbtorch.engine import kernel
from nbtorch.solver.placement import pick_device

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def main(
    cases: Annotated[list[str] | None, typer.Argument(help=f"Any of: {', '.join(CASES)}.")] = None,
    device: Annotated[str | None, typer.Option(help="cpu, cuda or cuda:N.")] = None,
) -> None:
    """Print each measurement beside its target, and exit with 1 if one is missed."""
    if set(cases or []) - set(CASES):
        raise InputError(f"Choose cases from: {', '.join(CASES)}.")
    warnings.simplefilter("ignore", ValidityWarning)
    print(
        f"torch {torch.__version__} on {pick_device(device)}, {torch.get_num_threads()} threads\n"
        f"{kernel.in_words()}\n"
    )
    print("| What | Measured | Target | | From |\n| --- | --- | --- | --- | --- |")
    missed = False
    for name in cases or CASES:
        for measurement in CASES[name](device):
            print(measurement, flush=True)
            missed |= not measurement.met
    raise typer.Exit(missed)


if __name__ == "__main__":
    run_guarded(app, "python -m benchmarks")
