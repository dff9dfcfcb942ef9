"""Where a curve that need not be monotonic, or even continuous, meets a target."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipelines.aliases import Array

SCAN_POINTS = 1000
RESCANS, RESCAN_POINTS = 4, 100


@dataclass(frozen=True)
class Root:
    """`slope` is 1 where the curve rises through the target, and -1 where it falls."""

    value: float
    slope: int


def scan_grid(low: float, high: float) -> Array:
    return np.geomspace(low, high, SCAN_POINTS)


def roots_of(function: Callable[[Array], Array], grid: Array, target: float) -> list[Root]:
    """Every crossing between neighbours of `grid`. A jump across the target is no root."""
    found = []
    for low, high, slope in _crossings(function, grid, target):
        # Scanning again is quicker than a solver, whose import alone takes longer than a design.
        for _ in range(RESCANS):
            finer = _crossings(function, np.linspace(low, high, RESCAN_POINTS), target)
            low, high, _slope = finer[0] if finer else (low, high, slope)
        before, after = function(np.array([low, high])) - target
        if min(abs(before), abs(after)) <= 1e-6 * target:
            found.append(Root(float(low + (high - low) * before / (before - after)), slope))
    return found


def _crossings(
    function: Callable[[Array], Array], grid: Array, target: float
) -> list[tuple[float, float, int]]:
    sides = np.sign(function(grid) - target)
    crossing = (sides[:-1] * sides[1:] <= 0) & (sides[:-1] != 0)
    return [(grid[at], grid[at + 1], -int(sides[at])) for at in np.flatnonzero(crossing)]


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
