"""The order of the tasks in a run that has work to do."""

import time
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

from prefect import State, Task

from pipelines.curation.source_reading import COMPLETE, FIRST_RELEASE
from pipelines.fingerprint import code_hash
from pipelines.flows import tasks
from pipelines.flows.batches import Batches
from pipelines.flows.progress import Say
from pipelines.flows.refitting import split
from pipelines.flows.runtime.runners import (
    InThisProcess,
    Parameters,
    Runner,
    WorkerTaskRunner,
    dask_runner,
    quoted,
    without_result,
)
from pipelines.flows.sources import SourceToRead, unread
from pipelines.flows.storing import Fitted, Input, Stored, refitted_ids
from pipelines.flows.summary import Work
from pipelines.flows.work_plan import Plan
from pipelines.models.dataset import MAX_DATASET_SPECIMENS, Dataset
from pipelines.store.draft import open_previous
from pipelines.store.folder import emptied, staging_folder
from pipelines.store.readings import StoredReading, load_copies, load_splits
from pipelines.text import counted

SOURCES_PER_TASK = 100
PROGRESS_EVERY_S = 3
# More than this goes to a worker even as one task, so that it cannot take the whole run down.
BYTES_IN_THIS_PROCESS = 200_000
SPECIMENS_IN_THIS_PROCESS = 2000
# A process keeps much of the memory that it has used.
ROWS_THAT_SWELL_A_WORKER = 50_000

States = list[State[Any]]


def update(plan: Plan, say: Say) -> Work:
    """Must be called within a flow, by the holder of the curated folder's lock."""
    staging_folder(plan.options.curated).mkdir(exist_ok=True)
    if plan.previous.damaged:
        say("The database was changed by another program, or damaged. Rebuilding it")
    work, stored, built = _new_database(plan, say)
    exports = None
    if plan.options.exports:
        say("Writing the exports and the report")
        exports, built = _run(tasks.publish, built, plan=plan, stored=stored)
    work.published, _ = _run(tasks.swap_in, built, plan=plan, stored=stored, exports=exports)
    return work


def _new_database(plan: Plan, say: Say) -> tuple[Work, Stored, States]:
    with WorkerTaskRunner.of_this_flow() as runner:
        fresh, read = _read(plan, runner, say)
        if any(one.reading.specimens.height > ROWS_THAT_SWELL_A_WORKER for one in fresh):
            runner.workers.renew()
        checked, validated = _run(tasks.validate, read, plan=plan, fresh=fresh)
        fitted, refitted = _refit(plan, checked, runner, validated, say)
        runner.workers.close()
    say("Writing the database")
    after = refitted or validated
    stored, built = _run(tasks.store, after, plan=plan, checked=checked, fitted=fitted)
    work = Work(checked.reason, checked.read, checked.changed_while_read)
    work.refitted, work.laws = refitted_ids(checked, fitted), sorted(checked.laws.stale)
    work.gone, work.new_rejections = stored.gone, stored.new_rejections
    return work, stored, built


def _run(task: "Task[..., Any]", after: States, **parameters: Any) -> tuple[Any, States]:
    """The task's result, and its state for the tasks that come after it."""
    state = task(**quoted(parameters), wait_for=after, return_state=True)
    return state.result(), [without_result(state)]


def _read(plan: Plan, workers: Runner, say: Say) -> tuple[list[StoredReading], States]:
    if not (sources := _sources_to_read(plan)):
        return [], []
    say(f"Reading {counted(len(sources), 'source')}")
    starts = range(0, len(sources), SOURCES_PER_TASK)
    is_small = len(starts) == 1 and sum(one.size_bytes for one in sources) < BYTES_IN_THIS_PROCESS
    runner = InThisProcess() if is_small else workers
    parameters = {"scratch": staging_folder(plan.options.curated).resolve()}
    first: Batches[SourceToRead] = Batches(runner, tasks.read, parameters)
    batches = [sources[start : start + SOURCES_PER_TASK] for start in starts]
    fresh = [one for _, found in first.results(batches) for one in found]

    # A source that made its task fail is read from its last good files instead.
    second: Batches[SourceToRead] = Batches(workers, tasks.read, parameters)
    batches = [[replace(source, failure=cause)] for source, cause in first.failed]
    fresh += [one for _, found in second.results(batches) for one in found]
    fresh += [unread(source) for source, _ in second.failed]
    return sorted(fresh, key=lambda one: one.reading.source_id), first.completed + second.completed


def _sources_to_read(plan: Plan) -> list[SourceToRead]:
    wanted = plan.to_read()
    with open_previous(plan.previous.folder) as connection:
        copies, splits = load_copies(connection, wanted), load_splits(connection, wanted)
    sources = []
    for key in wanted:
        source = None if key in plan.waiting else plan.sources.get(key)
        if source and source.content_hash == plan.previous.source_hashes.get(key):
            # The same files give the same ids.
            splits[key] = splits.get(key, frozenset({FIRST_RELEASE})) | {COMPLETE}
        sources.append(
            SourceToRead(key, source, plan.stamps.get(key), copies[key], splits.get(key))
        )
    return sources


def _refit(
    plan: Plan, checked: Input, workers: Runner, after: States, say: Say
) -> tuple[Fitted, States]:
    fitted = Fitted(emptied(staging_folder(plan.options.curated) / "parts"))
    datasets = sorted([*checked.changed, *checked.for_new_laws], key=lambda one: one.dataset_id)
    datasets = [dataset for dataset in datasets if dataset.size <= MAX_DATASET_SPECIMENS]
    if not datasets:
        return fitted, []
    parameters: Parameters = {"bootstrap": plan.options.bootstrap, "laws": checked.laws.registry}
    if plan.options.dask:
        parameters["wanted_code"] = code_hash()
    else:
        parameters["parts_folder"] = fitted.folder.resolve()
    with _fitting_runner(plan, datasets, workers, say) as runner:
        verb = "Fitting" if checked.changed else "Ranking the changed laws on"
        say(f"{verb} {counted(len(datasets), 'dataset')}")
        batches: Batches[Dataset] = Batches(runner, tasks.refit, parameters, after)
        told_at = time.monotonic()
        for batch, parts in batches.results(split(datasets, runner.count)):
            fitted.add([dataset.dataset_id for dataset in batch], parts)
            done = len(fitted.dataset_ids)
            if time.monotonic() - told_at > PROGRESS_EVERY_S and done < len(datasets):
                say(f"  {done:,} of {len(datasets):,} fitted")
                told_at = time.monotonic()
    fitted.failed = {dataset.dataset_id: cause for dataset, cause in batches.failed}
    return fitted, batches.completed


def _fitting_runner(
    plan: Plan, datasets: Sequence[Dataset], workers: Runner, say: Say
) -> AbstractContextManager[Runner]:
    if plan.options.dask:
        return dask_runner(plan.options.dask, say)
    is_small = sum(dataset.size for dataset in datasets) < SPECIMENS_IN_THIS_PROCESS
    is_one_task = len(split(datasets, workers.count)) == 1
    return nullcontext(InThisProcess() if is_small and is_one_task else workers)
