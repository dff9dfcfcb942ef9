"""Predictions of specimens by refits that have not seen them."""

import numpy as np

from pipelines.aliases import Array
from pipelines.fitting.estimators import LeastSquares
from pipelines.fitting.programme import Programme
from pipelines.fitting.samples import Sample

# Refits times specimens. Past this, groups are left out several at a time.
MAX_WORK = 2_000_000
MIN_FOLDS = 10


def max_folds(size: int) -> int:
    return max(MAX_WORK // size, MIN_FOLDS)


def groupings(sample: Sample) -> dict[str, Array]:
    """What is left out together: for leave-one-out, and for the questions that rank laws."""
    series = sample.series
    groups = {"loo": series.replicate_group_of}
    if sample.objective == "log" and sample.law.scope == "dataset":
        groups |= {"new_mix": series.mix_of, "new_age": series.age_of}
    return {
        name: np.unique(of[sample.rows], return_inverse=True)[1] % max_folds(len(sample.rows))
        for name, of in groups.items()
    }


def kept_by_folds(fold_of: Array) -> Array:
    return np.asarray(fold_of[:, None] != np.arange(fold_of.max() + 1))


def held_out_kpa(
    sample: Sample, programme: Programme, estimator: LeastSquares, start: Array
) -> dict[str, Array]:
    """By grouping; NaN where the other specimens do not determine the law."""
    folds = groupings(sample)
    keep = np.hstack([kept_by_folds(fold_of) for fold_of in folds.values()])
    predicted = np.full(keep.shape, np.nan)
    if (possible := programme.determined(keep)).any():
        refits = estimator.refit(estimator.targets[:, None], start, keep[:, possible])
        kpa = estimator.curve.evaluate(refits.parameters, logarithmic=False).values
        predicted[:, possible] = np.where(refits.converged, kpa, np.nan)
    held_out, first = {}, 0
    for name, fold_of in folds.items():
        held_out[name] = predicted[np.arange(len(fold_of)), first + fold_of]
        first += fold_of.max() + 1
    # Within one age, a group of replicates is a mix; within one mix, it is an age.
    if sample.law.scope != "dataset":
        held_out["new_mix" if sample.law.scope == "age" else "new_age"] = held_out["loo"]
    return held_out
