"""How well a fit describes its specimens. An undefined figure is NaN or infinite, and so NULL."""

from typing import Any

import numpy as np
from scipy.special import fdtrc

from pipelines.aliases import Array


def rmse_kpa(measured: Array, predicted: Array) -> float:
    return float(np.sqrt(np.mean((measured - predicted) ** 2)))


def nrmse_pct(measured: Array, predicted: Array) -> float:
    span = np.ptp(measured)
    return float(100 * rmse_kpa(measured, predicted) / span) if span else np.nan


def r_squared(measured: Array, predicted: Array) -> float:
    sse, sst = _sums_of_squares(measured, predicted)
    return float(1 - sse / sst)


def goodness(
    measured: Array, predicted: Array, n_parameters: int, logarithmic: bool
) -> dict[str, float]:
    """Compute the columns of `fit_metrics` that describe the fit to its own specimens."""
    size = len(measured)
    sse, sst = _sums_of_squares(measured, predicted)
    figures: dict[str, Any] = {
        "r2": 1 - sse / sst,
        "rmse_kpa": rmse_kpa(measured, predicted),
        "nrmse_pct": nrmse_pct(measured, predicted),
    }
    if logarithmic:
        sse, sst = _sums_of_squares(np.log(measured), np.log(predicted))
        figures["r2_log"] = 1 - sse / sst
    if n_parameters > 1:
        f_value = (sst - sse) / (n_parameters - 1) / (sse / (size - n_parameters))
        tail = fdtrc(n_parameters - 1, size - n_parameters, np.maximum(f_value, 0))
        figures |= {"f_value": f_value, "f_p_value": tail}
    # The residual variance counts as a parameter. The density of ln q is q times that of q.
    k = n_parameters + 1
    if size > k + 1:
        deviance = size * (np.log(2 * np.pi * sse / size) + 1)
        deviance += 2 * np.log(measured).sum() if logarithmic else 0
        figures["aicc"] = deviance + 2 * k * size / (size - k - 1)
    return {name: float(value) for name, value in figures.items()}


def _sums_of_squares(measured: Array, predicted: Array) -> tuple[np.float64, np.float64]:
    residuals, spread = measured - predicted, measured - measured.mean()
    return residuals @ residuals, spread @ spread if np.ptp(measured) else np.float64(np.nan)
