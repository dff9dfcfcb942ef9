"""Specimens, fits and published constants, read back from the database."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches

import numpy as np
from duckdb import DuckDBPyConnection

from pipelines.aliases import Array, Row
from pipelines.design.fits import LawFit
from pipelines.design.trials import Trials
from pipelines.errors import StrengthdbError
from pipelines.fitting.fitted import FittedLaw
from pipelines.models.catalogue import law_named
from pipelines.models.groups import is_age
from pipelines.models.phases import DERIVABLE
from pipelines.store.query import frame, rows

SPECIMENS = """
    SELECT * FROM specimens WHERE dataset_id IN (SELECT unnest($1::VARCHAR[]))
    ORDER BY dataset_id, specimen_no
"""
# Best first: by the ranking for the question, then for the other question, then by closeness.
FITS = """
    SELECT f.*, ranking.rank
    FROM fits f JOIN fit_metrics USING (fit_id)
    LEFT JOIN model_ranking ranking ON f.basis = 'measured' AND ranking.question = $5
        AND (ranking.dataset_id, ranking.response, ranking.model_id) = ($1, $2, f.model_id)
    LEFT JOIN model_ranking other ON f.basis = 'measured' AND other.question <> $5
        AND (other.dataset_id, other.response, other.model_id) = ($1, $2, f.model_id)
    WHERE (f.dataset_id, f.response, f.objective, f.basis) = ($1, $2, $3, $4)
    ORDER BY ranking.rank, ranking.cv_rmse_kpa, other.rank, other.cv_rmse_kpa,
        avg(loo_rmse_kpa) OVER (PARTITION BY f.model_id),
        round(max(curve_mismatch_pct) OVER (PARTITION BY f.model_id), 4),
        f.model_id, f.subset_days, f.subset
"""
ERRATA = """
    SELECT dataset_id, model_id, source_id, touches, item, issue
    FROM errata JOIN (SELECT DISTINCT source_id, dataset_id, model_id FROM published_coefficients)
        USING (source_id)
    WHERE touches IN ('data', 'constants')
        AND coalesce(contains(', ' || datasets || ', ', ', ' || dataset_id || ', '), true)
        AND coalesce(list_contains(string_split(models, ', '), model_id), true)
    ORDER BY touches, item
"""


def load_trials(connection: DuckDBPyConnection, dataset_ids: Sequence[str]) -> dict[str, Trials]:
    """A dataset that has only published constants has no rows."""
    specimens = frame(connection, SPECIMENS, [list(dataset_ids)])
    marks = specimens["derived"].fill_null("").str.split(", ")
    everything = Trials(
        "",
        None,
        {s.name: s.cast(float).to_numpy() for s in specimens if s.dtype.is_numeric()},
        specimens["mix_group"].to_numpy(),
        {name: marks.list.contains(name).to_numpy() for name in DERIVABLE},
    )
    positions = defaultdict(list)
    for position, dataset_id in enumerate(specimens["dataset_id"]):
        positions[dataset_id].append(position)
    described = rows(connection, "SELECT dataset_id, binder_type, soil_family FROM datasets")
    datasets = {row["dataset_id"]: row for row in described}
    saturated = specimens["density_from"].eq_missing("saturation").to_numpy()
    found = {}
    for name in dataset_ids:
        own = np.array(positions[name], dtype=int)
        trials = replace(everything.only(own), **datasets.get(name, {"dataset_id": name}))
        found[name] = trials.saturated_at(saturated[own])
    return found


def find_dataset(connection: DuckDBPyConnection, name: str) -> Trials:
    known = [row["dataset_id"] for row in rows(connection, "SELECT dataset_id FROM datasets")]
    if name in known:
        return load_trials(connection, [name])[name]
    lowered = {dataset_id.lower(): dataset_id for dataset_id in sorted(known)}
    close = [key for key in lowered if name.lower() in (key, *key.split("/"))]
    close = close or get_close_matches(name.lower(), lowered, n=3)
    hint = f" Did you mean {', '.join(lowered[key] for key in close[:15])}?" if close else ""
    raise StrengthdbError(
        f"there is no dataset '{name}'.{hint} "
        '`strengthdb sql "SELECT dataset_id FROM datasets"` lists them.'
    )


def fitted_curves(
    connection: DuckDBPyConnection, trials: Trials, keys: Sequence[str], question: str
) -> tuple[list[LawFit], dict[str, int | None]]:
    """The ok fits of one response, objective and basis, best first, and each law's rank."""
    fits = rows(connection, FITS, [trials.dataset_id, *keys, question])
    coefficients, covariances, predictions = (
        _by_fit(connection, table, trials.dataset_id)
        for table in ("coefficients", "fit_covariance", "predictions")
    )
    curves = []
    for fit in fits:
        fit_id = fit["fit_id"]
        fitted = FittedLaw.from_rows(fit, coefficients[fit_id], *covariances[fit_id])
        numbers = [row["specimen_no"] for row in predictions[fit_id]]
        tested = np.flatnonzero(np.isin(trials.columns["specimen_no"], numbers))
        curves.append(
            LawFit(
                fitted,
                fit["response"],
                fit["basis"],
                fit["subset"],
                fit["subset_days"],
                tested if numbers else _programme(trials, fitted, fit),
                fit_id=fit_id,
                warnings=tuple(fit["warnings"].split(" | ")) if fit["warnings"] else (),
            )
        )
    return curves, {fit["model_id"]: fit["rank"] for fit in fits}


def published_fits(connection: DuckDBPyConnection) -> dict[str, list[list[Row]]]:
    """By dataset, the rows of `published_coefficients` of each printed fit."""
    fits = defaultdict(list)
    order = "dataset_id, model_id, response DESC, subset_days, subset"
    for row in rows(connection, f"FROM published_coefficients ORDER BY {order}, parameter"):
        fits[row["dataset_id"], row["model_id"], row["response"], row["subset"]].append(row)
    by_dataset = defaultdict(list)
    for key, coefficients in fits.items():
        by_dataset[key[0]].append(coefficients)
    return dict(by_dataset)


def published_curve(trials: Trials, coefficients: Sequence[Row]) -> LawFit:
    keys = coefficients[0]
    estimates = {row["parameter"]: row["estimate"] for row in coefficients}
    fitted = FittedLaw(law_named(keys["model_id"]), keys["fitted_on"], estimates)
    return LawFit(
        fitted,
        keys["response"],
        "published",
        keys["subset"],
        keys["subset_days"],
        _programme(trials, fitted, keys),
        printed_in=keys["printed_in"],
    )


def published_errata(connection: DuckDBPyConnection) -> dict[tuple[str, str], list[Row]]:
    """The errata that touch each dataset's published constants of each law, or its data."""
    found = defaultdict(list)
    for row in rows(connection, ERRATA):
        found[row["dataset_id"], row["model_id"]].append(row)
    return found


def _by_fit(connection: DuckDBPyConnection, table: str, dataset_id: str) -> dict[str, list[Row]]:
    found = defaultdict(list)
    for row in rows(connection, f"FROM {table} WHERE dataset_id = ?", [dataset_id]):
        found[row["fit_id"]].append(row)
    return found


def _programme(trials: Trials, fitted: FittedLaw, keys: Row) -> Array:
    """The described specimens that a printed or reconstructed curve covers."""
    covered = np.full(len(trials.mixes), True)
    if "binder_pct" not in fitted.law.may_be_zero:
        covered &= trials.columns["binder_pct"] != 0
    if keys["subset_days"] is not None:
        covered &= is_age(trials.columns["curing_days"], keys["subset_days"])
    elif fitted.law.scope == "mix":
        covered &= trials.mixes == keys["subset"]
    return np.flatnonzero(covered)
