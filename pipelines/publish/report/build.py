"""Writes report.html, a single file that opens without a network.

Users' text enters the file only as compressed data, and the page shows data only as text.
"""

import base64
import gzip
import hashlib
import json
import os
import re
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from importlib.resources import files
from itertools import combinations
from pathlib import Path
from string import Template
from typing import Any

import duckdb
import vl_convert
from platformdirs import user_cache_path

from pipelines.models.catalogue import LAWS
from pipelines.models.law import Law
from pipelines.publish.report import dataset_rows
from pipelines.publish.report.fit_charts import fit_charts
from pipelines.publish.report.overview_rows import overview
from pipelines.publish.report.style import VEGA_LITE_VERSION
from pipelines.publish.report.table_charts import coefficients_chart, table_charts
from schemas.responses import RESPONSES

QUERIES = dataset_rows.FOR_REPORT
PAGE = files("pipelines.publish.report") / "page"
SCRIPTS = ("elements.js", "map.js", "overview.js", "law.js", "dataset.js", "main.js")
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
    library = chart_library()
    script = "\n".join(map(_asset, SCRIPTS))
    before, after = (
        Template(_asset("report.html"))
        .substitute(
            style=_asset("report.css"),
            library=library,
            script=script,
            allowed_scripts=f"{_allowed(library)} {_allowed(script)}",
            data="\0",
        )
        .rsplit("\0", 1)
    )
    with path.open("w", encoding="utf-8", newline="\n") as page:
        page.write(before)
        page.write(BLOCK.format("catalogue", _compressed(json.dumps(_catalogue()))))
        first_page = json.dumps(overview(connection), allow_nan=False)
        page.write(BLOCK.format("overview", _compressed(first_page)))
        for position, block in enumerate(_dataset_blocks(connection, last)):
            page.write(BLOCK.format(f"dataset-{position}", block))
        page.write(after)


def _dataset_blocks(connection: duckdb.DuckDBPyConnection, last: LastReport | None) -> list[str]:
    blocks = last.blocks() if last else {}
    new = dataset_rows.packed(connection, QUERIES, skipped=set(blocks))
    blocks |= {dataset_id: _compressed(text) for dataset_id, text in new}
    return [blocks[dataset_id] for dataset_id in sorted(blocks)]


def chart_library() -> str:
    """Vega as one script. To assemble it takes seconds, so it is kept in the user's cache."""
    name = f"vega-lite-{VEGA_LITE_VERSION}-{version('vl-convert-python')}.js.gz"
    cached = user_cache_path("strengthdb", appauthor=False) / name
    with suppress(OSError, EOFError, zlib.error):
        if script := gzip.decompress(cached.read_bytes()).decode():
            return script
    script = vl_convert.javascript_bundle("window.vegaEmbed = vegaEmbed;", VEGA_LITE_VERSION)
    with suppress(OSError):
        cached.parent.mkdir(parents=True, exist_ok=True)
        partial = cached.with_suffix(f".{os.getpid()}")
        partial.write_bytes(gzip.compress(script.encode(), compresslevel=1))
        partial.replace(cached)
    return script


def _catalogue() -> dict[str, Any]:
    return {
        "laws": [_described(law) for law in LAWS],
        "responses": {n: {"words": r.words.lower(), "unit": r.unit} for n, r in RESPONSES.items()},
        "charts": table_charts(),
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
        "equation": law.equation,
        "citation": law.citation,
        "note": law.note,
        "scope": law.scope,
        "narrowed": [_drawn(law.having(choice)) for choice in choices],
    }


def _drawn(law: Law) -> dict[str, Any]:
    return {
        "parameters": [{"name": each.name, "unit": each.unit} for each in law.parameters],
        "charts": fit_charts(law) | {"coefficients": coefficients_chart(law)},
    }


def _asset(name: str) -> str:
    return (PAGE / name).read_text(encoding="utf-8")


def _allowed(script: str) -> str:
    """The hash by which the page's security policy allows this script. No other script can run."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def _compressed(text: str) -> str:
    return base64.b64encode(zlib.compress(text.encode(), level=4)).decode()
