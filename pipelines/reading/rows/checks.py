"""Checks for rows of other tests, and for rows and values that deserve a warning."""

import re
from datetime import datetime
from itertools import pairwise

import numpy as np

from pipelines.reading.advice import offer
from pipelines.reading.cells import TIME, text_of
from pipelines.reading.columns.fields import Field, header_error
from pipelines.reading.layout.file_table import FileColumn, FileTable
from pipelines.reading.notation.headers import kind_of_test
from pipelines.reading.notation.numbers import is_number, rough_value
from pipelines.reading.notation.quantities import BINDERS, MIX_AND_AGE, NAMES, RESULTS, usual_range
from pipelines.reading.report import column_line, some_of
from pipelines.reading.rows.specimen_rows import SpecimenRows
from pipelines.reading.settings import KEEP
from schemas.responses import STRENGTH_COLUMNS
from schemas.specimens import SOIL_FAMILIES

FLAG = re.compile(r"(?i)invalid|exclud|discard|reject|outlier|do not use|ignore")
WEAKEST_KPA, STRONGEST_KPA = usual_range("qu_kpa")
FARTHEST_FROM_MEDIAN = 200
CONFINEMENT = re.compile(r"(?i)(effective )?((cell|confining)[ _](pressure|stress)|(σ|sigma) ?'?3)")
PROGRESS = re.compile(r"(?i)strain|displacement|deformation|dial|elapsed")
# So many specimens would hardly be listed in the order of their strains at failure.
FEWEST_READINGS = 8


def reject_other_tests(table: FileTable) -> None:
    """Rejects triaxial results, and the readings that a logger took during one test."""
    results = table.holding(RESULTS)
    if any(kind_of_test(column.name) == "compressive" for column in results):
        return
    for column in (column for column in table.columns if results and column.quantity is None):
        if PROGRESS.search(column.name):
            _refuse_curve(table, column)
        elif CONFINEMENT.match(column.name):
            _reject_confined(table, column)


def _refuse_curve(table: FileTable, column: FileColumn) -> None:
    steps = [rough_value(cell) for cell in column.cells[:FEWEST_READINGS]]
    rises = len(steps) == FEWEST_READINGS and all(a < b for a, b in pairwise(steps))
    inputs = table.holding(MIX_AND_AGE)
    if rises and all(len(set(other.cells[:FEWEST_READINGS])) == 1 for other in inputs):
        reason = (
            "These rows look like readings during one test. Give only the peak of each specimen."
        )
        remedy = offer("If each row is a specimen", column_line(column.name, None, KEEP))
        raise header_error(table, column.name, reason, remedy)


def _reject_confined(table: FileTable, column: FileColumn) -> None:
    confined = [at for at, cell in enumerate(column.cells) if rough_value(cell) > 0]
    remedy = offer("If this pressure did not act in the test", column_line(column.name, None, KEEP))
    reason = "Only unconfined tests are read."
    for at in confined:
        value = text_of(column.cells[at])
        table.report.reject(reason, remedy, row=table.lines[at], column=column.name, value=value)
    table.drop(set(confined))


def check_has_strengths(table: FileTable, fields: list[Field]) -> None:
    results = table.holding(RESULTS)
    if results and not any(one.quantity in (*RESULTS, "dataset_id") for one in fields):
        table.report.warn("No row has a strength yet.", column=results[0].name)


def check_repeated_rows(table: FileTable) -> None:
    results = table.holding(RESULTS)
    first_at: dict[tuple[object, ...], int] = {}
    repeats = []
    for position, row in enumerate(zip(*(column.cells for column in table.columns), strict=True)):
        first = first_at.setdefault(row, position)
        if first != position and any(is_number(c.cells[position]) for c in results):
            repeats.append((table.lines[position], table.lines[first]))
    if repeats:
        pairs = some_of(f"row {line} repeats row {first}" for line, first in repeats)
        table.report.warn(f"Identical rows are all kept as specimens: {pairs}.", row=repeats[0][0])


def check_flagged_rows(table: FileTable) -> None:
    for column in (column for column in table.columns if column.quantity is None):
        flags = {cell for cell in set(column.cells) if FLAG.match(text_of(cell))}
        if lines := [n for n, cell in zip(table.lines, column.cells, strict=True) if cell in flags]:
            message = f"A remark questions this result, but it is fitted. Rows: {some_of(lines)}."
            remedy = table.skipping("To skip them", lines)
            table.report.warn(message, remedy, row=lines[0], column=column.name)


def check_labels(table: FileTable, fields: list[Field]) -> None:
    """A spreadsheet turns a label such as 4-7 or 1:12 into a date or a time as it is typed."""
    # In a workbook, 70:30 becomes a duration, which is held as "70.5 h".
    times = TIME if table.separator else re.compile(rf"{TIME.pattern}|\d+\.\d+ h")
    for one in (one for one in fields if one.quantity in (*NAMES, "binder_type")):
        changed = {
            c
            for c in set(one.column.cells)
            if isinstance(c, datetime) or times.fullmatch(text_of(c))
        }
        lines = [
            n for n, cell in zip(table.lines, one.column.cells, strict=True) if cell in changed
        ]
        message = (
            "The spreadsheet holds these labels as dates or times, and they are read as such. If "
            "they were typed like 4-7 or 1:12, format the cells as text and type them again."
        )
        table.report.warn_of_rows(message, lines, one.name)


def check_values(rows: SpecimenRows) -> None:
    accepted, table = rows.accepted(), rows.table
    tested = accepted & np.any([~np.isnan(rows.get(name)) for name in STRENGTH_COLUMNS], axis=0)
    strengths = rows.get("qu_kpa")
    if (positive := accepted & (strengths > 0)).any():
        column, median = rows.fields["qu_kpa"].name, np.median(strengths[positive])
        if strengths[positive].max() < WEAKEST_KPA or median > STRONGEST_KPA:
            message = f"The median strength is {median:,.6g} kPa. Check that the unit is right."
            table.report.warn(message, column=column)
        ratio = strengths / median
        far = positive & ((ratio > FARTHEST_FROM_MEDIAN) | (ratio < 1 / FARTHEST_FROM_MEDIAN))
        message = f"A strength is far from the median of {median:,.6g} kPa."
        rows.warn_where(far, column, f"{message} Check its unit and decimal mark.")
    for name in ("binder_pct", "curing_days"):
        if name in rows.fields.keys() & rows.values.keys() and not rows.is_overlay:
            stated = BINDERS if name == "binder_pct" else [name]
            gaps = tested & np.isnan([*map(rows.get, stated)]).all(axis=0) & ~rows.untreated()
            message = "The cell is empty, so the laws that need it skip the row."
            rows.warn_where(gaps, rows.fields[name].name, message)


def check_soil_families(rows: SpecimenRows) -> None:
    labels = rows.labels.get("soil_family", [])
    for position, label in enumerate(labels):
        labels[position] = label and re.sub(r"[ -]", "_", label.lower())
        if labels[position] not in (None, *SOIL_FAMILIES):
            rows.reject(position, "soil_family", f"Give {' or '.join(SOIL_FAMILIES)}.")
