"""Every public table and view, described alike for the exports that document them."""

import re
from dataclasses import dataclass

import duckdb

from pipelines.store.failed_fits import DATA_TABLES
from pipelines.store.layout import views_of
from pipelines.store.query import identifier
from pipelines.store.writing import SQL_TYPES
from schemas import registry
from schemas.table import Table, View, columns_of, description_of, key_of, name_of

# A view's own column states its unit at the end of its description.
DESCRIPTION_AND_UNIT = re.compile(r"(.*) \[([^]]+)\]")
TIMESTAMP = "TIMESTAMPTZ"
BY_DATASET = {name_of(table) for table in (*DATA_TABLES, *registry.DATASET_TABLES)}
MOST_STRETCHES = 20


@dataclass(frozen=True)
class ExportColumn:
    name: str
    sql_type: str
    description: str
    unit: str | None = None
    required: bool = False


@dataclass(frozen=True)
class Relation:
    name: str
    description: str
    fields: tuple[ExportColumn, ...]
    key: tuple[str, ...] = ()
    is_view: bool = False

    def rows_sql(self, connection: duckdb.DuckDBPyConnection) -> str:
        """A run appends the datasets that changed, but an export is in the order of their ids."""
        everything = f"FROM {identifier(self.name)}"
        if self.name not in BY_DATASET:
            return everything
        places = (
            f"SELECT min(rowid), max(rowid) {everything} GROUP BY dataset_id ORDER BY dataset_id"
        )
        # Reading a few stretches in turn is much quicker than sorting.
        stretches: list[list[int]] = []
        for first, last in connection.sql(places).fetchall():
            if stretches and first == stretches[-1][1] + 1:
                stretches[-1][1] = last
            else:
                stretches.append([first, last])
        if len(stretches) > MOST_STRETCHES:
            return f"{everything} ORDER BY dataset_id, rowid"
        parts = (
            f"({everything} WHERE rowid BETWEEN {first} AND {last})" for first, last in stretches
        )
        return " UNION ALL ".join(parts) if len(stretches) > 1 else everything


def public_relations(connection: duckdb.DuckDBPyConnection) -> list[Relation]:
    """The connection supplies only the user's laws, and the types of the views' columns."""
    return [
        *map(_of_table, registry.TABLES),
        *(_of_view(connection, view) for view in views_of(connection)),
    ]


def _of_table(table: type[Table]) -> Relation:
    fields = tuple(
        ExportColumn(c.name, SQL_TYPES[c.dtype.base_type()], c.description, c.unit, not c.nullable)
        for c in columns_of(table)
    )
    return Relation(name_of(table), description_of(table), fields, tuple(key_of(table)))


def _of_view(connection: duckdb.DuckDBPyConnection, view: View) -> Relation:
    known = {c.name: (c.description, c.unit) for t in reversed(view.like) for c in columns_of(t)}
    for name, text in view.columns.items():
        match = DESCRIPTION_AND_UNIT.fullmatch(text)
        known[name] = (match[1], match[2]) if match else (text, None)
    result = connection.sql(f"FROM {identifier(view.name)}")
    fields = tuple(
        ExportColumn(name, str(kind).replace("TIMESTAMP WITH TIME ZONE", TIMESTAMP), *known[name])
        for name, kind in zip(result.columns, result.types, strict=True)
    )
    return Relation(view.name, view.description, fields, is_view=True)
