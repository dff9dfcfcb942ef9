"""The records that the reader returns for one source."""

from dataclasses import dataclass, field
from typing import Any, Literal

import polars as pl

from schemas.descriptor import Descriptor


@dataclass(frozen=True, kw_only=True)
class Place:
    """`file` is relative to the raw folder. Without a row, the whole file or sheet is meant."""

    file: str
    sheet: str | None = None
    row: int | None = None
    column: str | None = None


@dataclass(frozen=True, kw_only=True)
class Rejection(Place):
    value: str | None = None
    reason: str


@dataclass(frozen=True, kw_only=True)
class Note(Place):
    kind: Literal["assumption", "warning"]
    message: str


# A rejection or a note, with the id of its source.
Finding = tuple[str, Rejection | Note]
# A label in a dataset's name: its kind, the parts of the name before it, and the label.
Split = tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class ColumnReading(Place):
    """How a column was understood. `read_as` is None for one that is only kept."""

    read_as: str | None
    unit: str | None = None
    how: str


@dataclass
class SourceReading:
    """`specimens` and `overlay` have the columns of `ReadSpecimens`.

    An overlay's rows name other sources' specimens by `dataset_id` and `specimen`.
    `published` holds rows of the published tables and the errata, by table name.
    `unreadable` lists the files of which nothing could be used. The descriptor may be one.
    `splits` are for the next reading of the source, which then gives its datasets the same ids.
    """

    source_id: str
    content_hash: str
    files: list[str]
    descriptor: Descriptor
    specimens: pl.DataFrame
    overlay: pl.DataFrame
    published: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    columns: list[ColumnReading] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    rejections: list[Rejection] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)
    splits: frozenset[Split] = frozenset()
