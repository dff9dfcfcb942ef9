"""What each run did. Rows are only ever added to these tables."""

from typing import Annotated

import polars as pl

from schemas.fits import FitKeys
from schemas.specimens import FromSource
from schemas.table import Table, View, column, optional

Moment = Annotated[pl.Datetime, "us", "UTC"]
CHANGES = ("added", "changed", "removed")


class OfRun(Table):
    run_id: int = column("The run's number, counted from 1.")


class Runs(OfRun):
    """One row per run that published a database. A run that finds nothing new adds none."""

    started_at: Moment = column("When the run started.")
    finished_at: Moment = column("When its tables were complete.")
    reason: str = column(
        "Why there was work: first run, data, code, settings, full, database or exports."
    )
    scheduled: bool = column("True for a run started by strengthdb serve.")
    version: str = column("The release of strengthdb.")
    format_version: int = column("The format of the database that it wrote.")
    code_hash: str = column("SHA-256 of the code, the laws and the libraries' versions.")
    input_hash: str = column("SHA-256 of all files and descriptors that it was given.")
    bootstrap: int = column("Bootstrap resamples per fit.")
    n_sources: int = column("Sources in the database after the run.")
    n_sources_read: int = column("Sources that the run read.")
    n_datasets: int = column("Datasets in the database after the run.")
    n_datasets_refitted: int = column("Datasets that the run refitted.")
    n_rejections: int = column("Rows of rejections after the run.")
    flow_run_id: str = optional("The id of its Prefect flow run.")

    class Config:
        name = "runs"
        unique = ("run_id",)


class Change(OfRun):
    changed_at: Moment = column("When the run that made the change finished.")
    change: str = column("added, changed or removed.", isin=CHANGES)


class FileHistory(FromSource, Change):
    """One row per file or descriptor that a run found added, changed or removed."""

    file: str = column("The file, relative to the raw folder.")
    file_hash: str = optional("SHA-256 of the file; NULL once removed.")
    previous_file_hash: str = optional("SHA-256 of the file before the run.")

    class Config:
        name = "file_history"
        unique = ("run_id", "source_id", "file")


class CoefficientHistory(FitKeys, FromSource, Change):
    """One row per coefficient that a run added, removed, or moved by over one part in a million."""

    parameter: str = column("The coefficient's name in the law's equation.")
    unit: str = column("Its unit; - for none.")
    estimate: float = optional("The estimate after the run; NULL once removed.")
    ci_low: float = optional("Lower end of its 95 % t interval.")
    ci_high: float = optional("Upper end of its 95 % t interval.")
    previous_estimate: float = optional("The estimate before the run; NULL when added.")
    previous_ci_low: float = optional("Lower end of the 95 % t interval before the run.")
    previous_ci_high: float = optional("Upper end of the 95 % t interval before the run.")
    beyond_interval: bool = column("True if the estimate is outside its previous interval.")
    cause: str = column("data if a file caused the change; otherwise code.", isin=["data", "code"])
    files: str = optional("The files that caused the change, separated by commas.")

    class Config:
        name = "coefficient_history"
        unique = ("run_id", "fit_id", "parameter")


DATASET_CHANGES = View(
    name="dataset_changes",
    description="One row per run and dataset whose coefficients changed: how many, and why.",
    sql="""
        SELECT run_id, changed_at, source_id, dataset_id, cause, files,
               count(*) FILTER (change = 'added') AS n_added,
               count(*) FILTER (change = 'changed') AS n_changed,
               count(*) FILTER (change = 'removed') AS n_removed,
               count(*) FILTER (beyond_interval) AS n_beyond_interval
        FROM coefficient_history
        GROUP BY run_id, changed_at, source_id, dataset_id, cause, files
        ORDER BY run_id, dataset_id, source_id, cause, files
    """,
    like=(CoefficientHistory,),
    columns={
        "n_added": "Coefficients that the run added.",
        "n_changed": "Coefficients whose estimate moved.",
        "n_removed": "Coefficients that the run removed.",
        "n_beyond_interval": "Coefficients that left their previous 95 % interval.",
    },
)

TABLES: tuple[type[Table], ...] = (Runs, FileHistory, CoefficientHistory)
VIEWS: tuple[View, ...] = (DATASET_CHANGES,)
