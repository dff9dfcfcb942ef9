"""The laws of a database. It holds each user's formula, so it answers without the law's file."""

from functools import lru_cache

from duckdb import DuckDBPyConnection

from pipelines.models.catalogue import Registry
from pipelines.models.law import Law
from pipelines.store.query import rows


def stored_laws(connection: DuckDBPyConnection) -> Registry:
    # The table of an older database has no such column.
    own = [row for row in rows(connection, "FROM models") if row.get("definition")]
    return Registry(tuple(_law(row["definition"], row["model_id"]) for row in own))


@lru_cache(maxsize=256)
def _law(definition: str, model_id: str) -> Law:
    from pipelines.models.own_laws import law_from_definition

    return law_from_definition(definition, model_id)
