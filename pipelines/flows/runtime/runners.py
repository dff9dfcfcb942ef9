"""Runs Prefect tasks side by side, on this machine's cores or on a Dask cluster."""

from collections import UserList
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, Protocol, Self, cast

from prefect import State, Task
from prefect.client.schemas.objects import TaskRunResult
from prefect.context import FlowRunContext
from prefect.task_runners import ThreadPoolTaskRunner
from prefect.utilities.annotations import quote

from pipelines.errors import StrengthdbError
from pipelines.flows.progress import Say
from pipelines.flows.runtime.prefect_client import drain
from pipelines.flows.runtime.prefect_server import prepare_environment
from pipelines.flows.runtime.workers import WorkerDiedError, Workers

DASK_CONNECT_S = 15
DASK_WORKER_WAIT_S = 120

Parameters = dict[str, Any]


@dataclass(frozen=True)
class Outcome:
    """A task's state and result, or else its error."""

    state: State[Any] | None
    result: Any = None
    error: BaseException | None = None

    @classmethod
    def of(cls, state: State[Any]) -> Self:
        try:
            return cls(without_result(state), state.result())
        except Exception as error:  # noqa: BLE001 (the caller decides what a failure means)
            return cls(None, error=error)


class Runner(Protocol):
    count: int

    def outcomes(
        self, task: "Task[..., Any]", calls: Sequence[Parameters], after: Sequence[State[Any]]
    ) -> Generator[Outcome]:
        """Run the task once for each call, which has a `batch`.

        The outcomes are in order. The UI draws a line from each of `after`.
        """


def without_result(state: State[Any]) -> State[Any]:
    """A completed state for `wait_for`, where Prefect would search the whole result for futures."""
    return state.model_copy(update={"data": True})


def quoted(parameters: Parameters) -> Parameters:
    """Prefect would otherwise search all the data for futures, which takes seconds."""
    return {name: quote(value) for name, value in parameters.items()}


class WorkerTaskRunner(ThreadPoolTaskRunner[Any]):
    """The flow's task runner. Each of its threads hands a task's work to a worker process.

    It can be given `workers` that have already started.
    """

    def __init__(self, workers: Workers | None = None) -> None:
        self.given = workers
        self.workers = workers or Workers()
        self.count = self.workers.count
        super().__init__(max_workers=self.count)

    @classmethod
    def of_this_flow(cls) -> AbstractContextManager["WorkerTaskRunner"]:
        """A new one, if the flow was given a task runner of another kind."""
        context = FlowRunContext.get()
        if context and isinstance(context.task_runner, cls):
            return nullcontext(context.task_runner)
        return cls()

    def duplicate(self) -> Self:
        return type(self)(self.given)

    def __reduce__(self) -> tuple[Any, ...]:
        """Dask's workers are sent the flow, and cannot be sent this machine's processes."""
        return type(self), ()

    def __exit__(self, *arguments: Any) -> None:
        self.workers.close()
        super().__exit__(*arguments)

    def outcomes(
        self, task: "Task[..., Any]", calls: Sequence[Parameters], after: Sequence[State[Any]]
    ) -> Generator[Outcome]:
        futures = [
            self.submit(task, quoted(call | {"workers": self.workers}), cast(Any, after))
            for call in calls
        ]
        try:
            for future in _in_order(futures):
                yield Outcome.of(future.state)
        except BaseException:
            # Otherwise the flow would wait for every task before it ends.
            for future in futures:
                future.wrapped_future.cancel()
            self.workers.close()
            raise


class InThisProcess:
    """For work so small that starting a worker would take longer."""

    count = 1

    def outcomes(
        self, task: "Task[..., Any]", calls: Sequence[Parameters], after: Sequence[State[Any]]
    ) -> Generator[Outcome]:
        for call in calls:
            yield Outcome.of(task(**quoted(call), wait_for=list(after), return_state=True))


def _in_order(futures: list[Any], meanwhile: Callable[[], None] = lambda: None) -> Iterator[Any]:
    """Waits in short steps: once polars is imported, Ctrl-C does not end an endless wait."""
    while futures:
        done = futures[0].wrapped_future.done()
        futures[0].wait(timeout=0.5)
        if done:
            yield futures.pop(0)
        else:
            meanwhile()


def _unsearched(call: Parameters) -> Parameters:
    """Dask does not keep Prefect's `quote`, but neither looks inside a UserList."""
    return call | {"batch": UserList(call["batch"])}


class DaskRunner:
    """Dask gives a lost worker's tasks to the others."""

    def __init__(self, runner: Any, say: Say) -> None:
        self.runner = runner
        self.say = say
        self._wait_for_a_worker()
        runner.client.run(prepare_environment, on_error="ignore")
        self.count = sum(runner.client.nthreads().values())

    def outcomes(
        self, task: "Task[..., Any]", calls: Sequence[Parameters], after: Sequence[State[Any]]
    ) -> Generator[Outcome]:
        from distributed import KilledWorker

        # Unlike `wait_for`, this sends the cluster the ids of those tasks without their results.
        ids = filter(None, (state.state_details.task_run_id for state in after))
        inputs = {TaskRunResult(id=task_run_id) for task_run_id in ids}
        futures = [
            self.runner.submit(task, _unsearched(call), dependencies={"batch": inputs})
            for call in calls
        ]
        for future in _in_order(futures, self._wait_for_a_worker):
            try:
                outcome = Outcome.of(future.wrapped_future.result())
            except KilledWorker:
                outcome = Outcome(None, error=WorkerDiedError())
            yield outcome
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
