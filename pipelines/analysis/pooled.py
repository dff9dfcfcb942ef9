"""The error of each law over many datasets at once, as in Soltani's Figure 4."""

import polars as pl
from duckdb import DuckDBPyConnection

from pipelines.store.query import frame

# Rounding hides the order of summation, which differs between a full and an incremental run.
POOLED = """
    WITH sums AS (
        SELECT source_id, model_id, response, objective,
            count(DISTINCT dataset_id) AS n_datasets, count(*) AS n,
            round(fsum(n_parameters / fit_metrics.n))::BIGINT AS n_coefficients,
            fsum(residual_kpa ** 2) AS sse, var_pop(measured_kpa) * count(*) AS sst,
            nullif(max(measured_kpa) - min(measured_kpa), 0) AS span
        FROM predictions JOIN datasets USING (dataset_id)
        JOIN (SELECT fit_id, n, n_parameters FROM fit_metrics) AS fit_metrics USING (fit_id)
        WHERE basis = 'measured'
        GROUP BY model_id, response, objective, ROLLUP (source_id)
    )
    SELECT *, CASE WHEN span > 0 THEN round(1 - sse / sst, 8) END AS r2,
        round(sqrt(sse / n), 6) AS rmse_kpa, round(100 * sqrt(sse / n) / span, 7) AS nrmse_pct
    FROM sums
    ORDER BY source_id NULLS FIRST, model_id, response, objective
"""


def pooled_metrics(connection: DuckDBPyConnection) -> pl.DataFrame:
    return frame(connection, POOLED)
