"""How new results enter a database, also beside the stored fits of the laws that stay."""

from collections.abc import Callable, Collection, Sequence
from pathlib import Path

import duckdb

from pipelines.models.catalogue import Registry
from pipelines.store.layout import law_views
from pipelines.store.query import identifier, literal
from pipelines.store.writing import create_view, insert_parts, listed, parquet_files
from schemas import fits
from schemas.registry import DATASET_TABLES
from schemas.table import Table, dtypes_of, name_of

# Where each table of a dataset's results is.
RESULTS = {table: identifier(name_of(table)) for table in DATASET_TABLES} | {
    fits.HeldOut: f"internal.{name_of(fits.HeldOut)}"
}
# Each row of these belongs to one law. Any other table is replaced for a whole dataset, or not.
BY_LAW = (fits.HeldOut, *(table for table in DATASET_TABLES if "fit_id" in dtypes_of(table)))


def insert_results(
    connection: duckdb.DuckDBPyConnection,
    parts_of: Callable[[type[Table]], Sequence[Path]],
    unchanged: Collection[str],
    registry: Registry,
    stale: Collection[str],
) -> None:
    """Insert the new parts, with the previous rows of the `unchanged` datasets except for those of
    the `stale` laws. The rows get the order that a full run would give them."""
    if not unchanged:
        for table, name in RESULTS.items():
            insert_parts(connection, name, parts_of(table))
        return
    own = f"[{', '.join(literal(law.model_id) for law in registry.own)}]::VARCHAR[]"
    with listed(connection, unchanged):
        for table, name in RESULTS.items():
            old = f"SELECT *, rowid AS place FROM previous.{name} WHERE dataset_id IN (FROM listed)"
            old += f" AND NOT {_is_of(table, stale)}"
            if parts := parts_of(table):
                new = f"read_parquet({parquet_files(parts)}, hive_partitioning = false)"
                if table not in BY_LAW:
                    old += f" AND dataset_id NOT IN (SELECT dataset_id FROM {new})"
                old += f" UNION ALL BY NAME SELECT *, row_number() OVER () AS place FROM {new}"
            # A row of fit_covariance does not name its law.
            law = "(SELECT any_value(model_id) FROM fits WHERE fits.fit_id = merged.fit_id)"
            law = "model_id" if "model_id" in dtypes_of(table) else law
            by_law = f"list_position({own}, {law}) NULLS FIRST," if table in BY_LAW else ""
            connection.execute(
                f"INSERT INTO {name} BY NAME SELECT * EXCLUDE (place) FROM ({old}) AS merged "
                f"ORDER BY dataset_id, {by_law} place"
            )


def create_own_views(connection: duckdb.DuckDBPyConnection, registry: Registry) -> None:
    for view in law_views(registry.own):
        create_view(connection, view)


def _is_of(table: type[Table], laws: Collection[str]) -> str:
    """SQL for whether a previous row is that of one of the laws."""
    ids = f"({', '.join(map(literal, sorted(laws)))})"
    if "model_id" in dtypes_of(table):
        return f"coalesce(model_id IN {ids}, false)"
    if "fit_id" in dtypes_of(table):
        return f"(fit_id IN (SELECT fit_id FROM previous.fits WHERE model_id IN {ids}))"
    return "false"
