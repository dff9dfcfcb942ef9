"""Generated datasets, which take the same way in as a user's."""

from itertools import product

import numpy as np
import polars as pl

from pipelines.curation.assemble import assemble
from pipelines.curation.source_reading import SourceReading
from pipelines.fitting.fit import fit_dataset
from pipelines.fitting.inference import estimate
from pipelines.fitting.stacking import Searches
from pipelines.models.catalogue import law_named
from schemas.descriptor import Descriptor
from schemas.specimens import ReadSpecimens
from schemas.table import conform


def reading_of(columns, source_id="lab", overlay=False):
    frame = pl.DataFrame(columns, strict=False).with_row_index("row", offset=2)
    if "dataset_id" not in frame.columns:
        frame = frame.with_columns(dataset_id=pl.lit(source_id))
    file = f"{source_id}.csv"
    rows = conform(
        ReadSpecimens, frame.with_columns(source_id=pl.lit(source_id), file=pl.lit(file))
    )
    parts = (rows.clear(), rows) if overlay else (rows, rows.clear())
    return SourceReading(source_id, "", [file], Descriptor(), *parts)


def dataset_of(columns):
    (dataset,) = assemble([reading_of(columns)]).datasets
    return dataset


def fits_of(columns, model_id, resamples=0):
    return fit_dataset(dataset_of(columns), resamples, [law_named(model_id)])


def fit_of(columns, model_id, objective="linear", resamples=0, response="qu"):
    (fit,) = [
        fit
        for fit in fits_of(columns, model_id, resamples)
        if (fit.keys["objective"], fit.keys["response"]) == (objective, response)
    ]
    return fit


def estimated_alone(law, estimator):
    """Without a stack that other fits share."""
    found = Searches(estimator, estimator.starts).solutions()
    return estimate(law, estimator, estimator.optimum(found))


def grid(**levels):
    """Every combination of the levels, as columns."""
    rows = np.array(list(product(*levels.values())), dtype=float)
    return dict(zip(levels, rows.T, strict=True))


def clay(scatter=0.05, seed=0, **levels):
    """Ku's law, with X = 4000, m = 1.8 and a = 1.2, and log-normal scatter."""
    usual = {
        "binder_pct": (10, 15, 20, 25),
        "water_pct_dry_soil": (80,),
        "curing_days": (7, 14, 28, 56),
    }
    columns = grid(**usual | levels)
    ratio = columns["water_pct_dry_soil"] / columns["binder_pct"]
    noise = np.exp(scatter * np.random.default_rng(seed).standard_normal(len(ratio)))
    return columns | {"qu_kpa": 4000 / ratio**1.8 * np.log(1.2 * columns["curing_days"]) * noise}
