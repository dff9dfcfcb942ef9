"""Warns of unread columns that the table seems to need, or that tell pooled specimens apart."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

import numpy as np

from pipelines.aliases import Array
from pipelines.models.groups import combine, mixes, nominal_ages
from pipelines.reading.cells import text_of
from pipelines.reading.columns.fields import warn_of_unread_strength
from pipelines.reading.layout.evidence import holds_flags, lines_to_read, suits
from pipelines.reading.layout.file_table import PLACES, FileColumn, FileTable
from pipelines.reading.notation.dates import read_date
from pipelines.reading.notation.headers import (
    hinted,
    is_id,
    kind_of_test,
    other_meanings,
    resembles,
)
from pipelines.reading.notation.marks import is_no_value
from pipelines.reading.notation.numbers import is_number, proportion_in, rough_value
from pipelines.reading.notation.quantities import BINDERS, INPUTS, MIX_AND_AGE
from pipelines.reading.notation.units import PERCENT
from pipelines.reading.notation.vocabulary import folded, mentions, words_of
from pipelines.reading.offers import Choice, offer
from pipelines.reading.report import column_line, some_of, toml_value
from pipelines.reading.rows.specimen_rows import Name, SpecimenRows
from pipelines.reading.settings import KEEP
from schemas.quantities import stating
from schemas.responses import STRENGTH_COLUMNS

WATER = (*stating("water", on_site=False), "soil_water_pct")
MOST_POOLING_WARNINGS = 5


def check_unread_columns(sets: list[SpecimenRows], names: Sequence[Name]) -> None:
    """`sets` are one table's finished rows, and `names` the datasets of the first set."""
    rows, table = sets[0], sets[0].table
    found = {name for one in sets for name in (*one.fields, *one.values)}
    for group in (BINDERS, (*WATER, "solids_concentration_pct")):
        found |= set(group) if found & set(group) else set()
    wanted, others = defaultdict(list), []
    for column in (column for column in table.columns if column.quantity is None):
        quantity, unit = _guess(column), column.header.heading.unit
        is_real = not mentions("no_result", words_of(folded(column.name)))
        if quantity in (*MIX_AND_AGE, "soil_water_pct") and quantity not in found and is_real:
            wanted["binder_pct" if quantity in BINDERS else quantity].append(column)
        elif resembles(column.name) in STRENGTH_COLUMNS and unit and unit.kind == "stress":
            if is_real and (test := kind_of_test(column.name)) != "other":
                strength = "qt_kpa" if test == "tensile" else str(quantity)
                warn_of_unread_strength(column.name, strength, table)
        elif not column.header.parts and column.name != "column A":
            if sum(map(is_number, column.cells[:100])) > 1:
                message = "These numbers have no header, so they are kept, but not read."
                table.report.warn(message, column=column.name)
        else:
            others.append(column)
    for quantity, columns in wanted.items():
        others += _ask_for(quantity, columns, rows)
    if rows.has_results and not rows.is_overlay and rows.settings.split_by != []:
        _warn_of_pooling(
            [c for c in others if _may_describe_mix(c) and not _counts_rows(c, table)], sets, names
        )


def _guess(column: FileColumn) -> str | None:
    """Ratios such as 1:10 may give the binder, but a time such as 09:30 does not."""
    texts = {text_of(cell) for cell in column.sample}
    has_ratios = any(re.fullmatch(r"1 ?: ?[1-9][\d.]*|[\d.]+ ?: ?1", text) for text in texts)
    return "binder_pct" if has_ratios else hinted(column.name)


def _ask_for(quantity: str, columns: list[FileColumn], rows: SpecimenRows) -> list[FileColumn]:
    """Offers the columns that may hold a missing quantity, likeliest first. Returns the rest."""
    numeric = [
        c
        for c in columns
        if any(is_number(cell) or proportion_in(cell) for cell in c.sample if cell != "")
    ]
    numeric = [column for column in numeric if not holds_flags(column)]
    numeric.sort(key=lambda column: not suits(column, quantity))
    if numeric:
        lines: list[Choice] = []
        for column in numeric:
            inverse = ["soil_binder_ratio"] if any(map(proportion_in, column.sample)) else []
            for meaning in (str(_guess(column)), *inverse, *other_meanings(column.name)):
                lines += lines_to_read([column], meaning)
        message = f"This column is kept, but not read, and no other gives {quantity}."
        rows.report.warn(message, offer("If this one does", *lines), column=numeric[0].name)
    for column in (column for column in columns if holds_flags(column) and not numeric):
        message = f"This column holds only flags, so it is not read as {quantity}."
        rows.report.warn(
            f"{message} If they are amounts, write their unit in the header.", column=column.name
        )
    return [column for column in columns if all(column is not one for one in numeric)]


def _may_describe_mix(column: FileColumn) -> bool:
    """Ids, remarks, dates and measured results differ between true replicates too."""
    if is_id(column.name) or mentions("remarks", column.name) or mentions("results", column.name):
        return False
    filled = [cell for cell in column.sample if not is_no_value(cell)]
    levels = {text_of(cell) for cell in filled}
    texts = [text for text in levels if not is_number(text)]
    if any(isinstance(cell, datetime) for cell in filled) or any(map(read_date, texts)):
        return False
    are_distinct = len(levels) > 0.75 * len(filled) > 1
    if 2 * len(texts) > len(levels):
        are_codes = are_distinct and all(any(map(str.isdigit, text)) for text in texts)
        are_remarks = 3 * len(filled) < len(column.sample) or max(t.count(" ") for t in texts) > 5
        return not (are_codes or are_remarks)
    values = np.unique([rough_value(text) for text in levels])
    # A laboratory sets round values, and measures any.
    are_round = all(float(f"{one:.2g}") == one or (one < 10 and one % 0.25 == 0) for one in values)
    if 2 * sum(float(f"{value:.6g}") != value for value in values) > len(values):
        return False  # These were calculated from other columns.
    steps = np.diff(values[np.isfinite(values)]).round(9)
    return not are_distinct or are_round or (len(steps) > 1 and len(set(steps)) == 1)


def _counts_rows(column: FileColumn, table: FileTable) -> bool:
    """A few steps of 1 far from the first column are more likely cycles or layers."""
    values = [rough_value(cell) for cell in column.sample]
    is_serial = len(values) > 2 and values[0] > 0 and all(b - a == 1 for a, b in pairwise(values))
    is_placed = len(values) > 5 or any(column is other for other in table.columns[:2])
    return is_serial and is_placed and column.header.heading.unit is None


def _warn_of_pooling(
    columns: list[FileColumn], sets: list[SpecimenRows], names: Sequence[Name]
) -> None:
    rows, used = sets[0], np.any([one.accepted() for one in sets], axis=0)
    read = [one.column.cells for one in rows.fields.values()]
    columns = [
        c for c in columns if c.cells not in read and (len(set(c.cells)) > 1 or _is_additive(c))
    ]
    if not (columns and used.any()):
        return
    values = {name: rows.get(name)[used] for name in INPUTS}
    labels = [f"/{name}" for name, is_used in zip(names, used, strict=True) if is_used]
    dataset, mix = _codes(labels), mixes(values, labels, np.zeros(len(labels), bool))[1]
    binder = combine(
        dataset, _codes(np.nansum([values[name] for name in BINDERS], axis=0).tolist())
    )
    batch = combine(
        mix, _codes(np.nan_to_num(nominal_ages(values["curing_days"]), nan=-1).tolist())
    )
    # Columns that divide the rows in the same way get one warning.
    pooled: dict[bytes, tuple[FileColumn, str]] = {}
    for column in columns:
        level = _codes([text_of(cell).casefold() for cell in column.cells])[used]
        why = _why_pooled(column, level, dataset, binder, mix, batch)
        if why:
            pooled.setdefault(
                column.name.encode() if _may_be_binder(column) else level.tobytes(), (column, why)
            )
    found = list(pooled.values())
    for column, why in found[:MOST_POOLING_WARNINGS]:
        _warn(column, why, rows, names)
    if more := [f"'{column.name}'" for column, _ in found[MOST_POOLING_WARNINGS:]]:
        rows.report.warn(f"These unread columns also tell pooled rows apart: {some_of(more)}.")


def _codes(values: Sequence[object]) -> Array:
    index: dict[object, int] = {}
    return np.array([index.setdefault(value, len(index)) for value in values], dtype=np.int64)


def _why_pooled(
    column: FileColumn, level: Array, dataset: Array, binder: Array, mix: Array, batch: Array
) -> str | None:
    """Each array numbers the rows' groups. A `batch` is one mix at one age."""

    def varies_within(groups: Array) -> bool:
        return bool(combine(groups, level).max() >= len(np.unique(groups)))

    if not varies_within(dataset):
        return "may hold a binder" if _is_additive(column) else None
    if varies_within(batch):
        return "differs between specimens that are counted as replicates"
    if varies_within(mix):
        return None
    if _may_be_binder(column) and not varies_within(binder):
        # The soil's own share falls as the binder rises.
        is_soil = min(map(rough_value, column.sample)) > 50
        return None if is_soil else "changes with the binder content"
    is_label_of_mix = combine(dataset, level).max() == mix.max() > 1 and not _may_be_binder(column)
    return None if is_label_of_mix else "sorts the rows into groups that share no mix"


def _is_additive(column: FileColumn) -> bool:
    is_dosed = column.header.heading.unit == PERCENT and any(map(rough_value, column.sample))
    return is_dosed and hinted(column.name) == "other_binder_pct"


def _may_be_binder(column: FileColumn) -> bool:
    unit, cells = column.header.heading.unit, column.sample
    is_amount = unit is None or unit.kind in ("ratio", "density", "mass")
    are_numbers = all(is_number(cell) or is_no_value(cell) for cell in cells)
    return is_amount and are_numbers and not holds_flags(column)


def _warn(column: FileColumn, why: str, rows: SpecimenRows, names: Sequence[Name]) -> None:
    # `split_by` replaces the automatic splits, so the line repeats those that were made.
    parts = {part for name in set(names) for part in name}
    made = {"soil": rows.labels.get("soil", ()), "binder_type": rows.binder_kinds}
    made |= {place: [name] for place, name in zip(PLACES, rows.table.names, strict=True)}
    keys = rows.settings.split_by or [key for key, labels in made.items() if parts & set(labels)]
    offers = []
    if _may_be_binder(column):
        line = column_line(column.name, "column", "other_binder_pct")
        offers.append(offer("If it is a binder", line))
    if len(set(column.cells)) > 1:
        line = f"split_by = {toml_value([*keys, column.name])}"
        offers.append(offer("To fit each of its values separately", line))
    offers.append(offer("To stop this warning", column_line(column.name, None, KEEP), tried=False))
    rows.report.warn(f"This column is not read, but it {why}.", *offers, column=column.name)
