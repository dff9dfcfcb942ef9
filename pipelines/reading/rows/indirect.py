"""Calculates input columns from indirect measurements, such as loads, dates and bulk densities."""

from collections.abc import Callable
from datetime import datetime

import numpy as np

from pipelines.aliases import Array
from pipelines.models.phases import without_pct
from pipelines.reading.advice import ask_value, offer
from pipelines.reading.cells import Cell, UnusableError, text_of
from pipelines.reading.columns.fields import header_error
from pipelines.reading.notation.dates import (
    USUAL_AGES,
    ages_by_order,
    ages_in,
    likeness_to_ages,
    read_date,
)
from pipelines.reading.notation.marks import is_no_value
from pipelines.reading.notation.quantities import (
    MIX_AND_AGE,
    QUANTITIES,
    WATER_CONTENTS,
)
from pipelines.reading.report import some_of
from pipelines.reading.rows.specimen_rows import SpecimenRows

KPA_PER_N_MM2 = 1000
MM3_PER_CM3 = 1000
# A laboratory's own strength often allows for the specimen's bulging or its slenderness.
DISAGREEMENT = 0.05
# The area is scale × size^power.
AREA_FROM = {"area_mm2": (1, 1), "diameter_mm": (np.pi / 4, 2), "side_mm": (1, 2)}


def checked(rows: SpecimenRows, quantity: str, needed: Array | bool = False) -> Array:
    """Returns the quantity's valid values. In a row where it is `needed`, a bad one is reported."""
    values, limits = rows.get(quantity), QUANTITIES[quantity]
    needed = needed & rows.active
    outside = (values < limits.low) | (values > limits.high)
    if (one := rows.fields.get(quantity)) and needed.any():
        if one.refusal:
            raise one.refusal
        rows.discard_faults(quantity, needed)
        unit = f" {limits.unit.name}" if limits.unit and limits.unit.kind != "ratio" else ""
        reason = f"{quantity} must be from {limits.low:g} to {limits.high:g}{unit}."
        rows.discard(needed & outside, quantity, reason)
    return np.where(outside, np.nan, values)


def derive_ratios(rows: SpecimenRows) -> None:
    formulas: dict[str, tuple[str, Callable[[Array], Array]]] = {
        "soil_binder_ratio": ("binder_pct", lambda ratio: 100 / ratio),
        "binder_water_ratio": ("water_binder_ratio", lambda r: np.where(r > 0, 1 / r, np.nan)),
        "void_ratio": ("porosity_pct", lambda ratio: 100 * ratio / (1 + ratio)),
        "plastic_limit_pct": ("plasticity_index_pct", lambda limit: _plasticity_index(rows, limit)),
    }
    for source, (target, formula) in formulas.items():
        if source in rows.values:
            needed = np.full(rows.size, target not in rows.values and target in MIX_AND_AGE)
            _fill_from(rows, target, formula(checked(rows, source, needed)), source, slack=0.5)


def _plasticity_index(rows: SpecimenRows, plastic_limit_pct: Array) -> Array:
    index = rows.get("liquid_limit_pct") - plastic_limit_pct
    if (rows.active & (index <= 0)).any():
        rows.report.assume(
            "A plastic limit at or above the liquid limit is read as a non-plastic soil, with a "
            "plasticity index of 0."
        )
    return np.asarray(np.maximum(index, 0))


def derive_strengths(rows: SpecimenRows) -> None:
    """qu = P/A, and qt = 2P/(πdh)."""
    sections: dict[str, tuple[str, Callable[[SpecimenRows, Array], Array], str]] = {
        "failure_load_n": ("qu_kpa", _area_mm2, "constants.diameter_mm = 50"),
        "splitting_load_n": ("qt_kpa", _splitting_area_mm2, "constants.height_mm = 100"),
    }
    for source, (target, area_mm2, line) in sections.items():
        if source not in rows.values:
            continue
        is_reported = target in rows.values
        if is_reported:
            _clear_untested(rows, source, target)
        needed = np.isnan(rows.get(target)) & (not is_reported or not _is_refused(rows))
        load_n = checked(rows, source, needed)
        needed &= ~np.isnan(load_n)
        strength = KPA_PER_N_MM2 * load_n / area_mm2(rows, needed)
        if not is_reported and needed.any() and not _has_size(rows, target):
            line = line if "diameter_mm" in rows.values else "constants.diameter_mm = 50"
            remedy = ask_value(line, besides="Add a column for it")
            reason = "A load needs the size of the specimen."
            raise header_error(rows.table, rows.fields[source].name, reason, remedy)
        sizeless = needed & np.isnan(strength) & rows.accepted()
        rows.reject_where(sizeless, source, "The row gives a load, but not the specimen's size.")
        _fill_from(rows, target, strength, source)


def _clear_untested(rows: SpecimenRows, load: str, strength: str) -> None:
    """A spreadsheet shows a strength of 0 until the load is typed in."""
    untested = (rows.values[strength] == 0) & np.isnan(rows.values[load])
    if untested.any() and not np.isnan(rows.values[load]).all():
        rows.values[strength] = np.where(untested, np.nan, rows.values[strength])
        message = "A strength of 0 beside an empty load is read as not yet tested."
        rows.report.assume(message, column=rows.fields[strength].name)


def derive_age(rows: SpecimenRows) -> None:
    if not {"casting_date", "testing_date"} <= rows.fields.keys():
        return
    cast, tested = (rows.fields[name].column.cells for name in ("casting_date", "testing_date"))
    needed = np.isnan(rows.get("curing_days"))
    order = rows.settings.date_order
    if (needed & rows.active).any():
        cast, tested = _without_swaps(rows, cast, tested)
    readings = {order: ages_in(cast, tested, order)} if order else ages_by_order(cast, tested)
    ages = [np.array(days, dtype=float) for days in readings.values()]
    differs = ~np.isclose(ages[0], ages[-1], equal_nan=True)
    if not order and (differs & needed & rows.active).any():
        raise _unclear_dates(rows, int(np.argmax(differs & needed & rows.active)), ages)
    for name, cells in (("casting_date", cast), ("testing_date", tested)):
        for position in np.flatnonzero(needed & np.isnan(ages[0])).tolist():
            cell = cells[position]
            if not is_no_value(cell) and next(iter(readings)) not in read_date(cell):
                rows.reject(position, name, "This date is not valid. Write it like 2024-03-28.")
    rows.reject_where(needed & (ages[0] < 0), "testing_date", "The test is before the casting.")
    _fill_from(rows, "curing_days", np.where(differs, np.nan, ages[0]), "testing_date", slack=1)


def derive_dry_density(rows: SpecimenRows, water_pct: Array) -> None:
    """`water_pct` is over dry solids."""
    needed = np.isnan(rows.get("dry_density_g_cm3")) & ~np.isnan(water_pct)
    source = "bulk_density_g_cm3"
    if source in rows.values:
        bulk = checked(rows, source, needed & ("dry_density_g_cm3" not in rows.values))
    elif {"specimen_mass_g", "height_mm"} <= rows.values.keys():
        source = "specimen_mass_g"
        volume_mm3 = _area_mm2(rows, np.zeros(rows.size, bool)) * checked(rows, "height_mm")
        bulk = MM3_PER_CM3 * checked(rows, source) / volume_mm3
    else:
        return
    _fill_from(rows, "dry_density_g_cm3", without_pct(bulk, water_pct), source)


def derive_water_from_solids(rows: SpecimenRows) -> None:
    """The solids concentration of a backfill is its dry solids over its total mass."""
    source = "solids_concentration_pct"
    if source in rows.values and rows.values.keys().isdisjoint(
        (*WATER_CONTENTS, "water_binder_ratio")
    ):
        _fill_from(rows, "water_pct", 10_000 / checked(rows, source, True) - 100, source)


def derive_soil_density(rows: SpecimenRows) -> None:
    if {"soil_bulk_density_g_cm3", "soil_water_pct"} <= rows.values.keys():
        bulk, water_pct = checked(rows, "soil_bulk_density_g_cm3"), checked(rows, "soil_water_pct")
        rows.fill("soil_dry_density_g_cm3", without_pct(bulk, water_pct))


def fill_from_optimum(rows: SpecimenRows) -> None:
    """With `moulded_at_optimum`, a mix's Proctor optimum stands for a water or density it lacks."""
    optimum, densest = "optimum_water_pct", "max_dry_density_g_cm3"
    waters = (*WATER_CONTENTS, "water_binder_ratio", "slurry_water_binder_ratio")
    packing = ("porosity_pct", "porosity_binder_ratio", "compaction_pct", "void_ratio")
    densities = ("dry_density_g_cm3", *packing, "bulk_density_g_cm3", "specimen_mass_g")
    is_stated = rows.settings.moulded_at_optimum
    if is_stated and not rows.values.keys() & {optimum, densest}:
        message = "moulded_at_optimum has no effect, because the table has no OMC and no MDD."
        rows.report.warn(message, row=rows.table.header_line)
    for source, target, own in ((optimum, "water_pct", waters), (densest, densities[0], densities)):
        lacks = np.all([np.isnan(rows.get(name)) for name in own], axis=0) & rows.active
        column = rows.fields[source].name if source in rows.fields else None
        if source in rows.values and is_stated:
            values = np.where(lacks, checked(rows, source, lacks), np.nan)
            if not np.isnan(values).all():
                rows.fill(target, values, source)
                message = f"The specimens are taken as moulded at the Proctor optimum, so {target}"
                rows.report.assume(f"{message} is assumed to equal {source}.", column=column)
        elif column and np.array_equal(lacks, rows.active):
            remedy = offer("If they were moulded at it", "moulded_at_optimum = true")
            message = f"The table gives the Proctor optimum, but no {target} for the specimens."
            rows.report.warn(message, remedy, column=column)


def _area_mm2(rows: SpecimenRows, needed: Array) -> Array:
    area = np.full(rows.size, np.nan)
    for quantity, (scale, power) in AREA_FROM.items():
        if quantity in rows.values:
            size = checked(rows, quantity, needed & np.isnan(area))
            area = np.where(np.isnan(area), scale * size**power, area)
    return area


def _splitting_area_mm2(rows: SpecimenRows, needed: Array) -> Array:
    return np.pi * checked(rows, "diameter_mm", needed) * checked(rows, "height_mm", needed) / 2


def _has_size(rows: SpecimenRows, target: str) -> bool:
    if target == "qt_kpa":
        return {"diameter_mm", "height_mm"} <= rows.values.keys()
    return bool({"area_mm2", "diameter_mm", "side_mm"} & rows.values.keys())


def _is_refused(rows: SpecimenRows) -> bool:
    return any(one.refusal for one in rows.fields.values())


def _fill_from(
    rows: SpecimenRows, target: str, values: Array, source: str, slack: float = 0
) -> None:
    """Fills the gaps in `target`, and warns where a reported value differs from `values`."""
    reported = rows.get(target)
    column = rows.fields[source].name if source in rows.fields else None
    allowed = np.maximum(DISAGREEMENT * reported, slack)
    differs = rows.active & (np.abs(reported - values) > allowed)
    if differs.any():
        at = int(np.argmax(differs))
        message = f"This column gives a {target} of {values[at]:.4g}, but {reported[at]:.4g} is"
        rows.warn_where(differs, column, f"{message} reported and used.")
    if (np.isnan(reported) & ~np.isnan(values)).any():
        rows.report.assume(f"{target} is calculated from this column.", column=column)
        rows.fill(target, values, source)


def _unclear_dates(rows: SpecimenRows, position: int, ages: list[Array]) -> UnusableError:
    tested = rows.fields["testing_date"]
    return UnusableError(
        f"The age is {ages[0][position]:g} days if the day comes first, and "
        f"{ages[-1][position]:g} if the month does.",
        offer("To say which", 'date_order = "dmy"', 'date_order = "mdy"'),
        row=rows.table.lines[position],
        column=tested.name,
        value=text_of(tested.column.cells[position]),
    )


def _without_swaps(rows: SpecimenRows, cast: list[Cell], tested: list[Cell]) -> list[list[Cell]]:
    """A spreadsheet in another locale converts the dates that it can, with day and month swapped.

    It leaves the others as text. The ages show whether that has happened.
    """
    distinct, column = {*cast, *tested}, rows.fields["testing_date"].name
    converted = [cell for cell in distinct if isinstance(cell, datetime)]
    if not converted or any(cell.day > 12 for cell in converted):
        return [cast, tested]
    back: dict[Cell, Cell] = {day: day.replace(month=day.day, day=day.month) for day in converted}
    swapped = [[back.get(cell, cell) for cell in cells] for cells in (cast, tested)]
    as_given, as_swapped = (
        next(iter(ages_by_order(*one).values())) for one in ((cast, tested), swapped)
    )
    gain = likeness_to_ages(as_swapped) - likeness_to_ages(as_given)
    is_mixed = any(isinstance(cell, str) and 0 < len(read_date(cell)) < 3 for cell in distinct)
    cause = "The spreadsheet may have swapped the day and the month in the dates that it converted."
    if gain > 0 and is_mixed and all(age in (None, *USUAL_AGES) for age in as_swapped):
        ages = some_of(f"{age:g}" for age in dict.fromkeys(as_swapped) if age is not None)
        message = f"{cause} They are swapped back, which gives ages of {ages} days."
        rows.report.warn(message, column=column)
        return swapped
    if (
        is_mixed
        and as_given != as_swapped
        and (gain > 0 or (gain == 0 and not rows.settings.date_order))
    ):
        reason = (
            f"{cause} No line in a descriptor can fix this. Type the dates again, like 2024-03-28."
        )
        raise header_error(rows.table, column, reason)
    if gain > 0:
        rows.report.warn(
            f"{cause} Check the ages, such as {max(filter(None, as_given), default=0):g} days.",
            column=column,
        )
    return [cast, tested]
