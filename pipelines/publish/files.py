"""A table or view as Parquet, which is exact, and as CSV, which a spreadsheet can open safely."""

from collections.abc import Sequence
from pathlib import Path

import duckdb

from pipelines.publish.relations import TIMESTAMP, ExportColumn, Relation
from pipelines.store.query import identifier, literal
from pipelines.text import NEEDS_APOSTROPHE, NEGATIVE_NUMBER


def write_files(
    connection: duckdb.DuckDBPyConnection, relations: Sequence[Relation], folder: Path
) -> None:
    connection.execute("".join(_copies(relation, folder) for relation in relations))


def _copies(relation: Relation, folder: Path) -> str:
    name = identifier(relation.name)
    parquet = literal(folder / f"{relation.name}.parquet")
    csv = literal(folder / f"{relation.name}.csv")
    cells = ", ".join(f"{_csv_cell(f)} AS {identifier(f.name)}" for f in relation.fields)
    return f"""
        COPY (FROM {name}) TO {parquet} (FORMAT parquet);
        COPY (SELECT {cells} FROM {name}) TO {csv} (FORMAT csv, HEADER);"""


def _csv_cell(field: ExportColumn) -> str:
    name = identifier(field.name)
    if field.sql_type == TIMESTAMP:
        return f"strftime({name} AT TIME ZONE 'UTC', '%Y-%m-%dT%H:%M:%S.%fZ')"
    if field.sql_type != "VARCHAR":
        return name
    # Formulas start with a sign that sorts before the letters, so most cells skip the patterns.
    return f"""CASE
        WHEN {name} >= 'A' OR ({name} >= '0' AND {name} < ':') THEN {name}
        WHEN regexp_full_match({name}, {literal(NEGATIVE_NUMBER)}) THEN {name}
        WHEN regexp_matches({name}, {literal(NEEDS_APOSTROPHE)}) THEN '''' || {name}
        ELSE {name} END"""
