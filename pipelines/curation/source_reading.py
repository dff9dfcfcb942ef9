"""All that was read from one source."""

from dataclasses import dataclass, field
from typing import Any

import polars as pl

from pipelines.reading.records import Account, ColumnReading, Note, Rejection
from schemas.descriptor import Descriptor

# A rejection or a note, with the id of its source.
Finding = tuple[str, Rejection | Note]
# A label in a dataset's name: its kind, the parts of the name before it, and the label.
Split = tuple[str, ...]
# These stand before a split: for a label that is not part of the name, and for its spelling there.
KEPT, SPELT = "kept", "spelt"
# Earlier releases stored neither of those, and the first stored no splits at all.
COMPLETE, FIRST_RELEASE = ("complete",), ("first release",)


@dataclass
class SourceReading:
    """`specimens` and `overlay` have the columns of `ReadSpecimens`.

    An overlay's rows name other sources' specimens by `dataset_id` and `specimen`.
    `published` holds rows of the published tables and the errata, by table name.
    `unreadable` lists the files of which nothing could be used. The descriptor may be one.
    `splits` are for the next reading of the source, which then gives its datasets the same ids.
    `slenderness` has height over diameter, by file, sheet and row. It is not stored.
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
    slenderness: dict[tuple[str, str | None, int], float] = field(default_factory=dict)
    accounts: list[Account] = field(default_factory=list)
