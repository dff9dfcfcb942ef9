"""Water that comes on top of the soil's own. The laws need the total."""

import re

import numpy as np

from pipelines.aliases import Array
from pipelines.reading.cells import UnusableError
from pipelines.reading.columns.column_units import MOST_BINDER_PCT
from pipelines.reading.columns.fields import Field
from pipelines.reading.notation.quantities import WATER_CONTENTS
from pipelines.reading.report import column_line
from pipelines.reading.rows.indirect import stand_in
from pipelines.reading.rows.specimen_rows import SpecimenRows

SLURRY = "slurry_water_binder_ratio"
ADDED = re.compile(r"(?i)(?<![a-z])(?:added|addition)")
THINNEST_SLURRY = 3


def is_added(one: Field | None, batch: SpecimenRows) -> bool:
    """Where the soil's own water is not given, the added water is all that is known."""
    return bool(
        one and ADDED.search(one.name) and not one.spec.column and "soil_water_pct" in batch.values
    )


def add_soil_water(batch: SpecimenRows) -> None:
    """To water that is already over dry soil."""
    one = batch.fields.get("water_pct_dry_soil")
    if one and is_added(one, batch):
        added = batch.values["water_pct_dry_soil"]
        batch.values["water_pct_dry_soil"] = _with_soil_water(batch, added)
        advice = batch.table.report.advice(column_line(one.name, "column", "water_pct_dry_soil"))
        batch.table.report.assume(
            f"this water is added to the soil's own; if the soil was dried first, {advice}",
            column=one.name,
        )


def add_slurry_water(batch: SpecimenRows, binder_pct: Array) -> None:
    if is_added(batch.fields.get("water_binder_ratio"), batch):
        batch.values[SLURRY] = batch.values.pop("water_binder_ratio")
        batch.fields[SLURRY] = batch.fields.pop("water_binder_ratio")
    if contents := [name for name in WATER_CONTENTS if name in batch.values]:
        if SLURRY in batch.values and "soil_water_pct" not in batch.values:
            doubt = "taken as all the water, the slurry's too; if it is the soil's own"
            _warn(batch, contents[0], doubt, "soil_water_pct")
    elif "water_binder_ratio" in batch.values:
        _refuse_what_may_be_a_slurry(batch, binder_pct)
    elif SLURRY in batch.values:
        _fill_from_slurry(batch, binder_pct)
    else:
        doubt = "the mix's water is not given; if none was added to the soil's"
        _warn(batch, "soil_water_pct", doubt, "water_pct_dry_soil")


def _fill_from_slurry(batch: SpecimenRows, binder_pct: Array) -> None:
    column = batch.fields[SLURRY].name if SLURRY in batch.fields else None
    if "soil_water_pct" not in batch.values or np.isnan(binder_pct).all():
        message = "not read: a slurry's water needs soil_water_pct and the binder content too"
        batch.table.report.warn(message, column=column)
        return
    added = np.where(binder_pct == 0, 0, binder_pct * stand_in(batch, SLURRY, binder_pct > 0))
    batch.fill("water_pct_dry_soil", _with_soil_water(batch, added), SLURRY)
    batch.table.report.assume("the mix's water is the soil's and the slurry's", column=column)


def _warn(batch: SpecimenRows, quantity: str, doubt: str, otherwise: str) -> None:
    one = batch.fields.get(quantity)
    if one and one.column.header.parts and not (one.heading.exact or one.spec.column):
        advice = batch.table.report.advice(column_line(one.name, "column", otherwise))
        batch.table.report.warn(f"{doubt}, {advice}", column=one.name)


def _with_soil_water(batch: SpecimenRows, added_pct: Array) -> Array:
    return np.asarray(added_pct + stand_in(batch, "soil_water_pct", ~np.isnan(added_pct)))


def _refuse_what_may_be_a_slurry(batch: SpecimenRows, binder_pct: Array) -> None:
    """In deep mixing, "w/c" is often the slurry's, and gives less water than the soil holds."""
    one, ratio = batch.fields.get("water_binder_ratio"), batch.values["water_binder_ratio"]
    if one is None or one.heading.exact or one.spec.column or one.quantity != "water_binder_ratio":
        return
    water_pct = ratio * np.where(np.isnan(binder_pct), MOST_BINDER_PCT, binder_pct)
    is_short = (water_pct < 0.9 * batch.get("soil_water_pct")) & (ratio <= THINNEST_SLURRY)
    if (is_short & (water_pct > 0)).any():
        lines = (column_line(one.name, "column", name) for name in (SLURRY, "water_binder_ratio"))
        raise UnusableError(
            "this gives less water than the soil holds, so it is the slurry's ratio or the soil "
            f"was dried; to say which, {batch.table.report.advice(*lines)}",
            row=batch.table.header_line,
            column=one.name,
        )
