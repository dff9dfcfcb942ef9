"""Local worker processes. They never import Prefect, and start only when there is work for them."""

import gc
import importlib
import os
import signal
from collections.abc import Callable
from queue import LifoQueue
from typing import Any, Self, TypeVar

import loky

from pipelines.errors import StrengthdbError
from pipelines.flows.runtime.processes import die_with

Result = TypeVar("Result")

ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "POLARS_MAX_THREADS",
    ),
    "1",
)


class WorkerDiedError(StrengthdbError):
    def __str__(self) -> str:
        return "the worker process died, probably because memory ran out"


class Workers:
    """One executor for each core, so that each starts, and can be lost, on its own."""

    def __init__(self, count: int | None = None) -> None:
        self.count: int = count or loky.cpu_count()
        self._started: list[Any] = []
        self._closed = False
        self._idle: LifoQueue[Any] = LifoQueue()
        for _ in range(self.count):
            self._idle.put(None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def warm(self, count: int, module: str = "pipelines.flows.refitting") -> None:
        """Let the first `count` workers import the fitting code while this process waits."""
        executors = [self._idle.get() or self._start() for _ in range(min(count, self.count))]
        for executor in executors:
            executor.submit(_import, module)
            self._idle.put(executor)

    def call(
        self, function: Callable[..., Result], *arguments: object, timeout_s: float | None = None
    ) -> Result:
        """Run `function` in a worker, and wait for it. The next call replaces a dead worker."""
        executor = self._idle.get()
        try:
            executor = executor or self._start()
            result: Result = executor.submit(function, *arguments).result(timeout_s)
            return result
        except TimeoutError:
            executor.shutdown(kill_workers=True)
            executor = None
            raise StrengthdbError(
                f"this was stopped, because it took over {timeout_s} s."
            ) from None
        except loky.BrokenProcessPool as error:
            executor = None
            raise WorkerDiedError from error
        finally:
            self._idle.put(executor)

    def renew(self) -> None:
        """End the workers to get back their memory. New ones start when they are needed."""
        for executor in [self._idle.get() for _ in range(self.count)]:
            if executor:
                self._started.remove(executor)
                executor.shutdown(kill_workers=True)
            self._idle.put(None)

    def close(self) -> None:
        self._closed = True
        while self._started:
            self._started.pop().shutdown(kill_workers=True)

    def _start(self) -> Any:
        if self._closed:
            raise StrengthdbError("the run has ended")
        executor = loky.ProcessPoolExecutor(
            max_workers=1, initializer=_prepare, initargs=(os.getpid(),), env=ONE_THREAD
        )
        self._started.append(executor)
        return executor


def _prepare(parent_pid: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent stops its workers.
    die_with(parent_pid)


def _import(module: str) -> None:
    import_quickly(module)
    gc.freeze()


def import_quickly(*modules: str) -> None:
    """Large imports make many objects and little garbage, so collecting it only takes time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        for module in modules:
            importlib.import_module(module)
    finally:
        if was_enabled:
            gc.enable()
