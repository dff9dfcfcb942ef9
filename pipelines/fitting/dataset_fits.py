"""The fitted and the published laws of one dataset, as a design takes them."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pipelines.aliases import Array, Row
from pipelines.fitting.fit import Fit
from pipelines.fitting.fitted import FittedLaw
from pipelines.fitting.ranking import LEFT_OUT, rank_laws
from pipelines.models.catalogue import law_named
from pipelines.models.dataset import Dataset
from pipelines.models.groups import is_age


@dataclass(frozen=True)
class DatasetFits:
    """The fits of one response. `laws` are those that succeeded, `attempts` holds a row of `fits`
    for every one, and `ranking` the rows of `model_ranking`."""

    laws: list[FittedLaw]
    attempts: list[Row]
    ranking: list[Row]

    @classmethod
    def of(cls, fits: Sequence[Fit]) -> Self:
        attempts = [fit.keys | {"status": fit.status, "reason": fit.reason} for fit in fits]
        return cls(fitted_laws(fits), attempts, list(rank_laws(fits)))

    def ranked(self, question: str) -> dict[str, Row]:
        return {row["model_id"]: row for row in self.ranking if row["question"] == question}

    def best_first(self, objective: str, basis: str, question: str) -> list[FittedLaw]:
        """By the ranking for the question, then for the other question, then by closeness."""
        fits = [fit for fit in self.laws if (fit.objective, fit.basis) == (objective, basis)]
        questions = sorted(LEFT_OUT, key=lambda name: name != question)
        rankings = [self.ranked(name) for name in questions if basis == "measured"]

        def figures(model_id: str) -> list[float]:
            own = [fit.metrics for fit in fits if fit.model_id == model_id]
            errors, gaps = (
                [row[name] for row in own if math.isfinite(row.get(name) or math.nan)]
                for name in ("loo_rmse_kpa", "curve_mismatch_pct")
            )
            return [
                *(
                    one.get(model_id, {}).get(name) or math.inf
                    for one in rankings
                    for name in ("rank", "cv_rmse_kpa")
                ),
                float(np.mean(errors or math.inf)),
                round(max(gaps, default=0), 4),
            ]

        places = {model_id: figures(model_id) for model_id in {fit.model_id for fit in fits}}
        return sorted(fits, key=lambda fit: (places[fit.model_id], *_order(fit)))


def fitted_laws(fits: Sequence[Fit]) -> list[FittedLaw]:
    return [
        replace(
            fit.fitted,
            basis=fit.keys["basis"],
            subset=fit.keys["subset"],
            subset_days=fit.sample.subset_days,
            rows=np.sort(fit.rows),
            fit_id=fit.keys["fit_id"],
            warnings=tuple(fit.warnings),
            metrics=fit.metrics,
        )
        for fit in fits
        if fit.fitted
    ]


def published_laws(dataset: Dataset) -> list[FittedLaw]:
    by_fit = defaultdict(list)
    for row in dataset.printed:
        by_fit[row["model_id"], row["response"], row["subset"]].append(row)
    laws = [
        FittedLaw(
            law_named(own[0]["model_id"]),
            own[0]["fitted_on"],
            {row["parameter"]: row["estimate"] for row in own},
            basis="published",
            **{name: own[0][name] for name in ("response", "subset", "subset_days", "printed_in")},
        )
        for own in by_fit.values()
    ]
    laws.sort(key=lambda fit: (fit.model_id, fit.response != "qu", *_order(fit)))
    return [replace(fit, rows=covered_rows(dataset, fit)) for fit in laws]


def covered_rows(dataset: Dataset, fit: FittedLaw) -> Array:
    """The described specimens that a printed or reconstructed curve covers."""
    covered = np.full(dataset.size, True)
    if "binder_pct" not in fit.law.may_be_zero:
        covered &= dataset.columns["binder_pct"] != 0
    if fit.subset_days is not None:
        covered &= is_age(dataset.columns["curing_days"], fit.subset_days)
    elif fit.law.scope == "mix":
        covered &= dataset.mixes == fit.subset
    return np.flatnonzero(covered)


def _order(fit: FittedLaw) -> tuple[str, float, str]:
    return fit.model_id, math.inf if fit.subset_days is None else fit.subset_days, fit.subset
