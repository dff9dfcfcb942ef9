"""Checks for rows of other tests, and for columns, rows and values that deserve a warning."""

import re
from itertools import pairwise

import numpy as np

from pipelines.reading.cells import text_of
from pipelines.reading.columns.fields import Field, header_error, unread_strength
from pipelines.reading.layout.tables import FileColumn, FileTable
from pipelines.reading.notation.headers import hinted, kind_of_test, resembles
from pipelines.reading.notation.numbers import is_number, rough_value
from pipelines.reading.notation.quantities import BINDERS, MIX_AND_AGE, RESPONSES, STRENGTHS
from pipelines.reading.notation.units import PERCENT
from pipelines.reading.report import column_line, some_of, toml_value
from pipelines.reading.rows.specimen_rows import SpecimenRows
from pipelines.reading.settings import KEEP
from schemas.descriptor import Settings

WATER = ("water_pct", "water_pct_dry_soil", "water_binder_ratio", "soil_water_pct")
TREATMENT = re.compile(
    r"(?i)temp|fib(er|re)|admix|polymer|cycles|soak|\bash\b|powder|waste|rubber|salt|confin(ing|ement)"
)
ADDITIVE = re.compile(r"(?i)\b(ash|powder|dust|waste|residue|sludge|mud)\b")
ORIGIN = re.compile(
    r"(?i)\b(material|site|location|bore ?hole|pit|layer|stratum|source|origin|soil|clay|depth)\b"
)
NO_RESULT = re.compile(
    r"(?i)target|design|required|predict|shear|error|dev|(?<![a-z])(sd|std|min|max)(?![a-z])"
)
FLAG = re.compile(r"(?i)invalid|exclud|discard|reject|outlier|do not use|ignore")
WEAKEST_KPA, STRONGEST_KPA = 10, 100_000
FARTHEST_FROM_MEDIAN = 200
CONFINEMENT = re.compile(r"(?i)(effective )?((cell|confining)[ _](pressure|stress)|(σ|sigma) ?'?3)")
PROGRESS = re.compile(r"(?i)strain|displacement|deformation|dial|elapsed")
# So many specimens would hardly be listed in the order of their strains at failure.
FEWEST_READINGS = 8


def reject_other_tests(table: FileTable) -> None:
    """Rejects triaxial results, and the readings that a logger took during one test."""
    results = table.holding(RESPONSES)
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
            "These rows look like readings during one test. Give only the peak of each specimen. "
            f"If each row is a specimen, {table.report.column_advice(column.name, None, KEEP)}."
        )
        raise header_error(table, column.name, reason)


def _reject_confined(table: FileTable, column: FileColumn) -> None:
    confined = [at for at, cell in enumerate(column.cells) if rough_value(cell) > 0]
    advice = table.report.column_advice(column.name, None, KEEP)
    reason = f"Only unconfined tests are read. If this pressure did not act in the test, {advice}."
    for at in confined:
        value = text_of(column.cells[at])
        table.report.reject(reason, row=table.lines[at], column=column.name, value=value)
    table.drop(set(confined))


def check_unread_columns(table: FileTable, fields: list[Field], settings: Settings) -> None:
    found = {one.quantity for one in fields} | settings.constants.keys()
    for group in (BINDERS, WATER):
        found |= set(group) if found & set(group) else set()
    results = table.holding(RESPONSES)
    if results and not found & {*RESPONSES, "dataset_id"}:
        table.report.warn("No row has a strength yet.", column=results[0].name)
    for column in (column for column in table.columns if column.quantity is None):
        quantity, keep = hinted(column.name), column_line(column.name, None, KEEP)
        varies = len(set(column.cells) - {""}) > 1
        is_wanted = quantity in (*MIX_AND_AGE, "soil_water_pct") and quantity not in found
        if quantity and is_wanted and not TREATMENT.search(column.name):
            advice = table.report.column_advice(column.name, "column", quantity)
            message = f"This column is kept, but not read. If it is {quantity}, {advice}."
        elif quantity in STRENGTHS and _is_another_strength(column):
            message = unread_strength(column.name, quantity, table)
        elif column.header.heading.unit == PERCENT and ADDITIVE.search(column.name):
            line = column_line(column.name, "column", "other_binder_pct")
            message = (
                "This column is not counted as binder, so its rows are fitted together. If it is a "
                f"binder, {table.report.advice(line)}. The line `{keep}` stops this warning."
            )
        elif varies and _is_treatment(column) and settings.split_by is None:
            line = f"split_by = {toml_value([column.name])}"
            message = (
                "No law uses this column, so its rows are fitted together. To fit each value "
                f"separately, {table.report.advice(line)}. The line `{keep}` stops this warning."
            )
        elif not column.header.parts and _holds_numbers(column):
            message = "These numbers have no header, so they are kept, but not read."
        else:
            continue
        table.report.warn(message, column=column.name)


def _is_another_strength(column: FileColumn) -> bool:
    """A residual strength is one. A target or a standard deviation is not."""
    unit = column.header.heading.unit
    return unit is not None and unit.kind == "stress" and not NO_RESULT.search(column.name)


def _is_treatment(column: FileColumn) -> bool:
    """An unknown additive shows as a few percentages, 0 among them, and a soil as a few origins."""
    levels = {text_of(cell) for cell in column.cells}
    is_dosed = column.header.heading.unit == PERCENT and "0" in levels
    is_blend = resembles(re.sub("[:/]", " ", column.name)) in BINDERS
    is_grouping = is_dosed or is_blend or ORIGIN.search(column.name) is not None
    return bool(TREATMENT.search(column.name)) or (
        is_grouping and 2 * len(levels) <= len(column.cells)
    )


def check_repeated_rows(table: FileTable) -> None:
    results = table.holding(RESPONSES)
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
            advice = table.report.advice(f"skip_rows = {toml_value(lines[:20])}")
            message = f"A remark questions this result, but it is fitted. To skip it, {advice}."
            table.report.warn(message, row=lines[0], column=column.name)


def check_values(rows: SpecimenRows) -> None:
    accepted, table = rows.accepted(), rows.table
    tested = accepted & np.any([~np.isnan(rows.get(name)) for name in STRENGTHS], axis=0)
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
            gaps = tested & np.isnan(rows.get(name)) & ~rows.untreated()
            message = "The cell is empty, so the laws that need it skip the row."
            rows.warn_where(gaps, rows.fields[name].name, message)


def _holds_numbers(column: FileColumn) -> bool:
    """A first column that counts the rows is an index."""
    return column.name != "column A" and sum(map(is_number, column.cells[:100])) > 1
