"""What was tested at each binder content.

Values that are each within their range can still make an untested mix: where density or water
followed the binder content, as at Proctor optimum, the tests say nothing of any other pairing.
"""

import numpy as np

from pipelines.aliases import Array
from pipelines.models.dataset import Dataset
from schemas.quantities import DECLARED, PART_COLUMNS

# Water is over dry soil, since a constant on any of its bases is then straight in binder_pct.
TOLERANCES = {
    "water_pct_dry_soil": DECLARED["water_pct_dry_soil"].tolerance,
    "dry_density_g_cm3": DECLARED["dry_density_g_cm3"].tolerance / 2,
    "curing_days": DECLARED["curing_days"].tolerance,
    **dict.fromkeys(PART_COLUMNS, 0.03),
}
IN_RANGE_WITHIN = 0.005


def beyond_span(values: float | Array, span: tuple[float, float] | None) -> Array:
    """Nothing is beyond a span that is not known."""
    low, high = span or (np.nan, np.nan)
    return np.asarray(
        (values < low - abs(low) * IN_RANGE_WITHIN) | (values > high + abs(high) * IN_RANGE_WITHIN)
    )


def span_at(tested: Dataset, name: str, binder_pct: float | Array) -> tuple[Array, Array]:
    """The column's ends on the convex hull of the tests, or NaN where there are none."""
    binder, values = tested.columns["binder_pct"], tested.columns[name]
    known = ~np.isnan(binder + values)
    at = np.asarray(binder_pct, dtype=float)
    if not known.any():
        return at * np.nan, at * np.nan
    low, high = (
        sign * np.interp(at, *_upper_hull(binder[known], sign * values[known])) for sign in (-1, 1)
    )
    return np.asarray(low), np.asarray(high)


def untested(tested: Dataset, name: str, binder_pct: float | Array, values: float | Array) -> Array:
    """Where the column lies beyond the tests at that binder content, by more than scatter."""
    low, high = span_at(tested, name, binder_pct)
    tolerance = TOLERANCES[name]
    return np.asarray((low * (1 - tolerance) > values) | (high * (1 + tolerance) < values))


def _upper_hull(x: Array, y: Array) -> tuple[list[float], list[float]]:
    xs: list[float] = []
    ys: list[float] = []
    highest = dict(sorted(zip(x.tolist(), y.tolist(), strict=True)))
    for a, b in highest.items():
        while len(xs) > 1 and (ys[-1] - ys[-2]) * (a - xs[-2]) <= (b - ys[-2]) * (xs[-1] - xs[-2]):
            del xs[-1], ys[-1]
        xs.append(a)
        ys.append(b)
    return xs, ys
