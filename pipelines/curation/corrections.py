"""Applies a descriptor's corrections, after checking that each cell holds the printed value."""

from pipelines.errors import StaleCorrectionError
from pipelines.reading.cells import Cell, text_of
from pipelines.reading.layout.file_table import FileColumn, FileTable
from pipelines.reading.layout.header_rows import Header
from pipelines.reading.notation.headers import read_heading
from pipelines.reading.settings import names
from schemas.literature import Erratum


def correct(tables: list[FileTable], erratum: Erratum, file: str) -> None:
    """Every cell that the correction selects must still hold the printed value."""
    correction = erratum.correction
    assert correction is not None
    found, printed = False, correction.printed
    for table in tables:
        target, *keys = (_column(table, name) for name in (correction.column, *correction.where))
        conditions = [
            (key, text) for key, text in zip(keys, correction.where.values(), strict=True) if key
        ]
        if target is None or len(conditions) < len(keys):
            continue
        positions = [
            position
            for position in range(len(table.lines))
            if all(_holds(key.cells[position], text) for key, text in conditions)
        ]
        for position in positions:
            if printed is not None and not _holds(target.cells[position], printed):
                now = f"row {table.lines[position]} now holds '{text_of(target.cells[position])}'"
                raise stale(erratum, file, now)
            target.cells[position] = correction.corrected or target.cells[position]
        if correction.read_as and positions:
            _move(table, target, positions, correction.read_as)
        found = found or bool(positions)
    if not found:
        raise stale(erratum, file, "there is no such cell any more")


def stale(erratum: Erratum, file: str, now: str) -> StaleCorrectionError:
    assert erratum.correction is not None
    printed = erratum.correction.printed
    cells = "the cells" if printed is None else f"'{printed}'"
    return StaleCorrectionError(
        f"{file}: the erratum '{erratum.item}' corrects {cells} in column "
        f"{erratum.correction.column}, but {now}. Restore the printed value, or update or remove "
        "the correction."
    )


def _column(table: FileTable, name: str) -> FileColumn | None:
    return next((column for column in table.columns if names(column.header, name)), None)


def _holds(cell: Cell, text: str) -> bool:
    """A workbook does not store the zeros at the end of 16.50."""
    if isinstance(cell, float) and text.replace(".", "", 1).isdecimal():
        return cell == float(text)
    return text_of(cell) == text


def _move(table: FileTable, source: FileColumn, positions: list[int], name: str) -> None:
    target = _column(table, name)
    if target is None:
        heading = read_heading(name)
        target = FileColumn(
            Header(name, heading, (name,)), [""] * len(table.lines), heading.quantity
        )
        table.columns.append(target)
    for position in positions:
        target.cells[position], source.cells[position] = source.cells[position], ""
