"""Warnings about mistakes that show only in a whole dataset, or between files."""

from collections.abc import Iterator, Sequence

import polars as pl

from pipelines.curation.datasets import touched_ids
from pipelines.curation.source_reading import Finding, SourceReading
from pipelines.models.dataset import covers
from pipelines.reading.records import Note
from schemas.quantities import INPUTS
from schemas.responses import STRENGTH_COLUMNS

PLACE = ("source_id", "file", "sheet")
TEST = ("binder_pct", "curing_days", *STRENGTH_COLUMNS)
ONE_PER_DATASET = ("binder_type", "liquid_limit_pct", "plasticity_index_pct")
# The columns that the checks read.
CHECKED = (*PLACE, "row", "dataset_id", "specimen", "mix", *TEST, *ONE_PER_DATASET)


def dataset_warnings(specimens: pl.DataFrame) -> Iterator[Finding]:
    yield from _copied_files(specimens)
    yield from _mixed_datasets(specimens)
    yield from _mixed_labels(specimens)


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
    tested = specimens.filter(pl.any_horizontal(pl.col(STRENGTH_COLUMNS) > 0))
    fingerprint = pl.struct(pl.col(TEST).round_sig_figs(4)).hash().sort()
    first_with: dict[tuple[int, ...], str] = {}
    for source_id, file, hashes in (
        tested.group_by("source_id", "file", maintain_order=True).agg(fingerprint).rows()
    ):
        original = first_with.setdefault(tuple(hashes), file)
        if original != file:
            message = f"This file has the same tests as {original}. If it is a copy, remove one."
            yield source_id, Note(file=file, kind="warning", message=message)


def _mixed_datasets(specimens: pl.DataFrame) -> Iterator[Finding]:
    treated = specimens.filter(pl.col("binder_pct").ne_missing(0))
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
        specimens.drop_nulls("mix")
        .filter(
            (binder > binder.min() * (1 + INPUTS["binder_pct"].tolerance)).over("dataset_id", "mix")
        )
        .unique("dataset_id", keep="first", maintain_order=True)
    )
    for source_id, file, sheet, row, label in mixed.select(*PLACE, "row", "mix").rows():
        message = f"The mix '{label}' has several binder contents, but is treated as one mix."
        yield source_id, Note(file=file, sheet=sheet, row=row, kind="warning", message=message)
