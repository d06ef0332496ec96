"""`nbtorch layout`."""

from pathlib import Path
from typing import Annotated

import typer

from nbtorch.cli import flags, output, parsing
from nbtorch.cli.guard import note
from nbtorch.cli.reading import AnyFileFlags


@flags.with_groups
def layout(
    *,
    file: Annotated[Path, typer.Argument(help="A furnace log, a gauge's log or a depth profile.")],
    out: Annotated[
        Path | None, flags.option("Save the reading as TOML, for --layout.", "FILE")
    ] = None,
    reading: AnyFileFlags,
) -> None:
    """Show how a file is read, and save that for others like it."""
    from nbtorch.io.inspection import inspect_file

    parsing.check_output(out, (".toml",), file)
    inspection = inspect_file(file, **reading.options)
    output.print_sections(inspection.sections())
    if out:
        inspection.save(out)
        note(f"Wrote {out}")
