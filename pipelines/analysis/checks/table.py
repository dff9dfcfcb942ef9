"""Run all checks, and give them as rows of `published_checks`."""

import json
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

from duckdb import DuckDBPyConnection

from pipelines.aliases import Row
from pipelines.analysis.checks import jia, ku, santana, soltani
from pipelines.analysis.checks.figures import AbsentError, Figure, Printed
from pipelines.analysis.checks.refits import refit_checks
from pipelines.fitting.dataset_fits import published_laws
from pipelines.store.datasets import load_datasets
from pipelines.store.query import rows

Check = Callable[[Printed, DuckDBPyConnection], Iterable[Row]]

CHECKS: dict[str, Sequence[Check]] = {**soltani.CHECKS, **santana.CHECKS, **jia.CHECKS, **ku.CHECKS}
METRIC_UNITS = {"rmse_kpa": "kPa", "nrmse_pct": "%"}
# The checks read the specimens of these datasets, and of those with published constants.
MEASURED = [*ku.FLORES.values(), *ku.CORRECTED_WATER]


def published_checks(connection: DuckDBPyConnection, printed: Printed) -> list[Row]:
    """A paper's own check of an item takes the place of the general one."""
    found = {(row["source_id"], row["item"]): row for row in refit_checks(printed, connection)}
    for source_id, checks in CHECKS.items():
        for check in checks:
            with suppress(AbsentError):
                for row in check(printed, connection):
                    found[source_id, row["item"]] = row | {"source_id": source_id}
    return sorted(found.values(), key=lambda row: row["source_id"])


def load_printed(connection: DuckDBPyConnection) -> Printed:
    sql = "SELECT DISTINCT dataset_id FROM published_coefficients"
    trials = load_datasets(
        connection, [*MEASURED, *(r["dataset_id"] for r in rows(connection, sql))]
    )
    curves = {name: published_laws(one) for name, one in trials.items() if one.printed}
    metrics = {
        (row["dataset_id"], row["model_id"], row["response"], row["subset"]): {
            name: _figure(row, row[name], text, METRIC_UNITS.get(name, "-"))
            for name, text in json.loads(row["printed"]).items()
        }
        for row in rows(connection, "FROM published_metrics")
    }
    figures = {
        (row["source_id"], row["figure"], row["dataset_id"]): _figure(
            row, row["value"], row["printed"], row["unit"]
        )
        for row in rows(connection, "FROM published_figures ORDER BY ALL")
    }
    return Printed(trials, curves, metrics, figures)


def _figure(row: Row, value: float, printed: str, unit: str) -> Figure:
    return Figure.parse(value, printed, row["printed_in"], unit, row["dataset_id"])
