"""The Python interface. Only `connect` needs a stored database, and nothing here needs Prefect."""

import warnings
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from pipelines.curation.assemble import Collection, assemble
from pipelines.curation.cores import n_unread, read_cores
from pipelines.curation.discover import source_at
from pipelines.curation.frames import frame_of_source
from pipelines.curation.law_files import Model, chosen_model, law_of
from pipelines.curation.mixes import read_mixes
from pipelines.curation.one_file import text_at
from pipelines.curation.source import read_frame, read_source
from pipelines.design import acceptance, answers, first_answers, next_trials
from pipelines.design.conditions import named
from pipelines.design.core_factors import Factors
from pipelines.design.first_answers import predict_each
from pipelines.design.many_mixes import predict_mixes
from pipelines.design.questions import Question
from pipelines.design.ranked_offers import design_to
from pipelines.design.search import Target
from pipelines.design.similar_soils import Published, nearest
from pipelines.design.specification import check_use, specification_of
from pipelines.design.variables import FixedValues, fixed_values
from pipelines.errors import StrengthdbError, StrengthdbWarning
from pipelines.fitting.fit_tables import fit_tables
from pipelines.models.catalogue import LAWS
from pipelines.publish.answer_frames import answer_frame
from pipelines.publish.plan_file import write_plan
from pipelines.text import finding_lines
from schemas.table import name_of

if TYPE_CHECKING:
    import duckdb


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
    trials: pl.DataFrame | None = None,
    mixes: pl.DataFrame | None = None,
    model: Model | None = None,
    *,
    response: str = "qu",
    dataset: str | None = None,
    strict: bool = True,
) -> pl.DataFrame:
    """Predict the strength of new mixes from trial results, as docs/design.md describes.

    Args:
        trials: The tested specimens, with any headers that a file may have. With None, the
            literature alone gives a rough range, and each mix needs the soil's water content.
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
    mixes = _check_frame(mixes, "mixes must be")
    question, findings = _question(trials, FixedValues({}), model, response, dataset, strict)
    given, standard, notes = read_mixes(mixes)
    result = (predict_each if trials is None else predict_mixes)(question, given, standard)
    failures = result.failure_lines("mixes", standard["row"].to_list())
    if len(result.failures) == mixes.height:
        raise StrengthdbError("\n".join(failures))
    _warn([*findings, *finding_lines([vars(note) for note in notes]), *failures, *result.warnings])
    return result.table


def design(
    trials: pl.DataFrame | None = None,
    target_kpa: float | None = None,
    solve: str | None = None,
    settings: Mapping[str, float | str] | None = None,
    model: Model | None = None,
    *,
    target_mpa: float | None = None,
    fractile: float | None = None,
    field_ratio: float | None = None,
    field_cv_pct: float | None = None,
    spec: str | PathLike[str] | Mapping[str, Any] | None = None,
    response: str = "qu",
    dataset: str | None = None,
    strict: bool = True,
) -> pl.DataFrame:
    """Find the mix or age that reaches a strength, as docs/design.md describes.

    Args:
        trials: The tested specimens, with any headers that a file may have. With None, the
            literature alone gives the range from `lowest_<solve>` to `highest_<solve>`.
        target_kpa: The strength to reach in the field, in kPa.
        solve: The column to find, such as "binder_pct" (the default), "binder_kg_m3" or
            "curing_days".
        settings: The values to hold fixed, by column, such as {"curing_days": 28}.
        model: "informed" (the default), "ranked", or a law as in `fit_frame`.
        target_mpa: The target in MPa, in place of `target_kpa`, as is usual for a stiffness.
        fractile: The percentage of strengths that may fall short at the cautious answer (2.5).
        field_ratio: The mean field strength divided by the mean laboratory strength (1).
        field_cv_pct: Further scatter in the field, as a coefficient of variation in percent (0).
        spec: In place of a target, a specification: its TOML file, or a dict of the same shape.
        response, dataset, strict: As in `predict`.

    Returns:
        One row, with the columns of `strengthdb design --format json`. The mean answer is in the
        column `solve`, and the cautious one is in `cautious_<solve>`. With `spec` there is
        one row for each binder or tested blend.
    """
    held = fixed_values(settings or {}, "settings")
    question, findings = _question(trials, held, model, response, dataset, strict)
    field = {"fractile": fractile, "field_ratio": field_ratio, "field_cv_pct": field_cv_pct}
    if spec is not None:
        check_use(trials is not None, target_kpa, target_mpa, response)
        source = spec if isinstance(spec, Mapping) else text_at(Path(spec))
        place = "spec" if isinstance(spec, Mapping) else str(spec)
        ranking = design_to(specification_of(source, place, held, solve=solve, **field), question)
        _warn([*findings, *ranking.warnings])
        return answer_frame(ranking.rows)
    target, solve = Target.of(target_kpa, target_mpa, *field.values()), solve or "binder_pct"
    if trials is None:
        first = first_answers.design(question, target, solve)
        _warn([first.summary, *first.warnings])
        return answer_frame([first.row])
    answer = answers.design(question, target, solve)
    _warn([*findings, *answer.warnings])
    return answer_frame([answer.row])


def plan(
    trials: pl.DataFrame | None = None,
    ranges: Mapping[str, str | Iterable[float]] | None = None,
    settings: Mapping[str, float | str] | None = None,
    *,
    count: int = 5,
    specimens: int = 1,
    target_kpa: float | None = None,
    target_days: float | None = None,
    out: str | PathLike[str] | None = None,
    dataset: str | None = None,
    strict: bool = True,
) -> pl.DataFrame:
    """Choose the trial mixes to make next, as docs/design.md describes.

    Args:
        trials: The specimens tested so far, or None for a first plan.
        ranges: What each column may take. A tuple such as (4, 12) is a range, and a list such as
            [7, 28, 90] gives the values.
        settings: The values that all the mixes share, such as {"binder_type": "lime"}.
        count: The number of new mixes.
        specimens: The number of specimens for each mix and age.
        target_kpa: Learn most about mixes with this laboratory strength.
        target_days: The age of that target. By default it is the longest.
        out: A new CSV file for the laboratory to fill in. By default none is written.
        dataset, strict: As in `predict`.

    Returns:
        One row for each new mix and age, with `expected_kpa` and its 95 % interval.
    """
    held, levels = fixed_values(settings or {}, "settings"), next_trials.levels_of(ranges or {})
    request = next_trials.Request(levels, held, count, specimens, target_kpa, target_days)
    question, findings = _question(trials, held, None, "qu", dataset, strict)
    result = next_trials.plan(request, None if trials is None else question)
    if out is not None:
        write_plan(result.file_rows, Path(out))
    _warn([*findings, *result.warnings])
    return answer_frame(result.mixes)


def similar(
    settings: Mapping[str, float | str], count: int = 10, curated: str | PathLike[str] = "curated"
) -> pl.DataFrame:
    """List the published datasets nearest to a soil, as docs/before-trials.md describes.

    Args:
        settings: What is known, such as {"soil_water_pct": 70, "liquid_limit_pct": 60}.
        count: The number of datasets to list.
        curated: The folder of a database. If there is none, the bundled literature is read.

    Returns:
        One row for each dataset, nearest first: its soil, tested ranges, strengths in kPa, whether
        it is `near`, and its citation.
    """
    from pipelines.store.literature import published_tables

    held = fixed_values(settings, "settings")
    result = nearest(Published(*published_tables(Path(curated))), held, count)
    _warn(result.warnings)
    return answer_frame(result.rows)


def accept(
    results: pl.DataFrame | str | PathLike[str],
    target_kpa: float | None = None,
    fractile: float = 2.5,
    minimum_kpa: float | None = None,
    *,
    target_mpa: float | None = None,
    by: str | None = None,
    trials: pl.DataFrame | None = None,
    settings: Mapping[str, float | str] | None = None,
    short_factor: float | Mapping[float, float] | None = None,
    age_factor: Mapping[float, float] | None = None,
    response: str = "qu",
    dataset: str | None = None,
    strict: bool = True,
) -> pl.DataFrame:
    """Judge field cores or works specimens against a rule, as docs/acceptance.md describes.

    Args:
        results: A file, or a frame with any headers that a file may have. The frame of `read_file`
            has no heights, diameters or lots, so give the file itself to use those.
        target_kpa, target_mpa: The specified strength, in one of the two units.
        fractile: The percentage of results that may be under the target.
        minimum_kpa: The least that any one result may be.
        by: The header of the column or lot. Each of its values is judged too.
        trials: The laboratory trials, for `field_ratio` and `field_cv_pct`.
        settings: With `trials`, what the results do not state of their mix.
        short_factor: Your factor for all short cores, or one for each height/diameter.
        age_factor: Your factor for each age in days that is to be corrected.
        response, dataset, strict: As in `predict`, for the results.

    Returns:
        The rows of `strengthdb accept --format json`: all the results first, and then each group.
        With a factor, each has a row "as measured" and a row "corrected".
    """
    rule = acceptance.Rule(Target.of(target_kpa, target_mpa, fractile), minimum_kpa, response)
    if settings and trials is None:
        raise StrengthdbError("settings describe the mix for the trials, and no trials are given.")
    source = (
        Path(results)
        if isinstance(results, str | PathLike)
        else _check_frame(results, "results must be a path or")
    )
    cores, notes, rejections = read_cores(source, by, dataset)
    if rejections and strict:
        raise StrengthdbError("\n".join(finding_lines(rejections)))
    held = fixed_values(settings or {}, "settings")
    question, findings = _question(trials, held, None, response, None, strict)
    factors, laboratory = Factors.of(short_factor, age_factor), None if trials is None else question
    result = acceptance.accept(cores, rule, factors, laboratory, n_unread(notes + rejections))
    _warn([*finding_lines(notes + rejections), *findings, *result.warnings, *result.notes])
    return answer_frame(result.rows)


def compare(
    law: Model,
    rival: Model = "power_regression",
    *,
    by_dataset: bool = False,
    curated: str | PathLike[str] | None = None,
    data: str | PathLike[str] | None = None,
) -> pl.DataFrame:
    """Compare two laws on strengths that they were not fitted to, as docs/paper.md describes.

    Args:
        law, rival: Each is an id, the path of a law's file, or a `Law`.
        by_dataset: If true, give both laws' errors on each dataset in place of the matches.
        curated: The folder of results. By default it is "curated". If that has no database, the
            bundled literature and the folder "raw" are read.
        data: A file or a folder of data to use in place of all those.

    Returns:
        The rows of `law_matches` for this pair. The law beats its rival where `ratio_high` is
        under 1. If no dataset ranks both, there are no rows, and a StrengthdbWarning says why.
    """
    from pipelines.publish import corpus

    folder, path = (None if one is None else Path(one) for one in (curated, data))
    registry, notes = corpus.registry_of(folder, path), list[str]()
    laws = law_of(law, registry), law_of(rival, registry)
    verdict, _ = corpus.compare_laws(*laws, folder, path, notes.append)
    _warn(notes + ([] if verdict.matches.height else ["\n".join(verdict.lines)]))
    return verdict.by_dataset if by_dataset else verdict.matches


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
    trials: pl.DataFrame | None,
    settings: FixedValues,
    model: Model | None,
    response: str,
    name: str | None,
    strict: bool,
) -> tuple[Question, list[str]]:
    if trials is None:
        return first_answers.first_question(settings, name, model_id=model, response=response), []
    _check_frame(trials, "trials must be")
    collection, option = assemble([read_frame(trials, "trials")]), "the argument dataset"
    findings = _findings(collection, strict, len(collection.datasets))
    datasets = named(collection.datasets, name, "trials", option)
    model_id, registry = chosen_model(model)
    question = Question(
        datasets,
        settings,
        model_id,
        response,
        option=option,
        registry=registry,
        others=collection.datasets,
    )
    return question, findings


def _check_frame(frame: object, rule: str) -> pl.DataFrame:
    if not isinstance(frame, pl.DataFrame):
        raise StrengthdbError(f"{rule} a polars DataFrame, not a {type(frame).__name__}")
    return frame


def _findings(collection: Collection, strict: bool, n_usable: int) -> list[str]:
    rejected = finding_lines(collection.rejections)
    if rejected and (strict or not n_usable):
        raise StrengthdbError("\n".join(rejected))
    return [*rejected, *finding_lines(collection.notes)]


def _warn(lines: Iterable[str]) -> None:
    for line in lines:
        warnings.warn(line, StrengthdbWarning, stacklevel=3)
