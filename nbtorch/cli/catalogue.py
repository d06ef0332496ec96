"""`nbtorch recipes` and `nbtorch parameters`."""

from typing import Annotated

import typer

from nbtorch.cli import flags, output
from nbtorch.niobium import Niobium
from nbtorch.niobium.provenance import as_toml_lines
from nbtorch.parameters import as_toml
from nbtorch.recipe.vocabulary import NAMED_RECIPES


def recipes() -> None:
    """List the recipes that have names."""
    output.print_table(
        ["Name", "Recipe", ""], ([name, *entry] for name, entry in NAMED_RECIPES.items())
    )


def parameters(
    source: Annotated[str, typer.Argument(help="A preset or a TOML file.")] = "mcfadden",
    rrr: flags.Rrr = None,
) -> None:
    """Print physical parameters as TOML, to start a file of your own."""
    niobium = Niobium.load(source, rrr)
    # A copy of a fit's parameters keeps that fit's complaints.
    fit_lines = as_toml_lines(niobium.provenance) if niobium.provenance else []
    print(as_toml(niobium.parameters, fit_lines=fit_lines), end="")
