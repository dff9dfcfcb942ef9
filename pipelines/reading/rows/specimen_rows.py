"""A table's specimens, in one batch for each age, condition or replicate across its columns."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from pipelines.aliases import Array
from pipelines.reading.cells import text_of
from pipelines.reading.columns.fields import Field, Test
from pipelines.reading.layout.subjects import COMPRESSIVE, OTHER_TEST
from pipelines.reading.layout.tables import FileTable
from pipelines.reading.notation.marks import UNTREATED, is_no_value
from pipelines.reading.notation.quantities import (
    AS_TENSILE,
    BINDERS,
    INPUTS,
    NAMES,
    QUANTITIES,
    RESPONSES,
)
from schemas.descriptor import Settings
from schemas.parts import PART_COLUMNS

Labels = list[str | None]

NO_TEST = (None, None, None, None, None)
TENSILE_TEST = re.compile(r"(?i)split|tensi|brazil|\b(sts|its|bts|qt)\b")


@dataclass
class SpecimenRows:
    """Arrays have one element for each row of the table; `active` marks those that are specimens.

    `fields` tells, for each quantity, the column to blame for its value.
    """

    table: FileTable
    settings: Settings
    fields: dict[str, Field]
    active: Array
    series: str = ""
    values: dict[str, Array] = field(default_factory=dict)
    labels: dict[str, Labels] = field(default_factory=dict)
    binder_kinds: Labels = field(init=False)
    blamed: set[tuple[int, str | None]] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.binder_kinds = [None] * self.size

    @property
    def size(self) -> int:
        return len(self.table.lines)

    @property
    def is_overlay(self) -> bool:
        return "dataset_id" in self.fields

    def get(self, quantity: str) -> Array:
        found = self.values.get(quantity)
        return np.full(self.size, np.nan) if found is None else found

    def fill(self, quantity: str, values: Array, source: str | None = None) -> None:
        """A reported value wins. `source` is the quantity that `values` come from."""
        self.values[quantity] = np.where(np.isnan(self.get(quantity)), values, self.get(quantity))
        if source in self.fields:
            self.fields.setdefault(quantity, self.fields[source])

    def reject(self, position: int, quantity: str, reason: str) -> None:
        blamed = self.fields.get(quantity)
        column = blamed.name if blamed else quantity
        if self.active[position] and (position, column) not in self.blamed:
            self.blamed.add((position, column))
            value = text_of(blamed.column.cells[position]) if blamed else None
            row = self.table.lines[position]
            self.table.report.reject(reason, row=row, column=column, value=value)

    def reject_where(self, broken: Array, quantity: str, reason: str) -> None:
        for position in np.flatnonzero(broken).tolist():
            self.reject(position, quantity, reason)

    def untreated(self) -> Array:
        contents = [self.values[name] for name in BINDERS if name in self.values]
        return np.fmax.reduce(contents) == 0 if contents else np.zeros(self.size, dtype=bool)

    def accepted(self) -> Array:
        accepted = self.active.copy()
        accepted[[position for position, _ in self.blamed]] = False
        return accepted


def batches_of(table: FileTable, fields: list[Field], settings: Settings) -> list[SpecimenRows]:
    by_test = defaultdict(list)
    for one in fields:
        by_test[one.test].append(one)
    tests = [test for test, group in by_test.items() if any(f.quantity in RESPONSES for f in group)]
    batches = []
    for test in tests or [NO_TEST]:
        own = {one.quantity: one for one in fields if _applies(one, test, len(tests))}
        own |= {one.quantity: one for one in by_test[test]}
        results = [one for one in own.values() if one.quantity in RESPONSES]
        active = np.any([np.zeros(len(table.lines), bool), *map(_is_given, results)], axis=0)
        batch = SpecimenRows(table, settings, own, active, series=test[3] or "")
        _load(batch, test)
        batches.append(batch)
    if not batches[0].is_overlay:
        batches[0].active |= ~np.any([batch.active for batch in batches], axis=0)
    return batches


def _applies(one: Field, test: Test, test_count: int) -> bool:
    """A size or an age serves every test of its row, but a result serves only one."""
    if one.quantity in RESPONSES or (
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


def _load(batch: SpecimenRows, test: Test) -> None:
    for quantity, one in batch.fields.items():
        if QUANTITIES[quantity].form == "number":
            batch.values[quantity] = one.values
        elif QUANTITIES[quantity].form == "label":
            batch.labels[quantity] = labels_of(one)
    curing_days, condition, binder_pct, _, _ = test
    for quantity, value in (("curing_days", curing_days), ("binder_pct", binder_pct)):
        if value is not None:
            differs = np.abs(batch.get(quantity) - value) > 0.1 * value
            batch.reject_where(differs, quantity, f"its result stands in a column for {value:g}")
            batch.fill(quantity, np.full(batch.size, value))
    if condition:
        others = batch.labels.get("condition", [None] * batch.size)
        batch.labels["condition"] = [
            f"{other}, {condition}" if other not in (None, condition) else condition
            for other in others
        ]
    _mark_controls(batch)
    batch.binder_kinds = _kinds(batch)


def _mark_controls(batch: SpecimenRows) -> None:
    """A specimen labelled "Untreated" has no binder, though its content be a dash."""
    gaps = np.isnan(batch.get("binder_pct"))
    if "binder_pct" in batch.fields and gaps.any():
        labels = [batch.labels[n] for n in ("specimen", "mix", "binder_type") if n in batch.labels]
        for position in np.flatnonzero(gaps).tolist():
            if any(UNTREATED.fullmatch(texts[position] or "") for texts in labels):
                batch.values["binder_pct"][position] = 0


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


def _kinds(batch: SpecimenRows) -> Labels:
    """The one part that each row has, or "blend"."""
    parts = [part for part in PART_COLUMNS if part in batch.values]
    if not parts:
        named = (one.binder_kind or one.heading.binder_kind for one in batch.fields.values())
        return [next(filter(None, named), None)] * batch.size
    present = np.array([batch.values[part] > 0 for part in parts])
    names = [None, *(part.removesuffix("_pct").replace("_", " ") for part in parts), "blend"]
    count = present.sum(axis=0)
    codes = np.select([count == 0, count == 1], [0, present.argmax(axis=0) + 1], len(names) - 1)
    return [names[code] for code in codes.tolist()]


def split_by_test_type(batch: SpecimenRows) -> None:
    """One column of strengths, and another that says which test each comes from."""
    kinds = batch.labels.get("test_type")
    if kinds is None or any(tensile in batch.fields for tensile in AS_TENSILE.values()):
        return
    tensile, compressive = (
        np.array([bool(pattern.search(kind or "")) for kind in kinds], dtype=bool)
        for pattern in (TENSILE_TEST, COMPRESSIVE)
    )
    if (tensile | compressive).any() or any(OTHER_TEST.search(kind or "") for kind in set(kinds)):
        other_tests = ~tensile & ~compressive & np.array([kind is not None for kind in kinds])
        reason = "only unconfined compression and splitting tests are read"
        batch.reject_where(other_tests, "test_type", reason)
    for quantity, other in AS_TENSILE.items():
        if quantity in batch.values and tensile.any():
            batch.fill(other, np.where(tensile, batch.values[quantity], np.nan), quantity)
            batch.values[quantity] = np.where(tensile, np.nan, batch.values[quantity])


def reject_faults(batch: SpecimenRows) -> None:
    """A stand-in's bad cell matters only where the stand-in is used."""
    untreated = batch.untreated()
    for quantity, one in list(batch.fields.items()):
        for position, reason in one.faults.items() if quantity in INPUTS else ():
            # With no binder, a spreadsheet's w/c is #DIV/0!.
            if not (quantity == "water_binder_ratio" and untreated[position]):
                batch.reject(position, quantity, reason)
    if "water_binder_ratio" in batch.values:
        ratio = batch.values["water_binder_ratio"]
        batch.values["water_binder_ratio"] = np.where(untreated & (ratio == 0), np.nan, ratio)
