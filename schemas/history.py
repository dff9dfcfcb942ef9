"""What each run did. Rows are only ever added to these tables."""

from typing import Annotated

import polars as pl

from schemas.fits import FitKeys
from schemas.responses import STRENGTHS
from schemas.specimens import FromSource, InDataset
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


class Arrivals(FromSource, InDataset, OfRun):
    """One row per run and dataset that gained strengths, which are compared with earlier ones."""

    changed_at: Moment = column("When the run that brought them finished.")
    n_new: int = column("The number of new strengths.")
    n_scored: int = column("How many of them could be compared with an expected strength.")
    strength_ratio: float = optional(
        "Measured over expected strength, as a geometric mean; NULL if nothing was expected.", "-"
    )
    ratio_low: float = optional("Lower end of its 95 % interval, with batch scatter.", "-")
    ratio_high: float = optional("Upper end of its 95 % interval, with batch scatter.", "-")
    unusual: bool = column("True if that interval leaves out 1, or for the cause given in note.")
    files: str = column("The files that hold the new strengths, separated by commas.")
    note: str = optional("Which of several batches is unusual, or why strengths were not compared.")

    class Config:
        name = "arrivals"
        unique = ("run_id", "dataset_id")


class SpecimenHistory(FromSource, InDataset, Change):
    """One row per specimen that a run added, changed or removed; two if it has both strengths."""

    specimen: str = optional("The specimen's label.")
    mix_group: str = column("The mix label, or the group of equal binder, water and density.")
    file: str = column("The file that holds or held it, relative to the raw folder.")
    sheet: str = optional("Its sheet, in a workbook.")
    row: int = column("Its line or row, counted from 1 as an editor shows it.")
    binder_pct: float = optional("Its binder content, over the mass of dry soil.", "%")
    curing_days: float = optional("Its age at the test.", "d")
    response: str = optional("The kind of strength; NULL if it has none.", isin=STRENGTHS)
    measured_kpa: float = optional("The strength after the run; NULL once removed.", "kPa")
    previous_kpa: float = optional("The strength before the run; NULL when added.", "kPa")
    expected_kpa: float = optional("The median that the dataset's earlier strengths gave.", "kPa")
    pi_low_kpa: float = optional("Lower end of the 95 % interval for one specimen.", "kPa")
    pi_high_kpa: float = optional("Upper end of the 95 % interval for one specimen.", "kPa")
    differences: str = optional("For a changed specimen, each column's old and new value.")

    class Config:
        name = "specimen_history"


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

TABLES: tuple[type[Table], ...] = (Runs, FileHistory, CoefficientHistory, Arrivals, SpecimenHistory)
VIEWS: tuple[View, ...] = (DATASET_CHANGES,)
