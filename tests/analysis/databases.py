"""A run's stages without Prefect, for tests that need a database of their own data."""

from pipelines.analysis.tables import collection_tables
from pipelines.models.catalogue import LAWS, law_named
from pipelines.reading.assemble import assemble
from pipelines.reading.discover import discover
from pipelines.reading.source import read_source
from pipelines.refit import refit
from pipelines.store.query import session
from pipelines.store.tables import create_table, create_view, insert
from schemas import analysis, published, registry


def build(raw, laws=None):
    """An in-memory database of the sources in `raw` alone, fitted with `laws` or with all."""
    found = discover(raw, literature=False).sources
    collection = assemble([read_source(source) for source in found])
    chosen = [law_named(name) for name in laws] if laws else LAWS
    connection = session()
    for table in registry.TABLES:
        create_table(connection, table)
    for table, frame in (collection.tables | refit(collection.datasets, 0, chosen)).items():
        insert(connection, table, frame)
    for table, frame in collection_tables(connection).items():
        insert(connection, table, frame)
    for view in (*published.VIEWS, *analysis.VIEWS):
        create_view(connection, view)
    return connection
