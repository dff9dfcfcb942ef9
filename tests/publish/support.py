"""A database built by the real stages, without the time that starting Prefect takes."""

from pipelines.analysis.tables import collection_tables
from pipelines.publish.relations import ALL_VIEWS
from pipelines.reading.assemble import assemble
from pipelines.reading.discover import discover
from pipelines.reading.source import read_source
from pipelines.refit import models_table, refit
from pipelines.store.query import session
from pipelines.store.tables import create_table, create_view, insert
from schemas.fits import Models
from schemas.registry import TABLES


def empty_database(path=":memory:"):
    connection = session(path)
    for table in TABLES:
        create_table(connection, table)
    for view in ALL_VIEWS:
        create_view(connection, view)
    return connection


def tables_of(raw, bootstrap=0, literature=False):
    sources = discover(raw, literature).sources
    collection = assemble([read_source(source) for source in sources])
    return {**collection.tables, **refit(collection.datasets, bootstrap), Models: models_table()}


def database_of(tables, path=":memory:"):
    connection = empty_database(path)
    for table, frame in tables.items():
        insert(connection, table, frame)
    for table, frame in collection_tables(connection).items():
        insert(connection, table, frame)
    return connection
