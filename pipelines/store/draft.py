"""A new database, built beside the published one, which it can read as `previous`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from pipelines.store.declarations import declarations_hash
from pipelines.store.format import DATABASE, current_version
from pipelines.store.layout import complete_tables
from pipelines.store.opening import attach
from pipelines.store.query import literal, session
from pipelines.store.readings import READING_TABLES
from pipelines.store.writing import create_table

# Dashboards' drivers embed older releases of DuckDB, which cannot open the default format.
STORAGE_VERSION = "v1.0.0"
# Beyond this, sorts and joins spill to the staging folder.
MEMORY_LIMIT = "1GB"


@contextmanager
def open_draft(folder: Path, previous: Path | None) -> Iterator[duckdb.DuckDBPyConnection]:
    """Every table is there and empty. On a first run, so is every table of `previous`."""
    with _session(folder / DATABASE, storage_compatibility_version=STORAGE_VERSION) as connection:
        complete_tables(connection)
        connection.execute("INSERT INTO internal.format VALUES (?)", [current_version()])
        connection.execute("INSERT INTO internal.layout VALUES (?)", [declarations_hash()])
        if previous:
            attach(connection, previous, "previous")
        else:
            connection.execute("ATTACH ':memory:' AS previous")
            connection.execute("COPY FROM DATABASE strength TO previous (SCHEMA)")
        yield connection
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
def open_finished(database: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    with _session(database, access_mode="read_only") as connection:
        yield connection


@contextmanager
def _session(database: Path, **settings: str) -> Iterator[duckdb.DuckDBPyConnection]:
    with session(database, memory_limit=MEMORY_LIMIT, **settings) as connection:
        connection.execute(f"SET temp_directory = {literal(database.with_name('spill'))}")
        connection.execute("SET TimeZone = 'UTC'")
        yield connection
