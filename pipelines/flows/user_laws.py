"""The laws of a run. A changed law is fitted alone, and a broken file keeps its last good law."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import duckdb

from pipelines.aliases import Row
from pipelines.analysis.refit import FittedDataset
from pipelines.curation.discover import law_id, relative_name
from pipelines.curation.law_files import LawFileError, read_law
from pipelines.design.strength_curves import leaders_in
from pipelines.flows.work_plan import Plan
from pipelines.models.catalogue import Registry
from pipelines.models.dataset import Dataset
from pipelines.models.law import Law
from pipelines.store.draft import open_previous
from pipelines.store.query import frame, rows
from pipelines.store.stored_laws import stored_laws


@dataclass(frozen=True)
class UserLaws:
    """`changed` holds the ids of the laws that are new or different, and `removed` those that have
    no file any more. `rejections` are rows of that table."""

    registry: Registry
    changed: frozenset[str]
    removed: frozenset[str]
    rejections: list[Row]

    @property
    def stale(self) -> frozenset[str]:
        """The laws whose stored fits are no longer valid."""
        return self.changed | self.removed


def read_laws(connection: duckdb.DuckDBPyConnection, plan: Plan) -> UserLaws:
    before = stored_laws(connection, "previous.models") if plan.previous.folder else Registry()
    return _compared(list(plan.law_files), plan.options.raw.resolve(), before)


def _compared(files: Sequence[Path], raw: Path, before: Registry) -> UserLaws:
    last_good = {law.model_id: law for law in before.own}
    laws: dict[str, Law] = {}
    holders: dict[str, str] = {}
    rejections = []
    # Of two files with one id, that of the stored law goes on being used.
    for path in sorted(files, key=lambda path: (law_id(path) not in last_good, path)):
        model_id, file = law_id(path), relative_name(path, raw)
        try:
            law = read_law(path)
            if other := holders.get(law.plain_id):
                raise LawFileError(path, f"{other} has the same id. Rename one of the two files.")
            holders[law.plain_id], laws[model_id] = file, law
        except LawFileError as error:
            is_kept = model_id in last_good and model_id not in laws
            reason = error.reason + (
                " The last good version of the law is kept." if is_kept else ""
            )
            place = {"file": file, "row": error.line, "column": error.key}
            rejections.append({"source_id": model_id, **place, "reason": reason})
            if is_kept:
                holders[last_good[model_id].plain_id], laws[model_id] = file, last_good[model_id]
    definitions = {model_id: law.definition for model_id, law in last_good.items()}
    return UserLaws(
        Registry(tuple(laws[model_id] for model_id in sorted(laws))),
        frozenset(key for key, law in laws.items() if law.definition != definitions.get(key)),
        frozenset(last_good.keys() - laws.keys()),
        rejections,
    )


def with_stored_results(plan: Plan, datasets: Sequence[Dataset], laws: UserLaws) -> list[Dataset]:
    """Give unchanged datasets what lets their changed laws be fitted and ranked alone."""
    if not (datasets and laws.stale):
        return []
    with open_previous(plan.previous.folder) as connection:
        stored = rows(connection, "FROM previous.internal.held_out ORDER BY rowid")
        leaders = leaders_in(frame(connection, "FROM previous.model_ranking WHERE rank = 1"))
    held_out = defaultdict(list)
    for row in (row for row in stored if row["model_id"] not in laws.stale):
        held_out[row["dataset_id"]].append(row)
    return [
        FittedDataset(
            **{one.name: getattr(dataset, one.name) for one in fields(Dataset)},
            new_laws=laws.changed,
            held_out=held_out[dataset.dataset_id],
            leaders=leaders[dataset.dataset_id],
        )
        for dataset in datasets
    ]
