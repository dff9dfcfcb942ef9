"""Small rules about text that several stages share."""

import re

# A spreadsheet runs a CSV cell that starts like this.
FORMULA_START = r"^\s*[=+\-@]\s*\S|^[\t\r]"


def defuse_formula(text: str) -> str:
    return f"'{text}" if re.match(FORMULA_START, text) else text


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """`1 mix`, `1,200 mixes`."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
