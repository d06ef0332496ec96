"""`nbtorch explore`."""

import os
import sys
from pathlib import Path
from typing import Annotated

from nbtorch.cli import flags
from nbtorch.cli.guard import note
from nbtorch.io.atomic import check_destination, write_bytes


def explore(
    out: Annotated[Path, flags.option("The page to write.", "FILE")] = Path(
        "nbtorch-explorer.html"
    ),
    checkpoint: flags.CheckpointFile = None,
    open_page: Annotated[
        bool, flags.option("Open it in a browser.", None, "--open/--no-open")
    ] = True,
) -> None:
    """Write a self-contained page that runs the surrogate, and open it."""
    import webbrowser

    from nbtorch.explorer.page import build_page
    from nbtorch.surrogate.checkpoint import load_checkpoint

    check_destination(out, (".html", ".htm"))
    write_bytes(out, build_page(load_checkpoint(checkpoint)).encode())
    note(f"Wrote {out}")
    # Without a display, Python would start a text browser, which cannot run the page.
    has_screen = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & set(
        os.environ
    )
    if open_page and not (has_screen and webbrowser.open(out.resolve().as_uri())):
        note("No browser was found. Open the file in one.")
