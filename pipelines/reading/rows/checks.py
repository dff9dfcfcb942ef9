"""What is read as written, but is worth a second look."""

import re

import numpy as np

from pipelines.reading.cells import text_of
from pipelines.reading.columns.fields import Field, unread_strength
from pipelines.reading.layout.tables import FileColumn, FileTable
from pipelines.reading.notation.headers import resembles
from pipelines.reading.notation.numbers import is_number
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


def doubt_unread_columns(table: FileTable, fields: list[Field], settings: Settings) -> None:
    found = {one.quantity for one in fields} | settings.constants.keys()
    for group in (BINDERS, WATER):
        found |= set(group) if found & set(group) else set()
    results = table.holding(RESPONSES)
    if results and not found & {*RESPONSES, "dataset_id"}:
        table.report.warn("no row has a strength yet", column=results[0].name)
    for column in (column for column in table.columns if column.quantity is None):
        quantity, keep = resembles(column.name), column_line(column.name, None, KEEP)
        varies = len(set(column.cells) - {""}) > 1
        is_wanted = quantity in (*MIX_AND_AGE, "soil_water_pct") and quantity not in found
        if quantity and is_wanted and not TREATMENT.search(column.name):
            line = column_line(column.name, "column", quantity)
            message = f"kept, but not read; if it is {quantity}, {table.report.advice(line)}"
        elif quantity in STRENGTHS and _is_another_strength(column):
            message = unread_strength(column.name, quantity, table)
        elif column.header.heading.unit == PERCENT and ADDITIVE.search(column.name):
            line = column_line(column.name, "column", "other_binder_pct")
            message = (
                "kept, but not counted as binder, so its rows are fitted together; if it is one, "
                f"{table.report.advice(line)} (`{keep}` ends this warning)"
            )
        elif varies and _is_treatment(column) and settings.split_by is None:
            line = f"split_by = {toml_value([column.name])}"
            message = (
                "no law takes this into account, so its rows are fitted together; to fit each "
                f"value apart, {table.report.advice(line)} (`{keep}` ends this warning)"
            )
        elif not column.header.parts and _holds_numbers(column):
            message = "these numbers have no header, so they are kept, but not read"
        else:
            continue
        table.report.warn(message, column=column.name)


def _is_another_strength(column: FileColumn) -> bool:
    """Such as a residual one; unlike a target or a standard deviation."""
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


def doubt_repeated_rows(table: FileTable) -> None:
    results = table.holding(RESPONSES)
    first_at: dict[tuple[object, ...], int] = {}
    repeats = []
    for position, row in enumerate(zip(*(column.cells for column in table.columns), strict=True)):
        first = first_at.setdefault(row, position)
        if first != position and any(is_number(c.cells[position]) for c in results):
            repeats.append((table.lines[position], table.lines[first]))
    if repeats:
        pairs = some_of(f"row {line} repeats row {first}" for line, first in repeats)
        table.report.warn(f"{pairs}; each is kept as a specimen", row=repeats[0][0])


def doubt_flagged_rows(table: FileTable) -> None:
    for column in (column for column in table.columns if column.quantity is None):
        flags = {cell for cell in set(column.cells) if FLAG.match(text_of(cell))}
        if lines := [n for n, cell in zip(table.lines, column.cells, strict=True) if cell in flags]:
            advice = table.report.advice(f"skip_rows = {toml_value(lines[:20])}")
            message = f"a remark casts doubt on a result that is fitted; to leave it out, {advice}"
            table.report.warn(message, row=lines[0], column=column.name)


def doubt_values(batch: SpecimenRows) -> None:
    accepted, table = batch.accepted(), batch.table
    tested = accepted & np.any([~np.isnan(batch.get(name)) for name in STRENGTHS], axis=0)
    strengths = batch.get("qu_kpa")
    if (positive := accepted & (strengths > 0)).any():
        column, median = batch.fields["qu_kpa"].name, np.median(strengths[positive])
        if strengths[positive].max() < WEAKEST_KPA or median > STRONGEST_KPA:
            message = f"the median strength is {median:,.6g} kPa: is the unit right?"
            table.report.warn(message, column=column)
        ratio = strengths / median
        far = positive & ((ratio > FARTHEST_FROM_MEDIAN) | (ratio < 1 / FARTHEST_FROM_MEDIAN))
        _warn(
            batch,
            far,
            column,
            f"far from the median of {median:,.6g} kPa; check unit and decimal mark",
        )
    for name in ("binder_pct", "curing_days"):
        if name in batch.fields.keys() & batch.values.keys() and not batch.is_overlay:
            gaps = tested & np.isnan(batch.get(name)) & ~batch.untreated()
            _warn(batch, gaps, batch.fields[name].name, "empty, so laws that need it skip the row")


def _warn(batch: SpecimenRows, flagged: np.ndarray, column: str, what: str) -> None:
    if lines := [batch.table.lines[position] for position in np.flatnonzero(flagged).tolist()]:
        batch.table.report.warn(f"{what} (rows {some_of(lines)})", row=lines[0], column=column)


def _holds_numbers(column: FileColumn) -> bool:
    """A first column that counts the rows is an index."""
    return column.name != "column A" and sum(map(is_number, column.cells[:100])) > 1
