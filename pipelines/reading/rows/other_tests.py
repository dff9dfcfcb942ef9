"""Rows that look like unconfined strengths, but are triaxial results or a logger's readings."""

import re
from itertools import pairwise

from pipelines.reading.cells import UnusableError, text_of
from pipelines.reading.layout.subjects import COMPRESSIVE
from pipelines.reading.layout.tables import FileColumn, FileTable
from pipelines.reading.notation.numbers import rough_value
from pipelines.reading.notation.quantities import MIX_AND_AGE, RESPONSES
from pipelines.reading.report import column_line
from pipelines.reading.settings import KEEP

CONFINEMENT = re.compile(r"(?i)(effective )?((cell|confining)[ _](pressure|stress)|(σ|sigma) ?'?3)")
PROGRESS = re.compile(r"(?i)strain|displacement|deformation|dial|elapsed")
# So many specimens would hardly be listed in the order of their strains at failure.
FEWEST_READINGS = 8


def reject_other_tests(table: FileTable) -> None:
    results = table.holding(RESPONSES)
    if any(COMPRESSIVE.search(column.name.replace("_", " ")) for column in results):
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
        raise UnusableError(
            "the rows look like readings during one test; give only each specimen's peak, or if "
            f"each row is a specimen, {table.report.advice(column_line(column.name, None, KEEP))}",
            row=table.header_line,
            column=column.name,
        )


def _reject_confined(table: FileTable, column: FileColumn) -> None:
    confined = [at for at, cell in enumerate(column.cells) if rough_value(cell) > 0]
    advice = table.report.advice(column_line(column.name, None, KEEP))
    for at in confined:
        table.report.reject(
            f"only unconfined tests are read; if this pressure did not act in the test, {advice}",
            row=table.lines[at],
            column=column.name,
            value=text_of(column.cells[at]),
        )
    table.drop(set(confined))
