"""`strengthdb run` and `strengthdb export`, and the options that `run` shares with `serve`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.output import CuratedOption, printable, say
from pipelines.errors import StrengthdbError

SECONDS_IN = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800}
DURATION_PART = (
    r"(\d+(?:\.\d+)?) *(s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|d|days?|w|weeks?) *"
)

RawOption = Annotated[Path, typer.Option(help="The folder of your data files.")]
NoLiteratureOption = Annotated[
    bool, typer.Option("--no-literature", help="Leave out the bundled literature.")
]
BootstrapOption = Annotated[
    int, typer.Option(min=0, max=1_000_000, help="Bootstrap resamples per fit; 0 for none.")
]
DaskOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Refit on this Dask scheduler's workers.")
]
SettleOption = Annotated[
    str,
    typer.Option(
        metavar="DURATION", help="Use a changed file only once it stays the same for this long."
    ),
]


def seconds_of(duration: str, option: str) -> float:
    text = duration.strip().lower()
    if text != "0" and not re.fullmatch(f"(?:{DURATION_PART})+", text):
        raise StrengthdbError(
            f"{option} {duration!r} is not a duration; write it like 30s, 5m, 1h30m or 1d"
        )
    parts = re.findall(r"([\d.]+) *([a-z])", text)
    return sum(float(number) * SECONDS_IN[unit] for number, unit in parts)


def run(
    raw: RawOption = Path("raw"),
    curated: CuratedOption = Path("curated"),
    no_literature: NoLiteratureOption = False,
    full: Annotated[
        bool, typer.Option("--full", help="Read and refit everything, changed or not.")
    ] = False,
    bootstrap: BootstrapOption = 1000,
    dask: DaskOption = None,
    settle: SettleOption = "0s",
    allow_empty: Annotated[
        bool,
        typer.Option(
            "--allow-empty", help="Accept a raw folder that was replaced, and lacks its files."
        ),
    ] = False,
    no_exports: Annotated[
        bool, typer.Option("--no-exports", help="Write only the database, which is quicker.")
    ] = False,
) -> None:
    """Read the literature and your files, refit what changed, and publish the results."""
    from pipelines.flows.run import run as run_flow

    summary = run_flow(
        raw,
        curated,
        literature=not no_literature,
        full=full,
        bootstrap=bootstrap,
        dask=dask,
        settle_s=seconds_of(settle, "--settle"),
        allow_empty=allow_empty,
        exports=not no_exports,
        progress=say,
    )
    for line in summary.rejection_lines():
        say(line)
    print(printable(str(summary)))
    if summary.n_rejections or summary.held:
        raise typer.Exit(1)


def export(curated: CuratedOption = Path("curated")) -> None:
    """Write the exports and the report of the database as it stands."""
    from pipelines.flows.export import export as write_exports

    run_id = write_exports(curated, progress=say)
    print(printable(f"The exports and report.html of run {run_id} are in {curated}"))


COMMANDS = (run, export)
