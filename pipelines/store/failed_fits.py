"""A dataset whose fitting failed keeps its last results, with the data that they were made from."""

from collections.abc import Collection

import duckdb

from pipelines.store.query import identifier
from pipelines.store.writing import listed
from schemas.registry import DATASET_TABLES
from schemas.specimens import Datasets, InDataset, Specimens
from schemas.table import Table, columns_of, name_of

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
