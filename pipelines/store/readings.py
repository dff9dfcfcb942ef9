"""What was read from each source, kept in the schema `internal` for the runs that follow.

With it an unchanged source is not read again, and a spoilt one keeps its last good data.
"""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import duckdb
import polars as pl

from pipelines.reading.records import Note, Rejection, SourceReading
from pipelines.store.query import frame, rows
from pipelines.store.tables import create_table, insert
from schemas.descriptor import Descriptor
from schemas.specimens import FromSource, ReadSpecimens
from schemas.table import Table, column, conform, frame_of, optional

ROLES = ("specimens", "overlay")


@dataclass(frozen=True)
class Kept:
    """The reading in use for a source, which is an older one while its files are spoilt.

    `seen_hash` is that of the files on disk, `file_hashes` are those of the files behind
    `reading`, and `copies` holds the usable files of a source folder.
    """

    reading: SourceReading
    seen_hash: str
    file_hashes: dict[str, str]
    copies: dict[str, bytes]


class Readings(FromSource):
    """One row per source: what its reading holds apart from rows. Not for queries."""

    seen_hash: str = column("SHA-256 of the source's files as last seen, usable or not.")
    reading: str = column("The descriptor, published tables, notes and rejections, as JSON.")

    class Config:
        name = "readings"
        unique = ("source_id",)


class ReadRows(ReadSpecimens):
    """One row per valid row of a file, as reported. Not for queries."""

    held_by: str = column("The source whose file holds the row.")
    role: str = column("specimens, or overlay for a row that supplies a strength.", isin=ROLES)

    class Config:
        name = "read_rows"


class ReadFiles(FromSource):
    """One row per file behind a reading. Not for queries."""

    file: str = column("The file, relative to the raw folder.")
    file_hash: str = column("SHA-256 of the file.")
    content: bytes = optional("For a source folder, the file when it was last usable.")

    class Config:
        name = "read_files"
        unique = ("source_id", "file")


def create_reading_tables(connection: duckdb.DuckDBPyConnection) -> None:
    for table in (Readings, ReadRows, ReadFiles):
        create_table(connection, table, "internal")


def save_readings(connection: duckdb.DuckDBPyConnection, sources: Sequence[Kept]) -> None:
    frames: dict[type[Table], pl.DataFrame] = {
        Readings: frame_of(Readings, [_readings_row(kept) for kept in sources]),
        ReadRows: _read_rows([kept.reading for kept in sources]),
        ReadFiles: frame_of(ReadFiles, [row for kept in sources for row in _files_rows(kept)]),
    }
    for table, content in frames.items():
        insert(connection, table, content, "internal")


def load_readings(connection: duckdb.DuckDBPyConnection) -> dict[str, Kept]:
    """The previous database's readings, by source."""
    stored = frame(connection, "FROM previous.internal.read_rows ORDER BY rowid")
    empty = conform(ReadSpecimens, stored.clear())
    parts = (
        conform(ReadRows, stored)
        .select(*empty.columns, "held_by", "role")
        .partition_by("held_by", "role", as_dict=True, include_key=False)
    )
    sources = {}
    for row in rows(connection, "FROM previous.internal.readings"):
        specimens, overlay = (parts.get((row["source_id"], role), empty) for role in ROLES)
        reading = _reading_of(row["source_id"], row["reading"], specimens, overlay)
        sources[row["source_id"]] = Kept(reading, row["seen_hash"], {}, {})
    for row in rows(connection, "FROM previous.internal.read_files"):
        sources[row["source_id"]].file_hashes[row["file"]] = row["file_hash"]
        if row["content"] is not None:
            sources[row["source_id"]].copies[row["file"]] = row["content"]
    return sources


def _readings_row(kept: Kept) -> dict[str, str]:
    reading = kept.reading
    record = {
        "content_hash": reading.content_hash,
        "files": reading.files,
        "descriptor": reading.descriptor.model_dump(mode="json", exclude_unset=True, by_alias=True),
        "published": reading.published,
        "notes": [asdict(note) for note in reading.notes],
        "rejections": [asdict(rejection) for rejection in reading.rejections],
    }
    return {
        "source_id": reading.source_id,
        "seen_hash": kept.seen_hash,
        "reading": json.dumps(record),
    }


def _reading_of(
    source_id: str, text: str, specimens: pl.DataFrame, overlay: pl.DataFrame
) -> SourceReading:
    record = json.loads(text)
    return SourceReading(
        source_id=source_id,
        content_hash=record["content_hash"],
        files=record["files"],
        descriptor=Descriptor.model_validate(record["descriptor"]),
        specimens=specimens,
        overlay=overlay,
        published=record["published"],
        notes=[Note(**note) for note in record["notes"]],
        rejections=[Rejection(**rejection) for rejection in record["rejections"]],
    )


def _read_rows(readings: Sequence[SourceReading]) -> pl.DataFrame:
    parts = [
        (reading.source_id, role, part)
        for reading in readings
        for role, part in zip(ROLES, (reading.specimens, reading.overlay), strict=True)
        if part.height
    ]
    if not parts:
        return frame_of(ReadRows, [])
    labels = [(source_id, role) for source_id, role, part in parts for _ in range(part.height)]
    return pl.concat([part for _, _, part in parts], rechunk=True).hstack(
        pl.DataFrame(labels, schema=["held_by", "role"], orient="row")
    )


def _files_rows(kept: Kept) -> list[dict[str, object]]:
    return [
        {
            "source_id": kept.reading.source_id,
            "file": file,
            "file_hash": file_hash,
            "content": kept.copies.get(file),
        }
        for file, file_hash in sorted(kept.file_hashes.items())
    ]
