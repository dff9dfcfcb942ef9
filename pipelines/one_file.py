"""One file on its own, for `strengthdb fit`."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from pipelines.reading.assemble import Collection, assemble
from pipelines.reading.checking import overlaid_sources
from pipelines.reading.discover import source_at
from pipelines.reading.source import read_source
from schemas.fits import Coefficients, FitKeys, FitMetrics, Fits
from schemas.table import Table, dtypes_of

KEYS = list(dtypes_of(FitKeys))
COEFFICIENT_COLUMNS = [name for name in dtypes_of(Coefficients) if name not in KEYS]


def collect(path: Path) -> Collection:
    """The file's datasets; for an overlay, the datasets that it fills in."""
    reading = read_source(source_at(path))
    whole = assemble([reading, *overlaid_sources([reading], path)])
    filled = set(reading.overlay["dataset_id"])
    shown = [
        d for d in whole.datasets if d.source_id == reading.source_id or d.dataset_id in filled
    ]
    return Collection(whole.tables, shown)


def fit_records(tables: Mapping[type[Table], pl.DataFrame]) -> list[dict[str, Any]]:
    """Each attempt's columns of `fits` and `fit_metrics`, and a list of its coefficients."""
    coefficients = defaultdict(list)
    for row in tables[Coefficients].iter_rows(named=True):
        coefficients[row["fit_id"]].append({name: row[name] for name in COEFFICIENT_COLUMNS})
    joined = tables[Fits].join(tables[FitMetrics], on=KEYS, how="left", maintain_order="left")
    return [row | {"coefficients": coefficients[row["fit_id"]]} for row in joined.to_dicts()]
