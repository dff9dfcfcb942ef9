"""`strengthdb similar`."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.output import CuratedOption, Format, FormatOption, print_rows, say


def similar(
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="COLUMN=VALUE",
            help="What you know, such as soil_water_pct=70, liquid_limit_pct=60, "
            "plasticity_index_pct=35 or binder_type=lime. Repeat the option for each value.",
        ),
    ] = None,
    count: Annotated[int, typer.Option(help="The number of datasets to list.", min=1)] = 10,
    curated: CuratedOption = Path("curated"),
    form: FormatOption = Format.TABLE,
) -> None:
    """List the published datasets that are nearest to a soil, and the strengths they reached."""
    from pipelines.design.similar_soils import Published, nearest
    from pipelines.design.variables import parse_settings
    from pipelines.store.literature import published_tables

    held = parse_settings(settings or [])
    result = nearest(Published(*published_tables(curated)), held, count)
    say(f"using {result.used}")
    for warning in result.warnings:
        say(f"warning: {warning}")
    print_rows(result.shown if form is Format.TABLE else result.rows, form)
    if form is Format.TABLE:
        say("--format csv gives the whole citations. Most of these data are second-hand.")


COMMANDS = (similar,)
