"""The database's format version, and the steps that bring an older database up to it."""

from pathlib import Path

import duckdb

from pipelines.errors import StrengthdbError

DATABASE = "strength.duckdb"
# Left by another program that wrote to the database; strengthdb publishes none.
WRITE_AHEAD_LOG = f"{DATABASE}.wal"

# MIGRATIONS[i] is the SQL that turns version i + 1 into version i + 2. A run rebuilds everything
# else, so a step is needed only where history or the tables in `internal` change name or meaning.
# A new table or column needs none: see layout.py.
MIGRATIONS: tuple[str, ...] = ()


def current_version() -> int:
    return len(MIGRATIONS) + 1


def stored_version(connection: duckdb.DuckDBPyConnection, name: str, path: Path) -> int:
    """The version of the database attached as `name`, refused unless this release can read it."""
    schemas = "FROM duckdb_schemas() WHERE database_name = ? AND schema_name = 'internal'"
    if not connection.execute(schemas, [name]).fetchall():
        raise StrengthdbError(
            f"{path} is not a strengthdb database, and was not changed. "
            "Move it away, or choose another folder with --curated."
        )
    (found,) = connection.sql(f"SELECT max(version) FROM {name}.internal.format").fetchall()[0]
    if not isinstance(found, int) or found < 1:
        raise duckdb.DataError("internal.format holds no version")
    if found > current_version():
        raise StrengthdbError(
            f"{path} has format version {found}, newer than this release's "
            f"{current_version()}, and was not changed. Upgrade strengthdb."
        )
    return found


def migrate(connection: duckdb.DuckDBPyConnection, version: int) -> None:
    """Bring the database in use, always a copy, from `version` to the current one."""
    for step in MIGRATIONS[version - 1 :]:
        connection.execute(step)
    connection.execute("UPDATE internal.format SET version = ?", [current_version()])
