"""`nbtorch explore`."""

import os
import shlex
import sys
from pathlib import Path
from typing import Annotated

from nbtorch.cli import flags, parsing
from nbtorch.cli.guard import note
from nbtorch.io.atomic import check_destination, write_bytes
from nbtorch.studies.priors import sigma_for


def open_in_browser(address: str) -> bool:
    import webbrowser

    # Without a display, Python would start a text browser, which cannot run the page.
    screens = {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & set(os.environ)
    return (sys.platform != "linux" or bool(screens)) and webbrowser.open(address)


def explore(
    out: Annotated[Path, flags.option("The page to write.", "FILE")] = Path(
        "nbtorch-explorer.html"
    ),
    parameters: flags.SurrogateMaterial = None,
    rrr: flags.Rrr = None,
    sigma: flags.Sigma = None,
    checkpoint: flags.CheckpointFile = None,
    open_page: Annotated[
        bool, flags.option("Open it in a browser.", None, "--open/--no-open")
    ] = True,
) -> None:
    """Write a self-contained page that runs the surrogate, and open it."""
    from nbtorch.explorer.page import build_page
    from nbtorch.surrogate.checkpoint import load_checkpoint

    check_destination(out, (".html", ".htm"))
    given = {"--parameters": parameters, "--rrr": rrr and f"{rrr:g}"}
    words = "".join(f" {flag} {shlex.quote(value)}" for flag, value in given.items() if value)
    page = build_page(
        load_checkpoint(checkpoint) if checkpoint else None,
        parsing.parse_optional_material(parameters, rrr),
        sigma_for(parameters, sigma),
        words or None,
    )
    write_bytes(out, page.encode())
    note(f"Wrote {out}")
    if open_page and not open_in_browser(out.resolve().as_uri()):
        note("No browser was found. Open the file in one.")
