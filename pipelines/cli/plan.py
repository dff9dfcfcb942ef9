"""`strengthdb plan`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.output import CuratedOption, Format, FormatOption, print_rows, say
from pipelines.cli.trials import TRIALS_HELP, DatasetOption, SetOption, open_trials
from pipelines.errors import StrengthdbError


def plan(
    trials: Annotated[
        str | None,
        typer.Argument(metavar="[TRIALS]", help=f"{TRIALS_HELP} Leave it out for a first plan."),
    ] = None,
    ranges: Annotated[
        list[str] | None,
        typer.Option(
            "--range",
            metavar="COLUMN=LOW:HIGH",
            help="The values that a column may take: a range such as binder_pct=4:12, or a list "
            "such as curing_days=7,28. Repeat the option for each column.",
        ),
    ] = None,
    settings: SetOption = None,
    count: Annotated[int, typer.Option(help="The number of new mixes.", min=1, max=50)] = 5,
    specimens: Annotated[
        int, typer.Option(help="The number of specimens for each mix and age.", min=1, max=20)
    ] = 1,
    target_kpa: Annotated[
        float | None, typer.Option(help="Learn most about mixes with this laboratory strength.")
    ] = None,
    target_days: Annotated[
        float | None, typer.Option(help="The age of that target. By default it is the longest.")
    ] = None,
    binder: Annotated[
        str | None, typer.Option(help="The binder of a first plan, such as lime, if not cement.")
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The new .csv file for the laboratory to fill in.")
    ] = Path("plan.csv"),
    dataset: DatasetOption = None,
    curated: CuratedOption = Path("curated"),
    form: FormatOption = Format.TABLE,
) -> None:
    """Choose the trial mixes to make next, and write a file for their results."""
    from pipelines.design import next_trials
    from pipelines.design.variables import parse_settings
    from pipelines.publish.plan_file import write_plan

    held, levels = parse_settings(settings or []), next_trials.parse_ranges(ranges or [])
    request = next_trials.Request(levels, held, count, specimens, target_kpa, target_days, binder)
    if dataset is not None and trials is None:
        raise StrengthdbError("--dataset chooses among trials, and none are given.")
    with (
        open_trials(trials, dataset, curated, settings=held) if trials else nullcontext() as opened
    ):
        result = next_trials.plan(request, opened.question if opened else None)
        write_plan(result.file_rows, out)
        say(f"using {result.used}")
        for warning in result.warnings:
            say(f"warning: {warning}")
        print_rows(result.shown if form is Format.TABLE else result.mixes, form)
        earlier = ", after the earlier trials" if opened else ""
        say(f"wrote the new mixes to {out}{earlier}. Fill in its column qu_kpa.")


COMMANDS = (plan,)
