"""Fills `specimen_history` and `arrivals` in a new database, for the datasets that changed."""

from collections.abc import Iterator, Mapping, Sequence

import duckdb
import polars as pl

from pipelines.aliases import Row
from pipelines.analysis.arrivals import NO_EARLIER, Earlier, is_new, scored
from pipelines.models.dataset import Dataset
from pipelines.store.query import frame
from pipelines.store.specimen_changes import DAY, specimen_changes
from pipelines.store.writing import insert, listed
from schemas.history import Arrivals, SpecimenHistory
from schemas.responses import STRENGTH_COLUMNS

# A strength is found in the history by its values, since rows move and files are renamed.
EARLIER = f"""
    WITH came AS (
        SELECT dataset_id, binder_pct, curing_days, measured_kpa, max(run_id) AS run_id,
               arg_max(previous_kpa IS NULL AND coalesce(unusual, false), run_id) AS unusual
        FROM previous.specimen_history LEFT JOIN previous.arrivals USING (run_id, dataset_id)
        WHERE dataset_id IN (FROM listed) GROUP BY ALL
    )
    SELECT old.*, soil_family, datasets.binder_type AS dataset_binder,
           concat_ws(' ', file, {DAY}, run_id) AS batch, coalesce(unusual, false) AS unusual
    FROM previous.specimens old JOIN previous.datasets USING (dataset_id)
    LEFT JOIN came ON came.dataset_id = old.dataset_id
        AND came.measured_kpa = coalesce({", ".join(STRENGTH_COLUMNS)})
        AND came.binder_pct IS NOT DISTINCT FROM old.binder_pct
        AND came.curing_days IS NOT DISTINCT FROM old.curing_days
    WHERE old.dataset_id IN (FROM listed) ORDER BY old.dataset_id, specimen_no
"""


def record_new_results(
    connection: duckdb.DuckDBPyConnection,
    run: Row,
    changed: Sequence[Dataset],
    gone: Mapping[str, str | None],
) -> None:
    """`run` is the row of `runs`, and `gone` gives the new id of each renamed dataset."""
    changes = specimen_changes(connection, gone)
    stamp = {"run_id": pl.lit(run["run_id"]), "changed_at": pl.lit(run["finished_at"])}
    now = {dataset.dataset_id: dataset for dataset in changed}
    measured = set(changes.drop_nulls("measured_kpa")["dataset_id"].unique()) & now.keys()
    earlier = dict(_earlier(connection, measured, gone))
    can_be_scored = pl.col("dataset_id").is_in(list(earlier))
    parts, judged = [changes.filter(~can_be_scored)], {}
    for (dataset_id,), own in changes.filter(can_be_scored).group_by("dataset_id"):
        own, judged[dataset_id] = scored(earlier[dataset_id], now[dataset_id], own)
        parts.append(own)
    history = pl.concat(parts, how="diagonal").sort("dataset_id", maintain_order=True)
    insert(connection, SpecimenHistory, history.with_columns(**stamp))

    gains = changes.filter(is_new()).group_by("dataset_id", maintain_order=True)
    files = pl.col("file").unique().sort().str.join(", ")
    unscored = {"n_scored": 0, "unusual": False, "note": NO_EARLIER}
    arrivals = [
        row | unscored | judged.get(row["dataset_id"], {})
        for row in gains.agg(pl.first("source_id"), n_new=pl.len(), files=files).to_dicts()
    ]
    if arrivals:
        found = pl.DataFrame(arrivals, infer_schema_length=None)
        insert(connection, Arrivals, found.with_columns(**stamp))


def _earlier(
    connection: duckdb.DuckDBPyConnection, ids: set[str], gone: Mapping[str, str | None]
) -> Iterator[tuple[str, Earlier]]:
    """By the ids that the datasets have now."""
    with listed(connection, ids | {old for old, new in gone.items() if new in ids}):
        specimens = frame(connection, EARLIER)
    for (dataset_id,), own in specimens.group_by("dataset_id", maintain_order=True):
        dataset = Dataset(
            dataset_id,
            {one.name: one.cast(float).to_numpy() for one in own if one.dtype.is_numeric()},
            own["mix_group"].to_numpy(),
            soil_family=own["soil_family"][0],
            binder_type=own["dataset_binder"][0],
        )
        found = Earlier(dataset, own["batch"].to_numpy(), own["unusual"].to_numpy())
        yield gone.get(dataset_id) or dataset_id, found
