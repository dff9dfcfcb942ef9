"""Reading the database. Nothing here can change it."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from pipelines.errors import StrengthdbError
from pipelines.store.format import DATABASE, current_version, migrate, stored_version

if TYPE_CHECKING:
    import polars as pl


def literal(text: object) -> str:
    """For the statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def session() -> duckdb.DuckDBPyConnection:
    """An empty connection that downloads nothing and leaves no files."""
    connection = duckdb.connect(
        config={"autoinstall_known_extensions": False, "temp_directory": ""}
    )
    connection.execute("SET enable_progress_bar = false")
    return connection


def connect(curated: Path) -> duckdb.DuckDBPyConnection:
    """A read-only connection to the database in `curated`, as it stands now."""
    connection = session()
    try:
        attach(connection, curated / DATABASE, "strength")
    except BaseException:
        connection.close()
        raise
    return connection


def attach(connection: duckdb.DuckDBPyConnection, path: Path, name: str) -> None:
    """Use the database at `path` under `name`. An older format is migrated in memory.

    Unlike duckdb.connect, ATTACH sees a new file while this process still holds the old one.
    """
    if not path.exists():
        raise StrengthdbError(
            f"there is no database at {path}. "
            "Make one with `strengthdb run`, or name its folder with --curated."
        )
    try:
        connection.execute(f"ATTACH {literal(path.resolve())} AS {name} (TYPE duckdb, READ_ONLY)")
        connection.execute(f"USE {name}")
        version = stored_version(connection, path)
    except duckdb.Error as error:
        raise StrengthdbError(_cannot_open(path, error)) from error
    if version < current_version():
        connection.execute(f"USE memory; DETACH {name}; ATTACH ':memory:' AS {name}")
        connection.execute(f"ATTACH {literal(path.resolve())} AS older (TYPE duckdb, READ_ONLY)")
        connection.execute(f"COPY FROM DATABASE older TO {name}; DETACH older; USE {name}")
        migrate(connection, version)


def _cannot_open(path: Path, error: duckdb.Error) -> str:
    if any(sign in str(error) for sign in ("lock on file", "already open", "another process")):
        return (
            f"another program has {path} open for writing. "
            f"Close it, or have it connect read-only. ({error})"
        )
    return (
        f"{path} cannot be read, and was left untouched. Restore it from a backup, "
        f"or move it away to start a new database without its history. ({error})"
    )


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
