"""The stages of a run that has work to do, in order. All but the last leave `curated` alone."""

import time
from contextlib import AbstractContextManager, closing, nullcontext
from datetime import UTC, datetime
from functools import partial

import duckdb
import polars as pl
from prefect.runtime import deployment, flow_run

from pipelines.analysis.tables import collection_tables
from pipelines.flows.fingerprint import code_hash, input_hash, release
from pipelines.flows.plan import Plan, Say
from pipelines.flows.refitting import refit_group, split
from pipelines.flows.runtime.runners import LocalRunner, Runner, dask_runner, task_named
from pipelines.flows.runtime.workers import Workers
from pipelines.flows.sources import SourceToRead, read_sources, with_data_kept
from pipelines.flows.summary import Work
from pipelines.models.dataset import Dataset
from pipelines.publish.publish import publish
from pipelines.reading.assemble import assemble
from pipelines.refit import models_table
from pipelines.store.draft import close_draft, open_draft
from pipelines.store.folder import staging_folder, swap_in
from pipelines.store.format import DATABASE, current_version
from pipelines.store.history import record_run
from pipelines.store.layout import create_views
from pipelines.store.readings import StoredReading, load_copies, load_readings, save_readings
from pipelines.store.tables import insert, insert_by_dataset
from pipelines.text import counted
from schemas.fits import Models
from schemas.registry import DATASET_TABLES
from schemas.specimens import Rejections
from schemas.table import frame_of, name_of

SOURCES_PER_TASK = 100
PROGRESS_EVERY_S = 3


def update(plan: Plan, workers: Workers, say: Say) -> Work:
    """Must be called within a flow, by the holder of the curated folder's lock."""
    staging_folder(plan.options.curated).mkdir()
    with open_draft(staging_folder(plan.options.curated), plan.options.curated) as draft:
        stages = Stages(plan, draft, workers, say)
        task_named("read")(stages.read)
        stages.refit()  # Its groups are the tasks: Dask would be sent a parent task's arguments.
        task_named("store")(stages.store)
        task_named("publish")(stages.publish)
        task_named("swap in")(stages.swap_in)
    return stages.work


class Stages:
    def __init__(
        self, plan: Plan, draft: duckdb.DuckDBPyConnection, workers: Workers, say: Say
    ) -> None:
        self.plan = plan
        self.draft = draft
        self.workers = workers
        self.say = say
        self.staging = staging_folder(plan.options.curated)
        self.run_id: int = plan.previous.run.get("run_id", 0) + 1
        self.work = Work(reason=plan.reason() or "exports")
        self.source_hashes = plan.source_hashes()
        self.datasets: list[Dataset] = []

    def read(self) -> None:
        fresh = self._read_changed_sources()
        carried = self.plan.carried()
        readings = [one.reading for one in fresh] + load_readings(self.draft, carried)
        collection = assemble(readings)
        self.datasets = collection.datasets
        save_readings(self.draft, fresh, carried)
        for table, frame in collection.tables.items():
            insert(self.draft, table, frame)
        insert(self.draft, Rejections, self._conflicts({one.reading.source_id for one in fresh}))

    def refit(self) -> None:
        before = {}
        if self.plan.reuses_fits():
            hashes = self.draft.sql("SELECT dataset_id, data_hash FROM previous.datasets")
            before = dict(hashes.fetchall())
        changed = [one for one in self.datasets if before.get(one.dataset_id) != one.content_hash]
        self.work.refitted = [dataset.dataset_id for dataset in changed]
        if changed:
            with self._runner() as runner:
                self._refit_into_staging(changed, runner)
        self.workers.close()

    def store(self) -> None:
        self.say("Writing the database")
        carried = {dataset.dataset_id for dataset in self.datasets} - set(self.work.refitted)
        insert(self.draft, Models, models_table())
        for table in DATASET_TABLES:
            parts = sorted(self.staging.glob(f"{name_of(table)}.*.parquet"))
            insert_by_dataset(self.draft, table, parts, carried)
        record_run(self.draft, self._runs_row())
        self.draft.execute("DETACH previous")
        create_views(self.draft)
        for table, frame in collection_tables(self.draft).items():
            insert(self.draft, table, frame)

    def publish(self) -> None:
        self.say("Writing the exports and the report")
        (self.staging / "exports").mkdir()
        publish(self.draft, self.staging / "exports")
        close_draft(self.draft)

    def swap_in(self) -> None:
        self.work.set_aside = swap_in(
            self.plan.options.curated,
            self.staging / DATABASE,
            self.staging / "exports",
            self.run_id,
        )

    def _read_changed_sources(self) -> list[StoredReading]:
        plan = self.plan
        wanted = plan.to_read()
        if not wanted:
            return []
        self.say(f"Reading {counted(len(wanted), 'source')}")
        usable = {key: plan.sources[key] for key in plan.sources.keys() - plan.waiting}
        copies = load_copies(self.draft, wanted)
        sources = [
            SourceToRead(key, usable.get(key), plan.stamps.get(key), copies[key]) for key in wanted
        ]
        calls = [
            partial(read_sources, sources[start : start + SOURCES_PER_TASK], self.staging.resolve())
            for start in range(0, len(sources), SOURCES_PER_TASK)
        ]
        groups = LocalRunner(self.workers).results("read sources", calls)
        fresh = [one for group in groups for one in group]
        self.work.read = [one.reading.source_id for one in fresh if one.seen_hash]
        # Whatever was not read from the disk must count as a change on the next run.
        for key in (self.source_hashes.keys() & wanted) - set(self.work.read):
            self.source_hashes[key] = ""
            self.work.changed_while_read.append(key)
        return fresh

    def _conflicts(self, fresh: set[str]) -> pl.DataFrame:
        kept = fresh - self.plan.sources.keys()
        rows = [
            {
                "source_id": conflict.source_id,
                "file": file,
                "reason": with_data_kept(conflict.reason)
                if conflict.source_id in kept
                else conflict.reason,
            }
            for conflict in self.plan.conflicts
            for file in conflict.files
        ]
        return frame_of(Rejections, rows)

    def _runner(self) -> AbstractContextManager[Runner]:
        if address := self.plan.options.dask:
            return dask_runner(address, self.say)
        return nullcontext(LocalRunner(self.workers))

    def _refit_into_staging(self, datasets: list[Dataset], runner: Runner) -> None:
        self.say(f"Fitting {counted(len(datasets), 'dataset')}")
        groups = split(datasets, runner.count)
        bootstrap = self.plan.options.bootstrap
        wanted_code = code_hash() if self.plan.options.dask else None
        calls = [partial(refit_group, group, bootstrap, wanted_code) for group in groups]
        done, told_at = 0, time.monotonic()
        with closing(runner.results("refit", calls)) as results:
            for number, files in enumerate(results):
                for name, content in files.items():
                    (self.staging / f"{name}.{number}.parquet").write_bytes(content)
                done += len(groups[number])
                if time.monotonic() - told_at > PROGRESS_EVERY_S and done < len(datasets):
                    self.say(f"  {done:,} of {len(datasets):,} fitted")
                    told_at = time.monotonic()

    def _runs_row(self) -> dict[str, object]:
        return {
            "run_id": self.run_id,
            "started_at": self.plan.started_at,
            "finished_at": datetime.now(UTC),
            "reason": self.work.reason,
            "scheduled": deployment.id is not None,
            "version": release(),
            "format_version": current_version(),
            "code_hash": code_hash(),
            "input_hash": input_hash(self.source_hashes, self.plan.conflicts),
            "bootstrap": self.plan.options.bootstrap,
            "n_sources": len(self.draft.table("sources")),
            "n_sources_read": len(self.work.read),
            "n_datasets": len(self.datasets),
            "n_datasets_refitted": len(self.work.refitted),
            "n_rejections": len(self.draft.table("rejections")),
            "flow_run_id": flow_run.id,
        }
