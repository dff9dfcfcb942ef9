"""A dataset whose fitting failed keeps its last results, with the data that they were made from."""

from collections.abc import Collection

import duckdb
import polars as pl

from pipelines.store.query import frame, identifier
from pipelines.store.tables import listed
from schemas.registry import DATASET_TABLES
from schemas.specimens import Datasets, InDataset, Specimens
from schemas.table import Table, columns_of, conform, name_of

DATA_TABLES: tuple[type[Table], ...] = (Datasets, Specimens)


class FailedFits(InDataset):
    """One row per dataset that the last run could not fit. Not for queries."""

    class Config:
        name = "failed_fits"
        unique = ("dataset_id",)


def with_last_results(connection: duckdb.DuckDBPyConnection, failed: Collection[str]) -> set[str]:
    """Those of the `failed` datasets whose previous rows can be stored again.

    The rows of an earlier release may lack a column that is now required.
    """
    if not failed:
        return set()
    incomplete = (
        f"EXCEPT SELECT dataset_id FROM previous.{identifier(name_of(table))} "
        f"WHERE dataset_id IN (FROM listed) AND {identifier(column.name)} IS NULL"
        for table in (*DATA_TABLES, *DATASET_TABLES)
        for column in columns_of(table)
        if not column.nullable
    )
    fitted = "SELECT DISTINCT dataset_id FROM previous.fits WHERE dataset_id IN (FROM listed)"
    with listed(connection, failed):
        found = connection.sql(" ".join([fitted, *incomplete])).fetchall()
    return {dataset_id for (dataset_id,) in found}


def with_last_data(
    connection: duckdb.DuckDBPyConnection, table: type[Table], rows: pl.DataFrame, kept: set[str]
) -> pl.DataFrame:
    """`rows`, in which those of the `kept` datasets are replaced by their previous ones."""
    if not kept or table not in DATA_TABLES:
        return rows
    with listed(connection, kept):
        sql = f"FROM previous.{name_of(table)} WHERE dataset_id IN (FROM listed) ORDER BY rowid"
        last = conform(table, frame(connection, sql))
    others = rows.filter(~pl.col("dataset_id").is_in(list(kept)))
    return pl.concat([others, last]).sort("dataset_id", maintain_order=True)
