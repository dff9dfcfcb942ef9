"""A table or view as Parquet, which is exact, and as CSV, which a spreadsheet can open safely."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import polars as pl

from pipelines.publish.relations import TIMESTAMP, ExportColumn, Relation
from pipelines.store.query import literal
from pipelines.text import NEEDS_APOSTROPHE, NEGATIVE_NUMBER

# Most columns of numbers have too many values for a dictionary, and it saves time to stop early.
PARQUET_OPTIONS = "FORMAT parquet, DICTIONARY_SIZE_LIMIT 4000"


def write_files(
    connection: duckdb.DuckDBPyConnection,
    relations: Sequence[Relation],
    folder: Path,
    csv: bool = True,
) -> None:
    """polars makes the CSV file from the Parquet file, several times as fast as DuckDB would."""
    with ThreadPoolExecutor(max_workers=1) as pool:
        written = []
        for relation in relations:
            parquet = folder.resolve() / f"{relation.name}.parquet"
            rows = relation.rows_sql(connection)
            connection.execute(f"COPY ({rows}) TO {literal(parquet)} ({PARQUET_OPTIONS})")
            written += [pool.submit(_write_csv, relation, parquet)] if csv else []
        for one in written:
            one.result()


def _write_csv(relation: Relation, parquet: Path) -> None:
    cells = pl.scan_parquet(parquet, glob=False).select(map(_csv_cell, relation.fields))
    cells.sink_csv(parquet.with_name(f"{relation.name}.csv"))


def _csv_cell(field: ExportColumn) -> pl.Expr:
    cell = pl.col(field.name)
    if field.sql_type == TIMESTAMP:
        return cell.dt.convert_time_zone("UTC").dt.strftime("%Y-%m-%dT%H:%M:%S%.6fZ")
    if field.sql_type != "VARCHAR":
        return cell
    return cell.map_batches(_defused, pl.String, is_elementwise=True)


def _defused(texts: pl.Series) -> pl.Series:
    is_formula = texts.str.contains(NEEDS_APOSTROPHE)
    if not is_formula.any():
        return texts
    is_formula &= ~texts.str.contains(f"^(?:{NEGATIVE_NUMBER})$")
    return ("'" + texts).zip_with(is_formula.fill_null(False), texts).alias(texts.name)
