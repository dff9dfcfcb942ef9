"""Fits datasets, and makes every table whose rows depend on only one dataset."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import polars as pl

from pipelines.aliases import Row
from pipelines.analysis.calibration import NoThreeTestsError, calibrate
from pipelines.design import ready_answers
from pipelines.design.ready_answers import DESIGN_TABLES
from pipelines.design.strength_curves import Leaders, leaders_in, strength_curves
from pipelines.fitting.dataset_fits import fitted_laws
from pipelines.fitting.fit import Fit, fit_dataset
from pipelines.fitting.fit_tables import Part, joined, parts_of, ranking_table
from pipelines.fitting.ranking import OBJECTIVE, held_out_rows, ranking_of
from pipelines.models.catalogue import BUILT_IN, Registry
from pipelines.models.dataset import Dataset
from schemas import analysis
from schemas import fits as tables
from schemas.design import StrengthCurves
from schemas.registry import DATASET_TABLES
from schemas.table import Table, frame_of


@dataclass(frozen=True, kw_only=True)
class FittedDataset(Dataset):
    """An unchanged dataset, of which only the `new_laws` must be fitted.

    `held_out` holds its stored rows of the laws that stay, and `leaders` its best laws so far.
    """

    new_laws: frozenset[str]
    held_out: Sequence[Row]
    leaders: Leaders


def refit(
    datasets: Sequence[Dataset], bootstrap: int, registry: Registry = BUILT_IN
) -> dict[type[Table], pl.DataFrame]:
    """`bootstrap` is the number of resamples. A dataset's rows do not depend on the others."""
    parts = refit_in_parts(datasets, bootstrap, registry)
    return joined(part for part in parts if part[0] in DATASET_TABLES)


def refit_in_parts(
    datasets: Sequence[Dataset], bootstrap: int, registry: Registry = BUILT_IN
) -> Iterator[Part]:
    """The same rows in the same order, but a long table comes in several frames.

    A `FittedDataset` gets the rows of its new laws, and of each table that those change.
    """
    fitted = [(dataset, _fits(dataset, bootstrap, registry)) for dataset in datasets]
    yield from parts_of(fitted)
    held_out = [list(held_out_rows(fits)) for _, fits in fitted]
    yield tables.HeldOut, frame_of(tables.HeldOut, [row for rows in held_out for row in rows])
    ranking = ranking_table(
        row
        for dataset, rows in zip(datasets, held_out, strict=True)
        for row in ranking_of(dataset, _with_stored(dataset, rows, registry))
    )
    yield tables.ModelRanking, ranking
    del held_out
    for fit in (fit for _, fits in fitted for fit in fits):
        # The analyses need none of these, and can use the memory.
        fit.predictions, fit.held_out = {}, {}
    leaders = leaders_in(ranking)
    analyses = [
        _changed_rows(one, fits, leaders[one.dataset_id], registry)
        if isinstance(one, FittedDataset)
        else dataset_rows(one, fits, leaders[one.dataset_id])
        for one, fits in fitted
    ]
    for table in DATASET_TABLES:
        if table not in tables.DATASET_TABLES:
            yield table, frame_of(table, [row for rows in analyses for row in rows.get(table, ())])


def _fits(dataset: Dataset, bootstrap: int, registry: Registry) -> list[Fit]:
    """Each of a user's laws is fitted alone, so that its digits never depend on the others."""
    if isinstance(dataset, FittedDataset):
        groups = [[law] for law in registry.own if law.model_id in dataset.new_laws]
    else:
        groups = [list(BUILT_IN), *([law] for law in registry.own)]
    return [fit for laws in groups for fit in fit_dataset(dataset, bootstrap, laws)]


def _with_stored(dataset: Dataset, held_out: list[Row], registry: Registry) -> list[Row]:
    if not isinstance(dataset, FittedDataset):
        return held_out
    places = {law.model_id: place for place, law in enumerate(registry)}
    return sorted([*dataset.held_out, *held_out], key=lambda row: places[row["model_id"]])


@np.errstate(all="ignore")
def _changed_rows(
    dataset: FittedDataset, fits: Sequence[Fit], leaders: Leaders, registry: Registry
) -> dict[type[Table], list[Row]]:
    """Of the analyses, only the curves of the best law can depend on a user's laws."""
    if leaders == dataset.leaders and dataset.new_laws.isdisjoint(leaders.values()):
        return {}
    others = [registry.named(law) for law in set(leaders.values()) - dataset.new_laws]
    fits = [*fits, *fit_dataset(dataset, 0, others, objectives=[OBJECTIVE])]
    informed = ready_answers.informed_fits(dataset)
    return {StrengthCurves: list(strength_curves(dataset, informed, fits, leaders))}


@np.errstate(all="ignore")
def dataset_rows(
    dataset: Dataset, fits: Sequence[Fit], leaders: Leaders
) -> dict[type[Table], list[Row]]:
    """The rows that follow from one dataset and its fits."""
    informed = ready_answers.informed_fits(dataset)
    rows: dict[type[Table], list[Row]] = {
        table: list(tabulate(dataset, informed)) for tabulate, table, _ in DESIGN_TABLES
    }
    rows[StrengthCurves] = list(strength_curves(dataset, informed, fits, leaders))
    rows[analysis.ThreeTestCalibrations] = []
    with suppress(NoThreeTestsError):
        rows[analysis.ThreeTestCalibrations].append(calibrate(dataset, fitted_laws(fits)))
    return rows
