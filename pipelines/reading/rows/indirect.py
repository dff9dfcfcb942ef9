"""What laboratories record in place of the answer: loads, dates, bulk densities."""

from collections.abc import Callable
from datetime import datetime

import numpy as np

from pipelines.aliases import Array
from pipelines.reading.cells import Cell, UnusableError, text_of
from pipelines.reading.notation.dates import ages_by_order, ages_in, read_date
from pipelines.reading.notation.marks import is_no_value
from pipelines.reading.notation.quantities import MIX_AND_AGE, QUANTITIES
from pipelines.reading.report import some_of
from pipelines.reading.rows.specimen_rows import SpecimenRows

KPA_PER_N_MM2 = 1000
MM3_PER_CM3 = 1000
# A laboratory's own strength often allows for the specimen's bulging or its slenderness.
DISAGREEMENT = 0.05


def stand_in(batch: SpecimenRows, quantity: str, needed: Array) -> Array:
    """Its values. Where they are `needed`, a bad one rejects its row."""
    values, limits = batch.get(quantity), QUANTITIES[quantity]
    needed = needed & batch.active
    outside = (values < limits.low) | (values > limits.high)
    if (one := batch.fields.get(quantity)) and needed.any():
        if one.refusal:
            raise one.refusal
        for position, reason in one.faults.items():
            if needed[position]:
                batch.reject(position, quantity, reason)
        unit = f" {limits.unit.name}" if limits.unit and limits.unit.kind != "ratio" else ""
        reason = f"{quantity} must be from {limits.low:g} to {limits.high:g}{unit}"
        batch.reject_where(needed & outside, quantity, reason)
    return np.where(outside, np.nan, values)


def derive_ratios(batch: SpecimenRows) -> None:
    formulas: dict[str, tuple[str, Callable[[Array], Array]]] = {
        "soil_binder_ratio": ("binder_pct", lambda ratio: 100 / ratio),
        "binder_water_ratio": ("water_binder_ratio", lambda r: np.where(r > 0, 1 / r, np.nan)),
        "void_ratio": ("porosity_pct", lambda ratio: 100 * ratio / (1 + ratio)),
        "plastic_limit_pct": (
            "plasticity_index_pct",
            lambda pl: batch.get("liquid_limit_pct") - pl,
        ),
    }
    for source, (target, formula) in formulas.items():
        if source in batch.values:
            needed = np.full(batch.size, target not in batch.values and target in MIX_AND_AGE)
            _supply(batch, target, formula(stand_in(batch, source, needed)), source, slack=0.5)


def derive_strengths(batch: SpecimenRows) -> None:
    """qu = P/A, and qt = 2P/(πdh)."""
    sections: dict[str, tuple[str, Callable[[SpecimenRows, Array], Array], str]] = {
        "failure_load_n": ("qu_kpa", _area_mm2, "constants.diameter_mm = 50"),
        "splitting_load_n": ("qt_kpa", _splitting_area_mm2, "constants.height_mm = 100"),
    }
    for source, (target, area_mm2, line) in sections.items():
        if source not in batch.values:
            continue
        is_reported = target in batch.values
        if is_reported:
            _forget_idle_formulas(batch, source, target)
        needed = np.isnan(batch.get(target)) & (not is_reported or not _is_refused(batch))
        load_n = stand_in(batch, source, needed)
        needed &= ~np.isnan(load_n)
        strength = KPA_PER_N_MM2 * load_n / area_mm2(batch, needed)
        if not is_reported and needed.any() and not _has_size(batch, target):
            line = line if "diameter_mm" in batch.values else "constants.diameter_mm = 50"
            raise UnusableError(
                "a load needs the specimen's size; add a column for it, or "
                f"{batch.table.report.advice(line)} with the right value",
                row=batch.table.header_line,
                column=batch.fields[source].name,
            )
        sizeless = needed & np.isnan(strength) & batch.accepted()
        batch.reject_where(sizeless, source, "the row gives a load but not the specimen's size")
        _supply(batch, target, strength, source)


def _forget_idle_formulas(batch: SpecimenRows, load: str, strength: str) -> None:
    """A spreadsheet shows a strength of 0 until the load is typed in."""
    idle = (batch.values[strength] == 0) & np.isnan(batch.values[load])
    if idle.any() and not np.isnan(batch.values[load]).all():
        batch.values[strength] = np.where(idle, np.nan, batch.values[strength])
        message = "a strength of 0 beside an empty load is read as not yet tested"
        batch.table.report.assume(message, column=batch.fields[strength].name)


def derive_age(batch: SpecimenRows) -> None:
    if not {"casting_date", "testing_date"} <= batch.fields.keys():
        return
    cast, tested = (batch.fields[name].column.cells for name in ("casting_date", "testing_date"))
    needed = np.isnan(batch.get("curing_days"))
    order = batch.settings.date_order
    readings = {order: ages_in(cast, tested, order)} if order else ages_by_order(cast, tested)
    ages = [np.array(days, dtype=float) for days in readings.values()]
    differs = ~np.isclose(ages[0], ages[-1], equal_nan=True)
    if not order and (needed & batch.active).any():
        _refuse_unclear_dates(batch, differs & needed, ages, [*cast, *tested])
    for name, cells in (("casting_date", cast), ("testing_date", tested)):
        for position in np.flatnonzero(needed & np.isnan(ages[0])).tolist():
            cell = cells[position]
            if not is_no_value(cell) and next(iter(readings)) not in read_date(cell):
                batch.reject(position, name, "this is not a date like the others; write 2024-03-28")
    batch.reject_where(needed & (ages[0] < 0), "testing_date", "the test is before the casting")
    _supply(batch, "curing_days", np.where(differs, np.nan, ages[0]), "testing_date", slack=1)


def derive_dry_density(batch: SpecimenRows, water_pct: Array) -> None:
    """`water_pct` is over dry solids."""
    needed = np.isnan(batch.get("dry_density_g_cm3")) & ~np.isnan(water_pct)
    source = "bulk_density_g_cm3"
    if source in batch.values:
        bulk = stand_in(batch, source, needed & ("dry_density_g_cm3" not in batch.values))
    elif {"specimen_mass_g", "height_mm"} <= batch.values.keys():
        source, unneeded = "specimen_mass_g", np.zeros(batch.size, dtype=bool)
        volume_mm3 = _area_mm2(batch, unneeded) * stand_in(batch, "height_mm", unneeded)
        bulk = MM3_PER_CM3 * stand_in(batch, source, unneeded) / volume_mm3
    else:
        return
    _supply(batch, "dry_density_g_cm3", bulk / (1 + water_pct / 100), source)


def _area_mm2(batch: SpecimenRows, needed: Array) -> Array:
    area = np.full(batch.size, np.nan)
    for quantity, scale, power in (
        ("area_mm2", 1, 1),
        ("diameter_mm", np.pi / 4, 2),
        ("side_mm", 1, 2),
    ):
        if quantity in batch.values:
            size = stand_in(batch, quantity, needed & np.isnan(area))
            area = np.where(np.isnan(area), scale * size**power, area)
    return area


def _splitting_area_mm2(batch: SpecimenRows, needed: Array) -> Array:
    return np.pi * stand_in(batch, "diameter_mm", needed) * stand_in(batch, "height_mm", needed) / 2


def _has_size(batch: SpecimenRows, target: str) -> bool:
    if target == "qt_kpa":
        return {"diameter_mm", "height_mm"} <= batch.values.keys()
    return bool({"area_mm2", "diameter_mm", "side_mm"} & batch.values.keys())


def _is_refused(batch: SpecimenRows) -> bool:
    return any(one.refusal for one in batch.fields.values())


def _supply(batch: SpecimenRows, target: str, values: Array, source: str, slack: float = 0) -> None:
    reported, report = batch.get(target), batch.table.report
    column = batch.fields[source].name if source in batch.fields else None
    differs = batch.active & (
        np.abs(reported - values) > np.maximum(DISAGREEMENT * reported, slack)
    )
    if differs.any():
        first, *_ = positions = np.flatnonzero(differs).tolist()
        report.warn(
            f"this gives a {target} of {values[first]:.4g}, but {reported[first]:.4g} is reported "
            f"and used (rows {some_of(batch.table.lines[at] for at in positions)})",
            row=batch.table.lines[first],
            column=column,
        )
    if (np.isnan(reported) & ~np.isnan(values)).any():
        report.assume(f"{target} is worked out from this column", column=column)
        batch.fill(target, values, source)


def _refuse_unclear_dates(
    batch: SpecimenRows, differs: Array, ages: list[Array], cells: list[Cell]
) -> None:
    advice = batch.table.report.advice('date_order = "dmy"', 'date_order = "mdy"')
    tested = batch.fields["testing_date"]
    if differs.any():
        position = int(np.argmax(differs))
        raise UnusableError(
            f"the age is {ages[0][position]:g} days if the day comes first, and "
            f"{ages[-1][position]:g} if the month does; to say which, {advice}",
            row=batch.table.lines[position],
            column=tested.name,
            value=text_of(tested.column.cells[position]),
        )
    # A spreadsheet in another locale converts the dates that it can, with day and month swapped.
    distinct = set(cells)
    converted = [cell.day for cell in distinct if isinstance(cell, datetime)]
    left = [cell for cell in distinct if isinstance(cell, str) and 0 < len(read_date(cell)) < 3]
    if converted and left and max(converted) <= 12:
        raise UnusableError(
            "some dates are text and some are not, so the spreadsheet may have swapped days and "
            f"months; type them again, or if they are right, {advice}",
            row=batch.table.header_line,
            column=tested.name,
            value=min(left),
        )
