"""`strengthdb predict` and `strengthdb design`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pipelines.cli.law_options import FormulaOption, model_or_formula
from pipelines.cli.output import CuratedOption, Format, FormatOption, print_rows, say
from pipelines.cli.trials import TRIALS_HELP, DatasetOption, Opened, SetOption, open_trials
from pipelines.errors import StrengthdbError
from pipelines.text import counted, finding_lines, rounded_row
from schemas.responses import DESCRIBED, RESPONSES

if TYPE_CHECKING:
    from pipelines.design.answers import Answer
    from pipelines.design.questions import Question


class Objective(StrEnum):
    LOG = "log"
    LINEAR = "linear"


TrialsArgument = Annotated[str, typer.Argument(metavar="TRIALS", help=TRIALS_HELP)]
ModelOption = Annotated[
    str | None,
    typer.Option(
        help="informed (the default) combines your trials with the literature. ranked takes the "
        "best-ranked law. You can also name a law, or a file NAME.law.toml."
    ),
]
PublishedOption = Annotated[
    bool, typer.Option("--published", help="Use the paper's printed constants.")
]
ReconstructedOption = Annotated[
    bool,
    typer.Option("--reconstructed", help="Use a fit to a published curve, not to measurements."),
]
ResponseOption = Annotated[
    str, typer.Option(metavar="|".join(RESPONSES), help=f"What to answer for: {DESCRIBED}.")
]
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
    response: ResponseOption = "qu",
    objective: ObjectiveOption = Objective.LOG,
    dataset: DatasetOption = None,
    curated: CuratedOption = Path("curated"),
    form: FormatOption = Format.TABLE,
    formula: FormulaOption = None,
) -> None:
    """Predict the strength of a mix, with its 95 % prediction interval."""
    from pipelines.design import answers

    asked = _asked(settings, model, formula, response, objective, published, reconstructed)
    with open_trials(trials, dataset, curated, **asked) as opened:
        if mixes is None:
            _print(answers.predict(opened.question), form)
        else:
            _predict_each(opened.question, mixes, form)


def design(
    trials: TrialsArgument,
    solve: Annotated[
        str,
        typer.Option(metavar="COLUMN", help="What to find, such as binder_pct or binder_kg_m3."),
    ],
    target_kpa: Annotated[float | None, typer.Option(help="The strength to reach.")] = None,
    target_mpa: Annotated[
        float | None, typer.Option(help="The same in MPa, as is usual for a stiffness.")
    ] = None,
    settings: SetOption = None,
    fractile: Annotated[
        float,
        typer.Option(metavar="PCT", help="The share that may fall short at the cautious answer."),
    ] = 2.5,
    field_ratio: Annotated[
        float, typer.Option(help="The mean field strength over the mean laboratory strength.")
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
    response: ResponseOption = "qu",
    objective: ObjectiveOption = Objective.LOG,
    dataset: DatasetOption = None,
    curated: CuratedOption = Path("curated"),
    form: FormatOption = Format.TABLE,
    formula: FormulaOption = None,
) -> None:
    """Find the mix or age that reaches a strength: on average, and cautiously."""
    from pipelines.design import answers
    from pipelines.design.search import Target

    asked = _asked(settings, model, formula, response, objective, published, reconstructed)
    target = Target.of(target_kpa, target_mpa, fractile, field_ratio, field_cv_pct)
    with open_trials(trials, dataset, curated, **asked) as opened:
        answer = answers.design(opened.question, target, solve)
        _print(answer, form)
        if sheet is not None:
            _write_sheet(answer, opened, sheet)


def _write_sheet(answer: "Answer", opened: Opened, path: Path) -> None:
    from pipelines.curation.discover import file_hash, source_at
    from pipelines.publish.sheet.from_design import sheet_of
    from pipelines.publish.sheet.page import write_sheet

    checksums = opened.checksums
    if checksums is None:
        source = source_at(Path(opened.question.place))
        files = [*source.files, *([source.descriptor] if source.descriptor else [])]
        if path.exists() and any(path.samefile(file) for file in files):
            raise StrengthdbError(f"--sheet {path} is an input file. Choose another name.")
        checksums = {file.name: file_hash(file) for file in files}
    write_sheet(sheet_of(answer, checksums, opened.findings), path)
    say(f"wrote {path}")


def _asked(
    settings: list[str] | None,
    model: str | None,
    formula: str | None,
    response: str,
    objective: Objective,
    published: bool,
    reconstructed: bool,
) -> dict[str, Any]:
    from pipelines.design.variables import parse_settings

    if published and reconstructed:
        raise StrengthdbError("give --published or --reconstructed, but not both.")
    basis = "published" if published else "reconstructed" if reconstructed else "measured"
    return {
        "settings": parse_settings(settings or []),
        "model_id": model_or_formula(model, formula),
        "response": response,
        "objective": objective.value,
        "basis": basis,
    }


def _print(answer: "Answer", form: Format) -> None:
    say(f"using {answer.used}")
    for warning in answer.warnings:
        say(f"warning: {warning}")
    print_rows([answer.shown if form is Format.TABLE else answer.row], form)


def _predict_each(question: "Question", path: Path, form: Format) -> None:
    from pipelines.curation.mixes import read_mixes
    from pipelines.design.many_mixes import predict_mixes

    given, mixes, notes = read_mixes(path)
    result = predict_mixes(question, given, mixes)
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
        rows = [rounded_row(row) for row in rows]
        for line in result.warning_lines(mixes["row"].to_list()):
            say(f"warning: {line}")
    print_rows(rows, form, shown)
    if result.failures:
        say(f"{counted(len(result.failures), 'row')} of {mixes.height:,} could not be predicted.")
        raise typer.Exit(1)


COMMANDS = (predict, design)
