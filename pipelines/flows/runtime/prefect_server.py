"""The Prefect server of a run: the one in PREFECT_API_URL, or else its own on 127.0.0.1."""

import gc
import http.client
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

from pipelines.errors import StrengthdbError
from pipelines.flows.runtime.processes import child, die_with

LOOPBACK = "127.0.0.1"
START_TIMEOUT_S = 300
PASSWORD_VARIABLE = "PREFECT_SERVER_API_AUTH_STRING"
NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}


def users_api_url() -> str | None:
    """A Prefect profile is ignored, since it may name an account that is meant for other work."""
    return os.environ.get("PREFECT_API_URL") or None


def state_folder() -> Path:
    """Beside the user's own Prefect database, which is never touched."""
    home = Path(os.environ.get("PREFECT_HOME") or "~/.prefect")
    return home.expanduser().resolve() / "strengthdb"


def prepare_environment() -> None:
    """Prefect reads these as it is imported. Requests to 127.0.0.1 must skip any proxy."""
    for name, value in NO_TELEMETRY.items():
        os.environ.setdefault(name, value)
    _adopt_system_proxy()
    for name in ("no_proxy", "NO_PROXY"):
        direct = os.environ.get(name) or os.environ.get(name.swapcase()) or ""
        if direct != "*" and LOOPBACK not in direct.split(","):
            os.environ[name] = f"{direct},{LOOPBACK}".lstrip(",")


def _adopt_system_proxy() -> None:
    """Once any proxy variable is set, Python ignores the settings of Windows and macOS."""
    import urllib.request

    if urllib.request.getproxies_environment():
        return
    for scheme, address in urllib.request.getproxies().items():
        os.environ[f"{scheme}_proxy"] = address
    if sys.platform == "win32":
        import winreg

        settings = r"Software\Microsoft\Windows\CurrentVersion\Internet Settings"
        with suppress(OSError), winreg.OpenKey(winreg.HKEY_CURRENT_USER, settings) as key:
            direct = winreg.QueryValueEx(key, "ProxyOverride")[0].replace("<local>", "localhost")
            hosts = (host.strip().removeprefix("*") for host in direct.split(";"))
            os.environ["NO_PROXY"] = ",".join(host for host in hosts if host and "*" not in host)


def environment_without_prefect() -> dict[str, str]:
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    return kept | NO_TELEMETRY


@dataclass
class Server:
    """A server that may still be starting. Its `password` has the form `user:password`."""

    process: "subprocess.Popen[str]"
    home: Path
    is_new: bool
    password: str | None = field(repr=False)

    def wait_for_api_url(self) -> str:
        assert self.process.stdout
        port = self.process.stdout.readline().strip()
        if not port or not _answers(int(port)):
            raise StrengthdbError(f"the Prefect server did not start: {self.last_message()}")
        if self.is_new and not _empty_database().exists():
            _keep_as_empty_database(self.home / "prefect.db")
        return f"http://{LOOPBACK}:{port}/api"

    def last_message(self) -> str:
        log = (self.home / "server.log").read_text(encoding="utf-8", errors="replace")
        return " ".join(log.strip().splitlines()[-3:]) or "it left no message"


@contextmanager
def temporary_server() -> Iterator[Server]:
    """For one run: no scheduler, no UI, and no records afterwards."""
    with (
        tempfile.TemporaryDirectory(prefix="strengthdb-", ignore_cleanup_errors=True) as home,
        _server(Path(home), "temporary", port=0, grace_s=0) as server,
    ):
        yield server


@contextmanager
def lasting_server(home: Path, port: int) -> Iterator[Server]:
    """With scheduler and UI. Its records stay in `home`."""
    home.mkdir(parents=True, exist_ok=True)
    with _server(home, "lasting", port, grace_s=10) as server:
        yield server


@contextmanager
def _server(home: Path, kind: str, port: int, grace_s: float) -> Iterator[Server]:
    is_new = not (home / "prefect.db").exists()
    has_tables = is_new and _empty_database().exists()
    if has_tables:
        Path(shutil.copyfile(_empty_database(), home / "copying")).replace(home / "prefect.db")
    environment = environment_without_prefect() | {
        "PREFECT_HOME": str(home),
        "PREFECT_UI_STATIC_DIRECTORY": str(home / "ui"),
        "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_API_DATABASE_MIGRATE_ON_START": str(not has_tables),
        # An automation needs a type of block to send its message.
        "PREFECT_API_BLOCKS_REGISTER_ON_START": str(kind == "lasting"),
        "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": str(not is_new),
        # Prefect's service for automations copies the whole UI as it starts.
        "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": str(kind == "lasting"),
    }
    if password := os.environ.get(PASSWORD_VARIABLE) or None:
        environment[PASSWORD_VARIABLE] = password
    with (
        (home / "server.log").open("w", encoding="utf-8") as log,
        child(
            __name__,
            port,
            kind,
            grace_s=grace_s,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=log,
        ) as process,
    ):
        yield Server(process, home, is_new, password)


def _empty_database() -> Path:
    """Making Prefect's tables takes longer than the rest of its start-up, so it is done once."""
    return state_folder() / f"empty-{version('prefect')}.db"


def _keep_as_empty_database(database: Path) -> None:
    draft = _empty_database().with_suffix(f".{os.getpid()}")
    with suppress(OSError, sqlite3.Error):  # Without it the next start is only slower.
        draft.parent.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(database)) as connection:
            connection.execute("VACUUM INTO ?", [str(draft)])
        draft.replace(_empty_database())


def _answers(port: int) -> bool:
    """The socket listens from the start, so the request waits for the server or for its death."""
    with closing(http.client.HTTPConnection(LOOPBACK, port, timeout=START_TIMEOUT_S)) as request:
        try:
            request.request("GET", "/api/health")
            return request.getresponse().status == http.client.OK
        except (OSError, http.client.HTTPException):
            time.sleep(0.5)  # Lets a dying server finish its message.
            return False


def main(parent_pid: int, port: int, temporary: bool) -> None:
    """The server's own process. It prints its port, and ends when its parent does."""

    def remove_temporary_home() -> None:
        if temporary:
            shutil.rmtree(os.environ["PREFECT_HOME"], ignore_errors=True)

    die_with(parent_pid, remove_temporary_home)
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        sys.exit(f"cannot listen on port {port} ({error.strerror}); choose another with --port")
    port = listener.getsockname()[1]
    print(port, flush=True)
    # By default, any web page in the user's browser could call the API.
    os.environ["PREFECT_SERVER_CORS_ALLOWED_ORIGINS"] = f"http://{LOOPBACK}:{port}"

    gc.disable()  # Start-up makes many objects and little garbage.
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=temporary)
    gc.freeze()
    gc.enable()
    config = uvicorn.Config(app, log_level="error", access_log=False, timeout_graceful_shutdown=3)
    uvicorn.Server(config).run([listener])


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), temporary=sys.argv[3] == "temporary")
