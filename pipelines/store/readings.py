"""What was read from each source, kept in the schema `internal` for the runs that follow.

With the readings, an unchanged source need not be read again. Only the code that wrote them uses
them, apart from their `splits`. The copies of the files are a source's last good data. Every later
release reads both.
"""

import hashlib
import json
import zlib
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass

import duckdb
import polars as pl
from pydantic import TypeAdapter

from pipelines.curation.source_reading import SourceReading, Split
from pipelines.reading.records import Note, Rejection
from pipelines.store.query import frame
from pipelines.store.writing import insert, listed
from schemas.descriptor import Descriptor
from schemas.specimens import FromSource, ReadSpecimens
from schemas.table import Table, column, conform, frame_of

ROLES = ("specimens", "overlay")
NOTES, REJECTIONS = TypeAdapter(list[Note]), TypeAdapter(list[Rejection])


@dataclass(frozen=True)
class Copy:
    file_hash: str
    packed: bytes

    @classmethod
    def of(cls, content: bytes) -> "Copy":
        return cls(hashlib.sha256(content).hexdigest(), zlib.compress(content, level=1))

    def content(self) -> bytes:
        return zlib.decompress(self.packed)


Copies = dict[str, Copy]


@dataclass(frozen=True)
class StoredReading:
    """A reading and the files that it came from. For an unreadable source, these are older copies.

    `seen_hash` is that of the files on disk, or empty if they were not used at all.
    """

    reading: SourceReading
    seen_hash: str
    copies: Copies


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
    packed: bytes = column("The file when it was last usable, compressed with zlib.")

    class Config:
        name = "read_files"
        unique = ("source_id", "file")


# Each table, with the column that names the source of a row.
READING_TABLES: dict[type[Table], str] = {
    Readings: "source_id",
    ReadRows: "held_by",
    ReadFiles: "source_id",
}


def save_readings(connection: duckdb.DuckDBPyConnection, fresh: Sequence[StoredReading]) -> None:
    for table, content in (
        (Readings, frame_of(Readings, [_readings_row(one) for one in fresh])),
        (ReadRows, _read_rows([one.reading for one in fresh])),
        (ReadFiles, frame_of(ReadFiles, _files_rows(fresh))),
    ):
        insert(connection, table, content, "internal")


def load_readings(
    connection: duckdb.DuckDBPyConnection,
    source_ids: Collection[str],
    schema: str = "previous.internal",
) -> list[SourceReading]:
    """The stored readings of these sources."""
    if not source_ids:
        return []
    stored = conform(ReadRows, frame(connection, f"FROM {schema}.read_rows ORDER BY rowid"))
    empty = conform(ReadSpecimens, stored.clear())
    parts = stored.select(*empty.columns, "held_by", "role").partition_by(
        "held_by", "role", as_dict=True, include_key=False
    )
    records = connection.execute(f"SELECT source_id, reading FROM {schema}.readings")
    return [
        _reading_of(source_id, record, *(parts.get((source_id, role), empty) for role in ROLES))
        for source_id, record in records.fetchall()
        if source_id in source_ids
    ]


def load_copies(
    connection: duckdb.DuckDBPyConnection, source_ids: Collection[str]
) -> defaultdict[str, Copies]:
    """The last good files of these sources."""
    copies: defaultdict[str, Copies] = defaultdict(dict)
    with listed(connection, source_ids):
        found = connection.execute(
            "SELECT source_id, file, file_hash, packed FROM previous.internal.read_files "
            "WHERE source_id IN (FROM listed)"
        ).fetchall()
    for source_id, file, file_hash, packed in found:
        copies[source_id][file] = Copy(file_hash, packed)
    return copies


def load_splits(
    connection: duckdb.DuckDBPyConnection, source_ids: Collection[str]
) -> dict[str, frozenset[Split]]:
    """What keeps the ids of these sources' datasets. The first release did not store it."""
    with listed(connection, source_ids):
        found = connection.execute(
            "SELECT source_id, try(from_json(reading::JSON -> 'splits', '[[\"VARCHAR\"]]')) "
            "FROM previous.internal.readings WHERE source_id IN (FROM listed)"
        ).fetchall()
    return {key: frozenset(map(tuple, splits)) for key, splits in found if splits is not None}


def _readings_row(stored: StoredReading) -> dict[str, str]:
    reading = stored.reading
    record = {
        "content_hash": reading.content_hash,
        "files": reading.files,
        "descriptor": reading.descriptor.model_dump(mode="json", exclude_unset=True, by_alias=True),
        "published": reading.published,
        "notes": [asdict(note) for note in reading.notes],
        "rejections": [asdict(rejection) for rejection in reading.rejections],
        "splits": sorted(reading.splits),
    }
    return {
        "source_id": reading.source_id,
        "seen_hash": stored.seen_hash,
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
        notes=NOTES.validate_python(record["notes"]),
        rejections=REJECTIONS.validate_python(record["rejections"]),
    )


def _read_rows(readings: Sequence[SourceReading]) -> pl.DataFrame:
    parts = [
        part.with_columns(held_by=pl.lit(reading.source_id), role=pl.lit(role))
        for reading in readings
        for role, part in zip(ROLES, (reading.specimens, reading.overlay), strict=True)
        if part.height
    ]
    return pl.concat(parts, rechunk=True) if parts else frame_of(ReadRows, [])


def _files_rows(fresh: Sequence[StoredReading]) -> list[dict[str, object]]:
    return [
        {"source_id": one.reading.source_id, "file": file, **asdict(copy)}
        for one in fresh
        for file, copy in sorted(one.copies.items())
    ]
