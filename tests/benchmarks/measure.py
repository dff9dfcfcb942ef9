"""The time and memory of a command and all its descendants, and the flow to compare them with."""

import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil

from pipelines.flows.runtime.prefect_server import environment_without_prefect

ONE_TASK_FLOW = """
from prefect import flow, task

@task
def one():
    return 1

@flow
def baseline():
    return one()

baseline()
"""
SAMPLE_EVERY_S = 0.2


@dataclass(frozen=True)
class Cost:
    """Memory that processes share is counted once for each of them.

    CPU time depends less than the time on the clock on what else the machine is doing.
    """

    seconds: float
    cpu_seconds: float
    peak_gb: float

    def __str__(self):
        return f"{self.seconds:7.2f} s {self.cpu_seconds:7.1f} s of CPU {self.peak_gb:5.2f} GB"


def measure(arguments, folder, status=0):
    """Run Python in `folder`, with a Prefect home of its own there."""
    environment = environment_without_prefect() | {
        "PREFECT_HOME": str(folder / "prefect"),
        "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "300",
    }
    command = [sys.executable, *map(str, arguments)]
    peak_bytes, cpu_seconds = 0, {}
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        process = psutil.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
        while process.poll() is None:
            peak_bytes = max(peak_bytes, _sample(process, cpu_seconds))
            with suppress(psutil.TimeoutExpired):
                process.wait(SAMPLE_EVERY_S)
        seconds = time.perf_counter() - start
        if process.returncode != status:
            log.seek(0)
            sys.exit(f"{command} failed:\n{log.read()}")
    return Cost(seconds, sum(cpu_seconds.values()), peak_bytes / 1e9)


def run(folder, *arguments, status=0):
    return measure(["-m", "pipelines", "run", *arguments], folder, status)


def one_task_flow(folder):
    return measure(["-c", ONE_TASK_FLOW], folder)


def _sample(process, cpu_seconds):
    """Note each process's CPU time so far, and return their resident bytes."""
    total = 0
    with suppress(psutil.NoSuchProcess):
        for member in [process, *process.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                total += member.memory_info().rss
                cpu_seconds[member.pid] = sum(member.cpu_times()[:2])
    return total
