"""`strengthdb predict` and `strengthdb design`."""

from collections.abc import Iterator
from contextlib import contextmanager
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
    from pipelines.design.first_answers import FirstAnswer
    from pipelines.design.questions import Question


class Objective(StrEnum):
    LOG = "log"
    LINEAR = "linear"


TrialsArgument = Annotated[
    str | None,
    typer.Argument(
        metavar="[TRIALS]",
        help=f"{TRIALS_HELP} Leave it out for a rough range from the literature alone.",
    ),
]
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
    trials: TrialsArgument = None,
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
    with _opened(trials, dataset, curated, asked) as opened:
        if mixes is None and trials is None:
            from pipelines.design import first_answers

            _print_first(first_answers.predict(opened.question), form)
        elif mixes is None:
            _print(answers.predict(opened.question), form)
        else:
            _predict_each(opened.question, mixes, form)


def design(
    trials: TrialsArgument = None,
    solve: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="What to find, such as binder_pct or binder_kg_m3."),
    ] = None,
    target_kpa: Annotated[float | None, typer.Option(help="The strength to reach.")] = None,
    target_mpa: Annotated[
        float | None, typer.Option(help="The same in MPa, as is usual for a stiffness.")
    ] = None,
    settings: SetOption = None,
    spec: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A .toml file of several requirements. Each binder gets its own answer.",
        ),
    ] = None,
    fractile: Annotated[
        float | None,
        typer.Option(
            metavar="PCT",
            help="The share that may fall short at the cautious answer.",
            show_default="2.5",
        ),
    ] = None,
    field_ratio: Annotated[
        float | None,
        typer.Option(
            help="The mean field strength over the mean laboratory strength.", show_default="1"
        ),
    ] = None,
    field_cv_pct: Annotated[
        float | None,
        typer.Option(
            help="Further scatter in the field, as a coefficient of variation.", show_default="0"
        ),
    ] = None,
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
    field = {"fractile": fractile, "field_ratio": field_ratio, "field_cv_pct": field_cv_pct}
    if spec is not None:
        from pipelines.design.specification import check_use

        check_use(trials is not None, target_kpa, target_mpa, response)
        with _opened(trials, dataset, curated, asked) as opened:
            _design_to(spec, opened, {"solve": solve, **field}, sheet, form)
        return
    target = Target.of(target_kpa, target_mpa, *field.values())
    if solve is None:
        raise StrengthdbError("say what to find with --solve, such as --solve binder_pct.")
    if trials is None and sheet is not None:
        raise StrengthdbError(
            "a design sheet needs trials, because the literature alone is too rough for a design."
        )
    with _opened(trials, dataset, curated, asked) as opened:
        if trials is None:
            from pipelines.design import first_answers

            _print_first(first_answers.design(opened.question, target, solve), form)
            return
        answer = answers.design(opened.question, target, solve)
        _print(answer, form)
        if sheet is not None:
            _write_sheet(answer, opened, sheet)


@contextmanager
def _opened(
    trials: str | None, dataset: str | None, curated: Path, asked: dict[str, Any]
) -> Iterator[Opened]:
    if trials is not None:
        with open_trials(trials, dataset, curated, **asked) as opened:
            yield opened
        return
    from pipelines.design.first_answers import first_question

    yield Opened(first_question(dataset=dataset, **asked), [])


def _write_sheet(answer: "Answer", opened: Opened, path: Path) -> None:
    from pipelines.publish.sheet.from_design import sheet_of
    from pipelines.publish.sheet.page import write_sheet

    write_sheet(sheet_of(answer, opened.checksums_for(path), opened.findings), path)
    say(f"wrote {path}")


def _design_to(
    path: Path, opened: Opened, options: dict[str, Any], sheet: Path | None, form: Format
) -> None:
    from pipelines.curation.discover import file_hash, real_path
    from pipelines.curation.one_file import text_at
    from pipelines.design.ranked_offers import design_to
    from pipelines.design.specification import specification_of

    question = opened.question
    specification = specification_of(text_at(path), str(path), question.settings, **options)
    ranking = design_to(specification, question)
    for line in (
        *(f"using {t}" for t in ranking.used),
        *(f"warning: {t}" for t in ranking.warnings),
    ):
        say(line)
    print_rows(ranking.shown if form is Format.TABLE else ranking.rows, form)
    for line in ranking.findings:
        say(line)
    if sheet is not None:
        from pipelines.publish.sheet.specification_sheet import write_ranking

        file = real_path(path)
        checksums = opened.checksums_for(sheet) | {file.name: file_hash(file)}
        write_ranking(ranking, checksums, opened.findings, sheet)
        say(f"wrote {sheet}")
    if not any(offer.mean for offer in ranking.offers):
        say("No option has an answer. The column reason says why.")
        raise typer.Exit(1)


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


def _print_first(answer: "FirstAnswer", form: Format) -> None:
    say(answer.summary)
    _print(answer, form)
    say(f"To choose the first trials: {answer.plan}")


def _predict_each(question: "Question", path: Path, form: Format) -> None:
    from pipelines.curation.mixes import read_mixes
    from pipelines.design.first_answers import predict_each
    from pipelines.design.many_mixes import predict_mixes

    given, mixes, notes = read_mixes(path)
    result = (predict_mixes if question.datasets else predict_each)(question, given, mixes)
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
