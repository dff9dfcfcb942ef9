"""The `strengthdb` command. Each command imports its stage when called, so start-up is quick."""

import importlib
import io
import pkgutil
import sys

import typer

from pipelines import cli
from pipelines.cli.output import say
from pipelines.errors import StrengthdbError

app = typer.Typer(
    help="Cemented-soil strength tests, refitted with every published strength law.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for module in pkgutil.iter_modules(cli.__path__):
    if module.name not in ("app", "output"):
        for command in getattr(
            importlib.import_module(f"pipelines.cli.{module.name}"), "COMMANDS", ()
        ):
            app.command()(command)


@app.callback()
def options() -> None:
    pass


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app()
    except StrengthdbError as error:
        say(f"error: {error}")
        sys.exit(2)
