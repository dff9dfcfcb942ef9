"""Writes report.html, a single file that opens without a network.

Users' text enters the file only as compressed data, and the page shows data only as text.
"""

import base64
import gzip
import hashlib
import json
import os
import zlib
from contextlib import suppress
from importlib.metadata import version
from importlib.resources import files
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

QUERIES = dataset_rows.FOR_REPORT
PAGE = files("pipelines.publish.report") / "page"
SCRIPTS = ("elements.js", "map.js", "overview.js", "law.js", "dataset.js", "main.js")


def write_report(connection: duckdb.DuckDBPyConnection, path: Path) -> None:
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
        page.write(_block("catalogue", json.dumps(_catalogue())))
        page.write(_block("overview", json.dumps(overview(connection), allow_nan=False)))
        for position, (_, text) in enumerate(dataset_rows.packed(connection, QUERIES)):
            page.write(_block(f"dataset-{position}", text))
        page.write(after)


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
    return {
        "model_id": law.model_id,
        "equation": law.equation,
        "citation": law.citation,
        "note": law.note,
        "scope": law.scope,
        "parameters": [{"name": each.name, "unit": each.unit} for each in law.parameters],
        "charts": fit_charts(law) | {"coefficients": coefficients_chart(law)},
    }


def _asset(name: str) -> str:
    return (PAGE / name).read_text(encoding="utf-8")


def _allowed(script: str) -> str:
    """The hash by which the page's security policy allows this script. No other script can run."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def _block(name: str, text: str) -> str:
    packed = base64.b64encode(zlib.compress(text.encode(), level=4)).decode()
    return f'<script type="application/octet-stream" id="{name}-data">{packed}</script>\n'
