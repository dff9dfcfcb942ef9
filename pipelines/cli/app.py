"""The `strengthdb` command. Each command imports its stage when called, so start-up is quick."""

import io
import sys

import typer

from pipelines.cli import check, design, fetch, fit, formulas, plan, run, serve, sql
from pipelines.cli.output import say
from pipelines.errors import StrengthdbError

app = typer.Typer(
    help="Cemented-soil strength tests, refitted with every published strength law.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for module in (run, fetch, serve, sql, check, fit, design, plan, formulas):
    for command in module.COMMANDS:
        app.command()(command)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app()
    except StrengthdbError as error:
        say(f"error: {error}")
        sys.exit(2)
