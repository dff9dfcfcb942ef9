"""A new database, made beside the published one, which it can read as `previous`."""

import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import duckdb

from pipelines.store.declarations import declarations_hash
from pipelines.store.format import DATABASE, current_version
from pipelines.store.layout import complete_tables, create_views
from pipelines.store.opening import attach, connect
from pipelines.store.query import literal, session
from pipelines.store.readings import READING_TABLES
from pipelines.store.writing import create_table, listed

# Dashboards' drivers embed older releases of DuckDB, which cannot open the default format.
STORAGE_VERSION = "v1.0.0"
# Beyond this, sorts and joins spill to the staging folder.
MEMORY_LIMIT = "1GB"
# Deleted rows keep their room. A file is built anew before they take more than this share of it.
MOST_WASTE = 0.25


@dataclass(frozen=True)
class Draft:
    """If `is_copy`, it began with every row of the previous database. Otherwise it began empty."""

    connection: duckdb.DuckDBPyConnection
    is_copy: bool

    def keep(self, table: str, key: str = "", ids: Collection[str] | None = None) -> None:
        """Have the previous rows whose `key` is in `ids`, and no others. By default, have all."""
        wanted = "true" if ids is None else f"{key} IN (FROM listed)" if ids else "false"
        with listed(self.connection, ids or ()):
            if self.is_copy:
                self.connection.execute(f"DELETE FROM {table} WHERE NOT ({wanted})")
            else:
                rows = f"FROM previous.{table} WHERE {wanted} ORDER BY {key or 'NULL::INT'}, rowid"
                self.connection.execute(f"INSERT INTO {table} BY NAME {rows}")


def is_worth_copying(previous: Path, changed_share: float) -> bool:
    """Whether the file stays compact if this share of its datasets is replaced in a copy."""
    with connect(previous) as connection:
        ((waste,),) = connection.sql(
            "SELECT free_blocks / total_blocks + coalesce(1 - (SELECT count(*) FROM fits) / "
            "(SELECT max(rowid) + 1 FROM fits), 0) "
            "FROM pragma_database_size() WHERE database_name = current_database()"
        ).fetchall()
    return bool(waste + changed_share <= MOST_WASTE)


@contextmanager
def open_draft(folder: Path, previous: Path | None, copy: bool = False) -> Iterator[Draft]:
    """Only a database that this same code made can be copied. On a first run, `previous` has
    every table, empty."""
    if previous and copy:
        shutil.copyfile(previous / DATABASE, folder / DATABASE)
    with session(folder / DATABASE, storage_compatibility_version=STORAGE_VERSION) as connection:
        _set_up(connection, folder)
        if not copy:
            complete_tables(connection)
            connection.execute("INSERT INTO internal.format VALUES (?)", [current_version()])
            connection.execute("INSERT INTO internal.layout VALUES (?)", [declarations_hash()])
        if previous:
            attach(connection, previous, "previous")
        else:
            connection.execute("ATTACH ':memory:' AS previous")
            connection.execute("COPY FROM DATABASE strength TO previous (SCHEMA)")
        if not copy:
            create_views(connection)
        yield Draft(connection, copy)
        # Closing alone would hide a failure to write the last blocks.
        connection.execute("CHECKPOINT strength")


@contextmanager
def open_previous(previous: Path | None) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection with only `previous`. On a first run, it has empty tables of readings."""
    with session() as connection:
        if previous:
            attach(connection, previous, "previous")
        else:
            connection.execute("ATTACH ':memory:' AS previous; CREATE SCHEMA previous.internal")
            for table in READING_TABLES:
                create_table(connection, table, "previous.internal")
        yield connection


@contextmanager
def open_finished(folder: Path, scratch: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    with connect(folder) as connection:
        _set_up(connection, scratch)
        yield connection


def _set_up(connection: duckdb.DuckDBPyConnection, scratch: Path) -> None:
    connection.execute(f"SET memory_limit = {literal(MEMORY_LIMIT)}")
    connection.execute(f"SET temp_directory = {literal(scratch / 'spill')}")
    connection.execute("SET TimeZone = 'UTC'")
