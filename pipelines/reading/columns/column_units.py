"""Finds the unit of a column. A unit is assumed only if no other could be meant."""

import numpy as np

from pipelines.aliases import Array
from pipelines.reading.advice import Choice, offer, or_else
from pipelines.reading.cells import UnusableError
from pipelines.reading.columns.fields import OVER_SOIL, Field
from pipelines.reading.layout.evidence import siblings, strength_lines
from pipelines.reading.layout.file_table import FileTable
from pipelines.reading.notation import units
from pipelines.reading.notation.quantities import BINDERS, INGREDIENTS, QUANTITIES, WATER_CONTENTS
from pipelines.reading.notation.units import FRACTION, PERCENT, Unit
from pipelines.reading.report import column_line
from schemas.responses import STRENGTH_COLUMNS

# These ranges do not overlap, so a density's size tells its unit.
DENSITY_RANGES = {
    units.G_CM3: (0.1, 3),
    units.KN_M3: (6, 28),
    units.PCF: (50, 170),
    units.KG_M3: (300, 3000),
}
EXAMPLES = {
    "stress": ("kPa", "MPa", "psi"),
    "force": ("kN", "N"),
    "length": ("mm", "in"),
    "ratio": ("%", "fraction"),
    "density": ("g/cm3", "kg/m3", "kN/m3", "pcf"),
    "time": ("days", "hours"),
    "temperature": ("°C", "°F"),
}
# Few mixes hold more, so a larger content with no unit may as well be in kg/m³.
MOST_BINDER_PCT = 50
# Soft clays hold up to three times their dry mass of water.
LARGEST_FRACTION = {
    "water_pct": 3,
    "water_pct_dry_soil": 3,
    "soil_water_pct": 3,
    "compaction_pct": 1.3,
    "relative_water_pct": 3,
    "liquid_limit_pct": 3,
}


def unit_of_bare_numbers(
    one: Field, bare: Array, in_cells: list[Unit], table: FileTable
) -> Unit | None:
    """`bare` are the column's numbers, zeros aside, that carry no unit of their own."""
    unit, target = one.heading.unit, QUANTITIES[one.quantity].unit
    has_ratios = one.quantity in BINDERS and FRACTION in in_cells
    if has_ratios and unit != FRACTION and not OVER_SOIL.search(one.name):
        raise _unclear(one, table, "These ratios may not be of binder to soil.", ("fraction",))
    if unit is not None:
        if unit == PERCENT and bare.size and not in_cells and one.spec.unit is None:
            _check_percent(one, bare, table)
        if (unit, target) == (FRACTION, PERCENT) and bare.size and np.median(bare) > 3:
            raise _unclear(one, table, "These values are too large to be fractions.")
        return unit
    if not bare.size or (in_cells and in_cells != [PERCENT] and target != FRACTION):
        return None
    return PERCENT if in_cells and target == PERCENT else _evident_unit(one, bare, table)


def _evident_unit(one: Field, bare: Array, table: FileTable) -> Unit:
    target = QUANTITIES[one.quantity].unit
    if target == FRACTION:
        if one.quantity == "water_binder_ratio" and bare.min() > 25:
            raise _unclear(one, table, "These values may be ratios or percentages.")
        return FRACTION
    if target == PERCENT:
        return _assumed(one, _percent(one, bare, table), table)
    # In °F, a specimen below 32 would be frozen.
    if target == units.DAYS or (target == units.CELSIUS and bare.min() < 32):
        return _assumed(one, target, table)
    for unit, (low, high) in DENSITY_RANGES.items() if target == units.G_CM3 else ():
        if low <= bare.min() and bare.max() <= high:
            return _assumed(one, unit, table)
    raise _unclear(one, table, "This column has no unit.")


def stored_unit(one: Field, unit: Unit | None, table: FileTable) -> Unit:
    """A mass or a dose per m³ keeps that unit until the bases are converted."""
    target = QUANTITIES[one.quantity].unit
    assert target is not None
    others = (units.KG_M3, units.GRAM) if one.quantity in INGREDIENTS else ()
    if unit is None:
        return target
    for candidate in (target, *others):
        may_be = unit.kind in (None, candidate.kind) or not others
        if may_be and units.factor(unit, candidate) is not None:
            return candidate
    raise _unclear(one, table, f"'{unit.name}' is not a known unit of {one.quantity}.")


def _percent(one: Field, bare: Array, table: FileTable) -> Unit:
    if bare.max() < 1 and OVER_SOIL.search(one.name):
        return FRACTION
    if bare.max() <= LARGEST_FRACTION.get(one.quantity, 1) and not _is_minor_part(one, table):
        raise _unclear(one, table, "These values may be fractions or percentages.")
    dosed = [column.header.heading.unit for column in table.holding(INGREDIENTS)]
    if (one.quantity in BINDERS and bare.max() > MOST_BINDER_PCT) or (
        one.quantity in INGREDIENTS and any(unit and unit.kind != "ratio" for unit in dosed)
    ):
        raise _unclear(one, table, "These values may be percentages or masses.", ("%", "kg/m3"))
    return PERCENT


def _is_minor_part(one: Field, table: FileTable) -> bool:
    others = [column for column in table.holding(BINDERS) if column is not one.column]
    return one.quantity in BINDERS and any(c.header.heading.unit == PERCENT for c in others)


def _check_percent(one: Field, bare: Array, table: FileTable) -> None:
    """A workbook's 10 % becomes 0.1 when a program exports the stored values."""
    if one.quantity == "water_binder_ratio" and bare.max() < 25:
        why = "These values are too small for a water/binder ratio in %, so may be water contents."
        raise _unclear(one, table, why)
    is_only_binder = one.quantity in BINDERS and len(table.holding(BINDERS)) == 1
    limit = 0.5 if is_only_binder else 1 if one.quantity in (*WATER_CONTENTS, "porosity_pct") else 0
    if bare.max() <= limit and not one.heading.exact:
        raise _unclear(one, table, "The unit is %, but the values look like fractions.")
    if limit and bare.max() < 2 * limit:
        remedy = offer("For fractions", column_line(one.name, "unit", "fraction"))
        message = f"The largest value is read as {bare.max():g} %."
        table.report.warn(message, remedy, column=one.name)


def _assumed(one: Field, unit: Unit, table: FileTable) -> Unit:
    table.report.assume(f"No unit is given, so the unit {unit.name} is assumed.", column=one.name)
    return unit


def _unclear(
    one: Field, table: FileTable, why: str, choices: tuple[str, ...] = ()
) -> UnusableError:
    remedy = or_else("Write the unit in the header", *unit_choices(one, table, choices))
    return UnusableError(why, remedy)


def unit_choices(one: Field, table: FileTable, choices: tuple[str, ...] = ()) -> list[Choice]:
    """One answer serves the columns that hold the same result at other ages."""
    target = one.stored_unit or QUANTITIES[one.quantity].unit
    assert target is not None
    choices = choices or EXAMPLES.get(target.kind or "", (target.name,))
    at = next(at for at, column in enumerate(table.columns) if column is one.column)
    later = [c for c in table.columns[at:] if c.quantity == one.column.quantity]
    alike = siblings(one.column, later) if one.quantity in STRENGTH_COLUMNS else [one.column]
    lines: list[Choice] = [tuple(column_line(c.name, "unit", u) for c in alike) for u in choices]
    if one.heading.weak and one.quantity in STRENGTH_COLUMNS:
        # "FC" may be the fines. The strength usually stands after the inputs.
        lines[:0] = strength_lines(
            [c for c in table.columns[at + 1 :] if c.quantity is None], table
        )
    return lines
