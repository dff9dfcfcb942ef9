"""Each pair of laws, on the datasets where both are ranked. docs/statistics.md has the method."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection
from scipy.special import stdtrit

from pipelines.aliases import Array, Row
from pipelines.fitting.numerics import TAIL
from pipelines.store.query import frame

MIN_STUDIES = 3
# No strength test is more precise than this, so a smaller error is luck.
LEAST_ERROR = 0.01
# `fit` names the laws that are one fit on a dataset. A law that predicts a strength of zero or
# less has no error on ln q. To drop it there would flatter it, so it gets the worst error.
ERRORS = f"""
    SELECT question, soil_family, coalesce(study, source_id) AS study, dataset_id, model_id,
        coalesce(same_as, model_id) AS fit,
        greatest(coalesce(min(cv_rmse_log) OVER one_fit, max(cv_rmse_log) OVER own), {LEAST_ERROR})
            AS error
    FROM model_ranking JOIN datasets USING (dataset_id)
    WHERE rank IS NOT NULL AND response = 'qu' AND soil_family IS NOT NULL
    WINDOW own AS (PARTITION BY dataset_id, question),
        one_fit AS (PARTITION BY dataset_id, question, coalesce(same_as, model_id))
    QUALIFY count(cv_rmse_log) OVER own > 0
    ORDER BY question DESC, soil_family DESC, study, dataset_id, model_id
"""


def contests(connection: DuckDBPyConnection) -> Iterator[tuple[Row, pl.DataFrame]]:
    """For each question and family of soils, its keys and its rows of ERRORS."""
    groups = frame(connection, ERRORS).group_by("question", "soil_family", maintain_order=True)
    for (question, family), errors in groups:
        yield {"question": question, "soil_family": family}, errors


def law_matches(connection: DuckDBPyConnection) -> Iterator[Row]:
    for keys, errors in contests(connection):
        yield from (keys | row for row in match_rows(errors))


def match_rows(errors: pl.DataFrame) -> Iterator[Row]:
    """Both orders of each pair of laws that share a dataset, from rows like ERRORS."""
    laws = sorted(set(errors["model_id"]))
    dataset_of, law_of, study_of = (
        numbered(errors[n]) for n in ("dataset_id", "model_id", "study")
    )
    logs = np.full((len(laws), dataset_of.max(initial=0) + 1), np.nan)
    logs[law_of, dataset_of] = np.log(errors["error"].to_numpy())
    studies = np.zeros(logs.shape[1], dtype=int)
    studies[dataset_of] = study_of
    for own, rival in permutations(range(len(laws)), 2):
        gaps = logs[own] - logs[rival]
        if (shared := np.isfinite(gaps)).any():
            pair = {"model_id": laws[own], "rival_id": laws[rival]}
            yield pair | _match(gaps[shared], studies[shared])


def numbered(names: pl.Series) -> Array:
    """Each name's place among the sorted distinct names."""
    return np.asarray(names.rank("dense") - 1, dtype=int)


def _match(gaps: Array, studies: Array) -> Row:
    """`gaps` holds the logarithm of the ratio of the two errors on each dataset."""
    study_of = np.unique(studies, return_inverse=True)[1]
    sums, sizes = np.bincount(study_of, gaps), np.bincount(study_of)
    count, mean = len(sizes), gaps.mean()
    row = {
        "n_datasets": len(gaps),
        "n_studies": count,
        "n_wins": int((gaps < 0).sum()),
        "error_ratio": rounded_ratio(mean),
        "ratio_low": None,
        "ratio_high": None,
    }
    if count < MIN_STUDIES:
        return row
    without_each = (sums.sum() - sums) / (len(gaps) - sizes)
    # Where a few studies have most of the datasets, they count as fewer (Kish's effective number).
    freedom = max(len(gaps) ** 2 / float(sizes @ sizes) - 1, 1.0)
    reach = stdtrit(freedom, 1 - TAIL) * np.sqrt(count - 1) * without_each.std()
    return row | {
        "ratio_low": rounded_ratio(mean - reach),
        "ratio_high": rounded_ratio(mean + reach),
    }


def rounded_ratio(logarithm: float) -> float:
    """Rounding hides the order of summation, so that every run gives the same table."""
    return float(f"{np.exp(logarithm):.9g}")
