"""Small numerical tools. A stack of problems lies along the last axis of every array."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.special import ndtri, stdtrit

from pipelines.aliases import Array

CONFIDENCE = 0.95
TAIL = (1 - CONFIDENCE) / 2
NORMAL_CRITICAL = float(-ndtri(TAIL))
_STEP = 1e-30


@cache
def t_critical(degrees_of_freedom: int, significance: float = 1 - CONFIDENCE) -> float:
    return float(-stdtrit(degrees_of_freedom, significance / 2))


def derivatives(
    function: Callable[[Array], Array], point: Array, scales: Array | None = None
) -> Array:
    """The derivative in each of `point`'s rows, times its scale.

    A complex step subtracts nothing, so the result is exact to rounding.
    """
    slopes = []
    for index in range(len(point)):
        shifted = point.astype(complex)
        shifted[index] += 1j * _STEP * (1 if scales is None else scales[index])
        slopes.append(np.imag(function(shifted)))
    return np.asarray(np.array(slopes) / _STEP)


def solve_each(matrices: Array, sides: Array) -> Array:
    """Solve positive definite systems, (p, p, stack) by (p, k, stack), by Gauss-Jordan elimination.

    numpy.linalg solves them one at a time, and fails for all of them when one is singular.
    """
    return solve_in_place(np.concatenate([matrices, sides], axis=1))


def regressed_each(slopes: Array, targets: Array) -> Array:
    """Least squares for each of a stack: (terms, specimens, stack) on (specimens, stack)."""
    ridge = 1 + 1e-12 * np.eye(len(slopes))[..., None]
    normal = np.einsum("inb,jnb->ijb", slopes, slopes) * ridge
    return solve_each(normal, np.einsum("inb,nb->ib", slopes, targets)[:, None])[:, 0]


def solve_in_place(rows: Array) -> Array:
    """As `solve_each`, where each row holds its part of the matrix and then of the sides."""
    for index, row in enumerate(rows):
        pivot = row[index + 1 :] / row[index]
        rows[:, index + 1 :] -= rows[:, index, None] * pivot
        row[index + 1 :] = pivot
    return rows[:, len(rows) :]


def diagonals(rows: Array) -> Array:
    """A view of the diagonal of each matrix of a contiguous stack."""
    size, width, count = rows.shape
    return rows.reshape(size * width, count)[:: width + 1]


def invert_each(matrices: Array) -> Array:
    return solve_each(matrices, np.broadcast_to(np.eye(len(matrices))[..., None], matrices.shape))
