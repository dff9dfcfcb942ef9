"""Strengths that are far more likely to be mistyped than to be scatter."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pipelines.aliases import Array, Floats
from pipelines.design.informed.axes import AGE, DENSITY, DOSE, UNTREATED, WATER
from pipelines.design.informed.posterior import Posterior

# A slip is off by at least this factor, however little the other trials scatter.
LEAST_FACTOR = 1.5
# It also lowers the log likelihood of the trials by this, plus the logarithm of their number.
LEAST_SURPRISE = 6.0
# With fewer strengths, the others cannot say which one is wrong.
FEWEST_STRENGTHS = 4
# More far strengths than one in this many are scatter.
STRENGTHS_PER_SLIP = 15
MOST_SLIPS = 3
# Among many strengths, only one this many times as far off as the middle one is examined.
MANY, STANDS_OUT = 12, 4.0
FEW_EXAMINED = 3


@dataclass(frozen=True)
class Slip:
    """`row` is an index of the trials. `expected_kpa` comes from the other trials. A slip that is
    not `left_out` is too weak, but it may be real because no other test contradicts it."""

    row: int
    measured_kpa: float
    expected_kpa: float
    left_out: bool


def find_slips(
    whole: Posterior,
    places: Floats,
    log_kpa: Floats,
    without: Callable[[Sequence[int]], Posterior],
) -> list[Slip]:
    """`places` and `log_kpa` have an entry for every row, with NaN where it is of no use.
    `without` gives the posterior that lacks some rows.

    One slip can hide another, so the farthest rows are removed in turn, and the best stop is kept.
    """
    usable = np.isfinite(log_kpa) & np.isfinite(places).all(axis=1) & (places[:, UNTREATED] < 1)
    count = int(usable.sum())
    if count < FEWEST_STRENGTHS:
        return []
    removed: list[int] = []
    current, total, best = whole, 0.0, (0.0, 0, whole)
    for _ in range(min(MOST_SLIPS, 1 + count // STRENGTHS_PER_SLIP)):
        tried = []
        for row in _suspects(current, places, log_kpa, usable):
            rest = without([*removed, row])
            if abs(log_kpa[row] - rest.mean(places[[row]])[0]) > np.log(LEAST_FACTOR):
                tried.append((_surprise(current, rest, places[[row]], log_kpa[row]), row, rest))
        if not tried:
            break
        surprise, row, current = max(tried, key=lambda one: one[0])
        removed.append(row)
        usable[row] = False
        total += surprise - LEAST_SURPRISE - np.log(count)
        if total > best[0]:
            best = (total, len(removed), current)
    others = usable.copy()
    others[removed[best[1] :]] = True
    slips = []
    for row in sorted(removed[: best[1]]):
        expected = float(best[2].mean(places[[row]])[0])
        left_out = log_kpa[row] > expected or _is_contradicted(row, places, log_kpa, others)
        slips.append(Slip(row, float(np.exp(log_kpa[row])), float(np.exp(expected)), left_out))
    return slips


def _suspects(posterior: Posterior, places: Floats, log_kpa: Floats, usable: Array) -> list[int]:
    """The curve bends towards a strength that has no replicate, so that one is compared with the
    curve through the other points."""
    evidence, found, rows = posterior.evidence, posterior.solution, np.flatnonzero(usable)
    gaps = log_kpa - np.nan
    gaps[rows] = log_kpa[rows] - posterior.mean(places[rows])
    precisions = found.weights @ np.diagonal(found.inverses, axis1=1, axis2=2)
    lone = np.bincount(evidence.point_of_row)[evidence.point_of_row] == 1
    points = evidence.point_of_row[lone]
    gaps[evidence.rows[lone]] = (found.weights @ found.solved / precisions)[points]
    sizes = np.abs(gaps)
    # An outlying mix is hard to predict, so its gap counts for less.
    scores = sizes.copy()
    scores[evidence.rows[lone]] *= np.sqrt(precisions / np.median(precisions))[points]
    many = len(rows) >= MANY
    least = max(0.7 * np.log(LEAST_FACTOR), many * STANDS_OUT * float(np.median(sizes[rows])))
    far = rows[sizes[rows] > least]
    return [int(row) for row in far[np.argsort(-scores[far])][: 1 if many else FEW_EXAMINED]]


def _surprise(with_it: Posterior, without: Posterior, place: Floats, log_kpa: float) -> float:
    if len(with_it.evidence.rows) == with_it.evidence.usable:
        return without.solution.log_likelihood - with_it.solution.log_likelihood
    # Each posterior has its own sample of a large dataset, so their likelihoods do not compare.
    variance = without.solution.weights @ without.variances(place)[:, 0]
    return float(((log_kpa - without.mean(place)[0]) ** 2 / variance + np.log(variance)) / 2)


def _is_contradicted(row: int, places: Floats, log_kpa: Floats, others: Array) -> bool:
    """Whether a test with no more binder, density or age, and no less water, is much stronger."""
    gains = (places - places[row])[:, [DOSE, DENSITY, AGE, WATER]] * [1, 1, 1, -1]
    stronger = log_kpa > log_kpa[row] + np.log(LEAST_FACTOR) / 2
    return bool((others & stronger & (gains < 0.06).all(axis=1)).any())
