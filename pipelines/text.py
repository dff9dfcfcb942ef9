"""Small rules about text that several stages share."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Context
from typing import Any

# A spreadsheet runs a CSV cell that starts like this, unless it is a plain negative number. Text
# that already has apostrophes there gets one more, so that two ids never become one.
NEEDS_APOSTROPHE = r"^'*(?:\s*[=+\-@]\s*\S|[\t\r])"
NEGATIVE_NUMBER = r"-(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"


def defuse_formula(text: str) -> str:
    harmless = re.fullmatch(NEGATIVE_NUMBER, text) or not re.match(NEEDS_APOSTROPHE, text)
    return text if harmless else f"'{text}"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """`1 mix`, `1,200 mixes`."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(words: Iterable[str], most: int = 6) -> str:
    """`a, b and c`, with each word once. A long list ends in `and 3 more`."""
    items = list(dict.fromkeys(words))
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def rounded(value: float, towards: int = 0, digits: int = 3) -> float:
    """To the significant digits of an answer: up if `towards` is 1, and down if it is -1."""
    if not math.isfinite(value):
        return value
    way = {0: ROUND_HALF_UP, 1: ROUND_CEILING, -1: ROUND_FLOOR}[towards]
    # A solver's 250.0000001 is 250, and must not go up to 251.
    return float(Context(digits, way).create_decimal(f"{value:.8g}"))


def rounded_row(row: Mapping[str, Any], exact: Iterable[str] = ()) -> dict[str, Any]:
    """The row as people read it. The columns in `exact`, such as the user's own, are unchanged."""
    kept = set(exact)
    return {
        name: rounded(value) if isinstance(value, float) and name not in kept else value
        for name, value in row.items()
    }


def place_of(*rows: Mapping[str, Any]) -> str:
    """`lab.xlsx, sheet 'Mixes', row 14, column 'UCS'`, from rows of rejections or notes."""
    parts = [listed(row["file"] for row in rows)]
    for name in ("sheet", "row", "column"):
        if values := dict.fromkeys(repr(row[name]) for row in rows if row.get(name)):
            parts.append(f"{name}{'s' * (len(values) > 1)} {listed(values)}")
    return ", ".join(parts)


def account_lines(accounts: Sequence[Mapping[str, Any]]) -> list[str]:
    """One line for each file or sheet, which says what became of its rows."""
    by_place: dict[str, list[str]] = {}
    for one in accounts:
        rows = "" if one["fate"] in ("specimen", "header") else f" ({one['rows']})"
        by_place.setdefault(place_of(one), []).append(f"{one['fate']}: {one['count']:,}{rows}")
    return [f"rows of {place}: {'; '.join(fates)}" for place, fates in by_place.items()]


def finding_lines(rows: Sequence[Mapping[str, Any]], limit: int = 200) -> list[str]:
    """Rows of `rejections` or of `reading_notes`, as they are printed.

    An assumption that a source repeats gets one line, with all its places and remedies.
    """
    alike: dict[object, list[Mapping[str, Any]]] = {}
    for at, row in enumerate(rows):
        repeats = row.get("kind") == "assumption"
        key = (row.get("source_id"), row["message"].partition(". ")[0]) if repeats else at
        alike.setdefault(key, []).append(row)
    lines = []
    for same in list(alike.values())[:limit]:
        row = same[0]
        value = f", value {row['value']!r}" if row.get("value") else ""
        text = row.get("reason") or row["message"]
        for other in same[1:]:
            remedy = other["message"].partition(". ")[2]
            text += "" if remedy in text else f" {remedy}"
        lines.append(f"{row.get('kind', 'rejected')}: {place_of(*same)}{value}: {text}")
    return lines + ([f"and {len(alike) - limit:,} more"] if len(alike) > limit else [])
