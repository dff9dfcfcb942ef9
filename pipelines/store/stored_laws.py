"""The laws of a database. It holds each user's formula, so it answers without the law's file."""

from contextlib import suppress
from functools import lru_cache

from duckdb import DuckDBPyConnection

from pipelines.errors import StrengthdbError
from pipelines.models.catalogue import Registry
from pipelines.models.law import Law
from pipelines.store.query import rows


def stored_laws(connection: DuckDBPyConnection, table: str = "models") -> Registry:
    laws = []
    for row in rows(connection, f"FROM {table}"):
        # A later release may refuse a law. The database must still open, so that a run can say so.
        with suppress(StrengthdbError):
            laws += [_law(row["definition"], row["model_id"])] if row.get("definition") else []
    return Registry(tuple(laws))


@lru_cache(maxsize=256)
def _law(definition: str, model_id: str) -> Law:
    from pipelines.models.own_laws import law_from_definition

    return law_from_definition(definition, model_id)
