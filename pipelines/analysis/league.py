"""Which law predicts best over all datasets, although each law is ranked on different ones.

The model is ln(error) = the law's effect + the dataset's effect; docs/statistics.md has the method.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection
from scipy.sparse.csgraph import connected_components

from pipelines.aliases import Array, Row
from pipelines.fitting.numerics import t_critical
from pipelines.models.catalogue import LAWS
from pipelines.store.query import frame

MIN_STUDIES = 3
RESAMPLES = 500
# No strength test is more precise than this, so a smaller error is luck.
LEAST_ERROR = 0.01
# `fit` names the laws that are one fit on a dataset. A law that predicts a strength of zero or
# less has no error on ln q. To drop it there would flatter it, so it gets the worst error.
ERRORS = f"""
    SELECT question, soil_family, coalesce(study, source_id) AS study, dataset_id, model_id,
        coalesce(same_as, model_id) AS fit,
        ln(greatest(coalesce(cv_rmse_log, max(cv_rmse_log) OVER own), {LEAST_ERROR})) AS log_error
    FROM model_ranking JOIN datasets USING (dataset_id)
    WHERE rank IS NOT NULL AND response = 'qu' AND soil_family IS NOT NULL
    WINDOW own AS (PARTITION BY dataset_id, question)
    QUALIFY count(*) FILTER (same_as IS NULL) OVER own > 1 AND count(cv_rmse_log) OVER own > 0
    ORDER BY question DESC, soil_family DESC, study, dataset_id, model_id
"""
ORDER = {law.model_id: place for place, law in enumerate(LAWS)}


def law_league(connection: DuckDBPyConnection) -> Iterator[Row]:
    groups = frame(connection, ERRORS).group_by("question", "soil_family", maintain_order=True)
    for (question, family), errors in groups:
        for row in league_rows(errors):
            yield {"question": question, "soil_family": family} | row


def league_rows(errors: pl.DataFrame) -> list[Row]:
    """The league of one question and one family of soils, best first, from rows like ERRORS."""
    laws = sorted(set(errors["model_id"]), key=lambda name: (ORDER.get(name, len(ORDER)), name))
    dataset_of, study_of, fit_of = (_numbers(errors[n]) for n in ("dataset_id", "study", "fit"))
    cells = dataset_of, errors["model_id"].replace_strict(laws, range(len(laws))).to_numpy()
    logs, fits = np.full((2, dataset_of.max() + 1, len(laws)), np.nan)
    logs[cells], fits[cells] = errors["log_error"].to_numpy(), fit_of
    studies = np.zeros(len(logs), dtype=int)
    studies[dataset_of] = study_of
    ranked, twins = np.isfinite(logs), _twins(fits)
    n_studies = np.array([len(set(studies[own])) for own in ranked.T])
    rated = _largest_linked(ranked, (n_studies >= MIN_STUDIES) & (twins == np.arange(len(laws))))
    ratios = np.full((len(laws), 3), np.nan)
    if rated.sum() > 1:
        ratios[rated] = _ratios(logs[:, rated], studies, n_studies[rated])
    ratios = np.where((n_studies >= MIN_STUDIES)[:, None], ratios[twins], np.nan).round(6)
    return [
        {
            "model_id": laws[at],
            "same_as": None if twins[at] == at else laws[twins[at]],
            "n_datasets": int(ranked[:, at].sum()),
            "n_studies": int(n_studies[at]),
            **dict(zip(("error_ratio", "ratio_low", "ratio_high"), ratios[at], strict=True)),
        }
        for at in np.argsort(ratios[:, 0], kind="stable")
    ]


def _numbers(names: pl.Series) -> Array:
    return np.asarray(names.rank("dense") - 1, dtype=int)


def _twins(fits: Array) -> Array:
    """For each law, the most widely ranked law that is the same fit wherever it is ranked."""
    counts = np.isfinite(fits).sum(axis=0)
    agreements = (fits[:, :, None] == fits[:, None, :]).sum(axis=0)
    return np.asarray(np.where(agreements == counts[:, None], counts, 0).argmax(axis=1))


def _largest_linked(ranked: Array, eligible: Array) -> Array:
    """Two laws can be compared only if a chain of shared datasets links them."""
    used = 1.0 * (ranked & eligible)
    _, groups = connected_components(used.T @ used)
    return np.asarray(eligible & (groups == np.bincount(groups, eligible).argmax()))


def _ratios(logs: Array, studies: Array, n_studies: Array) -> Array:
    """Each law's ratio to the geometric mean of the laws, and the ends of its interval."""
    used, n_laws, count = np.isfinite(logs), logs.shape[1], studies.max() + 1
    shares = used / np.maximum(used.sum(axis=1, keepdims=True), 1)
    centred = np.nan_to_num(logs - np.nansum(shares * logs, axis=1, keepdims=True))
    # Each study's part of the normal equations, after the datasets' effects are eliminated.
    normals, sides = np.zeros((count, n_laws, n_laws)), np.zeros((count, n_laws))
    np.add.at(normals, studies, used[:, :, None] * (np.eye(n_laws) - shares[:, None, :]))
    np.add.at(sides, studies, centred)
    effects = np.linalg.pinv(normals.sum(axis=0), rcond=1e-10) @ sides.sum(axis=0)

    drawn = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), RESAMPLES)
    matrices = np.tensordot(1.0 * drawn, normals, axes=1)
    left = (1.0 * drawn) @ (sides - normals @ effects)
    # The small ridge keeps the mean of the effects at 0, also where a resample lacks a law.
    shifts = np.linalg.solve(matrices + 1e-6 * np.eye(n_laws), left[..., None])[..., 0]
    spread = np.nanstd(np.where(matrices.diagonal(axis1=1, axis2=2) > 1e-9, shifts, np.nan), axis=0)
    # The spread of resamples understates the error when the studies are few.
    factors = [t_critical(n - 1) * np.sqrt(n / (n - 1)) for n in n_studies.tolist()]
    return np.asarray(np.exp(effects[:, None] + np.outer(spread * factors, [0, -1, 1])))
