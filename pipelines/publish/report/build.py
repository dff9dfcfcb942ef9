"""Writes report.html, a single file that opens without a network.

Users' text enters the file only as compressed data, and the page shows data only as text.
"""

import base64
import json
import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

import duckdb

from pipelines.fitting.cautions import validated_range
from pipelines.models.law import Law
from pipelines.publish.report import dataset_rows
from pipelines.publish.report.fit_charts import compared_curves, fit_charts
from pipelines.publish.report.front_end import shell
from pipelines.publish.report.overview_rows import overview
from pipelines.publish.report.plain_names import law_name
from pipelines.publish.report.ranking_charts import ranking_charts
from pipelines.publish.report.table_charts import table_charts
from pipelines.store.stored_laws import stored_laws
from schemas.quantities import DECLARED
from schemas.responses import RESPONSES

QUERIES = dataset_rows.FOR_REPORT
BLOCK = '<script type="application/octet-stream" id="{}-data">{}</script>\n'
DATASET_BLOCK = re.compile(BLOCK.format(r"dataset-(\d+)", "([^<]*)"))


@dataclass(frozen=True)
class LastReport:
    """An earlier report, and the position in it of each dataset that has not changed since."""

    path: Path
    positions: Mapping[str, int]

    def blocks(self) -> dict[str, str]:
        with self.path.open(encoding="utf-8") as page:
            found = filter(None, map(DATASET_BLOCK.match, page))
            by_position = {int(block[1]): block[2] for block in found}
        return {dataset_id: by_position[at] for dataset_id, at in self.positions.items()}


def write_report(
    connection: duckdb.DuckDBPyConnection, path: Path, last: LastReport | None = None
) -> None:
    before, after = shell()
    with path.open("w", encoding="utf-8", newline="\n") as page:
        page.write(before)
        page.write(BLOCK.format("catalogue", _compressed(catalogue_json(connection))))
        page.write(BLOCK.format("overview", _compressed(overview_json(connection))))
        for position, block in enumerate(_dataset_blocks(connection, last)):
            page.write(BLOCK.format(f"dataset-{position}", block))
        page.write(after)


def catalogue_json(connection: duckdb.DuckDBPyConnection) -> str:
    """The laws, quantities and charts."""
    return json.dumps(_catalogue(stored_laws(connection).laws))


def overview_json(connection: duckdb.DuckDBPyConnection) -> str:
    """What the pages show across datasets."""
    return json.dumps(overview(connection), allow_nan=False)


def dataset_json(connection: duckdb.DuckDBPyConnection, dataset_id: str) -> str:
    """What the page of one dataset shows."""
    return dataset_rows.texts_of(connection, QUERIES, [dataset_id])[dataset_id]


def _dataset_blocks(connection: duckdb.DuckDBPyConnection, last: LastReport | None) -> list[str]:
    blocks = last.blocks() if last else {}
    new = dataset_rows.packed(connection, QUERIES, skipped=set(blocks))
    blocks |= {dataset_id: _compressed(text) for dataset_id, text in new}
    return [blocks[dataset_id] for dataset_id in sorted(blocks)]


def _catalogue(laws: Sequence[Law]) -> dict[str, Any]:
    return {
        "laws": [_described(law) for law in laws],
        "responses": {n: {"words": r.words.lower(), "unit": r.unit} for n, r in RESPONSES.items()},
        "quantities": {
            name: {key: getattr(one, key) for key in ("words", "symbol", "unit", "basis")}
            for name, one in DECLARED.items()
        },
        "listed": dataset_rows.LISTED,
        "charts": table_charts() | ranking_charts(),
        "columns": {name: list(query.columns) for name, query in QUERIES.items()},
        "coefficient": list(dataset_rows.COEFFICIENT),
        "limits": {
            "specimens": dataset_rows.SPECIMEN_LIMIT,
            "fits": dataset_rows.FIT_LIMIT,
            "design": dataset_rows.DESIGN_LIMIT,
        },
    }


def _described(law: Law) -> dict[str, Any]:
    """`narrowed` holds the law with each choice of its optional powers."""
    choices = (one for n in range(1, len(law.optional)) for one in combinations(law.optional, n))
    return _drawn(law) | {
        "model_id": law.model_id,
        "name": law_name(law),
        "equation": law.equation,
        "citation": law.citation,
        "note": law.note,
        "scope": law.scope,
        "inputs": law.inputs,
        "is_own": law.definition is not None,
        "symbols": [asdict(one) for one in law.typeset.symbols],
        "validated": [validated_range(name, *ends) for name, ends in law.validated.items()],
        "narrowed": [_drawn(law.having(choice)) for choice in choices],
    }


def _drawn(law: Law) -> dict[str, Any]:
    return {
        "parameters": [
            {
                "name": one.name,
                "unit": one.unit,
                "sign": one.positive - one.negative,
                "logged": one.logged,
            }
            for one in law.parameters
        ],
        "mathml": law.typeset.mathml,
        "charts": fit_charts(law),
        "curves": compared_curves(law),
    }


def _compressed(text: str) -> str:
    return base64.b64encode(zlib.compress(text.encode(), level=4)).decode()
