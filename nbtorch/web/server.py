"""The HTTP server. It keeps nothing: each request brings its files, and they go when it ends."""

import asyncio
import contextlib
import json
import os
import shutil
import socket
import tempfile
import threading
from collections.abc import AsyncIterator, Callable
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.datastructures import Headers, MutableHeaders, UploadFile
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response, StreamingResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from nbtorch.errors import InputError
from nbtorch.layout.fronts import option
from nbtorch.layout.record import Kind
from nbtorch.values.examples_folder import examples_folder
from nbtorch.web import jobs
from nbtorch.web.reading import form_for
from nbtorch.web.submission import Submission, safe_name

_HERE = Path(__file__).parent
_EXAMPLES = examples_folder()
_MOST_FILES = 10_000
_MOST_TEXT_BYTES = 1_000_000
_HEADERS = {
    # The report and the explorer are shown in sandboxed frames, which inherit this.
    "Content-Security-Policy": "default-src 'none'; script-src 'self' 'unsafe-inline'; "
    "style-src 'self' 'unsafe-inline'; img-src data:; connect-src 'self'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class _OwnPageOnly:
    """Another site must reach this server neither by its own name nor through the browser."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self.app = app
        # A browser leaves out the default port.
        suffix = "" if port == 80 else f":{port}"
        self.hosts = {f"127.0.0.1{suffix}", f"localhost{suffix}"}

    def _allows(self, scope: Scope) -> bool:
        headers = Headers(scope=scope)
        host = headers.get("host", "")
        if host not in self.hosts:
            return False
        if scope["method"] in ("GET", "HEAD"):
            return True
        is_our_origin = headers.get("origin", f"http://{host}") == f"http://{host}"
        return is_our_origin and headers.get("sec-fetch-site", "none") in ("none", "same-origin")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        app = self.app
        if not self._allows(scope):
            app = PlainTextResponse("nbtorch answers only its own page, on this machine.", 403)

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        await app(scope, receive, with_headers)


def _limited(request: Request, most_bytes: int) -> Request:
    """The same request, refused as soon as more than `most_bytes` of it have arrived."""
    received = 0

    def check(size: int) -> None:
        if size > most_bytes:
            raise HTTPException(413, f"The files are over the limit of {most_bytes // 10**6} MB.")

    async def receive() -> Message:
        nonlocal received
        message = await request.receive()
        received += len(message.get("body", b""))
        check(received)
        return message

    check(int(request.headers.get("content-length", 0)))
    return Request(request.scope, receive)


def _store(upload: UploadFile, folder: Path) -> Path:
    folder.mkdir()
    path = folder / safe_name(upload.filename or "")
    with path.open("wb") as file:
        shutil.copyfileobj(upload.file, file)
    return path


async def _read(request: Request, folder: Path) -> Submission:
    async with request.form(max_files=_MOST_FILES, max_part_size=_MOST_TEXT_BYTES) as form:
        try:
            fields = json.loads(str(form.get("fields", "{}")))
        except (ValueError, RecursionError):
            fields = None
        if not isinstance(fields, dict):
            raise HTTPException(400, "The fields must be a JSON object.")
        files: dict[str, list[Path]] = {}
        for number, (role, value) in enumerate(form.multi_items()):
            if isinstance(value, UploadFile):
                path = await asyncio.to_thread(_store, value, folder / str(number))
                files.setdefault(role, []).append(path)
    return Submission(fields, files, folder)


async def _answer(request: Request) -> Response:
    """A line of JSON for each part of the answer, as it is ready. Hanging up cancels the work."""
    view = request.path_params["view"]
    if view not in jobs.VIEWS:
        raise HTTPException(404)
    folder = Path(tempfile.mkdtemp(dir=request.state.scratch))
    submission = None
    try:
        most_bytes = await asyncio.to_thread(jobs.most_bytes, view)
        submission = await _read(_limited(request, most_bytes + _MOST_TEXT_BYTES), folder)
    except ClientDisconnect:
        return Response(status_code=400)
    finally:
        if submission is None:
            shutil.rmtree(folder)
    return _streamed(view, submission)


def _streamed(view: str, submission: Submission) -> Response:
    """Start the view on its thread, and pass on each part that it makes."""
    loop = asyncio.get_running_loop()
    parts = asyncio.Queue[jobs.Part | None]()

    def put(part: jobs.Part | None) -> None:
        with contextlib.suppress(RuntimeError):  # The server has stopped.
            loop.call_soon_threadsafe(parts.put_nowait, part)

    cancelled = jobs.start(view, submission, put)

    async def lines() -> AsyncIterator[str]:
        try:
            while (part := await parts.get()) is not None:
                yield json.dumps(part) + "\n"
        finally:
            cancelled.set()

    return StreamingResponse(lines(), media_type="application/x-ndjson")


def _front_page() -> str:
    page = (_HERE / "static" / "index.html").read_text(encoding="utf-8")
    return page.replace("<!-- the reading options of a log -->", form_for(Kind.LOG))


def listen(port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise InputError(f"The port must be from 0 to 65535, not {port}.")
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        reason = os.strerror(error.errno or 0).lower()
        raise InputError(
            f"Cannot listen on port {port}: {reason}. If nbtorch is already running, open "
            f"http://127.0.0.1:{port}/. Otherwise choose another with {option('port')}."
        ) from None


def run(listener: socket.socket, when_ready: Callable[[], object]) -> None:
    """Until Ctrl-C."""

    @contextlib.asynccontextmanager
    async def lifespan(_: Starlette) -> AsyncIterator[dict[str, str]]:
        with tempfile.TemporaryDirectory(prefix="nbtorch-", ignore_cleanup_errors=True) as scratch:
            for task in (lambda: jobs.warm_up(_EXAMPLES), when_ready):
                threading.Thread(target=task, daemon=True).start()
            yield {"scratch": scratch}

    def example_series(_: Request) -> Response:
        return PlainTextResponse("\n".join(sorted(os.listdir(_EXAMPLES / "series"))))

    app = Starlette(
        routes=[
            Route("/", lambda _: HTMLResponse(_front_page())),
            Route("/api/{view}", _answer, methods=["POST"]),
            Route("/examples/series", example_series),
            Mount("/examples", StaticFiles(directory=_EXAMPLES)),
            Mount("/static", StaticFiles(directory=_HERE / "static")),
        ],
        middleware=[Middleware(_OwnPageOnly, port=listener.getsockname()[1])],
        lifespan=lifespan,
    )
    config = uvicorn.Config(
        app, log_level="critical", timeout_graceful_shutdown=0, ws="none", proxy_headers=False
    )
    uvicorn.Server(config).run([listener])
