"""A run's stages without Prefect, for tests that need a database of their own data."""

import polars as pl

from pipelines.analysis.questions import Question
from pipelines.analysis.tables import collection_tables
from pipelines.analysis.variables import parse_settings
from pipelines.reading.assemble import assemble
from pipelines.reading.discover import source_at
from pipelines.reading.source import read_source
from pipelines.refit import refit
from pipelines.store.query import rows, session
from pipelines.store.tables import create_table, create_view, insert
from schemas import analysis, published, registry


def build(raw):
    """An in-memory database of the sources in `raw` alone."""
    collection = assemble([read_source(source_at(path)) for path in raw.iterdir()])
    connection = session()
    for table in registry.TABLES:
        create_table(connection, table)
    for table, frame in (collection.tables | refit(collection.datasets, 0)).items():
        insert(connection, table, frame)
    for table, frame in collection_tables(connection).items():
        insert(connection, table, frame)
    for view in (*published.VIEWS, *analysis.VIEWS):
        create_view(connection, view)
    return connection


def build_from(folder, **files):
    """A database of CSV files made from lists of rows, one list for each source."""
    for name, specimens in files.items():
        write_csv(folder / f"{name}.csv", specimens)
    return build(folder)


def write_csv(path, specimens):
    pl.DataFrame(specimens, infer_schema_length=None).write_csv(path)


def table(connection, name, **where):
    """The rows of a table or view whose columns have the given values."""
    conditions = " AND ".join(["true", *(f"{column} IS NOT DISTINCT FROM ?" for column in where)])
    return rows(connection, f"FROM {name} WHERE {conditions}", list(where.values()))


def ask(dataset_id, *settings, **options):
    """A question, with its settings written as on the command line."""
    return Question(dataset_id, parse_settings(settings), **options)
