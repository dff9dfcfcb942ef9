"""Warnings about mistakes that show only in a whole dataset, or between files."""

import hashlib
from collections.abc import Iterator, Sequence

import polars as pl

from pipelines.curation.datasets import touched_ids
from pipelines.curation.source_reading import Finding, SourceReading
from pipelines.models.dataset import MAX_DATASET_SPECIMENS, covers
from pipelines.reading.records import Note
from pipelines.reading.report import some_of
from schemas.quantities import INPUTS
from schemas.responses import STRENGTH_COLUMNS

PLACE = ("source_id", "file", "sheet")
TEST = ("binder_pct", "curing_days", *STRENGTH_COLUMNS)
ONE_PER_DATASET = ("binder_type", "liquid_limit_pct", "plasticity_index_pct")
# Comparing more files that all hold one test would take too long.
MOST_FILES_ALIKE = 200
# The columns that the checks read.
CHECKED = (*PLACE, "row", "dataset_id", "mix", *TEST, *ONE_PER_DATASET)


def dataset_warnings(specimens: pl.DataFrame) -> Iterator[Finding]:
    yield from _copied_files(specimens)
    yield from _mixed_datasets(specimens)
    yield from _mixed_labels(specimens)
    yield from _too_large(specimens)


def unmatched_errata(readings: Sequence[SourceReading], dataset_ids: set[str]) -> Iterator[Finding]:
    """An erratum for a misspelt dataset would never reach the fits that it is about."""
    for reading in readings:
        for erratum in reading.descriptor.errata:
            for stated in touched_ids(reading.source_id, erratum) if erratum.datasets else ():
                if not any(covers(stated, dataset_id) for dataset_id in dataset_ids):
                    file = next(iter(reading.files), reading.source_id)
                    message = f"The erratum '{erratum.item}' names an unknown dataset, {stated}."
                    yield reading.source_id, Note(file=file, kind="warning", message=message)


def _copied_files(specimens: pl.DataFrame) -> Iterator[Finding]:
    """Files are compared by their tests, so that format, units and order do not matter."""
    tested = specimens.select(*PLACE, *TEST).filter(pl.any_horizontal(pl.col(STRENGTH_COLUMNS) > 0))
    test = pl.struct(pl.col(TEST).round_sig_figs(4)).hash()
    first_with: dict[bytes, str] = {}
    copies = set()
    for (source_id, file), hashes in (
        tested.select("source_id", "file", test=test)
        .partition_by("source_id", "file", as_dict=True)
        .items()
    ):
        key = hashlib.sha256(hashes["test"].sort().to_numpy().tobytes()).digest()
        original = first_with.setdefault(key, file)
        if original != file:
            copies.add(file)
            message = f"This file has the same tests as {original}. If it is a copy, remove one."
            yield source_id, Note(file=file, kind="warning", message=message)
    yield from _overlapping_files(tested.filter(~pl.col("file").is_in(list(copies))), test)


def _overlapping_files(tested: pl.DataFrame, test: pl.Expr) -> Iterator[Finding]:
    """A corrected copy or a cumulative export holds most of the tests of an earlier file."""
    rows = tested.select("source_id", "file", test=test)
    rows = rows.filter(pl.col("file").n_unique().over("source_id") > 1)
    counts = rows.group_by("source_id", "file", "test").agg(n=pl.len())
    counts = counts.with_columns(size=pl.col("n").sum().over("source_id", "file"))
    counts = counts.filter(pl.len().over("source_id", "test").is_between(2, MOST_FILES_ALIKE))
    shared = (
        counts.join(counts, on=["source_id", "test"], suffix="_other")
        .filter(pl.col("file") > pl.col("file_other"))
        .group_by("source_id", "file", "file_other")
        .agg(
            pl.min_horizontal("n", "n_other").sum(),
            fewer=pl.min_horizontal("size", "size_other").first(),
        )
        .filter(pl.col("n") > 2, 2 * pl.col("n") > pl.col("fewer"))
        .sort("source_id", "file", "n", "file_other", descending=[False, False, True, True])
        .group_by("source_id", "file", maintain_order=True)
        .agg("file_other", pl.first("n"))
    )
    for source_id, file, others, count in shared.rows():
        message = (
            f"{file} and {others[0]} share {count:,} tests, which are fitted twice. If one file "
            "corrects or extends the other, remove the older one."
        )
        message += f" It also shares tests with {some_of(others[1:])}." if others[1:] else ""
        yield source_id, Note(file=file, kind="warning", message=message)


def _mixed_datasets(specimens: pl.DataFrame) -> Iterator[Finding]:
    treated = specimens.select(CHECKED).filter(pl.col("binder_pct").ne_missing(0))
    for name in ONE_PER_DATASET:
        counts = treated.group_by("dataset_id", maintain_order=True).agg(
            pl.first(*PLACE), count=pl.col(name).drop_nulls().n_unique()
        )
        for dataset_id, source_id, file, sheet, count in counts.filter(pl.col("count") > 1).rows():
            message = (
                f"{dataset_id} has {count} values of {name}, but is fitted as one soil with one "
                "binder. To separate them, add a dataset column, or use split_by in a descriptor."
            )
            yield source_id, Note(file=file, sheet=sheet, kind="warning", message=message)


def _mixed_labels(specimens: pl.DataFrame) -> Iterator[Finding]:
    binder = pl.col("binder_pct")
    mixed = (
        specimens.select(CHECKED)
        .drop_nulls("mix")
        .filter(
            (binder > binder.min() * (1 + INPUTS["binder_pct"].tolerance)).over("dataset_id", "mix")
        )
        .unique("dataset_id", keep="first", maintain_order=True)
    )
    for source_id, file, sheet, row, label in mixed.select(*PLACE, "row", "mix").rows():
        message = f"The mix '{label}' has several binder contents, but is treated as one mix."
        yield source_id, Note(file=file, sheet=sheet, row=row, kind="warning", message=message)


def _too_large(specimens: pl.DataFrame) -> Iterator[Finding]:
    sizes = specimens.group_by("dataset_id", maintain_order=True).agg(pl.first(*PLACE), n=pl.len())
    too_large = sizes.filter(pl.col("n") > MAX_DATASET_SPECIMENS)
    for dataset_id, source_id, file, sheet, size in too_large.rows():
        message = (
            f"The dataset '{dataset_id}' has {size:,} specimens. A run stores them, but it fits "
            f"the laws only to datasets of up to {MAX_DATASET_SPECIMENS:,}. To get fits, divide it "
            "with a dataset column, or into several files."
        )
        yield source_id, Note(file=file, sheet=sheet, kind="warning", message=message)
