"""report.html: one file that opens offline.

Users' text reaches it only inside compressed data, and the page shows data only as text.
"""

import base64
import hashlib
import json
import zlib
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import duckdb

from pipelines.models.catalogue import LAWS
from pipelines.models.law import Law
from pipelines.publish.report import parts
from pipelines.publish.report.chunks import chunks
from pipelines.publish.report.fit_charts import fit_charts
from pipelines.publish.report.library import chart_library
from pipelines.publish.report.overview import overview
from pipelines.publish.report.table_charts import coefficients_chart, table_charts

PAGE = files("pipelines.publish.report") / "page"
SCRIPTS = ("elements.js", "data.js", "map.js", "overview.js", "law.js", "dataset.js", "main.js")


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
        for position, (_, chunk) in enumerate(chunks(connection, parts.FOR_REPORT)):
            page.write(_block(f"dataset-{position}", chunk))
        page.write(after)


def _catalogue() -> dict[str, Any]:
    return {
        "laws": [_described(law) for law in LAWS],
        "charts": table_charts(),
        "columns": {name: list(part.columns) for name, part in parts.FOR_REPORT.items()},
        "coefficient": list(parts.COEFFICIENT),
        "limits": {
            "specimens": parts.SPECIMEN_LIMIT,
            "fits": parts.FIT_LIMIT,
            "design": parts.DESIGN_LIMIT,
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
    """The page's content security policy runs no script but these."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def _block(name: str, text: str) -> str:
    packed = base64.b64encode(zlib.compress(text.encode(), level=4)).decode()
    return f'<script type="application/octet-stream" id="{name}-data">{packed}</script>\n'
