"""`strengthdb predict` and `strengthdb design`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.cli.output import CuratedOption, Format, FormatOption, print_rows, say
from pipelines.cli.trials import TRIALS_HELP, DatasetOption, SetOption, is_file, open_models
from pipelines.errors import StrengthdbError
from pipelines.text import counted, finding_lines

if TYPE_CHECKING:
    from pipelines.design.answers import Answer
    from pipelines.design.questions import Models, Question


class Response(StrEnum):
    QU = "qu"
    QT = "qt"


class Objective(StrEnum):
    LOG = "log"
    LINEAR = "linear"


TrialsArgument = Annotated[str, typer.Argument(metavar="TRIALS", help=TRIALS_HELP)]
ModelOption = Annotated[
    str | None,
    typer.Option(
        help="informed (the default) combines your trials with the literature. ranked takes the "
        "best-ranked law. You can also name a law."
    ),
]
PublishedOption = Annotated[
    bool, typer.Option("--published", help="Use the paper's printed constants.")
]
ReconstructedOption = Annotated[
    bool,
    typer.Option("--reconstructed", help="Use a fit to a published curve, not to measurements."),
]
ResponseOption = Annotated[Response, typer.Option(help="Compressive or tensile strength.")]
ObjectiveOption = Annotated[Objective, typer.Option(help="A law's fit on ln kPa, or that on kPa.")]


def predict(
    trials: TrialsArgument,
    settings: SetOption = None,
    mixes: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Predict each row of this file of mixes.")
    ] = None,
    model: ModelOption = None,
    published: PublishedOption = False,
    reconstructed: ReconstructedOption = False,
    response: ResponseOption = Response.QU,
    objective: ObjectiveOption = Objective.LOG,
    dataset: DatasetOption = None,
    curated: CuratedOption = Path("curated"),
    form: FormatOption = Format.TABLE,
) -> None:
    """Predict the strength of a mix, with its 95 % prediction interval."""
    from pipelines.design import answers

    question = _question(trials, settings, model, response, objective, published, reconstructed)
    with open_models(question, dataset, curated) as models:
        if mixes is None:
            _print(answers.predict(models, question.settings), form)
        else:
            _predict_each(models, mixes, form)


def design(
    trials: TrialsArgument,
    target_kpa: Annotated[float, typer.Option(help="The strength to reach.")],
    solve: Annotated[
        str,
        typer.Option(metavar="COLUMN", help="What to find, such as binder_pct or binder_kg_m3."),
    ],
    settings: SetOption = None,
    fractile: Annotated[
        float,
        typer.Option(metavar="PCT", help="The share that may fall short at the cautious answer."),
    ] = 2.5,
    field_ratio: Annotated[
        float, typer.Option(help="The field strength divided by the laboratory strength.")
    ] = 1.0,
    field_cv_pct: Annotated[
        float, typer.Option(help="Further scatter in the field, as a coefficient of variation.")
    ] = 0.0,
    sheet: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Write the design on one .html page, or its chart alone to a .png or .svg file.",
        ),
    ] = None,
    model: ModelOption = None,
    published: PublishedOption = False,
    reconstructed: ReconstructedOption = False,
    response: ResponseOption = Response.QU,
    objective: ObjectiveOption = Objective.LOG,
    dataset: DatasetOption = None,
    curated: CuratedOption = Path("curated"),
    form: FormatOption = Format.TABLE,
) -> None:
    """Find the mix or age that reaches a strength: on average, and cautiously."""
    from pipelines.design import answers
    from pipelines.design.search import Target

    question = _question(trials, settings, model, response, objective, published, reconstructed)
    target = Target(target_kpa, fractile, field_ratio, field_cv_pct)
    with open_models(question, dataset, curated) as models:
        answer = answers.design(models, target, solve)
        _print(answer, form)
        if sheet is not None:
            _write_sheet(answer, Path(trials) if is_file(trials, curated) else None, sheet)


def _write_sheet(answer: "Answer", trials: Path | None, path: Path) -> None:
    from pipelines.curation.discover import file_hash, source_at
    from pipelines.publish.sheet.from_design import sheet_of
    from pipelines.publish.sheet.page import write_sheet

    checksums = {}
    if trials:
        source = source_at(trials)
        files = [*source.files, *([source.descriptor] if source.descriptor else [])]
        if path.exists() and any(path.samefile(file) for file in files):
            raise StrengthdbError(f"--sheet {path} is an input file. Choose another name.")
        checksums = {file.name: file_hash(file) for file in files}
    write_sheet(sheet_of(answer, checksums), path)
    say(f"wrote {path}")


def _question(
    trials: str,
    settings: list[str] | None,
    model: str | None,
    response: Response,
    objective: Objective,
    published: bool,
    reconstructed: bool,
) -> "Question":
    from pipelines.design.questions import Question
    from pipelines.design.variables import parse_settings

    if published and reconstructed:
        raise StrengthdbError("give --published or --reconstructed, but not both.")
    basis = "published" if published else "reconstructed" if reconstructed else "measured"
    held = parse_settings(settings or [])
    return Question(trials, held, model, response.value, objective.value, basis)


def _print(answer: "Answer", form: Format) -> None:
    say(f"using {answer.used}")
    for warning in answer.warnings:
        say(f"warning: {warning}")
    print_rows([answer.row], form, answer.headline if form is Format.TABLE else None)


def _predict_each(models: "Models", path: Path, form: Format) -> None:
    from pipelines.curation.one_file import read_mixes
    from pipelines.design.many_mixes import predict_mixes

    given, mixes, notes = read_mixes(path)
    result = predict_mixes(models, given, mixes)
    for line in finding_lines([vars(note) for note in notes]):
        say(line)
    failures = result.failure_lines(path.name, mixes["row"].to_list())
    if len(result.failures) == mixes.height:
        raise StrengthdbError("\n".join(["no mix could be predicted.", *failures]))
    for line in (*(f"using {text}" for text in result.used), *failures):
        say(line)
    for warning in result.warnings:
        say(f"warning: {warning}")
    rows = result.table.to_dicts()
    shown = result.table.columns
    if form is Format.TABLE:
        shown.remove("warnings")
        for line in result.warning_lines(mixes["row"].to_list()):
            say(f"warning: {line}")
    print_rows(rows, form, shown)
    if result.failures:
        say(f"{counted(len(result.failures), 'row')} of {mixes.height:,} could not be predicted.")
        raise typer.Exit(1)


COMMANDS = (predict, design)
