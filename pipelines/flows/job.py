"""A run that holds the curated folder and knows what it has to do."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime

from pipelines.flows.failures import explained
from pipelines.flows.options import Options, Say
from pipelines.flows.plan import Plan, make_plan
from pipelines.store.folder import locked


@dataclass(frozen=True)
class Job:
    plan: Plan
    say: Say
    started_at: datetime


@contextmanager
def job_for(options: Options, say: Say) -> Iterator[Job]:
    with explained(options.curated):
        options.check()
        with locked(options.curated, say):
            started_at = datetime.now(UTC)
            yield Job(make_plan(options, say), say, started_at)
