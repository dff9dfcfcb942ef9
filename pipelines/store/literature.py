"""The published datasets, from the database if there is one, and else from the bundled files."""

from pathlib import Path

import polars as pl

from pipelines.store.format import DATABASE
from schemas.specimens import Datasets, Sources, Specimens
from schemas.table import name_of

TABLES = (Sources, Datasets, Specimens)


def published_tables(curated: Path) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame, str]:
    """The tables sources, datasets and specimens, and the words for where they came from."""
    if (curated / DATABASE).exists():
        from pipelines.store.opening import connect
        from pipelines.store.query import frame

        cited = "WHERE source_id IN (SELECT source_id FROM sources WHERE citation IS NOT NULL)"
        with connect(curated) as connection:
            sources, datasets, specimens = (
                frame(connection, f"FROM {name_of(table)} {cited}") for table in TABLES
            )
        if specimens.height:
            return sources, datasets, specimens, f"the database in {curated}"

    from pipelines.curation.assemble import assemble
    from pipelines.curation.discover import bundled_folder, discover
    from pipelines.curation.source import read_source

    bundled = [source for source in discover(bundled_folder()).sources if source.literature]
    tables = assemble([read_source(source) for source in bundled]).tables
    return tables[Sources], tables[Datasets], tables[Specimens], "the bundled literature"
