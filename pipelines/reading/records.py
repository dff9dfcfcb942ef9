"""What the reader reports about a file, and where."""

from dataclasses import dataclass
from typing import Literal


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


@dataclass(frozen=True, kw_only=True)
class ColumnReading(Place):
    """How a column was understood. `read_as` is None for one that is only kept."""

    read_as: str | None
    unit: str | None = None
    how: str
