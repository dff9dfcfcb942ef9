"""Ku's analyses: strength relative to 28 days, and whether a test programme is enough for a fit."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from pipelines.aliases import Row
from pipelines.models.groups import AGE_TOLERANCE, cluster, is_age, within
from pipelines.store.query import frame, rows
from pipelines.text import counted
from schemas.analysis import ProgrammeAdvice
from schemas.table import frame_of

USUAL_AGES_DAYS = [3.0, 7.0, 14.0, 28.0, 56.0, 90.0]
YOUNGEST_DAYS = 3
AGES_WANTED = RATIOS_WANTED = 3
SAME_RATIO_WITHIN = 0.05
# Ku asks for "a wide range" of ratios and gives no figure.
WIDE_SPAN = 2

GAIN = """
    WITH means AS (
        SELECT dataset_id, mix_group, age_group_days, avg(qu_kpa) AS kpa FROM specimens
        WHERE qu_kpa > 0 AND age_group_days > 0 AND binder_pct IS DISTINCT FROM 0 GROUP BY ALL
    ), reference AS (
        SELECT dataset_id, mix_group, arg_min(kpa, abs(age_group_days - 28)) AS q28 FROM means
        WHERE abs(age_group_days - 28) <= 28 * $2 GROUP BY ALL
    ), slopes AS (
        SELECT dataset_id, model_id, estimate AS slope_parameter FROM coefficients
        WHERE basis = 'measured' AND response = 'qu' AND parameter = 'a'
            AND model_id IN ('ku2025_two_step', 'ku2025')
        QUALIFY 1 = row_number() OVER (
            PARTITION BY dataset_id ORDER BY model_id <> 'ku2025_two_step', objective
        )
    ), points AS (
        SELECT dataset_id, 'measured' AS basis, mix_group, age_group_days,
            kpa / q28 AS measured_ratio, model_id, slope_parameter
        FROM means JOIN reference USING (dataset_id, mix_group) LEFT JOIN slopes USING (dataset_id)
        UNION ALL
        SELECT dataset_id, 'published', NULL, unnest($1), NULL, model_id, estimate
        FROM published_coefficients
        WHERE response = 'qu' AND parameter = 'a' AND model_id IN ('ku2025', 'subramanian2019')
    )
    SELECT *, CASE WHEN slope_parameter * least(age_group_days, 28) > 1
        THEN ln(slope_parameter * age_group_days) / ln(slope_parameter * 28) END AS curve_ratio
    FROM points ORDER BY dataset_id, basis, model_id, mix_group, age_group_days
"""

PROGRAMMES = """
    WITH treated AS (
        SELECT *, coalesce(qu_kpa > 0, false) AS tested FROM specimens
        WHERE water_binder_ratio > 0 AND isfinite(water_binder_ratio)
        QUALIFY tested = bool_or(tested) OVER (PARTITION BY dataset_id)
    ), mixes AS (
        SELECT *, median(water_binder_ratio) OVER (PARTITION BY dataset_id, mix_group) AS ratio
        FROM treated
    )
    SELECT dataset_id, tested, list(DISTINCT age_group_days) AS ages, list(DISTINCT ratio) AS ratios
    FROM mixes GROUP BY ALL ORDER BY dataset_id
"""


def strength_gain(connection: DuckDBPyConnection) -> pl.DataFrame:
    return frame(connection, GAIN, [USUAL_AGES_DAYS, AGE_TOLERANCE])


def programme_advice(connection: DuckDBPyConnection) -> pl.DataFrame:
    advice = [
        advise([age for age in row["ages"] if age is not None], row["ratios"])
        | {"dataset_id": row["dataset_id"], "counted": "measured" if row["tested"] else "described"}
        for row in rows(connection, PROGRAMMES)
    ]
    return frame_of(ProgrammeAdvice, advice)


def advise(ages_days: Sequence[float], ratios: Sequence[float]) -> Row:
    """Compare distinct ages and water/binder ratios with the advice of Ku's Section 3.3."""
    n_ages = sum(age >= YOUNGEST_DAYS * (1 - AGE_TOLERANCE) for age in ages_days)
    n_ratios = int(cluster(np.array(ratios), within(SAME_RATIO_WITHIN)).max()) + 1
    span = max(ratios) / min(ratios)
    has_28_days = bool(is_age(np.array(ages_days), 28).any())
    advice = []
    if n_ages < AGES_WANTED:
        advice.append(f"Test at {counted(AGES_WANTED - n_ages, 'more age')} of 3 days or over.")
    if n_ratios < RATIOS_WANTED:
        advice.append(f"Add {counted(RATIOS_WANTED - n_ratios, 'more water/binder ratio')}.")
    if round(span, 9) < WIDE_SPAN:
        advice.append(f"Widen the ratios until the highest is {WIDE_SPAN} times the lowest.")
    enough = not advice
    if not has_28_days:
        advice.append("Test at 28 days, which the two-step procedure needs.")
    if n_ages < len(ages_days):
        advice.append("The law is not validated for the tests under 3 days.")
    return {
        "n_ages": n_ages,
        "n_ratios": n_ratios,
        "ratio_span": span,
        "has_28_days": has_28_days,
        "enough": enough,
        "advice": " ".join(advice) or None,
    }
