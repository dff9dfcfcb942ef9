"""Saves what cannot be made again from a database that was changed or damaged.

The Parquet exports are exact copies of the public tables, so they stand in for the database's own.
"""

import zlib
from contextlib import suppress
from pathlib import Path

import duckdb

from pipelines.store.declarations import declarations_hash
from pipelines.store.format import DATABASE, current_version
from pipelines.store.layout import complete_tables
from pipelines.store.manifest import Manifest
from pipelines.store.opening import UnreadableDatabaseError, attach, attach_as_published
from pipelines.store.query import identifier, session
from pipelines.store.readings import READING_TABLES, Copy
from pipelines.store.writing import parquet_files
from schemas import history
from schemas.fits import Coefficients
from schemas.specimens import Datasets, Rejections, Specimens
from schemas.table import Table, dtypes_of, key_of, name_of

# The history, and what the next entries of the history are compared with.
PUBLIC: tuple[type[Table], ...] = (*history.TABLES, Datasets, Specimens, Coefficients, Rejections)


def seems_whole(connection: duckdb.DuckDBPyConnection, curated: Path) -> bool:
    """For a database with no stamp: its tables can be read, and have the rows of their exports."""
    exports = _exports(connection, curated, "strength")
    try:
        for name in map(name_of, READING_TABLES):
            _count(connection, f"strength.internal.{name}")
        for name in map(name_of, PUBLIC):
            count = _count(connection, f"strength.{name}")
            if name in exports and count != _count(connection, exports[name]):
                return False
        return _count(connection, "strength.runs") > 0
    except duckdb.Error:
        return False


def recover(curated: Path, folder: Path) -> list[str]:
    """Make a database in `folder` of what can be read. Returns the history tables that cannot."""
    with session(folder / DATABASE) as connection:
        complete_tables(connection)
        connection.execute("INSERT INTO internal.format VALUES (?)", [current_version()])
        connection.execute("INSERT INTO internal.layout VALUES (?)", [declarations_hash()])
        # An earlier release lacks some required columns, and the history needs only these two.
        for name in dtypes_of(Datasets).keys() - {"dataset_id", "source_id"}:
            connection.execute(f"ALTER TABLE datasets ALTER {identifier(name)} DROP NOT NULL")
        try:
            attach(connection, curated, "damaged")
        except UnreadableDatabaseError:
            connection.execute("DETACH DATABASE IF EXISTS damaged")
            with suppress(duckdb.Error):
                attach_as_published(connection, curated / DATABASE, "damaged")
        exports, lost = _exports(connection, curated, "damaged"), []
        manifest = Manifest.of(curated)
        stale = manifest.has_stale_exports
        for table in PUBLIC:
            name = name_of(table)
            origins = filter(None, (None if stale else exports.get(name), f"damaged.main.{name}"))
            found = any(_copied(connection, table, "main", origin) for origin in origins)
            if stale and not found and name in exports:
                # The runs since the last export are lost, but the earlier ones are not.
                _copied(connection, table, "main", exports[name])
            # In a database of an earlier release, a dropped table reads as an empty one.
            found = found and (table is not history.Runs or _count(connection, name) > 0)
            # The release that wrote the exports may not have had this table yet.
            existed = stale or not manifest.files or f"{name}.parquet" in manifest.files
            lost += [name] if table in history.TABLES and existed and not found else []
        for table in READING_TABLES:
            _copied(connection, table, "internal", f"damaged.internal.{name_of(table)}")
        _drop_false_copies(connection)
        connection.execute("CHECKPOINT strength")
    return lost


def history_left_behind(curated: Path, database: Path, lost: list[str]) -> list[Path]:
    """The exports of the history, unless the new `database` goes on from them. They may be all
    that is left of it, for example after the published database was deleted."""
    names = (f"{name_of(table)}.{kind}" for table in history.TABLES for kind in ("csv", "parquet"))
    ours = Manifest.of(curated).files
    paths = [curated / name for name in names if name in ours and (curated / name).is_file()]
    if paths and not lost:
        with session() as connection, suppress(duckdb.Error):
            attach_as_published(connection, database, "new")
            runs = f"read_parquet({parquet_files([curated / 'runs.parquet'])})"
            others = f"(SELECT started_at FROM {runs} EXCEPT SELECT started_at FROM new.runs)"
            if not _count(connection, others):
                return []
    return paths


def _exports(connection: duckdb.DuckDBPyConnection, curated: Path, database: str) -> dict[str, str]:
    """SQL for each export that is as a run wrote it, unless the database has another history."""
    manifest = Manifest.of(curated)
    paths = {name: curated / f"{name}.parquet" for name in map(name_of, PUBLIC)}
    exports = {
        name: f"read_parquet({parquet_files([path])}, hive_partitioning = false)"
        for name, path in paths.items()
        if manifest.has_export(path)
    }
    with suppress(duckdb.Error, KeyError):
        own, exported = f"{database}.main.runs", exports["runs"]
        # Exports that are only behind the database hold no run that it lacks.
        first, second = (exported, own) if manifest.has_stale_exports else (own, exported)
        others = f"(SELECT started_at FROM {first} EXCEPT SELECT started_at FROM {second})"
        if _count(connection, others):
            return {}
    return exports


def _count(connection: duckdb.DuckDBPyConnection, origin: str) -> int:
    """The hash makes DuckDB read every block, and so check it."""
    found = connection.sql(f"SELECT count(*), max(hash(each)) FROM {origin} AS each").fetchall()
    return int(found[0][0])


def _copied(
    connection: duckdb.DuckDBPyConnection, table: type[Table], schema: str, origin: str
) -> bool:
    """Copy the declared columns in their stored order, with one row for each key."""
    key = ", ".join(map(identifier, key_of(table))) or "_position"
    try:
        present = connection.sql(f"FROM {origin}").columns
        columns = ", ".join(identifier(name) for name in dtypes_of(table) if name in present)
        connection.execute(
            f"INSERT INTO {schema}.{name_of(table)} BY NAME SELECT {columns} "
            f"FROM (SELECT *, row_number() OVER () AS _position FROM {origin}) "
            f"QUALIFY _position = min(_position) OVER (PARTITION BY {key}) ORDER BY _position"
        )
    except duckdb.Error:
        return False
    return True


def _drop_false_copies(connection: duckdb.DuckDBPyConnection) -> None:
    """A copy of a raw file is used only if it still has the file's hash."""
    copies = connection.sql("SELECT rowid, file_hash, packed FROM internal.read_files").fetchall()
    for row, file_hash, packed in copies:
        with suppress(zlib.error):
            if Copy.of(Copy(file_hash, packed).content()).file_hash == file_hash:
                continue
        connection.execute("DELETE FROM internal.read_files WHERE rowid = ?", [row])
