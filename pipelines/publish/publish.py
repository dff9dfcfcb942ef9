"""Everything that a run writes beside the database."""

from pathlib import Path

import duckdb

from schemas.registry import TABLES
from schemas.table import name_of


def publish(connection: duckdb.DuckDBPyConnection, folder: Path) -> None:
    for name in map(name_of, TABLES):
        connection.table(name).write_parquet(str(folder / f"{name}.parquet"))
        connection.table(name).write_csv(str(folder / f"{name}.csv"))
