"""Scheduled runs. This process starts, watches and stops a Prefect server and a deployment."""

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
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING
from uuid import uuid4
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from filelock import FileLock, Timeout
from tzlocal import get_localzone_name

from pipelines.errors import StrengthdbError
from pipelines.flows import notify
from pipelines.flows.failures import explained
from pipelines.flows.progress import Say
from pipelines.flows.runtime.prefect_server import (
    LOOPBACK,
    NO_TELEMETRY,
    Server,
    environment_without_prefect,
    lasting_server,
    prepare_environment,
    state_folder,
    users_api_url,
)
from pipelines.flows.runtime.processes import child
from pipelines.flows.work_plan import DEFAULT_RAW, Options
from pipelines.store.folder import work_folder

if TYPE_CHECKING:
    from prefect.client.schemas.schedules import CronSchedule, IntervalSchedule

LONGEST_INTERVAL_S = 90 * 86400  # Prefect plans runs only 100 days ahead.
USUAL_PORT = 4200
STOP_GRACE_S = 15
# The deployment's process starts a line with this to say why it ends.
FATAL = "fatal: "
CLIENT_SETTINGS = {
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PYTHONIOENCODING": "utf-8:backslashreplace",
}


@dataclass(frozen=True)
class Schedule:
    """When runs start. If `cron` is given, `every_s` is ignored."""

    every_s: float
    cron: str | None
    timezone: str

    def check(self) -> None:
        if not 1 <= self.every_s <= LONGEST_INTERVAL_S:
            raise StrengthdbError("--every must be between 1s and 90d")
        try:
            ZoneInfo(self.timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise StrengthdbError(
                f"{self.timezone!r} is not a time zone; give a name such as Europe/Lisbon or UTC"
            ) from None
        if self.cron is not None:
            try:
                self.for_prefect()
            except ValueError:
                raise StrengthdbError(
                    f"{self.cron!r} is not a cron expression; '0 6 * * 1-5' means 06:00 on weekdays"
                ) from None

    def for_prefect(self) -> "CronSchedule | IntervalSchedule":
        from prefect.client.schemas.schedules import CronSchedule, IntervalSchedule

        if self.cron is not None:
            return CronSchedule(cron=self.cron, timezone=self.timezone)
        return IntervalSchedule(interval=timedelta(seconds=self.every_s), timezone=self.timezone)

    def __str__(self) -> str:
        if self.cron is not None:
            return f"at '{self.cron}' in {self.timezone}"
        for unit, seconds in (("d", 86400), ("h", 3600), ("min", 60)):
            if self.every_s % seconds == 0:
                return f"every {self.every_s / seconds:g} {unit}"
        return f"every {self.every_s:g} s"


def local_timezone() -> str:
    try:
        return get_localzone_name() or "UTC"
    except (ZoneInfoNotFoundError, ValueError):
        return "UTC"


def serve(options: Options, schedule: Schedule, port: int | None, say: Say) -> None:
    """Returns after Ctrl-C or SIGTERM, once every process that it started has ended."""
    prepare_environment()
    with _stop_request() as stop, explained(options.curated), ExitStack() as stack:
        options.check()
        schedule.check()
        stack.enter_context(_only_one_serving(options.curated))
        notify.check_addresses(say)
        stack.enter_context(notify.reporting_failure(options.curated, say))
        if options.raw == DEFAULT_RAW and not options.raw.is_symlink():
            options.raw.mkdir(exist_ok=True)
        name = _deployment_name(options.curated)
        server, environment = None, os.environ | NO_TELEMETRY
        if users_api_url():
            name += f"-{_machine_name()}"
        else:
            say("Starting a Prefect server")
            home = state_folder() / name
            server = stack.enter_context(lasting_server(home, _port() if port is None else port))
            environment = environment_without_prefect() | {
                "PREFECT_HOME": str(home),
                "PREFECT_API_URL": server.wait_for_api_url(),
                **({"PREFECT_API_AUTH_STRING": server.password} if server.password else {}),
            }
        if not stop.is_set():
            parameters = options.absolute().as_parameters()
            settings = {"name": name, "parameters": parameters, **asdict(schedule)}
            deployment = stack.enter_context(_deployment(options.curated, settings, environment))
            _watch(deployment, server, stop, say)


@contextmanager
def _deployment(
    curated: Path, settings: dict[str, object], environment: dict[str, str]
) -> Iterator["subprocess.Popen[str]"]:
    stop_file = work_folder(curated).resolve() / f"serve-{uuid4().hex}.stop"
    for left in stop_file.parent.glob("serve-*.stop"):
        left.unlink()
    with child(
        "pipelines.flows.runtime.deployment",
        stop_file,
        json.dumps(settings),
        grace_s=1,
        env=environment | CLIENT_SETTINGS,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
    ) as process:
        try:
            yield process
        finally:
            with suppress(OSError, subprocess.TimeoutExpired):
                stop_file.touch()
                process.wait(STOP_GRACE_S)
                stop_file.unlink()


def _watch(
    deployment: "subprocess.Popen[str]", server: Server | None, stop: threading.Event, say: Say
) -> None:
    causes = ["the process that starts the scheduled runs has ended"]

    def relay() -> None:
        assert deployment.stdout
        for line in deployment.stdout:
            if line.startswith(FATAL):
                causes.append(line.removeprefix(FATAL).strip())
            elif not stop.is_set():
                say(line.rstrip("\n"))

    relaying = threading.Thread(target=relay, daemon=True)
    relaying.start()
    while not stop.is_set():
        if server and server.process.poll() is not None:
            raise StrengthdbError(f"the Prefect server ended: {server.last_message()}")
        if deployment.poll() is not None:
            relaying.join(timeout=2)
            raise StrengthdbError(causes[-1])
        time.sleep(0.2)
    say("Stopping")


@contextmanager
def _stop_request() -> Iterator[threading.Event]:
    """A signal only sets the event, so that a second Ctrl-C cannot cut the clean-up short."""
    stop = threading.Event()
    before = {
        number: signal.signal(number, lambda *_: stop.set())
        for number in signal.Signals
        if number.name in ("SIGINT", "SIGTERM", "SIGBREAK")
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


def _machine_name() -> str:
    """Two machines with the same path must not take each other's runs."""
    return re.sub(r"[^\w.]+", "-", socket.gethostname())


def _port() -> int:
    """Prefect's usual one if it is free, and otherwise any."""
    try:
        socket.create_server((LOOPBACK, USUAL_PORT)).close()
    except OSError:
        return 0
    return USUAL_PORT
