"""Soltani's Eqs. 17 to 20: how strongly the law responds to binder content and to age."""

from collections.abc import Mapping

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from pipelines.aliases import Array, Row
from pipelines.analysis.calibration import LAW
from pipelines.store.query import frame
from schemas.analysis import Sensitivities
from schemas.table import frame_of

# The law's inputs and coefficients at each tested specimen, or at all of them if published.
POINTS = f"""
    WITH estimates AS (
        SELECT dataset_id, basis, parameter, estimate FROM coefficients
        WHERE (model_id, response, objective, basis) = ($1, 'qu', 'linear', 'measured')
        UNION ALL
        SELECT dataset_id, 'published', parameter, estimate FROM published_coefficients
        WHERE model_id = $1
    ), laws AS (
        SELECT dataset_id, basis, max(estimate) FILTER (parameter = 'beta0') AS beta0,
            max(estimate) FILTER (parameter = 'beta1') AS beta1,
            max(estimate) FILTER (parameter = 'beta2') AS beta2
        FROM estimates GROUP BY ALL
    )
    SELECT laws.*, plasticity_class, {", ".join(f"specimens.{name}" for name in LAW.inputs)}
    FROM laws JOIN specimens USING (dataset_id) JOIN datasets USING (dataset_id)
    WHERE basis = 'published' OR qu_kpa > 0
    ORDER BY basis, dataset_id, specimen_no
"""


def sensitivities(connection: DuckDBPyConnection) -> pl.DataFrame:
    points = frame(connection, POINTS, [LAW.model_id])
    columns = {name: points[name].to_numpy() for name in (*LAW.inputs, *LAW.parameter_names)}
    points = points.with_row_index("point")
    rows = []
    for level, key in (("plasticity_class", "plasticity_class"), ("dataset", "dataset_id")):
        groups = (
            points.drop_nulls(key)
            .group_by("basis", *{key, "plasticity_class"})
            .agg("point", n_datasets=pl.col("dataset_id").n_unique())
            .sort("basis", key)
        )
        for group in groups.iter_rows(named=True):
            chosen = {name: values[group["point"]] for name, values in columns.items()}
            rows += [group | {"level": level} | row for row in sensitivity_of(chosen)]
    return frame_of(Sensitivities, rows)


@np.errstate(all="ignore")
def sensitivity_of(points: Mapping[str, Array]) -> list[Row]:
    """One row per variable, from the law's inputs and coefficients at each specimen.

    The derivatives are those under the paper's Table 2, which hold the surface area fixed.
    """
    inputs = LAW.arguments(points)
    beta1, beta2, binder = points["beta1"], points["beta2"], inputs["binder_pct"]
    strength = LAW.function(**inputs, **{name: points[name] for name in LAW.parameter_names})
    defined = np.isfinite(strength + sum(inputs.values()))
    if not defined.any() or np.ptp(strength[defined]) < 1e-9 * strength[defined].max():
        return []
    slopes = {
        "binder_pct": strength * (beta2 / (100 + binder) - beta1 / (100 - binder)),
        "curing_days": strength * beta2 / inputs["curing_days"],
    }
    rows: list[Row] = []
    for name, slope in slopes.items():
        scaled = slope[defined] * inputs[name][defined].std() / strength[defined].std()
        if not np.isfinite(scaled).all():
            return []
        rows.append(
            {
                "variable": name,
                "n": len(scaled),
                "sensitivity": float(np.abs(scaled).mean()),
                "positive": float(np.maximum(scaled, 0).mean()),
                "negative": float(np.maximum(-scaled, 0).mean()),
            }
        )
    total = sum(row["positive"] for row in rows)
    return [
        r | {"positive_share_pct": 100 * r["positive"] / total if total else None} for r in rows
    ]
