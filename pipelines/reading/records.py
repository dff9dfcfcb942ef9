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


@dataclass(frozen=True)
class Remedy:
    """Lines of a descriptor that together answer a finding. `remedies.apply_remedy` adds them.

    `when` says in which case they are right, and `gives` what the file then gives, if that is
    known. With `needs_value`, the one line holds an example that the user must replace.
    """

    lines: tuple[str, ...]
    when: str = ""
    gives: str = ""
    needs_value: bool = False


@dataclass(frozen=True, kw_only=True)
class Rejection(Place):
    value: str | None = None
    reason: str
    remedies: tuple[Remedy, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Note(Place):
    kind: Literal["assumption", "warning"]
    message: str
    remedies: tuple[Remedy, ...] = ()


@dataclass(frozen=True, kw_only=True)
class ColumnReading(Place):
    """How a column was understood. `read_as` is None for one that is only kept."""

    read_as: str | None
    unit: str | None = None
    how: str


@dataclass(frozen=True)
class Account:
    """The lines of a file or sheet that share one `fate`. `rows` lists the first of them."""

    file: str
    sheet: str | None
    fate: str
    count: int
    rows: str
