"""Every table and view of a database, and the rule that gives an older database those it lacks."""

from collections.abc import Iterable

import duckdb

from pipelines.models.law import Law
from pipelines.store.failed_fits import FailedFits
from pipelines.store.readings import READING_TABLES
from pipelines.store.stored_laws import stored_laws
from pipelines.store.writing import add_column, create_table, create_view
from schemas import registry
from schemas.dashboards import coefficients_view
from schemas.fits import HeldOut
from schemas.table import Table, View, column, columns_of, name_of


class Format(Table):
    """One row: the format of this database."""

    version: int = column("The format version.")

    class Config:
        name = "format"


class Layout(Table):
    """One row: what declared the tables of this database. Not for queries."""

    declarations_hash: str = column("SHA-256 of the code that declares the tables and views.")

    class Config:
        name = "layout"


INTERNAL_TABLES: tuple[type[Table], ...] = (Format, Layout, FailedFits, HeldOut, *READING_TABLES)
ALL_TABLES: tuple[tuple[str, type[Table]], ...] = (
    *(("internal", table) for table in INTERNAL_TABLES),
    *(("main", table) for table in registry.TABLES),
)


def law_views(laws: Iterable[Law]) -> list[View]:
    return [
        coefficients_view(
            law.model_id, {one.name: one.unit for one in law.parameters}, law.plain_id
        )
        for law in laws
    ]


def views_of(connection: duckdb.DuckDBPyConnection) -> list[View]:
    """With one for each of the laws that the database holds."""
    return [*registry.VIEWS, *law_views(stored_laws(connection))]


def complete_tables(connection: duckdb.DuckDBPyConnection) -> None:
    """In the database in use, make each missing table empty, and each missing column NULL."""
    stored = connection.sql(
        "SELECT schema_name, table_name, list(column_name) FROM duckdb_columns() "
        "WHERE database_name = current_database() GROUP BY ALL"
    )
    present = {(schema, name): columns for schema, name, columns in stored.fetchall()}
    connection.begin()  # Otherwise each column's comment waits for the disk.
    connection.execute("CREATE SCHEMA IF NOT EXISTS internal")
    for schema, table in ALL_TABLES:
        if (columns := present.get((schema, name_of(table)))) is None:
            create_table(connection, table, schema)
            continue
        for declared in columns_of(table):
            if declared.name not in columns:
                add_column(connection, table, declared, schema)
    connection.commit()


def create_views(connection: duckdb.DuckDBPyConnection) -> None:
    connection.begin()
    for view in views_of(connection):
        create_view(connection, view)
    connection.commit()
