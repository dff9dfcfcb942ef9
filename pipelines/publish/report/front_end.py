"""The one front end, which report.html and the app share: its shell, style sheet and scripts."""

import base64
import gzip
import hashlib
import os
import zlib
from collections.abc import Sequence
from contextlib import suppress
from importlib.metadata import version
from importlib.resources import files
from string import Template

import vl_convert
from platformdirs import user_cache_path

from pipelines.publish.report.style import VEGA_LITE_VERSION

PAGE = files("pipelines.publish.report") / "page"
SHARED_SCRIPTS = ("elements", "fields", "saving", "tables", "charts", "data", "router")
PAGE_SCRIPTS = ("map", "league", "overview", "literature", "dataset", "comparison", "fit", "laws")
STYLE_SHEETS = ("report", "fields", "tables", "charts")


def shell(scripts: Sequence[str] = (), style: str = "", served: bool = False) -> tuple[str, str]:
    """The page's text before and after its data. A page that is `served` fetches its data instead.

    `scripts` and `style` are texts that follow the page's own. All scripts share one scope.
    """
    library = chart_library()
    own = [_asset(f"{name}.js") for name in (*SHARED_SCRIPTS, *PAGE_SCRIPTS)]
    script = "\n".join([*own, *scripts, _asset("main.js")])
    page = Template(_asset("report.html")).substitute(
        style="\n".join([*(_asset(f"{name}.css") for name in STYLE_SHEETS), style]),
        library=library,
        script=script,
        allowed_scripts=f"{_allowed(library)} {_allowed(script)}",
        server="'self'" if served else "'none'",
        data="\0",
    )
    before, after = page.split("\0", 1)
    return before, after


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


def _asset(name: str) -> str:
    return (PAGE / name).read_text(encoding="utf-8")


def _allowed(script: str) -> str:
    """The hash by which the page's security policy allows this script. No other script can run."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
