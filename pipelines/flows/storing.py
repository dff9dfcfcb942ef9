"""From the readings and the fits to the new database."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import duckdb
import polars as pl

from pipelines.aliases import Row
from pipelines.analysis.collection import collection_tables
from pipelines.curation.assemble import assemble
from pipelines.errors import StrengthdbError
from pipelines.fingerprint import code_hash, release
from pipelines.fitting.fit_tables import models_table
from pipelines.flows.new_results import record_new_results
from pipelines.flows.refitting import Part, saved
from pipelines.flows.sources import with_data_kept
from pipelines.flows.user_laws import UserLaws, read_laws, with_stored_results
from pipelines.flows.work_plan import Plan
from pipelines.models.dataset import Dataset
from pipelines.store.draft import Draft, is_worth_copying, open_draft, open_previous
from pipelines.store.failed_fits import DATA_TABLES, FailedFits, with_last_results
from pipelines.store.folder import UNCHANGED, emptied, staging_folder
from pipelines.store.format import DATABASE, current_version
from pipelines.store.history import datasets_gone, new_rejections, next_run_id, record_run
from pipelines.store.manifest import Manifest
from pipelines.store.readings import READING_TABLES, StoredReading, load_readings, save_readings
from pipelines.store.results import RESULTS, create_own_views, insert_results
from pipelines.store.writing import (
    insert,
    insert_valid,
    validated,
)
from schemas import history, registry
from schemas.fits import HeldOut, Models
from schemas.registry import DATASET_TABLES
from schemas.specimens import Datasets, Rejections, Specimens
from schemas.table import Table, frame_of, name_of

DATASETS_BEFORE = "SELECT dataset_id FROM previous.datasets ORDER BY dataset_id"
FITTED_BEFORE = """
    SELECT dataset_id, source_id, data_hash
    FROM previous.datasets ANTI JOIN previous.internal.failed_fits USING (dataset_id)
"""
OVERLAID = "SELECT DISTINCT dataset_id FROM previous.internal.read_rows WHERE role = 'overlay'"


@dataclass(frozen=True)
class Input:
    """The validated tables of all sources, and the `changed` datasets, which must be refitted.

    The `known` datasets cannot have changed, so `tables` leaves out their rows of `datasets` and
    `specimens`. `read` names the sources that were read from the disk. The datasets that are
    `for_new_laws` have not changed, but some of the `laws` have.
    """

    reason: str
    fresh: Sequence[StoredReading]
    tables: dict[type[Table], pl.DataFrame]
    dataset_ids: list[str]
    known: set[str]
    changed: list[Dataset]
    read: list[str]
    changed_while_read: list[str]
    laws: UserLaws
    for_new_laws: list[Dataset]


@dataclass
class Fitted:
    """The new fits, as files in `folder`. `failed` gives the cause for each that has none."""

    folder: Path
    batches: list[tuple[list[str], dict[str, list[Path]]]] = field(default_factory=list)
    failed: dict[str, str] = field(default_factory=dict)

    def add(self, dataset_ids: list[str], parts: Sequence[Part]) -> None:
        paths = defaultdict(list)
        for name, part in parts:
            paths[name].append(part if isinstance(part, Path) else saved(part, self.folder))
        self.batches.append((dataset_ids, paths))

    @property
    def dataset_ids(self) -> list[str]:
        return sorted(one for dataset_ids, _ in self.batches for one in dataset_ids)

    def parts_of(self, table: type[Table]) -> list[Path]:
        in_order = sorted(self.batches, key=lambda batch: batch[0])
        return [path for _, paths in in_order for path in paths.get(name_of(table), [])]


@dataclass(frozen=True)
class Stored:
    """`gone` is as in `datasets_gone`. `unchanged` gives the position of each known dataset among
    the datasets of the previous database."""

    database: Path
    run_id: int
    gone: dict[str, str | None]
    unchanged: dict[str, int]
    new_rejections: list[Row]


def validated_input(plan: Plan, fresh: Sequence[StoredReading]) -> Input:
    carried = plan.carried()
    with open_previous(plan.previous.folder) as connection:
        readings = [one.reading for one in fresh] + load_readings(connection, carried)
        fitted = connection.sql(FITTED_BEFORE).fetchall() if plan.reuses_fits() else []
        overlaid = {dataset_id for (dataset_id,) in connection.sql(OVERLAID).fetchall()}
        laws = read_laws(connection, plan)
    # Only an overlay lets one source change the dataset of another.
    overlaid.update(*(one.reading.overlay["dataset_id"] for one in fresh))
    known = {dataset_id for dataset_id, source_id, _ in fitted if source_id in carried} - overlaid
    known = set() if laws.stale else known
    before = {dataset_id: data_hash for dataset_id, _, data_hash in fitted}
    collection = assemble(readings, known)
    conflicts = _conflicts(plan, {one.reading.source_id for one in fresh})
    of_laws = frame_of(Rejections, laws.rejections)
    collection.tables[Rejections] = pl.concat([collection.tables[Rejections], conflicts, of_laws])
    datasets = collection.datasets
    unchanged = [one for one in datasets if before.get(one.dataset_id) == one.content_hash]
    read = [one.reading.source_id for one in fresh if one.seen_hash]
    return Input(
        reason=plan.reason() or "exports",
        fresh=fresh,
        tables={table: validated(table, frame) for table, frame in collection.tables.items()},
        dataset_ids=sorted({*known, *(dataset.dataset_id for dataset in datasets)}),
        known=known,
        changed=[one for one in datasets if before.get(one.dataset_id) != one.content_hash],
        read=read,
        changed_while_read=sorted((plan.source_hashes().keys() & plan.to_read()) - set(read)),
        laws=laws,
        for_new_laws=with_stored_results(plan, unchanged, laws),
    )


def build_database(plan: Plan, checked: Input, fitted: Fitted, started_by: Row) -> Stored:
    """`started_by` holds the columns of `runs` that Prefect knows."""
    folder = emptied(staging_folder(plan.options.curated) / "database")
    previous = plan.previous.folder
    share = len(checked.changed) / max(len(checked.dataset_ids), 1)
    laws = checked.laws
    is_patched = plan.reuses_fits() and not laws.stale
    copy = bool(previous and is_patched and is_worth_copying(previous, share))
    with open_draft(folder, previous, copy) as new:
        _require_unchanged(plan)
        draft = new.connection
        kept = with_last_results(draft, fitted.failed)
        carried = set(checked.dataset_ids) - {one.dataset_id for one in checked.changed} | kept
        # Where a law has changed, the others' rows come with the new ones, to keep their order.
        merged, carried = (carried, set[str]()) if laws.stale else (set[str](), carried)
        _keep_unchanged(new, plan.carried(), checked.known | kept, carried)
        save_readings(draft, checked.fresh)
        for table, frame in checked.tables.items():
            is_new = ~pl.col("dataset_id").is_in(list(kept)) if table in DATA_TABLES else True
            insert_valid(draft, table, frame.filter(is_new))
        insert(draft, Rejections, _failures(checked, fitted.failed, kept))
        failed = [{"dataset_id": dataset_id} for dataset_id in fitted.failed]
        insert(draft, FailedFits, frame_of(FailedFits, failed), "internal")
        insert(draft, Models, models_table(laws.registry))
        create_own_views(draft, laws.registry)
        before = [dataset_id for (dataset_id,) in draft.sql(DATASETS_BEFORE).fetchall()]
        insert_results(draft, fitted.parts_of, merged, laws.registry, laws.stale)
        run = _runs_row(draft, plan, checked, fitted) | started_by
        record_run(draft, run, carried)
        gone, rejected = datasets_gone(draft), new_rejections(draft)
        record_new_results(draft, run, checked.changed, gone)
        draft.execute("DETACH previous")
        for table, frame in collection_tables(draft).items():
            insert(draft, table, frame)
    unchanged = {one: position for position, one in enumerate(before) if one in checked.known}
    return Stored(folder / DATABASE, run["run_id"], gone, unchanged, rejected)


def refitted_ids(checked: Input, fitted: Fitted) -> list[str]:
    """Without the datasets to which only a changed law was fitted."""
    return sorted(set(fitted.dataset_ids) - {one.dataset_id for one in checked.for_new_laws})


def _keep_unchanged(new: Draft, sources: set[str], described: set[str], fitted: set[str]) -> None:
    """The history stays, with the rows of these sources and datasets. All else is written anew."""
    new.connection.begin()
    for table, key in READING_TABLES.items():
        new.keep(f"internal.{name_of(table)}", key, sources)
    new.keep(f"internal.{name_of(FailedFits)}", ids=())
    new.keep(RESULTS[HeldOut], "dataset_id", fitted)
    for table in registry.TABLES:
        if table in history.TABLES:
            new.keep(name_of(table))
        elif table in (*DATA_TABLES, *DATASET_TABLES):
            new.keep(name_of(table), "dataset_id", described if table in DATA_TABLES else fitted)
        elif new.is_copy:
            new.keep(name_of(table), ids=())
    new.connection.commit()


def _require_unchanged(plan: Plan) -> None:
    curated = plan.previous.folder or plan.options.curated
    if plan.previous.trusted and not Manifest.of(curated).database_stamp(curated):
        raise StrengthdbError(
            f"another program changed {curated / DATABASE} during this run. Run again, and the "
            f"database will be rebuilt. {UNCHANGED}"
        )


def _conflicts(plan: Plan, fresh: set[str]) -> pl.DataFrame:
    kept = fresh - plan.sources.keys()
    rows = [
        {
            "source_id": conflict.source_id,
            "file": file,
            "reason": with_data_kept(conflict.reason)
            if conflict.source_id in kept
            else conflict.reason,
        }
        for conflict in plan.conflicts
        for file in conflict.files
    ]
    return frame_of(Rejections, rows)


def _failures(checked: Input, failed: dict[str, str], kept: set[str]) -> pl.DataFrame:
    """A rejection for each dataset that could not be fitted, in the file of its first specimen."""
    rows = []
    for dataset_id, cause in sorted(failed.items()):
        source_id = checked.tables[Datasets].filter(dataset_id=dataset_id)["source_id"][0]
        files = checked.tables[Specimens].select("dataset_id", "file").filter(dataset_id=dataset_id)
        outcome = "Its last data and results are kept" if dataset_id in kept else "It has no fits"
        reason = (
            f"The dataset '{dataset_id}' could not be fitted, because {cause}. {outcome}. "
            "The next run that has work to do tries again."
        )
        file = files["file"].first() or source_id
        rows.append({"source_id": source_id, "file": file, "reason": reason})
    return frame_of(Rejections, rows)


def _runs_row(draft: duckdb.DuckDBPyConnection, plan: Plan, checked: Input, fitted: Fitted) -> Row:
    return {
        "run_id": next_run_id(draft),
        "started_at": plan.started_at,
        "finished_at": datetime.now(UTC),
        "reason": checked.reason,
        "version": release(),
        "format_version": current_version(),
        "code_hash": code_hash(),
        "input_hash": plan.input_hash(checked.changed_while_read),
        "bootstrap": plan.options.bootstrap,
        "n_sources": len(draft.table("sources")),
        "n_sources_read": len(checked.read),
        "n_datasets": len(checked.dataset_ids),
        "n_datasets_refitted": len(refitted_ids(checked, fitted)),
        "n_rejections": len(draft.table("rejections")),
    }
