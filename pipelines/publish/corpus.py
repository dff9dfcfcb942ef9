"""The data on which `compare` and `paper` test laws, and their fits in memory."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection
from threadpoolctl import threadpool_limits

from pipelines.analysis.verdict import Verdict, verdict_on
from pipelines.curation.assemble import Collection, assemble
from pipelines.curation.discover import DESCRIPTOR, Discovery, SourceFiles, discover, source_at
from pipelines.curation.source import read_source
from pipelines.curation.source_reading import SourceReading
from pipelines.errors import StrengthdbError
from pipelines.fitting.fit import Fit, fit_dataset
from pipelines.fitting.fit_tables import tables_of
from pipelines.fitting.ranking import OBJECTIVE
from pipelines.models.catalogue import BUILT_IN, Registry
from pipelines.models.dataset import Dataset
from pipelines.models.law import Law
from pipelines.store.format import DATABASE
from pipelines.store.opening import connect
from pipelines.store.query import rows, session
from pipelines.store.readings import load_readings
from pipelines.store.stored_laws import stored_laws
from pipelines.store.writing import create_table, insert
from pipelines.text import finding_lines, listed
from schemas.fits import Fits, ModelRanking
from schemas.specimens import Datasets
from schemas.table import Table

CURATED, RAW = Path("curated"), Path("raw")
Say = Callable[[str], None]


def database_for(curated: Path | None, data: Path | None) -> Path | None:
    """The folder of the database to use, or None if files are read in its place."""
    if curated and data:
        raise StrengthdbError("give either the data or a database's folder, but not both.")
    return curated or (CURATED if not data and (CURATED / DATABASE).exists() else None)


def registry_of(curated: Path | None, data: Path | None) -> Registry:
    if not (folder := database_for(curated, data)):
        return BUILT_IN
    with connect(folder) as connection:
        return stored_laws(connection)


def read_corpus(curated: Path | None, data: Path | None, say: Say) -> list[SourceReading]:
    """The sources of `data`, or of the database, or else those that a first run would read."""
    if folder := database_for(curated, data):
        with connect(folder) as connection:
            ids = {row["source_id"] for row in rows(connection, "SELECT source_id FROM sources")}
            return load_readings(connection, ids, "internal")
    if not data:
        say(f"note: there is no database, so the bundled literature and {RAW}/ are read.")
        sources = _sources(discover(RAW), say)
    elif data.is_dir() and not (data / DESCRIPTOR).is_file():
        # The folder may hold copies of bundled sources.
        copies = [one for one in discover(data).sources if one.literature and one.root == data]
        sources = [*_sources(discover(data, literature=False), say), *copies]
    else:
        sources = [source_at(data)]
    return [read_source(source) for source in sources]


def _sources(found: Discovery, say: Say) -> list[SourceFiles]:
    for conflict in found.conflicts:
        raise StrengthdbError(f"{listed(conflict.files)}: {conflict.reason}")
    for file, reason in found.ignored:
        say(f"ignored: {file}: {reason}")
    return found.sources


def collected(readings: Sequence[SourceReading], say: Say, names: Sequence[str] = ()) -> Collection:
    """It says what was rejected or assumed in the user's own sources, or in those of `names`."""
    collection = assemble(readings)
    own = {r.source_id for r in readings if not (r.descriptor.literature or r.descriptor.download)}
    own &= {name.split("/")[0] for name in names} or own
    for line in finding_lines([row for row in collection.findings if row["source_id"] in own], 20):
        say(line)
    return collection


def fitted(
    datasets: Sequence[Dataset], laws: Sequence[Law], response: str, objective: str
) -> list[tuple[Dataset, list[Fit]]]:
    """The fits to measurements alone."""
    measured = [replace(one, curves=()) for one in datasets if one.has(response)]
    with threadpool_limits(1):
        return [(one, fit_dataset(one, 0, laws, [response], [objective])) for one in measured]


@contextmanager
def ranked(
    collection: Collection, datasets: Sequence[Dataset], laws: Sequence[Law]
) -> Iterator[DuckDBPyConnection]:
    """A database in which `laws` are ranked among the built-in laws, as a run would rank them."""
    tables = tables_of(fitted(datasets, BUILT_IN.including(laws).laws, "qu", OBJECTIVE))
    needed = {table: tables[table] for table in tables if table in (Fits, ModelRanking)}
    with in_memory(needed | {Datasets: collection.tables[Datasets]}) as connection:
        yield connection


@contextmanager
def in_memory(tables: Mapping[type[Table], pl.DataFrame]) -> Iterator[DuckDBPyConnection]:
    with session() as connection:
        for table, content in tables.items():
            create_table(connection, table)
            insert(connection, table, content)
        yield connection


def compare_laws(
    law: Law, rival: Law, curated: Path | None, data: Path | None, say: Say
) -> tuple[Verdict, bool]:
    """The verdict, and whether a file that was read had rejected rows.

    It comes from the database's own ranking, if that holds both laws as they are given.
    """
    if law.model_id == rival.model_id:
        raise StrengthdbError(f"both laws are {law.model_id}. Name a different law as its rival.")
    if folder := database_for(curated, data):
        with connect(folder) as connection:
            if _is_stored(connection, law) and _is_stored(connection, rival):
                return verdict_on(connection, law.model_id, rival.model_id), False
    collection = collected(read_corpus(curated, data, say), say)
    if not any(dataset.has("qu") for dataset in collection.datasets):
        raise StrengthdbError("the data hold no measured compressive strength.")
    with ranked(collection, collection.datasets, [law, rival]) as connection:
        verdict = verdict_on(connection, law.model_id, rival.model_id)
    return verdict, bool(collection.rejections) and not folder


def _is_stored(connection: DuckDBPyConnection, law: Law) -> bool:
    """A database of an earlier release lacks the newer built-in laws."""
    is_known = any(
        one is law
        or (law.definition and (one.model_id, one.definition) == (law.model_id, law.definition))
        for one in stored_laws(connection)
    )
    return is_known and bool(
        rows(connection, "FROM fits WHERE model_id = ? LIMIT 1", [law.model_id])
    )
