"""Connections to DuckDB, and the rows of a query."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

if TYPE_CHECKING:
    import polars as pl


def literal(text: object) -> str:
    """For the statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def session(path: Path | str = ":memory:", **settings: str) -> duckdb.DuckDBPyConnection:
    """A connection that downloads nothing, prints nothing and leaves no files of its own."""
    connection = duckdb.connect(
        path, config={"autoinstall_known_extensions": False, "temp_directory": "", **settings}
    )
    connection.execute("SET enable_progress_bar = false")
    return connection


def rows(
    connection: duckdb.DuckDBPyConnection, sql: str, parameters: Sequence[Any] = ()
) -> list[dict[str, Any]]:
    result = connection.execute(sql, parameters)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def frame(
    connection: duckdb.DuckDBPyConnection, sql: str, parameters: Sequence[Any] = ()
) -> "pl.DataFrame":
    import polars as pl

    return pl.DataFrame(connection.sql(sql, params=list(parameters) or None))
