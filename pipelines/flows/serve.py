"""Scheduled runs. This process only starts, watches and stops a server and a serving process."""

import hashlib
import json
import os
import re
import signal
import socket
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import asdict
from pathlib import Path

from filelock import FileLock, Timeout

from pipelines.errors import StrengthdbError
from pipelines.flows.failures import explained
from pipelines.flows.options import DEFAULT_RAW, Options, Say
from pipelines.flows.processes import child
from pipelines.flows.server import (
    LOOPBACK,
    NO_TELEMETRY,
    Server,
    environment_without_prefect,
    lasting_server,
    prepare_environment,
    state_folder,
    users_api_url,
)
from pipelines.flows.timetable import Timetable
from pipelines.store.folder import work_folder

USUAL_PORT = 4200
STOP_GRACE_S = 15
CLIENT_SETTINGS = {
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PYTHONIOENCODING": "utf-8:backslashreplace",
}


def serve(options: Options, timetable: Timetable, port: int | None, say: Say) -> None:
    """Returns after Ctrl-C or SIGTERM, once every process that it started has ended."""
    prepare_environment()
    with _stop_request() as stop, explained(options.curated), ExitStack() as stack:
        options.check()
        timetable.check()
        stack.enter_context(_only_one_serving(options.curated))
        if options.raw == DEFAULT_RAW:
            options.raw.mkdir(exist_ok=True)
        name = _deployment_name(options.curated)
        server, environment = None, os.environ | NO_TELEMETRY
        if not users_api_url():
            say("Starting a Prefect server")
            home = state_folder() / name
            server = stack.enter_context(lasting_server(home, _port() if port is None else port))
            environment = environment_without_prefect() | {
                "PREFECT_HOME": str(home),
                "PREFECT_API_URL": server.wait_for_api_url(),
            }
        if not stop.is_set():
            order = {"name": name, "parameters": options.as_parameters(), **asdict(timetable)}
            serving = stack.enter_context(_serving(order, environment))
            _watch(serving, server, stop, say)


def _serving(
    order: dict[str, object], environment: dict[str, str]
) -> "AbstractContextManager[subprocess.Popen[str]]":
    return child(
        "pipelines.flows.serving_process",
        json.dumps(order),
        grace_s=STOP_GRACE_S,
        env=environment | CLIENT_SETTINGS,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
    )


def _watch(
    serving: "subprocess.Popen[str]", server: Server | None, stop: threading.Event, say: Say
) -> None:
    def relay() -> None:
        assert serving.stdout
        for line in serving.stdout:
            if stop.is_set():
                return
            say(line.rstrip("\n"))

    relaying = threading.Thread(target=relay, daemon=True)
    relaying.start()
    while not stop.is_set():
        if server and server.process.poll() is not None:
            raise StrengthdbError(f"the Prefect server ended: {server.last_words()}")
        if serving.poll() is not None:
            relaying.join(timeout=2)
            raise StrengthdbError("the schedule is no longer served")
        time.sleep(0.2)
    say("Stopping")


@contextmanager
def _stop_request() -> Iterator[threading.Event]:
    """A signal only sets the event, so that a second Ctrl-C cannot cut the clean-up short."""
    stop = threading.Event()
    before = {
        number: signal.signal(number, lambda *_: stop.set())
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def _only_one_serving(curated: Path) -> Iterator[None]:
    try:
        held = FileLock(work_folder(curated) / "serve.lock").acquire(blocking=False)
    except Timeout:
        raise StrengthdbError(f"another `strengthdb serve` is already updating {curated}") from None
    with held:
        yield


def _deployment_name(curated: Path) -> str:
    """The same after a restart, and different for each curated folder that shares a server."""
    folder = curated.resolve()
    digest = hashlib.sha256(os.fsencode(folder)).hexdigest()[:8]
    words = re.findall(r"[A-Za-z0-9]+", f"{folder.parent.name} {folder.name}")
    return f"{'-'.join(words)[:60]}-{digest}".lstrip("-")


def _port() -> int:
    """Prefect's usual one if it is free, and otherwise any."""
    try:
        socket.create_server((LOOPBACK, USUAL_PORT)).close()
    except OSError:
        return 0
    return USUAL_PORT
