"""`strengthdb accept`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.design import ResponseOption
from pipelines.cli.output import CuratedOption, Format, FormatOption, print_rows, say
from pipelines.cli.trials import checksums_of, open_trials
from pipelines.errors import StrengthdbError
from pipelines.text import finding_lines

NOT_ACCEPTED = 3
CHOOSE = "--set dataset=NAME"


def accept(
    file: Annotated[Path, typer.Argument(help="A file of field cores or works specimens.")],
    target_kpa: Annotated[float | None, typer.Option(help="The specified strength.")] = None,
    target_mpa: Annotated[float | None, typer.Option(help="The same in MPa.")] = None,
    fractile: Annotated[
        float, typer.Option(metavar="PCT", help="The share that may be under the target.")
    ] = 2.5,
    minimum_kpa: Annotated[
        float | None, typer.Option(help="The least that any one result may be.")
    ] = None,
    by: Annotated[
        str | None,
        typer.Option(
            metavar="HEADER", help="Also judge each column or lot, named under this header."
        ),
    ] = None,
    trials: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="The laboratory trials, to find the field ratio and the field scatter.",
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="COLUMN=VALUE",
            help="With --trials: what the file does not state of the mix, such as "
            "binder_kg_m3=300. binder_type, mix, condition and dataset choose among the "
            "trials.",
        ),
    ] = None,
    short_factor: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[RATIO=]FACTOR",
            help="Your factor on the strength of short cores: one for all, such as 0.9, or one for "
            "each height/diameter, such as 1.5=0.95. Repeat the option for each ratio.",
        ),
    ] = None,
    age_factor: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DAYS=FACTOR",
            help="Your factor on the strengths of one age, such as 14=1.2. Repeat it for each age.",
        ),
    ] = None,
    sheet: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the record on one .html page.")
    ] = None,
    response: ResponseOption = "qu",
    dataset: Annotated[
        str | None, typer.Option(help="Judge only this dataset, if the file holds several.")
    ] = None,
    curated: CuratedOption = Path("curated"),
    form: FormatOption = Format.TABLE,
) -> None:
    """Judge cores or works specimens against a rule. The exit status 3 means not accepted."""
    from pipelines.curation.cores import n_unread, read_cores
    from pipelines.design import acceptance
    from pipelines.design.core_factors import Factors, parse_factors
    from pipelines.design.search import Target
    from pipelines.design.variables import parse_settings

    rule = acceptance.Rule(Target.of(target_kpa, target_mpa, fractile), minimum_kpa, response)
    factors = Factors.of(
        parse_factors(short_factor or [], "--short-factor", "0.9, or 1.5=0.95"),
        parse_factors(age_factor or [], "--age-factor", "14=1.2"),
    )
    if settings and trials is None:
        raise StrengthdbError("--set describes the mix for --trials, and no trials are given.")
    cores, notes, rejections = read_cores(file, by, dataset)
    for line in finding_lines(notes + rejections):
        say(line)
    with ExitStack() as stack:
        opened = None
        if trials is not None:
            held = parse_settings(settings or [])
            opened = stack.enter_context(
                open_trials(trials, None, curated, settings=held, response=response, option=CHOOSE)
            )
        result = acceptance.accept(
            cores, rule, factors, opened.question if opened else None, n_unread(notes + rejections)
        )
        for line in (*(f"warning: {text}" for text in result.warnings), *result.notes):
            say(line)
        print_rows(result.shown if form is Format.TABLE else result.rows, form)
        say(result.verdict)
        if result.design_options:
            say(f"To design with what the field achieved, add: {result.design_options}")
        if sheet is not None:
            from pipelines.publish.sheet.acceptance_record import write_record

            checksums = checksums_of(file, sheet) | (opened.checksums_for(sheet) if opened else {})
            findings = notes + rejections + (opened.findings if opened else [])
            write_record(result, checksums, findings, sheet)
            say(f"wrote {sheet}")
        if not result.accepted:
            raise typer.Exit(NOT_ACCEPTED)
    if rejections:
        raise typer.Exit(1)


COMMANDS = (accept,)
