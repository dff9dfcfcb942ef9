"""Warns of unread columns that the table seems to need, or that tell pooled specimens apart."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from pipelines.aliases import Array
from pipelines.models.groups import combine
from pipelines.reading.advice import Choice, offer
from pipelines.reading.cells import text_of
from pipelines.reading.columns.fields import warn_of_unread_strength
from pipelines.reading.layout.evidence import (
    ages_in_headers,
    counts_rows,
    holds_flags,
    is_part_of_date,
    lines_to_read,
    may_be_result,
    siblings,
    suits,
)
from pipelines.reading.layout.file_table import FileColumn, FileTable
from pipelines.reading.notation.dates import USUAL_AGES, read_date
from pipelines.reading.notation.headers import (
    hinted,
    is_id,
    kind_of_test,
    other_meanings,
    resembles,
)
from pipelines.reading.notation.marks import is_no_value
from pipelines.reading.notation.numbers import is_number, proportion_in, rough_value
from pipelines.reading.notation.quantities import BINDERS, MIX_AND_AGE, RESULTS
from pipelines.reading.notation.units import PERCENT
from pipelines.reading.notation.vocabulary import folded, mentions, words_of
from pipelines.reading.report import column_line, some_of, toml_key
from pipelines.reading.rows.replicates import codes, replicates_in, split_offer
from pipelines.reading.rows.specimen_rows import Name, SpecimenRows
from pipelines.reading.settings import KEEP
from schemas.quantities import stating
from schemas.responses import STRENGTH_COLUMNS

WATER = (*stating("water", on_site=False), "soil_water_pct")
MOST_POOLING_WARNINGS = 5
REPLICATES = "differs between specimens that are counted as replicates"


def check_unread_columns(sets: list[SpecimenRows], names: Sequence[Name]) -> None:
    """`sets` are one table's finished rows, and `names` the datasets of the first set."""
    rows, table = sets[0], sets[0].table
    found = {name for one in sets for name in (*one.fields, *one.values)}
    for group in (BINDERS, (*WATER, "solids_concentration_pct")):
        found |= set(group) if found & set(group) else set()
    wanted, others = defaultdict(list), []
    unread = [column for column in table.columns if column.quantity is None]
    asked = _ask_for_other_results(unread, sets)
    for column in (column for column in unread if column.name not in asked):
        quantity, unit = _guess(column), column.header.heading.unit
        is_real = not mentions("no_result", words_of(folded(column.name)))
        if quantity in (*MIX_AND_AGE, "soil_water_pct") and quantity not in found and is_real:
            wanted["binder_pct" if quantity in BINDERS else quantity].append(column)
        elif resembles(column.name) in STRENGTH_COLUMNS and unit and unit.kind == "stress":
            if is_real and (test := kind_of_test(column.name)) != "other":
                strength = "qt_kpa" if test == "tensile" else str(quantity)
                warn_of_unread_strength(column.name, strength, table)
        elif not (column.header.parts or column.header.is_added) and column.name != "column A":
            if sum(map(is_number, column.cells[:100])) > 1:
                message = "These numbers have no header, so they are kept, but not read."
                table.report.warn(message, column=column.name)
        else:
            others.append(column)
    for quantity, columns in wanted.items():
        others += _ask_for(quantity, columns, rows)
    if rows.has_results and not rows.is_overlay:
        _warn_of_pooling(
            [c for c in others if _may_describe_mix(c) and not _counts_rows(c, table)], sets, names
        )


def _ask_for_other_results(unread: list[FileColumn], sets: list[SpecimenRows]) -> set[str]:
    """A descriptor that reads one age of several must not lose the others in silence."""
    asked: set[str] = set()
    for one in (one for rows in sets for one in rows.fields.values()):
        if one.quantity not in RESULTS or not one.spec.column:
            continue
        left = [c for c in unread if c.name not in asked and may_be_result(c)]
        unit = one.column.header.heading.unit
        alike = {c.name for c in siblings(one.column, left)}
        alike |= {c.name for c in left if unit and unit.kind and c.header.heading.unit == unit}
        if columns := [column for column in left if column.name in alike]:
            asked |= alike
            message = f"These columns are not read, although they resemble '{one.name}': "
            message += f"{some_of((repr(column.name) for column in columns), 20)}."
            lines = lines_to_read([one.column, *columns], one.quantity, one.spec.unit)[0][1:]
            days = ages_in_headers([one.column, *columns])
            if one.name in days and one.spec.curing_days is None:
                lines = (f"columns.{toml_key(one.name)}.curing_days = {days[one.name]}", *lines)
            keep = tuple(column_line(column.name, None, KEEP) for column in columns)
            sets[0].report.warn(
                message,
                offer("If they hold results too", lines),
                offer("To stop this warning", keep, tried=False),
                column=columns[0].name,
            )
    return asked


def _guess(column: FileColumn) -> str | None:
    """Ratios such as 1:10 may give the binder, but a time such as 09:30 does not."""
    texts = {text_of(cell) for cell in column.sample}
    has_ratios = any(re.fullmatch(r"1 ?: ?[1-9][\d.]*|[\d.]+ ?: ?1", text) for text in texts)
    if is_part_of_date(column):
        return "curing_days"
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
    is_placed = len(column.sample) > 5 or any(column is other for other in table.columns[:2])
    return is_placed and counts_rows(column) and rough_value(column.cells[0]) > 0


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
    found = replicates_in([replace(rows, active=used, rejected=set())], [names])
    dataset, mix, batch = found.dataset, found.mix, found.batch
    contents = np.nansum([found.values(name) for name in BINDERS], axis=0)
    binder = combine(dataset, np.unique(contents, return_inverse=True)[1])
    # Columns that divide the rows in the same way get one warning.
    pooled: dict[bytes, tuple[FileColumn, str]] = {}
    for column in columns:
        level = codes([text_of(cell).casefold() for cell in column.cells])[used]
        why = _why_pooled(column, level, dataset, binder, mix, batch)
        # With `split_by = []`, the user has said that the rows are one soil with one binder.
        if why and (rows.settings.split_by != [] or why == REPLICATES):
            pooled.setdefault(
                column.name.encode() if _may_be_binder(column) else level.tobytes(), (column, why)
            )
    warned = list(pooled.values())
    for column, why in warned[:MOST_POOLING_WARNINGS]:
        _warn(column, why, rows, names)
    if more := [f"'{column.name}'" for column, _ in warned[MOST_POOLING_WARNINGS:]]:
        rows.report.warn(f"These unread columns also tell pooled rows apart: {some_of(more)}.")


def _why_pooled(
    column: FileColumn, level: Array, dataset: Array, binder: Array, mix: Array, batch: Array
) -> str | None:
    """Each array numbers the rows' groups. A `batch` is one mix at one age."""

    def varies_within(groups: Array) -> bool:
        return bool(combine(groups, level).max() >= len(np.unique(groups)))

    if not varies_within(dataset):
        return "may hold a binder" if _is_additive(column) else None
    if varies_within(batch):
        return REPLICATES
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
    return is_dosed and (column.header.is_added or hinted(column.name) == "other_binder_pct")


def _may_be_binder(column: FileColumn) -> bool:
    unit, cells = column.header.heading.unit, column.sample
    is_amount = unit is None or unit.kind in ("ratio", "density", "mass")
    are_numbers = all(is_number(cell) or is_no_value(cell) for cell in cells)
    return is_amount and are_numbers and not holds_flags(column)


def _may_be_age(column: FileColumn, rows: SpecimenRows) -> bool:
    unit, days = column.header.heading.unit, {rough_value(cell) for cell in column.sample}
    are_usual = suits(column, "curing_days") or (days <= USUAL_AGES and max(days) >= 28)
    is_time = unit is None or unit.kind in (None, "time")
    return "curing_days" not in rows.values and is_time and are_usual


def _warn(column: FileColumn, why: str, rows: SpecimenRows, names: Sequence[Name]) -> None:
    offers = []
    if _may_be_age(column, rows):
        offers.append(offer("If it is the age", *lines_to_read([column], "curing_days")))
    if _may_be_binder(column):
        line = column_line(column.name, "column", "other_binder_pct")
        offers.append(offer("If it is a binder", line))
    if len(set(column.cells)) > 1:
        offers.append(split_offer(column, rows, names))
    offers.append(offer("To stop this warning", column_line(column.name, None, KEEP), tried=False))
    rows.report.warn(f"This column is not read, but it {why}.", *offers, column=column.name)
