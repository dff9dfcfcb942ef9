"""The laws on one scale, which agrees with every match. docs/statistics.md has the method.

Each law is ranked on other datasets, and its error there depends on how rich they are. So the
league is built from the matches alone, in which both laws have the same datasets.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from pipelines.aliases import Array, Row
from pipelines.analysis.matches import MIN_STUDIES, contests, match_rows, numbered, rounded_ratio
from pipelines.models.baseline import BASELINE
from pipelines.models.catalogue import LAWS

ORDER = {law.model_id: place for place, law in enumerate(LAWS)}
# The league keeps within this share of each interval, so that rounding cannot take it outside.
INSIDE = 0.99
NO_MATCH = f"It shares fewer than {MIN_STUDIES} studies with {BASELINE.model_id}."
NO_SCALE = "No one ratio agrees with all its matches, so read those in law_matches."


def law_league(connection: DuckDBPyConnection) -> Iterator[Row]:
    for keys, errors in contests(connection):
        yield from (keys | row for row in league_rows(errors))


def league_rows(errors: pl.DataFrame) -> list[Row]:
    """The league of one question and one family of soils, best first, from rows like ERRORS."""
    counts = errors.group_by("model_id").agg(
        n_datasets=pl.len(), n_studies=pl.col("study").n_unique()
    )
    # The baseline is placed first, and then the laws that are ranked most widely.
    rows = sorted(
        counts.to_dicts(),
        key=lambda row: (
            row["model_id"] != BASELINE.model_id,
            -row["n_datasets"],
            ORDER.get(row["model_id"], len(ORDER)),
            row["model_id"],
        ),
    )
    laws = [row["model_id"] for row in rows]
    lows, highs = _intervals(laws, errors)
    if laws[0] == BASELINE.model_id and np.isfinite(lows[0]).any():
        lows[0, 0] = highs[0, 0] = 0
    met = np.isfinite(lows[:, 0]) & np.isfinite(lows[0, 0])
    places, twins, total = (
        _places(lows, highs, met),
        _twins(laws, errors),
        len(set(errors["dataset_id"])),
    )
    counted = twins == np.arange(len(laws))
    for at, row in enumerate(rows):
        figures = (places[at], lows[at, 0], highs[at, 0])
        placed = np.isfinite(places[at])
        row |= {
            "same_as": None if counted[at] else laws[twins[at]],
            **{
                name: rounded_ratio(figure) if placed else None
                for name, figure in zip(
                    ("error_ratio", "ratio_low", "ratio_high"), figures, strict=True
                )
            },
            "answered_pct": round(100 * row["n_datasets"] / total, 6),
            "n_beats": int((counted & (highs[at] < 0)).sum()),
            "n_beaten_by": int((counted & (lows[at] > 0)).sum()),
            "reason": None if placed else NO_SCALE if met[at] else NO_MATCH,
        }
    return sorted(rows, key=lambda row: row["error_ratio"] or np.inf)


def _intervals(laws: Sequence[str], errors: pl.DataFrame) -> tuple[Array, Array]:
    """The ends of each match's interval, as logarithms, by law and rival. NaN marks none."""
    lows, highs = np.full((2, len(laws), len(laws)), np.nan)
    for match in match_rows(errors):
        if match["ratio_low"] is not None:
            at = laws.index(match["model_id"]), laws.index(match["rival_id"])
            lows[at], highs[at] = np.log([match["ratio_low"], match["ratio_high"]])
    return lows, highs


def _twins(laws: Sequence[str], errors: pl.DataFrame) -> Array:
    """For each law, the most widely ranked law that is the same fit wherever it is ranked."""
    dataset_of = numbered(errors["dataset_id"])
    fits = np.full((dataset_of.max() + 1, len(laws)), np.nan)
    law_of = errors["model_id"].replace_strict(laws, range(len(laws))).to_numpy()
    fits[dataset_of, law_of] = numbered(errors["fit"])
    counts = np.isfinite(fits).sum(axis=0)
    agreements = (fits[:, :, None] == fits[:, None, :]).sum(axis=0)
    return np.asarray(np.where(agreements == counts[:, None], counts, 0).argmax(axis=1))


def _places(lows: Array, highs: Array, met: Array) -> Array:
    """The logarithm of each law's ratio to the first law, or NaN if it cannot have one.

    It is that of their match, unless the difference between two places would then lie outside the
    interval of their own match. The better law is then moved down, so that none is flattered.
    """
    gaps, reaches = (highs + lows) / 2, (highs - lows) / 2
    limits = np.nan_to_num(gaps + INSIDE * reaches, nan=np.inf)
    np.fill_diagonal(limits, 0)
    chosen: list[int] = []
    for law in np.flatnonzero(met).tolist():
        trial = [*chosen, law]
        if _tightened(limits[np.ix_(trial, trial)]).diagonal().min() > -1e-9:
            chosen = trial
    places = np.full(len(lows), np.nan)
    if chosen:
        limits = _tightened(limits[np.ix_(chosen, chosen)])
        direct = np.minimum(gaps[chosen, 0], limits[:, 0])
        places[chosen] = (direct[:, None] - limits).max(axis=0)
    return places


def _tightened(limits: Array) -> Array:
    """How far each law can lie above each other, through any chain of matches (Floyd–Warshall).

    If a law would have to lie below itself, the matches fit no one scale.
    """
    for via in range(len(limits)):
        limits = np.minimum(limits, limits[:, [via]] + limits[via])
    return limits
