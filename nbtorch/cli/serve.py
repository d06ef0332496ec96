"""`nbtorch serve`."""

import contextlib
import os
import sys
from typing import Annotated

from nbtorch.cli import flags
from nbtorch.cli.explore import open_in_browser
from nbtorch.cli.flags import option


@flags.with_device
def serve(
    port: Annotated[int, option("The port to listen on; 0 for any free one.", "N")] = 8120,
    browser: Annotated[bool, option("Open the page.", None, "--browser/--no-browser")] = True,
) -> None:
    """Read logs, check bakes, fit coupons and plan recipes in a browser, on this machine."""
    from nbtorch.web.server import listen, run

    listener = listen(port)
    address = f"http://127.0.0.1:{listener.getsockname()[1]}/"
    print(f"nbtorch is at {address}  (Ctrl-C stops it)", flush=True)
    with contextlib.suppress(KeyboardInterrupt):
        run(listener, lambda: browser and open_in_browser(address))
    # A thread may be deep in torch, which a normal exit would wait for or abort in.
    sys.stderr.flush()
    os._exit(0)
