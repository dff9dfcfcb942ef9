"""Sheets of cells, which is the form that every file format is turned into."""

import re
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from pipelines.reading.advice import Offer


@dataclass(frozen=True, slots=True)
class Percent:
    """A number that its workbook shows as a percentage: 0.1 is shown as 10 %."""

    fraction: float


# An empty cell is "". Text is stripped. A text file holds nothing but text.
Cell = str | float | datetime | Percent
CellRow = list[Cell]

UNCALCULATED = "=(a formula with no stored value)"
STRUCK_OUT = " (struck out)"
# A time of day is held as text.
TIME = re.compile(r"\d\d:\d\d:\d\d")


@dataclass(frozen=True)
class Merge:
    """Positions count from 0, and the last row and column belong to the range."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Sheet:
    """`lines` numbers the rows as an editor does. Only a text file has a `separator`.

    `warnings` say where a workbook's cells were not read as they are stored, with their lines.
    """

    rows: list[CellRow]
    lines: list[int]
    name: str | None = None
    merges: list[Merge] = field(default_factory=list)
    hidden: bool = False
    separator: str | None = None
    ends_mid_line: bool = False
    hidden_lines: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    warnings: dict[str, list[int]] = field(default_factory=dict)


class UnusableError(Exception):
    """A file or a table cannot be read. It becomes a rejection."""

    def __init__(
        self,
        reason: str,
        *offers: Offer,
        row: int | None = None,
        column: str | None = None,
        value: str | None = None,
    ) -> None:
        super().__init__(reason)
        self.reason, self.row, self.column, self.value = reason, row, column, value
        self.offers = offers


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, Percent):
        return f"{cell.fraction * 100:.12g}%"
    if isinstance(cell, datetime):
        return cell.isoformat(sep=" ").removesuffix(" 00:00:00")
    return f"{cell:.0f}" if cell.is_integer() and abs(cell) < 1e16 else f"{cell:.15g}"


def cell_of(value: object) -> Cell:
    """The cell for a value from a workbook or a frame."""
    if isinstance(value, float):
        return value if value == value else ""
    if isinstance(value, str):
        return value.strip()
    if value is None:
        return ""
    if isinstance(value, int | Decimal) and not isinstance(value, bool):
        # A long identifier would lose digits as a float.
        return float(value) if abs(float(value)) < 2**53 else str(value)
    if isinstance(value, datetime):
        return value.replace(tzinfo=None)
    if isinstance(value, date):
        return datetime.combine(value, time())
    if isinstance(value, timedelta):
        return with_unit(value / timedelta(hours=1), "h")
    return str(value)


def with_unit(value: float, unit: str) -> str:
    """A fourth decimal keeps 1.234 from being taken for thousands."""
    text = text_of(value)
    return f"{text}0 {unit}" if text[-4:-3] == "." and "e" not in text else f"{text} {unit}"


def column_letter(index: int) -> str:
    """0 is A and 26 is AA."""
    rest, last = divmod(index, 26)
    return (column_letter(rest - 1) if rest else "") + chr(ord("A") + last)
