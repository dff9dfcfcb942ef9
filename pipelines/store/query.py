"""Reading the database. Nothing here can change it."""

import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import duckdb

from pipelines.errors import StrengthdbError
from pipelines.store.format import (
    DATABASE,
    WRITE_AHEAD_LOG,
    current_version,
    migrate,
    stored_version,
)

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


def connect(curated: Path) -> duckdb.DuckDBPyConnection:
    """A read-only connection to the database in `curated`, as it stands now."""
    connection = session()
    try:
        attach(connection, curated, "strength")
    except BaseException:
        connection.close()
        raise
    return connection.execute("USE strength")


def attach(connection: duckdb.DuckDBPyConnection, curated: Path, name: str) -> None:
    """Attach the database in `curated` under `name`. An older format is migrated in memory.

    Unlike duckdb.connect, ATTACH sees a new file while this process still holds the old one.
    """
    path = curated / DATABASE
    if not path.exists():
        raise StrengthdbError(
            f"there is no database at {path}. "
            "Make one with `strengthdb run`, or name its folder with --curated."
        )
    try:
        _attach_as_published(connection, path, name)
        version = stored_version(connection, name, path)
    except (duckdb.Error, OSError) as error:
        raise StrengthdbError(
            f"{path} cannot be read, and was not changed. Close any program that has it open "
            "for writing. If it is damaged, restore it from a backup, or move it away to start "
            f"a new database without its history. ({error})"
        ) from error
    if version < current_version():
        connection.execute(f"DETACH {name}; ATTACH ':memory:' AS {name}")
        _attach_as_published(connection, path, "older")
        connection.execute(f"COPY FROM DATABASE older TO {name}; DETACH older")
        migrate(connection, name, version)


def _attach_as_published(connection: duckdb.DuckDBPyConnection, path: Path, name: str) -> None:
    """Database tools open files for writing by default. A copy is free of their lock and log."""

    def attach_file(file: Path) -> None:
        connection.execute(f"ATTACH {literal(file.resolve())} AS {name} (TYPE duckdb, READ_ONLY)")

    if not path.with_name(WRITE_AHEAD_LOG).exists():
        with suppress(duckdb.IOException):
            return attach_file(path)
    with TemporaryDirectory(prefix="strengthdb-", ignore_cleanup_errors=True) as folder:
        return attach_file(shutil.copyfile(path, Path(folder, DATABASE)))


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
