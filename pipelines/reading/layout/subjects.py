"""Which test a table reports, where its headers say only "Strength", "Load" or "28 days"."""

import re
from dataclasses import replace

from pipelines.reading.cells import text_of
from pipelines.reading.layout.blocks import Described
from pipelines.reading.layout.tables import FileColumn, FileTable
from pipelines.reading.notation.headers import resembles
from pipelines.reading.notation.quantities import AS_TENSILE, RESPONSES
from pipelines.reading.report import column_line
from pipelines.reading.settings import KEEP

ANY_TEST = re.compile(r"(?i)strength|stress|load|force|resist")
COMPRESSIVE = re.compile(r"(?i)^(?!.*triax).*compress|unconfined|uniaxial|\b(ucs?|uct|q ?u)\b")
TENSILE = re.compile(r"(?i:\btensi(le|on)|splitting|\bbrazilian( test|$)|\bqt\b)|\b[ISB]TS\b")
OTHER_TEST = re.compile(
    r"(?i)flexur|bending|triaxial|(direct|vane) shear|shear (strength|box|test)|\bcbr\b|point load"
)
OTHER_PROPERTY = re.compile(
    r"(?i)modul(us|i)\b|stiffness|\be ?50\b|\bstrains?\b(?! rate| control)|cohesion"
)


def settle_test(table: FileTable, described: Described) -> None:
    """The nearest title that names a test decides."""
    if table.holding(("test_type",)):
        return
    has_tensile = bool(table.holding(tuple(AS_TENSILE.values())))
    for column in table.holding(tuple(AS_TENSILE)):
        is_unnamed = resembles(column.name) not in RESPONSES
        if described(column.header) or not (is_unnamed or ANY_TEST.search(column.name)):
            continue
        for title in (column.name, *_titles(table)):
            if COMPRESSIVE.search(title):
                break
            if TENSILE.search(title) and not has_tensile:
                _read_as_tensile(table, column, title)
                break
            is_property = OTHER_PROPERTY.search(title) and "strength" not in title.lower()
            if OTHER_TEST.search(title) or (is_unnamed and is_property):
                _leave_unread(table, column, title)
                break


def _titles(table: FileTable) -> list[str]:
    """Of the lines that give a key and its value, only "Test: ..." says what was measured."""
    file, sheet, caption = table.names
    lines = [" ".join(text_of(cell) for cell in row if cell != "") for row in table.titles]
    return [
        title.replace("_", " ")
        for title in (caption, *reversed(lines), sheet, file.rpartition("/")[2])
        if ":" not in title or re.match(r"(?i)(type of )?test|table|method", title)
    ]


def _read_as_tensile(table: FileTable, column: FileColumn, title: str) -> None:
    advice = table.report.advice(column_line(column.name, "column", column.quantity or ""))
    message = f"read as a splitting test, as '{title}' says; if it is compression, {advice}"
    table.report.assume(message, column=column.name)
    column.quantity = AS_TENSILE[column.quantity or ""]
    heading = replace(column.header.heading, quantity=column.quantity)
    column.header = replace(column.header, heading=heading, group=None)


def _leave_unread(table: FileTable, column: FileColumn, title: str) -> None:
    advice = table.report.advice(column_line(column.name, "column", column.quantity or ""))
    message = f"not read, as '{title}' names another test; if it is compression, {advice}"
    table.report.warn(message, column=column.name)
    column.quantity = KEEP
    column.header = replace(column.header, heading=replace(column.header.heading, quantity=None))
