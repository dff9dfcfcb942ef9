"""A new database, built beside the published one, which it can read as `previous`."""

from pathlib import Path

import duckdb

from pipelines.store.declarations import declarations_hash
from pipelines.store.format import DATABASE, current_version
from pipelines.store.layout import complete_tables
from pipelines.store.query import attach, literal, session

# Dashboards' drivers embed older releases of DuckDB, which cannot open the default format.
STORAGE_VERSION = "v1.0.0"
# Beyond this, sorts and joins spill to the staging folder.
MEMORY_LIMIT = "1GB"


def open_draft(staging: Path, curated: Path) -> duckdb.DuckDBPyConnection:
    """Every table is there and empty. On a first run, so is every table of `previous`."""
    connection = session(
        staging / DATABASE, storage_compatibility_version=STORAGE_VERSION, memory_limit=MEMORY_LIMIT
    )
    try:
        connection.execute(f"SET temp_directory = {literal(staging / 'spill')}")
        connection.execute("SET TimeZone = 'UTC'")
        complete_tables(connection)
        connection.execute("INSERT INTO internal.format VALUES (?)", [current_version()])
        connection.execute("INSERT INTO internal.layout VALUES (?)", [declarations_hash()])
        if (curated / DATABASE).exists():
            attach(connection, curated, "previous")
        else:
            connection.execute("ATTACH ':memory:' AS previous")
            connection.execute("COPY FROM DATABASE strength TO previous (SCHEMA)")
    except BaseException:
        connection.close()
        raise
    return connection


def close_draft(connection: duckdb.DuckDBPyConnection) -> None:
    """Closing alone would hide a failure to write the last blocks."""
    connection.execute("CHECKPOINT")
    connection.close()
