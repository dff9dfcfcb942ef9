"""Collects the notes and rejections for a source, and writes the descriptor lines they offer."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any

from pipelines.reading.cells import UnusableError
from pipelines.reading.records import ColumnReading, Note, Rejection

LONGEST_VALUE = 200
EXAMPLE = re.compile(r"'[^']*'|-?[\d.,]*\d")


@dataclass(frozen=True)
class Report:
    """Reports made with `at` share their findings. Dictionaries keep order and drop repeats."""

    descriptor_file: str
    file: str
    sheet: str | None = None
    notes: dict[Note, None] = field(default_factory=dict)
    rejections: dict[Rejection, None] = field(default_factory=dict)
    columns: dict[tuple[str, str | None, int, str], ColumnReading] = field(default_factory=dict)
    offers: dict[str, tuple[str, ...]] = field(default_factory=dict)
    row_warnings: dict[Note, tuple[Note, str, list[int]]] = field(default_factory=dict)

    def at(self, file: str, sheet: str | None = None) -> "Report":
        return replace(self, file=file, sheet=sheet)

    def assume(self, message: str, *, row: int | None = None, column: str | None = None) -> None:
        self.notes[Note(**self._place(row, column), kind="assumption", message=message)] = None

    def warn(self, message: str, *, row: int | None = None, column: str | None = None) -> None:
        self.notes[Note(**self._place(row, column), kind="warning", message=message)] = None

    def warn_of_rows(self, message: str, lines: list[int], column: str | None = None) -> None:
        """Warnings that differ only in their example become one, which lists all their rows."""
        if not lines:
            return
        kind = Note(**self._place(None, column), kind="warning", message=EXAMPLE.sub("", message))
        if kind in self.row_warnings:
            note, earlier_message, earlier_lines = self.row_warnings[kind]
            del self.notes[note]
            message = earlier_message if earlier_lines[0] <= lines[0] else message
            lines = sorted({*lines, *earlier_lines})
        note = replace(kind, row=lines[0], message=f"{message} Rows: {some_of(lines)}.")
        self.notes[note], self.row_warnings[kind] = None, (note, message, lines)

    def reject(
        self,
        reason: str,
        *,
        row: int | None = None,
        column: str | None = None,
        value: str | None = None,
    ) -> None:
        if value and len(value) > LONGEST_VALUE:
            value = value[:LONGEST_VALUE] + "…"
        self.rejections[Rejection(**self._place(row, column), value=value, reason=reason)] = None

    def refuse(self, error: UnusableError) -> None:
        self.reject(error.reason, row=error.row, column=error.column, value=error.value)

    def explain(
        self, row: int, column: str, read_as: str | None, unit: str | None, how: str
    ) -> None:
        """Records how a column was read. A later call for the same column replaces this one."""
        reading = ColumnReading(**self._place(row, column), read_as=read_as, unit=unit, how=how)
        self.columns[self.file, self.sheet, row, column] = reading

    def advice(self, *lines: str) -> str:
        """Tells the user to put one of `lines` in the descriptor. `remedies` tries them later."""
        listed = " or ".join(f"`{line}`" for line in lines)
        text = f"put {listed or 'a line'} in {self.descriptor_file}"
        if not (lines and lines[0].startswith("skip_rows")):
            self.offers[text] = lines
        return text

    def column_advice(self, header: str, key: str | None, value: str) -> str:
        return self.advice(column_line(header, key, value))

    def _place(self, row: int | None, column: str | None) -> dict[str, Any]:
        return {"file": self.file, "sheet": self.sheet, "row": row, "column": column}


def toml_value(value: str | Sequence[str] | Sequence[int]) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_value(name)


def column_line(header: str, key: str | None, value: str) -> str:
    """`columns.UCS.unit = "kPa"`, or without a key `columns.UCS = "keep"`."""
    return f"columns.{toml_key(header)}{'.' + key if key else ''} = {toml_value(value)}"


def some_of(items: Iterable[object], shown: int = 6) -> str:
    """`2, 3, 5`, or `2, 3, 5, 7, 11, 13 and 40 more`."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - shown:,} more" if len(texts) > shown else ""
    return ", ".join(texts[:shown]) + more


def suggestion(word: str, known: Iterable[str]) -> str:
    close = get_close_matches(word, sorted(known), n=1)
    return f" Did you mean {close[0]}?" if close else ""
