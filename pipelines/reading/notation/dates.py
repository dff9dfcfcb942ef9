"""Reads casting and testing dates, and calculates ages from them."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import lru_cache

from pipelines.reading.cells import Cell, Percent

ORDERS = ("dmy", "mdy", "ymd")
USUAL_AGES = {1, 2, 3, 4, 5, 7, 10, 14, 15, 21, 28, 30, 42, 45, 56, 60, 84, 90, 91, 112, 120, 180}
USUAL_AGES |= {270, 360, 364, 365}
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
CLOCK = re.compile(
    r"[ t,]+(\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?(am|pm)?(?: ?(?:z|utc|[+-]\d\d:?\d\d))?$"
)
WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
# A spreadsheet counts days from here; the range covers the years 1954 to 2119.
SERIAL_ORIGIN, SERIALS = datetime(1899, 12, 30), (20_000, 80_000)


@lru_cache(maxsize=20_000)
def read_date(cell: Cell) -> dict[str, datetime]:
    """The cell's date under each order of day, month and year that gives one."""
    if isinstance(cell, datetime):
        return dict.fromkeys(ORDERS, cell)
    if isinstance(cell, Percent):
        return {}
    if isinstance(cell, float) or re.fullmatch(r"[0-9]{5}(\.[0-9]+)?|[0-9]{8}", cell):
        if SERIALS[0] < float(cell) < SERIALS[1]:
            return read_date(SERIAL_ORIGIN + timedelta(days=float(cell)))
        digits = f"{float(cell):.0f}"
        return read_date(f"{digits[:4]}-{digits[4:6]}-{digits[6:]}") if len(digits) == 8 else {}
    text = WEEKDAY.sub("", cell.lower())
    clock = CLOCK.search(text)
    parts = re.findall(r"[0-9]+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", CLOCK.sub("", text)))
    if len(parts) != 3 or max(map(len, parts)) > 9:
        return {}
    if only := _evident_order(parts):
        found = _date(parts, only, clock)
        return dict.fromkeys(ORDERS, found) if found else {}
    return {order: found for order in ORDERS if (found := _date(parts, order, clock))}


def ages_by_order(cast: Sequence[Cell], tested: Sequence[Cell]) -> dict[str, list[float | None]]:
    """The ages in days under each order that reads the most rows, with no test before its cast."""
    pairs = dict.fromkeys(zip(cast, tested, strict=True))
    ages = {order: {pair: _age(*pair, order) for pair in pairs} for order in ORDERS}
    faults = {
        order: sum(age is None or age < 0 for age in ages[order].values()) for order in ORDERS
    }
    orders = [order for order in ORDERS if faults[order] == min(faults.values())]
    texts = [cell for pair in pairs for cell in pair if isinstance(cell, str) and cell]
    # Nobody writes 03.04.2024 month first, and few write 24/03/04 year first.
    if "dmy" in orders and texts and all("." in text[:3] for text in texts):
        orders = ["dmy"]
    return {
        order: ages_in(cast, tested, order)
        for order in orders
        if order != "ymd" or len(orders) == 1
    }


def ages_in(cast: Sequence[Cell], tested: Sequence[Cell], order: str) -> list[float | None]:
    return [_age(start, end, order) for start, end in zip(cast, tested, strict=True)]


def likeness_to_ages(ages: Sequence[float | None]) -> int:
    """Usual ages count for a reading of the dates, and tests before their casting against it."""
    return sum((age in USUAL_AGES) - (age < 0) for age in ages if age is not None)


def _age(cast: Cell, tested: Cell, order: str) -> float | None:
    start, end = read_date(cast).get(order), read_date(tested).get(order)
    if start is None or end is None:
        return None
    if datetime.min.time() in (start.time(), end.time()):
        return float((end.date() - start.date()).days)
    return (end - start) / timedelta(days=1)


def _evident_order(parts: list[str]) -> str | None:
    if len(parts[0]) == 4 and parts[0].isdigit():
        return "ymd"
    return "mdy" if parts[0].isalpha() else "dmy" if parts[1].isalpha() else None


def _date(parts: list[str], order: str, clock: re.Match[str] | None) -> datetime | None:
    day, month, year = (parts[order.index(letter)] for letter in "dmy")
    hour, minute, second = (int(clock[group] or 0) for group in (1, 2, 3)) if clock else (0, 0, 0)
    if clock and clock[4]:
        hour = hour % 12 + (12 if clock[4] == "pm" else 0)
    try:
        number = MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
        found = datetime(century + int(year), number, int(day), hour, minute, second)
    except ValueError:
        return None
    return found if len(year) in (2, 4) and 1900 <= found.year < 2200 else None
