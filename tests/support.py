"""Paths and checks that several test files share."""

import http.client
import json
import os
import re
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
EXAMPLES = ROOT / "docs" / "examples"
ISOTHERMAL = pd.read_csv(DATA / "isothermal.csv")
SCHEDULES = pd.read_csv(DATA / "schedules.csv")
FIGURES = list(SCHEDULES.columns[1:])


def assert_figures(found, expected, j=2e-5, x=0.01):
    """Compare a Solution or a dict with a dict or a table of reference figures."""
    found = found if isinstance(found, dict) else found.as_dict()
    tolerances = {
        "j_tilde": (0, j),
        "j0_tilde": (0, j),
        "x_tilde_nm": (0, x),
        "max_j_over_jc": (0, j),
        "surface_oxygen_at_pct": (2 * j, 0),
        "diffusion_length_nm": (j, 0),
    }
    for name, (rtol, atol) in tolerances.items():
        np.testing.assert_allclose(found[name], expected[name], rtol, atol, err_msg=name)


def python_command(*arguments):
    return [sys.executable, *map(str, arguments)]


def environment(**extra):
    return os.environ | {"PYTHONPATH": str(ROOT), "GLOO_SOCKET_IFNAME": loopback()} | extra


def run_python(*arguments, cwd=ROOT, check=True, **extra):
    done = subprocess.run(
        python_command(*arguments),
        cwd=cwd,
        env=environment(**extra),
        capture_output=True,
        encoding="utf-8",
        timeout=240,
    )
    assert not check or done.returncode == 0, done.stderr
    return done


def loopback():
    return "lo0" if sys.platform == "darwin" else "lo"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return str(probe.getsockname()[1])


@contextmanager
def serving(scratch, *python_flags, **variables):
    command = [
        sys.executable,
        *python_flags,
        "-m",
        "nbtorch",
        "serve",
        "--port",
        "0",
        "--no-browser",
    ]
    environment = os.environ | {"TMPDIR": str(scratch), "PYTHONPATH": str(ROOT), **variables}
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=environment,
        cwd=scratch,
    ) as process:
        try:
            address, port = re.search(r"http://127.0.0.1:(\d+)/", process.stdout.readline()).group(
                0, 1
            )
            yield SimpleNamespace(address=address, port=int(port), process=process, scratch=scratch)
        finally:
            process.kill()


def send(server, view, fields=None, files=(), headers=None):
    """The open connection of a request, as the page would make it."""
    pieces = [('name="fields"', json.dumps(fields or {}))]
    pieces += [(f'name="{role}"; filename="{name}"', text) for role, name, text in files]
    body = "".join(f"--B\r\nContent-Disposition: form-data; {a}\r\n\r\n{b}\r\n" for a, b in pieces)
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=90)
    kind = {"Content-Type": "multipart/form-data; boundary=B"}
    connection.request(
        "POST", f"/api/{view}", (body + "--B--\r\n").encode(), kind | (headers or {})
    )
    return connection


def answer(*request, **more):
    return [json.loads(line) for line in send(*request, **more).getresponse()]
