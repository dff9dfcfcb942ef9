"""The Python interface. Only `connect` needs a stored database, and nothing here needs Prefect."""

import warnings
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from pipelines.curation.assemble import Collection, assemble
from pipelines.curation.discover import source_at
from pipelines.curation.frames import frame_of_source
from pipelines.curation.law_files import Model, chosen_model, law_of
from pipelines.curation.mixes import read_mixes
from pipelines.curation.source import read_frame, read_source
from pipelines.design import answers
from pipelines.design.conditions import named
from pipelines.design.many_mixes import predict_mixes
from pipelines.design.questions import Question
from pipelines.design.search import Target
from pipelines.design.variables import FixedValues, fixed_values
from pipelines.errors import StrengthdbError, StrengthdbWarning
from pipelines.fitting.fit_tables import fit_tables
from pipelines.models.catalogue import LAWS
from pipelines.text import finding_lines
from schemas.table import name_of

if TYPE_CHECKING:
    import duckdb

TEXT_COLUMNS = (
    *("dataset_id", "model_id", "response", "objective"),
    *("subset", "basis", "fit_id", "mix", "warnings"),
)


def read_file(path: str | PathLike[str], *, strict: bool = True) -> pl.DataFrame:
    """Read a laboratory file.

    Args:
        path: A CSV, Excel, ODS or Parquet file, or a source's folder.
        strict: If true, a rejected row raises StrengthdbError. If false, it is left out with a
            StrengthdbWarning.

    Returns:
        One row for each specimen, as reported, in the standard columns and units. What a
        descriptor states of a whole dataset, such as `soil_family`, is a column too. So the other
        functions give for this frame what the commands give for the file. docs/adding-data.md
        lists the columns.
    """
    reading = read_source(source_at(Path(path)))
    if reading.overlay.height and not reading.specimens.height:
        raise StrengthdbError(f"{path} is an overlay, which has no specimens of its own")
    _warn(_findings(assemble([reading]), strict, reading.specimens.height))
    return frame_of_source(reading)


def fit_frame(
    frame: pl.DataFrame, model: Model | None = None, *, bootstrap: int = 1000, strict: bool = True
) -> dict[str, pl.DataFrame]:
    """Fit the published laws to specimens.

    Args:
        frame: One row for each specimen, with any headers that a file may have.
        model: The id of one law in docs/laws.md, a `Law`, or the path of a law's file. By
            default all the built-in laws are fitted.
        bootstrap: The number of resamples for the bootstrap intervals, or 0 for none.
        strict: As in `read_file`.

    Returns:
        The tables `specimens`, `fits`, `coefficients`, `fit_metrics`, `predictions`,
        `model_ranking` and those beside them, by name, as the database would hold them.
        Strengths are in kPa. docs/statistics.md explains each figure.
    """
    _check_frame(frame, "fit_frame takes")
    if bootstrap < 0:
        raise StrengthdbError(f"bootstrap is a number of resamples, so it cannot be {bootstrap}")
    laws = [law_of(model)] if model else LAWS
    collection = assemble([read_frame(frame, "frame")])
    _warn(_findings(collection, strict, len(collection.datasets)))
    tables = collection.tables | fit_tables(collection.datasets, bootstrap, laws)
    return {name_of(table): rows for table, rows in tables.items()}


def predict(
    trials: pl.DataFrame,
    mixes: pl.DataFrame,
    model: Model | None = None,
    *,
    response: str = "qu",
    dataset: str | None = None,
    strict: bool = True,
) -> pl.DataFrame:
    """Predict the strength of new mixes from trial results, as docs/design.md describes.

    Args:
        trials: The tested specimens, with any headers that a file may have.
        mixes: One row for each mix and age to predict, with such headers too.
        model: "informed" (the default), "ranked", or a law as in `fit_frame`.
        response: "qu" for compressive strength, "qt" for tensile strength, or "e50" for secant
            stiffness, which is answered in MPa: `e50_mpa`, `pi_low_mpa` and `pi_high_mpa`.
        dataset: Which dataset to use, if `trials` holds several. The columns `binder_type`,
            `condition` and `curing_temperature_c` of `mixes` also choose one, row by row.
        strict: As in `read_file`, for the rows of `trials`.

    Returns:
        `mixes` in its own order, with `qu_kpa` (or `qt_kpa`), the ends `pi_low_kpa` and
        `pi_high_kpa` of the 95 % interval for one new specimen, `model_id` and `warnings`.
        A row that cannot be answered has nulls, and its `warnings` say why. If no row can be
        answered, StrengthdbError is raised.
    """
    _check_frame(mixes, "mixes must be")
    question, findings = _question(trials, FixedValues({}), model, response, dataset, strict)
    given, standard, notes = read_mixes(mixes)
    result = predict_mixes(question, given, standard)
    failures = result.failure_lines("mixes", standard["row"].to_list())
    if len(result.failures) == mixes.height:
        raise StrengthdbError("\n".join(failures))
    _warn([*findings, *finding_lines([vars(note) for note in notes]), *failures, *result.warnings])
    return result.table


def design(
    trials: pl.DataFrame,
    target_kpa: float | None = None,
    solve: str = "binder_pct",
    settings: Mapping[str, float | str] | None = None,
    model: Model | None = None,
    *,
    target_mpa: float | None = None,
    fractile: float = 2.5,
    field_ratio: float = 1.0,
    field_cv_pct: float = 0.0,
    response: str = "qu",
    dataset: str | None = None,
    strict: bool = True,
) -> pl.DataFrame:
    """Find the mix or age that reaches a strength, as docs/design.md describes.

    Args:
        trials: The tested specimens, with any headers that a file may have.
        target_kpa: The strength to reach in the field, in kPa.
        solve: The column to find, such as "binder_pct", "binder_kg_m3" or "curing_days".
        settings: The values to hold fixed, by column, such as {"curing_days": 28}.
        model: "informed" (the default), "ranked", or a law as in `fit_frame`.
        target_mpa: The target in MPa, in place of `target_kpa`, as is usual for a stiffness.
        fractile: The percentage of strengths that may fall short at the cautious answer.
        field_ratio: The mean field strength divided by the mean laboratory strength.
        field_cv_pct: Further scatter in the field, as a coefficient of variation in percent.
        response, dataset, strict: As in `predict`.

    Returns:
        One row, with the columns of `strengthdb design --format json`. The mean answer is in the
        column `solve`, and the cautious one is in `cautious_<solve>`.
    """
    target = Target.of(target_kpa, target_mpa, fractile, field_ratio, field_cv_pct)
    held = fixed_values(settings or {}, "settings")
    question, findings = _question(trials, held, model, response, dataset, strict)
    answer = answers.design(question, target, solve)
    _warn([*findings, *answer.warnings])
    schema = {name: pl.String if name in TEXT_COLUMNS else pl.Float64 for name in answer.row}
    return pl.DataFrame([answer.row], schema)


def connect(curated: str | PathLike[str] = "curated") -> "duckdb.DuckDBPyConnection":
    """Open the stored database for reading. This never blocks a run.

    Args:
        curated: The folder of results that `run` wrote.

    Returns:
        A read-only DuckDB connection to the database as it stands now. curated/README.md
        describes its tables.
    """
    from pipelines.store import opening

    return opening.connect(Path(curated))


def _question(
    trials: pl.DataFrame,
    settings: FixedValues,
    model: Model | None,
    response: str,
    name: str | None,
    strict: bool,
) -> tuple[Question, list[str]]:
    _check_frame(trials, "trials must be")
    collection, option = assemble([read_frame(trials, "trials")]), "the argument dataset"
    findings = _findings(collection, strict, len(collection.datasets))
    datasets = named(collection.datasets, name, "trials", option)
    model_id, registry = chosen_model(model)
    question = Question(datasets, settings, model_id, response, option=option, registry=registry)
    return question, findings


def _check_frame(frame: object, rule: str) -> None:
    if not isinstance(frame, pl.DataFrame):
        raise StrengthdbError(f"{rule} a polars DataFrame, not a {type(frame).__name__}")


def _findings(collection: Collection, strict: bool, n_usable: int) -> list[str]:
    rejected = finding_lines(collection.rejections)
    if rejected and (strict or not n_usable):
        raise StrengthdbError("\n".join(rejected))
    return [*rejected, *finding_lines(collection.notes)]


def _warn(lines: Iterable[str]) -> None:
    for line in lines:
        warnings.warn(line, StrengthdbWarning, stacklevel=3)
