"""`predict`, `design`, `calibrate`, and the papers' two small formulas."""

import math
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.cli.output import CuratedOption, Format, FormatOption, print_rows, say
from pipelines.errors import StrengthdbError
from pipelines.text import finding_lines

if TYPE_CHECKING:
    from pipelines.design.answers import Answer
    from pipelines.design.questions import Question


class Response(StrEnum):
    QU = "qu"
    QT = "qt"


class Objective(StrEnum):
    LOG = "log"
    LINEAR = "linear"


DatasetArgument = Annotated[str, typer.Argument(help="A dataset_id, such as hara2022.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="COLUMN=VALUE",
        help="A value to hold fixed, on the basis that it is given in. Repeat it for each. "
        "mix=LABEL starts from a tested mix.",
    ),
]
ModelOption = Annotated[
    str | None, typer.Option(help="The law; by default the best-ranked that can answer.")
]
PublishedOption = Annotated[
    bool, typer.Option("--published", help="Use the paper's printed constants.")
]
ReconstructedOption = Annotated[
    bool,
    typer.Option("--reconstructed", help="Use a fit to a published curve, not to measurements."),
]
ResponseOption = Annotated[Response, typer.Option(help="Compressive or tensile strength.")]
ObjectiveOption = Annotated[Objective, typer.Option(help="The fit on ln kPa, or that on kPa.")]


def predict(
    dataset: DatasetArgument,
    settings: SetOption = None,
    model: ModelOption = None,
    published: PublishedOption = False,
    reconstructed: ReconstructedOption = False,
    response: ResponseOption = Response.QU,
    objective: ObjectiveOption = Objective.LOG,
    curated: CuratedOption = Path("curated"),
    form: FormatOption = Format.TABLE,
) -> None:
    """The strength of a mix, with its 95 % prediction interval."""
    from pipelines.design import answers
    from pipelines.store.query import connect

    question = _question(dataset, settings, model, response, objective, published, reconstructed)
    with connect(curated) as connection:
        _print(answers.predict(connection, question), form)


def design(
    dataset: DatasetArgument,
    target_kpa: Annotated[float, typer.Option(help="The strength to reach.")],
    solve: Annotated[
        str, typer.Option(metavar="COLUMN", help="A column of binder, water, density or age.")
    ],
    settings: SetOption = None,
    model: ModelOption = None,
    published: PublishedOption = False,
    reconstructed: ReconstructedOption = False,
    response: ResponseOption = Response.QU,
    objective: ObjectiveOption = Objective.LOG,
    curated: CuratedOption = Path("curated"),
    form: FormatOption = Format.TABLE,
) -> None:
    """The mix or age that reaches a strength: on average, and at the lower prediction bound."""
    from pipelines.design import answers
    from pipelines.store.query import connect

    question = _question(dataset, settings, model, response, objective, published, reconstructed)
    with connect(curated) as connection:
        _print(answers.design(connection, question, target_kpa, solve), form)


def calibrate(
    file: Annotated[Path, typer.Argument(help="A file of specimens, or a source's folder.")],
    form: FormatOption = Format.TABLE,
) -> None:
    """Soltani's law from three tests: the untreated soil, and one mix at two ages."""
    from pipelines.analysis.calibration import calibrate_datasets
    from pipelines.reading.one_file import collect
    from schemas.specimens import ReadingNotes, Rejections

    collection = collect(file)
    rows, warnings = calibrate_datasets(collection.datasets)
    rejected = finding_lines(collection.tables[Rejections].to_dicts())
    for line in finding_lines(collection.tables[ReadingNotes].to_dicts()) + rejected:
        say(line)
    for warning in warnings:
        say(f"warning: {warning}")
    if not rows:
        raise StrengthdbError(f"nothing in {file} could be calibrated")
    filled = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    print_rows(rows, form, filled if form is Format.TABLE else None)
    if rejected:
        raise typer.Exit(1)


def mohr_coulomb(
    qu_kpa: Annotated[float, typer.Option(help="Unconfined compressive strength.")],
    qt_kpa: Annotated[float, typer.Option(help="Splitting tensile strength.")],
    form: FormatOption = Format.TABLE,
) -> None:
    """Cohesion and friction angle from a compressive and a tensile strength."""
    from pipelines.analysis.mohr_coulomb import envelope

    given = _positive(qu_kpa=qu_kpa, qt_kpa=qt_kpa)
    angle, cohesion_ratio = envelope(qt_kpa / qu_kpa)
    results = {
        "tensile_ratio": qt_kpa / qu_kpa,
        "friction_angle_deg": angle,
        "cohesion_kpa": cohesion_ratio * qu_kpa,
    }
    print_rows([given | results], form)


def compaction_energy(
    blows: Annotated[int, typer.Option(help="Blows on each layer.", min=1, max=10_000)],
    layers: Annotated[int, typer.Option(help="Layers.", min=1, max=10_000)],
    hammer_n: Annotated[float, typer.Option(help="The hammer's weight, in newtons.")],
    drop_mm: Annotated[float, typer.Option(help="Its height of fall.")],
    diameter_mm: Annotated[float, typer.Option(help="The mould's diameter.", min=1)],
    height_mm: Annotated[float, typer.Option(help="The mould's height.", min=1)],
    form: FormatOption = Format.TABLE,
) -> None:
    """The energy of a Proctor-type compaction, for the column compaction_energy_kj_m3."""
    from pipelines.analysis.compaction import compaction_energy_kj_m3

    sizes = _positive(
        hammer_n=hammer_n, drop_mm=drop_mm, diameter_mm=diameter_mm, height_mm=height_mm
    )
    print_rows([{"compaction_energy_kj_m3": compaction_energy_kj_m3(blows, layers, **sizes)}], form)


def _question(
    dataset: str,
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
        raise StrengthdbError("give --published or --reconstructed, not both")
    basis = "published" if published else "reconstructed" if reconstructed else "measured"
    held = parse_settings(settings or [])
    return Question(dataset, held, model, response.value, objective.value, basis)


def _print(answer: "Answer", form: Format) -> None:
    say(f"using {answer.used}")
    for warning in answer.warnings:
        say(f"warning: {warning}")
    print_rows([answer.row], form, answer.headline if form is Format.TABLE else None)


def _positive(**options: float) -> dict[str, float]:
    for name, value in options.items():
        if not 0 < value < math.inf:
            raise StrengthdbError(f"--{name.replace('_', '-')} must be a number above 0")
    return options


COMMANDS = (predict, design, calibrate, mohr_coulomb, compaction_energy)
