"""`nbtorch recipes` and `nbtorch parameters`."""

from typing import Annotated

import typer

from nbtorch.cli import output
from nbtorch.parameters import FORMAT_VERSION, Parameters, as_table
from nbtorch.recipe.language import NAMED_RECIPES


def recipes() -> None:
    """List the recipes that have names."""
    output.print_table(
        ["Name", "Recipe", ""], ([name, *entry] for name, entry in NAMED_RECIPES.items())
    )


def parameters(
    source: Annotated[str, typer.Argument(help="A preset or a TOML file.")] = "mcfadden",
) -> None:
    """Print physical parameters as TOML, to start a file of your own."""
    print(f"format_version = {FORMAT_VERSION}")
    for name, value in as_table(Parameters.load(source)).items():
        short = f"{value:g}"
        exact = not isinstance(value, bool) and float(short) == value
        print(f"{name} = {short if exact else str(value).lower()}")
