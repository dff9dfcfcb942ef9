"""Reads a table of mixes to predict, which needs no strengths."""

from dataclasses import asdict
from pathlib import Path

import polars as pl

from pipelines.curation.descriptors import load_descriptor
from pipelines.curation.frames import is_typed, rows_of
from pipelines.errors import StrengthdbError
from pipelines.reading.cells import UnusableError, text_of
from pipelines.reading.formats.load import read_sheets, sheet_of
from pipelines.reading.layout.cleaning import summary_rows
from pipelines.reading.layout.file_table import FileTable
from pipelines.reading.layout.files import tables_in
from pipelines.reading.notation.quantities import INPUTS, RESULTS
from pipelines.reading.passes import read_rows, read_table
from pipelines.reading.records import Note
from pipelines.reading.report import Report
from pipelines.reading.rows.bases import keep_dose
from pipelines.reading.rows.specimen_rows import SpecimenRows
from pipelines.reading.rows.suspects import check_fillers
from pipelines.reading.rows.unread import check_unread_columns
from pipelines.reading.settings import settings_for
from pipelines.text import finding_lines
from schemas.descriptor import Descriptor, Settings, TableSpec

NOT_READ = (*RESULTS, "dataset_id")


def read_mixes(mixes: Path | pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame, list[Note]]:
    """Any row that is not read is an error.

    Returns the table as it is given (a file's cells as text), the same rows in the standard
    columns and units with their `row` numbers, and the notes. A dose in kg/m³ that comes without
    the soil is given as `binder_kg_m3`.
    """
    path = mixes if isinstance(mixes, Path) else Path("mixes")
    report = Report(path.with_suffix(".toml").name, path.name)
    try:
        given, lines, sets = _read(mixes, report)
        found = _standard(sets[0]) if sets else pl.DataFrame({"row": []})
        for line in sorted({*lines} - {*found["row"]}) if not report.rejections else ():
            report.reject("This row gives no mix. Fill it in, or remove it.", row=line)
    except UnusableError as error:
        report.refuse(error)
    if report.rejections:
        raise StrengthdbError("\n".join(finding_lines([asdict(one) for one in report.rejections])))
    return given, found, list(report.notes)


def _read(
    mixes: Path | pl.DataFrame, report: Report
) -> tuple[pl.DataFrame, list[int], list[SpecimenRows]]:
    """The table as it is given, the numbers of its rows, and those rows as they were understood."""
    if isinstance(mixes, pl.DataFrame):
        lines, wanted = list(range(1, mixes.height + 1)), mixes.drop(NOT_READ, strict=False)
        if is_typed(wanted):
            return mixes, lines, rows_of(wanted, report)
    table, settings = _table_of(mixes, report)
    if isinstance(mixes, Path):
        table.drop(summary_rows(table))
        cells = {c.name: [text_of(cell) or None for cell in c.cells] for c in table.columns}
        mixes, lines = pl.DataFrame(cells, schema=dict.fromkeys(cells, pl.String)), table.lines
    table.columns = [column for column in table.columns if column.quantity not in NOT_READ]
    return mixes, lines, read_table(table, settings)


def _standard(rows: SpecimenRows) -> pl.DataFrame:
    keep_dose(rows)
    found = read_rows(rows, [()] * rows.size, "mixes", {})
    check_unread_columns([rows], [()] * rows.size)
    check_fillers(rows)
    labels = [
        pl.Series(name, rows.labels[name], pl.String).filter(rows.accepted())
        for name in ("dataset", "soil")
        if name in rows.labels
    ]
    return found.select("row", *(n for n in INPUTS if n in found and found[n].count()), *labels)


def _table_of(mixes: Path | pl.DataFrame, report: Report) -> tuple[FileTable, Settings]:
    if isinstance(mixes, Path):
        beside = mixes.with_suffix(".toml")
        descriptor = load_descriptor(beside, report) if beside.is_file() else Descriptor()
        sheets = read_sheets(mixes, settings_for(descriptor, report.file), report)
    elif mixes.is_empty():
        raise UnusableError("The table of mixes is empty.")
    else:
        descriptor, sheets = Descriptor(fill_down=[]), [sheet_of(mixes)]
    # A table that its descriptor lists needs no strengths.
    listed = [*descriptor.tables, TableSpec(file=report.file)]
    descriptor = descriptor.model_copy(update={"tables": listed})
    tables = [table for table in tables_in(sheets, report.file, descriptor, report) if table.lines]
    if len(tables) != 1:
        raise UnusableError(f"One table of mixes is needed, but {len(tables)} were found.")
    return tables[0], settings_for(descriptor, report.file, tables[0].report.sheet)
