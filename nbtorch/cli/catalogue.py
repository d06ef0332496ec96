"""`nbtorch recipes` and `nbtorch parameters`."""

from typing import Annotated

import typer

from nbtorch.cli import flags, output, parsing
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
    print(as_toml(parsing.parse_material(source, rrr)), end="")
