"""Rank the laws by how well they predict a mix, or an age, that was left out of the fit."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from pipelines.aliases import Array, Row
from pipelines.fitting.fit import Fit, series_of
from pipelines.fitting.metrics import rmse_kpa
from pipelines.fitting.samples import Series
from pipelines.models.dataset import Dataset
from pipelines.models.law import Law

OBJECTIVE = "log"
LEFT_OUT = {"new_mix": "mix", "new_age": "age"}
# A law joins a ranking only while the specimens that all can predict stay above this share.
MIN_SHARED = 0.75
ALWAYS_TIED, NEVER_TIED = 1.05, 1.25
SAME_PREDICTION = 1e-4
STORED_AS = "<f8"


def rank_laws(fits: Sequence[Fit]) -> Iterator[Row]:
    """Rows of `model_ranking`, from all the fits of one dataset."""
    return (
        ranking_of(fits[0].sample.series.dataset, list(held_out_rows(fits))) if fits else iter(())
    )


def held_out_rows(fits: Sequence[Fit]) -> Iterator[Row]:
    """All that a ranking needs of each law. It is stored, so that one law can be refitted alone."""
    grouped: dict[tuple[str, Law], list[Fit]] = defaultdict(list)
    for fit in fits:
        series = fit.sample.series
        if fit.sample.objective == OBJECTIVE and not series.curve and len(series.tested):
            grouped[series.response, fit.sample.law].append(fit)
    for (_, law), own in grouped.items():
        keys = {name: own[0].keys[name] for name in ("dataset_id", "response", "model_id")}
        for question in LEFT_OUT:
            reason = _why_unranked(law, own, question)
            kpa = None if reason else _pooled(own, question).astype(STORED_AS).tobytes()
            yield keys | {"question": question, "reason": reason, "predicted_kpa": kpa}


def ranking_of(dataset: Dataset, held_out: Sequence[Row]) -> Iterator[Row]:
    """In a tie, the law that comes first in `held_out` comes first."""
    for series in series_of(dataset):
        own = [row for row in held_out if row["response"] == series.response]
        for question in LEFT_OUT if own and not series.curve else ():
            keys = {"dataset_id": dataset.dataset_id, "response": series.response}
            by_law = {row["model_id"]: row for row in own if row["question"] == question}
            for row in _rank(series, question, by_law):
                yield keys | {"question": question, "objective": OBJECTIVE} | row


def _wanted(series: Series) -> Array:
    """Nobody designs untreated soil, and most laws are undefined for it."""
    return np.asarray((series.strengths > 0) & (series.dataset.columns["binder_pct"] != 0))


def _rank(series: Series, question: str, by_law: dict[str, Row]) -> list[Row]:
    wanted = _wanted(series)
    reasons = {law: row["reason"] for law, row in by_law.items() if row["reason"]}
    predictions = {
        law: np.frombuffer(row["predicted_kpa"], STORED_AS)
        for law, row in by_law.items()
        if not row["reason"]
    }
    shared, floor = wanted, 0.0
    for law in sorted(predictions, key=lambda law: int(np.isnan(predictions[law]).sum())):
        covered = np.isfinite(predictions[law])
        if covered.sum() > wanted.sum() / 2 and (shared & covered).sum() >= floor:
            shared, floor = shared & covered, floor or MIN_SHARED * covered.sum()
        else:
            reasons[law] = (
                f"When their {LEFT_OUT[question]} is left out, the law can predict only "
                f"{covered.sum()} of {wanted.sum()} treated specimens."
            )
    rows = series.tested[shared[series.tested]]
    folds = (series.mix_of if question == "new_mix" else series.age_of)[rows]
    scored = {law: kpa[rows] for law, kpa in predictions.items() if law not in reasons}
    unranked = [{"model_id": law, "reason": reasons[law]} for law in by_law if law in reasons]
    return _ranked_rows(series.strengths_kpa[rows], scored, folds) + unranked


def _why_unranked(law: Law, fits: Sequence[Fit], question: str) -> str | None:
    if law.scope == LEFT_OUT[question]:
        return f"The law is fitted to one {law.scope} at a time, so it cannot predict another."
    if law.reference == "own_mix_14_days" and question == "new_mix":
        return "The law needs the new mix's own measured 14-day strength."
    if not any(fit.status == "ok" for fit in fits):
        return f"There is no fit. {max(fits, key=lambda fit: len(fit.rows)).reason}"
    return None


def _pooled(fits: Sequence[Fit], question: str) -> Array:
    wanted = _wanted(fits[0].sample.series)
    pooled = np.full(len(wanted), np.nan)
    for fit in fits:
        if question in fit.held_out:
            pooled[fit.rows] = fit.held_out[question]
    return np.where(wanted & np.isfinite(pooled), pooled, np.nan)


def _ranked_rows(measured: Array, scored: dict[str, Array], folds: Array) -> list[Row]:
    ranks = _ranks({law: measured - kpa for law, kpa in scored.items()}, folds)
    log_errors = {law: np.log(kpa / measured) for law, kpa in scored.items() if (kpa > 0).all()}
    log_ranks = _ranks(log_errors, folds)
    return [
        {
            "model_id": law,
            "rank": rank,
            "tied": list(ranks.values()).count(rank) > 1,
            "n": len(measured),
            "cv_rmse_kpa": rmse_kpa(measured, scored[law]),
            "cv_error_pct": float(100 * np.mean(np.abs(scored[law] / measured - 1))),
            "cv_rmse_log": _root_mean_square(log_errors[law]) if law in log_errors else None,
            "rank_log": log_ranks.get(law),
            "same_as": _same_as(law, scored),
        }
        for law, rank in ranks.items()
    ]


def _ranks(errors: dict[str, Array], folds: Array) -> dict[str, int]:
    ranks: dict[str, int] = {}
    leader = None
    # Errors are rounded so that laws with the same fit keep the catalogue's order.
    for law in sorted(errors, key=lambda law: float(f"{_root_mean_square(errors[law]):.6g}")):
        if leader and _tied(errors[leader], errors[law], folds):
            ranks[law] = ranks[leader]
        else:
            leader, ranks[law] = law, len(ranks) + 1
    return ranks


def _root_mean_square(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _same_as(law: str, scored: dict[str, Array]) -> str | None:
    """The first law of the catalogue with the same predictions, unless that is `law` itself."""
    gaps = np.abs(np.array(list(scored.values())) - scored[law])
    same = (gaps <= SAME_PREDICTION * np.abs(scored[law])).all(axis=1)
    first = list(scored)[same.argmax()]
    return None if first == law else first


def _tied(better: Array, worse: Array, folds: Array) -> bool:
    """Errors tie if close, or if fairly close and one standard error apart at most, by fold."""
    ratio = np.sqrt((worse @ worse + 1e-12) / (better @ better + 1e-12))
    gaps = np.bincount(np.unique(folds, return_inverse=True)[1], worse**2 - better**2)
    unclear = len(gaps) < 2 or gaps.mean() <= gaps.std(ddof=1) / np.sqrt(len(gaps))
    return bool(ratio <= ALWAYS_TIED or (ratio <= NEVER_TIED and unclear))
