"""Datasets and their fits, read back from the database."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import TYPE_CHECKING

import numpy as np
from duckdb import DuckDBPyConnection

from pipelines.aliases import Row
from pipelines.curation.datasets import derived_marks, origins_of
from pipelines.errors import StrengthdbError
from pipelines.fitting.dataset_fits import DatasetFits, covered_rows
from pipelines.fitting.fitted import FittedLaw
from pipelines.models.dataset import Dataset, DatasetErratum, covers, follows_water
from pipelines.store.query import frame, rows
from pipelines.store.stored_laws import stored_laws

if TYPE_CHECKING:
    from pipelines.curation.assemble import Collection

CHOSEN = "WHERE dataset_id IN (SELECT unnest($1::VARCHAR[]))"
FACTS = "dataset_id|source_id|study|soil|soil_family|binder_type|condition|wet_mixed_weight"
OF_RESPONSE = "WHERE dataset_id = ? AND response = ?"


def load_datasets(connection: DuckDBPyConnection, ids: Sequence[str]) -> dict[str, Dataset]:
    """They hold what a design needs. A dataset that has only published constants has no rows."""
    keys = [list(ids)]
    specimens = frame(connection, f"FROM specimens {CHOSEN} ORDER BY dataset_id, specimen_no", keys)
    everything = Dataset(
        "",
        {s.name: s.cast(float).to_numpy() for s in specimens if s.dtype.is_numeric()},
        specimens["mix_group"].to_numpy(),
        derived=derived_marks(specimens),
        origins=origins_of(specimens),
    )
    owners = specimens["dataset_id"].to_numpy()
    saturated = specimens["density_from"].eq_missing("saturation").to_numpy()
    printed = rows(connection, f"FROM published_coefficients {CHOSEN} ORDER BY parameter", keys)
    errata = rows(connection, "FROM errata WHERE touches <> 'text' ORDER BY touches, item")
    found = {}
    # A pattern allows for a database of an earlier release, which lacks the newest column.
    query = f"SELECT COLUMNS('^({FACTS})$') FROM datasets {CHOSEN} ORDER BY dataset_id"
    for facts in rows(connection, query, keys):
        name = facts["dataset_id"]
        dataset = everything.only(own := owners == name)
        found[name] = replace(
            dataset,
            **facts,
            density_from_water=saturated[own],
            density_follows_water=follows_water(dataset.columns, saturated[own]),
            printed=tuple(row for row in printed if row["dataset_id"] == name),
            errata=tuple(_erratum(row) for row in errata if _touches(row, name)),
        )
    return found


def load_collection(connection: DuckDBPyConnection, ids: Sequence[str]) -> "Collection":
    """These datasets as a run has them, so that they can be fitted. Others' overlays count too."""
    from pipelines.curation.assemble import assemble
    from pipelines.store.readings import load_readings

    owners, overlays = "source_id FROM datasets", "held_by FROM internal.read_rows"
    sources = rows(connection, f"SELECT {owners} {CHOSEN} UNION SELECT {overlays} {CHOSEN}", [ids])
    readings = load_readings(connection, {row["source_id"] for row in sources}, "internal")
    others = {row["dataset_id"] for row in rows(connection, "SELECT dataset_id FROM datasets")}
    return assemble(readings, others - set(ids))


def ids_under(connection: DuckDBPyConnection, name: str) -> list[str]:
    """The dataset with this id, or else those that were split from it."""
    known = [row["dataset_id"] for row in rows(connection, "SELECT dataset_id FROM datasets")]
    if found := [name] if name in known else [one for one in known if covers(name, one)]:
        return found
    lowered = {dataset_id.lower(): dataset_id for dataset_id in sorted(known)}
    close = [key for key in lowered if name.lower() in (key, *key.split("/"))]
    close = close or get_close_matches(name.lower(), lowered, n=3)
    hint = f" Did you mean {', '.join(lowered[key] for key in close[:15])}?" if close else ""
    raise StrengthdbError(
        f"there is no dataset '{name}'.{hint} "
        '`strengthdb sql "SELECT dataset_id FROM datasets"` lists them.'
    )


def load_fits(connection: DuckDBPyConnection, dataset: Dataset, response: str) -> DatasetFits:
    keys = [dataset.dataset_id, response]
    coefficients, covariances, predictions, metrics = (
        _by_fit(connection, table, dataset.dataset_id)
        for table in ("coefficients", "fit_covariance", "predictions", "fit_metrics")
    )
    attempts = rows(connection, f"FROM fits {OF_RESPONSE} ORDER BY subset_days, subset", keys)
    laws, registry = [], stored_laws(connection)
    # A later release may refuse a user's stored law. The other laws still answer.
    known = {law.model_id for law in registry.laws}
    for row in (row for row in attempts if row["status"] == "ok" and row["model_id"] in known):
        fit_id = row["fit_id"]
        fit = FittedLaw.from_rows(
            row | metrics[fit_id][0],
            coefficients[fit_id],
            next(iter(covariances[fit_id]), None),
            registry,
        )
        numbers = np.array(sorted(one["specimen_no"] for one in predictions[fit_id]))
        laws.append(replace(fit, rows=numbers - 1 if numbers.size else covered_rows(dataset, fit)))
    return DatasetFits(laws, attempts, rows(connection, f"FROM model_ranking {OF_RESPONSE}", keys))


def _by_fit(connection: DuckDBPyConnection, table: str, dataset_id: str) -> dict[str, list[Row]]:
    found = defaultdict(list)
    for row in rows(connection, f"FROM {table} WHERE dataset_id = ?", [dataset_id]):
        found[row["fit_id"]].append(row)
    return found


def _touches(erratum: Row, dataset_id: str) -> bool:
    names = (erratum["datasets"] or erratum["source_id"]).split(", ")
    return any(covers(name, dataset_id) for name in names)


def _erratum(row: Row) -> DatasetErratum:
    models = tuple(row["models"].split(", ")) if row["models"] else ()
    return DatasetErratum(row["touches"], models, row["item"], row["issue"])
