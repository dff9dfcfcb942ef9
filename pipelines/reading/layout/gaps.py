"""Empty cells and ditto marks. A value is carried down only where the file or its owner says so."""

from pipelines.reading.cells import UnusableError
from pipelines.reading.layout.tables import FileColumn, FileTable
from pipelines.reading.notation.marks import is_no_value
from pipelines.reading.notation.quantities import BINDERS, GROUPS, MIX_AND_AGE, RESPONSES
from pipelines.reading.report import some_of, toml_value
from pipelines.reading.settings import names
from schemas.descriptor import Settings

DITTO = frozenset(('"', "''", "〃", "”", "“", "„", "»", '-"-', "ditto", "Ditto", "do.", "-do-"))
DESCRIBING = (*MIX_AND_AGE, *GROUPS, "casting_date")


def fill_gaps(table: FileTable, settings: Settings) -> None:
    for column in table.columns:
        asked = any(names(column.header, key) for key in settings.fill_down or ())
        if asked or not DITTO.isdisjoint(column.cells):
            _carry_down(column, DITTO | {""} if asked else DITTO)
    _drop_rows_without_values(table)
    if settings.fill_down is None:
        _refuse_staircases(table)


def _carry_down(column: FileColumn, marks: frozenset[str]) -> None:
    cells = column.cells
    for position in range(1, len(cells)):
        if cells[position] in marks:
            cells[position] = cells[position - 1]


def _drop_rows_without_values(table: FileTable) -> None:
    """Rows that a form numbers in advance."""
    empty = set(range(len(table.lines)))
    for column in table.holding((*RESPONSES, *MIX_AND_AGE, "casting_date", "dataset_id")):
        empty = {position for position in empty if is_no_value(column.cells[position])}
    if empty:
        lines = [table.lines[position] for position in sorted(empty)]
        table.report.assume(
            f"rows with no mix, age or result are skipped: {some_of(lines)}", row=lines[0]
        )
        table.drop(empty)


def _refuse_staircases(table: FileTable) -> None:
    """Saved as CSV, merged cells leave a value and then gaps; so do values that are missing."""
    stairs = [column for column in table.holding(DESCRIBING) if _is_staircase(column, table)]
    if stairs:
        headers = [column.header.name for column in stairs]
        advice = table.report.advice(f"fill_down = {toml_value(headers)}")
        raise UnusableError(
            f"each value is followed by empty cells; if they repeat the value above, {advice} "
            "(`fill_down = []` if they are unknown)",
            row=table.lines[stairs[0].cells.index("")],
            column=headers[0],
        )


def _is_staircase(column: FileColumn, table: FileTable) -> bool:
    cells = column.cells
    if cells.count("") < 2 or cells[0] == "":
        return False
    filled = [at for at, cell in enumerate(cells[:-1]) if cell != ""]
    followed_by_gap = sum(cells[at + 1] == "" for at in filled)
    if column.quantity in BINDERS and _is_alternative(column, table):
        return False
    vital = column.quantity in (*BINDERS, "curing_days", "water_binder_ratio", *GROUPS)
    return followed_by_gap >= max(0.7 * len(filled), 1 if vital else 2)


def _is_alternative(column: FileColumn, table: FileTable) -> bool:
    """Rows of cement and rows of lime may take turns."""
    others = [other for other in table.holding(BINDERS) if other is not column]
    return bool(others) and all(
        (cell == "") == any(other.cells[at] != "" for other in others)
        for at, cell in enumerate(column.cells)
    )
