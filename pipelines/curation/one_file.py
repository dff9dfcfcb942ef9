"""Reads one file or folder on its own, for the commands that need no database."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipelines.curation.assemble import Collection, assemble, finding_rows, survey
from pipelines.curation.discover import (
    DESCRIPTOR,
    Discovery,
    SourceFiles,
    discover,
    real_path,
    source_at,
)
from pipelines.curation.source import read_source
from pipelines.curation.source_reading import SourceReading
from pipelines.errors import StrengthdbError
from pipelines.models.dataset import Dataset
from pipelines.reading.cells import UnusableError
from pipelines.reading.formats.encodings import decode
from pipelines.reading.limits import MAX_DESCRIPTOR_BYTES
from pipelines.reading.records import Note, Rejection
from pipelines.reading.report import Report
from schemas.responses import STRENGTH_COLUMNS

MOST_MODELLED = 5000


@dataclass(frozen=True)
class Checked:
    """`notes` and `rejections` are rows of `reading_notes` and `rejections`.

    Each row also has the key `remedies`, with a tuple of `Remedy`.
    """

    sources: list[SourceFiles]
    readings: list[SourceReading]
    notes: list[dict[str, Any]]
    rejections: list[dict[str, Any]]
    n_datasets: int
    n_specimens: int
    n_strengths: int
    n_overlaid: int

    def small_datasets(self) -> list[Dataset]:
        """Those of the sources that are small enough to be modelled during a check."""
        small = [one for one in self.readings if 0 < one.specimens.height <= MOST_MODELLED]
        return assemble(small).datasets if small else []


def collect(path: Path) -> Collection:
    """Returns the file's datasets or, for an overlay, the datasets that it fills in."""
    reading = read_source(source_at(path))
    whole = assemble([reading, *_overlaid_sources([reading], path)])
    filled = set(reading.overlay["dataset_id"])
    shown = [
        d for d in whole.datasets if d.source_id == reading.source_id or d.dataset_id in filled
    ]
    return Collection(whole.tables, shown)


def text_at(path: Path) -> str:
    """A small text file, such as a specification, in any encoding that an editor may have used."""
    file = real_path(path)
    try:
        if not file.is_file() or file.stat().st_size > MAX_DESCRIPTOR_BYTES:
            raise UnusableError("there is no such text file, of at most 5 MB.")
        return decode(file.read_bytes(), None, Report(path.name, path.name))
    except (OSError, UnusableError) as error:
        raise StrengthdbError(f"{path}: {getattr(error, 'strerror', error)}") from error


def check_path(path: Path) -> Checked:
    found = _sources_at(path)
    readings = [read_source(source) for source in found.sources]
    findings, source_of = survey([*readings, *_overlaid_sources(readings, path)])
    own = {reading.source_id for reading in readings}
    findings = [finding for finding in findings if finding[0] in own]
    notes, rejections = finding_rows(findings, Note), finding_rows(findings, Rejection)
    notes += [
        {"file": file, "kind": "ignored", "message": reason, "remedies": ()}
        for file, reason in found.ignored
    ]
    rejections += [
        {"file": file, "reason": conflict.reason, "remedies": ()}
        for conflict in found.conflicts
        for file in conflict.files
    ]
    specimens = [reading.specimens for reading in readings]
    return Checked(
        found.sources,
        readings,
        notes,
        rejections,
        n_datasets=sum(source_id in own for source_id in source_of.values()),
        n_specimens=sum(frame.height for frame in specimens),
        n_strengths=sum(frame[name].count() for frame in specimens for name in STRENGTH_COLUMNS),
        n_overlaid=sum(reading.overlay.height for reading in readings),
    )


def _sources_at(path: Path) -> Discovery:
    if not path.is_dir() or (path / DESCRIPTOR).is_file():
        return Discovery([source_at(path)])
    found = discover(path)
    found.sources = [source for source in found.sources if source.root == path]
    if not (found.sources or found.conflicts):
        raise StrengthdbError(f"{path} has no CSV, TSV, xlsx, xls, ods or Parquet file.")
    return found


def _overlaid_sources(readings: list[SourceReading], path: Path) -> list[SourceReading]:
    """Reads the sources whose specimens an overlay names. They are bundled, or beside `path`."""
    named = {name.partition("/")[0] for one in readings for name in one.overlay["dataset_id"]}
    named -= {reading.source_id for reading in readings}
    others = discover(path if path.is_dir() else path.parent).sources if named else []
    return [read_source(source) for source in others if source.source_id in named]
