"""`strengthdb app`."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.output import CuratedOption
from pipelines.cli.run import RawOption


def app(
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="The port on this machine.", show_default="8765"),
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Print the address, but do not open it.")
    ] = False,
    raw: RawOption = Path("raw"),
    curated: CuratedOption = Path("curated"),
) -> None:
    """Use strengthdb in your browser, and serve its tables to dashboards."""
    from pipelines.app.server import serve_app

    serve_app(raw, curated, port, not no_browser, lambda line: print(line, flush=True))
