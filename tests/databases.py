"""A run's stages without Prefect, for tests that need a database of their own data."""

import itertools
import math
from functools import partial

import numpy as np
import polars as pl
import pytest

from pipelines.analysis.collection import collection_tables
from pipelines.analysis.refit import refit
from pipelines.curation.assemble import assemble
from pipelines.curation.discover import source_at
from pipelines.curation.source import read_source
from pipelines.design import answers
from pipelines.design.questions import Question
from pipelines.design.search import Target
from pipelines.design.variables import parse_settings
from pipelines.store.datasets import ids_under, load_datasets, load_fits
from pipelines.store.opening import connect
from pipelines.store.query import rows, session
from pipelines.store.writing import create_table, create_view, insert
from schemas import analysis, published, registry
from tests.support import EXAMPLES


def build(raw):
    """An in-memory database of the sources in `raw` alone."""
    files = [path for path in raw.iterdir() if path.suffix != ".md"]
    collection = assemble([read_source(source_at(path)) for path in files])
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
    return dataset_id, {"settings": parse_settings(settings), **options}


def ask_law(dataset_id, *settings, model_id="ranked", **options):
    return ask(dataset_id, *settings, model_id=model_id, **options)


def question_of(connection, asked):
    name, options = asked
    datasets = list(load_datasets(connection, ids_under(connection, name)).values())
    return Question(datasets, place=name, stored=partial(load_fits, connection), **options)


def predict(connection, asked):
    return answers.predict(question_of(connection, asked))


def design(connection, asked, target_kpa, solve, **field):
    return answers.design(question_of(connection, asked), Target(target_kpa, **field), solve)


@pytest.fixture(scope="session")
def papers(literature):
    with connect(literature) as connection:
        yield connection


@pytest.fixture(scope="session")
def examples():
    """The generated trials of the tutorials."""
    return build(EXAMPLES)


@pytest.fixture(scope="session")
def laboratory(tmp_path_factory):
    """Generated specimens with every column, so that every law has a fit."""
    noise = np.random.default_rng(4)
    specimens = []
    for binder, water, density, days in itertools.product(
        (6, 10, 14), (14, 18), (1.5, 1.65), (3, 7, 14, 28, 90)
    ):
        ratio = water * (1 + binder / 100) / binder
        strength = 900 * density**4 * ratio**-0.8 * days**0.8 / (5 + days**0.8)
        specimens.append(
            {
                "mix": f"{binder}-{water}-{density}",
                "binder_pct": binder,
                "water_pct": water,
                "dry_density_g_cm3": density,
                "curing_days": days,
                "cured_void_ratio": round(2.7 / density - 1.02, 3),
                "qu_kpa": round(strength * math.exp(noise.normal(0, 0.03)), 1),
                "qt_kpa": round(0.1 * strength * math.exp(noise.normal(0, 0.03)), 1),
                "soil_gs": 2.7,
                "binder_gs": 3.1,
                "fines_pct": 80,
                "plasticity_index_pct": 21,
                "binder_ssa_m2_g": 0.4,
            }
        )
    return build_from(tmp_path_factory.mktemp("laboratory"), lab=specimens)
