"""Tables and views made from their declarations in `schemas`, and the way rows get into them."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from pathlib import Path

import duckdb
import polars as pl

from pipelines.store.query import identifier, literal
from schemas.table import (
    Column,
    Table,
    View,
    columns_of,
    conform,
    description_of,
    name_of,
    validate,
)

SQL_TYPES = {
    pl.String: "VARCHAR",
    pl.Int64: "BIGINT",
    pl.Float64: "DOUBLE",
    pl.Boolean: "BOOLEAN",
    pl.Binary: "BLOB",
    pl.Datetime: "TIMESTAMPTZ",
}


def create_table(
    connection: duckdb.DuckDBPyConnection, table: type[Table], schema: str = "main"
) -> None:
    name = f"{schema}.{identifier(name_of(table))}"
    columns = columns_of(table)
    connection.execute(f"CREATE TABLE {name} ({', '.join(map(_definition, columns))})")
    comments = {column.name: _comment_of(column) for column in columns}
    _comment(connection, "TABLE", name, description_of(table), comments)


def add_column(
    connection: duckdb.DuckDBPyConnection, table: type[Table], column: Column, schema: str
) -> None:
    """The table's rows get NULL, even in a column that is otherwise required."""
    name = f"{schema}.{identifier(name_of(table))}"
    connection.execute(f"ALTER TABLE {name} ADD {_definition(replace(column, nullable=True))}")
    _comment(connection, "TABLE", name, description_of(table), {column.name: _comment_of(column)})


def create_view(connection: duckdb.DuckDBPyConnection, view: View) -> None:
    name = identifier(view.name)
    connection.execute(f"CREATE OR REPLACE VIEW {name} AS {view.sql}")
    known = {c.name: _comment_of(c) for table in reversed(view.like) for c in columns_of(table)}
    known |= view.columns
    comments = {column: known[column] for column in connection.sql(f"FROM {name}").columns}
    _comment(connection, "VIEW", name, view.description, comments)


def validated(table: type[Table], frame: pl.DataFrame) -> pl.DataFrame:
    """Input was checked as it was read, so a failure here is a fault in the code."""
    frame = conform(table, frame)
    validate(table, frame)
    return frame


def insert(
    connection: duckdb.DuckDBPyConnection,
    table: type[Table],
    frame: pl.DataFrame,
    schema: str = "main",
) -> None:
    if not frame.is_empty():
        insert_valid(connection, table, validated(table, frame), schema)


def insert_valid(
    connection: duckdb.DuckDBPyConnection,
    table: type[Table],
    frame: pl.DataFrame,
    schema: str = "main",
) -> None:
    """For a frame that `validated` has returned."""
    if not frame.is_empty():
        with registered(connection, "incoming", frame):
            connection.execute(f"INSERT INTO {schema}.{identifier(name_of(table))} FROM incoming")


def insert_parts(connection: duckdb.DuckDBPyConnection, name: str, parts: Sequence[Path]) -> None:
    """For Parquet files of frames that `validated` has returned."""
    if parts:
        rows = f"read_parquet({parquet_files(parts)}, hive_partitioning = false)"
        connection.execute(f"INSERT INTO {name} BY NAME FROM {rows}")


def listed(
    connection: duckdb.DuckDBPyConnection, ids: Collection[str]
) -> AbstractContextManager[None]:
    """Within the block, SQL can say `IN (FROM listed)`."""
    return registered(connection, "listed", pl.Series("id", list(ids), pl.String).to_frame())


@contextmanager
def registered(
    connection: duckdb.DuckDBPyConnection, name: str, frame: pl.DataFrame
) -> Iterator[None]:
    connection.register(name, _ArrowStream(frame))
    try:
        yield
    finally:
        connection.unregister(name)


class _ArrowStream:
    """Given a polars frame itself, DuckDB would ask for pyarrow."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self.frame = frame

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.frame.__arrow_c_stream__(requested_schema)


def parquet_files(paths: Sequence[Path]) -> str:
    """A list for read_parquet, in which no name is taken for a pattern."""
    return f"[{', '.join(literal(_unglobbed(path)) for path in paths)}]"


def _unglobbed(path: Path) -> str:
    return "".join(f"[{sign}]" if sign in "[*?" else sign for sign in str(path))


def _definition(column: Column) -> str:
    constraint = "" if column.nullable else " NOT NULL"
    return f"{identifier(column.name)} {SQL_TYPES[column.dtype.base_type()]}{constraint}"


def _comment_of(column: Column) -> str:
    if column.unit in (None, "-"):
        return column.description
    return f"{column.description} [{column.unit}]"


def _comment(
    connection: duckdb.DuckDBPyConnection, kind: str, name: str, text: str, columns: dict[str, str]
) -> None:
    targets = {f"COLUMN {name}.{identifier(column)}": words for column, words in columns.items()}
    targets[f"{kind} {name}"] = text
    connection.execute(
        ";".join(f"COMMENT ON {t} IS {literal(words)}" for t, words in targets.items())
    )
