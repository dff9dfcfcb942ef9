"""Settles which fields are used: those that hold something, and one for each quantity and test."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from pipelines.reading.cells import UnusableError, text_of
from pipelines.reading.columns.fields import Field
from pipelines.reading.layout.tables import FileTable
from pipelines.reading.notation import units
from pipelines.reading.notation.marks import is_no_value
from pipelines.reading.notation.quantities import (
    AVERAGED,
    BINDERS,
    INPUTS,
    NAMES,
    QUANTITIES,
    RESPONSES,
    SUMMED,
)
from pipelines.reading.report import column_line
from pipelines.reading.settings import KEEP
from schemas.descriptor import Constants
from schemas.parts import PART_COLUMNS

# Conversion factors are often rounded, as 6.9 kPa to the psi.
AGREEMENT = 0.002


def choose(fields: list[Field], table: FileTable, constants: Constants) -> list[Field]:
    rivals = defaultdict(list)
    for one in fields:
        if not all(map(is_no_value, one.column.cells)) or _is_named(one):
            rivals[one.quantity, one.test].append(one)
    chosen = {one for group in rivals.values() for one in _winners(group, table)}
    usable = []
    for one in (one for one in fields if one in chosen):
        if one.refusal is None or one.quantity not in INPUTS:
            usable.append(one)
        elif one.is_vital or one.spec.column:
            raise one.refusal
        else:
            table.report.warn(f"kept, but not read: {one.refusal.reason}", column=one.name)
    _settle_dataset_id(usable)
    _settle_lone_binder(usable, constants)
    return usable


def _settle_dataset_id(fields: list[Field]) -> None:
    """Without specimens to name, a `dataset_id` column makes no overlay."""
    quantities = {one.quantity for one in fields}
    for one in fields:
        if one.quantity == "dataset_id" and "specimen" not in quantities:
            one.quantity = "dataset"


def _settle_lone_binder(fields: list[Field], constants: Constants) -> None:
    """On its own, "Lime (%)" is the binder content, and says that the binder is lime."""
    binders = [one for one in fields if one.quantity in BINDERS]
    if len(binders) != 1 or binders[0].heading.exact or any(name in constants for name in BINDERS):
        return
    lone = binders[0]
    named = lone.quantity if lone.quantity in PART_COLUMNS else lone.column.header.heading.quantity
    if named in PART_COLUMNS and named != "other_binder_pct":
        part = named.removesuffix("_pct")
        lone.binder_kind = part.replace("_", " ")
        if f"{part}_gs" not in {*constants, *(one.quantity for one in fields)}:
            lone.quantity = "binder_pct"


def _is_named(one: Field) -> bool:
    return one.quantity in NAMES and any(cell != "" for cell in one.column.cells)


def _winners(group: list[Field], table: FileTable) -> list[Field]:
    if len(group) == 1:
        return group
    quantity = group[0].quantity
    group = [one for one in group if one.spec.column] or group
    if quantity in RESPONSES and len(group) > 1 and _are_replicates(group, table):
        for number, one in enumerate(group, 1):
            one.heading = replace(one.heading, number=-number)
        return group
    if QUANTITIES[quantity].form != "number":
        return [max(group, key=lambda one: one.heading.exact)]
    group = [one for one in group if one.stored_unit == units.PERCENT] or group
    if quantity in SUMMED:
        return _summed(group)
    if quantity in AVERAGED and all(one.column.header.heading.number for one in group):
        return _averaged(group)
    if any(one.refusal is None for one in group):
        for one in (one for one in group if one.refusal):
            table.report.warn(
                f"kept, but not read: another column gives {quantity}", column=one.name
            )
        group = [one for one in group if one.refusal is None]
    first, *others = sorted(group, key=lambda one: (one.unit != one.stored_unit, _rounding(one)))
    for other in others if first.refusal is None else ():
        _merge(first, other, table)
    return [first]


def _are_replicates(group: list[Field], table: FileTable) -> bool:
    """Under one repeated header they could also be ages, unless the table gives the age."""
    if group[0].spec.column:
        return True
    is_repeated = len({one.column.header.parts for one in group}) == 1
    differ = any(one.column.cells != group[0].column.cells for one in group)
    has_age = group[0].heading.curing_days or table.holding(("curing_days", "testing_date"))
    places = [at for at, c in enumerate(table.columns) if any(c is one.column for one in group)]
    are_replicates = is_repeated and differ and has_age and places[-1] - places[0] < len(group)
    if are_replicates:
        table.report.assume("the columns with this header are replicates", column=group[0].name)
    return bool(are_replicates)


def _summed(group: list[Field]) -> list[Field]:
    first = group[0]
    for other in group[1:]:
        first.refusal = first.refusal or other.refusal
        if other.stored_unit != first.stored_unit and first.refusal is None:
            reason = f"it cannot be added to '{first.name}': give both in one unit"
            first.refusal = UnusableError(reason, column=other.name)
        neither = np.isnan(first.values) & np.isnan(other.values)
        first.values = np.where(neither, np.nan, np.nansum([first.values, other.values], axis=0))
        first.faults |= {at: f"in '{other.name}', {why}" for at, why in other.faults.items()}
        first.added.append(other)
    return [first]


def _averaged(group: list[Field]) -> list[Field]:
    counts = np.sum([~np.isnan(one.values) for one in group], axis=0)
    (first,) = _summed(group)
    first.values = first.values / np.maximum(counts, 1)
    return [first]


def _merge(first: Field, other: Field, table: FileTable) -> None:
    """Two columns that agree restate each other, and one fills the other's gaps."""
    if (first.stored_unit, first.heading.basis) != (other.stored_unit, other.heading.basis):
        return
    rounding = _rounding(first) + _rounding(other) if first.unit != other.unit else 0
    differs = np.abs(first.values - other.values) > AGREEMENT * np.abs(first.values) + rounding
    # A few rows that differ are slips; where many do, the columns hold different things.
    if differs.sum() * 4 <= np.isfinite(first.values + other.values).sum():
        for at in np.flatnonzero(differs).tolist():
            first.faults[at] = (
                f"'{other.name}' contradicts it with {text_of(other.column.cells[at])}"
            )
        gaps = np.isnan(first.values)
        first.values = np.where(differs, np.nan, np.where(gaps, other.values, first.values))
        first.faults |= {
            at: f"in '{other.name}', {why}" for at, why in other.faults.items() if gaps[at]
        }
        return
    position = int(np.argmax(differs))
    advice = table.report.advice(*(column_line(one.name, None, KEEP) for one in (other, first)))
    first.refusal = UnusableError(
        f"both this column and '{other.name}' give {first.quantity}, and they differ; "
        f"to set one aside, {advice}",
        row=table.lines[position],
        column=first.name,
        value=text_of(first.column.cells[position]),
    )


def _rounding(one: Field) -> float:
    """Half the last digit that the column prints, in the stored unit."""
    scale = units.factor(one.unit, one.stored_unit) if one.unit and one.stored_unit else None
    printed = one.values[np.isfinite(one.values)] / (scale or 1)
    digits = next((d for d in range(7) if np.allclose(printed, printed.round(d), 1e-9, 0)), 7)
    return 0.5 * 10.0**-digits * (scale or 1)
