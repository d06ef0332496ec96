"""The `nbtorch` command and its subcommands."""

import atexit
import gc
import logging
from typing import Annotated

import typer

from nbtorch.cli import (
    catalogue,
    check,
    explore,
    finish,
    fit,
    layout,
    optimize,
    paper,
    predict,
    report,
    serve,
    solve,
    sweep,
    validate,
)
from nbtorch.cli.guard import note, run_guarded
from nbtorch.engine import kernel
from nbtorch.layout.fronts import Front, asked_from
from nbtorch.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
# Lets "-20C" or "-8h" through to the recipe parser, which can say what is wrong with it.
_TAKES_RECIPES = {"ignore_unknown_options": True}
app.command()(serve.serve)
app.command(context_settings=_TAKES_RECIPES)(solve.solve)
app.command(context_settings=_TAKES_RECIPES)(predict.predict)
app.command(context_settings=_TAKES_RECIPES)(report.report)
app.command(context_settings=_TAKES_RECIPES)(finish.finish)
app.command()(check.check)
app.command()(layout.layout)
app.command()(fit.fit)
app.command()(sweep.sweep)
app.command()(optimize.optimize)
app.command()(explore.explore)
app.command()(validate.validate)
app.command()(catalogue.recipes)
app.command()(catalogue.parameters)
app.command()(paper.paper)


@app.callback(invoke_without_command=True)
def root(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version, and what each job runs on.")
    ] = False,
) -> None:
    """What a vacuum bake does to a niobium cavity, and which bake to run.

    Try: nbtorch solve 125C 8h
    """
    if version:
        print(f"nbtorch {__version__} ({kernel.in_words()})")
        from nbtorch.solver.placement import jobs_in_words

        print(*jobs_in_words(), sep="\n")
        raise typer.Exit


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


def main(arguments: list[str] | None = None) -> None:
    logger = logging.getLogger("nbtorch")
    handler = _Notes()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    # Torch's import makes a million lasting objects, and collecting among them is wasted time.
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    try:
        with asked_from(Front.TERMINAL):
            run_guarded(app, "nbtorch", arguments)
    finally:
        gc.set_threshold(*thresholds)
        logger.removeHandler(handler)
