"""A table's rows as specimens: one set for each age, condition or replicate across the columns."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from pipelines.aliases import Array
from pipelines.reading.advice import Offer, offer
from pipelines.reading.cells import text_of
from pipelines.reading.columns.fields import Field, Test
from pipelines.reading.layout.file_table import FileTable
from pipelines.reading.notation.headers import kind_of_test
from pipelines.reading.notation.marks import is_no_value, is_untreated
from pipelines.reading.notation.quantities import (
    AS_TENSILE,
    BINDERS,
    INPUTS,
    NAMES,
    QUANTITIES,
    RESULTS,
    WATER_CONTENTS,
)
from pipelines.reading.notation.units import KG_M3
from pipelines.reading.report import LONGEST_VALUE, Report, column_line
from schemas.descriptor import Settings
from schemas.quantities import PART_COLUMNS

Labels = list[str | None]

# The parts of a dataset's name. It is empty for a source's only dataset.
Name = tuple[str, ...]

NO_TEST = (None, None, None, None, None, None)
# Without one of these, a row has no result, no binder content or no age.
ESSENTIAL = frozenset(
    (
        *(*RESULTS, *BINDERS, "binder_kg_m3", "soil_binder_ratio", "curing_days"),
        *("diameter_mm", "height_mm", "side_mm", "area_mm2"),
    )
)
TENSILE_TEST = re.compile(r"(?i)split|tensi|brazil|\b(sts|its|bts|qt)\b")


@dataclass
class SpecimenRows:
    """Arrays have one element for each row of the table; `active` marks those that are specimens.

    `fields` gives the column that each quantity comes from, and `rejected` the cells rejected.
    `emptied` marks the bad cells of optional quantities, which no constant may fill.
    """

    table: FileTable
    settings: Settings
    fields: dict[str, Field]
    active: Array
    series: str = ""
    values: dict[str, Array] = field(default_factory=dict)
    labels: dict[str, Labels] = field(default_factory=dict)
    binder_kinds: Labels = field(init=False)
    rejected: set[tuple[int, str | None]] = field(default_factory=set)
    emptied: dict[str, Array] = field(default_factory=dict)
    essential: frozenset[str] = ESSENTIAL

    def __post_init__(self) -> None:
        self.binder_kinds = [None] * self.size

    @property
    def report(self) -> Report:
        return self.table.report

    @property
    def size(self) -> int:
        return len(self.table.lines)

    @property
    def is_overlay(self) -> bool:
        return "dataset_id" in self.fields

    @property
    def has_results(self) -> bool:
        return not self.fields.keys().isdisjoint(RESULTS)

    def get(self, quantity: str) -> Array:
        found = self.values.get(quantity)
        return np.full(self.size, np.nan) if found is None else found

    def fill(self, quantity: str, values: Array, source: str | None = None) -> None:
        """Fills only the empty values. `source` is the quantity that `values` come from."""
        self.values[quantity] = np.where(np.isnan(self.get(quantity)), values, self.get(quantity))
        if source in self.fields:
            self.fields.setdefault(quantity, self.fields[source])

    def reject(self, position: int, quantity: str, reason: str, *offers: Offer) -> None:
        source = self.fields.get(quantity)
        column = source.name if source else quantity
        if self.active[position] and (position, column) not in self.rejected:
            self.rejected.add((position, column))
            value = text_of(source.column.cells[position]) if source else None
            row = self.table.lines[position]
            self.table.report.reject(reason, *offers, row=row, column=column, value=value)

    def reject_where(self, broken: Array, quantity: str, reason: str, *offers: Offer) -> None:
        for position in np.flatnonzero(broken).tolist():
            self.reject(position, quantity, reason, *offers)

    def discard(self, bad: Array, quantity: str, reason: str, *offers: Offer) -> None:
        """A bad essential value rejects its row. Any other is left empty, with a warning."""
        if quantity in self.essential:
            self.reject_where(bad, quantity, reason, *offers)
        elif bad.any():
            self.values[quantity] = np.where(bad, np.nan, self.get(quantity))
            self.emptied[quantity] = self.emptied.get(quantity, False) | bad
            source, bad = self.fields.get(quantity), bad & self.accepted()
            cell = text_of(source.column.cells[bad.argmax()])[:LONGEST_VALUE] if source else ""
            found = f" in place of '{cell}'" if cell else ""
            message = f"{reason} The row is kept, and {quantity} is left empty{found}."
            self.warn_where(bad, source.name if source else quantity, message, *offers)

    def discard_faults(self, quantity: str, among: Array) -> None:
        """Discards the cells that could not be read as numbers."""
        by_reason = defaultdict(list)
        for position, reason in self.fields[quantity].faults.items():
            by_reason[reason].append(position)
        for reason, positions in by_reason.items():
            self.discard(among & np.isin(np.arange(self.size), positions), quantity, reason)

    def warn_where(self, flagged: Array, column: str | None, message: str, *offers: Offer) -> None:
        lines = [self.table.lines[at] for at in np.flatnonzero(flagged).tolist()]
        self.report.warn_of_rows(message, lines, column, *offers)

    def untreated(self) -> Array:
        contents = [self.values[name] for name in BINDERS if name in self.values]
        return np.fmax.reduce(contents) == 0 if contents else np.zeros(self.size, dtype=bool)

    def accepted(self) -> Array:
        accepted = self.active.copy()
        accepted[[position for position, _ in self.rejected]] = False
        return accepted


def rows_by_test(table: FileTable, fields: list[Field], settings: Settings) -> list[SpecimenRows]:
    by_test = defaultdict(list)
    for one in fields:
        by_test[one.test].append(one)
    tests = [test for test, group in by_test.items() if any(f.quantity in RESULTS for f in group)]
    sets = []
    for test in tests or [NO_TEST]:
        own = {one.quantity: one for one in fields if _applies(one, test, len(tests))}
        own |= {one.quantity: one for one in by_test[test]}
        results = [one for one in own.values() if one.quantity in RESULTS]
        active = np.any([np.zeros(len(table.lines), bool), *map(_is_given, results)], axis=0)
        rows = SpecimenRows(table, settings, own, active, series=test[3] or "")
        sets.append(rows)
    for rows, test in zip(sets, tests or [NO_TEST], strict=True):
        _load(rows, test, [(other, one.active) for other, one in zip(tests, sets, strict=False)])
    if not sets[0].is_overlay:
        sets[0].active |= ~np.any([rows.active for rows in sets], axis=0)
    return sets


def _applies(one: Field, test: Test, test_count: int) -> bool:
    """A size or an age serves every test of its row, but a result serves only one."""
    if one.quantity in RESULTS or (
        one.quantity in ("stiffness_mpa", "qu_cv_pct") and test_count > 1
    ):
        return False
    return all(mine in (None, theirs) for mine, theirs in zip(one.test, test, strict=True))


def _is_given(one: Field) -> Array:
    if one.refusal:
        return np.array([not is_no_value(cell) for cell in one.column.cells], dtype=bool)
    given = ~np.isnan(one.values)
    given[list(one.faults)] = True
    return given


def _load(rows: SpecimenRows, test: Test, tested: list[tuple[Test, Array]]) -> None:
    """`tested` gives each test of the table, with the rows that have a result for it."""
    for quantity, one in rows.fields.items():
        if QUANTITIES[quantity].form == "number":
            rows.values[quantity] = one.values
        elif QUANTITIES[quantity].form == "label":
            rows.labels[quantity] = labels_of(one)
    for quantity, value in _levels(test).items():
        tests = [active for other, active in tested if _levels(other).get(quantity, value) != value]
        _set_level(rows, quantity, value, np.any([np.zeros(rows.size, bool), *tests], axis=0))
    if condition := test[1]:
        others = rows.labels.get("condition", [None] * rows.size)
        rows.labels["condition"] = [
            f"{other}, {condition}" if other not in (None, condition) else condition
            for other in others
        ]
    _mark_controls(rows)
    rows.binder_kinds = _kinds(rows)


def _levels(test: Test) -> dict[str, float]:
    levels = {"curing_days": test[0], "binder_pct": test[2], **dict(test[4] or ())}
    return {quantity: value for quantity, value in levels.items() if value is not None}


def _set_level(rows: SpecimenRows, quantity: str, value: float, has_others: Array) -> None:
    """A row with results at several ages has no single age, so the headers are used for it."""
    differs = np.abs(rows.get(quantity) - value) > 0.1 * abs(value)
    if one := rows.fields.get(quantity):
        # The age of such a row may be written as "7/28".
        differs[[at for at in one.faults if has_others[at]]] = True
        rows.fields[quantity] = replace(
            one, faults={at: why for at, why in one.faults.items() if not has_others[at]}
        )
        message = (
            f"The row has results for several values of {quantity}, so their headers are used."
        )
        rows.warn_where(differs & has_others & rows.active, one.name, message)
        remedy = offer("If the header is right", column_line(one.name, None, "keep"))
        reason = f"The header of the result says {value:g}."
        rows.reject_where(differs & ~has_others, quantity, reason, remedy)
    rows.values[quantity] = np.where(
        differs | np.isnan(rows.get(quantity)), value, rows.get(quantity)
    )
    if quantity == "water_pct":
        rows.report.assume(
            "The water content in a header is taken over dry solids (soil and binder)."
        )


def _mark_controls(rows: SpecimenRows) -> None:
    """A specimen labelled "Untreated" has no binder, even if its binder cell is empty."""
    gaps = np.isnan(rows.get("binder_pct"))
    if "binder_pct" in rows.fields and gaps.any():
        labels = [rows.labels[n] for n in ("specimen", "mix", "binder_type") if n in rows.labels]
        for position in np.flatnonzero(gaps).tolist():
            if any(is_untreated(texts[position] or "") for texts in labels):
                rows.values["binder_pct"][position] = 0


def labels_of(one: Field) -> Labels:
    """ "Soaked" and "soaked" are one condition, spelt as it first appears."""
    spellings: dict[str, str] = {}
    labels = {}
    for cell in dict.fromkeys(one.column.cells):
        text = text_of(cell)
        if one.quantity in ("condition", "binder_type", "soil"):
            text = spellings.setdefault(" ".join(text.casefold().split()), text)
        labels[cell] = (
            None if cell == "" or (one.quantity not in NAMES and is_no_value(cell)) else text
        )
    return [labels[cell] for cell in one.column.cells]


def _kinds(rows: SpecimenRows) -> Labels:
    """Returns the name of each row's binder, or "blend" if it has several."""
    parts = [part for part in PART_COLUMNS if part in rows.values]
    if not parts:
        named = (one.binder_kind or one.heading.binder_kind for one in rows.fields.values())
        return [next(filter(None, named), None)] * rows.size
    present = np.array([rows.values[part] > 0 for part in parts])
    names = [None, *(part.removesuffix("_pct").replace("_", " ") for part in parts), "blend"]
    count = present.sum(axis=0)
    codes = np.select([count == 0, count == 1], [0, present.argmax(axis=0) + 1], len(names) - 1)
    return [names[code] for code in codes.tolist()]


def split_by_test_type(rows: SpecimenRows) -> None:
    """Moves a result to the tensile strength if the `test_type` column says so."""
    kinds = rows.labels.get("test_type")
    if kinds is None or any(tensile in rows.fields for tensile in AS_TENSILE.values()):
        return
    named = {
        kind: "tensile" if TENSILE_TEST.search(kind) else kind_of_test(kind)
        for kind in set(kinds)
        if kind
    }
    tests = np.array([(named[kind] or "other") if kind else "" for kind in kinds])
    tensile = tests == "tensile"
    if any(named.values()):
        reason = "Only unconfined compression and splitting tests are read."
        rows.reject_where(tests == "other", "test_type", reason)
    for quantity, other in AS_TENSILE.items():
        if quantity in rows.values and tensile.any():
            rows.fill(other, np.where(tensile, rows.values[quantity], np.nan), quantity)
            rows.values[quantity] = np.where(tensile, np.nan, rows.values[quantity])


def _needed_for_binder(rows: SpecimenRows) -> set[str]:
    """The water or density through which the binder content will be calculated."""
    given = {*rows.values, *rows.settings.constants}
    binders = [one for name, one in rows.fields.items() if name in BINDERS]
    bases = {one.heading.basis for one in binders}
    waters = {"soil_water_pct"}
    if "soil_water_pct" not in given or "total_mass" in bases:
        waters = {*WATER_CONTENTS, "water_binder_ratio"}
    if binders and all(one.stored_unit == KG_M3 for one in binders) and "soil_kg_m3" not in given:
        if "soil_dry_density_g_cm3" in given:
            return {"soil_dry_density_g_cm3"}
        if "soil_bulk_density_g_cm3" in given:
            return {"soil_bulk_density_g_cm3", *waters}
        return {"dry_density_g_cm3"}
    return waters if bases & {"wet_soil", "total_mass"} else set()


def discard_bad_cells(rows: SpecimenRows) -> None:
    """A bad cell of an indirect measurement is reported later, and only if it is needed."""
    untreated, rows.essential = rows.untreated(), ESSENTIAL | _needed_for_binder(rows)
    # The essential ones come first, so that a rejected row gets no warning as well.
    for quantity in sorted(filter(INPUTS.get, rows.fields), key=lambda q: q not in rows.essential):
        # With no binder, a spreadsheet's w/c is #DIV/0!.
        rows.discard_faults(
            quantity, ~untreated if quantity == "water_binder_ratio" else rows.active
        )
    if "water_binder_ratio" in rows.values:
        ratio = rows.values["water_binder_ratio"]
        rows.values["water_binder_ratio"] = np.where(untreated & (ratio == 0), np.nan, ratio)
