"""All sources' readings, joined into the tables and datasets of one database."""

from collections.abc import Sequence, Set
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from pipelines.curation.dataset_checks import CHECKED, dataset_warnings, unmatched_errata
from pipelines.curation.datasets import coarse_datasets, split
from pipelines.curation.derive import derive, derive_some
from pipelines.curation.overlay import apply_overlays
from pipelines.curation.source_reading import Finding, SourceReading
from pipelines.models.dataset import Dataset
from pipelines.reading.records import Note, Rejection
from schemas import published
from schemas.specimens import Datasets, ReadingNotes, ReadSpecimens, Rejections, Sources, Specimens
from schemas.table import Table, conform, frame_of, name_of


@dataclass(frozen=True)
class Collection:
    tables: dict[type[Table], pl.DataFrame]
    datasets: list[Dataset]

    @property
    def notes(self) -> list[dict[str, Any]]:
        return self.tables[ReadingNotes].to_dicts()

    @property
    def rejections(self) -> list[dict[str, Any]]:
        return self.tables[Rejections].to_dicts()

    @property
    def findings(self) -> list[dict[str, Any]]:
        return self.notes + self.rejections


def assemble(readings: Sequence[SourceReading], known: Set[str] = frozenset()) -> Collection:
    """The `known` datasets are checked with the others, but the caller already has their rows of
    `datasets` and `specimens`. So those are left out, and so are the datasets themselves."""
    readings = sorted(readings, key=lambda reading: reading.source_id)
    specimens, findings = _joined(readings)
    by_id = {reading.source_id: reading for reading in readings}
    specimens, assumed, about_values = derive(specimens, coarse_datasets(specimens, by_id))
    findings += [*about_values, *dataset_warnings(specimens)]
    datasets, described = split(specimens, assumed, by_id, known)
    findings += unmatched_errata(readings, {*known, *(dataset.dataset_id for dataset in datasets)})
    if known:
        specimens = specimens.filter(~pl.col("dataset_id").is_in(list(known)))
    tables: dict[type[Table], pl.DataFrame] = {
        Sources: frame_of(Sources, [_source_row(reading) for reading in readings]),
        Datasets: frame_of(Datasets, described),
        Specimens: conform(Specimens, _with_groups(specimens, datasets)),
        Rejections: frame_of(Rejections, finding_rows(findings, Rejection)),
        ReadingNotes: frame_of(ReadingNotes, finding_rows(findings, Note)),
    }
    for table in published.TABLES:
        rows = [row for reading in readings for row in reading.published.get(name_of(table), ())]
        tables[table] = frame_of(table, rows)
    return Collection(tables, datasets)


def survey(readings: Sequence[SourceReading]) -> tuple[list[Finding], dict[str, str]]:
    """The findings of `assemble`, and each dataset's source. It needs much less memory."""
    readings = sorted(readings, key=lambda reading: reading.source_id)
    specimens, findings = _joined(readings)
    by_id = {reading.source_id: reading for reading in readings}
    specimens, about_values = derive_some(specimens, coarse_datasets(specimens, by_id), CHECKED)
    sources = {
        row["dataset_id"]: reading.source_id
        for reading in readings
        for row in reading.published.get("published_coefficients", ())
    } | dict(specimens.select("dataset_id", "source_id").unique().rows())
    findings += [*about_values, *dataset_warnings(specimens)]
    return findings + list(unmatched_errata(readings, set(sources))), sources


def _joined(readings: Sequence[SourceReading]) -> tuple[pl.DataFrame, list[Finding]]:
    """All specimens in the order of their datasets, with the strengths of the overlays."""
    findings: list[Finding] = []
    for reading in readings:
        findings += [(reading.source_id, rejection) for rejection in reading.rejections]
        findings += [(reading.source_id, note) for note in reading.notes]
    specimens = _stack([reading.specimens for reading in readings])
    if not specimens["dataset_id"].is_sorted():
        specimens = specimens.sort("dataset_id", maintain_order=True)
    overlay = _stack([reading.overlay for reading in readings])
    specimens, about_overlays = apply_overlays(specimens, overlay)
    return specimens, findings + about_overlays


def _stack(frames: list[pl.DataFrame]) -> pl.DataFrame:
    filled = [frame for frame in frames if frame.height]
    return pl.concat(filled, rechunk=len(filled) > 1) if filled else frame_of(ReadSpecimens, [])


def _with_groups(specimens: pl.DataFrame, datasets: Sequence[Dataset]) -> pl.DataFrame:
    ages = np.concatenate([[], *(dataset.columns["age_group_days"] for dataset in datasets)])
    mixes = [mix for dataset in datasets for mix in dataset.mixes.tolist()]
    return specimens.with_columns(
        specimen_no=pl.int_range(1, pl.len() + 1).over("dataset_id"),
        age_group_days=pl.Series(ages),
        mix_group=pl.Series(mixes, dtype=pl.String),
    )


def finding_rows(findings: Sequence[Finding], kind: type[Rejection | Note]) -> list[dict[str, Any]]:
    """The rows of `rejections` or `reading_notes`, each with its `remedies` as well."""
    return [
        {"source_id": source_id, **vars(finding)}
        for source_id, finding in sorted(findings, key=lambda pair: pair[0])
        if isinstance(finding, kind)
    ]


def _source_row(reading: SourceReading) -> dict[str, Any]:
    credit, descriptor = ("title", "licence", "obtained", "literature"), reading.descriptor
    works = [one for one in (descriptor.reference, descriptor.compiled_in) if one]
    return {
        "source_id": reading.source_id,
        **{name: getattr(descriptor, name) for name in credit},
        "citation": descriptor.citation or " As compiled in: ".join(w.text for w in works) or None,
        "doi": descriptor.doi or (descriptor.reference.doi if descriptor.reference else None),
        "files": ", ".join(reading.files),
        "file_hash": reading.content_hash,
    }
