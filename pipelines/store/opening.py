"""Opens the published database for reading, whichever release made it."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from pipelines.errors import StrengthdbError
from pipelines.store.declarations import is_as_declared
from pipelines.store.format import (
    DATABASE,
    WRITE_AHEAD_LOG,
    current_version,
    migrate,
    stored_version,
)
from pipelines.store.query import literal, session


class UnreadableDatabaseError(StrengthdbError):
    """The file is damaged, unlike one that another program or a newer release has made."""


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
    """Attach the database in `curated` under `name`. One of an earlier release gets the
    tables, columns and views of this one, in a temporary copy.

    Unlike duckdb.connect, ATTACH sees a new file while this process still holds the old one.
    """
    path = curated / DATABASE
    if not path.exists():
        raise StrengthdbError(
            f"there is no database at {path}. "
            "Make one with `strengthdb run`, or name its folder with --curated."
        )
    try:
        attach_as_published(connection, path, name)
        version = stored_version(connection, name, path)
        if version < current_version() or not is_as_declared(connection, name):
            connection.execute(f"DETACH {name}")
            with _copy_of(path) as copy:
                _bring_up_to_date(copy, version)
                _attach_file(connection, copy, name)
    except OSError as error:
        raise StrengthdbError(f"{path} cannot be read, and was not changed. ({error})") from error
    except duckdb.Error as error:
        raise UnreadableDatabaseError(
            f"{path} cannot be read, and was not changed. `strengthdb run` rebuilds a damaged "
            "database in the folder where it was made. Otherwise restore it from a backup, or "
            f"move it away to start a new database without its history. ({error})"
        ) from error


def attach_as_published(connection: duckdb.DuckDBPyConnection, path: Path, name: str) -> None:
    """Database tools open files for writing by default. A copy is free of their lock and log."""
    if not path.with_name(WRITE_AHEAD_LOG).exists():
        with suppress(duckdb.IOException):
            return _attach_file(connection, path, name)
    with _copy_of(path) as copy:
        return _attach_file(connection, copy, name)


def _attach_file(connection: duckdb.DuckDBPyConnection, path: Path, name: str) -> None:
    connection.execute(f"ATTACH {literal(path.resolve())} AS {name} (TYPE duckdb, READ_ONLY)")


@contextmanager
def _copy_of(path: Path) -> Iterator[Path]:
    """A connection can go on reading the copy after it is removed."""
    with TemporaryDirectory(prefix="strengthdb-", ignore_cleanup_errors=True) as folder:
        yield shutil.copyfile(path, Path(folder, DATABASE))


def _bring_up_to_date(copy: Path, version: int) -> None:
    from pipelines.store.layout import complete_tables, create_views

    with session(copy) as connection:
        migrate(connection, version)
        complete_tables(connection)
        create_views(connection)
        connection.execute("CHECKPOINT")
