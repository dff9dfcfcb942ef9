"""Converts binder and water from the bases that a file uses to the bases that are stored."""

import re

import numpy as np

from pipelines.aliases import Array
from pipelines.models.phases import binder_pct_of_dose, without_pct
from pipelines.reading.advice import ask_value, offer, or_else
from pipelines.reading.columns.fields import Field, header_error
from pipelines.reading.notation import units
from pipelines.reading.notation.numbers import rough_value
from pipelines.reading.notation.quantities import BINDERS, WATER_CONTENTS
from pipelines.reading.report import column_line, some_of
from pipelines.reading.rows.added_water import (
    ADDED,
    SLURRY,
    add_slurry_water,
    add_soil_water,
    is_added,
)
from pipelines.reading.rows.doses import ADD_COLUMN, PER_MIXTURE, dry_soil_kg_m3, soil_share
from pipelines.reading.rows.indirect import (
    checked,
    derive_dry_density,
    derive_soil_density,
    derive_water_from_solids,
)
from pipelines.reading.rows.specimen_rows import SpecimenRows
from schemas.inputs import PARTS_TOLERANCE
from schemas.quantities import PART_COLUMNS

SOIL_SHARE = re.compile(r"(?i)\W*(?:soil|sand|clay|gravel|aggregate)(?: content)?\W*")


def convert_bases(rows: SpecimenRows) -> None:
    """Afterwards binder is over dry soil, and water over dry soil or over dry solids."""
    binders = [rows.fields[name] for name in BINDERS if name in rows.fields]
    weighed = [one for one in binders if one.stored_unit != units.PERCENT]
    if weighed and len({one.stored_unit for one in binders}) > 1:
        _ignore_masses(rows, weighed, binders)
        binders, weighed = [one for one in binders if one not in weighed], []
    _refuse_constant_parts(rows, binders)
    _empty_parts_are_zero(rows)
    _convert_water(rows, weighed)
    derive_water_from_solids(rows)
    add_soil_water(rows)
    if weighed:
        _convert_masses(rows, weighed)
    elif binders:
        _convert_shares(rows, binders)
    derive_soil_density(rows)
    if "binder_kg_m3" in rows.values and "soil_dry_density_g_cm3" in rows.values:
        of_dose = binder_pct_of_dose(
            rows.values["binder_kg_m3"], checked(rows, "soil_dry_density_g_cm3")
        )
        rows.fill("binder_pct", np.where(np.isnan(_total(rows)), of_dose, np.nan), "binder_kg_m3")
    add_slurry_water(rows, _total(rows))
    derive_dry_density(rows, _water_over_solids(rows))
    _mention_unlisted_binder(rows)


def keep_dose(rows: SpecimenRows) -> None:
    """A mix to predict may give a dose in kg/m³ alone, because its trials describe the soil."""
    one = rows.fields.get("binder_pct")
    given = {*rows.values, *rows.settings.constants}
    others = {"soil_kg_m3", "soil_dry_density_g_cm3", "soil_bulk_density_g_cm3", *PART_COLUMNS}
    if one and one.stored_unit == units.KG_M3 and not given & others:
        if one.heading.basis in PER_MIXTURE:
            if isinstance(ratio := rows.settings.constants.get(SLURRY), float):
                rows.fill(SLURRY, np.full(rows.size, ratio))
            rows.values["binder_pct"] = rows.values["binder_pct"] / soil_share(rows, [one])
        rows.fields["binder_kg_m3"] = rows.fields.pop("binder_pct")
        rows.values["binder_kg_m3"] = rows.values.pop("binder_pct")


def _total(rows: SpecimenRows) -> Array:
    parts = [rows.values[name] for name in PART_COLUMNS if name in rows.values]
    whole = rows.get("binder_pct")
    return np.where(np.isnan(whole), np.sum(parts, axis=0), whole) if parts else whole


def _water_over_solids(rows: SpecimenRows) -> Array:
    binder = _total(rows)
    of_soil = _first_of(rows.get("water_pct_dry_soil"), rows.get("water_binder_ratio") * binder)
    return _first_of(rows.get("water_pct"), without_pct(of_soil, binder))


def _first_of(values: Array, others: Array) -> Array:
    return np.where(np.isnan(values), others, values)


def _ignore_masses(rows: SpecimenRows, weighed: list[Field], binders: list[Field]) -> None:
    """ "Cement (%)" beside "Binder (kg/m³)" says the same twice, so the mass is ignored."""
    if len(binders) > 2 or "binder_pct" not in {one.quantity for one in binders}:
        name, why = weighed[0].name, "Some binders are percentages and some are masses."
        remedy = or_else("Give all in the same unit", column_line(name, None, "keep"))
        raise header_error(rows.table, name, why, remedy)
    for one in weighed:
        del rows.values[one.quantity], rows.fields[one.quantity]


def _refuse_constant_parts(rows: SpecimenRows, binders: list[Field]) -> None:
    """A constant is over dry soil, and cannot be added to contents on another basis."""
    constant = [name for name in PART_COLUMNS if name in rows.values and name not in rows.fields]
    for one in binders if constant else ():
        if one.stored_unit != units.PERCENT or one.heading.basis not in (None, "dry_soil"):
            reason = f"The constant {constant[0]} has another basis. Make it a column too."
            raise header_error(rows.table, one.name, reason)


def _empty_parts_are_zero(rows: SpecimenRows) -> None:
    parts = [name for name in PART_COLUMNS if name in rows.values]
    some = np.any([~np.isnan(rows.values[name]) for name in parts], axis=0)
    for name in parts:
        if name in rows.fields and (gaps := some & np.isnan(rows.values[name])).any():
            rows.values[name] = np.where(gaps, 0, rows.values[name])
            message = "An empty cell is read as 0 where the row gives another binder."
            rows.report.assume(message, column=rows.fields[name].name)


def _convert_water(rows: SpecimenRows, weighed_binders: list[Field]) -> None:
    for one in [rows.fields[name] for name in WATER_CONTENTS if name in rows.fields]:
        water, basis = rows.values[one.quantity], one.heading.basis
        if ADDED.search(one.name) and not (one.spec.column or is_added(one, rows)):
            own = ask_value("constants.soil_water_pct = 15", when="If the soil was not dry")
            message = "The added water is taken as all the water in the mix."
            rows.report.assume(message, own, column=one.name)
        if one.stored_unit != units.PERCENT:
            _convert_water_mass(rows, one, weighed_binders)
        elif basis in ("wet_soil", "total_mass"):
            rows.values[one.quantity] = 100 * water / (100 - water)
        elif basis == "binder":
            del rows.values[one.quantity]
            rows.fill("water_binder_ratio", water / 100, one.quantity)
        elif is_added(one, rows):
            rows.fill("water_pct_dry_soil", rows.values.pop(one.quantity), one.quantity)
        elif basis is None and not (one.heading.exact or one.spec.column):
            other = offer("If it is over dry soil", column_line(one.name, "basis", "dry_soil"))
            message = "The water content is taken over dry solids (soil and binder)."
            rows.report.assume(message, other, column=one.name)


def _convert_water_mass(rows: SpecimenRows, one: Field, weighed_binders: list[Field]) -> None:
    water, soil = rows.values.pop(one.quantity), rows.fields.get("soil_kg_m3")
    if soil and soil.stored_unit == one.stored_unit:
        rows.fill("water_pct_dry_soil", 100 * water / _soil_mass(rows), one.quantity)
    elif weighed_binders and weighed_binders[0].stored_unit == one.stored_unit:
        binder = _total(rows)
        rows.fill("water_binder_ratio", np.where(binder > 0, water / binder, np.nan), one.quantity)
    else:
        message = "This mass of water is not read. It needs the mass of the soil or of the binder."
        rows.report.warn(message, column=one.name)
        return
    if not is_added(one, rows):
        message = "This is read as all the water in the mix, including the soil's own."
        rows.report.assume(message, column=one.name)


def _soil_mass(rows: SpecimenRows) -> Array:
    one = rows.fields["soil_kg_m3"]
    if one.refusal:
        raise one.refusal
    for position, reason in one.faults.items():
        rows.reject(position, "soil_kg_m3", reason)
    rows.reject_where(one.values <= 0, "soil_kg_m3", "The mass of the soil must be above 0.")
    names = some_of(f"'{part.name}'" for part in (one, *one.added))
    rows.report.assume(f"The mass of dry soil is taken from {names}.", column=one.name)
    return one.values


def _convert_masses(rows: SpecimenRows, binders: list[Field]) -> None:
    first = binders[0]
    soil = _dry_soil(rows, binders)
    if soil is None and "water_binder_ratio" not in rows.values:
        lines = ["constants.soil_dry_density_g_cm3 = 0.9", "constants.dry_density_g_cm3 = 1.8"]
        remedy = ask_value(*lines, besides=ADD_COLUMN)
        if first.stored_unit == units.GRAM:
            unread = [c for c in rows.table.columns if c.quantity in (None, "specimen_mass_g")]
            remedy = or_else(
                ADD_COLUMN, *(column_line(c.name, "column", "soil_kg_m3") for c in unread)
            )
        why = "A mass of binder needs the mass of the dry soil."
        raise header_error(rows.table, first.name, why, remedy)
    for one in binders:
        masses = rows.values.pop(one.quantity)
        if soil is not None:
            rows.values[one.quantity] = np.where(masses == 0, 0, 100 * masses / soil)
            lacking = (masses > 0) & np.isnan(soil) & rows.accepted()
            rows.reject_where(lacking, one.quantity, "The soil's mass or density is missing.")
        else:
            rows.report.warn(
                "binder_pct cannot be calculated without the soil's mass or dry density. Only the "
                "laws that use the water/binder ratio can be fitted.",
                column=one.name,
            )


def _dry_soil(rows: SpecimenRows, binders: list[Field]) -> Array | None:
    """The mass of dry soil, in the unit of the binders."""
    binder, soil = binders[0], rows.fields.get("soil_kg_m3")
    if soil and soil.stored_unit == binder.stored_unit:
        return _soil_mass(rows)
    if binder.stored_unit != units.KG_M3:
        return None
    if "soil_kg_m3" in rows.values and soil is None:
        return rows.values["soil_kg_m3"]
    return dry_soil_kg_m3(rows, binders)


def _convert_shares(rows: SpecimenRows, binders: list[Field]) -> None:
    of_binder = _shares_of_binder(rows, binders)
    binders = [one for one in binders if one not in of_binder]
    for one in of_binder:
        rows.values[one.quantity] = rows.values[one.quantity] * rows.get("binder_pct") / 100
    stated = {one.heading.basis: one for one in binders if one.heading.basis}
    if len(stated) > 1:
        one = list(stated.values())[1]
        line = column_line(one.name, "basis", next(iter(stated)))
        why = "The binders have different bases."
        raise header_error(rows.table, one.name, why, offer("If they share one", line))
    if not stated and binders and _fills_up_to_100(rows, binders[0]):
        stated = {"dry_solids": binders[0]}
    for one in binders:
        if not (stated or one.heading.exact or one.spec.column):
            lines = (column_line(one.name, "basis", other) for other in ("dry_solids", "wet_soil"))
            message = "The binder is taken over dry soil."
            rows.report.assume(message, offer("If it is not", *lines), column=one.name)
    if stated and "dry_soil" not in stated:
        scale = _reference_mass(rows, *stated.popitem())
        for one in (*binders, *of_binder):
            shares = rows.values[one.quantity]
            lacking = (shares > 0) & np.isnan(scale) & rows.accepted()
            rows.reject_where(lacking, one.quantity, "This basis needs the row's water content.")
            rows.values[one.quantity] = np.where(shares == 0, 0, shares * scale)


def _fills_up_to_100(rows: SpecimenRows, binder: Field) -> bool:
    """With 90 % of soil beside it, 10 % of cement is a share of the dry solids."""
    if binder.heading.exact or binder.spec.column:
        return False
    unread = (column for column in rows.table.columns if column.quantity in (None, "soil"))
    soils = [column for column in unread if SOIL_SHARE.fullmatch(column.name)]
    shares = [[rough_value(cell) for cell in column.cells] for column in soils]
    total = _total(rows)
    whole = (np.sum(shares, axis=0) + total)[total > 0]
    if not soils or not whole.size or not np.all(np.abs(whole - 100) < 0.11):
        return False
    other = offer("If it is over dry soil", column_line(binder.name, "basis", "dry_soil"))
    message = "Soil and binder add up to 100, so the binder is taken over dry solids."
    rows.report.assume(message, other, column=binder.name)
    return True


def _shares_of_binder(rows: SpecimenRows, binders: list[Field]) -> list[Field]:
    """Finds parts that are shares of the binder, such as 70 and 30 beside a content of 10."""
    parts = [one for one in binders if one.quantity in PART_COLUMNS]
    stated = [one for one in parts if one.heading.basis == "binder"]
    if "binder_pct" not in rows.values or any(
        one.heading.basis == "binder" for one in binders if one not in parts
    ):
        for one in (one for one in binders if one.heading.basis == "binder"):
            why = "A share of the binder needs the binder content."
            remedy = ask_value("constants.binder_pct = 10", besides=ADD_COLUMN)
            raise header_error(rows.table, one.name, why, remedy)
        return []
    if stated or not parts or any(one.heading.basis or one.heading.exact for one in parts):
        return stated
    sums = np.sum([rows.values[one.quantity] for one in parts], axis=0)
    sums = sums[sums > 0]
    if not sums.size or np.any(np.abs(sums - 100) > 1):
        return []
    message = "The parts add up to 100, so they are read as shares of the binder."
    rows.report.assume(message, column=parts[0].name)
    return parts


def _reference_mass(rows: SpecimenRows, basis: str, one: Field) -> Array:
    """The mass that the share is of, per unit mass of dry soil.

    With B of binder it is `fixed + growth * B`, and B is the share times that.
    """
    share = _total(rows) / 100
    if basis == "dry_solids":
        return 1 / (1 - share)
    of_soil, of_solids = (rows.get(name) / 100 for name in ("water_pct_dry_soil", "water_pct"))
    if basis == "wet_soil" and "soil_water_pct" in rows.values:
        of_soil = checked(rows, "soil_water_pct", share > 0) / 100
    elif not rows.values.keys() & {*WATER_CONTENTS, "water_binder_ratio"}:
        why = "This basis needs the water content."
        remedy = ask_value("constants.water_pct_dry_soil = 80", besides=ADD_COLUMN)
        raise header_error(rows.table, one.name, why, remedy)
    elif basis == "wet_soil":
        message = "This basis needs the soil's own water content. That of the mix is used for it."
        own = ask_value("constants.soil_water_pct = 70", when="If water was added to the soil")
        rows.report.assume(message, own, column=one.name)
    ratio = rows.get("water_binder_ratio")
    fixed = 1 + _first_of(of_soil, _first_of(of_solids, 0 * ratio))
    growth = _first_of(0 * of_soil, _first_of(of_solids, ratio)) + (basis == "total_mass")
    return np.asarray(fixed / (1 - growth * share))


def _mention_unlisted_binder(rows: SpecimenRows) -> None:
    parts = [rows.values[name] for name in PART_COLUMNS if name in rows.values]
    if parts and "binder_pct" in rows.fields.keys() & rows.values.keys():
        short = rows.values["binder_pct"] > np.sum(parts, axis=0) * PARTS_TOLERANCE + 0.1
        message = "The binder content exceeds the sum of its parts. The rest is an unknown binder."
        rows.warn_where(short & rows.active, rows.fields["binder_pct"].name, message)
