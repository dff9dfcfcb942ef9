"""The flow's tasks. Each can be run again, and only the last one changes the published files."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import duckdb
from prefect import State, Task, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import TaskRun
from prefect.runtime import deployment, flow_run, task_run

from pipelines.flows import storing
from pipelines.flows.export import staged
from pipelines.flows.failures import NO_ROOM
from pipelines.flows.refitting import Part, refit_group
from pipelines.flows.runtime.workers import WorkerDiedError, Workers
from pipelines.flows.sources import SourceToRead, read_sources
from pipelines.flows.storing import Fitted, Input, Stored
from pipelines.flows.work_plan import Plan
from pipelines.models.catalogue import BUILT_IN, Registry
from pipelines.models.dataset import Dataset
from pipelines.publish.publish import REPORT
from pipelines.publish.report.build import LastReport
from pipelines.store import delayed, folder
from pipelines.store.manifest import Manifest
from pipelines.store.readings import StoredReading
from pipelines.store.recovery import history_left_behind
from pipelines.text import counted

Result = TypeVar("Result")

RETRY_DELAYS_S = [1.0, 5.0]
NAMES_SHOWN = 2
LONGEST_NAME = 40


def _can_pass(task: "Task[..., Any]", run: TaskRun, state: State[Any]) -> bool:
    """A lost worker, a file in use or a network drive's error may pass. Bad data do not."""
    error = state.data
    if isinstance(error, WorkerDiedError):
        return run.run_count < 2
    passing = OSError | duckdb.IOException | folder.FileInUseError
    return isinstance(error, passing) and not NO_ROOM.search(str(error))


def _task(name: str, run_name: Callable[..., str]) -> Callable[[Any], "Task[..., Any]"]:
    """Prefect's cache is off, since the flow finds what has changed by its own hashes."""
    return task(
        name=name,
        task_run_name=lambda parameters: f"{name} {run_name(**parameters)}",  # type: ignore[arg-type]
        retries=len(RETRY_DELAYS_S),
        retry_delay_seconds=RETRY_DELAYS_S,
        retry_condition_fn=_can_pass,
        cache_policy=NO_CACHE,
        persist_result=False,
    )


def _some(ids: Sequence[str]) -> str:
    shown = [one if len(one) <= LONGEST_NAME else f"{one[:LONGEST_NAME]}…" for one in ids]
    more = f" and {len(ids) - NAMES_SHOWN:,} more" if len(ids) > NAMES_SHOWN else ""
    return ", ".join(shown[:NAMES_SHOWN]) + more or "nothing new"


def _on(workers: Workers | None, function: Callable[..., Result], *arguments: Any) -> Result:
    return workers.call(function, *arguments) if workers else function(*arguments)


@_task("read", lambda batch, **_: _some([one.source_id for one in batch]))
def read(
    batch: Sequence[SourceToRead], scratch: Path, workers: Workers | None = None
) -> list[StoredReading]:
    """Read sources, and check each row. A source that cannot be read keeps its last good data."""
    found = _on(workers, read_sources, batch, scratch)
    lines = (
        f"{one.reading.source_id}: {counted(one.reading.specimens.height, 'specimen')}, "
        f"{counted(len(one.reading.rejections), 'rejection')}"
        for one in found
    )
    get_run_logger().info("Read %s", "; ".join(lines) or "nothing")
    return found


@_task("validate", lambda fresh, **_: _some([one.reading.source_id for one in fresh]))
def validate(plan: Plan, fresh: Sequence[StoredReading]) -> Input:
    """Join all sources, check the tables against their schemas, and find the changed datasets."""
    checked = storing.validated_input(plan, fresh)
    get_run_logger().info(
        f"{counted(len(checked.dataset_ids), 'dataset')} are valid, "
        f"and {len(checked.changed):,} of them must be refitted"
    )
    return checked


@_task("refit", lambda batch, **_: _some([one.dataset_id for one in batch]))
def refit(
    batch: Sequence[Dataset],
    bootstrap: int,
    wanted_code: str | None = None,
    parts_folder: Path | None = None,
    workers: Workers | None = None,
    laws: Registry = BUILT_IN,
) -> list[Part]:
    """Fit every law to each dataset."""
    get_run_logger().info("Fitting %s", ", ".join(one.dataset_id for one in batch) or "nothing")
    return _on(workers, refit_group, batch, bootstrap, wanted_code, parts_folder, laws)


@_task("store", lambda checked, **_: counted(len(checked.dataset_ids), "dataset"))
def store(plan: Plan, checked: Input, fitted: Fitted) -> Stored:
    """Build the new database in the staging folder, with the history of the published one."""
    started_by = {"scheduled": deployment.id is not None, "flow_run_id": flow_run.id}
    stored = storing.build_database(plan, checked, fitted, started_by)
    get_run_logger().info(f"The database of run {stored.run_id} has {_size(stored.database)}")
    return stored


@_task("publish", lambda stored, **_: f"run {stored.run_id}")
def publish(plan: Plan, stored: Stored) -> Path:
    """Write the exports and the report in the staging folder."""
    exports = staged(stored.database.parent, plan.options.curated, _last_report(plan, stored))
    files = list(exports.iterdir())
    get_run_logger().info(f"Wrote {counted(len(files), 'file')} of {_size(*files)} in all")
    return exports


@_task("swap in", lambda stored, **_: f"run {stored.run_id}")
def swap_in(plan: Plan, stored: Stored, exports: Path | None) -> delayed.Published:
    """Replace the published files. If one is in use, the new ones wait for the next run."""
    curated, previous = plan.options.curated, plan.previous
    is_continued = previous.trusted or not stored.database.exists()
    left = [] if is_continued else history_left_behind(curated, stored.database, previous.lost)
    kept = folder.keep_copies(curated, left)
    delayed.discard(curated)
    try:
        aside = folder.swap_in(curated, stored.database, exports, stored.run_id, previous.damaged)
    except folder.FileInUseError as error:
        if task_run.run_count <= len(RETRY_DELAYS_S):
            raise
        delayed.delay(curated, stored.database, exports, stored.run_id)
        get_run_logger().warning(f"Publishing waits for {', '.join(error.names)}")
        return delayed.Published(held=error.names, kept_history=kept)
    get_run_logger().info(f"The results are in {curated.resolve()}")
    return delayed.Published(aside, kept_history=kept)


def _last_report(plan: Plan, stored: Stored) -> LastReport | None:
    manifest, path = Manifest.of(plan.options.curated), plan.options.curated / REPORT
    is_of_last_run = manifest.exports_show(plan.previous.run.get("run_id"))
    if stored.unchanged and is_of_last_run and manifest.has_export(path, by_content=True):
        return LastReport(path, stored.unchanged)
    return None


def _size(*files: Path) -> str:
    return f"{sum(path.stat().st_size for path in files) / 1e6:,.1f} MB"
