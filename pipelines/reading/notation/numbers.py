"""Reads numbers from text, with either a decimal point or a decimal comma."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from pipelines.reading.cells import Cell, Percent, text_of
from pipelines.reading.notation.units import DAYS, Unit, spelled_unit

# Three decimals could be thousands.
PLAIN_DECIMAL = re.compile(r"[0-9]+([.,])(?:[0-9]{1,2}|[0-9]{4,})")
NUMBER = re.compile(
    r"(?P<sign>[-+])? ?(?P<digits>[.,]?[0-9](?:[0-9.,]|[ '](?=[0-9]{3}))*)"
    r"(?:(?:[eE]| ?[x×] ?10\^)(?P<exponent>[-+]?[0-9]{1,3}))?"
    r"(?P<spread> ?(?:±|\+/-) ?[0-9.,]+| ?\((?:± ?)?[0-9][0-9.,]* ?%?\))?"
    r"[ -]?(?P<unit>[^0-9.,].{0,24})?"
)
# A spreadsheet turns 1:12 into the time 01:12:00.
PROPORTION = re.compile(
    r"([0-9]+(?:[.,][0-9]+)?) ?[:/] ?(?=[0.,]*[1-9])([0-9]+(?:[.,][0-9]+)?)(?::00)?"
)
WITH_DECIMAL_MARK = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?P<group>[{other} '])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*)"
        rf"(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
LOOKALIKES = str.maketrans("−–\u00a0\u202f\u2009’０１２３４５６７８９．，％", "--   '0123456789.,%")


@dataclass(frozen=True, slots=True)
class Written:
    """A number's value if the decimal mark is a point, and if it is a comma."""

    with_point: float | None
    with_comma: float | None
    unit: Unit | None = None
    has_spread: bool = False

    @property
    def mark(self) -> str | None:
        """The decimal mark that this number proves."""
        return "," if self.with_point is None else "." if self.with_comma is None else None

    @property
    def is_ambiguous(self) -> bool:
        return self.mark is None and self.with_point != self.with_comma

    def value(self, mark: str) -> float | None:
        return self.with_point if mark == "." else self.with_comma


def read_number(text: str, *, degrees: bool = False) -> Written | None:
    """Without `degrees`, "20 °C" is not a number, because it usually names a series."""
    if text.isascii() and text.isdigit():
        return Written(float(text), float(text))
    if plain := PLAIN_DECIMAL.fullmatch(text):
        value = float(text.replace(",", "."))
        return Written(value, None) if plain[1] == "." else Written(None, value)
    text = text.translate(LOOKALIKES).lstrip("'")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    if day := re.fullmatch(r"day ?([0-9]+)", text, re.I):
        return Written(float(day[1]), float(day[1]), DAYS)
    match = NUMBER.fullmatch(text) if len(text) < 80 else None
    if match is None:
        return None
    unit = spelled_unit(match["unit"]) if match["unit"] else None
    if unit and unit.kind == "temperature" and not degrees:
        return None
    point, comma = (_value(match, mark) for mark in ".,")
    if (match["unit"] and (unit is None or match["unit"] in "-—")) or point is comma is None:
        return None
    return Written(point, comma, unit, bool(match["spread"]))


@lru_cache(maxsize=20_000)
def _is_number_text(text: str) -> bool:
    return read_number(text) is not None


def is_number(cell: Cell) -> bool:
    """A date counts as a number, because it is not a word."""
    return _is_number_text(cell) if isinstance(cell, str) else True


def is_measurement(cell: Cell) -> bool:
    """Any number but one such as "7 days" or "5 %", which may head a column."""
    if not isinstance(cell, str):
        return not isinstance(cell, Percent)
    number = read_number(cell)
    return number is not None and not (number.unit and number.unit.kind in ("time", "ratio"))


def rough_value(cell: Cell) -> float:
    """For a column that is not read, whose decimal mark is unknown. Text counts as 0."""
    number = read_number(text_of(cell))
    return (number.with_point or number.with_comma or 0.0) if number else 0.0


def proportion_in(cell: Cell) -> float | None:
    """The value of a ratio such as "1:12"."""
    terms = PROPORTION.fullmatch(cell) if isinstance(cell, str) else None
    return float(terms[1].replace(",", ".")) / float(terms[2].replace(",", ".")) if terms else None


def marks_proved(numbers: Iterable[Written | None]) -> list[str]:
    return [number.mark for number in numbers if number and number.mark]


def _value(match: re.Match[str], mark: str) -> float | None:
    digits = WITH_DECIMAL_MARK[mark].fullmatch(match["digits"])
    if digits is None or (digits["group"] and match["exponent"]):
        return None
    plain = digits[0].replace(digits["group"] or " ", "").replace(",", ".")
    return float(f"{match['sign'] or ''}{plain}e{match['exponent'] or 0}")
