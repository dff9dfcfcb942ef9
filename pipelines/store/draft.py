"""A new database, built beside the published one, which it can read as `previous`."""

from pathlib import Path

import duckdb

from pipelines.store.format import DATABASE, current_version
from pipelines.store.query import attach, literal, session
from pipelines.store.readings import create_reading_tables
from pipelines.store.tables import create_table
from schemas.registry import TABLES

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
        connection.begin()
        _create_tables(connection)
        connection.commit()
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


def _create_tables(connection: duckdb.DuckDBPyConnection) -> None:
    connection.execute(
        f"""
        CREATE SCHEMA internal;
        CREATE TABLE internal.format AS SELECT {current_version()} AS version;
        COMMENT ON TABLE internal.format IS 'One row: the format of this database.';
        COMMENT ON COLUMN internal.format.version IS 'The format version.';
        """
    )
    create_reading_tables(connection)
    for table in TABLES:
        create_table(connection, table)
