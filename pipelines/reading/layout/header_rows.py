"""Finds the rows that make up a header, and joins them into one header for each column."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from pipelines.reading.cells import CellRow, Merge, Sheet, column_letter, text_of
from pipelines.reading.notation.headers import Heading, is_qualified, read_heading, without_binder
from pipelines.reading.notation.marks import is_no_value
from pipelines.reading.notation.numbers import is_measurement, is_number
from pipelines.reading.notation.quantities import BINDERS, QUANTITIES, RESULTS, SETTABLE
from pipelines.reading.notation.units import spelled_unit

MOST_ROWS = 4
SERIES = re.compile(
    r"(?i)(soil|site|series|clay|silt|sand|loess|kaolin|bentonite|peat|marl|\d+ ?[°º] ?[CF])\b"
)
AGES_IN = re.compile(
    r"(?i)\b(?:curing(?: time| period)?|age)s?\W+(?:in )?(days|d|weeks|hours|h)\b\W*"
)
UNITS_LABEL = re.compile(r"(?i)units?:?")
BARE_NUMBER = re.compile(r"[0-9]+(?:[.,][0-9]+)?")


@dataclass(frozen=True)
class Header:
    """One column's header. `parts` are its cells, and `group` is a part that names no quantity.

    `has_new_unit` means that a row of units lower in the table has replaced the header's unit.
    `is_added` marks a column that is not in the file, but was made from a title or other cells.
    """

    name: str
    heading: Heading
    parts: tuple[str, ...] = ()
    group: str | None = None
    has_new_unit: bool = False
    is_added: bool = False


@dataclass(frozen=True)
class HeaderRows:
    """The rows `top` to `bottom` of a sheet, joined into one header for each column."""

    top: int
    bottom: int
    headers: list[Header]
    quantities: list[str | None]

    @property
    def known(self) -> int:
        """A cell merged over several columns counts once."""
        pairs = zip(self.headers, self.quantities, strict=True)
        return len({header.parts for header, quantity in pairs if quantity})

    @cached_property
    def numeric(self) -> list[int]:
        found = [QUANTITIES.get(name or "") for name in self.quantities]
        return [at for at, quantity in enumerate(found) if quantity and quantity.form == "number"]

    @cached_property
    def results(self) -> list[int]:
        return [at for at, name in enumerate(self.quantities) if name in RESULTS]

    @property
    def score(self) -> tuple[int, int]:
        headings = {header.parts: header.heading for header in self.headers}.values()
        details = sum(bool(h.unit) + (h.curing_days is not None) for h in headings if h.quantity)
        return self.known, details

    def is_units_row(self, row: CellRow) -> bool:
        """Whether a row below the header gives nothing but units."""
        if any(map(is_number, row)):
            return False
        texts = {at: text_of(cell) for at, cell in enumerate(row) if not is_no_value(cell)}
        spelled = {at for at, text in texts.items() if spelled_unit(text)}
        others = (text for at, text in texts.items() if at not in spelled)
        return not spelled.isdisjoint(self.numeric) and all(map(UNITS_LABEL.fullmatch, others))

    def with_units(self, row: CellRow) -> "HeaderRows":
        headers = list(self.headers)
        for at in self.numeric:
            if at < len(row) and not is_no_value(row[at]):
                heading = headers[at].heading
                unit = spelled_unit(text_of(row[at])) or heading.unit
                heading = replace(heading, unit=unit)
                headers[at] = replace(headers[at], heading=heading, has_new_unit=True)
        return replace(self, headers=headers)


@dataclass(frozen=True)
class _Part:
    """`span` is how many columns the cell stands over, and `offset` which of them this is."""

    text: str
    span: int = 1
    offset: int = 0


class HeaderFinder:
    """`described` gives the quantity, or "keep", that the descriptor reads a header as."""

    def __init__(self, sheet: Sheet, described: Callable[[Header], str | None]) -> None:
        self.rows, self.described = sheet.rows, described
        self.spans: dict[int, list[Merge]] = {}
        for merge in sheet.merges:
            if merge.right > merge.left:
                self.spans.setdefault(merge.top, []).append(merge)

    def header_at(self, index: int, floor: int) -> HeaderRows | None:
        """The best header that holds row `index` and starts no higher than row `floor`.

        The result is None if the rows below make an equally good header without that row.
        """
        top = bottom = index
        while top > max(floor, index - 2) and _can_be_above(self.rows[top - 1]):
            top -= 1
        limit = min(len(self.rows), index + MOST_ROWS) - 1
        while bottom < limit and self._continues(index, bottom + 1):
            bottom += 1
        heads = [
            self._joined(first, last)
            for first in range(index, top - 1, -1)
            for last in range(index, bottom + 1)
        ]
        best = max(heads, key=lambda head: (head.score, head.top - head.bottom))
        if best.bottom > index and self._joined(index + 1, best.bottom).score >= best.score:
            return None
        if best.bottom < bottom and self._is_part_of(best, self.rows[best.bottom + 1]):
            return self._joined(best.top, best.bottom + 1)
        return best

    def _is_part_of(self, head: HeaderRows, row: CellRow) -> bool:
        """A row of units, or of unknown words under a merged cell, belongs to the header."""
        is_spanned = head.bottom in self.spans or _subdivides(row, self.rows[head.bottom])
        return _holds_units(row) or (is_spanned and not any(map(is_number, row)))

    def _continues(self, index: int, below: int) -> bool:
        """A row with a measurement under a header of its own is data."""
        above = self.rows[index]
        if any(map(is_measurement, above)):
            return _holds_units(self.rows[below])
        for column, cell in enumerate(self.rows[below]):
            if is_measurement(cell) and _is_filled(above, column):
                spans = column > 0 and not _is_filled(above, column + 1)
                if not (spans and _is_filled(self.rows[below], column + 1)):
                    return False
        following = self.rows[below + 1 : below + 2]
        return any(cell != "" for cell in self.rows[below]) or any(map(_holds_units, following))

    def _joined(self, top: int, bottom: int) -> HeaderRows:
        width = max(len(row) for row in self.rows[top : bottom + 1])
        layers = [self._parts(index, bottom, width) for index in range(top, bottom + 1)]
        columns = [[part for part in parts if part.text] for parts in zip(*layers, strict=True)]
        headers = [_header(parts, column) for column, parts in enumerate(columns)]
        headers = _with_distinct_names(_with_series(headers, columns))
        found = [self.described(header) or header.heading.quantity for header in headers]
        return HeaderRows(top, bottom, headers, found)

    def _parts(self, index: int, bottom: int, width: int) -> list[_Part]:
        texts = [" ".join(text_of(cell).split()) for cell in self.rows[index]]
        texts += [""] * (width - len(texts))
        # pandas fills the gaps of a header with these.
        parts = [_Part("" if text.startswith("Unnamed: ") else text) for text in texts]
        merged = {merge.left: merge.right for merge in self.spans.get(index, ())}
        if index < bottom and not merged and _is_strength_title(texts):
            merged = {0: width - 1}
        for left, text in enumerate(texts):
            right = left
            while text and right + 1 < width and not texts[right + 1]:
                below = self.rows[index + 1 : bottom + 1]
                if not (right < merged[left] if left in merged else _has_text(below, left, right)):
                    break
                right += 1
            span = max(right - left + 1, _repeats(texts, left) if index < bottom else 1)
            for offset in range(right - left + 1 if span > 1 else 0):
                parts[left + offset] = _Part(text, span, offset)
        return parts


def _is_strength_title(texts: Sequence[str]) -> bool:
    return not any(texts[1:]) and read_heading(texts[0]).quantity in RESULTS


def _repeats(texts: Sequence[str], column: int) -> int:
    """Some programs write a spanning cell out over each of its columns."""
    neighbours = texts[max(column - 1, 0) : column + 2]
    return neighbours.count(texts[column]) if texts[column] else 1


def _has_text(rows: Sequence[CellRow], left: int, right: int) -> bool:
    return any(_is_filled(row, left) and _is_filled(row, right + 1) for row in rows)


def _subdivides(row: CellRow, above: CellRow) -> bool:
    """Saved as text, a merged cell leaves gaps, and its parts stand under it and under them."""
    filled = [at for at, cell in enumerate(row) if cell != ""]
    gaps = {at for at in filled if not _is_filled(above, at)}
    follows_others = bool(filled) and any(_is_filled(above, at) for at in range(filled[0]))
    return follows_others and len(filled) > 1 and all({at, at + 1} & gaps for at in filled)


def _is_filled(row: CellRow, column: int) -> bool:
    return column < len(row) and row[column] != ""


def _can_be_above(row: CellRow) -> bool:
    return any(cell != "" for cell in row) and not any(map(is_measurement, row))


def _holds_units(row: CellRow) -> bool:
    texts = [text_of(cell) for cell in row if cell != ""]
    spelled = [text for text in texts if spelled_unit(text) or text[0] in "(["]
    return not any(map(is_number, texts)) and len(spelled) * 2 > len(texts)


def _header(parts: list[_Part], column: int) -> Header:
    if not parts:
        return Header(f"column {column_letter(column)}", Heading())
    texts = tuple(part.text for part in parts)
    name = " ".join(texts)
    if len(parts) == 1:
        return _plain_header(parts[0], column)
    words = _worded(parts)
    above, own = read_heading(" ".join(words[:-1])), read_heading(words[-1])
    if above.quantity in RESULTS and parts[-2].span > 1:
        if own.quantity in ("specimen", "mix"):
            return Header(texts[-1], own, texts[-1:])
        if own.quantity is None and SERIES.match(words[-1]):
            return Header(name, above, texts, words[-1])
    for start in range(len(words)):
        heading = read_heading(" ".join(words[start:]))
        if heading.quantity:
            if start and read_heading(words[0]).quantity in RESULTS:
                # A title such as "UCS (kPa)" stands over the other columns too.
                return Header(" ".join(texts[1:]), heading, texts[1:])
            return Header(name, heading, texts, " ".join(words[:start]) or None)
        if start + 1 < len(words) and not _can_be_dropped(words[start], words[start + 1]):
            break
    return Header(name, read_heading(" ".join(words)), texts)


def _with_series(headers: list[Header], columns: list[list[_Part]]) -> list[Header]:
    """Reads "Cement, Lime" under a strength, or "w=60%, w=80%", as results, if there are no others.

    One such column is too little: "Cement strength (MPa)" describes the cement.
    """
    if any(header.heading.quantity in RESULTS for header in headers):
        return headers
    has_dosage = any(header.heading.quantity == "binder_pct" for header in headers)
    found: dict[int, Heading] = {}
    for at, parts in enumerate(columns):
        heading = headers[at].heading
        if heading.settings or heading.binder_kind:
            is_bare = all(re.fullmatch(r"[^=]{1,24}=[^=]{1,12}", part.text) for part in parts)
            found |= {at: replace(heading, quantity="qu_kpa", unit=None)} if is_bare else {}
        # A title above the first column stands over "Cement" as a content too.
        elif parts and (has_dosage or len(parts) == 1 or parts[0].offset != at):
            kind, rest = without_binder(" ".join(_worded(parts)))
            heading = read_heading(rest)
            if kind and heading.quantity is None and heading.unit and spelled_unit(rest.strip()):
                heading = read_heading(f"UCS {rest}")
            found |= (
                {at: replace(heading, binder_kind=kind)}
                if kind and heading.quantity in RESULTS
                else {}
            )
    levels = {(one.binder_kind, one.binder_pct, one.settings) for one in found.values()}
    if (
        len(levels) < 2
        or len({tuple(name for name, _ in one.settings) for one in found.values()}) > 1
    ):
        return headers
    names = {at: tuple(part.text for part in columns[at]) for at in found}
    return [
        Header(" ".join(names[at]), found[at], names[at]) if at in found else one
        for at, one in enumerate(headers)
    ]


def _plain_header(part: _Part, column: int) -> Header:
    """A strength merged over several columns heads replicates. Any other cell is only wide."""
    heading = read_heading(part.text)
    if part.span > 1 and heading.quantity in RESULTS:
        number = part.offset + 1
        return Header(f"{part.text} #{number}", replace(heading, number=number), (part.text,))
    return _header([], column) if part.offset else Header(part.text, heading, (part.text,))


def _worded(parts: list[_Part]) -> list[str]:
    """Puts units in brackets, and turns "Age (days)" over "7" into "7 d"."""
    words: list[str] = []
    for above, part in zip([None, *parts], parts, strict=False):
        spanning = read_heading(above.text) if above and above.span > 1 else Heading()
        number = BARE_NUMBER.fullmatch(part.text)
        if spanning.quantity == "curing_days" and is_number(part.text):
            unit = spanning.unit.name if spanning.unit else "d"
            words[-1] = f"{part.text} {unit}" if number else part.text
        elif above and above.span > 1 and number and (ages := AGES_IN.search(above.text)):
            words[-1:] = [AGES_IN.sub(" ", above.text), f"{part.text} {ages[1]}"]
        elif spanning.quantity in BINDERS and _is_dose(spanning, part.text):
            words[-1] = f"{part.text.rstrip(' %')}% binder"
        elif (
            spanning.quantity in SETTABLE
            and spanning.quantity not in BINDERS
            and is_number(part.text)
        ):
            words[-1] = f"{words[-1]} = {part.text}"
        elif above and part.text.endswith("%") and is_number(part.text) and above.span > 1:
            words.append(f"{part.text} binder")
        elif above and part.text.strip("()[]") in ("-", "–", "—"):
            continue
        elif above and spelled_unit(part.text) and part.text[0] not in "([":
            words.append(f"({part.text})")
        elif not words or words[-1] != part.text:
            words.append(part.text)
    return words


def _is_dose(spanning: Heading, text: str) -> bool:
    in_percent = text.endswith("%") or (spanning.unit is not None and spanning.unit.name == "%")
    return is_number(text) and in_percent and spanning.basis in (None, "dry_soil")


def _can_be_dropped(upper: str, lower: str) -> bool:
    """Over "Cement (%)", "Mix design" adds nothing, but over "7 days", "Target" does."""
    if re.fullmatch(r"(?i)(?:mix|test) (?:design|results?|data|details)", upper):
        return True
    names_itself = not is_number(lower) and lower[0] not in "(["
    return names_itself and not is_qualified(upper)


def _with_distinct_names(headers: list[Header]) -> list[Header]:
    seen: Counter[str] = Counter()
    renamed = []
    for header in headers:
        seen[header.name] += 1
        count = seen[header.name]
        renamed.append(replace(header, name=f"{header.name} ({count})") if count > 1 else header)
    return renamed
