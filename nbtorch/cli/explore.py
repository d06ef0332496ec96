"""`nbtorch explore`."""

import os
import shlex
import sys
from pathlib import Path
from typing import Annotated

from nbtorch.cli import flags, parsing
from nbtorch.cli.guard import note
from nbtorch.io.atomic import check_destination, write_bytes
from nbtorch.niobium import Niobium, with_requested_spread
from nbtorch.parameters import PRESETS, Parameters

_USUAL_PAGE = Path("nbtorch-explorer.html")


def open_in_browser(address: str) -> bool:
    import webbrowser

    # Without a display, Python would start a text browser, which cannot run the page.
    has_a_screen = any(name in os.environ for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
    if sys.platform == "linux" and not has_a_screen:
        return False
    return webbrowser.open(address)


def explore(
    out: Annotated[Path, flags.option("The page to write.", "FILE")] = _USUAL_PAGE,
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
    model = load_checkpoint(checkpoint) if checkpoint else None
    niobium = parsing.parse_optional_niobium(parameters, rrr)
    if niobium is None:
        niobium = Niobium(load_checkpoint(checkpoint).material)
        parameters = _source_of(niobium.parameters)
    niobium = with_requested_spread(niobium, sigma, None)
    write_bytes(out, build_page(model, niobium, _material_flags(parameters, rrr)).encode())
    note(f"Wrote {out}")
    if open_page and not open_in_browser(out.resolve().as_uri()):
        note("No browser was found. Open the file in one.")


def _source_of(material: Parameters) -> str | None:
    """What --parameters must be for a checkpoint's own material. None if it is the default."""
    for name, preset in PRESETS.items():
        if preset == material:
            return None if name == "mcfadden" else name
    return "YOUR_MATERIAL.toml"


def _material_flags(parameters: str | None, rrr: float | None) -> str:
    """For the command that the page shows."""
    words = []
    if parameters:
        words += ["--parameters", parameters]
    if rrr:
        words += ["--rrr", f"{rrr:g}"]
    return shlex.join(words)
