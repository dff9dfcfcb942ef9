"""A user's own SQL, which can read the database and do nothing else."""

from itertools import count
from pathlib import Path
from typing import Any

import duckdb

from pipelines.errors import StrengthdbError
from pipelines.store.opening import connect
from pipelines.store.query import rows

# A PIVOT is a MULTI statement.
QUERIES = ("SELECT", "EXPLAIN", "PRAGMA", "CALL", "MULTI")


def run_query(curated: Path, sql: str) -> tuple[list[str], list[dict[str, Any]]]:
    """The names of the columns, and the rows."""
    with connect(curated) as connection:
        connection.execute(
            "SET enable_external_access = false; SET autoload_known_extensions = false;"
            "SET lock_configuration = true"
        )
        try:
            _require_one_query(connection, sql)
            result = connection.execute(sql)
            names = _distinct([column[0] for column in result.description or ()])
            return names, [dict(zip(names, row, strict=True)) for row in result.fetchall()]
        except duckdb.PermissionException as error:
            raise StrengthdbError(f"sql reads the database and no other file. {error}") from error
        except duckdb.Error as error:
            raise StrengthdbError(f"{error}{_hint(connection, error)}") from error


def _require_one_query(connection: duckdb.DuckDBPyConnection, sql: str) -> None:
    """For a clear message. What guards the files is the way that the connection is set up."""
    kinds = [statement.type.name for statement in connection.extract_statements(sql)]
    for kind in kinds:
        if kind not in QUERIES:
            raise StrengthdbError(
                f"sql is read-only, and this is a {kind} statement. To change the data, edit the "
                "files in the raw folder; to save rows, use --format csv."
            )
    if len(kinds) != 1:
        raise StrengthdbError(f"give exactly one query; found {len(kinds)}")


def _distinct(names: list[str]) -> list[str]:
    """A join can give two columns one name, and neither may hide the other."""
    distinct: list[str] = []
    for name in names:
        numbered = (f"{name}_{number}" for number in count(1))
        free = (other for other in numbered if other not in names and other not in distinct)
        distinct.append(next(free) if name in distinct else name)
    return distinct


def _hint(connection: duckdb.DuckDBPyConnection, error: duckdb.Error) -> str:
    if "Table with name" not in str(error):
        return ""
    names = [row["name"] for row in rows(connection, "SHOW TABLES")]
    return f"\nThe tables and views are: {', '.join(names)}"
