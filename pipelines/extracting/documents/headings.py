"""Where a table's header ends, and the one name that its lines give to each column."""

import re
from collections.abc import Sequence

from pipelines.extracting.documents.printed import (
    RAISED,
    UNCLEAR,
    Cell,
    is_numeric,
    is_word,
    numeric_columns,
    plain,
    texts,
)
from pipelines.reading.notation.marks import is_untreated

MOST_HEADER_ROWS = 16
POWERS = str.maketrans("-−–0123456789", "⁻⁻⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# Over several columns, such a title only hides their own names from the reader.
SAYS_NOTHING = re.compile(
    r"(?i)(?:(?:test|input|output|mix|mixture) )?"
    r"(?:conditions|parameters|variables|factors|inputs?|outputs?|results|design|details)"
)
TAKES_POWER = re.compile(r"(?:(?<![A-Za-z])(?:[Nkg]*[cdm]?m|in|ft|yd|R|r)|(?<![\d.])10)$")


def count_header_rows(rows: Sequence[Sequence[str]]) -> int:
    """The header ends at the first row that is like the rows of numbers further down."""
    lower = rows[len(rows) // 2 :]
    columns = numeric_columns(lower)
    with_units = {at for at in columns if any(_has_unit(row[at]) for row in lower)}
    for count, row in enumerate(rows[:MOST_HEADER_ROWS]):
        numbers = [at for at in columns if is_numeric(row[at])]
        titles = [at for at in numbers if _has_unit(row[at]) and at not in with_units]
        words = [at for at in columns if is_word(row[at]) and not is_untreated(row[at])]
        # In "Cement (%) | 7 | 28", only the first cell shows that this is a header.
        is_stub = count == 0 and words[:1] == columns[:1]
        if len(numbers) - len(titles) >= max(len(words) + len(titles), 1) and not is_stub:
            return count
    return 1


def split_header(
    rows: list[list[Cell]], at_least: int = 0
) -> tuple[list[list[Cell]], list[list[Cell]]]:
    count = max(count_header_rows(texts(rows)), at_least)
    while count > max(at_least, 1) and section_title(rows[count - 1]):
        count -= 1
    while 0 < count < len(rows) - 1 and _is_unfinished(rows[count - 1], rows[count]):
        count += 1
    return rows[:count], rows[count:]


def _is_unfinished(last: list[Cell], below: list[Cell]) -> bool:
    """Columns under one merged title are told apart by the next row, as in "7 | 14 | 28"."""
    first_is_open = below[0].down or not below[0].text
    return first_is_open and (
        below[0].down or any(a.across and not b.across for a, b in zip(last, below, strict=True))
    )


def _has_unit(text: str) -> bool:
    return is_numeric(text) and bool(re.search(r"(?:[^\W\d]|%)$", plain(text)))


def section_title(row: Sequence[Cell]) -> str | None:
    """The text of a row that only heads the rows below it, such as "Soil A"."""
    own = [cell for cell in row if cell.text and not cell.across]
    if len(own) != 1 or len(row) < 2 or own[0].down:
        return None
    is_wide = row[1].across and row[-1].across
    return own[0].text if is_wide or (row[0].text and is_word(row[0].text)) else None


def is_new_header(row: Sequence[Cell], columns: Sequence[int]) -> bool:
    """Whether a row amid the numbers names the columns anew."""
    words = {row[at].text for at in columns if is_word(row[at].text) and not row[at].across}
    return (
        len(words) >= 2
        and UNCLEAR not in words
        and not any(is_numeric(row[at].text) and not _has_unit(row[at].text) for at in columns)
    )


def column_names(header: Sequence[Sequence[Cell]], width: int) -> list[str]:
    names = []
    for at in range(width):
        name = ""
        for row in header:
            is_title = row[at].across or (at + 1 < width and row[at + 1].across)
            if not row[at].down and not (is_title and SAYS_NOTHING.fullmatch(row[at].text)):
                name = joined(name, with_powers(row[at].text))
        names.append(name)
    return names


def joined(above: str, below: str) -> str:
    """Two lines of one cell. A hyphen is kept, since it may belong to the word."""
    if above.endswith("\u00ad"):
        return above[:-1] + below
    return (above + ("" if re.search(r"\S[-/]$", above) else " ") + below).strip()


def with_powers(text: str) -> str:
    """The 2 of m² is kept, and a footnote mark is dropped."""

    def shown(found: re.Match[str]) -> str:
        before = text[: found.start()]
        is_power = re.fullmatch(r"[-−–]\d+", found[1]) or (
            found[1].isdigit() and TAKES_POWER.search(before)
        )
        if is_power:
            return found[1].translate(POWERS)
        is_degree = found[1] in ("o", "◦", "0") and text[found.end() :].lstrip()[:1] == "C"
        return "°" if is_degree else ""

    return " ".join(RAISED.sub(shown, text).split())
