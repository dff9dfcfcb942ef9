"""`strengthdb compare` and `strengthdb paper`."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.design import Objective, ResponseOption
from pipelines.cli.law_options import FormulasOption, chosen_laws
from pipelines.cli.output import Format, FormatOption, print_lines, print_rows, say
from pipelines.errors import StrengthdbError

# One law of each of the four papers, and the baseline.
USUAL_LAWS = ("soltani2020", "porosity_binder", "jia2020_age", "ku2025", "power_regression")

DataOption = Annotated[
    Path | None,
    typer.Option(metavar="PATH", help="Use only this file or folder of data, and no database."),
]
DatabaseOption = Annotated[
    Path | None,
    typer.Option(
        "--curated",
        help="The folder of results. By default it is curated. If that has no database, the "
        "bundled literature and raw are read.",
    ),
]


def compare(
    law: Annotated[str | None, typer.Argument(help="A law's id, or a file NAME.law.toml.")] = None,
    rival: Annotated[
        str | None, typer.Argument(help="The other law. By default it is power_regression.")
    ] = None,
    formula: FormulasOption = None,
    by_dataset: Annotated[
        bool, typer.Option("--by-dataset", help="Show both laws' errors on each dataset.")
    ] = False,
    data: DataOption = None,
    curated: DatabaseOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Say whether one law predicts better than another, and where each fails."""
    from pipelines.models.baseline import BASELINE
    from pipelines.publish.corpus import CURATED, compare_laws

    laws = [*chosen_laws([], formula or [], CURATED)]
    laws += [chosen_laws([name], [], curated or CURATED)[0] for name in (law, rival) if name]
    if len(laws) not in (1, 2):
        raise StrengthdbError(
            "compare takes one law or two, as in `strengthdb compare ku2025 lee2005`. "
            "Each --formula counts as one."
        )
    first, second, *_ = *laws, BASELINE
    verdict, rejected = compare_laws(first, second, curated, data, say)
    rows = verdict.by_dataset if by_dataset else verdict.matches
    if form is Format.TABLE:
        print_rows(rows.to_dicts(), form)
        print_lines(*([""] if rows.height else []), *verdict.lines)
    else:
        print_rows(rows.to_dicts(), form, rows.columns)
        for line in filter(None, verdict.lines):
            say(line)
    if rejected:
        raise typer.Exit(1)


def paper(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")],
    model: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID",
            help="A law's id, or a file NAME.law.toml. You can repeat it. By default your own "
            "stored laws are taken, or else those of the four papers.",
        ),
    ] = None,
    formula: FormulasOption = None,
    dataset: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID", help="A dataset or a whole source. You can repeat it. By default, all."
        ),
    ] = None,
    response: ResponseOption = "qu",
    objective: Annotated[
        Objective, typer.Option(help="Fit the logarithm of strength, or the strength itself.")
    ] = Objective.LOG,
    data: DataOption = None,
    curated: DatabaseOption = None,
) -> None:
    """Write the tables, figures and references of a manuscript, and what reproduces them."""
    from pipelines.publish.corpus import CURATED, collected, database_for, read_corpus, registry_of
    from pipelines.publish.paper.manuscript import write_paper
    from pipelines.publish.paper.results import results_of
    from schemas.responses import RESPONSES

    if response not in RESPONSES:
        raise StrengthdbError(f"--response must be one of {', '.join(RESPONSES)}.")
    if out.is_file():
        raise StrengthdbError(f"{out} is a file, but --out must name a folder.")
    laws = chosen_laws(model or [], formula or [], curated or CURATED)
    laws = laws or registry_of(curated, data).own or chosen_laws(USUAL_LAWS, [], CURATED)
    readings = read_corpus(curated, data, say)
    collection = collected(readings, say, dataset or [])
    results = results_of(collection, laws, dataset or [], RESPONSES[response], objective.value, say)
    print_lines(write_paper(results, readings, out, say))
    if collection.rejections and not database_for(curated, data):
        raise typer.Exit(1)


COMMANDS = (compare, paper)
