"""Starts the app on this machine alone."""

import os
import secrets
import signal
import socket
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

import uvicorn
from fastapi import FastAPI, Request
from fastapi.responses import PlainTextResponse

from pipelines.app import routes
from pipelines.app.database import Run
from pipelines.app.guard import Guard
from pipelines.app.uploads import NameTakenError, Uploads
from pipelines.errors import StrengthdbError
from pipelines.fingerprint import release
from pipelines.flows.runtime.workers import Workers

USUAL_PORT = 8765
# One slow file and one long comparison still leave a worker for the forms.
WORKERS = 3


def serve_app(
    raw: Path, curated: Path, port: int | None, browser: bool, say: Callable[[str], None]
) -> None:
    """Runs until it is interrupted."""
    token = os.environ.get("STRENGTHDB_APP_TOKEN") or secrets.token_urlsafe(24)
    with (
        _listening(port) as listener,
        TemporaryDirectory(prefix="strengthdb-app-", ignore_cleanup_errors=True) as folder,
        Workers(WORKERS) as workers,
    ):
        port = int(listener.getsockname()[1])
        site = routes.Site(
            raw, curated, Uploads(Path(folder).resolve()), workers, Run(raw, curated)
        )
        workers.warm(1, "pipelines.app.papers_and_laws")
        routes.front_page()
        address = f"http://127.0.0.1:{port}/?token={quote(token, safe='')}"
        say(f"strengthdb is at {address}")
        say("Keep this window open while you use it. Press Ctrl+C to stop it.")
        if browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        # A log of the requests would hold the token.
        settings = uvicorn.Config(
            Guard(_application(site), token, port),
            log_level="warning",
            access_log=False,
            proxy_headers=False,
            lifespan="off",
            ws="none",
            timeout_graceful_shutdown=2,
        )
        # uvicorn raises the signal again once it has stopped. This way the uploads are removed.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            uvicorn.Server(settings).run([listener])


def _listening(port: int | None) -> socket.socket:
    try:
        listener = socket.create_server(("127.0.0.1", USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listening(0)
        raise StrengthdbError(
            f"port {port} cannot be used: {error.strerror}. Choose another with --port."
        ) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _application(site: routes.Site) -> FastAPI:
    application = FastAPI(title="strengthdb", version=release(), docs_url=None, redoc_url=None)
    application.state.site = site
    application.include_router(routes.tables)
    application.include_router(routes.pages)

    def explained(_: Request, error: Exception) -> PlainTextResponse:
        text = str(error).replace(f"{site.uploads.folder}{os.sep}", "")
        for upload_id in list(site.uploads.known):
            text = text.replace(f"{upload_id}{os.sep}", "")
        if not isinstance(error, StrengthdbError | OSError):
            return PlainTextResponse(f"This failed. {type(error).__name__}: {text}", 500)
        return PlainTextResponse(text, 409 if isinstance(error, NameTakenError) else 422)

    for kind in (StrengthdbError, OSError, Exception):
        application.add_exception_handler(kind, explained)
    return application
