"""Jia's Eqs. 14 and 15: the failure envelope from the tensile to compressive ratio."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from duckdb import DuckDBPyConnection

from pipelines.aliases import Array, Row
from pipelines.errors import StrengthdbError
from pipelines.fitting.fitted import FittedLaw
from pipelines.models.dataset import Dataset
from pipelines.store.query import rows

HIGHEST_RATIO = 0.25
PAIRS = """
    WITH means AS (
        SELECT dataset_id, mix_group, age_group_days,
            avg(nullif(qu_kpa, 0)) AS qu, avg(nullif(qt_kpa, 0)) AS qt
        FROM specimens WHERE binder_pct IS DISTINCT FROM 0 GROUP BY ALL
    )
    SELECT dataset_id, list(qt / qu ORDER BY qt / qu) FILTER (qt / qu IS NOT NULL) AS ratios
    FROM means GROUP BY ALL HAVING count(qu) > 0 AND count(qt) > 0 ORDER BY dataset_id
"""


def envelope(tensile_ratio: float) -> tuple[float, float]:
    """The friction angle in degrees, and cohesion over compressive strength."""
    if tensile_ratio > HIGHEST_RATIO:
        raise StrengthdbError(
            f"The ratio qt/qu is {tensile_ratio:.4g}. When it is above {HIGHEST_RATIO}, no "
            "envelope with a friction angle of 0 or more touches both Mohr circles."
        )
    sine = (1 - 4 * tensile_ratio) / (1 - 2 * tensile_ratio)
    if sine >= 1:
        raise StrengthdbError("Without tensile strength, the friction angle would be 90°.")
    angle = math.asin(sine)
    return math.degrees(angle), (1 - sine) / (2 * math.cos(angle))


def measured_envelopes(connection: DuckDBPyConnection) -> Iterator[Row]:
    """The two tests break different specimens, so they are paired by mix and age."""
    for row in rows(connection, PAIRS):
        keys = {"dataset_id": row["dataset_id"], "basis": "measured", "subset": "all"}
        ratios = np.array(row["ratios"] or [])
        yield keys | _from_ratios(ratios, "No mix has both strengths at the same age.")


def published_envelopes(trials: Dataset, curves: Sequence[FittedLaw]) -> Iterator[Row]:
    """Give an envelope for each law printed for both strengths, over the paper's programme."""
    tensile = {(c.model_id, c.subset): c for c in curves if c.response == "qt"}
    for curve in curves:
        if curve.response == "qu" and (partner := tensile.get((curve.model_id, curve.subset))):
            columns = trials.only(curve.rows).columns
            ratios = partner.predict(columns)[0] / curve.predict(columns)[0]
            yield {
                "dataset_id": trials.dataset_id,
                "basis": "published",
                "model_id": curve.model_id,
                "subset": curve.subset,
            } | _from_ratios(ratios[ratios > 0], "No described specimen has the law's inputs.")


def _from_ratios(ratios: Array, why_none: str) -> Row:
    if not ratios.size:
        return {"n": 0, "reason": why_none}
    ratio = round(float(np.exp(np.log(ratios).mean())), 12)
    row = {
        "n": ratios.size,
        "tensile_ratio": ratio,
        "lowest_ratio": float(ratios.min()),
        "highest_ratio": float(ratios.max()),
    }
    try:
        angle, cohesion = envelope(ratio)
    except StrengthdbError as error:
        return row | {"reason": str(error)}
    return row | {"friction_angle_deg": angle, "cohesion_ratio": cohesion}
