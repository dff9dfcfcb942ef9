"""Reading and fitting from Python, with no database and no Prefect; and the way into a database."""

import warnings
from os import PathLike
from pathlib import Path

import duckdb
import polars as pl

from pipelines.errors import StrengthdbError, StrengthdbWarning
from pipelines.models.catalogue import LAWS, law_named
from pipelines.reading.assemble import assemble
from pipelines.reading.discover import source_at
from pipelines.reading.source import read_frame, read_source
from pipelines.refit import fit_tables
from pipelines.store import query
from pipelines.text import finding_lines
from schemas.inputs import Inputs
from schemas.specimens import ReadingNotes, Rejections
from schemas.table import Table, dtypes_of, name_of


def read_file(path: str | PathLike[str], *, strict: bool = True) -> pl.DataFrame:
    """A file's specimens as reported, in the standard columns and units, ready for `fit_frame`.

    Refused rows raise StrengthdbError; without `strict`, they are left out with a warning.
    """
    reading = read_source(source_at(Path(path)))
    if reading.overlay.height and not reading.specimens.height:
        raise StrengthdbError(f"{path} is an overlay, which has no specimens of its own")
    _report(assemble([reading]).tables, strict, reading.specimens.height)
    name = pl.col("dataset_id").str.strip_prefix(f"{reading.source_id}/").alias("dataset")
    used = [name for name in dtypes_of(Inputs) if reading.specimens[name].is_not_null().any()]
    return reading.specimens.select(name, *used)


def fit_frame(
    frame: pl.DataFrame, model: str | None = None, *, bootstrap: int = 1000, strict: bool = True
) -> dict[str, pl.DataFrame]:
    """Fit one law, or all, to a frame with the headers that a file may have.

    The result holds `specimens`, `fits`, `coefficients`, `fit_metrics`, `predictions`,
    `model_ranking` and the tables beside them, by name, as the database would.
    """
    if not isinstance(frame, pl.DataFrame):
        raise StrengthdbError(f"fit_frame takes a polars DataFrame, not a {type(frame).__name__}")
    if bootstrap < 0:
        raise StrengthdbError(f"bootstrap is a number of resamples; {bootstrap} is not")
    laws = [law_named(model)] if model else LAWS
    collection = assemble([read_frame(frame, "frame")])
    _report(collection.tables, strict, len(collection.datasets))
    tables = collection.tables | fit_tables(collection.datasets, bootstrap, laws)
    return {name_of(table): rows for table, rows in tables.items()}


def connect(curated: str | PathLike[str] = "curated") -> duckdb.DuckDBPyConnection:
    """A read-only connection to the database as it stands now. It never blocks a run."""
    return query.connect(Path(curated))


def _report(tables: dict[type[Table], pl.DataFrame], strict: bool, n_usable: int) -> None:
    rejected = finding_lines(tables[Rejections].to_dicts())
    if rejected and (strict or not n_usable):
        raise StrengthdbError("\n".join(rejected))
    for line in (*rejected, *finding_lines(tables[ReadingNotes].to_dicts())):
        warnings.warn(line, StrengthdbWarning, stacklevel=3)
