"""Turns the cells of a column into numbers in the standard unit. Nothing unclear is guessed."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from pipelines.aliases import Array
from pipelines.reading.advice import offer
from pipelines.reading.cells import (
    STRUCK_OUT,
    TIME,
    UNCALCULATED,
    Cell,
    Percent,
    UnusableError,
    text_of,
)
from pipelines.reading.columns.column_units import stored_unit, unit_of_bare_numbers
from pipelines.reading.columns.fields import Field
from pipelines.reading.layout.file_table import FileTable
from pipelines.reading.notation import units
from pipelines.reading.notation.marks import NON_PLASTIC, is_no_value, is_untreated
from pipelines.reading.notation.numbers import Written, marks_proved, proportion_in, read_number
from pipelines.reading.notation.quantities import BINDERS, QUANTITIES, RESULTS
from pipelines.reading.notation.units import Unit
from schemas.descriptor import Settings

UNIT_HEADER = re.compile(r"(?i)(?:\w+[ _])?units?(?: \(\d\))?")
PROPORTIONS = (
    *("soil_binder_ratio", "water_binder_ratio"),
    *("binder_water_ratio", "slurry_water_binder_ratio"),
)
MARK_NAMES = {".": "point", ",": "comma"}


@dataclass
class _Cells:
    """A column's distinct cells, and for each row which of them it holds."""

    distinct: list[Cell]
    codes: Array
    numbers: list[Written | None]


def parse_numbers(fields: list[Field], table: FileTable, settings: Settings) -> None:
    numeric = {
        one: _cells(one, table) for one in fields if QUANTITIES[one.quantity].form == "number"
    }
    votes = Counter(mark for cells in numeric.values() for mark in marks_proved(cells.numbers))
    mark = settings.decimal or (votes.most_common(1)[0][0] if votes else None)
    for one, cells in numeric.items():
        try:
            _parse(one, cells, settings.decimal or _decimal_mark(one, cells, mark, table), table)
        except UnusableError as error:
            error.column, error.row = one.name, error.row or table.header_line
            one.values, one.refusal = np.full(len(table.lines), np.nan), error


def _cells(one: Field, table: FileTable) -> _Cells:
    beside = _units_beside(one, table)
    keys: Sequence[Any] = (
        list(zip(one.column.cells, beside, strict=True)) if beside else one.column.cells
    )
    index: dict[Any, int] = {}
    codes = np.array([index.setdefault(key, len(index)) for key in keys], dtype=np.intp)
    distinct = [key[0] for key in index] if beside else list(index)
    numbers = [_written(cell, one.quantity) for cell in distinct]
    for code, (_, unit) in enumerate(index if beside else ()):
        if (number := numbers[code]) and unit:
            numbers[code] = replace(number, unit=units.unit_named(text_of(unit)))
    return _Cells(distinct, codes, numbers)


def _units_beside(one: Field, table: FileTable) -> list[Cell]:
    """A column named "Unit" belongs to the one on its left, unless it holds geological units."""
    for left, right in pairwise(table.columns):
        if left is one.column and UNIT_HEADER.fullmatch(right.name):
            spelled = (units.spelled_unit(text_of(cell)) for cell in set(right.cells))
            return right.cells if any(spelled) else []
    return []


def _written(cell: Cell, quantity: str) -> Written | None:
    if isinstance(cell, float):
        return Written(cell, cell)
    if isinstance(cell, Percent):
        shown = float(f"{cell.fraction * 100:.15g}")
        return Written(shown, shown, units.PERCENT)
    if not isinstance(cell, str):
        return None
    if quantity in BINDERS and is_untreated(cell):
        return Written(0.0, 0.0)
    if quantity == "plasticity_index_pct" and NON_PLASTIC.fullmatch(cell):
        return Written(0.0, 0.0)
    if quantity in (*PROPORTIONS, *BINDERS) and (ratio := proportion_in(cell)) is not None:
        # More binder than soil suggests that the terms are in the other order.
        is_reversed = (
            ratio > 1 if quantity in BINDERS else quantity == "soil_binder_ratio" and ratio < 0.5
        )
        return (
            None
            if is_reversed
            else Written(ratio, ratio, units.FRACTION if quantity in BINDERS else None)
        )
    number = read_number(cell, degrees=QUANTITIES[quantity].unit == units.CELSIUS)
    # An age or a content has no scatter, so "7 (28)" is not understood.
    is_set = quantity in (*BINDERS, "curing_days")
    return None if number and number.has_spread and is_set and "(" in cell else number


def _decimal_mark(one: Field, cells: _Cells, of_table: str | None, table: FileTable) -> str:
    own = marks_proved(cells.numbers)
    if len(own) > 1 and len(set(own)) == 1:
        return own[0]
    ambiguous = [number for number in cells.numbers if number and number.is_ambiguous]
    if of_table or not ambiguous:
        return of_table or "."
    first = cells.numbers.index(ambiguous[0])
    text = text_of(cells.distinct[first])
    shown = "." if "." in text else ","
    if table.separator == "," and shown == ".":
        return "."
    row = table.lines[int(np.argmax(cells.codes == first))]
    mark = _mark_by_size(one, cells, ambiguous, shown)
    if mark is None and (table.separator == "," or (table.separator != ";" and shown == ".")):
        mark = "."
    lines = 'decimal = "."', 'decimal = ","'
    if mark is None:
        raise UnusableError(
            f"This number is {ambiguous[0].with_point:g} if the decimal mark is a point, and "
            f"{ambiguous[0].with_comma:g} if it is a comma.",
            offer("To say which", *lines),
            row=row,
            value=text,
        )
    message = f"{text} is read as {ambiguous[0].value(mark):g}."
    table.report.assume(message, offer("To set the decimal mark", *lines), row=row, column=one.name)
    return mark


def _mark_by_size(one: Field, cells: _Cells, ambiguous: list[Written], shown: str) -> str | None:
    """The two readings differ by a factor of 1000, so often only one is possible."""
    small = [number.value(shown) or 0.0 for number in ambiguous]
    unit, quantity = one.heading.unit or ambiguous[0].unit, QUANTITIES[one.quantity]
    scale = units.factor(unit, quantity.unit) if unit and quantity.unit else None
    if quantity.unit in (units.FRACTION, units.PERCENT) and unit is None:
        scale = 1.0
    other = "," if shown == "." else "."
    if scale and max(small) * scale < quantity.low:
        return other
    whole = [n.with_point for n in cells.numbers if n and n.with_point and not n.is_ambiguous]
    if whole and min(whole) >= 5 * max(small) and max(whole) < 1000:
        return other
    return shown if scale and max(small) * scale * 1000 > quantity.high else None


def _parse(one: Field, cells: _Cells, mark: str, table: FileTable) -> None:
    read = [number.value(mark) if number else None for number in cells.numbers]
    raw = np.array(read, dtype=float)
    own_units = [number.unit if number else None for number in cells.numbers]
    seen = list(dict.fromkeys(unit for unit in own_units if unit))
    is_bare = np.array([unit is None for unit in own_units], dtype=bool)
    is_temperature = QUANTITIES[one.quantity].unit == units.CELSIUS
    bare = raw[is_bare & ~np.isnan(raw) & ((raw != 0) | is_temperature)]
    one.unit = unit_of_bare_numbers(one, bare, seen, table)
    one.stored_unit = stored_unit(one, one.unit or next(iter(seen), None), table)
    reasons = {
        code: _fault(cells.distinct[code], cells.numbers[code], one, mark)
        for code in np.flatnonzero(~np.isfinite(raw)).tolist()
        if not _means_nothing(cells.distinct[code], one.quantity)
    }
    factors: dict[Unit | None, float | None] = {
        unit: units.factor(unit, one.stored_unit) for unit in (one.unit, *seen) if unit
    }
    factors[None] = factors.get(one.unit)
    scales = np.array([factors[unit] for unit in own_units], dtype=float)
    if is_temperature:
        raw = (raw + [units.offset(unit or one.unit, units.CELSIUS) for unit in own_units]).round(9)
    values = np.where(raw == 0, 0.0, _scaled(raw, scales))
    for code in np.flatnonzero(np.isfinite(raw) & np.isnan(values)).tolist():
        unit = own_units[code]
        reasons[code] = (
            f"{unit.name} is not a unit of {one.quantity}."
            if unit
            else "This cell has no unit, but other cells in its column have one."
        )
    if units.PERCENT in seen and one.stored_unit == units.PERCENT:
        for code in np.flatnonzero(is_bare & (raw > 0) & (raw < 1)).tolist():
            reasons[code] = "This may be a fraction. Write it with a % sign, like the other cells."
    values[list(reasons)] = np.nan
    one.values = values[cells.codes]
    faulty = np.flatnonzero(np.isin(cells.codes, list(reasons))).tolist() if reasons else []
    one.faults = {position: reasons[cells.codes[position]] for position in faulty}
    one.unit = one.unit or next(iter(seen), None)
    has_times = any(TIME.fullmatch(text_of(cell)) for cell in cells.distinct[:1000])
    if has_times and one.quantity in (*PROPORTIONS, *BINDERS):
        table.report.assume("A time such as 01:12 is read as the ratio 1:12.", column=one.name)
    if any(number and number.has_spread for number in cells.numbers):
        table.report.assume("The scatter that follows a value is not read.", column=one.name)


def _scaled(raw: Array, scales: Array) -> Array:
    """Rounded, so that 0.255 MPa is exactly the 255 kPa that another file would give."""
    with np.errstate(over="ignore", invalid="ignore"):
        values = raw * scales
    converted = np.flatnonzero(scales != 1)
    values[converted] = [float(f"{value:.14g}") for value in values[converted].tolist()]
    return values


def _means_nothing(cell: Cell, quantity: str) -> bool:
    is_limit = quantity in ("liquid_limit_pct", "plastic_limit_pct")
    return is_no_value(cell) or (is_limit and NON_PLASTIC.fullmatch(text_of(cell)) is not None)


def _fault(cell: Cell, number: Written | None, one: Field, mark: str) -> str:
    text = text_of(cell)
    if number and number.value(mark) is None:
        return f"The table uses a decimal {MARK_NAMES[mark]}, but this number does not."
    if text == UNCALCULATED:
        return "The formula has no stored value. Open the workbook, let it calculate, and save it."
    if re.fullmatch(r"#[A-Z/0]+[!?]", text):
        return "The formula gives an error."
    if not isinstance(cell, str | float):
        return "This is a date, not a number. The spreadsheet may have converted the number."
    if text.endswith(STRUCK_OUT):
        return "This number is struck out. Correct it or delete it."
    if one.quantity in (*BINDERS, *PROPORTIONS) and proportion_in(cell):
        return "This ratio gives more binder than soil. Write its terms in the header's order."
    if one.quantity in RESULTS and re.match(r"[<≤]", text):
        return "This is a limit, not a measurement. Write 0 if the specimen was too weak to test."
    if re.match(r"[<>≤≥~≈]", text):
        return "This is a limit or an estimate, not a measurement. Give a number or leave it empty."
    if one.quantity in RESULTS and text.replace(" ", "").isalpha() and "inf" not in text.lower():
        return "This is not a number. Write 0 if the specimen fell apart, or else leave it empty."
    return "This is not a number. Move any mark or remark to a column of its own."
