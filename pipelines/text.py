"""Small rules about text that several stages share."""

import re
from collections.abc import Mapping, Sequence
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


def place_of(row: Mapping[str, Any]) -> str:
    """`lab.xlsx, sheet 'Mixes', row 14, column 'UCS'`, from a row of rejections or notes."""
    parts = [f"{name} {row[name]!r}" for name in ("sheet", "row", "column") if row.get(name)]
    return ", ".join([row["file"], *parts])


def finding_lines(rows: Sequence[Mapping[str, Any]], limit: int = 200) -> list[str]:
    """Rows of `rejections` or of `reading_notes`, as they are printed."""
    lines = []
    for row in rows[:limit]:
        value = f", value {row['value']!r}" if row.get("value") else ""
        text = row.get("reason") or row["message"]
        lines.append(f"{row.get('kind', 'rejected')}: {place_of(row)}{value}: {text}")
    return lines + ([f"and {len(rows) - limit:,} more"] if len(rows) > limit else [])
