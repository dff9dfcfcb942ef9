"""Where a curve that need not be monotonic, or even continuous, meets a target."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from pipelines.aliases import Array

SCAN_POINTS = 4000


@dataclass(frozen=True)
class Root:
    """`slope` is 1 where the curve rises through the target, and -1 where it falls."""

    value: float
    slope: int


def scan_grid(low: float, high: float) -> Array:
    return np.geomspace(low, high, SCAN_POINTS)


def roots_of(function: Callable[[Array], Array], grid: Array, target: float) -> list[Root]:
    """Every crossing between neighbours of `grid`. A jump across the target is no root."""
    sides = np.sign(function(grid) - target)
    crossing = (sides[:-1] * sides[1:] <= 0) & (sides[:-1] != 0)
    found = []
    for index in np.flatnonzero(crossing):
        try:
            value = brentq(
                lambda x: float(function(np.asarray(x))) - target, grid[index], grid[index + 1]
            )
        except ValueError:  # Undefined between the two.
            continue
        if abs(float(function(np.asarray(value))) - target) <= 1e-6 * target:
            found.append(Root(float(value), -int(sides[index])))
    return found


def first_rise(grid: Array, strengths: Array, targets: Array) -> Array:
    """Where each row of `strengths` first rises through each target, as (rows, targets); else NaN.

    It interpolates along `grid`, which suits tables: no curve is evaluated again.
    """
    grid = np.broadcast_to(grid, strengths.shape)
    gaps = strengths[:, None, :] - targets[None, :, None]
    rises = (gaps[..., :-1] < 0) & (gaps[..., 1:] >= 0)
    row, column = np.indices(rises.shape[:2])
    index = rises.argmax(axis=-1)
    before, after = gaps[row, column, index], gaps[row, column, index + 1]
    with np.errstate(all="ignore"):
        step = (grid[row, index + 1] - grid[row, index]) * before / (before - after)
    return np.where(rises.any(axis=-1), grid[row, index] + step, np.nan)
