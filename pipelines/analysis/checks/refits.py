"""Compare any source's printed coefficients and metrics with a refit to the same specimens."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from duckdb import DuckDBPyConnection
from scipy.special import stdtr

from pipelines.aliases import Array, Row
from pipelines.analysis.checks.figures import (
    Figure,
    Printed,
    compared,
    lacking,
    strength_rounding_kpa,
)
from pipelines.fitting.fitted import FittedLaw
from pipelines.models.dataset import Dataset
from pipelines.store.query import rows

METRIC_NAMES = {"r2": "R²", "rmse_kpa": "RMSE", "nrmse_pct": "NRMSE", "f_p_value": "p-value of F"}
REFITS = """
    SELECT * FROM fits JOIN fit_metrics USING (fit_id) JOIN fit_covariance USING (fit_id)
    JOIN (SELECT fit_id, parameter, estimate, std_error, t_value, p_value FROM coefficients)
        USING (fit_id)
    WHERE fits.basis = 'measured' AND fits.dataset_id IN (
        SELECT dataset_id FROM published_coefficients p WHERE p.model_id = fits.model_id
    )
    ORDER BY fit_id, parameter
"""


def item_of(dataset_id: str, curve: FittedLaw, figure: str) -> str:
    tensile = ", qt" if curve.response == "qt" else ""
    subset = "" if curve.subset == "all" else f", {curve.subset}"
    name = dataset_id.partition("/")[2] or dataset_id
    return f"{curve.printed_in}, {name}{tensile}{subset}: {figure} of {curve.model_id}"


def still_missing(trials: Dataset, curve: FittedLaw) -> str | None:
    """Say why a refit cannot cover the paper's specimens, if it cannot."""
    strengths = trials.measured_kpa(curve.response)[curve.rows]
    if not strengths.size:
        return "The specimens behind it are not printed."
    if absent := int(np.isnan(strengths).sum()):
        return f"{absent} of its {strengths.size} strengths are absent. An overlay can supply them."
    return None


def refit_checks(printed: Printed, connection: DuckDBPyConnection) -> Iterator[Row]:
    refits = defaultdict(list)
    for row in rows(connection, REFITS):
        refits[row["dataset_id"], row["model_id"], row["response"], row["objective"]].append(row)
    for dataset_id, curves in printed.curves.items():
        for curve in curves:
            coefficients = printed.coefficients(dataset_id, curve)
            own = refits[dataset_id, curve.model_id, curve.response, curve.objective]
            refit = [row for row in own if _same_subset(row, curve)]
            for check in _checks(printed, dataset_id, curve, coefficients, refit):
                yield check | {"source_id": coefficients[0]["source_id"]}


def _same_subset(refit: Row, curve: FittedLaw) -> bool:
    if refit["subset_days"] is None or curve.subset_days is None:
        return bool(refit["subset"] == curve.subset)
    return math.isclose(refit["subset_days"], curve.subset_days, rel_tol=0.05)


def _checks(
    printed: Printed,
    dataset_id: str,
    curve: FittedLaw,
    coefficients: Sequence[Row],
    refit: list[Row],
) -> Iterator[Row]:
    trials = printed.trials[dataset_id]
    figures = {METRIC_NAMES[n]: f for n, f in printed.metrics_of(dataset_id, curve).items()}
    if curve.rows.size:
        figures |= printed.constants(dataset_id, curve)
    for row in coefficients:
        if row["p_value"] is not None:
            where = (row["printed_in"], "-", dataset_id)
            figure = Figure.parse(row["p_value"], repr(row["p_value"]), *where)
            figures[f"p-value of {row['parameter']}"] = figure
    missing = still_missing(trials, curve)
    if not missing and not refit:
        missing = "The strengths are there, but they give no fit. See fits.reason."
    strengths = trials.measured_kpa(curve.response)[curve.rows]
    computed = {} if missing else _recomputed(refit, strengths[strengths > 0])
    note = f"This is the {curve.objective} refit. The tolerance covers rounded strengths."
    for name, figure in figures.items():
        item = item_of(dataset_id, curve, name)
        if missing:
            yield lacking(item, figure, missing)
        else:
            yield compared(item, figure, *computed[name], note)


def _recomputed(refit: list[Row], strengths_kpa: Array) -> dict[str, tuple[float, float]]:
    """Each figure of a refit, and the most that rounding of the strengths moves it, to first order.

    Rounding of length d moves the residuals' length by d at most, and an estimate by d/s standard
    errors, where s is the residual deviation.
    """
    fit = {name: math.nan if value is None else value for name, value in refit[0].items()}
    rounding, freedom = strength_rounding_kpa(strengths_kpa), fit["degrees_of_freedom"]
    scaled = rounding / (
        strengths_kpa if fit["objective"] == "log" else np.ones_like(strengths_kpa)
    )
    errors = float(np.linalg.norm(scaled)) / max(fit["residual_sd"], 1e-300)
    rmse, span = fit["rmse_kpa"], float(np.ptp(strengths_kpa)) or math.nan
    share = rounding / max(rmse, 1e-300)
    found = {
        "r2": (1 - fit["r2"]) * 2 * share,
        "rmse_kpa": rounding,
        "nrmse_pct": (100 + 2 * fit["nrmse_pct"]) * rounding / span,
        "f_p_value": fit["f_p_value"] * freedom * share,
    }
    figures = {METRIC_NAMES[name]: (fit[name], spread) for name, spread in found.items()}
    for row in refit:
        figures[row["parameter"]] = (row["estimate"], (row["std_error"] or 0) * errors)
        t_value, p_value = abs(row["t_value"] or math.nan), row["p_value"] or 0.0
        lowest_t = max(t_value - errors * (1 + t_value / math.sqrt(freedom)), 0)
        highest_p = 2 * float(stdtr(freedom, -lowest_t))
        figures[f"p-value of {row['parameter']}"] = (p_value, abs(highest_p - p_value))
    return figures
