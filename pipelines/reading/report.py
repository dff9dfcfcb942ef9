"""Collects the notes and rejections for a source, with the remedies that they offer."""

import json
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any, TypeVar

import numpy as np

from pipelines.aliases import Array
from pipelines.reading.advice import Offer, worded
from pipelines.reading.cells import UnusableError
from pipelines.reading.records import ColumnReading, Note, Place, Rejection

Found = TypeVar("Found", Note, Rejection)
# A finding's own text, and what it offers.
Draft = tuple[str, tuple[Offer, ...]]

FILLED, REFUSED = "not empty", "refused with its table"
LONGEST_VALUE = 200
EXAMPLE = re.compile(r"'[^']*'|-?[\d.,]*\d")


@dataclass(frozen=True)
class Report:
    """Reports made with `at` share their findings. Dictionaries keep order and drop repeats.

    `scope` holds the descriptor lines that select this file or sheet, where there are others.
    `fates` holds the lines of each file and sheet by what became of them, for `accounts`.
    """

    descriptor_file: str
    file: str
    sheet: str | None = None
    scope: tuple[str, ...] = ()
    notes: dict[Note, Draft | None] = field(default_factory=dict)
    rejections: dict[Rejection, Draft | None] = field(default_factory=dict)
    columns: dict[tuple[str, str | None, int, str], ColumnReading] = field(default_factory=dict)
    row_warnings: dict[Note, tuple[Note, str, list[int]]] = field(default_factory=dict)
    fates: dict[tuple[str, str | None], dict[str, list[Array]]] = field(default_factory=dict)

    def at(self, file: str, sheet: str | None = None) -> "Report":
        return replace(self, file=file, sheet=sheet)

    def within(self, key: str, name: str) -> "Report":
        return replace(self, scope=(*self.scope, f"{key} = {toml_value(name)}"))

    def assume(
        self,
        message: str,
        *offers: Offer,
        row: int | None = None,
        column: str | None = None,
        tried: bool = False,
    ) -> None:
        """Most assumptions are routine, so their remedies are not `tried`."""
        note = Note(**self._place(row, column), kind="assumption", message=message)
        self._add(self.notes, note, message, [replace(one, is_tried=tried) for one in offers])

    def warn(
        self, message: str, *offers: Offer, row: int | None = None, column: str | None = None
    ) -> None:
        note = Note(**self._place(row, column), kind="warning", message=message)
        self._add(self.notes, note, message, offers)

    def warn_of_rows(
        self, message: str, lines: list[int], column: str | None = None, *offers: Offer
    ) -> None:
        """Warnings that differ only in their example become one, which lists all their rows."""
        if not lines:
            return
        kind = Note(**self._place(None, column), kind="warning", message=EXAMPLE.sub("", message))
        if kind in self.row_warnings:
            note, earlier_message, earlier_lines = self.row_warnings[kind]
            del self.notes[note]
            message = earlier_message if earlier_lines[0] <= lines[0] else message
            lines = sorted({*lines, *earlier_lines})
        text = f"{message} Rows: {some_of(lines)}."
        note = self._add(self.notes, replace(kind, row=lines[0], message=text), text, offers)
        self.row_warnings[kind] = note, message, lines

    def reject(
        self,
        reason: str,
        *offers: Offer,
        row: int | None = None,
        column: str | None = None,
        value: str | None = None,
    ) -> None:
        if value and len(value) > LONGEST_VALUE:
            value = value[:LONGEST_VALUE] + "…"
        rejection = Rejection(**self._place(row, column), value=value, reason=reason)
        self._add(self.rejections, rejection, reason, offers)

    def refuse(self, error: UnusableError) -> None:
        self.reject(
            error.reason, *error.offers, row=error.row, column=error.column, value=error.value
        )

    def revise_offers(self, tried: Callable[[Place, Offer], Offer], none_left: str) -> None:
        """Writes each finding again from its offers as they were `tried`."""
        self._revise(self.rejections, tried, none_left)
        self._revise(self.notes, tried, "")

    def _revise(
        self,
        findings: dict[Found, Draft | None],
        tried: Callable[[Place, Offer], Offer],
        none_left: str,
    ) -> None:
        earlier = list(findings.items())
        findings.clear()
        for finding, draft in earlier:
            if draft is None:
                findings[finding] = None
                continue
            offers = [tried(finding, one) if one.is_tried else one for one in draft[1]]
            ending = "" if any(one.remedies for one in offers) else none_left
            self._add(findings, finding, draft[0], offers, ending)

    def _add(
        self,
        findings: dict[Found, Draft | None],
        finding: Found,
        text: str,
        offers: Sequence[Offer],
        ending: str = "",
    ) -> Found:
        if offers:
            whole = f"{worded(text, offers, self.descriptor_file)} {ending}".strip()
            changes: dict[str, Any] = {
                "message" if isinstance(finding, Note) else "reason": whole,
                "remedies": tuple(remedy for one in offers for remedy in one.remedies),
            }
            finding = replace(finding, **changes)
        findings[finding] = (text, tuple(offers)) if offers else None
        return finding

    def account(self, fate: str, lines: Iterable[int]) -> None:
        own = self.fates.setdefault((self.file, self.sheet), {FILLED: [np.empty(0, int)]})
        own.setdefault(fate, []).append(np.fromiter(lines, np.int32))

    def explain(
        self, row: int, column: str, read_as: str | None, unit: str | None, how: str
    ) -> None:
        """Records how a column was read. A later call for the same column replaces this one."""
        reading = ColumnReading(**self._place(row, column), read_as=read_as, unit=unit, how=how)
        self.columns[self.file, self.sheet, row, column] = reading

    def skipping(self, lines: Iterable[int], already: Iterable[int]) -> tuple[str, ...]:
        """The descriptor lines that skip rows here, and not in other files or sheets."""
        line = f"skip_rows = {toml_value(sorted({*already, *lines}))}"
        return ("[[tables]]", *self.scope, line) if self.scope else (line,)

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
