"""The `strengthdb` command. Each command imports its stage when called, so start-up is quick."""

import atexit
import gc
import io
import sys
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from pipelines.cli import (
    accept,
    browser,
    check,
    design,
    extract,
    fetch,
    fit,
    formulas,
    plan,
    research,
    run,
    serve,
    similar,
    sql,
)
from pipelines.cli.output import say
from pipelines.errors import StrengthdbError

YOUNG_OBJECTS = 500_000

app = typer.Typer(
    help="Cemented-soil strength tests, refitted with every published strength law.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
GROUPS: dict[str, Sequence[Callable[..., None]]] = {
    "Start here": [browser.app],
    "Design a mix": [*design.COMMANDS, *plan.COMMANDS, *similar.COMMANDS, *accept.COMMANDS],
    "Bring in data": [*check.COMMANDS, *extract.COMMANDS, *fetch.COMMANDS],
    "Keep the database": [*run.COMMANDS, *serve.COMMANDS, *sql.COMMANDS],
    "Study the laws": [*fit.COMMANDS, *research.COMMANDS],
    "Three formulas": formulas.COMMANDS,
}
for group, commands in GROUPS.items():
    for command in commands:
        app.command(rich_help_panel=group)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from pipelines.fingerprint import code_hash, release

        print(f"strengthdb {release()}, code {code_hash()}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            help="Show the release, and the hash of its code that the table runs records.",
            callback=_print_version,
            is_eager=True,
        ),
    ] = False,
) -> None:
    pass


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would write a file or a pipe in its old code page, which has no Greek.
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    # Imports make many objects and little garbage, so most collections would be wasted.
    gc.set_threshold(YOUNG_OBJECTS)
    atexit.register(gc.freeze)
    try:
        app()
    except StrengthdbError as error:
        say(f"error: {error}")
        sys.exit(2)
    except MemoryError:
        say("error: there is not enough memory. Split the largest file, or close other programs.")
        sys.exit(2)
