"""Refits to changed data: the studentised residual bootstrap, and cross-validation."""

import numpy as np

from pipelines.aliases import Array
from pipelines.fitting.estimators import LeastSquares
from pipelines.fitting.inference import Estimate, admissible, working_slopes
from pipelines.fitting.numerics import TAIL
from pipelines.fitting.programme import Programme
from pipelines.fitting.samples import Sample
from pipelines.fitting.stacking import Searches

# With more specimens the t interval is as good, and resampling would take minutes.
MAX_SPECIMENS = 5000
NUMBERS_AT_ONCE = 500_000
# The limit on refits times specimens. Above it, groups are left out several at a time.
MAX_WORK = 2_000_000
MIN_FOLDS = 10


def bootstrap(
    estimator: LeastSquares, found: Estimate, resamples: int, seed: int
) -> tuple[Array, Array, int]:
    """The interval's ends, which are NaN if most resamples failed, and the number that failed."""
    generator = np.random.default_rng(seed)
    width = NUMBERS_AT_ONCE // len(found.residuals)
    counts = [min(width, resamples - first) for first in range(0, resamples, width)]
    pivots = np.hstack(
        [_pivots(estimator, found, resample(estimator, found, n, generator)) for n in counts]
    )
    n_usable = pivots.shape[1]
    if n_usable <= resamples / 2:
        nothing = np.full(len(pivots), np.nan)
        return nothing, nothing, resamples - n_usable
    low, high = np.quantile(pivots, [TAIL, 1 - TAIL], axis=1, method="weibull")
    return found.moved(-high), found.moved(-low), resamples - n_usable


def resample(
    estimator: LeastSquares, found: Estimate, count: int, generator: np.random.Generator
) -> Array:
    """The fitted values plus residuals, which are rescaled for their leverage and centred."""
    free = found.leverages < 1 - 1e-8
    pool = found.residuals[free] / np.sqrt(1 - found.leverages[free])
    drawn = (pool - pool.mean())[generator.integers(len(pool), size=(len(free), count))]
    return np.asarray((estimator.targets - found.residuals)[:, None] + drawn)


def _pivots(estimator: LeastSquares, found: Estimate, targets: Array) -> Array:
    """Each usable resample's distance from the estimate, in its own standard errors."""
    law, original = found.law, found.coefficients[:, None]
    refits = estimator.refit(targets, found.parameters[:, None])
    coefficients = estimator.curve.printed(refits.parameters)
    slopes = working_slopes(law, estimator, refits.parameters, coefficients)
    weighted = np.einsum("jkb,kcb->jcb", estimator.unit_covariances(refits, targets), slopes)
    variances = np.einsum("jcb,jcb->cb", slopes, weighted) * refits.sse / found.degrees_of_freedom
    shifts = np.where(
        law.logged[:, None],
        np.sign(original) * np.log(coefficients / original),
        coefficients - original,
    )
    pivots = shifts / np.sqrt(variances)
    usable = refits.converged & admissible(law, estimator, refits.parameters, coefficients)
    # A small sample can draw one residual throughout, and be fitted exactly.
    usable &= np.isfinite(pivots).all(axis=0) & (refits.sse > 1e-12 * found.sse)
    return np.asarray(pivots[:, usable])


def max_folds(size: int) -> int:
    return max(MAX_WORK // size, MIN_FOLDS)


def groupings(sample: Sample) -> dict[str, Array]:
    """Each specimen's fold, for leave-one-out and for each question that ranks the laws."""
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


class CrossValidation:
    """The folds of one fit, and the refits without each fold that still determine the law."""

    def __init__(
        self, sample: Sample, programme: Programme, estimator: LeastSquares, start: Array
    ) -> None:
        self.scope, self.folds = sample.law.scope, groupings(sample)
        keep = np.hstack([kept_by_folds(fold_of) for fold_of in self.folds.values()])
        self.possible = programme.determined(keep)
        self.refits = Searches(estimator, start[:, None], keep[:, self.possible])

    def held_out(self) -> dict[str, Array]:
        """Each specimen as predicted without its fold, or NaN."""
        solved = self.refits.solutions()
        kpa = self.refits.estimator.curve.evaluate(solved.parameters, logarithmic=False).values
        predicted = np.full((len(kpa), len(self.possible)), np.nan)
        predicted[:, self.possible] = np.where(solved.converged, kpa, np.nan)
        held_out, first = {}, 0
        for name, fold_of in self.folds.items():
            held_out[name] = predicted[np.arange(len(fold_of)), first + fold_of]
            first += fold_of.max() + 1
        # Within one age, a group of replicates is a mix; within one mix, it is an age.
        if self.scope != "dataset":
            held_out["new_mix" if self.scope == "age" else "new_age"] = held_out["loo"]
        return held_out
