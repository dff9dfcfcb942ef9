"""The two points at which a run makes the tables of `schemas.analysis`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import polars as pl
from duckdb import DuckDBPyConnection

from schemas import analysis
from schemas.table import Table, frame_of

if TYPE_CHECKING:
    from pipelines.fitting.dataset import Dataset
    from pipelines.fitting.fit import Fit


def dataset_rows(
    dataset: "Dataset", fits: Sequence["Fit"]
) -> dict[type[Table], list[dict[str, Any]]]:
    """The rows that follow from one dataset and its fits."""
    return {table: [] for table in analysis.DATASET_TABLES}


def collection_tables(connection: DuckDBPyConnection) -> dict[type[Table], pl.DataFrame]:
    """The tables that span datasets, from a database that holds all the others."""
    return {table: frame_of(table, []) for table in analysis.TABLES}
