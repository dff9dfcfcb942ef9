"""Binder and water, on whatever basis they are given, to the bases that are stored."""

import re

import numpy as np

from pipelines.aliases import Array
from pipelines.reading.cells import UnusableError
from pipelines.reading.columns.fields import Field
from pipelines.reading.notation import units
from pipelines.reading.notation.numbers import rough_value
from pipelines.reading.notation.quantities import BINDERS, WATER_CONTENTS
from pipelines.reading.report import column_line, some_of
from pipelines.reading.rows.added_water import add_slurry_water, add_soil_water, is_added
from pipelines.reading.rows.indirect import derive_dry_density, stand_in
from pipelines.reading.rows.specimen_rows import SpecimenRows
from schemas.inputs import PARTS_TOLERANCE
from schemas.parts import PART_COLUMNS

SOIL_SHARE = re.compile(r"(?i)\W*(?:soil|sand|clay|gravel|aggregate)(?: content)?\W*")


def convert_bases(batch: SpecimenRows) -> None:
    """Binder ends over dry soil. Water stays over dry soil or over dry solids."""
    binders = [batch.fields[name] for name in BINDERS if name in batch.fields]
    weighed = [one for one in binders if one.stored_unit != units.PERCENT]
    if weighed and len({one.stored_unit for one in binders}) > 1:
        _set_aside(batch, weighed, binders)
        binders, weighed = [one for one in binders if one not in weighed], []
    _refuse_constant_parts(batch, binders)
    _empty_parts_are_zero(batch)
    _convert_water(batch, weighed)
    add_soil_water(batch)
    if weighed:
        _convert_masses(batch, weighed)
    elif binders:
        _convert_shares(batch, binders)
    add_slurry_water(batch, _total(batch))
    derive_dry_density(batch, _water_over_solids(batch))
    _mention_unlisted_binder(batch)


def _total(batch: SpecimenRows) -> Array:
    parts = [batch.values[name] for name in PART_COLUMNS if name in batch.values]
    whole = batch.get("binder_pct")
    return np.where(np.isnan(whole), np.sum(parts, axis=0), whole) if parts else whole


def _water_over_solids(batch: SpecimenRows) -> Array:
    binder = _total(batch)
    of_soil = _first_of(batch.get("water_pct_dry_soil"), batch.get("water_binder_ratio") * binder)
    return _first_of(batch.get("water_pct"), of_soil / (1 + binder / 100))


def _first_of(values: Array, others: Array) -> Array:
    return np.where(np.isnan(values), others, values)


def _refusal(batch: SpecimenRows, one: Field, why: str, *lines: str) -> UnusableError:
    reason = f"{why} {batch.table.report.advice(*lines)}"
    reason += ", with the right value" if lines[0].startswith("constants") else ""
    return UnusableError(reason, row=batch.table.header_line, column=one.name)


def _set_aside(batch: SpecimenRows, weighed: list[Field], binders: list[Field]) -> None:
    """ "Cement (%)" beside "Binder (kg/m³)" says one thing twice; beside "Lime (g)" it does not."""
    if len(binders) > 2 or "binder_pct" not in {one.quantity for one in binders}:
        why = "some binders are percentages and some are masses; give all in one unit, or"
        raise _refusal(batch, weighed[0], why, column_line(weighed[0].name, None, "keep"))
    for one in weighed:
        del batch.values[one.quantity], batch.fields[one.quantity]


def _refuse_constant_parts(batch: SpecimenRows, binders: list[Field]) -> None:
    """A constant is over dry soil, and cannot be added to contents on another basis."""
    constant = [name for name in PART_COLUMNS if name in batch.values and name not in batch.fields]
    for one in binders if constant else ():
        if one.stored_unit != units.PERCENT or one.heading.basis not in (None, "dry_soil"):
            reason = f"its basis is not that of the constant {constant[0]}; make that a column too"
            raise UnusableError(reason, row=batch.table.header_line, column=one.name)


def _empty_parts_are_zero(batch: SpecimenRows) -> None:
    parts = [name for name in PART_COLUMNS if name in batch.values]
    some = np.any([~np.isnan(batch.values[name]) for name in parts], axis=0)
    for name in parts:
        if name in batch.fields and (gaps := some & np.isnan(batch.values[name])).any():
            batch.values[name] = np.where(gaps, 0, batch.values[name])
            message = "an empty cell beside another binder's content is read as 0"
            batch.table.report.assume(message, column=batch.fields[name].name)


def _convert_water(batch: SpecimenRows, weighed_binders: list[Field]) -> None:
    for one in [batch.fields[name] for name in WATER_CONTENTS if name in batch.fields]:
        water, basis = batch.values[one.quantity], one.heading.basis
        if one.stored_unit != units.PERCENT:
            _convert_water_mass(batch, one, weighed_binders)
        elif basis in ("wet_soil", "total_mass"):
            batch.values[one.quantity] = 100 * water / (100 - water)
        elif basis == "binder":
            del batch.values[one.quantity]
            batch.fill("water_binder_ratio", water / 100, one.quantity)
        elif is_added(one, batch):
            batch.fill("water_pct_dry_soil", batch.values.pop(one.quantity), one.quantity)
        elif basis is None and not (one.heading.exact or one.spec.column):
            advice = batch.table.report.advice(column_line(one.name, "basis", "dry_soil"))
            batch.table.report.assume(
                "water is taken over dry solids (soil and binder); if it is over dry soil, "
                + advice,
                column=one.name,
            )


def _convert_water_mass(batch: SpecimenRows, one: Field, weighed_binders: list[Field]) -> None:
    water, soil = batch.values.pop(one.quantity), batch.fields.get("soil_kg_m3")
    if soil and soil.stored_unit == one.stored_unit:
        batch.fill("water_pct_dry_soil", 100 * water / _soil_mass(batch), one.quantity)
    elif weighed_binders and weighed_binders[0].stored_unit == one.stored_unit:
        binder = _total(batch)
        batch.fill("water_binder_ratio", np.where(binder > 0, water / binder, np.nan), one.quantity)
    else:
        message = "not read: a mass of water needs the mass of the soil or of the binder"
        batch.table.report.warn(message, column=one.name)
        return
    if not is_added(one, batch):
        message = "this is all the water in the mix, the soil's too"
        batch.table.report.assume(message, column=one.name)


def _soil_mass(batch: SpecimenRows) -> Array:
    one = batch.fields["soil_kg_m3"]
    if one.refusal:
        raise one.refusal
    for position, reason in one.faults.items():
        batch.reject(position, "soil_kg_m3", reason)
    batch.reject_where(one.values <= 0, "soil_kg_m3", "the soil's mass must be above 0")
    names = some_of(f"'{part.name}'" for part in (one, *one.added))
    batch.table.report.assume(f"the dry soil is {names}", column=one.name)
    return one.values


def _convert_masses(batch: SpecimenRows, binders: list[Field]) -> None:
    first = binders[0]
    soil = _dry_soil(batch, first)
    if soil is None and "water_binder_ratio" not in batch.values:
        why = "a mass of binder needs the dry soil's; add a column for it, or"
        if first.stored_unit == units.GRAM:
            raise _refusal(batch, first, why, column_line("Soil (g)", "column", "soil_kg_m3"))
        lines = ("constants.soil_dry_density_g_cm3 = 0.9", "constants.dry_density_g_cm3 = 1.8")
        raise _refusal(batch, first, why, *lines)
    for one in binders:
        masses = batch.values.pop(one.quantity)
        if soil is not None:
            batch.values[one.quantity] = np.where(masses == 0, 0, 100 * masses / soil)
            lacking = (masses > 0) & np.isnan(soil) & batch.accepted()
            batch.reject_where(lacking, one.quantity, "the row lacks the soil's mass or density")
        else:
            batch.table.report.warn(
                "without the soil's mass or dry density there is no binder_pct, so only the "
                "water/binder laws can be fitted",
                column=one.name,
            )


def _dry_soil(batch: SpecimenRows, binder: Field) -> Array | None:
    """The mass of dry soil, in the unit of `binder`."""
    soil, everywhere = batch.fields.get("soil_kg_m3"), np.ones(batch.size, dtype=bool)
    if soil and soil.stored_unit == binder.stored_unit:
        return _soil_mass(batch)
    if binder.stored_unit != units.KG_M3:
        return None
    if "soil_kg_m3" in batch.values and soil is None:
        return batch.values["soil_kg_m3"]
    basis, given = binder.heading.basis, batch.values.keys()
    if basis in (None, "wet_soil", "dry_soil"):
        density = None
        if "soil_dry_density_g_cm3" in given:
            density = stand_in(batch, "soil_dry_density_g_cm3", everywhere)
        elif "soil_bulk_density_g_cm3" in given and given & {
            "soil_water_pct",
            "water_pct_dry_soil",
        }:
            water = _first_of(
                stand_in(batch, "soil_water_pct", everywhere), batch.get("water_pct_dry_soil")
            )
            density = stand_in(batch, "soil_bulk_density_g_cm3", everywhere) / (1 + water / 100)
        if density is not None:
            batch.table.report.assume("the dose is per m³ of untreated soil", column=binder.name)
            return np.asarray(1000 * density)
    if "water_pct" in given:
        derive_dry_density(batch, batch.values["water_pct"])
    if basis in ("wet_soil", "dry_soil") or "dry_density_g_cm3" not in batch.values:
        return None
    advice = batch.table.report.advice("constants.soil_dry_density_g_cm3 = 0.9")
    batch.table.report.assume(
        f"the dose is per m³ of the mixture; if it is per m³ of untreated soil, {advice} with the "
        "right value",
        column=binder.name,
    )
    return np.asarray(1000 * batch.values["dry_density_g_cm3"] - _total(batch))


def _convert_shares(batch: SpecimenRows, binders: list[Field]) -> None:
    of_binder = _shares_of_binder(batch, binders)
    binders = [one for one in binders if one not in of_binder]
    for one in of_binder:
        batch.values[one.quantity] = batch.values[one.quantity] * batch.get("binder_pct") / 100
    stated = {one.heading.basis: one for one in binders if one.heading.basis}
    if len(stated) > 1:
        one = list(stated.values())[1]
        line = column_line(one.name, "basis", next(iter(stated)))
        raise _refusal(batch, one, "the binders are on different bases; if they share one,", line)
    if not stated and binders and _fills_up_to_100(batch, binders[0]):
        stated = {"dry_solids": binders[0]}
    for one in binders:
        if not (stated or one.heading.exact or one.spec.column):
            advice = batch.table.report.advice(column_line(one.name, "basis", "dry_solids"))
            message = f"binder is taken over dry soil; if it is not, {advice} (or wet_soil)"
            batch.table.report.assume(message, column=one.name)
    if stated and "dry_soil" not in stated:
        scale = _reference_mass(batch, *stated.popitem())
        for one in (*binders, *of_binder):
            shares = batch.values[one.quantity]
            batch.reject_where(
                (shares > 0) & np.isnan(scale) & batch.accepted(),
                one.quantity,
                "this basis needs the row's water content",
            )
            batch.values[one.quantity] = np.where(shares == 0, 0, shares * scale)


def _fills_up_to_100(batch: SpecimenRows, binder: Field) -> bool:
    """With 90 % of soil beside it, 10 % of cement is a share of the dry solids."""
    if binder.heading.exact or binder.spec.column:
        return False
    soils = [
        c
        for c in batch.table.columns
        if c.quantity in (None, "soil") and SOIL_SHARE.fullmatch(c.name)
    ]
    shares = [[rough_value(cell) for cell in column.cells] for column in soils]
    total = _total(batch)
    whole = (np.sum(shares, axis=0) + total)[total > 0]
    if not soils or not whole.size or not np.all(np.abs(whole - 100) < 0.11):
        return False
    advice = batch.table.report.advice(column_line(binder.name, "basis", "dry_soil"))
    message = f"soil and binder add up to 100, so binder is taken over dry solids; if not, {advice}"
    batch.table.report.assume(message, column=binder.name)
    return True


def _shares_of_binder(batch: SpecimenRows, binders: list[Field]) -> list[Field]:
    """Parts such as 70 and 30 beside a binder content of 10."""
    parts = [one for one in binders if one.quantity in PART_COLUMNS]
    stated = [one for one in parts if one.heading.basis == "binder"]
    if "binder_pct" not in batch.values or any(
        one.heading.basis == "binder" for one in binders if one not in parts
    ):
        for one in (one for one in binders if one.heading.basis == "binder"):
            why = "a share of the binder needs the binder content; add a column for it, or"
            raise _refusal(batch, one, why, "constants.binder_pct = 10")
        return []
    if stated or not parts or any(one.heading.basis or one.heading.exact for one in parts):
        return stated
    sums = np.sum([batch.values[one.quantity] for one in parts], axis=0)
    sums = sums[sums > 0]
    if not sums.size or np.any(np.abs(sums - 100) > 1):
        return []
    batch.table.report.assume(
        "the parts add up to 100, as shares of the binder", column=parts[0].name
    )
    return parts


def _reference_mass(batch: SpecimenRows, basis: str, one: Field) -> Array:
    """The mass that the share is of, per unit mass of dry soil.

    With B of binder it is `fixed + growth * B`, and B is the share times that.
    """
    share = _total(batch) / 100
    if basis == "dry_solids":
        return 1 / (1 - share)
    of_soil, of_solids = (batch.get(name) / 100 for name in ("water_pct_dry_soil", "water_pct"))
    if basis == "wet_soil" and "soil_water_pct" in batch.values:
        of_soil = stand_in(batch, "soil_water_pct", share > 0) / 100
    elif not batch.values.keys() & {*WATER_CONTENTS, "water_binder_ratio"}:
        why = "this basis needs the water content; add a column for it, or"
        raise _refusal(batch, one, why, "constants.water_pct_dry_soil = 80")
    ratio = batch.get("water_binder_ratio")
    fixed = 1 + _first_of(of_soil, _first_of(of_solids, 0 * ratio))
    growth = _first_of(0 * of_soil, _first_of(of_solids, ratio)) + (basis == "total_mass")
    return np.asarray(fixed / (1 - growth * share))


def _mention_unlisted_binder(batch: SpecimenRows) -> None:
    parts = [batch.values[name] for name in PART_COLUMNS if name in batch.values]
    if parts and "binder_pct" in batch.fields.keys() & batch.values.keys():
        short = batch.values["binder_pct"] > np.sum(parts, axis=0) * PARTS_TOLERANCE + 0.1
        if lines := [batch.table.lines[at] for at in np.flatnonzero(short & batch.active)]:
            batch.table.report.warn(
                "the binder content exceeds the sum of its parts, and the rest counts as a binder "
                f"of unknown kind (rows {some_of(lines)})",
                row=lines[0],
                column=batch.fields["binder_pct"].name,
            )
