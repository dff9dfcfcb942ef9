"""Connects this process to a Prefect server during a run, without Prefect's console output."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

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
    with get_client(sync_client=True) as client:
        error = client.api_healthcheck()
    if error:
        raise StrengthdbError(
            f"the Prefect server at {client.api_url} does not answer ({error}). Start it, or unset "
            "PREFECT_API_URL to have strengthdb start its own."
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
