"""Santana's laboratory analyses: compaction energy, stiffness and the scatter of replicates."""

import math

import polars as pl
from duckdb import DuckDBPyConnection

from pipelines.store.query import frame

REPLICATE_LIMIT_PCT = 20

COMPACTION = """
    WITH means AS (
        SELECT dataset_id, binder_pct, age_group_days, compaction_energy_kj_m3,
            avg(dry_density_g_cm3) AS dry_density_g_cm3, avg(nullif(qu_kpa, 0)) AS qu_kpa,
            avg(stiffness_mpa) AS stiffness_mpa
        FROM specimens WHERE compaction_energy_kj_m3 IS NOT NULL GROUP BY ALL
    )
    SELECT *, 100 * dry_density_g_cm3 / first(dry_density_g_cm3) OVER series AS compaction_pct,
        100 * qu_kpa / first(qu_kpa) OVER series AS strength_pct
    FROM means
    WINDOW series AS (
        PARTITION BY dataset_id, binder_pct, age_group_days ORDER BY compaction_energy_kj_m3 DESC
    )
    ORDER BY dataset_id, binder_pct, age_group_days, compaction_energy_kj_m3
"""

STIFFNESS = """
    WITH treated AS (
        SELECT dataset_id, qu_kpa / 1000 AS q, stiffness_mpa AS e FROM specimens
        WHERE qu_kpa > 0 AND stiffness_mpa > 0 AND binder_pct IS DISTINCT FROM 0
    ), slopes AS (
        SELECT dataset_id, sum(q * e) / sum(q * q) AS modulus_ratio FROM treated GROUP BY ALL
    )
    SELECT dataset_id, modulus_ratio, count(*) AS n,
        min(e / q) AS lowest_ratio, max(e / q) AS highest_ratio,
        CASE WHEN max(e) > min(e) THEN 1 - avg((e - modulus_ratio * q) ** 2) / var_pop(e) END AS r2,
        CASE WHEN count(*) > 2 THEN corr(e, q) END AS correlation
    FROM treated JOIN slopes USING (dataset_id)
    GROUP BY dataset_id, modulus_ratio ORDER BY dataset_id
"""

# Of n values with sample deviation s, the farthest from the mean is at least s sqrt((n - 1)/n)
# and at most s (n - 1)/sqrt(n) away (Samuelson's inequality).
REPLICATES = """
    WITH strengths AS (
        SELECT *, 'qu' AS response, qu_kpa AS kpa, qu_cv_pct AS cv FROM specimens
        UNION ALL
        SELECT *, 'qt', qt_kpa, NULL FROM specimens
    ), singles AS (
        SELECT dataset_id, response, mix_group, age_group_days, count(*) AS n,
            avg(kpa) AS mean_kpa, false AS from_cv,
            100 * greatest(max(kpa) - avg(kpa), avg(kpa) - min(kpa)) / nullif(avg(kpa), 0) AS most,
            most AS least
        FROM strengths WHERE kpa IS NOT NULL AND coalesce(replicates, 1) = 1
        GROUP BY dataset_id, response, mix_group, age_group_days HAVING count(*) > 1
    ), means AS (
        SELECT dataset_id, response, mix_group, age_group_days, replicates AS n, kpa AS mean_kpa,
            cv IS NOT NULL AS from_cv, cv * (replicates - 1) / sqrt(replicates) AS most,
            cv * sqrt((replicates - 1) / replicates) AS least
        FROM strengths WHERE kpa IS NOT NULL AND replicates > 1
    )
    SELECT *, most AS deviation_pct,
        CASE WHEN round(most, 9) <= $1 THEN 'within' WHEN least > $1 THEN 'outside'
            ELSE 'unknown' END AS verdict
    FROM (FROM singles UNION ALL FROM means) ORDER BY ALL
"""


def compaction_energy_kj_m3(
    blows: float,
    layers: float,
    hammer_n: float,
    drop_mm: float,
    diameter_mm: float,
    height_mm: float,
) -> float:
    """Santana's Eq. 1, for `blows` on each layer of a cylindrical mould."""
    work_kj = blows * layers * hammer_n * drop_mm * 1e-6
    return work_kj / (cylinder_mm3(diameter_mm, height_mm) * 1e-9)


def cylinder_mm3(diameter_mm: float, height_mm: float) -> float:
    return math.pi / 4 * diameter_mm * diameter_mm * height_mm


def replicate_checks(connection: DuckDBPyConnection) -> pl.DataFrame:
    return frame(connection, REPLICATES, [REPLICATE_LIMIT_PCT])
