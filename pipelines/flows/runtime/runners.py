"""Runs Prefect tasks side by side, on this machine's cores or on a Dask cluster."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, Protocol, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import ThreadPoolTaskRunner

from pipelines.errors import StrengthdbError
from pipelines.flows.plan import Say
from pipelines.flows.runtime.prefect_client import drain
from pipelines.flows.runtime.prefect_server import prepare_environment
from pipelines.flows.runtime.workers import Workers

Result = TypeVar("Result")
DASK_CONNECT_S = 15
DASK_WORKER_WAIT_S = 120


class Runner(Protocol):
    count: int

    def results(self, name: str, calls: Sequence[Callable[[], Result]]) -> Generator[Result]:
        """Make each call a task named `name`, and yield their results in order."""


def task_named(name: str) -> "Task[..., Any]":
    """Its one argument is a call, which Prefect cannot search for futures as it would data."""
    return Task(_call, name=name, cache_policy=NO_CACHE, persist_result=False)


def _call(call: Callable[[], Result]) -> Result:
    return call()


def _in_order(futures: list[Any], meanwhile: Callable[[], None] = lambda: None) -> Iterator[Any]:
    """Waits in short steps: once polars is imported, Ctrl-C does not end an endless wait."""
    while futures:
        futures[0].wait(timeout=0.5)
        if futures[0].wrapped_future.done():
            yield futures.pop(0).result()
        else:
            meanwhile()


class LocalRunner:
    def __init__(self, workers: Workers) -> None:
        self.workers = workers
        self.count = workers.count

    def results(self, name: str, calls: Sequence[Callable[[], Result]]) -> Generator[Result]:
        task = task_named(name)
        if len(calls) == 1:
            yield task(calls[0])
            return
        threads: ThreadPoolTaskRunner[Any] = ThreadPoolTaskRunner(max_workers=self.count)
        with threads:
            try:
                futures = [
                    threads.submit(task, {"call": partial(self.workers.call, call)})
                    for call in calls
                ]
                yield from _in_order(futures)
            except BaseException:
                self.workers.close()  # Otherwise leaving the block would wait for every task.
                raise


class DaskRunner:
    """Dask gives a lost worker's tasks to the others."""

    def __init__(self, runner: Any, say: Say) -> None:
        self.runner = runner
        self.say = say
        self._wait_for_a_worker()
        runner.client.run(prepare_environment, on_error="ignore")
        self.count = sum(runner.client.nthreads().values())

    def results(self, name: str, calls: Sequence[Callable[[], Result]]) -> Generator[Result]:
        from distributed import KilledWorker

        task = task_named(name)
        futures = [self.runner.submit(task, {"call": call}) for call in calls]
        try:
            yield from _in_order(futures, self._wait_for_a_worker)
        except KilledWorker as error:
            raise StrengthdbError(f"every Dask worker that tried one task died: {error}") from error
        self.runner.client.run(drain, on_error="ignore")

    def _wait_for_a_worker(self) -> None:
        if self.runner.client.nthreads():
            return
        self.say(f"The Dask cluster has no workers; waiting up to {DASK_WORKER_WAIT_S} s for one")
        try:
            self.runner.client.wait_for_workers(1, timeout=DASK_WORKER_WAIT_S)
        except TimeoutError as error:
            raise StrengthdbError(
                f"the Dask cluster at {self.runner.address} has no workers"
            ) from error


@contextmanager
def dask_runner(address: str, say: Say) -> Iterator[Runner]:
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError as error:
        raise StrengthdbError(
            "--dask needs more packages. In strengthdb's folder, run: pip install '.[dask]'"
        ) from error
    with ExitStack() as stack:
        runner = DaskTaskRunner(address=address, client_kwargs={"timeout": DASK_CONNECT_S})
        try:
            cluster = DaskRunner(stack.enter_context(runner), say)
        except (OSError, ValueError) as error:
            raise StrengthdbError(f"no Dask scheduler answers at {address}: {error}") from error
        yield cluster
