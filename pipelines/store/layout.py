"""Every table and view of a database, and the rule that gives an older database those it lacks."""

import duckdb

from pipelines.models.catalogue import LAWS
from pipelines.store.failed_fits import FailedFits
from pipelines.store.readings import READING_TABLES
from pipelines.store.writing import add_column, create_table, create_view
from schemas import registry
from schemas.dashboards import coefficients_view
from schemas.table import Table, column, columns_of, name_of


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


INTERNAL_TABLES: tuple[type[Table], ...] = (Format, Layout, FailedFits, *READING_TABLES)
ALL_TABLES: tuple[tuple[str, type[Table]], ...] = (
    *(("internal", table) for table in INTERNAL_TABLES),
    *(("main", table) for table in registry.TABLES),
)
LAW_VIEWS = tuple(
    coefficients_view(law.model_id, {each.name: each.unit for each in law.parameters})
    for law in LAWS
)
ALL_VIEWS = (*registry.VIEWS, *LAW_VIEWS)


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
    for view in ALL_VIEWS:
        create_view(connection, view)
    connection.commit()
