"""`strengthdb serve`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.output import CuratedOption, say
from pipelines.cli.run import (
    BootstrapOption,
    DaskOption,
    NoLiteratureOption,
    RawOption,
    SettleOption,
    seconds_of,
)
from pipelines.errors import StrengthdbError

DEFAULT_EVERY = "5m"


def serve(
    every: Annotated[
        str | None,
        typer.Option(metavar="DURATION", help="The time between runs.", show_default=DEFAULT_EVERY),
    ] = None,
    cron: Annotated[
        str | None, typer.Option(metavar="EXPR", help="Run at these times, as in '0 6 * * 1-5'.")
    ] = None,
    timezone: Annotated[
        str | None,
        typer.Option(
            metavar="ZONE",
            help="Such as Europe/Lisbon.",
            show_default="this machine's",
        ),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="The UI's port.", show_default="4200 if free"),
    ] = None,
    settle: SettleOption = "20s",
    raw: RawOption = Path("raw"),
    curated: CuratedOption = Path("curated"),
    no_literature: NoLiteratureOption = False,
    bootstrap: BootstrapOption = 1000,
    dask: DaskOption = None,
) -> None:
    """Refit on a schedule as files arrive, until stopped."""
    from pipelines.flows.runtime.schedule import Schedule, local_timezone
    from pipelines.flows.runtime.schedule import serve as serve_flow
    from pipelines.flows.work_plan import Options

    if every is not None and cron is not None:
        raise StrengthdbError("give --every or --cron, not both")
    options = Options(
        raw,
        curated,
        literature=not no_literature,
        bootstrap=bootstrap,
        dask=dask,
        settle_s=seconds_of(settle, "--settle"),
    )
    every_s = seconds_of(DEFAULT_EVERY if every is None else every, "--every")
    serve_flow(options, Schedule(every_s, cron, timezone or local_timezone()), port, _log)


def _log(line: str) -> None:
    say(f"{datetime.now():%Y-%m-%d %H:%M:%S}  {line}")


COMMANDS = (serve,)
