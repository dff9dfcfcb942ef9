"""Leaves one column for each quantity and test, where a table has several."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from pipelines.aliases import Array
from pipelines.reading.advice import offer
from pipelines.reading.cells import UnusableError, text_of
from pipelines.reading.columns.fields import Field
from pipelines.reading.layout.file_table import FileTable
from pipelines.reading.notation import units
from pipelines.reading.notation.headers import kind_of
from pipelines.reading.notation.marks import is_no_value
from pipelines.reading.notation.quantities import (
    AVERAGED,
    BINDERS,
    DIRECT,
    NAMES,
    QUANTITIES,
    RESULTS,
    SUMMED,
)
from pipelines.reading.report import column_line
from pipelines.reading.settings import KEEP
from schemas.descriptor import Constants
from schemas.quantities import PART_COLUMNS

# Conversion factors are often rounded, as 6.9 kPa to the psi.
AGREEMENT = 0.002


def resolve_duplicates(fields: list[Field], table: FileTable, constants: Constants) -> list[Field]:
    same_quantity = defaultdict(list)
    for one in fields:
        if not all(map(is_no_value, one.column.cells)) or _is_named(one):
            same_quantity[one.quantity, one.test].append(one)
    chosen = {one for group in same_quantity.values() for one in _resolve(group, table)}
    usable = []
    for one in (one for one in fields if one in chosen):
        if one.refusal is None or one.quantity not in DIRECT:
            usable.append(one)
        elif one.is_essential or one.spec.column:
            raise one.refusal
        else:
            message = f"This column is not read. {one.refusal.reason}"
            table.report.warn(message, *one.refusal.offers, column=one.name)
    _read_dataset_id(usable)
    _read_single_binder(usable, constants)
    return usable


def _read_dataset_id(fields: list[Field]) -> None:
    """A `dataset_id` column makes the file an overlay only beside a `specimen` column."""
    quantities = {one.quantity for one in fields}
    for one in fields:
        if one.quantity == "dataset_id" and "specimen" not in quantities:
            one.quantity = "dataset"


def _read_single_binder(fields: list[Field], constants: Constants) -> None:
    """On its own, "Lime (%)" is the binder content, and says that the binder is lime."""
    binders = [one for one in fields if one.quantity in BINDERS]
    if len(binders) != 1 or binders[0].heading.exact or any(name in constants for name in BINDERS):
        return
    one = binders[0]
    named = one.quantity if one.quantity in PART_COLUMNS else one.column.header.heading.quantity
    if kind := kind_of(named):
        one.binder_kind = kind
        if f"{kind.replace(' ', '_')}_gs" not in {
            *constants,
            *(other.quantity for other in fields),
        }:
            one.quantity = "binder_pct"


def _is_named(one: Field) -> bool:
    return one.quantity in NAMES and any(cell != "" for cell in one.column.cells)


def _resolve(group: list[Field], table: FileTable) -> list[Field]:
    if len(group) == 1:
        return group
    quantity = group[0].quantity
    group = [one for one in group if one.spec.column] or group
    if quantity in RESULTS and len(group) > 1 and _are_replicates(group, table):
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
            message = f"This column is kept, but not read, because another gives {quantity}."
            table.report.warn(message, column=one.name)
        group = [one for one in group if one.refusal is None]
    group = _without_weak_dissenters(group, table)
    first, *others = sorted(group, key=lambda one: (one.unit != one.stored_unit, _rounding(one)))
    for other in others if first.refusal is None else ():
        _merge(first, other, table)
    return [first]


def _without_weak_dissenters(group: list[Field], table: FileTable) -> list[Field]:
    """If "C (%)" differs from "Cement (%)", it is something else, such as the clay."""
    clear = next((one for one in group if not one.heading.weak and one.refusal is None), None)
    for one in group:
        if clear and one.heading.weak and _are_unlike(clear, one):
            one.column.quantity = None
    return [one for one in group if one.column.quantity]


def _differences(first: Field, other: Field) -> Array:
    rounding = _rounding(first) + _rounding(other) if first.unit != other.unit else 0
    return np.asarray(
        np.abs(first.values - other.values) > AGREEMENT * np.abs(first.values) + rounding
    )


def _are_unlike(first: Field, other: Field) -> bool:
    """A few differences are typing errors. With many, the columns hold different things."""
    return bool(
        _differences(first, other).sum() * 4 > np.isfinite(first.values + other.values).sum()
    )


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
        table.report.assume("These columns are read as replicates.", column=group[0].name)
    return bool(are_replicates)


def _summed(group: list[Field]) -> list[Field]:
    first = group[0]
    for other in group[1:]:
        first.refusal = first.refusal or other.refusal
        if other.stored_unit != first.stored_unit and first.refusal is None:
            reason = f"This column cannot be added to '{first.name}'. Give both in the same unit."
            first.refusal = UnusableError(reason, column=other.name)
        neither = np.isnan(first.values) & np.isnan(other.values)
        first.values = np.where(neither, np.nan, np.nansum([first.values, other.values], axis=0))
        first.faults |= {at: f"See '{other.name}'. {why}" for at, why in other.faults.items()}
        first.added.append(other)
    return [first]


def _averaged(group: list[Field]) -> list[Field]:
    counts = np.sum([~np.isnan(one.values) for one in group], axis=0)
    (first,) = _summed(group)
    first.values = first.values / np.maximum(counts, 1)
    return [first]


def _merge(first: Field, other: Field, table: FileTable) -> None:
    """If two columns agree, the second fills the empty cells of the first."""
    if (first.stored_unit, first.heading.basis) != (other.stored_unit, other.heading.basis):
        return
    differs = _differences(first, other)
    if not _are_unlike(first, other):
        for at in np.flatnonzero(differs).tolist():
            first.faults[at] = f"'{other.name}' gives {text_of(other.column.cells[at])} instead."
        gaps = np.isnan(first.values)
        first.values = np.where(differs, np.nan, np.where(gaps, other.values, first.values))
        first.faults |= {
            at: f"See '{other.name}'. {why}" for at, why in other.faults.items() if gaps[at]
        }
        return
    position = int(np.argmax(differs))
    lines = (column_line(one.name, None, KEEP) for one in (other, first))
    first.refusal = UnusableError(
        f"Both this column and '{other.name}' give {first.quantity}, but they differ.",
        offer("To leave one of them out", *lines),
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
