"""How well one set of strengths matches another. A figure that is undefined is NaN."""

import numpy as np

from pipelines.aliases import Array
from pipelines.fitting.metrics import goodness


def r_squared(actual: Array, predicted: Array) -> float:
    return _figure("r2", actual, predicted)


def nrmse_pct(actual: Array, predicted: Array) -> float:
    return _figure("nrmse_pct", actual, predicted)


def _figure(name: str, actual: Array, predicted: Array) -> float:
    with np.errstate(all="ignore"):
        value = goodness(actual, predicted, n_parameters=1, logarithmic=False)[name]
    return value if np.isfinite(value) else np.nan
