"""Vega, Vega-Lite and Vega-Embed as one script, which vl-convert assembles without the network."""

import gzip
import os
import zlib
from contextlib import suppress
from importlib.metadata import version

import vl_convert
from platformdirs import user_cache_path

from pipelines.publish.report.style import VEGA_LITE_VERSION

EXPOSE = "window.vegaEmbed = vegaEmbed;"


def chart_library() -> str:
    """Assembling takes seconds and never varies, so the user's cache keeps it where it can."""
    name = f"vega-lite-{VEGA_LITE_VERSION}-{version('vl-convert-python')}.js.gz"
    cached = user_cache_path("strengthdb", appauthor=False) / name
    with suppress(OSError, EOFError, zlib.error):
        if script := gzip.decompress(cached.read_bytes()).decode():
            return script
    script = vl_convert.javascript_bundle(EXPOSE, VEGA_LITE_VERSION)
    with suppress(OSError):
        cached.parent.mkdir(parents=True, exist_ok=True)
        partial = cached.with_suffix(f".{os.getpid()}")
        partial.write_bytes(gzip.compress(script.encode(), compresslevel=1))
        partial.replace(cached)
    return script
