"""Santana's Eq. 6: strength normalised at a porosity/binder index of 30."""

import math

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from pipelines.fitting.metrics import r_squared
from pipelines.models.porosity import porosity_binder
from pipelines.store.query import frame
from schemas.analysis import PorosityCurves, PorosityMasterCurves, PorosityPoints
from schemas.responses import STRENGTHS
from schemas.table import Table, frame_of

REFERENCE_INDEX = 30.0
# The exponent of Civ, where the law fixes it.
ALPHAS = {"porosity_binder": None, "porosity_binder_020": 0.2, "porosity_binder_028": 0.28}
# Outside Santana's bounds a free alpha makes indices so large or small that they hide the rest.
PLAUSIBLE = pl.col("alpha").is_between(0, 1, closed="right") & (pl.col("exponent") > 0)
KEYS = ["basis", "dataset_id", "model_id", "response", "subset_days"]

CURVES = """
    WITH estimates AS (
        SELECT dataset_id, model_id, response, basis, subset_days, fit_id, parameter, estimate
        FROM coefficients JOIN (SELECT fit_id, subset_days FROM fits) USING (fit_id)
        WHERE objective = 'log' AND basis = 'measured' AND list_contains($1, model_id)
            AND list_contains($2, response)
        UNION ALL
        SELECT dataset_id, model_id, response, 'published', subset_days, NULL, parameter, estimate
        FROM published_coefficients WHERE list_contains($1, model_id)
    )
    SELECT basis, dataset_id, model_id, response, subset_days, fit_id,
        max(estimate) FILTER (parameter = 'A') AS scale,
        max(estimate) FILTER (parameter = 'B') AS exponent,
        max(estimate) FILTER (parameter = 'alpha') AS alpha
    FROM estimates GROUP BY ALL ORDER BY ALL
"""
POINTS = """
    SELECT fit_id, specimen_no, measured_kpa, porosity_pct, binder_volume_pct
    FROM predictions JOIN specimens USING (dataset_id, specimen_no)
    WHERE objective = 'log' AND list_contains($1, model_id)
"""


def reference_kpa(scale_kpa: float, exponent: float) -> float:
    """With Civ at 1 the index is the porosity, whatever alpha is."""
    index, one = np.array(REFERENCE_INDEX), np.array(1.0)
    with np.errstate(all="ignore"):
        return float(porosity_binder(index, one, np.array(scale_kpa), np.array(exponent), one))


def porosity_tables(connection: DuckDBPyConnection) -> dict[type[Table], pl.DataFrame]:
    curves = frame(connection, CURVES, [list(ALPHAS), list(STRENGTHS)])
    references = map(reference_kpa, curves["scale"], curves["exponent"])
    fixed = pl.col("model_id").replace_strict(ALPHAS, return_dtype=pl.Float64)
    curves = curves.with_columns(
        alpha=pl.coalesce("alpha", fixed), reference_kpa=pl.Series(references, dtype=pl.Float64)
    ).filter(pl.col("reference_kpa").is_between(0, math.inf, closed="none"))
    points = (
        frame(connection, POINTS, [list(ALPHAS)])
        .join(curves, on="fit_id")
        .with_columns(
            porosity_index=pl.col("porosity_pct") / pl.col("binder_volume_pct") ** pl.col("alpha"),
            normalised_strength=pl.col("measured_kpa") / pl.col("reference_kpa"),
        )
        .sort(*KEYS, "specimen_no")
    )
    index = pl.col("porosity_index")
    spans = points.group_by("fit_id").agg(
        lowest_index=index.min(),
        highest_index=index.max(),
        extrapolated=(index.min() > REFERENCE_INDEX) | (index.max() < REFERENCE_INDEX),
    )
    return {
        PorosityCurves: curves.join(spans, on="fit_id", how="left").sort(KEYS),
        PorosityPoints: points,
        PorosityMasterCurves: _master_curves(curves.filter(PLAUSIBLE), points.filter(PLAUSIBLE)),
    }


def _master_curves(curves: pl.DataFrame, points: pl.DataFrame) -> pl.DataFrame:
    measured = pl.col("basis") == "measured"
    groups = (
        curves.group_by("basis", "response", model_id=pl.when(measured).then("model_id"))
        .agg(exponents=pl.col("exponent").sort())
        .sort("basis", "response", "model_id")
    )
    rows = []
    for row in groups.iter_rows(named=True):
        exponents = row["exponents"]
        row |= {
            "n_curves": len(exponents),
            "exponent": float(np.mean(exponents)),
            "lowest_exponent": exponents[0],
            "highest_exponent": exponents[-1],
        }
        if row["basis"] == "measured":
            own = points.filter(model_id=row["model_id"], response=row["response"])
            index = np.log(own["porosity_index"].to_numpy() / REFERENCE_INDEX)
            strength = np.log(own["normalised_strength"].to_numpy())
            slope = float(np.sum(index * strength) / np.sum(index * index))
            row |= {
                "n": own.height,
                "exponent": -slope,
                "r2_log": r_squared(strength, slope * index),
            }
        rows.append(row)
    return frame_of(PorosityMasterCurves, rows)
