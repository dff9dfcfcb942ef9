"""Fits datasets, and makes every table whose rows depend on only one dataset."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import polars as pl

from pipelines.aliases import Row
from pipelines.analysis.calibration import NoThreeTestsError, calibrate
from pipelines.design import ready_answers
from pipelines.design.ready_answers import DESIGN_TABLES
from pipelines.design.strength_curves import Leaders, leaders_in, strength_curves
from pipelines.fitting.dataset_fits import fitted_laws
from pipelines.fitting.fit import Fit, fit_dataset
from pipelines.fitting.fit_tables import Part, joined, parts_of
from pipelines.models.dataset import Dataset
from schemas import analysis
from schemas import fits as tables
from schemas.design import StrengthCurves
from schemas.registry import DATASET_TABLES
from schemas.table import Table, frame_of


def refit(datasets: Sequence[Dataset], bootstrap: int) -> dict[type[Table], pl.DataFrame]:
    """`bootstrap` is the number of resamples. A dataset's rows do not depend on the others."""
    return joined(refit_in_parts(datasets, bootstrap))


def refit_in_parts(datasets: Sequence[Dataset], bootstrap: int) -> Iterator[Part]:
    """The same rows in the same order, but a long table comes in several frames."""
    fitted = [(dataset, fit_dataset(dataset, bootstrap)) for dataset in datasets]
    leaders: dict[str, Leaders] = {}
    for table, frame in parts_of(fitted):
        if table is tables.ModelRanking:
            leaders = leaders_in(frame)
        yield table, frame
    for fit in (fit for _, fits in fitted for fit in fits):
        # The analyses need none of these, and can use the memory.
        fit.predictions, fit.held_out = {}, {}
    analyses = [dataset_rows(one, fits, leaders.get(one.dataset_id, {})) for one, fits in fitted]
    for table in DATASET_TABLES:
        if table not in tables.DATASET_TABLES:
            yield table, frame_of(table, [row for rows in analyses for row in rows[table]])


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
