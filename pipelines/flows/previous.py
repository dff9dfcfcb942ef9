"""What the last run published, and whether it is still as that run left it."""

from dataclasses import dataclass, field
from pathlib import Path

import duckdb

from pipelines.aliases import Row
from pipelines.store.folder import UNCHANGED, FileInUseError, emptied, staging_folder
from pipelines.store.format import DATABASE
from pipelines.store.manifest import Manifest
from pipelines.store.opening import UnreadableDatabaseError, connect
from pipelines.store.query import rows

LAST_RUN = """
    SELECT run_id, code_hash, format_version, input_hash, bootstrap
    FROM runs ORDER BY run_id DESC LIMIT 1
"""
# A recovered database may hold the files of a source without its reading.
SOURCE_HASHES = """
    SELECT source_id, coalesce(seen_hash, '')
    FROM internal.readings FULL JOIN (SELECT DISTINCT source_id FROM internal.read_files)
    USING (source_id)
"""
FILES = """
    SELECT file, source_id, coalesce(literature, false), read_files.file_hash
    FROM internal.read_files LEFT JOIN sources USING (source_id)
"""


@dataclass(frozen=True)
class Previous:
    """`folder` holds the database to build on. `owners` gives each file's source, and `own_files`
    the hash of each file that is not of the literature.

    Results are reused only if the database is `trusted`, which means that it has the stamp that a
    run gave it. For a `damaged` one, `folder` holds what could be recovered, and `lost` names
    the history tables that could not.
    """

    folder: Path | None = None
    run: Row = field(default_factory=dict)
    source_hashes: dict[str, str] = field(default_factory=dict)
    owners: dict[str, str] = field(default_factory=dict)
    own_files: dict[str, str] = field(default_factory=dict)
    trusted: bool = False
    damaged: bool = False
    lost: list[str] = field(default_factory=list)


def read_previous(curated: Path) -> Previous:
    """A database of a newer format, or one that no run wrote here, is refused."""
    if not (curated / DATABASE).exists():
        return Previous()
    _require_readable(curated / DATABASE)
    manifest = Manifest.of(curated)
    trusted = manifest.database_stamp(curated) is not None
    try:
        with connect(curated) as connection:
            if trusted or (not manifest.databases and _seems_whole(connection, curated)):
                return Previous(curated, **_facts(connection), trusted=trusted)
    except (UnreadableDatabaseError, duckdb.Error):
        if manifest.run_id is None:
            raise
    return recovered(curated)


def _require_readable(database: Path) -> None:
    """On Windows, a program that may write to it keeps all others out. That is no damage."""
    try:
        database.open("rb").close()
    except PermissionError as error:
        raise FileInUseError(
            f"cannot read {database}, so nothing was fitted. Close the dashboard or database tool "
            "that has it open, or let that open it as read-only. Otherwise check its permissions. "
            f"The next run then does the work. {UNCHANGED}"
        ) from error


def _facts(connection: duckdb.DuckDBPyConnection) -> Row:
    files = connection.sql(FILES).fetchall()
    return {
        "run": next(iter(rows(connection, LAST_RUN)), {}),
        "source_hashes": dict(connection.sql(SOURCE_HASHES).fetchall()),
        "owners": {file: source_id for file, source_id, _, _ in files},
        "own_files": {file: digest for file, _, literature, digest in files if not literature},
    }


def _seems_whole(connection: duckdb.DuckDBPyConnection, curated: Path) -> bool:
    from pipelines.store.recovery import seems_whole

    return seems_whole(connection, curated)


def recovered(curated: Path) -> Previous:
    from pipelines.store.recovery import recover

    folder = emptied(staging_folder(curated) / "recovered")
    lost = recover(curated, folder)
    with connect(folder) as connection:
        return Previous(folder, **_facts(connection), damaged=True, lost=lost)
