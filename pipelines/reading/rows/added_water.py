"""Adds mixing water or slurry water to the soil's own, because the laws need the total."""

import re

import numpy as np

from pipelines.aliases import Array
from pipelines.reading.advice import offer
from pipelines.reading.columns.column_units import MOST_BINDER_PCT
from pipelines.reading.columns.fields import Field, header_error
from pipelines.reading.notation.quantities import WATER_CONTENTS
from pipelines.reading.report import column_line
from pipelines.reading.rows.indirect import checked
from pipelines.reading.rows.specimen_rows import SpecimenRows

SLURRY = "slurry_water_binder_ratio"
ADDED = re.compile(r"(?i)(?<![a-z])(?:added|addition)")
THINNEST_SLURRY = 3


def is_added(one: Field | None, rows: SpecimenRows) -> bool:
    """Where the soil's own water is not given, the added water is all that is known."""
    return bool(
        one and ADDED.search(one.name) and not one.spec.column and "soil_water_pct" in rows.values
    )


def add_soil_water(rows: SpecimenRows) -> None:
    """The added water must already be over dry soil."""
    one = rows.fields.get("water_pct_dry_soil")
    if one and is_added(one, rows):
        added = rows.values["water_pct_dry_soil"]
        rows.values["water_pct_dry_soil"] = _with_soil_water(rows, added)
        line = column_line(one.name, "column", "water_pct_dry_soil")
        dried = offer("If the soil was dried first", line)
        message = "This water is added to the soil's own."
        rows.report.assume(message, dried, column=one.name, tried=True)


def add_slurry_water(rows: SpecimenRows, binder_pct: Array) -> None:
    if is_added(rows.fields.get("water_binder_ratio"), rows):
        rows.values[SLURRY] = rows.values.pop("water_binder_ratio")
        rows.fields[SLURRY] = rows.fields.pop("water_binder_ratio")
    if contents := [name for name in WATER_CONTENTS if name in rows.values]:
        if SLURRY in rows.values and "soil_water_pct" not in rows.values:
            text = "This is read as all the water, including the slurry's."
            _warn(rows, contents[0], text, "If it is the soil's own")
    elif "water_binder_ratio" in rows.values:
        _refuse_what_may_be_a_slurry(rows, binder_pct)
    elif SLURRY in rows.values:
        _fill_from_slurry(rows, binder_pct)
    else:
        text, when = "The water of the mix is not given.", "If no water was added to the soil"
        _warn(rows, "soil_water_pct", text, when, f"constants.{SLURRY} = 0")


def _fill_from_slurry(rows: SpecimenRows, binder_pct: Array) -> None:
    column = rows.fields[SLURRY].name if SLURRY in rows.fields else None
    if "soil_water_pct" not in rows.values or np.isnan(binder_pct).all():
        message = "This ratio is not used, because it needs soil_water_pct and the binder content."
        if rows.has_results:
            rows.report.warn(message, column=column)
        return
    added = np.where(binder_pct == 0, 0, binder_pct * checked(rows, SLURRY, binder_pct > 0))
    rows.fill("water_pct_dry_soil", _with_soil_water(rows, added), SLURRY)
    rows.report.assume("The mix holds the water of the soil and of the slurry.", column=column)


def _warn(rows: SpecimenRows, quantity: str, text: str, when: str, line: str | None = None) -> None:
    one = rows.fields.get(quantity)
    if one and one.column.header.parts and not (one.heading.exact or one.spec.column):
        line = line or column_line(one.name, "column", "soil_water_pct")
        rows.report.warn(text, offer(when, line), column=one.name)


def _with_soil_water(rows: SpecimenRows, added_pct: Array) -> Array:
    return np.asarray(added_pct + checked(rows, "soil_water_pct", ~np.isnan(added_pct)))


def _refuse_what_may_be_a_slurry(rows: SpecimenRows, binder_pct: Array) -> None:
    """In deep mixing, "w/c" is often the slurry's, and gives less water than the soil holds."""
    one, ratio = rows.fields.get("water_binder_ratio"), rows.values["water_binder_ratio"]
    if one is None or one.heading.exact or one.spec.column or one.quantity != "water_binder_ratio":
        return
    water_pct = ratio * np.where(np.isnan(binder_pct), MOST_BINDER_PCT, binder_pct)
    is_short = (water_pct < 0.9 * rows.get("soil_water_pct")) & (ratio <= THINNEST_SLURRY)
    if (is_short & (water_pct > 0)).any():
        lines = (column_line(one.name, "column", name) for name in (SLURRY, "water_binder_ratio"))
        reason = (
            "This ratio gives less water than the soil holds. Either it is the slurry's ratio, or "
            "the soil was dried."
        )
        raise header_error(rows.table, one.name, reason, offer("To say which", *lines))
