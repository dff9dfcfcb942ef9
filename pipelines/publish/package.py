"""The Frictionless data package: what the exported files hold, and their licences."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import duckdb

from pipelines.publish.relations import TIMESTAMP, ExportColumn, Relation
from pipelines.store.query import rows
from schemas.registry import DATASET_TABLES
from schemas.table import name_of

FIELD_TYPES = {
    "VARCHAR": "string",
    "INTEGER": "integer",
    "BIGINT": "integer",
    "DOUBLE": "number",
    "BOOLEAN": "boolean",
    TIMESTAMP: "datetime",
}
PARENTS = {"source_id": "sources", "dataset_id": "datasets", "model_id": "models", "fit_id": "fits"}
# History outlives its datasets, and a rejected file may have none, so other tables get no links.
LINKED = {"datasets", "specimens", *map(name_of, DATASET_TABLES)}
KNOWN_LICENCES = {
    "CC BY 4.0": {"name": "CC-BY-4.0", "path": "https://creativecommons.org/licenses/by/4.0/"}
}
DIALECT = {
    "header": True,
    "delimiter": ",",
    "lineTerminator": "\n",
    "doubleQuote": True,
    "skipInitialSpace": False,
}
DESCRIPTION = (
    "Strength tests on cemented soils, and every published strength law refitted to them. "
    "Each source keeps its own licence. In the CSV files, text that a spreadsheet would run as a "
    "formula has a leading apostrophe; the Parquet files are exact."
)


def write_package(
    connection: duckdb.DuckDBPyConnection, relations: Sequence[Relation], path: Path
) -> None:
    sources = rows(connection, "FROM sources ORDER BY source_id")
    package = {
        "name": "strengthdb",
        "title": "Strength of cemented soils",
        "description": DESCRIPTION,
        "sources": [_source(source) for source in sources],
        "licenses": [
            _licence(text) for text in sorted({s["licence"] or "" for s in sources} - {""})
        ],
        "resources": [*map(_csv_resource, relations), *map(_parquet_resource, relations)],
    }
    stated = {key: value for key, value in package.items() if value}
    path.write_text(json.dumps(stated, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def _source(source: dict[str, Any]) -> dict[str, str]:
    described = {
        "title": source["citation"] or source["title"] or source["source_id"],
        "path": source["doi"] and _link(source["doi"]),
        "source_id": source["source_id"],
        "licence": source["licence"],
    }
    return {key: value for key, value in described.items() if value}


def _link(doi: str) -> str:
    """A descriptor may give the DOI bare, with `doi:` or as an address."""
    return f"https://doi.org/{quote(doi[max(doi.find('10.'), 0) :], safe='/()')}"


def _licence(text: str) -> dict[str, str]:
    return {**KNOWN_LICENCES.get(text, {"name": "other", "path": "sources.csv"}), "title": text}


def _csv_resource(relation: Relation) -> dict[str, Any]:
    """Version 2 of the standard marks a table by `type`, and version 1 by `profile`."""
    return {
        "name": relation.name,
        "type": "table",
        "profile": "tabular-data-resource",
        "description": relation.description,
        "path": f"{relation.name}.csv",
        "format": "csv",
        "mediatype": "text/csv",
        "encoding": "utf-8",
        "dialect": DIALECT,
        "schema": _schema(relation),
    }


def _parquet_resource(relation: Relation) -> dict[str, Any]:
    return {
        "name": f"{relation.name}.parquet",
        "description": f"The rows of {relation.name}, with exact text and types.",
        "path": f"{relation.name}.parquet",
        # With plain "parquet", frictionless refuses the package unless it has a Parquet library.
        "format": "apache-parquet",
        "mediatype": "application/vnd.apache.parquet",
    }


def _schema(relation: Relation) -> dict[str, Any]:
    links = [
        {"fields": [field.name], "reference": {"resource": parent, "fields": [field.name]}}
        for field in relation.fields
        if relation.name in LINKED
        and (parent := PARENTS.get(field.name, relation.name)) != relation.name
    ]
    schema = {
        "fields": [_field(field) for field in relation.fields],
        "primaryKey": list(relation.key),
        "foreignKeys": links,
    }
    return {key: value for key, value in schema.items() if value}


def _field(field: ExportColumn) -> dict[str, Any]:
    described: dict[str, Any] = {
        "name": field.name,
        "type": FIELD_TYPES[field.sql_type],
        "description": field.description,
    }
    if field.unit:
        described["unit"] = field.unit
    if field.required:
        described["constraints"] = {"required": True}
    return described
