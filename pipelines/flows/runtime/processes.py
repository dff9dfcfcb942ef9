"""Child processes that never outlive the process that started them."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psutil

from pipelines.fingerprint import PACKAGE_PARENT

# Windows has no sessions. It sends Ctrl-C to every process of a console, and ends them with it.
OWN_CONSOLE = getattr(subprocess, "CREATE_NO_WINDOW", 0)


def die_with(parent_pid: int, clean_up: Callable[[], object] = lambda: None) -> None:
    """End this process once its parent is gone: one that is killed cannot stop its children."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(parent_pid)
            while _alive(parent):
                time.sleep(0.3)
        clean_up()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def child(
    module: str, *arguments: object, grace_s: float, **options: Any
) -> Iterator["subprocess.Popen[str]"]:
    """Run a module, whose first argument is this process's id, until the block ends.

    Its own session keeps Ctrl-C from it, so that children stop in order. Its working folder
    keeps it from the user's modules and Prefect settings.
    """
    command = [sys.executable, "-m", module, str(os.getpid()), *map(str, arguments)]
    with subprocess.Popen(
        command,
        cwd=PACKAGE_PARENT,
        stdin=subprocess.DEVNULL,
        start_new_session=True,
        creationflags=OWN_CONSOLE,
        encoding="utf-8",
        **options,
    ) as process:
        try:
            yield process
        finally:
            _stop(process, grace_s)


def _stop(process: "subprocess.Popen[str]", grace_s: float) -> None:
    descendants = descendants_of(process.pid) if process.poll() is None else []
    try:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(grace_s)
    finally:
        descendants += descendants_of(process.pid) if process.poll() is None else []
        process.kill()
        kill(descendants)


def descendants_of(pid: int) -> list[psutil.Process]:
    try:
        return list(psutil.Process(pid).children(recursive=True))
    except psutil.NoSuchProcess:
        return []


def kill(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def _alive(process: psutil.Process) -> bool:
    return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
