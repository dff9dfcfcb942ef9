"""Whether a database has the tables that `schemas` declares, found without importing them."""

import hashlib
from functools import cache
from pathlib import Path

import duckdb

import schemas


@cache
def declarations_hash() -> str:
    """The laws count too, since each has a view, and so do the store's own tables."""
    store = Path(__file__).parent
    digest = hashlib.sha256()
    for folder in (Path(schemas.__file__).parent, store, store.parent / "models"):
        for path in sorted(folder.glob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def is_as_declared(connection: duckdb.DuckDBPyConnection, name: str) -> bool:
    """Whether these same declarations made the database that is attached as `name`."""
    try:
        found = connection.sql(f"SELECT declarations_hash FROM {name}.internal.layout").fetchall()
    except (duckdb.CatalogException, duckdb.BinderException):
        return False
    return found == [(declarations_hash(),)]
