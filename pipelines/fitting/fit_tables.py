"""The tables of `schemas.fits`, made from the fits of datasets."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from pipelines.aliases import Row
from pipelines.fitting.cautions import validated_range
from pipelines.fitting.fit import Fit, fit_dataset, series_of
from pipelines.fitting.ranking import rank_laws
from pipelines.models.catalogue import LAWS
from pipelines.models.dataset import Dataset
from pipelines.models.law import Law
from schemas import fits as tables
from schemas.responses import KPA_IN, RESPONSES
from schemas.table import Table, conform, dtypes_of, frame_of

KEYS = list(dtypes_of(tables.FitKeys))
COEFFICIENT_COLUMNS = [name for name in dtypes_of(tables.Coefficients) if name not in KEYS]
# A large dataset has millions of predictions, which would take gigabytes as one frame.
PREDICTIONS_AT_ONCE = 50_000

IN_MPA = [name for name, response in RESPONSES.items() if response.unit == "MPa"]

Part = tuple[type[Table], pl.DataFrame]


def fit_tables(
    datasets: Sequence[Dataset], bootstrap: int, laws: Sequence[Law] = LAWS
) -> dict[type[Table], pl.DataFrame]:
    """The fits alone, without the analyses that build on them."""
    with threadpool_limits(1):
        return tables_of([(dataset, fit_dataset(dataset, bootstrap, laws)) for dataset in datasets])


def fit_records(frames: Mapping[type[Table], pl.DataFrame]) -> list[Row]:
    """Each attempt's columns of `fits` and `fit_metrics`, and a list of its coefficients."""
    coefficients = defaultdict(list)
    for row in frames[tables.Coefficients].iter_rows(named=True):
        coefficients[row["fit_id"]].append({name: row[name] for name in COEFFICIENT_COLUMNS})
    both = frames[tables.Fits].join(
        frames[tables.FitMetrics], on=KEYS, how="left", maintain_order="left"
    )
    return [row | {"coefficients": coefficients[row["fit_id"]]} for row in both.to_dicts()]


def tables_of(fitted: Sequence[tuple[Dataset, list[Fit]]]) -> dict[type[Table], pl.DataFrame]:
    ranking = ranking_table(row for _, fits in fitted for row in rank_laws(fits))
    return joined([*parts_of(fitted), (tables.ModelRanking, ranking)])


def ranking_table(rows: Iterable[Row]) -> pl.DataFrame:
    return _with_mpa(frame_of(tables.ModelRanking, list(rows)))


def joined(parts: Iterable[Part]) -> dict[type[Table], pl.DataFrame]:
    frames = defaultdict(list)
    for table, frame in parts:
        frames[table].append(frame)
    return {table: pl.concat(own) for table, own in frames.items()}


def parts_of(fitted: Sequence[tuple[Dataset, list[Fit]]]) -> Iterator[Part]:
    """Every table but the ranking, which also needs the laws that were not fitted again."""
    attempts = [fit for _, fits in fitted for fit in fits]
    ok = [fit for fit in attempts if fit.status == "ok"]
    measured = [fit for fit in ok if fit.predictions]
    rows: dict[type[Table], list[Row]] = {
        tables.Fits: [_fit_row(fit) for fit in attempts],
        tables.Coefficients: [row for fit in ok for row in _coefficient_rows(fit)],
        tables.FitMetrics: [fit.keys | fit.metrics for fit in ok],
        tables.FitCovariance: [_covariance_row(fit) for fit in measured],
        tables.ReconstructedPoints: [row for own, _ in fitted for row in _reconstructed_rows(own)],
        tables.FitWarnings: [row for fit in attempts for row in _warning_rows(fit)],
    }
    for table, own in rows.items():
        yield table, _with_mpa(frame_of(table, own))
    step = max(1, PREDICTIONS_AT_ONCE // max((len(fit.rows) for fit in measured), default=1))
    for start in range(0, len(measured) or 1, step):
        predictions = _predictions(measured[start : start + step])
        for first in range(0, predictions.height or 1, PREDICTIONS_AT_ONCE):
            yield tables.Predictions, predictions.slice(first, PREDICTIONS_AT_ONCE)


# The design tables and the answers name the informed estimate as their model, though it is no law.
INFORMED_ROW: Row = {
    "model_id": "informed",
    "equation": "ln q = trend + departure + batch + specimen (a Gaussian process)",
    "citation": "strengthdb's own method; see docs/informed-estimate.md",
    "parameters": "none: the trials update a prior from the literature",
    "inputs": "binder_pct, water_pct_dry_soil, dry_density_g_cm3, curing_days",
    "responses": ", ".join(RESPONSES),
    "scope": "dataset",
    "note": "It is the default of predict and design, and uses those inputs that the trials state. "
    "It is not a law, so it has no fits and no coefficients.",
}


def models_table(laws: Iterable[Law] = LAWS) -> pl.DataFrame:
    return frame_of(tables.Models, [*map(model_row, laws), INFORMED_ROW])


def model_row(law: Law) -> Row:
    ranges = [validated_range(name, *ends) for name, ends in law.validated.items()]
    return {
        "model_id": law.model_id,
        "equation": law.equation,
        "citation": law.citation,
        "parameters": ", ".join(f"{p.name} [{p.unit}]" for p in law.parameters),
        "inputs": ", ".join(law.inputs),
        "responses": ", ".join(law.responses),
        "scope": law.scope,
        "validated_range": ", ".join(ranges) or None,
        "note": law.note,
        "formula": law.formula,
        "latex": law.typeset.latex,
        "definition": law.definition,
    }


def _with_mpa(frame: pl.DataFrame) -> pl.DataFrame:
    """For a response that is stated in MPa, each such column repeats its twin in kPa."""
    names = [name for name in frame.columns if name.endswith("_mpa")]
    if not names or not (in_mpa := frame["response"].is_in(IN_MPA)).any():
        return frame
    twins = {name: pl.col(name.replace("_mpa", "_kpa")) / KPA_IN["MPa"] for name in names}
    return frame.with_columns(pl.when(in_mpa).then(mpa).alias(n) for n, mpa in twins.items())


def _fit_row(fit: Fit) -> Row:
    return {
        **fit.keys,
        **fit.sample.reference,
        "status": fit.status,
        "reason": fit.reason,
        "warnings": " | ".join(fit.warnings) or None,
        "subset_days": fit.sample.subset_days,
    }


def _warning_rows(fit: Fit) -> Iterator[Row]:
    for number, text in enumerate(fit.warnings, start=1):
        kind = {"code": text.code, "severity": tables.WARNINGS[text.code]}
        yield fit.keys | kind | {"warning_no": number, "message": str(text)}


def parameter_keys(law: Law) -> list[str]:
    """A law that has both `a` and `A` gets their positions added."""
    lowered = [name.lower() for name in law.parameter_names]
    return [
        f"{law.model_id}.{name}" + (f".{at}" if lowered.count(name.lower()) > 1 else "")
        for at, name in enumerate(law.parameter_names, start=1)
    ]


def _coefficient_rows(fit: Fit) -> Iterator[Row]:
    columns = {name: values.tolist() for name, values in fit.coefficients.items()}
    columns["parameter_key"] = parameter_keys(fit.sample.law)
    for index, parameter in enumerate(fit.sample.law.parameters):
        figures = {name: values[index] for name, values in columns.items()}
        yield (
            fit.keys
            | {"parameter": parameter.name, "unit": parameter.unit_for(fit.keys["response"])}
            | figures
        )


def _covariance_row(fit: Fit) -> Row:
    assert fit.fitted is not None
    assert fit.classical is not None
    row = {
        "dataset_id": fit.keys["dataset_id"],
        "fit_id": fit.keys["fit_id"],
        "degrees_of_freedom": fit.classical.degrees_of_freedom,
        "residual_sd": fit.classical.sd,
        "covariance": json.dumps(fit.classical.covariance.tolist()),
        "reported_cv": fit.fitted.reported_cv,
    }
    if (batch := fit.fitted.scatter) is None or batch is fit.classical:
        return row
    return row | {
        "batch_degrees_of_freedom": batch.degrees_of_freedom,
        "batch_sd": batch.sd,
        "batch_covariance": json.dumps(batch.covariance.tolist()),
    }


def _predictions(fits: Sequence[Fit]) -> pl.DataFrame:
    """Built by column, since it has a row for each specimen of each fit."""
    if not fits:
        return frame_of(tables.Predictions, [])
    fit_of = np.repeat(np.arange(len(fits)), [len(fit.rows) for fit in fits])
    labels = [label for fit in fits for label in fit.sample.series.dataset.specimens[fit.rows]]
    columns = {
        "specimen_no": np.concatenate([fit.rows for fit in fits]) + 1,
        "specimen": pl.Series(labels, dtype=pl.String),
        **{n: np.concatenate([fit.predictions[n] for fit in fits]) for n in fits[0].predictions},
    }
    keys = pl.DataFrame([fit.keys for fit in fits], schema=dtypes_of(tables.FitKeys))
    frame = keys[fit_of].hstack(pl.DataFrame(columns))
    frame = conform(tables.Predictions, frame[np.lexsort([columns["specimen_no"], fit_of])])
    return _with_mpa(frame)


def _reconstructed_rows(dataset: Dataset) -> Iterator[Row]:
    for series in series_of(dataset):
        if series.curve:
            for row in np.sort(series.tested).tolist():
                yield {
                    "dataset_id": dataset.dataset_id,
                    "model_id": series.curve.model_id,
                    "response": series.response,
                    "specimen_no": row + 1,
                    "basis": series.basis,
                    "reconstructed_kpa": float(series.strengths[row]),
                }
