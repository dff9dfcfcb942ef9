"""Runs a task on batches of sources or datasets, so that one of them cannot stop the others."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from prefect import State, Task

from pipelines.errors import StrengthdbError
from pipelines.flows.runtime.runners import Outcome, Parameters, Runner
from pipelines.flows.runtime.workers import WorkerDiedError

Item = TypeVar("Item")
LONGEST_CAUSE = 300


@dataclass
class Batches(Generic[Item]):
    """`task` takes a `batch` and the other `parameters`, once the tasks of `after` have ended.

    `completed` gathers the states of its runs, and `failed` each item that failed on its own,
    with the cause.
    """

    runner: Runner
    task: "Task[..., Any]"
    parameters: Parameters
    after: Sequence[State[Any]] = ()
    completed: list[State[Any]] = field(default_factory=list)
    failed: list[tuple[Item, str]] = field(default_factory=list)

    def results(self, batches: Sequence[Sequence[Item]]) -> Iterator[tuple[Sequence[Item], Any]]:
        """Each batch that succeeded, with its result.

        The items of a failed batch are tried again at the end, one at a time, so that each has
        the machine's memory to itself.
        """
        suspects: list[Item] = []
        for batch, outcome in self._outcomes(batches):
            if outcome.error:
                suspects += batch
            else:
                yield batch, outcome.result
        for _, outcome in self._outcomes([[]] if suspects else []):
            if outcome.error:  # It fails without any data, so the data are not the cause.
                raise outcome.error
        for item in suspects:
            for batch, outcome in self._outcomes([[item]]):
                if outcome.error:
                    self.failed.append((item, _cause(outcome.error)))
                else:
                    yield batch, outcome.result

    def _outcomes(
        self, batches: Sequence[Sequence[Item]]
    ) -> Iterator[tuple[Sequence[Item], Outcome]]:
        calls = [{"batch": batch} | self.parameters for batch in batches]
        with closing(self.runner.outcomes(self.task, calls, self.after)) as outcomes:
            for batch, outcome in zip(batches, outcomes, strict=True):
                if outcome.error and _stops_the_run(outcome.error):
                    raise outcome.error
                if outcome.state:
                    self.completed.append(outcome.state)
                yield batch, outcome


def _stops_the_run(error: BaseException) -> bool:
    """A full disk, for example, is not the fault of any data."""
    return isinstance(error, StrengthdbError | OSError) and not isinstance(error, WorkerDiedError)


def _cause(error: BaseException) -> str:
    if isinstance(error, WorkerDiedError):
        return str(error)
    if isinstance(error, MemoryError):
        return "memory ran out"
    return " ".join(f"of an unexpected {type(error).__name__}: {error}".split())[:LONGEST_CAUSE]
