"""Studentised residual bootstrap."""

from dataclasses import dataclass

import numpy as np

from pipelines.aliases import Array
from pipelines.fitting.estimators import LeastSquares
from pipelines.fitting.inference import Estimate, admissible, working_slopes
from pipelines.fitting.numerics import CONFIDENCE

# With more specimens the t interval is as good, and resampling would take minutes.
MAX_SPECIMENS = 5000
NUMBERS_AT_ONCE = 500_000


@dataclass(frozen=True)
class Bootstrap:
    """The ends are NaN where most resamples gave no fit."""

    low: Array
    high: Array
    n_failed: int


def bootstrap(estimator: LeastSquares, found: Estimate, resamples: int, seed: int) -> Bootstrap:
    generator = np.random.default_rng(seed)
    width = NUMBERS_AT_ONCE // len(found.residuals)
    counts = [min(width, resamples - first) for first in range(0, resamples, width)]
    pivots = np.hstack(
        [_pivots(estimator, found, resample(estimator, found, n, generator)) for n in counts]
    )
    n_usable = pivots.shape[1]
    if n_usable <= resamples / 2:
        nothing = np.full(len(pivots), np.nan)
        return Bootstrap(nothing, nothing, resamples - n_usable)
    tail = (1 - CONFIDENCE) / 2
    low, high = np.quantile(pivots, [tail, 1 - tail], axis=1, method="weibull")
    return Bootstrap(found.moved(-high), found.moved(-low), resamples - n_usable)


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
    refits = estimator.refit(targets, found.parameters)
    coefficients = estimator.curve.printed(refits.parameters)
    slopes = working_slopes(law, estimator, refits.parameters, coefficients)
    weighted = np.einsum("jkb,kcb->jcb", estimator.unit_covariances(refits, targets), slopes)
    variances = np.einsum("jcb,jcb->cb", slopes, weighted) * refits.sse / found.degrees_of_freedom
    shifts = np.where(
        law.positive[:, None], np.log(coefficients / original), coefficients - original
    )
    pivots = shifts / np.sqrt(variances)
    usable = refits.converged & admissible(law, estimator, refits.parameters, coefficients)
    # A small sample can draw one residual throughout, and be fitted exactly.
    usable &= np.isfinite(pivots).all(axis=0) & (refits.sse > 1e-12 * found.sse)
    return np.asarray(pivots[:, usable])
