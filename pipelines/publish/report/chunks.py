"""Each dataset's rows as one JSON text, which the page unpacks only when the dataset is chosen.

A chunk maps each part's name to its rows. A row is a list, in the order of the part's columns.
"""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import duckdb

from pipelines.fitting.numerics import t_critical
from pipelines.publish.report.parts import Part

# Bounds the memory that the texts take.
DATASETS_AT_ONCE = 250
CHOSEN = "dataset_id BETWEEN $first AND $last"


def chunks(
    connection: duckdb.DuckDBPyConnection, parts: Mapping[str, Part]
) -> Iterator[tuple[str, str]]:
    """Each dataset's id and chunk, in the order of the ids."""
    ids = [
        row[0] for row in connection.sql("SELECT dataset_id FROM datasets ORDER BY 1").fetchall()
    ]
    _set_critical_values(connection)
    for start in range(0, len(ids), DATASETS_AT_ONCE):
        batch = ids[start : start + DATASETS_AT_ONCE]
        bounds = {"first": batch[0], "last": batch[-1]}
        texts = {
            name: dict(connection.execute(_query(part), bounds).fetchall())
            for name, part in parts.items()
        }
        for dataset_id in batch:
            members = (f'"{name}":[{rows.get(dataset_id, "")}]' for name, rows in texts.items())
            yield dataset_id, "{" + ",".join(members) + "}"


def unpacked(chunk: str, parts: Mapping[str, Part]) -> dict[str, list[dict[str, Any]]]:
    return {
        name: [dict(zip(parts[name].columns, row, strict=True)) for row in rows]
        for name, rows in json.loads(chunk).items()
    }


def _query(part: Part) -> str:
    row = f"json_array({', '.join(part.columns.values())})"
    return f"""
        SELECT dataset_id, string_agg({row}, ',' ORDER BY {part.order})
        FROM ({part.source.replace("{chosen}", CHOSEN)})
        WHERE {CHOSEN} GROUP BY dataset_id"""


def _set_critical_values(connection: duckdb.DuckDBPyConnection) -> None:
    """Neither DuckDB nor Vega knows Student's distribution."""
    found = connection.sql("SELECT DISTINCT degrees_of_freedom FROM fit_covariance").fetchall()
    connection.execute(
        "SET VARIABLE critical_values = ?::STRUCT(degrees_of_freedom BIGINT, t DOUBLE)[]",
        [[{"degrees_of_freedom": degrees, "t": t_critical(degrees)} for (degrees,) in found]],
    )
