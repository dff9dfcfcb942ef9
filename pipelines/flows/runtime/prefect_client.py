"""Connects this process to a Prefect server during a run, without Prefect's console output."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import httpx
from prefect import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.configuration import ensure_logging_setup
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

from pipelines.errors import StrengthdbError

DRAIN_TIMEOUT_S = 20


@contextmanager
def prefect_session(api_url: str, password: str | None = None) -> Iterator[None]:
    settings: dict[Any, str] = {PREFECT_API_URL: api_url}
    if password:
        settings[PREFECT_API_AUTH_STRING] = password
    with temporary_settings(settings), _quiet_console():
        require_server()
        try:
            yield
        finally:
            drain()


def drain() -> None:
    """Send the task records and logs that are still queued, and forget the server."""

    def wait() -> None:
        EventsWorker.drain_all(timeout=DRAIN_TIMEOUT_S)
        APILogWorker.drain_all(timeout=DRAIN_TIMEOUT_S)

    # In a thread with an event loop, as in a notebook, they would return without waiting.
    thread = threading.Thread(target=wait, daemon=True)
    thread.start()
    thread.join()


def require_server() -> None:
    """A server answers the check of its health without a password, so a real request follows."""
    with get_client(sync_client=True) as client:
        server = f"the Prefect server at {client.api_url.copy_with(userinfo=b'')}"
        try:
            if not (error := client.api_healthcheck()):
                client.read_flows(limit=1)
                return
        except httpx.HTTPError as failure:
            error = failure
    if not isinstance(error, httpx.HTTPStatusError):
        raise StrengthdbError(
            f"{server} does not answer ({error}). Start it, or unset PREFECT_API_URL to have "
            "strengthdb start its own."
        )
    if (status := error.response.status_code) in (401, 403):
        raise StrengthdbError(
            f"{server} wants a password, and got none or a wrong one. Put it in "
            "PREFECT_API_AUTH_STRING, as user:password. For Prefect Cloud, set PREFECT_API_KEY."
        )
    raise StrengthdbError(
        f"{server} answers with the HTTP status {status}. Check that PREFECT_API_URL names a "
        "Prefect server, and that it ends in /api."
    )


@contextmanager
def _quiet_console() -> Iterator[None]:
    """Logs still reach the server."""
    ensure_logging_setup()
    prefect, internal = map(logging.getLogger, ("prefect", "prefect._internal"))
    before = prefect.propagate, internal.level
    nowhere = logging.NullHandler()
    prefect.addHandler(nowhere)
    prefect.propagate = False
    internal.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        prefect.removeHandler(nowhere)
        prefect.propagate = before[0]
        internal.setLevel(before[1])
