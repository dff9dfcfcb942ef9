"""`strengthdb fetch`."""

import sys
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.output import print_lines, say
from pipelines.cli.run import RawOption
from pipelines.errors import StrengthdbError
from pipelines.text import counted


def fetch(
    raw: RawOption = Path("raw"),
    from_folder: Annotated[
        Path | None,
        typer.Option("--from", metavar="DIR", help="Take the files from this folder, offline."),
    ] = None,
) -> None:
    """Download the public collections of strengths into the raw folder."""
    from pipelines.extracting.fetch import fetch as fetch_collections

    statuses: Counter[str] = Counter()
    for outcome in fetch_collections(raw, from_folder, progress_bar=sys.stderr.isatty()):
        statuses[outcome.status] += 1
        show = say if outcome.status in ("skipped", "failed") else print_lines
        show(f"{outcome.status}: {outcome.source_id}: {outcome.message}")
    if statuses["failed"]:
        raise StrengthdbError(
            f"{counted(statuses['failed'], 'collection')} could not be fetched. No part of a "
            "failed collection was written."
        )
    if statuses["fetched"]:
        print_lines("Use `strengthdb run` to fit the laws to the new data.")
    if statuses["skipped"]:
        raise typer.Exit(1)


COMMANDS = (fetch,)
